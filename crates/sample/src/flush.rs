//! Notices where the contour of a sampled distance leaves the surface, because operands are flush.
//!
//! Where two operands share a face, a smooth operator's field is steeper on one side of it than on
//! the other. Its zero is in place, but a straight line between two samples crosses zero elsewhere.
//! Points are carried onto the surface by Newton's method, and the slopes on its two sides
//! compared. An edge has such a kink too, so only one that goes on in all directions counts.

use glam::DVec3;
use isograde_core::error::{ErrorKind, Result, Warning, WarningKind};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::model::Model;
use isograde_core::model::density::even_point;
use isograde_core::model::operator::Family;
use isograde_core::model::shape::Shape;
use isograde_core::{parallel, run};
use isograde_eval::{CELLS, Probe, Program, Tape, scattered};
use isograde_scene::Scene;

use super::{Grid, solid_bounds};

/// How many starting points are spread over the object's box.
const POINTS: usize = 1024;
/// So many of the points must lead to flush faces. Fewer mean specks, such as the ends of a
/// lattice's struts.
const LEAST_HITS: usize = POINTS / 128;
/// Scattered points prune poorly, so in a larger scene the search would rival the sampling.
const MOST_SHAPES: u64 = 2000;
/// Next to a flat face one step is exact, and the others serve curved ones.
const NEWTON_STEPS: usize = 3;
/// In voxels, how far from the surface the slopes are taken.
const DEPTH: f64 = 1e-3;
/// Slopes that differ by this factor can move a contour by a tenth of a voxel.
const KINK: f64 = 1.5;
/// In voxels, the shift that is worth a warning.
const TOLERATED: f64 = 0.1;
/// In voxels, how far a kink must go on to be a face's.
const REACH: f64 = 0.5;

struct KinkSearch<'a> {
    program: Program,
    grid: &'a Grid,
    voxel: f64,
}

/// A point of the surface where the field's slope jumps.
#[derive(Clone, Copy)]
struct Kink {
    point: DVec3,
    normal: DVec3,
}

/// Warns if flush operands move a contour of the samples by more than [`TOLERATED`]. Large scenes
/// are not searched.
pub(crate) fn displaced_contour(scene: &Scene, grid: &Grid) -> Result<Option<Warning>> {
    if !has_smooth_joins(&scene.model) {
        return Ok(None);
    }
    let worst = match scene.model.with_room(|| KinkSearch::new(scene, grid)?.far_shift(scene)) {
        // An endless object has no box to search.
        Err(error) if error.kind() == ErrorKind::Input => None,
        other => other?,
    };
    Ok(worst.map(|(point, shift)| {
        let step = 10f64.powf((DEPTH * grid.extent().max_element()).log10().ceil());
        let point = (point / step).round() * step + 0.0;
        let (at, shift, units) = (brief_point(point), brief(shift, 2), scene.units());
        let message = format!(
            "operands are flush near {at}, so a contour of `distance` lies {shift} {units} off \
             the surface there"
        );
        Warning::new(WarningKind::Inaccurate, message)
            .help("`operators: {family: minmax}` on that operation keeps it in place")
    }))
}

/// Whether the scene may have a set operation of a smooth family, and is small enough to search.
fn has_smooth_joins(model: &Model) -> bool {
    let is_smooth = |family| matches!(family, Family::Sardf(_) | Family::RFunction(_));
    let shapes = || model.shapes.ids().map(|id| &model.shapes[id]);
    let joins = |shape: &Shape| match shape {
        Shape::Set { blend: None, operands, .. } => operands.len() > 1,
        other => matches!(other, Shape::Repeated(..)),
    };
    let turns_smooth =
        |shape: &Shape| matches!(shape, Shape::WithFamily(_, own) if is_smooth(*own));
    model.shapes.written_out(model.geometry) <= MOST_SHAPES
        && shapes().any(joins)
        && (is_smooth(model.family) || shapes().any(turns_smooth))
}

impl<'a> KinkSearch<'a> {
    fn new(scene: &Scene, grid: &'a Grid) -> Result<Self> {
        let voxel = grid.extent().max_element();
        Ok(Self { program: Program::new(&scene.model, &[])?, grid, voxel })
    }

    /// Where the contour is far off, and by how much, if that is worth a warning.
    fn far_shift(&self, scene: &Scene) -> Result<Option<(DVec3, f64)>> {
        let bounds = solid_bounds(scene)?;
        let starts = (0..POINTS).map(|index| bounds.min + even_point(index) * bounds.size());
        let mut hits = Vec::new();
        for kink in self.kinks(starts.collect())?.into_iter().flatten() {
            let (shift, is_within) = (self.shift(kink)?, self.grid.bounds().contains(kink.point));
            if shift > TOLERATED * self.voxel && is_within && self.is_face(kink)? {
                hits.push((kink.point, shift));
            }
            if hits.len() == LEAST_HITS {
                return Ok(hits.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)));
            }
        }
        Ok(None)
    }

    /// The value and the gradient at each point. Away from the samples an expression need not have
    /// a value, so faults are not reported.
    fn slopes(&self, points: &[DVec3]) -> Result<Vec<(f64, DVec3)>> {
        run::checkpoint()?;
        let mut gathered: Vec<(DVec3, usize)> = points.iter().copied().zip(0..).collect();
        scattered::gather(&mut gathered, CELLS, &|(p, _)| *p);
        let found = parallel::tasks(gathered.chunks(CELLS * CELLS), |groups| {
            let (mut probe, mut found) = (Probe::first_order(&self.program), Vec::new());
            let tapes = self.narrowed(&self.program.tape, groups, CELLS);
            for (group, tape) in groups.chunks(CELLS).zip(&tapes) {
                let own = group.iter().zip(self.narrowed(tape, group, 1));
                found.extend(own.map(|((p, index), tape)| (*index, probe.slope(&tape, *p))));
            }
            found
        });
        let mut slopes = vec![(0.0, DVec3::ZERO); points.len()];
        found.into_iter().flatten().for_each(|(index, slope)| slopes[index] = slope);
        Ok(slopes)
    }

    /// A tape for each run of `count` points.
    fn narrowed(&self, tape: &Tape, points: &[(DVec3, usize)], count: usize) -> [Tape; CELLS] {
        let around = |run: &[(DVec3, usize)]| Aabb::around(run.iter().map(|(p, _)| *p));
        let boxes: Vec<Aabb> = points.chunks(count).map(around).collect();
        scattered::tapes_around(&self.program, tape, &boxes, 1)
    }

    /// For each start, the kink that it leads to, if any. Newton's method carries it to just inside
    /// the surface. A step across by the inner slope should then give the opposite value, and a
    /// value far from that shows that the outer slope differs.
    fn kinks(&self, mut points: Vec<DVec3>) -> Result<Vec<Option<Kink>>> {
        let (level, longest) = (DEPTH * self.voxel, self.grid.bounds().size().length());
        let toward = |level: f64, (value, slope): (f64, DVec3)| {
            let step = slope * (level - value) / slope.length_squared();
            if step.length() < longest { step } else { DVec3::ZERO }
        };
        for _ in 0..NEWTON_STEPS {
            let slopes = self.slopes(&points)?;
            points.iter_mut().zip(slopes).for_each(|(point, own)| *point += toward(level, own));
        }
        let inner = self.slopes(&points)?;
        let mirrored = points.iter().zip(&inner).map(|(point, own)| point + toward(-level, *own));
        let outer = self.slopes(&mirrored.collect::<Vec<_>>())?;
        let kink = |at: usize| {
            let ((inside, slope), (outside, _)) = (inner[at], outer[at]);
            let (has_arrived, ratio) = ((inside / level - 1.0).abs() < 0.5, -outside / level);
            let is_kinked = ratio > 0.0 && ratio.max(ratio.recip()) > KINK;
            let point = points[at] + toward(0.0, inner[at]);
            let normal = slope.try_normalize()?;
            (has_arrived && is_kinked).then_some(Kink { point, normal })
        };
        Ok((0..points.len()).map(kink).collect())
    }

    /// Whether the kink is also found on four sides of it in the tangent plane, unlike an edge's.
    fn is_face(&self, kink: Kink) -> Result<bool> {
        let (u, v) = kink.normal.any_orthonormal_pair();
        let reach = REACH * self.voxel;
        let around = [u, v, -u, -v].map(|way| kink.point + way * reach);
        let found =
            self.kinks(around.map(|start| start + kink.normal * DEPTH * self.voxel).into())?;
        let goes_on = |(found, start): (&Option<Kink>, DVec3)| {
            found.is_some_and(|own| own.point.distance(start) < reach / 4.0)
        };
        Ok(found.iter().zip(around).all(goes_on))
    }

    /// How far off the surface the line between the two layers of samples around it crosses zero.
    fn shift(&self, Kink { point, normal }: Kink) -> Result<f64> {
        let axis = normal.abs().max_position();
        let step = self.grid.spacing[axis];
        let share = ((point[axis] - self.grid.origin[axis]) / step - 0.5).rem_euclid(1.0);
        let ends = [-share, 1.0 - share].map(|own| point + DVec3::AXES[axis] * own * step);
        let values = self.slopes(&ends)?;
        let (before, after) = (values[0].0, values[1].0);
        let crossing = if before * after < 0.0 { before / (before - after) } else { share };
        Ok(((crossing - share) * step * normal[axis]).abs())
    }
}
