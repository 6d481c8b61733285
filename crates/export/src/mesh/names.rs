//! Users' names, made safe for formats that take only plain words.

use std::collections::HashSet;

use isograde_core::error::{WarningKind, Warnings};

/// Hands out names of ASCII letters, digits and `_` that differ whatever their case.
#[derive(Default)]
pub struct SafeNames(HashSet<String>);

impl SafeNames {
    /// As [`SafeNames::take`], with a warning if the name changes in `place`.
    pub fn take_for(&mut self, name: &str, place: &str, warnings: &mut Warnings) -> String {
        let safe = self.take(name);
        if safe != name {
            warnings.say(WarningKind::Renamed, format!("`{name}` is named {safe} in {place}"));
        }
        safe
    }

    /// Returns a safe name that has not been handed out yet. The name is transliterated to ASCII,
    /// and its words are joined by `_`. It gets an `N` in front unless it starts with a letter, is
    /// cut to 60 characters, and gets `_2`, `_3` and so on if it is taken.
    pub fn take(&mut self, name: &str) -> String {
        /// CalculiX allows 80, and adds suffixes of its own.
        const LONGEST: usize = 60;
        let ascii = deunicode::deunicode(name);
        let words: Vec<&str> = ascii
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let mut stem = words.join("_");
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'N');
        }
        stem.truncate(LONGEST);
        self.take_as_it_is(&stem)
    }

    /// A name that is safe already, with a number after it if it is taken.
    pub fn take_as_it_is(&mut self, stem: &str) -> String {
        let mut candidates =
            [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}_{number}")));
        candidates
            .find(|candidate| self.0.insert(candidate.to_ascii_uppercase()))
            .unwrap_or_default()
    }
}

/// For a comment: printable ASCII on one short line.
pub fn plain(text: &str) -> String {
    deunicode::deunicode(text)
        .chars()
        .map(|c| if c.is_ascii_graphic() { c } else { ' ' })
        .take(80)
        .collect()
}
