//! The number types of binary files.

/// A stored number's kind, with its size in bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum NumberType {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

impl NumberType {
    /// The type for a C name such as `ushort` or a sized one such as `uint16`, in any case.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "char" | "int8" => Self::Signed(1),
            "short" | "int16" => Self::Signed(2),
            "int" | "int32" => Self::Signed(4),
            "int64" => Self::Signed(8),
            "uchar" | "uint8" => Self::Unsigned(1),
            "ushort" | "uint16" => Self::Unsigned(2),
            "uint" | "uint32" => Self::Unsigned(4),
            "uint64" => Self::Unsigned(8),
            "float" | "float32" => Self::Float(4),
            "double" | "float64" => Self::Float(8),
            _ => return None,
        })
    }

    pub fn size(self) -> usize {
        let (Self::Signed(size) | Self::Unsigned(size) | Self::Float(size)) = self;
        size
    }

    /// Takes one number off the front of `bytes`. `None` if too few bytes are left.
    pub fn take(self, bytes: &mut &[u8], big_endian: bool) -> Option<f64> {
        let own = bytes.split_off(..self.size())?;
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits =
            if big_endian { own.iter().fold(0, append) } else { own.iter().rfold(0, append) };
        let spare = 64 - 8 * self.size();
        Some(match self {
            Self::Signed(_) => ((bits << spare) as i64 >> spare) as f64,
            Self::Unsigned(_) => bits as f64,
            Self::Float(4) => f64::from(f32::from_bits(bits as u32)),
            Self::Float(_) => f64::from_bits(bits),
        })
    }
}
