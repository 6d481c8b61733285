//! Text meshes, read line by line and word by word.

use std::path::Path;
use std::str::{FromStr, SplitAsciiWhitespace};
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Result, Source};

use super::text;

pub struct Line<'a> {
    source: &'a Arc<Source>,
    number: usize,
    pub words: SplitAsciiWhitespace<'a>,
}

pub fn source(path: &Path, bytes: Vec<u8>) -> Result<Arc<Source>> {
    Ok(Source::new(path.display(), text::decode(path, bytes)?.content))
}

/// The lines that hold more than a comment.
pub fn lines(source: &Arc<Source>) -> impl Iterator<Item = Line<'_>> {
    source.text.lines().zip(1..).filter_map(move |(text, number)| {
        let text = text.split('#').next()?.trim();
        (!text.is_empty()).then(|| Line { source, number, words: text.split_ascii_whitespace() })
    })
}

pub fn truncated(path: &Path) -> Error {
    Error::reading(path, "it ends too soon, so it has been truncated")
}

impl Line<'_> {
    pub fn error(&self, message: impl Into<String>) -> Error {
        self.source.place(self.number, 1).error(message)
    }

    pub fn value<T: FromStr>(&mut self) -> Result<T> {
        let Some(word) = self.words.next() else {
            return Err(self.error("this line ends too soon; is the file truncated?"));
        };
        // Some exporters follow the system's decimal comma.
        let value = word.parse().or_else(|_| word.replace(',', ".").parse());
        value.map_err(|_| self.error(format!("`{word}` is not the number that belongs here")))
    }

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(self.value()?, self.value()?, self.value()?))
    }
}
