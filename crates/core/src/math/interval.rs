//! Interval arithmetic, for fields with no known bound on their slope.
//!
//! Rounding is not directed: callers widen the boxes they ask about instead.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

use glam::DVec3;

use super::{Mask, Real, V3};

/// A closed range that is sure, up to rounding, to hold some unknown value.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// The lower end, which may be −∞.
    pub low: f64,
    /// The upper end, which may be +∞.
    pub high: f64,
}

/// A comparison of intervals, which may go either way.
#[derive(Clone, Copy)]
pub struct IntervalMask {
    can_hold: bool,
    can_fail: bool,
}

impl Interval {
    /// Stands for anything, NaN included.
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    /// Gives [`Interval::ALL`] if the ends are reversed or either is NaN.
    pub fn new(low: f64, high: f64) -> Self {
        if low <= high { Self { low, high } } else { Self::ALL }
    }

    /// The values within `radius` of `center`.
    pub fn around(center: f64, radius: f64) -> Self {
        Self::new(center - radius, center + radius)
    }

    /// The cube that holds a ball.
    pub fn cube(center: DVec3, radius: f64) -> V3<Self> {
        let [x, y, z] = center.to_array().map(|middle| Self::around(middle, radius));
        V3::new(x, y, z)
    }

    /// Forgets the magnitude: all positive numbers if this interval is positive, all negative ones
    /// if it is negative, and otherwise everything.
    pub fn sign_only(self) -> Self {
        let least = f64::from(f32::MIN_POSITIVE);
        let low = if self.low > 0.0 { least } else { f64::NEG_INFINITY };
        Self::new(low, if self.high < 0.0 { -least } else { f64::INFINITY })
    }

    fn spanning(values: [f64; 4]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::ALL;
        }
        let low = values.into_iter().fold(f64::INFINITY, f64::min);
        Self::new(low, values.into_iter().fold(low, f64::max))
    }

    /// The image under a function that never decreases.
    fn rising(self, function: fn(f64) -> f64) -> Self {
        Self::new(function(self.low), function(self.high))
    }

    /// The image under a function whose extremes lie at the ends of its two arguments' ranges.
    fn corners(self, other: Self, function: fn(f64, f64) -> f64) -> Self {
        Self::spanning([
            function(self.low, other.low),
            function(self.low, other.high),
            function(self.high, other.low),
            function(self.high, other.high),
        ])
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    /// A wave of period 2π that peaks at `peak`, given its values at the two ends.
    fn wave(self, peak: f64, ends: [f64; 2]) -> Self {
        let reaches = |phase: f64| ((self.low - phase) / TAU).ceil() * TAU + phase <= self.high;
        let low = if reaches(peak + PI) { -1.0 } else { ends[0].min(ends[1]) };
        let high = if reaches(peak) { 1.0 } else { ends[0].max(ends[1]) };
        Self::new(low, high)
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.low - other.high, self.high - other.low)
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.corners(other, Mul::mul)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if other.holds_zero() { Self::ALL } else { self.corners(other, Div::div) }
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

macro_rules! with_constant {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait<f64> for Interval {
            type Output = Self;
            fn $method(self, other: f64) -> Self {
                self.$method(self.constant(other))
            }
        }
    )*};
}
with_constant!(Add add, Sub sub, Mul mul);

impl BitAnd for IntervalMask {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self {
            can_hold: self.can_hold && other.can_hold,
            can_fail: self.can_fail || other.can_fail,
        }
    }
}

impl BitOr for IntervalMask {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        !(!self & !other)
    }
}

impl Not for IntervalMask {
    type Output = Self;
    fn not(self) -> Self {
        Self { can_hold: self.can_fail, can_fail: self.can_hold }
    }
}

impl Mask for IntervalMask {
    fn any(self) -> bool {
        self.can_hold
    }
}

impl Real for Interval {
    type Mask = IntervalMask;

    fn constant(self, value: f64) -> Self {
        Self::new(value, value)
    }
    fn lane(self, _: usize) -> f64 {
        self.low.midpoint(self.high)
    }
    fn lt(self, other: Self) -> IntervalMask {
        IntervalMask { can_hold: self.low < other.high, can_fail: self.high >= other.low }
    }
    fn le(self, other: Self) -> IntervalMask {
        !other.lt(self)
    }
    fn select(mask: IntervalMask, yes: Self, no: Self) -> Self {
        match (mask.can_hold, mask.can_fail) {
            (true, false) => yes,
            (false, true) => no,
            _ => Self::new(yes.low.min(no.low), yes.high.max(no.high)),
        }
    }
    fn min(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.min(other.high))
    }
    fn max(self, other: Self) -> Self {
        Self::new(self.low.max(other.low), self.high.max(other.high))
    }
    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }
    fn square(self) -> Self {
        self.abs().rising(|value| value * value)
    }
    fn unless(self, _: IntervalMask) -> Self {
        self
    }
    fn floor(self) -> Self {
        self.rising(f64::floor)
    }
    fn sqrt(self) -> Self {
        self.rising(f64::sqrt)
    }
    fn exp(self) -> Self {
        self.rising(f64::exp)
    }
    fn ln(self) -> Self {
        self.rising(f64::ln)
    }
    fn sin_cos(self) -> (Self, Self) {
        let (low, high) = (self.low.sin_cos(), self.high.sin_cos());
        (self.wave(FRAC_PI_2, [low.0, high.0]), self.wave(0.0, [low.1, high.1]))
    }
    fn atan2(self, x: Self) -> Self {
        if self.holds_zero() && x.low <= 0.0 {
            return Self::new(-PI, PI);
        }
        self.corners(x, f64::atan2)
    }
    fn pow(self, exponent: Self) -> Self {
        if self.low < 0.0 { Self::ALL } else { self.corners(exponent, f64::powf) }
    }
}
