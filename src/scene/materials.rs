//! Builds materials, mixing rules and attributes.

use super::builder::Builder;
use super::numbers::Reach;
use super::syntax;
use super::syntax::value::{At, Number, Scalar};
use crate::error::{Error, Result};
use crate::limits;
use crate::math::brief;
use crate::model::find;
use crate::model::material::{Allowed, Material, Rgb, Variable, default_color};
use crate::model::mixing::{
    self, BULK_MODULUS, CONDUCTIVITY, CONSTANTS, DENSITY, Mixing, Moduli, POISSON_RATIO,
    SHEAR_MODULUS, SPECIFIC_HEAT, THERMAL_EXPANSION, YOUNGS_MODULUS,
};

/// Properties and attributes become fields beside these, and columns beside x, y and z.
const BUILT_IN_FIELDS: [&str; 10] = [
    "x",
    "y",
    "z",
    "distance",
    "fractions",
    "material",
    "occupancy",
    "gradient",
    "hessian",
    "color",
];

impl Builder<'_> {
    pub fn materials(&mut self) -> Result<(Vec<Material>, Vec<Variable>)> {
        let syntax = &self.document.syntax;
        if syntax.materials.0.is_empty() {
            let name = "solid".to_owned();
            let place = self.place(&syntax.geometry);
            let solid = Material { name, color: default_color(0), properties: Vec::new(), place };
            return Ok((vec![solid], Vec::new()));
        }
        let (mut materials, mut variables) = (Vec::new(), Vec::new());
        let plain = syntax::Material::default();
        for (index, (name, written)) in syntax.materials.0.iter().enumerate() {
            if index == limits::MATERIALS {
                return Err(self.place(name).error(format!("more than {index} materials")));
            }
            self.check_name(name)?;
            let written = written.as_ref().unwrap_or(&plain);
            let color = written.color.as_ref().map(|color| self.color(color)).transpose()?;
            let properties =
                written.properties.0.iter().map(|own| self.property(index, own, &mut variables));
            materials.push(Material {
                name: name.value.clone(),
                color: color.unwrap_or(default_color(index)),
                properties: properties.collect::<Result<_>>()?,
                place: self.place(name),
            });
        }
        for variable in &variables {
            check_varying_stiffness(&materials[variable.material], variable)?;
        }
        complete_elastic_constants(&mut materials);
        Ok((materials, variables))
    }

    fn check_name(&self, name: &At<String>) -> Result<()> {
        if name.trim().is_empty()
            || name.contains(char::is_control)
            || name.len() > limits::NAME_BYTES
        {
            let most = limits::NAME_BYTES;
            return Err(self
                .place(name)
                .error(format!("a name is 1 to {most} bytes of text on one line")));
        }
        Ok(())
    }

    pub fn check_field_name(&self, name: &At<String>) -> Result<()> {
        if BUILT_IN_FIELDS.contains(&name.as_str()) {
            let message = format!("`{}` is a built-in field; choose another name", name.value);
            return Err(self.place(name).error(message));
        }
        self.check_name(name)
    }

    fn color(&self, written: &At<Scalar>) -> Result<Rgb> {
        let text = written.text();
        let digits = text.strip_prefix('#').unwrap_or_default().chars().map(|c| c.to_digit(16));
        match digits.collect::<Option<Vec<u32>>>().as_deref() {
            Some(&[r, g, b]) => Ok([r, g, b].map(|digit| 17 * digit as u8)),
            Some(pairs @ [_, _, _, _, _, _]) => {
                Ok([0, 2, 4].map(|i| (16 * pairs[i] + pairs[i + 1]) as u8))
            }
            _ => Err(self
                .place(written)
                .error(format!("`{text}` is not a colour such as \"#3b6fd4\""))),
        }
    }

    /// One that varies is added to `variables`, and gives its stand-in.
    fn property(
        &mut self,
        material: usize,
        (name, number): &(At<String>, Number),
        variables: &mut Vec<Variable>,
    ) -> Result<(String, f64)> {
        self.check_field_name(name)?;
        let formula = self.formula(name, number, Reach::Optional)?;
        let (name, allowed) = (name.value.clone(), allowed(name));
        let Some(value) = formula.expression.as_constant() else {
            variables.push(Variable { material, name: name.clone(), formula, allowed });
            // Any property can have this value, and no other material's stand-in has.
            return Ok((name, 0.25 + 1e-5 * material as f64));
        };
        let need = match value {
            _ if value.abs() > f64::from(f32::MAX) => "within ±3.4e38",
            _ if !allowed.holds(value) => allowed.phrase(),
            _ => return Ok((name, value)),
        };
        let message = format!("`{name}` must be {need}, but is {}", brief(value, 8));
        Err(self.place(number).error(message))
    }

    pub fn mixing(&mut self, materials: &[Material]) -> Result<Vec<(String, Mixing)>> {
        let known = || materials.iter().flat_map(|m| &m.properties).map(|(name, _)| name.as_str());
        let rules = self.document.syntax.mixing.0.iter().map(|(name, rule)| {
            if !known().any(|property| property == name.value) {
                return Err(Error::unknown("property", name, known()).at(self.place(name)));
            }
            Ok((name.value.clone(), *rule))
        });
        let mut rules = rules.collect::<Result<Vec<_>>>()?;
        self.extend_rule_to_derived_constants(&mut rules);
        for (property, doubt) in mixing::doubts(materials, &rules) {
            let written = &self.document.syntax.mixing.0;
            let place = match written.iter().find(|(name, _)| name.value == property) {
                Some((name, _)) => self.place(name),
                None => materials[0].place.clone(),
            };
            self.warn(doubt.at(place));
        }
        Ok(rules)
    }

    /// Constants that only follow from the bulk and shear moduli mix as those do.
    fn extend_rule_to_derived_constants(&self, rules: &mut Vec<(String, Mixing)>) {
        let of_moduli = find(rules, SHEAR_MODULUS).or(find(rules, BULK_MODULUS));
        let Some(&rule) = of_moduli else { return };
        let materials = self.document.syntax.materials.0.iter().flat_map(|(_, written)| written);
        let written = materials.flat_map(|material| &material.properties.0);
        for name in [YOUNGS_MODULUS, POISSON_RATIO] {
            if find(rules, name).is_none() && written.clone().all(|(key, _)| key.value != name) {
                rules.push((name.to_owned(), rule));
            }
        }
    }
}

/// The means other than `voigt` take no negative values.
pub fn confine_to_rules(variables: &mut [Variable], rules: &[(String, Mixing)]) {
    for variable in variables {
        let rule = find(rules, &variable.name).copied().unwrap_or_default();
        let has_own_law = matches!(variable.name.as_str(), POISSON_RATIO | THERMAL_EXPANSION);
        if rule != Mixing::Voigt && !(has_own_law && rule.embeds()) {
            let is_ratio = variable.allowed == Allowed::PoissonRatio;
            variable.allowed =
                if is_ratio { Allowed::PositivePoissonRatio } else { Allowed::NotNegative };
        }
    }
}

fn allowed(property: &str) -> Allowed {
    match property {
        POISSON_RATIO => Allowed::PoissonRatio,
        YOUNGS_MODULUS | BULK_MODULUS | SHEAR_MODULUS | DENSITY | CONDUCTIVITY | SPECIFIC_HEAT => {
            Allowed::NotNegative
        }
        _ => Allowed::Any,
    }
}

/// A stiffness that varies is given in one way only, so that it cannot contradict itself.
fn check_varying_stiffness(material: &Material, variable: &Variable) -> Result<()> {
    let is_elastic = CONSTANTS.iter().any(|(name, _)| *name == variable.name);
    let has_moduli =
        [BULK_MODULUS, SHEAR_MODULUS].iter().any(|own| material.property(own).is_some());
    if !(is_elastic && has_moduli) {
        return Ok(());
    }
    let message = "a stiffness that varies is given by `youngs_modulus` and `poisson_ratio` alone";
    Err(variable.formula.place.error(message))
}

/// Any two elastic constants fix the others. If every material has two, each gets the two that
/// solvers take, and those that another material has.
fn complete_elastic_constants(materials: &mut [Material]) {
    let Some(moduli) = materials.iter().map(Moduli::of).collect::<Option<Vec<_>>>() else { return };
    for (name, constant) in CONSTANTS {
        let is_wanted = matches!(name, YOUNGS_MODULUS | POISSON_RATIO)
            || materials.iter().any(|material| material.property(name).is_some());
        for (material, moduli) in materials.iter_mut().zip(&moduli) {
            if is_wanted && material.property(name).is_none() {
                material.properties.push((name.to_owned(), constant(*moduli)));
            }
        }
    }
}
