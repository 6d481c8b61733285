//! VTK's XML unstructured grids.

use std::path::Path;

use glam::DVec3;

use super::{Choice, Found, add_cell, node_number};
use crate::error::{Error, Result};
use crate::import::vti::ImageFile;
use crate::model::primitive::data::{CellKind, CellMesh};

/// Vertices and lines, which hold no volume.
const THIN_TYPES: [u8; 7] = [0, 1, 2, 3, 4, 21, 68];

pub fn read(path: &Path, choice: Choice) -> Result<Found> {
    let file = ImageFile::open(path)?;
    if file.pieces != 1 {
        return Err(Error::reading(path, "it must be an unstructured grid of one piece"));
    }
    // Where both have an array of one name, the last is taken, and that is the nodes'.
    let arrays: Vec<_> = file.section("CellData").chain(file.section("PointData")).collect();
    let names: Vec<&str> = arrays.iter().map(|array| array.name()).collect();
    if choice.step.is_some_and(|step| step > 1) {
        return Err(Error::reading(path, "a .vtu holds one step").help("name that step's file"));
    }
    let chosen = arrays[Choice { step: None, ..choice }.among(path, &names)?];
    let is_by_cell = chosen.section == "CellData";
    let mut array = file.read(chosen)?;

    let damaged = || Error::reading(path, "its points or cells are missing or damaged");
    let of_cells = |name: &str| {
        let found = file.section("Cells").find(|array| array.name() == name);
        file.read(found.ok_or_else(damaged)?).map(|array| array.values)
    };
    let points = file.read(file.section("Points").next().ok_or_else(damaged)?)?;
    let (ends, types) = (of_cells("offsets")?, of_cells("types")?);
    let connectivity: Vec<u32> = of_cells("connectivity")?.into_iter().map(node_number).collect();
    let fits_cells = !is_by_cell || array.values.len() == types.len() * array.width;
    if points.width != 3 || ends.len() != types.len() || !fits_cells {
        return Err(damaged());
    }
    let mut mesh = CellMesh::default();
    mesh.nodes = points.values.chunks_exact(3).map(DVec3::from_slice).collect();
    let mut start = 0;
    for (end, code) in ends.iter().zip(&types) {
        let nodes = connectivity.get(start..*end as usize).ok_or_else(damaged)?;
        start = *end as usize;
        if !THIN_TYPES.contains(&(*code as u8)) {
            add(&mut mesh, path, *code as u8, nodes)?;
        }
    }
    if is_by_cell {
        let is_kept = |at: usize| !THIN_TYPES.contains(&(types[at / array.width] as u8));
        let kept = array.values.iter().enumerate().filter(|(at, _)| is_kept(*at));
        array.values = kept.map(|(_, value)| *value).collect();
    }
    Ok(Found { mesh, array, is_by_cell, doubts: Vec::new() })
}

fn add(mesh: &mut CellMesh, path: &Path, code: u8, nodes: &[u32]) -> Result<()> {
    use CellKind::{Hexahedron, Quad, Tetrahedron, Triangle, Wedge};
    match (code, nodes) {
        (5 | 22 | 69, _) => add_cell(mesh, path, Triangle, nodes),
        (9 | 23 | 70, _) => add_cell(mesh, path, Quad, nodes),
        (10 | 24 | 71, _) => add_cell(mesh, path, Tetrahedron, nodes),
        (12 | 25 | 72, _) => add_cell(mesh, path, Hexahedron, nodes),
        (13 | 26, _) => add_cell(mesh, path, Wedge, nodes),
        // A pixel, a voxel, and a pyramid as a hexahedron whose top has shrunk to a point.
        (8, &[a, b, c, d]) => add_cell(mesh, path, Quad, &[a, b, d, c]),
        (11, &[a, b, c, d, e, f, g, h]) => {
            add_cell(mesh, path, Hexahedron, &[a, b, d, c, e, f, h, g])
        }
        (14, &[a, b, c, d, tip]) => {
            add_cell(mesh, path, Hexahedron, &[a, b, c, d, tip, tip, tip, tip])
        }
        _ => Err(Error::reading(
            path,
            format!("it has cells of VTK's type {code}, which is not read"),
        )
        .help("convert them, as with ParaView's Tetrahedralize")),
    }
}
