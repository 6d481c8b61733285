//! Long runs of text lines, formatted in parallel.

use std::io::{self, Write};

use glam::DVec3;
use isograde_core::parallel;

pub use super::digits::number;
use super::digits::push_number;

const BATCH_LINES: usize = 1 << 13;
/// The slots in a buffer's cache of formatted numbers.
const CACHE_SLOTS: usize = 1 << 11;

/// The text of one batch of lines.
pub struct LineBuffer {
    bytes: Vec<u8>,
    /// A direct-mapped cache. Meshes on a grid repeat few numbers, and formatting is the slow part.
    cache: Vec<CachedNumber>,
}

/// A number's bits, and its text in a row of fixed length, which is the quickest to copy.
#[derive(Clone, Copy, Default)]
struct CachedNumber {
    bits: u64,
    length: u8,
    text: [u8; 23],
}

impl LineBuffer {
    pub fn push(&mut self, text: &str) -> &mut Self {
        self.bytes.extend_from_slice(text.as_bytes());
        self
    }

    pub fn integer(&mut self, value: impl itoa::Integer) -> &mut Self {
        self.push(itoa::Buffer::new().format(value))
    }

    /// Each of `indices` counted from 1, after a `separator`.
    pub fn ordinals(&mut self, separator: u8, indices: impl IntoIterator<Item = u32>) -> &mut Self {
        for index in indices {
            self.bytes.push(separator);
            self.integer(index + 1);
        }
        self
    }

    pub fn number(&mut self, value: f64) -> &mut Self {
        let hash =
            value.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_SLOTS.ilog2());
        let (known, start) = (&mut self.cache[hash as usize], self.bytes.len());
        if known.bits == value.to_bits() && known.length > 0 {
            self.bytes.extend_from_slice(&known.text);
            self.bytes.truncate(start + usize::from(known.length));
            return self;
        }
        push_number(&mut self.bytes, value);
        let text = &self.bytes[start..];
        known.text[..text.len()].copy_from_slice(text);
        (known.bits, known.length) = (value.to_bits(), text.len() as u8);
        self
    }

    pub fn point(&mut self, point: DVec3, separator: &str) -> &mut Self {
        self.number(point.x).push(separator).number(point.y).push(separator).number(point.z)
    }
}

/// Writes `count` lines, each of which `line` appends by its index, without the newline. While one
/// round of batches is written, the next is formatted.
pub fn write_lines(
    file: &mut (dyn Write + Send),
    count: usize,
    line: impl Fn(&mut LineBuffer, usize) + Sync,
) -> io::Result<()> {
    write_batches(file, count, &line)
}

fn write_batches(
    file: &mut (dyn Write + Send),
    count: usize,
    line: &(dyn Fn(&mut LineBuffer, usize) + Sync),
) -> io::Result<()> {
    let batches = count.div_ceil(BATCH_LINES).clamp(1, 4 * rayon::current_num_threads());
    let new_text =
        |_| LineBuffer { bytes: Vec::new(), cache: vec![Default::default(); CACHE_SLOTS] };
    let [mut ready, mut next]: [Vec<LineBuffer>; 2] =
        [(); 2].map(|()| (0..batches).map(new_text).collect());
    for first in (0..count + batches * BATCH_LINES).step_by(batches * BATCH_LINES) {
        let format = |(batch, text): (usize, &mut LineBuffer)| {
            text.bytes.clear();
            for index in (first + batch * BATCH_LINES..count).take(BATCH_LINES) {
                line(text, index);
                text.bytes.push(b'\n');
            }
        };
        let write_ready = || ready.iter().try_for_each(|text| file.write_all(&text.bytes));
        parallel::join(write_ready, || parallel::tasks(next.iter_mut().enumerate(), format)).0?;
        isograde_core::run::checkpoint().map_err(io::Error::other)?;
        std::mem::swap(&mut ready, &mut next);
    }
    Ok(())
}
