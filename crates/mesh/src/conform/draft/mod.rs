//! A mesh while it is being made: nodes, with segments, triangles and tetrahedra between them.
//!
//! The three complexes share their nodes and change together. In a solid, triangles are the surface
//! and the interfaces, and segments their creases. In a plane mesh or a bare surface there are no
//! tetrahedra. A node is bound to the lowest dimension that it belongs to.

pub mod complex;
#[cfg(test)]
pub mod invariants;
pub mod quality;

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::complex::{Complex, NONE, Simplex, edges};

/// A size may grow by this share of the distance from a node that needs it.
pub const GROWTH: f64 = 0.4;

/// The nodes, and the three complexes on them. A node that no element uses is dead, and keeps
/// its number.
pub struct DraftMesh {
    pub nodes: Vec<Node>,
    pub creases: Complex,
    pub surface: Complex,
    pub solid: Complex,
    /// Whether the triangles are the elements, and not the tetrahedra.
    pub is_surface_only: bool,
    /// The true position of each node that is known to be off it.
    pub places: FxHashMap<u32, DVec3>,
    /// For each node on a periodic wall, the same node on the other walls.
    twins: FxHashMap<u32, Vec<u32>>,
    /// Counts the passes of changes. A node that has never needed a look has changed at zero. A
    /// pass that takes `since` looks only at the nodes changed at or after that count.
    pub clock: u32,
}

/// An edge and its periodic images, each with the shift that leads there.
pub type Images = SmallVec<[([u32; 2], DVec3); 1]>;

#[derive(Clone, Copy)]
pub struct Node {
    pub at: DVec3,
    /// The length that its edges should have.
    pub size: f64,
    /// The size that the fields alone ask for.
    pub field_size: f64,
    /// The side of the octree's cells here, within which the surface is known to be simple.
    pub cell: f32,
    /// How far the mesh has moved here, where features were merged or a wedge was blunted.
    pub drift: f32,
    /// The clock when anything in its star last changed.
    pub changed: u32,
    pub kind: NodeKind,
    /// It belongs on a surface, but is not yet exactly there.
    pub needs_projection: bool,
    /// Some of its star belongs to another tile or region, so it must stay as it is.
    pub is_frozen: bool,
    has_twins: bool,
}

/// Whether a node is a fixed point of the geometry, as joints and corners are.
#[derive(Clone, Copy, PartialEq)]
pub enum NodeKind {
    Ordinary,
    /// Where a crease passes smoothly from one pair of level sets to another.
    Joint,
    /// Where creases meet, end or turn sharply, where patches touch, or at the tip of a cone.
    Corner,
    /// Taken off its surface, within the tolerance, for the sake of its elements.
    Displaced,
}

impl DraftMesh {
    pub fn new(is_surface_only: bool) -> Self {
        let [creases, surface, solid] = [2, 3, 4].map(Complex::new);
        Self {
            nodes: Vec::new(),
            creases,
            surface,
            solid,
            is_surface_only,
            places: FxHashMap::default(),
            twins: FxHashMap::default(),
            clock: 0,
        }
    }

    /// The elements.
    #[inline]
    pub fn cells(&self) -> &Complex {
        if self.is_surface_only { &self.surface } else { &self.solid }
    }

    /// The complex one dimension below the elements.
    pub fn facets(&self) -> &Complex {
        if self.is_surface_only { &self.creases } else { &self.surface }
    }

    /// The facets between zones: triangles, or in a plane mesh segments.
    pub fn borders(&self, is_flat: bool) -> &Complex {
        if is_flat { &self.creases } else { &self.surface }
    }

    pub fn cells_mut(&mut self) -> &mut Complex {
        if self.is_surface_only { &mut self.surface } else { &mut self.solid }
    }

    pub fn facets_mut(&mut self) -> &mut Complex {
        if self.is_surface_only { &mut self.creases } else { &mut self.surface }
    }

    #[inline]
    pub fn node(&self, node: u32) -> &Node {
        &self.nodes[node as usize]
    }

    #[inline]
    pub fn node_mut(&mut self, node: u32) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    #[inline]
    pub fn at(&self, node: u32) -> DVec3 {
        self.node(node).at
    }

    /// A node's true position, if that is known, and else where it is.
    #[inline]
    pub fn place(&self, node: u32) -> DVec3 {
        let own = self.node(node);
        let is_off = own.needs_projection || own.kind == NodeKind::Displaced;
        is_off.then(|| self.places.get(&node).copied()).flatten().unwrap_or(own.at)
    }

    /// Whether both ends are frozen, so that some of the edge's elements may be missing.
    #[inline]
    pub fn is_frozen(&self, [a, b]: [u32; 2]) -> bool {
        self.node(a).is_frozen && self.node(b).is_frozen
    }

    /// An element's volume or area, times a constant. It is negative if turned inside out.
    #[inline]
    pub fn measure(&self, cell: Simplex, place: impl Fn(u32) -> DVec3) -> f64 {
        let [a, b, c] = [cell[0], cell[1], cell[2]].map(&place);
        let apex = if self.is_surface_only { DVec3::Z } else { place(cell[3]) - a };
        (b - a).cross(c - a).dot(apex)
    }

    #[inline]
    pub fn corners<const N: usize>(&self, cell: Simplex) -> [DVec3; N] {
        let mut corners = [DVec3::ZERO; N];
        for (corner, node) in corners.iter_mut().zip(cell) {
            *corner = self.at(node);
        }
        corners
    }

    pub fn middle(&self, nodes: &[u32]) -> DVec3 {
        nodes.iter().map(|node| self.at(*node)).sum::<DVec3>() / nodes.len() as f64
    }

    /// The length of an edge over the length that it should have.
    #[inline]
    pub fn stretch(&self, a: u32, b: u32) -> f64 {
        let (a, b) = (self.node(a), self.node(b));
        2.0 * a.at.distance(b.at) / (a.size + b.size)
    }

    /// Whether the stretch of an edge is beyond a limit, without a square root.
    #[inline]
    pub fn is_stretched(&self, a: u32, b: u32, limit: f64) -> bool {
        let (a, b) = (self.node(a), self.node(b));
        let longest = limit * a.size.midpoint(b.size);
        a.at.distance_squared(b.at) > longest * longest
    }

    /// The longest edge of an element, and its squared length.
    pub fn longest_edge(&self, cell: u32) -> ([u32; 2], f64) {
        let nodes = self.cells().nodes(cell);
        let mut longest = ([0; 2], 0.0);
        for [i, j] in edges(nodes.len()) {
            let squared = self.at(nodes[*i]).distance_squared(self.at(nodes[*j]));
            if squared > longest.1 {
                longest = ([nodes[*i], nodes[*j]], squared);
            }
        }
        longest
    }

    pub fn live_nodes(&self) -> impl Iterator<Item = u32> {
        (0..self.nodes.len() as u32).filter(|node| !self.cells().star(*node).is_empty())
    }

    pub fn changed_nodes(&self, since: u32) -> impl Iterator<Item = u32> {
        let changed = (0..).zip(&self.nodes).filter(move |(_, node)| node.changed >= since);
        changed.map(|(node, _)| node).filter(|node| !self.cells().star(*node).is_empty())
    }

    /// Marks a node as changed, so that the next pass looks at it.
    #[inline]
    pub fn touch(&mut self, node: u32) {
        self.node_mut(node).changed = self.clock;
    }

    /// Marks a node and its neighbours as changed.
    pub fn touch_star(&mut self, node: u32) {
        let cells = if self.is_surface_only { &self.surface } else { &self.solid };
        for other in cells.star(node).iter().flat_map(|cell| cells.nodes(*cell)) {
            self.nodes[*other as usize].changed = self.clock;
        }
    }

    pub fn add_node(&mut self, at: DVec3, size: f64, cell: f32) -> u32 {
        self.nodes.push(Node {
            at,
            size,
            changed: self.clock,
            kind: NodeKind::Ordinary,
            needs_projection: false,
            field_size: size,
            cell,
            drift: 0.0,
            is_frozen: false,
            has_twins: false,
        });
        self.nodes.len() as u32 - 1
    }

    /// A new node just like one that has no periodic images, and marked as changed.
    pub fn copy_node(&mut self, node: u32) -> u32 {
        let copy = self.nodes.len() as u32;
        self.nodes.push(Node { changed: self.clock, has_twins: false, ..*self.node(node) });
        self.places.insert(copy, self.place(node));
        copy
    }

    /// Copies the live nodes of another mesh, but not its simplices. `ids` has the number here of
    /// those that are known already, and receives that of the others. A frozen one stays as it is.
    pub fn adopt_nodes(&mut self, other: &Self, ids: &mut Vec<u32>) {
        ids.resize(other.nodes.len(), NONE);
        let mut fresh_twins = Vec::new();
        for node in other.live_nodes() {
            let (mut own, id) = (*other.node(node), &mut ids[node as usize]);
            let before = self.nodes.get(*id as usize).map_or(0, |known| known.changed);
            if *id == NONE {
                *id = self.add_node(own.at, own.size, own.cell);
                fresh_twins.extend(own.has_twins.then_some(node));
            } else if own.is_frozen {
                continue;
            } else if self.node(*id).needs_projection {
                self.places.remove(id);
            }
            own.changed = if own.changed > 0 { self.clock } else { before };
            *self.node_mut(*id) = own;
            if other.place(node) != own.at {
                self.places.insert(*id, other.place(node));
            }
        }
        for node in fresh_twins {
            let twins = other.twins(node).map(|twin| ids[twin as usize]);
            self.twins.insert(ids[node as usize], twins.collect());
        }
    }

    /// A mesh of these nodes, numbered in order, without simplices. `local` gives a node's new
    /// number, if it is one of them.
    pub fn with_nodes(&self, nodes: &[u32], local: impl Fn(u32) -> Option<u32>) -> Self {
        let mut part = Self::new(self.is_surface_only);
        part.nodes = nodes.iter().map(|node| *self.node(*node)).collect();
        for (id, node) in (0..).zip(nodes) {
            if self.place(*node) != self.at(*node) {
                part.places.insert(id, self.place(*node));
            }
            if self.node(*node).has_twins {
                part.twins.insert(id, self.twins(*node).filter_map(&local).collect());
            }
        }
        part
    }

    pub fn complexes(&self) -> [&Complex; 3] {
        [&self.creases, &self.surface, &self.solid]
    }

    pub fn complexes_mut(&mut self) -> [&mut Complex; 3] {
        [&mut self.creases, &mut self.surface, &mut self.solid]
    }

    /// Leaves a bare surface.
    pub fn drop_solid(&mut self) {
        (self.solid, self.is_surface_only) = (Complex::new(4), true);
    }

    /// Splits an edge in all three complexes, and returns the new node.
    pub fn split(&mut self, [a, b]: [u32; 2], at: DVec3) -> u32 {
        let (first, second) = (self.node(a), self.node(b));
        let [near, far] = [first, second].map(|end| at.distance(end.at));
        let field_size =
            first.field_size + (second.field_size - first.field_size) * near / (near + far);
        let size = (first.size + GROWTH * near).min(second.size + GROWTH * far).min(field_size);
        let drift = first.drift.min(second.drift);
        let middle = self.add_node(at, size, first.cell.midpoint(second.cell));
        (self.node_mut(middle).field_size, self.node_mut(middle).drift) = (field_size, drift);
        for complex in self.complexes_mut() {
            complex.split(a, b, middle);
        }
        middle
    }

    /// Merges the node `from` into `to`, in all three complexes.
    pub fn collapse(&mut self, from: u32, to: u32) {
        let (gone, kept) = (*self.node(from), self.node_mut(to));
        kept.size = kept.size.min(gone.size + GROWTH * gone.at.distance(kept.at));
        for complex in self.complexes_mut() {
            complex.collapse(from, to);
        }
    }

    /// Splits an edge and its images. The first of the nodes returned is the edge's own.
    pub fn split_everywhere(&mut self, edge: [u32; 2], at: DVec3) -> SmallVec<[u32; 1]> {
        let images = self.images(edge).into_iter();
        let made: SmallVec<_> =
            images.map(|(image, shift)| self.split(image, at + shift)).collect();
        self.make_twins(&made);
        made
    }

    /// Records these nodes as periodic images of each other. It does nothing for a single node.
    pub fn make_twins(&mut self, nodes: &[u32]) {
        for node in nodes.iter().filter(|_| nodes.len() > 1) {
            let others = nodes.iter().copied().filter(|other| other != node);
            self.twins.insert(*node, others.collect());
            self.node_mut(*node).has_twins = true;
        }
    }

    /// The node's images that are part of the mesh.
    #[inline]
    pub fn twins(&self, node: u32) -> impl Iterator<Item = u32> {
        let twins = self.node(node).has_twins.then(|| &self.twins[&node]);
        twins.into_iter().flatten().copied().filter(|twin| !self.cells().star(*twin).is_empty())
    }

    /// A node and its images, each with the shift that leads there.
    pub fn node_images(&self, node: u32) -> SmallVec<[(u32, DVec3); 1]> {
        self.twins(node)
            .chain([node])
            .map(|image| (image, self.at(image) - self.at(node)))
            .collect()
    }

    /// An edge and its images on other periodic walls, each with the shift that leads there.
    #[inline]
    pub fn images(&self, [a, b]: [u32; 2]) -> Images {
        let mut images = smallvec![([a, b], DVec3::ZERO)];
        if self.node(a).has_twins {
            self.add_images([a, b], &mut images);
        }
        images
    }

    fn add_images(&self, [a, b]: [u32; 2], images: &mut Images) {
        for first in self.twins(a) {
            let shift = self.at(first) - self.at(a);
            // Different shifts differ by a whole period, which is far more than this.
            let slack = 1e-6 * shift.length();
            let is_shifted = |twin: &u32| self.at(*twin).distance(self.at(b) + shift) < slack;
            let second = self.twins(b).find(is_shifted);
            let second = second.filter(|second| self.cells().has_edge(first, *second));
            images.extend(second.map(|second| ([first, second], shift)));
        }
    }
}
