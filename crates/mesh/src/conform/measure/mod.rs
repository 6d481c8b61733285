//! Areas, the least wall, the largest pore and the pieces of an object.
//!
//! The mesher gives the facets of the surface and the interfaces, which settle what is joined to
//! what. Every length and area is then corrected on the true surface that a facet stands for.

mod pore;
mod skin;
mod wall;

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::{Result, Warnings};
use isograde_core::math::UnionFind;
use isograde_core::model::material::dominant;
use isograde_core::{parallel, run};
use isograde_scene::Scene;

use self::skin::{Facet, Skin};
use super::bound::BoundMesh;
use super::bound::constraint::FeatureEvaluator;
use super::cut::CutMesh;
use super::decimate::DecimatedMesh;
use super::diagnostics::Diagnostics;
use super::domain::{Domain, Zones};
use super::octree::Octree;
use super::remesh::ShapedMesh;
use super::simplify::SimplifiedMesh;
use super::targets::{MeshKind, MeshRequest, MeshTargets, label_voxel};
use super::{bind, tiles};

/// What [`measures`] finds. In 2D, areas are lengths and volumes are areas.
#[derive(Clone, Debug)]
pub struct Measures {
    /// The area of the object's surface, with that of its voids.
    pub surface_area: f64,
    /// The area between each two materials that meet, the earlier first.
    pub interface_areas: Vec<([usize; 2], f64)>,
    /// `None` if no two faces of the object are nearly parallel, as in a cone.
    pub least_wall: Option<Width>,
    /// `None` if the object fills its box.
    pub largest_pore: Option<Width>,
    /// The separate pieces of the object, the largest first.
    pub pieces: Vec<Piece>,
    /// The voids that the object encloses, the largest first.
    pub sealed_voids: Vec<Piece>,
    /// By material, the number of separate pieces in which it prevails.
    pub material_pieces: Vec<usize>,
}

/// A thickness or a diameter, with the point in its middle.
#[derive(Clone, Copy, Debug)]
pub struct Width {
    /// In the scene's units.
    pub width: f64,
    /// The point in its middle.
    pub at: DVec3,
}

/// What one closed surface encloses.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    /// As the facets give it, with any voids or islands within.
    pub volume: f64,
    /// A point on its surface.
    pub at: DVec3,
}

/// Measures the object. Fails if it is empty, or too intricate to be meshed.
pub fn measures(scene: &Scene, warnings: &mut Warnings) -> Result<Measures> {
    let count = scene.model.materials.len();
    let domain =
        Domain::new(scene, if count > 1 { Zones::Bands(1) } else { Zones::One }, [false; 3])?;
    let kind = if domain.is_flat { MeshKind::Linear } else { MeshKind::Surface };
    let request = MeshRequest { label_voxel: label_voxel(scene), ..MeshRequest::default() };
    let targets = MeshTargets::new(&request, kind, domain.bounds, domain.is_flat);
    let mut diagnostics = Diagnostics::new();
    let tree = Octree::new(&domain, &targets, &mut diagnostics)?;
    let targets = targets.with_turn_for(tree.forecast.curved_elements());
    let mesh = if domain.is_flat {
        let bound =
            bind(CutMesh::new(&tree, &domain, &targets, &Ok)?, &domain, &targets, &diagnostics)?;
        ShapedMesh::new(SimplifiedMesh::new(bound)?)?.mesh
    } else {
        let cut = tiles::cut_surface(&tree, &domain, &targets, false)?;
        let cut = cut.expect("without a retry, there is always a surface");
        DecimatedMesh::new(bind(cut, &domain, &targets, &diagnostics)?)?.0
    };
    drop(tree);
    warnings.add_all(diagnostics.too_fine_to_measure(&targets));

    let _stage = run::stage("measuring", 0);
    let facets = facets(&mesh);
    let mut areas = BTreeMap::<[Option<usize>; 2], f64>::new();
    for (facet, area) in facets.iter().zip(true_areas(&mesh, &facets)) {
        let [behind, in_front] = facet.materials;
        *areas.entry([behind.min(in_front), behind.max(in_front)]).or_default() += area;
    }
    let shells_of = |is_inside: &dyn Fn(Option<usize>) -> bool| shells(&mesh, &facets, is_inside);
    let (pieces, sealed_voids) = shells_of(&|side| side.is_some());
    let material_pieces =
        (0..count).map(|material| shells_of(&|side| side == Some(material)).0.len());
    let material_pieces = material_pieces.collect();
    let skin = Skin::new(&mesh, facets);
    Ok(Measures {
        surface_area: areas
            .iter()
            .filter(|(pair, _)| pair[0].is_none())
            .map(|(_, area)| area)
            .sum(),
        interface_areas: areas
            .iter()
            .filter_map(|([a, b], area)| Some(([(*a)?, (*b)?], *area)))
            .collect(),
        least_wall: wall::least(&skin)?,
        largest_pore: pore::largest(&skin)?,
        pieces,
        sealed_voids,
        material_pieces,
    })
}

/// The border facets between different materials, or between one and the void.
fn facets(mesh: &BoundMesh) -> Vec<Facet> {
    let (domain, borders) = (mesh.domain, mesh.borders());
    let zones = domain.bands.zones(domain.scene.model.materials.len()).into_iter();
    let materials: BTreeMap<u64, usize> =
        zones.map(|(zone, shares)| (zone, dominant(&shares))).collect();
    let facets = borders.ids().map(|id| {
        let (constraint, zones) = mesh.features.border(borders.label(id), domain.is_flat);
        let [a, b, c, _] = borders.cell(id);
        let nodes = [a, b, if domain.is_flat { b } else { c }];
        let materials =
            zones.map(|zone| (zone != 0).then(|| materials.get(&zone).copied().unwrap_or(0)));
        Facet::new(nodes, nodes.map(|node| mesh.draft.place(node)), constraint, materials)
    });
    facets.filter(|facet| facet.materials[0] != facet.materials[1]).collect()
}

/// The area that each facet stands for. Its edges are halved on the true surface, and since the
/// error falls as the square of the size, a third of the gain is added (Richardson).
fn true_areas(mesh: &BoundMesh, facets: &[Facet]) -> Vec<f64> {
    let of_facet = |geometry: &mut FeatureEvaluator, facet: &Facet| {
        let mut middle = |from: usize, to: usize| {
            let (a, b) = (facet.corners[from], facet.corners[to]);
            let constraint = mesh.draft.constraint_of_edge([facet.nodes[from], facet.nodes[to]]);
            geometry
                .project(constraint, a.midpoint(b), 0.5 * a.distance(b))
                .unwrap_or(a.midpoint(b))
        };
        let ([a, b, c], ab) = (facet.corners, middle(0, 1));
        let finer = if mesh.domain.is_flat {
            a.distance(ab) + ab.distance(b)
        } else {
            let (bc, ca) = (middle(1, 2), middle(2, 0));
            let parts = [[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]];
            // Where an edge curves into a thin facet, a part turns over, and must count against it.
            let signed = |vector: DVec3| vector.length().copysign(vector.dot(facet.area));
            parts.into_iter().map(|[p, q, r]| signed((q - p).cross(r - p)) / 2.0).sum()
        };
        finer + (finer - facet.area.length()) / 3.0
    };
    parallel::flat_map(facets.len(), |range| {
        let mut geometry = mesh.geometry();
        facets[range].iter().map(|facet| of_facet(&mut geometry, facet)).collect()
    })
}

/// The closed surfaces around the materials that pass `is_inside`: those that face outward, and
/// those that face a void within.
fn shells(
    mesh: &BoundMesh,
    facets: &[Facet],
    is_inside: &dyn Fn(Option<usize>) -> bool,
) -> (Vec<Piece>, Vec<Piece>) {
    let around =
        || facets.iter().filter(|own| is_inside(own.materials[0]) != is_inside(own.materials[1]));
    let mut groups = UnionFind::of(mesh.draft.nodes.len());
    for Facet { nodes: [a, b, c], .. } in around() {
        groups.join(*a, *b);
        groups.join(*a, *c);
    }
    let mut shells = BTreeMap::<u32, Piece>::new();
    for facet in around() {
        let shell = shells.entry(groups.find(facet.nodes[0]));
        let shell = shell.or_insert(Piece { volume: 0.0, at: facet.corners[0] });
        let cone = facet.area.dot(facet.corners[0] - shell.at) / mesh.domain.axes() as f64;
        shell.volume += if is_inside(facet.materials[0]) { cone } else { -cone };
    }
    // Where faces only touch, the cut can leave a shell that holds nothing.
    let nothing = mesh.targets.least_feature.powi(mesh.domain.axes() as i32);
    let mut shells: Vec<Piece> =
        shells.into_values().filter(|own| own.volume.abs() > nothing).collect();
    shells.sort_by(|a, b| b.volume.abs().total_cmp(&a.volume.abs()));
    let (pieces, mut voids): (Vec<Piece>, Vec<Piece>) =
        shells.into_iter().partition(|own| own.volume > 0.0);
    voids.iter_mut().for_each(|void| void.volume = -void.volume);
    (pieces, voids)
}
