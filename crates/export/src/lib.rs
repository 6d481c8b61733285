//! Writes grids and meshes: one module for each format. An output appears whole or not at all.
//!
//! `formats` finds a format by its extension. A [`GridJob`] samples a grid block by block and
//! streams it into its files, so that no grid needs to fit in memory. [`shard`] and [`merge`]
//! divide that work among processes. The writers of volume and surface meshes are in [`mesh`].
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

mod attribute_grid;
mod compress;
pub mod estimate;
mod flusher;
mod formats;
mod grids;
#[cfg(feature = "hdf5")]
mod h5;
#[cfg(feature = "hdf5")]
mod h5_arrays;
mod header;
mod legacy_vtk;
pub mod merge;
pub mod mesh;
mod pvti;
pub mod shard;
pub mod table;
mod vdb;
mod vti;
mod vti_array;
mod vtk_xml;
#[cfg(feature = "hdf5")]
mod vtkhdf;
#[cfg(feature = "hdf5")]
mod xdmf;

pub use attribute_grid::write_attribute_grid;
pub use formats::MeshFormat;
pub use grids::{GridFormat, GridJob};
pub use header::{Centering, Compression, Encoding, WriteOptions};

/// Numbers separated by spaces, each with all the digits that it needs.
fn spaced<T: std::fmt::Debug>(values: impl IntoIterator<Item = T>) -> String {
    let words: Vec<String> = values.into_iter().map(|value| format!("{value:?}")).collect();
    words.join(" ")
}
