//! Tells a voxel that holds a thin layer from one that a single surface crosses.
//!
//! Few of a voxel's points fall in a thin layer, or none, so the fields themselves have to show it:
//! one that turns back just past zero, as a shell's does, or two that run side by side.

use glam::{DMat3, DVec3};

use super::lattice::CROSSED_POINTS;

/// A layer is thin below this share of a voxel. A thicker one holds enough of the points.
const THIN: f32 = 0.25;
/// Slopes whose cosine is below this are on the two sides of a layer, and not of an edge.
const OPPOSED: f64 = -0.7;
/// So many surfaces in one voxel are compared with each other.
const MOST_SURFACES: usize = 6;

/// A field at each of a voxel's points.
pub type VoxelValues = [f32; CROSSED_POINTS];

pub struct Voxel {
    pub center: DVec3,
    /// Its edges, as columns.
    pub sides: DMat3,
    /// The longest edge.
    pub width: f32,
    /// Surfaces that are this near to each other are one.
    pub noise: f32,
}

/// The fields of the surfaces that pass through one voxel.
#[derive(Default)]
pub struct ThinLayerDetector {
    fields: Vec<VoxelValues>,
    pub has_thin_layer: bool,
}

impl ThinLayerDetector {
    pub fn clear(&mut self) {
        self.fields.clear();
        self.has_thin_layer = false;
    }

    /// Adds one surface's field, and sets `has_thin_layer` if it runs close beside an earlier one
    /// or turns back just past zero. `slope` gives its gradient at any point of the voxel.
    pub fn add(&mut self, field: &VoxelValues, voxel: &Voxel, slope: impl FnMut(DVec3) -> DVec3) {
        let thin = THIN * voxel.width;
        let [mut low, mut high] = [f32::INFINITY, f32::NEG_INFINITY];
        for value in field {
            low = if *value < low { *value } else { low };
            high = if *value > high { *value } else { high };
        }
        // How far the points reach past the surface, on the side where they reach less far.
        let reach = high.min(-low);
        if reach < -thin || self.has_thin_layer {
            return;
        }
        let is_beside = |other: &VoxelValues| {
            let gaps = [1.0, -1.0].map(|sign| widest_gap(field, other, sign));
            gaps.iter().any(|gap| (voxel.noise..thin).contains(gap))
        };
        self.has_thin_layer = self.fields.iter().any(is_beside)
            || (reach < thin / 2.0 && turns_back(voxel, high < -low, slope));
        if self.fields.len() < MOST_SURFACES {
            self.fields.push(*field);
        }
    }
}

fn widest_gap(first: &VoxelValues, second: &VoxelValues, sign: f32) -> f32 {
    first.iter().zip(second).map(|(a, b)| (a - sign * b).abs()).fold(0.0, f32::max)
}

/// Whether the slope at the centre is reversed in the corner that lies toward the surface. The
/// points tested are not the samples, or layers would be found more often where the samples
/// overrate them, which would bias the mean.
fn turns_back(voxel: &Voxel, is_outside: bool, mut slope: impl FnMut(DVec3) -> DVec3) -> bool {
    // Just off the centre, where a layer of round numbers may have its ridge.
    let first = slope(voxel.center + voxel.sides * DVec3::new(0.011, 0.017, 0.023));
    let toward = if is_outside { first } else { -first };
    let corner = voxel.center + voxel.sides * voxel.sides.transpose_mul_vec3(toward).signum() / 2.0;
    first.normalize_or_zero().dot(slope(corner).normalize_or_zero()) < OPPOSED
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::lattice_point;

    /// In a ball of three voxels, whose surface passes near the voxel's centre.
    fn depth(p: DVec3) -> f64 {
        3.1 - p.distance(DVec3::new(1.0, 2.0, 2.0))
    }

    fn is_thin(fields: &[&dyn Fn(DVec3) -> f64]) -> bool {
        let voxel = Voxel { center: DVec3::ZERO, sides: DMat3::IDENTITY, width: 1.0, noise: 1e-5 };
        let mut surfaces = ThinLayerDetector::default();
        for field in fields {
            let values = std::array::from_fn(|at| field(lattice_point(at, CROSSED_POINTS)) as f32);
            let slope = |p: DVec3| DVec3::AXES.map(|axis| field(p + 1e-6 * axis) - field(p)).into();
            surfaces.add(&values, &voxel, slope);
        }
        surfaces.has_thin_layer
    }

    #[test]
    fn a_shell_a_gap_and_two_surfaces_side_by_side_are_thin() {
        for level in [-0.6, 0.0, 0.8] {
            assert!(is_thin(&[&|p| (depth(p) - level).min(level + 1e-3 - depth(p))]));
        }
        assert!(is_thin(&[&|p| (-depth(p)).max(depth(p) - 1e-3)]));
        assert!(is_thin(&[&depth, &|p| 1e-3 - depth(p)]));
    }

    #[test]
    fn an_edge_is_not_thin_nor_one_surface_however_often_it_is_given() {
        for shift in [-0.7, -0.5, 0.0, 0.5] {
            assert!(!is_thin(&[&|p| depth(p) + shift, &|p| -depth(p) - shift]));
        }
        assert!(!is_thin(&[&depth, &|p| depth(p) - 0.4]));
        assert!(!is_thin(&[&|p| (p.x - 0.4).min(p.y - 0.45)]));
    }
}
