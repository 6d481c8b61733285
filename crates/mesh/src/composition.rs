//! Bins the elements' compositions, for solvers that take a list of materials.
//!
//! A bin takes the mean of its elements, so each material keeps its volume. Elements of one pure
//! material get a bin to themselves, so that it stays pure.

use std::collections::HashMap;

use isograde_core::math::{brief, counted};
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::material::{VaryingProperty, dominant};
use isograde_core::model::mixing::MixedProperty;
use isograde_core::parallel;

use super::VolumeMesh;
pub use super::composition_tensors::BinTensors;
use super::composition_tensors::SolverTensors;
use super::solver_model::Fem;

/// The levels that are tried in turn when none is asked for, and the bins that are then enough.
const DEFAULT_LEVELS: [u32; 7] = [101, 51, 26, 17, 9, 5, 3];
const ENOUGH_BINS: usize = 1500;
/// Up to so many phases are kept apart, so that each ply is a section with plain axes.
const FEW_PHASES: usize = 100;
/// A fraction from here up is 1 but for single precision's rounding.
pub(crate) const PURE: f32 = 1.0 - 1e-6;

/// Groups of elements of nearly the same composition, each of which is one material to a solver.
pub struct Bins {
    /// The number of values, from 0 to 1 inclusive, that each fraction was rounded to.
    pub levels: u32,
    /// Each element's bin.
    pub of_element: Vec<u32>,
    /// By bin and then by material, the volume fraction.
    pub mixtures: Vec<Vec<f64>>,
    /// Each bin's values of the model's variables.
    locals: Vec<Vec<f64>>,
    /// If some material has directions.
    pub tensors: Option<BinTensors>,
}

/// Gives each element a key, which it shares with the others of its bin.
struct Binner<'a> {
    mesh: &'a VolumeMesh,
    variables: &'a [VaryingProperty],
    /// For each variable, its mean in each element.
    locals: &'a [Vec<f32>],
    steps: u32,
    /// Parts mix by rules of their own, so elements of different materials never share a bin.
    keeps_apart: bool,
    /// By material: whether any element holds nothing else.
    has_pure: Vec<bool>,
    /// By variable: the least and the greatest value where its material is.
    ranges: Vec<[f32; 2]>,
    /// By variable: whether it is no part of `tensors`.
    is_scalar: Vec<bool>,
    tensors: Option<&'a SolverTensors<'a>>,
    /// Whether each phase has bins of its own, as the plies of a laminate do.
    parts_phases: bool,
}

/// The running totals over a bin's elements, from which its means are taken.
#[derive(Clone)]
struct BinSums {
    /// By material.
    volumes: Vec<f64>,
    /// By variable: its integral over its material.
    integrals: Vec<f64>,
}

impl<'a> Binner<'a> {
    fn new(
        mesh: &'a VolumeMesh,
        variables: &'a [VaryingProperty],
        locals: &'a [Vec<f32>],
        levels: u32,
    ) -> Self {
        let fractions = &mesh.fractions;
        let has_pure = fractions.iter().map(|own| own.iter().any(|share| *share >= PURE));
        let ranges = variables.iter().zip(locals).map(|(variable, means)| {
            let present =
                means.iter().zip(&fractions[variable.material]).filter(|(_, f)| **f > 0.0);
            present.fold([f32::MAX, f32::MIN], |[low, high], (v, _)| [low.min(*v), high.max(*v)])
        });
        Self {
            mesh,
            variables,
            locals,
            steps: levels - 1,
            keeps_apart: false,
            has_pure: has_pure.collect(),
            ranges: ranges.collect(),
            is_scalar: variables.iter().map(|own| Constant::named(&own.name).is_none()).collect(),
            tensors: None,
            parts_phases: false,
        }
    }

    /// The running sum of the rounded fractions, then each variable's level. An impure element that
    /// would round to a pure material's key is moved one level away, so that the pure bin stays
    /// pure.
    fn key(&self, element: usize, key: &mut Vec<u32>) {
        let fractions = &self.mesh.fractions;
        // Rounding the running sum keeps the rounded fractions' sum at 1.
        let mut running = 0.0;
        key.clear();
        key.extend(fractions.iter().map(|fraction| {
            running += fraction[element];
            ((running * self.steps as f32 + 0.5) as u32).min(self.steps)
        }));
        let share = |material: &usize| fractions[*material][element];
        let falsely_pure = self.sole_material(key).filter(|m| self.has_pure[*m] && share(m) < PURE);
        if let Some(main) = falsely_pure.filter(|_| self.steps > 1) {
            // One step goes to the next largest share.
            let others = (0..fractions.len()).filter(|other| *other != main);
            match others.max_by(|a, b| share(a).total_cmp(&share(b))) {
                Some(next) if next > main => key[main..next].fill(self.steps - 1),
                Some(next) => key[next..main].fill(1),
                None => {}
            }
        }
        for (index, variable) in self.variables.iter().enumerate() {
            // A directional constant counts through its tensor.
            let is_present = share(&variable.material) > 0.0 && self.is_scalar[index];
            key.push(if is_present { self.level(index, element) } else { 0 });
        }
        self.tensors.iter().for_each(|tensors| tensors.add_to_key(element, self.steps, key));
        if self.parts_phases {
            let pure = self.mesh.phases.iter().position(|shares| shares[element] >= PURE);
            key.push(pure.map_or(0, |phase| u32::MAX - phase as u32));
        }
        if self.keeps_apart {
            key.extend((0..fractions.len()).map(|material| u32::from(share(&material) > 0.0)));
        }
    }

    /// The material whose fraction is rounded to 1 in a key, if there is one.
    fn sole_material(&self, key: &[u32]) -> Option<usize> {
        let first = key[..self.has_pure.len()].iter().position(|sum| *sum > 0)?;
        (key[first] == self.steps).then_some(first)
    }

    /// The level of a variable in an element. Positive values are spaced logarithmically, since a
    /// modulus may span powers of ten.
    fn level(&self, variable: usize, element: usize) -> u32 {
        let ([low, high], value) = (self.ranges[variable], self.locals[variable][element]);
        let position = if low > 0.0 {
            (value / low).ln() / (high / low).ln()
        } else {
            (value - low) / (high - low)
        };
        // If all values are alike, this is NaN and so level 0.
        ((position * (self.steps + 1) as f32) as u32).min(self.steps)
    }

    fn add(&self, element: usize, sums: &mut BinSums) {
        let Self { mesh, variables, locals, .. } = self;
        let volume = mesh.volume(element);
        let of_material = |material: usize| volume * f64::from(mesh.fractions[material][element]);
        for (material, sum) in sums.volumes.iter_mut().enumerate() {
            *sum += of_material(material);
        }
        for (index, variable) in variables.iter().enumerate() {
            sums.integrals[index] +=
                of_material(variable.material) * f64::from(locals[index][element]);
        }
    }

    /// A bin's fractions: its volume-weighted mean, or exactly one material if it is nearly pure.
    fn mixture(&self, key: &[u32], sums: &BinSums) -> Vec<f64> {
        // Two levels leave no bin for the elements between pure ones, so those are rounded.
        let is_rounded = self.steps == 1 && self.has_pure.contains(&true);
        let total: f64 = sums.volumes.iter().sum();
        let main = dominant(&sums.volumes);
        let nearly_pure = (sums.volumes[main] >= total * f64::from(PURE)).then_some(main);
        match self.sole_material(key).filter(|_| is_rounded).or(nearly_pure) {
            Some(sole) => (0..sums.volumes.len()).map(|own| f64::from(own == sole)).collect(),
            None => sums.volumes.iter().map(|volume| volume / total).collect(),
        }
    }

    /// Bins every element, or returns `None` as soon as that takes more than `most_bins`.
    fn bins(&self, most_bins: usize) -> Option<Bins> {
        let Self { mesh, variables, .. } = self;
        let nothing = BinSums {
            volumes: vec![0.0; mesh.fractions.len()],
            integrals: vec![0.0; variables.len()],
        };
        // For each key, its number in order of appearance.
        let mut numbers: HashMap<Vec<u32>, u32> = HashMap::new();
        let mut of_element = Vec::with_capacity(mesh.element_count());
        let mut sums = Vec::new();
        let (mut key, mut last_key, mut number) = (Vec::new(), Vec::new(), 0);
        for element in 0..mesh.element_count() {
            self.key(element, &mut key);
            if key != last_key {
                number = numbers.get(&key).copied().unwrap_or_else(|| {
                    numbers.insert(key.clone(), sums.len() as u32);
                    sums.push(nothing.clone());
                    sums.len() as u32 - 1
                });
                std::mem::swap(&mut key, &mut last_key);
            }
            if sums.len() > most_bins {
                return None;
            }
            self.add(element, &mut sums[number as usize]);
            of_element.push(number);
        }

        // Bins run from the first material to the last.
        let mut sorted: Vec<(Vec<u32>, u32)> = numbers.into_iter().collect();
        sorted.sort_unstable_by(|a, b| b.cmp(a));
        let mut bin_of_number = vec![0; sorted.len()];
        let (mut mixtures, mut locals) = (Vec::new(), Vec::new());
        for (bin, (key, number)) in (0..).zip(sorted) {
            let sums = &sums[number as usize];
            mixtures.push(self.mixture(&key, sums));
            let means = variables.iter().zip(&sums.integrals).map(|(variable, integral)| {
                integral / sums.volumes[variable.material].max(f64::MIN_POSITIVE)
            });
            locals.push(means.collect());
            bin_of_number[number as usize] = bin;
        }
        of_element.iter_mut().for_each(|number| *number = bin_of_number[*number as usize]);
        let tensors = self.tensors.map(|own| own.binned(mesh, &of_element, mixtures.len()));
        Some(Bins { levels: self.steps + 1, of_element, mixtures, locals, tensors })
    }
}

impl Bins {
    /// Each fraction, and each property that varies within a material, gets one of `levels` values.
    /// That must be at least 2. `None` takes the most levels, up to 101, that give no more than
    /// 1,500 bins, or else 2.
    pub fn new(fem: &Fem, levels: Option<u32>) -> Self {
        let model = &fem.scene.model;
        let keeps_apart = model.mixing[1..].iter().any(|part| !part.rules.is_empty());
        let directions = fem.directions.as_ref().filter(|own| !own.kinds.is_empty());
        let tensors = directions.map(|own| SolverTensors::new(own, fem.mesh.element.is_flat()));
        let binner = |levels| Binner {
            keeps_apart,
            tensors: tensors.as_ref(),
            parts_phases: tensors.is_some() && model.phases.list.len() <= FEW_PHASES,
            ..Binner::new(&fem.mesh, &model.variables, &fem.locals, levels)
        };
        let mut trials = DEFAULT_LEVELS.into_iter().filter(|_| levels.is_none());
        let by_default = trials.find_map(|levels| binner(levels).bins(ENOUGH_BINS));
        let bins = by_default.or_else(|| binner(levels.unwrap_or(2)).bins(usize::MAX));
        bins.expect("any number of bins is allowed")
    }

    /// A property in each bin.
    pub fn values(&self, property: &MixedProperty) -> Vec<f64> {
        let mut property = property.clone();
        let bins = self.mixtures.iter().zip(&self.locals);
        bins.map(|(mixture, locals)| property.at(mixture, locals)).collect()
    }

    /// A material's volume after binning, over that before. It is 1 for a material that is absent.
    pub fn kept_share(&self, mesh: &VolumeMesh, material: usize) -> f64 {
        let (mut before, mut after) = (0.0, 0.0);
        for (element, bin) in self.of_element.iter().enumerate() {
            let volume = mesh.volume(element);
            before += volume * f64::from(mesh.fractions[material][element]);
            after += volume * self.mixtures[*bin as usize][material];
        }
        if before > 0.0 { after / before } else { 1.0 }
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
    pub fn property_error(&self, fem: &Fem, property: &MixedProperty) -> f64 {
        let binned = self.values(property);
        let errors = fem.values(property).into_iter().zip(&self.of_element).map(|(own, bin)| {
            let binned = binned[*bin as usize];
            (own - binned).abs() / own.abs().max(binned.abs()).max(f64::MIN_POSITIVE)
        });
        errors.fold(0.0, f64::max)
    }

    /// How many bins there are, and what binning has changed.
    pub fn summary(&self, fem: &Fem) -> String {
        let errors = fem.properties.iter().map(|(name, property)| {
            format!(", {name} {}%", brief(100.0 * self.property_error(fem, property), 2))
        });
        let of_tensors = self.tensors.iter().flat_map(|own| own.kinds.iter().zip(&own.errors));
        let errors = errors.chain(of_tensors.map(|(kind, error)| {
            // Turning a tensor there and back leaves this much.
            let error = if *error < 1e-12 { 0.0 } else { *error };
            format!(", {} {}%", kind.name(), brief(100.0 * error, 2))
        }));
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
