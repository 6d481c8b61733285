//! A long list of numbers, held in the type that its file stores.

#[derive(Clone)]
pub enum Samples {
    U8(Vec<u8>),
    I8(Vec<i8>),
    U16(Vec<u16>),
    I16(Vec<i16>),
    U32(Vec<u32>),
    I32(Vec<i32>),
    F32(Vec<f32>),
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
pub trait Sample: Copy + PartialOrd + Into<f64> + From<bool> + Send + Sync {}
impl<T: Copy + PartialOrd + Into<f64> + From<bool> + Send + Sync> Sample for T {}

impl Samples {
    pub fn count(&self) -> usize {
        with_values!(self, values => values.len())
    }

    pub fn get(&self, index: usize) -> f64 {
        with_values!(self, values => widened(values[index]))
    }

    pub fn all(&self, test: impl Fn(f64) -> bool) -> bool {
        with_values!(self, values => values.iter().all(|value| test(widened(*value))))
    }

    /// Makes each sample 1 if it passes the test, and 0 if not.
    pub fn mark(&mut self, test: impl Fn(f64) -> bool) {
        with_values!(self, values => {
            values.iter_mut().for_each(|value| *value = test(widened(*value)).into());
        });
    }
}

pub fn widened(value: impl Sample) -> f64 {
    value.into()
}
