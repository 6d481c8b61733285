//! Remembers recent values of costly functions. A mesh asks about each node once for every element
//! around it, and all the struts of a lattice share one graded radius.

use glam::DVec3;

/// The cache starts with this many slots, so that a brief use costs little.
const FEWEST_SLOTS: usize = 64;
/// It grows to this many, which hold the nodes of a wide neighbourhood within the processor's
/// cache.
const MOST_SLOTS: usize = 1 << 12;

/// A function's number, and a point.
pub type Key = (usize, DVec3);
/// A value and its gradient.
pub type ValueAndGradient = (f64, DVec3);

/// A direct-mapped cache: each key has one slot, and a newer entry replaces an older.
#[derive(Default)]
pub struct Memo {
    slots: Vec<Option<(Key, ValueAndGradient)>>,
    misses: usize,
}

impl Memo {
    /// The value that was last computed for this key, if it is still held, or else a fresh one.
    #[inline]
    pub fn recall(
        &mut self,
        key: Key,
        compute: impl FnOnce() -> ValueAndGradient,
    ) -> ValueAndGradient {
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        if self.misses >= self.slots.len() && self.slots.len() < MOST_SLOTS {
            self.slots = vec![None; (4 * self.slots.len()).max(FEWEST_SLOTS)];
        }
        let stir =
            |mix: u64, part: f64| (mix.rotate_left(29) ^ part.to_bits()).wrapping_mul(MULTIPLIER);
        let hash = key.1.to_array().into_iter().fold(key.0 as u64, stir);
        let index = (hash >> (u64::BITS - self.slots.len().ilog2())) as usize;
        match self.slots[index] {
            Some((asked, known)) if asked == key => known,
            _ => {
                self.misses += 1;
                self.slots[index].insert((key, compute())).1
            }
        }
    }
}
