//! The mesh that cutting starts from: a body-centred cubic lattice, bisected wherever it is too
//! coarse to show the level sets. In 2D, each square is four triangles about its centre.
//!
//! Each element carries what is left of the domain's logic within it. Bounds prove that the level
//! sets which have dropped out hide nothing there, and void elements are never kept.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_eval::level_sets::Logic;

use super::complex::{NONE, Simplex, reversed};
use super::domain::{Domain, DomainEvaluator};
use super::draft::DraftMesh;
use super::quality;
use super::targets::MeshTargets;

/// Where no flat face closes the object, the lattice reaches this share of a cell further. The two
/// ends differ, so that a symmetric object does not touch the lattice's planes.
const MARGINS: [f64; 2] = [0.23, 0.31];

/// Interns the logic that is left undecided within elements, so that each element needs only a
/// label. Equal logic gets the same label.
#[derive(Default)]
pub struct LogicTable {
    list: Vec<Logic>,
    labels: HashMap<Logic, u32>,
}

/// The lattice's box, and its number of cells along each axis. The cells are cubes, or nearly so. A
/// site is a position in half cells from the origin, so that corners are even and centres odd.
struct Lattice {
    origin: DVec3,
    end: DVec3,
    counts: I64Vec3,
}

impl LogicTable {
    pub fn label(&mut self, logic: Logic) -> u32 {
        if let Some(label) = self.labels.get(&logic) {
            return *label;
        }
        self.list.push(logic.clone());
        self.labels.insert(logic, self.list.len() as u32 - 1);
        self.list.len() as u32 - 1
    }

    pub fn get(&self, label: u32) -> &Logic {
        &self.list[label as usize]
    }
}

impl Lattice {
    fn new(domain: &Domain, cell: f64, periodic: [bool; 3]) -> Self {
        let mut lattice =
            Self { origin: domain.bounds.min, end: domain.bounds.max, counts: I64Vec3::ZERO };
        for (axis, is_periodic) in periodic.into_iter().enumerate().take(domain.axes()) {
            let [lower, upper] = domain.walls[axis].map(|is_wall| is_wall || is_periodic);
            lattice.origin[axis] -= if lower { 0.0 } else { MARGINS[0] * cell };
            lattice.end[axis] += if upper { 0.0 } else { MARGINS[1] * cell };
            let cells = (lattice.end[axis] - lattice.origin[axis]) / cell;
            // With three cells, no element reaches from a periodic wall to its image.
            lattice.counts[axis] =
                (cells.round().min(1e9) as i64).max(if is_periodic { 3 } else { 1 });
        }
        lattice
    }

    fn position(&self, site: I64Vec3) -> DVec3 {
        let halves = (2 * self.counts).max(I64Vec3::ONE);
        let inner = self.origin + (self.end - self.origin) * site.as_dvec3() / halves.as_dvec3();
        DVec3::select(site.cmpeq(halves), self.end, inner)
    }

    /// Adds to `found` the centre of each cell from `low` up to `high` that may hold solid, with
    /// the logic left there. It halves the box recursively, and skips what bounds prove void. It
    /// stops early if cancelled or far past the limit on elements, so the caller must check both.
    fn search(
        &self,
        evaluator: &mut DomainEvaluator,
        logic: &Logic,
        [low, high]: [I64Vec3; 2],
        found: &mut Vec<(I64Vec3, Logic)>,
    ) {
        // A cell's elements reach to the centres of its neighbours.
        let size = self.position(2 * high) - self.position(2 * low);
        let cell = self.position(I64Vec3::splat(2).min(2 * self.counts)) - self.origin;
        let radius = (size.length() / 2.0).max((size + cell).max_element() / 2.0)
            + 0.25 * cell.max_element();
        let logic = evaluator.reduce(logic, self.position(low + high), radius);
        let axis = (high - low).max_position();
        if logic == Logic::FALSE
            || run::is_cancelled()
            || found.len() > isograde_core::limits::MESH_ELEMENTS / 4
        {
            return;
        }
        if high[axis] - low[axis] == 1 {
            return found.push((low + high, logic));
        }
        let (mut upper_low, mut lower_high) = (low, high);
        upper_low[axis] = low[axis].midpoint(high[axis]);
        lower_high[axis] = upper_low[axis];
        self.search(evaluator, &logic, [low, lower_high], found);
        self.search(evaluator, &logic, [upper_low, high], found);
    }
}

/// The number of elements that a lattice would have, from the solid centres of a coarse one.
fn estimate(domain: &Domain, lattice: &Lattice) -> f64 {
    const COARSE: i64 = 23;
    let coarse = Lattice { counts: lattice.counts.min(I64Vec3::splat(COARSE)), ..*lattice };
    let (mut evaluator, mut cells) = (domain.evaluator(), Vec::new());
    coarse.search(&mut evaluator, &domain.logic, [I64Vec3::ZERO, coarse.counts], &mut cells);
    let solid = cells
        .iter()
        .filter(|(center, logic)| evaluator.zone_at(logic, coarse.position(*center)) != 0);
    let each = |lattice: &Lattice| lattice.counts.max(I64Vec3::ONE).as_dvec3().element_product();
    solid.count() as f64 * each(lattice) / each(&coarse) * if domain.is_flat { 4.0 } else { 12.0 }
}

/// Builds the lattice with edges of about the target size. Fails if it would be too large.
pub fn build(domain: &Domain, targets: &MeshTargets) -> Result<(DraftMesh, LogicTable)> {
    /// Smaller lattices are not worth an estimate.
    const FEW_CELLS: f64 = 2e5;
    let (size, periodic) = (targets.size, targets.periodic);
    let thinnest =
        domain.bounds.size().to_array()[..domain.axes()].iter().copied().fold(size, f64::min);
    // The diagonals of a square lattice are much shorter than its sides.
    let cell = if domain.is_flat { 1.2 * size } else { size };
    let lattice = Lattice::new(domain, cell.min((2.0 * thinnest).max(targets.min_size)), periodic);
    if lattice.counts.max(I64Vec3::ONE).as_dvec3().element_product() > FEW_CELLS {
        super::check_count(estimate(domain, &lattice) as usize)?;
    }
    let mut cells = Vec::new();
    lattice.search(
        &mut domain.evaluator(),
        &domain.logic,
        [I64Vec3::ZERO, lattice.counts],
        &mut cells,
    );
    run::checkpoint()?;
    super::check_count(cells.len() * if domain.is_flat { 4 } else { 12 })?;
    let mut builder = LatticeBuilder {
        lattice: &lattice,
        draft: DraftMesh::new(domain.is_flat),
        ids: HashMap::new(),
        size,
    };
    let mut logic_table = LogicTable::default();
    for (center, _) in &cells {
        builder.node(*center);
    }
    for (center, logic) in cells {
        let label = logic_table.label(logic);
        if domain.is_flat { builder.square(center, label) } else { builder.cube(center, label) }
    }
    builder.pair_walls(periodic);
    (builder.draft.clock, builder.draft.sorted) = (1, builder.draft.nodes.len());
    Ok((builder.draft, logic_table))
}

/// Makes the elements of the lattice's cells, with one node for each site.
struct LatticeBuilder<'a> {
    lattice: &'a Lattice,
    draft: DraftMesh,
    ids: HashMap<I64Vec3, u32>,
    size: f64,
}

impl LatticeBuilder<'_> {
    fn node(&mut self, site: I64Vec3) -> u32 {
        *self
            .ids
            .entry(site)
            .or_insert_with(|| self.draft.add_node(self.lattice.position(site), self.size))
    }

    /// The four corners, in order, of the square about `middle` that is normal to `axis`.
    fn ring(&mut self, middle: I64Vec3, axis: usize) -> [u32; 4] {
        let [u, v] = [1, 2].map(|turn| I64Vec3::AXES[(axis + turn) % 3]);
        [-u - v, u - v, u + v, v - u].map(|step| self.node(middle + step))
    }

    fn square(&mut self, center: I64Vec3, label: u32) {
        let (middle, ring) = (self.node(center), self.ring(center, 2));
        for side in 0..4 {
            self.draft.surface.add([middle, ring[side], ring[(side + 1) % 4], NONE], label);
        }
    }

    /// Four tetrahedra join the centres on both sides of each face. At a wall, the face's own
    /// centre stands in for the missing one.
    fn cube(&mut self, center: I64Vec3, label: u32) {
        for (axis, way) in (0..3).flat_map(|axis| [(axis, 1), (axis, -1)]) {
            let face = center + I64Vec3::AXES[axis] * way;
            let beyond = face + I64Vec3::AXES[axis] * way;
            let far = if face[axis] == 0 || face[axis] == 2 * self.lattice.counts[axis] {
                self.node(face)
            } else {
                match self.ids.get(&beyond) {
                    Some(neighbour) if way > 0 => *neighbour,
                    _ => continue,
                }
            };
            let (near, ring) = (self.node(center), self.ring(face, axis));
            for side in 0..4 {
                let cell: Simplex = [near, far, ring[side], ring[(side + 1) % 4]];
                let is_upright = quality::of_tetrahedron(self.draft.corners(cell)) > 0.0;
                self.draft.solid.add(if is_upright { cell } else { reversed(cell) }, label);
            }
        }
    }

    /// Records the nodes that are a whole period apart as twins.
    fn pair_walls(&mut self, periodic: [bool; 3]) {
        if periodic == [false; 3] {
            return;
        }
        let period = I64Vec3::select(periodic.into(), 2 * self.lattice.counts, I64Vec3::MAX);
        let mut sites: Vec<_> =
            self.ids.iter().map(|(site, id)| ((site % period).to_array(), *id)).collect();
        sites.sort_unstable();
        for same in sites.chunk_by(|a, b| a.0 == b.0) {
            self.draft.make_twins(&same.iter().map(|(_, id)| *id).collect::<Vec<_>>());
        }
    }
}

/// Narrows the logic of these elements to each one's own ball, and removes those that are void.
pub fn narrow(draft: &mut DraftMesh, logic_table: &mut LogicTable, domain: &Domain, cells: &[u32]) {
    /// Nodes on curved level sets end up a little outside the elements that they were made in.
    const ROOM: f64 = 1.15;
    let complex = draft.cells();
    let is_open = |cell: &u32| logic_table.get(complex.label(*cell)).known().is_none();
    let open: Vec<u32> = cells.iter().copied().filter(is_open).collect();
    let narrowed = parallel::flat_map(open.len(), |range| {
        let mut evaluator = domain.evaluator();
        let narrowed = open[range].iter().map(|cell| {
            let nodes = complex.nodes(*cell);
            let center = draft.middle(nodes);
            let radius =
                nodes.iter().map(|node| draft.at(*node).distance(center)).fold(0.0, f64::max);
            evaluator.reduce(logic_table.get(complex.label(*cell)), center, ROOM * radius)
        });
        narrowed.collect()
    });
    for (cell, logic) in open.into_iter().zip(narrowed) {
        match logic {
            Logic::FALSE => draft.cells_mut().remove(cell),
            logic => draft.cells_mut().set_label(cell, logic_table.label(logic)),
        }
    }
}

/// Halves an edge, after any longer edge of an element around it (Rivara's method), so that the
/// elements keep a few fixed shapes.
pub fn bisect(draft: &mut DraftMesh, edge: [u32; 2]) {
    /// Edges that differ by less than this are equally long but for rounding.
    const LONGER: f64 = 1.0 + 1e-6;
    let mut waiting = vec![edge];
    while let Some(&[a, b]) = waiting.last() {
        if !draft.cells().has_edge(a, b) {
            waiting.pop();
            continue;
        }
        let limit = LONGER * draft.at(a).distance_squared(draft.at(b));
        let around =
            draft.images([a, b]).into_iter().flat_map(|([a, b], _)| draft.cells().around(a, b));
        let longer =
            around.map(|cell| draft.longest_edge(cell)).find(|(_, squared)| *squared > limit);
        match longer {
            Some((longer, _)) => waiting.push(longer),
            None => _ = draft.split_everywhere([a, b], draft.middle(&[a, b])),
        }
    }
}
