//! The operators and functions of expressions, on any number type.

use crate::math::Real;

/// A function that follows from an angle's sine and cosine, which are found together.
#[derive(Clone, Copy)]
pub enum Wave {
    Sin,
    Cos,
    Tan,
}

/// A function of one value.
#[derive(Clone, Copy)]
pub enum Unary {
    Negate,
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Square,
    Power(f64),
    Plus(f64),
    Times(f64),
}

/// A function of two values.
#[derive(Clone, Copy, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Modulo,
    Atan2,
    Hypot,
    Min,
    Max,
}

impl Unary {
    #[inline(always)]
    pub fn apply<R: Real>(self, x: R) -> R {
        let one = x.constant(1.0);
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Sign => R::select(x.above(0.0), one, R::select(x.below(0.0), -one, x * 0.0)),
            Self::Floor => x.floor(),
            Self::Ceil => -(-x).floor(),
            Self::Round => (x + 0.5).floor(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.ln() * std::f64::consts::LOG10_E,
            // The series is long, so it is inlined once for all the functions that need it.
            Self::Asin | Self::Acos | Self::Atan => {
                let other =
                    if matches!(self, Self::Atan) { one } else { (one - x.square()).sqrt() };
                let (rise, run) = if matches!(self, Self::Acos) { (other, x) } else { (x, other) };
                rise.atan2(run)
            }
            Self::Sinh => (x.exp() - (-x).exp()) * 0.5,
            Self::Cosh => (x.exp() + (-x).exp()) * 0.5,
            Self::Tanh => one - ((one * 80.0).min(x * 2.0).exp() + 1.0).recip() * 2.0,
            Self::Power(exponent) => x.powf(exponent),
            Self::Square => x.square(),
            Self::Plus(term) => x + term,
            Self::Times(factor) => x * factor,
        }
    }
}

impl Binary {
    #[inline(always)]
    pub fn apply<R: Real>(self, a: R, b: R) -> R {
        // min and max would otherwise hide a NaN in one operand.
        let broken = !(a.le(b) | b.le(a));
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.pow(b),
            Self::Modulo => a - b * (a / b).floor(),
            Self::Atan2 => a.atan2(b),
            Self::Hypot => a.hypot(b),
            Self::Min => a.min(b).unless(broken),
            Self::Max => a.max(b).unless(broken),
        }
    }
}

impl Wave {
    pub fn apply(self, angle: f64) -> f64 {
        match self {
            Self::Sin => angle.sin(),
            Self::Cos => angle.cos(),
            Self::Tan => angle.sin() / angle.cos(),
        }
    }
}
