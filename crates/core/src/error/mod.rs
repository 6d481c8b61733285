//! Errors and warnings, and the places in users' files that they point at.

mod place;
mod warning;

use std::fmt;
use std::path::Path;

pub use self::place::{Place, Source};
pub use self::warning::{Warning, WarningKind, Warnings};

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

#[derive(Clone, PartialEq)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<Place>,
    help: Option<String>,
}

impl Error {
    /// An error of the kind [`ErrorKind::Input`], as yet with no place and no hint.
    #[doc(hidden)]
    pub fn input(message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind: ErrorKind::Input,
            message: message.into(),
            place: None,
            help: None,
        }))
    }

    /// An error of the kind [`ErrorKind::Failure`], for what the user's input did not cause.
    #[doc(hidden)]
    pub fn failure(message: impl Into<String>) -> Self {
        let mut error = Self::input(message);
        error.0.kind = ErrorKind::Failure;
        error
    }

    /// What work returns when it finds that its run has been cancelled.
    #[doc(hidden)]
    pub fn cancelled() -> Self {
        let mut error = Self::input("the work was cancelled");
        error.0.kind = ErrorKind::Cancelled;
        error
    }

    /// The same words and place, for something that need not stop the work.
    #[doc(hidden)]
    pub fn into_warning(self, kind: WarningKind) -> Warning {
        Warning { kind, text: self }
    }

    /// A file could not be read, which counts as wrong input.
    #[doc(hidden)]
    pub fn reading(path: &Path, cause: impl fmt::Display) -> Self {
        let error = Self::input(format!("cannot read {}: {cause}", path.display()));
        match path.try_exists() {
            Ok(false) if error.message().contains("(os error") => {
                error.help("check its name and its folder; if a scene names it, the path starts at the scene's folder")
            }
            _ => error,
        }
    }

    /// The object has no solid in it. `message` says so, with what follows from that.
    #[doc(hidden)]
    pub fn empty_object(message: &str) -> Self {
        Self::input(message).help(
            "look for a `difference` that removes everything, or an `intersection` of shapes that do not meet",
        )
    }

    /// A file could not be written, which counts as a failure and not as wrong input.
    #[doc(hidden)]
    pub fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::failure(format!("cannot write {}: {cause}", path.display()))
    }

    /// Refuses a file whose format needs HDF5, in a build that has none.
    #[doc(hidden)]
    pub fn without_hdf5(path: &Path) -> Self {
        Self::input(format!("{} needs HDF5, which this build leaves out", path.display()))
            .help("use .vti, or build isograde with its default features")
    }

    /// Refuses a name that is not among `known`. `what` is the noun for it, such as "function". The
    /// hint suggests the nearest known name, or else lists them all if they are few.
    #[doc(hidden)]
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const MOST_LISTED: usize = 40;
        let known: Vec<&str> = known.into_iter().collect();
        let name: String = name.chars().take(80).collect();
        let error = Self::input(format!("unknown {what} `{name}`"));
        if name.split_once(':').is_some_and(|(key, _)| known.contains(&key)) {
            error.help("put a space after the colon")
        } else if let Some(near) = nearest_name(&name, &known) {
            error.help(format!("did you mean `{near}`?"))
        } else if (1..=MOST_LISTED).contains(&known.len()) {
            error.help(format!("expected one of: {}", known.join(", ")))
        } else if known.is_empty() {
            error.help(format!("no {what} is defined here; define it first, or remove its name"))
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

    /// Sets the text that [`Error::hint`] returns, replacing any earlier one.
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
        self.0.place.as_ref().map(Place::file)
    }

    /// What may mend it.
    pub fn hint(&self) -> Option<&str> {
        self.0.help.as_deref()
    }
}

/// The known name that `name` is most likely a misspelling of, by Damerau–Levenshtein distance and
/// ignoring case. `None` if more than about a third of its letters would have to change.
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
