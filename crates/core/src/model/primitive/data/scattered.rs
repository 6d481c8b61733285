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

    fn neighbours(&self) -> usize {
        NEIGHBOURS[usize::from(self.is_flat)]
    }

    /// The points of a tree that a fit at `p` needs, in the tree's order.
    fn around<'a>(&self, tree: &'a Bvh<Point>, p: DVec3) -> Vec<&'a Point> {
        let near = nearest(tree, p, self.neighbours() + 1);
        let mut points: Vec<&Point> = near.into_iter().map(|(_, point)| point).collect();
        points.sort_unstable_by_key(|point| std::ptr::from_ref(*point));
        points
    }

    /// The points that a fit anywhere in `hull` may need, in the tree's order. It is `None` if the
    /// box is so wide that they would be many.
    fn candidates(&self, hull: Aabb) -> Option<Vec<&Point>> {
        let near = nearest(&self.tree, hull.center(), self.neighbours() + 1);
        let (farthest, radius) = (near.last()?.0.sqrt(), hull.size().length() / 2.0);
        if radius > farthest {
            return None;
        }
        // No point of the box has its last neighbour farther away than this.
        let reach = (farthest + radius).powi(2) * (1.0 + 1e-9);
        let is_near = |other: Aabb| {
            let gap = (other.min - hull.max).max(hull.min - other.max).max(DVec3::ZERO);
            gap.length_squared() <= reach
        };
        let mut found = Vec::with_capacity(8 * near.len());
        self.tree.walk(None, |visit| match visit {
            Visit::Node(_, bounds) => is_near(*bounds),
            Visit::Item(point) => {
                found.extend(is_near(Aabb::new(point.0, point.0)).then_some(point));
                true
            }
        });
        Some(found)
    }

    /// Fits those of the `candidates` that are nearest to `p`, with positions measured from `p`.
    /// `weight` takes a point's distance as a share of the farthest neighbour's.
    fn fit(&self, candidates: &[&Point], p: DVec3, weight: fn(f64) -> f64) -> LocalPlaneFit {
        // The bits of a positive number rise with it.
        let squared = |point: &&Point| point.0.distance_squared(p).to_bits();
        let mut squares: Vec<u64> = candidates.iter().map(squared).collect();
        let rank = self.neighbours().min(squares.len() - 1);
        let farthest = f64::from_bits(*squares.select_nth_unstable(rank).1);
        let limit = if rank == self.neighbours() { farthest } else { 4.0 * farthest };
        let mut weighed = Vec::with_capacity(rank + 1);
        for (point, value) in candidates {
            let squared = point.distance_squared(p);
            if squared < limit {
                weighed.push((weight((squared / limit).sqrt().max(TOUCHING)), *point - p, *value));
            }
        }
        LocalPlaneFit::of(weighed.iter().copied())
    }

    /// The value at `p`, which must lie in the points' box. `candidates` must include its
    /// neighbours, in the tree's order.
    fn interpolated(&self, candidates: &[&Point], p: DVec3) -> f64 {
        let fit = self.fit(candidates, p, |share| ((1.0 - share) / share).powi(2));
        let (mut rise, mut left) = fit.rise(-fit.center);
        for sample in &self.samples {
            if left == DVec3::ZERO {
                break;
            }
            let (more, rest) =
                self.fit(&self.around(sample, p), p, |share| (1.0 - share).powi(2)).rise(left);
            if more.is_finite() {
                (rise, left) = (rise + more, rest);
            }
        }
        // Neighbours that coincide, or are all equally far, fix no plane.
        let values = [fit.mean + rise + left.dot(self.slope), fit.mean];
        let value = values.into_iter().find(|own| own.is_finite());
        value
            .unwrap_or_else(|| nearest(&self.tree, p, 1)[0].1.1)
            .clamp(self.span.low, self.span.high)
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
                if squared < reach || found.len() < count {
                    found.insert(found.partition_point(|own| own.0 <= squared), (squared, item));
                    found.truncate(count);
                }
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
        let p = p.clamp(own.min, own.max);
        self.interpolated(&self.around(&self.tree, p), p)
    }

    /// Points that lie closer together than their neighbours share one list of candidates.
    fn look_up(&self, points: &[DVec3], is_stepped: bool, out: &mut [f64]) {
        let own = self.tree.bounds();
        let hull = Aabb::around(points.iter().map(|p| p.clamp(own.min, own.max)));
        let shared = (!is_stepped && points.len() > 1).then(|| self.candidates(hull)).flatten();
        for (p, out) in points.iter().zip(out) {
            *out = match &shared {
                Some(candidates) => self.interpolated(candidates, p.clamp(own.min, own.max)),
                None => self.value(*p, is_stepped),
            };
        }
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
    fn points_looked_up_together_get_the_bits_that_each_would_alone() {
        let points = lattice([9, 8, 7], 0.4, |p| p.x.sin() * p.y + p.z);
        let mut random = fastrand::Rng::with_seed(2);
        let mut within = |side: f64| DVec3::from([(); 3].map(|()| side * random.f64()));
        for width in [0.01, 0.5, 1.5, 9.0].repeat(20) {
            let (corner, mut values) = (within(10.0), [0.0; 16]);
            let group = [(); 16].map(|()| corner + within(width));
            points.look_up(&group, false, &mut values);
            assert_eq!(values, group.map(|p| points.value(p, false)));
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
