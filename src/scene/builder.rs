//! Builds a model from a document: parameters first, then shapes, materials, fill and grid.

use std::sync::Arc;

use super::definitions::{Definitions, Lookup};
use super::document::Document;
use super::numbers::Range;
use super::syntax::attribute::AttributeRef;
use super::syntax::shape::ShapeRef;
use super::syntax::value::{At, Either};
use super::{Parameter, Scene, Settings, syntax};
use crate::error::{Error, Place, Result, Warning};
use crate::math::{Aabb, brief};
use crate::model::expression::Formula;
use crate::model::operator::Family;
use crate::model::shape::{ShapeId, Shapes};
use crate::model::{DataFile, Model, bounds};

type WrittenParameter = At<Either<Box<syntax::Parameter>>>;

pub struct Builder<'d> {
    pub document: &'d Document,
    pub parameters: Definitions<'d, WrittenParameter, f64>,
    pub named_shapes: Definitions<'d, ShapeRef, ShapeId>,
    /// Each one's index in `fields`.
    pub attributes: Definitions<'d, AttributeRef, usize>,
    pub fields: Vec<Formula>,
    /// The data that has no value outside its file, with its attribute's name.
    pub limited: Vec<(ShapeId, String)>,
    pub data: Vec<DataFile>,
    pub shapes: Shapes,
    /// How many shapes enclose the one being built.
    pub depth: usize,
    warnings: Vec<Error>,
}

pub fn build(document: Arc<Document>, settings: Settings) -> Result<Scene> {
    let syntax = &document.syntax;
    let mut builder = Builder::new(&document)?;
    let parameters = builder.all_parameters(&settings)?;
    let written =
        syntax.operators.as_ref().map(|operators| builder.family(operators)).transpose()?;
    let family = settings.family.or(written).unwrap_or(Family::Sardf(None));

    let geometry = builder.named_shape("geometry")?;
    let mut named = Vec::new();
    for (name, _) in &syntax.shapes.0 {
        named.push((name.value.clone(), builder.named_shape(name)?));
    }
    let mut sets = Vec::new();
    for (name, shape) in &syntax.sets.0 {
        sets.push((name.value.clone(), builder.shape(shape)?));
    }
    let (materials, mut variables) = builder.materials()?;
    let fill = builder.whole_fill(&materials)?;
    let mixing = builder.mixing(&materials)?;
    super::materials::confine_to_rules(&mut variables, &mixing);
    let mut attributes = builder.all_attributes(&materials)?;
    for (flag, expression) in &settings.flag_fields {
        attributes.push((flag.to_string(), builder.flag_formula(flag, expression)?));
    }
    let grid = builder.grid()?;

    let Builder { shapes, mut warnings, data, .. } = builder;
    let size = size(&shapes, geometry, grid.bounds);
    let model = Model {
        shapes,
        geometry,
        named,
        sets,
        family,
        size,
        materials,
        variables,
        fill,
        mixing,
        attributes,
        data,
    };
    warnings.extend(super::attributes::strays(&model, grid.bounds));
    let warnings = warnings.into_iter().map(Error::into_warning);
    let warnings: Arc<[Warning]> = document.warnings.iter().cloned().chain(warnings).collect();
    let warning_texts = warnings.iter().map(Warning::to_string).collect();
    let (model, parameters) = (Arc::new(model), parameters.into());
    Ok(Scene { document, settings, model, parameters, grid, warnings, warning_texts })
}

/// The longest side of the construction box, or of the grid where that box is endless, or failing
/// both, the longest finite side of the object.
fn size(shapes: &Shapes, geometry: ShapeId, grid: Option<Aabb>) -> f64 {
    let mut sides = bounds::of_construction(shapes, geometry).size();
    if shapes.is_flat(geometry) && sides.z.is_infinite() {
        sides.z = 0.0;
    }
    let usable = |size: &f64| size.is_finite() && *size > 0.0;
    let of_grid = grid.map_or(0.0, |grid| grid.size().max_element());
    [sides.max_element(), of_grid].into_iter().find(usable).unwrap_or_else(|| {
        let sides = bounds::of_solid(shapes, geometry, Family::MinMax, 0.0).size();
        sides.to_array().into_iter().filter(usable).reduce(f64::max).unwrap_or(1.0)
    })
}

impl<'d> Builder<'d> {
    fn new(document: &'d Document) -> Result<Self> {
        let syntax = &document.syntax;
        if let Some((name, _)) = syntax.shapes.0.iter().find(|(name, _)| name.value == "geometry") {
            return Err(document
                .place(name)
                .error("`geometry` is the object's own name; choose another"));
        }
        let parameters = syntax.parameters.0.iter().map(|(name, value)| (name.as_str(), value));
        let shapes = syntax.shapes.0.iter().map(|(name, shape)| (name.as_str(), shape));
        let attributes = syntax.attributes.0.iter().map(|(name, own)| (name.as_str(), own));
        Ok(Self {
            document,
            attributes: Definitions::new("attribute", attributes),
            fields: Vec::new(),
            limited: Vec::new(),
            data: Vec::new(),
            parameters: Definitions::new("parameter", parameters),
            named_shapes: Definitions::new("shape", shapes.chain([("geometry", &syntax.geometry)])),
            shapes: Shapes::default(),
            depth: 0,
            warnings: Vec::new(),
        })
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.document.place(at)
    }

    pub fn warn(&mut self, warning: Error) {
        const MOST_WARNINGS: usize = 50;
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn parameter(&mut self, name: &str) -> Result<Option<f64>> {
        let written = match self.parameters.look_up(name)? {
            Lookup::Unknown => return Ok(None),
            Lookup::Known(value) => return Ok(Some(value)),
            Lookup::Begun(written) => written,
        };
        let value = match &written.value {
            Either::Scalar(scalar) => self.constant(written, scalar)?,
            Either::Compound(ranged) => self.constant(&ranged.value, &ranged.value)?,
        };
        if !value.is_finite() {
            Range::Any.check(value, name, || self.place(written))?;
        }
        self.parameters.finish(value).map(Some)
    }

    fn all_parameters(&mut self, settings: &Settings) -> Result<Vec<Parameter>> {
        for (name, value) in &settings.values {
            if !value.is_finite() {
                return Err(Error::input(format!(
                    "`{name}` must be a finite number, but is {value}"
                )));
            }
            self.parameters.set(name, *value)?;
        }
        let mut parameters = Vec::new();
        for (name, written) in &self.document.syntax.parameters.0 {
            let is_part = |c: char| c.is_alphanumeric() || c == '_';
            if !name.chars().all(is_part) || name.starts_with(|c: char| c.is_ascii_digit()) {
                let message =
                    "a parameter's name is letters, digits and `_`, and starts with no digit";
                return Err(self.place(name).error(message));
            }
            let value = self.parameter(name)?.unwrap_or_default();
            let (range, place) = match &written.value {
                Either::Scalar(_) => (None, self.place(written)),
                Either::Compound(ranged) => {
                    (self.range(name, value, ranged)?, self.place(&ranged.value))
                }
            };
            parameters.push(Parameter { name: name.value.clone(), value, range, place });
        }
        Ok(parameters)
    }

    fn range(
        &mut self,
        name: &At<String>,
        value: f64,
        written: &syntax::Parameter,
    ) -> Result<Option<[f64; 2]>> {
        let min = written.min.as_ref().map(|min| self.quantity("min", min)).transpose()?;
        let max = written.max.as_ref().map(|max| self.quantity("max", max)).transpose()?;
        let low = min.unwrap_or(f64::NEG_INFINITY);
        let high = max.unwrap_or(f64::INFINITY);
        if low > high {
            return Err(self
                .place(name)
                .error(format!("`min` of `{}` is above its `max`", name.value)));
        }
        if value < low || value > high {
            let message =
                format!("`{}` is {}, outside its `min` and `max`", name.value, brief(value, 8));
            self.warn(self.place(name).error(message));
        }
        Ok(min.zip(max).map(<[f64; 2]>::from))
    }
}
