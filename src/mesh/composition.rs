//! Bins the elements' compositions, for solvers that take a list of materials.

use std::collections::HashMap;

use super::VolumeMesh;
use super::fem::Fem;
use crate::math::{brief, counted};
use crate::model::mixing::Property;
use crate::parallel;

/// The levels that are tried in turn when none is asked for, and the bins that are then enough.
const DEFAULT_LEVELS: [u32; 7] = [101, 51, 26, 17, 9, 5, 3];
const ENOUGH_BINS: usize = 1500;

pub struct Bins {
    pub levels: u32,
    /// Each element's bin.
    pub of_element: Vec<u32>,
    /// Each bin's fractions: the mean of its elements', by volume.
    pub mixtures: Vec<Vec<f64>>,
}

impl Bins {
    /// Each fraction is rounded to one of `levels` values from 0 to 1.
    pub fn new(mesh: &VolumeMesh, levels: Option<u32>) -> Self {
        let mut trials = DEFAULT_LEVELS.into_iter().filter(|_| levels.is_none());
        let by_default = trials.find_map(|levels| Self::with_levels(mesh, levels, ENOUGH_BINS));
        let bins = by_default.or_else(|| Self::with_levels(mesh, levels.unwrap_or(2), usize::MAX));
        bins.unwrap_or(Self { levels: 0, of_element: Vec::new(), mixtures: Vec::new() })
    }

    fn with_levels(mesh: &VolumeMesh, levels: u32, most_bins: usize) -> Option<Self> {
        let steps = (levels - 1) as f32;
        // For each key, its number in order of appearance.
        let mut numbers: HashMap<Vec<u32>, u32> = HashMap::new();
        let mut of_element = Vec::with_capacity(mesh.len());
        let mut sums = Vec::<Vec<f64>>::new();
        let mut key = Vec::new();
        let mut last_key = Vec::new();
        let mut number = 0;
        for element in 0..mesh.len() {
            // Rounding the running sum keeps the rounded fractions' sum at 1.
            let mut running = 0.0;
            key.clear();
            key.extend(mesh.fractions.iter().map(|fraction| {
                running += fraction[element];
                (running * steps + 0.5) as u32
            }));
            if key != last_key {
                number = numbers.get(&key).copied().unwrap_or_else(|| {
                    numbers.insert(key.clone(), sums.len() as u32);
                    sums.push(vec![0.0; key.len()]);
                    sums.len() as u32 - 1
                });
                std::mem::swap(&mut key, &mut last_key);
            }
            if sums.len() > most_bins {
                return None;
            }
            let volume = mesh.volume(element);
            for (sum, fraction) in sums[number as usize].iter_mut().zip(&mesh.fractions) {
                *sum += volume * f64::from(fraction[element]);
            }
            of_element.push(number);
        }

        // Bins run from the first material to the last.
        let mut sorted: Vec<(Vec<u32>, u32)> = numbers.into_iter().collect();
        sorted.sort_unstable_by(|a, b| b.cmp(a));
        let mut bin_of_number = vec![0; sorted.len()];
        let mut mixtures = Vec::new();
        for (bin, (_, number)) in (0..).zip(sorted) {
            let total: f64 = sums[number as usize].iter().sum();
            mixtures.push(sums[number as usize].iter().map(|sum| sum / total).collect());
            bin_of_number[number as usize] = bin;
        }
        of_element.iter_mut().for_each(|number| *number = bin_of_number[*number as usize]);
        Some(Self { levels, of_element, mixtures })
    }

    /// The largest change that binning makes to any fraction.
    pub fn fraction_error(&self, mesh: &VolumeMesh) -> f64 {
        let of_material = |(material, fraction): (usize, &Vec<f32>)| {
            let pairs = fraction.iter().zip(&self.of_element);
            pairs
                .map(|(own, bin)| (f64::from(*own) - self.mixtures[*bin as usize][material]).abs())
                .fold(0.0, f64::max)
        };
        parallel::tasks(mesh.fractions.iter().enumerate(), of_material)
            .into_iter()
            .fold(0.0, f64::max)
    }

    /// The largest change that binning makes to a property, relative to the larger of the two
    /// values.
    pub fn property_error(&self, mesh: &VolumeMesh, property: &Property) -> f64 {
        let binned: Vec<f64> = self.mixtures.iter().map(|mixture| property.of(mixture)).collect();
        let errors = parallel::flat_map(mesh.len(), |elements| {
            let mut mixture = Vec::new();
            let errors = elements.map(|element| {
                mesh.mixture(element, &mut mixture);
                let own = property.of(&mixture);
                let binned = binned[self.of_element[element] as usize];
                (own - binned).abs() / own.abs().max(binned.abs()).max(f64::MIN_POSITIVE)
            });
            vec![errors.fold(0.0, f64::max)]
        });
        errors.into_iter().fold(0.0, f64::max)
    }

    /// How many bins there are, and what binning has changed.
    pub fn summary(&self, fem: &Fem) -> String {
        let errors = fem.properties.iter().map(|(name, property)| {
            format!(", {name} {}%", brief(100.0 * self.property_error(&fem.mesh, property), 2))
        });
        format!(
            "{} at {} levels; largest binning error: fraction {}{}",
            counted(self.mixtures.len(), "composition"),
            self.levels,
            brief(self.fraction_error(&fem.mesh), 2),
            errors.collect::<String>()
        )
    }

    /// The elements of each bin.
    pub fn members(&self) -> Vec<Vec<u32>> {
        let mut members = vec![Vec::new(); self.mixtures.len()];
        for (element, bin) in (0..).zip(&self.of_element) {
            members[*bin as usize].push(element);
        }
        members
    }
}
