//! The material cards of Abaqus and CalculiX input.

use std::io::{self, Write};

use super::names::plain;
use super::text::number;
use crate::error::{Result, Warnings};
use crate::mesh::composition::Bins;
use crate::mesh::fem::Fem;
use crate::model::find;
use crate::model::mixing::{
    CONDUCTIVITY, DENSITY, POISSON_RATIO, Property, SPECIFIC_HEAT, THERMAL_EXPANSION,
    YOUNGS_MODULUS,
};
use crate::operations::Physics;

/// Each keyword, and the properties on its data line.
const CARDS: [(&str, &[&str]); 5] = [
    ("*ELASTIC", &[YOUNGS_MODULUS, POISSON_RATIO]),
    ("*DENSITY", &[DENSITY]),
    ("*EXPANSION", &[THERMAL_EXPANSION]),
    ("*CONDUCTIVITY", &[CONDUCTIVITY]),
    ("*SPECIFIC HEAT", &[SPECIFIC_HEAT]),
];

pub struct Materials<'a> {
    fem: &'a Fem,
    bins: &'a Bins,
    cards: Vec<(&'static str, Vec<Property>)>,
}

impl<'a> Materials<'a> {
    pub fn new(
        fem: &'a Fem,
        bins: &'a Bins,
        physics: Physics,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut cards = Vec::new();
        for (keyword, names) in
            CARDS.into_iter().filter(|(_, names)| find(&fem.properties, names[0]).is_some())
        {
            let properties = names.iter().map(|name| Property::new(&fem.scene.model, name));
            cards.push((keyword, properties.collect::<Result<_>>()?));
        }
        let needed = if physics == Physics::Heat { CONDUCTIVITY } else { YOUNGS_MODULUS };
        if find(&fem.properties, needed).is_none() {
            let first = &fem.scene.model.materials[0].name;
            let outcome = if cards.is_empty() { "has no materials" } else { "cannot be solved" };
            warnings.say(format!("material `{first}` has no `{needed}`, so the .inp {outcome}"));
        }
        Ok(Self { fem, bins, cards })
    }

    pub fn is_empty(&self) -> bool {
        self.cards.is_empty()
    }

    pub fn write(&self, file: &mut impl Write, name: &str, bin: usize) -> io::Result<()> {
        let mixture = &self.bins.mixtures[bin];
        if !self.is_empty() {
            writeln!(file, "*MATERIAL, NAME={name}")?;
        }
        let shares = self.fem.scene.model.materials.iter().zip(mixture);
        for (material, share) in shares.filter(|(_, share)| **share > 0.0) {
            writeln!(file, "** {share:.6} of {}", plain(&material.name))?;
        }
        for (keyword, properties) in &self.cards {
            let values: Vec<String> =
                properties.iter().map(|property| number(property.of(mixture))).collect();
            writeln!(file, "{keyword}\n{}", values.join(","))?;
        }
        Ok(())
    }
}
