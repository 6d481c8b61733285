//! The stiffness of ten-node tetrahedra, applied without a matrix.
//!
//! Each SIMD lane holds one element. Only the gradients of the barycentric coordinates and the
//! moduli are stored, at the four Gauss points. A task takes a run of elements and owns the nodes that
//! those are the first to use, so the mesh's nodes must be numbered by first use.

use std::array::from_fn;

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdFrom, f64x4};
use isograde_core::math::with_simd;
use isograde_core::parallel;

use super::body::{Body, GAUSS, NODES};
use super::linear::Linear;
use super::materials::Materials;

const LANES: usize = 4;
/// The elements in a task. Their nodes fit in the cache, and can be numbered in 16 bits.
const RUN: usize = 2048;
/// For two corners, the node between them; for one, itself.
const BETWEEN: [[usize; 4]; 4] = [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]];

type Lane = [f64; LANES];

/// The stiffness matrix of a mesh, as a map from displacements to forces.
pub struct Stiffness {
    runs: Vec<Run>,
}

struct Run {
    owned: std::ops::Range<usize>,
    /// The earlier nodes that it uses. Its own numbers for them follow those of the owned ones.
    borrowed: Vec<u32>,
    batches: Vec<Batch>,
}

#[derive(Default)]
struct Batch {
    nodes: [[u16; LANES]; NODES],
    /// By point, the gradients of the last three coordinates.
    slopes: [[[Lane; 3]; 3]; 4],
    /// By point, Lamé's constant and the shear modulus, times the point's volume.
    moduli: [[Lane; 2]; 4],
    /// By point, the stiffness in Voigt's form times the volume, if any element is anisotropic.
    general: Option<Box<[[[Lane; 6]; 6]; 4]>>,
}

impl Stiffness {
    pub fn new(body: Body, materials: &Materials) -> Self {
        let (mesh, mut end) = (body.mesh, 0);
        let spans = parallel::ranges(mesh.element_count(), RUN).into_iter().map(|elements| {
            let (start, nodes) =
                (end, &mesh.connectivity[NODES * elements.start..NODES * elements.end]);
            end = nodes.iter().fold(end, |end, node| end.max(*node as usize + 1));
            (elements, nodes, start..end)
        });
        let runs = parallel::tasks(spans.collect::<Vec<_>>(), |(elements, nodes, owned)| {
            let mut borrowed: Vec<u32> =
                nodes.iter().copied().filter(|node| (*node as usize) < owned.start).collect();
            borrowed.sort_unstable();
            borrowed.dedup();
            let local = |node: u32| match (node as usize).checked_sub(owned.start) {
                Some(own) => own,
                None => owned.len() + borrowed.partition_point(|own| *own < node),
            };
            let local = |node| u16::try_from(local(node)).expect("nodes are numbered by first use");
            let batches = elements.clone().step_by(LANES).map(|first| {
                Batch::new(body, materials, first..elements.end.min(first + LANES), local)
            });
            Run { batches: batches.collect(), owned, borrowed }
        });
        Self { runs }
    }
}

impl Batch {
    /// Lanes beyond the `elements` have no stiffness.
    fn new(
        body: Body,
        materials: &Materials,
        elements: std::ops::Range<usize>,
        local: impl Fn(u32) -> u16,
    ) -> Self {
        let is_general =
            elements.clone().flat_map(|own| materials.of(own)).any(|own| own.moduli().is_none());
        let mut batch = Self { general: is_general.then(Box::default), ..Self::default() };
        for (lane, element) in elements.enumerate() {
            batch
                .nodes
                .iter_mut()
                .zip(body.mesh.nodes_of(element))
                .for_each(|(own, node)| own[lane] = local(*node));
            for (point, ((at, share), material)) in
                body.rule().iter().zip(materials.of(element)).enumerate()
            {
                let sample = body.sample(element, *at);
                let volume = share * sample.volume;
                let slopes = sample.linear_slopes[1..].iter().flat_map(|own| own.to_array());
                batch.slopes[point]
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(own, slope)| own[lane] = slope);
                if let Some(general) = &mut batch.general {
                    let stiffness = material.tensors().stiffness;
                    (0..36).for_each(|at| {
                        general[point][at / 6][at % 6][lane] =
                            volume * stiffness.voigt(at / 6, at % 6)
                    });
                } else {
                    let moduli = material.moduli().into_iter().flatten();
                    batch.moduli[point]
                        .iter_mut()
                        .zip(moduli)
                        .for_each(|(own, modulus)| own[lane] = volume * modulus);
                }
            }
        }
        batch
    }

    /// Adds its elements' forces. Along coordinate i, a quadratic field's derivative at Gauss point q
    /// is a part that all four points share, plus a multiple of its value between corners i and q.
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, displacements: &[[f64; 3]], forces: &mut [[f64; 3]]) {
        let (zero, small, lead) =
            (f64x4::splat(simd, 0.0), 4.0 * GAUSS[1], 4.0 * (GAUSS[0] - GAUSS[1]));
        let (mut moved, mut shared) = ([[zero; 3]; NODES], [[zero; 3]; 4]);
        for (own, nodes) in moved.iter_mut().zip(&self.nodes) {
            let [a, b, c, d] = [
                &displacements[nodes[0] as usize],
                &displacements[nodes[1] as usize],
                &displacements[nodes[2] as usize],
                &displacements[nodes[3] as usize],
            ];
            for axis in 0..3 {
                own[axis] = f64x4::simd_from(simd, [a[axis], b[axis], c[axis], d[axis]]);
            }
        }
        for (corner, [a, b, c, d]) in BETWEEN.into_iter().enumerate() {
            for axis in 0..3 {
                let sum = moved[a][axis] + moved[b][axis] + moved[c][axis] + moved[d][axis];
                shared[corner][axis] = sum * small - moved[corner][axis];
            }
        }
        let (mut pulled, mut totals) = ([[zero; 3]; NODES], [[zero; 3]; 4]);
        for point in 0..4 {
            let (mut slopes, mut gradient) = ([[zero; 3]; 3], [[zero; 3]; 3]);
            for way in 0..3 {
                for (own, stored) in slopes[way].iter_mut().zip(self.slopes[point][way]) {
                    *own = f64x4::simd_from(simd, stored);
                }
                for axis in 0..3 {
                    let step =
                        moved[BETWEEN[way + 1][point]][axis] - moved[BETWEEN[0][point]][axis];
                    let rate = step * lead + (shared[way + 1][axis] - shared[0][axis]);
                    for across in 0..3 {
                        gradient[axis][across] =
                            rate.mul_add(slopes[way][across], gradient[axis][across]);
                    }
                }
            }
            let stress = self.stress(simd, point, &gradient);
            for axis in 0..3 {
                for (way, [x, y, z]) in slopes.into_iter().enumerate() {
                    let pull =
                        stress[axis][0].mul_add(x, stress[axis][1].mul_add(y, stress[axis][2] * z));
                    pulled[BETWEEN[way + 1][point]][axis] += pull * lead;
                    pulled[BETWEEN[0][point]][axis] -= pull * lead;
                    totals[way + 1][axis] += pull;
                    totals[0][axis] -= pull;
                }
            }
        }
        for (corner, nodes) in BETWEEN.into_iter().enumerate() {
            for axis in 0..3 {
                pulled[corner][axis] -= totals[corner][axis];
                for node in nodes {
                    pulled[node][axis] += totals[corner][axis] * small;
                }
            }
        }
        for ([x, y, z], nodes) in pulled.into_iter().zip(&self.nodes) {
            let (x, y, z): (Lane, Lane, Lane) = (x.into(), y.into(), z.into());
            for lane in 0..LANES {
                let force = &mut forces[nodes[lane] as usize];
                *force = [force[0] + x[lane], force[1] + y[lane], force[2] + z[lane]];
            }
        }
    }

    /// The stress at a point, times its volume, from the gradient of the displacement.
    #[inline(always)]
    fn stress<S: Simd>(
        &self,
        simd: S,
        point: usize,
        [x, y, z]: &[[f64x4<S>; 3]; 3],
    ) -> [[f64x4<S>; 3]; 3] {
        let strain = [x[0], y[1], z[2], y[2] + z[1], x[2] + z[0], x[1] + y[0]];
        let mut stress = [f64x4::splat(simd, 0.0); 6];
        if let Some(general) = &self.general {
            for (own, row) in stress.iter_mut().zip(&general[point]) {
                for (entry, part) in row.iter().zip(strain) {
                    *own = part.mul_add(f64x4::simd_from(simd, *entry), *own);
                }
            }
        } else {
            let lame = f64x4::simd_from(simd, self.moduli[point][0]);
            let shear = f64x4::simd_from(simd, self.moduli[point][1]);
            let normal = lame * (strain[0] + strain[1] + strain[2]);
            for at in 0..3 {
                stress[at] = strain[at].mul_add(shear + shear, normal);
                stress[at + 3] = strain[at + 3] * shear;
            }
        }
        let [xx, yy, zz, yz, xz, xy] = stress;
        [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
    }
}

impl Run {
    /// Writes the forces on its own nodes, and returns those on the borrowed ones.
    #[inline(never)]
    fn apply<S: Simd>(
        &self,
        simd: S,
        displacements: &[[f64; 3]],
        owned: &mut [[f64; 3]],
    ) -> Vec<[f64; 3]> {
        let mut local = Vec::with_capacity(self.owned.len() + self.borrowed.len());
        local.extend_from_slice(&displacements[self.owned.clone()]);
        local.extend(self.borrowed.iter().map(|node| displacements[*node as usize]));
        let mut forces = vec![[0.0; 3]; local.len()];
        simd.vectorize(
            #[inline(always)]
            || {
                for batch in &self.batches {
                    batch.apply(simd, &local, &mut forces);
                }
            },
        );
        owned.copy_from_slice(&forces[..owned.len()]);
        forces.split_off(owned.len())
    }
}

impl Linear for Stiffness {
    fn apply(&self, vector: &[f64], image: &mut [f64]) {
        let (displacements, forces) = (vector.as_chunks::<3>().0, image.as_chunks_mut::<3>().0);
        let mut rest = &mut *forces;
        let parts = self
            .runs
            .iter()
            .map(|run| (run, rest.split_off_mut(..run.owned.len()).unwrap_or_default()));
        let lent = parallel::tasks(
            parts.collect::<Vec<_>>(),
            |(run, owned)| with_simd!(simd => run.apply(simd, displacements, owned)),
        );
        for (run, lent) in self.runs.iter().zip(lent) {
            for (node, more) in run.borrowed.iter().zip(lent) {
                let force = &mut forces[*node as usize];
                *force = from_fn(|axis| force[axis] + more[axis]);
            }
        }
    }
}
