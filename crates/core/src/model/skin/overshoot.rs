//! Finds where the splines of a smooth loft swing far from its sections.
//!
//! A quick change next to a long span makes a spline overshoot. Outward, the loft bulges. Inward,
//! its outline shrinks through a point or a line and opens again inside out. That leaves a closed
//! skin with no overlap, so nothing else would notice.

use glam::{DVec2, DVec3};

use super::SkinGrid;
use super::ring::{self, Ring};
use crate::math::{Aabb, brief};

/// How far a spline may swing past all sections, as a share of their width, before that draws a
/// warning. A ball through four even sections swings by 6%.
pub const BULGE: f64 = 0.2;

/// The text of a warning, if the loft turns inside out or bulges by more than [`BULGE`].
pub(super) fn of_loft(grid: &SkinGrid, sections: &[(f64, Vec<Ring>)]) -> Option<String> {
    if let Some(z) = inversion(grid) {
        return Some(format!("this smooth loft turns inside out at z = {}", brief(z, 4)));
    }
    let points = sections.iter().flat_map(|(_, rings)| rings).flat_map(|ring| &ring.points);
    let given = Aabb::around(points.map(|point| point.extend(0.0)));
    let past = |point: &DVec3| (given.min - point).max(point - given.max).truncate();
    let share = |point: &DVec3| (past(point) / given.size().truncate()).max_element();
    let farthest = grid.rows.iter().flatten().max_by(|a, b| share(a).total_cmp(&share(b)))?;
    (share(farthest) > BULGE).then(|| {
        let (by, z) = (brief(past(farthest).max_element(), 3), brief(farthest.z, 4));
        format!("this smooth loft swings {by} past all its sections at z = {z}")
    })
}

/// The height of the first row in which some ring runs against itself in the row before.
fn inversion(grid: &SkinGrid) -> Option<f64> {
    let is_reversed = |pair: &[Vec<DVec3>], ends: &[usize]| {
        let [below, above]: [Vec<DVec2>; 2] = [&pair[0], &pair[1]]
            .map(|row| row[ends[0]..ends[1]].iter().map(|point| point.truncate()).collect());
        let side = |ring: &[DVec2], at: usize| ring[(at + 1) % ring.len()] - ring[at];
        // Through a line, the area changes its sign. Through a point it does not, but all sides
        // turn.
        let agreement: f64 =
            (0..below.len()).map(|at| side(&below, at).dot(side(&above, at))).sum();
        agreement <= 0.0 || ring::area(&below) * ring::area(&above) <= 0.0
    };
    let mut pairs = grid.rows.windows(2);
    let pair = pairs.find(|pair| grid.starts.windows(2).any(|ends| is_reversed(pair, ends)))?;
    Some(pair[1][0].z)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Rectangles of these half sides, at the heights 0, 1 and so on.
    fn grid(halves: &[[f64; 2]]) -> SkinGrid {
        let corners = [[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]].map(DVec2::from);
        let row = |(half, z): (&[f64; 2], u8)| {
            corners.map(|corner| (corner * DVec2::from(*half)).extend(z.into())).to_vec()
        };
        SkinGrid { rows: halves.iter().zip(0..).map(row).collect(), starts: vec![0, 4] }
    }

    #[test]
    fn an_outline_turns_inside_out_through_a_point_or_a_line() {
        assert_eq!(inversion(&grid(&[[2.0, 2.0], [0.1, 0.1], [2.0, 2.0]])), None);
        assert_eq!(inversion(&grid(&[[2.0, 2.0], [0.1, 0.1], [-0.1, -0.1]])), Some(2.0));
        assert_eq!(inversion(&grid(&[[2.0, 0.1], [2.0, -0.1]])), Some(1.0));
    }
}
