//! Checks the constants of materials with directions, and the rules that would mix them.

use isograde_core::error::{Error, Place, Result};
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::anisotropy::{MaterialLaw, TensorKind, Tensors, is_directional};
use isograde_core::model::find;
use isograde_core::model::material::{Material, VaryingProperty};
use isograde_core::model::mixing::Recipe;

const RENAME: &str = "if those are fields of your own, rename them";

/// Fails if constants are not positive definite. Those that vary are checked where they are used.
/// A tensor that lacks a constant, or whose entries may be the user's own fields, is an error only
/// for the work that needs it.
pub fn check_constants(
    materials: &[Material],
    variables: &[VaryingProperty],
    warn: &mut dyn FnMut(Error),
) -> Result<()> {
    for (index, material) in materials.iter().enumerate() {
        for kind in TensorKind::ALL.into_iter().filter(|kind| is_directional(material, Some(*kind)))
        {
            let mut tensors = Tensors::ZERO;
            match MaterialLaw::new((index, material), variables, kind) {
                Err(gap) => warn(gap),
                Ok(law) if law.variables().next().is_some() => {}
                Ok(law) if !law.write(&[], &mut tensors) => {
                    let refusal = law.refusal(material, &[], "");
                    if !law.patches_isotropic() {
                        return Err(refusal);
                    }
                    warn(refusal.help(RENAME));
                }
                Ok(law) if kind == TensorKind::Stiffness && law.patches_isotropic() => {
                    let message = format!(
                        "some of `c11` to `c66` replace entries of the isotropic stiffness of `{}`",
                        material.name
                    );
                    warn(material.place.error(message).help(RENAME));
                }
                Ok(law) => law.contradiction(&tensors).into_iter().for_each(|fault| {
                    let warning = material.place.error(format!("in `{}`, {fault}", material.name));
                    warn(warning.help("give each constant in one way only"));
                }),
            }
        }
    }
    Ok(())
}

/// Fails if a fill blends a material with directions by a rule that is for isotropic ones. `places`
/// say where the file's rules are written.
pub fn check_rules(
    recipe: &Recipe,
    places: &[(String, Place)],
    materials: &[Material],
    warn: &mut dyn FnMut(Error),
) -> Result<()> {
    let at = |name: &str, error: Error| {
        find(places, name).into_iter().fold(error, |error, place| error.at(place.clone()))
    };
    for kind in TensorKind::ALL {
        let Some((name, rule)) = recipe.tensor_rule(kind) else { continue };
        let mut blended = recipe.blends.iter().flatten().map(|index| &materials[*index]);
        let Some(material) = blended.find(|own| is_directional(own, Some(kind))) else { continue };
        if !rule.mixes(kind) {
            let message = format!(
                "this rule cannot mix the {kind} of `{}`, which has directions",
                material.name
            );
            let rules = match kind {
                TensorKind::Expansion => "`voigt`",
                _ => "`voigt`, `reuss`, `hill` or `geometric`",
            };
            return Err(at(name, Error::input(message).help(format!("use {rules}"))));
        }
        let is_overruled =
            |other: &str| Constant::named(other).is_some_and(|own| own.kind() == kind);
        for (other, _) in
            recipe.rules.iter().filter(|(other, own)| *own != rule && is_overruled(other))
        {
            let message = format!("the {kind} mixes as a whole, by the rule of `{name}`");
            warn(at(other, Error::input(message).help(format!("remove the rule of `{other}`"))));
        }
    }
    Ok(())
}
