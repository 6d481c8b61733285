use std::f64::consts::{PI, SQRT_2};

use glam::DVec3;

use crate::support::{
    assert_near, evaluator, least_over_square, on_sphere, points, sampled, scene, shape,
};

#[test]
fn primitives_give_their_euclidean_distance() {
    let cases: &[(&str, [f64; 3], f64)] = &[
        ("sphere: {center: [1, 0, 0], radius: 2}", [4.0, 4.0, 0.0], -3.0),
        ("sphere: {radius: 0}", [0.0, 3.0, 4.0], -5.0),
        ("box: {size: [2, 4, 6]}", [4.0, 6.0, 0.0], -5.0),
        ("box: {min: [0, 0, 0], max: [4, 4, 4]}", [1.0, 2.0, 2.5], 1.0),
        ("box: {size: 4, round: 1}", [4.0, 5.0, 0.0], -4.0),
        ("cylinder: {radius: 1, axis: y}", [3.0, 99.0, 4.0], -4.0),
        ("cylinder: {radius: 1, from: [0, 0, 0], to: [2, 0, 0]}", [5.0, 5.0, 0.0], -5.0),
        ("cone: {from: [0, 0, 0], to: [0, 0, 1], radius: 1}", [1.0, 0.0, 1.0], -SQRT_2 / 2.0),
        ("cone: {from: [0, 0, 0], to: [0, 0, 1], radius: 1}", [0.0, 0.0, 3.0], -2.0),
        ("prism: {sides: 6, radius: 2, height: 2}", [5.0, 0.0, 5.0], -5.0),
        ("prism: {sides: 6, inradius: 2, height: 9}", [0.3, -1.5, 0.0], 0.5),
        ("prism: {sides: 3, radius: 2, height: 9, axis: x}", [0.0, -4.0, 1.0], -3.0),
        ("capsule: {from: [0, 0, 0], to: [0, 2, 0], radius: 1}", [3.0, 6.0, 0.0], -4.0),
        ("torus: {major_radius: 3, minor_radius: 1, axis: x}", [4.0, 0.0, 0.0], -4.0),
        ("ellipsoid: {radii: [5, 2, 3]}", [0.0, 0.0, 0.0], 2.0),
        ("halfspace: {point: [1, 1, 1], normal: [3, 0, 4]}", [4.0, 9.0, 5.0], -5.0),
        ("quadric: {a: [[-1, 0, 0], [0, -1, 0], [0, 0, 0]], c: 4}", [3.0, 4.0, 7.0], -3.0),
        ("quadric: {a: [[-1, 0, 0], [0, -1, 0], [0, 0, 1]]}", [0.0, 0.0, 2.0], SQRT_2),
        ("quadric: {a: [[-1, 0, 0], [0, -1, 0], [0, 0, 0]], b: [0, 0, 1]}", [0.0, 0.0, 1.25], 1.0),
        ("circle: {center: [1, 1], radius: 1}", [4.0, 5.0, 9.0], -4.0),
        ("rectangle: {size: [2, 2]}", [4.0, 5.0, -9.0], -5.0),
        (
            "polygon: {points: [[0, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4]]}",
            [1.5, 1.5, 0.0],
            SQRT_2 / 2.0,
        ),
        ("extrude: {profile: {circle: {radius: 1}}, height: 2}", [4.0, 0.0, 5.0], -5.0),
        ("revolve: {profile: {circle: {center: [3, 1], radius: 1}}}", [0.0, 6.0, 5.0], -4.0),
        ("lattice: {type: cubic, cell: 10, radius: 1}", [23.0, 4.0, -15.0], -4.0),
        ("lattice: {type: bcc, cell: 10, radius: 1}", [5.0, 5.0, 15.0], 1.0),
        ("lattice: {type: fcc, cell: 10, radius: 1}", [5.0, 5.0, 5.0], -4.0),
        ("lattice: {type: octet, cell: 10, radius: 1}", [5.0, 5.0, 5.0], 1.0 - 2.5 * SQRT_2),
        ("function: {expression: 2 - x^2, normalize: false}", [3.0, 0.0, 0.0], -7.0),
    ];
    for (text, point, expected) in cases {
        let found = shape(&format!("{{{text}}}")).distance(*point).unwrap();
        assert!((found - expected).abs() < 1e-9, "{text}: {found}, not {expected}");
    }
}

#[test]
fn modifiers_apply_in_their_fixed_order() {
    let ball = "sphere: {center: [2, 0, 0], radius: 1}";
    let cases: &[(&str, [f64; 3], f64)] = &[
        ("offset: 0.5", [2.0, 0.0, 0.0], 1.5),
        ("shell: 0.25", [2.0, 0.0, 0.0], -0.75),
        ("translate: [0, 1, 0], scale: 3", [6.0, 1.0, 0.0], 3.0),
        ("scale: 2, offset: 1", [4.0, 0.0, 0.0], 4.0),
        ("scale: [2, 3, 0.5]", [4.0, 0.0, 0.0], 0.5),
        ("rotate: {axis: z, degrees: 90}, mirror: x", [0.0, -2.0, 0.0], 1.0),
        ("rotate: [90, 90, 90]", [0.0, 0.0, -2.0], 1.0),
        (
            "repeat: {count: [1, 3, 1], step: [0, 10, 0]}, translate: [1, 0, 0]",
            [3.0, 20.0, 0.0],
            1.0,
        ),
        ("repeat: {count: 4, around: z, center: [-8, 0, 0]}", [-8.0, 10.0, 0.0], 1.0),
        ("twist: {degrees: 90, length: 0.5}", [0.0, 2.0, 0.5], 0.5),
        ("taper: {range: [-1, 0], scale: 2}", [4.0, 0.0, 0.0], 1.0),
        ("bend: {radius: 4 / pi}", [4.0 / PI, 4.0 / PI, 0.0], 1.0),
    ];
    for (modifiers, point, expected) in cases {
        let found = shape(&format!("{{{modifiers}, {ball}}}")).distance(*point).unwrap();
        assert!((found - expected).abs() < 1e-9, "{modifiers}: {found}, not {expected}");
    }
}

#[test]
fn ellipsoids_and_quadrics_match_brute_force_on_their_axes_and_planes() {
    for radii in [DVec3::new(5.0, 2.0, 2.0), DVec3::new(3.0, 2.0, 1.0), DVec3::splat(2.0)] {
        let [a, b, c] = radii.to_array();
        let ellipsoid = shape(&format!("{{ellipsoid: {{radii: [{a}, {b}, {c}]}}}}"));
        let quadric = shape(&format!(
            "{{quadric: {{a: [[-1/{a}^2, 0, 0], [0, -1/{b}^2, 0], [0, 0, -1/{c}^2]], c: 1}}}}"
        ));
        for (index, point) in points(1, 32, 4.0).into_iter().enumerate() {
            let point = point * DVec3::from([1, 2, 4].map(|bit| f64::from(index & bit == 0)));
            let nearest = least_over_square(|u, v| (on_sphere(u, v) * radii).distance(point));
            let expected = nearest.copysign(1.0 - (point / radii).length());
            assert_near(ellipsoid.distance(point.into()).unwrap(), expected, 1e-7);
            assert_near(quadric.distance(point.into()).unwrap(), expected, 1e-6);
        }
    }
}

#[test]
fn expressions_and_yaml_mean_what_people_expect() {
    let text = "
parameters: {n: 2 ^ 3 ^ 0, late: early + 1, early: -n ^ 2, y: 1e-1, no: 'max(1, 2, 3) + cos(pi)'}
shapes:
  rod: &rod {cylinder: {axis: y, radius: n}, offset: 1}
  thick: {<<: *rod, offset: no}
geometry: thick";
    let parsed = scene(text);
    assert_eq!(
        ["n", "early", "late", "y", "no"].map(|name| parsed.parameter(name).unwrap()),
        [2.0, -4.0, -3.0, 0.1, 2.0]
    );
    assert_eq!(evaluator(text).distance([0.0, 50.0, 0.0]).unwrap(), 4.0);
    assert_eq!(
        scene("{materials: {1.4310: {}, 'no': }, fill: 1.4310, geometry: {box: {size: 1}}}")
            .materials(),
        ["1.4310", "no"]
    );
}

#[test]
fn a_tpms_sheet_is_as_thick_as_asked() {
    // The surfaces' areas in a unit cell, from the literature on minimal surfaces.
    for (kind, area) in [("gyroid", 3.091), ("schwarz_p", 2.345), ("diamond", 3.838), ("iwp", 3.55)]
    {
        let cell = "grid: {resolution: 32, bounds: {min: [0, 0, 0], max: [10, 10, 10]}}";
        let sheet = scene(&format!(
            "geometry: {{tpms: {{type: {kind}, cell: 10, thickness: 0.4}}}}\n{cell}"
        ));
        let share = sampled(&sheet, &["occupancy"]).1.scalars("occupancy").unwrap().mean().unwrap();
        assert_near(f64::from(share) / (area * 0.04), 1.0, 0.025);
    }
}

#[test]
fn thickness_and_radius_follow_their_fields() {
    let lattice = shape("{lattice: {type: cubic, cell: 10, radius: 1 + x / 100}}");
    assert_near(lattice.distance([45.0, 3.0, 0.0]).unwrap(), 1.45 - 3.0, 1e-12);
    let sheet = shape("{tpms: {type: gyroid, cell: 10, thickness: 1 + z / 100}}");
    assert_near(sheet.distance([0.0, 0.0, 50.0]).unwrap(), 0.75, 1e-12);
}

#[test]
fn a_union_of_a_hundred_thousand_shapes_loads() {
    let spheres: String = (0..100_000)
        .map(|i| format!("\n  - sphere: {{center: [{i}, 0, 0], radius: 0.25}}"))
        .collect();
    let row = evaluator(&format!("operators: {{family: minmax}}\ngeometry:\n  union:{spheres}"));
    assert_eq!(row.distance([99_999.0, 0.0, 1.0]).unwrap(), -0.75);
}

#[test]
fn shapes_nested_nearly_to_the_limit_are_sampled() {
    let step =
        |i: usize| format!("  s{}: {{intersection: [s{i}, {{sphere: {{radius: 3}}}}]}}\n", i + 1);
    let chain: String = (0..950).map(step).collect();
    let text = format!(
        "operators: {{family: minmax}}\nshapes:\n  s0: {{sphere: {{radius: 1}}}}\n{chain}geometry: s950\ngrid: {{resolution: 41}}"
    );
    let (_, block) = sampled(&scene(&text), &["distance", "gradient"]);
    assert_near(f64::from(block.scalars("distance").unwrap()[[20, 20, 20]]), 1.0, 1e-6);
    assert_near(evaluator(&text).hessian([0.5, 0.0, 0.0]).unwrap()[1][1], -2.0, 1e-9);
}
