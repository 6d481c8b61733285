//! Builds the shapes that come from files.

mod data;
mod labels;
mod mesh;
mod space;
mod volume;

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, DVec3};
use isograde_core::error::{Error, Result, WarningKind};
use isograde_core::model::primitive::{Polygon, Primitive, Solid};
use isograde_core::model::shape::{Operation, Shape};
use isograde_import::table::{Table, TableKind};

use super::builder::Builder;
use super::numbers::Range;
use super::solids::{capsule, centered};
use super::syntax::primitive as written;
use super::syntax::value::At;

impl Builder<'_> {
    pub(super) fn read<T: Send + Sync + 'static>(
        &self,
        file: &At<String>,
        purpose: &str,
        read: impl FnOnce(&Path) -> Result<T>,
    ) -> Result<Arc<T>> {
        self.document.read(file, purpose, |path, _| read(path))
    }

    fn warn_of_file(&mut self, file: &At<String>, warnings: &[String]) {
        for warning in warnings {
            self.warn(
                WarningKind::DoubtfulFile,
                self.place(file).error(format!("{}: {warning}", file.value)),
            );
        }
    }

    fn table(&mut self, file: &At<String>, layout: TableKind) -> Result<Arc<Table>> {
        let unit = self.document.stated_unit();
        let purpose = format!("{layout:?} {unit:?}");
        let table = self.read(file, &purpose, |path| match self.document.files.array(file) {
            Some(array) => {
                Table::parse(path, array.text(path, &[layout.required_names()])?, layout, unit)
            }
            None => Table::read(path, layout, unit),
        })?;
        table
            .warnings
            .iter()
            .for_each(|warning| self.warn(WarningKind::DoubtfulFile, warning.clone()));
        Ok(table)
    }

    pub fn polygon(&mut self, polygon: &written::Polygon) -> Result<Shape> {
        let corners: Vec<DVec2> = match (&polygon.points, &polygon.file) {
            (Some(points), None) => {
                let corners = points
                    .iter()
                    .map(|point| Ok(self.parameters.vector("points", point)?.truncate()));
                corners.collect::<Result<_>>()?
            }
            (None, Some(file)) => {
                let table = self.table(file, TableKind::Corners)?;
                table.rows().map(DVec2::from_slice).collect()
            }
            _ => return Err(Error::input("a polygon needs `points` or `file`, not both")),
        };
        let (polygon, center) = Polygon::new(&corners, polygon.smooth)?;
        Ok(centered(Primitive::Polygon(Arc::new(polygon)), center, true))
    }

    pub fn spheres(&mut self, file: &At<String>) -> Result<Shape> {
        self.union_of_rows(file, TableKind::Spheres, |row, radius| {
            centered(Solid::Sphere.sized([radius]), DVec3::from_slice(row), false)
        })
    }

    pub fn struts(&mut self, file: &At<String>) -> Result<Shape> {
        self.union_of_rows(file, TableKind::Struts, |row, radius| {
            capsule(DVec3::from_slice(row), DVec3::from_slice(&row[3..]), radius)
        })
    }

    /// The union of one shape for each row of a table. `shape` takes the row and its last column,
    /// which is a radius.
    fn union_of_rows(
        &mut self,
        file: &At<String>,
        layout: TableKind,
        shape: fn(&[f64], f64) -> Shape,
    ) -> Result<Shape> {
        let table = self.table(file, layout)?;
        /// A shape, with its place in the list.
        const BYTES_PER_ROW: f64 = 200.0;
        let bytes = table.rows().count() as f64 * BYTES_PER_ROW;
        isograde_core::memory::require(bytes, "so many rows", "use a shorter table")?;
        let operands = table.rows().enumerate().map(|(index, row)| {
            let radius =
                Range::NotNegative.check(row[row.len() - 1], "r", || table.place(index))?;
            self.shapes.add(shape(row, radius), table.place(index))
        });
        Ok(Shape::Set {
            operation: Operation::Union,
            operands: operands.collect::<Result<_>>()?,
            blend: None,
        })
    }
}
