//! Builds `labels`: chooses a label map's labels, and gives each its fill within one smooth object.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::limits;
use isograde_core::math::{brief, frame_along};
use isograde_core::model::primitive::{Index3, Primitive, Raster, Solid};
use isograde_core::model::shape::{Operation, Shape, ShapeId};
use isograde_import::component::Pick;
use isograde_import::scan::{Admit, Segment};
use isograde_import::space::Space;
use isograde_import::unit::Unit;

use super::volume::{LoadedRaster, RasterRequest};
use crate::builder::{Builder, Waiting, WaitingFill};
use crate::solids::{centered, solid};
use crate::syntax::primitive::Labels;
use crate::syntax::value::At;
use isograde_core::model::primitive::segmentation::{PlacedVolume, Segmentation};

/// A label that went through a slope and an intercept is this close to a whole number.
const ROUNDING: f64 = 1e-3;
/// A label whose volume differs from that of its voxels by more than this share gets a warning.
const VOLUME_ERROR: f64 = 0.03;

/// By label, the number of its voxels.
type Census = BTreeMap<i64, usize>;

impl<'d> Builder<'d> {
    pub fn labels(&mut self, labels: &'d Labels, place: &Place) -> Result<ShapeId> {
        let (file, at_file) = (&labels.file, self.place(&labels.file));
        let request = RasterRequest {
            array: labels.array.as_ref().map(|name| name.as_str()),
            pick: Pick::default(),
            are_labels: false,
            spacing: self.spacing(&labels.spacing)?,
            space: labels.space.map(Space::from),
        };
        let loaded = self.samples(file, &request)?;
        if let Some(warning) =
            loaded.other_unit(file, self.document.stated_unit().unwrap_or(Unit::MILLIMETRE))
        {
            self.warn(WarningKind::DoubtfulFile, warning.at(at_file.clone()));
        }
        let census = self
            .document
            .read(file, &format!("{request:?} census"), |path, _| census(path, &loaded))?;
        let mut chosen = self.chosen_labels(labels, &loaded.segments, &census)?;
        chosen.sort_by_key(|(label, _)| std::cmp::Reverse(census[label]));
        let (values, fills): (Vec<i64>, Vec<Waiting>) = chosen.into_iter().unzip();
        let mut fills = fills.into_iter();
        let base = fills
            .next()
            .ok_or_else(|| at_file.error(format!("{} has no voxel with a fill", file.value)))?;

        let is_smooth = labels.smooth.unwrap_or(true);
        let make = |_: &Path, _: Admit| {
            Segmentation::new(&loaded.raster, ranks(&loaded, &values), values.len(), is_smooth)
        };
        let made =
            self.document.read(file, &format!("{request:?} {values:?} {is_smooth}"), make)?;
        for (label, kept) in
            values.iter().zip(&made.kept).filter(|(_, kept)| (**kept - 1.0).abs() > VOLUME_ERROR)
        {
            let message = format!(
                "the label {label} has {}% of the volume of its voxels",
                brief(100.0 * kept, 3)
            );
            self.warn(
                WarningKind::Inaccurate,
                at_file.error(message).help("it is too thin for this scan"),
            );
        }
        let first = match &labels.origin {
            Some(origin) => self.parameters.vector("origin", origin)?,
            None => loaded.first,
        };
        self.note_data(file, &loaded.raster, first);
        let object = self.segmented_object(&made, first, place)?;
        let object = self.shapes.add(object, place.clone())?;
        let regions =
            made.regions.iter().map(|region| self.shapes.add(placed(region, first), place.clone()));
        let layers = regions.collect::<Result<Vec<_>>>()?.into_iter().zip(fills).collect();
        let shape = self.shapes.add(Shape::Filled(object), place.clone())?;
        self.waiting_fills.push(WaitingFill {
            shape,
            fill: Waiting::Layers(Box::new(base), layers),
            replaces: false,
        });
        Ok(shape)
    }

    /// The solid of a scan whose first sample lies at `first`. Where it reaches the scan's faces,
    /// they bound it, so that depths are measured from those too.
    pub(super) fn segmented_object(
        &mut self,
        made: &Segmentation,
        first: DVec3,
        place: &Place,
    ) -> Result<Shape> {
        let object = placed(&made.object, first);
        if made.cuts.is_empty() {
            return Ok(object);
        }
        let is_flat = made.object.volume.raster().is_flat();
        let cuts = made.cuts.iter().map(|(outward, reach)| {
            let (primitive, placement) =
                (Solid::HalfSpace.sized([]), frame_along(first + *outward * *reach, *outward));
            if is_flat {
                Shape::Primitive { primitive, placement, flat: true }
            } else {
                solid(primitive, placement)
            }
        });
        let operands =
            [object].into_iter().chain(cuts).map(|own| self.shapes.add(own, place.clone()));
        Ok(Shape::Set {
            operation: Operation::Intersection,
            operands: operands.collect::<Result<_>>()?,
            blend: None,
        })
    }

    /// The labels that have voxels and a fill.
    fn chosen_labels(
        &mut self,
        labels: &'d Labels,
        segments: &[Segment],
        census: &Census,
    ) -> Result<Vec<(i64, Waiting<'d>)>> {
        let Some(fills) = &labels.fills else {
            let own = census.keys().filter(|label| **label != 0);
            return own
                .map(|label| Ok((*label, self.material_of(*label, segments, &labels.file)?)))
                .collect();
        };
        let mut chosen: Vec<(i64, Waiting)> = Vec::new();
        for (key, fill) in &fills.0 {
            let named = segments.iter().filter(|segment| segment.name == key.value);
            let mut own: Vec<i64> = named.map(|segment| segment.label as i64).collect();
            if own.is_empty() {
                let names = segments.iter().map(|segment| segment.name.as_str());
                own.push(
                    key.parse()
                        .map_err(|_| Error::unknown("label", key, names).at(self.place(key)))?,
                );
            }
            for label in own {
                if chosen.iter().any(|(known, _)| *known == label) {
                    return Err(self
                        .place(key)
                        .error(format!("the label {label} is given two fills")));
                }
                if census.contains_key(&label) {
                    chosen.push((label, Waiting::Written(fill)));
                } else {
                    let message = format!(
                        "{} has no voxel with the label `{}`",
                        labels.file.value, key.value
                    );
                    self.warn(
                        WarningKind::Empty,
                        self.place(key)
                            .error(message)
                            .help("remove it, or see which labels the file has"),
                    );
                }
            }
        }
        Ok(chosen)
    }

    /// Declares a label's own material, with the name and the colour that the file gives it.
    fn material_of(
        &mut self,
        label: i64,
        segments: &[Segment],
        file: &At<String>,
    ) -> Result<Waiting<'d>> {
        let segment = segments.iter().find(|segment| segment.label as i64 == label);
        let is_usable = |name: &&str| {
            !name.is_empty() && name.len() <= limits::NAME_BYTES && !name.contains(char::is_control)
        };
        let name = segment.map(|segment| segment.name.as_str()).filter(is_usable);
        let name = name.map_or_else(|| format!("label_{label}"), str::to_owned);
        let index = self.shared.material_table.declare(&name, self.document.place(file))?;
        if let Some(color) = segment.and_then(|segment| segment.color) {
            self.shared.material_table.color(index, color);
        }
        if !self.materials.iter().any(|(_, known)| *known == index) {
            self.materials.push((name, index));
        }
        Ok(Waiting::Material(index))
    }
}

fn placed(own: &PlacedVolume, first: DVec3) -> Shape {
    centered(
        Primitive::Volume(Arc::clone(&own.volume)),
        first + own.offset,
        own.volume.raster().is_flat(),
    )
}

fn values(raster: &Raster) -> impl Iterator<Item = f64> {
    Index3::ZERO.through(raster.counts() - 1).map(|index| raster.sample(index))
}

/// Fails if the values are no labels.
fn census(path: &Path, loaded: &LoadedRaster) -> Result<Census> {
    let (mut census, mut run) = (Census::new(), (f64::NAN, 0));
    for value in values(&loaded.raster).chain([f64::NAN]) {
        if value == run.0 {
            run.1 += 1;
            continue;
        }
        if run.1 > 0 {
            *census.entry(run.0.round() as i64).or_default() += run.1;
        }
        if (value - value.round()).abs() > ROUNDING || census.len() > limits::MATERIALS {
            let cause = format!(
                "a label map holds at most {} whole numbers, and this does not",
                limits::MATERIALS
            );
            return Err(
                Error::reading(path, cause).help("for a grey image, use `volume` with a `level`")
            );
        }
        run = (value, 1);
    }
    for segment in loaded.segments.iter().filter(|segment| !segment.covered.is_empty()) {
        *census.entry(segment.label as i64).or_default() += segment.covered.len();
    }
    Ok(census)
}

/// For each voxel, the place of its label in `chosen` from 1, or else 0. A segment gets back what
/// it shares with one that is not chosen.
fn ranks(loaded: &LoadedRaster, chosen: &[i64]) -> Vec<u16> {
    let rank_of = |value: f64| {
        chosen.iter().position(|own| *own == value.round() as i64).map_or(0, |at| at as u16 + 1)
    };
    let mut last = (f64::NAN, 0);
    let ranks = values(&loaded.raster).map(|value| {
        if value != last.0 {
            last = (value, rank_of(value));
        }
        last.1
    });
    let mut ranks: Vec<u16> = ranks.collect();
    for segment in &loaded.segments {
        let rank = rank_of(segment.label);
        segment.covered.iter().for_each(|at| ranks[*at] = ranks[*at].max(rank));
    }
    ranks
}
