//! What holds of the mesh after every stage, for the tests to check.

use std::collections::HashMap;

use super::DraftMesh;
use super::complex::{Complex, NONE, facet, runs_alike};

/// Panics unless the stars are right, no element is turned inside out, and each zone's borders are
/// closed. If there are elements, the borders must be just the faces between different zones.
pub fn check(draft: &DraftMesh, is_flat: bool, zones: &[u64], border: &dyn Fn(u32) -> [u64; 2]) {
    draft.complexes().into_iter().for_each(|complex| check_stars(complex, draft.nodes.len()));
    let borders = draft.borders(is_flat);
    check_closed(borders, border);
    if draft.cells().arity == borders.arity {
        return;
    }
    let (cells, mut count) = (draft.cells(), 0);
    for cell in cells.ids() {
        let place = draft.middle(cells.nodes(cell));
        assert!(
            draft.measure(cells.cell(cell), |node| draft.at(node)) > 0.0,
            "inverted at {place}"
        );
        for side in (0..cells.arity).map(|corner| facet(cells.cell(cell), corner)) {
            let others: Vec<u32> =
                cells.containing(&side[..borders.arity]).filter(|other| *other != cell).collect();
            assert!(others.len() <= 1, "three elements share a face at {place}");
            let zone = |cell: u32| zones[cells.label(cell) as usize];
            let pair = [zone(cell), others.first().map_or(0, |other| zone(*other))];
            if pair[0] > pair[1] {
                let found = borders.containing(&side[..borders.arity]).next();
                let id = found.unwrap_or_else(|| panic!("a border is missing at {place}"));
                assert!(border(borders.label(id)) == pair && runs_alike(borders.cell(id), side));
                count += 1;
            }
        }
    }
    assert_eq!(count, borders.len(), "a border parts no zones");
}

fn check_stars(complex: &Complex, nodes: usize) {
    for id in complex.ids() {
        assert!(complex.nodes(id).iter().all(|node| complex.star(*node).contains(&id)));
    }
    let entries: usize = (0..nodes as u32).map(|node| complex.star(node).len()).sum();
    assert_eq!(entries, complex.arity * complex.len(), "a star has a stray entry");
}

/// Around each zone, every edge must be run through as often one way as the other.
fn check_closed(borders: &Complex, border: &dyn Fn(u32) -> [u64; 2]) {
    let mut balances = HashMap::<(u64, [u32; 2]), i32>::new();
    for id in borders.ids() {
        for corner in 0..borders.arity {
            let [a, b, ..] = facet(borders.cell(id), corner);
            let is_forward = if b == NONE { corner == 0 } else { a < b };
            for (zone, sign) in border(borders.label(id)).into_iter().zip([1, -1]) {
                *balances.entry((zone, [a.min(b), a.max(b)])).or_default() +=
                    if is_forward { sign } else { -sign };
            }
        }
    }
    assert!(balances.values().all(|balance| *balance == 0), "a zone's surface is open");
}
