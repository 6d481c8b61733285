//! Builds a `packing`, as the union of its particles.

use glam::DVec3;
use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::math::{brief, frame_along};
use isograde_core::model::packing::{Fibres, Packing, Particle, Radii};
use isograde_core::model::primitive::Solid;
use isograde_core::model::shape::{Blend, Operation, Shape};
use isograde_core::model::spread::PointDensity;

use super::builder::Builder;
use super::formulas::Usage;
use super::numbers::Range;
use super::sampling::digest;
use super::solids::{capsule, centered, solid};
use super::syntax::random::{self as written, ParticleKind};
use super::syntax::value::Either;

impl Builder<'_> {
    /// Places the particles, or takes them from the cache, and joins them.
    pub fn packing(&mut self, written: &written::Packing, place: &Place) -> Result<Shape> {
        let kind = written.kind;
        let whole = self.corners(
            &written.min,
            &written.max,
            if kind == ParticleKind::Circles { 2 } else { 3 },
        )?;
        let radii = self.radii(written)?;
        let (axis, fibres) = self.fibres(written, radii)?;
        // Circles, and fibres that run through the box, are packed as discs in its middle section.
        let mut bounds = whole;
        if kind != ParticleKind::Spheres && fibres.is_none() {
            let along = axis.abs().max_position();
            (bounds.min[along], bounds.max[along]) = (whole.center()[along], whole.center()[along]);
        }
        let gap = self.parameters.number_or("gap", &written.gap, Range::NotNegative, 0.0)?;
        let (seed, is_periodic) = (self.seed(&written.seed)?, written.periodic);
        let packing = Packing { bounds, radii, fibres, gap, is_periodic, seed };

        let fraction = self.formula("fraction", &written.fraction, Usage::Shape)?;
        let spread = PointDensity::new(bounds, fraction.expression.as_constant().is_none());
        let need = "`fraction` must be from 0 to below 1";
        let is_share = |value| (0.0..1.0).contains(&value);
        let fractions = self.values_at(&fraction, &spread.centers(), is_share, need)?;
        if fractions.iter().all(|value| *value == 0.0) {
            return Err(fraction.place.error("`fraction` is 0, which leaves no particle"));
        }
        let key = format!("{packing:?} {}", digest(&fractions));
        let packed = self.document.cached(key, || packing.pack(spread, &fractions))?;
        if let Some(factor) = packed.resized {
            let message = format!(
                "no whole number of these particles gives the `fraction`, so their radii are {} times \
                 those asked for",
                brief(factor, 4)
            );
            self.warn(
                WarningKind::DoubtfulScene,
                self.place(&written.radius).error(message).help("a larger box holds more"),
            );
        }

        let shape = |&Particle { center, half, radius }: &Particle| match kind {
            ParticleKind::Spheres => centered(Solid::Sphere.sized([radius]), center, false),
            ParticleKind::Circles => centered(Solid::Tube.sized([radius]), center, true),
            ParticleKind::Fibres if fibres.is_some() => {
                capsule(center - half, center + half, radius)
            }
            ParticleKind::Fibres if is_periodic => {
                solid(Solid::Tube.sized([radius]), frame_along(center, axis))
            }
            ParticleKind::Fibres => {
                let half_length = whole.size().dot(axis.abs()) / 2.0;
                solid(Solid::Cylinder.sized([radius, half_length]), frame_along(center, axis))
            }
        };
        let operands =
            packed.particles.iter().map(|own| self.shapes.add(shape(own), place.clone()));
        // The particles are apart, so the plain maximum is the true distance.
        let blend = Some(Blend::Arc(0.0));
        Ok(Shape::Set {
            operation: Operation::Union,
            operands: operands.collect::<Result<_>>()?,
            blend,
        })
    }

    fn radii(&mut self, packing: &written::Packing) -> Result<Radii> {
        let (written, place) = (&packing.radius, self.place(&packing.radius));
        let keys = match &written.value {
            Either::Compound(keys) => keys,
            Either::Scalar(one) => {
                let radius = Range::Positive.check(
                    self.parameters.constant(written, one)?,
                    "radius",
                    || place,
                )?;
                return Ok(Radii::Even { min: radius, max: radius });
            }
        };
        match (&keys.min, &keys.max, &keys.mean, &keys.deviation) {
            (Some(min), Some(max), None, None) => {
                match (self.positive("min", min)?, self.positive("max", max)?) {
                    (min, max) if min <= max => Ok(Radii::Even { min, max }),
                    _ => Err(place.error("`min` of `radius` is above its `max`")),
                }
            }
            (None, None, Some(mean), Some(deviation)) => Ok(Radii::LogNormal {
                mean: self.positive("mean", mean)?,
                deviation: self.parameters.number("deviation", deviation, Range::NotNegative)?,
            }),
            _ => Err(place.error("`radius` is a number, {min, max} or {mean, deviation}")),
        }
    }

    /// The fibres' axis, and their length and spread. The second is `None` for other particles, and
    /// for fibres that run through the whole box.
    fn fibres(
        &mut self,
        written: &written::Packing,
        radii: Radii,
    ) -> Result<(DVec3, Option<Fibres>)> {
        let written::Packing { kind, length, axis, spread, .. } = written;
        if *kind != ParticleKind::Fibres && (length.is_some() || axis.is_some() || spread.is_some())
        {
            return Err(Error::input("`length`, `axis` and `spread` belong with `kind: fibres`"));
        }
        let axis = self.parameters.axis_or("axis", axis, DVec3::Z)?;
        let degrees = self.parameters.number_or("spread", spread, Range::NotNegative, 0.0)?;
        if let Some(spread) = spread.as_ref().filter(|_| degrees > 90.0) {
            return Err(self
                .place(spread)
                .error("`spread` is at most 90, which is every direction"));
        }
        let Some(written_length) = length else {
            if degrees > 0.0 || axis.abs().max_element() < 1.0 {
                return Err(Error::input("fibres without a `length` all run along x, y or z"));
            }
            return Ok((axis, None));
        };
        let length = self.positive("length", written_length)?;
        let (Radii::Even { max: radius, .. } | Radii::LogNormal { mean: radius, .. }) = radii;
        if length < 2.0 * radius {
            return Err(self.place(written_length).error("`length` is less than a fibre is thick"));
        }
        Ok((axis, Some(Fibres { length, axis, spread: degrees.to_radians() })))
    }
}
