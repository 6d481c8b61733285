//! A solver's results on its mesh: one module for each format.

pub(crate) mod elements;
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
pub struct FieldSelection<'a> {
    /// The array's name. It may be left out if the file has only one.
    pub array: Option<&'a str>,
    /// Which component of the array, or which measure of it.
    pub pick: Pick<'a>,
    /// Counted from 1 among the steps that have the array. `None` is the last.
    pub step: Option<usize>,
}

/// A mesh and one array on it, before the array is reduced to scalars.
pub(crate) struct RawResult {
    mesh: CellMesh,
    array: Array,
    /// The array has an item for each cell, rather than for each node.
    is_by_cell: bool,
    space: Option<Space>,
    warnings: Vec<String>,
}

/// One scalar field that was read from a solver's results.
pub struct ResultField {
    /// The mesh, with the chosen value on each node or each cell.
    pub field: CellField,
    /// The patient coordinate system that the nodes are in, if the file states one.
    pub space: Option<Space>,
    /// Warnings of what had to be assumed or left out.
    pub warnings: Vec<String>,
}

/// Reads the chosen field from a CalculiX, XDMF or VTK file, by its extension. `admit` is asked
/// about each further file that this one refers to.
pub fn read(path: &Path, choice: FieldSelection, admit: Admit) -> Result<ResultField> {
    let read =
        reader_of(RESULTS, path).ok_or_else(|| Error::reading(path, "it holds no results"))?;
    let RawResult { mesh, array, is_by_cell, space, mut warnings } = read(path, choice, admit)?;
    let values = array.scalars(choice.pick, mesh.is_flat(), &mut warnings)?;
    let field = CellField::new(mesh, values, is_by_cell);
    Ok(ResultField {
        field: field.map_err(|error| Error::reading(path, error.message()))?,
        space,
        warnings,
    })
}

impl FieldSelection<'_> {
    /// The chosen array's index in `names`, which lists an array once for each step that has it.
    fn index_among(&self, path: &Path, names: &[&str]) -> Result<usize> {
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
