//! What VTK's XML formats share: their opening, and inline arrays of compressed blocks.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;

use bytemuck::Pod;
use isograde_core::{parallel, run};
use quick_xml::escape::escape;

use super::compress;

pub const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
/// VTK compresses in blocks of one size.
pub const BLOCK_BYTES: usize = 1 << 18;
/// While so many blocks are written, as many more are compressed.
const ROUND_BLOCKS: usize = 64;
/// An array of more than this is compressed for speed, not for size.
const FAST_ZLIB_BYTES: usize = 4 << 20;

pub type Output = BufWriter<File>;

/// A number that VTK has a name for.
pub trait Number: Pod + Sync {
    const NAME: &str;
}

impl Number for u8 {
    const NAME: &str = "UInt8";
}

impl Number for i32 {
    const NAME: &str = "Int32";
}

impl Number for f64 {
    const NAME: &str = "Float64";
}

/// The start of a file, up to and including the `VTKFile` tag.
pub fn opening(kind: &str, is_compressed: bool) -> String {
    let compressor = if is_compressed { r#" compressor="vtkZLibDataCompressor""# } else { "" };
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="{kind}" version="1.0" byte_order="{BYTE_ORDER}" header_type="UInt64"{compressor}>"#
    )
}

/// What precedes compressed blocks of these sizes. `rest` is the plain size of the last, or zero
/// if that is whole.
pub fn block_table(sizes: &[u64], rest: usize) -> Vec<u8> {
    let words = [sizes.len(), BLOCK_BYTES, rest].map(|word| word as u64);
    words.iter().chain(sizes).flat_map(|word| word.to_ne_bytes()).collect()
}

pub fn write_array<T: Number>(
    file: &mut Output,
    name: &str,
    components: usize,
    values: &[T],
) -> io::Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    write_blocks(file, (T::NAME, name, components, &[]), bytes.len(), &|range| bytes[range].into())
}

/// Writes symmetric tensors that are given as xx yy zz yz xz xy, in VTK's order and with its names.
pub fn write_tensors(file: &mut Output, name: &str, tensors: &[[f64; 6]]) -> io::Result<()> {
    let ordered: Vec<[f64; 6]> =
        tensors.iter().map(|own| [0, 1, 2, 5, 3, 4].map(|at| own[at])).collect();
    let (bytes, names): (&[u8], _) =
        (bytemuck::cast_slice(&ordered), ["XX", "YY", "ZZ", "XY", "YZ", "XZ"]);
    write_blocks(file, (f64::NAME, name, 6, &names), bytes.len(), &|range| bytes[range].into())
}

/// Writes an array of `count` scalars that is never held whole: `value` gives each by its index.
pub fn write_computed_array<T: Number>(
    file: &mut Output,
    name: &str,
    count: usize,
    value: &(impl Fn(usize) -> T + Sync),
) -> io::Result<()> {
    let size = size_of::<T>();
    write_blocks(file, (T::NAME, name, 1, &[]), count * size, &|bytes| {
        let values: Vec<T> = (bytes.start / size..bytes.end / size).map(value).collect();
        bytemuck::cast_slice(&values).to_vec().into()
    })
}

type Bytes<'a> = dyn Fn(Range<usize>) -> Cow<'a, [u8]> + Sync + 'a;

/// Writes an inline `DataArray` of `length` bytes, which `bytes` gives range by range. Blocks are
/// compressed in parallel, while the ones before are written.
fn write_blocks<'a>(
    file: &mut Output,
    (type_name, name, components, component_names): (&str, &str, usize, &[&str]),
    length: usize,
    bytes: &Bytes<'a>,
) -> io::Result<()> {
    let name = escape(name);
    write!(file, r#"<DataArray type="{type_name}" Name="{name}""#)?;
    if components > 1 {
        write!(file, r#" NumberOfComponents="{components}""#)?;
    }
    for (index, own) in component_names.iter().enumerate() {
        write!(file, r#" ComponentName{index}="{own}""#)?;
    }
    writeln!(file, r#" format="binary">"#)?;
    let ranges = parallel::ranges(length, BLOCK_BYTES);
    let table = |sizes: &[u64]| base64(&block_table(sizes, length % BLOCK_BYTES));
    // The table comes first, but is known last.
    let table_at = file.stream_position()?;
    file.write_all(table(&vec![0; ranges.len()]).as_bytes())?;

    let zlib = if length > FAST_ZLIB_BYTES { compress::fast_zlib } else { compress::zlib };
    let pack = |range: &Range<usize>| {
        run::checkpoint().map_err(io::Error::other)?;
        zlib(&bytes(range.clone()))
    };
    let (mut sizes, mut ready, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    for round in ranges.chunks(ROUND_BLOCKS).chain([&[][..]]) {
        let write_ready = || write_base64(file, &ready, &mut rest);
        let (written, packed) = parallel::join(write_ready, || parallel::try_tasks(round, pack));
        written?;
        ready = packed?;
        sizes.extend(ready.iter().map(|block| block.len() as u64));
    }
    writeln!(file, "{}\n</DataArray>", base64(&rest))?;
    file.seek(SeekFrom::Start(table_at))?;
    file.write_all(table(&sizes).as_bytes())?;
    file.seek(SeekFrom::End(0)).map(drop)
}

fn base64(bytes: &[u8]) -> String {
    base64_simd::STANDARD.encode_to_string(bytes)
}

/// Only multiples of three bytes need no padding, so up to two wait in `rest`.
fn write_base64(file: &mut Output, blocks: &[Vec<u8>], rest: &mut Vec<u8>) -> io::Result<()> {
    for block in blocks {
        rest.extend_from_slice(block);
        let whole = rest.len() / 3 * 3;
        file.write_all(base64(&rest[..whole]).as_bytes())?;
        rest.drain(..whole);
    }
    Ok(())
}
