//! The patches, curves and corners of a mesh that has been cut.
//!
//! Only the facets between different zones stay. An edge is a crease if the surface turns or the
//! zones change there, and a patch is a stretch of surface between creases. From here on an element
//! is labelled by its zone, a triangle by its patch, and a segment by its curve.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::DVec3;

use super::background::Residues;
use super::complex::{Complex, Simplex, facet, reversed, runs_alike};
use super::domain::Domain;
use super::goal::Goal;
use super::patches::Finder;
use super::quality::{normal_of, of_tetrahedron, of_triangle};
use super::seat::Seat;
use super::web::Web;

pub struct Features {
    /// By an element's label.
    pub zones: Vec<u64>,
    pub patches: Vec<Patch>,
    pub curves: Vec<Curve>,
    /// The borders between zones across which no fraction jumps.
    pub seams: BTreeSet<Seat>,
    /// How often the tolerances have been lowered.
    pub tightenings: usize,
}

pub struct Patch {
    /// The sheets that it lies on, each with whether its triangles face that sheet's positive side.
    /// In a plane mesh there are none.
    pub sheets: Vec<(u32, bool)>,
    /// The zones behind its triangles and in front. The first is the greater.
    pub zones: [u64; 2],
    /// If it is flat.
    pub normal: Option<DVec3>,
    /// Whether it is known to have no kinks.
    pub is_smooth: bool,
    pub tolerance: f64,
}

pub struct Curve {
    /// The sheets that meet in it, planes first.
    pub sheets: Vec<u32>,
    /// In a plane mesh, the zones to the left of its segments and to the right.
    pub zones: [u64; 2],
    /// Curves that join smoothly have the same.
    pub chain: u32,
    pub is_straight: bool,
    pub is_smooth: bool,
    pub tolerance: f64,
}

/// A facet between two zones, and its sheet if it has one.
#[derive(Clone, Copy)]
pub struct Border {
    pub nodes: Simplex,
    pub zones: [u64; 2],
    pub sheet: Option<(u32, bool)>,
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
    pub fn quality(&self, web: &Web, cell: u32) -> f64 {
        if !web.is_skin_only {
            return of_tetrahedron(web.corners(web.solid.cell(cell)));
        }
        let corners = web.corners(web.skin.cell(cell));
        of_triangle(
            corners,
            self.patch(web.skin.label(cell)).normal.unwrap_or_else(|| normal_of(corners)),
        )
    }

    /// The tolerance of a seat that is curved, and whether it is smooth.
    pub fn curvature_terms(&self, seat: Seat) -> Option<(f64, bool)> {
        match seat {
            Seat::Patch(label) => Some(self.patch(label))
                .filter(|patch| patch.normal.is_none())
                .map(|patch| (patch.tolerance, patch.is_smooth)),
            Seat::Curve(label) => Some(self.curve(label))
                .filter(|curve| !curve.is_straight)
                .map(|curve| (curve.tolerance, curve.is_smooth)),
            Seat::Free | Seat::Fixed => None,
        }
    }

    /// Gives each border but the seams a new tolerance, from its zones and its old one.
    pub fn set_tolerances(&mut self, web: &Web, new: &dyn Fn([u64; 2], f64) -> f64) {
        for (label, curve) in (0..).zip(&mut self.curves) {
            if !self.seams.contains(&Seat::Curve(label)) {
                curve.tolerance = new(curve.zones, curve.tolerance);
            }
        }
        for (label, patch) in (0..).zip(&mut self.patches) {
            if patch.normal.is_none() && !self.seams.contains(&Seat::Patch(label)) {
                patch.tolerance = new(patch.zones, patch.tolerance);
            }
        }
        for segment in web.ridges.ids() {
            let ([a, b, ..], curve) =
                (web.ridges.cell(segment), web.ridges.label(segment) as usize);
            for triangle in web.skin.around(a, b) {
                let beside = self.patch(web.skin.label(triangle)).tolerance;
                self.curves[curve].tolerance = self.curves[curve].tolerance.min(beside);
            }
        }
    }
}

pub fn find(
    web: &mut Web,
    residues: &Residues,
    domain: &Domain,
    goal: &Goal,
    places: &HashMap<u32, DVec3>,
) -> Features {
    let zones = label_zones(web, residues);
    let borders = borders(web, &zones);
    let mut facets = Complex::new(web.facets().arity);
    for (index, border) in (0..).zip(&borders) {
        facets.add(border.nodes, index);
    }
    *web.facets_mut() = facets;

    let mut finder = Finder { web, gauge: domain.gauge(), goal, borders: &borders, places };
    let (patches, curves) = if domain.is_flat {
        let flat = |zone: &u64| Patch {
            sheets: Vec::new(),
            zones: [*zone, 0],
            normal: Some(DVec3::Z),
            is_smooth: true,
            tolerance: f64::INFINITY,
        };
        let sheets =
            borders.iter().map(|border| border.sheet.iter().map(|(sheet, _)| *sheet).collect());
        (zones.iter().map(flat).collect(), finder.curves(sheets.collect()))
    } else {
        let sheets = finder.creases();
        let patches = finder.patches();
        let curves = finder.curves(sheets);
        finder.pin_points(&patches);
        (patches, curves)
    };
    // The lattice as it was built needs no further look.
    let cut: Vec<u32> = web
        .live_nodes()
        .filter(|node| web.node(*node).changed > 0 || !web.facets().star(*node).is_empty())
        .collect();
    for node in cut {
        let is_bound = !web.facets().star(node).is_empty();
        web.node_mut(node).is_adrift &= is_bound;
        web.touch(node);
    }
    Features { zones, patches, curves, seams: BTreeSet::new(), tightenings: 0 }
}

fn label_zones(web: &mut Web, residues: &Residues) -> Vec<u64> {
    let cells = web.cells_mut();
    let mut labels = BTreeMap::new();
    for cell in cells.ids().collect::<Vec<_>>() {
        let zone = residues.get(cells.label(cell)).known().unwrap_or(0);
        let next = labels.len() as u32;
        cells.set_label(cell, *labels.entry(zone).or_insert(next));
    }
    let mut zones = vec![0; labels.len()];
    labels.into_iter().for_each(|(zone, label)| zones[label as usize] = zone);
    zones
}

/// Each runs anticlockwise as seen from its lesser zone.
fn borders(web: &Web, zones: &[u64]) -> Vec<Border> {
    let (cells, facets) = (web.cells(), web.facets());
    let zone_of = |cell: u32| zones[cells.label(cell) as usize];
    // Every border was cut along some sheet, and so lies between nodes of the facets kept.
    let is_near = |cell: &u32| cells.nodes(*cell).iter().any(|node| !facets.star(*node).is_empty());
    let near: Vec<u32> = cells.ids().filter(is_near).collect();
    isograde_core::parallel::flat_map(near.len(), |range| {
        let sides =
            near[range].iter().flat_map(|cell| (0..cells.arity).map(|corner| (*cell, corner)));
        let borders = sides.filter_map(|(cell, corner)| {
            let nodes = facet(cells.cell(cell), corner);
            let own = &nodes[..facets.arity];
            let zones =
                [zone_of(cell), cells.holding(own).find(|other| *other != cell).map_or(0, zone_of)];
            let sheet = |id: u32| (facets.label(id), runs_alike(facets.cell(id), reversed(nodes)));
            (zones[0] > zones[1]).then(|| Border {
                nodes,
                zones,
                sheet: facets.holding(own).next().map(sheet),
            })
        });
        borders.collect()
    })
}
