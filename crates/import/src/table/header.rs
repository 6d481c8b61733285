//! Finds the wanted columns by the names in a header. Whatever has to be assumed becomes a warning.

use super::name::{ColumnName, Confidence, Meaning, is_suffix, names, words};
use super::row::{DELIMITERS, Row, split};
use super::{Column, TableKind};
use crate::number;
use crate::unit::Unit;

pub struct Header {
    pub line: usize,
    pub names: Vec<ColumnName>,
    /// Whether the names are known to stand over their own columns.
    is_aligned: bool,
}

impl Header {
    /// Reads a row as the names of `width` columns. If the delimiter is a space, or does not split
    /// the row, other ways to split it are tried, and the first that gives `width` names is taken.
    pub fn new(row: &Row, delimiter: char, width: usize) -> Self {
        let owned = |delimiter| -> Vec<String> {
            split(row.text, delimiter).into_iter().map(String::from).collect()
        };
        let is_marker = |cell: &String| !cell.is_empty() && words(cell).is_empty();
        let unmarked = |mut cells: Vec<String>| {
            // A lone `#` begins a comment, unless it heads a column of numbers.
            if cells.len() > width && is_marker(&cells[0]) {
                cells.remove(0);
            }
            cells
        };
        let mut readings = vec![owned(delimiter)];
        if delimiter == ' ' || readings[0].len() == 1 {
            readings = candidate_splits(row.text);
            readings.extend(DELIMITERS[..4].iter().map(|other| owned(*other)));
        }
        let is_delimited = readings.len() == 1;
        let mut readings: Vec<_> = readings.into_iter().map(unmarked).collect();
        let fitting = readings.iter().position(|cells| cells.len() == width);
        let names = names(&readings.swap_remove(fitting.unwrap_or(0)));
        Self { line: row.line, names, is_aligned: is_delimited || fitting.is_some() }
    }

    /// Takes the units from a row such as `mm, mm, um`, or from `Length unit: m`.
    pub fn add_units(&mut self, row: &Row) {
        let said = words(row.text);
        let is_statement = said.len() <= 4 && said.iter().any(|word| word.starts_with("unit"));
        let stated = said.last().and_then(|word| Unit::named(word)).filter(|_| is_statement);
        let is_row_of_units = row.line > self.line && row.cells.len() > 1 && row.numbers() == 0;
        for (column, name) in self.names.iter_mut().enumerate() {
            if let ([word], true) = (&words(row.cell(column))[..], is_row_of_units) {
                name.take_unit(word);
            }
            name.unit = name.unit.or(stated);
        }
    }

    /// Whether the row holds units rather than names: lengths, or words in brackets.
    pub fn is_units(&self) -> bool {
        let is_unit = |name: &&ColumnName| {
            name.text.starts_with(['(', '['])
                || (name.text.len() > 1 && Unit::named(&name.text).is_some())
        };
        2 * self.names.iter().filter(is_unit).count() >= self.names.len()
    }

    /// How many names say where something lies or how large it is.
    pub fn known_names(&self) -> usize {
        let is_known = |name: &&ColumnName| {
            matches!(name.meaning, Meaning::Coordinate(_) | Meaning::Radius | Meaning::Diameter)
        };
        self.names.iter().filter(is_known).count()
    }

    /// Whether there is a name for each of `width` columns, and none is a number.
    pub fn spans(&self, width: usize) -> bool {
        self.names.len() == width && self.names.iter().all(|n| number::parse(&n.text).is_none())
    }

    /// The columns, if the header names all that the layout needs.
    pub fn columns(&self, layout: TableKind, warnings: &mut Vec<String>) -> Option<Vec<Column>> {
        let mut own_warnings = Vec::new();
        let found = self.slots(layout, &mut own_warnings);
        let found: Vec<usize> = found.into_iter().map_while(|column| column).collect();
        // In an unaligned header, an unused name may be half of one with a space in it, which would
        // shift the columns after it.
        let before = &self.names[..*found.iter().max()?];
        let others = (0..before.len()).filter(|column| !found.contains(column));
        let is_shifted = !self.is_aligned && others.count() > 0;
        if found.len() < layout.required() || is_shifted {
            return None;
        }
        warnings.append(&mut own_warnings);
        Some(found.into_iter().map(|index| self.column(index)).collect())
    }

    /// The required columns, where any that the header does not name is taken from its unknown
    /// columns in order. The error is the name of the first that is still missing.
    pub fn completed_columns(
        &self,
        layout: TableKind,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Column>, &'static str> {
        let slots = self.slots(layout, warnings);
        let mut spare = (0..self.names.len()).filter(|column| {
            let ColumnName { meaning, end, .. } = self.names[*column];
            let is_free = match meaning {
                Meaning::Coordinate(_) => end.is_some() || layout == TableKind::Struts,
                other => other == Meaning::Unknown,
            };
            is_free && !slots.contains(&Some(*column))
        });
        let mut columns = Vec::new();
        for (slot, wanted) in slots.iter().zip(&layout.names()[..layout.required()]) {
            let index = slot.or_else(|| spare.next()).ok_or(*wanted)?;
            if slot.is_none() {
                let text = &self.names[index].text;
                warnings.push(format!("`{text}` is not a known name, and is read as {wanted}"));
            }
            columns.push(self.column(index));
        }
        Ok(columns)
    }

    fn column(&self, index: usize) -> Column {
        Column { index, name: Some(self.names[index].clone()) }
    }

    /// For each of the layout's columns, the index of the header's name that suits it best, if any.
    fn slots(&self, layout: TableKind, warnings: &mut Vec<String>) -> Vec<Option<usize>> {
        let coordinates = self.names.iter().filter(|name| {
            matches!(name.meaning, Meaning::Coordinate(_))
                && name.confidence != Confidence::Doubtful
        });
        let mut ends: Vec<Option<u32>> = coordinates.map(|name| name.end).collect();
        ends.sort_unstable();
        ends.dedup();
        if let [None, _, _] = ends[..] {
            // If there are coordinates for both ends of a strut, a plain x is its middle, and is
            // not used.
            ends.remove(0);
        }
        let pick = |(slot, wanted): (usize, &&str)| {
            let fits = |name: &ColumnName| match (layout, name.meaning) {
                (_, Meaning::Radius | Meaning::Diameter) => *wanted == "r",
                (TableKind::Spheres, Meaning::Volume) => *wanted == "r",
                (TableKind::Struts, Meaning::Coordinate(axis)) => {
                    slot < 6 && axis == slot % 3 && ends.get(slot / 3) == Some(&name.end)
                }
                (_, Meaning::Coordinate(axis)) => axis == slot,
                (TableKind::Points { .. }, Meaning::Normal(axis)) => axis + 3 == slot,
                _ => false,
            };
            let is_needed = slot < layout.required();
            self.best(
                wanted,
                |name| fits(name) && (is_needed || name.confidence != Confidence::Doubtful),
                warnings,
            )
        };
        layout.names().iter().enumerate().map(pick).collect()
    }

    /// The column whose name passes `fits` and is surest, or the leftmost among equals. Warns of a
    /// tie, of a doubtful name, and of a volume that stands in for a radius.
    fn best(
        &self,
        wanted: &str,
        fits: impl Fn(&ColumnName) -> bool,
        warnings: &mut Vec<String>,
    ) -> Option<usize> {
        let rank = |name: &ColumnName| {
            let is_diameter = name.meaning == Meaning::Diameter;
            // A lone `d` is as often a distance or a description.
            let is_letter =
                is_diameter && name.confidence == Confidence::Bare && name.text.len() == 1;
            let is_doubtful = name.confidence == Confidence::Doubtful;
            let is_volume = name.meaning == Meaning::Volume;
            (is_volume, is_doubtful, name.is_in_pixels, is_letter, name.confidence, is_diameter)
        };
        let mut fitting: Vec<_> = self.names.iter().enumerate().filter(|(_, n)| fits(n)).collect();
        fitting.sort_by_key(|(_, name)| rank(name));
        let (column, best) = *fitting.first()?;
        let text = &best.text;
        if let Some((_, rival)) = fitting.get(1).filter(|(_, rival)| rank(rival) == rank(best)) {
            warnings.push(format!("`{text}` is read for {wanted}, and `{}` is not", rival.text));
        } else if best.meaning == Meaning::Volume {
            warnings
                .push(format!("there is no radius, so each sphere gets the volume in `{text}`"));
        } else if best.confidence == Confidence::Doubtful {
            let meaning = if best.meaning == Meaning::Diameter { "the diameter" } else { wanted };
            warnings.push(format!("`{text}` is read as {meaning}"));
        }
        Some(column)
    }
}

/// The ways to part names that are separated by spaces, and may hold spaces too.
fn candidate_splits(text: &str) -> Vec<Vec<String>> {
    // As in `# columns: x y z`.
    let text = text.rsplit(": ").next().unwrap_or(text).replace('\t', "  ");
    let text = text.trim().split(" #").next().unwrap_or_default();
    let joined = |belongs_to_last: &dyn Fn(&str) -> bool| {
        let mut cells: Vec<String> = Vec::new();
        for word in text.split_whitespace().map(|word| word.trim_matches('"')) {
            match cells.last_mut() {
                Some(last) if belongs_to_last(word) => *last += &format!(" {word}"),
                _ => cells.push(word.to_owned()),
            }
        }
        cells
    };
    let is_unit = |word: &str| word.starts_with(['(', '[']) || Unit::named(word).is_some();
    let parted = |separator: &str| {
        let cells = text.split(separator).map(str::trim).filter(|cell| !cell.is_empty());
        cells.map(str::to_owned).collect()
    };
    vec![
        joined(&|word| word.starts_with(['(', '['])),
        parted("  "),
        parted("\""),
        joined(&is_unit),
        joined(&|word| is_unit(word) || is_suffix(word)),
    ]
}
