//! The patches, curves and corners of a mesh that has been cut.
//!
//! Only the facets between different zones stay. An edge is a crease if the surface turns or the
//! zones change there, and a patch is a stretch of surface between creases. From here on an element
//! is labelled by its zone, a triangle by its patch, and a segment by its curve.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::DVec3;

use super::background::LogicTable;
use super::complex::{Complex, Simplex, facet, reversed, runs_alike};
use super::constraint::Constraint;
use super::domain::Domain;
use super::draft::DraftMesh;
use super::patches::FeatureFinder;
use super::quality::{normal_of, of_tetrahedron, of_triangle};
use super::targets::MeshTargets;

/// The geometry that the mesh must keep to, indexed by the labels of its simplices.
pub struct Features {
    /// The zone of each element's label.
    pub zones: Vec<u64>,
    pub patches: Vec<Patch>,
    pub curves: Vec<Curve>,
    /// The borders between zones across which no fraction jumps.
    pub continuous_borders: BTreeSet<Constraint>,
    /// How often the tolerances have been lowered.
    pub tightenings: usize,
}

/// A connected stretch of surface between two zones, bounded by creases.
pub struct Patch {
    /// The level sets that it lies on, each with whether its triangles face that level set's
    /// positive side. In a plane mesh there are none.
    pub level_sets: Vec<(u32, bool)>,
    /// The zones behind its triangles and in front. The first is the greater.
    pub zones: [u64; 2],
    /// The unit normal if it is flat, and `None` if it is curved.
    pub normal: Option<DVec3>,
    /// Whether it is known to have no kinks.
    pub is_smooth: bool,
    pub tolerance: f64,
}

/// A run of creases along which the same level sets meet. In 2D, a stretch of a zone's outline.
pub struct Curve {
    /// The level sets that meet in it, planes first.
    pub level_sets: Vec<u32>,
    /// In a plane mesh, the zones to the left of its segments and to the right.
    pub zones: [u64; 2],
    /// An id that it shares with the curves that it joins smoothly.
    pub chain: u32,
    pub is_straight: bool,
    pub is_smooth: bool,
    pub tolerance: f64,
}

/// A facet between two zones, and its level set if it has one.
#[derive(Clone, Copy)]
pub struct Border {
    pub nodes: Simplex,
    pub zones: [u64; 2],
    pub level_set: Option<(u32, bool)>,
}

impl Features {
    #[inline]
    pub fn patch(&self, label: u32) -> &Patch {
        &self.patches[label as usize]
    }

    #[inline]
    pub fn curve(&self, label: u32) -> &Curve {
        &self.curves[label as usize]
    }

    /// The quality of an element.
    #[inline]
    pub fn quality(&self, draft: &DraftMesh, cell: u32) -> f64 {
        if !draft.is_surface_only {
            return of_tetrahedron(draft.corners(draft.solid.cell(cell)));
        }
        let corners = draft.corners(draft.surface.cell(cell));
        of_triangle(
            corners,
            self.patch(draft.surface.label(cell)).normal.unwrap_or_else(|| normal_of(corners)),
        )
    }

    /// The tolerance of a curved constraint, and whether it is smooth. `None` for any other.
    pub fn curved_tolerance(&self, constraint: Constraint) -> Option<(f64, bool)> {
        match constraint {
            Constraint::Patch(label) => Some(self.patch(label))
                .filter(|patch| patch.normal.is_none())
                .map(|patch| (patch.tolerance, patch.is_smooth)),
            Constraint::Curve(label) => Some(self.curve(label))
                .filter(|curve| !curve.is_straight)
                .map(|curve| (curve.tolerance, curve.is_smooth)),
            Constraint::Free | Constraint::Fixed => None,
        }
    }

    /// Gives each border across which a fraction jumps a new tolerance, from its zones and its old
    /// one. No curve is left with a larger tolerance than the patches beside it.
    pub fn set_tolerances(&mut self, draft: &DraftMesh, new: &dyn Fn([u64; 2], f64) -> f64) {
        for (label, curve) in (0..).zip(&mut self.curves) {
            if !self.continuous_borders.contains(&Constraint::Curve(label)) {
                curve.tolerance = new(curve.zones, curve.tolerance);
            }
        }
        for (label, patch) in (0..).zip(&mut self.patches) {
            if patch.normal.is_none()
                && !self.continuous_borders.contains(&Constraint::Patch(label))
            {
                patch.tolerance = new(patch.zones, patch.tolerance);
            }
        }
        for segment in draft.creases.ids() {
            let ([a, b, ..], curve) =
                (draft.creases.cell(segment), draft.creases.label(segment) as usize);
            for triangle in draft.surface.around(a, b) {
                let beside = self.patch(draft.surface.label(triangle)).tolerance;
                self.curves[curve].tolerance = self.curves[curve].tolerance.min(beside);
            }
        }
    }
}

/// Finds the features of a cut mesh, relabels its simplices by them, and marks the nodes near the
/// cuts as changed.
pub fn find(
    draft: &mut DraftMesh,
    logic_table: &LogicTable,
    domain: &Domain,
    targets: &MeshTargets,
    places: &HashMap<u32, DVec3>,
) -> Features {
    let zones = label_zones(draft, logic_table);
    let borders = borders(draft, &zones);
    let mut facets = Complex::new(draft.facets().arity);
    for (index, border) in (0..).zip(&borders) {
        facets.add(border.nodes, index);
    }
    *draft.facets_mut() = facets;

    let mut finder =
        FeatureFinder { draft, evaluator: domain.evaluator(), targets, borders: &borders, places };
    let (patches, curves) = if domain.is_flat {
        let flat = |zone: &u64| Patch {
            level_sets: Vec::new(),
            zones: [*zone, 0],
            normal: Some(DVec3::Z),
            is_smooth: true,
            tolerance: f64::INFINITY,
        };
        let level_sets = borders
            .iter()
            .map(|border| border.level_set.iter().map(|(level_set, _)| *level_set).collect());
        (zones.iter().map(flat).collect(), finder.curves(level_sets.collect()))
    } else {
        let level_sets = finder.creases();
        let patches = finder.patches();
        let curves = finder.curves(level_sets);
        finder.mark_isolated_corners(&patches);
        (patches, curves)
    };
    // The lattice as it was built needs no further look.
    let cut: Vec<u32> = draft
        .live_nodes()
        .filter(|node| draft.node(*node).changed > 0 || !draft.facets().star(*node).is_empty())
        .collect();
    for node in cut {
        let is_bound = !draft.facets().star(node).is_empty();
        draft.node_mut(node).needs_projection &= is_bound;
        draft.touch(node);
    }
    Features { zones, patches, curves, continuous_borders: BTreeSet::new(), tightenings: 0 }
}

/// Relabels the elements by zone, and returns the zone of each label.
fn label_zones(draft: &mut DraftMesh, logic_table: &LogicTable) -> Vec<u64> {
    let cells = draft.cells_mut();
    let mut labels = BTreeMap::new();
    for cell in cells.ids().collect::<Vec<_>>() {
        let zone = logic_table.get(cells.label(cell)).known().unwrap_or(0);
        let next = labels.len() as u32;
        cells.set_label(cell, *labels.entry(zone).or_insert(next));
    }
    let mut zones = vec![0; labels.len()];
    labels.into_iter().for_each(|(zone, label)| zones[label as usize] = zone);
    zones
}

/// The facets between different zones. Each runs anticlockwise as seen from its lesser zone.
fn borders(draft: &DraftMesh, zones: &[u64]) -> Vec<Border> {
    let (cells, facets) = (draft.cells(), draft.facets());
    let zone_of = |cell: u32| zones[cells.label(cell) as usize];
    // Every border was cut along some level set, and so lies between nodes of the facets kept.
    let is_near = |cell: &u32| cells.nodes(*cell).iter().any(|node| !facets.star(*node).is_empty());
    let near: Vec<u32> = cells.ids().filter(is_near).collect();
    isograde_core::parallel::flat_map(near.len(), |range| {
        let sides =
            near[range].iter().flat_map(|cell| (0..cells.arity).map(|corner| (*cell, corner)));
        let borders = sides.filter_map(|(cell, corner)| {
            let nodes = facet(cells.cell(cell), corner);
            let own = &nodes[..facets.arity];
            let zones = [
                zone_of(cell),
                cells.containing(own).find(|other| *other != cell).map_or(0, zone_of),
            ];
            let level_set =
                |id: u32| (facets.label(id), runs_alike(facets.cell(id), reversed(nodes)));
            (zones[0] > zones[1]).then(|| Border {
                nodes,
                zones,
                level_set: facets.containing(own).next().map(level_set),
            })
        });
        borders.collect()
    })
}
