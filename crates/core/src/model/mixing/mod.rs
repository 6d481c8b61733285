//! Effective properties of mixtures. Each property that solvers know has its own law, and the
//! scene's rule chooses among that law's forms.

mod elastic;
mod local;
mod recipe;
mod tensors;
mod warnings;

use std::mem::discriminant;

use schemars::JsonSchema;
use serde::Deserialize;

pub use self::elastic::Moduli;
pub use self::recipe::Recipe;
use self::recipe::{GroupReason, MaterialGroup};
pub use self::tensors::{Constituent, TensorMixer, Unstable};
pub use self::warnings::warnings;
use super::Model;
use super::material::Material;
use super::property::{MixingLaw, Property};
use crate::error::Result;

/// How a mixture's property follows from its fractions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mixing {
    /// The arithmetic mean.
    #[default]
    Voigt,
    /// The harmonic mean.
    Reuss,
    /// Halfway between Voigt and Reuss.
    Hill,
    /// The geometric mean.
    Geometric,
    /// The least that an isotropic mixture can have.
    HashinShtrikmanLower,
    /// The most that an isotropic mixture can have.
    HashinShtrikmanUpper,
    /// Spheres in a matrix of the first material.
    MoriTanaka,
}

impl Mixing {
    /// Whether the rule embeds the phases in a reference medium, instead of taking a mean.
    pub fn embeds(self) -> bool {
        matches!(self, Self::HashinShtrikmanLower | Self::HashinShtrikmanUpper | Self::MoriTanaka)
    }

    /// The reference medium's value, given those of the phases that are present.
    fn reference(self, mut values: impl Iterator<Item = f64>) -> f64 {
        match self {
            Self::HashinShtrikmanLower => values.fold(f64::INFINITY, f64::min),
            Self::HashinShtrikmanUpper => values.fold(0.0, f64::max),
            _ => values.next().unwrap_or(0.0),
        }
    }
}

/// One property, ready to be computed for any fractions.
#[derive(Clone)]
pub struct MixedProperty {
    /// The scene's mixer, and then those of the parts, unless they all give the same.
    mixers: Vec<Mixer>,
    /// Decides which mixer a set of materials belongs to. It is empty if there is only one mixer.
    groups: Vec<MaterialGroup>,
    /// The fractions in a part's own order.
    reordered: Vec<f64>,
}

/// How one file mixes a property.
#[derive(Clone)]
struct Mixer {
    materials: Vec<usize>,
    rule: Mixing,
    law: Law,
    varying: Vec<local::VaryingPhase>,
    /// The least that a varying modulus is taken as.
    least: f64,
}

/// How a property mixes, with what that takes from each material.
#[derive(Clone)]
enum Law {
    /// The rule acts on the values themselves.
    Scalar(Vec<f64>),
    /// The mean by mass, from each material's density and value.
    PerMass(Vec<(f64, f64)>),
    /// A constant of the mixture's bulk and shear moduli.
    Elastic(Vec<Moduli>, fn(Moduli) -> f64),
    /// Levin's relation, from each material's moduli and expansion.
    Expansion(Vec<(Moduli, f64)>),
}

impl MixedProperty {
    /// Prepares the property `name`. Fails if a material lacks it, lacks the elastic constants that
    /// its rule needs, or has a negative value that the rule cannot mix.
    pub fn new(model: &Model, name: &str) -> Result<Self> {
        Self::among(model, name, &|_| true)
    }

    /// The same for mixtures of only the chosen materials, so that the others need not have it.
    fn among(model: &Model, name: &str, is_chosen: &dyn Fn(usize) -> bool) -> Result<Self> {
        let stand_in = (0..model.materials.len()).find(|own| is_chosen(*own)).unwrap_or(0);
        let material =
            |own: usize| model.materials[if is_chosen(own) { own } else { stand_in }].clone();
        let mixers = model.mixing.iter().map(|recipe| {
            let materials: Vec<Material> = recipe.materials.iter().copied().map(material).collect();
            Mixer::new(model, recipe, &materials, name)
        });
        let mut mixers: Vec<Mixer> = mixers.collect::<Result<_>>()?;
        let mut groups = recipe::groups(&model.mixing);
        if mixers[1..].iter().all(|mixer| mixer.agrees_with(&mixers[0])) {
            mixers.truncate(1);
            groups.clear();
        }
        Ok(Self { mixers, groups, reordered: Vec::new() })
    }

    /// The indices of the model's variables that it reads.
    pub fn variables(&self) -> Vec<usize> {
        let mut indices: Vec<usize> = self.mixers.iter().flat_map(Mixer::variables).collect();
        indices.sort_unstable();
        indices.dedup();
        indices
    }

    /// The value for these fractions, where the model's variables are `locals`. Only those in
    /// [`MixedProperty::variables`] are read. Zero where there is no material.
    pub fn at(&mut self, fractions: &[f64], locals: &[f64]) -> f64 {
        if self.groups.is_empty() {
            return self.mixers[0].at(fractions, locals);
        }
        let holds_all = |group: &&MaterialGroup| {
            (0..fractions.len()).all(|own| fractions[own] <= 0.0 || group.materials.contains(&own))
        };
        match self.groups.iter().find(holds_all) {
            Some(group) if group.recipe > 0 || group.reason == GroupReason::Blends => self.mixers
                [group.recipe]
                .at_own(|material| fractions[material], locals, &mut self.reordered),
            _ => self.between_parts(fractions, locals),
        }
    }

    /// Mixes materials that no one part accounts for, in two stages. Each blend is mixed by its own
    /// file's rule, and is then one phase of the scene's mixture. So a trace of a neighbour changes
    /// a part's value only a little. Laws that read several constants mix in one stage.
    fn between_parts(&mut self, fractions: &[f64], locals: &[f64]) -> f64 {
        let at_once = self.mixers[0].at(fractions, locals);
        let (rule, Law::Scalar(values)) = (self.mixers[0].rule, &self.mixers[0].law) else {
            return at_once;
        };
        if fractions.iter().filter(|fraction| **fraction > 0.0).count() < 2 {
            return at_once;
        }
        let (mut values, mut left) = (values.clone(), fractions.to_vec());
        for group in self.groups.iter().filter(|group| group.reason == GroupReason::Blends) {
            let present = || group.materials.iter().copied().filter(|own| left[*own] > 0.0);
            if present().count() < 2 {
                continue;
            }
            let total: f64 = present().map(|own| left[own]).sum();
            let share = |own| if group.materials.contains(&own) { left[own] / total } else { 0.0 };
            let value = self.mixers[group.recipe].at_own(share, locals, &mut self.reordered);
            present().for_each(|own| values[own] = value);
            group.materials.iter().for_each(|own| left[*own] = 0.0);
        }
        if left == fractions { at_once } else { scalar(rule, present(fractions, &values)) }
    }
}

impl Mixer {
    /// `materials` are the recipe's, in its order.
    fn new(model: &Model, recipe: &Recipe, materials: &[Material], name: &str) -> Result<Self> {
        let named = recipe.rule(name);
        let known = MixingLaw::of(name);
        let rule = named.filter(|_| !matches!(known, MixingLaw::ByVolume)).unwrap_or_default();
        let values = || materials.iter().map(|m| required(m, name)).collect::<Result<Vec<_>>>();
        let moduli = || materials.iter().map(|m| moduli_for(m, name)).collect::<Result<Vec<_>>>();
        let law = match (known, densities(materials)) {
            (MixingLaw::ByMass, Some(densities)) if named.is_none() => {
                Law::PerMass(densities.into_iter().zip(values()?).collect())
            }
            (MixingLaw::FreeStrain, _) if rule.embeds() => {
                let values = values()?;
                Law::Expansion(elastic::without_zeros(materials, moduli()?).zip(values).collect())
            }
            (MixingLaw::RatioOfModuli(constant), _) if rule.embeds() => {
                Law::Elastic(elastic::without_zeros(materials, moduli()?).collect(), constant)
            }
            (MixingLaw::Modulus(constant), _) if rule.embeds() => Law::Elastic(moduli()?, constant),
            _ => {
                let values = materials.iter().map(|m| mixable(m, name, rule));
                Law::Scalar(values.collect::<Result<_>>()?)
            }
        };
        let (materials, least) = (recipe.materials.clone(), local::least_modulus(name));
        let varying = local::phases(model, &materials, name, &law);
        Ok(Self { materials, rule, law, varying, least })
    }

    /// As [`Mixer::at`], with the fractions gathered into this mixer's order. `fraction` takes a
    /// material's index in the model, and `scratch` is any buffer.
    fn at_own(
        &mut self,
        fraction: impl Fn(usize) -> f64,
        locals: &[f64],
        scratch: &mut Vec<f64>,
    ) -> f64 {
        scratch.clear();
        scratch.extend(self.materials.iter().copied().map(fraction));
        self.at(scratch, locals)
    }

    /// Whether the scene's mixer gives the same for all of this one's mixtures.
    fn agrees_with(&self, scene: &Self) -> bool {
        let has_same_matrix = self.rule != Mixing::MoriTanaka || self.materials.is_sorted();
        let has_same_law = discriminant(&self.law) == discriminant(&scene.law);
        self.materials.len() < 2 || (self.rule == scene.rule && has_same_law && has_same_matrix)
    }

    fn of(&self, fractions: &[f64]) -> f64 {
        if fractions.iter().all(|fraction| *fraction <= 0.0) {
            return 0.0;
        }
        match &self.law {
            Law::Scalar(values) => scalar(self.rule, present(fractions, values)),
            Law::PerMass(phases) => per_mass(present(fractions, phases)),
            Law::Elastic(phases, constant) => {
                constant(elastic::mixed(self.rule, present(fractions, phases)))
            }
            Law::Expansion(phases) => elastic::expansion(self.rule, present(fractions, phases)),
        }
    }
}

/// The phases that are present: each one's fraction and value.
trait Mixture<T>: Iterator<Item = (f64, T)> + Clone {}
impl<T, I: Iterator<Item = (f64, T)> + Clone> Mixture<T> for I {}

fn present<T: Copy>(fractions: &[f64], values: &[T]) -> impl Mixture<T> {
    let pairs = fractions.iter().copied().zip(values.iter().copied());
    pairs.filter(|(fraction, _)| *fraction > 0.0)
}

/// Mixes plain values. The rules that embed the phases take their form for conductivity.
fn scalar(rule: Mixing, phases: impl Mixture<f64>) -> f64 {
    let mean = |term: fn(f64) -> f64| -> f64 {
        phases.clone().map(|(fraction, value)| fraction * term(value)).sum()
    };
    match rule {
        Mixing::Voigt => mean(|value| value),
        Mixing::Reuss => shifted_mean(phases, 0.0),
        Mixing::Hill => mean(|value| value).midpoint(shifted_mean(phases, 0.0)),
        Mixing::Geometric => mean(f64::ln).exp(),
        _ => {
            let reference = rule.reference(phases.clone().map(|(_, value)| value));
            shifted_mean(phases, 2.0 * reference)
        }
    }
}

/// The mean by mass of pairs of density and value, or by volume if nothing present has mass.
fn per_mass(phases: impl Mixture<(f64, f64)>) -> f64 {
    let has_mass = phases.clone().any(|(_, (density, _))| density > 0.0);
    weighted_mean(phases.map(|(fraction, (density, value))| {
        (if has_mass { fraction * density } else { fraction }, value)
    }))
}

fn weighted_mean(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (mut sum, mut weights) = (0.0, 0.0);
    for (weight, value) in terms {
        sum += weight * value;
        weights += weight;
    }
    sum / weights
}

/// 1/⟨1/(value + shift)⟩ − shift, which Reuss, Hashin–Shtrikman and Mori–Tanaka share. As a
/// weighted mean it loses no digits to the subtraction.
fn shifted_mean(phases: impl Mixture<f64>, shift: f64) -> f64 {
    if phases.clone().any(|(_, value)| value + shift == 0.0) {
        return 0.0;
    }
    weighted_mean(phases.map(|(fraction, value)| (fraction / (value + shift), value)))
}

fn densities(materials: &[Material]) -> Option<Vec<f64>> {
    materials.iter().map(|material| material.property(Property::Density.name())).collect()
}

fn required(material: &Material, name: &str) -> Result<f64> {
    material.property(name).ok_or_else(|| {
        let message = format!("material `{}` has no property `{name}`", material.name);
        material.place.error(message).help(format!("add `{name}` to its `properties`"))
    })
}

/// The material's value of a property. Fails if it is missing, or is negative under any rule but
/// Voigt's.
fn mixable(material: &Material, name: &str, rule: Mixing) -> Result<f64> {
    let value = required(material, name)?;
    if value >= 0.0 || rule == Mixing::Voigt {
        return Ok(value);
    }
    let rules = if MixingLaw::of(name).embeds_negative_values() {
        "`voigt`, `mori_tanaka` and the bounds"
    } else {
        "`voigt`"
    };
    let message =
        format!("`{name}` of `{}` is negative, so only {rules} can mix it", material.name);
    Err(material.place.error(message))
}

fn moduli_for(material: &Material, name: &str) -> Result<Moduli> {
    Moduli::of(material).ok_or_else(|| {
        let message = format!(
            "the rule for `{name}` needs two elastic constants of material `{}`",
            material.name
        );
        let help = "give it `youngs_modulus` and `poisson_ratio`, \
                    or `bulk_modulus` and `shear_modulus`";
        material.place.error(message).help(help)
    })
}
