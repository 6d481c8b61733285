//! The polygons that a surface makes in a cube, for each way that its corners can be solid.

use std::sync::LazyLock;

/// An edge of the cube: its lower corner, with bit 0 for x, and its axis.
pub type Edge = (usize, usize);

/// By the bits of the solid corners. Each polygon runs anticlockwise, seen from the void.
pub static POLYGONS: LazyLock<Vec<Vec<Vec<Edge>>>> =
    LazyLock::new(|| (0..256).map(polygons).collect());

/// Each face cuts off its runs of void corners. Both cubes at a face do the same, so the surface
/// has no gaps, and solid that touches across a diagonal stays joined.
fn polygons(solid: usize) -> Vec<Vec<Edge>> {
    let is_solid = |corner: usize| solid >> corner & 1 == 1;
    let edge = |a: usize, b: usize| (a.min(b), (a ^ b).trailing_zeros() as usize);
    let mut segments: Vec<[Edge; 2]> = Vec::new();
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let (u, v) = (1 << ((axis + 1) % 3), 1 << ((axis + 2) % 3));
        let ring = if side == 1 { [0, u, u | v, v] } else { [0, v, u | v, u] };
        let corner = |index: usize| ring[index % 4] | side << axis;
        for start in (0..4).filter(|start| is_solid(corner(*start)) && !is_solid(corner(start + 1)))
        {
            let end =
                (start + 2..start + 4).find(|end| is_solid(corner(*end))).unwrap_or(start + 4);
            segments
                .push([edge(corner(end - 1), corner(end)), edge(corner(start), corner(start + 1))]);
        }
    }
    let mut polygons = Vec::new();
    while let Some([first, mut next]) = segments.pop() {
        let mut polygon = vec![first];
        while let Some(index) = segments.iter().position(|[from, _]| *from == next) {
            polygon.push(next);
            next = segments.swap_remove(index)[1];
        }
        polygons.push(polygon);
    }
    polygons
}
