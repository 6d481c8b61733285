//! The true distance to the result of set operations (Fayolle, 2009).
//!
//! The nearest point of the result's surface is the foot of the perpendicular on one smooth face
//! of an operand, or lies on a curve where two faces meet, or is a corner of three. Each candidate
//! counts only if the solid really ends there, which also settles tangent and coincident operands.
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
use self::search::{Sample, Search};
use self::seeds::Seeds;
use super::program::Frame;
use super::{Cells, Job, Log, Program};

pub struct Exact {
    /// The min/max form.
    program: Program,
    operands: Operands,
    creases: Creases,
    seeds: Seeds,
}

/// The min/max form as a step of the enclosing program, and the map into its own frame.
#[derive(Clone, Copy)]
pub(super) struct MinMax<'a, R> {
    pub program: &'a Program,
    pub job: &'a Job<'a, R>,
    pub step: usize,
    pub frame: &'a Frame,
}

impl<R: Real> MinMax<'_, R> {
    /// How far rounding can put its values from the truth.
    fn noise(&self) -> f64 {
        self.job.noise() * self.frame.stretch
    }
}

impl Exact {
    pub fn new(program: Program, bounds: Aabb) -> Self {
        let operands = Operands::new(&program);
        let creases = Creases::find(&program, &operands, bounds);
        let seeds = Seeds::scatter(&program, &operands, creases.domain);
        Self { program, operands, creases, seeds }
    }

    /// Whether the distance is sure to be at least as far from zero as the min/max form.
    pub fn is_bounded_by_min_max(&self) -> bool {
        self.operands.are_true
    }

    /// Replaces min/max `values` by the true distance.
    #[inline(never)]
    pub(super) fn correct<R: Real>(
        &self,
        form: MinMax<R>,
        cells: Cells,
        values: &mut [R],
        log: &mut Log,
    ) {
        if const { R::LANES > 1 } {
            return self.correct_lanes(form, cells, values, log);
        }
        let MinMax { job, frame, .. } = form;
        let base = frame.map.transform_point3(job.anchor);
        for index in cells.iter() {
            if !self.is_plainly_true(values[index].lane(0), form.noise()) {
                let p = frame.apply(base, job.offsets[index]);
                values[index] = Jet::lift(p, |p| Search::new(self).jet(p, R::ORDER, log));
            }
        }
    }

    fn is_plainly_true(&self, value: f64, noise: f64) -> bool {
        value * self.operands.true_side > noise
    }

    fn correct_lanes<R: Real>(
        &self,
        form: MinMax<R>,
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
        let mut doubts = None;
        if self.operands.are_true && cells.any() {
            cells = cells.reaching(doubts.insert(confirm::doubts(self, form, cells, values)), -1.0);
        }
        if !cells.any() {
            return;
        }

        let MinMax { job, frame, .. } = form;
        let base = frame.map.transform_point3(job.anchor);
        let mut search = Search::new(self);
        // The samples outside and inside, and the place of each in its cell.
        let mut groups: [(Vec<Sample>, Vec<usize>); 2] = Default::default();
        let mut found = Vec::new();
        for cell in cells.iter() {
            found.clear();
            for index in Cells(1 << cell).indices::<R>() {
                for lane in 0..R::LANES {
                    let mut value = values[index].lane(lane);
                    let doubt = doubts.as_ref().map_or(2.0, |doubts| doubts[index].lane(lane));
                    if !(doubt < -1.0 || self.is_plainly_true(value, noise)) {
                        let point =
                            frame.apply::<f64>(base, job.offsets[index].lane(lane).into()).into();
                        if doubt > 1.0 && value.abs() > noise {
                            let (samples, places) = &mut groups[usize::from(value > 0.0)];
                            samples.push(Sample { point, value });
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
