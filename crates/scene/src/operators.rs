//! Reads the family of set operations that `operators` asks for.

use isograde_core::error::Result;
use isograde_core::model::operator::{Family, RFunction};

use super::numbers::Range;
use super::parameters::Parameters;
use super::syntax::shape::{self as written, Operators};
use super::syntax::value::{At, Scalar};

/// Checks that the keys belong to one family, and are within its limits. An R-function without any
/// is R₀.
pub fn family(parameters: &Parameters, operators: &At<Operators>) -> Result<Family> {
    use written::Family::{Exact, Minmax, Rfunction, Sardf};
    let Operators { family, radius, alpha, p, m } = &operators.value;
    let system = match (family.unwrap_or_default(), radius, alpha, p, m) {
        (Sardf, radius, None, None, None) => {
            let radius = radius.as_ref().map(|r| parameters.number("radius", r, Range::Positive));
            return Ok(Family::Sardf(radius.transpose()?));
        }
        (Minmax, None, None, None, None) => return Ok(Family::MinMax),
        (Exact, None, None, None, None) => return Ok(Family::Exact),
        (Rfunction, None, None, None, None) => RFunction::Alpha(0.0),
        (Rfunction, None, Some(alpha), None, None) => r_alpha(parameters, alpha)?,
        (Rfunction, None, None, Some(p), None) => match parameters.number("p", p, Range::Count)? {
            even if even % 2.0 == 0.0 => RFunction::P(even),
            _ => {
                return Err(parameters.place(p).error("`p` must be even, or R_p is no R-function"));
            }
        },
        (Rfunction, None, None, None, Some(m)) => {
            match parameters.number("m", m, Range::NotNegative)? {
                order if order <= 16.0 => RFunction::M(order),
                _ => return Err(parameters.place(m).error("`m` must be at most 16")),
            }
        }
        _ => {
            let error = parameters.place(operators).error("these keys do not belong to one family");
            return Err(
                error.help("sardf takes `radius`; rfunction at most one of `alpha`, `p` and `m`")
            );
        }
    };
    Ok(Family::RFunction(system))
}

fn r_alpha(parameters: &Parameters, alpha: &At<Scalar>) -> Result<RFunction> {
    if alpha.text() == "variable" {
        return Ok(RFunction::VariableAlpha);
    }
    match parameters.number("alpha", alpha, Range::Any)? {
        value if value > -1.0 && value <= 1.0 => Ok(RFunction::Alpha(value)),
        _ => Err(parameters
            .place(alpha)
            .error("`alpha` must be above −1 and at most 1, or `variable`")),
    }
}
