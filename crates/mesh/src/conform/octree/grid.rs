//! The whole-number coordinates of an octree, and where they lie in space.

use glam::{DVec3, I64Vec3};

use crate::conform::domain::Domain;
use crate::conform::targets::MeshTargets;

/// The root's side, in sites.
pub const ROOT: i64 = 1 << 30;
/// Where no flat face closes the object, the grid reaches this share of a cell further. The two
/// ends differ, so that a symmetric object does not touch the grid's planes.
const MARGINS: [f64; 2] = [0.23, 0.31];

/// The base grid of a surface has at least this many cells along its longest side.
const COARSEST: f64 = 16.0;

/// A point in whole numbers. A cell is known by its centre, whose lowest set bit is half its side.
pub type Site = I64Vec3;

/// A box of base cells, which are cubes or nearly so, in a corner of the root.
#[derive(Clone, Copy)]
pub struct BaseGrid {
    pub origin: DVec3,
    pub end: DVec3,
    /// The site of `end`. In 2D, z is zero.
    pub limit: Site,
    /// Half the side of a base cell, in sites. No leaf is larger.
    pub base_half: i64,
    pub axes: usize,
    pub periodic: [bool; 3],
}

pub fn half_of(center: Site) -> i64 {
    center.x & -center.x
}

impl BaseGrid {
    /// Fits cells of about the target size to the domain, ending on its flat faces.
    pub fn new(domain: &Domain, targets: &MeshTargets) -> Self {
        let bounds = domain.bounds.grown(domain.margin);
        let sides = &bounds.size().to_array()[..domain.axes()];
        // The diagonals of a square lattice are much shorter than its sides.
        let cell = if domain.is_flat { 1.2 * targets.size } else { targets.size };
        let thinnest = sides.iter().copied().fold(cell, f64::min);
        let cell = match (targets.is_surface && !domain.has_bands(), targets.is_decimated) {
            // A surface needs small cells only where it passes.
            (true, _) => {
                let doublings =
                    (domain.bounds.size().max_element() / COARSEST / cell).log2().floor();
                cell * doublings.max(0.0).exp2()
            }
            (false, true) => cell,
            (false, false) => cell.min((2.0 * thinnest).max(targets.min_size)),
        };
        let (mut origin, mut end, mut counts) = (bounds.min, bounds.max, Site::ZERO);
        for (axis, is_periodic) in targets.periodic.into_iter().enumerate().take(domain.axes()) {
            let [lower, upper] = domain.walls[axis].map(|is_wall| is_wall || is_periodic);
            origin[axis] -= if lower { 0.0 } else { MARGINS[0] * cell };
            end[axis] += if upper { 0.0 } else { MARGINS[1] * cell };
            let cells = ((end[axis] - origin[axis]) / cell).round() as i64;
            // With three cells, no element reaches from a periodic wall to its image.
            counts[axis] = cells.clamp(if is_periodic { 3 } else { 1 }, ROOT / 4);
        }
        let side = ROOT / (counts.max_element() as u64).next_power_of_two().max(2) as i64;
        let (axes, periodic) = (domain.axes(), targets.periodic);
        Self { origin, end, limit: counts * side, base_half: side / 2, axes, periodic }
    }

    pub fn root(&self) -> Site {
        self.diagonal() * (ROOT / 2)
    }

    /// One along each axis that is in use.
    pub fn diagonal(&self) -> Site {
        Site::new(1, 1, i64::from(self.axes == 3))
    }

    #[inline]
    pub fn position(&self, site: Site) -> DVec3 {
        let limit = self.limit.max(Site::ONE);
        let inner = self.origin + (self.end - self.origin) * (site.as_dvec3() / limit.as_dvec3());
        DVec3::select(site.cmpeq(limit), self.end, inner)
    }

    /// The sides of a cell with this half side in sites.
    pub fn sides(&self, half: i64) -> DVec3 {
        (self.end - self.origin) * (2 * half) as f64 / self.limit.max(Site::ONE).as_dvec3()
    }

    /// The ways from a cell's centre to its corners, with x changing fastest.
    pub fn corner_ways(&self) -> impl Iterator<Item = Site> + use<> {
        let diagonal = self.diagonal();
        let way = |index: i64| Site::new(index & 1, index >> 1 & 1, index >> 2) * 2 - Site::ONE;
        (0..1 << self.axes).map(move |index| way(index) * diagonal)
    }

    /// Brings a site into the grid along the periodic axes. `None` if it lies outside.
    pub fn wrapped(&self, mut site: Site) -> Option<Site> {
        for axis in 0..self.axes {
            if !(0..self.limit[axis]).contains(&site[axis]) {
                site[axis] =
                    self.periodic[axis].then(|| site[axis].rem_euclid(self.limit[axis]))?;
            }
        }
        Some(site)
    }
}
