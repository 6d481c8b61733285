//! An array in memory that a scene uses in place of a file. Where it is used decides whether it is
//! read as a grid, a table or a mesh.

use std::fmt::Write;
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::limits;
use isograde_core::model::primitive::{Samples, TriangleSoup, with_values};

use super::scan::{self, Scan};

/// The peak memory for one cell of a table, and for one triangle, while shapes are built from them.
const BYTES_PER_CELL: usize = 100;
const BYTES_PER_TRIANGLE: usize = 340;

/// A dense array in row-major order. Its methods take the `name` that errors call it by, and fail
/// if its shape does not suit them or their result would not fit in memory.
pub struct MemoryArray {
    /// The size along each axis, with the slowest axis first.
    pub shape: Vec<usize>,
    /// As many as the product of `shape`, with the last axis fastest.
    pub values: Samples,
}

impl MemoryArray {
    /// Copies the values, in single precision if that loses nothing. Fails if memory is short.
    pub fn new(shape: &[usize], values: impl Iterator<Item = f64> + Clone) -> Result<Self> {
        let count: f64 = shape.iter().map(|size| *size as f64).product();
        require_room(count, size_of::<f32>())?;
        let values = if values.clone().all(|value| f64::from(value as f32) == value) {
            Samples::F32(values.map(|value| value as f32).collect())
        } else {
            require_room(count, size_of::<f64>())?;
            Samples::F64(values.collect())
        };
        Ok(Self { shape: shape.to_vec(), values })
    }

    /// The values as they lie in memory, in the processor's byte order.
    pub fn bytes(&self) -> &[u8] {
        with_values!(&self.values, values => bytemuck::cast_slice(values))
    }

    fn wrong_shape(&self, name: &Path, wanted: &str) -> Error {
        let sizes: Vec<String> = self.shape.iter().map(usize::to_string).collect();
        Error::reading(name, format!("it has the shape ({}), not {wanted}", sizes.join(", ")))
    }

    /// Reads the shape (nz, ny, nx) or (ny, nx) as a grid at the origin, with no spacing.
    pub fn scan(&self, name: &Path) -> Result<Scan> {
        if !matches!(self.shape.len(), 2 | 3) {
            return Err(self.wrong_shape(name, "(nz, ny, nx) or (ny, nx)"));
        }
        let sizes: Vec<f64> = self.shape.iter().rev().map(|size| *size as f64).collect();
        // One more byte for each sample holds the grid's coarser levels.
        require_room(
            self.values.count() as f64,
            self.bytes().len() / self.values.count().max(1) + 1,
        )?;
        let mut scan = Scan::new(self.values.clone(), scan::counts(name, &sizes)?);
        // Naming the array makes 0 its default level if its values cross 0, as for an array in a
        // file.
        scan.array = Some(name.display().to_string());
        Ok(scan)
    }

    /// Writes the rows as CSV, so that they get the same checks and messages as a file's. `headers`
    /// has one list of column names for each allowed width.
    pub fn text(&self, name: &Path, headers: &[&[&str]]) -> Result<String> {
        let width = if let [_, width] = self.shape[..] { width } else { 0 };
        let Some(header) = headers.iter().find(|names| names.len() == width) else {
            let shapes: Vec<_> = headers.iter().map(|own| format!("(n, {})", own.len())).collect();
            return Err(self.wrong_shape(name, &shapes.join(" or ")));
        };
        require_room(self.values.count() as f64, BYTES_PER_CELL)?;
        let mut text = header.join(",");
        for index in 0..self.values.count() {
            let separator = if index % width == 0 { '\n' } else { ',' };
            _ = write!(text, "{separator}{:?}", self.values.get(index));
        }
        Ok(text)
    }

    /// Reads the shape (n, 3, 3) as n triangles that share no vertices. Fails if n is 0, or if a
    /// coordinate is NaN or beyond [`limits::LENGTH`].
    pub fn soup(&self, name: &Path) -> Result<TriangleSoup> {
        let [count @ (1..), 3, 3] = self.shape[..] else {
            return Err(self.wrong_shape(name, "(n, 3, 3), the corners of n triangles"));
        };
        if !self.values.all(|value| value.abs() <= limits::LENGTH) {
            return Err(Error::reading(name, "a vertex is NaN, infinite or huge"));
        }
        require_room(count as f64, BYTES_PER_TRIANGLE)?;
        let vertex = |at: usize| DVec3::from([0, 1, 2].map(|axis| self.values.get(3 * at + axis)));
        let triangles = (0..count as u32).map(|at| [3 * at, 3 * at + 1, 3 * at + 2]).collect();
        Ok(TriangleSoup { vertices: (0..3 * count).map(vertex).collect(), triangles })
    }
}

fn require_room(count: f64, bytes_each: usize) -> Result<()> {
    isograde_core::memory::require(
        count * bytes_each as f64,
        "this array",
        "crop it, or make it coarser",
    )
}
