//! The direct solver: a sparse Cholesky factor by `faer`, in an order from nested dissection.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use isograde_core::error::{Error, Result};
use isograde_core::{memory, run};

use super::{BlockMatrix, Linear};

/// The factor of a positive definite matrix. As a map, it is that matrix's inverse.
pub struct Cholesky {
    symbolic: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

/// A matrix's upper triangle by columns, without its zeros.
#[derive(Default)]
struct Triangle {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

impl Cholesky {
    /// Fails if the factor would not fit in memory, or if the matrix is not positive definite.
    pub fn new<const B: usize>(matrix: &BlockMatrix<B, B>) -> Result<Self> {
        let (size, triangle) = (B * matrix.rows(), Triangle::of(matrix));
        let pattern = SymbolicSparseColMatRef::new_checked(
            size,
            size,
            &triangle.starts,
            None,
            &triangle.rows,
        );
        let order: Vec<usize> =
            dissected(matrix)?.into_iter().flat_map(|node| B * node..B * (node + 1)).collect();
        let mut places = vec![0; size];
        order.iter().enumerate().for_each(|(place, unknown)| places[*unknown] = place);
        let order = SymmetricOrdering::Custom(PermRef::new_checked(&order, &places, size));
        run::checkpoint()?;
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, order, Default::default());
        let symbolic = symbolic
            .map_err(|cause| Error::failure(format!("the matrix cannot be ordered: {cause}")))?;
        let threads = Par::rayon(0);
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(threads, Default::default());
        let bytes = (symbolic.len_val() * size_of::<f64>() + scratch.size_bytes()) as f64;
        memory::require(
            bytes,
            &format!("a direct solve of {size} unknowns"),
            "use larger elements",
        )?;
        let mut values = vec![0.0; symbolic.len_val()];
        let (whole, mut scratch) =
            (SparseColMatRef::new(pattern, &triangle.values), MemBuffer::new(scratch));
        let stack = MemStack::new(&mut scratch);
        let done = symbolic.factorize_numeric_llt(
            &mut values,
            whole,
            Side::Upper,
            Default::default(),
            threads,
            stack,
            Default::default(),
        );
        done.map_err(|_| {
            let help = "look for a piece that hangs by a point, or on a far softer material";
            Error::input("the model's matrix is singular").help(help)
        })?;
        run::checkpoint().map(|()| Self { symbolic, values })
    }
}

impl Triangle {
    fn of<const B: usize>(matrix: &BlockMatrix<B, B>) -> Self {
        let mut triangle = Self { starts: vec![0], ..Self::default() };
        for unknown in 0..B * matrix.rows() {
            let blocks = matrix
                .row(unknown / B)
                .flat_map(|(node, block)| (B * node..).zip(block[unknown % B]));
            for (other, value) in
                blocks.take_while(|(other, _)| *other <= unknown).filter(|(_, value)| *value != 0.0)
            {
                triangle.rows.push(other);
                triangle.values.push(value);
            }
            triangle.starts.push(triangle.rows.len());
        }
        triangle
    }
}

/// The nodes in the order of their elimination.
fn dissected<const B: usize>(matrix: &BlockMatrix<B, B>) -> Result<Vec<usize>> {
    let starts: Vec<i32> = matrix.starts.iter().map(|start| *start as i32).collect();
    let columns: Vec<i32> = matrix.columns.iter().map(|column| *column as i32).collect();
    let pattern = feral_metis::CscPattern::new(matrix.rows(), &starts, &columns);
    let order = pattern.and_then(|pattern| feral_metis::metis_order(&pattern).ok());
    let order = order.ok_or_else(|| {
        Error::input("the model is too large for a direct solve").help("use larger elements")
    })?;
    Ok(order.into_iter().map(|node| node as usize).collect())
}

impl Linear for Cholesky {
    fn apply(&self, vector: &[f64], image: &mut [f64]) {
        image.copy_from_slice(vector);
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let column = MatMut::from_column_major_slice_mut(image, vector.len(), 1);
        LltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }
}

#[cfg(test)]
mod tests {
    use super::super::matrix::tests::laplacian;
    use super::super::scattered_values;
    use super::*;

    #[test]
    fn the_factor_undoes_the_matrix() {
        let (matrix, vector) = (laplacian(7), scattered_values(343, 1));
        let (mut image, mut back) = (vec![0.0; 343], vec![0.0; 343]);
        matrix.apply(&vector, &mut image);
        Cholesky::new(&matrix).unwrap().apply(&image, &mut back);
        assert!(back.iter().zip(vector).all(|(found, given)| (found - given).abs() < 1e-13));
    }
}
