//! The skeleton of an endless strut lattice: minus the distance to its struts' axes.

use std::collections::BTreeMap;

use glam::DVec3;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{CellLayout, Field, Index3};
use crate::math::{Aabb, Bvh, Interval, Real, V3};

/// The struts of a unit cell, which has a corner at the origin.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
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
    /// The bonds of a diamond crystal.
    Diamond,
    /// The edges of truncated octahedra, one at the cell's centre and one at each corner.
    Kelvin,
    /// The walls of hexagons that are endless along z, and `cell` across their flats.
    Honeycomb,
    /// Those in `struts`.
    Custom,
}

impl LatticeType {
    /// The box in which the pattern repeats. That is `cell`, except that a honeycomb repeats only
    /// after two rows of hexagons.
    pub fn period(self, cell: DVec3) -> DVec3 {
        if self == Self::Honeycomb { cell.with_y(cell.y * 3f64.sqrt()) } else { cell }
    }
}

/// An endless lattice of struts without thickness. Its field is zero on them and negative
/// elsewhere.
pub struct Lattice {
    kind: LatticeType,
    /// The sides of the box that repeats, as [`LatticeType::period`] gives them.
    pub period: DVec3,
    /// How the cells wrap or change in size. `None` is a uniform Cartesian lattice.
    pub layout: Option<CellLayout>,
    /// The struts in one eighth of a cell, if mirroring those gives all the others.
    struts: Vec<[DVec3; 2]>,
    /// Otherwise every strut, of any cell, that is the nearest to some point of the first.
    around: Option<Bvh<[DVec3; 2]>>,
}

/// The bonds of one cell of a diamond crystal, in units of the cell.
fn diamond() -> Vec<[DVec3; 2]> {
    let ways = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let ways = ways.map(|way| DVec3::from(way) / 4.0);
    let atoms = ways.map(|way| 0.5 - way);
    atoms.iter().flat_map(|atom| ways.map(|way| [*atom, atom - way])).collect()
}

/// The copies of a cell's struts that come within half a cell of it.
fn copies(struts: &[[DVec3; 2]], cell: DVec3) -> Bvh<[DVec3; 2]> {
    let near = Aabb::new(DVec3::splat(-0.5), DVec3::splat(1.5));
    let shifts = Index3::ZERO.through(Index3::new(2, 2, 2)).map(|index| index.as_dvec3() - 1.0);
    let moved = shifts.flat_map(|by| struts.iter().map(move |ends| ends.map(|end| end + by)));
    let kept = moved.filter(|ends| Aabb::around(*ends).touches(&near));
    Bvh::new(kept.map(|ends| ends.map(|end| end * cell)).collect(), |ends| Aabb::around(*ends))
}

impl Lattice {
    /// A lattice with no layout. `custom` is read only for [`LatticeType::Custom`], and holds the
    /// ends of its struts, in units of the cell and within it.
    pub fn new(kind: LatticeType, period: DVec3, custom: &[[DVec3; 2]]) -> Self {
        let half = period / 2.0;
        let edges = DVec3::AXES.map(|axis| [DVec3::ZERO, half * axis]);
        let faces = DVec3::AXES.map(|axis| half - half * axis);
        let diagonals = faces.map(|face| [DVec3::ZERO, face]);
        let octahedron = [0, 1, 2].map(|i| [faces[i], faces[(i + 1) % 3]]);
        let path = |corners: &[[u8; 3]], parts: f64| {
            let corner = |steps: [u8; 3]| DVec3::from(steps.map(f64::from)) * half / parts;
            corners.windows(2).map(|pair| [corner(pair[0]), corner(pair[1])]).collect()
        };
        let hexagon = [[0, 1, 2], [0, 2, 1], [1, 2, 0], [2, 1, 0], [2, 0, 1], [1, 0, 2], [0, 1, 2]];
        let (struts, around) = match kind {
            LatticeType::Cubic => (edges.to_vec(), None),
            LatticeType::Bcc => (vec![[DVec3::ZERO, half]], None),
            LatticeType::Fcc => (diagonals.to_vec(), None),
            LatticeType::Octet => ([diagonals, octahedron].concat(), None),
            LatticeType::Kelvin => (path(&hexagon, 2.0), None),
            LatticeType::Honeycomb => {
                (path(&[[3, 0, 0], [3, 1, 0], [0, 2, 0], [0, 3, 0]], 3.0), None)
            }
            LatticeType::Diamond => (Vec::new(), Some(copies(&diamond(), period))),
            LatticeType::Custom => (Vec::new(), Some(copies(custom, period))),
        };
        Self { kind, period, layout: None, struts, around }
    }

    /// Whether it is the same at every z.
    pub fn is_flat(&self) -> bool {
        self.kind == LatticeType::Honeycomb
    }

    /// The endless lines that the struts in a region make up, each as a point and a direction.
    /// `None` if the region holds more than `most_cells`, or if the struts make no lines.
    pub fn lines(&self, region: Aabb, most_cells: f64) -> Option<Vec<[DVec3; 2]>> {
        use LatticeType::{Bcc, Cubic, Fcc, Octet};
        if !matches!(self.kind, Cubic | Bcc | Fcc | Octet) || self.layout.is_some() {
            return None;
        }
        let first = (region.min / self.period).floor() - 1.0;
        let counts = (region.max / self.period).ceil() - first + 2.0;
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
                    .map(|end| (2.0 * (corner + end * mirror / self.period)).round().as_i64vec3());
                let way = if from.to_array() < to.to_array() { to - from } else { from - to };
                let line = [from, way].map(|halves| halves.as_dvec3() * self.period / 2.0);
                lines.entry([way, from.cross(way)].map(|part| part.to_array())).or_insert(line);
            }
        }
        Some(lines.into_values().map(|[point, way]| [point, way.normalize()]).collect())
    }

    /// Every strut in a region, if there are at most `most_cells` and the struts are not walls.
    pub fn struts_in(&self, region: Aabb, most_cells: f64) -> Option<Vec<[DVec3; 2]>> {
        /// Ends that agree to this share of a cell are one node.
        const SAME_NODE: f64 = 1e-9;
        let first = (region.min / self.period).floor() - 1.0;
        let counts = (region.max / self.period).ceil() - first + 1.0;
        let is_few = counts.is_finite() && counts.element_product() <= most_cells;
        if !is_few || self.is_flat() || self.layout.is_some() {
            return None;
        }
        let mirrors = Aabb::new(DVec3::NEG_ONE, DVec3::ONE).corners();
        let mirrored =
            mirrors.iter().flat_map(|m| self.struts.iter().map(move |own| own.map(|end| end * m)));
        let cell: Vec<_> =
            mirrored.chain(self.around.iter().flat_map(|own| own.items.clone())).collect();
        let near = region.grown(self.period / 2.0);
        let mut struts = BTreeMap::new();
        for index in Index3::ZERO.through(Index3::below(counts)) {
            let shift = (first + index.as_dvec3()) * self.period;
            for ends in cell.iter().map(|ends| ends.map(|end| end + shift)) {
                let mut key =
                    ends.map(|end| (end / self.period / SAME_NODE).round().as_i64vec3().to_array());
                key.sort_unstable();
                if Aabb::around(ends).touches(&near) {
                    struts.insert(key, ends);
                }
            }
        }
        Some(struts.into_values().collect())
    }

    /// Bounds the field within a ball, under any layout.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let Some(layout) = &self.layout else {
            return Interval::around(self.at(center.into()), radius);
        };
        layout
            .range(center, radius, |_, _, radius| Interval::around(self.at(center.into()), radius))
    }

    /// The field at a position in cells, for a cell of any size.
    #[inline(always)]
    fn in_cell<R: Real>(&self, position: V3<R>, size: V3<R>) -> R {
        let V3 { x, y, z } = position;
        let (within, struts) = match &self.around {
            Some(around) => (V3::new(wrap(x, 1.0), wrap(y, 1.0), wrap(z, 1.0)), &around.items),
            None if self.is_flat() => (V3::new(fold(x, 1.0), fold(y, 1.0), z.zero()), &self.struts),
            None => (V3::new(fold(x, 1.0), fold(y, 1.0), fold(z, 1.0)), &self.struts),
        };
        let mut nearest = x.constant(f64::INFINITY);
        for [from, to] in struts {
            let offset = (within - from / self.period).times(size);
            let strut = V3::constant(x, (to - from) / self.period).times(size);
            let share = (offset.dot(strut) / strut.length_squared()).clamped(0.0, 1.0);
            nearest = nearest.min((offset - strut * share).length_squared());
        }
        -nearest.sqrt()
    }

    /// The strut radius that leaves no pore, found on a coarse grid that includes the cell's
    /// symmetry points.
    pub fn solid_radius(&self) -> f64 {
        const STEPS: u32 = 13;
        let point =
            |i: u32| DVec3::from([i % STEPS, i / STEPS % STEPS, i / STEPS / STEPS].map(f64::from));
        let part = if self.around.is_some() { self.period } else { self.period / 2.0 };
        let points = (0..STEPS.pow(3)).map(|i| point(i) * part / f64::from(STEPS - 1));
        points.map(|p| -self.at::<f64>(p.into())).fold(0.0, f64::max)
    }
}

/// The distance to the nearest multiple of `period`, which mirrors a point into the first half
/// cell.
#[inline(always)]
fn fold<R: Real>(coordinate: R, period: f64) -> R {
    (coordinate - (coordinate * (1.0 / period) + 0.5).floor() * period).abs()
}

/// The coordinate within its cell, from 0 to below `period`.
#[inline(always)]
fn wrap<R: Real>(coordinate: R, period: f64) -> R {
    coordinate - (coordinate * (1.0 / period)).floor() * period
}

impl Field for Lattice {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        if let Some(layout) = &self.layout {
            let (position, size) = layout.cell_at(p);
            return self.in_cell(position, size);
        }
        let DVec3 { x, y, z } = self.period;
        if let Some(around) = &self.around {
            let q = V3::new(wrap(p.x, x), wrap(p.y, y), wrap(p.z, z));
            let nearest = around.nearest_squared(
                q,
                #[inline(always)]
                |[from, to], best| best.min((q - *from).segment_distance_squared(to - from)),
            );
            return -nearest.sqrt();
        }
        let q = V3::new(
            fold(p.x, x),
            fold(p.y, y),
            if self.is_flat() { p.z.zero() } else { fold(p.z, z) },
        );
        let mut nearest = p.x.constant(f64::INFINITY);
        for [from, to] in &self.struts {
            nearest = nearest.min((q - *from).segment_distance_squared(to - from));
        }
        -nearest.sqrt()
    }
}
