//! The kinds of element: their nodes and their faces.

/// A kind of element, by its shape and its number of nodes. The nodes are in VTK's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Element {
    /// A linear quadrilateral.
    Quad4,
    /// A linear hexahedron.
    Hex8,
    /// A linear tetrahedron.
    Tet4,
    /// A quadratic tetrahedron.
    Tet10,
    /// A linear triangle.
    Tri3,
    /// A quadratic triangle.
    Tri6,
}

/// What each file format calls a kind of face.
pub struct FormatNames {
    /// Gmsh's element type.
    pub gmsh: u8,
    /// XDMF's `TopologyType`.
    pub xdmf: &'static str,
}

impl Element {
    /// The number of nodes, midside nodes included.
    #[doc(hidden)]
    pub fn nodes(self) -> usize {
        [4, 8, 4, 10, 3, 6][self as usize]
    }

    /// The number of corner nodes, which come before any midside nodes.
    #[doc(hidden)]
    pub fn corners(self) -> usize {
        [4, 8, 4, 4, 3, 3][self as usize]
    }

    /// Whether it has midside nodes.
    #[doc(hidden)]
    pub fn is_quadratic(self) -> bool {
        self.nodes() > self.corners()
    }

    /// Whether it is an element of a 2D mesh.
    #[doc(hidden)]
    pub fn is_flat(self) -> bool {
        matches!(self, Self::Quad4 | Self::Tri3 | Self::Tri6)
    }

    /// Whether it is a triangle or a tetrahedron.
    #[doc(hidden)]
    pub fn is_simplex(self) -> bool {
        !matches!(self, Self::Quad4 | Self::Hex8)
    }

    /// What messages call several of them, such as "linear tetrahedra".
    #[doc(hidden)]
    pub fn plural(self) -> &'static str {
        match self {
            Self::Quad4 => "quadrilaterals",
            Self::Hex8 => "hexahedra",
            Self::Tet4 => "linear tetrahedra",
            Self::Tet10 => "quadratic tetrahedra",
            Self::Tri3 => "linear triangles",
            Self::Tri6 => "quadratic triangles",
        }
    }

    /// The local node numbers of each face, in the order of Abaqus's S1, S2 and so on. Each has its
    /// corners first, anticlockwise as seen from outside. The faces of a flat element are its
    /// sides.
    #[doc(hidden)]
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Quad4 => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Hex8 => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
            Self::Tet4 => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Tet10 => &[
                &[0, 2, 1, 6, 5, 4],
                &[0, 1, 3, 4, 8, 7],
                &[1, 2, 3, 5, 9, 8],
                &[0, 3, 2, 7, 9, 6],
            ],
            Self::Tri3 => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Tri6 => &[&[0, 1, 3], &[1, 2, 4], &[2, 0, 5]],
        }
    }

    /// The number of corners of each face, which is 2 in 2D.
    #[doc(hidden)]
    pub fn face_corners(self) -> usize {
        [2, 4, 3, 3, 2, 2][self as usize]
    }

    /// The type of its faces in each file format. In 2D they are lines.
    #[doc(hidden)]
    pub fn face_names(self) -> FormatNames {
        let (gmsh, xdmf) = match self {
            Self::Quad4 | Self::Tri3 => (1, "PolyLine"),
            Self::Tri6 => (8, "Edge_3"),
            Self::Hex8 => (3, "Quadrilateral"),
            Self::Tet4 => (2, "Triangle"),
            Self::Tet10 => (9, "Triangle_6"),
        };
        FormatNames { gmsh, xdmf }
    }
}
