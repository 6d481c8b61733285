//! Every format that is read, in one list for each kind of content.
//!
//! An entry gives a format's extensions, the usual one first, and the function that reads it.
//! Extensions are looked up here, and messages list them from here.

use std::path::Path;

use isograde_core::error::Result;

use crate::component::Pick;
use crate::foreign::{self, ForeignMesh};
use crate::result::{self, FieldSelection, RawResult};
use crate::scan::{self, Admit, Scan};
use crate::{MeshFile, obj, off, ply, stl, vtk};

type Formats<Reader> = &'static [(&'static [&'static str], Reader)];

pub const MESHES: Formats<MeshReader> = &[
    (&["stl"], MeshReader::Bytes(stl::parse)),
    (&["obj"], MeshReader::Bytes(obj::parse)),
    (&["ply"], MeshReader::Bytes(ply::parse)),
    (&["off"], MeshReader::Bytes(off::parse)),
    (&["vtk", "vtp"], MeshReader::File(vtk::surface::read)),
    (&["3mf"], MeshReader::ThreeMf),
    (&["step", "stp"], MeshReader::Step),
];

/// DICOM is not among them, since its files are known by their contents.
pub const SCANS: Formats<ScanReader> = &[
    (&["vti", "vtk"], ScanReader::WithComponents(vtk::image::read)),
    #[cfg(feature = "hdf5")]
    (&["h5", "hdf5"], ScanReader::WithArrays(crate::h5::read)),
    #[cfg(feature = "scans")]
    (&["nii", "nii.gz"], ScanReader::Single(|path, _| scan::nifti::read(path))),
    (&["nrrd", "nhdr"], ScanReader::Single(scan::nrrd::read)),
    (&["mha", "mhd"], ScanReader::Single(scan::metaimage::read)),
    #[cfg(feature = "scans")]
    (&["tif", "tiff"], ScanReader::Single(|path, _| scan::tiff::read(path))),
    (&["png"], ScanReader::Single(|path, _| scan::png::read(path))),
];

pub const RESULTS: Formats<ResultReader> = &[
    (&["frd"], |path, choice, _| result::frd::read(path, choice)),
    #[cfg(feature = "hdf5")]
    (&["xdmf", "xmf"], result::xdmf::read),
    #[cfg(not(feature = "hdf5"))]
    (&["xdmf", "xmf"], |path, _, _| Err(isograde_core::error::Error::without_hdf5(path))),
    (&["vtu", "vtp", "vts", "vtr", "vtk", "pvd"], result::vtk::read),
    (&["pvtu", "pvtp", "pvts", "pvtr", "pvti"], result::vtk::read),
];

/// Another program's elements, without its results.
pub const ELEMENTS: Formats<fn(&Path) -> Result<ForeignMesh>> = &[
    (&["inp"], foreign::inp::read),
    (&["msh"], foreign::msh::read),
    (&["vtu"], foreign::vtk),
    (&["vtk"], foreign::vtk),
    #[cfg(feature = "hdf5")]
    (&["xdmf", "xmf"], result::xdmf::elements),
    #[cfg(not(feature = "hdf5"))]
    (&["xdmf", "xmf"], |path| Err(isograde_core::error::Error::without_hdf5(path))),
];

const TABLES: Formats<()> = &[(&["csv", "tsv", "txt", "dat", "xyz", "asc", "rpt"], ())];

/// How a file of triangles or of solids is read.
#[derive(Clone, Copy)]
pub enum MeshReader {
    /// From its bytes, which are read whole.
    Bytes(fn(&Path, Vec<u8>) -> Result<MeshFile>),
    /// From its path.
    File(fn(&Path) -> Result<MeshFile>),
    /// By [`threemf`](crate::threemf), as bodies to choose among.
    ThreeMf,
    /// By [`step`](crate::step), as bodies to choose among, faceted to a tolerance.
    Step,
}

/// How a grid of samples is read, by what there is to choose in it.
#[derive(Clone, Copy)]
pub enum ScanReader {
    /// It holds one value at each point, perhaps in other files that it names.
    Single(fn(&Path, Admit) -> Result<Scan>),
    /// It holds arrays, each with a name.
    #[cfg_attr(not(feature = "hdf5"), expect(dead_code))]
    WithArrays(fn(&Path, Option<&str>) -> Result<Scan>),
    /// Its named arrays may also have several components.
    WithComponents(fn(&Path, Option<&str>, Pick) -> Result<Scan>),
}

type ResultReader = fn(&Path, FieldSelection, Admit) -> Result<RawResult>;

/// The reader for a file's name, in any case of letters.
pub fn reader_of<Reader: Copy>(formats: Formats<Reader>, path: &Path) -> Option<Reader> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let ends_in =
        |extension: &&str| name.strip_suffix(extension).is_some_and(|stem| stem.ends_with('.'));
    let found = formats.iter().find(|(extensions, _)| extensions.iter().any(ends_in));
    found.map(|(_, reader)| *reader)
}

impl MeshReader {
    /// The reader for a file's extension. `None` if that is not a mesh's or a CAD model's.
    pub fn of(path: &Path) -> Option<Self> {
        reader_of(MESHES, path)
    }
}

/// Whether a file's extension is one of a solver's results.
pub fn is_result(path: &Path) -> bool {
    reader_of(RESULTS, path).is_some()
}

/// Whether a file's extension is one of a table.
pub fn is_table(path: &Path) -> bool {
    reader_of(TABLES, path).is_some()
}

/// Extensions as a message lists them: `.stl, .obj or .ply`.
pub fn listed<'a>(extensions: impl IntoIterator<Item = &'a str>) -> String {
    let dotted: Vec<String> = extensions.into_iter().map(|own| format!(".{own}")).collect();
    match dotted.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => dotted.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extension_follows_a_dot_in_any_case() {
        const FORMATS: Formats<u8> = &[(&["nii", "nii.gz"], 1), (&["stl"], 2)];
        let found =
            ["a.b.NII.gz", "a.Stl", "astl", "a.gz"].map(|own| reader_of(FORMATS, own.as_ref()));
        assert_eq!(found, [Some(1), Some(2), None, None]);
    }
}
