//! Finds the materials and rules that give numbers, but not ones that physics stands behind.

use super::{Mixing, Moduli, densities};
use crate::error::Error;
use crate::math::brief;
use crate::model::anisotropy::{TensorKind, is_directional};
use crate::model::find;
use crate::model::material::Material;
use crate::model::property::{MixingLaw, Property};

/// Handbooks round elastic constants to two or three digits, so they agree only this well.
const ROUNDING: f64 = 0.05;

/// Warnings, each with the property that it is about.
pub fn warnings(materials: &[Material], rules: &[(String, Mixing)]) -> Vec<(&'static str, Error)> {
    let mut warnings: Vec<_> = materials.iter().filter_map(contradiction).collect();
    for name in Property::ALL.iter().map(|property| property.name()) {
        let values: Option<Vec<f64>> = materials.iter().map(|m| m.property(name)).collect();
        if values.is_some_and(|values| values.iter().any(|value| *value != values[0])) {
            let warning = about_rule(materials, name, find(rules, name).copied());
            warnings.extend(warning.map(|warning| (name, warning)));
        }
    }
    warnings
}

/// The warning, if any, for mixing the property `name` by `rule`. A `rule` of `None` means that the
/// scene gives none.
fn about_rule(materials: &[Material], name: &str, rule: Option<Mixing>) -> Option<Error> {
    let has_densities = densities(materials).is_some();
    let void = materials.iter().find(|m| Moduli::of(m).is_some_and(Moduli::is_void));
    let elastic_help = format!("give `{name}` the rule `mori_tanaka`, or one of the bounds");
    let (message, help) = match (MixingLaw::of(name), rule, void) {
        (MixingLaw::ByVolume, Some(rule), _) if rule != Mixing::Voigt => (
            format!("`{name}` is always the mean by volume, so its rule is not used"),
            "remove the rule".to_owned(),
        ),
        (MixingLaw::ByMass, None, _) if !has_densities => (
            format!("`{name}` mixes by mass, but without densities it is mixed by volume"),
            "give every material a `density`".to_owned(),
        ),
        (MixingLaw::ByMass, Some(_), _) if has_densities => (
            format!("this rule mixes `{name}` by volume, though it is per unit of mass"),
            "remove the rule to mix it by mass".to_owned(),
        ),
        (MixingLaw::FreeStrain | MixingLaw::RatioOfModuli(_), _, Some(void))
            if !rule.is_some_and(Mixing::embeds) =>
        {
            let void = &void.name;
            (format!("`{void}` has no stiffness, yet the mean counts its `{name}`"), elastic_help)
        }
        (MixingLaw::FreeStrain, Some(Mixing::Reuss | Mixing::Hill | Mixing::Geometric), _) => {
            (format!("no arrangement of materials gives this mean of `{name}`"), elastic_help)
        }
        _ => return None,
    };
    Some(Error::input(message).help(help))
}

/// A third elastic constant that does not fit the two that count.
fn contradiction(material: &Material) -> Option<(&'static str, Error)> {
    let is_isotropic = !is_directional(material, Some(TensorKind::Stiffness));
    let moduli = Moduli::of(material).filter(|moduli| is_isotropic && !moduli.is_void())?;
    Property::elastic().find_map(|(property, constant)| {
        let name = property.name();
        let (given, implied) = (material.property(name)?, constant(moduli));
        let scale = if property == Property::PoissonRatio { 1.0 } else { given.max(implied) };
        let message = format!(
            "`{name}` of `{}` is {}, but its other elastic constants make it {}",
            material.name,
            brief(given, 4),
            brief(implied, 4)
        );
        let warning = material.place.error(message).help("give only two elastic constants");
        ((given - implied).abs() > ROUNDING * scale).then_some((name, warning))
    })
}
