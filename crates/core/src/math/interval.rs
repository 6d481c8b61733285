//! Interval arithmetic, for fields with no known bound on their slope.
//!
//! In double precision rounding is not directed: callers widen the boxes they ask about instead.
//! With SIMD lanes as its ends, an interval is sixteen ranges, and each result is rounded outward.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use glam::DVec3;

use super::real::outlined_if;
use super::{Mask, Real, V3};

/// Bounds on the relative error of a result in SIMD lanes: of arithmetic, and of a series.
const ARITHMETIC_ERROR: f64 = 3e-7;
const SERIES_ERROR: f64 = 3e-5;
/// In SIMD lanes, a product or a power below this may have lost all its digits.
const UNDERFLOW: f64 = 1e-30;

/// A closed range that is sure, up to rounding, to hold some unknown value.
#[derive(Clone, Copy, Debug)]
pub struct Interval<R = f64> {
    /// The lower end, which may be −∞.
    pub low: R,
    /// The upper end, which may be +∞.
    pub high: R,
}

/// A comparison of intervals, which may go either way.
#[derive(Clone, Copy)]
pub struct IntervalMask<M> {
    can_hold: M,
    can_fail: M,
}

/// Makes `body` a function of its own for SIMD lanes, where one copy must serve all formulas.
macro_rules! shared {
    ($like:expr, $body:expr) => {
        outlined_if!(
            R::LANES > 1,
            $like.vectorize(
                #[inline(always)]
                || $body
            )
        )
    };
}

impl Interval {
    /// Stands for anything, NaN included.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Gives [`Interval::ALL`] if the ends are reversed or either is NaN.
    pub fn new(low: f64, high: f64) -> Self {
        Self::between(low, high)
    }

    /// The values within `radius` of `center`.
    pub fn around(center: f64, radius: f64) -> Self {
        Self::new(center - radius, center + radius)
    }

    /// The cube that holds a ball.
    pub fn cube(center: DVec3, radius: f64) -> V3<Self> {
        Self::cubes(center.into(), radius)
    }
}

impl<R: Real> Interval<R> {
    /// Is endless where the ends are reversed or either is NaN.
    #[inline(always)]
    pub fn between(low: R, high: R) -> Self {
        Self { low, high }.only_where(low.le(high))
    }

    /// The cubes that hold some balls.
    #[inline(always)]
    pub fn cubes(centers: V3<R>, radii: R) -> V3<Self> {
        V3::new(
            Self::between(centers.x - radii, centers.x + radii),
            Self::between(centers.y - radii, centers.y + radii),
            Self::between(centers.z - radii, centers.z + radii),
        )
    }

    /// Forgets the magnitude: all positive numbers if this interval is positive, all negative ones
    /// if it is negative, and otherwise everything.
    #[inline(always)]
    pub fn sign_only(self) -> Self {
        let least = self.low.constant(f32::MIN_POSITIVE.into());
        let endless = self.low.constant(f64::INFINITY);
        Self {
            low: R::select(self.low.above(0.0), least, -endless),
            high: R::select(self.high.below(0.0), -least, endless),
        }
    }

    /// Becomes endless in the other lanes.
    #[inline(always)]
    fn only_where(self, holds: R::Mask) -> Self {
        let endless = self.low.constant(f64::INFINITY);
        Self {
            low: R::select(holds, self.low, -endless),
            high: R::select(holds, self.high, endless),
        }
    }

    /// The range between two results that have this relative `error` in SIMD lanes.
    #[inline(always)]
    fn rounded(low: R, high: R, error: f64) -> Self {
        if const { R::LANES == 1 } {
            return Self::between(low, high);
        }
        Self::between(low - low.abs() * error, high + high.abs() * error)
    }

    /// Allows for a result in SIMD lanes that was too small to hold. It stays at or above zero
    /// where it `is_positive`.
    #[inline(always)]
    fn despite_underflow(self, is_positive: R::Mask) -> Self {
        if const { R::LANES == 1 } {
            return self;
        }
        let (low, stays) = (self.low - UNDERFLOW, is_positive & !self.low.below(0.0));
        Self { low: R::select(stays, low.at_least(0.0), low), high: self.high + UNDERFLOW }
    }

    /// The image under a function whose extremes lie at the ends of its two arguments' ranges.
    #[inline(always)]
    fn corners(self, other: Self, error: f64, function: impl Fn(R, R) -> R) -> Self {
        let endless = self.low.constant(f64::INFINITY);
        let (mut low, mut high, mut is_known) = (endless, -endless, endless.le(endless));
        for first in [self.low, self.high] {
            for second in [other.low, other.high] {
                let value = function(first, second);
                (low, high) = (low.min(value), high.max(value));
                is_known = is_known & value.le(value);
            }
        }
        let is_positive = !self.low.min(other.low).below(0.0);
        Self::rounded(low, high, error).despite_underflow(is_positive).only_where(is_known)
    }

    #[inline(always)]
    fn holds_zero(self) -> R::Mask {
        !self.low.above(0.0) & !self.high.below(0.0)
    }

    /// Whether it holds `phase`, give or take whole turns.
    #[inline(always)]
    fn reaches(self, phase: f64) -> R::Mask {
        let turns = -((-self.low + phase) * (1.0 / TAU)).floor();
        (turns * TAU + phase).le(self.high)
    }

    /// A wave of period 2π that peaks at `peak`, given its values at the two ends.
    #[inline(always)]
    fn wave(self, peak: f64, ends: [R; 2]) -> Self {
        let (mut low, mut high) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        if const { R::LANES > 1 } {
            let error = (self.low.abs().max(self.high.abs()) + 4.0) * ARITHMETIC_ERROR;
            (low, high) = ((low - error).at_least(-1.0), (high + error).at_most(1.0));
        }
        let one = low.constant(1.0);
        Self::between(
            R::select(self.reaches(peak + PI), -one, low),
            R::select(self.reaches(peak), one, high),
        )
    }
}

impl<R: Real> Add for Interval<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        shared!(self, Self::rounded(self.low + other.low, self.high + other.high, ARITHMETIC_ERROR))
    }
}

impl<R: Real> Sub for Interval<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<R: Real> Mul for Interval<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        shared!(
            self,
            self.corners(
                other,
                ARITHMETIC_ERROR,
                #[inline(always)]
                |a, b| a * b
            )
        )
    }
}

impl<R: Real> Div for Interval<R> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        shared!(self, {
            let ratio = self.corners(
                other,
                ARITHMETIC_ERROR,
                #[inline(always)]
                |a, b| a / b,
            );
            ratio.only_where(!other.holds_zero())
        })
    }
}

impl<R: Real> Neg for Interval<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

macro_rules! with_constant {
    ($($trait:ident $method:ident),*) => {$(
        impl<R: Real> $trait<f64> for Interval<R> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul);

impl<M: Mask> BitAnd for IntervalMask<M> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self { can_hold: self.can_hold & other.can_hold, can_fail: self.can_fail | other.can_fail }
    }
}

impl<M: Mask> BitOr for IntervalMask<M> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl<M: Mask> Not for IntervalMask<M> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self { can_hold: self.can_fail, can_fail: self.can_hold }
    }
}

impl<M: Mask> Mask for IntervalMask<M> {
    #[inline(always)]
    fn any(self) -> bool {
        self.can_hold.any()
    }
}

impl<R: Real> Real for Interval<R> {
    type Mask = IntervalMask<R::Mask>;
    const EPSILON: f64 = R::EPSILON;
    const TINY: f64 = R::TINY;

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        let is_lost = R::LANES > 1 && value != 0.0 && value.abs() < UNDERFLOW;
        let (low, high) = if is_lost { (-UNDERFLOW, UNDERFLOW) } else { (value, value) };
        let (low, high) = (self.low.constant(low), self.low.constant(high));
        shared!(self, Self::rounded(low, high, ARITHMETIC_ERROR))
    }
    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.low.lane(index).midpoint(self.high.lane(index))
    }
    #[inline(always)]
    fn vectorize<T>(self, work: impl FnOnce() -> T) -> T {
        self.low.vectorize(work)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Self::Mask {
        IntervalMask { can_hold: self.low.lt(other.high), can_fail: other.low.le(self.high) }
    }
    #[inline(always)]
    fn le(self, other: Self) -> Self::Mask {
        !other.lt(self)
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        let endless = yes.low.constant(f64::INFINITY);
        let IntervalMask { can_hold, can_fail } = mask;
        Self {
            low: R::select(can_hold, yes.low, endless).min(R::select(can_fail, no.low, endless)),
            high: R::select(can_hold, yes.high, -endless)
                .max(R::select(can_fail, no.high, -endless)),
        }
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.min(other.high) }
    }
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.max(other.high) }
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self { low: self.low.max(-self.high).at_least(0.0), high: self.high.max(-self.low) }
    }
    #[inline(always)]
    fn square(self) -> Self {
        let Self { low, high } = self.abs();
        shared!(
            self,
            Self::rounded(low.square(), high.square(), ARITHMETIC_ERROR)
                .despite_underflow(low.le(low))
        )
    }
    #[inline(always)]
    fn unless(self, _: Self::Mask) -> Self {
        self
    }
    #[inline(always)]
    fn floor(self) -> Self {
        shared!(self, Self::between(self.low.floor(), self.high.floor()))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        shared!(self, Self::rounded(self.low.sqrt(), self.high.sqrt(), ARITHMETIC_ERROR))
    }
    #[inline(always)]
    fn exp(self) -> Self {
        let always = self.low.le(self.low);
        shared!(
            self,
            Self::rounded(self.low.exp(), self.high.exp(), SERIES_ERROR).despite_underflow(always)
        )
    }
    #[inline(always)]
    fn ln(self) -> Self {
        shared!(self, Self::rounded(self.low.ln(), self.high.ln(), SERIES_ERROR))
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        shared!(self, {
            let (low, high) = (self.low.sin_cos(), self.high.sin_cos());
            (self.wave(FRAC_PI_2, [low.0, high.0]), self.wave(0.0, [low.1, high.1]))
        })
    }
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        shared!(self, {
            let angles = self.corners(
                x,
                SERIES_ERROR,
                #[inline(always)]
                |y, x| y.atan2(x),
            );
            let wraps = self.holds_zero() & !x.low.above(0.0);
            let half_turn = self.low.constant(PI);
            Self {
                low: R::select(wraps, -half_turn, angles.low),
                high: R::select(wraps, half_turn, angles.high),
            }
        })
    }
    #[inline(always)]
    fn pow(self, exponent: Self) -> Self {
        shared!(self, {
            let powers = self.corners(
                exponent,
                SERIES_ERROR,
                #[inline(always)]
                |a, b| a.pow(b),
            );
            powers.only_where(!self.low.below(0.0))
        })
    }
}
