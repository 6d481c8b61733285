//! Reads the files that scenes and commands refer to: one module for each format.
//!
//! This crate is internal, and may change in any release. Use the crate `isograde`.

pub mod array;
mod binary;
pub mod bodies;
pub mod component;
mod face;
pub mod foreign;
mod formats;
#[cfg(feature = "hdf5")]
pub mod h5;
#[cfg(feature = "hdf5")]
pub mod hdf5_access;
mod number;
mod obj;
mod off;
pub mod pieces;
mod ply;
pub mod result;
pub mod scan;
pub mod space;
pub mod step;
mod stl;
pub mod table;
pub mod text;
pub mod threemf;
pub mod unit;
pub mod vtk;
mod words;

use std::path::{Path, PathBuf};

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::TriangleSoup;

pub use self::formats::{MeshReader, is_result, is_table, listed};
use self::space::Space;
use self::table::{Table, TableKind};
pub use self::unit::Unit;

/// The contents of a mesh file, which may hold points alone.
#[derive(Default)]
pub struct MeshFile {
    /// The vertices and triangles, in the file's coordinates. A point cloud has no triangles.
    pub soup: TriangleSoup,
    /// One for each vertex, or none. They are not normalised.
    pub normals: Vec<DVec3>,
    /// The patient coordinate system that the vertices are in, if the file states one.
    pub space: Option<Space>,
    /// What had to be assumed in reading it.
    pub warnings: Vec<String>,
}

/// A path's last extension, in lower case and without the dot. Empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Resolves a `name` that the file at `path` refers to, relative to that file's folder. If no such
/// file exists, backslashes are taken as Windows's separators.
pub fn beside(path: &Path, name: &str) -> PathBuf {
    let folder = path.parent().unwrap_or(Path::new(""));
    Some(folder.join(name))
        .filter(|own| own.exists())
        .unwrap_or(folder.join(name.replace('\\', "/")))
}

/// Reads an STL, OBJ, PLY, OFF or VTK mesh, by its extension, and checks its vertices. 3MF and STEP
/// are refused, since they are read by [`threemf`] and [`step`].
pub fn mesh(path: &Path) -> Result<MeshFile> {
    let parse = match MeshReader::of(path) {
        Some(MeshReader::Bytes(parse)) => parse,
        Some(MeshReader::File(read)) => return read(path),
        Some(MeshReader::ThreeMf | MeshReader::Step) | None => {
            let known = listed(formats::MESHES.iter().flat_map(|(own, _)| *own).copied());
            return Err(Error::reading(path, format!("a mesh must be {known}")));
        }
    };
    let bytes = text::read_bytes(path, limits::DATA_BYTES)?;
    let file = MeshFile { space: Space::marked_in(&bytes), ..parse(path, bytes)? };
    check_vertices(path, &file.soup)?;
    Ok(file)
}

/// Fails if there is no vertex, or if a coordinate is NaN or beyond [`limits::LENGTH`].
pub fn check_vertices(path: &Path, soup: &TriangleSoup) -> Result<()> {
    let is_wild = |p: &DVec3| !p.abs().cmple(DVec3::splat(limits::LENGTH)).all();
    match soup.vertices.iter().position(is_wild) {
        Some(index) => {
            Err(Error::reading(path, format!("vertex {} is NaN, infinite or huge", index + 1)))
        }
        None if soup.vertices.is_empty() => Err(Error::reading(path, "it has no vertices")),
        None => Ok(()),
    }
}

/// Points, with normals if the file has them, from a table or a mesh. In 2D, z may be left out.
/// A table's lengths are converted to `unit` if its header names another.
pub fn points(path: &Path, is_flat: bool, unit: Option<Unit>) -> Result<MeshFile> {
    if matches!(MeshReader::of(path), Some(MeshReader::Bytes(_) | MeshReader::File(_))) {
        return mesh(path);
    }
    let table = Table::read(path, TableKind::Points { is_flat }, unit)?;
    let mut file = MeshFile::default();
    file.warnings.extend(table.warnings.iter().map(Error::to_string));
    for row in table.rows() {
        file.soup.vertices.push(DVec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0)));
        file.normals.extend(row.get(3..6).map(DVec3::from_slice));
    }
    Ok(file)
}

impl MeshFile {
    /// Converts it to the coordinates of `space`. Does nothing if the file states no space.
    pub fn convert_to(&mut self, space: Space) {
        let Some(own) = &mut self.space else { return };
        let signs = std::mem::replace(own, space).signs_to(space);
        self.soup.vertices.iter_mut().chain(&mut self.normals).for_each(|own| *own *= signs);
        // A mirror would turn it inside out.
        if signs.element_product() < 0.0 {
            self.soup.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }

    /// Adds a polygon, convex or not, as triangles.
    fn add_face(&mut self, corners: &[usize]) -> std::result::Result<(), String> {
        let TriangleSoup { vertices, triangles } = &mut self.soup;
        if corners.len() < 3 {
            return Err("a face needs at least 3 corners".to_owned());
        }
        if corners.iter().any(|corner| *corner >= vertices.len()) {
            return Err(format!("a face refers to a vertex beyond the {} given", vertices.len()));
        }
        if let [a, b, c] = *corners {
            triangles.push([a, b, c].map(|corner| corner as u32));
            return Ok(());
        }
        let outline: Vec<DVec3> = corners.iter().map(|corner| vertices[*corner]).collect();
        let cuts = face::triangles(&outline);
        triangles.extend(cuts.iter().map(|cut| cut.map(|at| corners[at] as u32)));
        Ok(())
    }
}
