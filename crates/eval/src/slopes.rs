//! The geometry's gradient on a batch of points, by dual numbers in SIMD lanes.
//!
//! Only the common instructions have such kernels, since each is four times the code of its plain
//! one. Any other subtree is differentiated one point at a time, in double precision.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Dual, LANES, Lanes, Mask, Real, V3};
use isograde_core::model::expression::Formula;
use isograde_core::model::operator::{self, Rule};
use isograde_core::model::primitive::{Field, FieldUser, Primitive};
use isograde_core::model::sardf;

use super::batch::{is_remote, primitive_base};
use super::combine::Combiner;
use super::program::{Frame, Op};
use super::{CELLS, Cells, GEOMETRY, Job, Probe, Program, update};

/// A reusable evaluator of gradients, with its scratch space.
pub struct Slopes<'p, R: Real> {
    program: &'p Program,
    /// For the subtrees that have no SIMD kernel.
    alone: Probe<'p, Dual<f64>>,
    combiner: Combiner<R>,
    zero: Dual<R>,
    /// The values of a join's operands, without their slopes.
    operands: [Vec<R>; 2],
    pool: Vec<Vec<Dual<R>>>,
    registers: Vec<Dual<R>>,
}

/// A leaf's points, in its own frame and with their slopes along the scene's axes.
#[derive(Clone, Copy)]
struct Points<'a, R: Real> {
    frame: &'a Frame,
    base: DVec3,
    offsets: &'a [V3<R>],
}

struct Kernel<'a, R: Real> {
    points: Points<'a, R>,
    cells: Cells,
    out: &'a mut [Dual<R>],
}

impl<R: Real> Points<'_, R> {
    #[inline(always)]
    fn at(&self, index: usize) -> V3<Dual<R>> {
        let (p, matrix) =
            (self.frame.apply(self.base, self.offsets[index]), &self.frame.map.matrix3);
        V3::new(
            Dual::new(p.x, V3::constant(p.x, matrix.row(0))),
            Dual::new(p.y, V3::constant(p.x, matrix.row(1))),
            Dual::new(p.z, V3::constant(p.x, matrix.row(2))),
        )
    }
}

impl<R: Real> FieldUser for Kernel<'_, R> {
    type Output = ();

    #[inline(always)]
    fn run(self, field: impl Field + Copy) {
        let Self { points, cells, out } = self;
        update!(cells, out, |i, _| field.at(points.at(i)));
    }
}

impl<'p, R: Real> Slopes<'p, R> {
    /// `zero` is a zero of the number type, which also carries its SIMD level.
    pub fn new(program: &'p Program, zero: R) -> Self {
        Self {
            program,
            alone: Probe::first_order(program),
            combiner: Combiner::default(),
            zero: Dual::new(zero, V3::new(zero, zero, zero)),
            operands: [(); 2].map(|()| vec![zero; CELLS * Cells::width::<R>()]),
            pool: Vec::new(),
            registers: Vec::new(),
        }
    }

    fn buffer(&mut self) -> Vec<Dual<R>> {
        self.pool.pop().unwrap_or_else(|| vec![self.zero; self.operands[0].len()])
    }

    /// The field of one step, with its slopes along the job's axes.
    pub(super) fn of_step(&mut self, job: &Job<R>, step: usize, cells: Cells) -> Vec<Dual<R>> {
        let mut field = self.buffer();
        self.step(job, step, cells, &mut field);
        field
    }

    fn step(&mut self, job: &Job<R>, step: usize, cells: Cells, out: &mut [Dual<R>]) {
        let node = self.program.node(job.tape, step);
        let points = |frame, base| {
            let is_near = !is_remote::<R>(frame, base, job.span);
            is_near.then_some(Points { frame, base, offsets: job.offsets })
        };
        let is_done = match &node.op {
            Op::Primitive(frame, primitive) => {
                let points = points(frame, primitive_base(frame, primitive, job.anchor));
                points.is_some_and(|points| run_kernel(primitive, Kernel { points, cells, out }))
            }
            Op::Grading(frame, grading) => points(frame, frame.map.transform_point3(job.anchor))
                .map(|points| self.formula(job, step, (&grading.formula, points), cells, out))
                .is_some(),
            Op::Fold(
                rule @ (Rule::Min | Rule::Sardf(_) | Rule::Arc(_) | Rule::Orthogonal | Rule::Sum),
            ) => {
                self.fold(job, step, *rule, cells, out);
                true
            }
            &Op::Shell(thickness) => {
                self.step(job, step + 1, cells, out);
                update!(cells, out, |_, field| operator::shell(field, thickness));
                true
            }
            _ => false,
        };
        let (gain, bias) = (node.gain, node.bias);
        if !is_done {
            self.one_by_one(job, step, cells, out);
        } else if gain != 1.0 || bias != 0.0 {
            update!(cells, out, |_, field| field * gain + bias);
        }
    }

    /// Differentiates a subtree one point at a time, in double precision.
    #[inline(never)]
    fn one_by_one(&mut self, job: &Job<R>, step: usize, cells: Cells, out: &mut [Dual<R>]) {
        for cell in cells.iter() {
            let tape = job.tape.subtree(step, job.masks, cell);
            for index in Cells(1 << cell).indices::<R>() {
                let mut found = [[0.0; 4]; LANES];
                for (lane, found) in found.iter_mut().enumerate().take(R::LANES) {
                    let (value, slope) = self.alone.slope(&tape, job.point(index, lane));
                    *found = slope.clamp(-LARGEST, LARGEST).extend(value).to_array();
                }
                let [x, y, z, value] =
                    [0, 1, 2, 3].map(|part| self.zero.value.per_lane(|lane| found[lane][part]));
                out[index] = Dual::new(value, V3::new(x, y, z));
            }
        }
    }

    #[inline(never)]
    fn formula(
        &mut self,
        job: &Job<R>,
        step: usize,
        (formula, points): (&Formula, Points<R>),
        cells: Cells,
        out: &mut [Dual<R>],
    ) {
        let mut inputs = Vec::new();
        for operand in job.tape.operands(step) {
            let mut input = self.buffer();
            self.step(job, operand, cells, &mut input);
            inputs.push(input);
        }
        let (buffers, registers) = (&inputs, &mut self.registers);
        update!(cells, out, |i, _| formula.expression.evaluate(
            points.at(i),
            |at| buffers[at][i],
            registers
        ));
        self.pool.extend(inputs);
    }

    fn fold(&mut self, job: &Job<R>, step: usize, rule: Rule, cells: Cells, out: &mut [Dual<R>]) {
        let mut buffer = self.buffer();
        for (operand, [first, later]) in job.fold_operands(step, cells) {
            if first.any() {
                self.step(job, operand, first, out);
            }
            if later.any() {
                self.step(job, operand, later, &mut buffer);
                self.join(rule, later, out, &buffer);
            }
        }
        self.pool.push(buffer);
    }

    /// Folds one more operand into `running`. A rounded rule is solved on plain values and its
    /// gradient follows by the chain rule, so that no Newton step runs on dual numbers.
    #[inline(never)]
    fn join(&mut self, rule: Rule, cells: Cells, running: &mut [Dual<R>], operand: &[Dual<R>]) {
        let (radius, is_constant) = match rule {
            Rule::Sardf(radius) => (radius, false),
            Rule::Arc(radius) => (radius, true),
            Rule::Orthogonal => {
                return update!(cells, running, |i, a| Rule::Orthogonal.apply(a, operand[i]));
            }
            Rule::Sum => return update!(cells, running, |i, a| a + operand[i]),
            _ => return update!(cells, running, |i, a| a.min(operand[i])),
        };
        let [levels, others] = &mut self.operands;
        for (values, fields) in [(&mut *levels, &*running), (&mut *others, operand)] {
            update!(cells, values, |i, _| fields[i].value);
        }
        self.combiner.combine(rule, cells, levels, others);
        let levels = &levels[..];
        update!(cells, running, |i, a| {
            let b = operand[i];
            let [of_a, of_b] = sardf::slopes_at([a.value, b.value], levels[i], radius, is_constant);
            Dual::new(levels[i], a.slope * of_a + b.slope * of_b)
        });
    }
}

impl<S: Simd> Slopes<'_, Lanes<S>> {
    /// Writes the geometry's gradient, times `sign`, for each point in `cells`.
    #[inline(never)]
    pub fn gradient(&mut self, job: &Job<Lanes<S>>, cells: Cells, sign: f64, out: &mut [[f32; 3]]) {
        let start = job.tape.start(GEOMETRY);
        let mut field = self.of_step(job, start, cells);
        let mut broken = Cells::NONE;
        self.zero.vectorize(
            #[inline(always)]
            || {
                for index in cells.indices::<Lanes<S>>() {
                    let slope = field[index].slope;
                    if (slope.x + slope.y + slope.z).is_broken().any() {
                        broken = broken | Cells(1 << (index / Cells::width::<Lanes<S>>()));
                    }
                    write(slope, sign, &mut out[index * LANES..][..LANES]);
                }
            },
        );
        // What overflows in single precision may not in double.
        self.one_by_one(job, start, broken, &mut field);
        for index in broken.indices::<Lanes<S>>() {
            write(field[index].slope, sign, &mut out[index * LANES..][..LANES]);
        }
        self.pool.push(field);
    }
}

const LARGEST: DVec3 = DVec3::splat(f32::MAX as f64);

/// Runs the primitive's SIMD kernel. If it has none, this writes nothing and returns false.
#[inline(never)]
fn run_kernel<R: Real>(primitive: &Primitive, kernel: Kernel<R>) -> bool {
    match primitive {
        Primitive::Solid(solid, sizes) => solid.hand_to(*sizes, kernel),
        Primitive::Lattice(lattice) => kernel.run(&**lattice),
        Primitive::Rods(rods) => kernel.run(&**rods),
        Primitive::Tpms(tpms) if tpms.layout.is_none() => {
            let Kernel { points: Points { frame, base, offsets }, cells, out } = kernel;
            let (tpms, outward) = (&**tpms, frame.map.matrix3.transpose());
            update!(cells, out, |i, _| {
                let field = tpms.with_gradient(frame.apply(base, offsets[i]));
                Dual::new(field.value, field.slope.transform(&outward))
            });
        }
        _ => return false,
    }
    true
}

#[inline(always)]
fn write<S: Simd>(slope: V3<Lanes<S>>, sign: f64, out: &mut [[f32; 3]]) {
    // Adding zero turns −0 into 0.
    let V3 { x, y, z } = slope * slope.x.constant(sign) + DVec3::ZERO;
    let (x, y, z) = (x.to_array(), y.to_array(), z.to_array());
    for (lane, out) in out.iter_mut().enumerate() {
        *out = [x[lane], y[lane], z[lane]];
    }
}
