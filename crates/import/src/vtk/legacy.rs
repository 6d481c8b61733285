//! Indexes a legacy `.vtk`, text or binary, under the names that the XML formats use.
//!
//! The whole file must be understood: an array behind an unknown keyword would otherwise be missed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::file::{Attributes, DataArray, Storage, VtkFile};
use crate::binary::NumberType;
use crate::space::Space;

/// The most bytes that are read as one word or line. VTK's own reader stops at 256.
const LONGEST_LINE: u64 = 4096;

struct LegacyIndexer<'a> {
    source: BufReader<File>,
    size: u64,
    is_binary: bool,
    file: &'a mut VtkFile,
    /// Where the attributes that follow belong, and how many items each has.
    section: &'static str,
    items: usize,
}

fn truncated() -> io::Error {
    io::Error::other("its data is truncated or damaged")
}

/// The next run of bytes that are no white space. It is empty at the end.
pub fn read_word(source: &mut impl BufRead, word: &mut Vec<u8>) -> io::Result<()> {
    word.clear();
    loop {
        let available = source.fill_buf()?;
        let is_space = |byte: &&u8| byte.is_ascii_whitespace();
        let start = if word.is_empty() { available.iter().take_while(is_space).count() } else { 0 };
        let end = start + available[start..].iter().take_while(|byte| !is_space(byte)).count();
        word.extend_from_slice(&available[start..end]);
        let is_whole = end < available.len() || available.is_empty();
        source.consume(end);
        if is_whole || word.len() as u64 > LONGEST_LINE {
            return Ok(());
        }
    }
}

/// Names have `%20` for a space, and so on.
fn decoded(name: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), name.as_bytes());
    while let Some((&first, after)) = rest.split_first() {
        let digits = after.get(..2).filter(|_| first == b'%');
        let escaped = digits.and_then(|own| u8::from_str_radix(str::from_utf8(own).ok()?, 16).ok());
        bytes.push(escaped.unwrap_or(first));
        rest = &after[if escaped.is_some() { 2 } else { 0 }..];
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// Respells a legacy type's name for [`NumberType::named`].
fn plain_type(name: &str) -> String {
    let name = name.to_lowercase().replace("unsigned_", "u").replace("signed_", "");
    name.replace("vtkidtype", "int").replace("vtktype", "").replace("long", "int64")
}

pub fn index(source: BufReader<File>, file: &mut VtkFile) -> io::Result<()> {
    let mut parser = LegacyIndexer::new(source, file)?;
    loop {
        match parser.word()?.to_uppercase().as_str() {
            "" => return Ok(()),
            keyword => parser.entry(keyword)?,
        }
    }
}

/// Reads only as far as the kind of its data set.
pub fn index_head(source: BufReader<File>, file: &mut VtkFile) -> io::Result<()> {
    LegacyIndexer::new(source, file).map(drop)
}

impl<'a> LegacyIndexer<'a> {
    fn new(source: BufReader<File>, file: &'a mut VtkFile) -> io::Result<Self> {
        let size = source.get_ref().metadata()?.len();
        let mut own = Self { source, size, is_binary: false, file, section: "FieldData", items: 0 };
        if !own.line()?.to_lowercase().contains("vtk datafile") {
            return Err(io::Error::other("it does not begin as a legacy VTK file does"));
        }
        let title = own.line()?;
        if let Some(space) = Space::marked_in(title.as_bytes()) {
            own.file.notes.insert("SPACE".to_owned(), space.label().to_owned());
        }
        if let Some((_, sign)) = title.split_once("; distance is ") {
            own.file.notes.insert("sign".to_owned(), sign.to_owned());
        }
        own.is_binary = own.word()?.eq_ignore_ascii_case("BINARY");
        let name = format!("{} {}", own.word()?, own.word()?).to_uppercase();
        let kind = match name.strip_prefix("DATASET ").unwrap_or_default() {
            "STRUCTURED_POINTS" => "ImageData",
            "RECTILINEAR_GRID" => "RectilinearGrid",
            "STRUCTURED_GRID" => "StructuredGrid",
            "UNSTRUCTURED_GRID" => "UnstructuredGrid",
            "POLYDATA" => "PolyData",
            _ => return Err(io::Error::other(format!("`{name:.40}` is no data set that is read"))),
        };
        own.file.attributes.set("type", kind);
        own.file.attributes.set("byte_order", "BigEndian");
        own.file.pieces.push(Attributes::default());
        Ok(own)
    }

    fn word(&mut self) -> io::Result<String> {
        let mut word = Vec::new();
        read_word(&mut self.source, &mut word)?;
        Ok(String::from_utf8_lossy(&word).into_owned())
    }

    /// The rest of the current line, trimmed.
    fn line(&mut self) -> io::Result<String> {
        let mut line = Vec::new();
        self.source.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line)?;
        Ok(String::from_utf8_lossy(&line).trim().to_owned())
    }

    /// VTK holds a count in 32 bits.
    fn count(&mut self) -> io::Result<usize> {
        let count: usize = self.word()?.parse().map_err(|_| truncated())?;
        Some(count).filter(|count| *count <= i32::MAX as usize).ok_or_else(truncated)
    }

    /// Takes the next word if it is this one.
    fn takes(&mut self, keyword: &str) -> io::Result<bool> {
        let position = self.source.stream_position()?;
        let is_there = self.word()?.eq_ignore_ascii_case(keyword);
        if !is_there {
            self.source.seek(SeekFrom::Start(position))?;
        }
        Ok(is_there)
    }

    fn entry(&mut self, keyword: &str) -> io::Result<()> {
        match keyword {
            "DIMENSIONS" => {
                let [x, y, z] = [self.count()?, self.count()?, self.count()?].map(|n| n as i64 - 1);
                self.file.pieces[0].set("Extent", format!("0 {x} 0 {y} 0 {z}"));
            }
            "ORIGIN" | "SPACING" | "ASPECT_RATIO" | "DIRECTION" | "EXTENT" => {
                self.numbers(keyword)?
            }
            "POINTS" => self.listed("Points", "", 3)?,
            "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES" => {
                self.listed("Coordinates", &keyword[..1], 1)?;
            }
            "CELLS" => self.cells("Cells")?,
            "VERTICES" => self.cells("Verts")?,
            "LINES" => self.cells("Lines")?,
            "POLYGONS" => self.cells("Polys")?,
            "TRIANGLE_STRIPS" => self.cells("Strips")?,
            "CELL_TYPES" => {
                let count = self.count()?;
                self.array("Cells", "types", "int", count, 1)?;
            }
            "POINT_DATA" => (self.section, self.items) = ("PointData", self.count()?),
            "CELL_DATA" => (self.section, self.items) = ("CellData", self.count()?),
            "FIELD" => self.field()?,
            _ => self.attribute(keyword)?,
        }
        Ok(())
    }

    fn numbers(&mut self, keyword: &str) -> io::Result<()> {
        let (key, count) = match keyword {
            "ORIGIN" => ("Origin", 3),
            "DIRECTION" => ("Direction", 9),
            "EXTENT" => ("WholeExtent", 6),
            _ => ("Spacing", 3),
        };
        let words: Vec<String> = (0..count).map(|_| self.word()).collect::<io::Result<_>>()?;
        self.file.attributes.set(key, words.join(" "));
        Ok(())
    }

    /// Indexes an array that follows its count of items and its type.
    fn listed(&mut self, section: &str, name: &str, width: usize) -> io::Result<()> {
        let (items, stored) = (self.count()?, self.word()?);
        self.array(section, name, &stored, items, width)
    }

    /// Indexes a section of cells. From version 5 it has offsets and connectivity; before that,
    /// each cell's nodes follow their count.
    fn cells(&mut self, section: &str) -> io::Result<()> {
        let (starts, size) = (self.count()?, self.count()?);
        if !self.takes("OFFSETS")? {
            return self.array(section, "counted", "int", size, 1);
        }
        let stored = self.word()?;
        self.array(section, "starts", &stored, starts, 1)?;
        if !self.takes("CONNECTIVITY")? {
            return Err(truncated());
        }
        let stored = self.word()?;
        self.array(section, "connectivity", &stored, size, 1)
    }

    fn field(&mut self) -> io::Result<()> {
        self.word()?;
        for _ in 0..self.count()? {
            let name = self.word()?;
            if name != "NULL_ARRAY" {
                let width = self.count()?;
                self.listed(self.section, &decoded(&name), width)?;
            }
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &str) -> io::Result<()> {
        let (section, name, items) = (self.section, decoded(&self.word()?), self.items);
        let width = match keyword {
            "SCALARS" => return self.scalars(&name),
            "COLOR_SCALARS" => {
                let width = self.count()?;
                return self.array(section, &name, "color", items, width);
            }
            "LOOKUP_TABLE" => {
                let colors = self.count()?;
                return self.array("Table", &name, "color", colors, 4);
            }
            "TEXTURE_COORDINATES" => self.count()?,
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => 1,
            "VECTORS" | "NORMALS" => 3,
            "TENSORS6" => 6,
            "TENSORS" => 9,
            _ => {
                let cause =
                    format!("it has {keyword:.20?} where a keyword belongs; are its counts right?");
                return Err(io::Error::other(cause));
            }
        };
        if keyword == "NORMALS" {
            self.file.attributes.set("Normals", &name);
        }
        let stored = self.word()?;
        self.array(section, &name, &stored, items, width)
    }

    /// Indexes `SCALARS`, whose count of components and `LOOKUP_TABLE` line are both optional.
    fn scalars(&mut self, name: &str) -> io::Result<()> {
        let (stored, mut width) = (self.word()?, 1);
        let position = self.source.stream_position()?;
        if let Ok(given) = self.line()?.parse::<u16>() {
            width = given.into();
            self.source.seek_relative(-1)?;
        } else {
            self.source.seek(SeekFrom::Start(position))?;
        }
        if self.takes("LOOKUP_TABLE")? {
            self.word()?;
        }
        self.array(self.section, name, &stored, self.items, width)
    }

    /// Notes where the values lie, and passes over them.
    fn array(
        &mut self,
        section: &str,
        name: &str,
        stored: &str,
        items: usize,
        width: usize,
    ) -> io::Result<()> {
        let (count, is_color) = (items.saturating_mul(width), stored == "color");
        let stored = plain_type(if is_color { "uchar" } else { stored });
        if self.is_binary || stored.ends_with("string") {
            self.line()?;
        }
        let mut attributes = Attributes::default();
        if stored.ends_with("string") {
            for _ in 0..count {
                let text = self.string()?;
                self.file.notes.entry(name.to_owned()).or_insert(text);
            }
            return self.metadata(width, &mut attributes);
        }
        let content_at = self.source.stream_position()?;
        let storage = match self.is_binary {
            true => Storage::LegacyBytes(self.skip_bytes(&stored, count)?),
            false if is_color => Storage::LegacyColors(self.skip_words(count)?),
            false => Storage::LegacyText(self.skip_words(count)?),
        };
        attributes.set("Name", name);
        attributes.set("type", stored);
        attributes.set("NumberOfComponents", width);
        self.metadata(width, &mut attributes)?;
        let section = section.to_owned();
        self.file.arrays.push(DataArray { section, piece: 0, attributes, content_at, storage });
        Ok(())
    }

    fn skip_words(&mut self, count: usize) -> io::Result<usize> {
        let mut word = Vec::new();
        for _ in 0..count {
            read_word(&mut self.source, &mut word)?;
            if word.is_empty() {
                return Err(truncated());
            }
        }
        Ok(count)
    }

    fn skip_bytes(&mut self, stored: &str, count: usize) -> io::Result<u64> {
        let size = match NumberType::named(stored) {
            Some(number) => count.saturating_mul(number.size()),
            None if stored == "bit" => count.div_ceil(8),
            None => return Err(io::Error::other(format!("`{stored:.20}` is no number type"))),
        } as u64;
        if size > self.size.saturating_sub(self.source.stream_position()?) {
            return Err(truncated());
        }
        self.source.seek_relative(size as i64).map(|()| size)
    }

    /// Reads one string. In a binary file it follows its length, whose first two bits say whether
    /// that takes 8, 4, 2 or 1 bytes.
    fn string(&mut self) -> io::Result<String> {
        let first = *self.source.fill_buf()?.first().ok_or_else(truncated)?;
        if !self.is_binary {
            return Ok(decoded(&self.line()?));
        }
        let head = &mut [0; 8][..8 >> (first >> 6)];
        self.source.read_exact(head)?;
        head[0] &= 0x3f;
        let length = head.iter().fold(0, |length, byte| length << 8 | u64::from(*byte));
        let mut bytes = Vec::new();
        self.source.by_ref().take(length).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// Reads the `METADATA` block that may follow an array, for its components' names.
    fn metadata(&mut self, width: usize, attributes: &mut Attributes) -> io::Result<()> {
        if !self.takes("METADATA")? {
            return Ok(());
        }
        self.line()?;
        loop {
            match self.line()?.as_str() {
                "" => return Ok(()),
                "COMPONENT_NAMES" => {
                    for index in 0..width.min(u16::MAX.into()) {
                        attributes.set(&format!("ComponentName{index}"), decoded(&self.line()?));
                    }
                }
                _ => {}
            }
        }
    }
}
