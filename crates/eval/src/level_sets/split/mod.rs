//! Takes a compiled shape apart into level sets, and the logic that joins their sides.
//!
//! Each function gives the set where some field is at least a level. Asking for a level, and not
//! just for zero, is what carries offsets and shells down to the primitives. This module walks the
//! operators, [`primitives`] and [`imported`] split the leaves, and [`numbering`] records the level
//! sets.

mod imported;
mod numbering;
mod primitives;

use std::collections::{BTreeMap, HashMap};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::Model;
use isograde_core::model::operator::Rule;
use isograde_core::model::primitive::Primitive;
use isograde_core::model::shape::ShapeId;
use isograde_core::model::warp::Warp;

use self::imported::SharedKey;
use self::numbering::PROBES;
use super::level_set::{Base, LevelSets};
use super::logic::{Blend, Coverage, Guided, Logic};
use crate::Program;
use crate::program::{Frame, Op};

/// Collects the level sets of some shapes, as it is asked for the [`Logic`] of each.
pub struct Splitter {
    level_sets: LevelSets,
    bounds: Aabb,
    /// The deformations around the shape that is being split.
    warps: Vec<(Frame, Warp)>,
    /// Planes, spheres and tubes, by their distance from the first probe.
    known: BTreeMap<u64, Vec<(u32, [f64; PROBES.len()])>>,
    /// What has been made of imported data, which the geometry and its regions often both use.
    shared: HashMap<SharedKey, Logic>,
}

impl Splitter {
    /// Compiles `shapes`, which fails if they are too large. Endless patterns are written out
    /// within `bounds`.
    pub fn new(model: &Model, shapes: &[ShapeId], bounds: Aabb) -> Result<Self> {
        Ok(Self::of_program(Program::of_boundaries(model, shapes)?, bounds))
    }

    /// For the roots of a program, of which none may read another's value.
    pub fn of_program(program: Program, bounds: Aabb) -> Self {
        let level_sets = LevelSets { program, list: Vec::new(), films: Vec::new(), wholes: 0..0 };
        let (known, shared) = Default::default();
        Self { level_sets, bounds, warps: Vec::new(), known, shared }
    }

    /// The inside of one of the shapes, by its place in the list.
    pub fn shape(&mut self, index: usize) -> Logic {
        self.at_least(self.level_sets.program.tape.start(index), 0.0)
    }

    /// The side of the plane through `point` that `inward` points to.
    pub fn half_space(&mut self, point: DVec3, inward: DVec3) -> Logic {
        self.side(Base::Plane(inward, -inward.dot(point)), 0.0, None)
    }

    /// How many level sets there are so far.
    pub fn count(&self) -> usize {
        self.level_sets.count()
    }

    /// Returns the level sets, with one more for the whole field of each of the first `shapes`.
    pub fn finish(mut self, shapes: usize) -> LevelSets {
        let first = self.count() as u32;
        for shape in 0..shapes {
            self.add(Base::Step(self.level_sets.program.tape.start(shape)), 0.0, None);
        }
        self.level_sets.wholes = first..self.count() as u32;
        self.level_sets
    }

    /// The condition that the value of `step`, with its gain and bias, is at least `outer_level`.
    fn at_least(&mut self, step: usize, outer_level: f64) -> Logic {
        let program = &self.level_sets.program;
        let node = program.node(&program.tape, step);
        let operands: Vec<usize> = program.tape.operands(step).collect();
        let (level, is_rising) = ((outer_level - node.bias) / node.gain, node.gain > 0.0);
        let whole = StepLevel { step, level: outer_level, is_rising };
        let inside = match &node.op {
            Op::Primitive(frame, primitive) => {
                let (frame, primitive) = (frame.clone(), primitive.clone());
                self.primitive(&frame, &primitive, level, None)
            }
            &Op::Fold(rule) => self.fold(rule, &operands, level, whole),
            &Op::Shell(thickness) => {
                let core = self.at_least(step + 1, thickness - level);
                Logic::All(vec![self.at_least(step + 1, level), core.negated()])
            }
            Op::Warp(frame, warp) => {
                self.warps.push((frame.clone(), *warp));
                let inside = self.at_least(step + 1, level);
                self.warps.pop();
                inside
            }
            Op::Pick => self.pick(&operands, level, whole),
            Op::Exact(..) if level == 0.0 => self.at_least(step + 1, level),
            Op::Exact(..) => {
                let guides = self.at_least(step + 1, level);
                self.guided_whole(whole, &guides)
            }
            _ => self.guided_whole(whole, &Logic::TRUE),
        };
        if is_rising { inside } else { inside.negated() }
    }

    /// Where a fold is at least `level`. That is the intersection of its operands wherever the rule
    /// leaves this level sharp. Otherwise the fold is one level set.
    fn fold(&mut self, rule: Rule, operands: &[usize], level: f64, whole: StepLevel) -> Logic {
        let mut each = || operands.iter().map(|step| self.at_least(*step, level)).collect();
        match rule {
            Rule::Min => Logic::All(each()),
            Rule::Sardf(_) | Rule::RFunction(_) if level == 0.0 => Logic::All(each()),
            Rule::Orthogonal if level >= 0.0 => Logic::All(each()),
            Rule::Orthogonal => {
                let guides = Logic::All(each());
                self.guided_whole(whole, &guides)
            }
            Rule::Sardf(radius) | Rule::Arc(radius) => {
                let parts: Vec<Logic> = each();
                let fields = operands.iter().map(|step| self.add(Base::Step(*step), 0.0, None));
                // Several operands together can lie up to one more radius below any of them.
                let reach = if operands.len() > 2 { 2.0 * radius } else { radius };
                let rounding =
                    if let Rule::Sardf(_) = rule { radius.min(level.abs()) } else { radius };
                Logic::Blend(Box::new(Blend {
                    operands: fields.zip(parts).collect(),
                    level_set: self.add(Base::Step(whole.step), whole.level, None),
                    is_positive: whole.is_rising,
                    is_intersection: true,
                    reach: reach.to_bits(),
                    rounding: rounding.to_bits(),
                }))
            }
            Rule::Sum => self
                .graded(operands, level)
                .unwrap_or_else(|| self.guided_whole(whole, &Logic::TRUE)),
            // A trimmed surface has no volume of its own.
            Rule::Trim(_) if level >= 0.0 => Logic::FALSE,
            _ => self.guided_whole(whole, &Logic::TRUE),
        }
    }

    /// Where the field of the last body that holds the point is at least `level`. Outside all the
    /// bodies, the step is taken as one level set.
    fn pick(&mut self, operands: &[usize], level: f64, whole: StepLevel) -> Logic {
        let mut cases = Vec::new();
        for &[body, field] in operands.as_chunks().0.iter().rev() {
            cases.extend([self.at_least(body, 0.0), self.at_least(field, level)]);
        }
        cases.push(self.guided_whole(whole, &Logic::TRUE));
        Logic::First(cases)
    }

    /// Splits a lattice, rods or a minimal surface whose thickness varies. It is `None` for any
    /// other sum.
    fn graded(&mut self, operands: &[usize], level: f64) -> Option<Logic> {
        let program = &self.level_sets.program;
        let &[skeleton, grading] = operands else { return None };
        let node = program.node(&program.tape, skeleton);
        let Op::Primitive(
            frame,
            primitive @ (Primitive::Lattice(_) | Primitive::Tpms(_) | Primitive::Rods(_)),
        ) = &node.op
        else {
            return None;
        };
        let (frame, primitive, gain) = (frame.clone(), primitive.clone(), node.gain);
        let level = (level - node.bias) / gain;
        (gain > 0.0)
            .then(|| self.primitive(&frame, &primitive, level, Some((grading, gain.recip()))))
    }

    /// The step as one level set, guided by all those in `guides`. The side is that where its
    /// operation is high, before the gain, since `at_least` applies the sign of the gain itself.
    fn guided_whole(&mut self, whole: StepLevel, guides: &Logic) -> Logic {
        let level_set = self.add(Base::Step(whole.step), whole.level, None);
        let positive = self.guided(level_set, level_sets_of(guides), Coverage::Partial);
        if whole.is_rising { positive } else { positive.negated() }
    }

    /// The positive side of a level set with kinks.
    fn guided(&mut self, level_set: u32, guides: Vec<u32>, coverage: Coverage) -> Logic {
        if guides.is_empty() {
            return Logic::Side(level_set, true);
        }
        self.level_sets.list[level_set as usize].is_guided = true;
        Logic::Guided(Box::new(Guided { level_set, is_positive: true, guides, coverage }))
    }
}

/// A step, with the level that is asked of its value.
#[derive(Clone, Copy)]
struct StepLevel {
    step: usize,
    level: f64,
    /// Whether its value rises with that of its operation.
    is_rising: bool,
}

fn level_sets_of(logic: &Logic) -> Vec<u32> {
    let mut level_sets = Vec::new();
    logic.visit_level_sets(true, &mut |level_set| level_sets.push(level_set));
    level_sets
}
