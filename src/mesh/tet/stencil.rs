//! Fills the inner part of a lattice tetrahedron that the surface cuts.

use super::lattice::{Lattice, Site, is_long};
use super::quality::quality;

/// The nodes at the ends of a quadrilateral's diagonal.
type Diagonal = [u32; 2];

/// `sites` has at least one inner site and one outer. The result is in either orientation.
pub fn clipped(lattice: &Lattice, mut sites: [Site; 4]) -> Vec<[u32; 4]> {
    sites.sort_by_key(|site| -lattice.sign(*site));
    let [a, b, c, d] = sites;
    let [id_a, id_b, id_c, _] = sites.map(|site| lattice.id(site));
    let toward = |inner: Site, other: Site| {
        if lattice.sign(other) < 0 { lattice.cut(inner, other) } else { lattice.id(other) }
    };
    match (lattice.sign(b), lattice.sign(c)) {
        (..=0, _) => vec![[id_a, toward(a, b), toward(a, c), toward(a, d)]],
        (_, 0) => {
            pyramid(id_c, [id_a, id_b, toward(b, d), toward(a, d)], &[diagonal(lattice, a, b, d)])
                .into()
        }
        (_, 1..) => {
            let diagonals =
                [(a, b), (b, c), (c, a)].map(|(first, second)| diagonal(lattice, first, second, d));
            prism([[id_a, id_b, id_c], [a, b, c].map(|inner| toward(inner, d))], &diagonals)
        }
        _ => {
            // The third quadrilateral lies on the surface, so its diagonal is free.
            let ends = [a, b].map(|inner| [lattice.id(inner), toward(inner, c), toward(inner, d)]);
            let choices = [[ends[0][1], ends[1][2]], [ends[0][2], ends[1][1]]].map(|free| {
                prism(ends, &[diagonal(lattice, a, b, c), diagonal(lattice, a, b, d), free])
            });
            let worst = |elements: &Vec<[u32; 4]>| {
                let qualities = elements
                    .iter()
                    .map(|element| quality(element.map(|id| lattice.position(id))).abs());
                qualities.reduce(f64::min).unwrap_or(-1.0)
            };
            choices
                .into_iter()
                .max_by(|first, second| worst(first).total_cmp(&worst(second)))
                .unwrap_or_default()
        }
    }
}

/// How the lattice triangle with two inner sites is split. Both tetrahedra at it choose alike.
fn diagonal(lattice: &Lattice, a: Site, b: Site, outer: Site) -> Diagonal {
    let starts_at_a = if is_long(a, b) {
        // The paper's parity rule.
        let greater = (0..3).filter(|axis| a[*axis] > outer[*axis]).count();
        (greater % 2 == 1) == (a[0] % 2 == 0)
    } else {
        is_long(b, outer)
    };
    let (from, other) = if starts_at_a { (a, b) } else { (b, a) };
    [lattice.id(from), lattice.cut(other, outer)]
}

fn joins(diagonals: &[Diagonal], a: u32, b: u32) -> bool {
    diagonals.contains(&[a, b]) || diagonals.contains(&[b, a])
}

fn pyramid(apex: u32, [a, b, c, d]: [u32; 4], diagonals: &[Diagonal]) -> [[u32; 4]; 2] {
    if joins(diagonals, a, c) {
        [[apex, a, b, c], [apex, a, c, d]]
    } else {
        [[apex, b, c, d], [apex, b, d, a]]
    }
}

/// Empty if the diagonals run round in a ring, which no three tetrahedra can follow.
fn prism(ends: [[u32; 3]; 2], diagonals: &[Diagonal]) -> Vec<[u32; 4]> {
    for (near, far) in [(ends[0], ends[1]), (ends[1], ends[0])] {
        for corner in 0..3 {
            let apex = near[corner];
            let next = (corner + 1) % 3;
            let last = (corner + 2) % 3;
            if joins(diagonals, apex, far[next]) && joins(diagonals, apex, far[last]) {
                let [first, second] =
                    pyramid(apex, [near[next], near[last], far[last], far[next]], diagonals);
                return vec![[apex, far[0], far[1], far[2]], first, second];
            }
        }
    }
    Vec::new()
}
