//! Random numbers for what a scene's `seed` decides, which must stay the same in every release.
//!
//! The generator is SplitMix64 (Steele, Lea and Flood 2014). It is written out here because no
//! crate promises to keep its sequence.

use glam::DVec3;

/// A SplitMix64 generator of pseudo-random numbers.
pub struct SplitMix64(u64);

impl SplitMix64 {
    /// Starts the sequence of `seed`. Any seed will do, including zero.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// A uniform random number from 0 to below 1.
    pub fn share(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A uniform random point in the unit cube.
    pub(crate) fn in_cube(&mut self) -> DVec3 {
        DVec3::new(self.share(), self.share(), self.share())
    }

    /// A standard normal number, by Box and Muller's method.
    pub fn normal(&mut self) -> f64 {
        (-2.0 * (1.0 - self.share()).ln()).sqrt() * (std::f64::consts::TAU * self.share()).cos()
    }

    /// Puts the items in a random order, by the Fisher–Yates shuffle.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, (self.share() * (last + 1) as f64) as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_gives_the_published_sequence() {
        let mut dice = super::SplitMix64::new(0);
        assert_eq!([dice.bits(), dice.bits()], [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4]);
    }
}
