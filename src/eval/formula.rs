//! Runs expressions on a batch, and finds where they have no value.

use glam::DAffine3;

use super::batch::is_remote;
use super::program::Frame;
use super::{Batch, Cells, Job, update};
use crate::math::{Mask, Real, V3, brief, brief_point};
use crate::model::expression::Formula;
use crate::model::shape::Grading;

impl<R: Real> Batch<'_, R> {
    /// A formula in a shape, where NaN is a fault wherever it occurs.
    #[inline(never)]
    pub(super) fn function(
        &mut self,
        job: &Job<R>,
        frame: &Frame,
        formula: &Formula,
        size: Option<f64>,
        cells: Cells,
        out: &mut [R],
    ) {
        for (index, lane) in self.evaluate_formula(job, frame, formula, size, cells, out) {
            self.log.fail(|| formula.broken_at(job.point(index, lane)));
        }
    }

    /// A formula in a fill or an attribute, where NaN is a fault only inside the object.
    /// With `weights`, it is one only where the formula also has some weight.
    pub fn formula(
        &mut self,
        job: &Job<R>,
        formula: &Formula,
        weights: Option<&[R]>,
        cells: Cells,
    ) -> Vec<R> {
        let mut out = self.buffer();
        for (index, lane) in self.evaluate_formula(
            job,
            &Frame::new(DAffine3::IDENTITY),
            formula,
            None,
            cells,
            &mut out,
        ) {
            let counts = weights.is_none_or(|weights| weights[index].lane(lane) > 0.0);
            if counts && self.geometry[index].lane(lane) > job.noise() {
                self.log.fail(|| formula.broken_at(job.point(index, lane)));
            }
        }
        out
    }

    /// Returns the samples at which the formula has no finite value, and leaves zero there.
    fn evaluate_formula(
        &mut self,
        job: &Job<R>,
        frame: &Frame,
        formula: &Formula,
        normalize: Option<f64>,
        cells: Cells,
        out: &mut [R],
    ) -> Vec<(usize, usize)> {
        let inputs: Vec<_> = formula
            .shapes
            .iter()
            .map(|shape| self.root(job, self.program.root(*shape), cells))
            .collect();
        let base = frame.map.transform_point3(job.anchor);
        let expression = &formula.expression;
        let remote = is_remote::<R>(frame, base, job.span) && expression.as_constant().is_none();
        let (mut broken, mut duals) = (Vec::new(), Vec::new());
        let stack = &mut self.stack;
        let buffers = &inputs;
        let failed = &mut broken;
        update!(cells, out, |i, _| {
            let p = frame.apply(base, job.offsets[i]);
            let value = match normalize {
                Some(size) => expression.normalized(p, size, &mut duals),
                None => expression.evaluate(p, |input| buffers[input][i], stack),
            };
            if !remote && !value.is_broken().any() {
                return value;
            }
            value.per_lane(|lane| {
                if !remote && value.lane(lane).is_finite() {
                    return value.lane(lane);
                }
                let p = frame.apply::<f64>(base, job.offsets[i].lane(lane).into());
                let precise = in_double_precision(formula, normalize, p, &|input| {
                    buffers[input][i].lane(lane)
                });
                if precise.abs() <= f64::from(f32::MAX) {
                    return precise;
                }
                failed.push((i, lane));
                0.0
            })
        });
        self.pool.extend(inputs);
        broken
    }

    #[inline(never)]
    pub(super) fn check_grading(
        &mut self,
        job: &Job<R>,
        grading: &Grading,
        cells: Cells,
        values: &[R],
    ) {
        let place = &grading.formula.place;
        let suspect = cells.with_value_in(values, f64::NEG_INFINITY, 0.0)
            | cells.reaching(values, grading.solid_at);
        if !suspect.any() || self.log.has_warned(place.position()) {
            return;
        }
        for (index, lane) in
            suspect.indices::<R>().flat_map(|i| (0..R::LANES).map(move |lane| (i, lane)))
        {
            let value = values[index].lane(lane);
            let effect = match value {
                _ if value <= 0.0 => "nothing is left there",
                _ if value >= grading.solid_at => "no pore is left there",
                _ => continue,
            };
            let name = grading.name;
            let at = brief_point(job.point(index, lane));
            return self.log.warn(
                place.error(format!("`{name}` is {} at {at}, so {effect}", brief(value, 4))),
            );
        }
    }
}

#[inline(never)]
fn in_double_precision(
    formula: &Formula,
    normalize: Option<f64>,
    p: V3<f64>,
    input: &dyn Fn(usize) -> f64,
) -> f64 {
    match normalize {
        Some(size) => formula.expression.normalized(p, size, &mut Vec::new()),
        None => formula.expression.evaluate(p, input, &mut Vec::new()),
    }
}
