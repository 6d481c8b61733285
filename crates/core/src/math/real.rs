//! The trait that formulas are written against, and its `f64` form.

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// The outcome of comparing two [`Real`]s, lane by lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// Whether the comparison holds, or may hold, anywhere.
    fn any(self) -> bool;
    /// Whether the comparison is sure to hold in every lane.
    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }
    /// Bit `i` tells whether it holds, or may hold, in lane `i`.
    #[inline(always)]
    fn bits(self) -> u16 {
        self.any().into()
    }
}

/// A number, or several side by side. Formulas choose with [`Real::select`] instead of branching.
///
/// Functions over a `Real` are `#[inline(always)]`: SIMD instructions are enabled only inside
/// [`Real::vectorize`] and what is inlined into it.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// What comparisons give: `bool` for a single number.
    type Mask: Mask;
    /// How many numbers lie side by side.
    const LANES: usize = 1;
    /// How many orders of derivative are carried.
    const ORDER: usize = 0;
    /// The relative precision of the underlying floating-point type.
    const EPSILON: f64 = f64::EPSILON;
    /// Far below any length in use, yet safe to divide by.
    const TINY: f64 = 1e-200;

    /// A constant of the same type as `self`, which SIMD types need as proof of CPU support.
    fn constant(self, value: f64) -> Self;
    /// The plain value in one lane, without derivatives. An interval gives its midpoint.
    fn lane(self, index: usize) -> f64;
    /// The greatest of the plain values in all lanes. A NaN may be lost.
    #[inline(always)]
    fn greatest(self) -> f64 {
        self.lane(0)
    }
    /// A constant with its own value in each lane.
    #[inline(always)]
    fn per_lane(self, mut value: impl FnMut(usize) -> f64) -> Self {
        self.constant(value(0))
    }
    /// Marks the derivatives above `order` as unknown, in a type that carries more than two.
    #[inline(always)]
    fn known_to(self, _order: usize) -> Self {
        self
    }
    /// Runs `work` with the CPU features that this type needs.
    #[inline(always)]
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Where `self < other`. Derivatives play no part, and NaN compares as false.
    fn lt(self, other: Self) -> Self::Mask;
    /// Where `self ≤ other`. Derivatives play no part, and NaN compares as false.
    fn le(self, other: Self) -> Self::Mask;
    /// `yes` in the lanes where `mask` holds, and `no` in the others. An interval whose comparison
    /// could go either way covers both.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// Appends the lanes that `mask` picks to the first `count` lanes of `packed`, which needs a
    /// vector to spare. Returns the new count.
    #[inline(always)]
    fn pack(self, mask: Self::Mask, packed: &mut [Self], count: usize) -> usize {
        packed[count] = self;
        count + usize::from(mask.any())
    }
    /// Undoes [`Real::pack`]: replaces the lanes that `mask` picks by those after the first
    /// `count`.
    #[inline(always)]
    fn unpack(&mut self, mask: Self::Mask, packed: &[Self], count: usize) -> usize {
        *self = Self::select(mask, packed[count], *self);
        count + usize::from(mask.any())
    }

    /// The lesser in each lane. A NaN in either operand may be lost.
    fn min(self, other: Self) -> Self;
    /// The greater in each lane. A NaN in either operand may be lost.
    fn max(self, other: Self) -> Self;
    /// The magnitude. Its derivative at zero is taken as 1.
    fn abs(self) -> Self;
    /// Rounds toward −∞. Its derivatives are zero, even at the steps.
    fn floor(self) -> Self;
    /// The square root, which is NaN below zero. Its derivative at zero is taken as zero.
    fn sqrt(self) -> Self;
    /// The sine and the cosine, in that order, of an angle in radians.
    fn sin_cos(self) -> (Self, Self);
    /// The angle of the point (`x`, `self`) from the x axis, from −π to π.
    fn atan2(self, x: Self) -> Self;
    /// e raised to this power.
    fn exp(self) -> Self;
    /// The natural logarithm, which is −∞ at zero and NaN below it.
    fn ln(self) -> Self;
    /// Raises to a power that may vary. For a fixed one, [`Real::powf`] is quicker.
    fn pow(self, exponent: Self) -> Self;

    /// Prefer this to `x * x`: on an interval it knows that the result is not negative.
    #[inline(always)]
    fn square(self) -> Self {
        self * self
    }
    /// Zero in the same type as `self`, whose value is ignored.
    #[inline(always)]
    fn zero(self) -> Self {
        self.constant(0.0)
    }
    /// Where the value is strictly less than a constant.
    #[inline(always)]
    fn below(self, limit: f64) -> Self::Mask {
        self.lt(self.constant(limit))
    }
    /// Where the value is strictly greater than a constant.
    #[inline(always)]
    fn above(self, limit: f64) -> Self::Mask {
        self.constant(limit).lt(self)
    }
    /// The greater of the value and a constant.
    #[inline(always)]
    fn at_least(self, floor: f64) -> Self {
        self.max(self.constant(floor))
    }
    /// The lesser of the value and a constant.
    #[inline(always)]
    fn at_most(self, ceiling: f64) -> Self {
        self.min(self.constant(ceiling))
    }
    /// The nearest value from `floor` to `ceiling`. A NaN may be lost.
    #[inline(always)]
    fn clamped(self, floor: f64, ceiling: f64) -> Self {
        self.at_least(floor).at_most(ceiling)
    }
    /// One over the value, with no guard against zero.
    #[inline(always)]
    fn recip(self) -> Self {
        self.constant(1.0) / self
    }
    /// √(self² + other²), with no guard against overflow, unlike [`f64::hypot`].
    #[inline(always)]
    fn hypot(self, other: Self) -> Self {
        (self.square() + other.square()).sqrt()
    }
    /// Holds where the value is NaN or infinite.
    #[inline(always)]
    fn is_broken(self) -> Self::Mask {
        !self.abs().below(f64::INFINITY)
    }
    /// NaN where `broken` holds.
    #[inline(always)]
    fn unless(self, broken: Self::Mask) -> Self {
        Self::select(broken, self.constant(f64::NAN), self)
    }
    /// Raises to a fixed power. Small whole exponents are multiplied out by repeated squaring,
    /// which keeps the sign of a negative base and is far quicker.
    #[inline(always)]
    fn powf(self, exponent: f64) -> Self {
        if exponent.fract() != 0.0 || exponent.abs() > 64.0 {
            return self.pow(self.constant(exponent));
        }
        let mut remaining = exponent.abs() as u32;
        let mut result = self.constant(1.0);
        let mut factor = self;
        while remaining > 0 {
            if remaining % 2 == 1 {
                result = result * factor;
            }
            factor = factor.square();
            remaining /= 2;
        }
        if exponent < 0.0 { result.recip() } else { result }
    }
}

/// Makes `body` a function of its own for the number types that `is_rare` picks. Inlining every
/// operation into every formula is what makes kernels fast, and also what makes them slow to build.
macro_rules! outlined_if {
    ($is_rare:expr, $body:expr) => {
        if const { $is_rare } { crate::math::real::outlined(|| $body) } else { $body }
    };
}
pub(super) use outlined_if;

#[inline(never)]
pub(crate) fn outlined<T>(body: impl FnOnce() -> T) -> T {
    body()
}

/// The positions of the bits that are set, lowest first.
#[inline(always)]
pub fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then_some(bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(position)
    })
}

impl Mask for bool {
    #[inline(always)]
    fn any(self) -> bool {
        self
    }
}

macro_rules! inherent {
    ($($name:ident($($argument:ident)?) = $method:ident),*) => {$(
        #[inline(always)]
        fn $name(self $(, $argument: Self)?) -> Self {
            f64::$method(self $(, $argument)?)
        }
    )*};
}

impl Real for f64 {
    type Mask = bool;

    inherent!(abs() = abs, floor() = floor, sqrt() = sqrt, exp() = exp, ln() = ln);
    inherent!(atan2(x) = atan2, pow(exponent) = powf);

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn lane(self, _: usize) -> f64 {
        self
    }
    #[inline(always)]
    fn lt(self, other: Self) -> bool {
        self < other
    }
    #[inline(always)]
    fn le(self, other: Self) -> bool {
        self <= other
    }
    #[inline(always)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        if self > other { self } else { other }
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        f64::sin_cos(self)
    }
}
