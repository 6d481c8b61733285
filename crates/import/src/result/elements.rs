//! Adds cells to a mesh by VTK's numbers for their kinds.

use std::path::Path;

use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::data::{CellKind, CellMesh};

/// Adds an element whose nodes are in VTK's order. Refuses one that is neither linear nor
/// quadratic.
pub fn add(mesh: &mut CellMesh, path: &Path, kind: CellKind, nodes: &[u32]) -> Result<()> {
    if !kind.node_counts().contains(&nodes.len()) {
        let cause = format!("it has an element of {} nodes, which is not known", nodes.len());
        return Err(Error::reading(path, cause).help("save the result on linear elements"));
    }
    mesh.add(kind, nodes.iter().copied());
    Ok(())
}

/// Adds a cell of VTK's type `code`. Linear, quadratic and Lagrange types of one shape are told
/// apart by their count of nodes. Fails for any type that is not listed here.
pub fn add_by_code(mesh: &mut CellMesh, path: &Path, code: u8, nodes: &[u32]) -> Result<()> {
    use CellKind::{Hexahedron, Quad, Tetrahedron, Triangle, Wedge};
    match (code, nodes) {
        (5 | 22 | 69, _) => add(mesh, path, Triangle, nodes),
        (9 | 23 | 28 | 70, _) => add(mesh, path, Quad, nodes),
        (10 | 24 | 71, _) => add(mesh, path, Tetrahedron, nodes),
        (29 | 72, _) if nodes.len() == 27 => {
            add(mesh, path, Hexahedron, &with_edge_nodes_in_order(mesh, nodes))
        }
        (12 | 25 | 72, _) => add(mesh, path, Hexahedron, nodes),
        (13 | 26 | 32 | 73, _) => add(mesh, path, Wedge, nodes),
        // A pixel, a voxel, and a pyramid as a hexahedron whose top has shrunk to a point.
        (8, &[a, b, c, d]) => add(mesh, path, Quad, &[a, b, d, c]),
        (11, &[a, b, c, d, e, f, g, h]) => add(mesh, path, Hexahedron, &[a, b, d, c, e, f, h, g]),
        (14, &[a, b, c, d, tip]) => add(mesh, path, Hexahedron, &[a, b, c, d, tip, tip, tip, tip]),
        _ => {
            let cause = format!("it has cells of VTK's type {code}, which is not read");
            Err(Error::reading(path, cause).help("convert them, as with ParaView's Tetrahedralize"))
        }
    }
}

/// VTK 9 swapped the last two edges of a Lagrange hexahedron, and writers do not always give the
/// version that they follow. So each of those nodes goes to the edge that it lies on.
fn with_edge_nodes_in_order(mesh: &CellMesh, nodes: &[u32]) -> Vec<u32> {
    let at = |node: usize| mesh.nodes.get(nodes[node] as usize).copied().unwrap_or_default();
    let across = at(3).midpoint(at(7)) - at(2).midpoint(at(6));
    let mut nodes = nodes.to_vec();
    if across.dot(at(19) - at(18)) < 0.0 {
        nodes.swap(18, 19);
    }
    nodes
}
