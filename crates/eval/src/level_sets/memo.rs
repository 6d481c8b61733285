//! Remembers recent values of costly functions. A mesh asks about each node once for every element
//! around it, and all the struts of a lattice share one graded radius.

use glam::DVec3;

/// Enough for the nodes of a neighbourhood, and few enough to clear in a microsecond.
const SLOTS: usize = 256;

/// A function's number, and a point.
pub type Key = (usize, DVec3);
/// A value and its gradient.
pub type ValueAndGradient = (f64, DVec3);

/// A direct-mapped cache: each key has one slot, and a newer entry replaces an older.
#[derive(Default)]
pub struct Memo(Vec<Option<(Key, ValueAndGradient)>>);

impl Memo {
    pub fn recall(
        &mut self,
        key: Key,
        compute: impl FnOnce() -> ValueAndGradient,
    ) -> ValueAndGradient {
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        self.0.resize(SLOTS, None);
        let stir =
            |mix: u64, part: f64| (mix.rotate_left(29) ^ part.to_bits()).wrapping_mul(MULTIPLIER);
        let hash = key.1.to_array().into_iter().fold(key.0 as u64, stir);
        let slot = &mut self.0[(hash >> (u64::BITS - SLOTS.ilog2())) as usize];
        let known = slot.filter(|(asked, _)| *asked == key);
        slot.insert(known.unwrap_or_else(|| (key, compute()))).1
    }
}
