//! Pruned evaluation at scattered points, such as a mesh's nodes or a scan.
//!
//! The points are split at medians, as in a k-d tree, into sixteen groups at a time. Each group
//! gets a tape that is pruned for its box.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::Aabb;
use isograde_core::model::Model;
use isograde_core::model::shape::ShapeId;
use isograde_core::parallel;

use super::{Balls, CELLS, Probe, Program, PruneResult, Pruner, Tape};

/// Below this many points, pruning further costs more than it saves.
pub const SMALLEST_GROUP: usize = 256;

/// Calls `work` in parallel on groups of nearby items, each with a tape that holds within `margin`
/// of their positions. `work` answers for each item of its group; the answers come back in order.
pub fn map<I: Sync, T: Send>(
    program: &Program,
    items: &[I],
    position: impl Fn(&I) -> DVec3 + Sync,
    margin: f64,
    work: impl Fn(&Tape, &[&I]) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    let mut points: Vec<(DVec3, usize)> = items.iter().map(&position).zip(0..).collect();
    let on_group = |tape: &Tape, group: &[(DVec3, usize)]| {
        let members: Vec<&I> = group.iter().map(|(_, index)| &items[*index]).collect();
        work(tape, &members)
    };
    let answers = descend(program, &program.tape, &mut points, margin, &on_group)?;
    let mut ordered: Vec<Option<T>> = items.iter().map(|_| None).collect();
    for (answer, (_, index)) in answers.into_iter().flatten().zip(points) {
        ordered[index] = Some(answer);
    }
    Ok(ordered.into_iter().flatten().collect())
}

/// As [`map`], for the items numbered below `count`, which `work` evaluates by [`Probe::within`]. If
/// that leaves little to prune, they are not sorted.
pub fn map_within<T: Send>(
    program: &Program,
    count: usize,
    position: impl Fn(usize) -> DVec3 + Sync,
    work: impl Fn(&Tape, &[&(DVec3, usize)]) -> Result<Vec<T>> + Sync,
) -> Result<Vec<T>> {
    /// So many steps are evaluated sooner than they are pruned.
    const FEW_STEPS: usize = 16;
    let tape = &program.tape;
    let steps = if tape.root_count() > 1 { tape.step_count() - tape.start(1) } else { 0 };
    if program.is_geometry_read || steps > FEW_STEPS {
        let items = parallel::map(count, |at| (position(at), at));
        return map(program, &items, |own| own.0, 0.0, work);
    }
    let groups = parallel::try_tasks(parallel::ranges(count, 4 * SMALLEST_GROUP), |range| {
        let items: Vec<_> = range.map(|at| (position(at), at)).collect();
        work(tape, &Vec::from_iter(&items))
    });
    let mut all = Vec::with_capacity(count);
    groups?.into_iter().for_each(|mut group| all.append(&mut group));
    Ok(all)
}

/// The field of one of a model's shapes at each point.
pub fn field(model: &Model, shape: ShapeId, points: &[DVec3]) -> Result<Vec<f64>> {
    let program = Program::of_solid(model, &[shape])?;
    let on_group = |tape: &Tape, group: &[&DVec3]| {
        let (mut probe, root) = (Probe::new(&program), program.root(shape));
        let values = group.iter().map(|p| probe.root(tape, root, **p)).collect();
        probe.batch.log.check().map(|()| values)
    };
    map(&program, points, |p| *p, 0.0, on_group)
}

/// A tape for each of up to sixteen boxes, with the first `roots` roots. They are as exact as
/// [`Pruner::for_single_precision`].
pub fn tapes_around(program: &Program, tape: &Tape, boxes: &[Aabb], roots: usize) -> [Tape; CELLS] {
    let span = boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull).size().length();
    let balls = Balls::around(boxes, span.max(program.size));
    let (mut verdict, mut tapes) = (PruneResult::default(), Default::default());
    Pruner::for_single_precision(program).prune(tape, 0..roots, &balls, &mut verdict);
    let counts = std::array::from_fn(|cell| if cell < boxes.len() { roots } else { 0 });
    tape.narrow_all(&verdict.masks, counts, &mut tapes);
    tapes
}

/// A tape for each ball.
fn tapes_within(program: &Program, tape: &Tape, balls: &Balls) -> [Tape; CELLS] {
    let mut verdict = PruneResult::default();
    let mut tapes = Default::default();
    Pruner::new(program).prune(tape, 0..tape.root_count(), balls, &mut verdict);
    tape.narrow_all(&verdict.masks, [tape.root_count(); CELLS], &mut tapes);
    tapes
}

type Work<'a, T> = dyn Fn(&Tape, &[(DVec3, usize)]) -> Result<Vec<T>> + Sync + 'a;

fn descend<T: Send>(
    program: &Program,
    tape: &Tape,
    points: &mut [(DVec3, usize)],
    margin: f64,
    work: &Work<T>,
) -> Result<Vec<Vec<T>>> {
    isograde_core::run::checkpoint()?;
    if points.len() < SMALLEST_GROUP {
        return Ok(vec![work(tape, points)?]);
    }
    let mut groups = vec![points];
    while groups.len() < CELLS {
        groups = groups.into_iter().flat_map(halves).collect();
    }
    let boxes: Vec<Aabb> =
        groups.iter().map(|group| bounds(group).grown(DVec3::splat(margin))).collect();
    let span =
        boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull).size().length().max(program.size);
    let tapes = tapes_within(program, tape, &Balls::around(&boxes, span));
    let answers = parallel::try_tasks(groups.into_iter().zip(&tapes), |(group, tape)| {
        descend(program, tape, group, margin, work)
    });
    Ok(answers?.into_iter().flatten().collect())
}

fn bounds(points: &[(DVec3, usize)]) -> Aabb {
    Aabb::around(points.iter().map(|(p, _)| *p))
}

fn halves(points: &mut [(DVec3, usize)]) -> [&mut [(DVec3, usize)]; 2] {
    split(points, points.len() / 2, &|(point, _)| *point)
}

/// Cuts across the longest side, with `count` items on the lower side.
fn split<'a, T>(
    items: &'a mut [T],
    count: usize,
    position: &impl Fn(&T) -> DVec3,
) -> [&'a mut [T]; 2] {
    let axis = Aabb::around(items.iter().map(position)).size().max_position();
    items.select_nth_unstable_by(count, |a, b| position(a)[axis].total_cmp(&position(b)[axis]));
    items.split_at_mut(count).into()
}

/// Reorders items so that each run of `group`, and of any power of two such runs, lies close
/// together.
pub fn gather<T>(items: &mut [T], group: usize, position: &impl Fn(&T) -> DVec3) {
    if items.len() > group {
        let lower = items.len().div_ceil(group).next_power_of_two() / 2 * group;
        split(items, lower, position).into_iter().for_each(|part| gather(part, group, position));
    }
}
