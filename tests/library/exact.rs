//! `family: exact` against closed forms, and against a search over each operand's surface.

use std::f64::consts::TAU;

use glam::DVec3;
use isograde::Evaluator;
use isograde::ndarray::Axis;
use rayon::prelude::*;

use crate::random;
use crate::support::{
    assert_near, evaluator, least_over_square, on_sphere, points, sampled, scene, shape,
};

fn exact(geometry: &str) -> Evaluator {
    evaluator(&format!("operators: {{family: exact}}\ngeometry: {geometry}"))
}

#[test]
fn gives_the_known_values() {
    let planes = ["x", "-x", "y", "-y", "z", "-z"]
        .map(|normal| format!("{{halfspace: {{normal: {normal}}}, offset: 1}}"));
    let cube = exact(&format!("{{intersection: [{}]}}", planes.join(", ")));
    assert_near(cube.distance([2.0, 2.0, 2.0]).unwrap(), -3f64.sqrt(), 1e-9);
    assert_near(cube.distance([2.0, 2.0, 0.0]).unwrap(), -2f64.sqrt(), 1e-9);
    let balls =
        "[{sphere: {center: [0.5, 0, 0], radius: 1}}, {sphere: {center: [-0.5, 0, 0], radius: 1}}]";
    assert_near(
        exact(&format!("{{intersection: {balls}}}")).distance([0.0, 2.0, 0.0]).unwrap(),
        0.75f64.sqrt() - 2.0,
        1e-9,
    );
    assert_near(
        exact(&format!("{{union: {balls}}}")).distance([0.0; 3]).unwrap(),
        0.75f64.sqrt(),
        1e-9,
    );
}

#[test]
fn tangent_and_coincident_operands_give_the_plain_shape() {
    let cube =
        |from: f64, to: f64| format!("{{box: {{min: [{from}, -1, -1], max: [{to}, 1, 1]}}}}");
    let ball =
        |x: f64, radius: f64| format!("{{sphere: {{center: [{x}, 0, 0], radius: {radius}}}}}");
    for (operation, first, second, same) in [
        ("union", cube(-1.0, 0.0), cube(0.0, 2.0), cube(-1.0, 2.0)),
        ("union", cube(-1.0, 0.5), cube(0.0, 2.0), cube(-1.0, 2.0)),
        ("intersection", cube(-1.0, 0.5), cube(0.0, 2.0), cube(0.0, 0.5)),
        ("difference", cube(-1.0, 2.0), cube(0.0, 2.0), cube(-1.0, 0.0)),
        ("difference", cube(-1.0, 0.0), cube(0.0, 2.0), cube(-1.0, 0.0)),
        ("union", ball(0.0, 1.0), ball(0.0, 1.0), ball(0.0, 1.0)),
        ("intersection", ball(0.0, 1.0), ball(0.0, 1.0), ball(0.0, 1.0)),
        ("union", ball(0.0, 2.0), ball(1.0, 1.0), ball(0.0, 2.0)),
        ("intersection", ball(0.0, 2.0), ball(1.0, 1.0), ball(1.0, 1.0)),
        ("difference", ball(-1.0, 1.0), ball(1.0, 1.0), ball(-1.0, 1.0)),
        ("union", cube(-1.0, 1.0), ball(0.0, 1.0), cube(-1.0, 1.0)),
        ("intersection", cube(-1.0, 1.0), ball(0.0, 1.0), ball(0.0, 1.0)),
    ] {
        let text = format!("{{{operation}: [{first}, {second}]}}");
        let (joined, plain) = (exact(&text), shape(&same));
        for point in points(2, 200, 2.5) {
            let [found, expected] =
                [&joined, &plain].map(|field| field.distance(point.into()).unwrap());
            assert!((found - expected).abs() < 1e-6, "{text} at {point}: {found}, not {expected}");
        }
    }
}

#[test]
fn nests_in_two_dimensions() {
    let nested = exact(
        "{difference: [{union: [{rectangle: {min: [0, 0], max: [4, 2]}}, {rectangle: {min: [0, 0], max: [2, 4]}}]}, {rectangle: {min: [-1, -1], max: [1, 1]}}]}",
    );
    let outline = shape(
        "{polygon: {points: [[1, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4], [0, 1], [1, 1]]}}",
    );
    for point in points(3, 300, 5.0) {
        assert_near(
            nested.distance(point.into()).unwrap(),
            outline.distance(point.into()).unwrap(),
            1e-6,
        );
    }
}

/// A convex solid: its text, and its gauge, which is 1 on its surface and grows in proportion from
/// `center`.
struct Convex {
    text: &'static str,
    center: DVec3,
    gauge: fn(DVec3) -> f64,
}

const SOLIDS: [Convex; 5] = [
    Convex {
        text: "{sphere: {center: [0.3, 0.1, 0], radius: 1.1}}",
        center: DVec3::new(0.3, 0.1, 0.0),
        gauge: |p| p.length() / 1.1,
    },
    Convex {
        text: "{box: {size: [2, 1.4, 1.8]}}",
        center: DVec3::ZERO,
        gauge: |p| (p.abs() / DVec3::new(1.0, 0.7, 0.9)).max_element(),
    },
    Convex {
        text: "{cylinder: {center: [0.2, -0.2, 0.1], radius: 0.6, height: 3}}",
        center: DVec3::new(0.2, -0.2, 0.1),
        gauge: |p| (p.truncate().length() / 0.6).max(p.z.abs() / 1.5),
    },
    Convex {
        text: "{ellipsoid: {center: [0.1, 0.2, -0.1], radii: [1.7, 0.6, 0.8]}}",
        center: DVec3::new(0.1, 0.2, -0.1),
        gauge: |p| (p / DVec3::new(1.7, 0.6, 0.8)).length(),
    },
    Convex {
        text: "{cone: {from: [0, 0, -1], to: [0, 0, 2], radius: 1.5}}",
        center: DVec3::ZERO,
        gauge: |p| (p.truncate().length() + p.z / 2.0).max(-p.z),
    },
];

/// The distance from `p` to the other side of the surface: the shortest ray that gets there, over
/// all directions.
fn brute_force(side: &impl Fn(DVec3) -> bool, pair: [&Convex; 2], p: DVec3) -> f64 {
    let first_change = |direction: DVec3| {
        let mut ends: Vec<f64> = pair
            .iter()
            .flat_map(|solid| chord(solid, p, direction))
            .flatten()
            .filter(|t| *t > 0.0)
            .collect();
        ends.sort_by(f64::total_cmp);
        ends.into_iter().find(|t| side(p + direction * (t + 1e-11)) != side(p)).unwrap_or(99.0)
    };
    least_over_square(|u, v| first_change(on_sphere(u, v)))
}

/// Where a line enters and leaves a convex solid.
fn chord(solid: &Convex, p: DVec3, direction: DVec3) -> Option<[f64; 2]> {
    let gauge = |t: f64| (solid.gauge)(p + direction * t - solid.center);
    let (mut low, mut high) = (-TAU, TAU);
    while gauge(low.midpoint(high)) >= 1.0 {
        let left = 0.6 * low + 0.4 * high;
        let right = 0.4 * low + 0.6 * high;
        (low, high) = if gauge(left) < gauge(right) { (low, right) } else { (left, high) };
        if high - low < 1e-9 {
            return None;
        }
    }
    Some([-2.0 * TAU, 2.0 * TAU].map(|mut outside| {
        let mut inside = low.midpoint(high);
        for _ in 0..44 {
            let middle = inside.midpoint(outside);
            *(if gauge(middle) < 1.0 { &mut inside } else { &mut outside }) = middle;
        }
        inside
    }))
}

#[test]
fn matches_brute_force_on_convex_pairs() {
    type Rule = fn(bool, bool) -> bool;
    let operations: [(&str, Rule); 3] =
        [("union", |a, b| a || b), ("intersection", |a, b| a && b), ("difference", |a, b| a && !b)];
    let pairs = (0..SOLIDS.len())
        .flat_map(|second| (0..second).map(move |first| [&SOLIDS[first], &SOLIDS[second]]));
    let cases: Vec<_> =
        pairs.flat_map(|pair| operations.map(|operation| (pair, operation))).collect();
    cases.into_par_iter().enumerate().for_each(|(seed, (pair, (operation, is_inside)))| {
        let text = format!("{{{operation}: [{}, {}]}}", pair[0].text, pair[1].text);
        let field = exact(&text);
        let side = |q: DVec3| {
            let [a, b] = pair.map(|solid| (solid.gauge)(q - solid.center) < 1.0);
            is_inside(a, b)
        };
        for point in points(seed as u64, 4, if operation == "union" { 0.7 } else { 1.5 }) {
            let distance = field.distance(point.into()).unwrap();
            let found = distance.abs();
            let searched = brute_force(&side, pair, point);
            assert!(
                found <= searched + 1e-6,
                "{text} at {point}: {found}, but the surface is within {searched}"
            );
            // Rays close in on a sharp crease only slowly, so a point just beyond the claimed foot
            // settles it.
            let foot = point - DVec3::from(field.gradient(point.into()).unwrap()) * distance;
            let is_reached = points(9, 20_000, 5e-7).into_iter().any(|offset| side(foot + offset) != side(point));
            assert!(
                is_reached,
                "{text} at {point}: the surface is not at {foot}, {found} away; rays found {searched}"
            );
        }
    });
}

#[test]
fn a_fill_reads_the_true_depth_even_when_no_distance_is_asked_for() {
    let halves = "[{box: {min: [-1, -1, -1], max: [0.1, 1, 1]}}, {box: {min: [-0.1, -1, -1], max: [1, 1, 1]}}]";
    let scene = scene(&format!(
        "operators: {{family: exact}}\nmaterials: {{a: , b: }}\ngeometry: {{union: {halves}}}\n\
         fill: {{gradient: {{from: a, to: b, by: depth, range: [0, 1]}}}}\ngrid: {{voxel: 0.25}}"
    ));
    let (grid, block) = sampled(&scene, &["fractions"]);
    for ((z, y, x), found) in block.scalars("fraction_b").unwrap().indexed_iter() {
        let depth = 1.0 - DVec3::from(grid.position([x, y, z])).abs().max_element();
        assert_near(f64::from(*found), depth.max(0.0), 1e-6);
    }
}

/// Two unit balls, 1 apart along x. Their lens has a rim of radius √¾.
#[test]
fn grids_hold_the_closed_forms_of_two_balls_at_any_scale() {
    let from_rim = |p: DVec3| p.x.hypot(p.y.hypot(p.z) - 0.75f64.sqrt());
    let to_own_cap = |p: DVec3, center: f64, keeps_middle: bool| {
        let away = p - DVec3::X * center;
        let foot = away.normalize() + DVec3::X * center;
        let is_on_cap = (foot.x * center < 0.0) == keeps_middle;
        if is_on_cap { (away.length() - 1.0).abs() } else { f64::INFINITY }
    };
    let balls =
        "[{sphere: {center: [-0.5, 0, 0], radius: 1}}, {sphere: {center: [0.5, 0, 0], radius: 1}}]";
    for (operation, keeps_middle) in
        [("union", [false, false]), ("intersection", [true, true]), ("difference", [false, true])]
    {
        for (scale, turn) in [(1.0, 0f64), (1e-3, 35.0), (250.0, 110.0)] {
            let scene = scene(&format!(
                "operators: {{family: exact}}\n\
                 geometry: {{{operation}: {balls}, scale: {scale}, rotate: [0, 0, {turn}]}}\n\
                 grid: {{resolution: [41, 38, 36], bounds: {{min: {:?}, max: {:?}}}}}",
                [-2.1 * scale; 3],
                [2.3 * scale; 3],
            ));
            let (grid, block) = sampled(&scene, &["distance"]);
            for ((z, y, x), found) in block.scalars("distance").unwrap().indexed_iter() {
                let p = DVec3::from(grid.position([x, y, z])).rotate_z(-turn.to_radians()) / scale;
                let caps =
                    [to_own_cap(p, -0.5, keeps_middle[0]), to_own_cap(p, 0.5, keeps_middle[1])];
                let expected = from_rim(p).min(caps[0]).min(caps[1]);
                assert_near(f64::from(found.abs()) / scale, expected, 1e-5);
            }
        }
    }
}

/// A grid confirms values in single precision and shares its searches; a point does neither. And a
/// nearest point that is missed shows as a step between neighbours, which no distance has.
#[test]
fn grids_agree_with_single_points_and_have_no_steps() {
    let grids = [
        "{resolution: [30, 28, 26], bounds: {min: [-4, -3.5, -3], max: [3, 4, 4.2]}}",
        "{resolution: [30, 28, 26], bounds: {min: [0.1, 0.2, 0.3], max: [0.5, 0.5, 0.7]}}",
    ];
    (0..40).into_par_iter().for_each(|seed| {
        let geometry = random::plain_solid(&mut fastrand::Rng::with_seed(seed), 2);
        let grid = grids[usize::from(seed % 4 == 0)];
        let text = format!("operators: {{family: exact}}\ngeometry: {geometry}\ngrid: {grid}");
        let scene = scene(&text);
        let (grid, block) = sampled(&scene, &["distance"]);
        let distances = block.scalars("distance").unwrap();
        for (axis, spacing) in grid.spacing().into_iter().enumerate() {
            let steps = distances.to_owned().diff(1, Axis(2 - axis));
            let largest = steps.fold(0.0, |most: f32, step| most.max(step.abs()));
            assert!(f64::from(largest) < spacing + 3e-5, "a step of {largest} in {text}");
        }
        let single = Evaluator::new(&scene).unwrap();
        for ((z, y, x), found) in distances.indexed_iter().step_by(7) {
            let point = grid.position([x, y, z]);
            let expected = single.distance(point).unwrap();
            assert!(
                (f64::from(*found) - expected).abs() < 3e-5,
                "{found}, not {expected}, at {point:?} in {text}"
            );
        }
    });
}

/// Each way to write one sharp cone, as a hole and as a spike. Only the cone itself is near.
#[test]
fn tips_and_faces_without_closed_forms_are_found() {
    let plain = "cone: {from: [0, 0, -3], to: [0, 0, 1], radius: 1}";
    let expected = shape(&format!("{{{plain}}}"));
    for cone in [
        plain,
        "cone: {from: [0, 0, -1.5], to: [0, 0, 0.5], radius: 1}, scale: [1, 1, 2]",
        "revolve: {profile: {polygon: {points: [[0, -3], [1, -3], [0, 1]]}}}",
    ] {
        let far = "{extrude: {profile: {circle: {center: [5, 0], radius: 0.5}}, height: 1}}";
        let hole = exact(&format!("{{difference: [{{box: {{size: 12}}}}, {{{cone}}}]}}"));
        let spike = exact(&format!("{{union: [{far}, {{{cone}}}]}}"));
        for point in points(5, 300, 2.0).into_iter().map(|p| p * DVec3::new(0.4, 0.4, 1.0)) {
            let expected = expected.distance(point.into()).unwrap();
            for (field, sign) in [(&hole, -1.0), (&spike, 1.0)] {
                let found = sign * field.distance(point.into()).unwrap();
                assert!((found - expected).abs() < 1e-5, "{cone} at {point}: {found}, {expected}");
            }
        }
    }
}

/// The gap under a rounded edge closes to nothing, and its very end is nearest.
#[test]
fn a_rounded_shape_on_a_flat_one_leaves_a_cusp() {
    let plate = "{box: {min: [-5, -5, -3], max: [5, 5, 0]}}";
    for (rounded, point) in [
        ("{box: {min: [-2, -2, 0], max: [2, 2, 3], round: 0.5}}", [1.2, 0.3, 0.4]),
        ("{cylinder: {center: [0, 0, 2], radius: 1.5, height: 3}, offset: 0.5}", [0.0, 1.2, -0.4]),
    ] {
        let joined = exact(&format!("{{union: [{plate}, {rounded}]}}"));
        assert_near(joined.distance(point).unwrap(), 0.5, 1e-3);
    }
    let rod = "{cylinder: {radius: 1, height: 6}}";
    let pill = "{capsule: {from: [0, 0, -9], to: [0, 0, 0], radius: 1}}";
    let rest = exact(&format!("{{difference: [{rod}, {pill}]}}"));
    assert_near(rest.distance([0.7, 0.0, -0.4]).unwrap(), -0.5, 1e-3);
}

/// The corner where a post leaves the ground is nearest.
#[test]
fn an_endless_solid_keeps_its_corners_at_any_scale() {
    let posts = "[{halfspace: {normal: z}}, {box: {min: [0, -1, -1], max: [1, 2, 1]}}, \
                 {box: {min: [-1, 0, -1], max: [2, 1, 1]}}]";
    for scale in [1e-4, 1.0, 1e4] {
        let joined = exact(&format!("{{union: {posts}, scale: {scale}}}"));
        let found = joined.distance([0.1, 0.2, -0.2].map(|length| length * scale)).unwrap();
        assert_near(found / scale, 0.3, 1e-6);
    }
}
