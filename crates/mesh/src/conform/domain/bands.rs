//! Divides graded fills into bands, in each of which the fractions round to one composition.
//!
//! The compositions are those whose fractions are whole numbers of steps, and a point belongs to
//! the nearest. Two neighbours trade one step between two materials, so the level set between them
//! is where the fraction of one exceeds the other's by a fixed margin. With one step, the largest
//! fraction wins.

use std::collections::HashMap;

use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::fill::Fill;
use isograde_eval::level_sets::Logic;

use super::pure_zone;

/// A level set between two bands. On its positive side, the first material's fraction in `fill`
/// exceeds the second's by more than `margin`.
#[derive(Clone, Copy)]
pub struct BandBoundary<'a> {
    pub fill: &'a Fill,
    pub pair: [usize; 2],
    pub margin: f64,
}

/// The materials that a band holds, in order, each with its number of steps.
type Shares = Vec<(usize, u32)>;

/// The level sets and the zones that bands add to a domain.
#[derive(Default)]
pub struct Bands<'a> {
    steps: u32,
    /// The index of the first band boundary among the level sets, and of the first mixture among
    /// the fills.
    first_level_set: usize,
    first_fill: usize,
    pub boundaries: Vec<BandBoundary<'a>>,
    pub mixtures: Vec<Shares>,
}

impl<'a> Bands<'a> {
    pub fn new(steps: u32, first_level_set: usize, first_fill: usize) -> Self {
        Self { steps, first_level_set, first_fill, ..Self::default() }
    }

    /// The logic that gives the band at a point of `fill`. It tries the compositions in order, and
    /// takes the first that is at least as near as all its later neighbours. Fails if they are too
    /// many.
    pub fn divide(&mut self, fill: &'a Fill) -> Result<Logic> {
        let materials = fill.materials();
        let mut level_sets = HashMap::new();
        let mut cases = Vec::new();
        for counts in compositions(materials.len(), self.steps)? {
            let mut sides = Vec::new();
            for giver in (0..counts.len()).filter(|giver| counts[*giver] > 0) {
                for taker in giver + 1..counts.len() {
                    let pair = [materials[giver], materials[taker]];
                    let steps_ahead = i64::from(counts[giver]) - i64::from(counts[taker]) - 1;
                    let known = level_sets.entry((pair, steps_ahead));
                    let level_set =
                        known.or_insert_with(|| self.level_set(fill, pair, steps_ahead));
                    sides.push(Logic::Side(*level_set, true));
                }
            }
            cases.extend((!sides.is_empty()).then_some(Logic::All(sides)));
            let shares = materials.iter().copied().zip(counts).filter(|(_, count)| *count > 0);
            cases.push(Logic::Known(self.zone(shares.collect())));
        }
        Ok(if cases.len() == 1 { cases.swap_remove(0) } else { Logic::First(cases) })
    }

    fn level_set(&mut self, fill: &'a Fill, pair: [usize; 2], steps_ahead: i64) -> u32 {
        self.boundaries.push(BandBoundary {
            fill,
            pair,
            margin: steps_ahead as f64 / f64::from(self.steps),
        });
        (self.first_level_set + self.boundaries.len() - 1) as u32
    }

    /// Fills that reach the same composition share its zone.
    fn zone(&mut self, shares: Shares) -> u64 {
        if let [(material, _)] = shares[..] {
            return pure_zone(material);
        }
        let known = self.mixtures.iter().position(|mixture| *mixture == shares);
        let index = known.unwrap_or_else(|| {
            self.mixtures.push(shares);
            self.mixtures.len() - 1
        });
        pure_zone(self.first_fill + index)
    }

    /// Whether a level set is a band's boundary.
    pub fn has(&self, level_set: u32) -> bool {
        self.steps > 0 && level_set as usize >= self.first_level_set
    }

    /// Every zone with its fractions, from the first material to the last.
    pub fn zones(&self, materials: usize) -> Vec<(u64, Vec<f64>)> {
        let pure = (0..materials).map(|material| (material, vec![(material, self.steps)]));
        let mixed = (self.first_fill..).zip(self.mixtures.iter().cloned());
        let mut zones = Vec::new();
        for (index, shares) in pure.chain(mixed) {
            let mut fractions = vec![0.0; materials];
            for (material, count) in shares {
                fractions[material] = f64::from(count) / f64::from(self.steps);
            }
            zones.push((pure_zone(index), fractions));
        }
        zones.sort_by(|a, b| b.1.partial_cmp(&a.1).unwrap_or(std::cmp::Ordering::Equal));
        zones
    }
}

/// Every way to share out the steps, from all for the first material to all for the last.
fn compositions(materials: usize, steps: u32) -> Result<Vec<Vec<u32>>> {
    let mut counts = vec![0; materials];
    counts[0] = steps;
    let mut all = vec![counts.clone()];
    while let Some(giver) = counts[..materials - 1].iter().rposition(|count| *count > 0) {
        let rest = std::mem::take(&mut counts[materials - 1]);
        counts[giver] -= 1;
        counts[giver + 1] = rest + 1;
        all.push(counts.clone());
        if steps > 1 && all.len() > limits::BANDS {
            let (levels, most) = (steps + 1, limits::BANDS);
            let message =
                format!("{levels} levels of {materials} materials make more than {most} bands");
            return Err(Error::input(message).help("use fewer `--levels`"));
        }
    }
    Ok(all)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn compositions_run_from_the_first_material_to_the_last() {
        let expected = [[2, 0, 0], [1, 1, 0], [1, 0, 1], [0, 2, 0], [0, 1, 1], [0, 0, 2]];
        assert_eq!(compositions(3, 2).unwrap(), expected);
        assert_eq!(compositions(1, 7).unwrap(), [[7]]);
        assert!(compositions(9, 100).is_err());
    }
}
