//! Tables of numbers, with whatever delimiter, title and header they were saved with.
//!
//! The first rows settle the delimiter and the columns. Then every row is read, left out as a
//! comment or a summary, or refused. Whatever had to be assumed is kept as a warning.

mod format;
mod header;
mod lengths;
mod name;
mod named;
mod row;
mod unnamed;

use std::path::Path;
use std::sync::Arc;

use isograde_core::error::{Error, Place, Result, Source};
use isograde_core::limits;
use isograde_core::math::counted;

use self::format::RowFormat;
use self::header::Header;
use self::name::ColumnName;
pub use self::named::NamedColumns;
use self::row::{DELIMITERS, Row, rows};
use super::unit::Unit;
use super::{number, text};

/// How many rows are looked at to settle the delimiter and the columns.
const SAMPLED_ROWS: usize = 200;
/// A sum or a mean that was written with four digits is this close to the true one.
const SUMMARY_ROUNDING: f64 = 1e-3;

/// What a table is read for, which decides the columns that are looked for and their order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TableKind {
    /// `x y z`, and perhaps a normal `nx ny nz`. Further columns are ignored.
    Points {
        /// The points are 2D, so z may be left out.
        is_flat: bool,
    },
    /// A polygon's corners: `x y`, and perhaps `z`.
    Corners,
    /// `x y z r`. A header may give a diameter or a volume in place of the radius.
    Spheres,
    /// Two ends and a radius: `x0 y0 z0 x1 y1 z1 r`.
    Struts,
}

impl TableKind {
    /// The columns, in the order that a table without a header has them.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Points { .. } => &["x", "y", "z", "nx", "ny", "nz"],
            Self::Corners => &["x", "y", "z"],
            Self::Spheres => &["x", "y", "z", "r"],
            Self::Struts => &["x0", "y0", "z0", "x1", "y1", "z1", "r"],
        }
    }

    /// The names of the columns that must be there.
    pub fn required_names(self) -> &'static [&'static str] {
        &self.names()[..self.required()]
    }

    /// How many of the columns, from the first, must be there.
    fn required(self) -> usize {
        match self {
            Self::Points { is_flat: true } | Self::Corners => 2,
            Self::Points { is_flat: false } => 3,
            Self::Spheres | Self::Struts => self.names().len(),
        }
    }

    /// Whether rows without a header may go on past the last column, as scanners' do.
    fn allows_more(self) -> bool {
        matches!(self, Self::Points { .. })
    }
}

/// One of the layout's columns in the file: its index from 0, and its name if a header gives one.
#[derive(Clone)]
struct Column {
    index: usize,
    name: Option<ColumnName>,
}

/// The numbers of a table, with its columns put in the order of a [`TableKind`]. It has at least one
/// row.
pub struct Table {
    values: Vec<f64>,
    /// How many of the layout's columns were found.
    width: usize,
    source: Arc<Source>,
    delimiter: char,
    /// The index in the file, from 0, of each of the layout's columns that was found. A repeated
    /// header further down may put them elsewhere.
    pub columns: Vec<usize>,
    header_line: Option<usize>,
    /// The line of each row, from 1.
    lines: Vec<usize>,
    /// What had to be assumed or left out, each with its place in the file.
    pub warnings: Vec<Error>,
}

struct TableParser {
    layout: TableKind,
    unit: Option<Unit>,
    delimiter: char,
    table: Table,
    /// Where each kind of decimal mark was first seen, indexed by [`number::DecimalMark`].
    marks: [Option<Place>; 4],
}

impl Table {
    /// Reads a text file as a table. Lengths are converted to `unit`, if the header names another.
    /// Fails if it has no data, if a row of data is malformed, or if its decimal marks are
    /// ambiguous.
    pub fn read(path: &Path, layout: TableKind, unit: Option<Unit>) -> Result<Self> {
        Self::parse(path, text::read(path, limits::DATA_BYTES)?.content, layout, unit)
    }

    /// As [`Self::read`], for text in memory. `path` only names it in messages.
    pub fn parse(path: &Path, text: String, layout: TableKind, unit: Option<Unit>) -> Result<Self> {
        let source = Source::new(path.display(), text);
        let (values, columns, lines, warnings) = Default::default();
        let delimiter = best_delimiter(&source.text, layout);
        let table = Self {
            values,
            width: 0,
            source: Arc::clone(&source),
            delimiter,
            columns,
            header_line: None,
            lines,
            warnings,
        };
        let mut reader = TableParser { layout, unit, delimiter, table, marks: Default::default() };
        reader.read(&source.text)?;
        if reader.table.lines.is_empty() {
            let names = layout.names()[..layout.required()].join(" ");
            return Err(Error::reading(path, format!("it has no row of numbers for {names}")));
        }
        check_marks(&reader.marks, delimiter)?;
        Ok(reader.table)
    }

    /// Each row's values in the layout's order. Optional columns are in all rows or in none.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.width)
    }

    /// The line of the row with this index in [`Self::rows`], for an error to point at.
    pub fn place(&self, row: usize) -> Place {
        self.source.place(self.lines[row], 1)
    }
}

/// The delimiter with which most of the first rows look like data. A tie goes to the earliest in
/// [`DELIMITERS`].
fn best_delimiter(text: &str, layout: TableKind) -> char {
    let score = |delimiter: &char| {
        let rows = rows(text, *delimiter).take(SAMPLED_ROWS);
        rows.filter(|row| may_be_data(row, layout)).count()
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(',')
}

fn may_be_data(row: &Row, layout: TableKind) -> bool {
    row.is_data(layout.required()) || (row.has_hash_label() && row.numbers() >= layout.required())
}

impl TableParser {
    /// Settles the format from the first rows, and then adds every row of data to the table. Leaves
    /// the table empty if no row looks like data.
    fn read(&mut self, text: &str) -> Result<()> {
        let start = self.first_data_line(text);
        let delimiter = self.delimiter;
        let all = || rows(text, delimiter);
        let preamble: Vec<Row> = all().take_while(|row| row.line < start).collect();
        let body = all().skip(preamble.len());
        let data = all().skip(preamble.len()).filter(|row| may_be_data(row, self.layout));
        let mut sample: Vec<Row> = data.take(SAMPLED_ROWS).collect();
        if !sample.iter().all(Row::is_summary) {
            sample.retain(|row| !row.is_summary());
        }
        // Among rows that are numbered plainly, `#3` is one that was commented out.
        let hashes_are_labels = sample.iter().all(|row| row.number(0).is_none());
        sample.retain(|row| hashes_are_labels || !row.is_comment());
        if sample.is_empty() {
            return Ok(());
        }
        let mut format = self.format(&preamble, &sample)?;
        self.table.width = format.columns.len();
        self.table.header_line = format.header_line;
        self.table.columns = format.columns.iter().map(|column| column.index).collect();

        let (mut summaries, mut comments) = (Vec::new(), Vec::new());
        let mut last = None;
        for row in preamble.into_iter().chain(body) {
            if row.is_comment() && format.fits_with_label(&row) {
                if !(hashes_are_labels && row.has_hash_label()) {
                    comments.push(row.line);
                    continue;
                }
            } else if row.line < start {
                // A broken first row must not pass for a title.
                if row.is_broken_data(format.widest, format.header_line) {
                    let help = "if this row is a title, begin it with #";
                    self.push(&row, &format).map_err(|error| error.help(help))?;
                }
                continue;
            } else if let Some(next) = self.format_of_later_header(&row, &format) {
                format = next;
                continue;
            } else if row.is_comment() {
                continue;
            } else if row.is_summary() && !self.is_named_point(&row, &format) {
                summaries.push(row.line);
                continue;
            }
            let follows_gap = self.table.lines.last().is_some_and(|last| last + 1 < row.line);
            self.push(&row, &format)?;
            last = Some((row, follows_gap));
        }
        let labelling = |row: &Row| (row.cell(0).is_empty(), row.number(0).is_some());
        let is_last_apart = last.is_some_and(|(row, follows_gap)| {
            follows_gap || row.mentions_summary() || labelling(&row) != labelling(&sample[0])
        });
        self.warn_of_left_out(&summaries, "a total or another summary");
        self.warn_of_left_out(&comments, "a comment, though it may be a label");
        self.warn_of_unlabelled_summary(is_last_apart);
        Ok(())
    }

    /// Whether a row labelled `min` or `max` is a point of that name rather than a summary. It is
    /// if one of its values is in no row above, since a true extreme repeats one in each column.
    fn is_named_point(&self, row: &Row, format: &RowFormat) -> bool {
        let is_new = |(slot, column): (usize, &Column)| {
            let value =
                row.number(column.index).map(|value| format.lengths.convert(column, value))?;
            let is_near = |other: f64| (other - value).abs() <= SUMMARY_ROUNDING * value.abs();
            Some(!self.table.rows().any(|above| is_near(above[slot])))
        };
        let news = || format.columns.iter().enumerate().map(is_new).collect::<Option<Vec<bool>>>();
        row.names_an_extreme() && news().is_some_and(|news| news.contains(&true))
    }

    /// The line on which the data begins, or `usize::MAX` if there is none. A title may hold
    /// numbers too, so a row that is not mostly numbers is data only if no header follows it.
    fn first_data_line(&self, text: &str) -> usize {
        let mut first = None;
        for (index, row) in rows(text, self.delimiter).enumerate() {
            if may_be_data(&row, self.layout) {
                let line = *first.get_or_insert(row.line);
                let filled = row.cells.iter().filter(|cell| !cell.is_empty()).count();
                if 2 * row.numbers() > filled || index > SAMPLED_ROWS {
                    return line;
                }
            } else if first.is_some() && row.numbers() == 0 {
                let header = Header::new(&row, self.delimiter, row.cells.len());
                first = first.filter(|_| header.known_names() < self.layout.required());
            }
        }
        first.unwrap_or(usize::MAX)
    }

    fn push(&mut self, row: &Row, format: &RowFormat) -> Result<()> {
        let table = &mut self.table;
        if row.cells.len() > format.widest {
            let message = format!("this row has {} cells, not {}", row.cells.len(), format.widest);
            let help = "with decimal commas, separate the cells by semicolons or tabs";
            return Err(row.place(&table.source, 0).error(message).help(help));
        }
        for column in &format.columns {
            let cell = row.cell(column.index);
            let place = || row.place(&table.source, column.index);
            let parsed = number::parse(cell);
            match parsed.map(|(value, mark)| (format.lengths.convert(column, value), mark)) {
                Some((value, mark)) if value.abs() <= limits::LENGTH => {
                    self.marks[mark as usize].get_or_insert_with(place);
                    table.values.push(value);
                }
                Some(_) => return Err(place().error(format!("`{cell}` is NaN, infinite or huge"))),
                None if cell.is_empty() => {
                    return Err(place().error(format!("column {} has no value", column.index + 1)));
                }
                None => return Err(place().error(format!("`{cell}` is not a number"))),
            }
        }
        table.lines.push(row.line);
        Ok(())
    }

    fn warn_of_left_out(&mut self, lines: &[usize], reason: &str) {
        let Some((first, later)) = lines.split_first() else { return };
        let mut message = format!("this row is left out as {reason}");
        if !later.is_empty() {
            message += &format!(", like {} below", counted(later.len(), "row"));
        }
        self.table.warnings.push(self.table.source.place(*first, 1).error(message));
    }

    /// Warns if the last row is the sum or the mean of those above it.
    ///
    /// Points in a pattern can be so by chance. So the row must also stand apart by a gap or its
    /// label (`is_apart`), or be a sum that includes a radius.
    fn warn_of_unlabelled_summary(&mut self, is_apart: bool) {
        let table = &self.table;
        let count = table.lines.len().saturating_sub(1);
        let Some(last) = table.rows().nth(count).filter(|_| count > 1) else { return };
        let is_sum_over = |divisor: f64| {
            last.iter().enumerate().all(|(column, value)| {
                let sum: f64 = table.rows().take(count).map(|row| row[column]).sum();
                (sum / divisor - value).abs() <= SUMMARY_ROUNDING * value.abs()
            })
        };
        let is_sum = (is_apart || self.layout.names().contains(&"r")) && is_sum_over(1.0);
        if is_sum || (is_apart && is_sum_over(count as f64)) {
            let message = "this row is the sum or the mean of those above, but is read as data";
            let warning =
                table.place(count).error(message).help("to leave it out, begin it with #");
            self.table.warnings.push(warning);
        }
    }
}

/// Refuses a mix of decimal points and commas. Also refuses a table whose commas could all group
/// thousands, unless semicolons delimit it, which implies decimal commas. `marks` is where each
/// kind of mark was first seen.
fn check_marks(marks: &[Option<Place>; 4], delimiter: char) -> Result<()> {
    let [_, point, comma, doubtful] = marks;
    let help = "save the numbers with one decimal mark and no thousands separator";
    match (comma.as_ref().or(doubtful.as_ref()), point) {
        (Some(place), Some(_)) => {
            Err(place.error("this number has a comma, but others have a decimal point").help(help))
        }
        (Some(place), None) if comma.is_none() && delimiter != ';' => {
            Err(place.error("this comma could mark decimals or thousands").help(help))
        }
        _ => Ok(()),
    }
}
