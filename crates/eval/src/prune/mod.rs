//! Bounds every instruction over sixteen balls at once, and finds the operands that each can drop.
//!
//! The method is interval arithmetic with one ball in each SIMD lane: [`bounds`] has the
//! arithmetic, and [`pass`] walks the tape. Dropping an operand changes no bit of a value, unless
//! the pruner is [`Pruner::for_single_precision`].

mod bounds;
mod pass;

use std::ops::Range;

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Aabb, Interval, Real, with_simd};

use self::bounds::BallLanes;
use self::pass::{FoldOperand, PruningPass};
use super::{CELLS, Cells, GEOMETRY, Program, Tape};

/// An operand of a rounded fold that is this many radii above the least one moves the result by
/// less than 10⁻⁵ of a radius. Whatever it does is done before the running value has fallen a
/// radius below it, and each further radius of that fall shrinks the effect sevenfold.
const HORIZON: f64 = 7.0;

type Sixteen = [f32; CELLS];

/// The regions to prune for, one for each cell.
pub struct Balls {
    /// The point that the centres are measured from, so that single precision is enough for them.
    pub anchor: DVec3,
    /// The centres relative to the anchor: all their x, then all y, then all z.
    pub offsets: [Sixteen; 3],
    /// The radius of each ball. The pruner adds its own allowance for rounding.
    pub radii: Sixteen,
    /// The [`super::Job::span`] of the jobs that will use the result.
    pub span: f64,
}

/// What pruning found.
#[derive(Default)]
pub struct PruneResult {
    /// For each step, the cells that need it.
    pub masks: Vec<u16>,
    /// For each root, the cells that lie wholly outside its solid, and wholly inside.
    sides: Vec<[Cells; 2]>,
    /// The lower and upper bounds of the geometry's field, for the roots that read it.
    geometry: [Sixteen; 2],
}

/// Finds which steps of a tape matter in each of sixteen balls, with the scratch space for that.
pub struct Pruner<'p> {
    program: &'p Program,
    /// The operands of the folds in progress that have survived so far.
    candidates: Vec<FoldOperand>,
    horizon: f64,
}

impl Balls {
    /// The balls around one to sixteen boxes. With fewer than sixteen, the boxes are repeated.
    pub fn around(boxes: &[Aabb], span: f64) -> Self {
        let anchor = boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull).center();
        let each = |value: &dyn Fn(&Aabb) -> f64| {
            std::array::from_fn(|i| value(&boxes[i % boxes.len()]) as f32)
        };
        let offsets = [0, 1, 2].map(|axis| each(&|cell| (cell.center() - anchor)[axis]));
        Self { anchor, offsets, radii: each(&|cell| cell.size().length() / 2.0), span }
    }
}

impl PruneResult {
    /// The cells in which the root's field is sure to be negative. The root must have been pruned.
    pub fn outside(&self, root: usize) -> Cells {
        self.sides[root][0]
    }

    /// The cells in which the root's field is sure to be positive. The root must have been pruned.
    pub fn inside(&self, root: usize) -> Cells {
        self.sides[root][1]
    }

    /// The cells that the root's surface may pass through.
    pub fn crossed(&self, root: usize) -> Cells {
        !(self.outside(root) | self.inside(root))
    }

    /// The cells that are not void, and that the surface of one of `roots` may cross.
    pub fn crossed_within_solid(&self, roots: impl IntoIterator<Item = usize>) -> Cells {
        let any = roots.into_iter().fold(Cells::NONE, |all, root| all | self.crossed(root));
        any & !self.outside(GEOMETRY)
    }
}

impl<'p> Pruner<'p> {
    /// A pruner that drops only what cannot change any bit of a value.
    pub fn new(program: &'p Program) -> Self {
        Self { program, candidates: Vec::new(), horizon: f64::INFINITY }
    }

    /// A pruner that also drops what could change a value by no more than its rounding. The last
    /// bits then depend on the balls, so those must not depend on how the work is divided.
    pub fn for_single_precision(program: &'p Program) -> Self {
        Self { horizon: HORIZON, ..Self::new(program) }
    }

    fn pass<'a>(&'a mut self, tape: &'a Tape, verdict: &'a mut PruneResult) -> PruningPass<'a> {
        verdict.masks.resize(tape.step_count(), 0);
        let Self { program, ref mut candidates, horizon } = *self;
        PruningPass { program, tape, verdict, candidates, horizon }
    }

    /// Prunes some of the tape's roots. The geometry must come first, in this call or an earlier
    /// one.
    pub fn prune(
        &mut self,
        tape: &Tape,
        roots: Range<usize>,
        balls: &Balls,
        verdict: &mut PruneResult,
    ) {
        verdict.sides.resize(tape.root_count(), [Cells::NONE; 2]);
        let mut pass = self.pass(tape, verdict);
        with_simd!(simd => simd.vectorize(
            #[inline(always)]
            || pass.roots(simd, roots, balls)
        ));
    }

    /// The values that one step of the whole program can take within a ball.
    pub(super) fn range(
        &mut self,
        step: usize,
        center: DVec3,
        radius: f64,
        verdict: &mut PruneResult,
    ) -> Interval {
        let balls = Balls {
            anchor: center,
            offsets: [[0.0; CELLS]; 3],
            radii: [radius as f32; CELLS],
            span: self.program.size,
        };
        let program = self.program;
        let mut pass = self.pass(&program.tape, verdict);
        with_simd!(simd => simd.vectorize(#[inline(always)] || {
        let bounds = pass.bound(step, &BallLanes { is_one_ball: true, ..BallLanes::new(simd, &balls) });
        Interval::new(bounds.low.lane(0), bounds.high.lane(0))
        }))
    }
}
