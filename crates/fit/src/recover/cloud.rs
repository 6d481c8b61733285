//! Prepares a scan for recovery: thins it, drops outliers, gives it outward normals and chooses a
//! tolerance. The resulting point cloud also says whether any place is inside the solid.

use fastrand::Rng;
use glam::{DAffine3, DVec3};
use isograde_core::math::{Aabb, median};
use isograde_core::model::primitive::Field;
use isograde_eval::scattered::gather;

use super::normals::{self, NeighbourSearch};
use crate::scan::PointCloud;

/// A larger scan is thinned at random. This many still leave 30 on the least surface that
/// counts.
const MOST_POINTS: usize = 60_000;

/// The default tolerance, as a share of the diagonal: wide enough for the facets of a coarse mesh…
const USUAL_TOLERANCE: f64 = 0.003;
/// …but at most this share of the mean wall, so that its two sides stay two surfaces…
const WITHIN_WALL: f64 = 0.12;
/// …at least this share of the diagonal, for files with rounded numbers…
const LEAST_TOLERANCE: f64 = 2e-4;
/// …and at least so many deviations of the noise, which hold 99% of the points.
const NOISES: f64 = 2.5;
/// Where the neighbours' mean cosine is below this, they disagree on the side, as beside an edge.
const UNDECIDED: f64 = 0.15;
/// A point whose neighbours are this many times as far as usual belongs to no surface.
const OUTLIER_SPACING: f64 = 2.2;
/// A file's normals are trusted if this many agree on the outside for each that does not.
const MAJORITY: usize = 8;

pub struct Cloud<'a> {
    /// Neighbours in space are mostly neighbours in the list.
    pub points: Vec<DVec3>,
    pub normals: Vec<DVec3>,
    /// Carries the part's frame into the scan's.
    pub frame: DAffine3,
    /// The diagonal of the points' box.
    pub size: f64,
    /// The standard deviation of the points about the surface. It is 0 for points from a mesh.
    pub noise: f64,
    /// How far a point may lie from a surface and still belong to it.
    pub tolerance: f64,
    scan: &'a PointCloud,
    /// In the scan's frame.
    neighbour_search: NeighbourSearch,
}

impl<'a> Cloud<'a> {
    /// Begins in the scan's frame. Without a `tolerance`, one follows from the size, the noise and,
    /// for a mesh, the mean thickness of its walls.
    pub fn new(scan: &'a PointCloud, tolerance: Option<f64>, random: &mut Rng) -> Self {
        let chosen =
            random.choose_multiple(0..scan.points.len(), MOST_POINTS.min(scan.points.len()));
        let mut samples: Vec<(DVec3, DVec3)> = chosen
            .iter()
            .map(|i| (scan.points[*i], scan.normals.get(*i).copied().unwrap_or_default()))
            .collect();
        gather(&mut samples, 1, &|(point, _)| *point);
        samples.dedup_by_key(|(point, _)| *point);
        let (mut points, mut normals): (Vec<DVec3>, Vec<DVec3>) = samples.into_iter().unzip();
        let noise = if scan.mesh.is_none() {
            clean(&mut points, &mut normals, !scan.normals.is_empty())
        } else {
            0.0
        };

        let size = Aabb::around(points.iter().copied()).size().length();
        let wall =
            scan.mesh.as_ref().map_or(size, |(mesh, _)| 2.0 * mesh.volume().abs() / mesh.area());
        let usual = (USUAL_TOLERANCE * size).min(WITHIN_WALL * wall).max(LEAST_TOLERANCE * size);
        let tolerance = tolerance.unwrap_or(usual.max(NOISES * noise));
        let neighbour_search = NeighbourSearch::new(&points);
        Self {
            points,
            normals,
            frame: DAffine3::IDENTITY,
            size,
            noise,
            tolerance,
            scan,
            neighbour_search,
        }
    }

    /// Moves into the frame that `frame` carries into the scan's.
    pub fn enter(&mut self, frame: DAffine3) {
        let change = frame.inverse() * self.frame;
        self.points.iter_mut().for_each(|point| *point = change.transform_point3(*point));
        self.normals.iter_mut().for_each(|normal| *normal = change.transform_vector3(*normal));
        self.frame = frame;
    }

    pub fn bounds(&self) -> Aabb {
        Aabb::around(self.points.iter().copied())
    }

    /// The approximate signed distance to the surface, positive inside. A mesh gives its own
    /// distance. Otherwise the nearest points vote by whether their normals face away from `place`,
    /// and the result is zero if they disagree.
    pub fn depth(&self, place: DVec3) -> f64 {
        /// Enough to outvote a normal or two that point the wrong way.
        const VOTERS: usize = 10;
        let in_scan = self.frame.transform_point3(place);
        if let Some((mesh, center)) = &self.scan.mesh {
            return mesh.at((in_scan - center).into());
        }
        let near = self.neighbour_search.nearest(in_scan, VOTERS);
        let facing = |index: &usize| {
            (self.points[*index] - place).normalize_or_zero().dot(self.normals[*index])
        };
        let distance = near.iter().map(|index| self.points[*index].distance(place)).sum::<f64>()
            / near.len() as f64;
        let vote = near.iter().map(facing).sum::<f64>() / near.len() as f64;
        if vote.abs() < UNDECIDED { 0.0 } else { vote * distance }
    }
}

/// Drops isolated points, gives the rest outward normals, and returns the noise. Missing normals
/// are estimated. The file's own are kept, or all reversed, if they nearly all agree on which side
/// is outside; otherwise each is oriented afresh.
fn clean(points: &mut Vec<DVec3>, normals: &mut Vec<DVec3>, has_normals: bool) -> f64 {
    let mut estimates = normals::estimate(points, &NeighbourSearch::new(points));
    let reach = median(estimates.reaches.iter().copied());
    let is_kept = |index: &usize| estimates.reaches[*index] <= OUTLIER_SPACING * reach;
    let kept: Vec<usize> = (0..points.len()).filter(is_kept).collect();
    if kept.len() < points.len() {
        (*points, *normals) = kept.iter().map(|index| (points[*index], normals[*index])).unzip();
        estimates = normals::estimate(points, &NeighbourSearch::new(points));
    }
    for (normal, estimate) in
        normals.iter_mut().zip(estimates.normals).filter(|(normal, _)| **normal == DVec3::ZERO)
    {
        *normal = estimate;
    }
    let votes = normals::votes(points, normals, reach);
    let [outward, inward] = [1, -1].map(|side| votes.iter().filter(|vote| **vote == side).count());
    if !has_normals || MAJORITY * outward.min(inward) > outward.max(inward) {
        normals::orient(points, normals, &votes);
    } else if inward > outward {
        normals.iter_mut().for_each(|normal| *normal = -*normal);
    }
    estimates.noise
}
