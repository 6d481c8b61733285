//! The conventions by which medical files name the world's axes.

use glam::DVec3;

/// The sides of the patient that x, y and z point to: left or right, posterior or anterior, superior.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    Lps,
    Ras,
    Las,
}

impl Space {
    /// By its initials, or in full as NRRD has it.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_lowercase().replace(['_', ' '], "-");
        match name.trim_end_matches("-time") {
            "lps" | "lpst" | "left-posterior-superior" => Some(Self::Lps),
            "ras" | "rast" | "right-anterior-superior" => Some(Self::Ras),
            "las" | "last" | "left-anterior-superior" => Some(Self::Las),
            _ => None,
        }
    }

    /// 3D Slicer writes `SPACE=LPS` into a mesh's title or first comment.
    pub fn marked_in(file: &[u8]) -> Option<Self> {
        const MARK: &[u8] = b"SPACE=";
        const HEAD_BYTES: usize = 1024;
        let mut words = file[..file.len().min(HEAD_BYTES)].windows(MARK.len() + 3);
        words.find_map(|word| Self::named(str::from_utf8(word.strip_prefix(MARK)?).ok()?))
    }

    pub fn label(self) -> &'static str {
        ["LPS", "RAS", "LAS"][self as usize]
    }

    /// The factors that turn these coordinates into those of `other`.
    pub fn signs_to(self, other: Self) -> DVec3 {
        let to_lps = |space| match space {
            Self::Lps => DVec3::ONE,
            Self::Ras => DVec3::new(-1.0, -1.0, 1.0),
            Self::Las => DVec3::new(1.0, -1.0, 1.0),
        };
        to_lps(self) * to_lps(other)
    }
}
