//! Fills the leaves of an octree with simplices that meet face to face.
//!
//! Between leaves of one size they are a body-centred cubic lattice, whose elements join the two
//! centres to each edge of the face between them. Any other face is divided into triangles, each
//! joined to the centre. In 2D, each side of a square is joined to its centre.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::grid::Site;
use super::{Cell, Octree, way_bit};
use crate::conform::domain::LogicTable;
use crate::conform::draft::DraftMesh;
use crate::conform::draft::complex::{NONE, Simplex, reversed};
use crate::conform::targets::MeshTargets;

/// Simplices that are labelled by their logic, with one node for each site.
pub struct Lattice {
    pub draft: DraftMesh,
    pub logic: LogicTable,
    pub ids: FxHashMap<Site, u32>,
}

/// One face of a leaf.
struct Face<'a> {
    leaf: &'a Cell,
    axis: usize,
    /// 1 for the upper face along the axis, and −1 for the lower.
    sign: i64,
    /// What lies beyond it, which is of the leaf's size or larger.
    beside: Option<&'a Cell>,
    /// Whether it lies on the outside of the whole grid.
    is_wall: bool,
}

struct LatticeBuilder<'a> {
    tree: &'a Octree,
    targets: &'a MeshTargets,
    lattice: Lattice,
    /// By the octree's label, the lattice's.
    labels: FxHashMap<u32, u32>,
}

impl Octree {
    /// The elements of one tile.
    pub fn lattice(&self, tile: usize, targets: &MeshTargets) -> Lattice {
        let mut builder = LatticeBuilder::new(self, targets, self.grid.axes == 2);
        for leaf in &self.leaves[self.tiles[tile].clone()] {
            for face in self.faces(&self.cells[*leaf as usize]) {
                if self.grid.axes == 2 { builder.add_side(&face) } else { builder.add_face(&face) }
            }
        }
        builder.pair_walls();
        builder.lattice
    }

    /// The triangles between tiles, and for each of their nodes the tiles that it is in. There is a
    /// copy of each triangle for each logic that an element at one of its edges may have.
    pub fn seams(&self, targets: &MeshTargets) -> (Lattice, Vec<SmallVec<[u32; 4]>>) {
        let is_seam = |face: &Face| {
            face.beside.is_some_and(|beside| {
                let is_mine = face.sign > 0 || beside.half() > face.leaf.half();
                is_mine
                    && beside.first_child == 0
                    && !beside.is_void()
                    && beside.tile != face.leaf.tile
            })
        };
        let leaves = if self.tiles.len() > 1 { &self.leaves[..] } else { &[] };
        let seams = isograde_core::parallel::flat_map(leaves.len(), |range| {
            let faces =
                leaves[range].iter().flat_map(|leaf| self.faces(&self.cells[*leaf as usize]));
            faces.filter(is_seam).map(|face| (self.labels_around(&face), face)).collect()
        });
        let mut builder = LatticeBuilder::new(self, targets, true);
        let mut tiles = Vec::<SmallVec<[u32; 4]>>::new();
        for (labels, face) in seams {
            for sites in face.triangles() {
                let [a, b, c] = sites.map(|site| builder.node(site, face.leaf));
                for label in &labels {
                    let label = builder.label(*label);
                    builder.lattice.draft.surface.add([a, b, c, NONE], label);
                }
                tiles.resize(builder.lattice.draft.nodes.len(), SmallVec::new());
                for cell in [face.leaf].into_iter().chain(face.beside) {
                    for node in [a, b, c].map(|node| node as usize) {
                        if !tiles[node].contains(&cell.tile) {
                            tiles[node].push(cell.tile);
                        }
                    }
                }
            }
        }
        (builder.lattice, tiles)
    }

    fn faces<'a>(&'a self, leaf: &'a Cell) -> impl Iterator<Item = Face<'a>> {
        (0..self.grid.axes).flat_map(|axis| [(axis, 1), (axis, -1)]).map(move |(axis, sign)| {
            let beyond = leaf.center() + Site::AXES[axis] * sign * 2 * leaf.half();
            let wrapped = self.grid.wrapped(beyond);
            let beside = wrapped.map(|site| &self.cells[self.find(site, leaf.half())]);
            Face { leaf, axis, sign, beside, is_wall: wrapped != Some(beyond) }
        })
    }

    /// The distinct labels of the leaves that touch a face or one of its edges.
    fn labels_around(&self, face: &Face) -> SmallVec<[u32; 4]> {
        let half = face.leaf.half();
        let [u, v] = face.tangents();
        let mut labels = SmallVec::<[u32; 4]>::new();
        // A site stands for the unit cube above it.
        for (across, outward) in [(u, v), (v, u)] {
            for (along, out) in
                [-1, 0].into_iter().flat_map(|at| [(at, -half - 1), (at, 0), (at, half)])
            {
                for depth in [-1, 0] {
                    let site = face.middle()
                        + across * along
                        + outward * out
                        + Site::AXES[face.axis] * depth;
                    let label =
                        self.grid.wrapped(site).map(|site| self.cells[self.find(site, 0)].label);
                    let is_new =
                        |label: &u32| *label != LogicTable::VOID && !labels.contains(label);
                    labels.extend(label.filter(is_new));
                }
            }
        }
        labels
    }
}

impl Face<'_> {
    fn way(&self) -> Site {
        Site::AXES[self.axis] * self.sign
    }

    fn middle(&self) -> Site {
        self.leaf.center() + self.way() * self.leaf.half()
    }

    fn tangents(&self) -> [Site; 2] {
        [1, 2].map(|turn| Site::AXES[(self.axis + turn) % 3])
    }

    /// Whether its elements would lie wholly in the void.
    fn is_in_void(&self) -> bool {
        !self.is_wall && self.beside.is_some_and(Cell::is_void)
    }

    /// Its corners in order, with the middle of each edge that a smaller leaf touches.
    fn ring(&self) -> SmallVec<[Site; 8]> {
        let ([u, v], middle, half) = (self.tangents(), self.middle(), self.leaf.half());
        let mut ring = SmallVec::new();
        for (corner, edge) in [(-u - v, -v), (u - v, u), (u + v, v), (v - u, -u)] {
            ring.push(middle + corner * half);
            let around = way_bit(self.way()) | way_bit(edge) | way_bit(self.way() + edge);
            ring.extend((self.leaf.finer & around != 0).then_some(middle + edge * half));
        }
        ring
    }

    /// A fan about its middle; or, if it is a quarter of a larger face, its two triangles of that
    /// face's fan.
    fn triangles(&self) -> SmallVec<[[Site; 3]; 8]> {
        let (ring, half) = (self.ring(), self.leaf.half());
        if self.beside.is_some_and(|beside| beside.half() > half && !beside.is_void()) {
            let is_larger_middle = |site: &Site| {
                self.tangents().iter().all(|tangent| site.dot(*tangent) & (2 * half) != 0)
            };
            let first = ring.iter().position(is_larger_middle).unwrap_or(0);
            let [a, b, c, d] = [0, 1, 2, 3].map(|step| ring[(first + step) % 4]);
            return SmallVec::from_slice(&[[a, b, c], [a, c, d]]);
        }
        (0..ring.len()).map(|at| [self.middle(), ring[at], ring[(at + 1) % ring.len()]]).collect()
    }
}

impl<'a> LatticeBuilder<'a> {
    fn new(tree: &'a Octree, targets: &'a MeshTargets, is_surface_only: bool) -> Self {
        let (draft, logic) = (DraftMesh::new(is_surface_only), LogicTable::new());
        let lattice = Lattice { draft, logic, ids: FxHashMap::default() };
        Self { tree, targets, lattice, labels: FxHashMap::default() }
    }

    fn label(&mut self, label: u32) -> u32 {
        let logic = &mut self.lattice.logic;
        *self.labels.entry(label).or_insert_with(|| logic.label(self.tree.logic.get(label)))
    }

    /// The node at a site of this leaf. It takes the least sizes of all its leaves, and is marked
    /// as changed unless it is of the base grid and has the usual size.
    fn node(&mut self, site: Site, leaf: &Cell) -> u32 {
        let (grid, Lattice { draft, ids, .. }) = (&self.tree.grid, &mut self.lattice);
        let add = || draft.add_node(grid.position(site), self.targets.size, f32::INFINITY);
        let id = *ids.entry(site).or_insert_with(add);
        let node = draft.node_mut(id);
        node.cell = node.cell.min(grid.sides(leaf.half()).max_element() as f32);
        if leaf.size < self.targets.size as f32 {
            node.size = node.size.min(f64::from(leaf.size).max(self.targets.min_size));
            (node.field_size, node.changed) = (node.size, 1);
        }
        node.changed |= u32::from(leaf.half() < grid.base_half);
        id
    }

    fn add(&mut self, cell: Simplex, label: u32) {
        let draft = &mut self.lattice.draft;
        let is_upright = draft.measure(cell, |node| draft.at(node)) > 0.0;
        draft.cells_mut().add(if is_upright { cell } else { reversed(cell) }, label);
    }

    fn add_face(&mut self, face: &Face) {
        let leaf = face.leaf;
        let partner = face.beside.filter(|beside| {
            !face.is_wall
                && beside.first_child == 0
                && beside.half() == leaf.half()
                && beside.tile == leaf.tile
        });
        if face.is_in_void() || (partner.is_some() && face.sign < 0) {
            return;
        }
        let center = self.node(leaf.center(), leaf);
        let Some(partner) = partner else {
            let label = self.label(leaf.label);
            for sites in face.triangles() {
                let [a, b, c] = sites.map(|site| self.node(site, leaf));
                self.add([center, a, b, c], label);
            }
            return;
        };
        // The logic of both holds here, so the simpler is taken.
        let is_decided = self.tree.logic.get(partner.label).known().is_some();
        let label = self.label(if is_decided { partner.label } else { leaf.label });
        let far = self.node(partner.center(), partner);
        let ring: SmallVec<[u32; 8]> =
            face.ring().iter().map(|site| self.node(*site, leaf)).collect();
        for at in 0..ring.len() {
            self.add([center, far, ring[at], ring[(at + 1) % ring.len()]], label);
        }
    }

    fn add_side(&mut self, side: &Face) {
        if side.is_in_void() {
            return;
        }
        let (leaf, along) = (side.leaf, Site::AXES[1 - side.axis] * side.leaf.half());
        let is_halved = leaf.finer & way_bit(side.way()) != 0;
        let steps: &[i64] = if is_halved { &[-1, 0, 1] } else { &[-1, 1] };
        let (center, label) = (self.node(leaf.center(), leaf), self.label(leaf.label));
        for pair in steps.windows(2) {
            let [a, b] =
                [pair[0], pair[1]].map(|step| self.node(side.middle() + along * step, leaf));
            self.add([center, a, b, NONE], label);
        }
    }

    /// Records the nodes that are a whole period apart as twins.
    fn pair_walls(&mut self) {
        let grid = &self.tree.grid;
        if grid.periodic == [false; 3] {
            return;
        }
        let period = Site::select(grid.periodic.into(), grid.limit, Site::MAX).max(Site::ONE);
        let sites = self.lattice.ids.iter().map(|(site, id)| ((site % period).to_array(), *id));
        let mut sites: Vec<_> = sites.collect();
        sites.sort_unstable();
        for same in sites.chunk_by(|a, b| a.0 == b.0) {
            self.lattice.draft.make_twins(&same.iter().map(|(_, id)| *id).collect::<Vec<_>>());
        }
    }
}
