//! The shape functions of finite elements, with their nodes in VTK's order.

use glam::DVec3;

use crate::math::{Real, V3};

/// Those of the largest element.
pub const MOST_NODES: usize = 27;

/// An element's shape. Its count of nodes says whether it is linear or quadratic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CellKind {
    /// A plane element with three corners.
    Triangle,
    /// A plane element with four corners.
    Quad,
    /// A solid element with four corners.
    Tetrahedron,
    /// A triangular prism, with six corners.
    Wedge,
    /// A brick, with eight corners.
    Hexahedron,
}

const SIMPLEX_EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
#[rustfmt::skip]
const CUBE_NODES: [[i8; 3]; MOST_NODES] = [
    [-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1],
    [-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1],
    [0, -1, -1], [1, 0, -1], [0, 1, -1], [-1, 0, -1],
    [0, -1, 1], [1, 0, 1], [0, 1, 1], [-1, 0, 1],
    [-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0],
    [-1, 0, 0], [1, 0, 0], [0, -1, 0], [0, 1, 0], [0, 0, -1], [0, 0, 1], [0, 0, 0],
];

impl CellKind {
    /// The nodes of the linear element, of the quadratic one, and of that with nodes within its
    /// quadrilaterals too.
    pub fn node_counts(self) -> &'static [usize] {
        match self {
            Self::Triangle => &[3, 6],
            Self::Quad => &[4, 8, 9],
            Self::Tetrahedron => &[4, 10],
            Self::Wedge => &[6, 15, 18],
            Self::Hexahedron => &[8, 20, 27],
        }
    }

    /// Whether it is a plane element and not a solid one.
    pub fn is_flat(self) -> bool {
        matches!(self, Self::Triangle | Self::Quad)
    }

    /// The corners of each face, or in 2D of each edge.
    pub(super) fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quad => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1, 2], &[0, 1, 3], &[1, 2, 3], &[0, 2, 3]],
            Self::Wedge => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => &[
                &[0, 1, 2, 3],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
        }
    }

    /// In natural coordinates.
    pub fn center(self) -> DVec3 {
        match self {
            Self::Triangle | Self::Wedge => DVec3::new(1.0, 1.0, 0.0) / 3.0,
            Self::Tetrahedron => DVec3::splat(0.25),
            Self::Quad | Self::Hexahedron => DVec3::ZERO,
        }
    }

    /// Moves natural coordinates into the element, leaving them unchanged if they lie in it.
    pub(super) fn clamped(self, at: DVec3) -> DVec3 {
        let in_simplex =
            |at: DVec3| at.max(DVec3::ZERO) / at.max(DVec3::ZERO).element_sum().max(1.0);
        match self {
            Self::Triangle | Self::Tetrahedron => in_simplex(at),
            Self::Wedge => in_simplex(at.with_z(0.0)).with_z(at.z.clamp(-1.0, 1.0)),
            Self::Quad | Self::Hexahedron => at.clamp(DVec3::NEG_ONE, DVec3::ONE),
        }
    }

    /// Each node's weight at the natural coordinates `at`, whose z is 0 in 2D.
    pub fn weights<R: Real>(self, at: V3<R>, weights: &mut [R]) {
        let corners = self.node_counts()[0];
        let is_quadratic = weights.len() > corners;
        let is_full = self.node_counts().get(2) == Some(&weights.len());
        for (node, weight) in weights.iter_mut().enumerate() {
            *weight = match self {
                Self::Triangle | Self::Tetrahedron => simplex(at, node, corners, is_quadratic),
                Self::Wedge if is_full => full_wedge(at, node),
                // The middle of a cube's bottom face is its node 24.
                Self::Quad if is_full => {
                    full_cube(&[at.x, at.y], node + node / 4 * 4 + node / 8 * 8)
                }
                Self::Hexahedron if is_full => full_cube(&[at.x, at.y, at.z], node),
                Self::Wedge => wedge(at, node, is_quadratic),
                // A quadrilateral's nodes are those of a cube's bottom face.
                Self::Quad => cube(&[at.x, at.y], node + node / 4 * 4, is_quadratic),
                Self::Hexahedron => cube(&[at.x, at.y, at.z], node, is_quadratic),
            };
        }
    }
}

/// A node's shape function in a triangle or a tetrahedron, from barycentric coordinates.
fn simplex<R: Real>(at: V3<R>, node: usize, corners: usize, is_quadratic: bool) -> R {
    let shares = [-(at.x + at.y + at.z) + 1.0, at.x, at.y, at.z];
    match node.checked_sub(corners) {
        Some(edge) => shares[SIMPLEX_EDGES[edge][0]] * shares[SIMPLEX_EDGES[edge][1]] * 4.0,
        None if is_quadratic => shares[node] * (shares[node] * 2.0 - 1.0),
        None => shares[node],
    }
}

/// A node's shape function in a wedge of 6 or 15 nodes.
fn wedge<R: Real>(at: V3<R>, node: usize, is_quadratic: bool) -> R {
    let shares = [-(at.x + at.y) + 1.0, at.x, at.y];
    let (own, next) = (shares[node % 3], shares[(node + 1) % 3]);
    let level = (if (node / 3).is_multiple_of(2) { -at.z } else { at.z } + 1.0) * 0.5;
    let middle = -at.z.square() + 1.0;
    match node {
        0..6 if is_quadratic => own * (level * (own * 2.0 - 1.0) - middle * 0.5),
        0..6 => own * level,
        6..12 => own * next * level * 4.0,
        _ => own * middle,
    }
}

/// The parabola that is 1 at `side`, and 0 at the others of −1, 0 and 1.
fn parabola<R: Real>(along: R, side: i8) -> R {
    if side == 0 { -along.square() + 1.0 } else { along * (along + f64::from(side)) * 0.5 }
}

/// A quadratic triangle at each of three levels.
fn full_wedge<R: Real>(at: V3<R>, node: usize) -> R {
    let (side, first) = [(-1, 0), (1, 0), (-1, 3), (1, 3), (0, 0), (0, 3)][node / 3];
    simplex(V3 { z: at.z.constant(0.0), ..at }, first + node % 3, 3, true) * parabola(at.z, side)
}

/// A node's Lagrange shape function in a quadrilateral of 9 nodes or a hexahedron of 27.
fn full_cube<R: Real>(at: &[R], node: usize) -> R {
    let factors = at.iter().zip(CUBE_NODES[node]).map(|(along, side)| parabola(*along, side));
    factors.fold(at[0].constant(1.0), |weight, factor| weight * factor)
}

/// A node's shape function in a linear or a serendipity quadrilateral or hexahedron.
fn cube<R: Real>(at: &[R], node: usize, is_quadratic: bool) -> R {
    let (mut weight, mut toward_corner) = (at[0].constant(1.0), at[0].constant(1.0));
    for (&along, side) in at.iter().zip(CUBE_NODES[node]) {
        let toward = along * f64::from(side);
        weight = weight * if side == 0 { -along.square() + 1.0 } else { (toward + 1.0) * 0.5 };
        toward_corner = toward_corner + toward - 1.0;
    }
    if is_quadratic && node < 8 { weight * toward_corner } else { weight }
}
