//! Tables of numbers, with whatever delimiter, title and header they were saved with.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use super::number;
use super::text;
use crate::error::{Error, Place, Result, Source};
use crate::limits;

/// The columns that a table is read for.
pub struct Layout {
    /// For each column, the names that a header may give it, separated by spaces.
    pub columns: &'static [&'static str],
    /// How many of the columns, from the first, must be there.
    pub required: usize,
    /// Whether rows without a header may go on past the last column, as scanners' do.
    pub allows_more: bool,
}

pub struct Table {
    values: Vec<f64>,
    /// How many of the layout's columns were found.
    pub width: usize,
    source: Arc<Source>,
    lines: Vec<usize>,
}

/// A space stands for any run of white space.
const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];

/// How many rows a table's form is judged by.
const SAMPLED_ROWS: usize = 200;

struct Row<'a> {
    line: usize,
    text: &'a str,
    cells: Vec<Cow<'a, str>>,
}

impl Table {
    pub fn read(path: &Path, layout: &Layout) -> Result<Self> {
        let source = Source::new(path.display(), text::read(path, limits::DATA_BYTES)?.content);
        let delimiter = best_delimiter(&source.text, layout);
        let mut rows = rows(&source.text, delimiter).peekable();
        let mut preamble = Vec::new();
        while let Some(row) = rows.next_if(|row| !row.is_data(layout)) {
            preamble.push(row);
        }
        let Some(first) = rows.peek() else {
            let names = layout.names(layout.required);
            return Err(Error::reading(path, format!("it has no row of numbers for {names}")));
        };
        let header = preamble.iter().rev().find_map(|row| Some((row, row.named_columns(layout)?)));
        let header_line = header.as_ref().map(|(row, _)| row.line);
        let (widest, columns) = match header {
            Some((row, columns)) => (row.cells.len(), columns),
            None => {
                let margin = Self::margin(&source.text, delimiter, layout);
                (first.cells.len(), first.unnamed_columns(layout, margin, &source)?)
            }
        };
        let width = columns.len();
        let values = Vec::new();
        let lines = Vec::new();
        let mut table = Self { values, width, source: Arc::clone(&source), lines };
        let mut marks = Marks::default();
        // A broken first row must not pass for a title.
        for row in preamble.iter().filter(|row| row.is_broken_data(widest, header_line)) {
            let help = "if this row is a title, begin it with #";
            table.push(row, &columns, widest, &mut marks).map_err(|error| error.help(help))?;
        }
        for row in rows.filter(|row| !row.is_comment() && row.named_columns(layout).is_none()) {
            table.push(&row, &columns, widest, &mut marks)?;
        }
        marks.check(delimiter)?;
        Ok(table)
    }

    /// The empty columns to the left of a table that does not start in a sheet's first.
    fn margin(text: &str, delimiter: char, layout: &Layout) -> usize {
        let data = rows(text, delimiter).filter(|row| row.is_data(layout));
        let gaps = data.map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count());
        gaps.take(SAMPLED_ROWS).min().unwrap_or(0)
    }

    fn push(
        &mut self,
        row: &Row,
        columns: &[usize],
        widest: usize,
        marks: &mut Marks,
    ) -> Result<()> {
        if row.cells.len() > widest {
            let message = format!("this row has {} cells, not {widest}", row.cells.len());
            let help = "with decimal commas, separate the cells by semicolons or tabs";
            return Err(row.place(&self.source, 0).error(message).help(help));
        }
        for &column in columns {
            let cell = row.cells.get(column).map_or("", Cow::as_ref);
            let place = || row.place(&self.source, column);
            match number::parse(cell) {
                Some((value, mark)) if value.abs() <= limits::LENGTH => {
                    marks.first[mark as usize].get_or_insert_with(place);
                    self.values.push(value);
                }
                Some(_) => return Err(place().error(format!("`{cell}` is NaN, infinite or huge"))),
                None if cell.is_empty() => {
                    return Err(place().error(format!("column {} has no value", column + 1)));
                }
                None => return Err(place().error(format!("`{cell}` is not a number"))),
            }
        }
        self.lines.push(row.line);
        Ok(())
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.values.chunks_exact(self.width)
    }

    pub fn place(&self, row: usize) -> Place {
        self.source.place(self.lines[row], 1)
    }
}

/// Where each kind of decimal mark was first seen.
#[derive(Default)]
struct Marks {
    first: [Option<Place>; 4],
}

impl Marks {
    fn check(&self, delimiter: char) -> Result<()> {
        let [_, point, comma, doubtful] = &self.first;
        let help = "save the numbers with one decimal mark and no thousands separator";
        match (comma.as_ref().or(doubtful.as_ref()), point) {
            (Some(place), Some(_)) => Err(place
                .error("this number has a comma, but others have a decimal point")
                .help(help)),
            (Some(place), None) if comma.is_none() && delimiter != ';' => {
                Err(place.error("this comma could mark decimals or thousands").help(help))
            }
            _ => Ok(()),
        }
    }
}

impl Layout {
    fn names(&self, count: usize) -> String {
        let names = self.columns[..count].iter().filter_map(|names| names.split(' ').next());
        names.collect::<Vec<_>>().join(" ")
    }
}

fn best_delimiter(text: &str, layout: &Layout) -> char {
    let score = |delimiter: &char| {
        let rows = rows(text, *delimiter).take(SAMPLED_ROWS);
        rows.filter(|row| row.is_data(layout)).count()
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(',')
}

fn rows(text: &str, delimiter: char) -> impl Iterator<Item = Row<'_>> {
    let rows = text.lines().zip(1..).map(move |(text, line)| {
        let mut cells = split(text, delimiter);
        while cells.last().is_some_and(|cell| cell.is_empty()) {
            cells.pop();
        }
        Row { line, text, cells }
    });
    rows.filter(|row| !row.cells.is_empty())
}

fn split(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    fn trimmed(cell: &str) -> &str {
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
    }
    let comment =
        line.match_indices(" #").find(|(at, _)| !begins_with_sheet_error(&line[at + 1..]));
    let line = comment.map_or(line, |(at, _)| &line[..at]);
    if delimiter == ' ' {
        return line.split_ascii_whitespace().map(|cell| trimmed(cell).into()).collect();
    }
    if !line.contains('"') {
        return line.split(delimiter).map(|cell| trimmed(cell).into()).collect();
    }
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).delimiter(delimiter as u8).buffer_capacity(line.len());
    let record = builder.from_reader(line.as_bytes()).into_records().next();
    let record = record.and_then(|record| record.ok()).unwrap_or_default();
    record.iter().map(|cell| trimmed(cell).to_owned().into()).collect()
}

/// `#DIV/0!`, `#N/A` and their translations stand for a value, although they look like comments.
fn begins_with_sheet_error(text: &str) -> bool {
    let word = text.split(DELIMITERS).next().and_then(|word| word.strip_prefix('#'));
    word.is_some_and(|word| {
        let has_error_marks = word.ends_with(['!', '?']) || word.contains('/') || word == "NV";
        let is_capitals = word.contains(char::is_uppercase) && !word.contains(char::is_lowercase);
        has_error_marks && is_capitals
    })
}

impl Row<'_> {
    fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number::parse(cell).is_some()).count()
    }

    fn is_comment(&self) -> bool {
        let is_value =
            |cell: &Cow<str>| begins_with_sheet_error(cell) || number::parse(cell).is_some();
        ["#", "//", "%"].iter().any(|marker| self.cells[0].starts_with(marker))
            && !(self.cells.len() > 1 && self.cells.iter().all(is_value))
    }

    fn is_data(&self, layout: &Layout) -> bool {
        !self.is_comment() && self.numbers() >= layout.required
    }

    /// For a row above the first sound one: whether it was meant as data, and not as a title.
    fn is_broken_data(&self, width: usize, header_line: Option<usize>) -> bool {
        let is_numeric = |cell: &&Cow<str>| {
            cell.trim_start_matches(['-', '−', '+', '.', '(']).starts_with(char::is_numeric)
                || begins_with_sheet_error(cell)
        };
        let numeric = self.cells.iter().filter(is_numeric).count();
        match header_line {
            _ if self.is_comment() || self.cells.len() < 2 => false,
            Some(line) => self.line > line && numeric > 0,
            None if number::parse(&self.cells[0]).is_some() => true,
            None => self.cells.len() == width && 2 * numeric >= width,
        }
    }

    /// Where the layout's columns are, if this row is a header that names them.
    fn named_columns(&self, layout: &Layout) -> Option<Vec<usize>> {
        if self.cells.iter().any(|cell| cell.parse::<f64>().is_ok()) {
            return None;
        }
        // `X (mm)` and `//x` both name x.
        let bare = |cell: &Cow<str>| -> String {
            let name = cell.split(['(', '[']).next().unwrap_or_default().to_lowercase();
            name.trim_end_matches("mm").chars().filter(|c| c.is_alphanumeric()).collect()
        };
        let mut names: Vec<String> = self.cells.iter().map(bare).collect();
        if self.is_comment() && names[0].is_empty() {
            names.remove(0);
        }
        let find = |known: &&str| names.iter().position(|name| known.split(' ').any(|k| k == name));
        let columns: Vec<usize> = layout.columns.iter().map_while(find).collect();
        (columns.len() >= layout.required).then_some(columns)
    }

    fn unnamed_columns(
        &self,
        layout: &Layout,
        first: usize,
        source: &Arc<Source>,
    ) -> Result<Vec<usize>> {
        let count = self.cells.len() - first;
        let most = layout.columns.len();
        if count > most && !layout.allows_more {
            let names = layout.names(most);
            let message = format!("this row has {count} cells, but the columns are {names}");
            let help = format!("name the columns in a header row: {names}");
            return Err(self.place(source, 0).error(message).help(help));
        }
        Ok((first..first + count.min(most)).collect())
    }

    fn place(&self, source: &Arc<Source>, column: usize) -> Place {
        let (mut start, mut end) = (0, 0);
        for cell in self.cells.iter().take(column + 1) {
            start = end + self.text[end..].find(cell.as_ref()).unwrap_or(0);
            end = if self.text[start..].starts_with(cell.as_ref()) {
                start + cell.len()
            } else {
                start
            };
        }
        source.place(self.line, self.text[..start].chars().count() + 1)
    }
}
