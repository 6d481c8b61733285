//! Carries a profile along a path without twisting it.
//!
//! The path is cut into chords. From one to the next, the profile's frame turns by the least
//! rotation, and the two meet in a mitre. Round a closed path, the twist that is left over is
//! spread along its length.

use glam::{DQuat, DVec2, DVec3};

use super::ring::{self, Ring};
use super::{SkinGrid, TOLERANCE, check_size};
use crate::error::{Error, Result};
use crate::math::{Spline, brief_point};
use crate::model::primitive::TriangleSoup;

/// A path within this sine of z has no upward side of its own.
const UPRIGHT: f64 = 1e-6;
/// A smooth path is followed to this share of its tube's or its profile's size. Finer chords would
/// only slow the search: they shorten a ring of ten radii by 10⁻⁴ of its length.
const PATH_TOLERANCE: f64 = 3.0 * TOLERANCE;

/// The curve that a sweep follows.
pub struct Path {
    /// What it passes through, in order. There are at least two, and no two neighbours are the
    /// same.
    pub points: Vec<DVec3>,
    /// Whether a cubic spline joins the points, instead of straight lines.
    pub is_smooth: bool,
    /// Whether the last point joins the first, which is then not listed again.
    pub is_closed: bool,
}

impl Path {
    fn spans(&self) -> Vec<f64> {
        let count = self.points.len();
        let length = |at: usize| self.points[at].distance(self.points[(at + 1) % count]);
        (0..count - usize::from(!self.is_closed)).map(length).collect()
    }

    /// Interpolates one value for each of the path's points, in the same way as the path itself.
    pub fn through(&self, values: Vec<DVec3>) -> Spline {
        let straight = Spline::straight(values, self.spans());
        if self.is_smooth { straight.smoothed() } else { straight }
    }

    /// Cuts the path into chords that follow all of `curves` closely enough for a section of this
    /// `size`. Returns the span and the share along it of each cut, including both ends of the
    /// path. Fails if there would be too many.
    pub fn stations(&self, curves: &[&Spline], size: f64) -> Result<Vec<(usize, f64)>> {
        let chords = |span| curves.iter().map(move |own| own.chords(span, PATH_TOLERANCE * size));
        let counts: Vec<usize> =
            (0..self.spans().len()).map(|span| chords(span).fold(1, usize::max)).collect();
        check_size(counts.iter().fold(0, |sum, count| count.saturating_add(sum)), 1)?;
        let starts = counts.iter().enumerate().flat_map(|(span, &count)| {
            (0..count).map(move |step| (span, step as f64 / count as f64))
        });
        Ok(starts.chain([(counts.len() - 1, 1.0)]).collect())
    }
}

/// The closed skin of a profile, given as `rings`, carried along `path`. The profile's y starts as
/// near to z as it can, or along y if the path starts along z.
///
/// Fails if a bend is so tight that the skin would fold, or if it would need too many triangles.
pub fn sweep(rings: &[Ring], path: &Path) -> Result<TriangleSoup> {
    let (mut flat, mut starts) = (Vec::new(), vec![0]);
    for ring in rings {
        let tolerance = TOLERANCE * ring.size();
        let places = ring::divide(ring.corners.clone(), |ends| ring.is_straight(ends, tolerance));
        flat.extend(places.into_iter().map(|place| ring.at(place)));
        starts.push(flat.len());
    }
    let curve = path.through(path.points.clone());
    let stations = path.stations(&[&curve], rings.iter().map(Ring::size).fold(0.0, f64::max))?;
    check_size(stations.len(), flat.len())?;
    let centers: Vec<DVec3> =
        stations.iter().map(|(span, share)| curve.at(*span, *share)).collect();
    let ways: Vec<DVec3> = centers.windows(2).map(|pair| (pair[1] - pair[0]).normalize()).collect();
    let ups = ups(&centers, &ways, path.is_closed);

    let last = ways.len() - 1;
    let mut rows: Vec<Vec<DVec3>> = Vec::new();
    for (index, center) in centers.iter().enumerate() {
        let way = ways[index.saturating_sub(1)];
        let mitre = match index {
            _ if path.is_closed && (index == 0 || index > last) => ways[0] + ways[last],
            _ => way + ways[index.min(last)],
        };
        let place = |point: &DVec2| {
            let offset = ups[index].cross(way) * point.x + ups[index] * point.y;
            center + offset - way * offset.dot(mitre) / way.dot(mitre)
        };
        let row: Vec<DVec3> = flat.iter().map(place).collect();
        let advances = |(to, from): (&DVec3, &DVec3)| (to - from).dot(way) > 0.0;
        if !rows.last().is_none_or(|before| row.iter().zip(before).all(advances)) {
            let message =
                format!("the path turns too tightly for its profile at {}", brief_point(*center));
            return Err(Error::input(message).help("the inside of the bend would fold over itself"));
        }
        rows.push(row);
    }
    rows.truncate(rows.len() - usize::from(path.is_closed));
    Ok(SkinGrid { rows, starts }.into_soup((!path.is_closed).then_some([&flat, &flat])))
}

/// The profile's y at each centre, across the chord that arrives there: a rotation-minimizing
/// frame. `ways` are the chords' unit directions.
fn ups(centers: &[DVec3], ways: &[DVec3], is_closed: bool) -> Vec<DVec3> {
    let upward = DVec3::Z.reject_from_normalized(ways[0]);
    let first = if upward.length() > UPRIGHT { upward } else { DVec3::Y.reject_from(ways[0]) };
    let mut ups = vec![first.normalize(); 2];
    let carry = |up: DVec3, from: DVec3, to: DVec3| {
        // Two reflections, which keep their precision where the turn is slight.
        up.reflect((from + to).normalize_or(from)).reflect(to).normalize()
    };
    for pair in ways.windows(2) {
        ups.push(carry(ups[ups.len() - 1], pair[0], pair[1]));
    }
    if is_closed {
        let back = carry(ups[ups.len() - 1], ways[ways.len() - 1], ways[0]);
        let left_over = back.cross(ups[0]).dot(ways[0]).atan2(back.dot(ups[0]));
        let lengths = || centers.windows(2).map(|pair| pair[0].distance(pair[1]));
        let (rate, mut angle) = (left_over / lengths().sum::<f64>(), 0.0);
        for ((up, way), length) in ups[1..].iter_mut().zip(ways).zip(lengths()) {
            angle += rate * length;
            *up = DQuat::from_axis_angle(*way, angle) * *up;
        }
    }
    ups
}
