//! Builds the `vary` and `wrap` of a pattern, and finds the cells that its density is measured in.

use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::expression::{self, Bare, Expression};
use isograde_core::model::primitive::{CellLayout, Variation, Wrap};

use super::numbers::Range;
use super::parameters::Parameters;
use super::syntax::primitive::{self as written, Direction};
use super::syntax::value::At;

/// Between cells whose sides differ by this factor, the size for a density is linear to within
/// 0.3%.
const SIZE_STEP: f64 = 1.25;
/// A density is measured from the wrap's radius over this to the radius times this.
const WRAP_REACH: f64 = 4.0;

/// A pattern's period, tabulated against the one coordinate that it depends on.
pub struct PeriodTable {
    /// x, y, z or the distance from the z axis; a constant if all cells are alike.
    pub coordinate: Expression,
    /// Rising values of the coordinate, each with the period there.
    pub periods: Vec<(f64, DVec3)>,
}

/// How `vary` and `wrap` deform a pattern, or `None` if neither is given. `cell` is as it is
/// written, and `period` is the pattern's true repeat, which some lattices derive from it.
pub fn layout(
    parameters: &Parameters,
    [cell, period]: [DVec3; 2],
    vary: &Option<At<written::Vary>>,
    wrap: &Option<At<written::Wrap>>,
) -> Result<Option<CellLayout>> {
    let wrap = wrap.as_ref().map(|wrap| wrapping(parameters, wrap, period.x)).transpose()?;
    let Some(vary) = vary else {
        return Ok(wrap.map(|_| CellLayout { period, wrap, variation: None }));
    };
    let axis = match (vary.along, wrap) {
        (Direction::Radius, Some(_)) => 2,
        (Direction::Z, Some(Wrap { is_sphere: false, .. })) => 1,
        (Direction::Radius, None) => {
            return Err(parameters
                .place(vary)
                .error("cells vary along the `radius` only with `wrap`"));
        }
        (along, None) => along as usize,
        (_, Some(_)) => {
            let message = "wrapped cells vary along the `radius`, or round a cylinder along z";
            return Err(parameters.place(vary).error(message));
        }
    };
    let mut range = parameters.span("range", &vary.range)?;
    let mut periods = [
        period[axis],
        parameters.number("to", &vary.to, Range::Positive)? * period[axis] / cell[axis],
    ];
    if range[0] > range[1] {
        range.reverse();
        periods.reverse();
    }
    Ok(Some(CellLayout { period, wrap, variation: Some(Variation { axis, range, periods }) }))
}

/// Rounds the circumference to a whole number of cells, so that the pattern closes without a seam.
fn wrapping(parameters: &Parameters, wrap: &At<written::Wrap>, period: f64) -> Result<Wrap> {
    let (radius, is_sphere) = match (&wrap.cylinder, &wrap.sphere) {
        (Some(radius), None) => (parameters.number("cylinder", radius, Range::Positive)?, false),
        (None, Some(radius)) => (parameters.number("sphere", radius, Range::Positive)?, true),
        _ => {
            return Err(parameters
                .place(wrap)
                .error("`wrap` is {cylinder: radius} or {sphere: radius}"));
        }
    };
    match (TAU * radius / period).round() {
        count if count >= 1.0 => Ok(Wrap { radius, count, is_sphere }),
        _ => Err(parameters
            .place(wrap)
            .error("not one whole cell goes round this radius")
            .help("give a smaller `cell`")),
    }
}

impl PeriodTable {
    /// Tabulates the period where it has changed by about [`SIZE_STEP`]. Fails if it depends on
    /// more than one coordinate, as round a sphere.
    pub fn of(period: DVec3, layout: Option<CellLayout>) -> Result<Self> {
        let Some(layout) = layout else {
            return Ok(Self {
                coordinate: Expression::constant(0.0),
                periods: vec![(0.0, period)],
            });
        };
        let mut places = Vec::new();
        if let Some(Variation { range: [start, end], periods: [first, last], .. }) =
            layout.variation
        {
            let share =
                |period: f64| if first == last { 0.0 } else { (period - first) / (last - first) };
            places.extend(steps(first, last).map(|period| start + share(period) * (end - start)));
        }
        let (text, way) = match (layout.wrap, layout.variation.map(|own| own.axis)) {
            (None, axis) => (["x", "y", "z"][axis.unwrap_or(0)], DVec3::AXES[axis.unwrap_or(0)]),
            (Some(Wrap { radius, is_sphere: false, .. }), None | Some(2)) => {
                places.extend(steps(radius / WRAP_REACH, radius * WRAP_REACH));
                ("hypot(x, y)", DVec3::X)
            }
            _ => {
                let message = "`density` cannot be kept in cells that change in two directions";
                return Err(Error::input(message).help("give a `thickness` or a `radius`"));
            }
        };
        places.sort_by(f64::total_cmp);
        places.dedup();
        let period_at = |place: f64| layout.cell_at::<f64>((way * place).into()).1.into();
        Ok(Self {
            coordinate: expression::parse(text, &mut Bare(true)).map_err(|fault| fault.error)?,
            periods: places.into_iter().map(|place| (place, period_at(place))).collect(),
        })
    }
}

/// From one length to another, by equal factors.
fn steps(first: f64, last: f64) -> impl Iterator<Item = f64> {
    let count = (last / first).log(SIZE_STEP).abs().ceil().max(1.0);
    (0..=count as usize).map(move |step| first * (last / first).powf(step as f64 / count))
}
