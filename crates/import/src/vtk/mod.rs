//! VTK's files. Those in XML (`xml`) and the legacy ones (`legacy`) are indexed alike, as a
//! [`VtkFile`], whose arrays then give a grid (`image`), cells (`cells`) or a surface (`surface`).

pub(crate) mod cells;
mod file;
pub mod image;
mod legacy;
mod stream;
pub(crate) mod surface;
mod xml;

pub use self::file::{DataArray, VtkFile};
