//! Gathers the materials of a scene and all its parts, and checks them together.
//!
//! Materials of one name are one material. Each file may give some of its properties, and those
//! that several give must agree.

use isograde_core::error::{Error, Place, Result};
use isograde_core::limits;
use isograde_core::math::brief;
use isograde_core::model::anisotropy::{TensorKind, is_directional};
use isograde_core::model::material::{Material, Rgb, VaryingProperty, default_color};
use isograde_core::model::mixing::{Moduli, Recipe};
use isograde_core::model::property::{MixingLaw, Property};

use super::recipes::Recipes;

/// Values that differ by less than this share are one value, written in two ways.
const SAME_VALUE: f64 = 1e-12;

#[derive(Default)]
pub struct MaterialTable {
    pub materials: Vec<Material>,
    variables: Vec<VaryingProperty>,
    /// Where each of each material's properties was first given.
    places: Vec<Vec<Place>>,
}

pub enum PropertyValue {
    Constant(f64),
    Varying(VaryingProperty),
}

impl MaterialTable {
    /// The index of the material of this name, which is added if it is new.
    pub fn declare(&mut self, name: &str, place: Place) -> Result<usize> {
        if let Some(index) = self.materials.iter().position(|known| known.name == name) {
            return Ok(index);
        }
        let index = self.materials.len();
        if index == limits::MATERIALS {
            return Err(place.error(format!("more than {index} materials")));
        }
        let (name, color) = (name.to_owned(), default_color(index));
        self.materials.push(Material { name, color, properties: Vec::new(), place });
        self.places.push(Vec::new());
        Ok(index)
    }

    /// Sets a material's colour. A scene is defined after its parts, so its colours win.
    pub fn color(&mut self, material: usize, color: Rgb) {
        self.materials[material].color = color;
    }

    /// Gives a material a property. If another file has given it too, both must be constants that
    /// agree.
    pub fn property(
        &mut self,
        index: usize,
        name: &str,
        value: PropertyValue,
        place: Place,
    ) -> Result<()> {
        let material = &mut self.materials[index];
        let Some(at) = material.properties.iter().position(|(known, _)| known == name) else {
            let number = match value {
                PropertyValue::Constant(number) => number,
                PropertyValue::Varying(variable) => {
                    self.variables.push(variable);
                    // A varying property holds a placeholder, which is valid for any property and
                    // differs from material to material.
                    0.25 + 1e-5 * index as f64
                }
            };
            material.properties.push((name.to_owned(), number));
            self.places[index].push(place);
            return Ok(());
        };
        let varies = self.variables.iter().any(|own| own.material == index && own.name == name);
        let (known, file) = (material.properties[at].1, self.places[index][at].file());
        let fault = match value {
            PropertyValue::Constant(number) if !varies => {
                if (number - known).abs() <= SAME_VALUE * known.abs() {
                    return Ok(());
                }
                format!("is {} here, but {} in {file}", brief(number, 12), brief(known, 12))
            }
            _ => format!("is given both here and in {file}, and varies"),
        };
        let error = place.error(format!("the `{name}` of `{}` {fault}", material.name));
        Err(error.help("materials of one name are one material; rename one, or make them agree"))
    }

    /// For each material, whether it has any directional constant.
    pub fn are_directional(&self) -> Vec<bool> {
        self.materials.iter().map(|material| is_directional(material, None)).collect()
    }

    /// Replaces the varying properties of parts by the same, moved to where the parts lie.
    pub fn carry(&mut self, moved: Vec<VaryingProperty>) -> Result<()> {
        let is_same =
            |a: &VaryingProperty, b: &VaryingProperty| a.material == b.material && a.name == b.name;
        for (index, variable) in moved.iter().enumerate() {
            if moved[..index].iter().any(|earlier| is_same(earlier, variable)) {
                let message = format!("`{}` varies, and its part is placed twice", variable.name);
                let help = "place the copies with `repeat`, or give each a material of its own";
                return Err(variable.formula.place.error(message).help(help));
            }
            let unmoved = self.variables.iter_mut().filter(|known| is_same(known, variable));
            unmoved.for_each(|known| *known = variable.clone());
        }
        Ok(())
    }

    /// Checks the materials and the mixing rules together, and derives missing elastic constants.
    /// Returns the materials, their varying properties, and how each file mixes them.
    pub fn finish(
        mut self,
        mut recipes: Recipes,
        warn: &mut dyn FnMut(Error),
    ) -> Result<(Vec<Material>, Vec<VaryingProperty>, Vec<Recipe>)> {
        for variable in &self.variables {
            check_varying_stiffness(&self.materials[variable.material], variable)?;
        }
        recipes.close((0..self.materials.len()).collect(), &self.materials);
        recipes.extend_to_derived_constants(&self.materials);
        complete_elastic_constants(&mut self.materials);
        super::directional::check_constants(&self.materials, &self.variables, warn)?;
        let recipes = recipes.finish(&self.materials, &mut self.variables, warn)?;
        Ok((self.materials, self.variables, recipes))
    }
}

/// A stiffness that varies is given in one way only, so that it cannot contradict itself.
fn check_varying_stiffness(material: &Material, variable: &VaryingProperty) -> Result<()> {
    let is_elastic = MixingLaw::of(&variable.name).elastic_formula().is_some();
    let has_moduli = [Property::BulkModulus, Property::ShearModulus]
        .map(Property::name)
        .iter()
        .any(|own| material.property(own).is_some());
    if !(is_elastic && has_moduli) {
        return Ok(());
    }
    let message = "a stiffness that varies is given by `youngs_modulus` and `poisson_ratio` alone";
    Err(variable.formula.place.error(message))
}

/// Any two elastic constants fix the others. If every isotropic material has two, each that has
/// gets the two that solvers take, and those that another material has.
fn complete_elastic_constants(materials: &mut [Material]) {
    let moduli: Vec<Option<Moduli>> = materials.iter().map(Moduli::of).collect();
    let has_stiffness = |(material, moduli): (&Material, &Option<Moduli>)| {
        moduli.is_some() || is_directional(material, Some(TensorKind::Stiffness))
    };
    if !materials.iter().zip(&moduli).all(has_stiffness) {
        return;
    }
    for (property, constant) in Property::elastic() {
        let name = property.name();
        let is_wanted = Property::is_for_solvers(name)
            || materials.iter().any(|material| material.property(name).is_some());
        for (material, moduli) in materials.iter_mut().zip(&moduli) {
            if let Some(moduli) = moduli.filter(|_| is_wanted && material.property(name).is_none())
            {
                material.properties.push((name.to_owned(), constant(moduli)));
            }
        }
    }
}
