//! The skeleton of an endless strut lattice: minus the distance to its struts' axes.

use std::collections::BTreeMap;

use glam::DVec3;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Field;
use crate::math::{Aabb, Real, V3};

/// The struts of a unit cell, which has a corner at the origin.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum LatticeType {
    /// The cell's edges.
    Cubic,
    /// The cell's body diagonals.
    Bcc,
    /// The diagonals of the cell's faces.
    Fcc,
    /// The face diagonals, and the octahedron between the face centres.
    Octet,
}

pub struct Lattice {
    cell: DVec3,
    /// The struts in one eighth of a cell. Mirroring gives all the others.
    struts: Vec<[DVec3; 2]>,
}

impl Lattice {
    pub fn new(kind: LatticeType, cell: DVec3) -> Self {
        let half = cell / 2.0;
        let edges = DVec3::AXES.map(|axis| [DVec3::ZERO, half * axis]);
        let faces = DVec3::AXES.map(|axis| half - half * axis);
        let diagonals = faces.map(|face| [DVec3::ZERO, face]);
        let octahedron = [0, 1, 2].map(|i| [faces[i], faces[(i + 1) % 3]]);
        let struts = match kind {
            LatticeType::Cubic => edges.to_vec(),
            LatticeType::Bcc => vec![[DVec3::ZERO, half]],
            LatticeType::Fcc => diagonals.to_vec(),
            LatticeType::Octet => [diagonals, octahedron].concat(),
        };
        Self { cell, struts }
    }

    /// The endless lines that the struts in a region make up, each as a point and a direction.
    /// `None` if the region holds more than `most_cells`.
    pub fn lines(&self, region: Aabb, most_cells: f64) -> Option<Vec<[DVec3; 2]>> {
        let first = (region.min / self.cell).floor() - 1.0;
        let counts = (region.max / self.cell).ceil() - first + 2.0;
        if counts.element_product() > most_cells || !counts.is_finite() {
            return None;
        }
        let [nx, ny, nz] = counts.as_i64vec3().to_array();
        let mirrors = Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners();
        let mut lines = BTreeMap::new();
        for index in 0..nx * ny * nz {
            let corner =
                first + glam::i64vec3(index % nx, index / nx % ny, index / nx / ny).as_dvec3();
            for (mirror, strut) in
                mirrors.iter().flat_map(|m| self.struts.iter().map(move |s| (m, s)))
            {
                // In half cells, the ends are whole numbers, and so a line's Plücker coordinates.
                let [from, to] = strut
                    .map(|end| (2.0 * (corner + end * mirror / self.cell)).round().as_i64vec3());
                let way = if from.to_array() < to.to_array() { to - from } else { from - to };
                let line = [from, way].map(|halves| halves.as_dvec3() * self.cell / 2.0);
                lines.entry([way, from.cross(way)].map(|part| part.to_array())).or_insert(line);
            }
        }
        Some(lines.into_values().map(|[point, way]| [point, way.normalize()]).collect())
    }

    /// The strut radius that leaves no pore, found on a coarse grid that includes the cell's
    /// symmetry points.
    pub fn solid_radius(&self) -> f64 {
        const STEPS: u32 = 13;
        let point =
            |i: u32| DVec3::from([i % STEPS, i / STEPS % STEPS, i / STEPS / STEPS].map(f64::from));
        let points = (0..STEPS.pow(3)).map(|i| point(i) * self.cell / f64::from(2 * (STEPS - 1)));
        points.map(|p| -self.at::<f64>(p.into())).fold(0.0, f64::max)
    }
}

#[inline(always)]
fn fold<R: Real>(coordinate: R, period: f64) -> R {
    (coordinate - (coordinate * (1.0 / period) + 0.5).floor() * period).abs()
}

impl Field for Lattice {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let q = V3::new(fold(p.x, self.cell.x), fold(p.y, self.cell.y), fold(p.z, self.cell.z));
        let mut nearest = p.x.constant(f64::INFINITY);
        for [from, to] in &self.struts {
            nearest = nearest.min((q - *from).segment_distance_squared(to - from));
        }
        -nearest.sqrt()
    }
}
