//! Warnings: what was doubtful in some work, without stopping it.

use std::fmt;

use serde::Serialize;

use super::Error;

/// Something doubtful that did not stop the work. It shows itself as an [`Error`] does.
#[derive(Clone, PartialEq)]
pub struct Warning {
    pub(super) kind: WarningKind,
    pub(super) text: Error,
}

/// What a [`Warning`] is about. Python has the same kinds as text, such as `no_effect`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum WarningKind {
    /// An option, a key or a property changes nothing in the result.
    NoEffect,
    /// The scene is valid, but may not say what was meant: a value lies outside its range, say, or
    /// two elastic constants contradict a third.
    DoubtfulScene,
    /// A file that was read has a defect, or something had to be assumed of it.
    DoubtfulFile,
    /// The object, a material, a set or a picture has nothing in it.
    Empty,
    /// The grid's `bounds` cut the object off, or a cell's pattern breaks off at its walls.
    CutOff,
    /// The result may be further from the truth than usual. Often a finer grid or mesh mends that.
    Inaccurate,
    /// A mesh has badly shaped elements, or its surface crosses or touches itself.
    PoorMesh,
    /// The object or its mesh is in pieces.
    Disconnected,
    /// A search or a solver stopped before it converged, or found no good answer.
    NotConverged,
    /// A name was changed to suit a file format.
    Renamed,
    /// Another program may refuse the file, or take it otherwise than was meant.
    Incompatible,
    /// Files from an earlier run lie beside the output, or were moved aside.
    EarlierFiles,
}

impl Warning {
    /// A warning that points at no place in a file. For one that does, see [`Error::into_warning`].
    #[doc(hidden)]
    pub fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Error::input(message).into_warning(kind)
    }

    /// Sets the text that [`Warning::hint`] returns, replacing any earlier one.
    #[doc(hidden)]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self { text: self.text.help(help), ..self }
    }

    /// What it is about. Unlike the wording, this is meant for programs to match on.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        self.text.message()
    }

    /// The line and column that it points at, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.text.position()
    }

    /// The name of the file that [`Warning::position`] lies in.
    pub fn file(&self) -> Option<&str> {
        self.text.file()
    }

    /// What may mend it.
    pub fn hint(&self) -> Option<&str> {
        self.text.hint()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.text, f)
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The warnings of one operation, each held once.
#[derive(Clone, Default)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    /// Appends a warning, unless one with the same kind, text and place is there already.
    pub fn add(&mut self, warning: Warning) {
        if !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }

    /// Adds a warning that has no place and no hint.
    pub fn say(&mut self, kind: WarningKind, message: impl Into<String>) {
        self.add(Warning::new(kind, message));
    }

    /// Adds each in turn, dropping repeats.
    pub fn add_all(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        warnings.into_iter().for_each(|warning| self.add(warning));
    }

    /// Whether some warning points at the same place as `other`.
    pub fn has_one_at(&self, other: &Warning) -> bool {
        self.0.iter().any(|own| own.text.0.place == other.text.0.place)
    }

    /// If `is_idle`, warns that the option `flag` was given but does nothing. `reason` completes
    /// the sentence "`flag` has no effect …".
    pub fn idle_flag(&mut self, is_idle: bool, flag: &str, reason: &str) {
        if is_idle {
            self.add(
                Warning::new(WarningKind::NoEffect, format!("`{flag}` has no effect {reason}"))
                    .help("leave it out"),
            );
        }
    }

    /// The warnings in the order in which they were first added.
    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}
