//! Triangles as a file gives them, and which of them meet along each edge.

use glam::DVec3;

#[derive(Clone, Default)]
pub struct TriangleSoup {
    pub vertices: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
}

/// One triangle's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Side {
    /// The lower vertex first.
    pub ends: [u32; 2],
    pub triangle: u32,
    /// Whether the triangle runs from the lower vertex to the higher.
    pub is_rising: bool,
}

/// Every side, sorted so that those of one edge lie together.
pub struct Edges(Vec<Side>);

impl Edges {
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.0.chunk_by(|a, b| a.ends == b.ends)
    }
}

impl TriangleSoup {
    pub(super) fn corners(&self, triangle: usize) -> [DVec3; 3] {
        self.triangles[triangle].map(|vertex| self.vertices[vertex as usize])
    }

    pub(super) fn ends(&self, side: &Side) -> [DVec3; 2] {
        side.ends.map(|vertex| self.vertices[vertex as usize])
    }

    pub(super) fn edges(&self) -> Edges {
        let mut sides = Vec::with_capacity(3 * self.triangles.len());
        for (triangle, &[a, b, c]) in (0..).zip(&self.triangles) {
            sides.extend([(a, b), (b, c), (c, a)].map(|(from, to)| Side {
                ends: [from.min(to), from.max(to)],
                triangle,
                is_rising: from < to,
            }));
        }
        sides.sort_unstable_by_key(|side| u64::from(side.ends[0]) << 32 | u64::from(side.ends[1]));
        Edges(sides)
    }

    /// The edges that no neighbour runs back along.
    pub(super) fn open_edges(&self) -> Vec<[DVec3; 2]> {
        let mut open = Vec::new();
        for sides in self.edges().iter() {
            let rising = sides.iter().filter(|side| side.is_rising).count();
            open.extend(vec![self.ends(&sides[0]); rising.abs_diff(sides.len() - rising)]);
        }
        open
    }

    /// Whether some edge has a face on one side only, even after welding.
    pub fn has_holes(&self) -> bool {
        let mut welded = self.clone();
        welded.weld();
        welded.edges().iter().any(|sides| sides.len() == 1)
    }
}
