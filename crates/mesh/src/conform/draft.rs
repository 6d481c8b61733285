//! A mesh while it is being made: nodes, with segments, triangles and tetrahedra between them.
//!
//! The three complexes share their nodes and change together. In a solid, triangles are the surface
//! and the interfaces, and segments their creases. In a plane mesh or a bare surface there are no
//! tetrahedra. A node is bound to the lowest dimension that it belongs to.

use std::collections::HashMap;

use glam::DVec3;

use super::complex::{Complex, NONE, Simplex, edges};

/// A size may grow by this share of the distance from a node that needs it.
pub const GROWTH: f64 = 0.4;

/// The nodes, and the three complexes on them. A node that no element uses is dead, and stays in
/// the list until the nodes are renumbered.
pub struct DraftMesh {
    pub nodes: Vec<Node>,
    pub creases: Complex,
    pub surface: Complex,
    pub solid: Complex,
    /// Whether the triangles are the elements, and not the tetrahedra.
    pub is_surface_only: bool,
    /// For each node on a periodic wall, the same node on the other walls.
    twins: HashMap<u32, Vec<u32>>,
    /// Counts the batches of changes. It is zero while the lattice is built. A pass that takes
    /// `since` looks only at the nodes changed at or after that count.
    pub clock: u32,
    /// The nodes before this index are in spatial order.
    pub sorted: usize,
}

#[derive(Clone, Copy)]
pub struct Node {
    pub at: DVec3,
    /// The length that its edges should have.
    pub size: f64,
    /// The size that the fields alone ask for.
    pub field_size: f64,
    /// The clock when anything in its star last changed.
    pub changed: u32,
    pub kind: NodeKind,
    /// It belongs on a surface, but is not yet exactly there.
    pub needs_projection: bool,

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
            twins: HashMap::new(),
            clock: 0,
            sorted: 0,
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

    pub fn add_node(&mut self, at: DVec3, size: f64) -> u32 {
        self.nodes.push(Node {
            at,
            size,
            changed: self.clock,
            kind: NodeKind::Ordinary,
            needs_projection: false,
            field_size: size,
            has_twins: false,
        });
        self.nodes.len() as u32 - 1
    }

    /// Keeps the nodes in `order`, which get the `new_ids`. The complexes must follow.
    pub fn renumber_nodes(&mut self, order: &[u32], new_ids: &[u32]) {
        self.nodes = order.iter().map(|node| *self.node(*node)).collect();
        self.sorted = order.len();
        let kept = |node: &u32| Some(new_ids[*node as usize]).filter(|new| *new != NONE);
        let twins = self.twins.iter().filter_map(|(node, others)| {
            Some((kept(node)?, others.iter().filter_map(kept).collect()))
        });
        self.twins = twins.collect();
    }

    /// Splits an edge in all three complexes, and returns the new node.
    pub fn split(&mut self, [a, b]: [u32; 2], at: DVec3) -> u32 {
        let (first, second) = (self.node(a), self.node(b));
        let [near, far] = [first, second].map(|end| at.distance(end.at));
        let field_size =
            first.field_size + (second.field_size - first.field_size) * near / (near + far);
        let size = (first.size + GROWTH * near).min(second.size + GROWTH * far).min(field_size);
        let middle = self.add_node(at, size);
        self.node_mut(middle).field_size = field_size;
        for complex in [&mut self.creases, &mut self.surface, &mut self.solid] {
            complex.split(a, b, middle);
        }
        middle
    }

    /// Merges the node `from` into `to`, in all three complexes.
    pub fn collapse(&mut self, from: u32, to: u32) {
        let (gone, kept) = (*self.node(from), self.node_mut(to));
        kept.size = kept.size.min(gone.size + GROWTH * gone.at.distance(kept.at));
        for complex in [&mut self.creases, &mut self.surface, &mut self.solid] {
            complex.collapse(from, to);
        }
    }

    /// Splits an edge and its images. The first of the nodes returned is the edge's own.
    pub fn split_everywhere(&mut self, edge: [u32; 2], at: DVec3) -> Vec<u32> {
        let images = self.images(edge).into_iter();
        let made: Vec<u32> = images.map(|(image, shift)| self.split(image, at + shift)).collect();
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
    pub fn twins(&self, node: u32) -> impl Iterator<Item = u32> {
        let twins = self.node(node).has_twins.then(|| &self.twins[&node]);
        twins.into_iter().flatten().copied().filter(|twin| !self.cells().star(*twin).is_empty())
    }

    /// A node and its images, each with the shift that leads there.
    pub fn node_images(&self, node: u32) -> Vec<(u32, DVec3)> {
        self.twins(node)
            .chain([node])
            .map(|image| (image, self.at(image) - self.at(node)))
            .collect()
    }

    /// An edge and its images on other periodic walls, each with the shift that leads there.
    pub fn images(&self, [a, b]: [u32; 2]) -> Vec<([u32; 2], DVec3)> {
        let mut images = vec![([a, b], DVec3::ZERO)];
        for first in self.twins(a) {
            let shift = self.at(first) - self.at(a);
            // Different shifts differ by a whole period, which is far more than this.
            let slack = 1e-6 * shift.length();
            let is_shifted = |twin: &u32| self.at(*twin).distance(self.at(b) + shift) < slack;
            let second = self.twins(b).find(is_shifted);
            let second = second.filter(|second| self.cells().has_edge(first, *second));
            images.extend(second.map(|second| ([first, second], shift)));
        }
        images
    }
}
