//! Parses YAML into the syntax tree, and turns the parser's errors into ours.
//!
//! A document holds a scene's own text and all that it includes. Their lines are numbered on from
//! one to the next, so the line of a value tells which file it was written in.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use isograde_core::error::{Error, Place, Result, Source, Warning, WarningKind};
use isograde_core::limits;
use isograde_core::stack::with_deep_stack;
use isograde_import::array::MemoryArray;
use isograde_import::scan::Admit;
use isograde_import::text;
use isograde_import::unit::Unit;
use serde::de::DeserializeOwned;

use super::files::{Files, folder_of};
use super::syntax;
use super::syntax::value::At;
use super::yaml::{self, Fault};

/// A parsed scene, from which models can be built for any values of its parameters.
pub struct Document {
    /// Its own comes first.
    pub texts: Vec<Text>,
    /// With the names that `include` brings in.
    pub syntax: syntax::Scene,
    pub path: Option<PathBuf>,
    /// Shared with its parts.
    pub files: Arc<Files>,
    pub warnings: Vec<Warning>,
    /// What takes long to work out, and so is kept from one model to the next.
    cache: Mutex<HashMap<String, Arc<dyn Any + Send + Sync>>>,
}

/// The YAML of one file.
#[derive(Clone)]
pub struct Text {
    pub source: Arc<Source>,
    pub path: Option<PathBuf>,
    /// What is added to its line numbers, to make them unique within the document.
    pub lines_before: u32,
    /// It is not Unicode, so its encoding was guessed.
    is_guessed: bool,
}

impl Text {
    /// `path` names the text in messages, and its folder is where relative paths start.
    pub fn new(text: &str, path: Option<&Path>) -> Self {
        let name = path.map_or("scene".into(), Path::to_string_lossy);
        let source = Source::new(name, text.strip_prefix('\u{feff}').unwrap_or(text));
        Self { source, path: path.map(Path::to_owned), lines_before: 0, is_guessed: false }
    }

    pub fn load(path: &Path) -> Result<Self> {
        let text = text::read(path, limits::SCENE_BYTES)?;
        Ok(Self { is_guessed: text.is_guessed, ..Self::new(&text.content, Some(path)) })
    }

    pub fn parse<T: DeserializeOwned + Send>(&self, warnings: &mut Vec<Warning>) -> Result<T> {
        /// What a byte of a long list of shapes takes, as a tree and then as syntax.
        const GROWTH: f64 = 30.0;
        let (bytes, name) = (self.source.text.len() as f64 * GROWTH, &self.source.name);
        isograde_core::memory::require(bytes, name, "list many spheres or struts in a table")?;
        let parsed =
            with_deep_stack(|| self.deserialize(warnings).map_err(|fault| self.locate(fault)));
        if !self.is_guessed {
            return parsed;
        }
        let guess = format!("{} is not Unicode, and was read as Windows-1252", self.source.name);
        warnings.push(Warning::new(WarningKind::DoubtfulFile, &guess).help("save it as UTF-8"));
        parsed.map_err(|error| error.help(format!("{guess}; save it as UTF-8")))
    }

    /// The text with the edits that `plan` finds in its tree.
    pub fn edited(&self, plan: impl Fn(&yaml::Node) -> Vec<yaml::Edit> + Send) -> Result<String> {
        with_deep_stack(|| yaml::edited(&self.source.text, plan).map_err(|own| self.locate(own)))
    }

    fn deserialize<T: DeserializeOwned>(
        &self,
        warnings: &mut Vec<Warning>,
    ) -> std::result::Result<T, Fault> {
        let root = yaml::parse(&self.source.text, self.lines_before)?;
        if root.is_null() {
            return Err(Error::input("the scene is empty; it needs a `geometry`").into());
        }
        // A newer scene is likely to fail on some new key, but its version is the real cause.
        root.get("version").map_or(Ok(()), check_version)?;
        if let Some(position) = root.split_number() {
            let doubt = self.place(position).error("this comma parts two numbers");
            let help =
                "write a thousand as 1000; if two numbers are meant, put a space after the comma";
            warnings.push(doubt.help(help).into_warning(WarningKind::DoubtfulScene));
        }
        T::deserialize(&root)
    }

    fn locate(&self, Fault { error, position }: Fault) -> Error {
        let place = self.place(position.unwrap_or((self.lines_before + 1, 1)));
        let (line, _) = place.position();
        let line_at = |back| self.source.text.lines().nth(line.saturating_sub(back));
        let [before, own] = [2, 1].map(|back| line_at(back).unwrap_or_default());
        with_hint(error, before, own).at(place)
    }

    fn place(&self, (line, column): (u32, u32)) -> Place {
        self.source.place(line.saturating_sub(self.lines_before) as usize, column as usize)
    }
}

impl Document {
    pub fn new(text: Text, files: Arc<Files>) -> Result<Self> {
        let mut warnings = Vec::new();
        let syntax = text.parse(&mut warnings)?;
        let (path, cache) = (text.path.clone(), Mutex::default());
        let mut document = Self { texts: vec![text], syntax, path, files, warnings, cache };
        document.include_all()?;
        Ok(document)
    }

    /// The document of another `text` in the same place, with more arrays. Nothing is read or worked
    /// out again, so nothing that is cached may depend on what has changed.
    pub fn rewritten(&self, text: &str, arrays: Vec<(String, Arc<MemoryArray>)>) -> Result<Self> {
        let text =
            Text { is_guessed: self.texts[0].is_guessed, ..Text::new(text, self.path.as_deref()) };
        let cache = self.cache.lock().unwrap_or_else(PoisonError::into_inner).clone();
        let document = Self::new(text, Arc::new(self.files.with_arrays(arrays)))?;
        Ok(Self { cache: Mutex::new(cache), ..document })
    }

    /// The unit of length, if the scene states one.
    pub fn stated_unit(&self) -> Option<Unit> {
        Unit::named(self.syntax.units?.label())
    }

    /// The file in which a value was written.
    pub fn text_of<T>(&self, at: &At<T>) -> &Text {
        let later = self.texts.partition_point(|text| text.lines_before < at.line);
        &self.texts[later.saturating_sub(1)]
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.text_of(at).place((at.line, at.column))
    }

    /// As [`Files::read`], from the folder of the file in which the path is written.
    pub fn read<T: Send + Sync + 'static>(
        &self,
        file: &At<String>,
        purpose: &str,
        read: impl FnOnce(&Path, Admit) -> Result<T>,
    ) -> Result<Arc<T>> {
        let folder = folder_of(self.text_of(file).path.as_deref());
        self.files.read(&folder, file, purpose, read).map_err(|error| error.at(self.place(file)))
    }

    /// The YAML of a file that is included, or is a part.
    pub fn read_text(&self, file: &At<String>) -> Result<Text> {
        self.read(file, "scene", |path, _| Text::load(path)).map(Arc::unwrap_or_clone)
    }

    /// The result of `work`, which runs only if nothing is cached under `key`. The cache outlives a
    /// change of parameters, so `key` must hold all that `work` depends on.
    pub fn cached<T: Send + Sync + 'static>(
        &self,
        key: String,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
        let cache = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache().get(&key).and_then(|known| Arc::clone(known).downcast().ok()) {
            return Ok(known);
        }
        let found = Arc::new(work()?);
        cache().insert(key, found.clone());
        Ok(found)
    }
}

fn check_version(version: &yaml::Node) -> std::result::Result<(), Fault> {
    let error = match version.text().and_then(|text| text.parse::<f64>().ok()) {
        Some(1.0) => return Ok(()),
        Some(newer) if newer > 1.0 => {
            let message =
                format!("this scene is version {newer}, but this isograde reads version 1");
            Error::input(message).help("install a newer isograde")
        }
        _ => Error::input("`version` must be 1"),
    };
    Err(Fault { error, position: Some(version.position) })
}

/// Adds help for the mistakes that YAML itself invites, judging by the error's `line` and the one
/// `before` it.
fn with_hint(error: Error, before: &str, line: &str) -> Error {
    let message = error.message();
    if line.contains(": #") {
        error.help("`#` starts a comment; put a colour in quotes")
    } else if line.starts_with('\t') {
        error.help("YAML is indented with spaces, not tabs")
    } else if message.starts_with("unknown key") && message.contains(')') {
        error.help("inside [ ] or { }, put an expression that has a comma in quotes")
    } else if line.contains('\u{a0}') {
        error.help("this line has a no-break space where a plain one may be meant")
    } else if before.contains(":\u{a0}") {
        error.help("the line before has a no-break space after its colon")
    } else if message.starts_with("unknown key `moment`")
        || message.starts_with("unknown key `torque`")
    {
        error.help(
            "give a `traction` that varies, such as `[-2 * y, 2 * x, 0]` for a torque about z",
        )
    } else if error.hint().is_some() {
        error
    } else if message.starts_with("invalid YAML") {
        error.help("check the brackets and the indentation, on this line and the one before")
    } else if message.ends_with("is missing") {
        error.help("add it; `isograde init` writes a whole scene to start from")
    } else if message.ends_with("is repeated") {
        error.help("remove one of the two, or join what they hold")
    } else if message.ends_with("found a list") && line.contains("hold: [") {
        error.help("write the axes as one word, as in `hold: xy`")
    } else if message.starts_with("expected a list") {
        error.help("a point or a vector is written `[x, y, z]`, and even one entry of a list needs its [ ]")
    } else if message.starts_with("expected a mapping") {
        error.help("name each value, as in `{box: {size: 3}}`")
    } else {
        error
    }
}
