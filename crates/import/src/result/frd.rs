//! CalculiX's results, as text. Each block ends with `-3`; within it `-1` begins a record, and
//! `-2` continues one.

use std::collections::HashMap;
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::math::counted;
use isograde_core::model::primitive::data::{CellKind, CellMesh};

use super::{FieldSelection, RawResult, elements};
use crate::component::Array;
use crate::text;

/// The lines of a block, after the one that begins it.
struct Block<'a> {
    head: &'a str,
    lines: Vec<&'a str>,
}

impl<'a> Block<'a> {
    /// The columns that a node's or an element's number takes.
    fn width(&self) -> usize {
        if self.head.trim_end().ends_with('0') { 5 } else { 10 }
    }

    fn with_key(&self, key: &str) -> impl Iterator<Item = &'a str> {
        self.lines.iter().filter_map(move |line| line.strip_prefix(key))
    }

    /// Each record's number, the rest of its first line, and the lines that continue it. An item is
    /// `None` if its record is damaged.
    fn records(&self) -> impl Iterator<Item = Option<(u64, &'a str, &[&'a str])>> {
        let records = self.lines.chunk_by(|_, next| next.starts_with(" -2"));
        records.filter(|lines| lines[0].starts_with(" -1")).map(|lines| {
            let (number, rest) = lines[0][3..].split_at_checked(self.width())?;
            Some((number.trim().parse().ok()?, rest, &lines[1..]))
        })
    }

    fn name(&self) -> &'a str {
        self.with_key(" -4").next().map_or("", first_word)
    }
}

fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap_or_default()
}

/// Splits a line of fixed-width numbers, giving `None` for one that is damaged.
///
/// Numbers touch where the second is negative, and always on Windows, whose exponents have three
/// digits. Each has one digit before its point, so the next begins there or at its sign.
fn numbers(line: &str) -> impl Iterator<Item = Option<f64>> {
    line.split_whitespace().flat_map(|mut rest| {
        std::iter::from_fn(move || {
            let exponent = rest.find(['E', 'e']).unwrap_or(0);
            let point = rest[exponent..].find('.').map(|at| exponent + at).filter(|_| exponent > 0);
            let digit = point.map_or(rest.len(), |point| point - 1);
            let is_signed = point.is_some() && rest.as_bytes()[digit - 1] == b'-';
            let end = (digit - usize::from(is_signed)).max(1);
            let word;
            (word, rest) = rest.split_at_checked(end).unwrap_or((rest, ""));
            (!word.is_empty()).then(|| word.parse().ok())
        })
    })
}

/// Reads one block of nodal results (`100C`), with the nodes (`2C`) and elements (`3C`) that it
/// covers. An element with a node that has no value is left out, with a warning.
pub fn read(path: &Path, choice: FieldSelection) -> Result<RawResult> {
    let bytes = text::read_bytes(path, limits::DATA_BYTES)?;
    if bytes.contains(&0) {
        let help = "use *NODE FILE and *EL FILE, not *NODE OUTPUT and *ELEMENT OUTPUT";
        return Err(Error::reading(path, "it is a binary .frd").help(help));
    }
    let text = String::from_utf8_lossy(&bytes);
    let damaged = || Error::reading(path, "it is truncated or damaged, or its job has not ended");
    let (mut blocks, mut open) = (Vec::new(), None);
    for line in text.lines() {
        match &mut open {
            Some(_) if line.starts_with(" -3") => blocks.extend(open.take()),
            Some(Block { lines, .. }) => lines.push(line),
            None if ["    2C", "    3C", "  100C"].iter().any(|key| line.starts_with(key)) => {
                open = Some(Block { head: line, lines: Vec::new() });
            }
            None => {}
        }
    }
    if open.is_some() || blocks.is_empty() {
        return Err(damaged());
    }
    let of_kind = |key: &'static str| blocks.iter().filter(move |own| own.head.starts_with(key));
    let results: Vec<&Block> = of_kind("  100C").collect();
    let names: Vec<&str> = results.iter().map(|block| block.name()).collect();
    let (array, rows) = values(results[choice.index_among(path, &names)?]).ok_or_else(damaged)?;

    let mut mesh = CellMesh::default();
    mesh.nodes = vec![DVec3::ZERO; rows.len()];
    let mut is_placed = vec![false; rows.len()];
    for record in of_kind("    2C").flat_map(Block::records) {
        let (number, rest, _) = record.ok_or_else(damaged)?;
        let position: Option<Vec<f64>> = numbers(rest).collect();
        let Some(&[x, y, z]) = position.as_deref() else { return Err(damaged()) };
        if let Some(&row) = rows.get(&number) {
            (mesh.nodes[row as usize], is_placed[row as usize]) = (DVec3::new(x, y, z), true);
        }
    }
    let mut without_values = 0;
    for block in of_kind("    3C") {
        for record in block.records() {
            let (_, rest, more) = record.ok_or_else(damaged)?;
            let Some(kind) = kind(first_word(rest)) else { continue };
            let columns =
                more.iter().flat_map(|own| own[3..].trim_end().as_bytes().chunks(block.width()));
            let number = |column| str::from_utf8(column).ok()?.trim().parse::<u64>().ok();
            let numbers = columns.map(number).collect::<Option<Vec<_>>>().ok_or_else(damaged)?;
            let row = |number| rows.get(number).copied().filter(|row| is_placed[*row as usize]);
            match numbers.iter().map(row).collect::<Option<Vec<u32>>>() {
                Some(nodes) => elements::add(&mut mesh, path, kind, &in_vtk_order(nodes))?,
                None => without_values += 1,
            }
        }
    }
    let left_out = format!(
        "`{}` is missing in {}, which count as outside",
        array.name,
        counted(without_values, "element")
    );
    let mut warnings = Vec::from_iter((without_values > 0).then_some(left_out));
    if text.trim_end().lines().next_back().is_none_or(|line| line.trim() != "9999") {
        let cause = "its job has not ended, or has failed, so its last step may not be the job's";
        warnings.push(format!("{} has no closing 9999: {cause}", path.display()));
    }
    Ok(RawResult { mesh, array, is_by_cell: false, space: None, warnings })
}

/// A block's values, and each node number's row in them. `None` if the block is damaged.
fn values(block: &Block) -> Option<(Array, HashMap<u64, u32>)> {
    // `ALL` asks a viewer for the magnitude, and has no column.
    let components = block.with_key(" -5").map(first_word).filter(|name| *name != "ALL");
    let components: Vec<String> = components.map(str::to_owned).collect();
    let (mut values, mut rows) = (Vec::new(), HashMap::new());
    for record in block.records() {
        let (node, first, more) = record?;
        for line in [first].into_iter().chain(more.iter().map(|line| &line[3..])) {
            for number in numbers(line) {
                values.push(number?);
            }
        }
        rows.insert(node, rows.len() as u32);
        if values.len() != rows.len() * components.len() {
            return None;
        }
    }
    Some((Array::new(block.name(), values, components.len(), components), rows))
}

/// The shape of an `.frd` element type. `None` for a beam or an unknown type.
fn kind(code: &str) -> Option<CellKind> {
    Some(match code {
        "1" | "4" => CellKind::Hexahedron,
        "2" | "5" => CellKind::Wedge,
        "3" | "6" => CellKind::Tetrahedron,
        "7" | "8" => CellKind::Triangle,
        "9" | "10" => CellKind::Quad,
        _ => return None,
    })
}

/// Reorders a quadratic hexahedron's or wedge's nodes. An `.frd` lists the upright edges' nodes
/// before those of the top, and VTK after them.
fn in_vtk_order(mut nodes: Vec<u32>) -> Vec<u32> {
    match nodes.len() {
        20 => nodes[12..].rotate_left(4),
        15 => nodes[9..].rotate_left(3),
        _ => {}
    }
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_that_touch_are_parted() {
        for line in
            [" 1.50000E+01-2.00000E-01 3.00000E+00", "1.50000E+001-2.00000E-0013.00000E+000"]
        {
            assert_eq!(numbers(line).collect::<Vec<_>>(), [15.0, -0.2, 3.0].map(Some));
        }
    }
}
