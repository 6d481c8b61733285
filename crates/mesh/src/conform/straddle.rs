//! The sixth stage of a linear mesh: its nodes stand off curved surfaces by the mean sag.
//!
//! With its nodes on the surface, every flat face cuts off a sliver, and a strut of seven sides
//! lacks an eighth of its volume. Faces that straddle the surface keep the volume, and lie closer
//! to it too. Flat faces, and their corners and straight edges, stay exact. If that is not enough,
//! the tolerance is lowered.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::TangentPlanes;
use isograde_core::{parallel, run};
use smallvec::SmallVec;

use super::bound::BoundMesh;
use super::bound::constraint::Constraint;
use super::bound::volumes::{Gaps, VolumeErrors};
use super::draft::NodeKind;
use super::draft::complex::Simplex;
use super::draft::quality::{normal_of, of_tetrahedron, of_triangle};

/// If no volume is out by more than this share, the nodes stay on the surface.
const NEGLIGIBLE: f64 = 0.003;
/// Otherwise they move until none is out by more than this.
const AIM: f64 = 0.001;
/// Each round makes up for the nodes that could not move in the last.
const ROUNDS: usize = 3;
/// A move that does harm is halved so often, and then given up.
const HALVINGS: usize = 2;
/// No element may fall below this quality, 26°, unless it was there; those keep all but a little.
const FAIR: f64 = 0.435;
const KEPT: f64 = 0.97;
/// The cosine of the most that a triangle of a bare surface may turn: 20°.
const TURN: f64 = 0.94;
/// Surfaces that meet at a smaller sine share one move, which could otherwise be a long one.
const LEAST_SINE: f64 = 0.4;
/// The default tolerance is not tightened for the volumes' sake beyond about this many elements.
const ENOUGH_ELEMENTS: f64 = 4e6;
const MOST_TIGHTENINGS: usize = 4;
/// One round lowers a tolerance to no less than this share, since a coarse mesh misjudges its
/// error.
const LEAST_RATIO: f64 = 0.2;

/// A finished mesh of flat faces.
pub struct StraddlingMesh<'a> {
    pub mesh: BoundMesh<'a>,
    /// By node, where it was before it stood off. It is empty if none does.
    pub feet: Vec<DVec3>,
    pub accuracy: Accuracy,
}

/// How well flat faces follow the object.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// The most that the volume of any material is out, as a share.
    pub volume_error: f64,
    /// The greatest distance from the true surface, and where that is.
    pub widest_gap: (f64, DVec3),
}

/// Makes a mesh fit its tolerances again, around the nodes changed since some time.
pub type Refit<'r> = &'r dyn Fn(&mut BoundMesh, u32) -> Result<()>;

impl<'a> StraddlingMesh<'a> {
    /// The nodes stay on the surface unless the targets have a budget for the volumes.
    pub fn new(mut mesh: BoundMesh<'a>, refit: Refit) -> Result<Self> {
        for tightenings in 0.. {
            let (feet, errors) = stand_off(&mut mesh)?;
            // The elements grow in number about as the tolerance falls.
            let least_ratio = (mesh.draft.cells().len() as f64 / ENOUGH_ELEMENTS).max(LEAST_RATIO);
            let has_room = tightenings < MOST_TIGHTENINGS && least_ratio < 0.7;
            mesh.draft.clock += 1;
            let since = mesh.draft.clock;
            let budget = mesh.targets.volume_budget.filter(|_| has_room);
            if !budget.is_some_and(|budget| mesh.tighten(&errors, budget, least_ratio)) {
                let accuracy =
                    Accuracy { volume_error: errors.worst(), widest_gap: mesh.widest_gap(&errors) };
                return Ok(Self { mesh, feet, accuracy });
            }
            mesh.draft.nodes.iter_mut().zip(feet).for_each(|(node, foot)| node.at = foot);
            refit(&mut mesh, since)?;
        }
        unreachable!("the tightenings are limited")
    }

    /// Panics unless the mesh is sound, and every node is within the tolerance of its foot.
    #[cfg(test)]
    pub fn check(&self) {
        self.mesh.check();
        for (node, foot) in self.mesh.draft.nodes.iter().zip(&self.feet) {
            assert!(node.at.distance(*foot) <= 1.001 * self.mesh.targets.tolerance);
        }
    }
}

/// Moves the nodes, and returns where they were and the errors that remain.
fn stand_off(mesh: &mut BoundMesh) -> Result<(Vec<DVec3>, VolumeErrors)> {
    let _stage = run::stage("keeping the volumes", 0);
    let (mut feet, mut errors) = (Vec::new(), mesh.volume_errors()?);
    for _ in 0..ROUNDS {
        if mesh.targets.volume_budget.is_none()
            || errors.worst() <= if feet.is_empty() { NEGLIGIBLE } else { AIM }
        {
            break;
        }
        run::checkpoint()?;
        if feet.is_empty() {
            feet = mesh.draft.nodes.iter().map(|node| node.at).collect();
        }
        let mut moves =
            parallel::map(feet.len(), |node| wanted_move(mesh, &errors.gaps, &feet, node as u32));
        restrain(mesh, &errors.gaps, &mut moves);
        mesh.draft.nodes.iter_mut().zip(moves).for_each(|(node, by)| node.at += by);
        errors = mesh.volume_errors()?;
    }
    Ok((feet, errors))
}

/// The move that takes each of a node's patches, on average, to its true surface. Periodic images
/// all get the same.
fn wanted_move(mesh: &BoundMesh, gaps: &[Gaps], feet: &[DVec3], node: u32) -> DVec3 {
    let (draft, borders, domain) = (&mesh.draft, mesh.borders(), mesh.domain);
    let mut images = draft.node_images(node);
    images.sort_unstable_by_key(|(image, _)| *image);
    // For each patch: whether it is curved, the sum of its facets' areas, and of their slivers.
    let mut patches = SmallVec::<[(bool, u32, DVec3, f64); 4]>::new();
    for id in images.iter().flat_map(|(image, _)| borders.star(*image)) {
        let (label, area) = (borders.label(*id), mesh.area_of(*id));
        let index = patches.iter().position(|own| own.1 == label).unwrap_or_else(|| {
            let (constraint, _) = mesh.features.border(label, domain.is_flat);
            patches.push((mesh.bounds_a_volume(constraint), label, DVec3::ZERO, 0.0));
            patches.len() - 1
        });
        patches[index].2 += area;
        patches[index].3 += area.length() * f64::from(gaps[*id as usize].mean);
    }
    let (first, _) = images[0];
    let is_tip =
        draft.constraint(first) == Constraint::Fixed && draft.creases.star(first).is_empty();
    if is_tip || draft.node(first).kind == NodeKind::Displaced {
        return DVec3::ZERO;
    }
    patches.sort_by_key(|(is_curved, ..)| *is_curved);
    let flat_count = patches.iter().filter(|(is_curved, ..)| !is_curved).count();
    if draft.node(first).kind == NodeKind::Corner && flat_count + 1 >= domain.axes() {
        return DVec3::ZERO;
    }
    if flat_count > 0 && is_on_straight_crease(mesh, first) {
        return DVec3::ZERO;
    }
    let mut planes = TangentPlanes::default();
    for (is_curved, label, area, sliver) in patches {
        if is_curved {
            planes.add(
                -sliver / area.length().max(f64::MIN_POSITIVE),
                area.normalize_or_zero(),
                LEAST_SINE,
            );
        } else {
            let exact = if domain.is_flat { None } else { mesh.features.patch(label).normal };
            planes.add(0.0, exact.unwrap_or(area.normalize_or_zero()), f64::EPSILON.sqrt());
        }
    }
    let (at, foot) = (draft.at(first), feet[first as usize]);
    let room = (mesh.targets.tolerance - f64::from(draft.node(first).drift)).max(0.0);
    let to = foot + (at + planes.step - foot).clamp_length_max(room);
    // Nothing may stand beyond a flat face that bounds the object's box.
    let leaves = |axis: usize| {
        let [lower, upper] =
            domain.walls[axis].map(|is_wall| is_wall || mesh.targets.periodic[axis]);
        (lower && to[axis] < domain.bounds.min[axis] - domain.noise)
            || (upper && to[axis] > domain.bounds.max[axis] + domain.noise)
    };
    if (0..3).any(leaves) { DVec3::ZERO } else { to - at }
}

/// Whether a node lies on a straight edge, as where a plane cuts a cylinder lengthwise. Such an
/// edge has no sag, and the resultant of a pressure depends on it.
fn is_on_straight_crease(mesh: &BoundMesh, node: u32) -> bool {
    const STRAIGHT: f64 = 1e-9;
    let (draft, ends) = (&mesh.draft, mesh.draft.creases.neighbours(node));
    let way = |end: u32| (draft.at(end) - draft.at(node)).normalize_or_zero();
    matches!(ends[..], [before, after] if way(before).dot(way(after)) < STRAIGHT - 1.0)
}

/// Shortens the moves that would spoil an element, or take a triangle out of the tolerance.
fn restrain(mesh: &BoundMesh, gaps: &[Gaps], moves: &mut [DVec3]) {
    let (draft, cells) = (&mesh.draft, mesh.draft.cells());
    let is_moved =
        |cell: &u32| cells.nodes(*cell).iter().any(|node| moves[*node as usize] != DVec3::ZERO);
    let mut doubtful: Vec<u32> = cells.ids().filter(is_moved).collect();
    for round in 0.. {
        let mut spoiled = parallel::flat_map(doubtful.len(), |range| {
            let spoiled =
                doubtful[range].iter().filter(|cell| is_spoiled(mesh, gaps, moves, **cell));
            let nodes = spoiled
                .flat_map(|cell| cells.nodes(*cell))
                .filter(|node| moves[**node as usize] != DVec3::ZERO);
            nodes.flat_map(|node| draft.twins(*node).chain([*node])).collect()
        });
        if spoiled.is_empty() {
            break;
        }
        spoiled.sort_unstable();
        spoiled.dedup();
        spoiled
            .iter()
            .for_each(|node| moves[*node as usize] *= if round < HALVINGS { 0.5 } else { 0.0 });
        doubtful = spoiled.iter().flat_map(|node| cells.star(*node)).copied().collect();
        doubtful.sort_unstable();
        doubtful.dedup();
    }
}

fn is_spoiled(mesh: &BoundMesh, gaps: &[Gaps], moves: &[DVec3], cell: u32) -> bool {
    let (draft, nodes): (_, Simplex) = (&mesh.draft, mesh.draft.cells().cell(cell));
    let moved = |corner: usize| draft.at(nodes[corner]) + moves[nodes[corner] as usize];
    let floor = || FAIR.min(KEPT * mesh.features.quality(draft, cell));
    if !draft.is_surface_only {
        let after = of_tetrahedron([0, 1, 2, 3].map(moved));
        return after < FAIR && after < floor();
    }
    let (normal, after) = (normal_of(draft.corners(nodes)), [0, 1, 2].map(moved));
    if !mesh.targets.is_decimated {
        return of_triangle(after, normal) < floor();
    }
    let tolerance = mesh.features.patch(draft.surface.label(cell)).tolerance;
    let strays = |(edge, gap): (usize, f32)| {
        let rise =
            normal.dot(moves[nodes[edge] as usize] + moves[nodes[(edge + 1) % 3] as usize]) / 2.0;
        (f64::from(gap) - rise).abs() > tolerance.max(f64::from(gap.abs()))
    };
    normal_of(after).dot(normal) < TURN
        || gaps[cell as usize].middles.into_iter().enumerate().any(strays)
}
