//! Arithmetic expressions. They are built in postfix order, and run as [`code`] on registers.

mod code;
mod curve;
mod functions;
mod parse;

use std::sync::{Arc, OnceLock};

pub use curve::Curve;
pub use parse::{Name, Scope, parse};

use self::code::Code;
use self::functions::{Binary, Unary, Wave};
use super::shape::ShapeId;
use crate::error::{Error, Place, Result};
use crate::math::{Dual, Interval, Mask, Real, V3, brief_point};

/// An expression of position, with the shapes whose fields it reads. Data counts as a shape.
#[derive(Clone)]
pub struct Formula {
    /// The arithmetic, whose input `i` is the field of `shapes[i]`.
    pub expression: Expression,
    /// The shapes that it reads, in the order of its inputs.
    pub shapes: Vec<ShapeId>,
    /// The inputs that have no value beyond their data, each with its attribute's name.
    pub limited: Vec<(usize, String)>,
    /// What it must keep to, and what to do about it, if it was made to have no value elsewhere.
    pub undefined: Option<Arc<[String; 2]>>,
    /// Where it was written, for errors that arise when it is evaluated.
    pub place: Place,
}

/// Arithmetic on constants, coordinates and numbered inputs, held in postfix order.
#[derive(Clone)]
pub struct Expression {
    steps: Vec<Step>,
    /// Compiled when it is first run, since most expressions only become parts of others.
    code: OnceLock<Arc<Code>>,
}

#[derive(Clone)]
enum Step {
    Constant(f64),
    Coordinate(usize),
    Input(usize),
    Unary(Unary),
    Wave(Wave),
    Binary(Binary),
    Curve(Arc<Curve>),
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
    /// Bounds the values within balls. `input(i)` bounds the field of the `i`th shape there. With
    /// `normalize`, it bounds [`Expression::normalized`] for that size instead.
    ///
    /// It is `None` if the values are so small that their squares would vanish in SIMD lanes.
    #[inline(always)]
    pub fn range<R: Real>(
        &self,
        centers: V3<R>,
        radii: R,
        normalize: Option<f64>,
        input: &dyn Fn(usize) -> Interval<R>,
    ) -> Option<Interval<R>> {
        let p = Interval::cubes(centers, radii);
        let plain = self.range_in(p, input);
        let Some(size) = normalize else {
            return Some(plain);
        };
        if R::LANES > 1 && plain.abs().high.below(R::TINY.cbrt()).any() {
            return None;
        }
        // Normalizing keeps the sign, even where the slope has no bound.
        let range = self.expression.normalized(p, size, &mut Vec::new());
        let sign = plain.sign_only();
        Some(Interval::between(range.low.max(sign.low), range.high.min(sign.high)))
    }

    /// The values within a box, given those of its inputs.
    #[inline(never)]
    pub fn range_in<R: Real>(
        &self,
        p: V3<Interval<R>>,
        input: &dyn Fn(usize) -> Interval<R>,
    ) -> Interval<R> {
        p.x.vectorize(
            #[inline(always)]
            || self.expression.evaluate(p, input, &mut Vec::new()),
        )
    }

    /// The error for a value that is NaN or infinite at `p`. `missing` is an input that had no
    /// value there, if any, and is blamed if it is data that ends before `p`.
    pub fn broken_at(&self, p: glam::DVec3, missing: Option<usize>) -> Error {
        if let Some((_, name)) = self.limited.iter().find(|(input, _)| Some(*input) == missing) {
            let error = self.place.error(format!("`{name}` has no data at {}", brief_point(p)));
            return error.help("that point is outside its file, and it has `outside: error`");
        }
        if let Some([need, help]) = self.undefined.as_deref() {
            return self
                .place
                .error(format!("{need}, but is not at {}", brief_point(p)))
                .help(help);
        }
        let message = format!("this expression is NaN or infinite at {}", brief_point(p));
        let help =
            "look for a division by zero, or a root, power or logarithm of a negative number";
        self.place.error(message).help(help)
    }
}

impl Expression {
    fn of(steps: Vec<Step>) -> Self {
        Self { steps, code: OnceLock::new() }
    }

    /// The expression that is `value` everywhere.
    pub fn constant(value: f64) -> Self {
        Self::of(vec![Step::Constant(value)])
    }

    /// x, y or z, by its number.
    pub fn coordinate(axis: usize) -> Self {
        Self::of(vec![Step::Coordinate(axis)])
    }

    /// The field of a formula's first shape.
    pub fn first_input() -> Self {
        Self::of(vec![Step::Input(0)])
    }

    /// The same expression for another list of shapes, given each old input's new index.
    pub fn renumbered(&self, inputs: &[usize]) -> Self {
        let steps = self.steps.iter().map(|step| match step {
            Step::Input(old) => Step::Input(inputs[*old]),
            other => other.clone(),
        });
        Self::of(steps.collect())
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
            None => Self::of([self.steps, other.steps, vec![Step::Binary(operator)]].concat()),
        }
    }

    /// Replaces each coordinate by the input `input_for(axis)`. An input is a shape's field, so the
    /// expression can then be moved by placing those shapes.
    pub fn read_coordinates(&mut self, mut input_for: impl FnMut(usize) -> usize) {
        self.code.take();
        for step in &mut self.steps {
            if let Step::Coordinate(axis) = *step {
                *step = Step::Input(input_for(axis));
            }
        }
    }

    /// The same where its value is within `range`, and NaN elsewhere.
    pub fn only_within(self, [low, high]: [f64; 2]) -> Self {
        let above = self.clone().plus(Self::constant(-low));
        let below = Self::constant(high).joined(self.clone(), Binary::Subtract);
        let mut margin = above.joined(below, Binary::Min).steps;
        margin.extend([Unary::Sqrt, Unary::Times(0.0)].map(Step::Unary));
        self.plus(Self::of(margin))
    }

    /// Applies `curve` to this expression's value.
    pub fn through(mut self, curve: Curve) -> Self {
        if let Some(value) = self.as_constant() {
            return Self::constant(curve.at(value));
        }
        self.steps.push(Step::Curve(Arc::new(curve)));
        Self::of(self.steps)
    }

    /// Its value, if it reads no coordinate and no input.
    pub fn as_constant(&self) -> Option<f64> {
        match self.steps[..] {
            [Step::Constant(value)] => Some(value),
            _ => None,
        }
    }

    pub(crate) fn uses_z(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Coordinate(2)))
    }

    /// The value at `p`. `input(i)` is the field of the formula's `i`th shape there. `registers` is
    /// scratch space, which a caller can reuse to avoid allocating.
    #[inline(always)]
    pub fn evaluate<R: Real>(
        &self,
        p: V3<R>,
        input: impl Fn(usize) -> R,
        registers: &mut Vec<R>,
    ) -> R {
        self.code.get_or_init(|| Arc::new(Code::new(&self.steps))).run(p, input, registers)
    }

    /// First-order normalization (Shapiro and Tsukanov, equation 25) in units of `size`:
    /// the slope is 1 on the surface, and the value levels off at `size`.
    #[inline(always)]
    pub fn normalized<R: Real>(&self, p: V3<R>, size: f64, registers: &mut Vec<Dual<R>>) -> R {
        let variables = Dual::variables(p);
        let field = self.evaluate(variables, |_| variables.x, registers);
        let scale = (field.value * (1.0 / size)).square() + field.slope.length_squared();
        // NaN sends a lane that overflowed or underflowed to be retried in double precision.
        let underflow = scale.below(R::TINY) & field.value.abs().above(0.0);
        (field.value / scale.at_least(R::TINY).sqrt()).unless(scale.is_broken() | underflow)
    }
}
