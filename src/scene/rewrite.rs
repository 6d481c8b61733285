//! Writes parameters' values back into a scene's text, and leaves all else as it was.

use std::fmt;
use std::ops::Range;
use std::path::Path;

use serde::de::{IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::syntax::value::{At, Either, Named};
use super::{Parameter, Scene, yaml};
use crate::error::{Error, Place, Result};
use crate::math::brief;

/// Bytes of the text, and what replaces them.
type Change = (Range<usize>, String);

/// Whatever stands under a `file` or an `include`, at any depth.
#[derive(Default)]
struct Paths(Vec<At<String>>);

impl Scene {
    /// The scene's text, with the values that were set in place of those written.
    pub fn to_yaml(&self) -> Result<String> {
        Ok(changed(self.text(), self.value_changes()?))
    }

    /// The parameters that have been given other values than the text's, with those values.
    pub fn set_parameters(&self) -> &[(String, f64)] {
        &self.settings.values
    }

    /// As [`Scene::to_yaml`], to be saved in another folder: its relative paths become absolute.
    pub(crate) fn to_yaml_in(&self, folder: &Path) -> Result<String> {
        let own = Path::new(".").join(self.path().and_then(Path::parent).unwrap_or(Path::new("")));
        let own = own.canonicalize().map_err(|cause| Error::reading(&own, cause))?;
        let mut changes = self.value_changes()?;
        if folder.canonicalize().is_ok_and(|folder| folder == own) {
            return Ok(changed(self.text(), changes));
        }
        let Paths(paths) = self.document.texts[0].parse(&mut Vec::new())?;
        for path in paths.iter().filter(|path| Path::new(&path.value).is_relative()) {
            // The scene may have been written on Windows, and a parameter may be named `file`.
            let spellings = [own.join(&path.value), own.join(path.replace('\\', "/"))];
            let Some(real) = spellings.iter().find(|real| real.exists()) else { continue };
            let place = self.document.place(path);
            let mut range = scalar_at(self.text(), place.position());
            if self.text()[range.start..].starts_with(&path.value) {
                range.end = range.start + path.len();
            } else if !self.text()[range.start..].starts_with(['"', '\'']) {
                return Err(place.error("this path cannot be rewritten").help("put it in quotes"));
            }
            changes.push((range, serde_json::Value::from(real.to_string_lossy()).to_string()));
        }
        Ok(changed(self.text(), changes))
    }

    fn is_own(&self, place: &Place) -> bool {
        place.file() == self.document.texts[0].source.name
    }

    fn value_changes(&self) -> Result<Vec<Change>> {
        let is_set = |own: &&Parameter| self.settings.values.iter().any(|set| set.0 == own.name);
        let (own, included): (Vec<_>, Vec<_>) =
            self.parameters.iter().filter(is_set).partition(|set| self.is_own(&set.place));
        let mut changes: Vec<Change> = Vec::new();
        for Parameter { name, value, place, .. } in own {
            let range = scalar_at(self.text(), place.position());
            if changes.iter().any(|(other, _)| other.start == range.start) {
                let message = format!("`{name}` shares its value through an alias");
                return Err(place.error(message).help("give each parameter its own `value`"));
            }
            changes.push((range, brief(*value, 17)));
        }
        if !included.is_empty() {
            changes.push(self.overrides(&included)?);
        }
        Ok(changes)
    }

    /// Adds parameters of included files to the scene's own, which win over them.
    fn overrides(&self, included: &[&Parameter]) -> Result<Change> {
        let entries = included.iter().map(|Parameter { name, value, range, .. }| {
            let (name, value) = (yaml::word(name), brief(*value, 17));
            match range.map(|ends| ends.map(|end| brief(end, 17))) {
                Some([min, max]) => format!("{name}: {{value: {value}, min: {min}, max: {max}}}"),
                None => format!("{name}: {value}"),
            }
        });
        let entries: Vec<String> = entries.collect();
        let names = self.document.syntax.parameters.0.iter();
        let places = names.map(|(name, _)| self.document.place(name));
        let first = places.filter(|place| self.is_own(place)).min_by_key(Place::position);
        if let Some(first) = first {
            return Ok(before_key(self.text(), first.position(), &entries));
        }
        let Named::<IgnoredAny>(keys) = self.document.texts[0].parse(&mut Vec::new())?;
        if let Some((empty, _)) = keys.iter().find(|(key, _)| key.value == "parameters") {
            let message = "these empty `parameters` cannot take the values that were set";
            return Err(self.document.place(empty).error(message).help("remove the key"));
        }
        let entry = format!("parameters: {{{}}}", entries.join(", "));
        Ok(before_key(self.text(), self.document.place(&keys[0].0).position(), &[entry]))
    }
}

fn changed(text: &str, mut changes: Vec<Change>) -> String {
    changes.sort_by_key(|(range, _)| range.start);
    // An alias repeats a path at its anchor's place.
    changes.dedup();
    let (mut new, mut copied) = (String::new(), 0);
    for (range, words) in changes {
        new += &text[copied..range.start];
        new += &words;
        copied = range.end;
    }
    new + &text[copied..]
}

/// Puts entries before the first key of a mapping, in that mapping's style.
fn before_key(text: &str, position: (usize, usize), entries: &[String]) -> Change {
    let start = scalar_at(text, position).start;
    let code = text[..start].lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    let is_flow = code.rev().find(|line| !line.is_empty()).is_some_and(|line| line.ends_with('{'));
    let indent = " ".repeat(position.1 - 1);
    let separator = if is_flow { ", ".to_owned() } else { format!("\n{indent}") };
    (start..start, entries.join(&separator) + &separator)
}

impl<'de> Deserialize<'de> for Paths {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Paths {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a node of a scene")
    }

    fn visit_unit<E>(self) -> std::result::Result<Self, E> {
        Ok(self)
    }

    fn visit_str<E>(self, _: &str) -> std::result::Result<Self, E> {
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> std::result::Result<Self, A::Error> {
        while let Some(Self(inner)) = list.next_element()? {
            self.0.extend(inner);
        }
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(key) = map.next_key::<String>()? {
            let found = match key.as_str() {
                "file" => paths_in(map.next_value()?, |Self(inner)| inner),
                "include" => paths_in(map.next_value()?, |list| list),
                _ => map.next_value::<Self>()?.0,
            };
            self.0.extend(found);
        }
        Ok(self)
    }
}

fn paths_in<C>(node: Option<At<Either<C>>>, within: fn(C) -> Vec<At<String>>) -> Vec<At<String>> {
    let Some(At { value, line, column }) = node else { return Vec::new() };
    match value {
        Either::Scalar(one) => vec![At { value: one.text().to_owned(), line, column }],
        Either::Compound(inner) => within(inner),
    }
}

/// The bytes of the YAML scalar that starts at a line and column.
fn scalar_at(text: &str, (line, column): (usize, usize)) -> Range<usize> {
    let line_start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    let before: usize = text[line_start..].chars().take(column - 1).map(char::len_utf8).sum();
    let start = line_start + before;
    let rest = &text[start..];
    if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        return start..start + rest[1..].find(quote).map_or(rest.len(), |end| end + 2);
    }
    let mut brackets = 0;
    let end = rest.find(|c| {
        brackets += i32::from(c == '(') - i32::from(c == ')');
        matches!(c, '\n' | '#' | '}') || (c == ',' && brackets == 0)
    });
    start..start + rest[..end.unwrap_or(rest.len())].trim_end().len()
}
