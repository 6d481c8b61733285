//! The mean of a scene's fill over each element of any finite-element mesh.
//!
//! Points are spread evenly in an element's natural coordinates, and weighted by its Jacobian. Each
//! element gets one cell of them. One that an interface may cross, or that spans many samples of a
//! scan, is measured again with a whole batch.

use std::collections::BTreeMap;

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Aabb, Dual, LANES, Lanes, Real, V3, with_simd};
use isograde_core::model::Model;
use isograde_core::model::anisotropy::Phases;
use isograde_core::model::detail::Detail;
use isograde_core::model::primitive::data::{CellKind, CellMesh};
use isograde_core::parallel;
use isograde_eval::{
    Balls, Batch, CELLS, Cells, Job, Program, PruneResult, Pruner, Tape, scattered, update,
};

use crate::tiling::CELL_VOXELS;
use crate::{barycentric, spread_point};

/// The points for each element: at first, and if it is measured again.
const POINTS: [usize; 2] = [CELL_VOXELS, CELLS * CELL_VOXELS];
/// A point outside the object has this weight, so it counts only if the element has no others.
const OUTSIDE: f64 = 1e-7;
/// A quadratic element bulges past its nodes' box by less than this share of it.
const BULGE: f64 = 0.125;

/// What an element holds.
pub struct ElementMean {
    /// Its volume, or its area in 2D.
    pub volume: f64,
    /// The share of it that lies within the object.
    pub inside: f32,
    /// Each phase's fraction, and then each of the model's variables.
    pub values: Box<[f32]>,
}

/// For each vector of points and each node: its shape function, and the slopes of that.
struct Rule<S: Simd> {
    weights: Vec<[Lanes<S>; 4]>,
    /// The element's volume in natural coordinates.
    volume: f64,
}

struct Averager<'a, S: Simd> {
    model: &'a Model,
    program: &'a Program,
    mesh: &'a CellMesh,
    /// By the number of nodes, a rule for each count of points.
    rules: BTreeMap<usize, [Rule<S>; 2]>,
    detail: Detail,
    zero: Lanes<S>,
}

/// The elements must be all solid or all plane. The fill is continued to those outside the object.
/// Fails if an expression has no value at a point.
pub fn element_means(model: &Model, mesh: &CellMesh) -> Result<Vec<ElementMean>> {
    let program = &Program::of_solid(model, &[])?;
    let read = model.variables.iter().flat_map(|variable| variable.formula.shapes.iter().copied());
    let details = [Detail::of_fill(model), Detail::of(model, read)];
    let detail = if details[0].spacing() < details[1].spacing() { details[0] } else { details[1] };
    with_simd!(simd => {
        let (rules, zero) = (BTreeMap::new(), Lanes::zeros(simd));
        Averager { model, program, mesh, rules, detail, zero }.run()
    })
}

/// Point `index` of `count` in an element. Their mean is its centre.
fn natural_point(kind: CellKind, index: usize, count: usize) -> DVec3 {
    // A point of a simplex is taken with each cyclic permutation of the corners.
    let in_simplex =
        |corners: usize| {
            let seeds = count / corners;
            if index >= seeds * corners {
                return kind.center();
            }
            let all = seeds.next_power_of_two();
            // The shift keeps the three coordinates apart, and so the point off the element's
            // faces.
            let shift = DVec3::new(-0.25, 0.0, 0.25) / all as f64;
            let seed = spread_point(index / corners * all / seeds, all) + 0.5 + shift;
            let shares = barycentric(seed, corners);
            DVec3::from([0, 1, 2].map(|axis| {
                if axis + 1 < corners { shares[(axis + index) % corners] } else { 0.0 }
            }))
        };
    let in_cube = 2.0 * spread_point(index, count);
    match kind {
        CellKind::Triangle => in_simplex(3),
        CellKind::Tetrahedron => in_simplex(4),
        CellKind::Wedge => in_simplex(3).with_z(in_cube.z),
        CellKind::Quad => in_cube.with_z(0.0),
        CellKind::Hexahedron => in_cube,
    }
}

impl<S: Simd> Rule<S> {
    fn new(kind: CellKind, nodes: usize, count: usize, zero: Lanes<S>) -> Self {
        let of_point = |index: usize| {
            let at = Dual::<f64>::variables(natural_point(kind, index, count).into());
            let mut weights = vec![at.x; nodes];
            kind.weights(at, &mut weights);
            weights
        };
        let points: Vec<_> = (0..count).map(of_point).collect();
        let weights = points.chunks(LANES).flat_map(|points| {
            (0..nodes).map(move |node| {
                let slope =
                    |axis: usize| zero.per_lane(|lane| DVec3::from(points[lane][node].slope)[axis]);
                [zero.per_lane(|lane| points[lane][node].value), slope(0), slope(1), slope(2)]
            })
        });
        let volume = match kind {
            CellKind::Triangle => 0.5,
            CellKind::Quad => 4.0,
            CellKind::Tetrahedron => 1.0 / 6.0,
            CellKind::Wedge => 1.0,
            CellKind::Hexahedron => 8.0,
        };
        Self { weights: weights.collect(), volume }
    }
}

impl<S: Simd> Averager<'_, S> {
    #[inline(never)]
    fn run(mut self) -> Result<Vec<ElementMean>> {
        let (mesh, zero) = (self.mesh, self.zero);
        for cell in 0..mesh.count() as u32 {
            let (kind, nodes) = (mesh.kind(cell), mesh.nodes_of(cell).len());
            self.rules
                .entry(nodes)
                .or_insert_with(|| POINTS.map(|count| Rule::new(kind, nodes, count, zero)));
        }
        let boxes = parallel::map(mesh.count(), |cell| {
            let own = Aabb::around(
                mesh.nodes_of(cell as u32).iter().map(|node| mesh.nodes[*node as usize]),
            );
            (cell as u32, own.grown(BULGE * own.size()))
        });
        let margin =
            boxes.iter().map(|(_, own)| own.size().max_element() / 2.0).fold(0.0, f64::max);
        scattered::map(
            self.program,
            &boxes,
            |(_, own)| own.center(),
            margin,
            |tape, group| self.of_group(tape, group),
        )
    }

    fn of_group(&self, tape: &Tape, group: &[&(u32, Aabb)]) -> Result<Vec<ElementMean>> {
        let (mut batch, mut means) =
            (Batch::new(self.program, self.zero), Vec::with_capacity(group.len()));
        let (mut pruner, mut verdict) =
            (Pruner::for_single_precision(self.program), PruneResult::default());
        for some in group.chunks(CELLS) {
            let (cells, boxes): (Vec<u32>, Vec<Aabb>) = some.iter().map(|own| **own).unzip();
            let around = boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull);
            let (anchor, span) = (around.center(), around.size().length().max(self.program.size));
            pruner.prune(tape, 0..tape.root_count(), &Balls::around(&boxes, span), &mut verdict);
            let crossed =
                (1..tape.root_count()).fold(Cells::NONE, |all, root| all | verdict.crossed(root));
            let job = Job { tape, masks: &[], anchor, offsets: &[], span };
            for (at, mean) in self.measure(&mut batch, job, &cells, 0).into_iter().enumerate() {
                let is_detailed =
                    self.detail.samples_in(mean.volume, self.mesh.kind(cells[at]).is_flat())
                        > POINTS[0];
                match crossed.has(at) || is_detailed {
                    true => means.extend(self.measure(&mut batch, job, &cells[at..=at], 1)),
                    false => means.push(mean),
                }
            }
        }
        batch.log.check().map(|()| means)
    }

    /// The means over some elements, whose points by this `rule` must fit in one batch.
    fn measure(
        &self,
        batch: &mut Batch<Lanes<S>>,
        job: Job<Lanes<S>>,
        elements: &[u32],
        rule: usize,
    ) -> Vec<ElementMean> {
        let (mut offsets, mut weights, zero) = (Vec::new(), Vec::new(), self.zero);
        let volumes: Vec<f64> = elements
            .iter()
            .map(|cell| self.place(*cell, rule, job.anchor, &mut offsets, &mut weights))
            .collect();
        let cells = Cells::first(offsets.len() * LANES / CELL_VOXELS);
        offsets.resize(POINTS[1] / LANES, offsets[0]);
        let job = Job { offsets: &offsets, ..job };
        let Phases { list: phases, fill } = &self.model.phases;
        let mut fractions: Vec<_> = phases.iter().map(|_| batch.buffer()).collect();
        batch.evaluate_geometry(&job, cells);
        batch.fractions(
            &job,
            fill.as_ref().unwrap_or(&self.model.fill),
            true,
            cells,
            &mut fractions,
        );
        let variables = self.model.variables.iter().map(|own| {
            let mut of_material = batch.buffer();
            of_material.fill(zero);
            for (_, shares) in
                phases.iter().zip(&fractions).filter(|(phase, _)| phase.material == own.material)
            {
                update!(cells, &mut of_material, |i, sum| sum + shares[i]);
            }
            [batch.variable(&job, own, &of_material, cells), of_material]
        });
        let variables: Vec<_> = variables.collect();

        let (vectors, geometry) = (POINTS[rule] / LANES, &batch.geometry);
        let mean = |(element, volume): (usize, f64)| {
            let own = element * vectors..(element + 1) * vectors;
            let total = |term: &dyn Fn(usize) -> Lanes<S>| {
                let sum = own.clone().fold(zero, |sum, at| sum + term(at));
                Lanes::flattened(&[sum]).iter().map(|lane| f64::from(*lane)).sum::<f64>()
            };
            let whole = total(&|at| weights[at]);
            let inside = |at: usize| Lanes::select(geometry[at].below(0.0), zero, weights[at]);
            let counted = |at: usize| inside(at) + weights[at] * OUTSIDE;
            let all = total(&counted);
            let shares = fractions.iter().map(|shares| total(&|at| counted(at) * shares[at]) / all);
            let locals = variables.iter().map(|[values, of_material]| {
                let share = |at: usize| counted(at) * (of_material[at] + OUTSIDE);
                total(&|at| share(at) * values[at]) / total(&share)
            });
            let values = shares.chain(locals).map(|value| value as f32).collect();
            ElementMean { volume: volume * whole, inside: (total(&inside) / whole) as f32, values }
        };
        let means = zero.vectorize(|| volumes.into_iter().enumerate().map(mean).collect());
        fractions
            .into_iter()
            .chain(variables.into_iter().flatten())
            .for_each(|buffer| batch.recycle(buffer));
        means
    }

    /// Adds an element's points, as offsets from `anchor`, and their weights. Returns the volume
    /// that a weight of 1 stands for.
    fn place(
        &self,
        cell: u32,
        rule: usize,
        anchor: DVec3,
        offsets: &mut Vec<V3<Lanes<S>>>,
        weights: &mut Vec<Lanes<S>>,
    ) -> f64 {
        /// The weight of a point where the element has no volume, so that even a flat one has a
        /// mean.
        const LEAST: f64 = 1e-12;
        let (nodes, is_flat, zero) =
            (self.mesh.nodes_of(cell), self.mesh.kind(cell).is_flat(), self.zero);
        let (own, first) = (&self.rules[&nodes.len()][rule], self.mesh.nodes[nodes[0] as usize]);
        let arm = |node: &u32| self.mesh.nodes[*node as usize] - first;
        // Lengths are scaled to the element, since their cubes could be too small for single
        // precision.
        let size = nodes
            .iter()
            .map(|node| arm(node).abs().max_element())
            .fold(f64::MIN_POSITIVE, f64::max);
        zero.vectorize(
            #[inline(always)]
            || {
                for of_nodes in own.weights.chunks(nodes.len()) {
                    let mut sums = [V3::new(zero, zero, zero); 4];
                    for (node, of_node) in nodes.iter().zip(of_nodes) {
                        let arm = arm(node) * size.recip();
                        for (sum, weight) in sums.iter_mut().zip(of_node) {
                            *sum =
                                *sum + V3::new(*weight * arm.x, *weight * arm.y, *weight * arm.z);
                        }
                    }
                    let [at, u, v, w] = sums;
                    let across = V3::new(
                        u.y * v.z - u.z * v.y,
                        u.z * v.x - u.x * v.z,
                        u.x * v.y - u.y * v.x,
                    );
                    weights.push((if is_flat { across.z } else { across.dot(w) }).abs() + LEAST);
                    offsets.push(V3::new(at.x * size, at.y * size, at.z * size) - (anchor - first));
                }
            },
        );
        own.volume * size.powi(if is_flat { 2 } else { 3 }) / POINTS[rule] as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_points_of_every_shape_balance_at_its_centre() {
        use CellKind::{Hexahedron, Quad, Tetrahedron, Triangle, Wedge};
        for (kind, count) in [Triangle, Quad, Tetrahedron, Wedge, Hexahedron]
            .into_iter()
            .flat_map(|kind| POINTS.map(|count| (kind, count)))
        {
            let sum: DVec3 = (0..count).map(|index| natural_point(kind, index, count)).sum();
            assert!((sum / count as f64).distance(kind.center()) < 1e-12, "{kind:?}");
        }
    }
}
