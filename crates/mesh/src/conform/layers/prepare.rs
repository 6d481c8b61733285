//! Readies the first mesh for slicing, so that no follower is missed and no slice is a mere chip.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::parallel;

use super::Followers;
use crate::conform::bound::BoundMesh;
use crate::conform::bound::constraint::Constraint;
use crate::conform::draft::DraftMesh;
use crate::conform::edit::{Edit, Planner};

/// Each round lets the slices of an element see half as small a part of a follower.
const CHORD_ROUNDS: usize = 3;
/// A node moves onto a follower that is within this share of its shortest edge.
const WARP: f64 = 0.25;
/// Its elements must keep this share of their volumes.
const KEPT: f64 = 0.6;

/// Splits chords, and moves the nodes that lie near a follower onto it.
pub fn prepare(mesh: &mut BoundMesh, followers: &Followers) -> Result<()> {
    split_chords(mesh, followers)?;
    let nodes: Vec<u32> = mesh.draft.live_nodes().collect();
    mesh.editor()
        .sweep(&nodes, &|planner, draft, node| warp(planner, draft, node, followers))
        .map(drop)
}

/// Splits the edges across which a curved follower would be missed: those that pass through it and
/// come back, as a chord of a coated wire does, and one of each element that does so as a whole.
fn split_chords(mesh: &mut BoundMesh, followers: &Followers) -> Result<()> {
    let level_sets = &mesh.domain.level_sets;
    let curved: Vec<u32> = followers
        .level_sets
        .iter()
        .copied()
        .filter(|own| level_sets.plane(*own).is_none())
        .collect();
    for _ in 0..CHORD_ROUNDS {
        let (draft, domain) = (&mesh.draft, mesh.domain);
        let is_bound = |node: &u32| !mesh.borders().star(*node).is_empty();
        let cells: Vec<u32> = draft
            .cells()
            .ids()
            .filter(|cell| {
                draft.cells().nodes(*cell).iter().filter(|own| is_bound(own)).count() > 1
            })
            .collect();
        let mut chords = parallel::flat_map(cells.len(), |range| {
            let mut evaluator = domain.evaluator();
            let mut returns = |nodes: &[u32]| {
                curved.iter().any(|&level_set| {
                    let mut value = |p: DVec3| followers.distance(&mut evaluator, level_set, p);
                    let first = value(draft.at(nodes[0]));
                    first.abs() < followers.reach
                        && value(draft.middle(nodes)) * first < 0.0
                        && nodes[1..].iter().all(|node| value(draft.at(*node)) * first > 0.0)
                })
            };
            let mut chords = Vec::new();
            for &cell in &cells[range] {
                let is_inner = |[a, b]: &[u32; 2]| !mesh.borders().has_edge(*a, *b);
                let before = chords.len();
                chords.extend(
                    draft.cells().edges_of(cell).filter(|edge| is_inner(edge) && returns(edge)),
                );
                if chords.len() == before && returns(draft.cells().nodes(cell)) {
                    chords.push(draft.longest_edge(cell).0);
                }
            }
            chords.into_iter().map(|[a, b]| [a.min(b), a.max(b)]).collect()
        });
        chords.sort_unstable();
        chords.dedup();
        if mesh.editor().split_all(&chords)? == 0 {
            break;
        }
    }
    Ok(())
}

/// The move of a node onto the nearest follower, along whatever it is bound to.
fn warp(
    planner: &mut Planner,
    draft: &DraftMesh,
    node: u32,
    followers: &Followers,
) -> Option<Edit> {
    let (from, constraint, cells) = (draft.at(node), draft.constraint(node), draft.cells());
    let lengths = cells.neighbours(node).into_iter().map(|other| draft.at(other).distance(from));
    let (reach, geometry) = (WARP * lengths.fold(f64::INFINITY, f64::min), &mut planner.geometry);
    let gaps = followers
        .level_sets
        .iter()
        .map(|own| (followers.distance(&mut geometry.evaluator, *own, from).abs(), *own));
    let (gap, follower) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
    if gap > reach || constraint == Constraint::Fixed || draft.twins(node).next().is_some() {
        return None;
    }
    let mut level_sets = geometry.level_sets_at(constraint, from);
    level_sets.push(follower);
    let to = geometry.evaluator.project(&level_sets, from, reach)?;
    let is_on = level_sets.iter().all(|own| {
        geometry.evaluator.contact(*own, to).distance.abs() < planner.targets.least_feature
    });
    let keeps_volume = |cell: &u32| {
        let measure = |place: DVec3| {
            draft.measure(cells.cell(*cell), |own| if own == node { place } else { draft.at(own) })
        };
        measure(to) > KEPT * measure(from)
    };
    (is_on && cells.star(node).iter().all(keeps_volume)).then_some(Edit::Move {
        node,
        to,
        needs_projection: false,
    })
}
