//! Finds the properties that no solver will see.
//!
//! Any name makes a field, so a slip in one is no error. But solvers get only the known names.

use super::Model;
use crate::error::{Warning, WarningKind};
use crate::model::anisotropy::TensorKind;
use crate::model::anisotropy::constants::Constant;
use crate::model::property::Property;

/// Warns of each unknown property that seems meant for a solver: a misspelling or a synonym of a
/// known one. Any other is taken to be a field of the user's own.
pub fn mistaken(model: &Model) -> Vec<Warning> {
    let unknown = model.property_names().into_iter().filter(|name| !is_known(name));
    let warning = |name: &str| {
        let message = format!("the property `{name}` has no effect except as a field");
        Some(Warning::new(WarningKind::NoEffect, message).help(advice(model, name)?))
    };
    unknown.filter_map(warning).collect()
}

/// Whether solvers are told of a property of this name.
pub fn is_known(name: &str) -> bool {
    Property::named(name).is_some() || Constant::named(name).is_some()
}

fn advice(model: &Model, name: &str) -> Option<String> {
    if is_directional(name) {
        let stem = name.trim_end_matches(|letter| "xyz123456".contains(letter));
        let axes = name[stem.len()..].chars().map(|letter| match letter {
            '1'..='3' if stem != "c" => (letter as u8 - b'1' + b'x') as char,
            _ => letter,
        });
        let mut axes: Vec<char> = axes.collect();
        axes.dedup_by(|a, b| a == b && stem != "c");
        let as_written = format!("{stem}{}", String::from_iter(&axes));
        let reversed = format!("{stem}{}", String::from_iter(axes.iter().rev()));
        let meant = [as_written, reversed].into_iter().find(|own| is_known(own));
        let has_directions = TensorKind::of_property(stem.trim_end_matches('_')).is_some();
        let general = has_directions.then(|| "docs/directions.md lists the constants".to_owned());
        return meant.map(|meant| format!("did you mean `{meant}`?")).or(general);
    }
    let meant = meant_by(name).filter(|meant| !model.property_names().contains(meant))?;
    Some(format!("did you mean `{meant}`?"))
}

/// Whether it has the form of a directional constant, as `shear_modulus_zx` and `c21` do.
fn is_directional(name: &str) -> bool {
    let is_entry = matches!(name.as_bytes(), [b'c', b'1'..=b'6', b'1'..=b'6']);
    let has_axes = name.rsplit_once('_').is_some_and(|(stem, axes)| {
        let are_axes = (1..=2).contains(&axes.len()) && axes.chars().all(|c| "xyz123".contains(c));
        are_axes && Property::named(stem).is_some()
    });
    is_entry || has_axes
}

/// The known property that `name` is a synonym or a likely misspelling of.
fn meant_by(name: &str) -> Option<&'static str> {
    /// With more, `loss_modulus` and `intensity` would be taken for slips.
    const MOST_SLIPS: usize = 2;
    let lower = name.to_lowercase();
    let known = || Property::ALL.iter().map(|property| property.definition());
    let by_synonym = known().find(|own| own.synonyms.contains(&lower.as_str()));
    let by_slip =
        || known().find(|own| strsim::damerau_levenshtein(&lower, own.name) <= MOST_SLIPS);
    by_synonym.or_else(by_slip).map(|meant| meant.name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_and_synonyms_are_told_from_other_properties() {
        assert_eq!(meant_by("Young_Modulus"), Some("youngs_modulus"));
        assert_eq!(meant_by("thermal_conductivity"), Some("conductivity"));
        for own in ["yield_strength", "loss_modulus", "intensity", "ionic_conductivity"] {
            assert_eq!(meant_by(own), None);
        }
        assert!(is_directional("shear_modulus_yz") && is_directional("c44"));
        assert!(!is_directional("stress_x") && !is_directional("c70"));
    }
}
