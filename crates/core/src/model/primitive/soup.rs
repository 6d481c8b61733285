//! Triangles as a file gives them, and which of them meet along each edge.

use glam::DVec3;

/// Indexed triangles with no guarantees: they may repeat, face either way or leave holes.
#[derive(Clone, Default)]
pub struct TriangleSoup {
    /// The corners' positions. The same position may occur several times.
    pub vertices: Vec<DVec3>,
    /// Three indices into `vertices` for each, normally anticlockwise as seen from outside.
    pub triangles: Vec<[u32; 3]>,
}

/// One triangle's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct HalfEdge {
    /// The lower vertex first.
    pub ends: [u32; 2],
    pub triangle: u32,
    /// Whether the triangle runs from the lower vertex to the higher.
    pub is_rising: bool,
}

/// Every half-edge, sorted so that those of one edge lie together.
pub struct Edges(Vec<HalfEdge>);

impl Edges {
    pub fn iter(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.0.chunk_by(|a, b| a.ends == b.ends)
    }
}

impl TriangleSoup {
    pub(super) fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    pub(super) fn ends(&self, half_edge: &HalfEdge) -> [DVec3; 2] {
        half_edge.ends.map(|vertex| self.vertices[vertex as usize])
    }

    pub(super) fn edges(&self) -> Edges {
        let mut half_edges = Vec::with_capacity(3 * self.triangles.len());
        for (triangle, &[a, b, c]) in (0..).zip(&self.triangles) {
            half_edges.extend([(a, b), (b, c), (c, a)].map(|(from, to)| HalfEdge {
                ends: [from.min(to), from.max(to)],
                triangle,
                is_rising: from < to,
            }));
        }
        half_edges.sort_unstable_by_key(|half_edge| {
            u64::from(half_edge.ends[0]) << 32 | u64::from(half_edge.ends[1])
        });
        Edges(half_edges)
    }

    /// The edges that no neighbour runs back along.
    pub(super) fn open_edges(&self) -> Vec<[DVec3; 2]> {
        let mut open = Vec::new();
        for half_edges in self.edges().iter() {
            let rising = half_edges.iter().filter(|half_edge| half_edge.is_rising).count();
            open.extend(vec![
                self.ends(&half_edges[0]);
                rising.abs_diff(half_edges.len() - rising)
            ]);
        }
        open
    }

    /// Whether some edge has a face on one side only, even after welding.
    pub fn has_holes(&self) -> bool {
        let mut welded = self.clone();
        welded.weld();
        welded.edges().iter().any(|half_edges| half_edges.len() == 1)
    }
}
