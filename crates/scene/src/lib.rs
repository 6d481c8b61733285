//! Reads YAML scenes into models, with errors that point at their place.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod attributes;
mod builder;
mod cases;
mod definitions;
mod directional;
mod document;
mod faces;
mod files;
mod fills;
mod foam;
mod formulas;
mod free;
mod glue;
mod grid;
mod homogenized;
mod imported;
mod include;
mod lattices;
mod layouts;
mod loader;
mod material_table;
mod materials;
mod modifiers;
mod numbers;
mod operators;
mod orient;
mod packing;
mod parameters;
mod parts;
mod placement;
mod recipes;
mod resolution;
mod rewrite;
mod sampling;
mod sets;
mod shapes;
mod solids;
mod swept;
mod syntax;
pub mod yaml;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isograde_core::error::{Error, Result, Warning, WarningKind};
use isograde_core::model::Model;
use isograde_core::model::operator::Family;
use isograde_core::stack::with_deep_stack;
use isograde_import::array::MemoryArray;
use isograde_import::unit::Unit;
use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::RecursiveTransform;

use self::document::{Document, Text};
pub use self::grid::GridRequest;
pub use self::loader::Loader;
pub use self::resolution::{PerAxis, Resolution};

/// A checked scene: an object, its materials and how they are spread. Cloning is cheap.
///
/// ```
/// # mod isograde { pub use {isograde_core::error::Error, isograde_scene::Scene}; }
/// let scene = isograde::Scene::parse("{parameters: {r: 2}, geometry: {sphere: {radius: r}}}")?;
/// let larger = scene.with_parameters([("r", 3.0)])?;
/// assert_eq!(larger.parameter("r"), Some(3.0));
/// # Ok::<(), isograde::Error>(())
/// ```
#[derive(Clone)]
pub struct Scene {
    document: Arc<Document>,
    settings: Settings,
    /// The shapes, materials and fill, built with the parameters' present values.
    #[doc(hidden)]
    pub model: Arc<Model>,
    /// In the scene's order, followed by those of included files.
    #[doc(hidden)]
    pub parameters: Arc<[Parameter]>,
    /// What the scene's `grid` asks for.
    #[doc(hidden)]
    pub grid: GridRequest,
    warnings: Arc<[Warning]>,
    /// The same, as text.
    warning_texts: Arc<[String]>,
}

/// What has been changed from the scene's text.
#[derive(Clone, Default)]
struct Settings {
    /// Parameters' values, in place of those written.
    values: Vec<(String, f64)>,
    /// The family of set operations, in place of the scene's.
    family: Option<Family>,
    /// Field expressions that flags give, each an attribute under its flag's name.
    flag_fields: Vec<(&'static str, String)>,
}

/// A scene's parameter, resolved to a number.
#[derive(Clone)]
pub struct Parameter {
    /// Its key under `parameters`.
    pub name: String,
    /// The value that was set, or else the one written. It is finite, but may lie outside `range`.
    pub value: f64,
    /// `min` and `max`, if both are given.
    pub range: Option<[f64; 2]>,
    /// Whether any number or expression of the scene names it.
    pub is_used: bool,
}

impl Scene {
    /// Reads a scene file. Paths within it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loader::new().file(path)
    }

    /// Reads a scene from YAML or JSON text. Paths within it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        Loader::new().text(text)
    }

    /// The same scene with other values for some of its parameters. Nothing is read again.
    pub fn with_parameters<'a>(
        &self,
        values: impl IntoIterator<Item = (&'a str, f64)>,
    ) -> Result<Self> {
        let mut settings = self.settings.clone();
        for (name, value) in values {
            settings.values.retain(|(known, _)| known != name);
            settings.values.push((name.to_owned(), value));
        }
        Self::build(Arc::clone(&self.document), settings)
    }

    /// The value of a parameter, or `None` if the scene has none of this name.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters
            .iter()
            .find(|parameter| parameter.name == name)
            .map(|parameter| parameter.value)
    }

    /// The materials' names. The first has the id 1.
    pub fn materials(&self) -> Vec<&str> {
        self.model.materials.iter().map(|material| material.name.as_str()).collect()
    }

    /// The label for lengths, such as `mm`.
    pub fn units(&self) -> &str {
        self.document.syntax.units.unwrap_or_default().label()
    }

    /// What was doubtful in the scene without being wrong, such as a mesh with holes.
    pub fn warnings(&self) -> &[String] {
        &self.warning_texts
    }

    /// The same warnings, with their places.
    pub fn located_warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The names of the parameters, in the scene's order.
    pub fn parameter_names(&self) -> Vec<&str> {
        self.parameters.iter().map(|parameter| parameter.name.as_str()).collect()
    }

    /// The file that it was read from, if any.
    pub fn path(&self) -> Option<&Path> {
        self.document.path.as_deref()
    }

    fn build(document: Arc<Document>, settings: Settings) -> Result<Self> {
        with_deep_stack(|| builder::build(document, settings))
    }

    /// Reads `text` as if it were saved at `path`, and refuses files outside that folder.
    /// Files that an `earlier` version of the scene has read are not read again. Also returns the
    /// files that the outcome depends on, even if it is an error.
    #[doc(hidden)]
    pub fn confined(
        text: &str,
        path: &Path,
        earlier: Option<&Self>,
    ) -> (Result<Self>, Vec<PathBuf>) {
        let earlier = earlier.map(|scene| &*scene.document.files);
        let files = Arc::new(files::Files::new(Some(path)).confined(earlier));
        let document = Document::new(Text::new(text, Some(path)), Arc::clone(&files));
        (document.and_then(|own| Self::build(Arc::new(own), Settings::default())), files.sought())
    }

    /// A scene that is wanted for its named shapes, and its YAML as JSON. Without a `geometry`,
    /// the object is all of them.
    #[doc(hidden)]
    pub fn of_shapes(path: &Path) -> Result<(Self, serde_json::Value)> {
        let mut text =
            isograde_import::text::read(path, isograde_core::limits::SCENE_BYTES)?.content;
        let written: serde_json::Value = Text::new(&text, Some(path)).parse(&mut Vec::new())?;
        if written.get("geometry").is_none() {
            let names = written["shapes"].as_object().filter(|shapes| !shapes.is_empty());
            let unlisted = || Error::reading(path, "it must list the primitives under `shapes`");
            let names: Vec<_> = names.ok_or_else(unlisted)?.keys().collect();
            text += &format!("\ngeometry: {}\n", serde_json::json!({"union": names}));
        }
        Ok((Loader::new().saved_at(path).text(&text)?, written))
    }

    /// The same scene with `family` in place of its own `operators` and those of its parts. `None`
    /// goes back to those written. A single shape's `operators` always stay.
    #[doc(hidden)]
    pub fn with_family(&self, family: Option<Family>) -> Result<Self> {
        Self::build(Arc::clone(&self.document), Settings { family, ..self.settings.clone() })
    }

    /// The same scene with one more attribute, named `flag`, whose value is a field expression that
    /// an option gives. Errors point into `expression`.
    #[doc(hidden)]
    pub fn with_flag_field(&self, flag: &'static str, expression: &str) -> Result<Self> {
        let mut settings = self.settings.clone();
        settings.flag_fields.push((flag, expression.to_owned()));
        Self::build(Arc::clone(&self.document), settings)
    }

    /// The scene with a material for each phase, so that their fractions can be sampled and meshed.
    #[doc(hidden)]
    pub fn by_phase(&self) -> Self {
        let model = self.model.by_phase().map_or_else(|| Arc::clone(&self.model), Arc::new);
        Self { model, ..self.clone() }
    }

    /// Whether the scene lies in the plane z = 0.
    pub fn is_flat(&self) -> bool {
        let of_shapes = self.model.shapes.is_flat(self.model.geometry);
        self.grid.bounds.map_or(of_shapes, |bounds| bounds.size().z == 0.0)
    }

    /// The text that it was made from.
    pub fn text(&self) -> &str {
        &self.document.texts[0].source.text
    }

    /// A warning that `flag` has no effect, if the scene has the parameter `name` but never uses
    /// it.
    #[doc(hidden)]
    pub fn idle_parameter(&self, flag: &str, name: &str) -> Option<Warning> {
        let is_idle = self.parameters.iter().any(|own| own.name == name && !own.is_used);
        let message = format!("`{flag}` has no effect on `{name}`, which the scene does not use");
        is_idle.then(|| {
            Warning::new(WarningKind::NoEffect, message)
                .help("name it in the scene, in the place of a number")
        })
    }

    /// The file's name without its extension, or `scene` if there is no file.
    #[doc(hidden)]
    pub fn stem(&self) -> String {
        let stem = self.document.path.as_deref().and_then(Path::file_stem);
        stem.map_or("scene".into(), |stem| stem.to_string_lossy().into_owned())
    }

    /// What figures and reports call the scene: its `name`, or else [`Scene::stem`].
    #[doc(hidden)]
    pub fn title(&self) -> String {
        let name = self.document.syntax.name.as_ref();
        name.map_or_else(|| self.stem(), |name| name.text().to_owned())
    }

    /// The unit of length, if the scene states one.
    #[doc(hidden)]
    pub fn stated_unit(&self) -> Option<Unit> {
        self.document.stated_unit()
    }

    /// The length of the scene's unit in metres. A scene that states none is in millimetres.
    #[doc(hidden)]
    pub fn metres_per_unit(&self) -> f64 {
        self.document.syntax.units.unwrap_or_default().in_metres()
    }

    /// The files that the scene refers to.
    #[doc(hidden)]
    pub fn data_files(&self) -> Vec<PathBuf> {
        self.document.files.paths()
    }

    /// The arrays that stand for files.
    #[doc(hidden)]
    pub fn arrays(&self) -> &[(String, Arc<MemoryArray>)] {
        &self.document.files.arrays
    }

    /// The scene's own file, and those that it refers to.
    #[doc(hidden)]
    pub fn inputs(&self) -> Vec<PathBuf> {
        let own = self.path().map(|path| self.document.files.locate(path));
        own.into_iter().chain(self.data_files()).collect()
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Scene").field("name", &self.title()).finish_non_exhaustive()
    }
}

/// The JSON Schema of scenes, by which editors complete and check them.
pub fn schema() -> String {
    let settings = SchemaSettings::draft07().with_transform(RecursiveTransform(unwrap_description));
    format!("{:#}\n", settings.into_generator().into_root_schema_for::<syntax::Scene>().as_value())
}

/// Editors wrap text themselves, so the line breaks of doc comments would only get in the way.
fn unwrap_description(schema: &mut Schema) {
    if let Some(serde_json::Value::String(text)) = schema.get_mut("description") {
        *text = text.replace('\n', " ");
    }
}
