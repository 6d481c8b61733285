//! Gathers how a scene and each of its parts mix materials, and checks that they can do so side by
//! side. A part takes the rules that it does not give from the file that places it.
//!
//! A *recipe* is one file's mixing rules, with the materials that it lists and that its fills use.

use isograde_core::error::{Error, Place, Result};
use isograde_core::model::anisotropy::{TensorKind, is_directional};
use isograde_core::model::find;
use isograde_core::model::material::{Allowed, Material, VaryingProperty};
use isograde_core::model::mixing::{self, Mixing, Recipe};
use isograde_core::model::property::{MixingLaw, Property};

/// One file's recipe, with where its rules are written.
#[derive(Clone, Default)]
pub struct FileRecipe {
    pub recipe: Recipe,
    places: Vec<(String, Place)>,
}

/// A file's own recipe, and those of all the parts within it.
#[derive(Clone, Default)]
pub struct Recipes {
    pub own: FileRecipe,
    parts: Vec<FileRecipe>,
}

impl FileRecipe {
    /// Gives a property a mixing rule, unless it has one already.
    pub fn add_rule(&mut self, property: &str, rule: Mixing, place: Place) {
        if self.recipe.rule(property).is_none() {
            self.recipe.rules.push((property.to_owned(), rule));
            self.places.push((property.to_owned(), place));
        }
    }

    /// Gives Young's modulus and Poisson's ratio the rule of the shear or the bulk modulus, if they
    /// have no rule of their own and no mixed material states them.
    fn extend_to_derived_constants(&mut self, written: &[Material]) {
        let recipe = &mut self.recipe;
        let Some(rule) = recipe
            .rule(Property::ShearModulus.name())
            .or(recipe.rule(Property::BulkModulus.name()))
        else {
            return;
        };
        let mixed = if recipe.used.len() > 1 { &recipe.used } else { &recipe.materials };
        for name in [Property::YoungsModulus, Property::PoissonRatio].map(Property::name) {
            let is_written = mixed.iter().any(|index| written[*index].property(name).is_some());
            if find(&recipe.rules, name).is_none() && !is_written {
                recipe.rules.push((name.to_owned(), rule));
            }
        }
    }
}

impl Recipes {
    pub fn add_part(&mut self, part: &Self) {
        for written in part.all() {
            if !self.parts.iter().any(|known| known.recipe == written.recipe) {
                self.parts.push(written.clone());
            }
        }
    }

    /// Completes the recipe of a file that has these `materials` in this order, and hands its rules
    /// down to the parts that lack them.
    pub fn close(&mut self, materials: Vec<usize>, all: &[Material]) {
        let stiffness = TensorKind::Stiffness;
        // In a scene without directions, `stiffness` can only be a field of the user's own.
        let has_tensor = all.iter().any(|own| is_directional(own, Some(stiffness)));
        self.own.recipe.materials = materials;
        let mut within: Vec<usize> = self.all().flat_map(|own| own.recipe.used.clone()).collect();
        within.sort_unstable();
        within.dedup();
        self.own.recipe.within = within;
        let is_elastic = |name: &str| {
            (has_tensor && name == stiffness.name())
                || TensorKind::of_property(name) == Some(stiffness)
        };
        for part in &mut self.parts {
            // The elastic constants follow from each other, so their rules come from one file.
            let has_elastic = part.recipe.rules.iter().any(|(name, _)| is_elastic(name));
            for ((name, rule), (_, place)) in self.own.recipe.rules.iter().zip(&self.own.places) {
                if !(has_elastic && is_elastic(name)) {
                    part.add_rule(name, *rule, place.clone());
                }
            }
        }
    }

    /// Whether a part within the file gives the property a rule. Any warning about it is then that
    /// part's, and is not repeated for the file.
    fn leaves_to_part(&self, file: &Recipe, property: &str) -> bool {
        let is_within =
            |part: &Recipe| part.materials.iter().all(|own| file.materials.contains(own));
        let mut parts = self.parts.iter().map(|part| &part.recipe);
        parts.any(|part| part.rule(property).is_some() && is_within(part))
    }

    fn all(&self) -> impl Iterator<Item = &FileRecipe> {
        [&self.own].into_iter().chain(&self.parts)
    }

    /// Extends each file's rules to the derived elastic constants. This must come before the
    /// materials' constants are completed, which hides which of them were written.
    pub fn extend_to_derived_constants(&mut self, written: &[Material]) {
        let all = [&mut self.own].into_iter().chain(&mut self.parts);
        all.for_each(|file| file.extend_to_derived_constants(written));
    }

    /// Checks that each rule names a property and that the files agree, and narrows the values that
    /// varying properties may take. Returns the recipes, the scene's first.
    pub fn finish(
        self,
        materials: &[Material],
        variables: &mut [VaryingProperty],
        warn: &mut dyn FnMut(Error),
    ) -> Result<Vec<Recipe>> {
        let properties = materials.iter().flat_map(|material| &material.properties);
        let known = properties.map(|(name, _)| name.as_str());
        for (name, place) in self.all().flat_map(|file| &file.places) {
            let of_tensor = |kind: TensorKind| {
                let is_its_name =
                    name == kind.name() || TensorKind::of_property(name) == Some(kind);
                is_its_name && materials.iter().any(|own| is_directional(own, Some(kind)))
            };
            let is_known = known.clone().any(|property| property == name);
            if !is_known && !TensorKind::ALL.into_iter().any(of_tensor) {
                return Err(Error::unknown("property", name, known).at(place.clone()));
            }
        }
        for (index, file) in self.all().enumerate() {
            self.all().take(index).try_for_each(|other| compare(file, other, materials, warn))?;
            let own: Vec<Material> =
                file.recipe.materials.iter().map(|index| materials[*index].clone()).collect();
            for (property, warning) in mixing::warnings(&own, &file.recipe.rules) {
                let place = find(&file.places, property);
                if place.is_some() || !self.leaves_to_part(&file.recipe, property) {
                    warn(warning.at(place.unwrap_or(&own[0].place).clone()));
                }
            }
            super::directional::check_rules(&file.recipe, &file.places, materials, warn)?;
            confine_to_rules(variables, &file.recipe);
        }
        Ok(self.all().map(|file| file.recipe.clone()).collect())
    }
}

/// Two files that mix the same materials must do so alike, since a mixture does not know its file.
fn compare(
    first: &FileRecipe,
    second: &FileRecipe,
    materials: &[Material],
    warn: &mut dyn FnMut(Error),
) -> Result<()> {
    const HELP: &str = "give both files the same rule and order, or rename the materials in one";
    for (file, other) in [(first, second), (second, first)] {
        for (property, place) in &file.places {
            let Some(pair) = file.recipe.clash(&other.recipe, property) else { continue };
            let [a, b] = pair.map(|index| &materials[index].name);
            let is_alike = file.recipe.rule(property) == other.recipe.rule(property);
            if let Some(other) = find(&other.places, property).filter(|_| !is_alike) {
                let file = other.file();
                let message =
                    format!("{file} mixes `{property}` of `{a}` and `{b}` by another rule");
                return Err(place.error(message).help(HELP));
            }
            let how = if is_alike { "with another matrix" } else { "by another rule" };
            let message = format!(
                "another file mixes `{property}` of `{a}` and `{b}` {how}, and the first of the two serves both"
            );
            warn(place.error(message).help(HELP));
        }
    }
    Ok(())
}

/// Forbids negative values of a varying property where its mixing rule cannot take them. The
/// arithmetic mean, `voigt`, always can.
fn confine_to_rules(variables: &mut [VaryingProperty], recipe: &Recipe) {
    for variable in variables.iter_mut().filter(|own| recipe.materials.contains(&own.material)) {
        let rule = recipe.rule(&variable.name).unwrap_or_default();
        let has_own_law = MixingLaw::of(&variable.name).embeds_negative_values();
        if rule != Mixing::Voigt && !(has_own_law && rule.embeds()) {
            variable.allowed = match variable.name == Property::PoissonRatio.name() {
                true => Allowed::PositivePoissonRatio,
                false => Allowed::NotNegative,
            };
        }
    }
}
