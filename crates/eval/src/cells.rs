//! A batch's points come in sixteen cells, and each instruction runs only in those that need it.

use std::ops::{BitAnd, BitOr, Not};

use isograde_core::math::{Mask, Real, set_bits};

/// The cells in a batch, which is also the number of regions that are pruned for at once.
pub const CELLS: usize = 16;

/// A set of cells, one bit each.
#[derive(Clone, Copy, PartialEq)]
pub struct Cells(pub u16);

/// `update!(cells, buffer, |index, old| new)` calls [`Cells::update`] with a closure that is always
/// inlined, as it must be to use SIMD instructions.
#[macro_export]
macro_rules! update {
    ($cells:expr, $buffer:expr, |$index:pat_param, $old:pat_param| $new:expr) => {
        $cells.update(
            $buffer,
            #[inline(always)]
            move |$index, $old| $new,
        )
    };
}

impl Cells {
    /// The empty set.
    pub const NONE: Self = Self(0);
    /// Cell 0 alone, which is where a [`Probe`](crate::Probe) keeps its one point.
    pub const FIRST: Self = Self(1);
    /// All sixteen cells.
    pub const ALL: Self = Self(u16::MAX);

    /// How many numbers of type `R` a cell holds: 64 points in SIMD, otherwise one.
    pub const fn width<R: Real>() -> usize {
        if R::LANES > 1 { 64 / R::LANES } else { 1 }
    }

    /// The cells `0..count`, where `count` is at most [`CELLS`].
    pub fn first(count: usize) -> Self {
        Self(((1u32 << count) - 1) as u16)
    }

    /// The cells whose index passes `test`.
    pub fn matching(test: impl Fn(usize) -> bool) -> Self {
        Self((0..CELLS).map(|cell| u16::from(test(cell)) << cell).sum())
    }

    /// Whether the set is not empty.
    pub fn any(self) -> bool {
        self.0 != 0
    }

    /// Whether the cell with this index is in the set.
    pub fn has(self, cell: usize) -> bool {
        self.0 >> cell & 1 != 0
    }

    /// The indices of the cells, in rising order.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = usize> {
        set_bits(self.0.into())
    }

    /// The positions in a buffer that these cells cover.
    pub fn indices<R: Real>(self) -> impl Iterator<Item = usize> {
        let width = Self::width::<R>();
        self.iter().flat_map(move |cell| cell * width..(cell + 1) * width)
    }

    /// Replaces each value in these cells by `new(index, old)`, with SIMD instructions enabled. It
    /// is not inlined, so that the recursive callers keep small stack frames.
    #[inline(never)]
    pub fn update<R: Real>(self, buffer: &mut [R], mut new: impl FnMut(usize, R) -> R) {
        let width = Self::width::<R>();
        buffer[0].vectorize(
            #[inline(always)]
            move || {
                for cell in self.iter() {
                    let start = cell * width;
                    for (within, value) in buffer[start..start + width].iter_mut().enumerate() {
                        *value = new(start + within, *value);
                    }
                }
            },
        );
    }

    /// The cells in which some value is at least `low` and at most `high`.
    #[inline(never)]
    pub fn with_value_in<R: Real>(self, buffer: &[R], low: f64, high: f64) -> Self {
        let width = Self::width::<R>();
        buffer[0].vectorize(
            #[inline(always)]
            move || {
                let low = buffer[0].constant(low);
                let high = buffer[0].constant(high);
                let mut found = 0;
                for cell in self.iter() {
                    let mut hit = high.lt(high);
                    for value in &buffer[cell * width..(cell + 1) * width] {
                        hit = hit | (low.le(*value) & value.le(high));
                    }
                    found |= u16::from(hit.any()) << cell;
                }
                Self(found)
            },
        )
    }

    /// The cells in which some value is at least `low`.
    #[inline(never)]
    pub fn reaching<R: Real>(self, buffer: &[R], low: f64) -> Self {
        let width = Self::width::<R>();
        buffer[0].vectorize(
            #[inline(always)]
            move || {
                let (low, mut found) = (buffer[0].constant(low), 0);
                for cell in self.iter() {
                    let values = &buffer[cell * width..][..width];
                    let mut greatest = values[0];
                    for value in &values[1..] {
                        greatest = greatest.max(*value);
                    }
                    found |= u16::from(low.le(greatest).any()) << cell;
                }
                Self(found)
            },
        )
    }

    /// Whether any value is NaN or infinite, or so large that their sum is.
    #[inline(never)]
    pub fn has_broken<R: Real>(self, buffer: &[R]) -> bool {
        let width = Self::width::<R>();
        buffer[0].vectorize(
            #[inline(always)]
            move || {
                let mut sum = buffer[0].zero();
                for cell in self.iter() {
                    let values = &buffer[cell * width..][..width];
                    let mut own = values[0];
                    for value in &values[1..] {
                        own = own + *value;
                    }
                    sum = sum + own;
                }
                sum.is_broken().any()
            },
        )
    }

    /// The cells in which some value is above zero.
    pub fn with_positive<R: Real>(self, buffer: &[R]) -> Self {
        self.reaching(buffer, R::TINY)
    }
}

impl BitAnd for Cells {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Cells {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Not for Cells {
    type Output = Self;
    fn not(self) -> Self {
        Self(!self.0)
    }
}
