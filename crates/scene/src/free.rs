//! Reads free attributes, and gives them the values that an optimizer has chosen.
//!
//! Those values are a grid. In memory it is an array that the scene's text names, and on disk a file
//! beside the scene. Either way, the attribute is then data like any other.

use std::sync::Arc;

use isograde_core::error::{Place, Result};
use isograde_core::math::brief;
use isograde_core::model::find;
use isograde_core::model::free::{AttributeGrid, FreeAttribute};
use isograde_core::model::primitive::data::DataSource;
use isograde_core::model::primitive::{Primitive, Samples};
use isograde_core::model::shape::Shape;
use isograde_import::array::MemoryArray;
use serde_json::Value;

use super::Scene;
use super::builder::Builder;
use super::document::Text;
use super::numbers::Range;
use super::syntax::attribute::Free;
use super::syntax::value::Either;
use super::yaml::{self, Edit};

impl<'d> Builder<'d> {
    /// Checks the numbers of a free attribute. Its `within` is left out, since that shape may be the
    /// very one that is being built.
    pub fn free_numbers(&self, name: &str, keys: &Free, place: Place) -> Result<FreeAttribute> {
        let min = self.parameters.quantity("min", &keys.min)?;
        let max = self.parameters.quantity("max", &keys.max)?;
        if min >= max {
            return Err(place.error(format!("`min` of `{name}` must be below its `max`")));
        }
        let start =
            self.parameters.number_or("start", &keys.start, Range::Any, min.midpoint(max))?;
        if !(min..=max).contains(&start) {
            let start = brief(start, 8);
            let message = format!("`start` of `{name}` is {start}, outside its `min` and `max`");
            return Err(place.error(message));
        }
        let smooth = keys.smooth.as_ref();
        let smooth = smooth.map(|own| self.parameters.number("smooth", own, Range::NotNegative));
        Ok(FreeAttribute {
            name: name.to_owned(),
            range: [min, max],
            start,
            smooth: smooth.transpose()?,
            within: None,
            is_in_part: false,
            place,
        })
    }

    /// Adds this document's free attributes to those of the scene.
    pub fn add_free_attributes(&mut self, is_in_part: bool) -> Result<()> {
        let document = self.document;
        for (name, written) in &document.syntax.attributes.0 {
            let Either::Compound(keys) = &written.value else { continue };
            let Some(free) = &keys.free else { continue };
            let numbers = self.free_numbers(name, free, self.place(written))?;
            let within = free.within.as_ref().map(|shape| self.shape(shape)).transpose()?;
            self.shared.free.push(FreeAttribute { within, is_in_part, ..numbers });
        }
        Ok(())
    }
}

impl Scene {
    /// The same scene, in which each grid takes the place of the attribute that it names.
    #[doc(hidden)]
    pub fn with_grids(&self, grids: Vec<AttributeGrid>) -> Result<Self> {
        let (mut definitions, mut arrays) = (Vec::new(), Vec::new());
        for AttributeGrid { name, origin, spacing, counts: [nx, ny, nz], values } in grids {
            let ([x, y, z], file) =
                (origin.to_array().map(|own| brief(own, 17)), array_name(&name));
            let (quoted, spacing) = (Value::from(&*file), brief(spacing, 17));
            let keys = format!("{{file: {quoted}, spacing: {spacing}, origin: [{x}, {y}, {z}]}}");
            definitions.push((name, keys));
            let array = MemoryArray { shape: vec![nz, ny, nx], values: Samples::F64(values) };
            arrays.push((file, Arc::new(array)));
        }
        let text = redefined(&self.document.texts[0], &definitions)?;
        let document = self.document.rewritten(&text, arrays)?;
        Self::build(Arc::new(document), self.settings.clone())
    }

    /// The grids that [`Scene::with_grids`] has put in.
    #[doc(hidden)]
    pub fn grids(&self) -> Vec<AttributeGrid> {
        let grids = self.model.attributes.iter().filter_map(|(name, formula)| {
            let array = find(self.arrays(), &array_name(name))?;
            let shape = &self.model.shapes[*formula.shapes.first()?];
            let Shape::Primitive { primitive: Primitive::Data(data), placement, .. } = shape else {
                return None;
            };
            let DataSource::Grid(raster) = &data.source else { return None };
            Some(AttributeGrid {
                name: name.clone(),
                origin: placement.translation,
                spacing: raster.spacing(),
                counts: raster.counts().to_array(),
                values: (0..array.values.count()).map(|at| array.values.get(at)).collect(),
            })
        });
        grids.collect()
    }

    /// A scene's text, in which each of these attributes reads the file that is paired with it.
    #[doc(hidden)]
    pub fn text_with_files(text: &str, files: &[(String, String)]) -> Result<String> {
        let definitions = files
            .iter()
            .map(|(name, file)| (name.clone(), format!("{{file: {}}}", Value::from(&**file))));
        redefined(&Text::new(text, None), &definitions.collect::<Vec<_>>())
    }
}

/// What the text calls the array of an attribute's grid.
fn array_name(attribute: &str) -> String {
    format!("{attribute} as optimized")
}

/// The text with other YAML for some attributes. One that comes from an included file gets a new
/// entry, which wins over that.
fn redefined(text: &Text, definitions: &[(String, String)]) -> Result<String> {
    text.edited(|root| {
        let (written, mut edits, mut included) = (root.get("attributes"), Vec::new(), Vec::new());
        for (name, keys) in definitions {
            match written.and_then(|all| all.get(name)) {
                Some(node) => edits.push(Edit::replace_mapping(node, keys.clone())),
                None => included.push(format!("{}: {keys}", yaml::word(name))),
            }
        }
        edits.extend(Edit::add_to_section(root, "attributes", included));
        edits
    })
}
