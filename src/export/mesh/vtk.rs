//! VTK's XML unstructured grids and polygon data.

use glam::DVec3;
use vtkio::model::{
    Attribute, Attributes, ByteOrder, CellType, Cells, DataSet, IOBuffer, PolyDataPiece,
    UnstructuredGridPiece, Version, VertexNumbers, Vtk,
};

use vtkio::xml::Compressor;

use super::polygons::colors;
use crate::error::Result;
use crate::export::compress;
use crate::export::staging::Destination;
use crate::mesh::Element;
use crate::mesh::fem::{self, Column, Fem};
use crate::mesh::surface::Surface;
use crate::scene::Scene;

pub fn write_volume(destination: &Destination, fem: &Fem) -> Result<()> {
    let mesh = fem.mesh;
    let cell_type = match mesh.element {
        Element::Quad4 => CellType::Quad,
        Element::Hex8 => CellType::Hexahedron,
        Element::Tet4 => CellType::Tetra,
        Element::Tet10 => CellType::QuadraticTetra,
    };
    let materials = Attribute::generic("material", 1).with_data(fem.material_ids());
    let piece = UnstructuredGridPiece {
        points: coordinates(&mesh.nodes),
        cells: Cells {
            cell_verts: numbers(&mesh.connectivity, mesh.element.nodes()),
            types: vec![cell_type; mesh.len()],
        },
        data: Attributes {
            point: fem.node_columns()?.into_iter().map(attribute).collect(),
            cell: [materials].into_iter().chain(fem.element_columns().map(attribute)).collect(),
        },
    };
    write(destination, DataSet::inline(piece))
}

pub fn write_surface(destination: &Destination, surface: &Surface, scene: &Scene) -> Result<()> {
    let polys = Some(numbers(surface.triangles.as_flattened(), 3));
    let fields: Vec<&str> = ["fractions"].into_iter().chain(scene.model.named_fields()).collect();
    let columns = fem::point_columns(scene, &fields, &surface.vertices)?;
    let color = Attribute::generic("color", 3).with_data(colors(scene, &columns).into_flattened());
    let data = Attributes {
        point: columns.into_iter().map(attribute).chain([color]).collect(),
        cell: Vec::new(),
    };
    write(
        destination,
        DataSet::inline(PolyDataPiece {
            points: coordinates(&surface.vertices),
            polys,
            data,
            ..Default::default()
        }),
    )
}

/// Points with values and no cells between them.
pub fn write_points(
    destination: &Destination,
    points: &[DVec3],
    columns: Vec<Column>,
) -> Result<()> {
    let verts = Some(numbers(&(0..points.len() as u32).collect::<Vec<_>>(), 1));
    let data = Attributes { point: columns.into_iter().map(attribute).collect(), cell: Vec::new() };
    write(
        destination,
        DataSet::inline(PolyDataPiece {
            points: coordinates(points),
            verts,
            data,
            ..Default::default()
        }),
    )
}

fn attribute((name, values): Column) -> Attribute {
    Attribute::generic(name, 1).with_data(values)
}

fn coordinates(points: &[DVec3]) -> IOBuffer {
    IOBuffer::F64(points.iter().flat_map(DVec3::to_array).collect())
}

fn numbers(connectivity: &[u32], width: usize) -> VertexNumbers {
    VertexNumbers::XML {
        connectivity: connectivity.iter().map(|node| u64::from(*node)).collect(),
        offsets: (width as u64..=connectivity.len() as u64).step_by(width).collect(),
    }
}

fn write(destination: &Destination, data: DataSet) -> Result<()> {
    let version = Version::XML { major: 1, minor: 0 };
    let title = String::new();
    let byte_order = ByteOrder::LittleEndian;
    let file = Vtk { version, title, byte_order, file_path: None, data };
    let xml = file
        .try_into_xml_format(Compressor::ZLib, compress::LEVEL.into())
        .map_err(|cause| destination.failed(cause))?;
    // vtkio's node numbers are unsigned, which meshio turns into floats. The bytes are the same
    // when signed.
    let as_signed = |text: String, name| {
        text.replace(&format!(r#""UInt64" Name="{name}""#), &format!(r#""Int64" Name="{name}""#))
    };
    destination.write(["connectivity", "offsets"].into_iter().fold(xml.to_string(), as_signed))
}
