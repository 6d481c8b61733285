//! VTK's legacy format, which is big-endian whatever the machine.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use isograde_core::error::Result;
use isograde_core::staging::{Destination, close};
use isograde_sample::{Block, ValueType};

use super::grids::{GridFormat, GridWriter};
use super::header::{GridHeader, GridSink};
use super::spaced;

pub const FORMAT: GridFormat = GridFormat {
    extensions: &["vtk"],
    is_compressible: false,
    cell_data_caveat: None,
    prepare: |_, _, _, _| Ok(()),
    writer: GridWriter::Dense(LegacyVtk::create),
};

pub struct LegacyVtk {
    destination: Destination,
    file: File,
    /// Each array's type, and where its next value goes.
    arrays: Vec<(ValueType, u64)>,
}

impl LegacyVtk {
    pub fn create(destination: Destination, header: &GridHeader) -> Result<Box<dyn GridSink>> {
        let mut file =
            File::create(&destination.temporary).map_err(|cause| destination.failed(cause))?;
        let arrays = lay_out(&mut file, header).map_err(|cause| destination.failed(cause))?;
        Ok(Box::new(Self { destination, file, arrays }))
    }

    fn append(&mut self, block: &Block) -> io::Result<()> {
        for (index, (value_type, position)) in self.arrays.iter_mut().enumerate() {
            self.file.seek(SeekFrom::Start(*position))?;
            for piece in block.values::<u8>(index).chunks(1 << 18) {
                self.file.write_all(&big_endian(piece, value_type.component_bytes()))?;
                *position += piece.len() as u64;
            }
        }
        Ok(())
    }
}

impl GridSink for LegacyVtk {
    fn write(&mut self, block: &Block) -> Result<()> {
        self.append(block).map_err(|cause| self.destination.failed(cause))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        close(self.file).map_err(|cause| self.destination.failed(cause))
    }
}

/// Writes the file's text with a gap for each array, and returns where the gaps begin. A first
/// array of float scalars is the active one. The others are a FIELD, since readers skip further
/// SCALARS.
fn lay_out(file: &mut File, header: &GridHeader) -> io::Result<Vec<(ValueType, u64)>> {
    let about = &header.description;
    let count = header.region.voxels();
    let mut text = format!(
        "# vtk DataFile Version 3.0\nisograde; lengths in {}; distance is {}\nBINARY\n\
         DATASET STRUCTURED_POINTS\nDIMENSIONS {}\nORIGIN {}\nSPACING {}\n{}_DATA {count}\n",
        about.units,
        about.sign,
        spaced(header.vtk_dimensions(&header.region)),
        spaced(header.vtk_point(header.region.start)),
        spaced(about.spacing),
        if header.has_cells() { "CELL" } else { "POINT" },
    );
    let active = usize::from(about.arrays[0].value_type == ValueType::F32);
    let mut positions = Vec::new();
    for (index, array) in about.arrays.iter().enumerate() {
        let name = encoded_name(&array.name);
        let components = array.value_type.components();
        let type_name = match array.value_type.component_bytes() {
            1 => "unsigned_char",
            2 => "unsigned_short",
            _ => "float",
        };
        if index == active {
            text += &format!("FIELD FieldData {}\n", about.arrays.len() - active);
        }
        if index < active {
            text += &format!("SCALARS {name} {type_name} 1\nLOOKUP_TABLE default\n");
        } else {
            text += &format!("{name} {components} {count} {type_name}\n");
        }
        file.write_all(text.as_bytes())?;
        positions.push((array.value_type, file.stream_position()?));
        file.seek_relative((count * array.value_type.bytes()) as i64)?;
        text = "\n".to_owned();
    }
    file.write_all(text.as_bytes())?;
    Ok(positions)
}

/// A name is one word, with other bytes as `%XX`.
fn encoded_name(name: &str) -> String {
    let encode = |byte: u8| match byte {
        b'!'..=b'~' if byte != b'%' && byte != b'"' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(encode).collect()
}

fn big_endian(bytes: &[u8], size: usize) -> Vec<u8> {
    match size {
        4 => bytes
            .as_chunks()
            .0
            .iter()
            .flat_map(|word| u32::from_ne_bytes(*word).to_be_bytes())
            .collect(),
        2 => bytes
            .as_chunks()
            .0
            .iter()
            .flat_map(|word| u16::from_ne_bytes(*word).to_be_bytes())
            .collect(),
        _ => bytes.to_vec(),
    }
}
