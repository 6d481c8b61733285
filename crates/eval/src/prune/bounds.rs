//! Interval arithmetic on sixteen balls at once, in single precision with an allowance for
//! rounding.

use fearless_simd::Simd;
use glam::DVec3;
use isograde_core::math::{Interval, Lanes, Real, V3};
use isograde_core::model::operator::Rule;

use super::Balls;
use crate::CELLS;
use crate::program::{Frame, Node};

/// Covers single-precision rounding, relative to the lengths involved.
pub(super) const SLACK: f64 = 1e-5;

/// An interval for each ball.
#[derive(Clone, Copy)]
pub(super) struct LaneBounds<R> {
    pub low: R,
    pub high: R,
}

/// The sixteen balls, one in each SIMD lane.
#[derive(Clone, Copy)]
pub(super) struct BallLanes<R> {
    pub anchor: DVec3,
    pub centers: V3<R>,
    pub radii: R,
    pub span: f64,
    /// All the balls are the same, so what is bounded lane by lane is bounded once.
    pub is_one_ball: bool,
}

impl<S: Simd> BallLanes<Lanes<S>> {
    /// The balls, widened by all that rounding could move.
    #[inline(always)]
    pub(super) fn new(simd: S, balls: &Balls) -> Self {
        let zero = Lanes::zeros(simd);
        let [x, y, z] = &balls.offsets;
        let centers = V3::new(zero.load(x), zero.load(y), zero.load(z));
        let radii = zero.load(&balls.radii);
        let rounding = SLACK * balls.span + 64.0 * f64::EPSILON * balls.anchor.abs().max_element();
        let radii = radii + (radii + centers.length()) * SLACK + rounding;
        Self { anchor: balls.anchor, centers, radii, span: balls.span, is_one_ball: false }
    }
}

impl<R: Real> BallLanes<R> {
    /// Bounds a function one ball at a time, in double precision. `range` gets the centre and
    /// radius in `frame`, and the lane.
    #[inline(always)]
    pub(super) fn each_ball(
        &self,
        frame: &Frame,
        range: &dyn Fn(DVec3, f64, usize) -> Interval,
    ) -> LaneBounds<R> {
        let of_ball = |lane| {
            let center = frame.map.transform_point3(self.anchor + self.centers.lane(lane));
            range(center, self.radii.lane(lane) * frame.stretch, lane)
        };
        let first = of_ball(0);
        LaneBounds::per_lane(self.radii, &|lane| {
            if lane == 0 || self.is_one_ball { first } else { of_ball(lane) }
        })
    }
}

impl<R: Real> LaneBounds<R> {
    #[inline(always)]
    pub(super) fn per_lane(like: R, range: &dyn Fn(usize) -> Interval) -> Self {
        let ranges: [Interval; CELLS] = std::array::from_fn(range);
        Self {
            low: like.per_lane(|lane| ranges[lane].low),
            high: like.per_lane(|lane| ranges[lane].high),
        }
        .widened()
    }

    #[inline(always)]
    pub(super) fn lane(self, lane: usize) -> Interval {
        Interval::new(self.low.lane(lane), self.high.lane(lane))
    }

    /// Allows for rounding, and reads NaN as "anything".
    #[inline(always)]
    pub(super) fn widened(self) -> Self {
        let endless = self.low.constant(f64::INFINITY);
        let low = self.low - self.low.abs() * SLACK;
        let high = self.high + self.high.abs() * SLACK;
        Self {
            low: R::select(low.le(low), low, -endless),
            high: R::select(high.le(high), high, endless),
        }
    }

    /// Applies the node's gain and bias.
    #[inline(always)]
    pub(super) fn scaled(self, node: &Node) -> Self {
        let a = self.low * node.gain + node.bias;
        let b = self.high * node.gain + node.bias;
        if node.gain > 0.0 { Self { low: a, high: b } } else { Self { low: b, high: a } }
    }

    /// Bounds on the result of `rule`, from those on its two operands.
    #[inline(always)]
    pub(super) fn combined(self, other: Self, rule: Rule) -> Self {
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

/// Applies a rule. It is not inlined, so that one copy of all the rules serves both ends of a
/// range.
#[inline(never)]
fn applied<R: Real>(rule: Rule, a: R, b: R) -> R {
    a.vectorize(
        #[inline(always)]
        || rule.apply(a, b),
    )
}
