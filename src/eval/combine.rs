//! Folds one more operand into a running value, over a whole batch.

use super::{Cells, update};
use crate::math::{Mask, Real, set_bits};
use crate::model::operator::Rule;
use crate::model::sardf::{self, GrowingArc};

pub struct Combiner<R: Real> {
    /// For each vector, the lanes that are still to be worked out.
    unsolved: Vec<R::Mask>,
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
    /// vectors that need those steps are marked without a branch, and each step is taken for all in turn.
    #[inline(never)]
    fn sardf(&mut self, radius: f64, cells: Cells, running: &mut [R], operand: &[R]) {
        let (Self { unsolved, arcs }, like, width) = (self, operand[0], Cells::width::<R>());
        unsolved.resize(operand.len(), like.lt(like));
        like.vectorize(
            #[inline(always)]
            move || {
                let unsolved = &mut unsolved[..];
                let (mut near, mut cornered) = (0, 0);
                for cell in cells.iter() {
                    let pairs = running[cell * width..][..width]
                        .iter_mut()
                        .zip(&operand[cell * width..][..width]);
                    for (within, ((a, b), lanes)) in
                        pairs.zip(&mut unsolved[cell * width..][..width]).enumerate()
                    {
                        let (value, is_near) = sardf::far_form(*a, *b, radius);
                        (*a, *lanes) = (R::select(is_near, *a, value), is_near);
                        near |= u64::from(is_near.any()) << (cell * width + within);
                    }
                }
                for index in set_bits(near) {
                    let (a, b, is_near) = (running[index], operand[index], unsolved[index]);
                    let lanes = is_near & sardf::is_cornered(a, b, radius);
                    (running[index], unsolved[index]) =
                        (R::select(is_near & !lanes, a.min(b), a), lanes);
                    cornered |= u64::from(lanes.any()) << index;
                }
                arcs.clear();
                for index in set_bits(cornered) {
                    arcs.push(GrowingArc::start(running[index], operand[index], radius));
                }
                for _ in 0..GrowingArc::<R>::STEPS {
                    for arc in arcs.iter_mut() {
                        arc.step();
                    }
                }
                for (index, arc) in set_bits(cornered).zip(arcs.iter()) {
                    running[index] = R::select(unsolved[index], arc.level(radius), running[index]);
                }
            },
        );
    }
}
