//! Builds a `volume`: places a file's samples, and settles which of them are solid.

use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::{Error, Result, WarningKind};
use isograde_core::limits;
use isograde_core::math::{Interval, brief, brief_point};
use isograde_core::model::DataFile;
use isograde_core::model::primitive::{LabelMap, Primitive, Raster, Volume};
use isograde_core::model::shape::Shape;
use isograde_import::component::Pick;
use isograde_import::scan::{self, Admit, Scan, Segment};
use isograde_import::space::Space;
use isograde_import::unit::Unit;

use crate::builder::Builder;
use crate::numbers::Range;
use crate::solids::centered;
use crate::syntax::primitive::{self as written, Sign};
use crate::syntax::value::{At, Flexible};
use isograde_core::model::primitive::segmentation::{Segmentation, SolidOf};

/// A file's spacing, in single precision or with few digits, agrees with the scene's this well.
const SPACING_ROUNDING: f64 = 1e-3;
/// A label whose volume differs from that of its voxels by more than this share gets a warning.
const LABEL_ERROR: f64 = 0.03;

/// The keys that change how a grid is read, and so tell its readings apart in the cache.
#[derive(Debug)]
pub struct RasterRequest<'a> {
    pub array: Option<&'a str>,
    pub pick: Pick<'a>,
    /// Whether the samples are labels, and no measurements.
    pub are_labels: bool,
    /// Its z is NaN if two numbers were given.
    pub spacing: Option<DVec3>,
    pub space: Option<Space>,
}

/// A grid of samples, with what its file says about them.
pub struct LoadedRaster {
    /// For labels, their indices in `labels`.
    pub raster: Arc<Raster>,
    labels: Option<Arc<LabelMap>>,
    /// Where the first sample lies.
    pub first: DVec3,
    pub segments: Vec<Segment>,
    unit: Option<Unit>,
    array: Option<String>,
    is_negative_inside: bool,
    /// The file's own spacing, if the scene's differs from it.
    replaced_spacing: Option<DVec3>,
    space: Option<Space>,
    warnings: Vec<String>,
}

impl Builder<'_> {
    pub fn volume(&mut self, volume: &written::Volume) -> Result<Shape> {
        let (file, place) = (&volume.file, self.place(&volume.file));
        let number = |key, number: &Option<_>| {
            number.as_ref().map(|n| self.parameters.quantity(key, n)).transpose()
        };
        let (level, label) = (number("level", &volume.level)?, number("label", &volume.label)?);
        if level.is_some() && label.is_some() {
            return Err(place.error("a volume takes `level` or `label`, not both"));
        }
        let array = volume.array.as_ref().map(|name| name.as_str());
        let spacing = self.spacing(&volume.spacing)?;
        let (pick, space) = (Pick::default(), volume.space.map(Space::from));
        let request = RasterRequest { array, pick, are_labels: label.is_some(), spacing, space };
        let loaded = self.samples(file, &request)?;

        let level = match (level, label) {
            (None, None) => {
                Some(loaded.default_level(file).map_err(|error| error.at(place.clone()))?)
            }
            _ => level,
        };
        let unit = self.document.stated_unit().unwrap_or(Unit::MILLIMETRE);
        let warnings = [
            level.and_then(|level| loaded.uncrossed_level(file, level)),
            loaded.other_unit(file, unit),
        ];
        warnings
            .into_iter()
            .flatten()
            .for_each(|warning| self.warn(WarningKind::DoubtfulFile, warning.at(place.clone())));
        let of_file = loaded.is_negative_inside && loaded.is_distance() && label.is_none();
        let is_negative_inside = volume.sign.map_or(of_file, |sign| sign == Sign::NegativeInside);
        let first = match &volume.origin {
            Some(origin) => self.parameters.vector("origin", origin)?,
            None => loaded.first,
        };
        if volume.distance == Some(true) {
            let solid = match loaded.labels.as_ref().zip(label) {
                Some((map, value)) => {
                    let missing = || {
                        place.error(format!("{} has no sample with the label {value}", file.value))
                    };
                    SolidOf::Label(map.index(value).ok_or_else(missing)?.into())
                }
                None => SolidOf::Level(level.unwrap_or(0.0)),
            };
            let make = |_: &Path, _: Admit| {
                Segmentation::of_solid(&loaded.raster, solid, is_negative_inside)
            };
            let made = self.document.read(
                file,
                &format!("{request:?} {solid:?} {is_negative_inside}"),
                make,
            )?;
            self.note_data(file, &loaded.raster, first);
            return self.segmented_object(&made, first, &place);
        }
        let field = match loaded.labels.as_ref().zip(label) {
            Some((map, value)) => self.label(file, &request, map, value, is_negative_inside)?,
            None => {
                Volume::new(Arc::clone(&loaded.raster), level.unwrap_or(0.0), is_negative_inside)
            }
        };
        self.note_data(file, field.raster(), first);
        Ok(centered(Primitive::Volume(Arc::new(field)), first, loaded.raster.is_flat()))
    }

    /// Records a grid whose first sample lies at `first`, for `check` to list.
    pub(super) fn note_data(&mut self, file: &At<String>, raster: &Raster, first: DVec3) {
        self.shared.data.push(DataFile {
            file: file.value.clone(),
            attribute: None,
            bounds: raster.bounds().placed(&DAffine3::from_translation(first)),
            values: raster.whole_range(),
            place: self.place(file),
        });
    }

    /// The solid of the label with this value. Fails if no sample has it.
    fn label(
        &mut self,
        file: &At<String>,
        request: &RasterRequest,
        map: &Arc<LabelMap>,
        value: f64,
        is_negative_inside: bool,
    ) -> Result<Volume> {
        let found = self.document.read(file, &format!("{request:?} {value}"), |path, _| {
            let label = map.index(value).ok_or_else(|| {
                Error::input(format!("{} has no sample with the label {value}", path.display()))
            })?;
            Ok((label, Arc::new(map.indicator(label)?)))
        })?;
        let (label, indicator) = &*found;
        if map.is_crowded() {
            let message = "it has too many labels to divide it among them, so gaps may be left \
                           between them, and thin ones may lose volume";
            self.warn_of_file(file, &[message.to_owned()]);
            return Ok(Volume::new(Arc::clone(indicator), 0.5, is_negative_inside));
        }
        if value != 0.0 && (map.kept(*label) - 1.0).abs() > LABEL_ERROR {
            let percent = brief(100.0 * map.kept(*label), 3);
            let message = format!("the label {value} has {percent}% of the volume of its voxels");
            let warning = self.place(file).error(message).help("it is too thin for this scan");
            self.warn(WarningKind::Inaccurate, warning);
        }
        Ok(Volume::of_label(Arc::clone(map), *label, Arc::clone(indicator), is_negative_inside))
    }

    pub(super) fn spacing(&mut self, written: &Option<Flexible>) -> Result<Option<DVec3>> {
        let spacing =
            |own| self.parameters.per_axis("spacing", own, Range::Positive, Some(f64::NAN));
        written.as_ref().map(spacing).transpose()
    }

    /// A grid from a file or an array.
    pub(super) fn samples(
        &mut self,
        file: &At<String>,
        request: &RasterRequest,
    ) -> Result<Arc<LoadedRaster>> {
        let (files, place) = (&self.document.files, self.place(file));
        let loaded = self.document.read(file, &format!("{request:?}"), |path, admit| {
            let scan = match files.array(file) {
                Some(array) if request.array.or(request.pick.component).is_none() => {
                    array.scan(path)
                }
                Some(_) => Err(Error::reading(path, "it has no `array` or `component` to choose")),
                None => scan::read(path, request.array, request.pick, admit),
            };
            LoadedRaster::new(path, scan?, request)
        })?;
        if let Some(own) = loaded.replaced_spacing.map(brief_point) {
            self.warn(
                WarningKind::DoubtfulScene,
                place.error(format!("`spacing` replaces that of {}, which is {own}", file.value)),
            );
        }
        self.warn_of_file(file, &loaded.warnings);
        self.note_space(file, loaded.space, request.space);
        Ok(loaded)
    }
}

impl LoadedRaster {
    fn new(path: &Path, mut scan: Scan, request: &RasterRequest) -> Result<Self> {
        request.space.into_iter().for_each(|space| scan.convert_to(space));
        let Scan {
            samples,
            counts,
            scaling,
            first,
            unit,
            array,
            is_negative_inside,
            space,
            segments,
            mut warnings,
            ..
        } = scan;
        let asked = request.spacing.unwrap_or(DVec3::NAN);
        let mut spacing = DVec3::select(asked.is_nan_mask(), scan.spacing, asked);
        if counts.z == 1 && spacing.z.is_nan() {
            spacing.z = spacing.x;
        }
        if let Some(depth) = scan.implied_depth.filter(|_| spacing.z.is_nan()) {
            spacing.z = depth;
            let depth = brief(depth, 6);
            warnings
                .push(format!("it gives no spacing along z, which by its format is then {depth}"));
        }
        if let Some(axis) = (0..3).find(|axis| spacing[*axis].is_nan()) {
            let cause = format!("it gives no spacing along {}", ["x", "y", "z"][axis]);
            return Err(Error::reading(path, cause).help("add `spacing: [x, y, z]`"));
        }
        if !first.abs().cmple(DVec3::splat(limits::LENGTH)).all() {
            return Err(Error::reading(path, "its origin is NaN, infinite or huge"));
        }
        let differs = (spacing - scan.spacing).abs().cmpgt(SPACING_ROUNDING * spacing).any();
        let axes = scan.directions * DMat3::from_diagonal(spacing);
        let unreadable = |error: Error| Error::reading(path, error.message());
        let (raster, labels) = if request.are_labels {
            let map = LabelMap::new(&samples, counts, axes, scaling).map_err(unreadable)?;
            (Arc::clone(&map.indices), Some(Arc::new(map)))
        } else {
            (Arc::new(Raster::new(samples, counts, axes, scaling).map_err(unreadable)?), None)
        };
        let replaced_spacing =
            differs.then_some(DVec3::select(scan.spacing.is_nan_mask(), spacing, scan.spacing));
        Ok(Self {
            raster,
            labels,
            first,
            segments,
            unit,
            array,
            is_negative_inside,
            replaced_spacing,
            space,
            warnings,
        })
    }

    fn is_distance(&self) -> bool {
        self.array.as_ref().is_some_and(|name| name.starts_with("distance"))
    }

    /// The value on the surface if the scene gives none: halfway for a mask, and 0 for a distance
    /// or a named array that crosses 0. Other data has no default, which is an error.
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

    /// A warning if the values never cross `level`, so that it gives no surface.
    fn uncrossed_level(&self, name: &str, level: f64) -> Option<Error> {
        let Interval { low, high } = self.raster.whole_range();
        (!self.is_distance() && low < high && (level <= low || level >= high)).then(|| {
            let values = self.values_phrase(name);
            let message = format!("{values}, and never cross the level {}", brief(level, 6));
            Error::input(message).help("choose a `level` between those")
        })
    }

    /// A warning if the file states a unit other than the scene's.
    pub fn other_unit(&self, name: &str, scene_unit: Unit) -> Option<Error> {
        let (own, other) = (self.unit.filter(|unit| *unit != scene_unit)?.label, scene_unit.label);
        let message = format!("{name} is in {own} and the scene in {other}; it is not converted");
        Some(Error::input(message).help("set the scene's `units`, or `scale` it"))
    }
}
