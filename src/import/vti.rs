//! VTK's XML image data, and the arrays of any VTK XML file: text, inline or appended, plain or compressed.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use glam::{DMat3, DVec3};
use quick_xml::events::{BytesStart, Event};

use super::binary::NumberType;
use super::component::Array;
use super::scan::{self, Scan};
use super::vtk_stream::{decompressor, from_base64, from_blocks, header_word};
use crate::error::{Error, Result};
use crate::model::primitive::Samples;

#[derive(Default)]
struct Attributes(HashMap<String, String>);

/// The file's structure. Its arrays stay on disk until they are asked for.
pub struct ImageFile {
    path: PathBuf,
    /// Of the file, the image, its piece and the appended data together.
    attributes: Attributes,
    pub pieces: usize,
    arrays: Vec<DataArray>,
    appended_at: u64,
}

pub struct DataArray {
    /// `PointData`, `CellData`, `FieldData`, `Points` or `Cells`.
    pub section: String,
    attributes: Attributes,
    content_at: u64,
}

impl DataArray {
    pub fn name(&self) -> &str {
        self.attributes.get("Name")
    }
}

impl Attributes {
    fn add(&mut self, tag: &BytesStart) {
        for attribute in tag.attributes().flatten() {
            let value = quick_xml::escape::unescape(&attribute.value).unwrap_or_default();
            self.0.insert(attribute.key.as_ref().to_owned(), value.into_owned());
        }
    }

    fn get(&self, key: &str) -> &str {
        self.0.get(key).map_or("", String::as_str)
    }

    fn numbers<const N: usize>(&self, key: &str) -> Option<[f64; N]> {
        let numbers = self.get(key).split_whitespace().map(|word| word.parse().ok());
        numbers.collect::<Option<Vec<f64>>>()?.try_into().ok()
    }
}

/// Stops before the next `<`.
fn skip_text(text: &mut impl BufRead) -> io::Result<()> {
    loop {
        let available = text.fill_buf()?;
        if available.is_empty() || available.contains(&b'<') {
            return Ok(());
        }
        let length = available.len();
        text.consume(length);
    }
}

impl ImageFile {
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |cause: io::Error| Error::reading(path, cause);
        let mut reader =
            quick_xml::Reader::from_reader(BufReader::new(File::open(path).map_err(failed)?));
        let attributes = Attributes::default();
        let mut file = Self {
            path: path.to_owned(),
            attributes,
            pieces: 0,
            arrays: Vec::new(),
            appended_at: 0,
        };
        let (mut section, mut buffer) = (String::new(), Vec::new());
        loop {
            buffer.clear();
            let tag = match reader.read_event_into(&mut buffer) {
                Ok(Event::Start(tag) | Event::Empty(tag)) => tag,
                Ok(Event::End(tag)) if tag.name().as_ref() == "VTKFile" => return Ok(file),
                Ok(Event::Eof) => {
                    return Err(Error::reading(path, "it is truncated, or not a VTK XML file"));
                }
                Ok(_) => continue,
                Err(cause) => {
                    return Err(Error::reading(path, format!("it is not valid XML: {cause}")));
                }
            };
            match tag.name().as_ref() {
                "VTKFile" | "ImageData" => file.attributes.add(&tag),
                "Piece" => {
                    file.attributes.add(&tag);
                    file.pieces += 1;
                }
                name @ ("PointData" | "CellData" | "FieldData" | "Points" | "Cells") => {
                    section = name.to_owned()
                }
                "DataArray" | "Array" => {
                    let section = section.clone();
                    let mut attributes = Attributes::default();
                    attributes.add(&tag);
                    let content_at = reader.get_mut().stream_position().map_err(failed)?;
                    file.arrays.push(DataArray { section, attributes, content_at });
                    skip_text(&mut reader.stream()).map_err(failed)?;
                }
                "AppendedData" => {
                    file.attributes.add(&tag);
                    reader.get_mut().skip_until(b'_').map_err(failed)?;
                    file.appended_at = reader.get_mut().stream_position().map_err(failed)?;
                    return Ok(file);
                }
                _ => {}
            }
        }
    }

    fn damaged(&self) -> Error {
        Error::reading(&self.path, "its data is truncated or damaged")
    }

    fn array(&self, name: &str) -> Result<&DataArray> {
        let arrays = || self.arrays.iter().filter(|array| array.section != "FieldData");
        let array = arrays().find(|array| array.attributes.get("Name") == name);
        array.ok_or_else(|| {
            Error::unknown("array", name, arrays().map(|a| a.attributes.get("Name")))
        })
    }

    fn reader_at(&self, position: u64) -> io::Result<BufReader<File>> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(position))?;
        Ok(BufReader::with_capacity(1 << 16, file))
    }

    fn ascii<T: std::str::FromStr>(&self, array: &DataArray) -> Option<Vec<T>> {
        let mut text = Vec::new();
        self.reader_at(array.content_at).ok()?.read_until(b'<', &mut text).ok()?;
        let words = str::from_utf8(&text).ok()?.trim_end_matches('<').split_whitespace();
        words.map(|word| word.parse().ok()).collect()
    }

    /// The first string of an array in the field data. It is empty if it cannot be read.
    pub fn note(&self, name: &str) -> Option<String> {
        let is_wanted = |array: &&DataArray| {
            array.section == "FieldData" && array.attributes.get("Name") == name
        };
        let array = self.arrays.iter().find(is_wanted)?;
        let bytes = if array.attributes.get("format") == "ascii" {
            self.ascii::<i16>(array).map(|codes| codes.into_iter().map(|code| code as u8).collect())
        } else {
            let mut bytes = Vec::new();
            let read = self.stream(array).ok().and_then(|mut own| own.read_to_end(&mut bytes).ok());
            read.map(|_| bytes)
        };
        let first = bytes.unwrap_or_default().into_iter().take_while(|byte| *byte != 0);
        Some(String::from_utf8(first.collect()).unwrap_or_default())
    }

    fn is_big_endian(&self) -> bool {
        self.attributes.get("byte_order") == "BigEndian"
    }

    /// The plain bytes of a binary array.
    pub fn bytes(&self, name: &str) -> Result<Box<dyn Read + Send>> {
        self.stream(self.array(name)?)
    }

    fn stream(&self, array: &DataArray) -> Result<Box<dyn Read + Send>> {
        let is_appended = array.attributes.get("format") == "appended";
        let offset: u64 = array.attributes.get("offset").trim().parse().unwrap_or(0);
        let position =
            if is_appended { self.appended_at.saturating_add(offset) } else { array.content_at };
        let file = self.reader_at(position).map_err(|_| self.damaged())?;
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
                let unknown = || Error::reading(&self.path, format!("it uses the unknown {name}"));
                let decompress = decompressor(name).ok_or_else(unknown)?;
                let blocks = from_blocks(stored, decompress, word, self.is_big_endian());
                Ok(Box::new(blocks.map_err(|_| self.damaged())?))
            }
        }
    }

    pub fn section(&self, name: &'static str) -> impl Iterator<Item = &DataArray> {
        self.arrays.iter().filter(move |array| array.section == name)
    }

    /// All of an array, in double precision.
    pub fn read(&self, array: &DataArray) -> Result<Array> {
        let keys = &array.attributes;
        let values = if keys.get("format") == "ascii" {
            self.ascii(array).ok_or_else(|| self.damaged())?
        } else {
            let stored = NumberType::named(keys.get("type"));
            let stored =
                stored.ok_or_else(|| Error::reading(&self.path, "the array is not numeric"))?;
            let mut bytes = Vec::new();
            self.stream(array)?.read_to_end(&mut bytes).map_err(|_| self.damaged())?;
            let (mut rest, is_big_endian) = (&bytes[..], self.is_big_endian());
            std::iter::from_fn(|| stored.take(&mut rest, is_big_endian)).collect()
        };
        let width = keys.get("NumberOfComponents").parse().unwrap_or(1);
        let name_of = |index| keys.0.get(&format!("ComponentName{index}")).cloned();
        let components = (0..width).map_while(name_of).collect();
        Ok(Array { name: array.name().to_owned(), values, width, components })
    }

    pub fn scan(&self, name: Option<&str>, component: Option<&str>) -> Result<Scan> {
        let arrays = self.arrays.iter().filter(|array| array.section != "FieldData");
        let names: Vec<&str> = arrays.map(|array| array.attributes.get("Name")).collect();
        let name = scan::chosen_array(name, &names);
        let array = self.array(name)?;
        let refuse = |cause: &str| Error::reading(&self.path, cause);
        // A file may hold just one piece of a larger image.
        let extent = self.attributes.numbers("Extent").or(self.attributes.numbers("WholeExtent"));
        let [x0, x1, y0, y1, z0, z1] = extent.ok_or_else(|| refuse("it holds no image data"))?;
        let is_scalar = matches!(array.attributes.get("NumberOfComponents"), "" | "1");
        if self.pieces > 1 || !(is_scalar || component.is_some()) {
            return Err(refuse("the array must be one piece with one component"));
        }
        let low = DVec3::new(x0, y0, z0);
        let cells = DVec3::new(x1 - x0, y1 - y0, z1 - z0);
        let (first, counts) = match array.section.as_str() {
            "CellData" => (low + cells.min(DVec3::ONE) / 2.0, cells.max(DVec3::ONE)),
            _ => (low, cells + 1.0),
        };
        let counts = scan::counts(&self.path, &counts.to_array())?;
        let samples = match component {
            Some(_) => Samples::F64(self.read(array)?.scalars(component)?),
            None => self.samples(array, counts.product())?,
        };
        let mut scan = Scan::new(samples, counts);

        // VTK writes the matrix row by row.
        let rows = self.placement("Direction", DMat3::IDENTITY.to_cols_array())?;
        let spacing = DVec3::from(self.placement("Spacing", [1.0; 3])?);
        let steps = DMat3::from_cols_array(&rows).transpose() * DMat3::from_diagonal(spacing);
        scan.set_steps([steps.x_axis, steps.y_axis, steps.z_axis]);
        scan.first = DVec3::from(self.placement("Origin", [0.0; 3])?) + steps * first;
        scan.is_negative_inside =
            scan::is_negative_inside(&self.path, self.note("sign").as_deref())?;
        scan.array = Some(name.to_owned());
        Ok(scan)
    }

    fn placement<const N: usize>(&self, key: &str, default: [f64; N]) -> Result<[f64; N]> {
        let numbers = if self.attributes.get(key).is_empty() {
            Some(default)
        } else {
            self.attributes.numbers(key)
        };
        numbers.ok_or_else(|| Error::reading(&self.path, format!("its {key} is not {N} numbers")))
    }

    fn samples(&self, array: &DataArray, count: usize) -> Result<Samples> {
        if array.attributes.get("format") == "ascii" {
            return self.ascii(array).map(Samples::F64).ok_or_else(|| self.damaged());
        }
        let stored = NumberType::named(array.attributes.get("type"));
        let stored =
            stored.ok_or_else(|| Error::reading(&self.path, "the array is not numeric"))?;
        let failed = |cause| Error::reading(&self.path, cause);
        let mut samples = scan::empty_samples(stored, count).map_err(failed)?;
        scan::append(&mut samples, &mut self.stream(array)?, stored, count, self.is_big_endian())
            .map_err(failed)?;
        Ok(samples)
    }
}
