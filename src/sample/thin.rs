//! Tells a voxel that holds a thin layer from one that a single surface crosses.
//!
//! Few of a voxel's points fall in a thin layer, or none, so the fields themselves have to show it:
//! one that turns back just past zero, as a shell's does, or two that run side by side.

use glam::{DMat3, DVec3};

use super::lattice::CROSSED_POINTS;
use crate::math::outer;

/// A layer is thin below this share of a voxel. A thicker one holds enough of the points.
const THIN: f32 = 0.25;
/// A field that strays from a plane by this share of a voxel has a ridge. A smooth surface does so
/// only if its radius is below five voxels or so.
const RIDGE: f64 = 0.04;
/// So many surfaces in one voxel are compared with each other.
const MOST_SURFACES: usize = 6;

/// A field at each of a voxel's points.
pub type Field = [f32; CROSSED_POINTS];

/// The fields of the surfaces that pass through one voxel.
#[derive(Default)]
pub struct Surfaces {
    fields: Vec<Field>,
    pub has_thin_layer: bool,
    /// A surface passes by the outermost points, so that it may be one side of a thin layer.
    pub is_grazed: bool,
}

impl Surfaces {
    pub fn clear(&mut self) {
        self.fields.clear();
        (self.has_thin_layer, self.is_grazed) = (false, false);
    }

    /// `place` gives each point. Surfaces that are within `noise` of each other are one.
    pub fn add(&mut self, field: &Field, voxel: f32, noise: f32, place: impl Fn(usize) -> DVec3) {
        let thin = THIN * voxel;
        let [mut low, mut high] = [f32::INFINITY, f32::NEG_INFINITY];
        for value in field {
            low = if *value < low { *value } else { low };
            high = if *value > high { *value } else { high };
        }
        let reach = high.min(-low);
        if reach < -thin / 2.0 || self.has_thin_layer {
            return;
        }
        self.is_grazed |= reach < thin / 2.0;
        let is_beside = |other: &Field| {
            let gaps = [1.0, -1.0].map(|sign| widest_gap(field, other, sign));
            gaps.iter().any(|gap| (noise..thin).contains(gap))
        };
        self.has_thin_layer = self.fields.iter().any(is_beside)
            || (reach < thin / 2.0 && has_ridge(field, RIDGE * f64::from(voxel), place));
        if self.fields.len() < MOST_SURFACES {
            self.fields.push(*field);
        }
    }
}

fn widest_gap(first: &Field, second: &Field, sign: f32) -> f32 {
    first.iter().zip(second).map(|(a, b)| (a - sign * b).abs()).fold(0.0, f32::max)
}

/// Whether the field strays by more than `slack` from the plane that fits it best.
fn has_ridge(field: &Field, slack: f64, place: impl Fn(usize) -> DVec3) -> bool {
    let (count, first) = (CROSSED_POINTS as f64, place(0));
    let (mut arms, mut values) = (DVec3::ZERO, 0.0);
    let (mut spread, mut trend) = (DMat3::ZERO, DVec3::ZERO);
    for (index, value) in field.iter().enumerate() {
        let (arm, value) = (place(index) - first, f64::from(*value));
        (arms, values) = (arms + arm, values + value);
        spread += outer(arm);
        trend += arm * value;
    }
    spread -= outer(arms) / count;
    trend -= arms * values / count;
    // The points of a flat voxel lie in a plane, across which no slope is to be fitted.
    spread += DMat3::IDENTITY * (1e-9 * spread.diagonal().element_sum());
    let slope = spread.inverse() * trend;
    let at_first = (values - slope.dot(arms)) / count;
    let plane = |index: usize| at_first + slope.dot(place(index) - first);
    field.iter().enumerate().any(|(index, value)| (f64::from(*value) - plane(index)).abs() > slack)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample::lattice::lattice_point;

    fn is_thin(fields: &[&dyn Fn(f64) -> f64]) -> bool {
        let place = |index| lattice_point(index, CROSSED_POINTS);
        // The depth in a ball of ten voxels, whose surface passes near the voxel's centre.
        let depth = |index| 10.1 - place(index).distance(DVec3::new(6.0, 0.0, 8.0));
        let mut surfaces = Surfaces::default();
        for field in fields {
            surfaces.add(&std::array::from_fn(|at| field(depth(at)) as f32), 1.0, 1e-5, place);
        }
        surfaces.has_thin_layer
    }

    #[test]
    fn a_shell_a_gap_and_two_surfaces_side_by_side_are_thin() {
        assert!(is_thin(&[&|depth| depth.min(1e-3 - depth)]));
        assert!(is_thin(&[&|depth| (-depth).max(depth - 1e-3)]));
        assert!(is_thin(&[&|depth| depth, &|depth| 1e-3 - depth]));
    }

    #[test]
    fn one_surface_is_not_thin_wherever_it_lies_and_however_often_it_is_given() {
        for shift in [-0.7, -0.5, 0.0, 0.5] {
            assert!(!is_thin(&[&|depth| depth + shift, &|depth| -depth - shift]));
        }
        assert!(!is_thin(&[&|depth| depth, &|depth| depth - 0.4]));
    }
}
