//! The measures of triangles and tetrahedra, straight or curved, from the places of their nodes.
//!
//! Curved ones are taken in Bézier form, whose coefficients bound the Jacobian (Johnen, Remacle and
//! Geuzaine, 2013).

use glam::DVec3;

/// For two corners, the node between them; for one, itself.
const TRIANGLE_NODES: [[usize; 4]; 4] = [[0, 3, 5, 0], [3, 1, 4, 0], [5, 4, 2, 0], [0; 4]];
const TETRAHEDRON_NODES: [[usize; 4]; 4] = [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]];

fn is_triangle(nodes: &[DVec3]) -> bool {
    matches!(nodes.len(), 3 | 6)
}

/// The Jacobian of the straight element between the corners.
fn straight_jacobian(nodes: &[DVec3]) -> f64 {
    let third = if is_triangle(nodes) { DVec3::Z } else { nodes[3] - nodes[0] };
    (nodes[1] - nodes[0]).cross(nodes[2] - nodes[0]).dot(third)
}

/// Calls `visit` with each Bézier coefficient of a quadratic element's Jacobian.
fn visit_coefficients(nodes: &[DVec3], visit: &mut dyn FnMut(f64)) {
    let (corners, between) =
        if is_triangle(nodes) { (3, TRIANGLE_NODES) } else { (4, TETRAHEDRON_NODES) };
    let control = |i: usize, j: usize| 2.0 * nodes[between[i][j]] - nodes[i].midpoint(nodes[j]);
    // The derivatives along the three edges from corner 0, at each corner.
    let mut slopes = [[DVec3::Z; 3]; 4];
    for (corner, axis) in
        (0..corners).flat_map(|corner| (1..corners).map(move |axis| (corner, axis)))
    {
        slopes[corner][axis - 1] = 2.0 * (control(corner, axis) - control(corner, 0));
    }
    let mixed = |[i, j, k]: [usize; 3]| slopes[i][0].cross(slopes[j][1]).dot(slopes[k][2]);
    for i in 0..corners {
        for j in i..corners {
            if corners == 3 {
                visit(mixed([i, j, 0]).midpoint(mixed([j, i, 0])));
                continue;
            }
            for k in j..corners {
                let orders = [[i, j, k], [i, k, j], [j, i, k], [j, k, i], [k, i, j], [k, j, i]];
                visit(orders.into_iter().map(mixed).sum::<f64>() / 6.0);
            }
        }
    }
}

/// The signed volume of a linear or quadratic tetrahedron, or area of a triangle in the xy plane.
pub fn volume(nodes: &[DVec3]) -> f64 {
    let reference = if is_triangle(nodes) { 1.0 / 2.0 } else { 1.0 / 6.0 };
    if nodes.len() <= 4 {
        return reference * straight_jacobian(nodes);
    }
    let (mut sum, mut count) = (0.0, 0.0);
    visit_coefficients(nodes, &mut |coefficient| (sum, count) = (sum + coefficient, count + 1.0));
    reference * sum / count
}

/// A lower bound on a quadratic element's Jacobian, as a share of the straight element's.
pub fn least_jacobian(nodes: &[DVec3]) -> f64 {
    let mut least = f64::INFINITY;
    visit_coefficients(nodes, &mut |coefficient| least = least.min(coefficient));
    least / straight_jacobian(nodes)
}

/// The least and the greatest angle between the faces, or a triangle's sides, in degrees.
pub fn angle_range(corners: &[DVec3]) -> [f64; 2] {
    let normals = match *corners {
        [a, b, c, d] => {
            [[b, c, d], [a, d, c], [a, b, d], [a, c, b]].map(|[p, q, r]| (q - p).cross(r - p))
        }
        _ => [0, 1, 2, 0].map(|side| corners[(side + 1) % 3] - corners[side]),
    };
    let normals = &normals.map(DVec3::normalize_or_zero)[..corners.len()];
    let (mut greatest, mut least) = (-1f64, 1f64);
    for (index, first) in normals.iter().enumerate() {
        for cosine in normals[..index].iter().map(|second| -first.dot(*second)) {
            (greatest, least) = (greatest.max(cosine), least.min(cosine));
        }
    }
    [greatest, least].map(|cosine| cosine.clamp(-1.0, 1.0).acos().to_degrees())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bulging_triangle(bulge: f64) -> [DVec3; 6] {
        [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [0.5, -bulge], [0.5, 0.5], [0.0, 0.5]]
            .map(|[x, y]| DVec3::new(x, y, 0.0))
    }

    #[test]
    fn a_parabolic_side_adds_two_thirds_of_its_box() {
        assert!((volume(&bulging_triangle(0.3)) - (0.5 + 0.2)).abs() < 1e-15);
    }

    #[test]
    fn a_side_drawn_in_by_a_quarter_folds_the_corner() {
        assert!(least_jacobian(&bulging_triangle(-0.25)).abs() < 1e-15);
        assert!(least_jacobian(&bulging_triangle(-0.2)) > 0.0);
    }
}
