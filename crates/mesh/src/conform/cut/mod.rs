//! The second stage: the octree's lattice is cut along the level sets, until every element lies in
//! one zone. That gives the right zones, creases and corners at once, in elements of any shape.
//!
//! The seams between tiles are cut first ([`seams`]). Each tile then repeats those cuts on its own
//! seams and makes no others there, so tiles are cut independently and still fit together.

mod classify;
mod cutter;
mod roots;
mod seams;
mod sides;
mod warp;

use std::hash::Hash;

use isograde_core::error::Result;
use isograde_core::{parallel, run};
use rustc_hash::FxHashMap;

pub use self::cutter::LEAST_SHARE;
use self::cutter::{Cutter, Role};
use self::seams::{Seams, TileSeams};
use super::domain::Domain;
use super::draft::DraftMesh;
use super::draft::complex::{Complex, NONE, Simplex, facet, renumbered, reversed, runs_alike};
use super::forecast::check_count;
use super::octree::Octree;
use super::octree::lattice::Lattice;
use super::targets::MeshTargets;

/// So many tiles are held at a time, which keeps many threads busy in a few hundred megabytes.
const TILES_AT_ONCE: usize = 64;

/// A mesh whose elements are labelled by their zones, and whose facets are the borders between
/// those. It has no creases yet.
pub struct CutMesh {
    pub draft: DraftMesh,
    /// By an element's label.
    pub zones: Interned<u64>,
    /// By a facet's label.
    pub borders: Interned<Border>,
    pub outlines: Outlines,
}

/// The edges of the surface that outline a set, with the lesser node first, and the level set that
/// each lies on. In a plane mesh both ends are the same node.
pub type Outlines = FxHashMap<[u32; 2], u32>;

/// What a facet lies between, and on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Border {
    /// The zones behind it and in front. The first is the greater.
    pub zones: [u64; 2],
    /// Its level set, and whether it faces the positive side of that.
    pub level_set: Option<(u32, bool)>,
}

/// Numbers distinct values in the order in which they come.
pub struct Interned<T> {
    pub values: Vec<T>,
    labels: FxHashMap<T, u32>,
}

/// One element's face on a seam, which is a border unless the same zone lies beyond.
struct SeamFace {
    /// The seams' numbers for its nodes, anticlockwise as seen from outside the element.
    nodes: Simplex,
    zone: u64,
    level_set: Option<(u32, bool)>,
}

/// Work on a tile that has been cut, such as reducing it to its surface. Frozen nodes must stay,
/// and all nodes must keep their numbers.
pub type FinishTile<'a> = &'a (dyn Fn(CutMesh) -> Result<CutMesh> + Sync);

impl<T: Copy + Eq + Hash> Interned<T> {
    pub fn new() -> Self {
        Self { values: Vec::new(), labels: FxHashMap::default() }
    }

    pub fn label(&mut self, value: T) -> u32 {
        *self.labels.entry(value).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        })
    }

    fn labels_of(&mut self, other: &Self) -> Vec<u32> {
        other.values.iter().map(|value| self.label(*value)).collect()
    }
}

impl CutMesh {
    /// Cuts and finishes the tiles in parallel, and joins them. The nodes that need a look are
    /// marked as changed. Fails if the mesh grows too large, or an expression has no value.
    pub fn new(
        tree: &Octree,
        domain: &Domain,
        targets: &MeshTargets,
        finish: FinishTile,
    ) -> Result<Self> {
        let name = format!("cutting, for {}", tree.forecast.summary(targets));
        let stage = run::stage(&name, tree.tile_count());
        let seams = Seams::new(tree, domain, targets)?;
        let mut whole = Self::of(seams.nodes_alone(domain.is_flat || targets.is_surface));
        let mut seam_faces = Vec::new();
        for batch in parallel::ranges(tree.tile_count(), TILES_AT_ONCE) {
            let tiles = parallel::try_tasks(batch, |tile| {
                let mut lattice = tree.lattice(tile, targets);
                let mut own_seams = seams.of_tile(tile, &mut lattice);
                Cutter::new(&mut lattice, domain, targets, tree, Role::Tile(&mut own_seams))
                    .run()?;
                let (cut, faces) = Self::of_tile(lattice, &own_seams);
                let finished = finish(cut);
                stage.advance(1);
                finished.map(|finished| {
                    let (compact, ids) = finished.compacted(&own_seams.into_ids());
                    (compact, ids, faces)
                })
            })?;
            let more: usize = tiles.iter().map(|(tile, ..)| tile.draft.cells().len()).sum();
            check_count(whole.draft.cells().len() + more)?;
            for (tile, ids, faces) in tiles {
                whole.append(&tile, ids);
                seam_faces.extend(faces);
            }
        }
        whole.close_seams(seam_faces);
        Ok(whole)
    }

    fn of(draft: DraftMesh) -> Self {
        Self {
            draft,
            zones: Interned::new(),
            borders: Interned::new(),
            outlines: Outlines::default(),
        }
    }

    /// Labels a tile's elements by zone, and keeps only the facets between different zones.
    fn of_tile(Lattice { draft, logic, .. }: Lattice, seams: &TileSeams) -> (Self, Vec<SeamFace>) {
        let mut tile = Self::of(draft);
        let (cells, facets) = (tile.draft.cells(), tile.draft.facets());
        let zone_of = |cell: u32| logic.get(cells.label(cell)).known().unwrap_or(0);
        // Every border was cut along some level set, and so lies among the nodes of its facets.
        let is_near =
            |node: &u32| !facets.star(*node).is_empty() || tile.draft.node(*node).is_frozen;
        let (mut borders, mut seam_faces) = (Complex::new(facets.arity), Vec::new());
        for cell in cells.ids() {
            let near = cells.nodes(cell).iter().filter(|node| is_near(node)).count();
            for corner in (0..cells.arity).filter(|_| near + 2 >= cells.arity) {
                if near - usize::from(is_near(&cells.cell(cell)[corner])) + 2 < cells.arity {
                    continue;
                }
                let (nodes, zone) = (facet(cells.cell(cell), corner), zone_of(cell));
                let own = &nodes[..facets.arity];
                let beyond = cells.containing(own).find(|other| *other != cell).map_or(0, zone_of);
                if beyond >= zone {
                    continue;
                }
                let facing = |id| (facets.label(id), runs_alike(facets.cell(id), reversed(nodes)));
                let level_set = facets.containing(own).next().map(facing);
                match seams.face(own).filter(|_| beyond == 0) {
                    Some(nodes) => seam_faces.push(SeamFace { nodes, zone, level_set }),
                    None => {
                        let border = Border { zones: [zone, beyond], level_set };
                        borders.add(nodes, tile.borders.label(border));
                    }
                }
            }
        }
        *tile.draft.facets_mut() = borders;
        let mut last = (NONE, 0);
        for cell in 0..tile.draft.cells().end() as u32 {
            let cells = tile.draft.cells_mut();
            if cells.is_live(cell) {
                if cells.label(cell) != last.0 {
                    let zone = logic.get(cells.label(cell)).known().unwrap_or(0);
                    last = (cells.label(cell), tile.zones.label(zone));
                }
                cells.set_label(cell, last.1);
            }
        }
        (0..tile.draft.nodes.len() as u32).for_each(|node| tile.settle(node));
        (tile, seam_faces)
    }

    /// Marks a node on a border as changed. One that is on none has nowhere to be projected to.
    fn settle(&mut self, node: u32) {
        if !self.draft.facets().star(node).is_empty() {
            self.draft.touch(node);
        } else if !self.draft.node(node).is_frozen {
            self.draft.node_mut(node).needs_projection = false;
        }
    }

    /// The same mesh without its dead nodes, which may be most of a tile's, and `ids` to match.
    fn compacted(self, ids: &[u32]) -> (Self, Vec<u32>) {
        let live: Vec<u32> = self.draft.live_nodes().collect();
        if 2 * live.len() > self.draft.nodes.len() {
            return (self, ids.to_vec());
        }
        let mut new_ids = vec![NONE; self.draft.nodes.len()];
        (0..).zip(&live).for_each(|(new, old)| new_ids[*old as usize] = new);
        let mut draft = self.draft.with_nodes(&live, |node| Some(new_ids[node as usize]));
        for (new, old) in draft.complexes_mut().into_iter().zip(self.draft.complexes()) {
            for id in old.ids() {
                new.add(renumbered(old.cell(id), |node| new_ids[node as usize]), old.label(id));
            }
        }
        let ids = live.iter().map(|node| ids.get(*node as usize).copied().unwrap_or(NONE));
        (Self { draft, ..self }, ids.collect())
    }

    /// Adds a tile. `ids` has the seams' number for each of its frozen nodes.
    fn append(&mut self, tile: &Self, mut ids: Vec<u32>) {
        self.draft.adopt_nodes(&tile.draft, &mut ids);
        for (node, id) in tile.draft.nodes.iter().zip(&ids).filter(|(node, _)| node.is_frozen) {
            self.draft.node_mut(*id).needs_projection |= node.needs_projection;
        }
        let (zones, borders) =
            (self.zones.labels_of(&tile.zones), self.borders.labels_of(&tile.borders));
        let is_flat = tile.draft.creases.len() > 0;
        let labels =
            if is_flat { [&borders, &zones, &zones] } else { [&borders, &borders, &zones] };
        let complexes = self.draft.complexes_mut().into_iter().zip(tile.draft.complexes());
        for ((whole, part), labels) in complexes.zip(labels) {
            for id in part.ids() {
                let cell = renumbered(part.cell(id), |node| ids[node as usize]);
                whole.add(cell, labels[part.label(id) as usize]);
            }
        }
    }

    /// Adds the borders that lie in the seams, and thaws the seams' nodes.
    fn close_seams(&mut self, mut faces: Vec<SeamFace>) {
        let key = |face: &SeamFace| {
            let mut sorted = face.nodes;
            sorted.sort_unstable();
            sorted
        };
        faces.sort_by_cached_key(|face| (key(face), std::cmp::Reverse(face.zone)));
        for sides in faces.chunk_by(|a, b| key(a) == key(b)) {
            let (behind, in_front) = (&sides[0], sides.get(1));
            let zones = [behind.zone, in_front.map_or(0, |face| face.zone)];
            if zones[0] != zones[1] {
                let opposite = || in_front?.level_set.map(|(level_set, faces)| (level_set, !faces));
                let border = Border { zones, level_set: behind.level_set.or_else(opposite) };
                self.draft.surface.add(behind.nodes, self.borders.label(border));
            }
        }
        for node in 0..self.draft.nodes.len() as u32 {
            if std::mem::take(&mut self.draft.node_mut(node).is_frozen) {
                let is_bound = !self.draft.surface.star(node).is_empty();
                let own = self.draft.node_mut(node);
                own.changed |= u32::from(is_bound);
                own.needs_projection &= is_bound;
            }
        }
    }

    /// Panics unless the mesh is valid, and its facets are just the borders between its zones.
    #[cfg(test)]
    pub fn check(&self, is_flat: bool) {
        let zones = |label: u32| self.borders.values[label as usize].zones;
        super::draft::invariants::check(&self.draft, is_flat, &self.zones.values, &zones);
    }
}

#[cfg(test)]
mod tests {
    use crate::conform::MeshRequest;
    use crate::conform::tests::{volume, with_bound};

    #[test]
    fn planes_are_cut_exactly_and_give_a_box_its_features() {
        with_bound(
            "geometry: {box: {size: [8, 6, 5]}, rotate: [10, 25, 40]}",
            MeshRequest::default(),
            |mesh| {
                assert!((volume(&mesh) - 240.0).abs() < 1e-9);
                assert_eq!((mesh.features.patches.len(), mesh.features.curves.len()), (6, 12));
            },
        );
    }

    #[test]
    fn faces_that_coincide_but_for_rounding_leave_no_crack() {
        let boxes =
            "geometry: {union: [{box: {size: 4}}, {box: {size: 2, center: [0, 0, 3.000001]}}],
            rotate: [10, 25, 40]}";
        with_bound(boxes, MeshRequest::default(), |mesh| {
            let area: f64 = mesh.draft.surface.ids().map(|id| mesh.area_of(id).length()).sum();
            assert!((area - 112.0).abs() < 1e-4, "{area}");
        });
    }
}
