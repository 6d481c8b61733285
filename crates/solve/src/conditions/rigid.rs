//! Finds the rigid motions that the supports leave to each piece.
//!
//! They are the null space of a 6 × 6 matrix: the sum over the held directions of how far each of
//! the three shifts and three turns moves along them. A piece that has some is solved with as many
//! pins, if its loads balance, and its mean rigid motion is then taken away.

use std::collections::BTreeMap;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Symmetric, brief, brief_point};
use isograde_core::model::case::Case;

use super::Hold;
use crate::body::Body;

/// A motion is free if the supports resist it by less than this for each held direction.
const ROUNDING: f64 = 1e-10;
/// Loads balance if their sum is below this share of the sum of their sizes. That allows for
/// pressures on curved faces.
const BALANCED: f64 = 1e-3;
/// Beside other loads, pressures count for this share, or one all round would hide those.
const BESIDE_OTHERS: f64 = 0.01;

/// The rigid motions of one piece.
pub struct Freedom {
    /// The piece's nodes, each with its share of the volume.
    nodes: Vec<(u32, f64)>,
    /// For each motion, its displacement at each of those. They are orthonormal by volume.
    motions: Vec<Vec<DVec3>>,
    /// As many corners to hold, each along a direction.
    pub pins: Vec<(u32, DVec3)>,
}

/// The freedoms of the pieces that have any. Fails if some piece has no support, unless the case
/// has none at all.
pub fn freedoms(body: Body, holds: &[Hold], case: &Case) -> Result<Vec<Freedom>> {
    let mesh = body.mesh;
    let (mut pieces, mut owners) =
        (BTreeMap::<u32, Vec<usize>>::new(), vec![0u8; mesh.nodes.len()]);
    (0..mesh.element_count())
        .for_each(|element| pieces.entry(mesh.pieces[element]).or_default().push(element));
    let nodes_of = |elements: &Vec<usize>| {
        let mut nodes: Vec<u32> =
            elements.iter().flat_map(|own| mesh.nodes_of(*own)).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    };
    let pieces: Vec<(Vec<u32>, Vec<usize>)> =
        pieces.into_values().map(|own| (nodes_of(&own), own)).collect();
    pieces
        .iter()
        .flat_map(|(nodes, _)| nodes)
        .for_each(|node| owners[*node as usize] = owners[*node as usize].saturating_add(1));
    let mut freedoms = Vec::new();
    for (nodes, elements) in &pieces {
        let held: Vec<&Hold> = nodes.iter().filter_map(|node| hold_of(holds, *node)).collect();
        let motions = free_motions(body, nodes, &held);
        let hinge = nodes.iter().find(|node| owners[**node as usize] > 1);
        let is_supported =
            held.iter().flat_map(|own| &own.directions).any(|(_, support)| support.is_some());
        if let Some(node) = hinge.filter(|_| !motions.is_empty()) {
            let message = format!(
                "a piece hangs by an edge or a corner, at {}",
                brief_point(mesh.nodes[*node as usize])
            );
            return Err(case
                .place
                .error(message)
                .help("join the pieces or hold each, or add `--drop-loose`"));
        } else if !is_supported && !case.supports.is_empty() {
            let message =
                format!("nothing holds the piece at {}", brief_point(mesh.center(elements[0])));
            return Err(case
                .place
                .error(message)
                .help("support it, join it to the rest, or add `--drop-loose`"));
        } else if !motions.is_empty() {
            freedoms.push(Freedom::new(body, (nodes, elements), motions, holds));
        }
    }
    Ok(freedoms)
}

fn hold_of(holds: &[Hold], node: u32) -> Option<&Hold> {
    holds.binary_search_by_key(&node, |own| own.node).ok().map(|at| &holds[at])
}

/// The displacement at each node under each motion that these holds allow.
fn free_motions(body: Body, nodes: &[u32], held: &[&Hold]) -> Vec<Vec<DVec3>> {
    let place = |node: u32| body.mesh.nodes[node as usize];
    // Turns are measured across the supports, so that a small patch counts as resisting them.
    let (around, whole) = (
        Aabb::around(held.iter().map(|own| place(own.node))),
        Aabb::around(nodes.iter().map(|own| place(*own))),
    );
    let bounds = if held.len() > 1 { around } else { whole };
    let arm = |node: u32| (place(node) - bounds.center()) / bounds.size().length();
    let possible: &[usize] = match body.section {
        None => &[0, 1, 2, 3, 4, 5],
        Some(_) if body.is_ring() => &[1],
        Some(_) => &[0, 1, 5],
    };
    let (mut resistance, mut floor) = (Symmetric::<6>::ZERO, ROUNDING);
    // Flat facets differ from their mean by far more than that does from the true normal.
    let doubt = if body.mesh.element.is_quadratic() { 2.0 } else { 0.5 };
    // A midside node has one normal or two that are much alike, so it takes its corners' slack.
    let slack =
        (held.iter().map(|own| own.slack.powi(2)).sum::<f64>() / held.len().max(1) as f64).sqrt();
    for (hold, (way, _)) in
        held.iter().flat_map(|hold| hold.directions.iter().map(move |own| (hold, own)))
    {
        let rates = [way.to_array(), arm(hold.node).cross(*way).to_array()];
        let rate = |at: usize| if possible.contains(&at) { rates.as_flattened()[at] } else { 0.0 };
        resistance += Symmetric::from_upper(|i, j| rate(i) * rate(j));
        floor +=
            ROUNDING + if way.abs().max_element() < 1.0 { (doubt * slack).powi(2) } else { 0.0 };
    }
    (0..6)
        .filter(|at| !possible.contains(at))
        .for_each(|at| resistance.set(at, at, 1.0 + 2.0 * floor));
    let free = resistance.modes().into_iter().filter(|(value, _)| *value < floor);
    let motions = free.map(|(_, own)| {
        let (shift, turn) = (DVec3::from_slice(&own[..3]), DVec3::from_slice(&own[3..]));
        nodes.iter().map(|node| shift + turn.cross(arm(*node))).collect()
    });
    motions.collect()
}

impl Freedom {
    fn new(
        body: Body,
        (nodes, elements): (&[u32], &[usize]),
        mut motions: Vec<Vec<DVec3>>,
        holds: &[Hold],
    ) -> Self {
        let mesh = body.mesh;
        let (mut weights, mut is_corner) = (vec![0.0; nodes.len()], vec![false; nodes.len()]);
        for &element in elements {
            let volume = mesh.volume(element) * body.depth(mesh.center(element));
            for (local, node) in mesh.nodes_of(element).iter().enumerate() {
                let at = nodes.partition_point(|own| own < node);
                weights[at] += volume;
                is_corner[at] |= local < mesh.element.corners();
            }
        }
        let total: f64 = weights.iter().sum();
        let nodes: Vec<(u32, f64)> =
            nodes.iter().zip(weights).map(|(node, own)| (*node, own / total)).collect();
        for at in 0..motions.len() {
            let (earlier, own) = motions.split_at_mut(at);
            for (value, (node, _)) in own[0].iter_mut().zip(&nodes) {
                *value = hold_of(holds, *node).map_or(*value, |hold| hold.free * *value);
            }
            let product = |a: &[DVec3], b: &[DVec3]| {
                nodes
                    .iter()
                    .enumerate()
                    .map(|(at, (_, weight))| weight * a[at].dot(b[at]))
                    .sum::<f64>()
            };
            for other in earlier.iter() {
                let shared = product(&own[0], other);
                own[0].iter_mut().zip(other).for_each(|(value, other)| *value -= shared * *other);
            }
            let length = product(&own[0], &own[0]).sqrt();
            own[0].iter_mut().for_each(|value| *value /= length);
        }
        // Gaussian elimination, with the corner that moves most as each pivot.
        let (mut rest, mut pins) = (motions.clone(), Vec::new());
        while let Some(motion) = rest.pop() {
            let corners = (0..nodes.len()).filter(|at| is_corner[*at]);
            let at = corners
                .max_by(|a, b| motion[*a].length().total_cmp(&motion[*b].length()))
                .unwrap_or(0);
            let way = DVec3::AXES[motion[at].abs().max_position()];
            for other in &mut rest {
                let shared = other[at].dot(way) / motion[at].dot(way);
                other.iter_mut().zip(&motion).for_each(|(value, own)| *value -= shared * *own);
            }
            pins.push((nodes[at].0, way));
        }
        Self { nodes, motions, pins }
    }

    /// Each motion over the whole mesh.
    pub fn motions(&self, nodes: usize) -> impl Iterator<Item = Vec<DVec3>> {
        self.motions.iter().map(move |motion| {
            let mut whole = vec![DVec3::ZERO; nodes];
            self.nodes.iter().zip(motion).for_each(|((node, _), own)| whole[*node as usize] = *own);
            whole
        })
    }

    /// Fails if these forces on the nodes, which include the `pressures`, would set the piece moving.
    pub fn require_balance(
        &self,
        body: Body,
        (forces, pressures): (&[DVec3], &BTreeMap<u32, DVec3>),
        case: &Case,
    ) -> Result<()> {
        let own = || self.nodes.iter().map(|(node, _)| forces[*node as usize]);
        let pressed =
            || self.nodes.iter().map(|(node, _)| pressures.get(node).copied().unwrap_or_default());
        let others: f64 = own().zip(pressed()).map(|(all, pressed)| all.distance(pressed)).sum();
        let is_quadratic = body.mesh.element.is_quadratic();
        let counted = if others > 0.0 && is_quadratic { BESIDE_OTHERS } else { 1.0 };
        let size = others + counted * pressed().map(DVec3::length).sum::<f64>();
        let mut drift = vec![DVec3::ZERO; self.nodes.len()];
        let mut worst = 0f64;
        for motion in &self.motions {
            let work: f64 = own().zip(motion).map(|(force, by)| force.dot(*by)).sum();
            drift.iter_mut().zip(motion).for_each(|(sum, by)| *sum += work * *by);
            worst = worst.max(work.abs());
        }
        if worst <= BALANCED * size {
            return Ok(());
        }
        let mean: DVec3 =
            self.nodes.iter().zip(&drift).map(|((_, weight), own)| *weight * *own).sum();
        let how = match mean.length() > worst / 2.0 {
            true => format!(
                "move it along {}, by a force of {}",
                ["x", "y", "z"][mean.abs().max_position()],
                brief(mean.length(), 3)
            ),
            false => "turn it".to_owned(),
        };
        let place = brief_point(body.mesh.nodes[self.nodes[0].0 as usize]);
        let error = case
            .place
            .error(format!("nothing holds the piece at {place} against loads that {how}"));
        Err(error.help("add a support, or make the loads balance"))
    }

    /// Spreads the opposite of what little imbalance there is over the piece, so that the pins
    /// carry nothing.
    pub fn balance(&self, forces: &mut [DVec3]) {
        for motion in &self.motions {
            let each = || self.nodes.iter().zip(motion);
            let work: f64 = each().map(|((node, _), by)| forces[*node as usize].dot(*by)).sum();
            each().for_each(|((node, weight), by)| forces[*node as usize] -= work * weight * *by);
        }
    }

    /// Takes the mean rigid motion away.
    pub fn center(&self, displacements: &mut [DVec3]) {
        for motion in &self.motions {
            let each = || self.nodes.iter().zip(motion);
            let mean: f64 = each()
                .map(|((node, weight), by)| weight * displacements[*node as usize].dot(*by))
                .sum();
            each().for_each(|((node, _), by)| displacements[*node as usize] -= mean * *by);
        }
    }
}
