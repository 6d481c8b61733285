//! A periodic grid of elements, and the forces that they put on its nodes.
//!
//! Values at nodes are stored by z, y, unknown and x, with each row padded by zeros to whole
//! vectors. A row of elements goes to modes and back by sums and differences along each axis.

use std::marker::PhantomData;

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{LANES, Lanes, Real, V3, with_simd};
use isograde_core::parallel;

use super::law::{self, ElementLaw, LOADS, Load};

/// Layers of elements in one task. It is fixed, so that sums do not depend on the threads.
const SLAB: usize = 4;

/// How values at nodes lie in memory.
#[derive(Clone, Copy)]
pub struct NodeLayout {
    pub counts: [usize; 3],
    pub unknowns: usize,
}

/// The cell's stiffness operator, held as the constants of each element. `D` and `K` are as in
/// [`ElementLaw`].
pub struct Medium<L, const D: usize, const K: usize> {
    pub layout: NodeLayout,
    pub slopes: DVec3,
    /// The elements of each row along x, by z and y. Groups that are all void are left out.
    rows: Vec<Vec<ElementGroup<K>>>,
    law: PhantomData<fn() -> L>,
}

/// As many neighbouring elements of a row as one SIMD vector holds, from x = `start` on.
struct ElementGroup<const K: usize> {
    start: usize,
    constants: [[f32; LANES]; K],
}

/// Work space for one row of elements: a line along x for each unknown, and for each of the four
/// modes in y and z.
struct RowBuffers<const D: usize> {
    /// With the first value repeated after the last.
    values: [[Vec<f32>; 4]; D],
    /// The forces on the nodes at each x: from the element that begins there, and from the one that
    /// ends there.
    forces: [[[Vec<f32>; 2]; 4]; D],
}

impl NodeLayout {
    /// The stored length of one unknown's row, with its padding.
    pub fn row(&self) -> usize {
        self.counts[0].next_multiple_of(LANES)
    }

    /// The stored length of all the values with one z.
    pub fn plane(&self) -> usize {
        self.row() * self.unknowns * self.counts[1]
    }

    pub fn zeros(&self) -> Vec<f32> {
        vec![0.0; self.plane() * self.counts[2]]
    }

    pub fn voxels(&self) -> f64 {
        self.counts.iter().product::<usize>() as f64
    }
}

impl<L: ElementLaw<D, K>, const D: usize, const K: usize> Medium<L, D, K> {
    /// `constants` gives those of the element at an index, or none in a void.
    pub fn new(
        counts: [usize; 3],
        spacing: DVec3,
        constants: &(dyn Fn([usize; 3]) -> Option<[f64; K]> + Sync),
    ) -> Self {
        let [nx, ny, nz] = counts;
        let stretch = |start: usize, row: usize| {
            let mut stretch = None;
            for x in start..nx.min(start + LANES) {
                let Some(own) = constants([x, row % ny, row / ny]) else { continue };
                let empty = || ElementGroup { start, constants: [[0.0; LANES]; K] };
                for (lanes, value) in
                    stretch.get_or_insert_with(empty).constants.iter_mut().zip(own)
                {
                    lanes[x - start] = value as f32;
                }
            }
            stretch
        };
        let rows = parallel::map(ny * nz, |row| {
            let mut all: Vec<_> = (0..nx).step_by(LANES).filter_map(|x| stretch(x, row)).collect();
            all.shrink_to_fit();
            all
        });
        let layout = NodeLayout { counts, unknowns: D };
        Self { layout, slopes: law::slopes(spacing), rows, law: PhantomData }
    }

    /// Writes the `forces` that hold the nodes at these `values`. Under a load, it also returns the
    /// sum of the elements' fluxes.
    pub fn apply(&self, values: &[f32], load: Option<&Load>, forces: &mut [f32]) -> Load {
        let (plane, nz) = (self.layout.plane(), self.layout.counts[2]);
        let slabs = parallel::tasks(
            forces.chunks_mut(SLAB * plane).enumerate(),
            |(slab, own)| with_simd!(simd => self.slab(simd, values, load, SLAB * slab, own)),
        );
        let mut total = [0.0; LOADS];
        for (slab, (beyond, flux)) in slabs.into_iter().enumerate() {
            let next = nz.min(SLAB * (slab + 1)) % nz;
            for (force, more) in forces[next * plane..].iter_mut().zip(beyond) {
                *force += more;
            }
            total = std::array::from_fn(|index| total[index] + flux[index]);
        }
        total
    }

    /// Writes the forces of the layers of elements from z = `first` on. Returns the forces on the
    /// next plane of nodes, which another task owns, and the sum of the slab's fluxes.
    #[inline(never)]
    fn slab<S: Simd>(
        &self,
        simd: S,
        values: &[f32],
        load: Option<&Load>,
        first: usize,
        forces: &mut [f32],
    ) -> (Vec<f32>, Load) {
        let ([nx, ny, nz], plane) = (self.layout.counts, self.layout.plane());
        let (zero, width) = (Lanes::zeros(simd), self.layout.row() * D);
        let (mut lines, mut total) = (RowBuffers::new(self.layout.row()), [0.0; LOADS]);
        let mut beyond = vec![0.0; plane];
        forces.fill(0.0);
        let mut planes: Vec<&mut [f32]> = forces.chunks_mut(plane).collect();
        planes.push(&mut beyond);
        for layer in 0..planes.len() - 1 {
            let z = first + layer;
            let given = [z, (z + 1) % nz].map(|z| &values[z * plane..][..plane]);
            for y in (0..ny).filter(|y| !self.rows[z * ny + y].is_empty()) {
                let starts = [y * width, (y + 1) % ny * width];
                zero.vectorize(
                    #[inline(always)]
                    || {
                        lines.gather(zero, given, starts, nx);
                        self.respond(zero, &self.rows[z * ny + y], &mut lines, load, &mut total);
                        lines.scatter(zero, &mut planes[layer..layer + 2], starts, nx);
                    },
                );
            }
        }
        (beyond, total)
    }

    /// Applies the law to a row of elements, from the values in `lines` to the forces in `lines`.
    /// Under a load, it adds their fluxes to `total`.
    #[inline(always)]
    fn respond<S: Simd>(
        &self,
        zero: Lanes<S>,
        row: &[ElementGroup<K>],
        lines: &mut RowBuffers<D>,
        load: Option<&Load>,
        total: &mut Load,
    ) {
        let (slopes, mut imposed) = (V3::constant(zero, self.slopes), [zero; LOADS]);
        for (lanes, value) in imposed.iter_mut().zip(load.into_iter().flatten()) {
            *lanes = zero.constant(*value);
        }
        for ElementGroup { start, constants: stored } in row {
            let (mut modes, mut constants) = ([[zero; 8]; D], [zero; K]);
            for (lanes, stored) in constants.iter_mut().zip(stored) {
                *lanes = zero.load(stored);
            }
            for (modes, values) in modes.iter_mut().zip(&lines.values) {
                for (pair, line) in modes.as_chunks_mut().0.iter_mut().zip(values) {
                    *pair = butterfly(read(zero, line, *start), read(zero, line, start + 1));
                }
            }
            let flux = L::respond(&mut modes, &constants, slopes, &imposed);
            for (modes, forces) in modes.iter().zip(&mut lines.forces) {
                for ([even, odd], [begun, ended]) in modes.as_chunks().0.iter().zip(forces) {
                    write(begun, *start, *even - *odd);
                    write(ended, start + 1, *even + *odd);
                }
            }
            if load.is_some() {
                for (sum, lanes) in total.iter_mut().zip(flux) {
                    *sum += lanes.to_array().into_iter().map(f64::from).sum::<f64>();
                }
            }
        }
    }
}

impl<const D: usize> RowBuffers<D> {
    fn new(row: usize) -> Self {
        use std::array::from_fn;
        let line = |_| vec![0.0; row + 1];
        Self { values: from_fn(|_| from_fn(line)), forces: from_fn(|_| from_fn(|_| from_fn(line))) }
    }

    /// Reads the nodes around a row of elements, and takes their sums and differences along y and
    /// z. `starts` are where the two rows of nodes begin in each of the two planes.
    #[inline(always)]
    fn gather<S: Simd>(
        &mut self,
        zero: Lanes<S>,
        [low, high]: [&[f32]; 2],
        starts: [usize; 2],
        nx: usize,
    ) {
        let row = nx.next_multiple_of(LANES);
        for (unknown, lines) in self.values.iter_mut().enumerate() {
            for x in (0..row).step_by(LANES) {
                let (near, far) = (starts[0] + unknown * row + x, starts[1] + unknown * row + x);
                let below = butterfly(read(zero, low, near), read(zero, low, far));
                let above = butterfly(read(zero, high, near), read(zero, high, far));
                for along_y in 0..2 {
                    let [sum, difference] = butterfly(below[along_y], above[along_y]);
                    write(&mut lines[along_y], x, sum);
                    write(&mut lines[along_y + 2], x, difference);
                }
            }
            for line in lines {
                line[nx] = line[0];
            }
        }
    }

    /// The transpose of [`Self::gather`]: adds the forces to the nodes, and clears them for the
    /// next row.
    #[inline(always)]
    fn scatter<S: Simd>(
        &mut self,
        zero: Lanes<S>,
        planes: &mut [&mut [f32]],
        starts: [usize; 2],
        nx: usize,
    ) {
        let row = nx.next_multiple_of(LANES);
        for (unknown, lines) in self.forces.iter_mut().enumerate() {
            for [_, ended] in lines.iter_mut() {
                ended[0] = std::mem::take(&mut ended[nx]);
            }
            for x in (0..row).step_by(LANES) {
                let mut modes = [zero; 4];
                for (mode, [begun, ended]) in modes.iter_mut().zip(lines.iter_mut()) {
                    *mode = read(zero, begun, x) + read(zero, ended, x);
                    write(begun, x, zero);
                    write(ended, x, zero);
                }
                let [level, along_y, along_z, both] = modes;
                let sides = [[level - along_z, along_y - both], [level + along_z, along_y + both]];
                let (near, far) = (starts[0] + unknown * row + x, starts[1] + unknown * row + x);
                for (plane, [even, odd]) in planes.iter_mut().zip(sides) {
                    write(plane, near, read(zero, plane, near) + (even - odd));
                    write(plane, far, read(zero, plane, far) + (even + odd));
                }
            }
        }
    }
}

#[inline(always)]
fn butterfly<R: Real>(low: R, high: R) -> [R; 2] {
    [high + low, high - low]
}

#[inline(always)]
fn read<S: Simd>(zero: Lanes<S>, values: &[f32], at: usize) -> Lanes<S> {
    zero.load(values[at..].first_chunk().expect("rows are padded to whole vectors"))
}

#[inline(always)]
fn write<S: Simd>(values: &mut [f32], at: usize, lanes: Lanes<S>) {
    *values[at..].first_chunk_mut().expect("rows are padded to whole vectors") = lanes.to_array();
}
