//! VTK's XML image data: text, inline or appended, plain or zlib-compressed.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use glam::DVec3;
use ndarray::Array3;
use quick_xml::events::{BytesStart, Event};

use super::Samples;
use super::binary::NumberType;
use super::vtk_stream::{from_base64, from_zlib_blocks, header_word};
use crate::error::{Error, Result};

#[derive(Default)]
struct Attributes(HashMap<String, String>);

/// The file's structure. Its arrays stay on disk until they are asked for.
pub struct ImageFile {
    path: PathBuf,
    /// Of the file, the image and the appended data together.
    attributes: Attributes,
    pieces: usize,
    arrays: Vec<DataArray>,
    appended_at: u64,
}

struct DataArray {
    /// `PointData`, `CellData` or `FieldData`.
    section: String,
    attributes: Attributes,
    content_at: u64,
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
                "Piece" => file.pieces += 1,
                name @ ("PointData" | "CellData" | "FieldData") => section = name.to_owned(),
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

    /// A string in the field data, as isograde writes them.
    pub fn note(&self, name: &str) -> Option<String> {
        let is_wanted = |array: &&DataArray| {
            array.section == "FieldData" && array.attributes.get("Name") == name
        };
        let codes: Vec<i16> = self.ascii(self.arrays.iter().find(is_wanted)?)?;
        String::from_utf8(
            codes.into_iter().map(|code| code as u8).take_while(|byte| *byte != 0).collect(),
        )
        .ok()
    }

    fn is_big_endian(&self) -> bool {
        self.attributes.get("byte_order") == "BigEndian"
    }

    /// The plain bytes of a binary array.
    pub fn bytes(&self, name: &str) -> Result<Box<dyn Read + Send>> {
        let array = self.array(name)?;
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
            "vtkZLibDataCompressor" => Ok(Box::new(
                from_zlib_blocks(stored, word, self.is_big_endian()).map_err(|_| self.damaged())?,
            )),
            other => Err(Error::reading(
                &self.path,
                format!("it uses {other}; save it with zlib or none"),
            )),
        }
    }

    pub fn samples(&self, name: &str) -> Result<Samples> {
        let array = self.array(name)?;
        let refuse = |cause: &str| Error::reading(&self.path, cause);
        let extent = self.attributes.numbers("WholeExtent");
        let [x0, x1, y0, y1, z0, z1] = extent.ok_or_else(|| refuse("it holds no image data"))?;
        let upright = glam::DMat3::IDENTITY.to_cols_array();
        if self.attributes.numbers("Direction").is_some_and(|direction| direction != upright) {
            return Err(refuse("its grid is turned; save it upright and use `rotate`"));
        }
        if self.pieces > 1 || !matches!(array.attributes.get("NumberOfComponents"), "" | "1") {
            return Err(refuse("the array must be one piece with one component"));
        }
        let low = DVec3::new(x0, y0, z0);
        let cells = DVec3::new(x1 - x0, y1 - y0, z1 - z0);
        let (first, counts) = match array.section.as_str() {
            "CellData" => (low + cells.min(DVec3::ONE) / 2.0, cells.max(DVec3::ONE)),
            _ => (low, cells + 1.0),
        };
        super::check_sample_count(&self.path, counts.abs().max(DVec3::ONE).element_product())?;
        let shape = (counts.z as usize, counts.y as usize, counts.x as usize);
        let values =
            Array3::from_shape_vec(shape, self.values(array, shape.0 * shape.1 * shape.2)?);

        let spacing = DVec3::from(self.attributes.numbers("Spacing").unwrap_or([1.0; 3]));
        Ok(Samples {
            values: values.map_err(|_| self.damaged())?,
            first: DVec3::from(self.attributes.numbers("Origin").unwrap_or_default())
                + first * spacing,
            spacing,
            negative_inside: self.note("sign").as_deref() == Some("negative-inside"),
        })
    }

    fn values(&self, array: &DataArray, count: usize) -> Result<Vec<f32>> {
        if array.attributes.get("format") == "ascii" {
            return self.ascii(array).ok_or_else(|| self.damaged());
        }
        let number_type = NumberType::named(array.attributes.get("type"));
        let number_type =
            number_type.ok_or_else(|| Error::reading(&self.path, "the array is not numeric"))?;
        let mut bytes = Vec::new();
        let mut stream =
            self.bytes(array.attributes.get("Name"))?.take((count * number_type.size()) as u64);
        stream.read_to_end(&mut bytes).map_err(|_| self.damaged())?;
        let mut rest = &bytes[..];
        let big_endian = self.is_big_endian();
        Ok(std::iter::from_fn(|| number_type.take(&mut rest, big_endian))
            .map(|value| value as f32)
            .collect())
    }
}
