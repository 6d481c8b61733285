//! Parses YAML into the syntax tree, and turns the parser's errors into ours.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;

use super::files::Files;
use super::syntax;
use super::syntax::value::At;
use super::yaml::{self, Fault};
use crate::error::{Error, Place, Result, Source, Warning};
use crate::import::text;
use crate::import::unit::Unit;
use crate::limits;
use crate::model::density::Quantiles;
use crate::stack::with_deep_stack;

/// A parsed scene, from which models can be built for any values of its parameters.
pub struct Document {
    pub source: Arc<Source>,
    pub syntax: syntax::Scene,
    pub path: Option<PathBuf>,
    pub files: Files,
    /// For each periodic skeleton that has been given a density, since finding them takes a while.
    pub quantiles: Mutex<HashMap<String, Arc<Quantiles>>>,
    pub warnings: Vec<Warning>,
}

impl Document {
    pub fn load(path: &Path) -> Result<Self> {
        let text = text::read(path, limits::SCENE_BYTES)?;
        let parsed = Self::parse(text.content, Some(path));
        if !text.is_guessed {
            return parsed;
        }
        let guess = format!("{} is not Unicode, and was read as Windows-1252", path.display());
        let mut document =
            parsed.map_err(|error| error.help(format!("{guess}; save it as UTF-8")))?;
        document.warnings.push(Warning::new(guess));
        Ok(document)
    }

    /// `path` names the text in messages, and its folder is where relative paths start.
    pub fn parse(text: String, path: Option<&Path>) -> Result<Self> {
        let name = path.map_or("scene".into(), Path::to_string_lossy);
        let source = Source::new(name, text.strip_prefix('\u{feff}').unwrap_or(&text));
        let syntax = read(&source)?;
        let files = Files::new(path.and_then(Path::parent).unwrap_or(Path::new("")));
        let (quantiles, warnings) = Default::default();
        Ok(Self { source, syntax, path: path.map(Path::to_owned), files, quantiles, warnings })
    }

    /// The unit of length, if the scene states one.
    pub fn stated_unit(&self) -> Option<Unit> {
        Unit::named(self.syntax.units?.label())
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.source.place(at.line as usize, at.column as usize)
    }
}

pub fn read<T: DeserializeOwned + Send>(source: &Arc<Source>) -> Result<T> {
    let read = || {
        let root = yaml::parse(&source.text)?;
        if root.is_null() {
            return Err(Error::input("the scene is empty; it needs a `geometry`").into());
        }
        // A newer scene is likely to fail on some new key, but its version is the real cause.
        root.get("version").map_or(Ok(()), check_version)?;
        T::deserialize(&root)
    };
    with_deep_stack(|| {
        read().map_err(|Fault { error, position }| {
            let (line, column) =
                position.map_or((1, 1), |(line, column)| (line as usize, column as usize));
            let [before, text] = [2, 1]
                .map(|back| source.text.lines().nth(line.saturating_sub(back)).unwrap_or_default());
            with_hint(error, before, text).at(source.place(line, column))
        })
    })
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

/// The mistakes that YAML itself invites.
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
    } else {
        error
    }
}
