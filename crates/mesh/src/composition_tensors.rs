//! The tensors of the bins, for solvers that take a list of materials and an element's axes.
//!
//! Elements are compared in their own axes, so a whole winding may be one material.

use glam::{DMat3, DVec3};
use isograde_core::math::Symmetric;
use isograde_core::model::anisotropy::{OrientedTensors, TensorKind, Tensors};
use isograde_core::parallel;

use super::VolumeMesh;
use super::directions::ElementDirections;

/// The elements' materials, in the axes that a solver's file gives them.
pub struct SolverTensors<'a> {
    directions: &'a ElementDirections,
    entries: Vec<OrientedTensors>,
}

/// What the bins of a model with directions have besides their mixtures.
pub struct BinTensors {
    /// The tensors that have directions.
    pub kinds: Vec<TensorKind>,
    /// By bin, the mean of its elements' tensors in their own axes.
    pub of_bin: Vec<Tensors>,
    /// By element, those axes.
    pub axes: Vec<DMat3>,
    /// For each of `kinds`, the most that binning changes it, as a share of its norm.
    pub errors: Vec<f64>,
}

impl<'a> SolverTensors<'a> {
    /// A plane element's third axis must be normal to it, so the axes of a flat mesh are turned.
    pub fn new(directions: &'a ElementDirections, is_flat: bool) -> Self {
        let entries = parallel::map(directions.entries.len(), |at| {
            let entry = &directions.entries[at];
            if is_flat { entry.in_axes(in_plane(entry.axes)) } else { *entry }
        });
        Self { directions, entries }
    }

    fn of(&self, element: usize) -> &OrientedTensors {
        &self.entries[self.directions.of_element[element] as usize]
    }

    /// Appends an element's tensors to its key, rounded to a share of one over `steps`.
    pub fn add_to_key(&self, element: usize, steps: u32, key: &mut Vec<u32>) {
        let own = &self.of(element).own;
        let mut push = |value: f64| key.push((value * f64::from(steps)).round() as i32 as u32);
        for kind in &self.directions.kinds {
            match kind {
                TensorKind::Stiffness => push_definite(&own.stiffness, &mut push),
                TensorKind::Conductivity => push_definite(&own.conductivity, &mut push),
                TensorKind::Expansion => {
                    let norm = own.expansion.norm();
                    push(norm.ln());
                    own.expansion.to_mandel().into_iter().for_each(|entry| push(entry / norm));
                }
            }
        }
    }

    /// The means by volume over each of `count` bins.
    pub fn binned(&self, mesh: &VolumeMesh, bins: &[u32], count: usize) -> BinTensors {
        // Sums are of the differences from a bin's first element, so that like ones keep every digit.
        let mut sums: Vec<Option<(&Tensors, Tensors, f64)>> = vec![None; count];
        for (element, bin) in bins.iter().enumerate() {
            let (own, volume) = (&self.of(element).own, mesh.volume(element));
            let (first, sum, total) = sums[*bin as usize].get_or_insert((own, Tensors::ZERO, 0.0));
            if own != *first {
                sum.add(own, volume);
                sum.add(first, -volume);
            }
            *total += volume;
        }
        let means = sums.into_iter().flatten().map(|(first, sum, total)| {
            let mut mean = *first;
            mean.add(&sum, 1.0 / total.max(f64::MIN_POSITIVE));
            mean
        });
        let of_bin: Vec<Tensors> = means.collect();
        let errors = self.directions.kinds.iter().map(|kind| {
            let changes = bins.iter().enumerate();
            let changes =
                changes.map(|(at, bin)| self.of(at).own.distance(&of_bin[*bin as usize], *kind));
            changes.fold(0.0, f64::max)
        });
        BinTensors {
            kinds: self.directions.kinds.clone(),
            axes: (0..bins.len()).map(|element| self.of(element).axes).collect(),
            errors: errors.collect(),
            of_bin,
        }
    }
}

/// The logarithms of the diagonal, and the other entries relative to that.
fn push_definite<const N: usize>(Symmetric(rows): &Symmetric<N>, push: &mut impl FnMut(f64)) {
    for i in 0..N {
        push(rows[i][i].ln());
        (0..i).for_each(|j| push(rows[i][j] / (rows[i][i] * rows[j][j]).sqrt()));
    }
}

/// Axes whose third is z, and whose first is as near as can be to the x of `axes`, or else its y.
fn in_plane(axes: DMat3) -> DMat3 {
    /// The sine of 45°, and a little more, so that rounding does not decide for a usual winding.
    const STEEP: f64 = 0.75;
    let nearest = if axes.x_axis.z.abs() < STEEP { axes.x_axis } else { axes.y_axis };
    let x = nearest.with_z(0.0).normalize();
    DMat3::from_cols(x, DVec3::Z.cross(x), DVec3::Z)
}
