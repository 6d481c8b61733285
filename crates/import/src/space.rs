//! The conventions by which medical files name the world's axes.

use glam::DVec3;

/// A patient coordinate system, named for the sides that +x, +y and +z point to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Space {
    /// Left, posterior, superior, as in DICOM and ITK.
    Lps,
    /// Right, anterior, superior, as in NIfTI.
    Ras,
    /// Left, anterior, superior, as in Analyze. It is left-handed.
    Las,
}

impl Space {
    /// The space for its initials, or for its full name as NRRD has it. `None` for any other word.
    pub fn named(name: &str) -> Option<Self> {
        let name = name.trim().to_lowercase().replace(['_', ' '], "-");
        match name.trim_end_matches("-time") {
            "lps" | "lpst" | "left-posterior-superior" => Some(Self::Lps),
            "ras" | "rast" | "right-anterior-superior" => Some(Self::Ras),
            "las" | "last" | "left-anterior-superior" => Some(Self::Las),
            _ => None,
        }
    }

    /// Finds a mark such as `SPACE=LPS` in a file's first KiB. 3D Slicer writes one into a mesh's
    /// title or first comment.
    pub fn marked_in(file: &[u8]) -> Option<Self> {
        const MARK: &[u8] = b"SPACE=";
        const HEAD_BYTES: usize = 1024;
        let mut words = file[..file.len().min(HEAD_BYTES)].windows(MARK.len() + 3);
        words.find_map(|word| Self::named(str::from_utf8(word.strip_prefix(MARK)?).ok()?))
    }

    /// Its initials, in capitals.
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
