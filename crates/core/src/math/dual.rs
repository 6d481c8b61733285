//! Forward automatic differentiation. `Dual<Dual<f64>>` carries second derivatives.
//!
//! Where a formula has no derivative, such as a square root at zero, a finite one is chosen.
//! Nested duals are never SIMD, so their operations are not inlined.

use std::ops::{Add, Div, Mul, Neg, Sub};

use glam::{DMat3, DVec3};

use super::real::outlined_if;
use super::{Real, V3};

/// A dual number: a value with its derivatives with respect to three variables.
#[derive(Clone, Copy)]
pub struct Dual<T> {
    /// What the same formula would give without derivatives.
    pub value: T,
    /// The gradient of `value` with respect to the point given to [`Dual::variables`].
    pub slope: V3<T>,
}

impl<T: Real> Dual<T> {
    /// The point `p` as three independent variables.
    #[inline(always)]
    pub fn variables(p: V3<T>) -> V3<Self> {
        V3::new(
            Self::new(p.x, V3::constant(p.x, DVec3::X)),
            Self::new(p.y, V3::constant(p.x, DVec3::Y)),
            Self::new(p.z, V3::constant(p.x, DVec3::Z)),
        )
    }

    /// Pairs a value with a gradient that is already known.
    #[inline(always)]
    pub fn new(value: T, slope: V3<T>) -> Self {
        Self { value, slope }
    }

    /// A constant, whose gradient is zero.
    #[inline(always)]
    fn fixed(value: T) -> Self {
        outlined_if!(T::ORDER > 0, Self::new(value, V3::constant(value, DVec3::ZERO)))
    }

    /// The chain rule, for a function that has this `value` and `derivative` at `self`.
    #[inline(always)]
    fn chain(self, value: T, derivative: T) -> Self {
        outlined_if!(T::ORDER > 0, Self::new(value, self.slope * derivative))
    }
}

/// `1 / divisor`, or zero where that would be too large to use.
#[inline(always)]
fn finite_recip<T: Real>(divisor: T) -> T {
    let usable = divisor.abs().above(T::TINY.sqrt());
    T::select(usable, divisor.recip(), divisor.zero())
}

impl<T: Real> Add for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            Self::new(self.value + other.value, self.slope + other.slope)
        })
    }
}

impl<T: Real> Sub for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            Self::new(self.value - other.value, self.slope - other.slope)
        })
    }
}

impl<T: Real> Mul for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let slope = self.slope * other.value + other.slope * self.value;
            Self::new(self.value * other.value, slope)
        })
    }
}

impl<T: Real> Div for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let value = self.value / other.value;
            Self::new(value, (self.slope - other.slope * value) * other.value.recip())
        })
    }
}

impl<T: Real> Neg for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl<T: Real> Add<f64> for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self::new(self.value + other, self.slope)
    }
}

impl<T: Real> Sub<f64> for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: f64) -> Self {
        Self::new(self.value - other, self.slope)
    }
}

impl<T: Real> Mul<f64> for Dual<T> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        self.chain(self.value * other, self.value.constant(other))
    }
}

impl<T: Real> Real for Dual<T> {
    type Mask = T::Mask;
    const LANES: usize = T::LANES;
    const ORDER: usize = T::ORDER + 1;
    const EPSILON: f64 = T::EPSILON;
    const TINY: f64 = T::TINY;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        Self::fixed(self.value.constant(value))
    }
    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.value.lane(index)
    }
    #[inline(always)]
    fn per_lane(self, value: impl FnMut(usize) -> f64) -> Self {
        Self::fixed(self.value.per_lane(value))
    }
    #[inline(always)]
    fn vectorize<U>(self, work: impl FnOnce() -> U) -> U {
        self.value.vectorize(work)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> T::Mask {
        self.value.lt(other.value)
    }
    #[inline(always)]
    fn le(self, other: Self) -> T::Mask {
        self.value.le(other.value)
    }
    #[inline(always)]
    fn select(mask: T::Mask, yes: Self, no: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let value = T::select(mask, yes.value, no.value);
            Self::new(value, V3::select(mask, yes.slope, no.slope))
        })
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let slope = V3::select(self.le(other), self.slope, other.slope);
            Self::new(self.value.min(other.value), slope)
        })
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let slope = V3::select(other.le(self), self.slope, other.slope);
            Self::new(self.value.max(other.value), slope)
        })
    }
    #[inline(always)]
    fn abs(self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let one = self.value.constant(1.0);
            self.chain(self.value.abs(), T::select(self.below(0.0), -one, one))
        })
    }
    #[inline(always)]
    fn floor(self) -> Self {
        Self::fixed(self.value.floor())
    }
    #[inline(always)]
    fn unless(self, broken: T::Mask) -> Self {
        Self::new(self.value.unless(broken), self.slope)
    }
    #[inline(always)]
    fn square(self) -> Self {
        outlined_if!(T::ORDER > 0, self.chain(self.value.square(), self.value * 2.0))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let root = self.value.sqrt();
            self.chain(root, finite_recip(root) * 0.5)
        })
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        outlined_if!(T::ORDER > 0, {
            let (sine, cosine) = self.value.sin_cos();
            (self.chain(sine, cosine), self.chain(cosine, -sine))
        })
    }
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let inverse = finite_recip(self.value.hypot(x.value));
            let slope = (self.slope * x.value - x.slope * self.value) * inverse.square();
            Self::new(self.value.atan2(x.value), slope)
        })
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), finite_recip(self.value))
    }
    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        outlined_if!(T::ORDER > 0, {
            let value = self.value.pow(exponent.value);
            let by_base = value * exponent.value * finite_recip(self.value);
            let by_exponent = value * self.value.abs().at_least(T::TINY).ln();
            Self::new(value, self.slope * by_base + exponent.slope * by_exponent)
        })
    }
}

/// A value with its derivatives at a point. It carries them out of an iterative `f64` solver,
/// which cannot be differentiated step by step.
#[derive(Clone, Copy)]
pub struct Jet {
    /// The function itself at the point.
    pub value: f64,
    /// Its first derivatives along x, y and z.
    pub gradient: DVec3,
    /// The symmetric matrix of its second derivatives.
    pub hessian: DMat3,
}

impl Jet {
    /// A jet whose second derivatives are zero.
    pub fn flat(value: f64, gradient: DVec3) -> Self {
        let hessian = DMat3::ZERO;
        Self { value, gradient, hessian }
    }

    /// The point `p` as variables that carry two orders of derivative. A formula's result on them
    /// converts into a `Jet`.
    pub fn variables(p: DVec3) -> V3<Dual<Dual<f64>>> {
        Dual::variables(Dual::variables(p.into()))
    }

    /// Applies `solve` to each lane of `p`. If `R` carries derivatives, it must have one lane, and
    /// they come from the jet's second-order Taylor expansion. Those of higher order are unknown.
    #[inline(always)]
    pub fn lift<R: Real>(p: V3<R>, mut solve: impl FnMut(DVec3) -> Jet) -> R {
        if R::ORDER == 0 {
            return p.x.per_lane(|i| solve(p.lane(i)).value);
        }
        debug_assert_eq!(R::LANES, 1);
        let jet = solve(p.lane(0));
        let step = p - p.lane(0);
        let curved = step.dot(step.transform(&jet.hessian)) * 0.5;
        (step.along(jet.gradient) + curved + jet.value).known_to(2)
    }

    /// A Hessian by central differences of a gradient.
    pub fn differenced(p: DVec3, step: f64, mut gradient: impl FnMut(DVec3) -> DVec3) -> DMat3 {
        let [x, y, z] = DVec3::AXES
            .map(|axis| (gradient(p + axis * step) - gradient(p - axis * step)) / (2.0 * step));
        let hessian = DMat3::from_cols(x, y, z);
        (hessian + hessian.transpose()) * 0.5
    }
}

impl From<Dual<Dual<f64>>> for Jet {
    fn from(number: Dual<Dual<f64>>) -> Self {
        let V3 { x, y, z } = number.slope;
        Self {
            value: number.value.value,
            gradient: number.value.slope.into(),
            hessian: DMat3::from_cols(x.slope.into(), y.slope.into(), z.slope.into()),
        }
    }
}
