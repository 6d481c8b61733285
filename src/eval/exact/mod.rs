//! The true distance to the result of set operations (Fayolle, 2009).
//!
//! The nearest point of the result's surface is the foot of the perpendicular on one smooth face
//! of an operand, or lies on a curve where two faces meet, or is a corner of three. Each candidate
//! counts only if the solid really ends there, which also settles tangent and coincident operands.

mod creases;
mod faces;
mod search;

use glam::DVec3;

use self::creases::Creases;
use self::faces::Operands;
use self::search::Search;
use super::program::Frame;
use super::{Balls, CELLS, Cells, Job, Log, Program, Tape, scattered};
use crate::math::{Aabb, Jet, Real};

pub struct Exact {
    /// The min/max form.
    program: Program,
    operands: Operands,
    creases: Creases,
}

impl Exact {
    pub fn new(program: Program, bounds: Aabb) -> Self {
        let operands = Operands::new(&program);
        let creases = Creases::find(&program, &operands, bounds);
        let mut exact = Self { program, operands, creases };
        let mut search = Search::new(&exact);
        let items = exact.creases.tree.items.iter().map(|(crease, _)| {
            let (point, normals) = crease.traced();
            [false, true].map(|inside| search.is_on_surface(point, normals, inside))
        });
        let verdicts: Vec<[bool; 2]> = items.collect();
        for ((_, is_on_surface), verdict) in exact.creases.tree.items.iter_mut().zip(verdicts) {
            *is_on_surface = verdict;
        }
        exact
    }

    /// Replaces min/max `values` by the true distance.
    #[inline(never)]
    pub(super) fn correct<R: Real>(
        &self,
        job: &Job<R>,
        frame: &Frame,
        cells: Cells,
        values: &mut [R],
        log: &mut Log,
    ) {
        let base = frame.map.transform_point3(job.anchor);
        let point = |index: usize, lane: usize| -> DVec3 {
            frame.apply::<f64>(base, job.offsets[index].lane(lane).into()).into()
        };
        let tapes = (R::LANES > 1).then(|| self.tapes_around::<R>(cells, &point));
        let mut search = Search::new(self);
        for index in cells.indices::<R>() {
            let bound = values[index];
            let tape = tapes.as_ref().map(|tapes| &tapes[index / Cells::width::<R>()]);
            let is_true = |lane| bound.lane(lane) * self.operands.true_side > job.noise();
            if R::ORDER > 0 && !is_true(0) {
                let p = frame.apply(base, job.offsets[index]);
                values[index] = Jet::lift(p, |p| search.jet(None, p, R::ORDER, log));
            } else if R::ORDER == 0 {
                values[index] = bound.per_lane(|lane| match is_true(lane) {
                    true => bound.lane(lane),
                    false => search.jet(tape, point(index, lane), 0, log).value,
                });
            }
        }
    }

    /// The min/max form, pruned for each cell's points.
    fn tapes_around<R: Real>(
        &self,
        cells: Cells,
        point: &dyn Fn(usize, usize) -> DVec3,
    ) -> [Tape; CELLS] {
        let boxes: [Aabb; CELLS] = std::array::from_fn(|cell| {
            let cell = if cells.has(cell) { cell } else { cells.iter().next().unwrap_or(0) };
            let indices = Cells(1 << cell).indices::<R>();
            Aabb::around(
                indices.flat_map(|index| (0..R::LANES).map(move |lane| point(index, lane))),
            )
        });
        let balls = Balls::around(&boxes, self.program.size);
        scattered::tapes_within(&self.program, &self.program.tape, &balls, CELLS)
    }
}
