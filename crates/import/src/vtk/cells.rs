//! The points and cells of one piece of any VTK data set, as an unstructured grid has them.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::limits;

use super::{VtkFile, image};
use crate::face;

/// VTK's numbers for the kinds of cell that are made or taken apart here.
pub const VERTEX: u8 = 1;
pub(crate) const LINE: u8 = 3;
pub(crate) const TRIANGLE: u8 = 5;
pub(crate) const STRIP: u8 = 6;
pub(crate) const POLYGON: u8 = 7;
pub(crate) const PIXEL: u8 = 8;
pub(crate) const QUAD: u8 = 9;
pub(crate) const VOXEL: u8 = 11;
/// The types of empty cells, vertices and lines, which are skipped.
pub const WITHOUT_AREA: [u8; 8] = [0, VERTEX, 2, LINE, 4, 21, 35, 68];

#[derive(Default)]
pub struct Cells {
    pub points: Vec<DVec3>,
    /// Each one's kind, and where its nodes end in `nodes`.
    ends: Vec<(u8, usize)>,
    nodes: Vec<u32>,
}

impl Cells {
    /// Reads a piece's cells. Those of a structured grid are made explicit.
    pub fn read(file: &VtkFile, piece: usize) -> Result<Self> {
        let mut own = Self::default();
        match file.kind() {
            "UnstructuredGrid" => own.add_listed(file, piece, "Cells", None)?,
            "PolyData" => {
                // Cell data follows this order, whatever the file's.
                let sections =
                    [("Verts", VERTEX), ("Lines", LINE), ("Polys", POLYGON), ("Strips", STRIP)];
                for (section, code) in sections {
                    own.add_listed(file, piece, section, Some(code))?;
                }
            }
            "ImageData" | "RectilinearGrid" | "StructuredGrid" => {
                return Self::of_grid(file, piece);
            }
            other => return Err(file.error(format!("`{other:.40}` is no data set that is read"))),
        }
        own.points = points(file, piece)?;
        let is_known = |node: &u32| (*node as usize) < own.points.len();
        if own.nodes.iter().all(is_known) { Ok(own) } else { Err(damaged(file)) }
    }

    pub fn count(&self) -> usize {
        self.ends.len()
    }

    /// Each cell's VTK type, and its nodes as indices into `points`.
    pub fn iter(&self) -> impl Iterator<Item = (u8, &[u32])> {
        let starts = [0].into_iter().chain(self.ends.iter().map(|(_, end)| *end));
        self.ends.iter().zip(starts).map(|((code, end), start)| (*code, &self.nodes[start..*end]))
    }

    /// Triangulates a strip or a polygon. Fewer than three nodes give no triangle.
    pub fn triangles(&self, code: u8, nodes: &[u32]) -> Vec<[u32; 3]> {
        if code == STRIP || nodes.len() <= 3 {
            let facing = |(at, own): (usize, &[u32])| [own[at % 2], own[1 - at % 2], own[2]];
            return nodes.windows(3).enumerate().map(facing).collect();
        }
        let outline: Vec<DVec3> = nodes.iter().map(|node| self.points[*node as usize]).collect();
        face::triangles(&outline).into_iter().map(|cut| cut.map(|at| nodes[at])).collect()
    }

    fn add(&mut self, code: u8, nodes: impl Iterator<Item = u32>) {
        self.nodes.extend(nodes);
        self.ends.push((code, self.nodes.len()));
    }

    /// Adds the cells of a section, all of the type `code`, or else of those in its array `types`.
    ///
    /// Their nodes come in one of three ways: `connectivity` with the `offsets` where cells end
    /// (XML), `connectivity` with `starts` (legacy, version 5), or `counted`, in which each cell's
    /// nodes follow their count (older legacy).
    fn add_listed(
        &mut self,
        file: &VtkFile,
        piece: usize,
        section: &str,
        code: Option<u8>,
    ) -> Result<()> {
        let values = |name: &str| {
            let array = file.section(piece, section).find(|array| array.name() == name);
            array.map_or(Ok(Vec::new()), |array| file.read(array).map(|array| array.values))
        };
        let (counted, connectivity) = (values("counted")?, values("connectivity")?);
        let mut lists = Vec::new();
        let mut rest = &counted[..];
        while let Some(count) = rest.split_off_first() {
            lists.push(rest.split_off(..*count as usize).ok_or_else(|| damaged(file))?);
        }
        let mut start = 0;
        for end in values("starts")?.into_iter().skip(1).chain(values("offsets")?) {
            lists.push(connectivity.get(start..end as usize).ok_or_else(|| damaged(file))?);
            start = end as usize;
        }
        let codes = match code {
            Some(code) => vec![code; lists.len()],
            None => values("types")?.into_iter().map(|code| code as u8).collect(),
        };
        if codes.len() != lists.len() || start != connectivity.len() {
            return Err(damaged(file));
        }
        for (code, nodes) in codes.into_iter().zip(lists) {
            self.add(code, nodes.iter().copied().map(node_number));
        }
        Ok(())
    }

    /// The points and cells of an image, a rectilinear or a structured grid. The cells are voxels,
    /// pixels, lines or a vertex, by how many axes have more than one point.
    fn of_grid(file: &VtkFile, piece: usize) -> Result<Self> {
        let (low, cells) = image::extent(file, piece)?;
        if (cells + 1.0).abs().element_product() > limits::MESH_ELEMENTS as f64 {
            let cause = format!("it has more than {:e} cells", limits::MESH_ELEMENTS as f64);
            return Err(file.error(cause));
        }
        /// A point, a cell's nodes, and the mesh that is made of them.
        const BYTES_PER_POINT: f64 = 200.0;
        let bytes = BYTES_PER_POINT * (cells + 1.0).element_product();
        isograde_core::memory::require(
            bytes,
            "a grid that is read as a mesh",
            "write it as one .vti",
        )?;
        let counts = (cells + 1.0).to_array().map(|count| count as usize);
        let points = match file.kind() {
            "StructuredGrid" => points(file, piece)?,
            "ImageData" => {
                let placement = image::placement(file)?;
                let index = |at: [usize; 3]| low + DVec3::from(at.map(|own| own as f64));
                indices(counts).map(|at| placement.transform_point3(index(at))).collect()
            }
            _ => {
                let axes = file.section(piece, "Coordinates").map(|own| Ok(file.read(own)?.values));
                let axes: Vec<Vec<f64>> = axes.collect::<Result<_>>()?;
                if !axes.iter().map(Vec::len).eq(counts) {
                    return Err(damaged(file));
                }
                indices(counts)
                    .map(|at| DVec3::from([0, 1, 2].map(|own| axes[own][at[own]])))
                    .collect()
            }
        };
        if points.len() != counts.iter().product::<usize>() {
            return Err(damaged(file));
        }
        let strides = [1, counts[0], counts[0] * counts[1]];
        let spanned: Vec<usize> = (0..3).filter(|axis| counts[*axis] > 1).collect();
        let corner = |bits: usize| -> usize {
            spanned.iter().enumerate().map(|(bit, axis)| (bits >> bit & 1) * strides[*axis]).sum()
        };
        let corners: Vec<usize> = (0..1 << spanned.len()).map(corner).collect();
        let mut own = Self { points, ..Self::default() };
        for [x, y, z] in indices(counts.map(|count| count - usize::from(count > 1))) {
            let first = x + y * strides[1] + z * strides[2];
            let nodes = corners.iter().map(|corner| (first + corner) as u32);
            own.add([VERTEX, LINE, PIXEL, VOXEL][spanned.len()], nodes);
        }
        Ok(own)
    }
}

/// With x fastest.
fn indices([nx, ny, nz]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..nx * ny * nz).map(move |at| [at % nx, at / nx % ny, at / (nx * ny)])
}

fn damaged(file: &VtkFile) -> isograde_core::error::Error {
    file.error("its points or cells are missing or damaged")
}

fn points(file: &VtkFile, piece: usize) -> Result<Vec<DVec3>> {
    let Some(array) = file.section(piece, "Points").next() else { return Ok(Vec::new()) };
    let array = file.read(array)?;
    if array.width != 3 && !array.values.is_empty() {
        return Err(damaged(file));
    }
    let points: Vec<DVec3> = array.values.chunks_exact(3).map(DVec3::from_slice).collect();
    match points.iter().all(|point| point.abs().cmple(DVec3::splat(limits::LENGTH)).all()) {
        true => Ok(points),
        false => Err(file.error("a point is NaN, infinite or huge")),
    }
}

/// A node's index from a stored number. A negative or fractional one gives `u32::MAX`, which the
/// check of indices then refuses.
pub fn node_number(number: f64) -> u32 {
    if number >= 0.0 && number.fract() == 0.0 { number as u32 } else { u32::MAX }
}
