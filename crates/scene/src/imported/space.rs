//! Sees that the files of a scene agree on which way a patient's axes point.

use isograde_core::error::WarningKind;
use isograde_import::space::Space;

use crate::builder::Builder;
use crate::syntax::primitive as written;
use crate::syntax::value::At;

impl From<written::Space> for Space {
    fn from(space: written::Space) -> Self {
        match space {
            written::Space::Lps => Self::Lps,
            written::Space::Ras => Self::Ras,
        }
    }
}

impl Builder<'_> {
    /// Warns if a file's anatomical axes (LPS or RAS) differ from those of the first file that
    /// named any, or if a conversion was `asked` for a file that names none. `space` is that of the
    /// file after any conversion.
    pub(super) fn note_space(
        &mut self,
        file: &At<String>,
        space: Option<Space>,
        asked: Option<Space>,
    ) {
        let (name, place) = (&file.value, self.place(file));
        let Some(own) = space else {
            if asked.is_some() {
                let message = format!("`space` has no effect, since {name} names none of its own");
                self.warn(
                    WarningKind::DoubtfulFile,
                    place.error(message).help("LPS and RAS differ by `rotate: [0, 0, 180]`"),
                );
            }
            return;
        };
        let (first, other) = self.shared.space.get_or_insert_with(|| (name.clone(), own)).clone();
        if own != other {
            let [own, other] = [own, other].map(Space::label);
            let message = format!(
                "{name} is in {own} and {first} in {other}, so they do not line up unless one is turned"
            );
            self.warn(
                WarningKind::DoubtfulFile,
                place
                    .error(message)
                    .help("give both the same `space`, in place of any half turn about z"),
            );
        }
    }
}
