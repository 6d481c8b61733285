//! A solver's results on its mesh: one module for each format.

mod elements;
pub(crate) mod frd;
pub(crate) mod vtk;
#[cfg(feature = "hdf5")]
pub(crate) mod xdmf;

use std::path::Path;

use isograde_core::error::{Error, Result};
use isograde_core::math::counted;
use isograde_core::model::primitive::data::{CellField, CellMesh};

use super::component::{Array, Pick};
use super::formats::{RESULTS, reader_of};
use super::scan::Admit;
use super::space::Space;

/// Which of a file's values are wanted.
#[derive(Clone, Copy, Debug)]
pub struct Choice<'a> {
    pub array: Option<&'a str>,
    pub pick: Pick<'a>,
    /// From 1.
    pub step: Option<usize>,
}

/// What a reader has found.
pub(crate) struct Found {
    mesh: CellMesh,
    array: Array,
    is_by_cell: bool,
    space: Option<Space>,
    doubts: Vec<String>,
}

pub struct Outcome {
    pub field: CellField,
    pub space: Option<Space>,
    /// What had to be assumed.
    pub doubts: Vec<String>,
}

pub fn read(path: &Path, choice: Choice, admit: Admit) -> Result<Outcome> {
    let read =
        reader_of(RESULTS, path).ok_or_else(|| Error::reading(path, "it holds no results"))?;
    let Found { mesh, array, is_by_cell, space, mut doubts } = read(path, choice, admit)?;
    let values = array.scalars(choice.pick, mesh.is_flat(), &mut doubts)?;
    let field = CellField::new(mesh, values, is_by_cell);
    Ok(Outcome {
        field: field.map_err(|error| Error::reading(path, error.message()))?,
        space,
        doubts,
    })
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
