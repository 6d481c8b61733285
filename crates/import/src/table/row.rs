//! Splits a table's lines into cells, and tells data from comments, rules and summaries.

use std::borrow::Cow;
use std::sync::Arc;

use isograde_core::error::{Place, Source};

use super::name::{is_among, words};
use crate::number;

/// A space stands for any run of white space.
pub const DELIMITERS: [char; 5] = [';', '\t', '|', ',', ' '];

/// What spreadsheets, ImageJ and solvers' reports label their statistics with.
const SUMMARIES: &str = "total totals subtotal sum sums σ mean average avg median min max minimum \
    maximum sd std stdev stddev deviation variance count at summe gesamt ergebnis gesamtergebnis \
    mittelwert durchschnitt somme moyenne suma promedio totale totaal 合计 总计 合計 平均 итого";
/// Words that may accompany one of [`SUMMARIES`] in a label, as in `Grand total`.
const AROUND_SUMMARIES: &str =
    "grand overall standard dev value values of all node element pores points volume général";

#[derive(Clone)]
pub struct Row<'a> {
    pub line: usize,
    pub text: &'a str,
    pub cells: Vec<Cow<'a, str>>,
}

/// The rows that hold more than white space or a ruled line.
pub fn rows(text: &str, delimiter: char) -> impl Iterator<Item = Row<'_>> {
    let is_rule = |text: &str| {
        (text.contains("---") || text.contains("===")) && !text.contains(char::is_alphanumeric)
    };
    let lines = text.lines().zip(1..).filter(move |(text, _)| !is_rule(text));
    let rows = lines.map(move |(text, line)| Row { line, text, cells: split(text, delimiter) });
    rows.filter(|row| !row.cells.is_empty())
}

/// A line's trimmed cells, without a trailing comment or the empty cells at the end.
pub fn split(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    fn trimmed(cell: &str) -> &str {
        cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '"' | '\u{feff}' | '\u{200b}'))
    }
    let line = without_comment(line, delimiter);
    let mut cells: Vec<Cow<str>> = if delimiter == ' ' {
        line.split_ascii_whitespace().map(|cell| trimmed(cell).into()).collect()
    } else if line.contains('"') {
        let mut builder = csv::ReaderBuilder::new();
        builder.has_headers(false).delimiter(delimiter as u8).buffer_capacity(line.len());
        let record = builder.from_reader(line.as_bytes()).into_records().next();
        let record = record.and_then(|record| record.ok()).unwrap_or_default();
        record.iter().map(|cell| trimmed(cell).to_owned().into()).collect()
    } else {
        line.split(delimiter).map(|cell| trimmed(cell).into()).collect()
    };
    while cells.last().is_some_and(|cell| cell.is_empty()) {
        cells.pop();
    }
    cells
}

/// A hash after a space begins a comment, unless it is part of a label such as `Pore #1`.
fn without_comment(line: &str, delimiter: char) -> &str {
    let begins_comment = |at: &usize| {
        let (before, after) = (&line[..*at], &line[at + 2..]);
        let last_cell = before.rsplit(delimiter).next().unwrap_or_default().trim();
        let is_label = delimiter != ' '
            && after.starts_with(|c: char| c.is_ascii_digit() || c == delimiter || c == '"')
            && after.contains(delimiter)
            && number::parse(last_cell).is_none();
        !is_label && !before.trim().is_empty() && !begins_with_sheet_error(&line[at + 1..])
    };
    let comment = line.match_indices(" #").map(|(at, _)| at).find(begins_comment);
    comment.map_or(line, |at| &line[..at])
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
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", Cow::as_ref)
    }

    pub fn number(&self, column: usize) -> Option<f64> {
        number::parse(self.cell(column)).map(|(value, _)| value)
    }

    /// How many of its cells are numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| number::parse(cell).is_some()).count()
    }

    pub fn is_comment(&self) -> bool {
        let is_value =
            |cell: &Cow<str>| begins_with_sheet_error(cell) || number::parse(cell).is_some();
        let is_broken_data =
            || begins_with_sheet_error(&self.cells[0]) && self.cells[1..].iter().any(is_value);
        ["#", "//", "%", "@Loc"].iter().any(|marker| self.cells[0].starts_with(marker))
            && !is_broken_data()
    }

    pub fn is_data(&self, required: usize) -> bool {
        !self.is_comment() && self.numbers() >= required
    }

    /// Whether the row begins like `#12`, which may be a label or a comment.
    pub fn has_hash_label(&self) -> bool {
        self.cells[0].strip_prefix('#').is_some_and(|rest| rest.parse::<u64>().is_ok())
    }

    /// Whether the row's label, before or after its number, is such as `Total` or `Mean (n = 9)`.
    pub fn is_summary(&self) -> bool {
        let cells = self.cells.iter().skip(usize::from(self.number(0).is_some()));
        let labels = cells.take_while(|cell| number::parse(cell).is_none());
        let heads = labels.filter_map(|label| label.split('(').next());
        let words: Vec<String> = heads.flat_map(words).collect();
        words.iter().any(|word| is_among(word, SUMMARIES))
            && words
                .iter()
                .all(|word| is_among(word, SUMMARIES) || is_among(word, AROUND_SUMMARIES))
    }

    pub fn mentions_summary(&self) -> bool {
        words(self.text).iter().any(|word| is_among(word, SUMMARIES))
    }

    pub fn names_an_extreme(&self) -> bool {
        words(self.text).iter().any(|word| is_among(word, "min max minimum maximum"))
    }

    /// For a row above the first sound one: whether it was meant as data, and not as a title.
    pub fn is_broken_data(&self, width: usize, header_line: Option<usize>) -> bool {
        let is_numeric = |cell: &&Cow<str>| {
            cell.trim_start_matches(['-', '−', '+', '.', '(']).starts_with(char::is_numeric)
                || begins_with_sheet_error(cell)
        };
        let numeric = self.cells.iter().filter(is_numeric).count();
        match header_line {
            _ if self.is_comment() || self.cells.len() < 2 => false,
            Some(line) => self.line > line && numeric > 0,
            None if self.number(0).is_some() => true,
            None => self.cells.len() == width && 2 * numeric >= width,
        }
    }

    /// Where a cell begins in the file, found by searching the line for each cell's text in turn.
    pub fn place(&self, source: &Arc<Source>, column: usize) -> Place {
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
