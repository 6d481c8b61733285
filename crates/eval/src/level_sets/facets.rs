//! The function whose zero set is one smooth stretch of an imported mesh, carried on past its rim.
//!
//! Across from the stretch it is the exact signed distance. Beyond the rim it is a mean of the
//! depths below the planes of the nearest triangles, so that it carries on without a jump.

use glam::DVec3;
use isograde_core::math::{Bvh, Visit, nearest_on_triangle};
use isograde_core::model::primitive::Triangle;

/// Beyond the rim, triangles count in the mean if they overhang up to this many times as far as the
/// nearest. Across a turn that is not sharp, their planes then all put a point on the same side.
const AVERAGING_REACH: f64 = 1.5;
/// Lengths that differ by less than this share are equal but for rounding.
const TIE: f64 = 1e-9;

/// One smooth stretch.
pub struct Facets {
    faces: Bvh<RimmedFace>,
    /// The outward normal and a point, if it is flat.
    pub plane: Option<(DVec3, DVec3)>,
}

/// A triangle of a stretch.
pub struct RimmedFace {
    pub triangle: Triangle,
    /// Whether the side from each corner to the next lies on the stretch's rim.
    pub sides: [bool; 3],
    /// Whether each corner does.
    pub corners: [bool; 3],
}

impl RimmedFace {
    /// Whether a point of the triangle lies on the rim.
    fn is_on_rim(&self, foot: DVec3) -> bool {
        let corners = self.triangle.corners;
        (0..3).any(|at| {
            let (side, from_corner) = (corners[(at + 1) % 3] - corners[at], foot - corners[at]);
            let slack = TIE * TIE * side.length_squared();
            (self.corners[at] && from_corner.length_squared() <= slack)
                || (self.sides[at]
                    && side.cross(from_corner).length_squared() <= slack * side.length_squared())
        })
    }

    fn depth(&self, p: DVec3) -> f64 {
        self.triangle.normal.dot(self.triangle.corners[0] - p)
    }
}

impl Facets {
    /// It is flat if all its corners are within `rounding` of one plane.
    pub fn new(faces: Vec<RimmedFace>, rounding: f64) -> Self {
        let triangles = || faces.iter().map(|face| &face.triangle);
        let origin = faces[0].triangle.corners[0];
        let normal = triangles().map(|own| own.normal * own.area()).sum::<DVec3>();
        let normal = normal.normalize_or(faces[0].triangle.normal);
        let heights = triangles().flat_map(|own| own.corners).map(|p| normal.dot(p - origin));
        let [low, high] = heights.fold([0f64; 2], |[low, high], own| [low.min(own), high.max(own)]);
        let plane =
            (high - low <= 2.0 * rounding).then(|| (normal, origin + normal * low.midpoint(high)));
        Self { faces: Bvh::new(faces, |face| face.triangle.bounds()), plane }
    }

    /// The stretch's function, which is positive inside the mesh, and its approximate gradient.
    pub fn slope(&self, p: DVec3) -> (f64, DVec3) {
        if let Some((normal, point)) = self.plane {
            return (normal.dot(point - p), -normal);
        }
        let (face, squared) = self.nearest(p);
        let depth = face.depth(p);
        let overhang = squared - depth * depth;
        if overhang <= TIE * squared + (TIE * self.faces.bounds().size().max_element()).powi(2) {
            return (depth, -face.triangle.normal);
        }
        let foot = nearest_on_triangle(face.triangle.corners, p);
        if !face.is_on_rim(foot) {
            let distance = squared.sqrt().copysign(depth);
            return (distance, (p - foot) / distance);
        }
        self.mean_depth(p, squared, (AVERAGING_REACH * AVERAGING_REACH - 1.0) * overhang)
    }

    /// The nearest face and its squared distance. Of those that share the nearest point, it is the
    /// one that `p` lies most squarely before or behind, which tells the side.
    fn nearest(&self, p: DVec3) -> (&RimmedFace, f64) {
        let (mut nearest, mut least) = (&self.faces.items[0], f64::INFINITY);
        self.faces.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => {
                bounds.distance_squared::<f64>(p.into()) <= least * (1.0 + TIE)
            }
            Visit::Item(face) => {
                let reach = least * (1.0 + TIE);
                let squared = face.triangle.nearer_squared::<f64>(p.into(), reach);
                let is_squarer = || face.depth(p).abs() > nearest.depth(p).abs();
                if squared < least * (1.0 - TIE) || (squared < reach && is_squarer()) {
                    (nearest, least) = (face, squared);
                }
                true
            }
        });
        (nearest, least)
    }

    /// The weighted mean over the faces whose squared distance exceeds `least` by under `margin`.
    fn mean_depth(&self, p: DVec3, least: f64, margin: f64) -> (f64, DVec3) {
        let (mut depth, mut normal, mut total) = (0.0, DVec3::ZERO, f64::MIN_POSITIVE);
        let reach = least + margin;
        self.faces.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < reach,
            Visit::Item(face) => {
                let squared = face.triangle.nearer_squared::<f64>(p.into(), reach);
                let weight = ((reach - squared) / margin).powi(2);
                depth += weight * face.depth(p);
                normal += weight * face.triangle.normal;
                total += weight;
                true
            }
        });
        (depth / total, -normal / total)
    }

    /// Whether any triangle is nearer to `p` than `reach`.
    pub fn is_within(&self, p: DVec3, reach: f64) -> bool {
        let squared = reach * reach;
        is_any_within(&self.faces, p, reach, |face| {
            face.triangle.nearer_squared::<f64>(p.into(), squared) < squared
        })
    }
}

/// Whether any item that is near the ball passes `is_within`.
pub fn is_any_within<T>(
    tree: &Bvh<T>,
    center: DVec3,
    radius: f64,
    is_within: impl Fn(&T) -> bool,
) -> bool {
    let mut is_found = false;
    tree.walk(Some(center), |visit| match visit {
        Visit::Node(_, bounds) => {
            !is_found && bounds.distance_squared::<f64>(center.into()) < radius * radius
        }
        Visit::Item(item) => {
            is_found = is_found || is_within(item);
            true
        }
    });
    is_found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A roof with its ridge along x, which ends at the origin.
    fn roof() -> Facets {
        let [end, start] = [DVec3::ZERO, DVec3::NEG_X];
        let [left, right] = [1.0, -1.0].map(|y| DVec3::new(-1.0, y, -0.2));
        let face = |corners| RimmedFace {
            triangle: Triangle::new(corners).unwrap(),
            sides: [false, true, true],
            corners: [true; 3],
        };
        Facets::new([[start, end, left], [end, start, right]].map(face).into(), 1e-6)
    }

    #[test]
    fn a_stretch_carries_on_past_its_rim_without_a_jump() {
        let roof = roof();
        let depth = |y: f64| roof.slope(DVec3::new(0.5, y, 0.1)).0;
        for y in (-1000..1000).map(|step| f64::from(step) / 1000.0) {
            assert!((depth(y + 1e-3) - depth(y)).abs() < 1e-3, "a jump at {y}");
        }
    }

    #[test]
    fn across_from_a_stretch_its_function_is_the_distance() {
        assert!((roof().slope(DVec3::new(-0.7, 0.0, 0.3)).0 + 0.3).abs() < 1e-15);
        assert!(roof().slope(DVec3::new(-2.0, 1.0, -0.2) / 3.0).0.abs() < 1e-15);
    }
}
