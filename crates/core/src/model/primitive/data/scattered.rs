//! Values at scattered points, interpolated by moving least squares.
//!
//! A plane is fitted to the nearest points, with Franke and Little's weights: endless at a point
//! itself, and zero at the first point that is left out. So the field is continuous, passes through
//! the values, and follows a linear field. It is kept within the range of the values.
//!
//! Where points lie in layers or along lines, the nearest may all be of one, and tell nothing of
//! the slope toward the next. That part of the slope is left to ever sparser samples of the points,
//! whose nearest reach further.

use glam::{DMat3, DVec3};

use super::{Irregular, endless_if, rounding_of, span};
use crate::math::{Aabb, Bvh, Interval, Visit, outer};

/// In 3D and in 2D: enough to surround any point of a regular grid on all sides.
const NEIGHBOURS: [usize; 2] = [24, 12];
/// A fit is trusted within two standard deviations of its points from their mean; this is the
/// square.
const MOST_LEVERAGE: f64 = 4.0;
/// Keeps the spread of points in one plane invertible, as a share of its trace.
const FLOOR: f64 = 1e-10;
/// No slope is fitted across all the points if they spread less than 0.3% as far one way as
/// another.
const DAMPING: f64 = 1e-5;
/// Each sample keeps one in so many points of the one before.
const THINNING: f64 = 3.0;
/// Stands for a distance of zero, as a share of the farthest neighbour's.
const TOUCHING: f64 = 1e-30;

type Point = (DVec3, f64);

/// Values at scattered points, as a continuous field that passes through them.
pub struct PointField {
    tree: Bvh<Point>,
    /// Ever sparser samples of the points.
    samples: Vec<Bvh<Point>>,
    /// That of the plane through all the points.
    slope: DVec3,
    is_flat: bool,
    span: Interval,
}

/// The weighted means and covariances of some points.
struct LocalPlaneFit {
    /// A weighted least-squares fit of a linear function to values at points, held as their
    /// moments.
    center: DVec3,
    mean: f64,
    /// The covariance of the positions.
    spread: DMat3,
    /// The covariance of position with value.
    trend: DVec3,
}

impl LocalPlaneFit {
    fn of(points: impl Iterator<Item = (f64, DVec3, f64)> + Clone) -> Self {
        let (mut total, mut center, mut mean) = (0.0, DVec3::ZERO, 0.0);
        for (weight, arm, value) in points.clone() {
            (total, center, mean) = (total + weight, center + arm * weight, mean + value * weight);
        }
        (center, mean) = (center / total, mean / total);
        let (mut spread, mut trend) = (DMat3::ZERO, DVec3::ZERO);
        for (weight, arm, value) in points {
            spread += outer(arm - center) * (weight / total);
            trend += (arm - center) * (weight / total * (value - mean));
        }
        Self { center, mean, spread, trend }
    }

    /// Solves with the spread, after `damping` is added to it in every direction.
    fn solve(&self, damping: f64, right: DVec3) -> DVec3 {
        let scale = self.spread.diagonal().element_sum() + damping;
        ((self.spread + DMat3::IDENTITY * damping) / scale).inverse() * (right / scale)
    }

    /// The change in value along `way`, and the part of `way` that is left for a wider fit.
    ///
    /// Where `way` reaches far beyond the points' spread, the slope along it is unreliable. The fit
    /// is then damped as in ridge regression, and what the damping leaves out is returned.
    fn rise(&self, way: DVec3) -> (f64, DVec3) {
        let floor = FLOOR * self.spread.diagonal().element_sum().max(way.length_squared());
        let leverage = way.dot(self.solve(floor, way));
        let distrust = (1.0 - MOST_LEVERAGE / leverage).max(0.0);
        let damping = distrust * way.length_squared() / MOST_LEVERAGE;
        let solved = self.solve(floor + damping, way);
        (solved.dot(self.trend), solved * damping)
    }

    /// The gradient by iterated Tikhonov regularization, in which each round removes most of the
    /// damping's bias. It is zero if the points all coincide.
    fn damped_slope(&self) -> DVec3 {
        let damping = DAMPING * self.spread.diagonal().element_sum();
        let round = |slope: DVec3| self.solve(damping, self.trend + slope * damping);
        let slope = round(round(round(DVec3::ZERO)));
        if slope.is_finite() { slope } else { DVec3::ZERO }
    }
}

impl PointField {
    /// From positions with their values, of which there must be at least one. If all have the same
    /// z, the field is the same at every z.
    pub fn new(mut points: Vec<Point>) -> Self {
        /// Its multiples pick evenly from any run of rows, and from any stride through them.
        const GOLDEN: f64 = 0.618_033_988_749_894_9;
        // The samples are not to depend on the order of a file's rows.
        points.sort_by_key(|(p, _)| p.to_array().map(f64::to_bits));
        let tree_of = |points| Bvh::new(points, |(p, _): &Point| Aabb::new(*p, *p));
        let span = span(points.iter().map(|(_, value)| *value));
        let slope =
            LocalPlaneFit::of(points.iter().map(|(p, value)| (1.0, *p, *value))).damped_slope();
        let sample = |level: i32| {
            let rows = points.iter().enumerate();
            let kept =
                rows.filter(|(row, _)| (*row as f64 * GOLDEN).fract() < THINNING.powi(-level));
            kept.map(|(_, point)| *point).collect::<Vec<Point>>()
        };
        let samples = (1..).map(sample).take_while(|kept| kept.len() > NEIGHBOURS[0]);
        let samples = samples.map(tree_of).collect();
        let tree = tree_of(points);
        Self { is_flat: tree.bounds().size().z == 0.0, tree, samples, slope, span }
    }

    /// Fits the points nearest to `p`, with positions measured from `p`. `weight` takes a point's
    /// distance as a share of the farthest neighbour's.
    fn fit(&self, tree: &Bvh<Point>, p: DVec3, weight: fn(f64) -> f64) -> LocalPlaneFit {
        let count = NEIGHBOURS[usize::from(self.is_flat)];
        let near = nearest(tree, p, count + 1);
        let farthest = near[near.len() - 1].0.sqrt();
        let reach = if near.len() > count { farthest } else { 2.0 * farthest };
        LocalPlaneFit::of(near.iter().map(|(squared, (point, value))| {
            (weight((squared.sqrt() / reach).max(TOUCHING)), *point - p, *value)
        }))
    }

    fn interpolated(&self, p: DVec3) -> f64 {
        let fit = self.fit(&self.tree, p, |share| ((1.0 - share) / share).powi(2));
        let (mut rise, mut left) = fit.rise(-fit.center);
        for sample in &self.samples {
            if left == DVec3::ZERO {
                break;
            }
            let (more, rest) = self.fit(sample, p, |share| (1.0 - share).powi(2)).rise(left);
            if more.is_finite() {
                (rise, left) = (rise + more, rest);
            }
        }
        // Neighbours that coincide, or are all equally far, fix no plane.
        let values = [fit.mean + rise + left.dot(self.slope), fit.mean];
        let value = values.into_iter().find(|own| own.is_finite());
        value.unwrap_or_else(|| nearest(&self.tree, p, 1)[0].1.1)
    }
}

/// Up to `count`, nearest first, each with its squared distance.
fn nearest(tree: &Bvh<Point>, p: DVec3, count: usize) -> Vec<(f64, &Point)> {
    let mut found: Vec<(f64, _)> = Vec::with_capacity(count + 1);
    tree.walk(Some(p), |visit| {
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

impl Irregular for PointField {
    fn bounds(&self) -> Aabb {
        endless_if(self.is_flat, self.tree.bounds())
    }

    fn count(&self) -> usize {
        self.tree.items.len()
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
            let p = if self.is_flat { p.with_z(own.min.z) } else { p };
            return nearest(&self.tree, p, 1)[0].1.1;
        }
        self.interpolated(p.clamp(own.min, own.max)).clamp(self.span.low, self.span.high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Points over a cube of side 10, with so many steps along each axis.
    fn lattice(steps: [u32; 3], turn: f64, field: impl Fn(DVec3) -> f64) -> PointField {
        let along = |axis: usize| {
            (0..=steps[axis]).map(move |at| 10.0 * f64::from(at) / f64::from(steps[axis]))
        };
        let rows = along(0).flat_map(|x| along(1).map(move |y| (x, y)));
        let points =
            rows.flat_map(|(x, y)| along(2).map(move |z| DVec3::new(x, y, z).rotate_x(turn)));
        PointField::new(points.map(|p| (p, field(p))).collect())
    }

    #[test]
    fn layers_and_lines_give_a_linear_field_back() {
        let field = |p: DVec3| p.dot(DVec3::new(1.0, -2.0, 3.0));
        let mut random = fastrand::Rng::with_seed(1);
        for steps in [[40, 40, 2], [100, 100, 1], [2, 500, 3], [1, 1, 2000], [5, 5, 5]] {
            for turn in [0.0, 0.7] {
                let points = lattice(steps, turn, field);
                for _ in 0..200 {
                    let p = DVec3::from([(); 3].map(|()| 10.0 * random.f64())).rotate_x(turn);
                    let found = points.value(p, false);
                    assert!((found - field(p)).abs() < 1e-3, "{found} at {p} for {steps:?}");
                }
            }
        }
    }

    #[test]
    fn a_curved_field_runs_from_one_layer_to_the_next_without_a_jump() {
        let points = lattice([60, 60, 4], 0.0, |p| p.z * p.z);
        let at = |step: u32| points.value(DVec3::new(4.9, 5.3, f64::from(step) / 1000.0), false);
        for step in 0..10_000 {
            assert!((at(step + 1) - at(step)).abs() < 0.2, "a jump at step {step}");
            // Straight lines between the layers are out by up to 2.5² / 4.
            let error = at(step) - (f64::from(step) / 1000.0).powi(2);
            assert!(error.abs() < 2.5, "out by {error} at step {step}");
        }
    }
}
