//! One array of a VTK XML file, encoded as its values arrive.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use isograde_core::parallel;

use super::compress;
use super::vtk_xml::{BLOCK_BYTES, block_table};

/// The table of block sizes, and then the blocks.
type Stored = (Vec<u8>, Arc<File>);

/// Bytes that are turned to text at a time: a multiple of 3 that stays in the cache.
const TEXT_BYTES: usize = 3 << 16;

/// Writes a stream of bytes, as they are or in base64, from some position in a file.
pub struct ArrayStream {
    pub file: Arc<File>,
    position: u64,
    is_base64: bool,
    /// Up to two bytes that wait for a third.
    carry: Vec<u8>,
}

/// An array of compressed blocks. Their sizes come first, so the blocks wait in a nameless file.
pub struct CompressedArray {
    payload: ArrayStream,
    pending: Vec<u8>,
    sizes: Vec<u64>,
}

pub fn stored_length(bytes: u64, is_base64: bool) -> u64 {
    if is_base64 { bytes.div_ceil(3) * 4 } else { bytes }
}

impl ArrayStream {
    pub fn new(file: Arc<File>, position: u64, is_base64: bool) -> Self {
        Self { file, position, is_base64, carry: Vec::new() }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        if !self.is_base64 {
            return self.put(bytes);
        }
        let missing = (3 - self.carry.len()) % 3;
        self.carry.extend(bytes.split_off(..missing.min(bytes.len())).unwrap_or_default());
        if self.carry.len() == 3 {
            self.flush()?;
        }
        let (whole, rest) = bytes.split_at(bytes.len() / 3 * 3);
        let mut text = Vec::new();
        for piece in whole.chunks(TEXT_BYTES) {
            text.clear();
            base64_simd::STANDARD.encode_append(piece, &mut text);
            self.put(&text)?;
        }
        self.carry.extend(rest);
        Ok(())
    }

    /// Ends a base64 stream with its padding.
    pub fn flush(&mut self) -> io::Result<()> {
        let text = base64_simd::STANDARD.encode_to_string(std::mem::take(&mut self.carry));
        self.put(text.as_bytes())
    }

    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.position))?;
        self.position += bytes.len() as u64;
        self.file.write_all(bytes)
    }
}

impl CompressedArray {
    pub fn new(folder: &Path, is_base64: bool) -> io::Result<Self> {
        let payload = ArrayStream::new(Arc::new(tempfile::tempfile_in(folder)?), 0, is_base64);
        Ok(Self { payload, pending: Vec::new(), sizes: Vec::new() })
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let missing = (BLOCK_BYTES - self.pending.len()) % BLOCK_BYTES;
        self.pending.extend(bytes.split_off(..missing.min(bytes.len())).unwrap_or_default());
        if self.pending.len() == BLOCK_BYTES {
            self.flush_pending()?;
        }
        let (blocks, rest) = bytes.as_chunks::<BLOCK_BYTES>();
        for block in parallel::try_tasks(blocks, |block| compress::zlib(block))? {
            self.add(&block)?;
        }
        self.pending.extend(rest);
        Ok(())
    }

    fn flush_pending(&mut self) -> io::Result<()> {
        let block = compress::zlib(&std::mem::take(&mut self.pending))?;
        self.add(&block)
    }

    fn add(&mut self, block: &[u8]) -> io::Result<()> {
        self.sizes.push(block.len() as u64);
        self.payload.write(block)
    }

    /// The array as it is stored, table and blocks, and its length.
    pub fn finish(mut self) -> io::Result<(Stored, u64)> {
        let last = self.pending.len();
        if last > 0 {
            self.flush_pending()?;
        }
        self.payload.flush()?;
        let mut table = block_table(&self.sizes, last);
        if self.payload.is_base64 {
            table = base64_simd::STANDARD.encode_type(table);
        }
        let length = table.len() as u64 + self.payload.position;
        self.payload.file.rewind()?;
        Ok(((table, self.payload.file), length))
    }
}
