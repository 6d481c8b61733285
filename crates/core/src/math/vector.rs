//! Three [`Real`]s as a point or direction. Plain constants are `glam` vectors.

use std::ops::{Add, Mul, Sub};

use glam::{DAffine3, DMat3, DVec3};

use super::Real;

/// A vector of any number type. With SIMD lanes, it is one point for each lane.
#[derive(Clone, Copy)]
pub struct V3<R> {
    /// The component along x.
    pub x: R,
    /// The component along y.
    pub y: R,
    /// The component along z.
    pub z: R,
}

impl<R: Real> V3<R> {
    /// From its components. For a fixed vector, see [`V3::constant`].
    #[inline(always)]
    pub fn new(x: R, y: R, z: R) -> Self {
        Self { x, y, z }
    }
    /// `v` in every lane, with zero derivatives. `like` supplies only the number type.
    #[inline(always)]
    pub fn constant(like: R, v: DVec3) -> Self {
        Self::new(like.constant(v.x), like.constant(v.y), like.constant(v.z))
    }
    /// A constant with its own vector in each lane.
    #[inline(always)]
    pub fn per_lane(like: R, vector: impl Fn(usize) -> DVec3) -> Self {
        Self::new(
            like.per_lane(|lane| vector(lane).x),
            like.per_lane(|lane| vector(lane).y),
            like.per_lane(|lane| vector(lane).z),
        )
    }
    /// The way to this point from the nearest one of a box about the origin, with these half sides.
    #[inline(always)]
    pub(crate) fn beyond(self, halves: DVec3) -> Self {
        let x = self.x.clamped(-halves.x, halves.x);
        self - Self::new(
            x,
            self.y.clamped(-halves.y, halves.y),
            self.z.clamped(-halves.z, halves.z),
        )
    }
    /// The plain vector in one lane, without derivatives.
    #[inline(always)]
    pub fn lane(self, index: usize) -> DVec3 {
        DVec3::new(self.x.lane(index), self.y.lane(index), self.z.lane(index))
    }
    /// [`Real::select`] for whole vectors.
    #[inline(always)]
    pub fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self::new(
            R::select(mask, yes.x, no.x),
            R::select(mask, yes.y, no.y),
            R::select(mask, yes.z, no.z),
        )
    }
    /// The magnitude of each component, which mirrors a point into the first octant.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }
    #[inline(always)]
    pub(crate) fn positive_part(self) -> Self {
        Self::new(self.x.at_least(0.0), self.y.at_least(0.0), self.z.at_least(0.0))
    }
    /// The product, component by component.
    #[inline(always)]
    pub fn times(self, other: Self) -> Self {
        Self::new(self.x * other.x, self.y * other.y, self.z * other.z)
    }
    /// The dot product. For a constant operand, [`V3::along`] is cheaper.
    #[inline(always)]
    pub fn dot(self, other: Self) -> R {
        self.x * other.x + self.y * other.y + self.z * other.z
    }
    /// The dot product with a constant.
    #[inline(always)]
    pub fn along(self, direction: DVec3) -> R {
        self.x * direction.x + self.y * direction.y + self.z * direction.z
    }
    /// The sum of the components' squares, which needs no root and is smooth at zero.
    #[inline(always)]
    pub fn length_squared(self) -> R {
        self.x.square() + self.y.square() + self.z.square()
    }
    /// The Euclidean length. Its derivatives at the origin are taken as zero.
    #[inline(always)]
    pub fn length(self) -> R {
        self.length_squared().sqrt()
    }
    /// The distance from the z axis.
    #[inline(always)]
    pub fn radial(self) -> R {
        self.x.hypot(self.y)
    }
    /// The product `matrix · self`, with `self` as a column.
    #[inline(always)]
    pub fn transform(self, matrix: &DMat3) -> Self {
        let rows = matrix.transpose();
        Self::new(self.along(rows.x_axis), self.along(rows.y_axis), self.along(rows.z_axis))
    }
    /// The squared distance to the segment from the origin to `end`.
    #[inline(always)]
    pub fn segment_distance_squared(self, end: DVec3) -> R {
        let scaled = end / end.length_squared().max(f64::MIN_POSITIVE);
        let share = self.along(scaled).clamped(0.0, 1.0);
        (self - Self::constant(share, end) * share).length_squared()
    }
}

macro_rules! componentwise {
    ($($trait:ident $method:ident $other:ty),*) => {$(
        impl<R: Real> $trait<$other> for V3<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $other) -> Self {
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
    )*};
}
componentwise!(Add add V3<R>, Sub sub V3<R>, Add add DVec3, Sub sub DVec3);

impl<R: Real> Mul<R> for V3<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: R) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

impl From<DVec3> for V3<f64> {
    #[inline(always)]
    fn from(v: DVec3) -> Self {
        Self::new(v.x, v.y, v.z)
    }
}

impl From<V3<f64>> for DVec3 {
    #[inline(always)]
    fn from(v: V3<f64>) -> Self {
        Self::new(v.x, v.y, v.z)
    }
}

/// A right-handed frame at `origin` whose z is the unit vector `axis`.
/// For the coordinate axes it cycles x, y and z, so it is exact.
pub fn frame_along(origin: DVec3, axis: DVec3) -> DAffine3 {
    let cycled = DVec3::new(axis.z, axis.x, axis.y);
    let hint = if cycled.dot(axis).abs() < 0.9 { cycled } else { DVec3::X };
    let x = hint.reject_from_normalized(axis).normalize();
    DAffine3::from_cols(x, axis.cross(x), axis, origin)
}

/// An upper bound on how much `matrix` lengthens any vector, exact for rotations and scalings.
pub fn largest_stretch(matrix: &DMat3) -> f64 {
    let row_sum = |gram: DMat3| (gram.abs() * DVec3::ONE).max_element();
    let inner = matrix.transpose() * *matrix;
    let outer = *matrix * matrix.transpose();
    row_sum(inner).min(row_sum(outer)).sqrt()
}

/// The part of a convex polygon where `normal · p ≤ level`, by Sutherland and Hodgman's method. It
/// has no corners if nothing is left.
pub fn clip_polygon(corners: &[DVec3], normal: DVec3, level: f64) -> Vec<DVec3> {
    let mut kept = Vec::with_capacity(corners.len() + 1);
    for (index, &from) in corners.iter().enumerate() {
        let to = corners[(index + 1) % corners.len()];
        let [a, b] = [from, to].map(|p| normal.dot(p) - level);
        if a <= 0.0 {
            kept.push(from);
        }
        if (a <= 0.0) != (b <= 0.0) {
            kept.push(from.lerp(to, a / (a - b)));
        }
    }
    kept
}

/// Points as the rows of an array, without a copy.
pub fn as_rows(points: &[DVec3]) -> ndarray::ArrayView2<'_, f64> {
    ndarray::ArrayView2::from(bytemuck::cast_slice::<DVec3, [f64; 3]>(points))
}

/// The point of a triangle that is nearest to `p`.
pub fn nearest_on_triangle(corners: [DVec3; 3], p: DVec3) -> DVec3 {
    let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]).normalize_or_zero();
    let sides = [0, 1, 2].map(|side| (corners[side], corners[(side + 1) % 3] - corners[side]));
    if sides.iter().all(|(start, way)| way.cross(p - start).dot(normal) > 0.0) {
        return p - normal * normal.dot(p - corners[0]);
    }
    let feet = sides.map(|(start, way)| {
        let share = way.dot(p - start) / way.length_squared().max(f64::MIN_POSITIVE);
        start + way * share.clamp(0.0, 1.0)
    });
    let nearer =
        |a: DVec3, b: DVec3| if b.distance_squared(p) < a.distance_squared(p) { b } else { a };
    nearer(nearer(feet[0], feet[1]), feet[2])
}
