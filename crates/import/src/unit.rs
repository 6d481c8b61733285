//! Units of length, as files spell them.

/// A unit of length, from nanometres to kilometres, or inches or feet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// Its ASCII abbreviation, such as `mm` or `um`.
    pub label: &'static str,
    /// The length of one unit, in metres.
    pub metres: f64,
}

/// Each unit's length in metres, its label, and its other spellings.
const UNITS: [(f64, &str, &str); 9] = [
    (1e-9, "nm", "nanometer nanometre"),
    (1e-6, "um", "µm μm micron micrometer micrometre"),
    (1e-3, "mm", "millimeter millimetre"),
    (1e-2, "cm", "centimeter centimetre"),
    (1.0, "m", "meter metre"),
    (1e3, "km", "kilometer kilometre"),
    (0.0254, "in", "inch inches"),
    (0.3048, "ft", "foot feet ift"),
    (1200.0 / 3937.0, "usft", "ftus sft"),
];

impl Unit {
    /// The unit of DICOM and of imported STEP, and the one assumed where none is stated.
    pub const MILLIMETRE: Self = Self { label: "mm", metres: 1e-3 };

    /// The unit for an abbreviation or an English name, singular or plural, in any case.
    pub fn named(word: &str) -> Option<Self> {
        let word = word.to_lowercase();
        let singular = word.strip_suffix('s').unwrap_or(&word);
        let (metres, label, _) = UNITS.into_iter().find(|(_, label, others)| {
            *label == word || others.split(' ').any(|other| other == word || other == singular)
        })?;
        Some(Self { label, metres })
    }
}
