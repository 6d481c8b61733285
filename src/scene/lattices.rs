//! Builds minimal surfaces and strut lattices: a periodic skeleton, grown by a size or to a density.

use std::sync::Arc;

use glam::DVec3;

use super::builder::Builder;
use super::numbers::{Range, Reach};
use super::primitives::centered;
use super::syntax::primitive as written;
use super::syntax::value::{Number, Vector};
use crate::error::{Error, Place, Result};
use crate::math::brief;
use crate::model::density::Quantiles;
use crate::model::expression::{Expression, Formula};
use crate::model::primitive::{Lattice, LatticeType, Primitive, Tpms};
use crate::model::shape::{Grading, Shape};

/// A lattice's farthest point from its struts is found on a coarse grid, so it may be this much farther.
const FARTHEST: f64 = 1.1;

struct Skeleton {
    primitive: Primitive,
    period: DVec3,
    is_flat: bool,
    /// Tells it from every other, whatever its size.
    identity: String,
    /// What its size is called, and how far the surface moves for each unit of that.
    size: &'static str,
    reach: f64,
    /// The sizes that leave no solid, and no pore.
    ends: [f64; 2],
}

impl Builder<'_> {
    pub fn tpms(&mut self, tpms: &written::Tpms, place: &Place) -> Result<Shape> {
        let cell = self.per_axis("cell", &tpms.cell, Range::Positive, None)?;
        let surface = |level| Tpms { kind: tpms.kind, cell, level };
        let full = surface(None).solid_thickness();
        let skeleton = Skeleton {
            primitive: Primitive::Tpms(Arc::new(surface(tpms.solid.then_some(0.0)))),
            period: cell,
            is_flat: false,
            identity: format!("tpms {:?} {}", tpms.kind, tpms.solid),
            size: "thickness",
            reach: 0.5,
            ends: [if tpms.solid { -full } else { 0.0 }, full],
        };
        match (&tpms.thickness, &tpms.level, &tpms.density) {
            (_, _, None) if tpms.solid => Err(Error::input("`solid` belongs with `density`")),
            (Some(thickness), None, None) => self.sized(skeleton, thickness, place),
            (None, None, Some(density)) => self.dense(skeleton, density, place),
            (None, Some(written), None) => {
                let level = self.number("level", written, Range::Any)?;
                let [low, high] = tpms.kind.levels();
                if level <= low || level >= high {
                    let message =
                        format!("`level` must be between {low} and {high}, or there is no surface");
                    return Err(self.place(written).error(message));
                }
                Ok(centered(Primitive::Tpms(Arc::new(surface(Some(level)))), DVec3::ZERO, false))
            }
            _ => Err(Error::input(
                "a tpms needs one of `thickness` for a sheet, `level` for a solid, and `density`",
            )),
        }
    }

    pub fn lattice(&mut self, written: &written::Lattice, place: &Place) -> Result<Shape> {
        let cell = self.per_axis("cell", &written.cell, Range::Positive, None)?;
        let struts = written.struts.iter().flatten().map(|row| self.strut(row));
        let struts = struts.collect::<Result<Vec<_>>>()?;
        if struts.is_empty() == (written.kind == LatticeType::Custom) {
            return Err(Error::input(
                "`type: custom` needs `struts`, and no other type takes them",
            ));
        }
        let lattice = Lattice::new(written.kind, cell, &struts);
        let skeleton = Skeleton {
            period: lattice.period,
            is_flat: lattice.is_flat(),
            identity: format!("lattice {:?} {struts:?}", written.kind),
            size: "radius",
            reach: 1.0,
            ends: [0.0, lattice.solid_radius()],
            primitive: Primitive::Lattice(Arc::new(lattice)),
        };
        match (&written.radius, &written.density) {
            (Some(radius), None) => self.sized(skeleton, radius, place),
            (None, Some(density)) => {
                let ends = skeleton.ends.map(|end| end * FARTHEST);
                self.dense(Skeleton { ends, ..skeleton }, density, place)
            }
            _ => Err(Error::input("a lattice needs `radius` or `density`, not both")),
        }
    }

    fn strut(&mut self, row: &Vector) -> Result<[DVec3; 2]> {
        let numbers = row.iter().map(|number| self.number("struts", number, Range::Any));
        let numbers = numbers.collect::<Result<Vec<_>>>()?;
        let is_within = numbers.iter().all(|number| (0.0..=1.0).contains(number));
        if numbers.len() != 6 || !is_within || numbers[..3] == numbers[3..] {
            let message =
                "a strut is x0, y0, z0, x1, y1, z1: two points, in shares of the cell from 0 to 1";
            return Err(self.place(row).error(message));
        }
        Ok([DVec3::from_slice(&numbers), DVec3::from_slice(&numbers[3..])])
    }

    fn sized(&mut self, skeleton: Skeleton, size: &Number, place: &Place) -> Result<Shape> {
        let (name, [_, solid_at]) = (skeleton.size, skeleton.ends);
        let formula = self.formula(name, size, Reach::Shape)?;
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

    fn dense(&mut self, skeleton: Skeleton, density: &Number, place: &Place) -> Result<Shape> {
        let density = self.formula("density", density, Reach::Shape)?;
        let longest = skeleton.period.max_element();
        let key = format!("{} {}", skeleton.identity, skeleton.period / longest);
        let measure = || Ok(Quantiles::new(&skeleton.primitive, skeleton.period));
        let quantiles = self.document.remembered(key, measure)?;
        let factor = longest / skeleton.reach;
        let expression = match density.expression.as_constant() {
            Some(share) if share <= 0.0 || share >= 1.0 => {
                let message =
                    format!("`density` must be above 0 and below 1, but is {}", brief(share, 6));
                return Err(density
                    .place
                    .error(message)
                    .help("it is the solid's share of the volume"));
            }
            Some(share) => Expression::constant(factor * quantiles.growth(share)),
            None => density.expression.through(quantiles.curve(factor, skeleton.ends)),
        };
        self.grown(skeleton, Formula { expression, ..density }, Some("density"), place)
    }

    /// `cause` is the key that the size follows from, if it is not given itself.
    fn grown(
        &mut self,
        Skeleton { primitive, is_flat, size, reach, ends, .. }: Skeleton,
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
