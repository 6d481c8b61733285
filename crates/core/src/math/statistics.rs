//! Summaries of numbers and of points.

use glam::{DMat3, DVec3};
use nalgebra::Matrix3;

/// The middle value: the upper of the two for an even count, and zero if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// The outer product v vᵀ.
pub fn outer(v: DVec3) -> DMat3 {
    DMat3::from_cols(v * v.x, v * v.y, v * v.z)
}

/// The eigenvectors and eigenvalues of a symmetric matrix, least first. If the iteration does not
/// converge, it gives the coordinate axes and zeros.
pub fn eigen(matrix: DMat3) -> ([DVec3; 3], [f64; 3]) {
    let Some(found) =
        Matrix3::from_column_slice(&matrix.to_cols_array()).try_symmetric_eigen(1e-15, 200)
    else {
        return (DVec3::AXES, [0.0; 3]);
    };
    let mut order = [0, 1, 2];
    order.sort_by(|a, b| found.eigenvalues[*a].total_cmp(&found.eigenvalues[*b]));
    (
        order.map(|i| DVec3::from_slice(found.eigenvectors.column(i).as_slice())),
        order.map(|i| found.eigenvalues[i]),
    )
}

/// The centroid, or the origin if there are no points.
pub fn mean(points: &[DVec3]) -> DVec3 {
    points.iter().sum::<DVec3>() / points.len().max(1) as f64
}

/// The directions in which points spread, and their standard deviation along each, least first.
pub fn principal_axes(points: &[DVec3]) -> ([DVec3; 3], [f64; 3]) {
    let center = mean(points);
    let (axes, sums) = eigen(points.iter().map(|point| outer(point - center)).sum());
    (axes, sums.map(|sum| (sum.max(0.0) / points.len().max(1) as f64).sqrt()))
}
