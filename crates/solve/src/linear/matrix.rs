//! Sparse matrices by rows, with a small dense block for each pair of nodes.

use std::array::from_fn;

use isograde_core::math::Symmetric;
use isograde_core::parallel;

use super::{Linear, for_chunks};

/// A dense block of `R` rows and `C` columns.
pub type Block<const R: usize, const C: usize> = [[f64; C]; R];

/// A sparse matrix of blocks. Each row's columns rise.
#[derive(Clone)]
pub struct BlockMatrix<const R: usize, const C: usize> {
    /// Where each row's blocks begin, and then where the last row's end.
    pub starts: Vec<usize>,
    pub columns: Vec<u32>,
    pub blocks: Vec<Block<R, C>>,
}

/// A matrix of plain numbers that acts on each of a node's `B` unknowns alike.
pub struct Spread<const B: usize>(pub BlockMatrix<1, 1>);

#[inline(always)]
pub fn times<const R: usize, const C: usize>(block: &Block<R, C>, vector: &[f64; C]) -> [f64; R] {
    from_fn(|row| {
        (1..C).fold(block[row][0] * vector[0], |sum, at| sum + block[row][at] * vector[at])
    })
}

#[inline(always)]
pub fn product<const R: usize, const K: usize, const C: usize>(
    first: &Block<R, K>,
    second: &Block<K, C>,
) -> Block<R, C> {
    from_fn(|row| {
        from_fn(|column| {
            (1..K).fold(first[row][0] * second[0][column], |sum, at| {
                sum + first[row][at] * second[at][column]
            })
        })
    })
}

#[inline(always)]
fn add<const R: usize, const C: usize>(sum: &mut Block<R, C>, term: &Block<R, C>) {
    sum.as_flattened_mut().iter_mut().zip(term.as_flattened()).for_each(|(sum, term)| *sum += term);
}

/// The inverse of each block, which must be positive definite.
pub fn inverse_diagonal<const B: usize>(blocks: &[Block<B, B>]) -> Vec<Block<B, B>> {
    parallel::map(blocks.len(), |node| {
        Symmetric(blocks[node]).inverse().unwrap_or(Symmetric::ZERO).0
    })
}

impl<const R: usize, const C: usize> BlockMatrix<R, C> {
    /// Builds the rows in parallel. `fill` appends a row's columns and blocks, and `scratch` makes
    /// what it needs for that, once for each task.
    pub fn by_rows<S>(
        rows: usize,
        scratch: impl Fn() -> S + Sync,
        fill: impl Fn(&mut S, usize, &mut Vec<u32>, &mut Vec<Block<R, C>>) + Sync,
    ) -> Self {
        let pieces = parallel::flat_map(rows, |range| {
            let (mut scratch, mut piece) =
                (scratch(), Self { starts: Vec::new(), columns: Vec::new(), blocks: Vec::new() });
            for row in range {
                fill(&mut scratch, row, &mut piece.columns, &mut piece.blocks);
                piece.starts.push(piece.columns.len());
            }
            vec![piece]
        });
        let count = pieces.iter().map(|piece| piece.columns.len()).sum();
        let mut whole = Self {
            starts: vec![0],
            columns: Vec::with_capacity(count),
            blocks: Vec::with_capacity(count),
        };
        for piece in pieces {
            whole.starts.extend(piece.starts.iter().map(|end| end + whole.columns.len()));
            whole.columns.extend(piece.columns);
            whole.blocks.extend(piece.blocks);
        }
        whole
    }

    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    /// A row's columns, each with its block.
    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &Block<R, C>)> {
        let span = self.starts[row]..self.starts[row + 1];
        self.columns[span.clone()].iter().map(|column| *column as usize).zip(&self.blocks[span])
    }

    /// Where a block is stored. It must be in the pattern.
    pub fn position(&self, row: usize, column: u32) -> usize {
        let start = self.starts[row];
        let at = self.columns[start..self.starts[row + 1]].binary_search(&column);
        start + at.expect("the nodes of an element are neighbours")
    }

    pub fn block_mut(&mut self, row: usize, column: u32) -> &mut Block<R, C> {
        let position = self.position(row, column);
        &mut self.blocks[position]
    }

    /// Adds to the block at a [`Self::position`].
    pub fn add_at(&mut self, position: usize, block: &Block<R, C>) {
        add(&mut self.blocks[position], block);
    }

    /// The transpose, which has so many rows.
    pub fn transposed(&self, rows: usize) -> BlockMatrix<C, R> {
        let mut starts = vec![0; rows + 1];
        self.columns.iter().for_each(|column| starts[*column as usize + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let (mut next, count) = (starts.clone(), self.columns.len());
        let (mut columns, mut blocks) = (vec![0; count], vec![[[0.0; R]; C]; count]);
        for row in 0..self.rows() {
            for (column, block) in self.row(row) {
                (columns[next[column]], blocks[next[column]]) =
                    (row as u32, from_fn(|i| from_fn(|j| block[j][i])));
                next[column] += 1;
            }
        }
        BlockMatrix { starts, columns, blocks }
    }

    /// The product with a matrix that has so many `columns`.
    pub fn times<const K: usize>(
        &self,
        other: &BlockMatrix<C, K>,
        columns: usize,
    ) -> BlockMatrix<R, K> {
        let scratch = || (vec![[[0.0; K]; R]; columns], vec![false; columns]);
        BlockMatrix::by_rows(self.rows(), scratch, |(sums, is_seen), row, columns, blocks| {
            let start = columns.len();
            for (middle, first) in self.row(row) {
                for (column, second) in other.row(middle) {
                    if !std::mem::replace(&mut is_seen[column], true) {
                        columns.push(column as u32);
                    }
                    add(&mut sums[column], &product(first, second));
                }
            }
            columns[start..].sort_unstable();
            for column in columns[start..].iter().map(|column| *column as usize) {
                blocks.push(std::mem::replace(&mut sums[column], [[0.0; K]; R]));
                is_seen[column] = false;
            }
        })
    }
}

impl<const B: usize> BlockMatrix<B, B> {
    pub fn diagonal(&self) -> Vec<Block<B, B>> {
        let own =
            |row: usize| self.row(row).find(|(column, _)| *column == row).map(|(_, block)| *block);
        parallel::map(self.rows(), |row| own(row).unwrap_or([[0.0; B]; B]))
    }
}

impl<const R: usize, const C: usize> Linear for BlockMatrix<R, C> {
    fn apply(&self, vector: &[f64], image: &mut [f64]) {
        let vector = vector.as_chunks::<C>().0;
        for_chunks(image, |start, chunk| {
            for (row, out) in (start / R..).zip(chunk.as_chunks_mut::<R>().0) {
                *out = self.row(row).fold([0.0; R], |sum, (column, block)| {
                    let term = times(block, &vector[column]);
                    from_fn(|at| sum[at] + term[at])
                });
            }
        });
    }
}

impl<const B: usize> Linear for Spread<B> {
    fn apply(&self, vector: &[f64], image: &mut [f64]) {
        let vector = vector.as_chunks::<B>().0;
        for_chunks(image, |start, chunk| {
            for (row, out) in (start / B..).zip(chunk.as_chunks_mut::<B>().0) {
                *out = self.0.row(row).fold([0.0; B], |sum, (column, [[weight]])| {
                    from_fn(|at| sum[at] + weight * vector[column][at])
                });
            }
        });
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// The Laplacian on a cube of `side`³ nodes, which is zero just beyond them.
    pub fn laplacian(side: usize) -> BlockMatrix<1, 1> {
        BlockMatrix::by_rows(
            side.pow(3),
            || (),
            |(), row, columns, blocks| {
                let strides = [side * side, side, 1];
                let below = strides
                    .into_iter()
                    .filter(|stride| row / stride % side > 0)
                    .map(|stride| row - stride);
                let above = strides
                    .into_iter()
                    .rev()
                    .filter(|stride| row / stride % side + 1 < side)
                    .map(|stride| row + stride);
                for column in below.chain([row]).chain(above) {
                    columns.push(column as u32);
                    blocks.push([[if column == row { 6.0 } else { -1.0 }]]);
                }
            },
        )
    }

    #[test]
    fn a_product_with_the_transpose_has_the_sums_of_the_rows_squares() {
        let matrix = laplacian(3);
        let squared = matrix.times(&matrix.transposed(27), 27).diagonal();
        assert_eq!((squared[0], squared[13]), ([[39.0]], [[42.0]]));
    }
}
