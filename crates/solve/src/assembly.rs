//! Sums the elements' matrices and vectors.

use isograde_core::error::Result;
use isograde_core::{parallel, run};
use isograde_mesh::VolumeMesh;

use super::body::NODES;
use super::linear::{Block, BlockMatrix};

/// So many elements are worked out in parallel, and then added one by one.
const ROUND: usize = 1 << 12;

/// An element's matrix, of which the blocks on and above the diagonal are filled.
pub type ElementMatrix<const B: usize> = [[Block<B, B>; NODES]; NODES];

/// The nodes that have unknowns: all of them, or only the corners.
pub struct Space {
    /// Each element's nodes, by their numbers in this space.
    connectivity: Vec<u32>,
    pub per_element: usize,
    /// Each node's number in the mesh, in rising order.
    pub nodes: Vec<u32>,
}

impl Space {
    pub fn quadratic(mesh: &VolumeMesh) -> Self {
        let nodes = (0..mesh.nodes.len() as u32).collect();
        Self { connectivity: mesh.connectivity.clone(), per_element: mesh.element.nodes(), nodes }
    }

    pub fn linear(mesh: &VolumeMesh) -> Self {
        let per_element = mesh.element.corners();
        let corners =
            || mesh.connectivity.chunks(mesh.element.nodes()).flat_map(|own| &own[..per_element]);
        let (mut numbers, mut nodes) = (vec![None; mesh.nodes.len()], Vec::new());
        corners().for_each(|node| numbers[*node as usize] = Some(0));
        for (node, number) in (0..).zip(&mut numbers).filter(|(_, own)| own.is_some()) {
            *number = Some(nodes.len() as u32);
            nodes.push(node);
        }
        Self {
            connectivity: corners().filter_map(|node| numbers[*node as usize]).collect(),
            per_element,
            nodes,
        }
    }

    pub fn nodes_of(&self, element: usize) -> &[u32] {
        &self.connectivity[element * self.per_element..][..self.per_element]
    }

    /// The sum of the elements' matrices, each of which `fill` adds to zeros.
    pub fn matrix<const B: usize>(
        &self,
        fill: impl Fn(usize, &mut ElementMatrix<B>) + Sync,
    ) -> Result<BlockMatrix<B, B>> {
        let (mut whole, count) = (self.zeros(), self.per_element);
        for round in parallel::ranges(self.connectivity.len() / count, ROUND) {
            run::checkpoint()?;
            let blocks = parallel::flat_map(round.len(), |range| {
                let mut blocks = Vec::with_capacity(range.len() * count * count);
                for element in range.map(|at| round.start + at) {
                    let (mut own, nodes) =
                        ([[[[0.0; B]; B]; NODES]; NODES], self.nodes_of(element));
                    fill(element, &mut own);
                    for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                        let mirrored = || {
                            std::array::from_fn(|row| {
                                std::array::from_fn(|column| own[j][i][column][row])
                            })
                        };
                        blocks.push((
                            whole.position(nodes[i] as usize, nodes[j]),
                            if i <= j { own[i][j] } else { mirrored() },
                        ));
                    }
                }
                blocks
            });
            blocks.iter().for_each(|(position, block)| whole.add_at(*position, block));
        }
        Ok(whole)
    }

    /// A matrix with a block for each two nodes that share an element.
    fn zeros<const B: usize>(&self) -> BlockMatrix<B, B> {
        let elements = self.connectivity.len() / self.per_element;
        let starts = (0..=elements).map(|element| element * self.per_element).collect();
        let blocks = vec![[]; self.connectivity.len()];
        let stars = BlockMatrix::<0, 0> { starts, columns: self.connectivity.clone(), blocks }
            .transposed(self.nodes.len());
        BlockMatrix::by_rows(self.nodes.len(), Vec::new, |near, node, columns, blocks| {
            near.clear();
            near.extend(stars.row(node).flat_map(|(element, _)| self.nodes_of(element)).copied());
            near.sort_unstable();
            near.dedup();
            columns.extend(&*near);
            blocks.resize(columns.len(), [[0.0; B]; B]);
        })
    }
}

/// Adds what each element gives each of its nodes to `sums`.
pub fn add_to_nodes<T: Send + Copy + std::ops::AddAssign>(
    mesh: &VolumeMesh,
    sums: &mut [T],
    of_element: impl Fn(usize) -> [T; NODES] + Sync,
) {
    for round in parallel::ranges(mesh.element_count(), ROUND) {
        let terms = parallel::map(round.len(), |at| of_element(round.start + at));
        for (element, terms) in round.zip(terms) {
            mesh.nodes_of(element)
                .iter()
                .zip(terms)
                .for_each(|(node, term)| sums[*node as usize] += term);
        }
    }
}
