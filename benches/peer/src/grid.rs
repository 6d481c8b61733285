//! Dense sampling with Fidget, its tape simplified for each tile by its interval evaluator.

use fidget::eval::{BulkEvaluator, Function, Tape, TracingEvaluator};
use fidget::jit::JitFunction as Jit;
use fidget::types::Interval;
use fidget::var::Var;
use rayon::prelude::*;

pub const SIDE: usize = 256;
pub const VOXEL: f32 = 0.25;

/// One thread's evaluators, with storage that is recycled from tile to tile.
#[derive(Default)]
struct Worker {
    intervals: <Jit as Function>::IntervalEval,
    floats: <Jit as Function>::FloatSliceEval,
    tapes: Vec<<Jit as Function>::TapeStorage>,
    functions: Vec<<Jit as Function>::Storage>,
    workspace: <Jit as Function>::Workspace,
    points: [Vec<f32>; 3],
}

fn coordinate(index: usize) -> f32 {
    (index as f32 + 0.5) * VOXEL
}

fn slots(function: &Jit) -> [usize; 3] {
    [Var::X, Var::Y, Var::Z]
        .map(|axis| function.vars().get(&axis).expect("every field uses x, y and z"))
}

impl Worker {
    /// `slab` holds whole layers, a multiple of `side` of them, and the cube lies within it.
    fn cube(
        &mut self,
        function: &Jit,
        corner: [usize; 3],
        side: usize,
        plan: &[usize],
        slab: &mut [f32],
    ) {
        let Some((&step, finer)) = plan.split_first() else {
            return self.evaluate(function, corner, side, slab);
        };
        let tape = function.interval_tape(self.tapes.pop().unwrap_or_default());
        let count = side / step;
        for index in 0..count.pow(3) {
            let child =
                [0, 1, 2].map(|axis| corner[axis] + index / count.pow(axis as u32) % count * step);
            let mut ranges = [Interval::from(0.0); 3];
            for (slot, first) in slots(function).into_iter().zip(child) {
                ranges[slot] = Interval::new(coordinate(first), coordinate(first + step - 1));
            }
            let (_, trace) = self.intervals.eval(&tape, &ranges).expect("three inputs");
            let simpler = trace.map(|trace| {
                let storage = self.functions.pop().unwrap_or_default();
                function.simplify(trace, storage, &mut self.workspace).expect("its own trace")
            });
            self.cube(simpler.as_ref().unwrap_or(function), child, step, finer, slab);
            self.functions.extend(simpler.and_then(Function::recycle));
        }
        self.tapes.extend(tape.recycle());
    }

    fn evaluate(&mut self, function: &Jit, corner: [usize; 3], side: usize, slab: &mut [f32]) {
        let [x, y, z] = slots(function);
        self.points.iter_mut().for_each(|points| points.resize(side.pow(3), 0.0));
        for row in 0..side * side {
            let within = row * side..(row + 1) * side;
            for (point, index) in self.points[x][within.clone()].iter_mut().zip(corner[0]..) {
                *point = coordinate(index);
            }
            self.points[y][within.clone()].fill(coordinate(corner[1] + row % side));
            self.points[z][within].fill(coordinate(corner[2] + row / side));
        }
        let tape = function.float_slice_tape(self.tapes.pop().unwrap_or_default());
        let values = self.floats.eval(&tape, &self.points).expect("three inputs");
        let first_layer = corner[2] % (slab.len() / SIDE / SIDE);
        for (row, line) in values[0].chunks(side).enumerate() {
            let start =
                ((first_layer + row / side) * SIDE + corner[1] + row % side) * SIDE + corner[0];
            slab[start..start + side].copy_from_slice(line);
        }
        self.tapes.extend(tape.recycle());
    }
}

pub fn sample(function: &Jit, plan: &[usize], values: &mut [f32]) {
    let (side, count) = (plan[0], SIDE / plan[0]);
    values.par_chunks_mut(side * SIDE * SIDE).enumerate().for_each(|(layer, slab)| {
        let mut worker = Worker::default();
        for index in 0..count * count {
            worker.cube(
                function,
                [index % count, index / count, layer].map(|step| step * side),
                side,
                plan,
                slab,
            );
        }
    });
}

/// Turns the regions' fields, which follow the geometry's, into inverse-distance fractions.
pub fn weigh(fields: &mut [Vec<f32>]) {
    const RUN: usize = 8 * SIDE;
    let mut runs: Vec<Vec<&mut [f32]>> = (0..SIDE.pow(3) / RUN).map(|_| Vec::new()).collect();
    for field in fields {
        runs.iter_mut().zip(field.chunks_mut(RUN)).for_each(|(run, values)| run.push(values));
    }
    runs.into_par_iter().for_each(|mut run| {
        let (geometry, regions) = run.split_at_mut(1);
        let mut totals = [0.0; RUN];
        for region in regions.iter_mut() {
            for (value, total) in region.iter_mut().zip(&mut totals) {
                *value = (-*value).max(1e-20).recip();
                *total += *value;
            }
        }
        for (total, distance) in totals.iter_mut().zip(geometry[0].iter()) {
            *total = f32::from(*distance >= 0.0) / *total;
        }
        for region in regions {
            region.iter_mut().zip(&totals).for_each(|(value, scale)| *value *= scale);
        }
    });
}
