//! Indexes a VTK XML file by its tags, and passes over what its arrays hold.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek};

use quick_xml::events::{BytesStart, Event};

use super::file::{Attributes, DataArray, Storage, VtkFile};

const SECTIONS: [&str; 10] = [
    "PointData",
    "CellData",
    "FieldData",
    "Points",
    "Coordinates",
    "Cells",
    "Verts",
    "Lines",
    "Polys",
    "Strips",
];

pub fn index(source: BufReader<File>, file: &mut VtkFile) -> io::Result<()> {
    let mut reader = quick_xml::Reader::from_reader(source);
    let (mut section, mut buffer) = (String::new(), Vec::new());
    loop {
        buffer.clear();
        let tag = match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => tag,
            Ok(Event::End(tag)) if tag.name().as_ref() == "VTKFile" => return Ok(()),
            Ok(Event::Eof) => {
                return Err(io::Error::other("it is truncated, or not a VTK XML file"));
            }
            Ok(_) => continue,
            Err(cause) => return Err(io::Error::other(format!("it is not valid XML: {cause}"))),
        };
        match tag.name().as_ref() {
            "VTKFile" | "ImageData" => file.attributes.0.extend(attributes(&tag)?.0),
            "Piece" | "DataSet" => file.pieces.push(attributes(&tag)?),
            name if SECTIONS.contains(&name) => section = name.to_owned(),
            "DataArray" | "Array" => {
                let attributes = attributes(&tag)?;
                // As in VTK, an array is text unless it says otherwise.
                let storage = match attributes.get("format") {
                    "appended" => Storage::Appended,
                    "binary" => Storage::Inline,
                    "" if !attributes.get("offset").is_empty() => Storage::Appended,
                    _ => Storage::Text,
                };
                let (section, piece) = (section.clone(), file.pieces.len().saturating_sub(1));
                let content_at = reader.get_mut().stream_position()?;
                file.arrays.push(DataArray { section, piece, attributes, content_at, storage });
                skip_text(&mut reader.stream())?;
            }
            "AppendedData" => {
                file.attributes.0.extend(attributes(&tag)?.0);
                reader.get_mut().skip_until(b'_')?;
                file.appended_at = reader.get_mut().stream_position()?;
                return Ok(());
            }
            _ => {}
        }
    }
}

/// A tag's attributes. All but `Name` are trimmed, since Fortran writers pad their numbers.
fn attributes(tag: &BytesStart) -> io::Result<Attributes> {
    let mut all = Attributes::default();
    for attribute in tag.attributes().with_checks(false) {
        let attribute = match attribute {
            Ok(attribute) => attribute,
            // VTK does not escape an array's name, and that must not spoil the other arrays.
            Err(_) if tag.name().as_ref().ends_with("Array") => continue,
            Err(cause) => return Err(io::Error::other(format!("it is not valid XML: {cause}"))),
        };
        let value = quick_xml::escape::unescape(&attribute.value).unwrap_or_default();
        let key: &str = attribute.key.as_ref();
        all.set(key, if key == "Name" { &value } else { value.trim() });
    }
    Ok(all)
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
