//! Bisects the lattice until cutting it cannot miss a feature, and until it follows the fields
//! that set the size.
//!
//! A level set is resolved in an element if its normal hardly turns there. That catches wires and
//! pores however small, since the normal of a distance turns all the way round them.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_eval::level_sets::{Contact, Logic};

use super::background::{LogicTable, bisect, narrow};
use super::diagnostics::Diagnostics;
use super::domain::{Domain, DomainEvaluator};
use super::draft::DraftMesh;
use super::fields::Fields;
use super::order::along_curve;
use super::targets::MeshTargets;

/// The cosine of the turn from an element's centre to its corners that still counts as resolved:
/// 35°, which makes the edges about as long as the radius.
const GENTLE: f64 = 0.82;
/// Around a crease, the normals all lean one way by at least this cosine, down to a wedge of 17°.
/// Around a pore, a wire or a wall they do not.
const CREASED: f64 = 0.15;
/// A kink within one level set turns the normal as far in an element of any size. So the lattice is
/// refined there only until it sags by this many tolerances, and remeshing does the rest.
const CREASE_SAG: f64 = 2.0;
/// The nodes of a crease start out as far from it as its level sets sag, which may be this many
/// tolerances: in a solid, and on a bare surface, where no tetrahedra stand in their way.
const CREASE_DRIFT: [f64; 2] = [2.0, 4.0];
/// Level sets whose normals agree to this cosine can hide a thin layer between them.
const PARALLEL: f64 = 0.8;
/// Where level sets touch, refinement ends at this share of the tolerance.
const TOUCHING: f64 = 1.0 / 8.0;

/// Whether an element of the lattice is small enough to be cut.
#[derive(Clone, Copy, PartialEq)]
enum LatticeCheck {
    Resolved,
    TooCoarse,
    /// A whole feature, such as a pore or a wire, lies within it.
    EnclosesFeature,
}

/// How one level set passes through an element.
struct LocalLevelSet {
    /// The distance and the normal at the element's centre.
    center: Contact,
    /// The furthest that it strays from its tangent plane.
    sag: f64,
    /// If the element's logic is one condition between two zones, 1 or −1 for the side of the level
    /// set that favours it. It is 0 if both sides do, or the logic is any other.
    sense: f64,
}

/// Bisects elements until each resolves its level sets and is as small as the fields ask, or has
/// the least size. It sets the nodes' sizes, and records where the least size stopped it.
pub fn refine(
    draft: &mut DraftMesh,
    logic_table: &mut LogicTable,
    domain: &Domain,
    targets: &MeshTargets,
    diagnostics: &mut Diagnostics,
) -> Result<()> {
    let mut fields = Fields::new(domain, targets);
    let mut fresh: Vec<u32> = draft.cells().ids().collect();
    while !fresh.is_empty() {
        run::checkpoint()?;
        narrow(draft, logic_table, domain, &fresh);
        fresh.retain(|cell| draft.cells().is_live(*cell));
        let wanted = fields.sizes(draft, logic_table, &fresh)?;
        let checks = parallel::flat_map(fresh.len(), |range| {
            let mut evaluator = domain.evaluator();
            let check_element = |cell: &u32| {
                check_element(
                    &mut evaluator,
                    draft,
                    *cell,
                    logic_table.get(draft.cells().label(*cell)),
                    targets,
                )
            };
            fresh[range].iter().map(check_element).collect()
        });

        let mut edges = Vec::new();
        for ((cell, check), wanted) in fresh.into_iter().zip(checks).zip(wanted) {
            let (edge, squared) = draft.longest_edge(cell);
            let length = squared.sqrt();
            let is_smallest = length <= targets.min_size;
            if !is_smallest
                && (check != LatticeCheck::Resolved || length > Fields::LATTICE_SLACK * wanted)
            {
                edges.push(edge);
                continue;
            }
            if check == LatticeCheck::EnclosesFeature {
                diagnostics.too_fine.push(draft.middle(draft.cells().nodes(cell)));
            }
            diagnostics
                .at_limit
                .extend((wanted < targets.min_size / 2.0).then(|| draft.middle(&edge)));
            for node in draft.cells().cell(cell).into_iter().take(draft.cells().arity) {
                let size = wanted.max(targets.min_size);
                if size < draft.node(node).field_size {
                    (draft.node_mut(node).size, draft.node_mut(node).field_size) = (size, size);
                    draft.touch(node);
                }
            }
        }
        // Each halving adds an element for every one around the edge.
        super::check_count(draft.cells().len() + 2 * edges.len())?;
        let first_new = draft.nodes.len() as u32;
        edges.into_iter().for_each(|edge| bisect(draft, edge));
        let cells = draft.cells();
        let is_fresh = |cell: &u32| cells.nodes(*cell).iter().any(|node| *node >= first_new);
        fresh = cells.ids().filter(is_fresh).collect();
        fresh = along_curve(&fresh, domain.bounds, |cell| draft.middle(cells.nodes(cell)));
    }
    diagnostics.least_asked = fields.least_asked();
    Ok(())
}

/// Checks an element by comparing each undecided level set's normal and distance at its corners
/// with those at its centre. Planes are always resolved, since they are cut exactly.
fn check_element(
    evaluator: &mut DomainEvaluator,
    draft: &DraftMesh,
    cell: u32,
    logic: &Logic,
    targets: &MeshTargets,
) -> LatticeCheck {
    let level_sets = &evaluator.domain.level_sets;
    let mut open = Vec::new();
    logic.visit_level_sets(false, &mut |level_set| {
        if !open.contains(&level_set) {
            open.push(level_set);
        }
    });
    if open.iter().all(|level_set| level_sets.plane(*level_set).is_some()) {
        return LatticeCheck::Resolved;
    }
    let nodes = draft.cells().nodes(cell);
    let center = draft.middle(nodes);
    let radius = nodes.iter().map(|node| draft.at(*node).distance(center)).fold(0.0, f64::max);
    let mut local_level_sets: Vec<LocalLevelSet> = Vec::new();
    let senses = logic.senses().unwrap_or_default();
    let has_sense = |level_set, is_positive| f64::from(senses.contains(&(level_set, is_positive)));
    for level_set in
        open.into_iter().filter(|level_set| radius > level_sets.data_spacing(*level_set))
    {
        let own = evaluator.contact(level_set, center);
        let (mut normals, mut sag) = ([own.normal; 5], 0f64);
        let mut reach = [own.distance; 2];
        for (normal, corner) in normals.iter_mut().zip(nodes.iter().map(|node| draft.at(*node))) {
            let contact = evaluator.contact(level_set, corner);
            *normal = contact.normal;
            sag =
                sag.max((contact.distance - own.distance - own.normal.dot(corner - center)).abs());
            reach = [reach[0].min(contact.distance), reach[1].max(contact.distance)];
        }
        let turn = normals.iter().map(|normal| normal.dot(own.normal)).fold(1.0, f64::min);
        let is_folded = turn < GENTLE && common_lean(&normals) < CREASED;
        // Beyond its own sag from every corner, a level set does not enter.
        if !is_folded && (reach[0] > sag || reach[1] < -sag) {
            continue;
        }
        let may_be_creased = !level_sets.is_smooth(level_set) || level_sets.has_tip(level_set);
        let is_followed = may_be_creased && sag < CREASE_SAG * targets.lattice_tolerance;
        if is_folded && !level_sets.has_tip(level_set) {
            let is_real = evaluator.project(&[level_set], center, radius).is_some();
            return if is_real { LatticeCheck::EnclosesFeature } else { LatticeCheck::TooCoarse };
        }
        if turn < GENTLE && (turn < 0.5 || sag > targets.lattice_tolerance) && !is_followed {
            return LatticeCheck::TooCoarse;
        }
        let sense = has_sense(level_set, true) - has_sense(level_set, false);
        local_level_sets.push(LocalLevelSet { center: own, sag, sense });
    }
    if hides_something(&local_level_sets, targets) {
        LatticeCheck::TooCoarse
    } else {
        LatticeCheck::Resolved
    }
}

/// How far the normals all point one way: the least cosine between any of them and the bisector of
/// the two that differ most.
fn common_lean(normals: &[DVec3]) -> f64 {
    let pairs =
        normals.iter().flat_map(|first| normals.iter().map(move |second| (*first, *second)));
    let widest = pairs.min_by(|a, b| a.0.dot(a.1).total_cmp(&b.0.dot(b.1)));
    let middle = widest.map_or(DVec3::ZERO, |(first, second)| (first + second).normalize_or_zero());
    normals.iter().map(|normal| normal.dot(middle)).fold(1.0, f64::min)
}

/// Whether the cut could miss something between two level sets: a layer thinner than their sag if
/// they are nearly parallel, or else the true place of the crease in which they meet.
fn hides_something(local_level_sets: &[LocalLevelSet], targets: &MeshTargets) -> bool {
    let tolerance = targets.lattice_tolerance;
    local_level_sets.iter().enumerate().any(|(index, first)| {
        local_level_sets[..index].iter().any(|second| {
            let sag = first.sag.max(second.sag);
            let agreement = first.center.normal.dot(second.center.normal);
            let gap = (first.center.distance - agreement.signum() * second.center.distance).abs();
            let is_same = gap < 1e-6 * sag;
            // Two faces of one solid that look the same way can hide a low bump, but no layer.
            let may_enclose = agreement * first.sense * second.sense <= 0.0;
            let least = if may_enclose { TOUCHING * tolerance } else { tolerance };
            match agreement.abs() > PARALLEL {
                true => !is_same && sag > gap.max(least),
                false => sag > CREASE_DRIFT[usize::from(targets.is_decimated)] * tolerance,
            }
        })
    })
}
