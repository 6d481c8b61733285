//! Reads the files that scenes and commands refer to: one module for each format.

mod binary;
#[cfg(feature = "hdf5")]
pub mod h5;
mod number;
mod obj;
mod off;
pub mod pieces;
mod ply;
mod stl;
pub mod table;
pub mod text;
pub mod unit;
pub mod vti;
mod vtk_stream;
mod words;

use std::path::Path;

use glam::DVec3;
use ndarray::Array3;

use self::table::{Layout, Table};
use self::unit::Unit;
use crate::error::{Error, Result};
use crate::limits;
use crate::model::primitive::TriangleSoup;

/// The contents of a mesh file, which may hold points alone.
#[derive(Default)]
pub struct MeshFile {
    pub soup: TriangleSoup,
    /// One for each vertex, or none.
    pub normals: Vec<DVec3>,
    /// What had to be assumed in reading it.
    pub warnings: Vec<String>,
}

/// One array of a grid file.
pub struct Samples {
    /// Indexed by z, y, x.
    pub values: Array3<f32>,
    /// Where the first sample lies.
    pub first: DVec3,
    pub spacing: DVec3,
    /// The file says that its distance is negative inside.
    pub negative_inside: bool,
}

const MESH_EXTENSIONS: [&str; 4] = ["stl", "obj", "ply", "off"];

/// In lower case; empty if there is none.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn mesh(path: &Path) -> Result<MeshFile> {
    let parse = match extension(path).as_str() {
        "stl" => stl::parse,
        "obj" => obj::parse,
        "ply" => ply::parse,
        "off" => off::parse,
        _ => return Err(Error::reading(path, "a mesh must be .stl, .obj, .ply or .off")),
    };
    let file = parse(path, text::read_bytes(path, limits::DATA_BYTES)?)?;
    let is_wild = |p: &DVec3| !p.abs().cmple(DVec3::splat(limits::LENGTH)).all();
    match file.soup.vertices.iter().position(is_wild) {
        Some(index) => {
            Err(Error::reading(path, format!("vertex {} is NaN, infinite or huge", index + 1)))
        }
        None if file.soup.vertices.is_empty() => Err(Error::reading(path, "it has no vertices")),
        None => Ok(file),
    }
}

/// Points, with normals if the file has them, from a table or a mesh. In 2D, z may be left out.
pub fn points(path: &Path, is_flat: bool) -> Result<MeshFile> {
    points_in(path, is_flat, None)
}

/// As [`points`], with a table's lengths converted to `unit` if its header names another.
pub fn points_in(path: &Path, is_flat: bool, unit: Option<Unit>) -> Result<MeshFile> {
    if MESH_EXTENSIONS.contains(&extension(path).as_str()) {
        return mesh(path);
    }
    let table = Table::read(path, Layout::Points { is_flat }, unit)?;
    let mut file = MeshFile::default();
    file.warnings.extend(table.warnings.iter().map(Error::to_string));
    for row in table.rows() {
        file.soup.vertices.push(DVec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0)));
        file.normals.extend(row.get(3..6).map(DVec3::from_slice));
    }
    Ok(file)
}

pub fn samples(path: &Path, array: &str) -> Result<Samples> {
    let samples = match extension(path).as_str() {
        "vti" => vti::ImageFile::open(path)?.samples(array)?,
        #[cfg(feature = "hdf5")]
        "h5" | "hdf5" => h5::read(path, array)?,
        #[cfg(not(feature = "hdf5"))]
        "h5" | "hdf5" => return Err(Error::without_hdf5(path)),
        _ => return Err(Error::reading(path, "a volume must be .vti or .h5")),
    };
    let spacing_is_sound = samples.spacing.is_finite() && samples.spacing.min_element() > 0.0;
    if !spacing_is_sound || !samples.first.is_finite() || samples.values.is_empty() {
        return Err(Error::reading(path, "its origin, spacing or size makes no grid"));
    }
    if samples.values.iter().any(|value| !value.is_finite()) {
        return Err(Error::reading(path, format!("`{array}` holds NaN or infinite values")));
    }
    Ok(samples)
}

impl MeshFile {
    /// Adds a polygon, convex or not, as triangles.
    fn add_face(&mut self, corners: &[usize]) -> std::result::Result<(), String> {
        let TriangleSoup { vertices, triangles } = &mut self.soup;
        if corners.len() < 3 {
            return Err("a face needs at least 3 corners".to_owned());
        }
        if corners.iter().any(|corner| *corner >= vertices.len()) {
            return Err(format!("a face refers to a vertex beyond the {} given", vertices.len()));
        }
        let mut order: Vec<usize> = Vec::new();
        if corners.len() > 3 {
            let outline: Vec<_> = corners.iter().map(|at| vertices[*at].to_array()).collect();
            let mut flat = Vec::new();
            let is_finite = outline.as_flattened().iter().all(|value| value.is_finite());
            if is_finite && earcut::utils3d::project3d_to_2d(&outline, outline.len(), &mut flat) {
                earcut::Earcut::new().earcut(flat, &[], &mut order);
            }
        }
        // Ear clipping drops corners that are in line, which would open the mesh.
        if order.len() != 3 * (corners.len() - 2) {
            order = (2..corners.len()).flat_map(|last| [0, last - 1, last]).collect();
        }
        let (triples, _) = order.as_chunks::<3>();
        triangles.extend(triples.iter().map(|triple| triple.map(|at| corners[at] as u32)));
        Ok(())
    }
}

fn check_sample_count(path: &Path, count: f64) -> Result<()> {
    let most = limits::VOLUME_SAMPLES;
    if count <= most {
        return Ok(());
    }
    Err(Error::reading(path, format!("it has more than {most:e} samples")))
}
