//! What VTK's XML formats share: their opening, and inline arrays of compressed blocks.

use std::borrow::Cow;
use std::io::{self, Write};

use bytemuck::Pod;
use quick_xml::escape::escape;

use super::compress;
use crate::{parallel, run};

pub const BYTE_ORDER: &str = if cfg!(target_endian = "big") { "BigEndian" } else { "LittleEndian" };
/// VTK compresses in blocks of one size.
pub const BLOCK_BYTES: usize = 1 << 18;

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

/// Up to and including the `VTKFile` tag.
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
    file: &mut dyn Write,
    name: &str,
    components: usize,
    values: &[T],
) -> io::Result<()> {
    let bytes: &[u8] = bytemuck::cast_slice(values);
    write_blocks(file, (T::NAME, name, components), bytes.len(), &|range| bytes[range].into())
}

/// An array that is never held whole.
pub fn write_computed_array<T: Number>(
    file: &mut dyn Write,
    name: &str,
    count: usize,
    value: &(impl Fn(usize) -> T + Sync),
) -> io::Result<()> {
    let size = size_of::<T>();
    write_blocks(file, (T::NAME, name, 1), count * size, &|bytes| {
        let values: Vec<T> = (bytes.start / size..bytes.end / size).map(value).collect();
        bytemuck::cast_slice(&values).to_vec().into()
    })
}

type Bytes<'a> = dyn Fn(std::ops::Range<usize>) -> Cow<'a, [u8]> + Sync + 'a;

fn write_blocks<'a>(
    file: &mut dyn Write,
    (type_name, name, components): (&str, &str, usize),
    length: usize,
    bytes: &Bytes<'a>,
) -> io::Result<()> {
    let blocks = parallel::try_tasks(parallel::ranges(length, BLOCK_BYTES), |range| {
        run::checkpoint().map_err(io::Error::other)?;
        compress::zlib(&bytes(range))
    })?;
    let sizes: Vec<u64> = blocks.iter().map(|block| block.len() as u64).collect();
    let name = escape(name);
    write!(file, r#"<DataArray type="{type_name}" Name="{name}""#)?;
    if components > 1 {
        write!(file, r#" NumberOfComponents="{components}""#)?;
    }
    writeln!(file, r#" format="binary">"#)?;
    for part in [block_table(&sizes, length % BLOCK_BYTES), blocks.concat()] {
        // Pieces of a multiple of three bytes need no padding between them.
        for piece in part.chunks(3 << 16) {
            file.write_all(base64_simd::STANDARD.encode_to_string(piece).as_bytes())?;
        }
    }
    writeln!(file, "\n</DataArray>")
}
