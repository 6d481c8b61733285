//! Simplices of one dimension, each with a label, and for each node those that it belongs to.

use smallvec::SmallVec;

/// Pads a simplex of fewer than four nodes.
pub const NONE: u32 = u32::MAX;

/// Node numbers, padded with [`NONE`]. Their order gives the orientation.
pub type Simplex = [u32; 4];

/// Segments, triangles or tetrahedra, with the star of each node. An id is stable until its simplex
/// is removed, and may then be used again.
pub struct Complex {
    /// The nodes of each simplex: 2, 3 or 4.
    pub arity: usize,
    /// A removed one starts with [`NONE`], and its place is used again.
    cells: Vec<Simplex>,
    labels: Vec<u32>,
    stars: Vec<Vec<u32>>,
    free: Vec<u32>,
}

impl Complex {
    pub fn new(arity: usize) -> Self {
        let (cells, labels, stars, free) = Default::default();
        Self { arity, cells, labels, stars, free }
    }

    pub fn len(&self) -> usize {
        self.cells.len() - self.free.len()
    }

    /// One past the greatest id.
    pub fn end(&self) -> usize {
        self.cells.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = u32> {
        (0..self.cells.len() as u32).filter(|id| self.is_live(*id))
    }

    #[inline]
    pub fn is_live(&self, id: u32) -> bool {
        self.cells[id as usize][0] != NONE
    }

    #[inline]
    pub fn cell(&self, id: u32) -> Simplex {
        self.cells[id as usize]
    }

    #[inline]
    pub fn nodes(&self, id: u32) -> &[u32] {
        &self.cells[id as usize][..self.arity]
    }

    #[inline]
    pub fn has(&self, id: u32, node: u32) -> bool {
        let [a, b, c, d] = self.cell(id);
        (a == node) | (b == node) | (c == node) | (d == node)
    }

    #[inline]
    pub fn label(&self, id: u32) -> u32 {
        self.labels[id as usize]
    }

    pub fn set_label(&mut self, id: u32, label: u32) {
        self.labels[id as usize] = label;
    }

    /// The ends of each of a simplex's edges.
    #[inline]
    pub fn edges_of(&self, id: u32) -> impl Iterator<Item = [u32; 2]> + use<> {
        let cell = self.cell(id);
        edges(self.arity).iter().map(move |ends| ends.map(|end| cell[end]))
    }

    /// The simplices that a node belongs to.
    #[inline]
    pub fn star(&self, node: u32) -> &[u32] {
        match self.stars.get(node as usize) {
            Some(star) => star,
            None => &[],
        }
    }

    /// The simplices that an edge belongs to.
    #[inline]
    pub fn around(&self, a: u32, b: u32) -> impl Iterator<Item = u32> {
        self.star(a).iter().copied().filter(move |id| self.has(*id, b))
    }

    #[inline]
    pub fn has_edge(&self, a: u32, b: u32) -> bool {
        self.around(a, b).next().is_some()
    }

    /// The simplices that hold all of two or three nodes.
    #[inline]
    pub fn containing(&self, nodes: &[u32]) -> impl Iterator<Item = u32> {
        let last = nodes[nodes.len() - 1];
        self.around(nodes[0], nodes[1]).filter(move |id| self.has(*id, last))
    }

    /// The distinct labels in a node's star.
    pub fn labels_at(&self, node: u32) -> SmallVec<[u32; 4]> {
        let mut found = SmallVec::new();
        for label in self.star(node).iter().map(|id| self.label(*id)) {
            if !found.contains(&label) {
                found.push(label);
            }
        }
        found
    }

    /// Whether one walk around a node passes all its triangles.
    pub fn has_one_fan(&self, node: u32) -> bool {
        let star = self.star(node);
        let rim = |id: &u32| across(self.cell(*id), node);
        let [start, mut next, ..] = rim(&star[0]);
        for _ in 1..star.len() {
            match star.iter().map(rim).find(|rim| rim[0] == next) {
                Some(rim) if next != start => next = rim[1],
                _ => return false,
            }
        }
        true
    }

    /// The other nodes of a node's star, each once.
    pub fn neighbours(&self, node: u32) -> SmallVec<[u32; 32]> {
        /// Most nodes have no more neighbours, and so many are compared at once without branches.
        const FEW: usize = 16;
        let (mut first, mut count, mut more) = ([node; FEW], 0, SmallVec::<[u32; 16]>::new());
        for &other in self.star(node).iter().flat_map(|id| self.nodes(*id)) {
            let is_known = first.iter().fold(other == node, |found, own| found | (*own == other));
            if is_known || (count == FEW && more.contains(&other)) {
                continue;
            }
            match first.get_mut(count) {
                Some(slot) => (*slot, count) = (other, count + 1),
                None => more.push(other),
            }
        }
        let mut all = SmallVec::from_slice(&first[..count]);
        all.extend_from_slice(&more);
        all
    }

    pub fn add(&mut self, cell: Simplex, label: u32) -> u32 {
        let id = self.free.pop().unwrap_or_else(|| {
            self.cells.push(cell);
            self.labels.push(label);
            self.cells.len() as u32 - 1
        });
        (self.cells[id as usize], self.labels[id as usize]) = (cell, label);
        for node in &cell[..self.arity] {
            self.attach(*node, id);
        }
        id
    }

    pub fn remove(&mut self, id: u32) {
        for node in &self.cell(id)[..self.arity] {
            self.detach(*node, id);
        }
        self.cells[id as usize] = [NONE; 4];
        self.free.push(id);
    }

    /// Halves every simplex of the edge at the new node `middle`. Each keeps its id for the half at
    /// `a`, and its orientation.
    pub fn split(&mut self, a: u32, b: u32, middle: u32) {
        for index in 0..self.star(a).len() {
            let id = self.star(a)[index];
            if self.has(id, b) {
                self.add(replaced(self.cell(id), a, middle), self.label(id));
                self.rename(id, b, middle);
            }
        }
    }

    /// Merges the node `from` into `to`. The simplices of their edge vanish.
    pub fn collapse(&mut self, from: u32, to: u32) {
        while let Some(&id) = self.star(from).first() {
            if self.has(id, to) { self.remove(id) } else { self.rename(id, from, to) }
        }
        if let Some(star) = self.stars.get_mut(from as usize) {
            *star = Vec::new();
        }
    }

    /// Gives a simplex another node in place of one.
    pub fn rename(&mut self, id: u32, old: u32, new: u32) {
        self.cells[id as usize] = replaced(self.cell(id), old, new);
        self.detach(old, id);
        self.attach(new, id);
    }

    #[inline]
    fn attach(&mut self, node: u32, id: u32) {
        if self.stars.len() <= node as usize {
            self.stars.resize(node as usize + 1, Vec::new());
        }
        let star = &mut self.stars[node as usize];
        if star.is_empty() {
            // As many as a node has in a regular mesh.
            star.reserve_exact([2, 6, 24][self.arity - 2]);
        }
        star.push(id);
    }

    #[inline]
    fn detach(&mut self, node: u32, id: u32) {
        let star = &mut self.stars[node as usize];
        if let Some(index) = star.iter().position(|other| *other == id) {
            star.swap_remove(index);
        }
    }
}

#[inline]
pub fn replaced(mut cell: Simplex, old: u32, new: u32) -> Simplex {
    for node in &mut cell {
        if *node == old {
            *node = new;
        }
    }
    cell
}

/// The pairs of corners that are the edges of a simplex with so many nodes.
#[inline]
pub fn edges(arity: usize) -> &'static [[usize; 2]] {
    &[[0, 1], [1, 2], [0, 2], [0, 3], [1, 3], [2, 3]][..arity * (arity - 1) / 2]
}

/// The facet across from a corner. A tetrahedron's runs anticlockwise as seen from outside, and a
/// triangle's follows its winding.
#[inline]
pub fn facet(cell: Simplex, corner: usize) -> Simplex {
    let [a, b, c, d] = cell;
    match (c, d) {
        (NONE, _) => [cell[1 - corner], NONE, NONE, NONE],
        (_, NONE) => [cell[(corner + 1) % 3], cell[(corner + 2) % 3], NONE, NONE],
        _ => [[b, c, d, NONE], [a, d, c, NONE], [a, b, d, NONE], [a, c, b, NONE]][corner],
    }
}

/// The facet across from one of its nodes.
#[inline]
pub fn across(cell: Simplex, node: u32) -> Simplex {
    facet(
        cell,
        usize::from(cell[1] == node)
            + 2 * usize::from(cell[2] == node)
            + 3 * usize::from(cell[3] == node),
    )
}

/// A simplex with other numbers for its nodes.
#[inline]
pub fn renumbered(cell: Simplex, new_id: impl Fn(u32) -> u32) -> Simplex {
    cell.map(|node| if node == NONE { NONE } else { new_id(node) })
}

pub fn reversed([a, b, c, d]: Simplex) -> Simplex {
    [b, a, c, d]
}

/// Whether two segments or triangles with the same nodes run the same way.
pub fn runs_alike(first: Simplex, second: Simplex) -> bool {
    let [a, b, c, _] = first;
    first == second || (c != NONE && (second == [b, c, a, NONE] || second == [c, a, b, NONE]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collapse_undoes_a_split() {
        let mut pair = Complex::new(3);
        pair.add([0, 1, 2, NONE], 7);
        pair.add([1, 0, 3, NONE], 8);
        pair.split(0, 1, 4);
        assert_eq!((pair.len(), pair.has_edge(0, 1), pair.star(4).len()), (4, false, 4));
        pair.collapse(4, 1);
        let left: Vec<_> = pair.ids().map(|id| (pair.cell(id), pair.label(id))).collect();
        assert_eq!(left, [([0, 1, 2, NONE], 7), ([1, 0, 3, NONE], 8)]);
    }
}
