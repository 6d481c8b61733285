//! Builds a `foam`: random struts, grown by a radius or to a density, and cut to their box.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Place, Result};
use isograde_core::math::{Aabb, SplitMix64};
use isograde_core::model::density::{self, Quantiles};
use isograde_core::model::expression::{Expression, Formula};
use isograde_core::model::foam;
use isograde_core::model::primitive::{Primitive, Rod, Rods, Solid};
use isograde_core::model::shape::{Blend, Operation, Shape};
use isograde_core::model::spread::PointDensity;
use isograde_core::{parallel, run};

use super::builder::Builder;
use super::formulas::Usage;
use super::lattices::{Skeleton, check_density};
use super::sampling::digest;
use super::solids::centered;
use super::syntax::random as written;

/// Struts converge faster than sheets: these leave a density of 0.05 off by under 1% of itself.
const SAMPLES: usize = density::SAMPLES / 4;
/// No point of a foam is farther from a strut than this many spacings.
const FARTHEST: f64 = 2.0;

impl Builder<'_> {
    /// The struts are the edges of Voronoi cells, whose seeds have a density of 1 / spacing³. For a
    /// `density`, the radius is that quantile of the distance from the struts, times the local
    /// spacing.
    pub fn foam(&mut self, written: &written::Foam, place: &Place) -> Result<Shape> {
        let bounds = self.corners(&written.min, &written.max, 3)?;
        let seed = self.seed(&written.seed)?;
        let spacing = self.formula("spacing", &written.spacing, Usage::Shape)?;
        let mut spread = PointDensity::new(bounds, spacing.expression.as_constant().is_none());
        let spacings = self.spacings(&spacing, &spread.centers())?;
        let identity = format!("foam {bounds:?} {seed} {}", digest(&spacings));
        let rods = self.document.cached(identity.clone(), || {
            let dice = &mut SplitMix64::new(seed);
            spread.weigh(&spacings.iter().map(|own| own.powi(-3)).collect::<Vec<_>>(), dice);
            let struts = foam::struts(&spread, dice)?.into_iter();
            Ok(Rods::new(struts.map(|ends| Rod::new(ends, [0.0; 2])).collect(), false))
        })?;
        let skeleton = Skeleton {
            primitive: Primitive::Rods(rods),
            is_flat: false,
            size: "radius",
            reach: 1.0,
            ends: [0.0, FARTHEST * spacings.iter().copied().fold(0.0, f64::max)],
        };
        let struts = match (&written.radius, &written.density) {
            (Some(radius), None) => self.grown_by_size(skeleton, radius, place)?,
            (None, Some(density)) => {
                let density = self.formula("density", density, Usage::Shape)?;
                let quantiles = self.quantiles(&skeleton.primitive, &spacing, bounds, &identity)?;
                let growth = match check_density(&density)? {
                    Some(share) => Expression::constant(quantiles.growth(share)),
                    None => {
                        density.expression.clone().through(quantiles.curve(1.0, [0.0, FARTHEST]))
                    }
                };
                let radius = self.product(Formula { expression: growth, ..density }, &spacing);
                self.grown(skeleton, radius, Some("density"), place)?
            }
            _ => return Err(Error::input("a foam needs `radius` or `density`, not both")),
        };
        let half = bounds.size() / 2.0;
        let block = centered(Solid::Cuboid.sized(half.to_array()), bounds.center(), false);
        let operands = [struts, block].into_iter().map(|own| self.shapes.add(own, place.clone()));
        let operands = operands.collect::<Result<_>>()?;
        Ok(Shape::Set {
            operation: Operation::Intersection,
            operands,
            blend: Some(Blend::Arc(0.0)),
        })
    }

    fn spacings(&mut self, spacing: &Formula, points: &[DVec3]) -> Result<Vec<f64>> {
        self.values_at(spacing, points, |value| value > 0.0, "`spacing` must be positive")
    }

    /// The distribution over the box of the distance from the struts, in units of the local
    /// spacing. `identity` is the foam's key in the cache.
    fn quantiles(
        &mut self,
        struts: &Primitive,
        spacing: &Formula,
        bounds: Aabb,
        identity: &str,
    ) -> Result<Arc<Quantiles>> {
        let document = self.document;
        document.cached(format!("quantiles of {identity}"), || {
            let point = |index| bounds.min + density::even_point(index) * bounds.size();
            let points: Vec<DVec3> = (0..=SAMPLES).map(point).collect();
            let spacings = self.spacings(spacing, &points)?;
            let distances = parallel::map(points.len(), |at| {
                run::checkpoint().map(|()| -struts.at::<f64>(points[at].into()) / spacings[at])
            });
            Ok(Quantiles::new(distances.into_iter().collect::<Result<_>>()?))
        })
    }

    /// The product of two fields. The inputs of the second are numbered after those of the first.
    fn product(&self, first: Formula, second: &Formula) -> Formula {
        let count = first.shapes.len();
        let inputs: Vec<usize> = (count..count + second.shapes.len()).collect();
        let expression = first.expression.times(second.expression.renumbered(&inputs));
        self.formula_of(expression, [&first.shapes[..], &second.shapes].concat(), first.place)
    }
}
