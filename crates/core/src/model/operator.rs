//! The families of set operations, and the two-argument rules that they come down to.

use schemars::JsonSchema;
use serde::Deserialize;

use super::sardf;
use crate::math::{Interval, Real};

/// How union, intersection and difference combine their operands' fields. All families give the
/// same solid, and differ in the field away from its surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Signed approximate real distance functions: `min` and `max` with their creases rounded, up
    /// to this radius. `None` is the model's default radius.
    Sardf(Option<f64>),
    /// Plain `min` and `max`, which leave creases in the field.
    MinMax,
    /// Rvachev's R-functions, which are smooth away from the solid's edges but are no distance.
    RFunction(RFunction),
    /// The true distance to the result, found by searching for its nearest point.
    Exact,
}

/// Rvachev's systems, as in Shapiro and Tsukanov (1999), section 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RFunction {
    /// (a + b − √(a² + b² − 2αab)) / (1 + α), for α above −1 and up to 1. It is R₀ at 0, and `min`
    /// at 1.
    Alpha(f64),
    /// The same with α = 1 / (1 + a² + b²).
    VariableAlpha,
    /// a + b − (aᵖ + bᵖ)^(1/p), for an even p.
    P(f64),
    /// R₀ times (a² + b²)^(m/2), which has m derivatives even at the solid's edges.
    M(f64),
}

/// How a surface is cut to a region (Shapiro and Tsukanov, section 4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TrimMethod {
    /// Equation 23.
    Simple,
    /// Equation 20.
    #[default]
    Normalized,
    /// Equation 21.
    Smooth,
    /// Equation 20, with the region made orthogonal to the surface by equation 22.
    Orthogonalized,
}

/// Combines two fields. Set operations are all in the form of an intersection: a union is
/// −rule(−a, −b) and a difference rule(a, −b).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    /// The lesser of the two, which leaves a crease where they are equal.
    Min,
    /// The SARDF intersection, whose arcs grow to this radius.
    Sardf(f64),
    /// `min` with every contour rounded to this radius, including the surface: `blend: r`.
    Arc(f64),
    /// The conjunction of one of Rvachev's systems.
    RFunction(RFunction),
    /// R₀ plus a bump of height `a0` and widths `a1` and `a2`.
    Displacement([f64; 3]),
    /// The exact intersection of two sets whose surfaces meet at right angles.
    Orthogonal,
    /// a + b, which is no set operation: it adds a varying offset to a field.
    Sum,
    /// Cuts the surface of the first field to the region of the second, as [`trim`] does.
    Trim(TrimMethod),
}

impl Rule {
    /// Combines two field values, each of which is positive inside its solid.
    #[inline(always)]
    pub fn apply<R: Real>(self, a: R, b: R) -> R {
        match self {
            Self::Min => a.min(b),
            Self::Sardf(radius) => sardf::intersection(a, b, radius),
            Self::Arc(radius) => sardf::constant_arc(a, b, radius),
            Self::RFunction(system) => system.intersection(a, b),
            Self::Displacement([a0, a1, a2]) => {
                let spread = (a * (1.0 / a1)).square() + (b * (1.0 / a2)).square();
                r_alpha(a, b, a.zero()) + (spread + 1.0).recip() * a0
            }
            Self::Orthogonal => orthogonal(a, b),
            Self::Sum => a + b,
            Self::Trim(method) => trim(a, b, method),
        }
    }

    /// [`Rule::apply`] on intervals, compiled once here for all callers.
    #[inline(never)]
    pub fn range(self, a: Interval, b: Interval) -> Interval {
        self.apply(a, b)
    }

    /// Whether the result rises with each argument, so that its range follows from the ends of
    /// theirs.
    pub fn is_monotone(self) -> bool {
        !matches!(
            self,
            Self::RFunction(RFunction::VariableAlpha | RFunction::M(_))
                | Self::Displacement(_)
                | Self::Trim(_)
        )
    }
}

impl RFunction {
    #[inline(always)]
    fn intersection<R: Real>(self, a: R, b: R) -> R {
        let squares = a.square() + b.square();
        match self {
            Self::Alpha(alpha) => r_alpha(a, b, a.constant(alpha)),
            Self::VariableAlpha => r_alpha(a, b, (squares + 1.0).recip()),
            Self::M(m) => r_alpha(a, b, a.zero()) * squares.powf(m / 2.0),
            Self::P(p) => {
                // The larger operand is factored out, so that high powers neither overflow nor
                // cancel.
                let swap = a.abs().lt(b.abs());
                let large = R::select(swap, b, a);
                let small = R::select(swap, a, b);
                let ratio = small / large.abs().at_least(R::TINY);
                let excess = (ratio.powf(p) + 1.0).powf(1.0 / p) - 1.0;
                small + (large - large.abs()) - large.abs() * excess
            }
        }
    }
}

/// The R-function conjunction R_α, as in [`RFunction::Alpha`].
#[inline(always)]
pub fn r_alpha<R: Real>(a: R, b: R, alpha: R) -> R {
    let sum = a + b;
    let root = ((a - b).square() + a * b * (-alpha + 1.0) * 2.0).at_least(0.0).sqrt();
    // The two forms are equal; each is free of cancellation on its own side.
    R::select(sum.above(0.0), a * b * 2.0 / (sum + root), (sum - root) / (alpha + 1.0))
}

/// The signed distance to the intersection of two solids whose surfaces meet at right angles.
#[inline(always)]
pub(crate) fn orthogonal<R: Real>(a: R, b: R) -> R {
    R::select(a.max(b).below(0.0), -a.hypot(b), a.min(b))
}

/// Minus the distance to the part of a surface within a region.
#[inline(always)]
pub fn trim<R: Real>(surface: R, region: R, method: TrimMethod) -> R {
    match method {
        TrimMethod::Simple => {
            -(-r_alpha(-surface.square(), region, region.zero())).at_least(0.0).sqrt()
        }
        TrimMethod::Smooth => -surface.hypot((region.hypot(surface.square()) - region) * 0.5),
        TrimMethod::Normalized | TrimMethod::Orthogonalized => -surface.hypot(region.at_most(0.0)),
    }
}

/// A wall of `thickness` below the surface of `field`.
#[inline(always)]
pub fn shell<R: Real>(field: R, thickness: f64) -> R {
    field.min(-field + thickness)
}
