//! Builds a `part`: another scene's geometry, with its own names, operators and fill.

use std::mem::swap;
use std::sync::Arc;

use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::operator::Family;
use isograde_core::model::own_fill::OwnFill;
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_core::model::{SARDF_SHARE, find};

use super::GridRequest;
use super::builder::{self, Builder};
use super::document::Document;
use super::include::other_units;
use super::parameters::{self, Parameters};
use super::recipes::Recipes;
use super::syntax::shape::Part;

/// A part's geometry, with what it brings to a file that places it.
pub struct BuiltPart {
    shape: ShapeId,
    materials: Vec<(String, usize)>,
    recipes: Recipes,
}

impl Builder<'_> {
    /// Builds a part, or reuses one of the same file and parameters. Its materials then become
    /// names that this document's fills can use.
    pub fn part(&mut self, Part { file, set }: &Part) -> Result<ShapeId> {
        let text = self.document.read_text(file)?;
        let file_chain = self.file_chain.to(&text).map_err(|error| error.at(self.place(file)))?;
        let name = text.source.name.clone();
        let parse = || Document::new(text, Arc::clone(&self.document.files));
        let document = self.document.cached(format!("part {name}"), parse)?;
        let [own, other] =
            [self.document, &*document].map(|of| of.syntax.units.unwrap_or_default());
        if own != other {
            return Err(other_units(file, other.label(), own.label()).at(self.place(file)));
        }

        let mut values = Vec::new();
        for (parameter, number) in &set.0 {
            if parameters::names(&document).all(|name| name != parameter.value) {
                let error = Error::unknown("parameter", parameter, parameters::names(&document));
                return Err(error.at(self.place(parameter)));
            }
            values.push((parameter.value.clone(), self.parameters.quantity(parameter, number)?));
        }
        let key = format!("{name} {values:?}");
        if !self.shared.parts.contains_key(&key) {
            self.check_part_limits(&document)?;
            let resolved = Parameters::resolve(&document, &values)?;
            let mut inner = Builder::new(&document, &resolved, file_chain)?;
            swap(&mut self.shapes, &mut inner.shapes);
            swap(&mut self.shared, &mut inner.shared);
            let shape = inner.build_as_part();
            swap(&mut self.shapes, &mut inner.shapes);
            swap(&mut self.shared, &mut inner.shared);
            let Builder { materials, mut recipes, .. } = inner;
            recipes.close(
                materials.iter().map(|(_, index)| *index).collect(),
                &self.shared.material_table.materials,
            );
            self.shared.parts.insert(key.clone(), BuiltPart { shape: shape?, materials, recipes });
        }
        let BuiltPart { shape, materials, recipes } = &self.shared.parts[&key];
        self.recipes.add_part(recipes);
        for material in materials {
            if find(&self.materials, &material.0).is_none() {
                self.materials.push(material.clone());
            }
        }
        Ok(*shape)
    }

    /// Counts a new part against the limits on the number of parts and the size of their text.
    fn check_part_limits(&mut self, part: &Document) -> Result<()> {
        self.shared.part_bytes +=
            part.texts.iter().map(|text| text.source.text.len()).sum::<usize>();
        if self.shared.parts.len() < limits::PARTS
            && self.shared.part_bytes as u64 <= limits::SCENE_BYTES
        {
            return Ok(());
        }
        let (parts, mebibytes) = (limits::PARTS, limits::SCENE_BYTES >> 20);
        Err(Error::input(format!(
            "a scene has at most {parts} different parts, of {mebibytes} MiB in all"
        )))
    }

    /// Builds this builder's document as a part: its geometry, with its fill as the shape's own
    /// fill, under its own operators. The default SARDF radius follows the part's size, so that it
    /// has the same field as it has alone.
    fn build_as_part(&mut self) -> Result<ShapeId> {
        let document = self.document;
        document.warnings.iter().for_each(|warning| self.add_warning(warning.clone()));
        let first_data = self.shared.data.len();
        self.declare_materials()?;
        self.all_parameters()?;
        let geometry = self.named_shape("geometry")?;
        self.all_named_shapes()?;
        self.add_free_attributes(true)?;
        let variables = self.define_materials()?;
        let fill = match self.all_fills()? {
            None if !document.syntax.materials.0.is_empty() => Some(self.default_fill()?),
            written => written,
        };
        // Its data lies in its own space, and gives none of the outer scene's attributes.
        self.shared.data[first_data..].iter_mut().for_each(|data| data.attribute = None);

        let family = match self.scene_family()? {
            Family::Sardf(None) => {
                let grid = GridRequest::of(&document.syntax, self.parameters)?.bounds;
                Family::Sardf(Some(SARDF_SHARE * builder::size(&self.shapes, geometry, grid)))
            }
            stated => stated,
        };
        let place = self.place(&document.syntax.geometry);
        let filled = self.shapes.add(Shape::Filled(geometry), place.clone())?;
        self.shared.own_fills.insert(filled, OwnFill { fill, replaces: false, variables });
        self.shapes.add(Shape::WithFamily(filled, family), place)
    }
}
