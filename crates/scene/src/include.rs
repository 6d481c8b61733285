//! Brings the names of included files into a document.
//!
//! A file's own names win over those that it includes. Where two files that it includes define one
//! name, the later wins, with a warning. A file that is reached twice is read once.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use isograde_core::error::{Error, Result, WarningKind};
use isograde_core::limits;

use super::document::{Document, Text};
use super::syntax::value::{At, Either, Named};
use super::syntax::{Library, Paths};

/// The files that lead to the one being read, outermost first.
#[derive(Clone, Default)]
pub struct FileChain(Vec<(Option<PathBuf>, String)>);

impl FileChain {
    pub fn of(text: &Text) -> Self {
        Self(vec![(real_path(text), text.source.name.clone())])
    }

    /// The chain with `text` at its end. Fails if that closes a cycle, or makes the chain too long.
    pub fn to(&self, text: &Text) -> Result<Self> {
        let path = real_path(text);
        let steps = [&self.0[..], &Self::of(text).0].concat();
        if let Some(start) = self.0.iter().position(|(known, _)| *known == path) {
            let names: Vec<&str> = steps[start..].iter().map(|(_, name)| name.as_str()).collect();
            let members = names.join(" → ");
            return Err(Error::input(format!("files refer to each other in a cycle: {members}"))
                .help("move what they share into a file of its own"));
        }
        if self.0.len() > limits::FILE_DEPTH {
            let most = limits::FILE_DEPTH;
            return Err(Error::input(format!("files are nested more than {most} deep")));
        }
        Ok(Self(steps))
    }
}

fn real_path(text: &Text) -> Option<PathBuf> {
    text.path.as_ref().map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()))
}

/// The state of one walk through the included files.
#[derive(Default)]
struct IncludeWalk {
    /// For each file read so far, all that it includes, directly or not.
    beneath: HashMap<Option<PathBuf>, HashSet<Option<PathBuf>>>,
    /// Each file after those that it includes.
    libraries: Vec<Library>,
}

impl Document {
    pub(super) fn include_all(&mut self) -> Result<()> {
        let Some(paths) = self.syntax.include.take() else { return Ok(()) };
        let mut walk = IncludeWalk::default();
        let all = self.include(paths, &FileChain::of(&self.texts[0]), &mut walk)?;
        walk.beneath.insert(real_path(&self.texts[0]), all);

        let IncludeWalk { beneath, mut libraries } = walk;
        macro_rules! merge {
            ($($key:ident),*) => {$(
                let own = std::mem::take(&mut self.syntax.$key);
                let others = libraries.iter_mut().map(|library| std::mem::take(&mut library.$key));
                self.syntax.$key = self.merged(own, others.collect(), &beneath);
            )*};
        }
        merge!(parameters, materials, shapes, mixing, attributes);
        Ok(())
    }

    /// Reads the files at `paths` and all that they include, depth first. Returns every file that
    /// was reached.
    fn include(
        &mut self,
        paths: Paths,
        file_chain: &FileChain,
        walk: &mut IncludeWalk,
    ) -> Result<HashSet<Option<PathBuf>>> {
        let At { value, line, column } = paths;
        let files = match value {
            Either::Scalar(one) => vec![At { value: one.text().to_owned(), line, column }],
            Either::Compound(files) => files,
        };
        let mut reached = HashSet::new();
        for file in &files {
            let text = self.read_text(file)?;
            let file_chain = file_chain.to(&text).map_err(|error| error.at(self.place(file)))?;
            let path = real_path(&text);
            if !walk.beneath.contains_key(&path) {
                let mut library = self.library(file, text)?;
                let inner =
                    library.include.take().map(|paths| self.include(paths, &file_chain, walk));
                walk.beneath.insert(path.clone(), inner.transpose()?.unwrap_or_default());
                walk.libraries.push(library);
            }
            reached.extend(walk.beneath[&path].iter().cloned().chain([path]));
        }
        Ok(reached)
    }

    /// Parses an included file and adds its text to the document. It must not state other units
    /// than the scene's.
    fn library(&mut self, file: &At<String>, mut text: Text) -> Result<Library> {
        let bytes: usize = self.texts.iter().chain([&text]).map(|own| own.source.text.len()).sum();
        if bytes as u64 > limits::SCENE_BYTES || self.texts.len() > limits::INCLUDES {
            let (files, mebibytes) = (limits::INCLUDES, limits::SCENE_BYTES >> 20);
            let message =
                format!("a scene includes at most {files} files, of {mebibytes} MiB in all");
            return Err(self.place(file).error(message));
        }
        let last = &self.texts[self.texts.len() - 1];
        let breaks = last.source.text.bytes().filter(|byte| matches!(byte, b'\n' | b'\r')).count();
        // The parser's marker at the very end of a text is one line past its last.
        text.lines_before = last.lines_before + breaks as u32 + 2;
        let library: Library = text.parse(&mut self.warnings)?;
        let own = self.syntax.units.unwrap_or_default();
        if let Some(other) = library.units.filter(|other| *other != own) {
            return Err(other_units(&file.value, other.label(), own.label()).at(self.place(file)));
        }
        self.texts.push(text);
        Ok(library)
    }

    /// Joins the scene's entries under one key with those of the included files. The scene's own
    /// come first, so that its first material stays the default. A file replaces an entry of one
    /// that it includes without a warning.
    fn merged<T>(
        &mut self,
        Named(mut entries): Named<T>,
        others: Vec<Named<T>>,
        beneath: &HashMap<Option<PathBuf>, HashSet<Option<PathBuf>>>,
    ) -> Named<T> {
        let own_count = entries.len();
        let mut places: HashMap<String, usize> =
            entries.iter().map(|(name, _)| name.value.clone()).zip(0..).collect();
        for (name, value) in others.into_iter().flat_map(|named| named.0) {
            match *places.entry(name.value.clone()).or_insert(entries.len()) {
                place if place == entries.len() => entries.push((name, value)),
                place if place < own_count => {}
                place => {
                    let [earlier, later] = [&entries[place].0, &name].map(|at| self.text_of(at));
                    if !beneath[&real_path(later)].contains(&real_path(earlier)) {
                        let (name_text, file) = (&name.value, &earlier.source.name);
                        let message = format!("this `{name_text}` replaces the one in {file}");
                        self.warnings.push(
                            self.place(&name)
                                .error(message)
                                .help("rename one of them if both are wanted")
                                .into_warning(WarningKind::DoubtfulScene),
                        );
                    }
                    entries[place] = (name, value);
                }
            }
        }
        Named(entries)
    }
}

pub fn other_units(file: &str, other: &str, own: &str) -> Error {
    Error::input(format!("the `units` of {file} are {other}, but those of this scene are {own}"))
        .help("neither lengths nor properties are converted, so give both the same `units`")
}
