//! Brings a table's columns to one unit, and its sizes to radii.

use std::f64::consts::PI;

use super::Column;
use super::name::{ColumnName, Meaning};
use crate::unit::Unit;

#[derive(Clone)]
pub struct LengthConversion {
    /// The unit that is assumed for columns that name none.
    usual: Unit,
    target: Unit,
}

impl LengthConversion {
    /// `scene` is the unit that the scene states. Without one, the numbers keep the table's own.
    pub fn new(columns: &[Column], scene: Option<Unit>, warnings: &mut Vec<String>) -> Self {
        let names = || columns.iter().filter_map(|column| column.name.as_ref());
        if let Some(name) = names().find(|name| name.is_in_pixels) {
            warnings.push(format!("`{}` is in pixels, which are read as lengths", name.text));
        }
        let remark = names().next().map(|name| &name.remark);
        let is_odd = |name: &&ColumnName| {
            let is_length = !matches!(name.meaning, Meaning::Normal(_));
            is_length && name.unit.is_none() && Some(&name.remark) != remark
        };
        if let Some(name) = names().find(is_odd) {
            warnings.push(format!("`{}` is taken to be in the first column's unit", name.text));
        }
        // A unit on the radius alone says nothing of the coordinates.
        let first = names().next().and_then(|name| name.unit);
        let target = scene.or(first).unwrap_or(Unit::MILLIMETRE);
        let usual = first.unwrap_or(target);
        let foreign = names().filter_map(|name| name.unit).find(|unit| *unit != target);
        if let Some(from) = foreign {
            warnings.push(format!("lengths in {} are converted to {}", from.label, target.label));
        }
        if let (None, Some(own)) = (scene, first.filter(|unit| *unit != Unit::MILLIMETRE)) {
            let label = own.label;
            warnings
                .push(format!("lengths are in {label}, and stay so unless the scene has `units`"));
        }
        Self { usual, target }
    }

    /// A cell's value in the target unit. A diameter or a sphere's volume becomes a radius.
    /// Normals, and columns without a name, are unchanged.
    pub fn convert(&self, column: &Column, value: f64) -> f64 {
        let Some(name) = &column.name else { return value };
        let length = match name.meaning {
            Meaning::Normal(_) => return value,
            Meaning::Diameter => value / 2.0,
            Meaning::Volume => (0.75 * value / PI).cbrt(),
            _ => value,
        };
        length * (name.unit.unwrap_or(self.usual).metres / self.target.metres)
    }
}
