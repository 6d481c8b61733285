//! The index of a VTK file, in the terms of its XML formats. Arrays stay on disk until they are
//! asked for: as text, inline or appended, plain or compressed.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::Samples;

use super::stream::{decompressor, from_base64, from_blocks, header_word};
use super::{legacy, xml};
use crate::binary::NumberType;
use crate::component::Array;
use crate::space::Space;
use crate::{extension, number, scan};

/// The attributes of an XML element, or their equivalents in a legacy file.
#[derive(Default)]
pub struct Attributes(pub(super) HashMap<String, String>);

/// The index of an XML or legacy VTK file: its attributes, and where each array lies.
#[derive(Default)]
pub struct VtkFile {
    /// The file is opened again from here whenever an array is read.
    pub path: PathBuf,
    /// Those of the elements `VTKFile`, `ImageData` and `AppendedData`, merged.
    pub attributes: Attributes,
    /// The attributes of each piece. In a collection or a parallel file, these name other files.
    pub pieces: Vec<Attributes>,
    pub(super) arrays: Vec<DataArray>,
    /// A legacy file's string arrays and the marks in its title, which are read while indexing.
    pub(super) notes: HashMap<String, String>,
    /// The byte of the file from which appended arrays' offsets count.
    pub(super) appended_at: u64,
}

/// An array's entry in the index. [`VtkFile::read`] fetches its values.
pub struct DataArray {
    /// The tag that holds it, such as `PointData` or `Cells`.
    pub section: String,
    /// Its piece's index in [`VtkFile::pieces`].
    pub piece: usize,
    pub(super) attributes: Attributes,
    pub(super) content_at: u64,
    pub(super) storage: Storage,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Storage {
    /// Numbers as text, up to the next tag.
    Text,
    /// Base64 within the array's own element.
    Inline,
    /// Raw or base64, at the array's `offset` in the appended data.
    Appended,
    /// This many numbers as text.
    LegacyText(usize),
    /// This many bytes of big-endian numbers.
    LegacyBytes(u64),
    /// This many numbers from 0 to 1 as text, which stand for bytes from 0 to 255.
    LegacyColors(usize),
}

impl Attributes {
    /// Empty if it is not there.
    pub fn get(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    pub(super) fn set(&mut self, key: &str, value: impl ToString) {
        self.0.insert(key.to_owned(), value.to_string());
    }

    /// `None` unless the attribute is exactly `N` finite numbers.
    pub fn numbers<const N: usize>(&self, key: &str) -> Option<[f64; N]> {
        let numbers = self.get(key).split_whitespace().map(number::finite);
        numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()
    }
}

impl DataArray {
    /// Its attribute `Name`. Empty if it has none, as is usual for points.
    pub fn name(&self) -> &str {
        self.attributes.get("Name")
    }

    /// Whether it is cell data, with an item for each cell rather than for each point.
    pub fn is_by_cell(&self) -> bool {
        self.section == "CellData"
    }

    /// The number of components in an item, or 0 if the file's count is no number.
    pub(super) fn width(&self) -> usize {
        match self.attributes.get("NumberOfComponents") {
            "" => 1,
            count => count.parse().unwrap_or(0),
        }
    }

    fn is_text(&self) -> bool {
        matches!(self.storage, Storage::Text | Storage::LegacyText(_) | Storage::LegacyColors(_))
    }
}

impl VtkFile {
    /// Indexes a file without decoding its arrays. A `.vtk` is taken as legacy, and any other as
    /// XML.
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |cause| Error::reading(path, cause);
        let source = BufReader::new(File::open(path).map_err(failed)?);
        let mut file = Self { path: path.to_owned(), ..Self::default() };
        let index = if extension(path) == "vtk" { legacy::index } else { xml::index };
        index(source, &mut file).map_err(failed)?;
        Ok(file)
    }

    /// Such as `ImageData`, `PUnstructuredGrid` or `Collection`.
    pub fn kind(&self) -> &str {
        self.attributes.get("type")
    }

    /// An error that names this file.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::reading(&self.path, cause)
    }

    /// The error for an array that cannot be decoded.
    pub fn damaged(&self) -> Error {
        self.error("its data is truncated or damaged")
    }

    /// Whether it holds its arrays at several times.
    pub fn has_times(&self) -> bool {
        self.arrays.iter().any(|array| !matches!(array.attributes.get("TimeStep"), "" | "0"))
    }

    /// The arrays on cells, and then those on points.
    pub fn fields(&self) -> impl Iterator<Item = &DataArray> {
        let of = |name: &'static str| self.arrays.iter().filter(move |own| own.section == name);
        of("CellData").chain(of("PointData"))
    }

    pub(super) fn section(&self, piece: usize, name: &str) -> impl Iterator<Item = &DataArray> {
        self.arrays.iter().filter(move |array| array.section == name && array.piece == piece)
    }

    /// The cell or point data of this name. If both have one, it is the first in the file.
    pub(super) fn field(&self, name: &str) -> Result<&DataArray> {
        let named = self.fields().filter(|array| array.name() == name);
        let array =
            named.min_by_key(|own| self.arrays.iter().position(|other| std::ptr::eq(*own, other)));
        array.ok_or_else(|| Error::unknown("array", name, self.fields().map(DataArray::name)))
    }

    /// The first string of the field data called `name`. `None` if there is no such array, and
    /// empty if it cannot be read.
    pub fn note(&self, name: &str) -> Option<String> {
        if let Some(note) = self.notes.get(name) {
            return Some(note.clone());
        }
        let is_wanted = |array: &&DataArray| array.section == "FieldData" && array.name() == name;
        let array = self.arrays.iter().find(is_wanted)?;
        let bytes = if array.is_text() {
            self.text(array).map(|codes| codes.into_iter().map(|code| code as i16 as u8).collect())
        } else {
            let mut bytes = Vec::new();
            let read = self.stream(array).ok().and_then(|mut own| own.read_to_end(&mut bytes).ok());
            read.map(|_| bytes)
        };
        let first = bytes.unwrap_or_default().into_iter().take_while(|byte| *byte != 0);
        Some(String::from_utf8(first.collect()).unwrap_or_default())
    }

    /// The patient coordinate system that 3D Slicer records as `SPACE`, if there is one.
    pub fn space(&self) -> Option<Space> {
        Space::named(&self.note("SPACE")?)
    }

    /// Streams a binary cell or point array, decoded and decompressed, in the file's byte order.
    pub fn bytes(&self, name: &str) -> Result<Box<dyn Read + Send>> {
        self.stream(self.field(name)?)
    }

    /// All of an array, in double precision.
    pub fn read(&self, array: &DataArray) -> Result<Array> {
        let values = if array.is_text() {
            self.text(array).ok_or_else(|| self.damaged())?
        } else {
            let (stored, mut bytes) = (self.number_type(array)?, Vec::new());
            self.stream(array)?.read_to_end(&mut bytes).map_err(|_| self.damaged())?;
            let (mut rest, is_big_endian) = (&bytes[..], self.is_big_endian());
            std::iter::from_fn(|| stored.take(&mut rest, is_big_endian)).collect()
        };
        let name_of = |index| array.attributes.0.get(&format!("ComponentName{index}")).cloned();
        let components = (0..array.width()).map_while(name_of).collect();
        Ok(Array::new(array.name(), values, array.width(), components))
    }

    /// An array's `count` values in the type that they are stored in. Text gives double precision,
    /// and its count is not checked.
    pub(super) fn samples(&self, array: &DataArray, count: usize) -> Result<Samples> {
        if array.is_text() {
            return self.text(array).map(Samples::F64).ok_or_else(|| self.damaged());
        }
        let (stored, mut source) = (self.number_type(array)?, self.stream(array)?);
        scan::read_all(&mut source, stored, count, self.is_big_endian())
            .map_err(|cause| self.error(cause))
    }

    fn number_type(&self, array: &DataArray) -> Result<NumberType> {
        let stored = NumberType::named(array.attributes.get("type"));
        stored.ok_or_else(|| self.error("the array is not numeric"))
    }

    fn is_big_endian(&self) -> bool {
        self.attributes.get("byte_order").eq_ignore_ascii_case("BigEndian")
    }

    fn reader_at(&self, position: u64) -> io::Result<BufReader<File>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(position))?;
        Ok(BufReader::with_capacity(1 << 16, file))
    }

    fn text(&self, array: &DataArray) -> Option<Vec<f64>> {
        let (mut source, mut text) = (self.reader_at(array.content_at).ok()?, Vec::new());
        let value = |word: &str| Some(number::parse(word)?.0);
        let mut next = || {
            legacy::read_word(&mut source, &mut text).ok()?;
            value(str::from_utf8(&text).ok()?)
        };
        match array.storage {
            Storage::LegacyText(count) => (0..count).map(|_| next()).collect(),
            Storage::LegacyColors(count) => {
                (0..count).map(|_| Some((255.0 * next()?).round())).collect()
            }
            _ => {
                source.read_until(b'<', &mut text).ok()?;
                let words = str::from_utf8(&text).ok()?.trim_end_matches('<').split_whitespace();
                words.map(value).collect()
            }
        }
    }

    fn stream(&self, array: &DataArray) -> Result<Box<dyn Read + Send>> {
        let is_appended = array.storage == Storage::Appended;
        let position = if is_appended {
            let offset = array.attributes.get("offset").parse().map_err(|_| self.damaged())?;
            self.appended_at.saturating_add(offset)
        } else {
            array.content_at
        };
        let file = self.reader_at(position).map_err(|_| self.damaged())?;
        if let Storage::LegacyBytes(size) = array.storage {
            return Ok(Box::new(file.take(size)));
        }
        let is_raw = is_appended && self.attributes.get("encoding") == "raw";
        let mut stored: Box<dyn Read + Send> =
            if is_raw { Box::new(file) } else { Box::new(from_base64(file)) };

        let word = NumberType::named(self.attributes.get("header_type"))
            .unwrap_or(NumberType::Unsigned(4));
        match self.attributes.get("compressor") {
            "" => {
                let size = header_word(&mut stored, word, self.is_big_endian())
                    .map_err(|_| self.damaged())?;
                Ok(Box::new(stored.take(size)))
            }
            name => {
                let unknown = || self.error(format!("it uses the unknown {name}"));
                let decompress = decompressor(name).ok_or_else(unknown)?;
                let blocks = from_blocks(stored, decompress, word, self.is_big_endian());
                Ok(Box::new(blocks.map_err(|_| self.damaged())?))
            }
        }
    }
}
