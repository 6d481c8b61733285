//! Three whole numbers: a sample's place in a grid, or the grid's counts.

use std::ops::{Add, Div, Mul, Sub};

use glam::DVec3;

/// A position in a 3D grid, counted from 0, or a grid's size. Arithmetic acts on each component.
#[derive(Clone, Copy, PartialEq)]
pub struct Index3 {
    /// Along the grid's first axis, which runs fastest in memory.
    pub x: usize,
    /// Along its second axis.
    pub y: usize,
    /// Along its third axis, which runs slowest.
    pub z: usize,
}

impl Index3 {
    /// The first sample of any grid.
    pub const ZERO: Self = Self::new(0, 0, 0);
    /// One step along each axis.
    pub const AXES: [Self; 3] = [Self::new(1, 0, 0), Self::new(0, 1, 0), Self::new(0, 0, 1)];

    /// From its components, fastest axis first.
    pub const fn new(x: usize, y: usize, z: usize) -> Self {
        Self { x, y, z }
    }

    /// Rounds down, and not below zero.
    #[inline]
    pub fn below(p: DVec3) -> Self {
        Self::new(p.x as usize, p.y as usize, p.z as usize)
    }

    /// The same numbers as floats, with no shift to the centre of a voxel.
    #[inline]
    pub fn as_dvec3(self) -> DVec3 {
        DVec3::new(self.x as f64, self.y as f64, self.z as f64)
    }

    /// `[x, y, z]`, for indexing by axis.
    #[inline]
    pub fn to_array(self) -> [usize; 3] {
        [self.x, self.y, self.z]
    }

    /// Applies `change` to each component.
    #[inline]
    pub fn map(self, change: impl Fn(usize) -> usize) -> Self {
        Self::new(change(self.x), change(self.y), change(self.z))
    }

    /// The lesser on each axis, which clamps an index to a grid's last sample.
    #[inline]
    pub fn min(self, other: Self) -> Self {
        Self::new(self.x.min(other.x), self.y.min(other.y), self.z.min(other.z))
    }

    /// The number of samples in a grid of this size.
    #[inline]
    pub fn product(self) -> usize {
        self.x * self.y * self.z
    }

    /// The place in a list of the whole grid, with x fastest.
    #[inline]
    pub fn flat(self, counts: Self) -> usize {
        self.x + counts.x * (self.y + counts.y * self.z)
    }

    /// Every index from this one to `last`, with x fastest.
    #[inline]
    pub fn through(self, last: Self) -> impl Iterator<Item = Self> {
        let rows = (self.z..=last.z).flat_map(move |z| (self.y..=last.y).map(move |y| (y, z)));
        rows.flat_map(move |(y, z)| (self.x..=last.x).map(move |x| Self::new(x, y, z)))
    }
}

macro_rules! componentwise {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Index3 {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
        impl $trait<usize> for Index3 {
            type Output = Self;
            #[inline]
            fn $method(self, other: usize) -> Self {
                self.map(|own| own.$method(other))
            }
        }
    )*};
}
componentwise!(Add add, Sub sub, Mul mul, Div div);
