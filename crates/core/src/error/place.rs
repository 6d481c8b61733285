//! Places in users' files, which show themselves as the quoted line with a mark under it.

use std::fmt;
use std::sync::Arc;

use super::Error;

/// A text file, kept so that messages can quote it.
#[derive(PartialEq)]
pub struct Source {
    /// What messages call the file: usually its path.
    pub name: String,
    /// The file's whole contents.
    pub text: String,
}

impl Source {
    /// Wraps the text so that every [`Place`] in it can share one copy.
    pub fn new(name: impl fmt::Display, text: impl Into<String>) -> Arc<Self> {
        let (name, text) = (name.to_string(), text.into());
        Arc::new(Self { name, text })
    }

    /// The position at a line and a column, both counted from 1. Zero is taken as 1.
    pub fn place(self: &Arc<Self>, line: usize, column: usize) -> Place {
        Place { source: Arc::clone(self), line: line.max(1), column: column.max(1) }
    }
}

/// A position in a [`Source`].
#[derive(Clone, PartialEq)]
pub struct Place {
    source: Arc<Source>,
    line: usize,
    column: usize,
}

impl Place {
    /// The [`Source::name`] of the file that it lies in.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line and the column, both counted from 1. Columns count characters, not bytes.
    pub fn position(&self) -> (usize, usize) {
        (self.line, self.column)
    }

    /// The place `offset` characters into `text`, a value that starts here, perhaps after a quote.
    /// If this line does not hold `text` verbatim, the place stays at the start of the value.
    pub fn within(&self, text: &str, offset: usize) -> Self {
        let line = self.source.text.lines().nth(self.line - 1).unwrap_or_default();
        let rest: String = line.chars().skip(self.column - 1).collect();
        let quotes = rest.find(text).filter(|start| *start <= 1);
        Self { column: self.column + quotes.map_or(0, |start| start + offset), ..self.clone() }
    }

    /// An input error that points here.
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).at(self.clone())
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const CONTEXT: usize = 70;
        let Self { line, column, .. } = *self;
        let margin = " ".repeat(line.to_string().len());
        write!(f, "{margin}--> {}:{line}:{column}", self.source.name)?;
        let Some(text) = self.source.text.lines().nth(line - 1) else {
            return Ok(());
        };
        let skipped = (column - 1).saturating_sub(CONTEXT);
        let shown: String = text
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        let indent = " ".repeat(column - 1 - skipped);
        write!(f, "\n{margin} |\n{line} | {shown}\n{margin} | {indent}^")
    }
}
