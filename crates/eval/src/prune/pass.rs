//! Walks a tape, bounds each step from its operands, and marks the balls in which each is needed.

use std::ops::Range;

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Interval, Lanes, Mask, Real};
use isograde_core::model::operator::{self, Rule};
use isograde_core::model::primitive::{Field, FieldUser, Primitive};
use isograde_core::model::sardf;

use super::bounds::{BallLanes, LaneBounds, SLACK};
use super::{Balls, PruneResult, Sixteen};
use crate::batch::{is_remote, primitive_base, remote_primitive};
use crate::formula::PlacedFormula;
use crate::program::{Frame, Node, Op, Presence};
use crate::{Cells, GEOMETRY, Program, Tape};

/// An operand of a fold that may be needed, with the bounds of its value in each ball.
pub(super) struct FoldOperand {
    step: usize,
    low: Sixteen,
    high: Sixteen,
    /// A lower bound on the fold up to and including this operand.
    running_low: Sixteen,
}

/// One walk over a tape, which bounds each step and writes its mask into the verdict.
pub(super) struct PruningPass<'a> {
    pub program: &'a Program,
    pub tape: &'a Tape,
    pub verdict: &'a mut PruneResult,
    pub candidates: &'a mut Vec<FoldOperand>,
    pub horizon: f64,
}

impl PruningPass<'_> {
    #[inline(always)]
    pub(super) fn roots<S: Simd>(&mut self, simd: S, roots: Range<usize>, balls: &Balls) {
        let region = BallLanes::new(simd, balls);
        for root in roots {
            if !self.tape.has_root(root) {
                self.verdict.sides[root] = [Cells::ALL, Cells::NONE];
                continue;
            }
            let start = self.tape.start(root);
            let bounds = self.bound(start, &region);
            let (outside, inside) = (bounds.high.below(0.0).bits(), bounds.low.above(0.0).bits());
            self.verdict.sides[root] = [Cells(outside), Cells(inside)];
            self.verdict.masks[start] = match self.program.presence.get(root) {
                None | Some(Presence::Everywhere) => u16::MAX,
                Some(Presence::NearSolid) => !outside,
                Some(Presence::NearZero) => !(outside | inside),
            };
            if root == GEOMETRY {
                self.verdict.geometry = [bounds.low.to_array(), bounds.high.to_array()];
            }
        }
    }

    /// Bounds the value of a step, and sets the masks of the steps below it.
    pub(super) fn bound<S: Simd>(
        &mut self,
        step: usize,
        region: &BallLanes<Lanes<S>>,
    ) -> LaneBounds<Lanes<S>> {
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

    /// Bounds any other operation, before its gain and bias. All its operands are kept, except by a
    /// pick.
    #[inline(always)]
    fn unpruned<S: Simd>(
        &mut self,
        step: usize,
        node: &Node,
        region: &BallLanes<Lanes<S>>,
    ) -> LaneBounds<Lanes<S>> {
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
                LaneBounds { low, high }.widened()
            }
            Op::Primitive(frame, primitive) => {
                region.each_ball(frame, &|center, radius, _| primitive.range(center, radius))
            }
            Op::Function(frame, formula, size) => {
                self.formula(step, PlacedFormula { frame, formula, size: *size }, region)
            }
            Op::Grading(frame, grading) => self.formula(
                step,
                PlacedFormula { frame, formula: &grading.formula, size: None },
                region,
            ),
            Op::Pick => self.pick(step, region),
            Op::Fold(rule) => {
                let mut running = self.bound(step + 1, region);
                for operand in self.tape.operands(step).skip(1) {
                    running = running.combined(self.bound(operand, region), *rule);
                }
                running
            }
            &Op::Shell(thickness) => {
                let LaneBounds { low, high } = self.bound(step + 1, region);
                let deepest = like.constant(thickness / 2.0).max(low).min(high);
                let ends = operator::shell(low, thickness).min(operator::shell(high, thickness));
                LaneBounds { low: ends, high: operator::shell(deepest, thickness) }
            }
            Op::Warp(frame, warp) => {
                let centers =
                    frame.apply(frame.map.transform_point3(region.anchor), region.centers);
                let radii = warp
                    .undo_radius(centers, region.radii * frame.stretch + centers.length() * SLACK);
                self.bound(
                    step + 1,
                    &BallLanes {
                        anchor: DVec3::ZERO,
                        centers: warp.undo(centers),
                        radii,
                        ..*region
                    },
                )
            }
            Op::Exact(_, exact) if exact.is_bounded_by_min_max() => {
                let LaneBounds { low, high } = self.bound(step + 1, region);
                let endless = like.constant(f64::INFINITY);
                LaneBounds {
                    low: Lanes::select(low.above(0.0), low, -endless),
                    high: Lanes::select(high.below(0.0), high, endless),
                }
            }
            Op::Normalized(..) | Op::Exact(..) => {
                let plain = self.bound(step + 1, region);
                LaneBounds::per_lane(like, &|lane| plain.lane(lane).sign_only())
            }
            Op::Orthogonalized(..) => LaneBounds::per_lane(like, &|_| Interval::ALL),
            Op::Geometry => {
                let [low, high] = &self.verdict.geometry;
                LaneBounds { low: like.load(low), high: like.load(high) }
            }
        }
    }

    #[inline(never)]
    fn formula<S: Simd>(
        &mut self,
        step: usize,
        PlacedFormula { frame, formula, size }: PlacedFormula,
        region: &BallLanes<Lanes<S>>,
    ) -> LaneBounds<Lanes<S>> {
        let inputs: Vec<_> =
            self.tape.operands(step).map(|operand| self.bound(operand, region)).collect();
        let alone = |center: DVec3, radius, lane| {
            let input = |input: usize| inputs[input].lane(lane);
            formula.range(center.into(), radius, size, &input).unwrap_or(Interval::ALL)
        };
        let base = frame.map.transform_point3(region.anchor);
        region.radii.vectorize(
            #[inline(always)]
            || {
                if !region.is_one_ball && !is_remote::<Lanes<S>>(frame, base, region.span) {
                    let centers = frame.apply(base, region.centers);
                    let radii = region.radii * frame.stretch + centers.length() * SLACK;
                    let input = |at: usize| Interval { low: inputs[at].low, high: inputs[at].high };
                    if let Some(Interval { low, high }) =
                        formula.range(centers, radii, size, &input)
                    {
                        return LaneBounds { low, high }.widened();
                    }
                }
                region.each_ball(frame, &alone)
            },
        )
    }

    /// Drops the bodies that are sure to be farther than some other, and their fields with them.
    #[inline(always)]
    fn pick<S: Simd>(&mut self, step: usize, region: &BallLanes<Lanes<S>>) -> LaneBounds<Lanes<S>> {
        let endless = region.radii.constant(f64::INFINITY);
        let (mut nearest, mut highs) = (-endless, Vec::new());
        for [body, _] in self.tape.pairs(step) {
            let LaneBounds { low, high } = self.bound(body, region);
            nearest = nearest.max(low.at_most(0.0));
            highs.push(high);
        }
        let mut hull = LaneBounds { low: endless, high: -endless };
        for ([body, field], high) in self.tape.pairs(step).zip(highs) {
            let is_needed = !high.lt(nearest);
            self.verdict.masks[body] = is_needed.bits();
            self.verdict.masks[field] = is_needed.bits();
            if is_needed.bits() != 0 {
                let LaneBounds { low, high } = self.bound(field, region);
                hull.low = Lanes::select(is_needed, hull.low.min(low), hull.low);
                hull.high = Lanes::select(is_needed, hull.high.max(high), hull.high);
            }
        }
        hull
    }

    /// Bounds a fold by min or a rounded min, and drops the operands that cannot affect it. A
    /// rounded fold is neither associative nor idempotent, so the order must be kept. A forward
    /// sweep drops the operands that earlier ones hide, and a backward sweep those that later ones
    /// hide.
    #[inline(always)]
    fn pruned_fold<S: Simd>(
        &mut self,
        step: usize,
        rule: Rule,
        region: &BallLanes<Lanes<S>>,
    ) -> LaneBounds<Lanes<S>> {
        let endless = region.radii.constant(f64::INFINITY);
        let first_candidate = self.candidates.len();

        // Forward: an operand beyond the reach of the running value leaves it unchanged.
        let mut running = LaneBounds { low: endless, high: endless };
        let mut reach = endless;
        for operand in self.tape.operands(step) {
            let LaneBounds { low, high } = self.bound(operand, region);
            let needed = (!reach.lt(low)).bits();
            self.verdict.masks[operand] = needed;
            if needed != 0 {
                running = LaneBounds {
                    low: lower_bound(rule, running.low, low),
                    high: running.high.min(high),
                };
                reach = influence(rule, running.high);
                let low = low.to_array();
                let high = high.to_array();
                let running_low = running.low.to_array();
                self.candidates.push(FoldOperand { step: operand, low, high, running_low });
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
    region: &'a BallLanes<R>,
}

impl<R: Real> AroundCenters<'_, R> {
    #[inline(always)]
    fn spread(&self, value: R) -> LaneBounds<R> {
        let rounding = (value.abs() + self.node.bias.abs()) * SLACK;
        let spread = self.region.radii * (self.frame.stretch * self.node.gain.abs()) + rounding;
        LaneBounds { low: value - spread, high: value + spread }
    }
}

impl<R: Real> FieldUser for AroundCenters<'_, R> {
    type Output = LaneBounds<R>;

    #[inline(always)]
    fn run(self, field: impl Field + Copy) -> LaneBounds<R> {
        let Self { node, frame, base, region } = self;
        region.radii.vectorize(
            #[inline(always)]
            || self.spread(field.at(frame.apply(base, region.centers)) * node.gain + node.bias),
        )
    }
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

/// A lower bound on the rule's result, from lower bounds on its operands.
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
