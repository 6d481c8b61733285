//! The true distance to the result of set operations (Fayolle, 2009).
//!
//! The nearest point of the result's surface is a *foot*, the foot of the perpendicular on one
//! smooth face of an operand. Or else it lies on a *crease*: a curve where two faces meet, or a
//! corner of three. Each candidate counts only if the solid really ends there, which also settles
//! tangent and coincident operands.
//!
//! On a batch, [`confirm`] first keeps the min/max values that are true already. The other samples
//! of a cell share one [`shortlist`] of candidates, which each of them then [`search`]es. Faces
//! with no closed form are also searched from [`seeds`].

mod arcs;
mod confirm;
mod creases;
mod faces;
mod operands;
mod piece;
mod search;
mod seeds;
mod shortlist;
mod sides;

use isograde_core::math::{Aabb, Jet, Real};

use self::creases::Creases;
use self::operands::Operands;
use self::search::{NearestSearch, QueryPoint};
use self::seeds::Seeds;
use super::program::Frame;
use super::{Cells, Job, Log, Program};

/// What is worked out once for a tree of set operations, to find distances to its surface.
pub struct Exact {
    /// The min/max form.
    program: Program,
    operands: Operands,
    creases: Creases,
    seeds: Seeds,
}

/// The min/max form as a step of the enclosing program, and the map into its own frame.
#[derive(Clone, Copy)]
pub(super) struct MinMaxForm<'a, R> {
    pub program: &'a Program,
    pub job: &'a Job<'a, R>,
    pub step: usize,
    pub frame: &'a Frame,
}

impl<R: Real> MinMaxForm<'_, R> {
    /// How far rounding can put its values from the truth.
    fn noise(&self) -> f64 {
        self.job.noise() * self.frame.stretch
    }
}

impl Exact {
    /// `program` is the min/max form, and `bounds` holds its solid and may be endless.
    pub fn new(program: Program, bounds: Aabb) -> Self {
        let operands = Operands::new(&program);
        let creases = Creases::find(&program, &operands, bounds);
        let seeds = Seeds::scatter(&program, &operands, creases.domain);
        Self { program, operands, creases, seeds }
    }

    /// Whether the distance is sure to be at least as far from zero as the min/max form.
    pub fn is_bounded_by_min_max(&self) -> bool {
        self.operands.are_true_distances
    }

    /// Replaces min/max `values` by the true distance.
    #[inline(never)]
    pub(super) fn correct<R: Real>(
        &self,
        form: MinMaxForm<R>,
        cells: Cells,
        values: &mut [R],
        log: &mut Log,
    ) {
        if const { R::LANES > 1 } {
            return self.correct_lanes(form, cells, values, log);
        }
        let MinMaxForm { job, frame, .. } = form;
        let base = frame.map.transform_point3(job.anchor);
        for index in cells.iter() {
            if !self.is_plainly_true(values[index].lane(0), form.noise()) {
                let p = frame.apply(base, job.offsets[index]);
                values[index] = Jet::lift(p, |p| NearestSearch::new(self).jet(p, R::ORDER, log));
            }
        }
    }

    /// Whether a min/max value is clearly on the side of the surface where it is always the
    /// distance.
    fn is_plainly_true(&self, value: f64, noise: f64) -> bool {
        value * self.operands.true_side > noise
    }

    /// Corrects SIMD lanes. Samples whose side is certain are searched together, cell by cell.
    /// Those within rounding of the surface, or that [`confirm`] cannot decide, are solved singly.
    fn correct_lanes<R: Real>(
        &self,
        form: MinMaxForm<R>,
        cells: Cells,
        values: &mut [R],
        log: &mut Log,
    ) {
        let noise = form.noise();
        let mut cells = match self.operands.true_side {
            0.0 => cells,
            side if side < 0.0 => cells.reaching(values, -noise),
            _ => cells.with_value_in(values, f64::NEG_INFINITY, noise),
        };
        let mut scores = None;
        if self.operands.are_true_distances && cells.any() {
            cells = cells.reaching(scores.insert(confirm::scores(self, form, cells, values)), -1.0);
        }
        if !cells.any() {
            return;
        }

        let MinMaxForm { job, frame, .. } = form;
        let base = frame.map.transform_point3(job.anchor);
        let mut search = NearestSearch::new(self);
        // The samples outside and inside, and the place of each in its cell.
        let mut groups: [(Vec<QueryPoint>, Vec<usize>); 2] = Default::default();
        let mut found = Vec::new();
        for cell in cells.iter() {
            found.clear();
            for index in Cells(1 << cell).indices::<R>() {
                for lane in 0..R::LANES {
                    let mut value = values[index].lane(lane);
                    let score = scores.as_ref().map_or(2.0, |scores| scores[index].lane(lane));
                    if !(score < -1.0 || self.is_plainly_true(value, noise)) {
                        let point =
                            frame.apply::<f64>(base, job.offsets[index].lane(lane).into()).into();
                        if score > 1.0 && value.abs() > noise {
                            let (samples, places) = &mut groups[usize::from(value > 0.0)];
                            samples.push(QueryPoint { point, value });
                            places.push(found.len());
                        } else {
                            value = search.jet(point, 0, log).value;
                        }
                    }
                    found.push(value);
                }
            }
            for (samples, places) in &mut groups {
                search.correct(samples, noise, log);
                for (sample, place) in samples.drain(..).zip(places.drain(..)) {
                    found[place] = sample.value;
                }
            }
            for (index, found) in Cells(1 << cell).indices::<R>().zip(found.chunks(R::LANES)) {
                values[index] = values[index].per_lane(|lane| found[lane]);
            }
        }
    }
}
