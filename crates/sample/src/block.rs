//! Sampled fields over a box of voxels.

use bytemuck::Pod;
use isograde_core::error::{Error, Result};
use memmap2::MmapMut;
use ndarray::{Array3, ArrayView3, ArrayView4, ArrayViewD, ArrayViewMut3};
use serde::{Deserialize, Serialize};

use super::Region;

/// How one voxel's value of a field is stored.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum ValueType {
    /// One `f32`, as for most fields.
    F32,
    /// One byte: the id of a material, if there are at most 255.
    U8,
    /// The id of a material, if there are more.
    U16,
    /// Three `f32`.
    Vector,
    /// Four `u8`.
    Rgba,
}

/// What a block or a file needs to know of a field in order to store it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ArrayInfo {
    /// The name that files give it, such as `fraction_steel`.
    pub name: String,
    /// How each voxel's value is stored.
    pub value_type: ValueType,
}

/// Named fields over a box of a grid's voxels. Arrays are indexed by z, y, x.
pub struct Block {
    /// The voxels that it holds, in the grid's indices. It may be replaced by a region with no more
    /// voxels than the block was made for.
    #[doc(hidden)]
    pub region: Region,
    arrays: Vec<ArrayInfo>,
    /// Mapped, so that rows start on cache lines and large arrays can have huge pages.
    memory: Vec<MmapMut>,
    is_blank: bool,
}

/// One field of a [`Block`], in its own type of number.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Field<'a> {
    /// Most fields.
    F32(ArrayViewD<'a, f32>),
    /// `color`, and `material` up to 255 materials.
    U8(ArrayViewD<'a, u8>),
    /// `material` past that.
    U16(ArrayViewD<'a, u16>),
}

impl ValueType {
    /// How many numbers a voxel has.
    pub fn components(self) -> usize {
        match self {
            Self::Vector => 3,
            Self::Rgba => 4,
            _ => 1,
        }
    }

    /// The size of one of those numbers.
    pub fn component_bytes(self) -> usize {
        match self {
            Self::F32 | Self::Vector => 4,
            Self::U16 => 2,
            Self::U8 | Self::Rgba => 1,
        }
    }

    /// The size of one voxel's value, with all its components.
    pub fn bytes(self) -> usize {
        self.components() * self.component_bytes()
    }
}

impl ArrayInfo {
    /// The size of one voxel in all these arrays together.
    pub fn bytes_per_voxel(arrays: &[Self]) -> usize {
        arrays.iter().map(|array| array.value_type.bytes()).sum()
    }
}

impl Block {
    /// A block of zeros with room for `region`, and so for any smaller one. It fails if that does
    /// not fit in memory.
    #[doc(hidden)]
    pub fn new(arrays: &[ArrayInfo], region: Region) -> Result<Self> {
        let bytes = region.voxels() as f64 * ArrayInfo::bytes_per_voxel(arrays) as f64;
        let [x, y, z] = region.counts;
        let help = "use larger voxels, or stream the grid block by block";
        isograde_core::memory::require(bytes, &format!("{x} × {y} × {z} voxels"), help)?;
        let memory = arrays.iter().map(|array| {
            let memory =
                MmapMut::map_anon(region.voxels() * array.value_type.bytes()).map_err(|_| {
                    let message = format!("{} voxels do not fit in memory", region.voxels());
                    Error::input(message).help(help)
                })?;
            // A tile's rows lie on many small pages, and looking those up would dominate.
            #[cfg(target_os = "linux")]
            let _ = memory.advise(memmap2::Advice::HugePage);
            Ok(memory)
        });
        Ok(Self {
            region,
            arrays: arrays.to_vec(),
            memory: memory.collect::<Result<_>>()?,
            is_blank: true,
        })
    }

    /// The block's first voxel in the grid, as x, y, z.
    pub fn start(&self) -> [usize; 3] {
        self.region.start
    }

    /// The block's voxels along x, y and z.
    pub fn counts(&self) -> [usize; 3] {
        self.region.counts
    }

    /// The names of the fields that it holds.
    pub fn names(&self) -> Vec<&str> {
        self.arrays.iter().map(|array| array.name.as_str()).collect()
    }

    /// A field of one `f32` for each voxel: any but `material`, `color` and the vectors.
    pub fn scalars(&self, name: &str) -> Option<ArrayView3<'_, f32>> {
        self.view(name, ValueType::F32).map(|view| view.index_axis_move(ndarray::Axis(3), 0))
    }

    /// The ids of the main materials, 0 outside the object.
    pub fn material(&self) -> Option<Array3<u16>> {
        let narrow = self.view::<u8>("material", ValueType::U8).map(|ids| ids.mapv(u16::from));
        let ids = narrow.or_else(|| Some(self.view("material", ValueType::U16)?.to_owned()))?;
        Some(ids.index_axis_move(ndarray::Axis(3), 0))
    }

    /// The distance's gradient, with x, y, z along the last axis.
    pub fn gradient(&self) -> Option<ArrayView4<'_, f32>> {
        self.view("gradient", ValueType::Vector)
    }

    /// The blended colour, with red, green, blue and alpha along the last axis.
    pub fn color(&self) -> Option<ArrayView4<'_, u8>> {
        self.view("color", ValueType::Rgba)
    }

    /// Any field as it is stored, without a copy. Its last axis holds the components, if it has
    /// any.
    pub fn field(&self, name: &str) -> Option<Field<'_>> {
        fn shaped<T>(view: ArrayView4<'_, T>) -> ArrayViewD<'_, T> {
            match view.dim().3 {
                1 => view.index_axis_move(ndarray::Axis(3), 0).into_dyn(),
                _ => view.into_dyn(),
            }
        }
        let value_type = self.arrays.iter().find(|array| array.name == name)?.value_type;
        Some(match value_type {
            ValueType::F32 | ValueType::Vector => Field::F32(shaped(self.view(name, value_type)?)),
            ValueType::U8 | ValueType::Rgba => Field::U8(shaped(self.view(name, value_type)?)),
            ValueType::U16 => Field::U16(shaped(self.view(name, value_type)?)),
        })
    }

    fn view<T: Pod>(&self, name: &str, value_type: ValueType) -> Option<ArrayView4<'_, T>> {
        let is_wanted = |array: &ArrayInfo| array.name == name && array.value_type == value_type;
        let [nx, ny, nz] = self.region.counts;
        let index = self.arrays.iter().position(is_wanted)?;
        ArrayView4::from_shape((nz, ny, nx, value_type.components()), self.values(index)).ok()
    }

    /// The number of fields, not of voxels.
    #[doc(hidden)]
    pub fn field_count(&self) -> usize {
        self.arrays.len()
    }

    /// One field, x fastest, as bytes or as its own type of number.
    #[doc(hidden)]
    pub fn values<T: Pod>(&self, field: usize) -> &[T] {
        let size = self.region.voxels() * self.arrays[field].value_type.bytes();
        bytemuck::cast_slice(&self.memory[field][..size])
    }

    /// Each field's bytes.
    #[doc(hidden)]
    pub fn bytes_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        self.is_blank = false;
        let voxels = self.region.voxels();
        let fields = self.memory.iter_mut().zip(&self.arrays);
        fields.map(move |(memory, array)| &mut memory[..voxels * array.value_type.bytes()])
    }

    /// Each field's bytes, indexed by z, y and the byte within the row.
    pub(super) fn views_mut(&mut self) -> Vec<ArrayViewMut3<'_, u8>> {
        let [_, ny, nz] = self.region.counts;
        let views = self
            .bytes_mut()
            .map(|bytes| ArrayViewMut3::from_shape((nz, ny, bytes.len() / ny / nz), bytes));
        views.flatten().collect()
    }

    /// Whether it has never been written to, and so holds only zeros.
    pub(super) fn is_blank(&self) -> bool {
        self.is_blank
    }

    pub(super) fn holds(&self, arrays: &[ArrayInfo]) -> bool {
        self.arrays == arrays
    }
}

impl std::fmt::Debug for Block {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Block").field("region", &self.region).field("names", &self.names()).finish()
    }
}
