//! The Polygon File Format, in text and both byte orders.

use std::path::Path;
use std::str::SplitAsciiWhitespace;

use glam::DVec3;
use isograde_core::error::{Error, Result};

use super::binary::NumberType;
use super::{MeshFile, text, words};

struct Element<'a> {
    name: &'a str,
    count: usize,
    properties: Vec<Property<'a>>,
}

struct Property<'a> {
    name: &'a str,
    /// The type of a list's length. `None` for a property that is one number.
    length: Option<NumberType>,
    value: NumberType,
}

/// The numbers after the header that are still to be read.
enum ValueStream<'a> {
    Text(SplitAsciiWhitespace<'a>),
    Binary { bytes: &'a [u8], big_endian: bool },
}

pub fn parse(path: &Path, mut bytes: Vec<u8>) -> Result<MeshFile> {
    const END: &[u8] = b"\nend_header";
    if !bytes.starts_with(b"ply\n") && !bytes.starts_with(b"ply\r\n") && !bytes.starts_with(b"ply ")
    {
        bytes = text::decode(path, bytes)?.content.into_bytes();
    }
    let Some(end) = bytes.windows(END.len()).position(|window| window == END) else {
        return Err(Error::reading(path, "it has no `end_header`, so it is truncated or not PLY"));
    };
    let end = end + END.len();
    let line_end = bytes[end..].iter().position(|byte| *byte == b'\n');
    let (header, rest) = bytes.split_at(line_end.map_or(bytes.len(), |offset| end + offset + 1));
    let source = words::source(path, header.to_vec())?;

    let mut elements: Vec<Element> = Vec::new();
    let mut body =
        ValueStream::Text(str::from_utf8(rest).unwrap_or_default().split_ascii_whitespace());
    for line in words::lines(&source) {
        let words: Vec<&str> = line.words.clone().collect();
        let unreadable = || line.error("this line of the header is not valid PLY");
        let number_type = |name| NumberType::named(name).ok_or_else(unreadable);
        match (&words[..], elements.last_mut()) {
            (["format", format, ..], _) if format.starts_with("binary") => {
                body = ValueStream::Binary { bytes: rest, big_endian: format.contains("big") };
            }
            (["element", name, count], _) => {
                let count = count.parse().map_err(|_| unreadable())?;
                elements.push(Element { name, count, properties: Vec::new() });
            }
            (["property", "list", length, value, name], Some(element)) => {
                let length = Some(number_type(length)?);
                let value = number_type(value)?;
                element.properties.push(Property { name, length, value });
            }
            (["property", value, name], Some(element)) => {
                element.properties.push(Property {
                    name,
                    length: None,
                    value: number_type(value)?,
                });
            }
            (["element" | "property", ..], _) => return Err(unreadable()),
            _ => {}
        }
    }
    read_body(&elements, &mut body).map_err(|cause| Error::reading(path, cause))
}

fn read_body(
    elements: &[Element],
    body: &mut ValueStream,
) -> std::result::Result<MeshFile, String> {
    let mut file = MeshFile::default();
    let mut faces = Vec::new();
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        let position = element.columns(["x", "y", "z"]);
        let normal = element.columns(["nx", "ny", "nz"]);
        let corner_list = element.corner_list()?;
        let mut row = vec![0.0; element.properties.len()];
        for _ in 0..element.count {
            for (property, value) in element.properties.iter().zip(&mut row) {
                *value = body.next(property.length.unwrap_or(property.value))?;
                if property.length.is_some() {
                    let list = body.indices(*value as usize, property.value)?;
                    match (element.name, corner_list == Some(property.name)) {
                        ("tristrips", true) => faces.extend(strip_triangles(&list)),
                        // Scanners leave faces of one or two corners.
                        (_, true) if list.len() > 2 => faces.push(list),
                        _ => {}
                    }
                }
            }
            if element.name == "vertex" {
                let vector = |columns: [usize; 3]| DVec3::from(columns.map(|column| row[column]));
                file.soup.vertices.push(vector(position.ok_or("its vertices lack x, y or z")?));
                file.normals.extend(normal.map(vector));
            }
        }
    }
    for face in faces {
        file.add_face(&face)?;
    }
    Ok(file)
}

/// An index of −1 ends a strip. Every other triangle of a strip runs the other way.
fn strip_triangles(list: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    let strips = list.split(|index| *index == usize::MAX || *index == u32::MAX as usize);
    let triples = strips.flat_map(|strip| strip.windows(3).enumerate());
    triples.map(|(index, triple)| vec![triple[index % 2], triple[1 - index % 2], triple[2]])
}

impl Element<'_> {
    /// The name of the list of corners, if this element holds faces.
    fn corner_list(&self) -> std::result::Result<Option<&str>, String> {
        if !matches!(self.name, "face" | "tristrips") || self.count == 0 {
            return Ok(None);
        }
        let lists = self.properties.iter().filter(|property| property.length.is_some());
        let mut names = lists.map(|list| list.name);
        let name = names.find(|name| name.starts_with("vert") || name.starts_with("ind"));
        name.map(Some).ok_or_else(|| "its faces have no list `vertex_indices`".to_owned())
    }

    fn columns(&self, names: [&str; 3]) -> Option<[usize; 3]> {
        let [x, y, z] = names.map(|name| self.properties.iter().position(|p| p.name == name));
        Some([x?, y?, z?])
    }
}

impl ValueStream<'_> {
    fn next(&mut self, number_type: NumberType) -> std::result::Result<f64, String> {
        const TRUNCATED: &str = "it holds less than its header says, so it has been truncated";
        match self {
            Self::Text(words) => {
                let word = words.next().ok_or(TRUNCATED)?;
                word.replace(',', ".").parse().map_err(|_| format!("`{word}` is not a number"))
            }
            Self::Binary { bytes, big_endian } => {
                Ok(number_type.take(bytes, *big_endian).ok_or(TRUNCATED)?)
            }
        }
    }

    /// Reads a list of `count` indices. A negative one wraps round to beyond any vertex.
    fn indices(&mut self, count: usize, of: NumberType) -> std::result::Result<Vec<usize>, String> {
        (0..count).map(|_| Ok(self.next(of)? as isize as usize)).collect()
    }
}
