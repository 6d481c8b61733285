//! Bounds every instruction over sixteen balls at once, and finds the operands that each can drop.
//!
//! Dropping changes no bit of a value, unless the pruner is [`Pruner::for_single_precision`].

use std::ops::Range;

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Aabb, Interval, Lanes, Real, V3, with_simd};
use isograde_core::model::operator::{self, Rule};
use isograde_core::model::primitive::{Field, FieldUser, Primitive};
use isograde_core::model::sardf;

use super::batch::{is_remote, primitive_base, remote_primitive};
use super::formula::Placed;
use super::program::{Frame, Node, Op};
use super::{CELLS, Cells, GEOMETRY, Program, Tape};

/// Covers single-precision rounding, relative to the lengths involved.
const SLACK: f64 = 1e-5;

/// An operand of a rounded fold that is this many radii above the least one moves the result by
/// less than 10⁻⁵ of a radius. Whatever it does is done before the running value has fallen a radius
/// below it, and each further radius of that fall shrinks the effect sevenfold.
const HORIZON: f64 = 7.0;

type Sixteen = [f32; CELLS];

/// The regions to prune for, one for each cell.
pub struct Balls {
    pub anchor: DVec3,
    pub offsets: [Sixteen; 3],
    pub radii: Sixteen,
    /// The [`super::Job::span`] of the jobs that will use the result.
    pub span: f64,
}

/// What pruning found.
#[derive(Default)]
pub struct Verdict {
    /// For each step, the cells that need it.
    pub masks: Vec<u16>,
    /// For each root, the cells that lie wholly outside its solid, and wholly inside.
    sides: Vec<[Cells; 2]>,
    geometry: [Sixteen; 2],
}

pub struct Pruner<'p> {
    program: &'p Program,
    /// The operands of the folds in progress that have survived so far.
    candidates: Vec<Candidate>,
    horizon: f64,
}

struct Candidate {
    step: usize,
    low: Sixteen,
    high: Sixteen,
    /// A lower bound on the fold up to and including this operand.
    running_low: Sixteen,
}

#[derive(Clone, Copy)]
struct Bounds<R> {
    low: R,
    high: R,
}

#[derive(Clone, Copy)]
struct Region<R> {
    anchor: DVec3,
    centers: V3<R>,
    radii: R,
    span: f64,
    /// All the balls are the same, so what is bounded lane by lane is bounded once.
    is_one_ball: bool,
}

struct Pass<'a> {
    program: &'a Program,
    tape: &'a Tape,
    verdict: &'a mut Verdict,
    candidates: &'a mut Vec<Candidate>,
    horizon: f64,
}

impl Balls {
    /// The balls around up to sixteen boxes.
    pub fn around(boxes: &[Aabb], span: f64) -> Self {
        let anchor = boxes.iter().copied().fold(Aabb::EMPTY, Aabb::hull).center();
        let each = |value: &dyn Fn(&Aabb) -> f64| {
            std::array::from_fn(|i| value(&boxes[i % boxes.len()]) as f32)
        };
        let offsets = [0, 1, 2].map(|axis| each(&|cell| (cell.center() - anchor)[axis]));
        Self { anchor, offsets, radii: each(&|cell| cell.size().length() / 2.0), span }
    }
}

impl Verdict {
    pub fn outside(&self, root: usize) -> Cells {
        self.sides[root][0]
    }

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
    pub fn new(program: &'p Program) -> Self {
        Self { program, candidates: Vec::new(), horizon: f64::INFINITY }
    }

    /// It also drops what could change a value by no more than its rounding. Those last bits then
    /// depend on the balls, which must not depend on how the work is divided.
    pub fn for_single_precision(program: &'p Program) -> Self {
        Self { horizon: HORIZON, ..Self::new(program) }
    }

    fn pass<'a>(&'a mut self, tape: &'a Tape, verdict: &'a mut Verdict) -> Pass<'a> {
        verdict.masks.resize(tape.len(), 0);
        let Self { program, ref mut candidates, horizon } = *self;
        Pass { program, tape, verdict, candidates, horizon }
    }

    /// Prunes some of the tape's roots. The geometry must come first, in this call or an earlier
    /// one.
    pub fn prune(
        &mut self,
        tape: &Tape,
        roots: Range<usize>,
        balls: &Balls,
        verdict: &mut Verdict,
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
        verdict: &mut Verdict,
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
        let bounds = pass.bound(step, &Region { is_one_ball: true, ..Region::new(simd, &balls) });
        Interval::new(bounds.low.lane(0), bounds.high.lane(0))
        }))
    }
}

impl<S: Simd> Region<Lanes<S>> {
    /// The balls, widened by all that rounding could move.
    #[inline(always)]
    fn new(simd: S, balls: &Balls) -> Self {
        let zero = Lanes::zeros(simd);
        let [x, y, z] = &balls.offsets;
        let centers = V3::new(zero.load(x), zero.load(y), zero.load(z));
        let radii = zero.load(&balls.radii);
        let rounding = SLACK * balls.span + 64.0 * f64::EPSILON * balls.anchor.abs().max_element();
        let radii = radii + (radii + centers.length()) * SLACK + rounding;
        Self { anchor: balls.anchor, centers, radii, span: balls.span, is_one_ball: false }
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn roots<S: Simd>(&mut self, simd: S, roots: Range<usize>, balls: &Balls) {
        let region = Region::new(simd, balls);
        for root in roots {
            let start = self.tape.start(root);
            let bounds = self.bound(start, &region);
            self.verdict.masks[start] = u16::MAX;
            self.verdict.sides[root] =
                [Cells(bounds.high.below(0.0).bits()), Cells(bounds.low.above(0.0).bits())];
            if root == GEOMETRY {
                self.verdict.geometry = [bounds.low.to_array(), bounds.high.to_array()];
            }
        }
    }

    fn bound<S: Simd>(&mut self, step: usize, region: &Region<Lanes<S>>) -> Bounds<Lanes<S>> {
        let node = self.program.node(self.tape, step);
        match &node.op {
            Op::Primitive(frame, primitive) if primitive.has_unit_slope() => {
                let base = primitive_base(frame, primitive, region.anchor);
                let around = AroundCenters { node, frame, base, region };
                if is_remote::<Lanes<S>>(frame, base, region.span) {
                    return around.spread(remote_primitive(
                        node,
                        frame,
                        primitive,
                        base,
                        region.centers,
                    ));
                }
                primitive.hand_to(around)
            }
            Op::Fold(rule @ (Rule::Min | Rule::Sardf(_) | Rule::Arc(_))) => region.radii.vectorize(
                #[inline(always)]
                || self.pruned_fold(step, *rule, region).scaled(node),
            ),
            _ => region.radii.vectorize(
                #[inline(always)]
                || self.unpruned(step, node, region).scaled(node),
            ),
        }
    }

    /// The operations that need all of their operands.
    #[inline(always)]
    fn unpruned<S: Simd>(
        &mut self,
        step: usize,
        node: &Node,
        region: &Region<Lanes<S>>,
    ) -> Bounds<Lanes<S>> {
        let like = region.radii;
        for operand in self.tape.operands(step) {
            self.verdict.masks[operand] = u16::MAX;
        }
        match &node.op {
            Op::Primitive(frame, Primitive::Tpms(tpms))
                if tpms.layout.is_none()
                    && !is_remote::<Lanes<S>>(
                        frame,
                        frame.map.transform_point3(region.anchor),
                        region.span,
                    ) =>
            {
                let centers =
                    frame.apply(frame.map.transform_point3(region.anchor), region.centers);
                let [low, high] =
                    tpms.range(centers, region.radii * frame.stretch + centers.length() * SLACK);
                Bounds { low, high }.widened()
            }
            Op::Primitive(frame, primitive) => {
                region.each_ball(frame, &|center, radius, _| primitive.range(center, radius))
            }
            Op::Function(frame, formula, size) => {
                self.formula(step, Placed { frame, formula, size: *size }, region)
            }
            Op::Grading(frame, grading) => {
                self.formula(step, Placed { frame, formula: &grading.formula, size: None }, region)
            }
            Op::Pick => self.pick(step, region),
            Op::Fold(rule) => {
                let mut running = self.bound(step + 1, region);
                for operand in self.tape.operands(step).skip(1) {
                    running = running.combined(self.bound(operand, region), *rule);
                }
                running
            }
            &Op::Shell(thickness) => {
                let Bounds { low, high } = self.bound(step + 1, region);
                let deepest = like.constant(thickness / 2.0).max(low).min(high);
                let ends = operator::shell(low, thickness).min(operator::shell(high, thickness));
                Bounds { low: ends, high: operator::shell(deepest, thickness) }
            }
            Op::Warp(frame, warp) => {
                let centers =
                    frame.apply(frame.map.transform_point3(region.anchor), region.centers);
                let radii = warp
                    .undo_radius(centers, region.radii * frame.stretch + centers.length() * SLACK);
                self.bound(
                    step + 1,
                    &Region { anchor: DVec3::ZERO, centers: warp.undo(centers), radii, ..*region },
                )
            }
            Op::Exact(_, exact) if exact.is_bounded_by_min_max() => {
                let Bounds { low, high } = self.bound(step + 1, region);
                let endless = like.constant(f64::INFINITY);
                Bounds {
                    low: Lanes::select(low.above(0.0), low, -endless),
                    high: Lanes::select(high.below(0.0), high, endless),
                }
            }
            Op::Normalized(..) | Op::Exact(..) => {
                let plain = self.bound(step + 1, region);
                Bounds::per_lane(like, &|lane| plain.lane(lane).sign_only())
            }
            Op::Orthogonalized(..) => Bounds::per_lane(like, &|_| Interval::ALL),
            Op::Geometry => {
                let [low, high] = &self.verdict.geometry;
                Bounds { low: like.load(low), high: like.load(high) }
            }
        }
    }

    #[inline(never)]
    fn formula<S: Simd>(
        &mut self,
        step: usize,
        Placed { frame, formula, size }: Placed,
        region: &Region<Lanes<S>>,
    ) -> Bounds<Lanes<S>> {
        let inputs: Vec<_> =
            self.tape.operands(step).map(|operand| self.bound(operand, region)).collect();
        let range = |center, radius, lane| {
            formula.range(center, radius, size, &|input| inputs[input].lane(lane))
        };
        region.radii.vectorize(
            #[inline(always)]
            || region.each_ball(frame, &range),
        )
    }

    /// Drops the bodies that are sure to be farther than some other, and their fields with them.
    #[inline(always)]
    fn pick<S: Simd>(&mut self, step: usize, region: &Region<Lanes<S>>) -> Bounds<Lanes<S>> {
        let endless = region.radii.constant(f64::INFINITY);
        let (mut nearest, mut highs) = (-endless, Vec::new());
        for [body, _] in self.tape.pairs(step) {
            let Bounds { low, high } = self.bound(body, region);
            nearest = nearest.max(low.at_most(0.0));
            highs.push(high);
        }
        let mut hull = Bounds { low: endless, high: -endless };
        for ([body, field], high) in self.tape.pairs(step).zip(highs) {
            let is_needed = !high.lt(nearest);
            self.verdict.masks[body] = is_needed.bits();
            self.verdict.masks[field] = is_needed.bits();
            if is_needed.bits() != 0 {
                let Bounds { low, high } = self.bound(field, region);
                hull.low = Lanes::select(is_needed, hull.low.min(low), hull.low);
                hull.high = Lanes::select(is_needed, hull.high.max(high), hull.high);
            }
        }
        hull
    }

    /// A fold is neither associative nor idempotent, so operands are dropped without reordering it.
    #[inline(always)]
    fn pruned_fold<S: Simd>(
        &mut self,
        step: usize,
        rule: Rule,
        region: &Region<Lanes<S>>,
    ) -> Bounds<Lanes<S>> {
        let endless = region.radii.constant(f64::INFINITY);
        let first_candidate = self.candidates.len();

        // Forward: an operand beyond the reach of the running value leaves it unchanged.
        let mut running = Bounds { low: endless, high: endless };
        let mut reach = endless;
        for operand in self.tape.operands(step) {
            let Bounds { low, high } = self.bound(operand, region);
            let needed = (!reach.lt(low)).bits();
            self.verdict.masks[operand] = needed;
            if needed != 0 {
                running = Bounds {
                    low: lower_bound(rule, running.low, low),
                    high: running.high.min(high),
                };
                reach = influence(rule, running.high);
                let low = low.to_array();
                let high = high.to_array();
                let running_low = running.low.to_array();
                self.candidates.push(Candidate { step: operand, low, high, running_low });
            }
        }

        // Backward: above `ceiling`, the running value makes no difference to the result.
        let mut ceiling = endless;
        let mut alive = u16::MAX;
        let horizon = match rule {
            Rule::Sardf(radius) | Rule::Arc(radius) => running.high + self.horizon * radius,
            _ => endless,
        };
        for candidate in self.candidates[first_candidate..].iter().rev() {
            alive &= !ceiling.lt(endless.load(&candidate.running_low)).bits();
            let (low, reach) = (endless.load(&candidate.low), influence(rule, ceiling));
            let matters = !reach.lt(low);
            self.verdict.masks[candidate.step] &= alive & (matters & !horizon.lt(low)).bits();
            ceiling = Lanes::select(matters, reach, ceiling)
                .min(influence(rule, endless.load(&candidate.high)));
        }
        self.candidates.truncate(first_candidate);
        running
    }
}

/// Bounds a field of unit slope by its values at the balls' centres.
struct AroundCenters<'a, R> {
    node: &'a Node,
    frame: &'a Frame,
    base: DVec3,
    region: &'a Region<R>,
}

impl<R: Real> AroundCenters<'_, R> {
    #[inline(always)]
    fn spread(&self, value: R) -> Bounds<R> {
        let rounding = (value.abs() + self.node.bias.abs()) * SLACK;
        let spread = self.region.radii * (self.frame.stretch * self.node.gain.abs()) + rounding;
        Bounds { low: value - spread, high: value + spread }
    }
}

impl<R: Real> FieldUser for AroundCenters<'_, R> {
    type Output = Bounds<R>;

    #[inline(always)]
    fn run(self, field: impl Field + Copy) -> Bounds<R> {
        let Self { node, frame, base, region } = self;
        region.radii.vectorize(
            #[inline(always)]
            || self.spread(field.at(frame.apply(base, region.centers)) * node.gain + node.bias),
        )
    }
}

/// One copy of all the rules serves both ends of a range.
#[inline(never)]
fn applied<R: Real>(rule: Rule, a: R, b: R) -> R {
    a.vectorize(
        #[inline(always)]
        || rule.apply(a, b),
    )
}

/// The value above which one operand leaves the other's `level` unchanged.
#[inline(always)]
fn influence<R: Real>(rule: Rule, level: R) -> R {
    match rule {
        Rule::Sardf(radius) => sardf::arc_center(level, radius) + 1e-3 * radius,
        Rule::Arc(radius) => level + 1.001 * radius,
        _ => level,
    }
}

#[inline(always)]
fn lower_bound<R: Real>(rule: Rule, a: R, b: R) -> R {
    match rule {
        Rule::Sardf(radius) => {
            // No arc is larger than the constant one, and the sign is that of min.
            let arc = sardf::constant_arc(a, b, radius);
            R::select(a.min(b).above(0.0), arc.at_least(R::TINY), arc)
        }
        Rule::Arc(radius) => sardf::constant_arc(a, b, radius),
        _ => a.min(b),
    }
}

impl<R: Real> Region<R> {
    #[inline(always)]
    fn each_ball(&self, frame: &Frame, range: &dyn Fn(DVec3, f64, usize) -> Interval) -> Bounds<R> {
        let of_ball = |lane| {
            let center = frame.map.transform_point3(self.anchor + self.centers.lane(lane));
            range(center, self.radii.lane(lane) * frame.stretch, lane)
        };
        let first = of_ball(0);
        Bounds::per_lane(self.radii, &|lane| {
            if lane == 0 || self.is_one_ball { first } else { of_ball(lane) }
        })
    }
}

impl<R: Real> Bounds<R> {
    #[inline(always)]
    fn per_lane(like: R, range: &dyn Fn(usize) -> Interval) -> Self {
        let ranges: [Interval; CELLS] = std::array::from_fn(range);
        Self {
            low: like.per_lane(|lane| ranges[lane].low),
            high: like.per_lane(|lane| ranges[lane].high),
        }
        .widened()
    }

    #[inline(always)]
    fn lane(self, lane: usize) -> Interval {
        Interval::new(self.low.lane(lane), self.high.lane(lane))
    }

    /// Allows for rounding, and reads NaN as "anything".
    #[inline(always)]
    fn widened(self) -> Self {
        let endless = self.low.constant(f64::INFINITY);
        let low = self.low - self.low.abs() * SLACK;
        let high = self.high + self.high.abs() * SLACK;
        Self {
            low: R::select(low.le(low), low, -endless),
            high: R::select(high.le(high), high, endless),
        }
    }

    #[inline(always)]
    fn scaled(self, node: &Node) -> Self {
        let a = self.low * node.gain + node.bias;
        let b = self.high * node.gain + node.bias;
        if node.gain > 0.0 { Self { low: a, high: b } } else { Self { low: b, high: a } }
    }

    #[inline(always)]
    fn combined(self, other: Self, rule: Rule) -> Self {
        let mut result = if rule.is_monotone() {
            Self {
                low: applied(rule, self.low, other.low),
                high: applied(rule, self.high, other.high),
            }
            .widened()
        } else {
            Self::per_lane(self.low, &|lane| rule.range(self.lane(lane), other.lane(lane)))
        };
        if matches!(rule, Rule::RFunction(_) | Rule::Orthogonal) {
            // These have the sign of min, however loose their range.
            result.low = R::select(
                self.low.min(other.low).above(0.0),
                result.low.at_least(R::TINY),
                result.low,
            );
            result.high = R::select(
                self.high.min(other.high).below(0.0),
                result.high.at_most(-R::TINY),
                result.high,
            );
        }
        result
    }
}
