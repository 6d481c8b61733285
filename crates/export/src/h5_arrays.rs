//! Chunked HDF5 datasets. Threads compress the chunks outside the library's lock.

use std::borrow::Cow;

use hdf5::types::{FloatSize, IntSize, TypeDescriptor};
use hdf5::{Dataset, DatasetBuilderEmpty, File, Group};
use isograde_core::error::{Error, Result, WarningKind, Warnings};
use isograde_core::parallel;
use isograde_core::staging::Destination;
use isograde_import::hdf5_access;
use isograde_sample::{ArrayInfo, Block, Region, ValueType};

use super::compress;
use super::header::{GridHeader, GridSink};

/// A chunk of `f32` then fits HDF5's default cache.
const CHUNK_VOXELS: usize = 1 << 18;

/// An HDF5 file that is being written, with one chunked dataset for each field.
pub struct ChunkedDatasets {
    destination: Destination,
    datasets: Vec<(Dataset, ValueType)>,
    file: hdf5_access::File,
    region: Region,
    chunk: [usize; 3],
    axes: usize,
    is_compressed: bool,
}

/// The error for a failed write. It gives only the system's message if there is one, since the
/// library buries that among file offsets and times.
pub fn failed(destination: &Destination, cause: &hdf5::Error) -> Error {
    let text = cause.to_string();
    let system = text.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next());
    destination.failed(system.unwrap_or(&text))
}

/// A field's name as a dataset's, with `_` for `/` and `:`. A `/` would make a group, and XDMF
/// reads `:` as the end of the file's name.
pub fn dataset_name(name: &str) -> String {
    if name == "." { "_".to_owned() } else { name.trim_end().replace(['/', ':'], "_") }
}

/// Warns of each name that changes in HDF5, and fails if two would become the same.
pub fn check_names<'a>(
    names: impl Iterator<Item = &'a str>,
    warnings: &mut Warnings,
) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    for name in names {
        let dataset = dataset_name(name);
        if dataset != name {
            warnings.say(WarningKind::Renamed, format!("`{name}` is named `{dataset}` in HDF5"));
        }
        if let Some(other) = seen.insert(dataset, name) {
            let message = format!(
                "`{other}` and `{name}` would be one dataset, since `/` and `:` become `_`"
            );
            return Err(Error::input(message).help("rename one of them"));
        }
    }
    Ok(())
}

/// A dataset's dimensions: z, y, x, and then the components if there are several.
pub fn shape(counts: [usize; 3], value_type: ValueType) -> Vec<usize> {
    let components = Some(value_type.components()).filter(|count| *count > 1);
    counts.into_iter().rev().chain(components).collect()
}

pub fn builder(group: &Group, array: &ArrayInfo) -> DatasetBuilderEmpty {
    let descriptor = match array.value_type.component_bytes() {
        1 => TypeDescriptor::Unsigned(IntSize::U1),
        2 => TypeDescriptor::Unsigned(IntSize::U2),
        _ => TypeDescriptor::Float(FloatSize::U4),
    };
    group.new_dataset_builder().empty_as(&descriptor).obj_track_times(false)
}

pub fn create_file(destination: &Destination) -> Result<hdf5_access::File> {
    // After a failed write, HDF5 1.10 crashes in its own clean-up at exit.
    static KEEP_OPEN: std::sync::Once = std::sync::Once::new();
    #[expect(unsafe_code, reason = "the safe crate has no binding")]
    // SAFETY: it takes no argument and only sets a flag.
    KEEP_OPEN.call_once(|| _ = unsafe { hdf5_sys::h5::H5dont_atexit() });
    hdf5_access::create(&destination.temporary).map_err(|cause| failed(destination, &cause))
}

/// Closing is where a network file system reports a failed write, and the safe crate drops that
/// error. Nothing else in the file may still be open.
#[expect(unsafe_code, reason = "the safe crate has no binding")]
pub fn close_file(file: hdf5_access::File, destination: &Destination) -> Result<()> {
    let hdf5_access::File { handle: file, counted: _counted } = file;
    let closed = file.flush().and_then(|()| {
        hdf5::sync::sync(|| {
            let id = std::mem::ManuallyDrop::new(file).id();
            // SAFETY: the library's lock is held, and the handle that owned the id is never used again.
            hdf5::h5check(unsafe { hdf5_sys::h5f::H5Fclose(id) })
        })
    });
    closed.map(drop).map_err(|cause| failed(destination, &cause))
}

impl ChunkedDatasets {
    /// `prepare` writes the file's attributes, and returns the group for the arrays. Of z,
    /// y and x, the datasets have the last `axes`.
    pub fn create(
        destination: Destination,
        header: &GridHeader,
        prepare: fn(&File, &GridHeader) -> hdf5::Result<Group>,
        axes: usize,
    ) -> Result<Box<dyn GridSink>> {
        let file = create_file(&destination)?;
        let chunk = chunk_shape(header);
        let create = |group: &Group, array: &ArrayInfo| {
            let mut builder =
                builder(group, array).chunk(&shape(chunk, array.value_type)[3 - axes..]);
            if header.is_compressed() {
                builder = builder.shuffle().deflate(compress::LEVEL);
            }
            let builder = builder.shape(&shape(header.region.counts, array.value_type)[3 - axes..]);
            Ok((builder.create(dataset_name(&array.name).as_str())?, array.value_type))
        };
        let datasets = prepare(&file, header)
            .and_then(|group| {
                header.description.arrays.iter().map(|array| create(&group, array)).collect()
            })
            .map_err(|cause| failed(&destination, &cause))?;
        let region = header.region;
        let is_compressed = header.is_compressed();
        Ok(Box::new(Self { destination, datasets, file, region, chunk, axes, is_compressed }))
    }

    /// A chunk's bytes as the file holds them: padded to full size at the grid's far edges, and
    /// then shuffled and compressed if that is asked for.
    fn stored<'a>(&self, bytes: &'a [u8], value_type: ValueType) -> std::io::Result<Cow<'a, [u8]>> {
        let mut bytes = Cow::Borrowed(bytes);
        let size = Region::whole(self.chunk).voxels() * value_type.bytes();
        if bytes.len() < size {
            bytes.to_mut().resize(size, 0);
        }
        if self.is_compressed {
            bytes =
                compress::zlib(&compress::shuffled(&bytes, value_type.component_bytes()))?.into();
        }
        Ok(bytes)
    }
}

/// The voxels of a chunk along x, y and z. They are chosen so that chunks lie end to end in a
/// block's memory, and never straddle two blocks.
fn chunk_shape(header: &GridHeader) -> [usize; 3] {
    let block = header.block_shape();
    let block = [0, 1, 2].map(|axis| block[axis].min(header.region.counts[axis]));
    let chunk = Region::whole(block).contiguous_shape(CHUNK_VOXELS);
    // Where a block spans the axis, even chunks leave the least padding.
    [0, 1, 2].map(|axis| match header.region.counts[axis] {
        count if count == block[axis] => count.div_ceil(count.div_ceil(chunk[axis])),
        _ => chunk[axis],
    })
}

impl GridSink for ChunkedDatasets {
    fn write(&mut self, block: &Block) -> Result<()> {
        let mut chunks = Vec::new();
        for (index, (dataset, value_type)) in self.datasets.iter().enumerate() {
            let mut rest = block.values::<u8>(index);
            for piece in block.region.pieces(self.chunk) {
                let bytes =
                    rest.split_off(..piece.voxels() * value_type.bytes()).unwrap_or_default();
                let [x, y, z] =
                    [0, 1, 2].map(|axis| (piece.start[axis] - self.region.start[axis]) as u64);
                let mut offset = [z, y, x, 0];
                offset.rotate_left(3 - self.axes);
                chunks.push((dataset, offset, *value_type, bytes));
            }
        }
        let stored =
            parallel::try_tasks(&chunks, |(.., value_type, bytes)| self.stored(bytes, *value_type))
                .map_err(|cause| self.destination.failed(cause))?;
        for ((dataset, offset, ..), bytes) in chunks.iter().zip(stored) {
            write_chunk(dataset, offset, &bytes)
                .map_err(|cause| failed(&self.destination, &cause))?;
        }
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let Self { destination, file, datasets, .. } = *self;
        file.flush().map_err(|cause| failed(&destination, &cause))?;
        drop(datasets);
        close_file(file, &destination)
    }
}

#[expect(unsafe_code, reason = "the safe crate has no binding")]
fn write_chunk(dataset: &Dataset, offset: &[u64; 4], bytes: &[u8]) -> hdf5::Result<()> {
    use hdf5_sys::h5p::H5P_DEFAULT;
    hdf5::sync::sync(|| {
        let offset = offset.as_ptr();
        let size = bytes.len();
        let data = bytes.as_ptr().cast();
        // SAFETY: the library's lock is held, `offset` has an entry for each of the dataset's
        // dimensions, and `data` points at `size` bytes that outlive the call.
        let status = unsafe {
            hdf5_sys::h5d::H5Dwrite_chunk(dataset.id(), H5P_DEFAULT, 0, offset, size, data)
        };
        hdf5::h5check(status).map(drop)
    })
}
