//! Readers that undo the encodings of a VTK XML array, a little at a time.

use std::io::{self, BufRead, ErrorKind, Read};

use crate::binary::NumberType;
use crate::pieces::Pieces;

/// Decodes several base64 streams laid end to end, each with its own padding, up to the next tag.
pub fn from_base64(mut text: impl BufRead) -> impl Read {
    let mut letters = Vec::new();
    Pieces::new(move || {
        while letters.len() < 1 << 16 {
            let available = text.fill_buf()?;
            let length = available.iter().position(|byte| *byte == b'<').unwrap_or(available.len());
            if length == 0 {
                break;
            }
            letters.extend(available[..length].iter().filter(|byte| !byte.is_ascii_whitespace()));
            text.consume(length);
        }
        let mut bytes = Vec::new();
        let (groups, rest) = letters.as_chunks::<4>();
        for stream in groups.split_inclusive(|group| group[3] == b'=') {
            let decoded = base64_simd::STANDARD.decode_append(stream.as_flattened(), &mut bytes);
            decoded.map_err(|_| ErrorKind::InvalidData)?;
        }
        letters = rest.to_vec();
        Ok(bytes)
    })
}

/// Reads one integer of an array's header, whose type `word` is the file's `header_type`.
pub fn header_word(stored: &mut impl Read, word: NumberType, big_endian: bool) -> io::Result<u64> {
    let bytes = &mut [0; 8][..word.size()];
    stored.read_exact(bytes)?;
    Ok(word.take(&mut &*bytes, big_endian).unwrap_or_default() as u64)
}

/// Undoes the compression of one block, which gives at most this many bytes.
pub type Decompress = fn(&[u8], u64) -> io::Result<Vec<u8>>;

pub fn decompressor(name: &str) -> Option<Decompress> {
    /// LZ4 cannot shrink anything further, so a damaged size takes no more memory than this allows.
    const LZ4_RATIO: usize = 256;
    /// The highest level of LZMA needs a quarter of this.
    const LZMA_MEMORY_KIB: u32 = 256 << 10;
    fn drained(source: impl Read, size: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        source.take(size).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
    Some(match name {
        "vtkZLibDataCompressor" => {
            |block, size| drained(flate2::bufread::ZlibDecoder::new(block), size)
        }
        "vtkLZMADataCompressor" => |block, size| {
            drained(lzma_rust2::XzReader::new_mem_limit(block, false, LZMA_MEMORY_KIB), size)
        },
        "vtkLZ4DataCompressor" => |block, size| {
            let size = (size as usize).min(LZ4_RATIO * block.len());
            lz4_flex::block::decompress(block, size).map_err(io::Error::other)
        },
        _ => return None,
    })
}

/// Reads the table of blocks, then decompresses them one by one.
pub fn from_blocks(
    mut stored: impl Read,
    decompress: Decompress,
    word: NumberType,
    big_endian: bool,
) -> io::Result<impl Read> {
    let mut next = || header_word(&mut stored, word, big_endian);
    let blocks = next()?;
    let block_size = next()?;
    let _last_size = next()?;
    let mut sizes = (0..blocks).map(|_| next()).collect::<io::Result<Vec<_>>>()?.into_iter();
    Ok(Pieces::new(move || {
        let Some(size) = sizes.next() else { return Ok(Vec::new()) };
        let mut compressed = Vec::new();
        stored.by_ref().take(size).read_to_end(&mut compressed)?;
        decompress(&compressed, block_size)
    }))
}
