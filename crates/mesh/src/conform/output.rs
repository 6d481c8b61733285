//! Turns a finished mesh into a volume mesh with its fractions, or into surfaces.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::UnionFind;
use isograde_core::model::detail::Detail;
use isograde_core::model::fill::Fill;
use isograde_core::parallel;
use isograde_sample::Grid;
use rustc_hash::FxHashMap;

use super::bound::BoundMesh;
use super::bound::constraint::Constraint;
use super::domain::fields::mixtures;
use super::domain::{Domain, fill_index};
use super::draft::NodeKind;
use super::draft::complex::{edges, facet, reversed};
use super::quadratic::Midsides;
use super::separate::pinched_edges;
use crate::pieces::renumber;
use crate::surface::SurfaceMesh;
use crate::{Element, ElementZones, VolumeMesh, simplex};

/// Fractions are worked out for so many points at a time, to spare memory.
const BATCH: usize = 1 << 18;

/// A finished mesh, as yet without its fractions.
pub struct Elements {
    pub element: Element,
    pub nodes: Vec<DVec3>,
    /// For each node, the point of the true object that it stands for.
    pub feet: Vec<DVec3>,
    pub connectivity: Vec<u32>,
    /// For each element, its zone, and the label of the piece that it is in.
    pub zones: Vec<u64>,
    pub pieces: Vec<u32>,
    /// As for [`VolumeMesh`].
    pub in_curved_layer: Vec<bool>,
}

impl BoundMesh<'_> {
    /// The kind of its elements.
    pub fn element(&self, is_quadratic: bool) -> Element {
        match (self.domain.is_flat, is_quadratic) {
            (true, false) => Element::Tri3,
            (true, true) => Element::Tri6,
            (false, false) => Element::Tet4,
            (false, true) => Element::Tet10,
        }
    }

    /// The point of the true object that a node stands for.
    pub fn foot(&self, node: u32, feet: &[DVec3]) -> DVec3 {
        match self.draft.node(node).kind {
            NodeKind::Displaced => self.draft.place(node),
            _ => feet.get(node as usize).copied().unwrap_or_else(|| self.draft.at(node)),
        }
    }

    /// The finished mesh, without its dead nodes. It is quadratic if `midsides` are given.
    /// `feet` has the place of each node before it stood off the surface, if any does.
    pub fn into_elements(mut self, midsides: Option<Midsides>, feet: &[DVec3]) -> Elements {
        self.flatten();
        let (draft, cells) = (&self.draft, self.draft.cells());
        let element = self.element(midsides.is_some());
        let ids: Vec<u32> = cells.ids().collect();
        let corner_count = draft.nodes.len();
        let mut connectivity = parallel::flat_map(ids.len(), |range| {
            let mut connectivity = Vec::with_capacity(range.len() * element.nodes());
            for nodes in ids[range].iter().map(|id| cells.nodes(*id)) {
                connectivity.extend(nodes);
                if let Some(midsides) = &midsides {
                    let own = edges(nodes.len())
                        .iter()
                        .map(|ends| midsides.index(ends.map(|end| nodes[end])));
                    connectivity.extend(own.map(|index| (corner_count + index) as u32));
                }
            }
            connectivity
        });
        let middles = midsides.map_or(Vec::new(), |midsides| midsides.places);
        let used = renumber(&mut connectivity, |node| node, corner_count + middles.len());
        let place = |node: &usize| match node.checked_sub(corner_count) {
            Some(edge) => middles[edge],
            None => draft.at(*node as u32),
        };
        let foot = |node: &usize| {
            if *node < corner_count { self.foot(*node as u32, feet) } else { place(node) }
        };
        Elements {
            element,
            nodes: used.iter().map(place).collect(),
            feet: used.iter().map(foot).collect(),
            connectivity,
            zones: ids.iter().map(|id| self.features.zones[cells.label(*id) as usize]).collect(),
            pieces: self.pieces(&ids),
            in_curved_layer: Vec::new(),
        }
    }

    /// The surface around each of these zones. Where the object touches itself along an edge, each
    /// side gets vertices of its own, so that every edge has two triangles.
    pub fn surfaces_of(&mut self, zones: &[u64]) -> Vec<SurfaceMesh> {
        self.flatten();
        let surfaces = zones.iter().map(|zone| self.surface_of(*zone));
        let is_pinched = zones.len() == 1 && !pinched_edges(self).is_empty();
        surfaces.map(|own| if is_pinched { own.to_manifold() } else { own }).collect()
    }

    fn surface_of(&self, zone: u64) -> SurfaceMesh {
        let surface = &self.draft.surface;
        let outward =
            surface.ids().filter_map(|id| match self.features.patch(surface.label(id)).zones {
                [behind, _] if behind == zone => Some(surface.cell(id)),
                [_, in_front] if in_front == zone => Some(reversed(surface.cell(id))),
                _ => None,
            });
        let mut triangles: Vec<[u32; 3]> = outward.map(|[a, b, c, _]| [a, b, c]).collect();
        let vertices = renumber(
            triangles.as_flattened_mut(),
            |node| self.draft.at(node as u32),
            self.draft.nodes.len(),
        );
        SurfaceMesh { vertices, triangles, tolerance: self.targets.tolerance }
    }

    /// Puts the nodes of planar faces that are normal to an axis exactly in their plane.
    pub fn flatten(&mut self) {
        let (draft, domain) = (&mut self.draft, self.domain);
        let borders = if domain.is_flat { &draft.creases } else { &draft.surface };
        for id in borders.ids() {
            let level_set = match domain.is_flat {
                true => self.features.curve(borders.label(id)).level_sets.first().copied(),
                false => self
                    .features
                    .patch(borders.label(id))
                    .level_sets
                    .first()
                    .map(|(level_set, _)| *level_set),
            };
            let Some((axis, place)) =
                level_set.and_then(|level_set| domain.level_sets.across_axis(level_set))
            else {
                continue;
            };
            for node in borders.nodes(id) {
                let own = &mut draft.nodes[*node as usize].at[axis];
                if (*own - place).abs() <= 100.0 * domain.noise {
                    *own = place;
                }
            }
        }
    }

    /// Labels the elements by the face-connected piece that they are in. All the elements around a
    /// node that is on no crease or corner are joined, so only those with a whole facet on creases
    /// need to look for their neighbours.
    fn pieces(&self, ids: &[u32]) -> Vec<u32> {
        let (draft, cells) = (&self.draft, self.draft.cells());
        let mut groups = UnionFind::of(cells.end());
        for node in draft.live_nodes() {
            let star = cells.star(node);
            if draft.constraint(node) < Constraint::Curve(0) {
                star.iter().for_each(|cell| groups.join(star[0], *cell));
            }
        }
        let is_on_creases = |id: &&u32| {
            cells
                .nodes(**id)
                .iter()
                .filter(|node| draft.constraint(**node) >= Constraint::Curve(0))
                .count()
                >= cells.arity - 1
        };
        for id in ids.iter().filter(is_on_creases) {
            for corner in 0..cells.arity {
                let side = facet(cells.cell(*id), corner);
                cells
                    .containing(&side[..cells.arity - 1])
                    .for_each(|other| groups.join(*id, other));
            }
        }
        let labels = groups.into_labels();
        ids.iter().map(|id| labels[*id as usize]).collect()
    }
}

impl Elements {
    /// The mesh with each material's fraction in each element.
    pub fn into_mesh(self, domain: &Domain, size: f64) -> Result<VolumeMesh> {
        let Self { element, nodes, feet, connectivity, zones, pieces, in_curved_layer } = self;
        let mut mesh = VolumeMesh {
            element,
            mixed: None,
            feet: if feet == nodes { Vec::new() } else { feet },
            nodes,
            connectivity,
            fractions: Vec::new(),
            phases: Vec::new(),
            pieces,
            in_curved_layer,
            zones: numbered(&zones, domain),
            grid: nominal_grid(domain, size),
        };
        mesh.fractions = fractions(&mesh, &zones, domain)?;
        Ok(mesh)
    }
}

/// The zones in the order of their first elements.
fn numbered(zones: &[u64], domain: &Domain) -> ElementZones {
    let (nodes, mut numbers, mut fills) =
        (domain.scene.model.fill.nodes(), FxHashMap::default(), Vec::new());
    let of_element = zones.iter().map(|zone| {
        *numbers.entry(*zone).or_insert_with(|| {
            let is_own = |node: &&Fill| match (domain.graded_fill(*zone), node) {
                (Some(fill), _) => std::ptr::eq(fill, *node),
                (None, Fill::Material(phase)) => fill_index(*zone) == Some(*phase),
                (None, _) => false,
            };
            fills.push(nodes.iter().position(is_own).unwrap_or(0));
            fills.len() as u32 - 1
        })
    });
    ElementZones { of_element: of_element.collect(), fills }
}

/// By material, its fraction in each element. That is exactly 0 or 1 in a pure zone, and elsewhere
/// the mean of the zone's own fill by quadrature.
fn fractions(mesh: &VolumeMesh, zones: &[u64], domain: &Domain) -> Result<Vec<Vec<f32>>> {
    let mut fractions = vec![vec![0.0f32; zones.len()]; domain.scene.model.materials.len()];
    let mut graded = Vec::new();
    for (element, zone) in zones.iter().enumerate() {
        match domain.graded_fill(*zone) {
            Some(fill) => graded.push((element, fill)),
            None => fractions[fill_index(*zone).unwrap_or(0)][element] = 1.0,
        }
    }
    let (detail, mut waiting) = (Detail::of_fill(&domain.scene.model), graded.into_iter());
    while waiting.len() > 0 {
        let (mut places, mut batch) = (Vec::new(), Vec::new());
        while places.len() < BATCH
            && let Some((element, fill)) = waiting.next()
        {
            let volume = simplex::volume(&mesh.places(element)[..mesh.element.corners()]);
            let (samples, first) = (detail.samples_in(volume, domain.is_flat), places.len());
            places.extend(mesh.mean_points(element, samples).into_iter().map(|p| (fill, p)));
            batch.push((element, first..places.len()));
        }
        let mixtures = mixtures(domain, &places)?;
        for (element, points) in batch {
            for (material, fraction) in fractions.iter_mut().enumerate() {
                let sum: f64 = mixtures[points.clone()].iter().map(|own| own[material]).sum();
                fraction[element] = (sum / points.len() as f64) as f32;
            }
        }
    }
    Ok(fractions)
}

/// Voxels of about the elements' size, over the domain.
fn nominal_grid(&Domain { bounds, is_flat, .. }: &Domain, size: f64) -> Grid {
    let counts = (bounds.size() / size).ceil().max(DVec3::ONE);
    let is_spanned = bounds.size().cmpgt(DVec3::ZERO);
    let spacing = DVec3::select(is_spanned, bounds.size() / counts, DVec3::splat(size));
    let origin = bounds.center() - spacing * counts / 2.0;
    let counts = counts.to_array().map(|count| count as usize);
    Grid { origin, spacing, counts, is_flat, frame: None }
}
