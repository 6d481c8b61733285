//! The polygons of a VTK file, as a mesh; or its points alone.

use std::path::Path;

use glam::DVec3;
use isograde_core::error::Result;

use super::VtkFile;
use super::cells::{Cells, PIXEL, POLYGON, QUAD, STRIP, TRIANGLE, WITHOUT_AREA};
use crate::{MeshFile, check_vertices};

/// Triangulates the polygons of all pieces. Vertices and lines are skipped, and any other cell is
/// an error. Normals are kept only if every point has one.
pub fn read(path: &Path) -> Result<MeshFile> {
    let file = VtkFile::open(path)?;
    let mut mesh = MeshFile { space: file.space(), ..MeshFile::default() };
    for piece in 0..file.pieces.len() {
        let (cells, first) = (Cells::read(&file, piece)?, mesh.soup.vertices.len() as u32);
        for (code, nodes) in cells.iter().filter(|(code, _)| !WITHOUT_AREA.contains(code)) {
            let triangles = match (code, nodes) {
                (TRIANGLE | STRIP | POLYGON | QUAD, _) => cells.triangles(code, nodes),
                (PIXEL, _) => cells.triangles(STRIP, nodes),
                _ => {
                    let cause = format!("it has cells of VTK's type {code}, which are no polygons");
                    return Err(file
                        .error(cause)
                        .help("save its surface, as with ParaView's Extract Surface"));
                }
            };
            mesh.soup.triangles.extend(triangles.iter().map(|own| own.map(|node| first + node)));
        }
        mesh.soup.vertices.extend(cells.points);
        let names = ["Normals", file.attributes.get("Normals")];
        let mut arrays = file.section(piece, "PointData").filter(|array| array.width() == 3);
        if let Some(normals) = arrays.find(|array| names.contains(&array.name())) {
            mesh.normals.extend(file.read(normals)?.values.chunks_exact(3).map(DVec3::from_slice));
        }
    }
    if mesh.normals.len() != mesh.soup.vertices.len() {
        mesh.normals.clear();
    }
    check_vertices(path, &mesh.soup)?;
    Ok(mesh)
}
