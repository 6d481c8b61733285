//! Finds the properties that no solver will see.
//!
//! Any name makes a field, so a slip in one is no error. But solvers get only the known names.

use super::Model;
use super::mixing::{
    CONDUCTIVITY, CONSTANTS, DENSITY, KNOWN_PROPERTIES, POISSON_RATIO, SPECIFIC_HEAT,
    THERMAL_EXPANSION, YOUNGS_MODULUS,
};
use crate::error::Warning;

/// What handbooks and other programs call the known properties.
const SYNONYMS: [(&str, &[&str]); 6] = [
    (YOUNGS_MODULUS, &["e", "elastic_modulus", "modulus", "young", "youngs"]),
    (POISSON_RATIO, &["nu", "poisson"]),
    (DENSITY, &["mass_density", "rho"]),
    (THERMAL_EXPANSION, &["alpha", "cte", "expansion"]),
    (CONDUCTIVITY, &["k", "thermal_conductivity"]),
    (SPECIFIC_HEAT, &["cp", "heat_capacity", "specific_heat_capacity"]),
];

/// Those that seem meant for a solver. Any other is taken to be a field of the user's own.
pub fn mistaken(model: &Model) -> Vec<Warning> {
    let unknown = model.property_names().into_iter().filter(|name| !is_known(name));
    let warning = |name: &str| {
        let message = format!("the property `{name}` has no effect except as a field");
        Some(Warning::new(message).help(advice(model, name)?))
    };
    unknown.filter_map(warning).collect()
}

fn known() -> impl Iterator<Item = &'static str> {
    KNOWN_PROPERTIES.into_iter().chain(CONSTANTS.map(|(name, _)| name))
}

/// Whether a property of this name reaches a solver.
pub fn is_known(name: &str) -> bool {
    known().any(|own| own == name)
}

fn advice(model: &Model, name: &str) -> Option<String> {
    if is_directional(name) {
        return Some("materials are isotropic".to_owned());
    }
    let meant = meant_by(name).filter(|meant| !model.property_names().contains(meant))?;
    Some(format!("did you mean `{meant}`?"))
}

/// As `homogenize` names its constants: `conductivity_x`, `shear_modulus_yz` or `c12`.
fn is_directional(name: &str) -> bool {
    let is_entry = matches!(name.as_bytes(), [b'c', b'1'..=b'6', b'1'..=b'6']);
    let has_axes = name.rsplit_once('_').is_some_and(|(stem, axes)| {
        let are_axes = (1..=2).contains(&axes.len()) && axes.chars().all(|c| "xyz".contains(c));
        are_axes && is_known(stem)
    });
    is_entry || has_axes
}

fn meant_by(name: &str) -> Option<&'static str> {
    /// With more, `loss_modulus` and `intensity` would be taken for slips.
    const MOST_SLIPS: usize = 2;
    let lower = name.to_lowercase();
    let by_synonym = SYNONYMS.iter().find(|(_, others)| others.contains(&lower.as_str()));
    let by_slip = || known().find(|own| strsim::damerau_levenshtein(&lower, own) <= MOST_SLIPS);
    by_synonym.map(|(meant, _)| *meant).or_else(by_slip)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_and_synonyms_are_told_from_other_properties() {
        assert_eq!(meant_by("Young_Modulus"), Some(YOUNGS_MODULUS));
        assert_eq!(meant_by("thermal_conductivity"), Some(CONDUCTIVITY));
        for own in ["yield_strength", "loss_modulus", "intensity", "ionic_conductivity"] {
            assert_eq!(meant_by(own), None);
        }
        assert!(is_directional("shear_modulus_yz") && is_directional("c44"));
        assert!(!is_directional("stress_x") && !is_directional("c70"));
    }
}
