//! Builds a `volume`: places a file's samples, and settles which of them are solid.

use std::path::Path;
use std::sync::Arc;

use glam::{DMat3, DVec3};

use crate::error::{Error, Result};
use crate::import::scan::{self, Scan};
use crate::import::unit::Unit;
use crate::limits;
use crate::math::{Interval, brief, brief_point};
use crate::model::primitive::{Primitive, Raster, Scaling, Volume};
use crate::model::shape::Shape;
use crate::scene::builder::Builder;
use crate::scene::numbers::Range;
use crate::scene::primitives::centered;
use crate::scene::syntax::primitive::{self as written, Sign};

/// A file's spacing, in single precision or with few digits, agrees with the scene's this well.
const SPACING_ROUNDING: f64 = 1e-3;
/// A label that went through a slope and an intercept is this close to its value.
const LABEL_ROUNDING: f64 = 1e-3;

/// The keys that change what is held in memory.
#[derive(Debug)]
struct Request<'a> {
    array: Option<&'a str>,
    label: Option<f64>,
    /// Its z is NaN if two numbers were given.
    spacing: Option<DVec3>,
}

struct Loaded {
    raster: Arc<Raster>,
    first: DVec3,
    unit: Option<Unit>,
    array: Option<String>,
    is_negative_inside: bool,
    /// The file's own spacing, if the scene's differs from it.
    replaced_spacing: Option<DVec3>,
}

impl Builder<'_> {
    pub fn volume(&mut self, volume: &written::Volume) -> Result<Shape> {
        let (file, place) = (&volume.file, self.place(&volume.file));
        let mut number =
            |key, number: &Option<_>| number.as_ref().map(|n| self.quantity(key, n)).transpose();
        let (level, label) = (number("level", &volume.level)?, number("label", &volume.label)?);
        if level.is_some() && label.is_some() {
            return Err(place.error("a volume takes `level` or `label`, not both"));
        }
        let spacing = volume.spacing.as_ref();
        let spacing =
            spacing.map(|own| self.per_axis("spacing", own, Range::Positive, Some(f64::NAN)));
        let array = volume.array.as_ref().map(|name| name.as_str());
        let request = Request { array, label, spacing: spacing.transpose()? };
        let loaded =
            self.document.files.read_with_others(file, &format!("{request:?}"), |path, admit| {
                Loaded::new(path, scan::read(path, request.array, admit)?, &request)
            });
        let loaded = loaded.map_err(|error| error.at(place.clone()))?;

        let level = match (level, label) {
            (Some(level), _) => level,
            (None, Some(_)) => 0.5,
            (None, None) => loaded.default_level(file).map_err(|error| error.at(place.clone()))?,
        };
        for doubt in loaded.doubts(file, level, self.stated_unit().unwrap_or(Unit::MILLIMETRE)) {
            self.warn(doubt.at(place.clone()));
        }
        let of_file = loaded.is_negative_inside && loaded.is_distance() && label.is_none();
        let is_negative_inside = volume.sign.map_or(of_file, |sign| sign == Sign::NegativeInside);
        let first = match &volume.origin {
            Some(origin) => self.vector("origin", origin)?,
            None => loaded.first,
        };
        let field = Volume::new(Arc::clone(&loaded.raster), level, is_negative_inside);
        Ok(centered(Primitive::Volume(Arc::new(field)), first, loaded.raster.is_flat()))
    }
}

impl Loaded {
    fn new(path: &Path, scan: Scan, request: &Request) -> Result<Self> {
        let Scan {
            mut samples, counts, mut scaling, first, unit, array, is_negative_inside, ..
        } = scan;
        let asked = request.spacing.unwrap_or(DVec3::NAN);
        let mut spacing = DVec3::select(asked.is_nan_mask(), scan.spacing, asked);
        if counts.z == 1 && spacing.z.is_nan() {
            spacing.z = spacing.x;
        }
        if let Some(axis) = (0..3).find(|axis| spacing[*axis].is_nan()) {
            let cause = format!("it gives no spacing along {}", ["x", "y", "z"][axis]);
            return Err(Error::reading(path, cause).help("add `spacing: [x, y, z]`"));
        }
        if !first.abs().cmple(DVec3::splat(limits::LENGTH)).all() {
            return Err(Error::reading(path, "its origin is NaN, infinite or huge"));
        }
        let differs = (spacing - scan.spacing).abs().cmpgt(SPACING_ROUNDING * spacing).any();
        if let Some(label) = request.label {
            samples.mark(|stored| (scaling.apply(stored) - label).abs() < LABEL_ROUNDING);
            scaling = Scaling::NONE;
            if samples.all(|mark| mark == 0.0) {
                return Err(Error::input(format!(
                    "{} has no sample with the label {label}",
                    path.display()
                )));
            }
        }
        let raster =
            Raster::new(samples, counts, scan.directions * DMat3::from_diagonal(spacing), scaling);
        let raster = Arc::new(raster.map_err(|error| Error::reading(path, error.message()))?);
        let replaced_spacing =
            differs.then_some(DVec3::select(scan.spacing.is_nan_mask(), spacing, scan.spacing));
        Ok(Self { raster, first, unit, array, is_negative_inside, replaced_spacing })
    }

    fn is_distance(&self) -> bool {
        self.array.as_ref().is_some_and(|name| name.starts_with("distance"))
    }

    fn default_level(&self, name: &str) -> Result<f64> {
        let Interval { low, high } = self.raster.whole_range();
        // In a scan, 0 is water or just some grey; in an array that crosses it, a surface.
        let crosses_zero = self.array.is_some() && low < 0.0 && high >= 0.0;
        if !crosses_zero && self.raster.is_mask() {
            return Ok(low.midpoint(high));
        }
        if crosses_zero || self.is_distance() {
            return Ok(0.0);
        }
        Err(Error::input(format!("{}, so it needs a `level`", self.values_phrase(name)))
            .help("add `level`, the value on the surface; or `label`, the value of the solid"))
    }

    fn values_phrase(&self, name: &str) -> String {
        let Interval { low, high } = self.raster.whole_range();
        format!("the values of {name} run from {} to {}", brief(low, 6), brief(high, 6))
    }

    fn doubts(&self, name: &str, level: f64, scene_unit: Unit) -> Vec<Error> {
        let mut doubts = Vec::new();
        let Interval { low, high } = self.raster.whole_range();
        if !self.is_distance() && low < high && (level <= low || level >= high) {
            let values = self.values_phrase(name);
            let message = format!("{values}, and never cross the level {}", brief(level, 6));
            doubts.push(Error::input(message).help("choose a `level` between those"));
        }
        if let Some(own) = self.replaced_spacing {
            doubts.push(Error::input(format!(
                "`spacing` replaces that of {name}, which is {}",
                brief_point(own)
            )));
        }
        if let Some(Unit { label, .. }) = self.unit.filter(|unit| *unit != scene_unit) {
            let other = scene_unit.label;
            let message =
                format!("{name} is in {label} and the scene in {other}; it is not converted");
            doubts
                .push(Error::input(message).help("set the scene's `units`, or `scale` the shape"));
        }
        doubts
    }
}
