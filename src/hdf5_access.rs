//! Opens HDF5 files without the library's locks, which many cluster file systems refuse. Outputs
//! are hidden until they are whole, so nothing needs them.

pub fn builder() -> hdf5::FileBuilder {
    let mut builder = hdf5::File::with_options();
    #[cfg(hdf5_has_locking)]
    builder.with_fapl(|access| access.file_locking(false));
    builder
}
