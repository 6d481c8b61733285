//! Values at points, as CSV.

use std::io::{self, Write};

use glam::DVec3;
use isograde_core::spreadsheet::text_cell;
use isograde_sample::Rows;

/// Writes a header, and then a line for each point: its x, y and z, and its row of values. Every
/// number reads back as exactly the same double.
pub fn write(out: impl Write, points: &[DVec3], rows: &Rows) -> io::Result<()> {
    let number = |value: f64| format!("{:?}", value + 0.0).trim_end_matches(".0").to_owned();
    let mut table = csv::Writer::from_writer(out);
    let names = ["x", "y", "z"].into_iter().chain(rows.columns.iter().map(String::as_str));
    table.write_record(names.map(text_cell)).map_err(into_io)?;
    for (point, row) in points.iter().zip(rows.values.rows()) {
        table
            .write_record(point.to_array().iter().chain(row).map(|value| number(*value)))
            .map_err(into_io)?;
    }
    table.flush()
}

/// Keeps the kind of the error, so that a closed pipe can be told from a failure.
fn into_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}
