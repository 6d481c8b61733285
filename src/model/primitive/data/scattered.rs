//! Values at scattered points, interpolated by moving least squares.
//!
//! A plane is fitted to the nearest points, with Franke and Little's weights: endless at a point
//! itself, and zero at the first point that is left out. So the field is continuous, passes through
//! the values, and follows a linear field. It is kept within the range of the values.

use glam::{DMat3, DVec3};

use super::{Irregular, endless_if, rounding_of, span};
use crate::math::{Aabb, Bvh, Interval, Visit, outer};

/// In 3D and in 2D: enough to surround any point of a regular grid on all sides.
const NEIGHBOURS: [usize; 2] = [24, 12];
/// No slope is fitted across neighbours that spread less than 0.3% as far one way as another.
const DAMPING: f64 = 1e-5;
/// Stands for a distance of zero, as a share of the farthest neighbour's.
const TOUCHING: f64 = 1e-30;

pub struct PointField {
    tree: Bvh<(DVec3, f64)>,
    is_flat: bool,
    span: Interval,
}

impl PointField {
    /// There must be a point. Those that all have one z stand for every z.
    pub fn new(points: Vec<(DVec3, f64)>) -> Self {
        let span = span(points.iter().map(|(_, value)| *value));
        let tree = Bvh::new(points, |(p, _)| Aabb::new(*p, *p));
        Self { is_flat: tree.bounds().size().z == 0.0, tree, span }
    }

    /// Up to `count`, nearest first, each with its squared distance.
    fn nearest(&self, p: DVec3, count: usize) -> Vec<(f64, &(DVec3, f64))> {
        let mut found: Vec<(f64, _)> = Vec::with_capacity(count + 1);
        self.tree.walk(Some(p), |visit| {
            let reach = found.get(count - 1).map_or(f64::INFINITY, |(squared, _)| *squared);
            match visit {
                Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < reach,
                Visit::Item(item) => {
                    let squared = item.0.distance_squared(p);
                    found.insert(found.partition_point(|own| own.0 <= squared), (squared, item));
                    found.truncate(count);
                    true
                }
            }
        });
        found
    }
}

impl Irregular for PointField {
    fn bounds(&self) -> Aabb {
        endless_if(self.is_flat, self.tree.bounds())
    }

    fn values(&self) -> Interval {
        self.span
    }

    fn holds(&self, p: DVec3) -> bool {
        self.bounds().grown(DVec3::splat(rounding_of(self.tree.bounds()))).contains(p)
    }

    fn value(&self, p: DVec3, is_stepped: bool) -> f64 {
        let own = self.tree.bounds();
        if is_stepped {
            return self.nearest(if self.is_flat { p.with_z(own.min.z) } else { p }, 1)[0].1.1;
        }
        let (p, count) = (p.clamp(own.min, own.max), NEIGHBOURS[usize::from(self.is_flat)]);
        let near = self.nearest(p, count + 1);
        let farthest = near[near.len() - 1].0.sqrt();
        let reach = if near.len() > count { farthest } else { 2.0 * farthest };
        let weighted = near.iter().map(|(squared, (point, value))| {
            let share = (squared.sqrt() / reach).max(TOUCHING);
            (((1.0 - share) / share).powi(2), (*point - p) / reach, *value)
        });
        let (mut total, mut center, mut mean) = (0.0, DVec3::ZERO, 0.0);
        for (weight, arm, value) in weighted.clone() {
            (total, center, mean) = (total + weight, center + arm * weight, mean + value * weight);
        }
        (center, mean) = (center / total, mean / total);
        let (mut spread, mut trend) = (DMat3::ZERO, DVec3::ZERO);
        for (weight, arm, value) in weighted {
            spread += outer(arm - center) * weight;
            trend += (arm - center) * (weight * (value - mean));
        }
        let damping = DMat3::IDENTITY * (DAMPING * spread.diagonal().element_sum());
        let fitted = mean - ((spread + damping).inverse() * trend).dot(center);
        // Neighbours that coincide, or are all equally far, fix no plane.
        let value = [fitted, mean].into_iter().find(|own| own.is_finite()).unwrap_or(near[0].1.1);
        value.clamp(self.span.low, self.span.high)
    }
}
