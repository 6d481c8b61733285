//! Every kind of element that another program's mesh may hold, with its name in each format.

use isograde_core::model::primitive::data::CellKind::{
    self, Hexahedron, Quad, Tetrahedron, Triangle, Wedge,
};

/// A shape with a number of nodes, which are in VTK's order. That is Abaqus's order too.
pub struct CellType {
    /// Its shape.
    pub kind: CellKind,
    /// VTK's cell type.
    pub vtk: u8,
    /// Gmsh's element type.
    pub gmsh: u8,
    /// XDMF's `TopologyType`, and its number in a mixed topology.
    pub xdmf: (&'static str, u8),
    /// For each node, its place in Gmsh's order.
    pub in_gmsh: &'static [usize],
}

const SAME: [usize; 9] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const TETRAHEDRON: [usize; 10] = [0, 1, 2, 3, 4, 5, 6, 7, 9, 8];
const WEDGE: [usize; 18] = [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16];
const HEXAHEDRON: [usize; 27] = [
    0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25,
    26,
];

const fn row(
    kind: CellKind,
    nodes: usize,
    [vtk, gmsh, mixed]: [u8; 3],
    xdmf: &'static str,
) -> CellType {
    let order: &[usize] = match kind {
        Triangle | Quad => &SAME,
        Tetrahedron => &TETRAHEDRON,
        Wedge => &WEDGE,
        Hexahedron => &HEXAHEDRON,
    };
    CellType { kind, vtk, gmsh, xdmf: (xdmf, mixed), in_gmsh: order.split_at(nodes).0 }
}

static TYPES: [CellType; 13] = [
    row(Tetrahedron, 4, [10, 4, 6], "Tetrahedron"),
    row(Tetrahedron, 10, [24, 11, 38], "Tetrahedron_10"),
    row(Hexahedron, 8, [12, 5, 9], "Hexahedron"),
    row(Hexahedron, 20, [25, 17, 48], "Hexahedron_20"),
    row(Hexahedron, 27, [29, 12, 50], "Hexahedron_27"),
    row(Wedge, 6, [13, 6, 8], "Wedge"),
    row(Wedge, 15, [26, 18, 40], "Wedge_15"),
    row(Wedge, 18, [32, 13, 41], "Wedge_18"),
    row(Triangle, 3, [5, 2, 4], "Triangle"),
    row(Triangle, 6, [22, 9, 36], "Triangle_6"),
    row(Quad, 4, [9, 3, 5], "Quadrilateral"),
    row(Quad, 8, [23, 16, 37], "Quadrilateral_8"),
    row(Quad, 9, [28, 10, 35], "Quadrilateral_9"),
];

impl CellType {
    /// The plane or the solid element with so many nodes.
    pub fn with_nodes(is_flat: bool, nodes: usize) -> Option<&'static Self> {
        TYPES.iter().find(|own| own.kind.is_flat() == is_flat && own.nodes() == nodes)
    }

    pub(super) fn of_gmsh(code: u64) -> Option<&'static Self> {
        TYPES.iter().find(|own| u64::from(own.gmsh) == code)
    }

    /// The number of its nodes.
    pub fn nodes(&self) -> usize {
        self.in_gmsh.len()
    }
}
