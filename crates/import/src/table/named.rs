//! Any column of a table, by the name in its header.

use std::path::Path;
use std::sync::Arc;

use isograde_core::error::{Error, Place, Result, Source};
use isograde_core::limits;

use super::header::Header;
use super::name::is_among;
use super::row::{Row, rows};
use super::{Table, TableKind, best_delimiter, check_marks};
use crate::unit::Unit;
use crate::{number, text};

/// Units, in lower case, that have no symbol such as `°` or `/` to recognise them by.
const BARE_UNITS: &str = "k c f degc degf deg kelvin celsius pa kpa mpa gpa psi ksi bar n kn s min \
    h hz hu j w kg g rad";

/// A table whose columns are parsed on request, by name, with no conversion of units.
pub struct NamedColumns {
    source: Arc<Source>,
    delimiter: char,
    /// The header's cells from left to right, as they are written, units included.
    pub names: Vec<String>,
    /// The lines that hold data.
    lines: Vec<usize>,
    /// The rows between the header and the data that were left out, each with its place.
    pub warnings: Vec<Error>,
}

impl NamedColumns {
    /// Opens a table whose header is the row that has both `wanted` names. Every row below it is
    /// data, but for comments and leading rows of units or words. If no row has both names, the
    /// nearest header above the first numbers is taken.
    pub fn read(path: &Path, wanted: [&str; 2]) -> Result<Self> {
        let source = Source::new(path.display(), text::read(path, limits::DATA_BYTES)?.content);
        let delimiter = best_delimiter(&source.text, TableKind::Corners);
        let all = || rows(&source.text, delimiter);
        let is_data = |row: &Row| row.is_data(2) && 2 * row.numbers() >= row.cells.len();
        let Some(first) = all().find(is_data) else {
            return Err(Error::reading(path, "it has no row of numbers"));
        };
        let Some(header) = named_header(&source.text, delimiter, wanted, is_data) else {
            let lines = all().filter(|row| row.line >= first.line && !row.is_comment());
            return Self::under_nearest_header(
                &source,
                delimiter,
                lines.map(|row| row.line).collect(),
            );
        };
        let (mut lines, mut warnings) = (Vec::new(), Vec::new());
        let is_wanted =
            |column: &usize| wanted.iter().any(|name| is_called(&header.names[*column].text, name));
        let columns: Vec<usize> = (0..header.names.len()).filter(is_wanted).collect();
        for row in all().filter(|row| row.line > header.line && !row.is_comment()) {
            // Other columns may hold anything, and a curve may well start at (1, 1).
            let own: Vec<&str> = columns.iter().map(|column| row.cell(*column)).collect();
            let is_point = own.iter().all(|cell| number::parse(cell).is_some());
            let is_units = !is_point && (are_units(&own) || are_units(&cells_of(&row)));
            if !lines.is_empty() || (has_value(&row) && !is_units) {
                lines.push(row.line);
            } else if !is_units {
                let message = "this row has no number, and is left out";
                warnings.push(source.place(row.line, 1).error(message));
            }
        }
        Ok(Self { warnings, ..Self::new(&source, delimiter, header, lines) })
    }

    /// All columns of the rows that were read for `table`. Fails if no header names them.
    pub fn of(table: &Table) -> Result<Self> {
        let Table { source, delimiter, lines, header_line, .. } = table;
        let row_at = |line: usize| rows(&source.text, *delimiter).find(|row| row.line == line);
        match header_line.and_then(row_at).zip(row_at(lines[0])) {
            Some((row, first)) => {
                let header = Header::new(&row, *delimiter, first.cells.len());
                Ok(Self::new(source, *delimiter, header, lines.clone()))
            }
            None => Self::under_nearest_header(source, *delimiter, lines.clone()),
        }
    }

    fn new(source: &Arc<Source>, delimiter: char, header: Header, lines: Vec<usize>) -> Self {
        let names = header.names.into_iter().map(|name| name.text).collect();
        Self { source: Arc::clone(source), delimiter, names, lines, warnings: Vec::new() }
    }

    /// Takes as the header the last row above `lines` that names every column and is not of units.
    fn under_nearest_header(
        source: &Arc<Source>,
        delimiter: char,
        lines: Vec<usize>,
    ) -> Result<Self> {
        let above: Vec<Row> =
            rows(&source.text, delimiter).take_while(|row| row.line <= lines[0]).collect();
        let (first, above) = above.split_last().expect("the first line of data is a row");
        let width = first.cells.len();
        let headers = above.iter().filter(|row| !are_units(&cells_of(row)));
        let headers = headers.map(|row| Header::new(row, delimiter, width));
        let header = headers.rev().filter(|header| header.spans(width)).find(|own| !own.is_units());
        let Some(header) = header else {
            let message = "no header above this row gives a name to each of its columns";
            return Err(source.place(lines[0], 1).error(message));
        };
        Ok(Self::new(source, delimiter, header, lines))
    }

    /// A column's number in each row. `name` may leave out the unit in brackets that follows it in
    /// the header. Fails unless exactly one column has the name, and every row a number there that
    /// is finite in single precision.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let bare = |full: &str| is_called(full, name);
        let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.names.len()).filter(|column| test(&self.names[*column])).collect()
        };
        let exact = matching(&|full| full == name);
        let column = match if exact.is_empty() { matching(&bare) } else { exact }[..] {
            [column] => column,
            [] => {
                return Err(Error::unknown("column", name, self.names.iter().map(String::as_str)));
            }
            _ => return Err(Error::input(format!("several columns are named `{name}`"))),
        };
        let (mut values, mut marks) = (Vec::new(), <[Option<Place>; 4]>::default());
        let data = rows(&self.source.text, self.delimiter);
        for row in data.filter(|row| self.lines.binary_search(&row.line).is_ok()) {
            let place = || row.place(&self.source, column);
            if row.cells.len() > self.names.len() {
                let message = format!("this row has more than {} cells", self.names.len());
                return Err(place().error(message));
            }
            // Without delimiters, a missing cell shifts those after it.
            if self.delimiter == ' ' && row.cells.len() < self.names.len() {
                let message = format!("this row has fewer than {} cells", self.names.len());
                return Err(place().error(message));
            }
            let parsed = number::parse(row.cell(column));
            let Some((value, mark)) = parsed.filter(|(value, _)| value.abs() <= f32::MAX.into())
            else {
                return Err(place().error(format!("`{name}` has no finite number in this row")));
            };
            marks[mark as usize].get_or_insert_with(place);
            values.push(value);
        }
        check_marks(&marks, self.delimiter).map(|()| values)
    }

    /// The line of the row with this index in [`Self::values`], for an error to point at.
    pub fn place(&self, row: usize) -> Place {
        self.source.place(self.lines[row], 1)
    }
}

fn is_called(full: &str, name: &str) -> bool {
    full == name || full.split(['(', '[']).next().unwrap_or_default().trim() == name
}

/// The last row with all the `wanted` names, before the first data below such a row. A title may
/// hold numbers, or the names.
fn named_header(
    text: &str,
    delimiter: char,
    wanted: [&str; 2],
    is_data: impl Fn(&Row) -> bool,
) -> Option<Header> {
    let mut candidates = Vec::new();
    for row in rows(text, delimiter) {
        let mut words = wanted.iter().flat_map(|name| name.split_whitespace());
        if words.all(|word| row.text.contains(word)) && !is_data(&row) {
            candidates.push(row);
        } else if is_data(&row) && !candidates.is_empty() {
            let has_names = |header: &Header| {
                wanted.iter().all(|name| header.names.iter().any(|own| is_called(&own.text, name)))
            };
            let width = row.cells.len();
            let headers = candidates.drain(..).rev().map(|own| Header::new(&own, delimiter, width));
            // Between spaces, names of several words may not stand over their own columns.
            let mut headers = headers.filter(|own| delimiter != ' ' || own.spans(width));
            if let Some(header) = headers.find(has_names) {
                return Some(header);
            }
        }
    }
    None
}

/// Whether a cell is a number, or was meant as one.
fn has_value(row: &Row) -> bool {
    let is_numeric = |cell: &str| {
        cell.trim_start_matches(|c| "-−+.,(<>~≈".contains(c)).starts_with(char::is_numeric)
    };
    row.numbers() > 0 || row.cells.iter().any(|cell| is_numeric(cell))
}

fn cells_of<'a>(row: &'a Row) -> Vec<&'a str> {
    (0..row.cells.len()).map(|column| row.cell(column)).collect()
}

/// Whether the cells are a row of units, such as `°C, MPa`, `[K] [-]` or `K, 1`.
fn are_units(cells: &[&str]) -> bool {
    let is_unit = |cell: &str| {
        let is_reciprocal =
            ["1/", "10^", "1e-", "1E-", "10⁻"].iter().any(|own| cell.starts_with(own));
        let has_sign = cell.contains(['°', 'º', '℃', '/', '%', '^', '²', '³', '·', '*']);
        let is_word = !cell.starts_with(|c: char| c.is_numeric() || "-−+.#".contains(c));
        (cell.starts_with(['(', '[']) && number::parse(cell.trim_matches(['(', ')'])).is_none())
            || (has_sign && (is_word || is_reciprocal) && !cell.eq_ignore_ascii_case("n/a"))
            || Unit::named(cell).is_some()
            || is_among(&cell.to_lowercase(), BARE_UNITS)
    };
    let is_blank = |cell: &str| matches!(cell, "" | "-" | "–" | "1");
    cells.iter().any(|cell| is_unit(cell))
        && cells.iter().all(|cell| is_unit(cell) || is_blank(cell))
}
