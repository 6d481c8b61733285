//! Double-precision values and derivatives at one point at a time.

use glam::DVec3;
use isograde_core::math::taylor::Taylor;
use isograde_core::math::{Aabb, Dual, Jet, Real, V3};

use super::{Batch, Cells, GEOMETRY, Job, Program, Tape};

/// Evaluates a program at one point at a time. The number type `R` decides which derivatives come
/// with the value. A tape that is passed in must hold at the point.
pub struct Probe<'p, R: Real = f64> {
    /// The evaluator underneath, of which only the first cell is used. Its log collects the faults.
    pub batch: Batch<'p, R>,
}

impl<'p, R: Real> Probe<'p, R> {
    /// A job of the one point `p`. `offset` is zero, with whatever derivatives are wanted.
    pub fn job<'a>(&self, tape: &'a Tape, p: DVec3, offset: &'a V3<R>) -> Job<'a, R> {
        Job {
            tape,
            masks: &[],
            anchor: p,
            offsets: std::slice::from_ref(offset),
            span: self.batch.program.size,
        }
    }

    /// The value of a subtree. If that reads the geometry's value, it must be in the batch already.
    fn step(&mut self, tape: &Tape, step: usize, p: DVec3, offset: V3<R>) -> R {
        let mut out = [offset.x];
        let job = self.job(tape, p, &offset);
        self.batch.step(&job, step, Cells::FIRST, &mut out);
        out[0]
    }
}

impl<'p> Probe<'p> {
    /// A probe for values without derivatives.
    pub fn new(program: &'p Program) -> Self {
        Self { batch: Batch::new(program, 0.0) }
    }

    /// The geometry's field as the formulas give it, without the correction of [`Probe::distance`].
    pub fn raw(&mut self, tape: &Tape, p: DVec3) -> f64 {
        self.value_of_step(tape, tape.start(GEOMETRY), p)
    }

    pub(super) fn value_of_step(&mut self, tape: &Tape, step: usize, p: DVec3) -> f64 {
        self.step(tape, step, p, DVec3::ZERO.into())
    }

    /// The field of any root.
    pub fn root(&mut self, tape: &Tape, root: usize, p: DVec3) -> f64 {
        self.batch.geometry[0] = self.distance(tape, p);
        self.root_alone(tape, root, p)
    }

    /// The same for a root that does not read the geometry, which is then not evaluated.
    pub fn root_alone(&mut self, tape: &Tape, root: usize, p: DVec3) -> f64 {
        let tape = self.batch.program.tape_with(root, tape);
        self.value_of_step(tape, tape.start(root), p)
    }

    /// The geometry's field, never zero on a face that has solid on both sides, or void on both. So
    /// touching boxes have no crack, and a hole as long as its plate no membrane.
    ///
    /// Where the value is within rounding of zero, eight points around `p` decide. The result is
    /// just positive if all are inside, just negative if none is, and otherwise exactly zero.
    pub fn distance(&mut self, tape: &Tape, p: DVec3) -> f64 {
        let value = self.raw(tape, p);
        let noise = 2.0 * self.job(tape, p, &DVec3::ZERO.into()).noise();
        if value.abs() > noise {
            return value;
        }
        // The box is uneven, so that none of its corners lies on the same face as `p`.
        let reach =
            DVec3::new(0.61, 0.73, 0.97) * (1e3 * noise).max(1e-8 * self.batch.program.size);
        let neighbours = Aabb::new(p - reach, p + reach).corners();
        match neighbours.into_iter().filter(|q| self.raw(tape, *q) > 0.0).count() {
            0 => -noise,
            8 => noise,
            _ => 0.0,
        }
    }

    /// Evaluates the geometry at `p`, then lets `work` evaluate whatever else there.
    pub fn at<T>(
        &mut self,
        tape: &Tape,
        p: DVec3,
        work: impl FnOnce(&mut Batch<'p, f64>, &Job<f64>) -> T,
    ) -> T {
        self.batch.geometry[0] = self.distance(tape, p);
        let offset = DVec3::ZERO.into();
        let job = self.job(tape, p, &offset);
        work(&mut self.batch, &job)
    }

    /// As [`Self::at`], for a point that counts as within the object even if it lies a little
    /// outside. The geometry, which may be slow, is evaluated only if something reads it.
    pub fn within<T>(
        &mut self,
        tape: &Tape,
        p: DVec3,
        work: impl FnOnce(&mut Batch<'p, f64>, &Job<f64>) -> T,
    ) -> T {
        let depth = if self.batch.program.is_geometry_read { self.distance(tape, p) } else { 0.0 };
        let offset = DVec3::ZERO.into();
        let job = self.job(tape, p, &offset);
        self.batch.geometry[0] = depth.max(2.0 * job.noise());
        work(&mut self.batch, &job)
    }
}

impl<'p> Probe<'p, Dual<f64>> {
    /// A probe for values and gradients.
    pub fn first_order(program: &'p Program) -> Self {
        Self { batch: Batch::new(program, Dual::variables(DVec3::ZERO.into()).x) }
    }

    /// Evaluates the geometry at `p`, then lets `work` evaluate whatever else there.
    pub fn at<T>(
        &mut self,
        tape: &Tape,
        p: DVec3,
        work: impl FnOnce(&mut Batch<'p, Dual<f64>>, &Job<Dual<f64>>) -> T,
    ) -> T {
        let offset = Dual::variables(DVec3::ZERO.into());
        let job = self.job(tape, p, &offset);
        self.batch.evaluate_geometry(&job, Cells::FIRST);
        work(&mut self.batch, &job)
    }

    /// The geometry's field and its gradient. A gradient that is not finite is replaced by zero.
    pub fn slope(&mut self, tape: &Tape, p: DVec3) -> (f64, DVec3) {
        self.slope_of_step(tape, tape.start(GEOMETRY), p)
    }

    /// The field of any root, and its gradient.
    pub fn slope_of_root(&mut self, tape: &Tape, root: usize, p: DVec3) -> (f64, DVec3) {
        if root != GEOMETRY {
            self.at(tape, p, |_, _| ());
        }
        self.slope_of_root_alone(tape, root, p)
    }

    /// The same for a root that does not read the geometry, which is then not evaluated.
    pub fn slope_of_root_alone(&mut self, tape: &Tape, root: usize, p: DVec3) -> (f64, DVec3) {
        let tape = self.batch.program.tape_with(root, tape);
        self.slope_of_step(tape, tape.start(root), p)
    }

    pub(super) fn slope_of_step(&mut self, tape: &Tape, step: usize, p: DVec3) -> (f64, DVec3) {
        let field = self.step(tape, step, p, Dual::variables(DVec3::ZERO.into()));
        let gradient = DVec3::from(field.slope);
        (field.value, if gradient.is_finite() { gradient } else { DVec3::ZERO })
    }
}

impl<'p> Probe<'p, Taylor> {
    /// A probe for all partial derivatives up to `order`.
    pub fn of_order(program: &'p Program, order: usize) -> Self {
        Self { batch: Batch::new(program, Taylor::variables(order).x.zero()) }
    }

    /// The Taylor polynomial of the geometry's field about `p`. `order` must be the probe's own.
    pub fn series(&mut self, tape: &Tape, p: DVec3, order: usize) -> Taylor {
        self.step(tape, tape.start(GEOMETRY), p, Taylor::variables(order))
    }
}

impl<'p> Probe<'p, Dual<Dual<f64>>> {
    /// A probe for values, gradients and Hessians.
    pub fn second_order(program: &'p Program) -> Self {
        Self { batch: Batch::new(program, Jet::variables(DVec3::ZERO).x) }
    }

    /// The value, gradient and Hessian of a root that does not read the geometry's value. A Hessian
    /// that is not finite is replaced by zero.
    pub fn jet(&mut self, root: usize, p: DVec3) -> Jet {
        let tape = &self.batch.program.tape;
        let jet = Jet::from(self.step(tape, tape.start(root), p, Jet::variables(DVec3::ZERO)));
        if jet.hessian.is_finite() { jet } else { Jet::flat(jet.value, jet.gradient) }
    }
}
