//! Tables of numbers, with whatever delimiter, title and header they were saved with.
//!
//! The first rows settle the delimiter and the columns. Then every row is read, left out as a
//! comment or a summary, or refused. Whatever had to be assumed is kept as a warning.

mod form;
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

use self::form::Form;
use self::header::Header;
use self::name::Name;
pub use self::named::NamedColumns;
use self::row::{DELIMITERS, Row, rows};
use super::unit::Unit;
use super::{number, text};

/// How many rows a table's form is judged by.
const SAMPLED_ROWS: usize = 200;
/// A sum or a mean that was written with four digits is this close to the true one.
const SUMMARY_ROUNDING: f64 = 1e-3;

/// What a table is read for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Points { is_flat: bool },
    Corners,
    Spheres,
    Struts,
}

impl Layout {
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

#[derive(Clone)]
struct Column {
    index: usize,
    name: Option<Name>,
}

pub struct Table {
    values: Vec<f64>,
    /// How many of the layout's columns were found.
    width: usize,
    source: Arc<Source>,
    delimiter: char,
    /// Where the first rows have the layout's columns.
    pub columns: Vec<usize>,
    header_line: Option<usize>,
    lines: Vec<usize>,
    pub warnings: Vec<Error>,
}

struct Reader {
    layout: Layout,
    unit: Option<Unit>,
    delimiter: char,
    table: Table,
    /// Where each kind of decimal mark was first seen.
    marks: [Option<Place>; 4],
}

impl Table {
    /// Lengths are converted to `unit`, if the header names another.
    pub fn read(path: &Path, layout: Layout, unit: Option<Unit>) -> Result<Self> {
        Self::parse(path, text::read(path, limits::DATA_BYTES)?.content, layout, unit)
    }

    /// The same, for text that `path` names.
    pub fn parse(path: &Path, text: String, layout: Layout, unit: Option<Unit>) -> Result<Self> {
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
        let mut reader = Reader { layout, unit, delimiter, table, marks: Default::default() };
        reader.read(&source.text)?;
        if reader.table.lines.is_empty() {
            let names = layout.names()[..layout.required()].join(" ");
            return Err(Error::reading(path, format!("it has no row of numbers for {names}")));
        }
        check_marks(&reader.marks, delimiter)?;
        Ok(reader.table)
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.width)
    }

    pub fn place(&self, row: usize) -> Place {
        self.source.place(self.lines[row], 1)
    }
}

fn best_delimiter(text: &str, layout: Layout) -> char {
    let score = |delimiter: &char| {
        let rows = rows(text, *delimiter).take(SAMPLED_ROWS);
        rows.filter(|row| may_be_data(row, layout)).count()
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(',')
}

fn may_be_data(row: &Row, layout: Layout) -> bool {
    row.is_data(layout.required()) || (row.has_hash_label() && row.numbers() >= layout.required())
}

impl Reader {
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
        let mut form = self.form(&preamble, &sample)?;
        self.table.width = form.columns.len();
        self.table.header_line = form.header_line;
        self.table.columns = form.columns.iter().map(|column| column.index).collect();

        let (mut summaries, mut comments) = (Vec::new(), Vec::new());
        let mut last = None;
        for row in preamble.into_iter().chain(body) {
            if row.is_comment() && form.fits_with_label(&row) {
                if !(hashes_are_labels && row.has_hash_label()) {
                    comments.push(row.line);
                    continue;
                }
            } else if row.line < start {
                // A broken first row must not pass for a title.
                if row.is_broken_data(form.widest, form.header_line) {
                    let help = "if this row is a title, begin it with #";
                    self.push(&row, &form).map_err(|error| error.help(help))?;
                }
                continue;
            } else if let Some(next) = self.form_of_later_header(&row, &form) {
                form = next;
                continue;
            } else if row.is_comment() {
                continue;
            } else if row.is_summary() && !self.is_named_point(&row, &form) {
                summaries.push(row.line);
                continue;
            }
            let follows_gap = self.table.lines.last().is_some_and(|last| last + 1 < row.line);
            self.push(&row, &form)?;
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

    /// `min` and `max` are also names for points. Such a row is no extreme of those above it.
    fn is_named_point(&self, row: &Row, form: &Form) -> bool {
        let is_new = |(slot, column): (usize, &Column)| {
            let value =
                row.number(column.index).map(|value| form.lengths.convert(column, value))?;
            let is_near = |other: f64| (other - value).abs() <= SUMMARY_ROUNDING * value.abs();
            Some(!self.table.rows().any(|above| is_near(above[slot])))
        };
        let news = || form.columns.iter().enumerate().map(is_new).collect::<Option<Vec<bool>>>();
        row.names_an_extreme() && news().is_some_and(|news| news.contains(&true))
    }

    /// A title may hold numbers too, so a row with more words than numbers is data only if no
    /// header follows it.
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

    fn push(&mut self, row: &Row, form: &Form) -> Result<()> {
        let table = &mut self.table;
        if row.cells.len() > form.widest {
            let message = format!("this row has {} cells, not {}", row.cells.len(), form.widest);
            let help = "with decimal commas, separate the cells by semicolons or tabs";
            return Err(row.place(&table.source, 0).error(message).help(help));
        }
        for column in &form.columns {
            let cell = row.cell(column.index);
            let place = || row.place(&table.source, column.index);
            let parsed = number::parse(cell);
            match parsed.map(|(value, mark)| (form.lengths.convert(column, value), mark)) {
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

    /// Points in a pattern can be the sum or the mean of the others by chance, so this needs a
    /// radius that sums up too, or a row that stands apart.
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

/// `marks` is where each kind of decimal mark was first seen.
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
