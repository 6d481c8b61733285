use glam::{DMat3, DVec3};

use crate::random;
use crate::support::{assert_near, evaluator, points, sampled, scene, shape};

#[test]
fn a_sphere_has_its_closed_form_derivatives() {
    let ball = shape("{sphere: {radius: 1}}");
    let point = [1.0, 2.0, 2.0];
    let normal = DVec3::new(1.0, 2.0, 2.0) / 3.0;
    assert!(DVec3::from(ball.gradient(point).unwrap()).abs_diff_eq(-normal, 1e-14));
    let expected = (DMat3::from_cols(normal * normal.x, normal * normal.y, normal * normal.z)
        - DMat3::IDENTITY)
        / 3.0;
    assert!(DMat3::from_cols_array_2d(&ball.hessian(point).unwrap()).abs_diff_eq(expected, 1e-14));
}

#[test]
fn derivatives_match_differences_on_random_scenes() {
    const STEP: f64 = 1e-6;
    let (mut compared, mut kinks) = (0, 0);
    for seed in 0..60 {
        let field = evaluator(&random::scene(seed));
        for point in points(seed, 10, 4.0) {
            let gradient = field.gradient(point.into()).unwrap();
            let hessian = field.hessian(point.into()).unwrap();
            for (axis, step) in DVec3::AXES.into_iter().enumerate() {
                let [before, after] = [-STEP, STEP].map(|by| (point + step * by).to_array());
                let slope = (field.distance(after).unwrap() - field.distance(before).unwrap())
                    / (2.0 * STEP);
                let bend = (DVec3::from(field.gradient(after).unwrap())
                    - DVec3::from(field.gradient(before).unwrap()))
                    / (2.0 * STEP);
                assert_near(gradient[axis], slope, 1e-5 * (1.0 + slope.abs()));
                kinks += usize::from(
                    !bend.abs_diff_eq(hessian[axis].into(), 1e-3 * (1.0 + bend.length())),
                );
                compared += 1;
            }
        }
    }
    assert!(kinks * 200 < compared, "{kinks} of {compared} second derivatives differ");
}

#[test]
fn derivatives_are_finite_at_centres_on_axes_and_on_medial_surfaces() {
    for primitive in random::PRIMITIVES {
        for family in ["sardf", "rfunction", "exact"] {
            let text = format!(
                "operators: {{family: {family}}}\ngeometry: {{intersection: [{{{primitive}}}, {{{primitive}}}]}}"
            );
            let text = text
                + "\ngrid: {voxel: 1, bounds: {min: [-2.5, -2.5, -2.5], max: [2.5, 2.5, 2.5]}}";
            let (grid, block) = sampled(&scene(&text), &["gradient"]);
            let field = evaluator(&text);
            assert!(block.gradient().unwrap().iter().all(|value| value.abs() < 1e3), "{text}");
            for index in [[2, 2, 2], [2, 2, 3], [3, 2, 2], [3, 3, 2], [3, 3, 3]] {
                assert!(
                    field
                        .hessian(grid.position(index))
                        .unwrap()
                        .as_flattened()
                        .iter()
                        .all(|value| value.is_finite()),
                    "{text}"
                );
            }
        }
    }
}

/// A derivative that is not finite is given as zero, so finite values alone prove nothing. On the
/// axis of a ring the distance from it has no slope, yet the derivatives along it are plain.
#[test]
fn derivatives_along_an_axis_are_not_lost() {
    for (solid, height, slope, bend) in [
        ("{torus: {major_radius: 3, minor_radius: 1}}", 4.0, -0.8, -9.0 / 125.0),
        ("{revolve: {profile: {circle: {center: [3, 0], radius: 1}}}}", -4.0, 0.8, -9.0 / 125.0),
        ("{cylinder: {radius: 3, height: 4}}", 1.0, -1.0, 0.0),
        ("{cone: {from: [0, 0, 0], to: [0, 0, 9], radius: 5}}", 1.0, 1.0, 0.0),
    ] {
        let text = format!(
            "{{operators: {{family: minmax}}, geometry: {solid}, \
             grid: {{voxel: 1, bounds: {{min: [-0.5, -0.5, {}], max: [0.5, 0.5, {}]}}}}}}",
            height - 0.5,
            height + 0.5
        );
        let (field, point) = (evaluator(&text), [0.0, 0.0, height]);
        assert!(
            DVec3::from(field.gradient(point).unwrap()).abs_diff_eq(DVec3::Z * slope, 1e-12),
            "{solid}"
        );
        assert_near(field.hessian(point).unwrap()[2][2], bend, 1e-12);
        let on_grid = sampled(&scene(&text), &["gradient"]).1.gradient().unwrap()[[0, 0, 0, 2]];
        assert_near(f64::from(on_grid), slope, 1e-6);
    }
}

#[test]
fn the_gradient_on_a_grid_points_inward() {
    let (grid, block) =
        sampled(&scene("{geometry: {sphere: {radius: 5}}, grid: {resolution: 20}}"), &["gradient"]);
    for ((z, y, x, axis), value) in block.gradient().unwrap().indexed_iter() {
        assert_near(
            f64::from(*value),
            -DVec3::from(grid.position([x, y, z])).normalize()[axis],
            1e-6,
        );
    }
}
