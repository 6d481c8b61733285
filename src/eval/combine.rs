//! Folds one more operand into a running value, over a whole batch.

use super::{Cells, update};
use crate::math::{Mask, Real};
use crate::model::operator::Rule;
use crate::model::sardf::{self, GrowingArc};

pub struct Combiner<R: Real> {
    /// The vectors with a lane near an edge: their place, and those lanes.
    unsolved: Vec<(usize, R::Mask)>,
    arcs: Vec<GrowingArc<R>>,
}

impl<R: Real> Default for Combiner<R> {
    fn default() -> Self {
        Self { unsolved: Vec::new(), arcs: Vec::new() }
    }
}

impl<R: Real> Combiner<R> {
    pub fn combine(&mut self, rule: Rule, cells: Cells, running: &mut [R], operand: &[R]) {
        match rule {
            Rule::Min => update!(cells, running, |i, a| a.min(operand[i])),
            Rule::Sardf(radius) if R::LANES > 1 => self.sardf(radius, cells, running, operand),
            _ => update!(cells, running, |i, a| rule.apply(a, operand[i])),
        }
    }

    /// Branches here would be guessed wrongly, and Newton's steps wait on each other. So the
    /// vectors that need those steps are listed without a branch, and each step is taken for all in turn.
    #[inline(never)]
    fn sardf(&mut self, radius: f64, cells: Cells, running: &mut [R], operand: &[R]) {
        let (Self { unsolved, arcs }, like, width) = (self, operand[0], Cells::width::<R>());
        unsolved.resize(operand.len(), (0, like.lt(like)));
        like.vectorize(
            #[inline(always)]
            move || {
                let mut near = 0;
                for cell in cells.iter() {
                    let pairs = running[cell * width..][..width]
                        .iter_mut()
                        .zip(&operand[cell * width..][..width]);
                    for (within, (a, b)) in pairs.enumerate() {
                        let (value, is_near) = sardf::far_form(*a, *b, radius);
                        *a = R::select(is_near, *a, value);
                        unsolved[near] = (cell * width + within, is_near);
                        near += usize::from(is_near.any());
                    }
                }
                let mut cornered = 0;
                for entry in 0..near {
                    let (index, is_near) = unsolved[entry];
                    let (a, b) = (running[index], operand[index]);
                    let lanes = is_near & sardf::is_cornered(a, b, radius);
                    running[index] = R::select(is_near & !lanes, a.min(b), a);
                    unsolved[cornered] = (index, lanes);
                    cornered += usize::from(lanes.any());
                }
                arcs.clear();
                for (index, _) in &unsolved[..cornered] {
                    arcs.push(GrowingArc::start(running[*index], operand[*index], radius));
                }
                for _ in 0..GrowingArc::<R>::STEPS {
                    for arc in arcs.iter_mut() {
                        arc.step();
                    }
                }
                for ((index, lanes), arc) in unsolved.iter().zip(arcs.iter()) {
                    running[*index] = R::select(*lanes, arc.level(radius), running[*index]);
                }
            },
        );
    }
}
