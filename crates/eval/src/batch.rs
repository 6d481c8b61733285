//! Runs a tape on a batch of points, one instruction at a time over all of them.

use glam::DVec3;
use isograde_core::math::{Dual, Jet, Real, V3};
use isograde_core::model::operator::{self, Rule};
use isograde_core::model::primitive::{Field, FieldUser, Primitive, Solid};

use super::combine::Combiner;
use super::exact::MinMaxForm;
use super::formula::{PlacedFormula, normalize};
use super::program::{Frame, Node, Op};
use super::{CELLS, Cells, GEOMETRY, Log, Probe, Program, Tape, update};

/// Points, and the instructions that matter at them.
#[derive(Clone, Copy)]
pub struct Job<'a, R> {
    /// The program's whole tape, or one that was pruned for a region that holds the points.
    pub tape: &'a Tape,
    /// For each step, the cells that need it. Empty means that all do.
    pub masks: &'a [u16],
    /// The points are `anchor + offset`, so that single precision only has to span the job.
    pub anchor: DVec3,
    /// The points relative to the anchor, cell after cell, with [`Cells::width`] entries in each.
    pub offsets: &'a [V3<R>],
    /// How far the offsets may reach, which sets their rounding error.
    pub span: f64,
}

/// A reusable evaluator, with its scratch space.
pub struct Batch<'p, R: Real> {
    pub(super) program: &'p Program,
    /// The geometry's field, from [`Batch::evaluate_geometry`].
    pub geometry: Vec<R>,
    /// The faults and warnings met so far. Values mean nothing unless [`Log::check`] then passes.
    pub log: Log,
    /// How far a fill's regions reach past their surfaces, so that no crack opens between two that
    /// touch, as a share of the job's noise.
    pub overlap: f64,
    /// Whether, outside the object, the own fills of many shapes may be blended from only those
    /// nearby. That is enough for a picture.
    pub is_outside_rough: bool,
    zero: R,
    combiner: Combiner<R>,
    pub(super) pool: Vec<Vec<R>>,
    /// Scratch space for expressions, and for those that are normalized.
    pub(super) registers: (Vec<R>, Vec<Dual<R>>),
    kept: Vec<KeptRoot<R>>,
}

/// A root's values at the current job's points, as far as they have been evaluated.
struct KeptRoot<R> {
    root: usize,
    cells: Cells,
    values: Vec<R>,
}

/// Whether a node whose frame puts the anchor at `base` is too far away for single precision.
#[inline(always)]
pub(super) fn is_remote<R: Real>(frame: &Frame, base: DVec3, span: f64) -> bool {
    R::LANES > 1 && base.abs().max_element() > 16.0 * span * frame.stretch
}

/// The anchor in a primitive's frame. Sliding along a half-space's plane changes nothing.
#[inline(always)]
pub(super) fn primitive_base(frame: &Frame, primitive: &Primitive, anchor: DVec3) -> DVec3 {
    let base = frame.map.transform_point3(anchor);
    if matches!(primitive, Primitive::Solid(Solid::HalfSpace, _)) {
        DVec3::Z * base.z
    } else {
        base
    }
}

impl<R: Real> Job<'_, R> {
    /// How far from zero rounding can put a field that is truly zero.
    pub fn noise(&self) -> f64 {
        8.0 * (R::EPSILON * self.span + f64::EPSILON * self.anchor.abs().max_element())
    }

    /// The position of one lane of `offsets[index]`, in double precision.
    pub fn point(&self, index: usize, lane: usize) -> DVec3 {
        self.anchor + self.offsets[index].lane(lane)
    }

    /// Each operand of the fold at `step`, with the cells in which it starts the running value, and
    /// those in which it is folded into it. Pruning can leave each cell a different first operand.
    #[inline(always)]
    pub(super) fn fold_operands(
        &self,
        step: usize,
        cells: Cells,
    ) -> impl Iterator<Item = (usize, [Cells; 2])> {
        let mut started = Cells::NONE;
        self.tape.operands(step).map(move |operand| {
            let needed = cells & self.cells_needing(operand);
            let turn = [needed & !started, needed & started];
            started = started | needed;
            (operand, turn)
        })
    }

    /// The cells that the solid of a root may reach into.
    pub(super) fn cells_near(&self, root: usize) -> Cells {
        match self.tape.has_root(root) {
            true => self.cells_needing(self.tape.start(root)),
            false => Cells::NONE,
        }
    }

    fn cells_needing(&self, step: usize) -> Cells {
        self.masks.get(step).map_or(Cells::ALL, |mask| Cells(*mask))
    }
}

impl<'p, R: Real> Batch<'p, R> {
    /// `zero` is a zero of the number type, which also carries its SIMD level or Taylor order.
    pub fn new(program: &'p Program, zero: R) -> Self {
        let geometry = vec![zero; CELLS * Cells::width::<R>()];
        Self {
            program,
            geometry,
            log: Log::default(),
            overlap: 1.0,
            is_outside_rough: false,
            zero,
            combiner: Combiner::default(),
            pool: Vec::new(),
            registers: Default::default(),
            kept: Vec::new(),
        }
    }

    /// A buffer for all sixteen cells, with stale contents, to be given back by [`Batch::recycle`].
    pub fn buffer(&mut self) -> Vec<R> {
        self.pool.pop().unwrap_or_else(|| vec![self.zero; CELLS * Cells::width::<R>()])
    }

    /// Keeps a buffer for reuse, so that evaluation seldom allocates.
    pub fn recycle(&mut self, buffer: Vec<R>) {
        self.pool.push(buffer);
    }

    /// Writes the geometry's field into [`Batch::geometry`], in `cells` only. It must come first
    /// for each job, since other roots and the fill read its result.
    pub fn evaluate_geometry(&mut self, job: &Job<R>, cells: Cells) {
        let mut out = std::mem::take(&mut self.geometry);
        self.step(job, job.tape.start(GEOMETRY), cells, &mut out);
        self.geometry = out;
    }

    /// The field of a root, valid in `cells` only. Give the buffer back by [`Batch::recycle`].
    pub fn root(&mut self, job: &Job<R>, root: usize, cells: Cells) -> Vec<R> {
        let mut out = self.buffer();
        if root == GEOMETRY {
            out.copy_from_slice(&self.geometry);
        } else if let Some(at) = self.kept.iter().position(|kept| kept.root == root) {
            let mut values = std::mem::take(&mut self.kept[at].values);
            self.other_root(job, root, cells & !self.kept[at].cells, &mut values);
            out.copy_from_slice(&values);
            self.kept[at] = KeptRoot { root, cells: cells | self.kept[at].cells, values };
        } else {
            self.other_root(job, root, cells, &mut out);
        }
        out
    }

    /// Evaluates a root other than the geometry. One that pruning has set aside is read from the
    /// whole program.
    fn other_root(&mut self, job: &Job<R>, root: usize, cells: Cells, out: &mut [R]) {
        let whole = Job { tape: &self.program.tape, masks: &[], ..*job };
        let job = if job.tape.has_root(root) { job } else { &whole };
        if cells.any() {
            self.step(job, job.tape.start(root), cells, out);
        }
    }

    /// Has [`Batch::root`] remember the values of these roots, and forget all others. It must be
    /// called again before the next job.
    pub fn keep_roots(&mut self, roots: &[usize]) {
        self.pool.extend(self.kept.drain(..).map(|kept| kept.values));
        for &root in roots.iter().filter(|root| **root != GEOMETRY) {
            let values = self.buffer();
            self.kept.push(KeptRoot { root, cells: Cells::NONE, values });
        }
    }

    /// Writes the values of the subtree at `step` into `out`, in these cells only.
    ///
    /// Rust shares a generic function between crates only if it is never inlined. So the crates
    /// above reuse the kernels that are compiled here, for every number type, through this
    /// function.
    #[inline(never)]
    pub(super) fn step(&mut self, job: &Job<R>, step: usize, cells: Cells, out: &mut [R]) {
        let node = self.program.node(job.tape, step);
        match &node.op {
            Op::Primitive(frame, primitive) => {
                return run_primitive(job, node, frame, primitive, cells, out);
            }
            Op::Function(frame, formula, size) => {
                self.function(job, step, PlacedFormula { frame, formula, size: *size }, cells, out);
            }
            Op::Normalized(frame, apart) => {
                // The values are overwritten, but evaluating them logs where the function has none.
                self.step(job, step + 1, cells, out);
                normalize(job, frame, apart, cells, out);
            }
            Op::Grading(frame, grading) => {
                let placed = PlacedFormula { frame, formula: &grading.formula, size: None };
                self.function(job, step, placed, cells, out);
                self.check_grading(job, grading, cells, out);
            }
            Op::Fold(rule) => self.fold(job, step, *rule, cells, out),
            Op::Pick => self.pick(job, step, cells, out),
            &Op::Shell(thickness) => {
                self.step(job, step + 1, cells, out);
                update!(cells, out, |_, field| operator::shell(field, thickness));
            }
            Op::Warp(frame, warp) => {
                let warped = mapped_points(
                    job,
                    frame,
                    cells,
                    #[inline(always)]
                    |p| warp.undo(p),
                );
                self.step(
                    &Job { anchor: DVec3::ZERO, offsets: &warped, ..*job },
                    step + 1,
                    cells,
                    out,
                );
            }
            Op::Exact(frame, exact) => {
                self.step(job, step + 1, cells, out);
                let form = MinMaxForm { program: self.program, job, step: step + 1, frame };
                exact.correct(form, cells, out, &mut self.log);
            }
            Op::Orthogonalized(frame, pair) => {
                let base = frame.map.transform_point3(job.anchor);
                let mut probe = Probe::second_order(pair);
                update!(cells, out, |i, _| {
                    Jet::lift(frame.apply(base, job.offsets[i]), |p| {
                        orthogonalized(&mut probe, p, R::ORDER)
                    })
                });
            }
            Op::Geometry => {
                let geometry = &self.geometry[..];
                update!(cells, out, |i, _| geometry[i]);
            }
        }
        let Node { gain, bias, .. } = *node;
        if gain != 1.0 || bias != 0.0 {
            update!(cells, out, |_, value| value * gain + bias);
        }
    }

    /// Runs [`Op::Pick`]: each point takes the field of the last body that holds it, or else of the
    /// nearest body.
    #[inline(never)]
    fn pick(&mut self, job: &Job<R>, step: usize, cells: Cells, out: &mut [R]) {
        let [mut best, mut own, mut field] = [(); 3].map(|()| self.buffer());
        let noise = job.noise();
        update!(cells, &mut best, |_, old| old.constant(f64::NEG_INFINITY));
        for [body_step, field_step] in job.tape.pairs(step) {
            let needed = cells & job.cells_needing(body_step);
            if !needed.any() {
                continue;
            }
            self.step(job, body_step, needed, &mut own);
            self.step(job, field_step, needed, &mut field);
            let (before, own, field) = (&best[..], &own[..], &field[..]);
            update!(needed, out, |i, old| R::select(before[i].le(own[i]), field[i], old));
            // All the bodies that hold a point tie, and a later one wins a tie.
            update!(needed, &mut best, |i, best| best.max(own[i].at_most(-noise)));
        }
        self.pool.extend([best, own, field]);
    }

    fn fold(&mut self, job: &Job<R>, step: usize, rule: Rule, cells: Cells, out: &mut [R]) {
        let mut buffer = self.buffer();
        for (operand, [first, later]) in job.fold_operands(step, cells) {
            if first.any() {
                self.step(job, operand, first, out);
            }
            if later.any() {
                self.step(job, operand, later, &mut buffer);
                self.combiner.combine(rule, later, out, &buffer);
            }
        }
        self.recycle(buffer);
    }
}

/// The job's points, carried into `frame` and then through `map`, in `cells` only.
#[inline(never)]
fn mapped_points<R: Real>(
    job: &Job<R>,
    frame: &Frame,
    cells: Cells,
    map: impl Fn(V3<R>) -> V3<R>,
) -> Vec<V3<R>> {
    let base = frame.map.transform_point3(job.anchor);
    let mut points = job.offsets.to_vec();
    job.offsets[0].x.vectorize(
        #[inline(always)]
        || {
            for index in cells.indices::<R>() {
                points[index] = map(frame.apply(base, points[index]));
            }
        },
    );
    points
}

/// Writes a primitive's field, with the node's gain and bias applied. SIMD lanes get a kernel
/// compiled for that kind of primitive, unless it is too far away for single precision.
#[inline(never)]
fn run_primitive<R: Real>(
    job: &Job<R>,
    node: &Node,
    frame: &Frame,
    primitive: &Primitive,
    cells: Cells,
    out: &mut [R],
) {
    struct Kernel<'a, R> {
        offsets: &'a [V3<R>],
        node: &'a Node,
        frame: &'a Frame,
        base: DVec3,
        cells: Cells,
        out: &'a mut [R],
    }

    impl<R: Real> FieldUser for Kernel<'_, R> {
        type Output = ();
        #[inline(always)]
        fn run(self, field: impl Field + Copy) {
            let Self { offsets, base, cells, out, .. } = self;
            let frame = self.frame.clone();
            let Node { gain, bias, .. } = self.node;
            let (gain, bias) = (*gain, *bias);
            update!(cells, out, |i, _| field.at(frame.apply(base, offsets[i])) * gain + bias);
        }
    }

    let base = primitive_base(frame, primitive, job.anchor);
    let offsets = job.offsets;
    // A `const` condition keeps the other branch from being compiled for this type at all.
    if const { R::LANES == 1 } {
        for index in cells.iter() {
            out[index] = primitive.at(frame.apply(base, offsets[index])) * node.gain + node.bias;
        }
    } else if is_remote::<R>(frame, base, job.span) {
        update!(cells, out, |i, _| remote_primitive(node, frame, primitive, base, offsets[i]));
    } else {
        let mut cells = cells;
        if primitive.shares_searches() {
            let points = mapped_points(
                job,
                frame,
                cells,
                #[inline(always)]
                |p| p,
            );
            let done = Cells(primitive.at_cells(&points, cells.0, out));
            let Node { gain, bias, .. } = *node;
            update!(done, out, |_, value| value * gain + bias);
            cells = cells & !done;
        }
        primitive.hand_to(Kernel { offsets, node, frame, base, cells, out });
    }
}

/// Evaluates lane by lane in double precision.
#[inline(always)]
pub(super) fn remote_primitive<R: Real>(
    node: &Node,
    frame: &Frame,
    primitive: &Primitive,
    base: DVec3,
    offset: V3<R>,
) -> R {
    offset.x.per_lane(|lane| {
        primitive.at::<f64>(frame.apply(base, offset.lane(lane).into())) * node.gain + node.bias
    })
}

/// The field of a trimming region, altered so that its gradient is orthogonal to the surface's on
/// that surface. This is Shapiro and Tsukanov's equation 22: region − surface · (∇region ·
/// ∇surface). The Hessian, if `order` asks for it, is by finite differences.
#[inline(never)]
fn orthogonalized(pair: &mut Probe<Dual<Dual<f64>>>, p: DVec3, order: usize) -> Jet {
    let step = 1e-5 * pair.batch.program.size;
    let mut first_order = |p: DVec3| {
        let [surface, region] = [0, 1].map(|root| pair.jet(root, p));
        let alignment = surface.gradient.dot(region.gradient);
        let alignment_slope = surface.hessian * region.gradient + region.hessian * surface.gradient;
        let gradient =
            region.gradient - surface.gradient * alignment - alignment_slope * surface.value;
        Jet::flat(region.value - surface.value * alignment, gradient)
    };
    let mut jet = first_order(p);
    if order > 1 {
        jet.hessian = Jet::differenced(p, step, |p| first_order(p).gradient);
    }
    jet
}
