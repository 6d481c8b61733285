//! Differentiation to any order, after Shapiro and Tsukanov's §5.3: a number is a Taylor polynomial
//! in x, y and z, cut off at some degree. Products follow Leibniz's rule, and a function is applied
//! through its own series.
//!
//! Where a formula has no derivative, such as a square root at zero, zero is taken.

use std::f64::consts::FRAC_PI_2;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use super::{Real, V3};

/// The highest order of derivative that a [`Taylor`] can carry.
pub const MOST_ORDER: usize = 8;
const MOST_TERMS: usize = terms(MOST_ORDER);

/// A function of x, y and z near one point, as its truncated Taylor polynomial.
#[derive(Clone, Copy)]
pub struct Taylor {
    /// In the order of [`powers`].
    coefficients: [f64; MOST_TERMS],
    order: usize,
}

/// The terms up to a degree.
const fn terms(order: usize) -> usize {
    (order + 1) * (order + 2) * (order + 3) / 6
}

/// Each term's powers of x, y and z: by degree, and then as x, y, z, xx, xy, … are sorted.
pub fn powers(order: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=order).flat_map(|degree| {
        (0..=degree).flat_map(move |rest| (0..=rest).map(move |z| [degree - rest, rest - z, z]))
    })
}

/// For each term, the pairs of terms whose product it is.
static FACTORS: LazyLock<Vec<Vec<[usize; 2]>>> = LazyLock::new(|| {
    let all: Vec<[usize; 3]> = powers(MOST_ORDER).collect();
    let pairs_for = |product: &[usize; 3]| {
        let pair = |(first, own): (usize, &[usize; 3])| {
            let completes = |other: &[usize; 3]| (0..3).all(|i| own[i] + other[i] == product[i]);
            Some([first, all.iter().position(completes)?])
        };
        all.iter().enumerate().filter_map(pair).collect()
    };
    all.iter().map(pairs_for).collect()
});

fn factorial(n: usize) -> f64 {
    (1..=n).product::<usize>() as f64
}

impl Taylor {
    /// The origin, as three independent variables. `order` is from 1 to [`MOST_ORDER`].
    pub fn variables(order: usize) -> V3<Self> {
        let [x, y, z] = [1, 2, 3].map(|term| {
            let mut coefficients = [0.0; MOST_TERMS];
            coefficients[term] = 1.0;
            Self { coefficients, order }
        });
        V3::new(x, y, z)
    }

    /// The partial derivatives, in the order of [`powers`] and without the value.
    pub fn derivatives(self) -> impl Iterator<Item = f64> {
        let terms = powers(self.order).zip(self.coefficients).skip(1);
        terms.map(|(powers, own)| own * powers.map(factorial).iter().product::<f64>())
    }

    fn value(self) -> f64 {
        self.coefficients[0]
    }

    fn with_value(mut self, value: f64) -> Self {
        self.coefficients[0] = value;
        self
    }

    /// A function that has `value` here, and whose series has `coefficient(k)` at each power from
    /// 1.
    fn through(self, value: f64, coefficient: &dyn Fn(usize) -> f64) -> Self {
        let step = self.with_value(0.0);
        let powers = (1..=self.order).rev();
        powers.fold(self.zero(), |sum, power| (sum + coefficient(power)) * step).with_value(value)
    }

    /// The binomial series.
    fn raised(self, exponent: f64, value: f64) -> Self {
        let base = self.value();
        if base.abs() < Self::TINY.powf(1.0 / MOST_ORDER as f64) {
            return self.constant(value);
        }
        let ratio = |k: usize| (exponent - k as f64) / ((k + 1) as f64 * base);
        self.through(value, &|power| value * (0..power).map(ratio).product::<f64>())
    }
}

impl Add for Taylor {
    type Output = Self;
    #[inline(never)]
    fn add(mut self, other: Self) -> Self {
        self.coefficients.iter_mut().zip(other.coefficients).for_each(|(own, more)| *own += more);
        self
    }
}

impl Sub for Taylor {
    type Output = Self;
    #[inline(never)]
    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Mul for Taylor {
    type Output = Self;
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        let mut product = self.zero();
        for (sum, pairs) in product.coefficients.iter_mut().zip(&FACTORS[..terms(self.order)]) {
            *sum = pairs.iter().map(|[a, b]| self.coefficients[*a] * other.coefficients[*b]).sum();
        }
        product
    }
}

impl Div for Taylor {
    type Output = Self;
    #[inline(never)]
    fn div(self, other: Self) -> Self {
        self.mul(other.raised(-1.0, other.value().recip())).with_value(self.value() / other.value())
    }
}

impl Neg for Taylor {
    type Output = Self;
    fn neg(self) -> Self {
        self * -1.0
    }
}

impl Add<f64> for Taylor {
    type Output = Self;
    #[inline(never)]
    fn add(self, other: f64) -> Self {
        self.with_value(self.value() + other)
    }
}

impl Sub<f64> for Taylor {
    type Output = Self;
    fn sub(self, other: f64) -> Self {
        self + -other
    }
}

impl Mul<f64> for Taylor {
    type Output = Self;
    #[inline(never)]
    fn mul(self, other: f64) -> Self {
        Self { coefficients: self.coefficients.map(|own| own * other), ..self }
    }
}

impl Real for Taylor {
    type Mask = bool;
    const ORDER: usize = MOST_ORDER;

    #[inline(never)]
    fn constant(self, value: f64) -> Self {
        Self { coefficients: [0.0; MOST_TERMS], ..self }.with_value(value)
    }
    fn lane(self, _: usize) -> f64 {
        self.value()
    }
    fn known_to(mut self, order: usize) -> Self {
        self.coefficients[terms(order)..].fill(f64::NAN);
        self
    }
    fn lt(self, other: Self) -> bool {
        self.value() < other.value()
    }
    fn le(self, other: Self) -> bool {
        self.value() <= other.value()
    }
    #[inline(never)]
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
    fn min(self, other: Self) -> Self {
        Self::select(self.le(other), self, other)
    }
    fn max(self, other: Self) -> Self {
        Self::select(other.le(self), self, other)
    }
    fn abs(self) -> Self {
        self * if self.value() < 0.0 { -1.0 } else { 1.0 }
    }
    fn floor(self) -> Self {
        self.constant(self.value().floor())
    }
    #[inline(never)]
    fn sqrt(self) -> Self {
        self.raised(0.5, self.value().sqrt())
    }
    #[inline(never)]
    fn sin_cos(self) -> (Self, Self) {
        let (sine, cosine) = self.value().sin_cos();
        let turned = |power: usize| (self.value() + power as f64 * FRAC_PI_2).sin_cos();
        (
            self.through(sine, &|power| turned(power).0 / factorial(power)),
            self.through(cosine, &|power| turned(power).1 / factorial(power)),
        )
    }
    #[inline(never)]
    fn atan2(self, x: Self) -> Self {
        let angle = self.value().atan2(x.value());
        let (sine, cosine) = angle.sin_cos();
        // The tangent of the turn from here, which starts at zero.
        let tangent = (self * cosine - x * sine) / (x * cosine + self * sine);
        tangent.through(angle, &|power| [0.0, 1.0, 0.0, -1.0][power % 4] / power as f64)
    }
    #[inline(never)]
    fn exp(self) -> Self {
        let value = self.value().exp();
        self.through(value, &|power| value / factorial(power))
    }
    #[inline(never)]
    fn ln(self) -> Self {
        let ratio = -self.value().recip();
        self.through(self.value().ln(), &|power| -ratio.powi(power as i32) / power as f64)
    }
    #[inline(never)]
    fn pow(self, exponent: Self) -> Self {
        let value = self.value().powf(exponent.value());
        if exponent.coefficients[1..].iter().all(|own| *own == 0.0) {
            return self.raised(exponent.value(), value);
        }
        (exponent * self.ln()).exp().with_value(value)
    }
}
