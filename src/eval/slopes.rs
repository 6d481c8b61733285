//! The geometry's gradient on a batch of points, by dual numbers in SIMD lanes.
//!
//! Only the common instructions have such kernels, since each is four times the code of its plain
//! one. Any other subtree is differentiated one point at a time, in double precision.

use fearless_simd::Simd;
use glam::DVec3;

use super::batch::{is_remote, primitive_base};
use super::combine::Combiner;
use super::program::{Frame, Op};
use super::{CELLS, Cells, GEOMETRY, Job, Probe, Program, update};
use crate::math::{Dual, LANES, Lanes, Mask, Real, V3};
use crate::model::expression::Formula;
use crate::model::operator::{self, Rule};
use crate::model::primitive::{Field, FieldUser, Primitive};
use crate::model::sardf;

type Sloped<S> = Dual<Lanes<S>>;

pub struct Slopes<'p, S: Simd> {
    program: &'p Program,
    alone: Probe<'p, Dual<f64>>,
    combiner: Combiner<Lanes<S>>,
    zero: Sloped<S>,
    /// The values of a join's operands, without their slopes.
    operands: [Vec<Lanes<S>>; 2],
    pool: Vec<Vec<Sloped<S>>>,
    stack: Vec<Sloped<S>>,
}

/// A leaf's points, in its own frame and with their slopes along the scene's axes.
#[derive(Clone, Copy)]
struct Points<'a, S: Simd> {
    frame: &'a Frame,
    base: DVec3,
    offsets: &'a [V3<Lanes<S>>],
}

struct Kernel<'a, S: Simd> {
    points: Points<'a, S>,
    cells: Cells,
    out: &'a mut [Sloped<S>],
}

impl<S: Simd> Points<'_, S> {
    #[inline(always)]
    fn at(&self, index: usize) -> V3<Sloped<S>> {
        let (p, matrix) =
            (self.frame.apply(self.base, self.offsets[index]), &self.frame.map.matrix3);
        V3::new(
            Dual::new(p.x, V3::constant(p.x, matrix.row(0))),
            Dual::new(p.y, V3::constant(p.x, matrix.row(1))),
            Dual::new(p.z, V3::constant(p.x, matrix.row(2))),
        )
    }
}

impl<S: Simd> FieldUser for Kernel<'_, S> {
    type Output = ();

    #[inline(always)]
    fn run(self, field: impl Field + Copy) {
        let Self { points, cells, out } = self;
        update!(cells, out, |i, _| field.at(points.at(i)));
    }
}

impl<'p, S: Simd> Slopes<'p, S> {
    pub fn new(program: &'p Program, zero: Lanes<S>) -> Self {
        Self {
            program,
            alone: Probe::first_order(program),
            combiner: Combiner::default(),
            zero: Dual::new(zero, V3::new(zero, zero, zero)),
            operands: [(); 2].map(|()| vec![zero; CELLS * Cells::width::<Lanes<S>>()]),
            pool: Vec::new(),
            stack: Vec::new(),
        }
    }

    fn buffer(&mut self) -> Vec<Sloped<S>> {
        self.pool.pop().unwrap_or_else(|| vec![self.zero; self.operands[0].len()])
    }

    /// Writes the three components for each point in turn, times `sign`.
    #[inline(never)]
    pub fn gradient(&mut self, job: &Job<Lanes<S>>, cells: Cells, sign: f64, out: &mut [[f32; 3]]) {
        let (start, mut field) = (job.tape.start(GEOMETRY), self.buffer());
        self.step(job, start, cells, &mut field);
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

    fn step(&mut self, job: &Job<Lanes<S>>, step: usize, cells: Cells, out: &mut [Sloped<S>]) {
        let node = self.program.node(job.tape, step);
        let points = |frame, base| {
            let is_near = !is_remote::<Lanes<S>>(frame, base, job.span);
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

    #[inline(never)]
    fn one_by_one(
        &mut self,
        job: &Job<Lanes<S>>,
        step: usize,
        cells: Cells,
        out: &mut [Sloped<S>],
    ) {
        for cell in cells.iter() {
            let tape = job.tape.subtree(step, job.masks, cell);
            for index in Cells(1 << cell).indices::<Lanes<S>>() {
                for lane in 0..LANES {
                    let (value, slope) = self.alone.slope(&tape, job.point(index, lane));
                    out[index].value.set(lane, value as f32);
                    out[index].slope.set(lane, slope.clamp(-LARGEST, LARGEST));
                }
            }
        }
    }

    #[inline(never)]
    fn formula(
        &mut self,
        job: &Job<Lanes<S>>,
        step: usize,
        (formula, points): (&Formula, Points<S>),
        cells: Cells,
        out: &mut [Sloped<S>],
    ) {
        let mut inputs = Vec::new();
        for operand in job.tape.operands(step) {
            let mut input = self.buffer();
            self.step(job, operand, cells, &mut input);
            inputs.push(input);
        }
        let (buffers, stack) = (&inputs, &mut self.stack);
        update!(cells, out, |i, _| formula.expression.evaluate(
            points.at(i),
            |at| buffers[at][i],
            stack
        ));
        self.pool.extend(inputs);
    }

    fn fold(
        &mut self,
        job: &Job<Lanes<S>>,
        step: usize,
        rule: Rule,
        cells: Cells,
        out: &mut [Sloped<S>],
    ) {
        let mut buffer = self.buffer();
        for (operand, [first, later]) in job.turns(step, cells) {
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

    #[inline(never)]
    fn join(&mut self, rule: Rule, cells: Cells, running: &mut [Sloped<S>], operand: &[Sloped<S>]) {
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

const LARGEST: DVec3 = DVec3::splat(f32::MAX as f64);

/// Returns whether the primitive has a kernel.
#[inline(never)]
fn run_kernel<S: Simd>(primitive: &Primitive, kernel: Kernel<S>) -> bool {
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
