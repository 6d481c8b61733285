//! VTK's XML image data, streamed.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use isograde_core::error::{Error, Result};
use isograde_core::parallel;
use isograde_core::staging::{Destination, close};
use isograde_sample::{ArrayInfo, Block, ValueType};
use quick_xml::escape::escape;

use super::grids::{GridFormat, GridWriter};
use super::header::{Encoding, GridHeader, GridSink};
use super::vti_array::{ArrayStream, CompressedArray, stored_length};
use super::{spaced, vtk_xml};

pub const FORMAT: GridFormat = GridFormat {
    extensions: &["vti"],
    is_compressible: true,
    cell_data_caveat: None,
    prepare: |_, _, _, _| Ok(()),
    writer: GridWriter::Dense(Vti::create),
};

const CLOSING_TAG: &str = "</VTKFile>\n";

pub struct Vti {
    destination: Destination,
    header: GridHeader,
    arrays: VtiArrays,
}

enum VtiArrays {
    /// Their lengths are known, so each goes straight to its place.
    Plain(Vec<ArrayStream>),
    Compressed(Vec<CompressedArray>),
}

impl Vti {
    pub fn create(destination: Destination, header: &GridHeader) -> Result<Box<dyn GridSink>> {
        let arrays = if header.is_compressed() {
            let compressed = header
                .description
                .arrays
                .iter()
                .map(|_| CompressedArray::new(destination.folder(), is_base64(header)));
            compressed.collect::<io::Result<_>>().map(VtiArrays::Compressed)
        } else {
            lay_out(&destination, header).map(VtiArrays::Plain)
        };
        let arrays = arrays.map_err(|cause| destination.failed(cause))?;
        Ok(Box::new(Self { destination, header: header.clone(), arrays }))
    }
}

impl GridSink for Vti {
    fn write(&mut self, block: &Block) -> Result<()> {
        let written = match &mut self.arrays {
            VtiArrays::Plain(arrays) => {
                arrays.iter_mut().zip(0..).try_for_each(|(array, i)| array.write(block.values(i)))
            }
            VtiArrays::Compressed(arrays) => {
                parallel::try_tasks(arrays.iter_mut().enumerate(), |(i, array)| {
                    array.write(block.values(i))
                })
                .map(drop)
            }
        };
        written.map_err(|cause| self.destination.failed(cause))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        let finished = match self.arrays {
            VtiArrays::Plain(arrays) => finish_plain(arrays),
            VtiArrays::Compressed(arrays) => assemble(&self.destination, &self.header, arrays),
        };
        finished.map_err(|cause| self.destination.failed(cause))
    }
}

/// Fails unless the file ends with its closing tag. Raw data hides the XML's end from a parser, so
/// a file that was cut short would otherwise pass.
pub fn require_whole(path: &Path) -> Result<()> {
    let ending = || {
        let mut file = File::open(path)?;
        let mut bytes = [0; CLOSING_TAG.len()];
        file.seek(SeekFrom::End(-(CLOSING_TAG.len() as i64)))?;
        file.read_exact(&mut bytes).map(|()| bytes)
    };
    match ending() {
        Ok(bytes) if bytes == CLOSING_TAG.as_bytes() => Ok(()),
        _ => {
            Err(Error::reading(path, "it has been cut short")
                .help("run `build` again for this part"))
        }
    }
}

/// The arrays share one file, which the last of them closes.
fn finish_plain(arrays: Vec<ArrayStream>) -> io::Result<()> {
    arrays.into_iter().try_for_each(|mut array| {
        array.flush()?;
        Arc::into_inner(array.file).map_or(Ok(()), close)
    })
}

fn is_base64(header: &GridHeader) -> bool {
    header.options.encoding == Encoding::Base64
}

/// Writes the XML, and leaves a gap for each array.
fn lay_out(destination: &Destination, header: &GridHeader) -> io::Result<Vec<ArrayStream>> {
    let arrays = header.description.arrays.iter();
    let sizes: Vec<u64> =
        arrays.map(|array| (header.region.voxels() * array.value_type.bytes()) as u64).collect();
    let lengths: Vec<u64> =
        sizes.iter().map(|size| stored_length(8 + size, is_base64(header))).collect();
    let mut file = Arc::new(File::create(&destination.temporary)?);
    let mut payloads = Vec::new();
    for (index, text) in texts_between_arrays(header, &lengths).iter().enumerate() {
        file.write_all(text.as_bytes())?;
        if let Some(size) = sizes.get(index) {
            let start = file.stream_position()?;
            let mut payload = ArrayStream::new(Arc::clone(&file), start, is_base64(header));
            payload.write(&size.to_ne_bytes())?;
            payloads.push(payload);
            file.seek(SeekFrom::Start(start + lengths[index]))?;
        }
    }
    Ok(payloads)
}

/// Writes the XML, and copies each compressed array into its place.
fn assemble(
    destination: &Destination,
    header: &GridHeader,
    compressed: Vec<CompressedArray>,
) -> io::Result<()> {
    let (arrays, lengths): (Vec<_>, Vec<_>) =
        compressed.into_iter().map(CompressedArray::finish).collect::<io::Result<_>>()?;
    let mut file = File::create(&destination.temporary)?;
    let mut arrays = arrays.into_iter();
    for text in texts_between_arrays(header, &lengths) {
        file.write_all(text.as_bytes())?;
        if let Some((table, blocks)) = arrays.next() {
            file.write_all(&table)?;
            io::copy(&mut &*blocks, &mut file)?;
        }
    }
    close(file)
}

/// The XML before, between and after arrays of these stored lengths.
fn texts_between_arrays(header: &GridHeader, lengths: &[u64]) -> Vec<String> {
    let opening = vtk_xml::opening("ImageData", header.is_compressed());
    let extent = spaced(header.vtk_extent(&header.region));
    let section = section(header);
    let mut text = format!(
        r#"{opening}
<ImageData WholeExtent="{extent}" {}>
{}<Piece Extent="{extent}">
<{section}{}>
"#,
        placement(header),
        field_data(header),
        active_scalars(header),
    );
    let closing = format!("</{section}>\n</Piece>\n</ImageData>\n");
    let (mut texts, mut offset) = (Vec::new(), 0);
    for (array, length) in header.description.arrays.iter().zip(lengths) {
        let attributes = array_attributes(array);
        if is_base64(header) {
            texts.push(format!("{text}<DataArray {attributes} format=\"binary\">\n"));
            text = "\n</DataArray>\n".to_owned();
        } else {
            text += &format!("<DataArray {attributes} format=\"appended\" offset=\"{offset}\"/>\n");
            offset += length;
        }
    }
    if is_base64(header) {
        texts.push(format!("{text}{closing}{CLOSING_TAG}"));
    } else {
        texts.push(format!("{text}{closing}<AppendedData encoding=\"raw\">\n_"));
        texts.resize(lengths.len(), String::new());
        texts.push(format!("\n</AppendedData>\n{CLOSING_TAG}"));
    }
    texts
}

pub fn section(header: &GridHeader) -> &'static str {
    if header.has_cells() { "CellData" } else { "PointData" }
}

pub fn placement(header: &GridHeader) -> String {
    format!(
        r#"Origin="{}" Spacing="{}""#,
        spaced(header.vtk_point([0; 3])),
        spaced(header.description.spacing)
    )
}

/// The array that ParaView's filters pick first.
pub fn active_scalars(header: &GridHeader) -> String {
    let first = header.description.arrays.iter().find(|array| array.value_type.components() == 1);
    first.map(|array| format!(r#" Scalars="{}""#, escape(&array.name))).unwrap_or_default()
}

pub fn array_attributes(array: &ArrayInfo) -> String {
    let type_name = match array.value_type {
        ValueType::F32 | ValueType::Vector => "Float32",
        ValueType::U8 | ValueType::Rgba => "UInt8",
        ValueType::U16 => "UInt16",
    };
    let name = escape(&array.name);
    let components = array.value_type.components();
    format!(r#"type="{type_name}" Name="{name}" NumberOfComponents="{components}""#)
}

/// The grid's metadata as `FieldData`. VTK writes a string as the codes of its bytes, ended by a
/// zero.
fn field_data(header: &GridHeader) -> String {
    let about = &header.description;
    let notes = [
        ("units", std::slice::from_ref(&about.units)),
        ("sign", std::slice::from_ref(&about.sign)),
        ("materials", &about.materials[..]),
        ("shard", header.shard.as_slice()),
    ];
    let mut text = "<FieldData>\n".to_owned();
    for (name, strings) in notes.into_iter().filter(|(_, strings)| !strings.is_empty()) {
        let codes = spaced(
            strings.iter().flat_map(|string| string.bytes().chain([0])).map(u8::cast_signed),
        );
        let attributes =
            format!(r#"type="String" Name="{name}" NumberOfTuples="{}""#, strings.len());
        text += &format!("<Array {attributes} format=\"ascii\">\n{codes}\n</Array>\n");
    }
    text + "</FieldData>\n"
}
