//! Folds one more operand into a running value, over a whole batch.

use super::{Cells, update};
use crate::math::{Mask, Real};
use crate::model::operator::Rule;
use crate::model::sardf::{self, GrowingArc};

pub struct Combiner<R: Real> {
    /// The vectors with a lane near an edge: their place, those lanes, and the search on them.
    unsolved: Vec<(usize, R::Mask, GrowingArc<R>)>,
}

impl<R: Real> Default for Combiner<R> {
    fn default() -> Self {
        Self { unsolved: Vec::new() }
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

    /// Newton's steps are long chains that wait on each other, so each is taken for all vectors in turn.
    fn sardf(&mut self, radius: f64, cells: Cells, running: &mut [R], operand: &[R]) {
        let unsolved = &mut self.unsolved;
        update!(cells, running, |i, a| {
            let (value, lanes) = sardf::closed_form(a, operand[i], radius);
            if lanes.any() {
                unsolved.push((i, lanes, GrowingArc::start(a, operand[i], radius)));
            }
            value
        });
        if self.unsolved.is_empty() {
            return;
        }
        operand[0].vectorize(
            #[inline(always)]
            || {
                for _ in 0..GrowingArc::<R>::STEPS {
                    for (_, _, arc) in &mut self.unsolved {
                        arc.step();
                    }
                }
                for (index, lanes, arc) in &self.unsolved {
                    running[*index] = R::select(*lanes, arc.level(radius), running[*index]);
                }
            },
        );
        self.unsolved.clear();
    }
}
