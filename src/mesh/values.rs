//! The numbers that a volume mesh carries: fractions, properties, attributes and membership of sets.

use glam::DVec3;

use super::fem::Fem;
use crate::error::{Result, Warnings};
use crate::model::mixing::{KNOWN_PROPERTIES, Property};
use crate::model::{Model, material};
use crate::parallel;
use crate::sample::{Evaluator, SampleOptions, Selection};
use crate::scene::Scene;

/// A named number for each element or node.
pub type Column = (String, Vec<f64>);

/// Every property that can be mixed. One that solvers know must be there for all materials or none.
pub fn properties(model: &Model, warnings: &mut Warnings) -> Result<Vec<(String, Property)>> {
    if let Some(variable) = model.variables.first() {
        return Err(variable
            .formula
            .place
            .error("a volume mesh needs this property to be a number"));
    }
    let mut properties = Vec::new();
    for name in model.property_names() {
        match Property::new(model, name) {
            Ok(property) => properties.push((name.to_owned(), property)),
            Err(error) if KNOWN_PROPERTIES.contains(&name) => return Err(error),
            Err(error) => warnings.say(format!("`{name}` is left out: {}", error.message())),
        }
    }
    Ok(properties)
}

impl Fem {
    /// The id of each element's main material, from 1.
    pub fn material_ids(&self) -> Vec<i32> {
        self.of_mixtures(|mixture| 1 + material::dominant(mixture) as i32)
    }

    /// Fractions, properties and sets. Each is worked out as it is taken, to spare memory.
    pub fn element_columns(&self) -> impl Iterator<Item = Column> {
        let fractions = self.scene.model.materials.iter().enumerate();
        let fractions = fractions.map(|(index, m)| {
            (format!("fraction_{}", m.name), self.of_mixtures(|mixture| mixture[index]))
        });
        let properties = self.properties.iter().map(|(name, own)| (name.clone(), self.values(own)));
        let sets = self
            .sets
            .iter()
            .map(|set| membership(&format!("set_{}", set.name), &set.elements, self.mesh.len()));
        fractions.chain(properties).chain(sets)
    }

    /// Attributes and sets.
    pub fn node_columns(&self) -> Result<Vec<Column>> {
        let names: Vec<&str> = self.scene.model.attribute_names().collect();
        let mut columns = if names.is_empty() {
            Vec::new()
        } else {
            point_columns(&self.scene, &names, &self.mesh.nodes)?
        };
        let count = self.mesh.nodes.len();
        columns.extend(
            self.sets
                .iter()
                .map(|set| membership(&format!("node_set_{}", set.name), &set.nodes, count)),
        );
        Ok(columns)
    }

    /// A property in each element.
    pub fn values(&self, property: &Property) -> Vec<f64> {
        parallel::flat_map(self.mesh.len(), |elements| {
            let (mut property, mut mixture) = (property.clone(), Vec::new());
            let values = elements.map(|element| {
                self.mesh.mixture(element, &mut mixture);
                property.at(&mixture, &[])
            });
            values.collect()
        })
    }

    fn of_mixtures<T: Send>(&self, value: impl Fn(&[f64]) -> T + Sync) -> Vec<T> {
        parallel::flat_map(self.mesh.len(), |elements| {
            let mut mixture = Vec::new();
            let values = elements.map(|element| {
                self.mesh.mixture(element, &mut mixture);
                value(&mixture)
            });
            values.collect()
        })
    }
}

/// Fields at points on or in the object, with the fill continued past its surface.
pub fn point_columns(scene: &Scene, fields: &[&str], points: &[DVec3]) -> Result<Vec<Column>> {
    let selection = Selection::new(
        &scene.model,
        &SampleOptions::with_fields(fields.iter().copied()).extended(),
    )?;
    let rows = Evaluator::of_solid(scene, &[])?.rows(&selection, points, None)?;
    let column = |(index, name)| (name, rows.values.column(index).to_vec());
    Ok(rows.columns.iter().cloned().enumerate().map(column).collect())
}

fn membership(name: &str, members: &[u32], count: usize) -> Column {
    let mut values = vec![0.0; count];
    members.iter().for_each(|member| values[*member as usize] = 1.0);
    (name.to_owned(), values)
}
