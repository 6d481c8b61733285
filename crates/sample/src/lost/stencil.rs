//! What a sample and its six neighbours tell of a surface that passes between the samples.
//!
//! The square of the distance to a thin wall, a wire or a speck is close to a parabola along each
//! axis, and the parabolas together fall to zero. They do so beside a thick body too, but there a
//! neighbour has the other sign. The test does not depend on the field's slope.

use glam::DVec3;
use isograde_core::math::{Aabb, Real};

/// In voxels, how far from the sample a parabola's lowest point may lie. Half would do, but a
/// sample at a tile's edge is helped by the next one in.
const FARTHEST_VERTEX: f64 = 0.75;
/// The share of the sample's own square by which the parabolas must fall.
const LEAST_FALL: f64 = 0.5;
/// A field is smooth at a sample if its second differences are below this share of the first.
const SMOOTH: f64 = 0.25;
/// The cosine of the angle beyond which two surfaces cross, and enclose no layer: 37°.
const PARALLEL: f64 = 0.8;

/// A field at a sample, and at its neighbours before and after it along each axis. A neighbour that
/// is not known has the sample's own value, which errs toward suspicion.
#[derive(Clone, Copy)]
pub struct Stencil<R> {
    pub own: R,
    pub neighbours: [[R; 2]; 3],
}

impl<R: Real> Stencil<R> {
    /// Whether the field seems to reach zero nearby, although no neighbour has the other sign.
    #[inline(always)]
    pub fn is_suspect(&self) -> R::Mask {
        let own = self.own;
        let side = R::select(own.below(0.0), own.constant(-1.0), own.constant(1.0));
        let (square, mut fall, mut least) = (own.square(), own.zero(), own.abs());
        for [before, after] in self.neighbours {
            least = least.min((before * side).min(after * side));
            let slope = (after.square() - before.square()) * 0.5;
            let bend = after.square() + before.square() - square * 2.0;
            let has_vertex = slope.abs().lt(bend * FARTHEST_VERTEX);
            fall = fall + R::select(has_vertex, slope * (slope / bend) * 0.5, own.zero());
        }
        (square * LEAST_FALL).lt(fall) & !least.below(0.0)
    }
}

impl Stencil<f64> {
    /// Which neighbour along an axis is nearer to the surface: 0 for the one before.
    pub fn downhill(&self, axis: usize) -> usize {
        let [before, after] = self.neighbours[axis];
        usize::from(after.abs() < before.abs())
    }

    /// In voxels, how thick a wall would be that leaves these values along the steepest axis. It is
    /// negative for a thin wire.
    pub fn thickness(&self) -> f64 {
        let sorted = |[a, b]: [f64; 2]| [a.abs().min(b.abs()), a.abs().max(b.abs())];
        let pairs = self.neighbours.into_iter().map(sorted);
        let [toward, away] = pairs.max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or_default();
        let own = self.own.abs();
        1.0 - (own + toward) / (away - own)
    }

    /// The field's gradient, and whether the field is smooth here. `unknown` has two bits for each
    /// axis, which are set for the neighbours that are not known.
    fn gradient(&self, unknown: u8, spacing: DVec3) -> (DVec3, bool) {
        let [mut slope, mut bend] = [DVec3::ZERO; 2];
        for (axis, [before, after]) in self.neighbours.into_iter().enumerate() {
            slope[axis] = after - before;
            if unknown >> (2 * axis) & 0b11 == 0 {
                slope[axis] /= 2.0;
                bend[axis] = after + before - 2.0 * self.own;
            }
        }
        let slope = slope / spacing;
        (slope, (bend / spacing).abs().max_element() < SMOOTH * slope.length())
    }

    /// In voxels, how thick a layer between this field's surface and another's may be. It is `None`
    /// if the surfaces cross squarely, coincide to within `noise`, or are a voxel or more apart.
    pub fn layer(&self, other: &Self, unknown: u8, voxel: DVec3, noise: f64) -> Option<f64> {
        let (own_slope, is_smooth) = self.gradient(unknown, voxel);
        let (other_slope, is_other_smooth) = other.gradient(unknown, voxel);
        if !is_smooth || !is_other_smooth {
            return Some(0.0);
        }
        let cosine = own_slope.normalize().dot(other_slope.normalize());
        let gap =
            self.own / own_slope.length() - cosine.signum() * other.own / other_slope.length();
        let is_flush = (self.own - cosine.signum() * other.own).abs() <= noise;
        let thickness = gap.abs() / voxel.max_element();
        (cosine.abs() > PARALLEL && !is_flush && thickness < 1.0).then_some(thickness)
    }

    /// Whether such a layer seems to miss every corner of the cell between this sample and it.
    pub fn hides_layer(&self, other: &Self, unknown: u8, voxel: DVec3) -> bool {
        let [own_slope, other_slope] = [self, other].map(|own| own.gradient(unknown, voxel).0);
        let toward = -self.own.signum() * own_slope.signum() * voxel;
        Aabb::new(DVec3::ZERO, toward).corners().into_iter().all(|step| {
            let product = (self.own + own_slope.dot(step)) * (other.own + other_slope.dot(step));
            product * own_slope.dot(other_slope) > 0.0
        })
    }
}

#[cfg(test)]
mod tests {
    use isograde_core::model::density::even_point;

    use super::*;

    fn stencil(field: impl Fn(DVec3) -> f64) -> Stencil<f64> {
        let neighbours = DVec3::AXES.map(|axis| [field(-axis), field(axis)]);
        Stencil { own: field(DVec3::ZERO), neighbours }
    }

    /// Points of the sample's own voxel, each with a direction.
    fn places() -> impl Iterator<Item = (DVec3, DVec3)> {
        (1..500).map(|at| (even_point(at) - 0.5, (even_point(7 * at + 3) - 0.5).normalize()))
    }

    #[test]
    fn a_speck_or_a_wire_in_the_voxel_is_suspected_at_any_slope() {
        for (center, way) in places() {
            for slope in [1e-3, 1.0, 50.0] {
                assert!(stencil(|p| -slope * p.distance(center)).is_suspect());
            }
            let across = way.with_z(0.0).normalize();
            let wire = stencil(|p| -(p - center).with_z(0.0).length());
            let wall = stencil(|p| -(p - center * DVec3::X).dot(DVec3::X + 0.3 * across).abs());
            assert!(wire.is_suspect() && (wall.is_suspect() || center.x.abs() > 0.45));
        }
    }

    #[test]
    fn the_face_of_a_thick_body_is_not() {
        assert!(places().all(|(on, way)| !stencil(|p| (p - 2.0 * on).dot(way)).is_suspect()));
    }

    #[test]
    fn the_thickness_of_a_wall_is_estimated() {
        let wall = stencil(|p| 0.15 - (p.y - 0.4).abs());
        assert!((wall.thickness() - 0.3).abs() < 1e-12);
    }

    #[test]
    fn only_close_and_parallel_surfaces_enclose_a_layer() {
        let face = stencil(|p| 0.2 - p.z);
        let layer = |other: &dyn Fn(DVec3) -> f64| face.layer(&stencil(other), 0, DVec3::ONE, 1e-9);
        assert!((layer(&|p| p.z + 0.1).unwrap() - 0.3).abs() < 1e-12);
        assert_eq!(layer(&|p| p.z + 0.9), None);
        assert_eq!(layer(&|p| p.z - 0.2), None);
        assert_eq!(layer(&|p| p.x - 0.1), None);
        let hides = |top: f64| face.hides_layer(&stencil(|p| p.z - top), 0, DVec3::ONE);
        assert_eq!([-0.1, 0.5, 1.1].map(hides), [false, true, false]);
    }
}
