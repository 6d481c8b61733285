//! VTK's XML unstructured grids and polygon data, written one array at a time.

use std::io::{self, Write};

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::staging::Destination;
use isograde_mesh::surface::SurfaceMesh;
use isograde_mesh::values::{Column, point_columns};
use isograde_scene::Scene;

use super::polygons::colors;
use super::{Contents, SurfaceFormat, SurfaceWriter, VolumeFormat};
use crate::vtk_xml::{self, Output, write_array, write_computed_array, write_tensors};

pub(crate) const VTU: VolumeFormat =
    VolumeFormat::new("vtu", |file, contents, _| write_volume(&file.main, contents).map(|()| None));
pub(crate) const VTP: SurfaceFormat = SurfaceFormat {
    extension: "vtp",
    writer: SurfaceWriter::WithFields(|file, surface, scene, _| {
        write_surface(file, surface, scene)
    }),
};

fn write_volume(destination: &Destination, contents: Contents) -> Result<()> {
    let (fem, mesh, node_columns) = (contents.fem, &contents.fem.mesh, contents.node_columns()?);
    let counts = format!(r#"NumberOfCells="{}""#, mesh.element_count());
    write_piece(destination, "UnstructuredGrid", &mesh.nodes, &counts, &|file| {
        writeln!(file, "<Cells>")?;
        write_array::<i32>(file, "connectivity", 1, bytemuck::cast_slice(&mesh.connectivity))?;
        write_computed_array(file, "offsets", mesh.element_count(), &|cell| match &mesh.mixed {
            Some(mixed) => mixed.starts[cell + 1] as i32,
            None => ((cell + 1) * mesh.element.nodes()) as i32,
        })?;
        write_computed_array(file, "types", mesh.element_count(), &|cell| {
            mesh.cell_type(cell).vtk
        })?;
        writeln!(file, "</Cells>\n<PointData>")?;
        contents.results.iter().try_for_each(|own| match own.components {
            6 => write_tensors(file, &own.name, own.values.as_chunks().0),
            components => write_array(file, &own.name, components, &own.values),
        })?;
        write_columns(file, &node_columns)?;
        writeln!(file, "</PointData>\n<CellData>")?;
        write_array(file, "material", 1, &fem.material_ids())?;
        fem.element_columns().try_for_each(|column| write_columns(file, &[column]))?;
        fem.axis_columns().try_for_each(|(name, values)| write_array(file, &name, 3, &values))?;
        writeln!(file, "</CellData>")
    })
}

fn write_surface(destination: &Destination, surface: &SurfaceMesh, scene: &Scene) -> Result<()> {
    let fields: Vec<&str> = ["fractions"].into_iter().chain(scene.model.named_fields()).collect();
    let columns = point_columns(scene, &fields, &surface.vertices)?;
    let counts = format!(r#"NumberOfPolys="{}""#, surface.triangles.len());
    write_piece(destination, "PolyData", &surface.vertices, &counts, &|file| {
        writeln!(file, "<Polys>")?;
        write_cells(file, surface.triangles.as_flattened(), 3)?;
        writeln!(file, "</Polys>\n<PointData>")?;
        write_columns(file, &columns)?;
        write_array(file, "color", 3, colors(scene, &columns).as_flattened())?;
        writeln!(file, "</PointData>")
    })
}

/// Writes a `.vtp` of separate points. Each of `columns` has a value for each point.
pub fn write_points(
    destination: &Destination,
    points: &[DVec3],
    columns: Vec<Column>,
) -> Result<()> {
    let counts = format!(r#"NumberOfVerts="{}""#, points.len());
    write_piece(destination, "PolyData", points, &counts, &|file| {
        writeln!(file, "<Verts>")?;
        write_cells(file, &(0..points.len() as u32).collect::<Vec<_>>(), 1)?;
        writeln!(file, "</Verts>\n<PointData>")?;
        write_columns(file, &columns)?;
        writeln!(file, "</PointData>")
    })
}

/// `counts` are the piece's attributes besides its number of points.
fn write_piece(
    destination: &Destination,
    kind: &str,
    points: &[DVec3],
    counts: &str,
    rest: &dyn Fn(&mut Output) -> io::Result<()>,
) -> Result<()> {
    destination.write_with(|file| {
        writeln!(file, "{}\n<{kind}>", vtk_xml::opening(kind, true))?;
        writeln!(file, "<Piece NumberOfPoints=\"{}\" {counts}>\n<Points>", points.len())?;
        write_array::<f64>(file, "Points", 3, bytemuck::cast_slice(points))?;
        writeln!(file, "</Points>")?;
        rest(file)?;
        writeln!(file, "</Piece>\n</{kind}>\n</VTKFile>")
    })
}

/// Node numbers are signed, since meshio turns unsigned ones into floats. The limit on elements
/// keeps them within 32 bits.
fn write_cells(file: &mut Output, connectivity: &[u32], width: usize) -> io::Result<()> {
    write_array::<i32>(file, "connectivity", 1, bytemuck::cast_slice(connectivity))?;
    let end = |cell: usize| ((cell + 1) * width) as i32;
    write_computed_array(file, "offsets", connectivity.len() / width, &end)
}

fn write_columns(file: &mut Output, columns: &[Column]) -> io::Result<()> {
    columns.iter().try_for_each(|(name, values)| write_array(file, name, 1, values))
}
