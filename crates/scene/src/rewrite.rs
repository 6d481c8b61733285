//! Writes a scene back as text: with its parameters' values, and with paths that hold where the
//! text will be read. All else stays as it was written.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, WarningKind};
use isograde_core::math::brief;
use isograde_core::model::operator::Family;
use isograde_core::stack::with_deep_stack;

use super::document::Text;
use super::files::folder_of;
use super::yaml::{self, Edit, Node};
use super::{Parameter, Scene};

impl Scene {
    /// The scene's text, with the values that were set in place of those written.
    ///
    /// [`Scene::parse`] reads it as the same scene. So if the scene's folder is not the working
    /// directory, its relative paths become absolute.
    pub fn to_yaml(&self) -> Result<String> {
        self.to_yaml_in(Path::new("."))
    }

    /// The parameters that have been given other values than the text's, with those values.
    pub fn set_parameters(&self) -> &[(String, f64)] {
        &self.settings.values
    }

    /// As [`Scene::to_yaml`], with the paths as they were written.
    #[doc(hidden)]
    pub fn to_yaml_in_place(&self) -> Result<String> {
        if self.settings.values.is_empty() {
            return Ok(self.text().to_owned());
        }
        self.document.texts[0].edited(|root| self.value_edits(root))
    }

    /// The same, with the family of set operations too if that has been set.
    #[doc(hidden)]
    pub fn to_yaml_with_family(&self) -> Result<String> {
        let text = self.to_yaml_in_place()?;
        let keys = match self.settings.family {
            None => return Ok(text),
            Some(Family::Sardf(Some(radius))) => {
                format!("family: sardf, radius: {}", brief(radius, 17))
            }
            Some(Family::Sardf(None)) => "family: sardf".to_owned(),
            Some(Family::MinMax) => "family: minmax".to_owned(),
            Some(Family::RFunction(_)) => "family: rfunction".to_owned(),
            Some(Family::Exact) => "family: exact".to_owned(),
        };
        if let Some(longer) = appended(&text, "operators", &format!(" {{{keys}}}")) {
            return Ok(longer);
        }
        Text::new(&text, self.path()).edited(|root| {
            match root.get("operators").filter(|own| !own.is_null()) {
                Some(node) => vec![Edit::replace_mapping(node, format!("{{{keys}}}"))],
                None => Vec::from_iter(Edit::add_to_section(
                    root,
                    "operators",
                    keys.split(", ").map(Into::into).collect(),
                )),
            }
        })
    }

    /// The scene's text as it was written, with one more set.
    #[doc(hidden)]
    pub fn text_with_set(&self, name: &str, shape: &str) -> Result<String> {
        let entry = format!("{name}: {shape}");
        match appended(self.text(), "sets", &format!("\n  {entry}")) {
            Some(longer) => Ok(longer),
            None => self.document.texts[0].edited(|root| {
                Vec::from_iter(Edit::add_to_section(root, "sets", vec![entry.clone()]))
            }),
        }
    }

    /// As [`Scene::to_yaml`], to be read in `folder`.
    #[doc(hidden)]
    pub fn to_yaml_in(&self, folder: &Path) -> Result<String> {
        let (files, written) = (&self.document.files, folder_of(self.path()));
        let own = real_folder(&files.locate(&written));
        if self.data_files().is_empty() || own == real_folder(folder) {
            return self.to_yaml_in_place();
        }
        if own.to_str().is_none() {
            let message = format!("a scene cannot name {}, which is not Unicode", own.display());
            return Err(Error::input(message).help("write the new scene into that folder"));
        }
        // A parameter or a material may be named `file` too, but is then no file that was read.
        let absolute = |node: &Node| {
            let name = files.spelling_read(&written, node.text()?)?;
            let path = Path::new(&name).is_relative().then(|| own.join(name))?;
            Some(Edit::replace(node, serde_json::Value::from(path.to_str()?).to_string()))
        };
        self.document.texts[0].edited(|root| {
            let mut edits = self.value_edits(root);
            edits.extend(paths(root).into_iter().filter_map(absolute));
            edits
        })
    }

    /// A warning that the YAML is incomplete, if the scene has more arrays in memory than have been
    /// `written` as files.
    #[doc(hidden)]
    pub fn unwritten_arrays(&self, written: usize) -> Option<Warning> {
        let message = "the text names this scene's arrays, but does not hold them";
        (self.arrays().len() > written).then(|| Warning::new(WarningKind::Incompatible, message))
    }

    /// The edits that write the set parameters into the text. One that comes from an included file
    /// gets a new entry.
    fn value_edits(&self, root: &Node) -> Vec<Edit> {
        let is_set = |own: &&Parameter| self.settings.values.iter().any(|set| set.0 == own.name);
        let written = root.get("parameters");
        let (mut edits, mut included) = (Vec::new(), Vec::new());
        for parameter in self.parameters.iter().filter(is_set) {
            match written.and_then(|all| all.get(&parameter.name)) {
                Some(node) => {
                    let value = node.get("value").unwrap_or(node);
                    edits.push(Edit::replace(value, brief(parameter.value, 17)));
                }
                None => included.push(entry(parameter)),
            }
        }
        // The scene's own parameters win over those of the files that it includes.
        edits.extend(Edit::add_to_section(root, "parameters", included));
        edits
    }
}

/// The text with a new key at its end. `None` if it has that key, or if its style allows none there.
fn appended(text: &str, key: &str, value: &str) -> Option<String> {
    let longer = format!("{}\n{key}:{value}\n", text.trim_end_matches('\n'));
    let has_key = |text: &str| yaml::parse(text, 0).is_ok_and(|root| root.get(key).is_some());
    with_deep_stack(|| Ok(!has_key(text) && has_key(&longer))).ok()?.then_some(longer)
}

fn entry(Parameter { name, value, range, .. }: &Parameter) -> String {
    let (name, value) = (yaml::word(name), brief(*value, 17));
    match range.map(|ends| ends.map(|end| brief(end, 17))) {
        Some([min, max]) => format!("{name}: {{value: {value}, min: {min}, max: {max}}}"),
        None => format!("{name}: {value}"),
    }
}

/// Without links, if it exists.
fn real_folder(folder: &Path) -> PathBuf {
    let folder = Path::new(".").join(folder);
    folder.canonicalize().or_else(|_| std::path::absolute(&folder)).unwrap_or(folder)
}

/// Whatever stands under the scene's `include`, or under a `file` at any depth.
fn paths<'n, 'a>(root: &'n Node<'a>) -> Vec<&'n Node<'a>> {
    let mut found = Vec::new();
    if let Some(include) = root.get("include") {
        found.extend([include].into_iter().chain(include.children()));
    }
    let mut pending = vec![root];
    while let Some(node) = pending.pop() {
        found.extend(node.get("file"));
        pending.extend(node.children());
    }
    found
}
