//! Cells that change their size, or that wrap round a cylinder or a sphere.
//!
//! A layout gives each point its position in cells, and the size that a cell has there. A position
//! is the integral of one over the size, so the pattern never tears, and a whole number of cells
//! goes round, so it has no seam. The cells' axes stay at right angles. A pattern's field at a
//! point is therefore that of the plain pattern with the local cell, and its thickness stays a real
//! length.

use std::f64::consts::TAU;

use glam::DVec3;

use crate::math::{Interval, Real, V3};

/// Toward the axis, cells narrow to this share of their size and no further.
const NARROWEST: f64 = 1e-3;
/// For less change in size than this, the logarithm would lose more in single precision than its
/// rational form is off by.
const SLIGHT_CHANGE: f64 = 0.03;

/// How the cells of a lattice or a TPMS are laid out, where they are not uniform and Cartesian.
#[derive(Clone, Copy, Debug)]
pub struct CellLayout {
    /// The cell's sides, before wrapping or variation changes them.
    pub period: DVec3,
    /// `None` keeps the cell's axes along x, y and z.
    pub wrap: Option<Wrap>,
    /// `None` keeps the period the same everywhere.
    pub variation: Option<Variation>,
}

/// Wraps the cells about z. A cell's x runs round, its y along z or northward, and its z outward.
#[derive(Clone, Copy, Debug)]
pub struct Wrap {
    /// Where the cells have their own size, and a layer of them begins.
    pub radius: f64,
    /// How many cells go round, which is a whole number.
    pub count: f64,
    /// Whether the layers are spheres about the origin instead of cylinders about z.
    pub is_sphere: bool,
}

/// The period along one of the cell's axes changes evenly over a range, and is constant beyond.
#[derive(Clone, Copy, Debug)]
pub struct Variation {
    /// The cell's axis along which the period changes: 0, 1 or 2.
    pub axis: usize,
    /// The coordinates along that axis at which the change starts and ends, the lower first.
    pub range: [f64; 2],
    /// The periods at the two ends of `range`.
    pub periods: [f64; 2],
}

impl Variation {
    /// The position in cells at a coordinate, which is the integral of one over the period, and the
    /// period there.
    #[inline(always)]
    fn position_and_size<R: Real>(&self, place: R) -> (R, R) {
        let ([start, end], [first, last]) = (self.range, self.periods);
        let rate = (last - first) / (end - start);
        let within = place.clamped(start, end) - start;
        let size = within * rate + first;
        let cells_within = if (last / first - 1.0).abs() < SLIGHT_CHANGE {
            within * 2.0 / (size + first)
        } else {
            (size * (1.0 / first)).ln() * (1.0 / rate)
        };
        let before = place.at_most(start) * (1.0 / first);
        (before + cells_within + (place - end).at_least(0.0) * (1.0 / last), size)
    }
}

impl CellLayout {
    /// The position in cells, and the cell's size.
    #[inline(always)]
    pub fn cell_at<R: Real>(&self, p: V3<R>) -> (V3<R>, V3<R>) {
        let mut places = [p.x, p.y, p.z];
        let mut sizes = [self.period.x, self.period.y, self.period.z].map(|own| p.x.constant(own));
        let mut origins = [0.0; 3];
        if let Some(Wrap { radius, count, is_sphere }) = self.wrap {
            let (from_axis, share) = (p.radial(), self.period.x * count / TAU);
            places = [p.y.atan2(p.x) * share, p.z, from_axis];
            sizes[0] = (from_axis * (TAU / count)).at_least(NARROWEST * self.period.x);
            if is_sphere {
                (places[1], places[2]) = (p.z.atan2(from_axis) * radius, p.length());
                sizes[1] = (places[2] * (1.0 / radius)).at_least(NARROWEST) * self.period.y;
            }
            origins[2] = radius;
        }
        let plain = |axis: usize| (places[axis] - origins[axis]) * (1.0 / self.period[axis]);
        let mut cells = [plain(0), plain(1), plain(2)];
        if let Some(variation @ Variation { axis, .. }) = self.variation {
            let (position, size) = variation.position_and_size(places[axis]);
            cells[axis] = position - variation.position_and_size(origins[axis]).0;
            sizes[axis] = size;
        }
        (V3::new(cells[0], cells[1], cells[2]), V3::new(sizes[0], sizes[1], sizes[2]))
    }

    /// The values of a pattern within a ball. `plain` gives them for the plain pattern of a cell,
    /// within a ball in that pattern's space.
    ///
    /// A field grows with each side of the cell, and by no more than the side does.
    pub fn range(
        &self,
        center: DVec3,
        radius: f64,
        plain: impl FnOnce(DVec3, DVec3, f64) -> Interval,
    ) -> Interval {
        let (position, size) = self.cell_at::<f64>(center.into());
        let (position, size) = (DVec3::from(position), DVec3::from(size));
        // The most by which a side can change, as a share of itself.
        let mut change: f64 = 0.0;
        if let Some(wrap) = self.wrap {
            let from_axis = center.truncate().length();
            if from_axis - radius <= 2.0 * NARROWEST * wrap.radius.max(self.period.x) {
                return Interval::ALL;
            }
            change = radius / from_axis;
        }
        let mut least = 1.0 - change;
        if let Some(Variation { axis, range: [start, end], periods: [first, last] }) =
            self.variation
        {
            let own = radius * ((last - first) / (end - start)).abs() / size[axis];
            least = least.min((1.0 - own).max(first.min(last) / size[axis]));
            change = change.max(own);
        }
        plain(size, position * size, radius / least) * Interval::new(least, 1.0 + change)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_changes_by_one_over_the_size_of_a_cell() {
        let wrap = Wrap { radius: 10.0, count: 21.0, is_sphere: true };
        let variation = Variation { axis: 2, range: [8.0, 14.0], periods: [1.0, 3.0] };
        let period = DVec3::new(3.0, 2.0, 1.0);
        let layout = CellLayout { period, wrap: Some(wrap), variation: Some(variation) };
        let (position, size) =
            layout.cell_at(crate::math::Dual::variables(V3::new(5.0, -7.0, 4.0)));
        for (own, size) in [(position.x, size.x), (position.y, size.y), (position.z, size.z)] {
            assert!((own.slope.length() * size.value - 1.0_f64).abs() < 1e-12);
        }
    }
}
