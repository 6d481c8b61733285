use glam::DVec3;
use isograde::{Error, Evaluator, Grid, Outside, SampleOptions, Sampler, Sign};

use crate::random;
use crate::support::{assert_near, points, sampled, scene};

#[test]
fn counts_and_positions_follow_the_contract() {
    let padded = Grid::of(&scene(
        "{geometry: {box: {min: [1, 2, 3], max: [4, 4, 4]}}, grid: {voxel: [0.1, 0.5, 0.25]}}",
    ))
    .unwrap();
    assert_eq!(
        (padded.counts(), padded.origin(), padded.position([0, 0, 0])),
        ([34, 8, 8], [0.8, 1.0, 2.5], [0.8 + 0.05, 1.25, 2.625])
    );
    let bounded = "{geometry: {cylinder: {radius: 1}}, grid: {resolution: 10, bounds: {min: [0, 0, 0], max: [2, 1.1, 0.6]}}}";
    assert_eq!(Grid::of(&scene(bounded)).unwrap().counts(), [10, 6, 3]);
    let flat = Grid::of(&scene("geometry: {circle: {radius: 1}}")).unwrap();
    assert_eq!((flat.counts(), flat.position([0, 0, 0])[2]), ([128, 128, 1], 0.0));
}

/// The evaluator runs the whole program in double precision, with nothing pruned.
#[test]
fn pruned_sampling_equals_unpruned_evaluation_and_fractions_sum_to_one() {
    let mut solid = 0;
    for seed in 0..120 {
        let text = random::scene(seed)
            + "grid: {resolution: [45, 38, 41], bounds: {min: [-4, -3.5, -3], max: [3, 4, 4.2]}}";
        let scene = scene(&text);
        let (grid, block) = sampled(&scene, &["distance", "fractions"]);
        let whole = Evaluator::new(&scene).unwrap();
        let fractions =
            ["fraction_a", "fraction_b", "fraction_c"].map(|name| block.scalars(name).unwrap());
        for ((z, y, x), found) in block.scalars("distance").unwrap().indexed_iter() {
            let sum: f32 = fractions.iter().map(|fraction| fraction[[z, y, x]]).sum();
            assert!(
                if *found >= 0.0 { (sum - 1.0).abs() < 1e-5 } else { sum == 0.0 },
                "{sum} in {text}"
            );
            assert!(fractions.iter().all(|fraction| fraction[[z, y, x]] >= 0.0), "{text}");
            if (x + 5 * y + 11 * z) % 23 != 0 {
                continue;
            }
            let point = grid.position([x, y, z]);
            let expected = whole.distance(point).unwrap();
            assert!(
                (f64::from(*found) - expected).abs() < 1e-4 * (1.0 + expected.abs()),
                "{found}, not {expected}, at {point:?} in {text}"
            );
            for (fraction, expected) in
                fractions.iter().zip(whole.fractions(point).unwrap()).filter(|_| expected > 1e-4)
            {
                assert!(
                    (f64::from(fraction[[z, y, x]]) - expected).abs() < 2e-3,
                    "fraction at {point:?} in {text}"
                );
                solid += 1;
            }
        }
    }
    assert!(solid > 10_000, "the scenes hold too little solid to show anything");
}

#[test]
fn automatic_bounds_hold_the_object() {
    let awkward = [
        "geometry: {sphere: {radius: 1}, scale: [10, 1, 0.1]}".to_owned(),
        "geometry: {box: {center: [3, 0, 0], size: [2, 1, 6]}, twist: {degrees: 50}}".to_owned(),
        "operators: {family: rfunction, m: 2}\n\
         geometry: {union: [{sphere: {radius: 1}}, {box: {size: 1.5}}], offset: 0.1}"
            .to_owned(),
    ];
    for (seed, text) in (0..).zip(awkward.into_iter().chain((0..200).map(random::scene))) {
        let scene = scene(&text);
        let grid = Grid::of(&scene).unwrap();
        let field = Evaluator::new(&scene).unwrap();
        let low = DVec3::from(grid.position([1; 3]));
        let high = DVec3::from(grid.position(grid.counts().map(|n| n - 2)));
        let around = points(seed, 1500, 0.65)
            .into_iter()
            .map(|share| low.midpoint(high) + share * (high - low));
        for point in around.filter(|point| point.clamp(low, high) != *point) {
            assert!(
                field.distance(point.into()).unwrap() < 0.0,
                "{point} is solid but outside the bounds of {text}"
            );
        }
    }
}

#[test]
fn slanting_endless_shapes_are_bounded_by_what_they_meet() {
    let wedge = "{intersection: [{halfspace: {normal: [1, 0, -0.1]}}, \
                 {halfspace: {normal: [-1, 0, -0.1]}}]}";
    let wire = "{cylinder: {radius: 0.001, axis: [0.1, 0, 1]}}";
    let within_block = |shape: &str| {
        let both = format!("{{union: [{shape}, {{sphere: {{radius: 0.01}}}}]}}");
        format!("{{intersection: [{both}, {{box: {{size: 100}}}}]}}")
    };
    let crossed = "{intersection: [{cylinder: {radius: 1, axis: [1, 1, 0]}}, \
                   {cylinder: {radius: 1, axis: [1, -1, 0]}}]}";
    for (shape, reach) in
        [(within_block(wedge), 5.0), (within_block(wire), 5.0), (crossed.to_owned(), 1.414)]
    {
        let grid = Grid::of(&scene(&format!("geometry: {shape}"))).unwrap();
        let [last, ..] = grid.position(grid.counts().map(|count| count - 1));
        assert!(last > reach, "{shape} is cut off at x = {last}");
    }
}

#[test]
fn r0m_keeps_its_sign_when_it_underflows_and_is_an_error_when_it_overflows() {
    let balls = |radius: f64| {
        let ball = format!(
            "{{sphere: {{radius: {radius}}}, repeat: {{count: [4, 1, 1], step: [{radius}, 0, 0]}}}}"
        );
        scene(&format!(
            "operators: {{family: rfunction, m: 2}}\nmaterials: {{a: , b: }}\ngeometry: {ball}\n\
             fill: {{base: a, layers: [{{region: {{sphere: {{radius: 1}}}}, fill: b}}]}}\ngrid: {{resolution: 64}}"
        ))
    };
    let (_, small) = sampled(&balls(1e-3), &["distance"]);
    let (_, plain) = sampled(
        &scene(
            "geometry: {sphere: {radius: 1e-3}, repeat: {count: [4, 1, 1], step: [1e-3, 0, 0]}}\ngrid: {resolution: 64}",
        ),
        &["distance"],
    );
    let [small, plain] =
        [&small, &plain].map(|block| block.scalars("distance").unwrap().mapv(|value| value >= 0.0));
    assert!(small == plain);

    let large = balls(100.0);
    let sampler = Sampler::new(&large, Grid::of(&large).unwrap(), &SampleOptions::default());
    assert!(sampler.unwrap().sample().err().unwrap().message().contains("overflows"));
}

#[test]
fn stretched_and_twisted_shapes_keep_their_volume() {
    for (geometry, volume) in [
        ("{sphere: {radius: 1}, scale: [10, 1, 0.1]}", 4.0 / 3.0 * std::f64::consts::PI),
        ("{box: {center: [3, 0, 0], size: [2, 1, 6]}, twist: {degrees: 50}}", 12.0),
    ] {
        let (grid, block) = sampled(
            &scene(&format!("{{geometry: {geometry}, grid: {{resolution: [60, 60, 60]}}}}")),
            &["occupancy"],
        );
        let filled: f64 =
            block.scalars("occupancy").unwrap().iter().map(|share| f64::from(*share)).sum();
        assert_near(filled * DVec3::from(grid.spacing()).element_product() / volume, 1.0, 2e-3);
    }
}

#[test]
fn zero_sheets_leave_no_membrane_and_no_crack() {
    for family in ["sardf", "minmax", "rfunction", "exact"] {
        let on_faces = format!(
            "operators: {{family: {family}}}\ngrid: {{voxel: 0.1, bounds: {{min: [-1.05, -1.05, -1.05], max: [1.05, 1.05, 1.05]}}}}"
        );
        let plate = "{difference: [{box: {size: [1.6, 1.6, 0.6]}}, {cylinder: {radius: 0.45, height: 0.6}}]}";
        let ids = sampled(&scene(&format!("{on_faces}\ngeometry: {plate}")), &["material"])
            .1
            .material()
            .unwrap();
        assert!(
            ids.slice(ndarray::s![.., 8..13, 8..13]).iter().all(|id| *id == 0),
            "{family} leaves a membrane"
        );
        assert_eq!([ids[[7, 4, 4]], ids[[13, 4, 4]], ids[[14, 4, 4]]], [1, 1, 0]);
        let boxes = "{union: [{box: {min: [-0.7, -1, -1], max: [0.3, 1, 1]}}, {box: {min: [0.3, -1, -1], max: [0.9, 1, 1]}}]}";
        let ids = sampled(&scene(&format!("{on_faces}\ngeometry: {boxes}")), &["material"])
            .1
            .material()
            .unwrap();
        assert!(
            ids.slice(ndarray::s![1..20, 1..20, 4..19]).iter().all(|id| *id == 1),
            "{family} leaves a crack"
        );
    }
}

#[test]
fn size_and_place_do_not_change_the_fractions() {
    let text = "
parameters: {k: 1, far: 0}
materials: {a: , b: }
shapes:
  ball: {sphere: {center: [far + k, 0, 0], radius: k}}
  wave: {function: {expression: sin((x - far) / k) - 0.9}}
geometry: {union: [ball, {box: {center: [far, 0, 0], size: [6 * k, 2 * k, 3 * k]}}]}
fill: {power: 2, partitions: [{region: {union: [ball, wave]}, fill: a}, {region: {halfspace: {point: [far - 2 * k, 0, 0], normal: x}}, fill: b}]}
grid: {resolution: 37}";
    let original = scene(text);
    let expected = sampled(&original, &["fraction_a"]).1;
    for change in [("k", 1e-3), ("k", 1e3), ("k", 1e-9), ("far", 1e7)] {
        let found = sampled(&original.with_parameters([change]).unwrap(), &["fraction_a"]).1;
        let difference =
            &found.scalars("fraction_a").unwrap() - &expected.scalars("fraction_a").unwrap();
        assert!(difference.iter().all(|error| error.abs() < 2e-5), "{change:?}");
    }
}

/// Other tiles prune differently, so equal bits also show that pruning changes no value.
#[test]
fn streams_and_threads_give_the_same_bits_on_any_shape_of_grid() {
    let shapes = [[150, 130, 120], [3, 2, 400_000], [2_500_000, 1, 1], [1500, 1500, 1], [1, 1, 1]];
    for (seed, counts) in (0..).zip(shapes) {
        let scene = scene(&random::scene(seed));
        let grid = Grid::new([-3.0; 3], counts.map(|count| 6.0 / count as f64), counts).unwrap();
        let sampler = Sampler::new(&scene, grid, &SampleOptions::default()).unwrap();
        let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let whole = one_thread.install(|| sampler.sample()).unwrap();
        let mut streamed = [Vec::new(), Vec::new()];
        let gather = |block: &isograde::Block| {
            streamed[0]
                .extend(block.scalars("distance").unwrap().iter().map(|value| value.to_bits()));
            streamed[1]
                .extend(block.scalars("fraction_b").unwrap().iter().map(|value| value.to_bits()));
            Ok::<(), Error>(())
        };
        sampler.stream(gather).unwrap();
        for (name, bits) in ["distance", "fraction_b"].into_iter().zip(streamed) {
            assert!(
                whole.scalars(name).unwrap().iter().map(|value| value.to_bits()).eq(bits),
                "{name} on {counts:?}"
            );
        }
    }
}

#[test]
fn every_field_has_its_closed_form() {
    let scene = scene(
        "
materials:
  a: {color: '#ff0000', properties: {density: 2}}
  b: {color: '#0000ff', properties: {density: 6}}
shapes: {dot: {sphere: {radius: 0}}}
geometry: {box: {min: [0, -9, -9], max: [2.25, 9, 9]}}
fill: {gradient: {from: a, to: b, by: x, range: [0, 4]}}
attributes: {heat: 10 * x + depth}
grid: {voxel: 1, bounds: {min: [0, -0.5, -0.5], max: [4, 0.5, 0.5]}}",
    );
    let mut options = SampleOptions::with_fields([
        "distance",
        "material",
        "occupancy",
        "color",
        "density",
        "heat",
        "distance_dot",
    ]);
    (options.outside, options.sign) = (Outside::Extend, Sign::NegativeInside);
    let block =
        Sampler::new(&scene, Grid::of(&scene).unwrap(), &options).unwrap().sample().unwrap();
    let row = |name| block.scalars(name).unwrap().iter().copied().collect::<Vec<f32>>();
    assert_eq!(row("distance"), [-0.5, -0.75, 0.25, 1.25]);
    assert_eq!(row("occupancy"), [1.0, 1.0, 0.25, 0.0]);
    assert_eq!(row("density"), [2.5, 3.5, 4.5, 5.5]);
    assert_eq!(row("heat"), [5.5, 15.75, 24.75, 33.75]);
    assert_eq!(row("distance_dot"), [0.5, 1.5, 2.5, 3.5]);
    assert_eq!(block.material().unwrap().as_slice().unwrap(), [1, 1, 0, 0]);
    assert_eq!(block.color().unwrap().as_slice().unwrap()[4..12], [159, 0, 96, 255, 96, 0, 159, 0]);
}

#[test]
fn ids_widen_past_255_materials() {
    let names: Vec<String> = (1..=300).map(|id| format!("m{id}: ")).collect();
    let text = format!(
        "{{materials: {{{}}}, fill: {{mix: {{m300: 1, m299: 1}}}}, geometry: {{box: {{size: 1}}}}, grid: {{voxel: 1}}}}",
        names.join(", ")
    );
    assert_eq!(sampled(&scene(&text), &["material"]).1.material().unwrap()[[2, 2, 2]], 299);
}

/// The evaluator differentiates one point at a time, in double precision.
#[test]
fn gradients_on_a_grid_equal_those_at_its_points() {
    for seed in 0..60 {
        let text = random::scene(seed)
            + "grid: {resolution: [13, 11, 12], bounds: {min: [-4, -3.5, -3], max: [3, 4, 4.2]}}";
        let scene = scene(&text);
        let (grid, block) = sampled(&scene, &["gradient"]);
        let (found, whole) = (block.gradient().unwrap(), Evaluator::new(&scene).unwrap());
        let mut misses = 0;
        for (z, y, x) in isograde::ndarray::indices((12, 11, 13)) {
            let expected = DVec3::from(whole.gradient(grid.position([x, y, z])).unwrap());
            let own = DVec3::from([0, 1, 2].map(|axis| f64::from(found[[z, y, x, axis]])));
            misses += usize::from(own.distance(expected) > 1e-3 * (1.0 + expected.length()));
        }
        // Within rounding of a crease, the two may take different sides.
        assert!(misses <= 2, "{misses} in {text}");
    }
}
