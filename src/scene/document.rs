//! Parses YAML into the syntax tree, and turns the parser's errors into ours.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_saphyr::budget::BudgetBreach;
use serde_saphyr::options::NonFiniteFloatPolicy;
use serde_saphyr::{Error as YamlError, Options, UserMessageFormatter};

use super::files::Files;
use super::syntax;
use super::syntax::value::At;
use crate::error::{Error, Place, Result, Source};
use crate::import::text;
use crate::limits;
use crate::stack::with_deep_stack;

/// A parsed scene, from which models can be built for any values of its parameters.
pub struct Document {
    pub source: Arc<Source>,
    pub syntax: syntax::Scene,
    pub path: Option<PathBuf>,
    pub files: Files,
    pub warnings: Vec<String>,
}

impl Document {
    pub fn load(path: &Path) -> Result<Self> {
        let text = text::read(path, limits::SCENE_BYTES)?;
        let mut document = Self::parse(text.content, Some(path))?;
        if text.is_guessed {
            let name = path.display();
            document.warnings.push(format!("{name} is not Unicode, and was read as Windows-1252"));
        }
        Ok(document)
    }

    /// `path` names the text in messages, and its folder is where relative paths start.
    pub fn parse(text: String, path: Option<&Path>) -> Result<Self> {
        let name = path.map_or("scene".into(), Path::to_string_lossy);
        let source = Source::new(name, text.strip_prefix('\u{feff}').unwrap_or(&text));
        let syntax: syntax::Scene = with_deep_stack(|| {
            serde_saphyr::from_str_with_options(&source.text, options()).map_err(|error| {
                newer_version(&source).unwrap_or_else(|| translate(&source, &error))
            })
        })?;
        if let Some(error) = syntax.version.as_ref().and_then(|at| version_error(&source, at)) {
            return Err(error);
        }
        let files = Files::new(path.and_then(Path::parent).unwrap_or(Path::new("")));
        Ok(Self { source, syntax, path: path.map(Path::to_owned), files, warnings: Vec::new() })
    }

    pub fn place<T>(&self, at: &At<T>) -> Place {
        self.source.place(at.line as usize, at.column as usize)
    }
}

fn options() -> Options {
    let mut options = Options::default();
    options.strict_booleans = true;
    options.with_snippet = false;
    options.non_finite_float_policy = NonFiniteFloatPolicy::PassThrough;
    options.alias_limits.max_total_replayed_events = limits::ALIASED_EVENTS;
    if let Some(budget) = &mut options.budget {
        budget.max_depth = limits::TEXT_DEPTH;
        budget.flow_nesting_limit = limits::TEXT_DEPTH;
        budget.max_recorded_anchor_events = limits::ALIASED_EVENTS;
        budget.enforce_alias_anchor_ratio = false;
        // The limit on the file's size already bounds these.
        let bytes = limits::SCENE_BYTES as usize;
        budget.max_events = bytes;
        budget.max_nodes = bytes;
        budget.max_aliases = bytes;
        budget.max_anchors = bytes;
        budget.max_merge_keys = bytes;
        budget.max_total_scalar_bytes = bytes;
    }
    options
}

fn version_error(source: &Arc<Source>, version: &At<f64>) -> Option<Error> {
    let place = source.place(version.line as usize, version.column as usize);
    match version.value {
        1.0 => None,
        newer if newer > 1.0 => Some(
            place
                .error(format!("this scene is version {newer}, but this isograde reads version 1"))
                .help("install a newer isograde"),
        ),
        _ => Some(place.error("`version` must be 1")),
    }
}

/// A newer scene is likely to fail on some new key, but its version is the real cause.
fn newer_version(source: &Arc<Source>) -> Option<Error> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        version: At<f64>,
    }
    source.text.contains("version").then_some(())?;
    let scene: Versioned = serde_saphyr::from_str_with_options(&source.text, options()).ok()?;
    version_error(source, &scene.version)
}

fn translate(source: &Arc<Source>, error: &YamlError) -> Error {
    let cause = error.original_error();
    let translated = match cause {
        YamlError::SerdeUnknownField { field, expected, .. } => {
            Error::unknown("key", field, expected.iter().copied())
        }
        YamlError::SerdeUnknownVariant { variant, expected, .. } => {
            Error::unknown("value", variant, expected.iter().copied())
        }
        YamlError::SerdeMissingField { field, .. } => {
            Error::input(format!("the key `{field}` is missing"))
        }
        YamlError::DuplicateMappingKey { key: Some(key), .. } => {
            Error::input(format!("the key `{key}` is repeated"))
        }
        YamlError::Eof { .. } => Error::input("the scene is empty; it needs a `geometry`"),
        YamlError::Unexpected { expected, .. } if expected.starts_with("sequence") => {
            Error::input("expected a list, such as [1, 2, 3]")
        }
        YamlError::Unexpected { expected, .. } if expected.starts_with("mapping") => {
            Error::input("expected a mapping, such as {key: value}")
        }
        YamlError::Budget { breach: BudgetBreach::Depth { .. }, .. } => {
            Error::input(format!("the YAML is nested more than {} deep", limits::TEXT_DEPTH))
        }
        YamlError::AliasReplayLimitExceeded { .. } | YamlError::Budget { .. } => {
            let most = limits::ALIASED_EVENTS;
            Error::input(format!("aliases expand to more than {most} values, or to too much text"))
                .help("name the shape under `shapes`, or use `repeat`")
        }
        _ => {
            let text = cause.render_with_formatter(&UserMessageFormatter);
            let text = text.lines().next().unwrap_or_default();
            Error::input(text.split(" at line ").next().unwrap_or(text))
        }
    };
    let location = cause.location().or(error.location());
    let (line, column) = location.map_or((1, 1), |at| (at.line() as usize, at.column() as usize));
    with_hint(translated, source.text.lines().nth(line.saturating_sub(1)).unwrap_or_default())
        .at(source.place(line, column))
}

/// The mistakes that YAML itself invites.
fn with_hint(error: Error, line: &str) -> Error {
    let message = error.message();
    if line.contains(": #") {
        error.help("`#` starts a comment; put a colour in quotes")
    } else if line.starts_with('\t') {
        error.help("YAML is indented with spaces, not tabs")
    } else if message.starts_with("unknown key") && message.contains(')') {
        error.help("inside [ ] or { }, put an expression that has a comma in quotes")
    } else if line.contains('\u{a0}') {
        error.help("this line has a no-break space where a plain one may be meant")
    } else {
        error
    }
}
