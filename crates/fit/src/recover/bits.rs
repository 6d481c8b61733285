//! Sets of samples, one bit each.

use isograde_core::math::{set_bits, with_simd};

/// Sample `i` is in the set if bit `i % 64` of word `i / 64` is 1.
#[derive(Clone, PartialEq)]
pub struct Bits(pub Vec<u64>);

/// Runs `work` with the processor's own instruction for counting bits, if it is inlined.
#[inline(always)]
pub fn counting<T>(work: impl FnOnce() -> T) -> T {
    use fearless_simd::Simd;
    with_simd!(simd => simd.vectorize(work))
}

impl Bits {
    /// The items that pass `test`. Their number must be a multiple of 64, or the complement of the
    /// set would hold samples that do not exist.
    pub fn of<T>(items: &[T], mut test: impl FnMut(&T) -> bool) -> Self {
        let word =
            |items: &[T]| items.iter().rfold(0, |word, item| word << 1 | u64::from(test(item)));
        Self(items.chunks(64).map(word).collect())
    }

    pub fn has(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    pub fn count(&self) -> usize {
        counting(
            #[inline(always)]
            || self.0.iter().map(|word| word.count_ones() as usize).sum(),
        )
    }

    /// Combines two sets word by word.
    pub fn merged(mut self, other: &Self, merge: impl Fn(u64, u64) -> u64) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own = merge(*own, *other));
        self
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .enumerate()
            .flat_map(|(index, word)| set_bits(*word).map(move |bit| 64 * index + bit))
    }
}
