//! Reads raw samples straight into their list, so that a scan is never held twice.

use std::io::{self, ErrorKind, Read};

use isograde_core::model::primitive::{Samples, with_values};

use crate::binary::NumberType;

/// Memory is touched this many samples at a time, so a short file fails before it takes much.
const CHUNK: usize = 1 << 18;

/// An empty list with room for `count` samples. Integers of 64 bits are held as floats. Fails if
/// the memory cannot be reserved.
pub fn empty_samples(number_type: NumberType, count: usize) -> io::Result<Samples> {
    let mut samples = match number_type {
        NumberType::Unsigned(1) => Samples::U8(Vec::new()),
        NumberType::Signed(1) => Samples::I8(Vec::new()),
        NumberType::Unsigned(2) => Samples::U16(Vec::new()),
        NumberType::Signed(2) => Samples::I16(Vec::new()),
        NumberType::Unsigned(4) => Samples::U32(Vec::new()),
        NumberType::Signed(4) => Samples::I32(Vec::new()),
        NumberType::Float(4) => Samples::F32(Vec::new()),
        _ => Samples::F64(Vec::new()),
    };
    reserve(&mut samples, count)?;
    Ok(samples)
}

pub fn reserve(samples: &mut Samples, more: usize) -> io::Result<()> {
    let reserved = with_values!(samples, values => values.try_reserve_exact(more));
    reserved.map_err(|_| io::Error::other("its samples do not fit in memory"))
}

/// Reads `count` numbers onto the end of a list that was made for their type.
pub fn append(
    samples: &mut Samples,
    source: &mut dyn Read,
    number_type: NumberType,
    count: usize,
    is_big_endian: bool,
) -> io::Result<()> {
    let end = samples.count() + count;
    while samples.count() < end {
        let start = samples.count();
        let bytes: &mut [u8] = with_values!(&mut *samples, values => {
            values.resize(end.min(start + CHUNK), Default::default());
            bytemuck::cast_slice_mut(&mut values[start..])
        });
        source.read_exact(bytes).map_err(explained)?;
        let numbers = bytes.chunks_exact_mut(number_type.size());
        if matches!(number_type, NumberType::Signed(8) | NumberType::Unsigned(8)) {
            for number in numbers {
                let value = number_type.take(&mut &*number, is_big_endian).unwrap_or_default();
                number.copy_from_slice(&value.to_ne_bytes());
            }
        } else if is_big_endian != cfg!(target_endian = "big") {
            numbers.for_each(<[u8]>::reverse);
        }
    }
    Ok(())
}

/// Reads `count` numbers, which must be all that the source holds.
pub fn read_all(
    source: &mut dyn Read,
    number_type: NumberType,
    count: usize,
    is_big_endian: bool,
) -> io::Result<Samples> {
    /// Some writers end the data with a line break.
    const SPARE_BYTES: u64 = 2;
    let mut samples = empty_samples(number_type, count)?;
    append(&mut samples, source, number_type, count, is_big_endian)?;
    // Reading to the end also makes a decompressor test its checksum.
    if io::copy(&mut source.take(SPARE_BYTES + 1), &mut io::sink()).map_err(explained)?
        > SPARE_BYTES
    {
        return Err(io::Error::other("it holds more samples than its header says"));
    }
    Ok(samples)
}

/// Rewords a failure to read as truncation or damage.
pub fn explained(cause: io::Error) -> io::Error {
    match cause.kind() {
        ErrorKind::UnexpectedEof => io::Error::other("its data is truncated"),
        _ => io::Error::other(format!("its data is damaged: {cause}")),
    }
}

/// One byte for each pixel of rows that pack several into a byte, highest bits first.
pub fn unpacked(bytes: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let pixel = |row: &[u8], at: usize| row[at / 8] >> (8 - bits - at % 8) & ((1 << bits) - 1);
    let rows = bytes.chunks_exact((width * bits).div_ceil(8));
    rows.flat_map(|row| (0..width).map(move |x| pixel(row, x * bits))).collect()
}
