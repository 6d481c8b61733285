//! Remembers recent values of costly functions. A mesh asks about each node once for every element
//! around it, and all the struts of a lattice share one graded radius.

use glam::DVec3;

/// Enough for the nodes of a neighbourhood, and few enough to clear in a microsecond.
const SLOTS: usize = 256;

/// A function's number, and a point.
pub type Question = (usize, DVec3);
/// A value and its gradient.
pub type Answer = (f64, DVec3);

/// Each question has one slot, and a newer one takes the place of an older.
#[derive(Default)]
pub struct Memo(Vec<Option<(Question, Answer)>>);

impl Memo {
    pub fn recall(&mut self, question: Question, work_out: impl FnOnce() -> Answer) -> Answer {
        const STIR: u64 = 0x9e37_79b9_7f4a_7c15;
        self.0.resize(SLOTS, None);
        let stir = |mix: u64, part: f64| (mix.rotate_left(29) ^ part.to_bits()).wrapping_mul(STIR);
        let hash = question.1.to_array().into_iter().fold(question.0 as u64, stir);
        let slot = &mut self.0[(hash >> (u64::BITS - SLOTS.ilog2())) as usize];
        let known = slot.filter(|(asked, _)| *asked == question);
        slot.insert(known.unwrap_or_else(|| (question, work_out()))).1
    }
}
