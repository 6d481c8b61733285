//! Any column of a table, by the name in its header.

use std::path::Path;
use std::sync::Arc;

use super::header::Header;
use super::row::{Row, rows};
use super::{Layout, Table, best_delimiter, check_marks};
use crate::error::{Error, Place, Result, Source};
use crate::import::{number, text};
use crate::limits;

pub struct NamedColumns {
    source: Arc<Source>,
    delimiter: char,
    pub names: Vec<String>,
    /// The lines that hold data.
    lines: Vec<usize>,
}

impl NamedColumns {
    /// Every row from the first that has two numbers is data, unless it is a comment.
    pub fn read(path: &Path) -> Result<Self> {
        let source = Source::new(path.display(), text::read(path, limits::DATA_BYTES)?.content);
        let delimiter = best_delimiter(&source.text, Layout::Corners);
        let is_data = |row: &Row| row.is_data(2) && 2 * row.numbers() >= row.cells.len();
        let body = rows(&source.text, delimiter).skip_while(|row| !is_data(row));
        let lines: Vec<usize> = body.filter(|row| !row.is_comment()).map(|row| row.line).collect();
        if lines.is_empty() {
            return Err(Error::reading(path, "it has no row of numbers"));
        }
        Self::new(source, delimiter, lines)
    }

    /// The columns of the rows that were read for `table`.
    pub fn of(table: &Table) -> Result<Self> {
        Self::new(Arc::clone(&table.source), table.delimiter, table.lines.clone())
    }

    fn new(source: Arc<Source>, delimiter: char, lines: Vec<usize>) -> Result<Self> {
        let above: Vec<Row> =
            rows(&source.text, delimiter).take_while(|row| row.line <= lines[0]).collect();
        let (first, above) = above.split_last().expect("the first line of data is a row");
        let width = first.cells.len();
        let headers = above.iter().map(|row| Header::new(row, delimiter, width));
        // A row of units may stand between the names and the numbers.
        let header = headers.rev().filter(|header| header.spans(width)).find(|own| !own.is_units());
        let Some(header) = header else {
            let message = "no header above this row gives a name to each of its columns";
            return Err(source.place(lines[0], 1).error(message));
        };
        let names = header.names.into_iter().map(|name| name.text).collect();
        Ok(Self { source: Arc::clone(&source), delimiter, names, lines })
    }

    /// A name may leave out the unit in brackets that follows it in the header.
    pub fn values(&self, name: &str) -> Result<Vec<f64>> {
        let bare = |full: &str| full.split(['(', '[']).next().unwrap_or_default().trim() == name;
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

    pub fn place(&self, row: usize) -> Place {
        self.source.place(self.lines[row], 1)
    }
}
