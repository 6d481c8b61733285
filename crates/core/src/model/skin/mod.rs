//! Skins stretched over outlines: lofts and swept profiles.
//!
//! A skin is a closed mesh that lies within a ten-thousandth of its section's size of the true
//! surface. So its field is a true distance, and its edges stay sharp.

mod loft;
mod overshoot;
mod ring;
mod sweep;

use glam::{DVec2, DVec3};
pub use loft::loft;
pub use overshoot::BULGE;
pub use ring::Ring;
pub use sweep::{Path, sweep};

use super::primitive::TriangleSoup;
use crate::error::{Error, Result};
use crate::limits::SKIN_TRIANGLES;

/// How far a skin may lie from the true surface, as a share of its section's size.
const TOLERANCE: f64 = 1e-4;

/// Where each point of each ring lies, at one place along the skin.
type Row = Vec<DVec3>;

/// The vertices of a skin, as rows along it. All rows have the same rings, of the same numbers of
/// points.
struct SkinGrid {
    rows: Vec<Row>,
    /// Where each ring begins in a row, and then the row's length.
    starts: Vec<usize>,
}

fn check_size(rows: usize, points: usize) -> Result<()> {
    if rows.saturating_mul(2 * points) <= SKIN_TRIANGLES {
        return Ok(());
    }
    Err(Error::input(format!("following this shape takes more than {SKIN_TRIANGLES} triangles")))
}

impl SkinGrid {
    /// The next point round the same ring.
    fn after(&self, point: usize) -> usize {
        let ring = self.starts.partition_point(|start| *start <= point);
        if point + 1 == self.starts[ring] { self.starts[ring - 1] } else { point + 1 }
    }

    /// Joins the rows by triangles. `ends` are the first and the last row in their own planes,
    /// which are capped. Without them, the last row joins the first.
    fn into_soup(self, ends: Option<[&[DVec2]; 2]>) -> TriangleSoup {
        let (rows, width) = (self.rows.len(), self.rows[0].len());
        let vertex = |row: usize, point: usize| (row % rows * width + point) as u32;
        let mut triangles = Vec::new();
        for row in 0..rows - usize::from(ends.is_some()) {
            for point in 0..width {
                let [a, b] = [point, self.after(point)].map(|at| vertex(row, at));
                let [d, c] = [point, self.after(point)].map(|at| vertex(row + 1, at));
                // Twisted quads that are all cut one way would all bulge one way.
                let is_even = (row + point) % 2 == 0;
                triangles.extend(if is_even {
                    [[a, b, c], [a, c, d]]
                } else {
                    [[a, b, d], [b, c, d]]
                });
            }
        }
        if let Some([first, last]) = ends {
            triangles
                .extend(self.cap(first).iter().map(|&[a, b, c]| [c, b, a].map(|at| vertex(0, at))));
            triangles.extend(self.cap(last).iter().map(|own| own.map(|at| vertex(rows - 1, at))));
        }
        TriangleSoup { vertices: self.rows.concat(), triangles }
    }

    /// Counterclockwise triangles that fill a row, and use all its points.
    fn cap(&self, flat: &[DVec2]) -> Vec<[usize; 3]> {
        let rings: Vec<_> = self.starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
        let areas: Vec<f64> = rings.iter().map(|own| ring::area(&flat[own.clone()])).collect();
        let around = |hole: usize| {
            let holds =
                |outer: &usize| ring::holds(&flat[rings[*outer].clone()], flat[rings[hole].start]);
            let outers = (0..rings.len()).filter(|own| areas[*own] > 0.0).filter(holds);
            outers.min_by(|a, b| areas[*a].total_cmp(&areas[*b]))
        };
        let mut triangles = Vec::new();
        for outer in (0..rings.len()).filter(|own| areas[*own] > 0.0) {
            let (mut points, mut holes): (Vec<usize>, _) =
                (rings[outer].clone().collect(), Vec::new());
            for hole in
                (0..rings.len()).filter(|own| areas[*own] < 0.0 && around(*own) == Some(outer))
            {
                holes.push(points.len());
                points.extend(rings[hole].clone());
            }
            let mut order = Vec::<usize>::new();
            earcut::Earcut::new().earcut(
                points.iter().map(|at| flat[*at].into()),
                &holes,
                &mut order,
            );
            triangles.extend(order.as_chunks::<3>().0.iter().map(|own| own.map(|at| points[at])));
        }
        self.restore_dropped_points(triangles, flat.len())
    }

    /// Splits triangles to bring back the collinear points that ear clipping drops, without which
    /// there would be cracks between the cap and the sides.
    fn restore_dropped_points(
        &self,
        mut pending: Vec<[usize; 3]>,
        count: usize,
    ) -> Vec<[usize; 3]> {
        let mut is_used = vec![false; count];
        pending.as_flattened().iter().for_each(|point| is_used[*point] = true);
        let mut done = Vec::new();
        while let Some([a, b, c]) = pending.pop() {
            let skips = |[from, to, _]: &[usize; 3]| {
                let mut rim =
                    std::iter::successors(Some(self.after(*from)), |at| Some(self.after(*at)));
                !is_used[self.after(*from)] && rim.find(|at| is_used[*at]) == Some(*to)
            };
            match [[a, b, c], [b, c, a], [c, a, b]].into_iter().find(skips) {
                Some([from, to, apex]) => {
                    let dropped = self.after(from);
                    is_used[dropped] = true;
                    pending.extend([[from, dropped, apex], [dropped, to, apex]]);
                }
                None => done.push([a, b, c]),
            }
        }
        done
    }
}
