//! Folds one more operand into a running value, over a whole batch.

use isograde_core::math::{Mask, Real, set_bits};
use isograde_core::model::operator::Rule;
use isograde_core::model::sardf::{self, GrowingArc};

use super::{Cells, update};

/// Applies a fold's rule, with the scratch space that SARDF needs. Few lanes of a vector need its
/// Newton steps, so those lanes are packed side by side.
pub struct Combiner<R: Real> {
    /// For each vector, the running value as it was, and the lanes that are near the surface.
    near: Vec<(R, R::Mask)>,
    /// Both operands in those lanes. The result replaces the first.
    packed: [Vec<R>; 2],
    arcs: Vec<GrowingArc<R>>,
}

impl<R: Real> Default for Combiner<R> {
    fn default() -> Self {
        Self { near: Vec::new(), packed: Default::default(), arcs: Vec::new() }
    }
}

impl<R: Real> Combiner<R> {
    /// Replaces `running` by `rule` applied to it and `operand`, in `cells` only.
    pub fn combine(&mut self, rule: Rule, cells: Cells, running: &mut [R], operand: &[R]) {
        match rule {
            Rule::Min => update!(cells, running, |i, a| a.min(operand[i])),
            Rule::Sardf(radius) if const { R::LANES > 1 } => {
                self.sardf(radius, cells, running, operand)
            }
            _ => update!(cells, running, |i, a| rule.apply(a, operand[i])),
        }
    }

    #[inline(never)]
    fn sardf(&mut self, radius: f64, cells: Cells, running: &mut [R], operand: &[R]) {
        let like = operand[0];
        if self.near.is_empty() {
            self.near.resize(operand.len(), (like, like.lt(like)));
            self.packed.fill(vec![like; operand.len() + 1]);
        }
        let near = &mut self.near[..];
        let [firsts, seconds] = &mut self.packed;
        let firsts = &mut firsts[..];
        let seconds = &mut seconds[..];
        let arcs = &mut self.arcs;
        like.vectorize(
            #[inline(always)]
            move || {
                let unsolved = solve_far(radius, cells, running, operand, near);
                if unsolved == 0 {
                    return;
                }
                let mut count = 0;
                for index in set_bits(unsolved) {
                    let (before, lanes) = near[index];
                    before.pack(lanes, firsts, count);
                    count = operand[index].pack(lanes, seconds, count);
                }
                solve_near(radius, &mut firsts[..count.div_ceil(R::LANES)], seconds, arcs);
                count = 0;
                for index in set_bits(unsolved) {
                    count = running[index].unpack(near[index].1, firsts, count);
                }
            },
        );
    }
}

/// Applies SARDF's closed form, which is right except in the lanes near the surface. It notes those
/// lanes and their old values in `near`, and returns a bit for each vector that has any.
#[inline(always)]
fn solve_far<R: Real>(
    radius: f64,
    cells: Cells,
    running: &mut [R],
    operand: &[R],
    near: &mut [(R, R::Mask)],
) -> u64 {
    let (width, mut unsolved) = (Cells::width::<R>(), 0);
    for first in cells.iter().map(|cell| cell * width) {
        let pairs = running[first..][..width].iter_mut().zip(&operand[first..][..width]);
        for (within, ((a, b), note)) in pairs.zip(&mut near[first..][..width]).enumerate() {
            let (value, is_near) = sardf::far_form(*a, *b, radius);
            // Keeping the near lanes of `a` in place compiles to masked stores, which are very slow
            // on AMD.
            (*note, *a) = ((*a, is_near), value);
            unsolved |= u64::from(is_near.any()) << (first + within);
        }
    }
    unsolved
}

/// Solves for SARDF's value in the packed lanes, and leaves it in `firsts`. Each Newton step waits
/// on the one before, so it is taken for all vectors in turn to keep the processor busy.
#[inline(always)]
fn solve_near<R: Real>(
    radius: f64,
    firsts: &mut [R],
    seconds: &[R],
    arcs: &mut Vec<GrowingArc<R>>,
) {
    arcs.clear();
    for (a, b) in firsts.iter().zip(seconds) {
        arcs.push(GrowingArc::start(*a, *b, radius));
    }
    for _ in 0..GrowingArc::<R>::STEPS {
        for arc in arcs.iter_mut() {
            arc.step();
        }
    }
    for ((a, b), arc) in firsts.iter_mut().zip(seconds).zip(arcs.iter()) {
        *a = R::select(sardf::is_cornered(*a, *b, radius), arc.level(radius), a.min(*b));
    }
}
