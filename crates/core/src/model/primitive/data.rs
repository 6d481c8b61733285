//! A field that a file gives, such as a scan's density or a solver's stress. It is no solid, but
//! it is placed, bounded and evaluated as a primitive is.

mod blur;
mod cells;
mod element;
mod scattered;
mod smoothed;

use std::sync::Arc;

use glam::DVec3;

pub(super) use self::blur::blur;
pub use self::cells::{CellField, CellMesh};
pub use self::element::{CellKind, MOST_NODES};
pub use self::scattered::PointField;
pub use self::smoothed::Smoothed;
use super::Field;
use super::raster::Raster;
use crate::math::{Aabb, Interval, Jet, LANES, Real, V3};

/// A point counts as within a grid up to this share of a step beyond it, for rounding's sake.
const BORDER: f64 = 1e-3;
/// Irregular data is differenced over this share of its size.
const DIFFERENCE_STEP: f64 = 1e-7;

/// A scalar field that is interpolated from samples.
pub struct Data {
    /// The samples, in the data's own frame.
    pub source: DataSource,
    /// Take the nearest sample instead of interpolating.
    pub is_stepped: bool,
    /// The value beyond the data, which is NaN for an error. `None` continues the nearest.
    pub outside: Option<f64>,
}

/// Where the samples of a [`Data`] field lie.
#[derive(Clone)]
pub enum DataSource {
    /// On a regular grid, such as a scan's, where a lookup needs no search.
    Grid(Arc<Raster>),
    /// At scattered points, or on a finite-element mesh.
    Irregular(Arc<dyn Irregular>),
}

/// Data that has to be searched.
pub trait Irregular: Send + Sync {
    /// The box that the data covers, which is endless along z if the data is 2D.
    fn bounds(&self) -> Aabb;
    /// How many values the file has.
    fn count(&self) -> usize;
    /// The least and the greatest of the file's values.
    fn values(&self) -> Interval;
    /// Holds every interpolated value.
    fn range(&self) -> Interval {
        self.values()
    }
    /// Whether `p` lies where there is data, allowing for the rounding of a file's coordinates.
    fn holds(&self, p: DVec3) -> bool;
    /// The interpolated value at `p`, or that of the nearest sample if `is_stepped`. Beyond the
    /// data, it continues the value at the border.
    fn value(&self, p: DVec3, is_stepped: bool) -> f64;
    /// The values at points that lie close together, which may share their search.
    fn look_up(&self, points: &[DVec3], is_stepped: bool, out: &mut [f64]) {
        points.iter().zip(out).for_each(|(p, out)| *out = self.value(*p, is_stepped));
    }
    /// A grid that gives the same values with no search, and where its first sample lies.
    fn resampled(&self) -> Option<(&Raster, DVec3)> {
        None
    }
}

impl DataSource {
    /// The box that the data covers, which is endless along z if the data is 2D.
    pub fn bounds(&self) -> Aabb {
        match self {
            Self::Grid(raster) => raster.bounds(),
            Self::Irregular(data) => data.bounds(),
        }
    }

    /// The shortest step between a grid's samples, or the mean one between others; and the number
    /// of axes along which they lie.
    pub fn spacing(&self) -> (f64, usize) {
        let data = match self {
            Self::Grid(raster) => return (raster.spacing(), 3 - usize::from(raster.is_flat())),
            Self::Irregular(data) => data,
        };
        let mut sides = finite_size(data.bounds()).to_array();
        sides.sort_by(|a, b| b.total_cmp(a));
        let spacing = |axes: usize| {
            (sides[..axes].iter().product::<f64>() / data.count() as f64).powf(1.0 / axes as f64)
        };
        // A side that is shorter than the spacing holds only one layer.
        let axes = [3, 2].into_iter().find(|axes| sides[axes - 1] > spacing(*axes)).unwrap_or(1);
        (if sides[0] > 0.0 { spacing(axes) } else { f64::INFINITY }, axes)
    }

    /// The least and the greatest of the file's values.
    pub fn values(&self) -> Interval {
        match self {
            Self::Grid(raster) => raster.whole_range(),
            Self::Irregular(data) => data.values(),
        }
    }
}

impl Data {
    /// Bounds the field over all of space, including any value given for outside the data.
    pub fn whole_range(&self) -> Interval {
        self.with_outside(match &self.source {
            DataSource::Grid(raster) => raster.whole_range(),
            DataSource::Irregular(data) => data.range(),
        })
    }

    /// Bounds the field within a ball. Irregular data that has not been resampled gives its whole
    /// range.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let raster = match &self.source {
            DataSource::Grid(raster) => raster,
            DataSource::Irregular(data) => {
                let Some((raster, first)) = data.resampled() else { return self.whole_range() };
                return self.with_outside(raster.range(center - first, radius));
            }
        };
        let range = if self.is_stepped {
            raster.range_of_samples(center, radius)
        } else {
            raster.range(center, radius)
        };
        if raster.holds(center, radius) { range } else { self.with_outside(range) }
    }

    fn with_outside(&self, range: Interval) -> Interval {
        let widened = |value: f64| Interval::new(range.low.min(value), range.high.max(value));
        self.outside.filter(|value| !value.is_nan()).map_or(range, widened)
    }

    /// Looks irregular data up at the points of one SIMD vector.
    #[inline(never)]
    fn search_together(&self, data: &dyn Irregular, points: &[DVec3; LANES]) -> [f64; LANES] {
        let mut values = [0.0; LANES];
        let Some(outside) = self.outside else {
            data.look_up(points, self.is_stepped, &mut values);
            return values;
        };
        let held: Vec<usize> = (0..LANES).filter(|lane| data.holds(points[*lane])).collect();
        let within: Vec<DVec3> = held.iter().map(|lane| points[*lane]).collect();
        data.look_up(&within, self.is_stepped, &mut values[..held.len()]);
        let mut all = [outside; LANES];
        held.into_iter().zip(values).for_each(|(lane, value)| all[lane] = value);
        all
    }

    /// Looks irregular data up at one point, with the gradient by central differences if needed.
    #[inline(never)]
    fn search(&self, data: &dyn Irregular, p: DVec3, needs_slope: bool) -> Jet {
        if let Some(outside) = self.outside.filter(|_| !data.holds(p)) {
            return Jet::flat(outside, DVec3::ZERO);
        }
        let value = data.value(p, self.is_stepped);
        if self.is_stepped || !needs_slope {
            return Jet::flat(value, DVec3::ZERO);
        }
        let step = DIFFERENCE_STEP * (finite_size(data.bounds()) + p).abs().max_element();
        let rise = |axis| data.value(p + axis * step, false) - data.value(p - axis * step, false);
        Jet::flat(value, DVec3::from(DVec3::AXES.map(rise)) / (2.0 * step))
    }
}

impl Field for Data {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let is_plain = self.outside.is_none() && !self.is_stepped;
        let (raster, p) = match &self.source {
            DataSource::Grid(raster) => (&**raster, p),
            DataSource::Irregular(data) => match data.resampled().filter(|_| is_plain) {
                Some((raster, first)) => (raster, p - first),
                None if const { R::LANES == LANES && R::ORDER == 0 } => {
                    let values =
                        self.search_together(&**data, &std::array::from_fn(|at| p.lane(at)));
                    return p.x.per_lane(|lane| values[lane]);
                }
                None => return Jet::lift(p, |p| self.search(&**data, p, R::ORDER > 0)),
            },
        };
        let value = if self.is_stepped {
            p.x.per_lane(|lane| raster.nearest(p.lane(lane)))
        } else {
            raster.linear(p)
        };
        let Some(outside) = self.outside else { return value };
        let is_beyond = raster.beyond(p).length().above(BORDER * raster.spacing());
        R::select(is_beyond, value.constant(outside), value)
    }
}

/// With no height if it is endless along z.
fn finite_size(bounds: Aabb) -> DVec3 {
    DVec3::select(bounds.size().is_finite_mask(), bounds.size(), DVec3::ZERO)
}

fn endless_if(is_flat: bool, bounds: Aabb) -> Aabb {
    if is_flat { bounds.grown(DVec3::new(0.0, 0.0, f64::INFINITY)) } else { bounds }
}

/// How far a coordinate that was written with six digits can be from where it was meant.
fn rounding_of(bounds: Aabb) -> f64 {
    let of_digits = 1e-5 * bounds.min.abs().max(bounds.max.abs()).max_element();
    // Data far from the origin is written with more.
    of_digits.min(1e-3 * bounds.size().max_element())
}

fn span(values: impl Iterator<Item = f64>) -> Interval {
    let nothing = Interval { low: f64::INFINITY, high: f64::NEG_INFINITY };
    values.fold(nothing, |all, own| Interval { low: all.low.min(own), high: all.high.max(own) })
}
