//! Puts things that are near each other in space near each other in memory.
//!
//! A large mesh spends most of its time waiting for memory, and cuts and splits leave its nodes in
//! no order at all.

use std::collections::HashMap;

use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::parallel;

use super::complex::{Complex, NONE};
use super::edit::Mesher;

/// Sorting pays once this share of the nodes is new.
const UNSORTED: f64 = 0.3;

/// The same items, along Morton's curve through `bounds`.
pub fn along_curve(items: &[u32], bounds: Aabb, place: impl Fn(u32) -> DVec3 + Sync) -> Vec<u32> {
    /// Along each axis. Three times as many fit above an item in 64 bits.
    const BITS: u32 = 10;
    let scale = f64::from((1 << BITS) - 1) / bounds.size().max_element();
    let mut keys = parallel::map(items.len(), |index| {
        let steps = ((place(items[index]) - bounds.min) * scale).to_array();
        let [x, y, z] = steps.map(|step| (step as u64).min((1 << BITS) - 1));
        let triple = |bit: u32| (x >> bit & 1) | (y >> bit & 1) << 1 | (z >> bit & 1) << 2;
        let key: u64 = (0..BITS).map(|bit| triple(bit) << (3 * bit)).sum();
        key << 32 | u64::from(items[index])
    });
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

impl Mesher<'_> {
    /// Numbers the nodes and the simplices afresh if many are new, and returns whether it did.
    pub fn keep_in_order(&mut self) -> bool {
        let draft = &mut self.draft;
        if ((draft.nodes.len() - draft.sorted) as f64) < UNSORTED * draft.nodes.len() as f64 {
            return false;
        }
        let live: Vec<u32> = draft.live_nodes().collect();
        let order = along_curve(&live, self.domain.bounds, |node| draft.at(node));
        let mut new_ids = vec![NONE; draft.nodes.len()];
        (0..).zip(&order).for_each(|(new, old)| new_ids[*old as usize] = new);
        draft.renumber_nodes(&order, &new_ids);
        parallel::tasks([&mut draft.solid, &mut draft.surface, &mut draft.creases], |complex| {
            *complex = renumbered(complex, &order, &new_ids);
        });
        let places = self.places.iter().map(|(old, place)| (new_ids[*old as usize], *place));
        self.places = places.filter(|(new, _)| *new != NONE).collect::<HashMap<_, _>>();
        true
    }
}

/// A copy of a complex with the new node numbers, its simplices sorted by their lowest node.
fn renumbered(old: &Complex, order: &[u32], new_ids: &[u32]) -> Complex {
    let mut complex = Complex::new(old.arity);
    let new_id = |node: u32| new_ids.get(node as usize).copied().unwrap_or(NONE);
    for &node in order {
        for &id in old.star(node) {
            let cell = old.cell(id).map(new_id);
            if cell.iter().all(|other| *other >= new_id(node)) {
                complex.add(cell, old.label(id));
            }
        }
    }
    complex
}
