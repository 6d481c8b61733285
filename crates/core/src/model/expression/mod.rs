//! Arithmetic expressions, compiled to a list of stack operations.

mod curve;
mod parse;

use std::sync::Arc;

pub use curve::Curve;
pub use parse::{Name, Scope, parse};

use super::shape::ShapeId;
use crate::error::{Error, Place, Result};
use crate::math::{Dual, Interval, Real, V3, brief_point};

/// An expression of position, with the shapes whose fields it reads. Data counts as a shape.
#[derive(Clone)]
pub struct Formula {
    /// The arithmetic, whose input `i` is the field of `shapes[i]`.
    pub expression: Expression,
    /// The shapes that it reads, in the order of its inputs.
    pub shapes: Vec<ShapeId>,
    /// The inputs that have no value beyond their data, each with its attribute's name.
    pub limited: Vec<(usize, String)>,
    /// Where it was written, for errors that arise when it is evaluated.
    pub place: Place,
}

/// Arithmetic on constants, coordinates and numbered inputs, held in postfix order.
#[derive(Clone)]
pub struct Expression(Vec<Step>);

#[derive(Clone)]
enum Step {
    Constant(f64),
    Coordinate(usize),
    Input(usize),
    Unary(Unary),
    Binary(Binary),
    Curve(Arc<Curve>),
}

#[derive(Clone, Copy)]
enum Unary {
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
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Power(f64),
    Times(f64),
}

#[derive(Clone, Copy, PartialEq)]
enum Binary {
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

/// A scope with no names but, if it holds `true`, the coordinates.
pub struct Bare(pub bool);

impl Scope for Bare {
    fn name(&mut self, name: &str) -> Result<Option<Name>> {
        let axis = ["x", "y", "z"].iter().position(|letter| self.0 && *letter == name);
        Ok(axis.map(Name::Coordinate))
    }

    fn unknown(&self, name: &str) -> Error {
        Error::input(format!("`{name}` has no meaning here"))
    }

    fn distance(&mut self, _: &str) -> Result<usize> {
        Err(self.unknown("distance"))
    }
}

/// The value of an expression of numbers alone, which may be NaN or infinite. Fails on bad syntax,
/// and on any name but a function's, `pi` and `e`.
pub fn constant(text: &str) -> Result<f64> {
    let expression = parse(text, &mut Bare(false)).map_err(|fault| fault.error)?;
    Ok(expression.as_constant().unwrap_or(f64::NAN))
}

impl Formula {
    /// Bounds the values within a ball. `input(i)` bounds the field of the `i`th shape there. With
    /// `normalize`, it bounds [`Expression::normalized`] for that size instead.
    pub fn range(
        &self,
        center: glam::DVec3,
        radius: f64,
        normalize: Option<f64>,
        input: &dyn Fn(usize) -> Interval,
    ) -> Interval {
        let p = Interval::cube(center, radius);
        let plain = self.range_in(p, input);
        let Some(size) = normalize else {
            return plain;
        };
        // Normalizing keeps the sign, even where the slope has no bound.
        let range = self.expression.normalized(p, size, &mut Vec::new());
        let sign = plain.sign_only();
        Interval::new(range.low.max(sign.low), range.high.min(sign.high))
    }

    /// The values within a box, given those of its inputs.
    #[inline(never)]
    pub fn range_in(&self, p: V3<Interval>, input: &dyn Fn(usize) -> Interval) -> Interval {
        self.expression.evaluate(p, input, &mut Vec::new())
    }

    /// The error for a value that is NaN or infinite at `p`. `missing` is an input that had no
    /// value there, if any, and is blamed if it is data that ends before `p`.
    pub fn broken_at(&self, p: glam::DVec3, missing: Option<usize>) -> Error {
        if let Some((_, name)) = self.limited.iter().find(|(input, _)| Some(*input) == missing) {
            let error = self.place.error(format!("`{name}` has no data at {}", brief_point(p)));
            return error.help("that point is outside its file, and it has `outside: error`");
        }
        let message = format!("this expression is NaN or infinite at {}", brief_point(p));
        let help =
            "look for a division by zero, or a root, power or logarithm of a negative number";
        self.place.error(message).help(help)
    }
}

impl Expression {
    /// The expression that is `value` everywhere.
    pub fn constant(value: f64) -> Self {
        Self(vec![Step::Constant(value)])
    }

    /// The field of a formula's first shape.
    pub fn first_input() -> Self {
        Self(vec![Step::Input(0)])
    }

    /// The same expression for another list of shapes, given each old input's new index.
    pub fn renumbered(&self, inputs: &[usize]) -> Self {
        let steps = self.0.iter().map(|step| match step {
            Step::Input(old) => Step::Input(inputs[*old]),
            other => other.clone(),
        });
        Self(steps.collect())
    }

    /// The sum, folded if both are constants. Both must number their inputs alike.
    pub fn plus(self, other: Self) -> Self {
        self.joined(other, Binary::Add)
    }

    /// The product, folded if both are constants. Both must number their inputs alike.
    pub fn times(self, other: Self) -> Self {
        self.joined(other, Binary::Multiply)
    }

    fn joined(self, other: Self, operator: Binary) -> Self {
        match self.as_constant().zip(other.as_constant()) {
            Some((a, b)) => Self::constant(operator.apply(a, b)),
            None => Self([self.0, other.0, vec![Step::Binary(operator)]].concat()),
        }
    }

    /// Replaces each coordinate by the input `input_for(axis)`. An input is a shape's field, so the
    /// expression can then be moved by placing those shapes.
    pub fn read_coordinates(&mut self, mut input_for: impl FnMut(usize) -> usize) {
        for step in &mut self.0 {
            if let Step::Coordinate(axis) = *step {
                *step = Step::Input(input_for(axis));
            }
        }
    }

    /// Applies `curve` to this expression's value.
    pub fn through(mut self, curve: Curve) -> Self {
        if let Some(value) = self.as_constant() {
            return Self::constant(curve.at(value));
        }
        self.0.push(Step::Curve(Arc::new(curve)));
        self
    }

    /// Its value, if it reads no coordinate and no input.
    pub fn as_constant(&self) -> Option<f64> {
        match self.0[..] {
            [Step::Constant(value)] => Some(value),
            _ => None,
        }
    }

    pub(crate) fn uses_z(&self) -> bool {
        self.0.iter().any(|step| matches!(step, Step::Coordinate(2)))
    }

    /// The value at `p`. `input(i)` is the field of the formula's `i`th shape there. `stack` is
    /// scratch space, which a caller can reuse to avoid allocating.
    #[inline(always)]
    pub fn evaluate<R: Real>(&self, p: V3<R>, input: impl Fn(usize) -> R, stack: &mut Vec<R>) -> R {
        stack.clear();
        let mut top = p.x;
        for step in &self.0 {
            if matches!(step, Step::Constant(_) | Step::Coordinate(_) | Step::Input(_)) {
                stack.push(top);
            }
            top = match *step {
                Step::Constant(value) => top.constant(value),
                Step::Coordinate(axis) => [p.x, p.y, p.z][axis],
                Step::Input(index) => input(index),
                Step::Unary(function) => function.apply(top),
                Step::Binary(function) => function.apply(stack.pop().unwrap_or(top), top),
                Step::Curve(ref curve) => curve.at(top),
            };
        }
        top
    }

    /// First-order normalization (Shapiro and Tsukanov, equation 25) in units of `size`:
    /// the slope is 1 on the surface, and the value levels off at `size`.
    #[inline(always)]
    pub fn normalized<R: Real>(&self, p: V3<R>, size: f64, stack: &mut Vec<Dual<R>>) -> R {
        let variables = Dual::variables(p);
        let field = self.evaluate(variables, |_| variables.x, stack);
        let scale = (field.value * (1.0 / size)).square() + field.slope.length_squared();
        // NaN sends a lane that overflowed or underflowed to be retried in double precision.
        let underflow = scale.below(R::TINY) & field.value.abs().above(0.0);
        (field.value / scale.at_least(R::TINY).sqrt()).unless(scale.is_broken() | underflow)
    }
}

impl Unary {
    #[inline(always)]
    fn apply<R: Real>(self, x: R) -> R {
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
            // Each series is long, so it is inlined once for all the functions that need it.
            Self::Sin | Self::Cos | Self::Tan => match (self, x.sin_cos()) {
                (Self::Sin, (sine, _)) => sine,
                (Self::Cos, (_, cosine)) => cosine,
                (_, (sine, cosine)) => sine / cosine,
            },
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
            Self::Times(factor) => x * factor,
        }
    }
}

impl Binary {
    #[inline(always)]
    fn apply<R: Real>(self, a: R, b: R) -> R {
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
