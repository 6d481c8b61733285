//! Builds a model from a document: parameters first, then shapes, materials, fills and grid.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use isograde_core::error::{Error, Place, Result, Warning};
use isograde_core::math::{Aabb, brief};
use isograde_core::model::coat::{self, Coat};
use isograde_core::model::expression::Formula;
use isograde_core::model::operator::Family;
use isograde_core::model::shape::{ShapeId, Shapes};
use isograde_core::model::{DataFile, Model, bounds};
use isograde_import::space::Space;

use super::definitions::{Definitions, Lookup};
use super::document::Document;
use super::include::Trail;
use super::numbers::Range;
use super::palette::Palette;
use super::parts::BuiltPart;
use super::recipes::Recipes;
use super::syntax::attribute::AttributeRef;
use super::syntax::fill::FillRef;
use super::syntax::shape::ShapeRef;
use super::syntax::value::{At, Either};
use super::{Parameter, Scene, Settings, syntax};

type WrittenParameter = At<Either<Box<syntax::Parameter>>>;

/// Builds one document. Each part has a builder of its own, which borrows the shapes and the stock.
pub struct Builder<'d> {
    pub document: &'d Document,
    pub trail: Trail,
    pub parameters: Definitions<'d, WrittenParameter, f64>,
    /// Those that some expression has named.
    pub used_parameters: HashSet<String>,
    pub named_shapes: Definitions<'d, ShapeRef, ShapeId>,
    /// Each one's index in `fields`.
    pub attributes: Definitions<'d, AttributeRef, usize>,
    pub fields: Vec<Formula>,
    /// The data that has no value outside its file, with its attribute's name.
    pub limited: Vec<(ShapeId, String)>,
    /// Shapes' own fills, which wait until all shapes and materials are known.
    pub waiting_fills: Vec<WaitingFill<'d>>,
    /// The shape that `depth` means, in its own fill.
    pub filled_shape: Option<ShapeId>,
    /// The materials that fills may name: the document's own and those of its parts.
    pub materials: Vec<(String, usize)>,
    pub recipes: Recipes,
    pub shapes: Shapes,
    pub stock: Stock,
}

pub struct WaitingFill<'d> {
    pub shape: ShapeId,
    pub fill: &'d FillRef,
    pub replaces: bool,
}

/// What a scene and all its parts add to.
#[derive(Default)]
pub struct Stock {
    pub palette: Palette,
    pub coats: HashMap<ShapeId, Coat>,
    /// The shapes whose distances fills rely on, each in its fill's frame.
    pub graded_by: Vec<ShapeId>,
    pub data: Vec<DataFile>,
    /// By file and parameters.
    pub parts: HashMap<String, BuiltPart>,
    /// The first file that names a patient's axes, and how it does.
    pub space: Option<(String, Space)>,
    pub part_bytes: usize,
    /// Replaces the operators of every document.
    pub family: Option<Family>,
    /// How many shapes enclose the one being built.
    pub depth: usize,
    warnings: Vec<Error>,
}

pub fn build(document: Arc<Document>, settings: Settings) -> Result<Scene> {
    let syntax = &document.syntax;
    let mut builder = Builder::new(&document, Trail::of(&document.texts[0]))?;
    builder.stock.family = settings.family;
    builder.declare_materials()?;
    let mut parameters = builder.all_parameters(&settings.values)?;
    let family = builder.scene_family()?;

    let geometry = builder.named_shape("geometry")?;
    let named = builder.all_named_shapes()?;
    let mut sets = Vec::new();
    for (name, shape) in &syntax.sets.0 {
        sets.push((name.value.clone(), builder.shape(shape)?));
    }
    builder.define_materials()?;
    let written_fill = builder.all_fills()?;
    let coated = coat::apply(&mut builder.shapes, &builder.stock.coats, geometry)?;
    let (fill, carried) =
        coated.over(|| written_fill.map_or_else(|| builder.default_fill(), Ok))?;
    let mut palette = std::mem::take(&mut builder.stock.palette);
    palette.carry(carried)?;
    let recipes = std::mem::take(&mut builder.recipes);
    let (materials, variables, mixing) =
        palette.finish(recipes, &mut |doubt| builder.warn(doubt))?;
    let mut attributes = builder.all_attributes(&materials)?;
    for (flag, expression) in &settings.flag_fields {
        attributes.push((flag.to_string(), builder.flag_formula(flag, expression)?));
    }
    let grid = builder.grid()?;
    for parameter in &mut parameters {
        parameter.is_used = builder.used_parameters.contains(&parameter.name);
    }

    let Builder { shapes, stock: Stock { mut warnings, data, graded_by, .. }, .. } = builder;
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
        graded_by,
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
pub fn size(shapes: &Shapes, geometry: ShapeId, grid: Option<Aabb>) -> f64 {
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
    pub fn new(document: &'d Document, trail: Trail) -> Result<Self> {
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
            trail,
            attributes: Definitions::new("attribute", attributes),
            fields: Vec::new(),
            limited: Vec::new(),
            waiting_fills: Vec::new(),
            filled_shape: None,
            materials: Vec::new(),
            recipes: Recipes::default(),
            parameters: Definitions::new("parameter", parameters),
            used_parameters: HashSet::new(),
            named_shapes: Definitions::new("shape", shapes.chain([("geometry", &syntax.geometry)])),
            shapes: Shapes::default(),
            stock: Stock::default(),
        })
    }

    pub fn scene_family(&mut self) -> Result<Family> {
        let operators = self.document.syntax.operators.as_ref();
        let written = operators.map(|operators| self.family(operators)).transpose()?;
        Ok(self.stock.family.or(written).unwrap_or(Family::Sardf(None)))
    }

    pub fn all_named_shapes(&mut self) -> Result<Vec<(String, ShapeId)>> {
        let names = self.document.syntax.shapes.0.iter().map(|(name, _)| name);
        names.map(|name| Ok((name.value.clone(), self.named_shape(name)?))).collect()
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.document.place(at)
    }

    pub fn warn(&mut self, warning: Error) {
        const MOST_WARNINGS: usize = 50;
        let warnings = &mut self.stock.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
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

    pub fn all_parameters(&mut self, values: &[(String, f64)]) -> Result<Vec<Parameter>> {
        for (name, value) in values {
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
            let range = match &written.value {
                Either::Scalar(_) => None,
                Either::Compound(ranged) => self.range(name, value, ranged)?,
            };
            parameters.push(Parameter { name: name.value.clone(), value, range, is_used: false });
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
