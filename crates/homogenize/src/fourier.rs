//! The preconditioner: the exact solution for a uniform medium of the same elements, by Fourier
//! transforms (Ladecký et al. 2023). With it, the iterations hardly grow with the grid.

use std::f64::consts::PI;
use std::sync::Arc;

use glam::{DMat3, DVec3};
use isograde_core::parallel;
use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::law::{ElementLaw, LOADS};
use super::medium::NodeLayout;

/// The entries of a symmetric matrix that are stored: the diagonal first.
const ENTRIES: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];

pub struct Preconditioner {
    layout: NodeLayout,
    to_spectrum: Arc<dyn RealToComplex<f32>>,
    from_spectrum: Arc<dyn ComplexToReal<f32>>,
    /// Forward and back, along y and along z.
    transforms: [[Arc<dyn Fft<f32>>; 2]; 2],
    /// For each wave number along x, then y and z: the [`ENTRIES`] of the inverse of the medium's
    /// stiffness against that wave. This is the discrete Green's operator.
    compliances: Vec<Vec<f32>>,
}

/// A non-zero entry of an element's stiffness matrix, in the basis of its modes.
struct Term {
    unknowns: [usize; 2],
    modes: [usize; 2],
    value: f64,
}

impl Preconditioner {
    /// Inverts the uniform, isotropic medium with these `constants`. The element's matrix is found
    /// by applying the law to each unit mode.
    pub fn new<L: ElementLaw<D, K>, const D: usize, const K: usize>(
        layout: NodeLayout,
        slopes: DVec3,
        constants: &[f64; K],
    ) -> Self {
        let mut terms = Vec::new();
        for column in 0..8 * D {
            let mut forces = [[0.0; 8]; D];
            forces[column / 8][column % 8] = 1.0;
            L::respond(&mut forces, constants, slopes.into(), &[0.0; LOADS]);
            for (row, value) in forces.as_flattened().iter().copied().enumerate() {
                let (unknowns, modes) = ([row / 8, column / 8], [row % 8, column % 8]);
                terms.extend((value != 0.0).then_some(Term { unknowns, modes, value }));
            }
        }
        Self::of_terms(layout, &terms)
    }

    fn of_terms(layout: NodeLayout, terms: &[Term]) -> Self {
        let [nx, ny, nz] = layout.counts;
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let both_ways = |count| [complex.plan_fft_forward(count), complex.plan_fft_inverse(count)];
        Self {
            layout,
            to_spectrum: real.plan_fft_forward(nx),
            from_spectrum: real.plan_fft_inverse(nx),
            transforms: [ny, nz].map(both_ways),
            compliances: parallel::tasks(0..=nx / 2, |x| compliances(layout, terms, x)),
        }
    }

    /// Room for a spectrum, which is stored by z, x, unknown and y.
    pub fn spectrum(&self) -> Vec<Complex32> {
        vec![Complex32::ZERO; self.layout.counts[2] * self.compliances.len() * self.column()]
    }

    /// Writes the nodal `values`, of zero mean, at which the uniform medium balances these
    /// `forces`. `spectrum` is work space.
    pub fn solve(&self, forces: &[f32], values: &mut [f32], spectrum: &mut [Complex32]) {
        let (plane, sheet) = (self.layout.plane(), self.compliances.len() * self.column());
        let planes = forces.chunks(plane).zip(spectrum.chunks_mut(sheet));
        parallel::tasks(planes, |(plane, sheet)| self.transform(plane, sheet));

        let mut by_x: Vec<Vec<&mut [Complex32]>> = Vec::new();
        by_x.resize_with(self.compliances.len(), Vec::new);
        for (index, column) in spectrum.chunks_mut(self.column()).enumerate() {
            by_x[index % self.compliances.len()].push(column);
        }
        let waves = by_x.into_iter().zip(&self.compliances);
        parallel::tasks(waves, |(mut columns, own)| self.apply_compliances(&mut columns, own));

        let planes = values.chunks_mut(plane).zip(spectrum.chunks_mut(sheet));
        parallel::tasks(planes, |(plane, sheet)| self.transform_back(sheet, plane));
    }

    /// The length of the part of a spectrum with one z and one wave number along x.
    fn column(&self) -> usize {
        self.layout.unknowns * self.layout.counts[1]
    }

    /// Where the waves of a plane's row begin in its sheet of the spectrum.
    fn place(&self, row: usize) -> usize {
        row % self.layout.unknowns * self.layout.counts[1] + row / self.layout.unknowns
    }

    /// Transforms one plane of nodes along x and y, into its sheet of the spectrum.
    fn transform(&self, plane: &[f32], sheet: &mut [Complex32]) {
        let along_x = &self.to_spectrum;
        let (mut line, mut waves) = (along_x.make_input_vec(), along_x.make_output_vec());
        let mut scratch = along_x.make_scratch_vec();
        for (index, row) in plane.chunks(self.layout.row()).enumerate() {
            line.copy_from_slice(&row[..self.layout.counts[0]]);
            along_x
                .process_with_scratch(&mut line, &mut waves, &mut scratch)
                .expect("the plan made the buffers");
            let place = self.place(index);
            for (column, wave) in sheet.chunks_exact_mut(self.column()).zip(&waves) {
                column[place] = *wave;
            }
        }
        self.transforms[0][0].process(sheet);
    }

    fn transform_back(&self, sheet: &mut [Complex32], plane: &mut [f32]) {
        self.transforms[0][1].process(sheet);
        let (along_x, nx) = (&self.from_spectrum, self.layout.counts[0]);
        let (mut waves, mut scratch) = (along_x.make_input_vec(), along_x.make_scratch_vec());
        for (index, row) in plane.chunks_mut(self.layout.row()).enumerate() {
            let place = self.place(index);
            for (column, wave) in sheet.chunks_exact(self.column()).zip(&mut waves) {
                *wave = column[place];
            }
            // These waves are real, but for rounding.
            waves[0].im = 0.0;
            if nx % 2 == 0 {
                waves[nx / 2].im = 0.0;
            }
            along_x
                .process_with_scratch(&mut waves, &mut row[..nx], &mut scratch)
                .expect("the plan made the buffers");
        }
    }

    /// Turns forces into values for one wave number along x: transforms along z, multiplies by the
    /// compliances, and transforms back. There is one of `columns` for each z.
    fn apply_compliances(&self, columns: &mut [&mut [Complex32]], compliances: &[f32]) {
        let nz = columns.len();
        let mut waves = vec![Complex32::ZERO; self.column() * nz];
        for (z, column) in columns.iter().enumerate() {
            for (line, value) in waves.chunks_exact_mut(nz).zip(column.iter()) {
                line[z] = *value;
            }
        }
        self.transforms[1][0].process(&mut waves);
        multiply(&mut waves, compliances, self.layout.unknowns);
        self.transforms[1][1].process(&mut waves);
        for (z, column) in columns.iter_mut().enumerate() {
            for (line, value) in waves.chunks_exact(nz).zip(column.iter_mut()) {
                *value = line[z];
            }
        }
    }
}

fn multiply(waves: &mut [Complex32], compliances: &[f32], unknowns: usize) {
    if unknowns == 1 {
        waves.iter_mut().zip(compliances).for_each(|(wave, compliance)| *wave *= compliance);
        return;
    }
    let (us, rest) = waves.split_at_mut(waves.len() / 3);
    let (vs, ws) = rest.split_at_mut(us.len());
    let vectors = us.iter_mut().zip(vs).zip(ws);
    for (((u, v), w), [xx, yy, zz, yz, xz, xy]) in vectors.zip(compliances.as_chunks().0) {
        let [x, y, z] = [*u, *v, *w];
        *u = x * xx + y * xy + z * xz;
        *v = x * xy + y * yy + z * yz;
        *w = x * xz + y * yz + z * zz;
    }
}

/// The compliances of all waves with the wave number `x`, divided by the number of voxels since the
/// transforms are not normalized. The constant wave, a rigid translation, gets zero.
fn compliances(layout: NodeLayout, terms: &[Term], x: usize) -> Vec<f32> {
    let ([nx, ny, nz], is_scalar) = (layout.counts, layout.unknowns == 1);
    let stored = &ENTRIES[..if is_scalar { 1 } else { ENTRIES.len() }];
    // The amplitudes of a wave's sum and difference over an edge. Their phases cancel in every
    // term, and are left out.
    let factors = |index: usize, count: usize| {
        let (sine, cosine) = (PI * index as f64 / count as f64).sin_cos();
        [2.0 * cosine, 2.0 * sine]
    };
    let along_x = factors(x, nx);
    let along_z: Vec<_> = (0..nz).map(|z| factors(z, nz)).collect();
    let mut all = Vec::with_capacity(ny * nz * stored.len());
    for y in 0..ny {
        let along_y = factors(y, ny);
        for (z, along_z) in along_z.iter().enumerate() {
            let amplitudes: [f64; 8] = std::array::from_fn(|mode| {
                along_x[mode & 1] * along_y[(mode >> 1) & 1] * along_z[mode >> 2]
            });
            let mut stiffness = [[0.0; 3]; 3];
            for Term { unknowns: [row, column], modes, value } in terms {
                stiffness[*row][*column] += value * amplitudes[modes[0]] * amplitudes[modes[1]];
            }
            let compliance = match [x, y, z] {
                [0, 0, 0] => DMat3::ZERO,
                _ if is_scalar => DMat3::IDENTITY / stiffness[0][0],
                _ => DMat3::from_cols_array_2d(&stiffness).inverse(),
            };
            let entry = |(row, column): &(usize, usize)| compliance.col(*column)[*row];
            all.extend(stored.iter().map(|at| (entry(at) / layout.voxels()) as f32));
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cut::VoxelModel;
    use crate::elasticity::{self, Elasticity};
    use crate::means::{Means, PointProperties};
    use crate::medium::Medium;

    #[test]
    fn it_undoes_a_uniform_medium_whatever_its_counts() {
        let layers =
            Means::of(PointProperties { bulk: 3.0, shear: 1.0, ..PointProperties::default() })
                .layers();
        let constants = |cut| elasticity::constants(&layers, cut, 1.0, [0.0, 1.0]);
        let slanted =
            VoxelModel::Laminate { normal: DVec3::new(0.48, 0.6, 0.64), has_soft_modes: true };
        let spacing = DVec3::new(1.0, 1.5, 0.7);
        for counts in [[17, 6, 5], [16, 1, 9], [1, 3, 1]] {
            let medium: Medium<Elasticity, _, _> =
                Medium::new(counts, spacing, &|_| Some(constants(slanted)));
            let layout = medium.layout;
            let uniform = Preconditioner::new::<Elasticity, _, _>(
                layout,
                medium.slopes,
                &constants(VoxelModel::Uniform),
            );
            let [mut values, mut forces, mut again] = [(); 3].map(|()| layout.zeros());
            let mut random = fastrand::Rng::with_seed(1);
            for row in values.chunks_mut(layout.row()) {
                row[..counts[0]].fill_with(|| random.f32());
            }
            medium.apply(&values, None, &mut forces);
            uniform.solve(&forces, &mut values, &mut uniform.spectrum());
            medium.apply(&values, None, &mut again);
            assert!(forces.iter().any(|force| force.abs() > 0.1));
            assert!(forces.iter().zip(again).all(|(force, again)| (force - again).abs() < 1e-4));
        }
    }
}
