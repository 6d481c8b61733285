//! A precedence-climbing parser that folds constants as it goes.

use std::f64::consts::{E, PI};

use super::{Binary, Expression, Step, Unary, Wave};
use crate::error::{Error, Result};
use crate::limits;

/// What a name stands for.
pub enum Name {
    /// A number that is known now, such as a parameter.
    Constant(f64),
    /// The position along an axis: 0, 1 or 2 for x, y or z.
    Coordinate(usize),
    /// A field that is supplied on evaluation, by its index among the formula's shapes.
    Input(usize),
    /// An attribute, which is written out in place.
    Expression(Expression),
}

/// The names that an expression may use, besides `pi` and `e`.
pub trait Scope {
    /// What `name` stands for, or `None` if it is unknown. It may fail if the name is known but
    /// cannot be resolved.
    fn name(&mut self, name: &str) -> Result<Option<Name>>;
    /// The error for a name that [`Scope::name`] does not know.
    fn unknown(&self, name: &str) -> Error;
    /// The input that `distance(shape)` reads.
    fn distance(&mut self, shape: &str) -> Result<usize>;
}

/// Why an expression could not be parsed, and where in its text.
pub struct SyntaxError {
    /// Characters from the start of the expression.
    pub offset: usize,
    /// The cause. The caller, who knows where the text lies, gives it a place.
    pub error: Error,
}

#[derive(Clone, Copy)]
enum Function {
    Unary(Unary),
    Wave(Wave),
    Binary(Binary),
    /// Takes two or more arguments.
    Folded(Binary),
    Clamp,
}

const FUNCTIONS: [(&str, Function); 28] = [
    ("abs", Function::Unary(Unary::Abs)),
    ("acos", Function::Unary(Unary::Acos)),
    ("asin", Function::Unary(Unary::Asin)),
    ("atan", Function::Unary(Unary::Atan)),
    ("atan2", Function::Binary(Binary::Atan2)),
    ("ceil", Function::Unary(Unary::Ceil)),
    ("clamp", Function::Clamp),
    ("cos", Function::Wave(Wave::Cos)),
    ("cosh", Function::Unary(Unary::Cosh)),
    ("degrees", Function::Unary(Unary::Times(180.0 / PI))),
    ("exp", Function::Unary(Unary::Exp)),
    ("floor", Function::Unary(Unary::Floor)),
    ("hypot", Function::Folded(Binary::Hypot)),
    ("ln", Function::Unary(Unary::Ln)),
    ("log", Function::Unary(Unary::Ln)),
    ("log10", Function::Unary(Unary::Log10)),
    ("max", Function::Folded(Binary::Max)),
    ("min", Function::Folded(Binary::Min)),
    ("mod", Function::Binary(Binary::Modulo)),
    ("pow", Function::Binary(Binary::Power)),
    ("radians", Function::Unary(Unary::Times(PI / 180.0))),
    ("round", Function::Unary(Unary::Round)),
    ("sign", Function::Unary(Unary::Sign)),
    ("sin", Function::Wave(Wave::Sin)),
    ("sinh", Function::Unary(Unary::Sinh)),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("tan", Function::Wave(Wave::Tan)),
    ("tanh", Function::Unary(Unary::Tanh)),
];

/// How tightly operators bind, from the loosest up.
const SUM: u8 = 1;
const PRODUCT: u8 = 2;
const POWER: u8 = 3;

struct Parser<'a> {
    rest: &'a str,
    scope: &'a mut dyn Scope,
    steps: Vec<Step>,
    depth: usize,
}

/// Compiles `text`, looking its names up in `scope`. Fails on bad syntax, an unknown name, a wrong
/// number of arguments, or an expression beyond the limits on depth and length.
pub fn parse(text: &str, scope: &mut dyn Scope) -> std::result::Result<Expression, SyntaxError> {
    let mut parser = Parser { rest: text, scope, steps: Vec::new(), depth: 0 };
    let outcome = parser.expression(SUM).and_then(|()| match parser.peek() {
        None => Ok(()),
        Some(_) => Err(parser.expected("an operator")),
    });
    match outcome {
        Ok(()) => Ok(Expression::of(parser.steps)),
        Err(error) => {
            let offset = text[..text.len() - parser.rest.len()].chars().count();
            Err(SyntaxError { offset, error })
        }
    }
}

impl<'a> Parser<'a> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start();
        self.rest.chars().next()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.peek();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expected(&mut self, what: &str) -> Error {
        match self.peek() {
            Some(found) => Error::input(format!(
                "expected {what} in this expression, found `{found}`"
            ))
            .help("a number takes no unit, and a product needs its `*`; check the brackets too"),
            None if what == "`)`" => Error::input("this expression lacks a `)`")
                .help("inside [ ] or { }, put quotes around an expression that has a comma"),
            None => Error::input(format!("this expression ends where {what} should follow"))
                .help("finish it; inside [ ] or { }, an expression that has a comma needs quotes"),
        }
    }

    fn close(&mut self) -> Result<()> {
        if self.eat(")") { Ok(()) } else { Err(self.expected("`)`")) }
    }

    /// Parses an operand and all following operators that bind at least as tightly as `weakest`.
    fn expression(&mut self, weakest: u8) -> Result<()> {
        self.depth += 1;
        if self.depth > limits::TEXT_DEPTH {
            return Err(Error::input(format!(
                "this expression is nested more than {} deep",
                limits::TEXT_DEPTH
            )));
        }
        self.operand()?;
        // `^` binds to the right, so its right side may hold another.
        let operators = [
            ("^", Binary::Power, POWER, POWER),
            ("**", Binary::Power, POWER, POWER),
            ("*", Binary::Multiply, PRODUCT, POWER),
            ("/", Binary::Divide, PRODUCT, POWER),
            ("+", Binary::Add, SUM, PRODUCT),
            ("-", Binary::Subtract, SUM, PRODUCT),
        ];
        while let Some(&(_, operator, _, right)) =
            operators.iter().find(|(token, _, strength, _)| *strength >= weakest && self.eat(token))
        {
            self.expression(right)?;
            self.binary(operator);
        }
        self.depth -= 1;
        Ok(())
    }

    fn operand(&mut self) -> Result<()> {
        if self.eat("-") {
            self.expression(POWER)?;
            self.unary(Unary::Negate);
            return Ok(());
        }
        if self.eat("+") {
            return self.expression(POWER);
        }
        if self.eat("(") {
            self.expression(SUM)?;
            return self.close();
        }
        match self.peek() {
            Some(c) if c.is_ascii_digit() || c == '.' => self.number(),
            Some(c) if c.is_alphabetic() || c == '_' => self.name(),
            _ => Err(self.expected("a number or a name")),
        }
    }

    fn number(&mut self) -> Result<()> {
        let digits =
            |text: &str| text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
        let mut end = digits(self.rest);
        if let Some(exponent) = self.rest[end..].strip_prefix(['e', 'E']) {
            let unsigned = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits(unsigned) > 0 {
                end = self.rest.len() - unsigned.len() + digits(unsigned);
            }
        }
        let (text, rest) = self.rest.split_at(end);
        let value =
            text.parse().map_err(|_| Error::input(format!("`{}` is not a number", self.rest)))?;
        self.steps.push(Step::Constant(value));
        self.rest = rest;
        Ok(())
    }

    fn name(&mut self) -> Result<()> {
        let end = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_');
        let (name, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        if let Some(arguments) = rest.trim_start().strip_prefix('(') {
            return self.call(name, arguments);
        }
        let step = match (self.scope.name(name)?, name) {
            (Some(Name::Constant(value)), _) => Step::Constant(value),
            (Some(Name::Coordinate(axis)), _) => Step::Coordinate(axis),
            (Some(Name::Input(index)), _) => Step::Input(index),
            (Some(Name::Expression(inner)), _) => {
                if self.steps.len() + inner.steps.len() > limits::EXPRESSION_STEPS {
                    let most = limits::EXPRESSION_STEPS;
                    return Err(Error::input(format!(
                        "this expression has more than {most} terms, once attributes are written out"
                    )));
                }
                self.steps.extend(inner.steps);
                self.rest = rest;
                return Ok(());
            }
            (None, "pi") => Step::Constant(PI),
            (None, "e") => Step::Constant(E),
            (None, _) => return Err(self.scope.unknown(name)),
        };
        self.steps.push(step);
        self.rest = rest;
        Ok(())
    }

    fn call(&mut self, name: &str, arguments: &'a str) -> Result<()> {
        if name == "distance" {
            self.rest = arguments;
            let (shape, rest) = arguments.split_at(arguments.find(')').unwrap_or(arguments.len()));
            let input = self.scope.distance(shape.trim().trim_matches(['"', '\'']))?;
            self.steps.push(Step::Input(input));
            self.rest = rest;
            return self.close();
        }
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let known = FUNCTIONS.iter().map(|(known, _)| *known).chain(["distance"]);
            return Err(Error::unknown("function", name, known));
        };
        let start = std::mem::replace(&mut self.rest, arguments);
        self.expression(SUM)?;
        let mut count = 1;
        while self.eat(",") {
            self.expression(SUM)?;
            count += 1;
            match function {
                Function::Binary(operator) | Function::Folded(operator) => self.binary(operator),
                Function::Clamp => self.binary(if count == 2 { Binary::Max } else { Binary::Min }),
                Function::Unary(_) | Function::Wave(_) => {}
            }
        }
        self.close()?;
        let (fits, wanted) = match function {
            Function::Unary(_) | Function::Wave(_) => (count == 1, "1 argument"),
            Function::Binary(_) => (count == 2, "2 arguments"),
            Function::Folded(_) => (count >= 2, "2 or more arguments"),
            Function::Clamp => (count == 3, "3 arguments"),
        };
        if !fits {
            self.rest = start;
            return Err(Error::input(format!("`{name}` takes {wanted}, not {count}")));
        }
        match (function, self.steps.last_mut()) {
            (Function::Unary(operator), _) => self.unary(operator),
            (Function::Wave(wave), Some(Step::Constant(angle))) => *angle = wave.apply(*angle),
            (Function::Wave(wave), _) => self.steps.push(Step::Wave(wave)),
            _ => {}
        }
        Ok(())
    }

    fn unary(&mut self, operator: Unary) {
        match self.steps.last_mut() {
            Some(Step::Constant(value)) => *value = operator.apply(*value),
            _ => self.steps.push(Step::Unary(operator)),
        }
    }

    fn binary(&mut self, operator: Binary) {
        match self.steps[..] {
            [.., Step::Constant(a), Step::Constant(b)] => {
                self.steps.truncate(self.steps.len() - 2);
                self.steps.push(Step::Constant(operator.apply(a, b)));
            }
            [.., Step::Constant(exponent)] if operator == Binary::Power => {
                self.steps.pop();
                self.unary(Unary::Power(exponent));
            }
            _ => self.steps.push(Step::Binary(operator)),
        }
    }
}
