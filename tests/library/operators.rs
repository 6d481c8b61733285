use glam::DVec3;

use crate::support::{assert_near, evaluator, shape};

/// The two operands are x and y themselves.
fn joined(operation: &str, settings: &str, [a, b]: [f64; 2]) -> f64 {
    let planes = "[{halfspace: {normal: -x}}, {halfspace: {normal: -y}}]";
    shape(&format!("{{{operation}: {planes}, {settings}}}")).distance([a, b, 0.0]).unwrap()
}

#[test]
fn sardf_union_and_difference_follow_from_its_intersection() {
    let sardf = "operators: {family: sardf, radius: 1}";
    assert_near(joined("intersection", sardf, [0.5, 0.4]), 0.233049810351, 1e-11);
    assert_near(joined("union", sardf, [0.5, 0.4]), 0.603573064088, 1e-11);
    assert_near(joined("difference", sardf, [-1.0, 1.0]), -1.251915196906, 1e-11);
}

#[test]
fn the_default_radius_is_two_per_cent_of_the_construction_box() {
    let twice = shape("{intersection: [{box: {size: [50, 20, 20]}}, {box: {size: [99, 20, 20]}}]}");
    assert_near(twice.distance([0.0, 0.0, 7.0]).unwrap(), 2.707106781187, 1e-11);

    // Neither a cut nor a slanting half-space shortens the box, so R stays 1.
    for (operation, plane) in [
        ("difference", "{point: [3, 0, 0], normal: -x}"),
        ("intersection", "{point: [5, 0, 0], normal: [0.6, 0.8, 0]}"),
    ] {
        let bar = shape(&format!(
            "{{{operation}: [{{box: {{size: [50, 6, 6]}}}}, {{halfspace: {plane}}}]}}"
        ));
        assert_near(bar.distance([0.0; 3]).unwrap(), 2.707106781187, 1e-11);
    }
}

#[test]
fn r_functions_and_blends_match_their_formulas() {
    for [a, b] in [[3.0, 4.0], [-0.3, 0.2], [-2.0, -7.0], [0.01, 50.0f64]] {
        let squares = a * a + b * b;
        let r_alpha = |alpha: f64| (a + b - (squares - 2.0 * alpha * a * b).sqrt()) / (1.0 + alpha);
        for (settings, expected) in [
            ("operators: {family: minmax}", a.min(b)),
            ("operators: {family: rfunction}", r_alpha(0.0)),
            ("operators: {family: rfunction, alpha: 0.5}", r_alpha(0.5)),
            ("operators: {family: rfunction, alpha: variable}", r_alpha(1.0 / (1.0 + squares))),
            ("operators: {family: rfunction, p: 4}", a + b - (a.powi(4) + b.powi(4)).powf(0.25)),
            ("operators: {family: rfunction, m: 2}", r_alpha(0.0) * squares),
            (
                "blend: {a0: 1, a1: 2, a2: 3}",
                r_alpha(0.0) + 1.0 / (1.0 + a * a / 4.0 + b * b / 9.0),
            ),
            ("blend: 60", (a + b + (7200.0 - (a - b).powi(2)).sqrt()) / 2.0 - 60.0),
        ] {
            assert_near(joined("intersection", settings, [a, b]), expected, 1e-9);
        }
    }
}

#[test]
fn a_disc_united_with_itself_by_r0_swells() {
    let discs = "{operators: {family: rfunction}, shapes: {a: {circle: {radius: 5}}}, geometry: {union: [a, a]}}";
    assert_near(evaluator(discs).distance([0.0; 3]).unwrap(), 17.071, 1e-3);
}

#[test]
fn an_r_function_solid_has_unit_slope_on_every_face() {
    let solid = shape(
        "{difference: [{union: [{box: {size: 4}}, {sphere: {center: [0, 0, 2], radius: 1.5}}]}, {cylinder: {radius: 0.5}}], operators: {family: rfunction}}",
    );
    for point in [[2.0, 0.3, -1.0], [1.0, 1.0, -2.0], [0.9, 0.0, 3.2], [0.3, 0.4, 0.0]] {
        assert_near(solid.distance(point).unwrap(), 0.0, 1e-12);
        assert_near(DVec3::from(solid.gradient(point).unwrap()).length(), 1.0, 1e-9);
    }
}

#[test]
fn trimming_follows_shapiro_and_tsukanov() {
    let (f, t) = (0.3f64, -0.4f64);
    for (method, expected) in [
        ("simple", (f * f - t + (f.powi(4) + t * t).sqrt()).sqrt()),
        ("normalized", 0.5),
        ("smooth", (f * f + ((t * t + f.powi(4)).sqrt() - t).powi(2) / 4.0).sqrt()),
        ("orthogonalized", 0.5),
    ] {
        let parts = "surface: {halfspace: {normal: -x}}, region: {halfspace: {normal: -y}}";
        let half_plane = shape(&format!("{{trim: {{{parts}, method: {method}}}}}"));
        assert_near(half_plane.distance([f, t, 0.0]).unwrap(), -expected, 1e-12);
        assert_near(half_plane.distance([0.0, 1.0, 0.0]).unwrap(), 0.0, 1e-9);
    }
    // Against a slanted region, only the orthogonalized form keeps the distance to the edge's line.
    let slanted = "surface: {halfspace: {normal: -x}}, region: {halfspace: {normal: [-0.6, -0.8]}}";
    let found = shape(&format!("{{trim: {{{slanted}, method: orthogonalized}}}}"))
        .distance([1.0, -2.0, 0.0]);
    assert_near(found.unwrap(), -(1.0f64.hypot(1.6)), 1e-12);
}

#[test]
fn normalized_fields_have_unit_slope_at_their_surface() {
    let steep = shape("{function: {expression: 1000 * (4 - x^2 - y^2 - z^2)}}");
    assert_near(steep.distance([0.0, 2.0001, 0.0]).unwrap(), -0.0001, 1e-8);
    let smooth = shape("{polygon: {points: [[0, 0], [4, 0], [4, 3], [0, 5]], smooth: true}}");
    assert_near(smooth.distance([2.0, 1e-5, 0.0]).unwrap(), 1e-5, 1e-9);
    assert_near(smooth.distance([4.00001, 1.0, 0.0]).unwrap(), -1e-5, 1e-9);
}
