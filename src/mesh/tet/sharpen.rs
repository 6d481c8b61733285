//! Moves boundary nodes onto the sharp edges and corners that stuffing has bevelled.

use std::collections::BTreeSet;

use glam::DVec3;

use super::Tets;
use super::quality::quality;
use crate::error::Result;
use crate::math::Aabb;
use crate::mesh::body::{Body, Tangent};
use crate::mesh::crease::{self, Crease};

/// For each node, the items that it is part of.
struct Incidence {
    starts: Vec<u32>,
    items: Vec<u32>,
}

/// A node, where it could go, and the node across the crease that asks for the move.
struct Move {
    node: u32,
    crease: Crease,
    partner: Option<u32>,
}

struct Mover<'a> {
    tets: &'a mut Tets,
    elements_at: Incidence,
    is_on_boundary: Vec<bool>,
}

/// Returns which nodes lie on a crease.
pub fn sharpen(tets: &mut Tets, boundary: &[[u32; 3]], body: &Body) -> Result<Vec<bool>> {
    let faces_at = Incidence::new(boundary, tets.nodes.len());
    let is_on_boundary: Vec<bool> =
        (0..tets.nodes.len() as u32).map(|node| !faces_at.of(node).is_empty()).collect();
    let mut moves = candidates(tets, boundary, &faces_at, body)?;
    let mut is_sharp = vec![false; tets.nodes.len()];
    if moves.is_empty() {
        return Ok(is_sharp);
    }
    // Corners come first, and then the shortest moves.
    let rank = |candidate: &Move| {
        (
            candidate.partner.is_some(),
            tets.nodes[candidate.node as usize].distance(candidate.crease.point).to_bits(),
        )
    };
    moves.sort_by_key(rank);

    let mut mover = Mover {
        elements_at: Incidence::new(&tets.elements, tets.nodes.len()),
        tets,
        is_on_boundary,
    };
    // A move that fails may succeed once its neighbours have moved.
    for _ in 0..3 {
        moves.retain(|Move { node, crease, partner }| {
            let is_needed = !is_sharp[*node as usize]
                && partner.is_none_or(|partner| !is_sharp[partner as usize]);
            if is_needed && mover.try_move(*node, crease.point) {
                is_sharp[*node as usize] = true;
                return false;
            }
            is_needed
        });
    }
    Ok(is_sharp)
}

fn candidates(
    tets: &Tets,
    boundary: &[[u32; 3]],
    faces_at: &Incidence,
    body: &Body,
) -> Result<Vec<Move>> {
    let position = |node: &u32| tets.nodes[*node as usize];
    let nodes: Vec<u32> =
        (0..tets.nodes.len() as u32).filter(|node| !faces_at.of(*node).is_empty()).collect();
    let tangents = body
        .measure(&nodes, position, 0.1, |gauge, node| gauge.tangent(position(node), DVec3::ZERO))?;
    let tangent = |node: u32| tangents[nodes.partition_point(|other| *other < node)];
    let moves = body.measure(&nodes, position, crease::REACH, |gauge, &node| {
        let ring: BTreeSet<u32> =
            faces_at.of(node).iter().flat_map(|face| boundary[*face as usize]).collect();
        let own = tangent(node);
        let all = ring.iter().map(|other| tangent(*other)).collect::<Vec<Tangent>>();
        let mut moves = Vec::new();
        if crease::is_sharp(&all) {
            let corner = crease::find(gauge, &all, own.point).filter(|crease| crease.is_corner);
            moves.extend(corner.map(|crease| Move { node, crease, partner: None }));
            for (partner, other) in
                ring.into_iter().zip(all).filter(|(_, other)| crease::is_sharp(&[own, *other]))
            {
                let edge = crease::find(gauge, &[own, other], own.point);
                moves.extend(edge.map(|crease| Move { node, crease, partner: Some(partner) }));
            }
        }
        moves
    })?;
    Ok(moves.into_iter().flatten().collect())
}

impl Incidence {
    fn new<const N: usize>(items: &[[u32; N]], nodes: usize) -> Self {
        let mut starts = vec![0; nodes + 1];
        items.as_flattened().iter().for_each(|node| starts[*node as usize] += 1);
        for node in 0..nodes {
            starts[node + 1] += starts[node];
        }
        let mut listed = vec![0; N * items.len()];
        for (position, node) in items.as_flattened().iter().enumerate().rev() {
            starts[*node as usize] -= 1;
            listed[starts[*node as usize] as usize] = (position / N) as u32;
        }
        Self { starts, items: listed }
    }

    fn of(&self, node: u32) -> &[u32] {
        &self.items[self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize]
    }
}

impl Mover<'_> {
    fn worst_at(&self, node: u32) -> f64 {
        let elements =
            self.elements_at.of(node).iter().map(|element| &self.tets.elements[*element as usize]);
        elements.map(|element| quality(self.tets.corners(element))).fold(f64::INFINITY, f64::min)
    }

    /// Moves a node, and inner nodes beside it to make room, unless some element ends up poor.
    fn try_move(&mut self, node: u32, target: DVec3) -> bool {
        let needed = self.worst_at(node).min(1.0) * (1.0 - 1e-9);
        let start = std::mem::replace(&mut self.tets.nodes[node as usize], target);
        if self.worst_at(node) >= 2.0 {
            return true;
        }
        let around = self
            .elements_at
            .of(node)
            .iter()
            .flat_map(|element| self.tets.elements[*element as usize]);
        let inner: BTreeSet<u32> =
            around.filter(|other| !self.is_on_boundary[*other as usize]).collect();
        let saved: Vec<(u32, DVec3)> =
            inner.iter().map(|other| (*other, self.tets.nodes[*other as usize])).collect();
        for other in &inner {
            self.relax(*other, start.distance(target));
        }
        let is_good = inner.iter().chain([&node]).all(|other| self.worst_at(*other) >= needed);
        if !is_good {
            for (other, position) in saved.into_iter().chain([(node, start)]) {
                self.tets.nodes[other as usize] = position;
            }
        }
        is_good
    }

    /// A pattern search for the position that is best for the worst element at an inner node.
    fn relax(&mut self, node: u32, reach: f64) {
        let mut best = self.worst_at(node);
        for step in [0.4, 0.2, 0.1].map(|share| share * reach) {
            for direction in Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners() {
                if best >= 2.0 {
                    return;
                }
                let before = self.tets.nodes[node as usize];
                self.tets.nodes[node as usize] += direction * step;
                match self.worst_at(node) {
                    better if better > best => best = better,
                    _ => self.tets.nodes[node as usize] = before,
                }
            }
        }
    }
}
