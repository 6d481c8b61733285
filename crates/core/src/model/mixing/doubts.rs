//! Finds the materials and rules that give numbers, but not ones that physics stands behind.

use super::{
    CONSTANTS, DENSITY, Mixing, Moduli, POISSON_RATIO, SPECIFIC_HEAT, THERMAL_EXPANSION, densities,
};
use crate::error::Error;
use crate::math::brief;
use crate::model::find;
use crate::model::material::Material;

/// Handbooks round elastic constants to two or three digits, so they agree only this well.
const ROUNDING: f64 = 0.05;

/// Warnings, each with the property that it is about.
pub fn doubts(materials: &[Material], rules: &[(String, Mixing)]) -> Vec<(&'static str, Error)> {
    let mut doubts: Vec<_> = materials.iter().filter_map(contradiction).collect();
    for name in [DENSITY, SPECIFIC_HEAT, THERMAL_EXPANSION, POISSON_RATIO] {
        let values: Option<Vec<f64>> = materials.iter().map(|m| m.property(name)).collect();
        if values.is_some_and(|values| values.iter().any(|value| *value != values[0])) {
            let doubt = about_rule(materials, name, find(rules, name).copied());
            doubts.extend(doubt.map(|doubt| (name, doubt)));
        }
    }
    doubts
}

fn about_rule(materials: &[Material], name: &str, rule: Option<Mixing>) -> Option<Error> {
    let has_densities = densities(materials).is_some();
    let void = materials.iter().find(|m| Moduli::of(m).is_some_and(Moduli::is_void));
    let elastic_help = format!("give `{name}` the rule `mori_tanaka`, or one of the bounds");
    let (message, help) = match (name, rule, void) {
        (DENSITY, Some(rule), _) if rule != Mixing::Voigt => (
            "`density` is always the mean by volume, so its rule is not used".to_owned(),
            "remove the rule".to_owned(),
        ),
        (SPECIFIC_HEAT, None, _) if !has_densities => (
            "`specific_heat` mixes by mass, but without densities it is mixed by volume".to_owned(),
            "give every material a `density`".to_owned(),
        ),
        (SPECIFIC_HEAT, Some(_), _) if has_densities => (
            "this rule mixes `specific_heat` by volume, though it is per unit of mass".to_owned(),
            "remove the rule to mix it by mass".to_owned(),
        ),
        (THERMAL_EXPANSION | POISSON_RATIO, _, Some(void)) if !rule.is_some_and(Mixing::embeds) => {
            let void = &void.name;
            (format!("`{void}` has no stiffness, yet the mean counts its `{name}`"), elastic_help)
        }
        (THERMAL_EXPANSION, Some(Mixing::Reuss | Mixing::Hill | Mixing::Geometric), _) => {
            (format!("no arrangement of materials gives this mean of `{name}`"), elastic_help)
        }
        _ => return None,
    };
    Some(Error::input(message).help(help))
}

/// A third elastic constant that does not fit the two that count.
fn contradiction(material: &Material) -> Option<(&'static str, Error)> {
    let moduli = Moduli::of(material).filter(|moduli| !moduli.is_void())?;
    CONSTANTS.into_iter().find_map(|(name, constant)| {
        let (given, implied) = (material.property(name)?, constant(moduli));
        let scale = if name == POISSON_RATIO { 1.0 } else { given.max(implied) };
        let message = format!(
            "`{name}` of `{}` is {}, but its other elastic constants make it {}",
            material.name,
            brief(given, 4),
            brief(implied, 4)
        );
        let doubt = material.place.error(message).help("give only two elastic constants");
        ((given - implied).abs() > ROUNDING * scale).then_some((name, doubt))
    })
}
