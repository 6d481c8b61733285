//! Settles how a table's rows are read: by a header that is understood, by one that is understood
//! in part, or else by the order of the columns.

use std::sync::Arc;

use isograde_core::error::Result;

use super::header::Header;
use super::lengths::LengthConversion;
use super::name::Meaning;
use super::row::Row;
use super::{Column, SAMPLED_ROWS, TableParser, unnamed};

/// How the rows under one header are read.
#[derive(Clone)]
pub(super) struct RowFormat {
    /// Where the layout's columns are, in the layout's order.
    pub columns: Vec<Column>,
    pub lengths: LengthConversion,
    /// The most cells that a row may have.
    pub widest: usize,
    pub header_line: Option<usize>,
}

impl RowFormat {
    /// Whether the row would be data, if its first cell were a label.
    pub fn fits_with_label(&self, row: &Row) -> bool {
        let is_value = |column: &Column| column.index > 0 && row.number(column.index).is_some();
        self.header_line.is_none_or(|line| line < row.line)
            && row.cells.len() <= self.widest
            && self.columns.iter().all(is_value)
    }
}

impl TableParser {
    /// Finds the columns, from the rows above the data (`preamble`) and the first rows of data
    /// (`sample`, which is not empty).
    ///
    /// The nearest header that names every required column wins. Next comes one that names some,
    /// whose unknown columns fill the gaps in order. Without either, the columns are taken in
    /// order.
    pub(super) fn format(&mut self, preamble: &[Row], sample: &[Row]) -> Result<RowFormat> {
        let (layout, width) = (self.layout, sample[0].cells.len());
        let nearest_first = preamble.iter().rev().take(SAMPLED_ROWS);
        let mut headers: Vec<(&Row, Header)> =
            nearest_first.map(|row| (row, Header::new(row, self.delimiter, width))).collect();
        for (_, header) in &mut headers {
            preamble.iter().rev().take(SAMPLED_ROWS).for_each(|row| header.add_units(row));
        }
        let mut warnings = Vec::new();
        for (row, header) in &headers {
            if let Some(columns) = header.columns(layout, &mut warnings) {
                let widest = header.names.len();
                return Ok(self.finish(columns, widest, Some(row.line), row, warnings));
            }
        }

        let source = Arc::clone(&self.table.source);
        let partial = headers.iter().find(|(_, h)| h.spans(width) && h.known_names() > 0);
        if let Some((row, header)) =
            partial.filter(|(row, h)| !row.is_comment() || h.known_names() > 1)
        {
            let columns = header.completed_columns(layout, &mut warnings).map_err(|missing| {
                let message = format!("this header has no column for {missing}");
                row.place(&source, 0).error(message).help(self.naming_help())
            })?;
            return Ok(self.finish(columns, width, Some(row.line), row, warnings));
        }
        // With no known name at all, a label's or a quantity's column is still passed over.
        for (row, header) in headers.iter().filter(|(row, h)| h.spans(width) && !row.is_comment()) {
            let mut own = Vec::new();
            let has_label = matches!(header.names[0].meaning, Meaning::Label | Meaning::Quantity);
            if let (true, Ok(columns)) = (has_label, header.completed_columns(layout, &mut own)) {
                return Ok(self.finish(columns, width, Some(row.line), row, own));
            }
        }
        let unread = headers.iter().find(|(row, header)| {
            let has_diameter = header.names.iter().any(|name| name.meaning == Meaning::Diameter);
            (header.spans(width) && !row.is_comment())
                || header.known_names() > 1
                || (has_diameter && layout.names().contains(&"r"))
        });
        if unread.is_some() {
            let order = layout.names()[..layout.required()].join(" ");
            warnings
                .push(format!("this header is not understood, so the columns are read as {order}"));
        }
        let columns = unnamed::columns(sample, layout, &mut warnings)
            .map_err(|cause| sample[0].place(&source, 0).error(cause).help(self.naming_help()))?;
        Ok(self.finish(columns, width, None, unread.map_or(&sample[0], |(row, _)| row), warnings))
    }

    /// The format from here on, if `row` is a header that names all the columns in use. Tables that
    /// were concatenated repeat their header, perhaps in another order.
    pub(super) fn format_of_later_header(
        &mut self,
        row: &Row,
        format: &RowFormat,
    ) -> Option<RowFormat> {
        if format.columns.iter().any(|column| row.number(column.index).is_some()) {
            return None;
        }
        let header = Header::new(row, self.delimiter, format.widest);
        let mut warnings = Vec::new();
        let mut columns = header.columns(self.layout, &mut warnings)?;
        columns.truncate(self.table.width);
        let is_same = |(new, old): (&Column, &Column)| {
            let text = |column: &Column| column.name.as_ref().map(|name| name.text.clone());
            new.index == old.index && text(new) == text(old)
        };
        if columns.len() < self.table.width {
            return None;
        }
        if columns.iter().zip(&format.columns).all(is_same) {
            return Some(format.clone());
        }
        Some(self.finish(columns, header.names.len(), Some(row.line), row, warnings))
    }

    /// Completes a format, and records its warnings at `row`. Those about columns are joined into
    /// one.
    fn finish(
        &mut self,
        columns: Vec<Column>,
        widest: usize,
        header_line: Option<usize>,
        row: &Row,
        mut warnings: Vec<String>,
    ) -> RowFormat {
        let place = row.place(&self.table.source, 0);
        if !warnings.is_empty() {
            self.table.warnings.push(place.error(warnings.join("; ")).help(self.naming_help()));
        }
        warnings.clear();
        let lengths = LengthConversion::new(&columns, self.unit, &mut warnings);
        self.table.warnings.extend(warnings.into_iter().map(|warning| place.error(warning)));
        RowFormat { columns, lengths, widest, header_line }
    }

    fn naming_help(&self) -> String {
        let names = self.layout.names()[..self.layout.required()].join(" ");
        let sizes = if names.ends_with('r') { " (or diameter)" } else { "" };
        format!("name the columns in a header row: {names}{sizes}")
    }
}
