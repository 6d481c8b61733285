//! Axis-aligned boxes, which may be empty or endless.

use glam::{DAffine3, DVec3};

use super::{Real, V3};

/// An axis-aligned bounding box, including its faces. It is empty if `min` exceeds `max` on any
/// axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb {
    /// The lowest corner. A coordinate is −∞ where the box has no end.
    pub min: DVec3,
    /// The highest corner. A coordinate is +∞ where the box has no end.
    pub max: DVec3,
}

impl Aabb {
    /// Holds no point, and leaves any box unchanged in [`Aabb::hull`].
    pub const EMPTY: Self = Self::new(DVec3::INFINITY, DVec3::NEG_INFINITY);
    /// All of space.
    pub const ALL: Self = Self::new(DVec3::NEG_INFINITY, DVec3::INFINITY);

    /// The corners are not sorted, so reversed ones give an empty box.
    pub const fn new(min: DVec3, max: DVec3) -> Self {
        Self { min, max }
    }

    /// The smallest box that holds the points, which is empty if there are none.
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        let boxes = points.into_iter().map(|p| Self::new(p, p));
        boxes.fold(Self::EMPTY, Self::hull)
    }

    /// The box, after `placement`, of a set that reaches `support(d)` along each direction `d`.
    pub fn of_support(placement: &DAffine3, support: impl Fn(DVec3) -> f64) -> Self {
        let reach = |axis: usize, sign: f64| {
            let row = placement.matrix3.row(axis);
            // A quarter turn leaves rounding errors, which would make an endless axis look tilted.
            let significant = row.abs().cmpgt(DVec3::splat(1e-14 * row.length()));
            sign * support(DVec3::select(significant, row, DVec3::ZERO) * sign)
        };
        let corner = |sign| DVec3::from([0, 1, 2].map(|axis| reach(axis, sign)));
        Self::new(placement.translation + corner(-1.0), placement.translation + corner(1.0))
    }

    /// The support function: the largest value of `direction · p` in the box. An endless axis adds
    /// nothing if `direction` is perpendicular to it.
    pub fn support(&self, direction: DVec3) -> f64 {
        let corner = DVec3::select(direction.cmpgt(DVec3::ZERO), self.max, self.min);
        DVec3::select(direction.cmpeq(DVec3::ZERO), DVec3::ZERO, corner * direction).element_sum()
    }

    /// The smallest axis-aligned box that holds this one after an affine map.
    pub fn placed(&self, placement: &DAffine3) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        Self::of_support(placement, |direction| self.support(direction))
    }

    /// The smallest box that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// The intersection, which is [`Aabb::EMPTY`] if the boxes are apart.
    pub fn overlap(self, other: Self) -> Self {
        let overlap = Self::new(self.min.max(other.min), self.max.min(other.max));
        if overlap.is_empty() { Self::EMPTY } else { overlap }
    }

    /// Moves both faces on each axis outward by that axis's `margin`.
    pub fn grown(self, margin: DVec3) -> Self {
        Self::new(self.min - margin, self.max + margin)
    }

    /// Whether it holds no point. A flat box, or a single point, is not empty.
    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    /// Whether both corners are finite, which is false for [`Aabb::EMPTY`] too.
    pub fn is_finite(&self) -> bool {
        self.min.is_finite() && self.max.is_finite()
    }

    /// Whether the boxes share a point, even if only on their faces.
    #[inline(always)]
    pub fn touches(&self, other: &Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    /// Whether `p` lies inside or on a face.
    pub fn contains(&self, p: DVec3) -> bool {
        self.min.cmple(p).all() && p.cmple(self.max).all()
    }

    /// The lengths of the sides. For an empty box, at least one is negative.
    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    /// The lower and the upper half, cut across the longest side.
    pub fn halves(&self) -> [Self; 2] {
        let axis = self.size().max_position();
        let (mut lower, mut upper) = (*self, *self);
        (lower.max[axis], upper.min[axis]) = (self.center()[axis], self.center()[axis]);
        [lower, upper]
    }

    /// The point midway between the corners, which is not finite if the box is endless.
    pub fn center(&self) -> DVec3 {
        self.min.midpoint(self.max)
    }

    /// One of the eight corners. Bits 0, 1 and 2 of `index` pick the upper end in x, y and z.
    pub fn corner(&self, index: usize) -> DVec3 {
        let upper = glam::BVec3::new(index & 1 != 0, index & 2 != 0, index & 4 != 0);
        DVec3::select(upper, self.max, self.min)
    }

    /// All eight corners, numbered as in [`Aabb::corner`].
    pub fn corners(&self) -> [DVec3; 8] {
        std::array::from_fn(|index| self.corner(index))
    }

    /// The squared distance from `p` to the box, which is zero inside it.
    #[inline(always)]
    pub fn distance_squared<R: Real>(&self, p: V3<R>) -> R {
        let below = V3::constant(p.x, self.min) - p;
        let above = p - self.max;
        let excess = V3::new(below.x.max(above.x), below.y.max(above.y), below.z.max(above.z));
        excess.positive_part().length_squared()
    }
}
