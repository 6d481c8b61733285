//! Finds the wanted columns of a table without names: in order, after any labels or row numbers.

use super::row::Row;
use super::{Column, TableKind};

/// How far a normal that was written with few digits may be from unit length.
const NORMAL_ROUNDING: f64 = 0.05;

/// Takes the layout's columns in order, after any leading columns of text and one that seems to
/// number the rows. `data` holds the first rows, and at least one. An error is its message.
pub fn columns(
    data: &[Row],
    layout: TableKind,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>, String> {
    let (width, most) = (data[0].cells.len(), layout.names().len());
    let is_text = |column: &usize| data.iter().all(|row| row.number(*column).is_none());
    let mut first = (0..width - layout.required()).take_while(is_text).count();
    let last = (first + layout.required()..width).find(is_text).unwrap_or(width);
    if last - first > layout.required() && !is_plainly_points(data, first, last) {
        let order = layout.names()[..layout.required()].join(" ");
        match numbering(data, first, last) {
            Numbering::Likely => {
                first += 1;
                warnings
                    .push(format!("column {first} is taken to number the rows, before {order}"));
            }
            Numbering::Possible if last - first <= most || layout.allows_more() => {
                let column = first + 1;
                warnings.push(format!("column {column} could number the rows, but is read as x"));
            }
            _ => {}
        }
    }
    if width - first > most && !layout.allows_more() {
        let names = layout.names().join(" ");
        return Err(format!("this row has {} cells, but the columns are {names}", width - first));
    }
    Ok((first..last.min(first + most)).map(|index| Column { index, name: None }).collect())
}

/// Whether the columns are plainly x y z with one z, or x y z with a normal.
fn is_plainly_points(data: &[Row], first: usize, last: usize) -> bool {
    let is_normal = |row: &Row| {
        let squares = (3..6).map(|offset| row.number(first + offset).unwrap_or(f64::NAN).powi(2));
        (squares.sum::<f64>().sqrt() - 1.0).abs() < NORMAL_ROUNDING
    };
    match last - first {
        3 => data.iter().all(|row| row.number(first + 2) == data[0].number(first + 2)),
        6 => data.iter().all(is_normal),
        _ => false,
    }
}

enum Numbering {
    Likely,
    Possible,
    Unlikely,
}

/// How likely it is that column `first` numbers the rows. It is likely if its integers are
/// distinct, and either mostly consecutive, or unevenly spaced beside columns of fractions.
fn numbering(data: &[Row], first: usize, last: usize) -> Numbering {
    let numbers: Option<Vec<u64>> = data.iter().map(|row| row.cell(first).parse().ok()).collect();
    let Some(numbers) = numbers else {
        // Arrays of floats are saved with their row numbers as floats too.
        let follows =
            |pair: &[Row]| pair[0].number(first).map(|n| n + 1.0) == pair[1].number(first);
        let counts_up = data.len() > 1 && data.windows(2).all(follows);
        return if counts_up { Numbering::Possible } else { Numbering::Unlikely };
    };
    let mut distinct = numbers.clone();
    distinct.sort_unstable();
    distinct.dedup();
    if distinct.len() < numbers.len() {
        return Numbering::Unlikely;
    }
    let steps: Vec<u64> = distinct.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let counts_up = 2 * steps.iter().filter(|step| **step == 1).count() > steps.len();
    // Even steps of more than 1 are rather points along a line.
    let is_uneven = steps.iter().any(|step| *step != steps[0]);
    let has_fractions =
        |column: usize| data.iter().any(|row| row.cell(column).contains(['.', ',']));
    let stands_out = (first + 1..last.min(first + 3)).all(has_fractions);
    if counts_up || (is_uneven && stands_out) { Numbering::Likely } else { Numbering::Possible }
}
