//! Builds attributes: named fields that are written out wherever an expression uses them.

use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::model::Model;
use isograde_core::model::expression::{Curve, Expression, Formula};
use isograde_core::model::material::Material;
use isograde_import::table::NamedColumns;

use super::builder::Builder;
use super::definitions::Lookup;
use super::formulas::Usage;
use super::syntax::attribute::{Attribute, AttributeRef, Columns};
use super::syntax::value::{At, Either, ListOr, Vector};

impl Builder<'_> {
    /// Every attribute's formula, in the order written. None may be named like a built-in field or
    /// a material's property.
    pub fn all_attributes(&mut self, materials: &[Material]) -> Result<Vec<(String, Formula)>> {
        let mut attributes = Vec::new();
        for (name, _) in &self.document.syntax.attributes.0 {
            self.check_field_name(name)?;
            if materials.iter().any(|material| material.property(name).is_some()) {
                let message = format!("`{}` is already a material's property", name.value);
                return Err(self
                    .place(name)
                    .error(message)
                    .help("give the attribute another name"));
            }
            attributes.extend(self.attribute(name)?.map(|formula| (name.value.clone(), formula)));
        }
        Ok(attributes)
    }

    /// The formula of an attribute, which is built on first use. `None` if there is none of this
    /// name.
    pub fn attribute(&mut self, name: &str) -> Result<Option<Formula>> {
        let index = match self.attributes.look_up(name)? {
            Lookup::Unknown => return Ok(None),
            Lookup::Known(index) => index,
            Lookup::Begun(written) => {
                let formula = self.field(name, written)?;
                self.fields.push(formula);
                self.attributes.finish(self.fields.len() - 1)?
            }
        };
        Ok(Some(self.fields[index].clone()))
    }

    fn field(&mut self, name: &str, written: &AttributeRef) -> Result<Formula> {
        let place = self.place(written);
        let keys = match &written.value {
            Either::Scalar(text) => return self.formula_at(name, text, place, Usage::Field),
            Either::Compound(keys) => &**keys,
        };
        let refuse_file_keys = |other: &str| match key_for_files(keys) {
            Some(key) => Err(place.error(format!("`{key}` belongs with `file`, not {other}"))),
            None => Ok(()),
        };
        match (&keys.file, &keys.by, &keys.table, &keys.free) {
            (Some(file), None, None, None) => {
                let data = self.data(name, file, keys)?;
                Ok(self.formula_of(Expression::first_input(), vec![data], place))
            }
            (None, Some(by), Some(table), None) => {
                refuse_file_keys("with `by`")?;
                let by = self.formula("by", by, Usage::Field)?;
                Ok(Formula { expression: by.expression.through(self.curve(table)?), ..by })
            }
            (None, None, None, Some(free)) => {
                refuse_file_keys("beside `free`").map_err(|error| {
                    error.help("write it as `{free: {min: 0, max: 1, smooth: 2}}`")
                })?;
                let start = self.free_numbers(name, free, place.clone())?.start;
                Ok(self.formula_of(Expression::constant(start), Vec::new(), place))
            }
            _ => Err(place.error(
                "an attribute is an expression, a `file`, or `by` with a `table`, or `free`",
            )),
        }
    }

    /// The piecewise linear function of a `table`, whose first column must only rise or only fall.
    fn curve(&mut self, table: &At<ListOr<Columns, Vector>>) -> Result<Curve> {
        let mut rows: Vec<([f64; 2], Place)> = match &table.value {
            ListOr::List(rows) => rows.iter().map(|row| self.row(row)).collect::<Result<_>>()?,
            ListOr::Mapping(Columns { file, x, y }) => {
                let wanted = [x.as_str(), y.as_str()];
                let purpose = format!("columns {wanted:?}");
                let columns = self.read(file, &purpose, |path| NamedColumns::read(path, wanted))?;
                columns
                    .warnings
                    .iter()
                    .for_each(|warning| self.warn(WarningKind::DoubtfulFile, warning.clone()));
                let [x, y] =
                    [x, y].map(|name| columns.values(name).map_err(|e| e.at(self.place(name))));
                let rows = x?.into_iter().zip(y?).enumerate();
                rows.map(|(row, pair)| (pair.into(), columns.place(row))).collect()
            }
        };
        if rows.len() < 2 {
            return Err(self.place(table).error("a `table` needs at least two rows"));
        }
        if rows[0].0[0] > rows[rows.len() - 1].0[0] {
            rows.reverse();
        }
        if let Some(pair) = rows.windows(2).find(|pair| pair[1].0[0] <= pair[0].0[0]) {
            let ([x, _], place) = &pair[1];
            let message = format!("{} is repeated or out of order in this table", brief(*x, 8));
            return Err(place.error(message).help("the first column must only rise, or only fall"));
        }
        Ok(Curve::new(&rows.into_iter().map(|(row, _)| row).collect::<Vec<_>>()))
    }

    fn row(&mut self, row: &Vector) -> Result<([f64; 2], Place)> {
        let [x, y] = &row[..] else {
            let message = format!("a row of `table` needs 2 numbers, but has {}", row.len());
            return Err(self.place(row).error(message));
        };
        Ok((
            [self.parameters.quantity("table", x)?, self.parameters.quantity("table", y)?],
            self.place(row),
        ))
    }
}

/// A key that is given, and that only data can have.
fn key_for_files(keys: &Attribute) -> Option<&'static str> {
    let given = [
        ("array", keys.array.is_some()),
        ("component", keys.component.is_some()),
        ("order", keys.order.is_some()),
        ("step", keys.step.is_some()),
        ("spacing", keys.spacing.is_some()),
        ("origin", keys.origin.is_some()),
        ("space", keys.space.is_some()),
        ("interpolation", keys.interpolation.is_some()),
        ("outside", keys.outside.is_some()),
        ("smooth", keys.smooth.is_some()),
        ("scale", keys.scale.is_some()),
        ("mirror", keys.mirror.is_some()),
        ("rotate", keys.rotate.is_some()),
        ("translate", keys.translate.is_some()),
    ];
    given.into_iter().find(|(_, is_given)| *is_given).map(|(key, _)| key)
}

/// Warns of data that lies wholly beside the object, as after a slip in units or coordinates.
pub fn misplaced_data(model: &Model, grid: Option<Aabb>) -> Vec<Error> {
    let mut attributes = model.data.iter().filter(|data| data.attribute.is_some()).peekable();
    if attributes.peek().is_none() {
        return Vec::new();
    }
    let object = model.bounds().overlap(grid.unwrap_or(Aabb::ALL));
    let span = |bounds: Aabb| format!("{} to {}", brief_point(bounds.min), brief_point(bounds.max));
    let misplaced = attributes.filter(|data| !object.is_empty() && !data.bounds.touches(&object));
    let warnings = misplaced.map(|data| {
        let (file, own, other) = (&data.file, span(data.bounds), span(object));
        let message = format!(
            "{file} does not overlap the object: it lies from {own}, and that from {other}"
        );
        data.place.error(message).help("place it with `scale`, `rotate` and `translate`")
    });
    warnings.collect()
}
