//! Finds, in SIMD lanes, the samples whose min/max value is the true distance already.
//!
//! No point of the surface is nearer than min/max says. So if the other side begins right behind
//! the foot that its gradient points to, nothing is left to search for. That settles most samples.

use glam::DVec3;
use isograde_core::math::{Aabb, Real, V3};

use super::{Exact, MinMaxForm};
use crate::{Balls, Batch, CELLS, Cells, Job, PruneResult, Pruner, Slopes, update};

/// How far behind the foot to look, in units of the rounding noise. A layer thinner than this is
/// not seen.
const STEP: f64 = 4.0;
/// What counts as clear of the surface there, in the same units. Behind a sharp edge the field is
/// less than the step.
const CLEAR: f64 = 0.25;

/// The rounding error of a value, which grows with it where the surface is far beyond the job.
#[inline(always)]
pub fn noise_of<R: Real>(value: R, noise: f64) -> R {
    (value.abs() * (8.0 * R::EPSILON)).at_least(noise)
}

/// Tests each min/max value by evaluating the field just behind its foot. The score is below −1
/// where the value is the true distance, above 1 where it is not, and between them where single
/// precision cannot tell.
#[inline(never)]
pub fn scores<R: Real>(exact: &Exact, form: MinMaxForm<R>, cells: Cells, values: &[R]) -> Vec<R> {
    let (like, noise) = (values[0], form.noise());
    let MinMaxForm { program, job, step, frame } = form;
    let field = Slopes::new(program, like.zero()).of_step(job, step, cells);
    let to_own_axes = frame.map.matrix3.inverse().transpose();
    let mut behind = job.offsets.to_vec();
    let mut boxes = [Aabb::EMPTY; CELLS];
    let anchor = frame.map.transform_point3(job.anchor);
    like.vectorize(
        #[inline(always)]
        || {
            for cell in cells.iter() {
                let width = Cells::width::<R>();
                let points = &mut behind[cell * width..][..width];
                for (index, point) in (cell * width..).zip(points.iter_mut()) {
                    let (value, slope) =
                        (values[index], field[index].slope.transform(&to_own_axes));
                    let step = noise_of(value, noise) * STEP;
                    let way = (value + R::select(value.above(0.0), step, -step)) / slope.length();
                    let from = frame.apply(DVec3::ZERO, *point);
                    // With no gradient, the point tested is the sample itself, so the test fails.
                    *point = V3::select(way.is_broken(), from, from - slope * way);
                }
                let own = bounds(points);
                boxes[cell] = Aabb::new(own.min + anchor, own.max + anchor);
            }
        },
    );
    let some = boxes[cells.iter().next().unwrap_or(0)];
    let boxes = boxes.map(|own| if own.is_empty() { some } else { own });

    let (tape, span) = (&exact.program.tape, job.span * frame.stretch);
    let mut verdict = PruneResult::default();
    Pruner::new(&exact.program).prune(tape, 0..1, &Balls::around(&boxes, span), &mut verdict);
    let mut batch = Batch::new(&exact.program, like.zero());
    batch.evaluate_geometry(
        &Job { tape, masks: &verdict.masks, anchor, offsets: &behind, span },
        cells,
    );
    let mut scores = batch.geometry;
    update!(cells, &mut scores, |i, there| {
        let (value, noise) = (values[i], noise_of(values[i], noise));
        let score = R::select(value.above(0.0), there, -there) / (noise * CLEAR);
        R::select(noise.lt(value.abs()), score, score.zero())
    });
    scores
}

#[inline(always)]
fn bounds<R: Real>(points: &[V3<R>]) -> Aabb {
    let (mut low, mut high) = (points[0], points[0]);
    for point in &points[1..] {
        low = V3::new(low.x.min(point.x), low.y.min(point.y), low.z.min(point.z));
        high = V3::new(high.x.max(point.x), high.y.max(point.y), high.z.max(point.z));
    }
    let mut bounds = Aabb::EMPTY;
    for lane in 0..R::LANES {
        bounds = bounds.hull(Aabb::new(low.lane(lane), high.lane(lane)));
    }
    bounds
}
