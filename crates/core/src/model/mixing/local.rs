//! Mixes properties that vary within a material, by putting their values at a point into the mixer
//! before it mixes.

use super::{Law, Mixer, Moduli};
use crate::model::Model;
use crate::model::material::PropertyValue;
use crate::model::property::{MixingLaw, Property};

/// Stands for a local modulus of zero where ratios of moduli are needed.
const VANISHING: f64 = 1e-100;

/// The inputs that a mixing law takes from one material, of which at least one varies.
#[derive(Clone)]
pub(super) struct VaryingPhase {
    /// Its place in the law's own list.
    material: usize,
    own: PropertyValue,
    density: PropertyValue,
    /// Young's modulus and Poisson's ratio, if one of them varies.
    elastic: Option<[PropertyValue; 2]>,
    /// How the property follows from those two, if it does.
    derived: Option<fn(Moduli) -> f64>,
}

/// The materials in which anything varies that this law reads.
pub(super) fn phases(
    model: &Model,
    materials: &[usize],
    name: &str,
    law: &Law,
) -> Vec<VaryingPhase> {
    let phase = |(place, &material): (usize, &usize)| {
        let value = |name: &str| {
            let own = (material, &model.materials[material]);
            PropertyValue::of(own, &model.variables, name).unwrap_or(PropertyValue::Fixed(f64::NAN))
        };
        let elastic =
            Some([Property::YoungsModulus, Property::PoissonRatio].map(Property::name).map(value));
        let elastic = elastic.filter(|pair| pair.iter().any(PropertyValue::varies));
        let is_given =
            matches!(Property::named(name), Some(Property::YoungsModulus | Property::PoissonRatio));
        let derived = elastic.and(MixingLaw::of(name).elastic_formula()).filter(|_| !is_given);
        VaryingPhase {
            material: place,
            own: value(name),
            density: value(Property::Density.name()),
            elastic,
            derived,
        }
    };
    let matters = |phase: &VaryingPhase| match law {
        Law::Scalar(_) => phase.own.varies() || phase.derived.is_some(),
        Law::PerMass(_) => phase.own.varies() || phase.density.varies(),
        Law::Elastic(..) | Law::Expansion(_) => phase.own.varies() || phase.elastic.is_some(),
    };
    materials.iter().enumerate().map(phase).filter(matters).collect()
}

impl Mixer {
    /// The indices of the model's variables that this mixer reads, perhaps with repeats.
    pub(super) fn variables(&self) -> impl Iterator<Item = usize> {
        let mut values = Vec::new();
        for phase in &self.varying {
            values.push(phase.own);
            values.extend(matches!(self.law, Law::PerMass(_)).then_some(phase.density));
            let is_elastic = matches!(self.law, Law::Elastic(..) | Law::Expansion(_));
            if is_elastic || phase.derived.is_some() {
                values.extend(phase.elastic.into_iter().flatten());
            }
        }
        values.into_iter().filter_map(|value| value.variable())
    }

    /// Stores the varying properties' values from `locals`, and then mixes. `fractions` are in the
    /// order of this mixer's materials.
    pub(super) fn at(&mut self, fractions: &[f64], locals: &[f64]) -> f64 {
        for phase in &self.varying {
            let (index, own) = (phase.material, phase.own.at(locals));
            let moduli = |least: f64| {
                let [young, poisson] = phase.elastic?.map(|value| value.at(locals));
                Some(Moduli::from_young(young.max(least), poisson))
            };
            match &mut self.law {
                Law::Scalar(values) => {
                    let derived = phase.derived.and_then(|constant| moduli(0.0).map(constant));
                    values[index] = derived.unwrap_or(own);
                }
                Law::PerMass(values) => values[index] = (phase.density.at(locals), own),
                Law::Elastic(values, _) => {
                    values[index] = moduli(self.least).unwrap_or(values[index])
                }
                Law::Expansion(values) => {
                    values[index] = (moduli(VANISHING).unwrap_or(values[index].0), own);
                }
            }
        }
        self.of(fractions)
    }
}

/// The least local modulus that the elastic law for `name` can take.
pub(super) fn least_modulus(name: &str) -> f64 {
    if matches!(MixingLaw::of(name), MixingLaw::RatioOfModuli(_)) { VANISHING } else { 0.0 }
}
