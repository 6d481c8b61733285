//! Errors and warnings, and the places in users' files that they point at.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The result of anything in this crate that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scene, a data file or an option is wrong. The command line exits with 2.
    Input,
    /// Anything else, such as a full disk. The command line exits with 1.
    Failure,
    /// The [`Run`](crate::run::Run) was cancelled.
    Cancelled,
}

/// What went wrong. Its `Display` gives the cause, the offending line and a fix where one is known.
#[derive(Clone, PartialEq)]
pub struct Error(Box<Details>);

/// Something doubtful that did not stop the work. It shows itself as an [`Error`] does.
#[derive(Clone, PartialEq)]
pub struct Warning(Error);

#[derive(Clone, PartialEq)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

impl Error {
    #[doc(hidden)]
    pub fn input(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind: ErrorKind::Input,
            message: message.into(),
            place: None,
            help: None,
        }))
    }

    #[doc(hidden)]
    pub fn failure(message: impl Into<String>) -> Self {
        let mut error = Self::input(message);
        error.0.kind = ErrorKind::Failure;
        error
    }

    #[doc(hidden)]
    pub fn cancelled() -> Self {
        let mut error = Self::input("the work was cancelled");
        error.0.kind = ErrorKind::Cancelled;
        error
    }

    /// The same words and place, for something that need not stop the work.
    #[doc(hidden)]
    pub fn into_warning(self) -> Warning {
        Warning(self)
    }

    #[doc(hidden)]
    pub fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot read {}: {cause}", path.display()))
    }

    #[doc(hidden)]
    pub fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(format!("cannot write {}: {cause}", path.display()))
    }

    #[doc(hidden)]
    pub fn without_hdf5(path: &Path) -> Self {
        Self::input(format!("{} needs HDF5, which this build leaves out", path.display()))
            .help("use .vti, or build isograde with its default features")
    }

    /// A name that is not among `known`, with the nearest one as the fix.
    #[doc(hidden)]
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const MOST_LISTED: usize = 40;
        let known: Vec<&str> = known.into_iter().collect();
        let name: String = name.chars().take(80).collect();
        let error = Self::input(format!("unknown {what} `{name}`"));
        if let Some(near) = nearest_name(&name, &known) {
            error.help(format!("did you mean `{near}`?"))
        } else if (1..=MOST_LISTED).contains(&known.len()) {
            error.help(format!("expected one of: {}", known.join(", ")))
        } else {
            error
        }
    }

    /// Points the error at `place`, unless it already points somewhere.
    #[doc(hidden)]
    pub fn at(mut self, place: Place) -> Self {
        self.0.place.get_or_insert(place);
        self
    }

    #[doc(hidden)]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Whether the input was wrong, or something else failed.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The cause alone, on one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line and column in the offending file, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.place.as_ref().map(Place::position)
    }

    /// The name of the file that [`Error::position`] lies in.
    pub fn file(&self) -> Option<&str> {
        self.0.place.as_ref().map(|place| place.source.name.as_str())
    }

    /// What may mend it.
    pub fn hint(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

impl Warning {
    #[doc(hidden)]
    pub fn into_error(self) -> Error {
        self.0
    }

    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self(Error::input(message))
    }

    #[doc(hidden)]
    pub fn help(self, help: impl Into<String>) -> Self {
        Self(self.0.help(help))
    }

    /// The cause alone.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// The line and column that it points at, both counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.position()
    }

    /// The name of the file that [`Warning::position`] lies in.
    pub fn file(&self) -> Option<&str> {
        self.0.file()
    }

    /// What may mend it.
    pub fn hint(&self) -> Option<&str> {
        self.0.hint()
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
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
    pub fn add(&mut self, warning: Warning) {
        if !self.0.contains(&warning) {
            self.0.push(warning);
        }
    }

    pub fn say(&mut self, message: impl Into<String>) {
        self.add(Warning::new(message));
    }

    pub fn add_all(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        warnings.into_iter().for_each(|warning| self.add(warning));
    }

    /// Whether some warning points at the same place as `other`.
    pub fn has_one_at(&self, other: &Warning) -> bool {
        self.0.iter().any(|own| own.0.0.place == other.0.0.place)
    }

    /// Warns of an option that was given but does nothing here. It is named by its flag.
    pub fn idle_flag(&mut self, is_idle: bool, flag: &str, reason: &str) {
        if is_idle {
            self.say(format!("`{flag}` has no effect {reason}"));
        }
    }

    pub fn into_vec(self) -> Vec<Warning> {
        self.0
    }
}

fn nearest_name<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    let name = name.to_lowercase();
    let allowed = (name.chars().count() / 3).max(1);
    let edits = |other: &str| strsim::damerau_levenshtein(&name, &other.to_lowercase());
    let nearest = known.iter().copied().min_by_key(|other| edits(other))?;
    (edits(nearest) <= allowed).then_some(nearest)
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if let Some(place) = &self.0.place {
            write!(f, "\n{place}")?;
        }
        if let Some(help) = &self.0.help {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// A text file, kept so that messages can quote it.
#[derive(PartialEq)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl fmt::Display, text: impl Into<String>) -> Arc<Self> {
        let (name, text) = (name.to_string(), text.into());
        Arc::new(Self { name, text })
    }

    /// Lines and columns count from 1.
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
    pub fn file(&self) -> &str {
        &self.source.name
    }

    pub fn position(&self) -> (usize, usize) {
        (self.line, self.column)
    }

    /// The place `offset` characters into `text`, a value that starts here, perhaps after a quote.
    pub fn within(&self, text: &str, offset: usize) -> Self {
        let line = self.source.text.lines().nth(self.line - 1).unwrap_or_default();
        let rest: String = line.chars().skip(self.column - 1).collect();
        let quotes = rest.find(text).filter(|start| *start <= 1);
        Self { column: self.column + quotes.map_or(0, |start| start + offset), ..self.clone() }
    }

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
