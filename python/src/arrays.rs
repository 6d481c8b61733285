//! NumPy arrays over the library's own memory.

use isograde::ndarray::{ArrayView, Dimension};
use numpy::{Element, PyArray};
use pyo3::PyClass;
use pyo3::prelude::*;
use pyo3::pyclass::boolean_struct::True;

/// An array that shares the memory of what `view` picks, and keeps `owner` alive.
#[expect(unsafe_code, reason = "NumPy cannot check how long borrowed memory lives")]
pub fn borrowed<'py, O, T, D>(
    owner: &Bound<'py, O>,
    view: impl for<'a> FnOnce(&'a O) -> Option<ArrayView<'a, T, D>>,
) -> Option<Bound<'py, PyAny>>
where
    O: PyClass<Frozen = True> + Sync,
    T: Element,
    D: Dimension,
{
    let view = view(owner.get())?;
    // SAFETY: the view borrows from `owner`, which is frozen and so never moves or frees that
    // memory, and the array holds a reference to `owner`.
    Some(unsafe { PyArray::borrow_from_array(&view, owner.clone().into_any()) }.into_any())
}
