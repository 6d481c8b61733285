//! Builds a model from a document whose parameters have been resolved.
//!
//! Whatever is made of constants alone, such as a solid, a placement or the grid, is a plain
//! function of the [`Parameters`]. The [`Builder`] is for the rest: what refers to named shapes,
//! attributes, materials or files, or adds to the model's list of shapes.

use std::collections::HashMap;
use std::sync::Arc;

use isograde_core::error::{Error, Place, Result, Warning, WarningKind};
use isograde_core::math::Aabb;
use isograde_core::model::anisotropy::{Orientation, Phases};
use isograde_core::model::expression::Formula;
use isograde_core::model::free::FreeAttribute;
use isograde_core::model::operator::Family;
use isograde_core::model::own_fill::{self, OwnFill};
use isograde_core::model::shape::{ShapeId, Shapes};
use isograde_core::model::{DataFile, Model, bounds};
use isograde_faces::Faces;
use isograde_import::space::Space;

use super::definitions::Definitions;
use super::document::Document;
use super::include::FileChain;
use super::material_table::MaterialTable;
use super::operators::family;
use super::parameters::Parameters;
use super::parts::BuiltPart;
use super::recipes::Recipes;
use super::syntax::attribute::AttributeRef;
use super::syntax::fill::FillRef;
use super::syntax::shape::ShapeRef;
use super::syntax::value::At;
use super::{GridRequest, Parameter, Scene, Settings};

/// Builds one document. Each part has a builder of its own, which takes over `shapes` and `shared`
/// while it runs.
pub struct Builder<'d> {
    pub document: &'d Document,
    pub file_chain: FileChain,
    pub parameters: &'d Parameters<'d>,
    pub named_shapes: Definitions<'d, ShapeRef, ShapeId>,
    /// Each one's index in `fields`.
    pub attributes: Definitions<'d, AttributeRef, usize>,
    pub fields: Vec<Formula>,
    /// The attributes' data that has `outside: error`, and so no value beyond its extent, each with
    /// its attribute's name.
    pub bounded_data: Vec<(ShapeId, String)>,
    /// Shapes' own fills, which wait until all shapes and materials are known.
    pub waiting_fills: Vec<WaitingFill<'d>>,
    /// The axes of the `orient` whose fill is being built.
    pub orientation: Orientation,
    /// The materials that fills may name: the document's own and those of its parts.
    pub materials: Vec<(String, usize)>,
    pub recipes: Recipes,
    /// The faces of the shapes that some `face` is of.
    pub faces: HashMap<ShapeId, Arc<Faces>>,
    pub shapes: Shapes,
    pub shared: SharedState,
}

/// A shape's own fill, as it is written.
pub struct WaitingFill<'d> {
    pub shape: ShapeId,
    pub fill: Waiting<'d>,
    /// Whether it takes the place of a fill that the shape already has.
    pub replaces: bool,
}

/// A fill that is yet to be built.
pub enum Waiting<'d> {
    Written(&'d FillRef),
    /// The material with this index.
    Material(usize),
    /// One fill, and others over it within their regions.
    Layers(Box<Waiting<'d>>, Vec<(ShapeId, Waiting<'d>)>),
}

/// The state that a scene shares with all its parts.
#[derive(Default)]
pub struct SharedState {
    pub material_table: MaterialTable,
    pub own_fills: HashMap<ShapeId, OwnFill>,
    /// The shapes whose distances fills rely on, each in its fill's frame.
    pub graded_by: Vec<ShapeId>,
    pub data: Vec<DataFile>,
    pub free: Vec<FreeAttribute>,
    pub built_from: Vec<ShapeId>,
    /// The parts built so far, by file and parameters, so that each is built once.
    pub parts: HashMap<String, BuiltPart>,
    /// The first file that names a patient's axes, and how it does.
    pub space: Option<(String, Space)>,
    /// The size of those parts' YAML, which is limited.
    pub part_bytes: usize,
    /// Replaces the operators of every document.
    pub family: Option<Family>,
    /// How many shapes enclose the one being built.
    pub depth: usize,
    warnings: Vec<Warning>,
}

/// Resolves the parameters, then builds the shapes, the materials, the fills and the attributes, in
/// that order.
pub fn build(document: Arc<Document>, settings: Settings) -> Result<Scene> {
    let syntax = &document.syntax;
    let resolved = Parameters::resolve(&document, &settings.values)?;
    let mut builder = Builder::new(&document, &resolved, FileChain::of(&document.texts[0]))?;
    builder.shared.family = settings.family;
    builder.declare_materials()?;
    let mut parameters = builder.all_parameters()?;
    let family = builder.scene_family()?;

    let geometry = builder.named_shape("geometry")?;
    let named = builder.all_named_shapes()?;
    let sets = builder.all_sets()?;
    builder.add_free_attributes(false)?;
    builder.define_materials()?;
    let written_fill = builder.all_fills()?;
    let SharedState { own_fills, material_table, .. } = &builder.shared;
    let is_directional = material_table.are_directional();
    let filled = own_fill::apply(&mut builder.shapes, own_fills, &is_directional, geometry)?;
    let (fill, carried) =
        filled.over(|| written_fill.map_or_else(|| builder.default_fill(), Ok))?;
    let mut material_table = std::mem::take(&mut builder.shared.material_table);
    material_table.carry(carried)?;
    let recipes = std::mem::take(&mut builder.recipes);
    let (materials, variables, mixing) = material_table
        .finish(recipes, &mut |warning| builder.warn(WarningKind::DoubtfulScene, warning))?;
    let mut attributes = builder.all_attributes(&materials)?;
    for (flag, expression) in &settings.flag_fields {
        attributes.push((flag.to_string(), builder.flag_formula(flag, expression)?));
    }
    let cases = builder.all_cases(&sets)?;
    let grid = GridRequest::of(syntax, &resolved)?;
    for parameter in &mut parameters {
        parameter.is_used = resolved.is_used(&parameter.name);
    }

    let Builder {
        shapes,
        shared: SharedState { mut warnings, data, free, built_from, graded_by, .. },
        ..
    } = builder;
    let size = size(&shapes, geometry, grid.bounds);
    let model = Model {
        phases: Phases::of(&fill, &materials)?,
        shapes: Arc::new(shapes),
        geometry,
        named,
        sets,
        cases,
        family,
        size,
        materials,
        variables,
        fill,
        graded_by,
        mixing,
        attributes,
        free,
        built_from,
        data,
    };
    let misplaced = super::attributes::misplaced_data(&model, grid.bounds).into_iter();
    warnings.extend(misplaced.map(|warning| warning.into_warning(WarningKind::DoubtfulScene)));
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
    pub fn new(
        document: &'d Document,
        parameters: &'d Parameters<'d>,
        file_chain: FileChain,
    ) -> Result<Self> {
        let syntax = &document.syntax;
        if let Some((name, _)) = syntax.shapes.0.iter().find(|(name, _)| name.value == "geometry") {
            return Err(document
                .place(name)
                .error("`geometry` is the object's own name; choose another"));
        }
        let shapes = syntax.shapes.0.iter().map(|(name, shape)| (name.as_str(), shape));
        let attributes = syntax.attributes.0.iter().map(|(name, own)| (name.as_str(), own));
        Ok(Self {
            document,
            file_chain,
            attributes: Definitions::new("attribute", attributes),
            fields: Vec::new(),
            bounded_data: Vec::new(),
            waiting_fills: Vec::new(),
            orientation: Orientation::default(),
            materials: Vec::new(),
            recipes: Recipes::default(),
            faces: HashMap::new(),
            parameters,
            named_shapes: Definitions::new("shape", shapes.chain([("geometry", &syntax.geometry)])),
            shapes: Shapes::default(),
            shared: SharedState::default(),
        })
    }

    /// The document's parameters with their ranges.
    pub fn all_parameters(&mut self) -> Result<Vec<Parameter>> {
        let mut warnings = Vec::new();
        let parameters = self.parameters.with_ranges(&mut warnings)?;
        warnings.into_iter().for_each(|warning| self.warn(WarningKind::DoubtfulScene, warning));
        Ok(parameters)
    }

    /// The family of set operations: the one that the caller has set, or else the document's, or
    /// else SARDF.
    pub fn scene_family(&mut self) -> Result<Family> {
        let operators = self.document.syntax.operators.as_ref();
        let written = operators.map(|operators| family(self.parameters, operators)).transpose()?;
        Ok(self.shared.family.or(written).unwrap_or(Family::Sardf(None)))
    }

    pub fn all_named_shapes(&mut self) -> Result<Vec<(String, ShapeId)>> {
        let names = self.document.syntax.shapes.0.iter().map(|(name, _)| name);
        names.map(|name| Ok((name.value.clone(), self.named_shape(name)?))).collect()
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.document.place(at)
    }

    pub fn warn(&mut self, kind: WarningKind, text: Error) {
        self.add_warning(text.into_warning(kind));
    }

    /// Records a warning, unless it repeats one or there are too many.
    pub fn add_warning(&mut self, warning: Warning) {
        /// A long table could otherwise give one for each of its rows.
        const MOST_WARNINGS: usize = 50;
        let warnings = &mut self.shared.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }
}
