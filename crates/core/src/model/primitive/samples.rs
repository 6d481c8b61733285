//! A long list of numbers, held in the type that its file stores.

/// Numbers kept in their file's type, so that a scan takes no more memory than it must.
#[derive(Clone)]
pub enum Samples {
    /// Unsigned, of 8 bits.
    U8(Vec<u8>),
    /// Signed, of 8 bits.
    I8(Vec<i8>),
    /// Unsigned, of 16 bits.
    U16(Vec<u16>),
    /// Signed, of 16 bits.
    I16(Vec<i16>),
    /// Unsigned, of 32 bits.
    U32(Vec<u32>),
    /// Signed, of 32 bits.
    I32(Vec<i32>),
    /// Floating-point, in single precision.
    F32(Vec<f32>),
    /// Floating-point, in double precision.
    F64(Vec<f64>),
}

/// Compiles `$work` once for each type, with `$values` as the list.
#[macro_export]
macro_rules! with_values {
    ($samples:expr, $values:ident => $work:expr) => {
        match $samples {
            Samples::U8($values) => $work,
            Samples::I8($values) => $work,
            Samples::U16($values) => $work,
            Samples::I16($values) => $work,
            Samples::U32($values) => $work,
            Samples::I32($values) => $work,
            Samples::F32($values) => $work,
            Samples::F64($values) => $work,
        }
    };
}
pub use with_values;

/// A type that samples are held in.
pub trait Sample: Copy + PartialOrd + Into<f64> + Send + Sync {}
impl<T: Copy + PartialOrd + Into<f64> + Send + Sync> Sample for T {}

impl Samples {
    /// How many numbers there are, whatever their size in bytes.
    pub fn count(&self) -> usize {
        with_values!(self, values => values.len())
    }

    /// One number as it is stored, with no scaling. Panics if `index` is past the end.
    pub fn get(&self, index: usize) -> f64 {
        with_values!(self, values => widened(values[index]))
    }

    /// Whether every stored number passes `test`, which is true if there are none.
    pub fn all(&self, test: impl Fn(f64) -> bool) -> bool {
        with_values!(self, values => values.iter().all(|value| test(widened(*value))))
    }
}

/// Converts to `f64`, which holds every type of sample exactly.
pub fn widened(value: impl Sample) -> f64 {
    value.into()
}
