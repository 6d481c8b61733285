//! Reads a document's materials and mixing rules into the table that it shares with its parts.

use isograde_core::error::Result;
use isograde_core::limits;
use isograde_core::math::brief;
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::expression::Formula;
use isograde_core::model::material::{Allowed, Rgb, VaryingProperty};
use isograde_core::model::property::Property;

use super::builder::Builder;
use super::formulas::Usage;
use super::material_table::PropertyValue;
use super::syntax::value::{At, Scalar};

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
    /// Gives the document's materials their numbers, before any part adds its own.
    pub fn declare_materials(&mut self) -> Result<()> {
        for (name, _) in &self.document.syntax.materials.0 {
            self.check_name(name)?;
            let index = self.shared.material_table.declare(name, self.document.place(name))?;
            self.materials.push((name.value.clone(), index));
        }
        Ok(())
    }

    /// Records the document's colours, properties and mixing rules. Returns the properties that
    /// vary in space.
    pub fn define_materials(&mut self) -> Result<Vec<VaryingProperty>> {
        let syntax = &self.document.syntax;
        let mut variables = Vec::new();
        for (at, (_, written)) in syntax.materials.0.iter().enumerate() {
            let (Some(written), index) = (written, self.materials[at].1) else { continue };
            if let Some(color) = &written.color {
                let color = self.color(color)?;
                self.shared.material_table.color(index, color);
            }
            let mut formulas = Vec::new();
            for (name, number) in &written.properties.0 {
                self.check_field_name(name)?;
                formulas
                    .push((name.value.clone(), self.formula(name, number, Usage::NumberOrField)?));
            }
            if let Some(table) = &written.homogenized {
                self.add_homogenized(table, &mut formulas)?;
            }
            for (name, formula) in formulas {
                let place = formula.place.clone();
                let value = property(index, &name, formula)?;
                if let PropertyValue::Varying(variable) = &value {
                    variables.push(variable.clone());
                }
                self.shared.material_table.property(index, &name, value, place)?;
            }
        }
        for (name, rule) in &syntax.mixing.0 {
            self.recipes.own.add_rule(name, *rule, self.document.place(name));
        }
        Ok(variables)
    }

    pub fn check_name(&self, name: &At<String>) -> Result<()> {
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
}

/// A material's property. A constant must be one that the property can have.
fn property(material: usize, name: &str, formula: Formula) -> Result<PropertyValue> {
    let (name, allowed) = (name.to_owned(), allowed(name));
    let Some(value) = formula.expression.as_constant() else {
        return Ok(PropertyValue::Varying(VaryingProperty { material, name, formula, allowed }));
    };
    let need = match value {
        _ if value.abs() > f64::from(f32::MAX) => "within ±3.4e38",
        _ if !allowed.holds(value) => allowed.phrase(),
        _ => return Ok(PropertyValue::Constant(value)),
    };
    Err(formula.place.error(format!("`{name}` must be {need}, but is {}", brief(value, 8))))
}

fn allowed(name: &str) -> Allowed {
    let of_isotropic = Property::named(name).map(|property| property.definition().allowed);
    of_isotropic.or(Constant::named(name).map(Constant::allowed)).unwrap_or(Allowed::Any)
}
