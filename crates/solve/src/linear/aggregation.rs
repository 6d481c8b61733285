//! Algebraic multigrid by smoothed aggregation (Vaněk, Mandel and Brezina, 1996).
//!
//! Each node and its strong neighbours become one node of the level below, whose unknowns are that
//! group's rigid motions. One step of Jacobi's method smooths the steps between the groups.

use std::array::from_fn;
use std::sync::Arc;

use isograde_core::error::Result;
use isograde_core::run;

use super::multigrid::greatest_eigenvalue;
use super::{Block, BlockMatrix, Cholesky, Cycle, Linear, Transfer, inverse_diagonal, product};

/// A matrix with up to so many numbers is factored, which is then as quick as another level.
const FACTORED: usize = 900_000;
/// Two nodes are strongly joined if their block is this share of the mean of their own.
const STRONG: f64 = 0.03;
/// A motion is none of a group's own once this share of it is left, as when all its nodes are held.
const DEPENDENT: f64 = 1e-8;
const ALONE: u32 = u32::MAX;

/// A map that is near the matrix's inverse. `motions` has, for each node, its part of each of `M`
/// motions that strain nothing; they are zero where it is held.
pub fn coarse_solver<const B: usize, const M: usize>(
    matrix: BlockMatrix<B, B>,
    motions: &[Block<B, M>],
) -> Result<Box<dyn Linear>> {
    run::checkpoint()?;
    let diagonal = matrix.diagonal();
    let groups = (matrix.blocks.len() * B * B > FACTORED).then(|| groups(&matrix, &diagonal));
    let Some(groups) =
        groups.filter(|groups| !groups.is_empty() && 2 * M * groups.len() < B * matrix.rows())
    else {
        return Ok(Box::new(Cholesky::new(&matrix)?));
    };
    let (stepped, coarse_motions) = tentative(&groups, motions);
    let inverse = inverse_diagonal(&diagonal);
    let greatest = greatest_eigenvalue(&matrix, &inverse);
    let (count, damping) = (groups.len(), 4.0 / 3.0 / greatest);
    let mut up = matrix.times(&stepped, count);
    for (row, inverse) in inverse.iter().enumerate() {
        let step = inverse.map(|own| own.map(|entry| -damping * entry));
        up.blocks[up.starts[row]..up.starts[row + 1]]
            .iter_mut()
            .for_each(|block| *block = product(&step, block));
        stepped
            .row(row)
            .for_each(|(column, block)| up.add_at(up.position(row, column as u32), block));
    }
    let down = up.transposed(count);
    let mut coarse = down.times(&matrix.times(&up, count), count);
    for (group, own_motions) in coarse_motions.iter().enumerate() {
        let own = coarse.block_mut(group, group as u32);
        let typical = (0..M).map(|at| own[at][at]).fold(f64::MIN_POSITIVE, f64::max);
        (0..M).filter(|at| own_motions[*at][*at] == 0.0).for_each(|at| own[at][at] = typical);
    }
    let below = coarse_solver::<M, M>(coarse, &coarse_motions)?;
    let transfer = Transfer { down: Box::new(down), up: Box::new(up), size: M * count };
    Ok(Box::new(Cycle::new((Arc::new(matrix), inverse), Some(greatest), transfer, below)))
}

fn norm<const B: usize>(block: &Block<B, B>) -> f64 {
    block.as_flattened().iter().map(|entry| entry * entry).sum::<f64>().sqrt()
}

/// Each group's nodes. A node whose strong neighbours are all free starts one with them, and the
/// rest join their strongest neighbour's. A node with no neighbour at all is in none.
fn groups<const B: usize>(matrix: &BlockMatrix<B, B>, diagonal: &[Block<B, B>]) -> Vec<Vec<u32>> {
    let scales: Vec<f64> = diagonal.iter().map(|own| norm(own).sqrt()).collect();
    let links = |node: usize| {
        let (others, scales) = (matrix.row(node).filter(move |(other, _)| *other != node), &scales);
        others.map(move |(other, block)| (other, norm(block) / (scales[node] * scales[other])))
    };
    let (mut group_of, mut groups) = (vec![ALONE; matrix.rows()], Vec::new());
    for node in 0..matrix.rows() {
        let strong =
            || links(node).filter(|(_, strength)| *strength > STRONG).map(|(other, _)| other);
        if group_of[node] == ALONE
            && strong().next().is_some()
            && strong().all(|other| group_of[other] == ALONE)
        {
            let members: Vec<u32> = strong().chain([node]).map(|member| member as u32).collect();
            members.iter().for_each(|member| group_of[*member as usize] = groups.len() as u32);
            groups.push(members);
        }
    }
    for node in (0..matrix.rows()).filter(|node| group_of[*node] == ALONE) {
        let joined =
            links(node).filter(|(other, strength)| *strength > 0.0 && group_of[*other] != ALONE);
        if let Some((other, _)) = joined.max_by(|a, b| a.1.total_cmp(&b.1)) {
            groups[group_of[other] as usize].push(node as u32);
        }
    }
    groups
}

/// The motions made orthonormal within each group, as the columns of a matrix, and what gives the
/// motions from those.
fn tentative<const B: usize, const M: usize>(
    groups: &[Vec<u32>],
    motions: &[Block<B, M>],
) -> (BlockMatrix<B, M>, Vec<Block<M, M>>) {
    let mut of_node = vec![None; motions.len()];
    let factors = (0..).zip(groups).map(|(group, members)| {
        let mut rows: Vec<[f64; M]> =
            members.iter().flat_map(|node| motions[*node as usize]).collect();
        let dot = |rows: &[[f64; M]], a: usize, b: usize| {
            rows.iter().map(|row| row[a] * row[b]).sum::<f64>()
        };
        let mut factor = [[0.0; M]; M];
        for column in 0..M {
            let before = dot(&rows, column, column).sqrt();
            for earlier in 0..column {
                factor[earlier][column] = dot(&rows, earlier, column);
                rows.iter_mut()
                    .for_each(|row| row[column] -= factor[earlier][column] * row[earlier]);
            }
            let length = Some(dot(&rows, column, column).sqrt())
                .filter(|length| *length > DEPENDENT * before);
            factor[column][column] = length.unwrap_or(0.0);
            rows.iter_mut().for_each(|row| row[column] *= length.map_or(0.0, f64::recip));
        }
        for (node, own) in members.iter().zip(rows.chunks(B)) {
            of_node[*node as usize] = Some((group, from_fn(|at| own[at])));
        }
        factor
    });
    let factors = factors.collect();
    let stepped = BlockMatrix::by_rows(
        motions.len(),
        || (),
        |(), node, columns, blocks| {
            columns.extend(of_node[node].map(|(group, _)| group));
            blocks.extend(of_node[node].map(|(_, block): (u32, Block<B, M>)| block));
        },
    );
    (stepped, factors)
}

#[cfg(test)]
mod tests {
    use super::super::conjugate_gradients;
    use super::super::matrix::tests::laplacian;
    use super::*;

    #[test]
    fn a_large_laplacian_takes_few_steps() {
        let matrix = laplacian(52);
        let (size, mut solution) = (matrix.rows(), vec![0.0; matrix.rows()]);
        let cycle = coarse_solver(matrix.clone(), &vec![[[1.0]]; size]).unwrap();
        let progress =
            conjugate_gradients((&matrix, &*cycle), &vec![1.0; size], &mut solution, (1e-8, 100))
                .unwrap();
        assert!((3..20).contains(&progress.iterations), "{}", progress.iterations);
        // The centre of a unit cube under a unit source, by Fourier's series.
        let center = solution.iter().copied().fold(0.0, f64::max) / 53f64.powi(2);
        assert!((center / 0.056_212 - 1.0).abs() < 2e-3, "{center}");
    }
}
