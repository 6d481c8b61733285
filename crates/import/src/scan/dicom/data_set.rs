//! Walks a DICOM file's elements up to its pixels, as PS3.5 lays them out.
//!
//! Files are often not in the encoding that they name, and older ones name none. So each data set's
//! first element decides whether value representations (VRs) are explicit. Memory is taken as bytes
//! arrive, never for a stated length, which may be damaged.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::tags::{self, Tag};
use crate::{extension, number};

const PREAMBLE: usize = 128;
const MAGIC: &[u8] = b"DICM";
const META_GROUP: [u8; 2] = [2, 0];
const UNDEFINED: u32 = u32::MAX;
const ITEM: u32 = 0xfffe_e000;
const ITEM_END: u32 = 0xfffe_e00d;
const SEQUENCE_END: u32 = 0xfffe_e0dd;
const BIG_ENDIAN: &str = "1.2.840.10008.1.2.2";
const DEFLATED: &str = "1.2.840.10008.1.2.1.99";
/// The value representations whose length takes two bytes; any other's takes four.
const SHORT_LENGTH_VRS: &[u8] = b"AE AS AT CS DA DS DT FL FD IS LO LT PN SH SL SS ST TM UI UL US";
/// Longer values, such as overlays, are skipped. No attribute that is read is so long.
const LONGEST_VALUE: u32 = 1 << 20;
/// The deepest nesting of sequences that is accepted. Real files have fewer than ten levels.
const DEEPEST: usize = 64;

/// The attributes of a file or of a sequence's item, by tag.
#[derive(Default)]
pub struct DataSet {
    values: HashMap<u32, Vec<u8>>,
    sequences: HashMap<u32, Vec<DataSet>>,
    pub is_big_endian: bool,
}

/// An open file, positioned at the start of its pixel data.
pub struct PixelData {
    source: ElementStream,
    /// In bytes. `None` if the pixels are compressed, in fragments.
    pub length: Option<u32>,
    /// The VR is `OW`: the pixels are written as 16-bit words, whatever a pixel's size.
    pub is_in_words: bool,
}

struct ElementStream {
    bytes: Box<dyn Read>,
    position: u64,
}

#[derive(Clone, Copy, Default)]
struct Encoding {
    /// `None` until the first element has shown it.
    is_implicit: Option<bool>,
    is_big_endian: bool,
}

struct ElementHeader {
    tag: u32,
    /// The value representation, or zeros where it is implicit.
    vr: [u8; 2],
    length: u32,
}

fn damaged() -> io::Error {
    io::Error::other("it is truncated or damaged")
}

fn integer(bytes: &[u8], is_big_endian: bool) -> u32 {
    let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
    if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
}

/// The offset of the first element, and whether the magic word `DICM` precedes it.
fn start_of(file: &mut File) -> io::Result<(u64, bool)> {
    let mut start = Vec::new();
    file.take((PREAMBLE + MAGIC.len()) as u64).read_to_end(&mut start)?;
    match start[..] {
        _ if start.get(PREAMBLE..) == Some(MAGIC) => Ok((start.len() as u64, true)),
        _ if start.starts_with(MAGIC) => Ok((MAGIC.len() as u64, true)),
        // A bare data set begins with group 8, or with one of those before it.
        [0 | 2 | 8, 0, ..] | [0, 8, ..] => Ok((0, false)),
        _ => Err(io::Error::other("it does not begin as a DICOM file does")),
    }
}

/// Whether a file is named `.dcm`, has the magic word, or parses as far as pixel data. Scanners
/// often leave out the extension, and older archives the preamble too.
pub fn is_dicom(path: &Path) -> bool {
    let has_image = || open(path).is_ok_and(|(_, pixels)| pixels.is_some());
    let start = File::open(path).and_then(|mut file| start_of(&mut file));
    extension(path) == "dcm" || start.is_ok_and(|(_, is_marked)| is_marked || has_image())
}

/// Reads the attributes before the pixel data, which is `None` if the file has none.
pub fn open(path: &Path) -> io::Result<(DataSet, Option<PixelData>)> {
    let mut file = File::open(path)?;
    let (position, _) = start_of(&mut file)?;
    let from = |position: u64| -> io::Result<ElementStream> {
        let mut own = file.try_clone()?;
        own.seek(SeekFrom::Start(position))?;
        Ok(ElementStream { bytes: Box::new(BufReader::new(own)), position })
    };
    let mut set = DataSet::default();
    let (position, group) = from(position)?.meta_group(&mut set)?;
    let mut source = from(position)?;
    let syntax = set.text(tags::TRANSFER_SYNTAX);
    if syntax == DEFLATED {
        source.bytes = Box::new(flate2::read::DeflateDecoder::new(source.bytes));
    }
    let is_big_endian = syntax == BIG_ENDIAN || (syntax.is_empty() && group == [0, 8]);
    let encoding = Encoding { is_implicit: None, is_big_endian };
    let pixels = source.elements(&mut set, encoding, None, 0)?.map(|head| PixelData {
        source,
        length: Some(head.length).filter(|length| *length != UNDEFINED),
        is_in_words: &head.vr == b"OW",
    });
    Ok((set, pixels))
}

impl ElementStream {
    /// Reads `count` bytes, or fewer at the file's end.
    fn up_to(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.position += self.bytes.by_ref().take(count).read_to_end(&mut bytes)? as u64;
        Ok(bytes)
    }

    fn exactly(&mut self, count: u64) -> io::Result<Vec<u8>> {
        Some(self.up_to(count)?).filter(|bytes| bytes.len() as u64 == count).ok_or_else(damaged)
    }

    fn skip(&mut self, count: u64) -> io::Result<()> {
        self.position += count;
        let skipped = io::copy(&mut self.bytes.by_ref().take(count), &mut io::sink())?;
        if skipped == count { Ok(()) } else { Err(damaged()) }
    }

    /// Reads the file meta information (group 2) into `set`. Returns where the data set proper
    /// begins, and its first two bytes, which show the byte order if no transfer syntax is named.
    fn meta_group(&mut self, set: &mut DataSet) -> io::Result<(u64, Vec<u8>)> {
        let mut encoding = Encoding::default();
        loop {
            let (position, start) = (self.position, self.up_to(8)?);
            if !start.starts_with(&META_GROUP) {
                return Ok((position, start.into_iter().take(2).collect()));
            }
            let head = self.head(&start, &mut encoding)?;
            set.values.insert(head.tag, self.exactly(head.length.into())?);
        }
    }

    /// Parses an element's header from its first eight bytes, `start`, and reads four more if its
    /// VR has a long length. The first element of a data set settles `encoding.is_implicit`.
    fn head(&mut self, start: &[u8], encoding: &mut Encoding) -> io::Result<ElementHeader> {
        let start: &[u8; 8] = start.try_into().map_err(|_| damaged())?;
        let is_big_endian = encoding.is_big_endian;
        let integer = |bytes: &[u8]| integer(bytes, is_big_endian);
        let (tag, vr) = (integer(&start[..2]) << 16 | integer(&start[2..4]), [start[4], start[5]]);
        let has_no_vr = !vr.iter().all(u8::is_ascii_uppercase);
        let is_item_or_delimiter = matches!(tag, ITEM | ITEM_END | SEQUENCE_END);
        if is_item_or_delimiter || *encoding.is_implicit.get_or_insert(has_no_vr) || has_no_vr {
            return Ok(ElementHeader { tag, vr: [0; 2], length: integer(&start[4..]) });
        }
        let is_short = SHORT_LENGTH_VRS.split(|byte| *byte == b' ').any(|short| short == vr);
        let length = if is_short { integer(&start[6..]) } else { integer(&self.exactly(4)?) };
        Ok(ElementHeader { tag, vr, length })
    }

    fn end_after(&self, length: u32) -> Option<u64> {
        (length != UNDEFINED).then(|| self.position + u64::from(length))
    }

    /// Reads elements into `set`, up to the offset `end` or an item delimiter. The outermost set
    /// stops at its pixel data, whose header is returned.
    fn elements(
        &mut self,
        set: &mut DataSet,
        mut encoding: Encoding,
        end: Option<u64>,
        depth: usize,
    ) -> io::Result<Option<ElementHeader>> {
        set.is_big_endian = encoding.is_big_endian;
        while end.is_none_or(|end| self.position < end) {
            let start = self.up_to(8)?;
            if depth == 0 && start.is_empty() {
                break;
            }
            let head = self.head(&start, &mut encoding)?;
            let is_wanted = tags::SEQUENCES.iter().any(|own| own.0 == head.tag);
            match (head.tag, head.length) {
                (ITEM_END, _) if depth > 0 => break,
                (tag, _) if tag == tags::PIXEL_DATA.0 && depth == 0 => return Ok(Some(head)),
                // Pixel data within a sequence belongs to an icon, and is skipped.
                (tag, UNDEFINED) if tag == tags::PIXEL_DATA.0 => drop(self.fragments()?),
                (tag, length) if is_wanted || length == UNDEFINED => {
                    let items = self.items(&head, encoding, depth + 1)?;
                    set.sequences.extend(is_wanted.then_some((tag, items)));
                }
                (_, length) if length > LONGEST_VALUE => self.skip(length.into())?,
                (tag, length) => drop(set.values.insert(tag, self.exactly(length.into())?)),
            }
        }
        Ok(None)
    }

    fn items(
        &mut self,
        sequence: &ElementHeader,
        outer: Encoding,
        depth: usize,
    ) -> io::Result<Vec<DataSet>> {
        // A sequence with the VR `UN` keeps its original encoding, which is little-endian.
        let mut encoding = Encoding {
            is_implicit: outer.is_implicit.filter(|is_implicit| *is_implicit),
            is_big_endian: outer.is_big_endian && &sequence.vr != b"UN",
        };
        let (end, mut items) = (self.end_after(sequence.length), Vec::new());
        while end.is_none_or(|end| self.position < end) {
            let start = self.up_to(8)?;
            let head = self.head(&start, &mut encoding)?;
            if head.tag == SEQUENCE_END {
                break;
            }
            if head.tag != ITEM || depth > DEEPEST {
                return Err(damaged());
            }
            let mut item = DataSet::default();
            self.elements(&mut item, encoding, self.end_after(head.length), depth)?;
            items.push(item);
        }
        Ok(items)
    }

    /// Reads encapsulated pixel data. The first item returned is the basic offset table.
    fn fragments(&mut self) -> io::Result<Vec<Vec<u8>>> {
        let mut fragments = Vec::new();
        loop {
            let start = self.up_to(8)?;
            match self.head(&start, &mut Encoding::default())? {
                ElementHeader { tag: SEQUENCE_END, .. } => return Ok(fragments),
                ElementHeader { tag: ITEM, length, .. } => {
                    fragments.push(self.exactly(length.into())?)
                }
                _ => return Err(damaged()),
            }
        }
    }
}

impl PixelData {
    pub fn bytes(&mut self, count: usize) -> io::Result<Vec<u8>> {
        self.source.exactly(count as u64)
    }

    /// The compressed fragments, without the basic offset table.
    pub fn fragments(&mut self) -> io::Result<Vec<Vec<u8>>> {
        Ok(self.source.fragments()?.into_iter().skip(1).collect())
    }
}

impl DataSet {
    /// Without its padding. Empty if it is not there.
    pub fn text(&self, tag: Tag) -> String {
        let text = String::from_utf8_lossy(self.values.get(&tag.0).map_or(&[], Vec::as_slice));
        text.trim_matches(['\0', ' ']).to_owned()
    }

    /// A binary 16-bit number (`US`). `None` if it is missing or empty.
    pub fn short(&self, tag: Tag) -> Option<usize> {
        Some(integer(self.values.get(&tag.0)?.get(..2)?, self.is_big_endian) as usize)
    }

    /// Numbers that are written as text. Backslashes part them, so a comma is a decimal one.
    pub fn numbers(&self, tag: Tag) -> io::Result<Vec<f64>> {
        let text = self.text(tag);
        if text.chars().all(|c| matches!(c, '\\' | ' ')) {
            return Ok(Vec::new());
        }
        let number = |word: &str| number::finite(word.trim_matches('\0'));
        let numbers: Option<_> = text.split('\\').map(number).collect();
        numbers.ok_or_else(|| io::Error::other(format!("its {} is not a number", tag.1)))
    }

    /// Exactly `N` numbers, or `None` if the attribute is missing or blank. Any other count fails.
    pub fn array<const N: usize>(&self, tag: Tag) -> io::Result<Option<[f64; N]>> {
        let mut numbers = self.numbers(tag)?;
        if N == 1 {
            // Some writers repeat a single value.
            numbers.dedup();
        }
        let numbers = Some(numbers).filter(|numbers| !numbers.is_empty());
        numbers.map(<[f64; N]>::try_from).transpose().map_err(|all| {
            io::Error::other(format!("its {} has {} values, not {N}", tag.1, all.len()))
        })
    }

    pub fn items(&self, tag: Tag) -> &[Self] {
        self.sequences.get(&tag.0).map_or(&[], Vec::as_slice)
    }
}
