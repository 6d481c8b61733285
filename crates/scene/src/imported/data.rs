//! Builds an attribute's data from a grid, a result on a mesh, or scattered points.

use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::{Error, Result, WarningKind};
use isograde_core::model::DataFile;
use isograde_core::model::primitive::data::{DataSource, Irregular, PointField, Smoothed};
use isograde_core::model::primitive::{Data, Primitive};
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_import::component::Pick;
use isograde_import::result::{self, FieldSelection, ResultField};
use isograde_import::space::Space;
use isograde_import::table::{NamedColumns, Table, TableKind};
use isograde_import::unit::Unit;
use isograde_import::{extension, is_result, is_table, vtk};

use super::volume::RasterRequest;
use crate::builder::Builder;
use crate::numbers::Range;
use crate::placement::{self, PlacementKeys};
use crate::syntax::attribute::{Attribute, Interpolation};
use crate::syntax::value::{At, Number};

/// Values that lie on no grid, as they were read: a result on a mesh, or scattered points.
struct IrregularData {
    data: Arc<dyn Irregular>,
    space: Option<Space>,
    warnings: Vec<Error>,
}

#[derive(Clone, Copy, PartialEq)]
enum DataFormat {
    Grid,
    Result,
    Points,
}

impl Builder<'_> {
    /// The shape whose field is the attribute `name`.
    pub fn data(&mut self, name: &str, file: &At<String>, keys: &Attribute) -> Result<ShapeId> {
        let (moved, _) = placement::placement(
            self.parameters,
            &PlacementKeys {
                scale: keys.scale.as_ref(),
                mirror: keys.mirror.as_ref(),
                rotate: keys.rotate.as_ref(),
                translate: keys.translate.as_ref(),
            },
        )?;
        let step =
            keys.step.as_ref().map(|step| self.parameters.number("step", step, Range::Count));
        let choice = FieldSelection {
            array: keys.array.as_ref().map(|name| name.as_str()),
            pick: Pick {
                component: keys.component.as_ref().map(|name| name.text()),
                order: keys.order.as_deref(),
            },
            step: step.transpose()?.map(|step| step as usize),
        };
        let spacing = self.spacing(&keys.spacing)?;
        let format = self.format(file, keys)?;
        let (mut source, first) = match format {
            DataFormat::Grid => self.grid_data(file, keys, choice, spacing)?,
            _ => (DataSource::Irregular(self.irregular_data(file, format, choice)?), DVec3::ZERO),
        };
        let placement = moved * DAffine3::from_translation(first);
        let bounds = source.bounds().placed(&placement);
        let (place, attribute) = (self.place(file), Some(name.to_owned()));
        let values = source.values();
        self.shared.data.push(DataFile {
            file: file.value.clone(),
            attribute,
            bounds,
            values,
            place,
        });

        let is_stepped =
            keys.interpolation.as_ref().is_some_and(|how| **how == Interpolation::Nearest);
        let deviation =
            self.parameters.number_or("smooth", &keys.smooth, Range::NotNegative, 0.0)?;
        if let Some(smooth) = keys.smooth.as_ref().filter(|_| deviation > 0.0) {
            if is_stepped {
                let message = "`smooth` blends values, which `interpolation: nearest` must not";
                return Err(self.place(smooth).error(message));
            }
            let space = keys.space.map(Space::from);
            let purpose = format!("{choice:?} {spacing:?} {space:?} {deviation} {}", moved.matrix3);
            let blurred =
                self.read(file, &purpose, |_| smoothed(&source, deviation, moved.matrix3));
            source = DataSource::clone(&*blurred?);
        }
        let outside = keys.outside.as_ref().map(|own| self.outside(own)).transpose()?.flatten();
        let primitive = Primitive::Data(Arc::new(Data { source, is_stepped, outside }));
        let flat = bounds.size().z.is_infinite();
        let id =
            self.shapes.add(Shape::Primitive { primitive, placement, flat }, self.place(file))?;
        if outside.is_some_and(f64::is_nan) {
            self.bounded_data.push((id, name.to_owned()));
        }
        Ok(id)
    }

    /// Tells the kind of data from the file's name or the array's shape, and refuses the keys that
    /// this kind has no use for.
    fn format(&self, file: &At<String>, keys: &Attribute) -> Result<DataFormat> {
        let ending = extension(Path::new(&file.value));
        let format = match self.document.files.array(file) {
            Some(array) if matches!(array.shape[..], [_, 3 | 4]) && keys.spacing.is_none() => {
                DataFormat::Points
            }
            Some(_) => DataFormat::Grid,
            None if ending == "vtk" && *self.read(file, "kind", vtk::image::is_legacy_image)? => {
                DataFormat::Grid
            }
            None if is_result(file.as_ref()) => DataFormat::Result,
            None if is_table(file.as_ref()) => DataFormat::Points,
            None => DataFormat::Grid,
        };
        let idle = match format {
            DataFormat::Grid | DataFormat::Points if keys.step.is_some() => "step",
            DataFormat::Points if keys.component.is_some() => "component",
            _ if keys.order.is_some() && keys.component.is_none() => {
                return Err(self.place(file).error("`order` needs a `component`"));
            }
            DataFormat::Result | DataFormat::Points if keys.space.is_some() => "space",
            DataFormat::Result | DataFormat::Points if keys.spacing.is_some() => "spacing",
            DataFormat::Result | DataFormat::Points if keys.origin.is_some() => "origin",
            _ => return Ok(format),
        };
        let what = ["a grid", "a result on a mesh", "a table of points"][format as usize];
        Err(self.place(file).error(format!("{} is {what}, and takes no `{idle}`", file.value)))
    }

    /// The samples of a grid, and where the first of them lies.
    fn grid_data(
        &mut self,
        file: &At<String>,
        keys: &Attribute,
        FieldSelection { array, pick, .. }: FieldSelection,
        spacing: Option<DVec3>,
    ) -> Result<(DataSource, DVec3)> {
        let space = keys.space.map(Space::from);
        let loaded =
            self.samples(file, &RasterRequest { array, pick, are_labels: false, spacing, space })?;
        let unit = self.document.stated_unit().unwrap_or(Unit::MILLIMETRE);
        if let Some(warning) = loaded.other_unit(file, unit).filter(|_| keys.scale.is_none()) {
            self.warn(WarningKind::DoubtfulFile, warning.at(self.place(file)));
        }
        let origin = keys
            .origin
            .as_ref()
            .map(|origin| self.parameters.vector("origin", origin))
            .transpose()?;
        Ok((DataSource::Grid(Arc::clone(&loaded.raster)), origin.unwrap_or(loaded.first)))
    }

    fn irregular_data(
        &mut self,
        file: &At<String>,
        format: DataFormat,
        choice: FieldSelection,
    ) -> Result<Arc<dyn Irregular>> {
        let (files, unit) = (&self.document.files, self.document.stated_unit());
        let purpose = format!("{choice:?} {unit:?}");
        let reading = self.document.read(file, &purpose, |path, admit| -> Result<IrregularData> {
            if format == DataFormat::Result {
                let ResultField { field, space, warnings } = result::read(path, choice, admit)?;
                let warnings = warnings.into_iter().map(Error::input).collect();
                return Ok(IrregularData { data: Arc::new(field), space, warnings });
            }
            let layout = TableKind::Points { is_flat: true };
            let table = match files.array(file) {
                Some(array) => {
                    let text =
                        array.text(path, &[&["x", "y", "value"], &["x", "y", "z", "value"]])?;
                    Table::parse(path, text, layout, unit)?
                }
                None => Table::read(path, layout, unit)?,
            };
            let data = Arc::new(scattered(path, &table, choice.array)?);
            Ok(IrregularData { data, space: None, warnings: table.warnings })
        });
        let IrregularData { data, space, warnings } =
            &*reading.map_err(|error| error.at(self.place(file)))?;
        warnings.iter().for_each(|warning| {
            self.warn(WarningKind::DoubtfulFile, warning.clone().at(self.place(file)))
        });
        self.note_space(file, *space, None);
        Ok(Arc::clone(data))
    }

    /// The value beyond the data: `None` for that of the nearest sample, and NaN for an error.
    fn outside(&mut self, written: &Number) -> Result<Option<f64>> {
        match written.text() {
            "nearest" => Ok(None),
            "error" => Ok(Some(f64::NAN)),
            _ => {
                let help = "`outside` is `nearest`, `error` or a number";
                self.parameters
                    .quantity("outside", written)
                    .map(Some)
                    .map_err(|error| error.help(help))
            }
        }
    }
}

/// A table's points with the values of `column`, which may be left out if there is only one besides
/// the coordinates.
fn scattered(path: &Path, table: &Table, column: Option<&str>) -> Result<PointField> {
    let columns = NamedColumns::of(table)?;
    let others = columns.names.iter().enumerate().filter(|(at, _)| !table.columns.contains(at));
    let others: Vec<&str> = others.map(|(_, name)| name.as_str()).collect();
    let name = match (column, &others[..]) {
        (Some(name), _) | (None, &[name]) => name,
        (None, []) => return Err(Error::reading(path, "it has no column besides the coordinates")),
        (None, _) => {
            let help = format!("add `array`, as one of: {}", others.join(", "));
            return Err(Error::reading(path, "it has several columns of values").help(help));
        }
    };
    let point = |row: &[f64]| DVec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0));
    Ok(PointField::new(table.rows().map(point).zip(columns.values(name)?).collect()))
}

/// The data under a Gaussian blur. `deviation` is a length in the scene, into which `scale` maps
/// the data's own lengths.
fn smoothed(source: &DataSource, deviation: f64, scale: DMat3) -> Result<DataSource> {
    Ok(match source {
        DataSource::Grid(raster) => DataSource::Grid(Arc::new(raster.blurred(deviation, scale)?)),
        DataSource::Irregular(data) => {
            DataSource::Irregular(Arc::new(Smoothed::new(Arc::clone(data), deviation, scale)?))
        }
    })
}
