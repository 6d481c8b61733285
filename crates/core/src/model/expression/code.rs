//! An expression as instructions on registers, in which nothing is computed twice.
//!
//! The postfix steps are run on the numbers of registers instead of on values. An instruction that
//! has been seen before gives its old register again, which is known as value numbering.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use super::{Binary, Curve, Step, Unary, Wave};
use crate::math::{Real, V3};

/// The registers of x, y and z come first.
const COORDINATES: u32 = 3;

/// Instructions that each write the next register, and the register of the result.
pub struct Code {
    instructions: Vec<Instruction>,
    registers: usize,
    result: u32,
}

enum Instruction {
    Constant(f64),
    Input(usize),
    Unary(Unary, u32),
    Binary(Binary, u32, u32),
    /// Writes two registers: the sine, and then the cosine.
    SinCos(u32),
    Curve(Arc<Curve>, u32),
}

/// What tells instructions apart: the kind, the function, a constant and the operands.
type Key = (Discriminant<Instruction>, Option<Discriminant<Unary>>, u64, [u32; 2]);

/// An entry of the stack. A constant gets a register only if no instruction can take it as it is.
#[derive(Clone, Copy)]
enum Operand {
    Constant(f64),
    Register(u32),
}

#[derive(Default)]
struct Assembler {
    instructions: Vec<Instruction>,
    known: HashMap<Key, u32>,
    /// The registers that the instructions so far write.
    written: u32,
}

impl Code {
    /// `steps` must leave one value on the stack.
    pub fn new(steps: &[Step]) -> Self {
        let (mut assembler, mut stack) = (Assembler::default(), Vec::new());
        for step in steps {
            let result = assembler.step(step, &mut stack);
            stack.push(result);
        }
        let result = assembler.register(pop(&mut stack));
        let registers = (COORDINATES + assembler.written) as usize;
        Self { instructions: assembler.instructions, registers, result }
    }

    /// The value at `p`, where `input` gives the inputs.
    #[inline(always)]
    pub fn run<R: Real>(&self, p: V3<R>, input: impl Fn(usize) -> R, registers: &mut Vec<R>) -> R {
        if registers.len() < self.registers {
            registers.resize(self.registers, p.x);
        }
        let registers = &mut registers[..];
        (registers[0], registers[1], registers[2]) = (p.x, p.y, p.z);
        let mut next = COORDINATES as usize;
        for instruction in &self.instructions {
            // Each arm stores its own result, which then need not pass through the stack.
            match *instruction {
                Instruction::Constant(value) => registers[next] = p.x.constant(value),
                Instruction::Input(index) => registers[next] = input(index),
                Instruction::Unary(function, a) => {
                    registers[next] = function.apply(registers[a as usize]);
                }
                Instruction::Binary(function, a, b) => {
                    registers[next] = function.apply(registers[a as usize], registers[b as usize]);
                }
                Instruction::SinCos(a) => {
                    (registers[next], registers[next + 1]) = registers[a as usize].sin_cos();
                    next += 1;
                }
                Instruction::Curve(ref curve, a) => {
                    registers[next] = curve.at(registers[a as usize]);
                }
            }
            next += 1;
        }
        registers[self.result as usize]
    }
}

fn pop(stack: &mut Vec<Operand>) -> Operand {
    stack.pop().expect("every step of an expression follows its operands")
}

impl Instruction {
    fn key(&self) -> Key {
        let (function, constant, operands) = match *self {
            Self::Constant(value) => (None, value.to_bits(), [0; 2]),
            Self::Input(index) => (None, index as u64, [0; 2]),
            Self::Unary(function, a) => {
                let constant = match function {
                    Unary::Power(own) | Unary::Plus(own) | Unary::Times(own) => own,
                    _ => 0.0,
                };
                (Some(discriminant(&function)), constant.to_bits(), [a, 0])
            }
            Self::Binary(function, a, b) => (None, function as u64, [a, b]),
            Self::SinCos(a) => (None, 0, [a, 0]),
            Self::Curve(ref curve, a) => (None, Arc::as_ptr(curve).addr() as u64, [a, 0]),
        };
        (discriminant(self), function, constant, operands)
    }
}

impl Assembler {
    /// Takes the step's operands off the stack, and returns its result.
    fn step(&mut self, step: &Step, stack: &mut Vec<Operand>) -> Operand {
        Operand::Register(match *step {
            Step::Constant(value) => return Operand::Constant(value),
            Step::Coordinate(axis) => axis as u32,
            Step::Input(index) => self.emit(Instruction::Input(index)),
            Step::Unary(Unary::Power(2.0)) => self.unary(Unary::Square, pop(stack)),
            Step::Unary(function) => self.unary(function, pop(stack)),
            Step::Wave(wave) => self.wave(wave, pop(stack)),
            Step::Binary(function) => {
                let second = pop(stack);
                self.binary(function, pop(stack), second)
            }
            Step::Curve(ref curve) => {
                let operand = self.register(pop(stack));
                self.emit(Instruction::Curve(Arc::clone(curve), operand))
            }
        })
    }

    fn unary(&mut self, function: Unary, operand: Operand) -> u32 {
        let operand = self.register(operand);
        self.emit(Instruction::Unary(function, operand))
    }

    fn wave(&mut self, wave: Wave, angle: Operand) -> u32 {
        let angle = self.register(angle);
        let sine = self.emit(Instruction::SinCos(angle));
        match wave {
            Wave::Sin => sine,
            Wave::Cos => sine + 1,
            Wave::Tan => self.emit(Instruction::Binary(Binary::Divide, sine, sine + 1)),
        }
    }

    fn binary(&mut self, function: Binary, first: Operand, second: Operand) -> u32 {
        use Operand::Constant;
        match (function, first, second) {
            (Binary::Add, Constant(term), other) | (Binary::Add, other, Constant(term)) => {
                self.unary(Unary::Plus(term), other)
            }
            (Binary::Subtract, other, Constant(term)) => self.unary(Unary::Plus(-term), other),
            (Binary::Multiply, Constant(factor), other)
            | (Binary::Multiply, other, Constant(factor)) => {
                self.unary(Unary::Times(factor), other)
            }
            _ => {
                let [first, second] = [first, second].map(|operand| self.register(operand));
                self.emit(Instruction::Binary(function, first, second))
            }
        }
    }

    fn register(&mut self, operand: Operand) -> u32 {
        match operand {
            Operand::Constant(value) => self.emit(Instruction::Constant(value)),
            Operand::Register(register) => register,
        }
    }

    /// The first register that holds the instruction's result. It is appended only if it is new.
    fn emit(&mut self, instruction: Instruction) -> u32 {
        *self.known.entry(instruction.key()).or_insert_with(|| {
            let register = COORDINATES + self.written;
            self.written += if matches!(instruction, Instruction::SinCos(_)) { 2 } else { 1 };
            self.instructions.push(instruction);
            register
        })
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::Simd;
    use glam::DVec3;

    use super::*;
    use crate::math::{Interval, LANES, Lanes, with_simd};
    use crate::model::expression::{Bare, Expression, parse};

    fn parsed(text: &str) -> Expression {
        parse(text, &mut Bare(true)).map_err(|fault| fault.error).unwrap()
    }

    #[test]
    fn a_gyroid_takes_one_series_for_each_axis() {
        let text = "sin(2 * x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x * 2) - 0.3";
        let code = Code::new(&parsed(text).steps);
        let is_series = |own: &&Instruction| matches!(own, Instruction::SinCos(_));
        assert_eq!(code.instructions.iter().filter(is_series).count(), 3);
        let (x, y, z) = (0.3f64, -1.1f64, 2.0f64);
        let (a, b, c) = ((2.0 * x).sin() * y.cos(), y.sin() * z.cos(), z.sin() * (2.0 * x).cos());
        assert_eq!(code.run(V3::new(x, y, z), |_| 0.0, &mut Vec::new()), a + b + c - 0.3);
    }

    #[test]
    fn instructions_that_only_look_alike_stay_apart() {
        let text = "(x - y) * (y - x) + (x + 2) * (x * 2) + x^2 / x^3 + (2 - x) + tan(x)";
        let value = parsed(text).evaluate(V3::new(5.0, 3.0, 0.0), |_| 0.0, &mut Vec::new());
        assert!((value - (-4.0 + 70.0 + 0.2 - 3.0 + 5f64.tan())).abs() < 1e-12);
    }

    fn check_ranges<S: Simd>(simd: S, expression: &Expression, random: &mut fastrand::Rng) {
        let zero = Lanes::zeros(simd);
        let [x, y, z] = [(); 3].map(|()| zero.per_lane(|_| 8.0 * random.f64() - 4.0));
        let radii = zero.per_lane(|_| 10f64.powf(-4.0 * random.f64()));
        let cubes = Interval::cubes(V3::new(x, y, z), radii);
        let range = expression.evaluate(cubes, |_| cubes.x, &mut Vec::new());
        for lane in 0..LANES {
            let way = DVec3::from([(); 3].map(|()| 1.99 * random.f64() - 0.995));
            let p = V3::new(x, y, z).lane(lane) + way * radii.lane(lane);
            let value = expression.evaluate(p.into(), |_| 0.0, &mut Vec::new());
            let (low, high) = (range.low.lane(lane), range.high.lane(lane));
            assert!(low <= value && value <= high, "{value} is not in [{low}, {high}]");
            assert!(radii.lane(lane) > 1e-3 || high - low < 7.0, "[{low}, {high}] is loose");
        }
    }

    #[test]
    fn ranges_in_simd_lanes_hold_the_values_in_double_precision() {
        let mut random = fastrand::Rng::with_seed(3);
        for text in [
            "sin(30 * x) * cos(y) - z / (1 + y^2)",
            "(x + 100000) - 100000",
            "atan2(y, x) + exp(z / 2) + ln(5.5 + x)",
            "(6 + x)^(y / 4) + mod(z, 1.5) + sign(x) + min(x, y) + sqrt(abs(z))",
        ] {
            for _ in 0..100 {
                with_simd!(simd => check_ranges(simd, &parsed(text), &mut random));
            }
        }
    }
}
