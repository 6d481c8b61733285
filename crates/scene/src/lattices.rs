//! Builds minimal surfaces and strut lattices: a periodic skeleton, offset by a given size or until
//! it has a given density.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Place, Result};
use isograde_core::math::brief;
use isograde_core::model::density::Quantiles;
use isograde_core::model::expression::{Curve, Expression, Formula};
use isograde_core::model::primitive::{
    CellLayout, Lattice, LatticeType, Primitive, Tpms, Variation,
};
use isograde_core::model::shape::{Grading, Shape};

use super::builder::Builder;
use super::formulas::Usage;
use super::layouts::{PeriodTable, layout};
use super::numbers::Range;
use super::solids::centered;
use super::syntax::primitive as written;
use super::syntax::value::{Number, Vector};

/// A lattice's farthest point from its struts is found on a coarse grid, so the true one may be
/// this many times as far.
const FARTHEST: f64 = 1.1;

/// A surface or struts of no thickness, which are offset to make a solid.
pub struct Skeleton {
    pub primitive: Primitive,
    pub is_flat: bool,
    /// The key that gives its size: `thickness` or `radius`.
    pub size: &'static str,
    /// How far the surface moves for each unit of size: half for a sheet, which grows on both
    /// sides.
    pub reach: f64,
    /// The size at which no solid is left, and that at which no pore is.
    pub ends: [f64; 2],
}

/// A periodic skeleton, whatever its cell.
struct Pattern<'a> {
    /// Its key in the cache of quantiles, apart from the cell's proportions.
    identity: String,
    period: DVec3,
    layout: Option<CellLayout>,
    /// The skeleton of a period, with or without the layout.
    skeleton: &'a dyn Fn(DVec3, Option<CellLayout>) -> Skeleton,
}

impl Pattern<'_> {
    /// The skeleton with its `vary` and `wrap` applied.
    fn laid_out(&self) -> Skeleton {
        // Pores close last in the largest cells.
        let mut largest = self.period;
        if let Some(Variation { axis, periods, .. }) = self.layout.and_then(|own| own.variation) {
            largest[axis] = periods[0].max(periods[1]);
        }
        Skeleton {
            ends: (self.skeleton)(largest, None).ends,
            ..(self.skeleton)(self.period, self.layout)
        }
    }
}

impl Builder<'_> {
    pub fn tpms(&mut self, tpms: &written::Tpms, place: &Place) -> Result<Shape> {
        let cell = self.parameters.per_axis("cell", &tpms.cell, Range::Positive, None)?;
        let layout = layout(self.parameters, [cell; 2], &tpms.vary, &tpms.wrap)?;
        let skeleton = |cell, layout| {
            let surface = Tpms { kind: tpms.kind, cell, level: tpms.solid.then_some(0.0), layout };
            let full = surface.solid_thickness();
            Skeleton {
                primitive: Primitive::Tpms(Arc::new(surface)),
                is_flat: false,
                size: "thickness",
                reach: 0.5,
                ends: [if tpms.solid { -full } else { 0.0 }, full],
            }
        };
        let identity = format!("tpms {:?} {}", tpms.kind, tpms.solid);
        let pattern = Pattern { identity, period: cell, layout, skeleton: &skeleton };
        match (&tpms.thickness, &tpms.level, &tpms.density) {
            (_, _, None) if tpms.solid => Err(Error::input("`solid` belongs with `density`")),
            (Some(thickness), None, None) => {
                self.grown_by_size(pattern.laid_out(), thickness, place)
            }
            (None, None, Some(density)) => self.grown_to_density(&pattern, density, place),
            (None, Some(written), None) => {
                let level = self.parameters.number("level", written, Range::Any)?;
                let [low, high] = tpms.kind.levels();
                if level <= low || level >= high {
                    let message =
                        format!("`level` must be between {low} and {high}, or there is no surface");
                    return Err(self.place(written).error(message));
                }
                let surface = Tpms { kind: tpms.kind, cell, level: Some(level), layout };
                Ok(centered(Primitive::Tpms(Arc::new(surface)), DVec3::ZERO, false))
            }
            _ => Err(Error::input(
                "a tpms needs one of `thickness` for a sheet, `level` for a solid, and `density`",
            )),
        }
    }

    pub fn lattice(&mut self, written: &written::Lattice, place: &Place) -> Result<Shape> {
        let cell = self.parameters.per_axis("cell", &written.cell, Range::Positive, None)?;
        let struts = written.struts.iter().flatten().map(|row| self.strut(row));
        let struts = struts.collect::<Result<Vec<_>>>()?;
        if struts.is_empty() == (written.kind == LatticeType::Custom) {
            return Err(Error::input(
                "`type: custom` needs `struts`, and no other type takes them",
            ));
        }
        let period = written.kind.period(cell);
        let layout = layout(self.parameters, [cell, period], &written.vary, &written.wrap)?;
        let margin = if written.density.is_some() { FARTHEST } else { 1.0 };
        let skeleton = |period, layout: Option<CellLayout>| {
            let mut lattice = Lattice::new(written.kind, period, &struts);
            let ends = [0.0, margin * lattice.solid_radius()];
            lattice.layout = layout;
            let is_flat = lattice.is_flat() && layout.is_none_or(|own| own.wrap.is_none());
            let primitive = Primitive::Lattice(Arc::new(lattice));
            Skeleton { primitive, is_flat, size: "radius", reach: 1.0, ends }
        };
        let identity = format!("lattice {:?} {struts:?}", written.kind);
        let pattern = Pattern { identity, period, layout, skeleton: &skeleton };
        match (&written.radius, &written.density) {
            (Some(radius), None) => self.grown_by_size(pattern.laid_out(), radius, place),
            (None, Some(density)) => self.grown_to_density(&pattern, density, place),
            _ => Err(Error::input("a lattice needs `radius` or `density`, not both")),
        }
    }

    fn strut(&mut self, row: &Vector) -> Result<[DVec3; 2]> {
        let numbers = row.iter().map(|number| self.parameters.number("struts", number, Range::Any));
        let numbers = numbers.collect::<Result<Vec<_>>>()?;
        let is_within = numbers.iter().all(|number| (0.0..=1.0).contains(number));
        if numbers.len() != 6 || !is_within || numbers[..3] == numbers[3..] {
            let message =
                "a strut is x0, y0, z0, x1, y1, z1: two points, in shares of the cell from 0 to 1";
            return Err(self.place(row).error(message));
        }
        Ok([DVec3::from_slice(&numbers), DVec3::from_slice(&numbers[3..])])
    }

    /// Grows a skeleton by a given thickness or radius. A constant one must be positive and leave
    /// some pore.
    pub fn grown_by_size(
        &mut self,
        skeleton: Skeleton,
        size: &Number,
        place: &Place,
    ) -> Result<Shape> {
        let (name, [_, solid_at]) = (skeleton.size, skeleton.ends);
        let formula = self.formula(name, size, Usage::Shape)?;
        if let Some(value) = formula.expression.as_constant() {
            Range::Positive.check(value, name, || formula.place.clone())?;
            if value >= solid_at {
                let value = brief(value, 6);
                let message =
                    format!("`{name}` of {value} is too large for the cell: no pore is left");
                let help = format!("keep it below {}", brief(solid_at, 3));
                return Err(formula.place.error(message).help(help));
            }
        }
        self.grown(skeleton, formula, None, place)
    }

    /// Grows a pattern until the solid's share of the volume is `density`. The size for a share is
    /// that quantile of the distance from the skeleton over one cell. Where the period changes, the
    /// size is found at several periods and interpolated linearly between them.
    fn grown_to_density(
        &mut self,
        pattern: &Pattern,
        density: &Number,
        place: &Place,
    ) -> Result<Shape> {
        let density = self.formula("density", density, Usage::Shape)?;
        let share = check_density(&density)?;
        let PeriodTable { coordinate, periods } = PeriodTable::of(pattern.period, pattern.layout)?;
        let mut skeleton = pattern.laid_out();
        let mut sizes = Vec::new();
        for &(_, period) in &periods {
            let Skeleton { primitive, reach, ends, .. } = (pattern.skeleton)(period, None);
            let key = format!("{} {}", pattern.identity, period / period.max_element());
            let quantiles =
                self.document.cached(key, || Ok(Quantiles::of_pattern(&primitive, period)))?;
            let factor = period.max_element() / reach;
            sizes.push(match share {
                Some(share) => Expression::constant(factor * quantiles.growth(share)),
                None => density.expression.clone().through(quantiles.curve(factor, ends)),
            });
            skeleton.ends = [skeleton.ends[0].min(ends[0]), skeleton.ends[1].max(ends[1])];
        }
        let along = |value: &dyn Fn(usize) -> f64| {
            let rows: Vec<_> = (0..periods.len()).map(|at| [periods[at].0, value(at)]).collect();
            coordinate.clone().through(Curve::new(&rows))
        };
        let expression = match &sizes[..] {
            [only] => only.clone(),
            _ if share.is_some() => along(&|at| sizes[at].as_constant().unwrap_or_default()),
            _ => {
                let weighed = |(own, size): (usize, &Expression)| {
                    along(&|at| f64::from(at == own)).times(size.clone())
                };
                sizes
                    .iter()
                    .enumerate()
                    .map(weighed)
                    .fold(Expression::constant(0.0), Expression::plus)
            }
        };
        self.grown(skeleton, Formula { expression, ..density }, Some("density"), place)
    }

    /// Offsets a skeleton by the size `formula`, which may vary in space. `cause` is the key that
    /// the size follows from, if it is not given itself.
    pub fn grown(
        &mut self,
        Skeleton { primitive, is_flat, size, reach, ends }: Skeleton,
        formula: Formula,
        cause: Option<&'static str>,
        place: &Place,
    ) -> Result<Shape> {
        let skeleton = self.shapes.add(centered(primitive, DVec3::ZERO, is_flat), place.clone())?;
        if let Some(value) = formula.expression.as_constant() {
            return Ok(Shape::Thickened(skeleton, value * reach));
        }
        // A curve's sum of ramps reaches its ends only to within rounding.
        let slack = if cause.is_some() { 1e-5 * ends[1] } else { 0.0 };
        let grading = Grading {
            formula,
            name: cause.unwrap_or(size),
            is_derived: cause.is_some(),
            reach,
            gone_at: ends[0] + slack,
            solid_at: ends[1] - slack,
        };
        Ok(Shape::Graded { skeleton, grading: Arc::new(grading) })
    }
}

/// The value of a constant density, which must lie strictly between 0 and 1. `None` if it varies.
pub fn check_density(density: &Formula) -> Result<Option<f64>> {
    match density.expression.as_constant() {
        Some(share) if share <= 0.0 || share >= 1.0 => {
            let message =
                format!("`density` must be above 0 and below 1, but is {}", brief(share, 6));
            Err(density.place.error(message).help("it is the solid's share of the volume"))
        }
        share => Ok(share),
    }
}
