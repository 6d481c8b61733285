//! The skeleton of an endless strut lattice: minus the distance to its struts' axes.

use glam::DVec3;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Field;
use crate::math::{Real, V3};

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
