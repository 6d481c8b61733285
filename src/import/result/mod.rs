//! A solver's results on its mesh: one module for each format.

mod frd;
mod vtu;
#[cfg(feature = "hdf5")]
mod xdmf;

use std::path::Path;

use super::component::Array;
use super::extension;
use super::scan::Admit;
use crate::error::{Error, Result};
use crate::math::counted;
use crate::model::primitive::data::{CellField, CellKind, CellMesh};

pub const EXTENSIONS: [&str; 4] = ["vtu", "frd", "xdmf", "xmf"];

/// Which of a file's values are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Choice<'a> {
    pub array: Option<&'a str>,
    pub component: Option<&'a str>,
    /// From 1.
    pub step: Option<usize>,
}

/// What a reader has found.
struct Found {
    mesh: CellMesh,
    array: Array,
    is_by_cell: bool,
    doubts: Vec<String>,
}

/// Also returns what had to be assumed.
pub fn read(path: &Path, choice: Choice, admit: Admit) -> Result<(CellField, Vec<String>)> {
    let Found { mesh, array, is_by_cell, doubts } = match extension(path).as_str() {
        "vtu" => vtu::read(path, choice)?,
        "frd" => frd::read(path, choice)?,
        #[cfg(feature = "hdf5")]
        _ => xdmf::read(path, choice, admit)?,
        #[cfg(not(feature = "hdf5"))]
        _ => return admit(path).and(Err(Error::without_hdf5(path))),
    };
    let field = CellField::new(mesh, array.scalars(choice.component)?, is_by_cell);
    Ok((field.map_err(|error| Error::reading(path, error.message()))?, doubts))
}

impl Choice<'_> {
    /// The chosen array's place among `names`, in which an array stands once for each step.
    fn among(&self, path: &Path, names: &[&str]) -> Result<usize> {
        let mut distinct = names.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let name = match (self.array, &distinct[..]) {
            (_, []) => return Err(Error::reading(path, "it holds no results")),
            (Some(name), _) | (None, &[name]) => name,
            (None, _) => {
                let help = format!("add `array`, as one of: {}", distinct.join(", "));
                return Err(Error::reading(path, "it has several arrays").help(help));
            }
        };
        let steps: Vec<usize> = (0..names.len()).filter(|at| names[*at] == name).collect();
        if steps.is_empty() {
            return Err(Error::unknown("array", name, distinct));
        }
        let step = self.step.unwrap_or(steps.len());
        steps.get(step - 1).copied().ok_or_else(|| {
            let count = counted(steps.len(), "step");
            Error::reading(path, format!("it has {count} of `{name}`, and so no step {step}"))
        })
    }
}

/// Refuses an element that is neither linear nor quadratic.
fn add_cell(mesh: &mut CellMesh, path: &Path, kind: CellKind, nodes: &[u32]) -> Result<()> {
    if !kind.node_counts().contains(&nodes.len()) {
        let cause = format!("it has an element of {} nodes, which is not known", nodes.len());
        return Err(Error::reading(path, cause).help("save the result on linear elements"));
    }
    mesh.add(kind, nodes.iter().copied());
    Ok(())
}

/// Anything but a node's number gives one that no mesh has.
fn node_number(number: f64) -> u32 {
    if number >= 0.0 && number.fract() == 0.0 { number as u32 } else { u32::MAX }
}
