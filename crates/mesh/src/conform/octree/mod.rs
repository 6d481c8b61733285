//! The first stage: an octree, or a quadtree in 2D, that is fine enough to show every level set.
//!
//! Cells are divided level by level ([`survey`]), and then until neighbours differ by one level at
//! most. Each leaf carries what is left of the domain's logic around it. Bounds prove that the
//! level sets which have dropped out hide nothing there.

pub mod grid;
pub mod lattice;
mod resolution;
mod survey;

use std::ops::Range;

use isograde_core::error::Result;
use isograde_core::run;

use self::grid::{BaseGrid, ROOT, Site, half_of};
pub use self::resolution::CREASE_SAG;
use self::survey::{Candidate, Surveyor};
use super::diagnostics::Diagnostics;
use super::domain::{Domain, LogicTable};
use super::forecast::Forecast;
use super::targets::MeshTargets;

/// Once so many cells wait to be divided, the whole job is foretold from a sample of them.
const FORETOLD_FROM: usize = 10_000;
/// A tile has about this many leaves that the surface may cross. Smaller ones would be mostly seam,
/// and larger ones would not fit in the processor's cache.
const TILE_LEAVES: std::ops::RangeInclusive<usize> = 4000..=16_000;
/// A tile costs as much for so many leaves within the solid as for one at the surface.
const INNER_PER_CROSSED: usize = 4;

/// A balanced octree, whose leaves are grouped into tiles.
pub struct Octree {
    pub grid: BaseGrid,
    /// The root comes first, and a cell's children lie side by side.
    cells: Vec<Cell>,
    pub logic: LogicTable,
    /// The leaves that are not void, depth first.
    leaves: Vec<u32>,
    /// Runs of `leaves`, which are cut independently.
    tiles: Vec<Range<usize>>,
    pub forecast: Forecast,
}

#[derive(Clone, Copy)]
struct Cell {
    center: [i32; 3],
    /// Zero for a leaf.
    first_child: u32,
    label: u32,
    /// The [`way_bit`] of each neighbour of its own size that is divided.
    finer: u32,
    tile: u32,
    /// The size of elements that the fields ask for.
    size: f32,
}

impl Cell {
    fn leaf(center: Site, label: u32, size: f32) -> Self {
        let center = center.to_array().map(|part| part as i32);
        Self { center, first_child: 0, label, finer: 0, tile: 0, size }
    }

    fn center(&self) -> Site {
        Site::from(self.center.map(i64::from))
    }

    fn half(&self) -> i64 {
        half_of(self.center())
    }

    fn is_void(&self) -> bool {
        self.first_child == 0 && self.label == LogicTable::VOID
    }
}

/// One bit for each way whose parts are −1, 0 or 1.
fn way_bit(way: Site) -> u32 {
    1 << (13 + way.x + 3 * way.y + 9 * way.z)
}

impl Octree {
    /// Divides cells until each resolves its level sets and is as small as the fields ask, or has
    /// the least size. Fails early if the mesh would be past the limit or the memory.
    pub fn new(
        domain: &Domain,
        targets: &MeshTargets,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self> {
        let _stage = run::stage("finding the surface", 0);
        let (grid, mut logic) = (BaseGrid::new(domain, targets), LogicTable::new());
        let root = Candidate { center: grid.root(), label: logic.label(&domain.logic) };
        let cells = vec![Cell::leaf(root.center, root.label, f32::INFINITY)];
        let (leaves, tiles, forecast) = Default::default();
        let mut tree = Self { grid, cells, logic, leaves, tiles, forecast };

        let surveyor = Surveyor { domain, targets, grid };
        let (mut waiting, mut is_foretold) = (vec![(0, root)], false);
        while !waiting.is_empty() {
            let parents: Vec<Candidate> = waiting.iter().map(|(_, parent)| *parent).collect();
            if parents.len() > FORETOLD_FROM && !std::mem::replace(&mut is_foretold, true) {
                surveyor.foretell(&parents, &mut tree.logic, tree.forecast)?.require(targets)?;
            }
            let mut next = Vec::new();
            for (batch, parents) in waiting.chunks(survey::BATCH).zip(parents.chunks(survey::BATCH))
            {
                let children = surveyor.children(parents, &mut tree.logic)?;
                for ((parent, _), children) in batch.iter().zip(children.chunks(1 << grid.axes)) {
                    tree.cells[*parent].first_child = tree.cells.len() as u32;
                    for child in children {
                        let Candidate { center, label } = child.cell;
                        next.extend(child.is_divided.then_some((tree.cells.len(), child.cell)));
                        tree.cells.push(Cell::leaf(center, label, child.size as f32));
                        surveyor.record(child, 1.0, &mut tree.forecast);
                        surveyor.report(child, diagnostics);
                    }
                }
                Forecast::require_cells(tree.cells.capacity() * size_of::<Cell>())?;
            }
            waiting = next;
        }
        tree.forecast.require(targets)?;
        tree.balance()?;
        tree.group_into_tiles(domain);
        Ok(tree)
    }

    /// The cell that holds a site: the one with this half side, or else the larger leaf.
    fn find(&self, site: Site, half: i64) -> usize {
        let (mut index, mut own_half) = (0, ROOT / 2);
        while own_half > half && self.cells[index].first_child != 0 {
            let [x, y, z] = site.to_array().map(|part| usize::from(part & own_half != 0));
            index = self.cells[index].first_child as usize + x + 2 * y + 4 * z;
            own_half /= 2;
        }
        index
    }

    /// The ways to the neighbours across a face or an edge, or in 2D across a side.
    fn neighbour_ways(&self) -> Vec<Site> {
        let all = (0..27).map(|index| Site::new(index % 3, index / 3 % 3, index / 9) - Site::ONE);
        let is_in_use = |way: &Site| *way * self.grid.diagonal() == *way;
        let is_near = |way: &Site| (1..self.grid.axes as i64).contains(&way.abs().element_sum());
        all.filter(is_in_use).filter(is_near).collect()
    }

    /// Gives each divided cell neighbours of its own size, and tells them that it is divided. Void
    /// leaves have no elements, and so may stay larger.
    fn balance(&mut self) -> Result<()> {
        let ways = self.neighbour_ways();
        let is_divided = |cell: &Cell| cell.first_child != 0 && cell.half() <= self.grid.base_half;
        let mut waiting: Vec<usize> =
            (0..self.cells.len()).filter(|index| is_divided(&self.cells[*index])).collect();
        while let Some(index) = waiting.pop() {
            run::checkpoint()?;
            let (center, half) = (self.cells[index].center(), self.cells[index].half());
            for way in &ways {
                let Some(site) = self.grid.wrapped(center + *way * 2 * half) else { continue };
                let mut beside = self.find(site, half);
                while self.cells[beside].half() > half && !self.cells[beside].is_void() {
                    self.divide(beside);
                    waiting.push(beside);
                    beside = self.find(site, half);
                }
                self.cells[beside].finer |= way_bit(-*way);
            }
        }
        Ok(())
    }

    fn divide(&mut self, index: usize) {
        let parent = self.cells[index];
        self.cells[index].first_child = self.cells.len() as u32;
        let centers = self.grid.corner_ways().map(|way| parent.center() + way * parent.half() / 2);
        self.cells.extend(centers.map(|center| Cell::leaf(center, parent.label, parent.size)));
    }

    /// Lists the leaves depth first, so that a run of them is compact, and divides that list
    /// evenly. Plane and periodic meshes are one tile.
    fn group_into_tiles(&mut self, domain: &Domain) {
        let mut pending = vec![0];
        while let Some(index) = pending.pop() {
            match self.cells[index as usize] {
                cell if cell.is_void() => {}
                Cell { first_child: 0, .. } => self.leaves.push(index),
                Cell { first_child, .. } => {
                    pending.extend((first_child..first_child + (1 << self.grid.axes)).rev());
                }
            }
        }
        let cost = |cell: &Cell| match self.logic.get(cell.label).known() {
            Some(zone) if domain.bands_of(zone).is_none() => 1,
            _ => INNER_PER_CROSSED,
        };
        let costs: Vec<usize> =
            self.leaves.iter().map(|leaf| cost(&self.cells[*leaf as usize])).collect();
        let total: usize = costs.iter().sum();
        let crossed = total / INNER_PER_CROSSED;
        let count = match domain.is_flat || self.grid.periodic.contains(&true) {
            true => 1,
            false => crossed / (crossed / 8).clamp(*TILE_LEAVES.start(), *TILE_LEAVES.end()),
        };
        let mut before = 0;
        for (place, (leaf, cost)) in self.leaves.iter().zip(costs).enumerate() {
            if before * count.max(1) / total == self.tiles.len() {
                self.tiles.push(place..place);
            }
            let tile = self.tiles.len() - 1;
            self.tiles[tile].end += 1;
            self.cells[*leaf as usize].tile = tile as u32;
            before += cost;
        }
    }

    pub fn tile_count(&self) -> usize {
        self.tiles.len()
    }

    /// Panics unless the tiles hold each leaf once, and no leaf has a much smaller neighbour.
    #[cfg(test)]
    pub fn check(&self) {
        assert_eq!(self.tiles.iter().map(Range::len).sum::<usize>(), self.leaves.len());
        for leaf in self.leaves.iter().map(|leaf| &self.cells[*leaf as usize]) {
            assert!(leaf.half() <= self.grid.base_half);
            for way in self.neighbour_ways() {
                let site = self.grid.wrapped(leaf.center() + way * 2 * leaf.half());
                let Some(beside) = site.map(|site| &self.cells[self.find(site, leaf.half())])
                else {
                    continue;
                };
                assert!(beside.is_void() || beside.half() <= 2 * leaf.half(), "not balanced");
                assert_eq!(beside.first_child != 0, leaf.finer & way_bit(way) != 0);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::conform::tests::with_octree;
    use crate::conform::{MeshKind, MeshRequest};

    #[test]
    fn a_tiny_pore_gets_cells_of_its_own_size_and_the_rest_stays_coarse() {
        let scene = "geometry: {difference: [{box: {size: 10}},
            {sphere: {center: [1.1, 2.2, 3.3], radius: 0.03}}]}";
        with_octree(scene, MeshRequest::default(), MeshKind::Linear, |_, _, tree| {
            let sides =
                tree.leaves.iter().map(|leaf| tree.grid.sides(tree.cells[*leaf as usize].half()).x);
            let least = sides.fold(f64::INFINITY, f64::min);
            assert!((0.01..0.05).contains(&least), "{least}");
            assert!(tree.leaves.len() < 2 * 16usize.pow(3));
        });
    }

    #[test]
    fn the_lattice_fills_a_box_exactly_across_changes_of_size() {
        let scene = "materials: {a: , b: }
geometry: {box: {size: 10}}
fill: {base: a, layers: [{region: {sphere: {center: [4, 2, 3], radius: 0.1}}, fill: b}]}";
        with_octree(scene, MeshRequest::default(), MeshKind::Linear, |_, targets, tree| {
            let of_tile = |tile| {
                let draft = tree.lattice(tile, targets).draft;
                draft
                    .solid
                    .ids()
                    .map(|id| draft.measure(draft.solid.cell(id), |node| draft.at(node)) / 6.0)
                    .sum::<f64>()
            };
            assert!(((0..tree.tile_count()).map(of_tile).sum::<f64>() - 1000.0).abs() < 1e-8);
        });
    }
}
