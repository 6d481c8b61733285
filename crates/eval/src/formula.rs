//! Runs expressions on a batch, and finds where they have no value.

use glam::DVec3;
use isograde_core::math::{Jet, Mask, Real, V3, brief, brief_point};
use isograde_core::model::expression::Formula;
use isograde_core::model::material::VaryingProperty;
use isograde_core::model::shape::Grading;

use super::batch::is_remote;
use super::program::Frame;
use super::{Batch, Cells, GEOMETRY, Job, Probe, Program, update};

/// A formula in its own frame.
#[derive(Clone, Copy)]
pub(super) struct PlacedFormula<'a> {
    pub frame: &'a Frame,
    pub formula: &'a Formula,
    /// With a size, it is normalized in units of that.
    pub size: Option<f64>,
}

/// A sample at which a formula has no finite value.
struct NonFiniteSample {
    index: usize,
    lane: usize,
    /// The index of an input that is NaN there, if any is.
    missing: Option<usize>,
}

impl<R: Real> Batch<'_, R> {
    /// A formula in a shape, where NaN is a fault wherever it occurs.
    #[inline(never)]
    pub(super) fn function(
        &mut self,
        job: &Job<R>,
        step: usize,
        placed: PlacedFormula,
        cells: Cells,
        out: &mut [R],
    ) {
        let mut inputs = Vec::new();
        for operand in job.tape.operands(step) {
            let mut input = self.buffer();
            self.step(job, operand, cells, &mut input);
            inputs.push(input);
        }
        for NonFiniteSample { index, lane, missing } in
            self.evaluate(job, placed, inputs, cells, out)
        {
            self.log.fail(|| placed.formula.broken_at(job.point(index, lane), missing));
        }
    }

    /// The values of a formula in a fill or an attribute, in a buffer from [`Batch::buffer`]. Where
    /// it has no finite value the result is zero. That is logged as a fault only inside the object,
    /// and only where `weights`, if given, is above zero.
    pub fn formula(
        &mut self,
        job: &Job<R>,
        formula: &Formula,
        weights: Option<&[R]>,
        cells: Cells,
    ) -> Vec<R> {
        let roots = formula.shapes.iter().map(|shape| self.program.root(*shape));
        let inputs = roots.map(|root| self.root(job, root, cells)).collect();
        let placed = PlacedFormula { frame: &Frame::IDENTITY, formula, size: None };
        let mut out = self.buffer();
        for NonFiniteSample { index, lane, missing } in
            self.evaluate(job, placed, inputs, cells, &mut out)
        {
            let counts = weights.is_none_or(|weights| weights[index].lane(lane) > 0.0);
            if counts && self.geometry[index].lane(lane) > job.noise() {
                self.log.fail(|| formula.broken_at(job.point(index, lane), missing));
            }
        }
        out
    }

    /// A property that varies within a material, whose fraction is given. A value that the
    /// property cannot have is a fault inside the object, and is clamped outside it.
    pub fn variable(
        &mut self,
        job: &Job<R>,
        variable: &VaryingProperty,
        fraction: &[R],
        cells: Cells,
    ) -> Vec<R> {
        let mut values = self.formula(job, &variable.formula, Some(fraction), cells);
        let [low, high] = variable.allowed.ends();
        let suspect =
            cells.with_value_in(&values, f64::NEG_INFINITY, low) | cells.reaching(&values, high);
        for (index, lane) in samples::<R>(suspect) {
            let value = values[index].lane(lane);
            let counts =
                fraction[index].lane(lane) > 0.0 && self.geometry[index].lane(lane) > job.noise();
            if counts && !variable.allowed.holds(value) {
                self.log.fail(|| variable.refusal(value, job.point(index, lane)));
            }
        }
        update!(suspect, &mut values, |_, value| value.clamped(low, high));
        values
    }

    /// Writes the formula's values. A lane that is not finite, or too far away for single
    /// precision, is evaluated again in double. Those that still have no value are set to zero and
    /// returned.
    fn evaluate(
        &mut self,
        job: &Job<R>,
        PlacedFormula { frame, formula, size: normalize }: PlacedFormula,
        inputs: Vec<Vec<R>>,
        cells: Cells,
        out: &mut [R],
    ) -> Vec<NonFiniteSample> {
        let base = frame.map.transform_point3(job.anchor);
        let expression = &formula.expression;
        let remote = is_remote::<R>(frame, base, job.span) && expression.as_constant().is_none();
        let mut broken = Vec::new();
        let (registers, duals) = &mut self.registers;
        let buffers = &inputs;
        let failed = &mut broken;
        update!(cells, out, |i, _| {
            let p = frame.apply(base, job.offsets[i]);
            let value = match normalize {
                Some(size) => expression.normalized(p, size, duals),
                None => expression.evaluate(p, |input| buffers[input][i], registers),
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
                let missing = buffers.iter().position(|input| input[i].lane(lane).is_nan());
                failed.push(NonFiniteSample { index: i, lane, missing });
                0.0
            })
        });
        self.pool.extend(inputs);
        broken
    }

    /// Warns, once for each grading, of a value that leaves no solid or no pore.
    #[inline(never)]
    pub(super) fn check_grading(
        &mut self,
        job: &Job<R>,
        grading: &Grading,
        cells: Cells,
        values: &[R],
    ) {
        let place = &grading.formula.place;
        let suspect = cells.with_value_in(values, f64::NEG_INFINITY, grading.gone_at)
            | cells.reaching(values, grading.solid_at);
        if !suspect.any() || self.log.has_warned(place.position()) {
            return;
        }
        for (index, lane) in samples::<R>(suspect) {
            let value = values[index].lane(lane);
            let (limit, effect) = match value {
                _ if value <= grading.gone_at => ("0 or less", "nothing is left there"),
                _ if value >= grading.solid_at => ("1 or more", "no pore is left there"),
                _ => continue,
            };
            let value = if grading.is_derived { limit.to_owned() } else { brief(value, 4) };
            let (name, at) = (grading.name, brief_point(job.point(index, lane)));
            return self.log.warn(
                place
                    .error(format!("`{name}` is {value} at {at}, so {effect}"))
                    .help("if that is not meant, keep it in range with `clamp`"),
            );
        }
    }
}

/// Each sample's index and lane.
fn samples<R: Real>(cells: Cells) -> impl Iterator<Item = (usize, usize)> {
    cells.indices::<R>().flat_map(|index| (0..R::LANES).map(move |lane| (index, lane)))
}

/// First-order normalization of a function that reads other fields, one point at a time.
#[inline(never)]
pub(super) fn normalize<R: Real>(
    job: &Job<R>,
    frame: &Frame,
    function: &Program,
    cells: Cells,
    out: &mut [R],
) {
    let base = frame.map.transform_point3(job.anchor);
    let mut solve = normalizer(function, R::ORDER);
    update!(cells, out, |i, _| Jet::lift(frame.apply(base, job.offsets[i]), &mut solve));
}

/// The function f / √((f / size)² + |∇f|²), which has unit slope where f is zero, with its
/// derivatives up to `order`. The Hessian is by finite differences.
fn normalizer(function: &Program, order: usize) -> Box<dyn FnMut(DVec3) -> Jet + '_> {
    let size = function.size;
    let scale = move |value: f64, slope: DVec3| (value / size).hypot(slope.length()).max(f64::TINY);
    if order == 0 {
        let mut probe = Probe::first_order(function);
        return Box::new(move |p| {
            let (value, slope) = probe.slope(&function.tape, p);
            Jet::flat(value / scale(value, slope), DVec3::ZERO)
        });
    }
    let mut probe = Probe::second_order(function);
    let mut first_order = move |p: DVec3| {
        let Jet { value, gradient, hessian } = probe.jet(GEOMETRY, p);
        let scale = scale(value, gradient);
        let growth = (gradient * (value / (size * size)) + hessian * gradient) / scale;
        Jet::flat(value / scale, (gradient - growth * (value / scale)) / scale)
    };
    Box::new(move |p| {
        let mut jet = first_order(p);
        if order > 1 {
            jet.hessian = Jet::differenced(p, 1e-5 * size, |p| first_order(p).gradient);
        }
        jet
    })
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
