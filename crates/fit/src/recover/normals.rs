//! Estimates the normals of scanned points, and turns them outward.
//!
//! A normal is the direction of least spread among a point's nearest neighbours (principal
//! component analysis). A flood fill from outside decides the sign where it can, and the signs are
//! then propagated between neighbours, much as by Hoppe et al. (1992).

use std::collections::BinaryHeap;

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, Visit, mean, median, principal_axes};
use isograde_core::parallel;
use isograde_sample::{Region, to_vector};

/// Finds the points nearest to any place.
pub struct NeighbourSearch(Bvh<(DVec3, usize)>);

/// What the points around each point say about the surface there.
pub struct NormalEstimates {
    /// Unit vectors of arbitrary sign.
    pub normals: Vec<DVec3>,
    /// The distance that holds a dozen neighbours, at each point.
    pub reaches: Vec<f64>,
    /// The standard deviation of the points about the surface.
    pub noise: f64,
}

/// The smallest neighbourhood: about two rings of points.
const FEW: usize = 12;

/// The neighbourhoods that noise may call for. None holds more than an eighth of the points.
const LARGER: [usize; 3] = [24, 48, 96];
/// Points at which the size is tried; their median is steady to a few percent.
const TRIALS: usize = 500;
/// A neighbourhood whose depth is below this share of its width gives a normal to a few degrees.
const FLAT: f64 = 0.22;
/// A fitted plane takes up some of the noise, so its points' depth falls short by about this.
const HIDDEN_NOISE: f64 = 1.1;
/// In choosing among neighbours' planes, a plane's own depth counts this many times its miss.
const DEPTH_WEIGHT: f64 = 2.0;
/// A point is at an edge if its own neighbourhood is this many times as deep as the best…
const EDGE_DEPTH: f64 = 1.5;
/// …and turned from it by more than this cosine: 14°.
const EDGE_TURN: f64 = 0.97;
/// The flood's cells, as a share of a neighbourhood's reach: with the cells around each point, no
/// gap is left.
const FLOOD_CELL: f64 = 0.7;
/// The most cells along the part, which keeps the flood within 20 MB.
const FLOOD_CELLS: f64 = 250.0;
/// Cells of air around the part: more than the walls and the look beyond them reach.
const FLOOD_MARGIN: f64 = 8.0;
/// The half cells along a normal at which the air is looked for: from the point's own wall on.
const LOOK: std::ops::Range<u8> = 3..9;
/// The share of a point's neighbours whose votes must agree for its side to be sure.
const SURE: f64 = 0.6;
/// The queue needs whole numbers, so certainties are counted in millionths.
const RANKS: f64 = 1e6;

impl NeighbourSearch {
    pub fn new(points: &[DVec3]) -> Self {
        Self(Bvh::new(points.iter().copied().zip(0..).collect(), |(point, _)| {
            Aabb::new(*point, *point)
        }))
    }

    /// The indices of the `count` points nearest to `place`, nearest first, or of all if there are
    /// fewer.
    pub fn nearest(&self, place: DVec3, count: usize) -> Vec<usize> {
        let mut found: Vec<(f64, usize)> = Vec::with_capacity(count + 1);
        self.0.walk(Some(place), |visit| {
            let limit = found.get(count - 1).map_or(f64::INFINITY, |(squared, _)| *squared);
            match visit {
                Visit::Node(_, bounds) => {
                    return bounds.distance_squared::<f64>(place.into()) < limit;
                }
                Visit::Item((point, index)) if point.distance_squared(place) < limit => {
                    let squared = point.distance_squared(place);
                    found.insert(
                        found.partition_point(|(other, _)| *other <= squared),
                        (squared, *index),
                    );
                    found.truncate(count);
                }
                Visit::Item(_) => {}
            }
            true
        });
        found.into_iter().map(|(_, index)| index).collect()
    }
}

/// Fits a plane to each point's neighbours. All neighbourhoods have one size: the smallest that is
/// typically much wider than the noise is deep.
pub fn estimate(points: &[DVec3], neighbour_search: &NeighbourSearch) -> NormalEstimates {
    let around = |point: &DVec3, count: usize| -> Vec<DVec3> {
        neighbour_search.nearest(*point, count).into_iter().map(|i| points[i]).collect()
    };
    let trials: Vec<&DVec3> = points.iter().step_by(points.len().div_ceil(TRIALS)).collect();
    let spreads = |count: usize| -> Vec<[f64; 3]> {
        parallel::map(trials.len(), |trial| principal_axes(&around(trials[trial], count)).1)
    };
    let is_flat =
        |count: &usize| median(spreads(*count).iter().map(|spread| spread[0] / spread[1])) < FLAT;
    let count = [FEW, LARGER[0], LARGER[1]]
        .into_iter()
        .find(is_flat)
        .unwrap_or(LARGER[2])
        .min(points.len() / 8)
        .max(FEW);
    let noise = HIDDEN_NOISE * median(spreads(count).iter().map(|spread| spread[0]));

    let planes: Vec<(Vec<usize>, DVec3, DVec3, f64)> = parallel::map(points.len(), |index| {
        let near = neighbour_search.nearest(points[index], count);
        let patch: Vec<DVec3> = near.iter().map(|index| points[*index]).collect();
        let ([normal, ..], [depth, ..]) = principal_axes(&patch);
        (near, mean(&patch), normal, depth)
    });
    // Near an edge, a neighbour's plane that passes through the point is better than its own.
    let best_plane = |(point, (near, ..)): (&DVec3, &(Vec<usize>, DVec3, DVec3, f64))| {
        let misfit = |index: &&usize| {
            let (_, center, normal, depth) = &planes[**index];
            DEPTH_WEIGHT * depth + normal.dot(point - center).abs()
        };
        let best = near.iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(&near[0]);
        let is_edge = planes[near[0]].3 > EDGE_DEPTH * planes[*best].3
            && planes[near[0]].2.dot(planes[*best].2).abs() < EDGE_TURN;
        (
            planes[if is_edge { *best } else { near[0] }].2,
            point.distance(points[near[FEW.min(near.len()) - 1]]),
        )
    };
    let (normals, reaches) =
        parallel::map(points.len(), |i| best_plane((&points[i], &planes[i]))).into_iter().unzip();
    NormalEstimates { normals, reaches, noise }
}

/// For each point: 1 if its normal leads to the open air, −1 if its opposite does, and else 0.
/// The air is flooded in from outside on a grid that the points make watertight.
pub fn votes(points: &[DVec3], normals: &[DVec3], reach: f64) -> Vec<i8> {
    const WALL: u8 = 1;
    const AIR: u8 = 2;
    let bounds = Aabb::around(points.iter().copied());
    let side = (FLOOD_CELL * reach).max(bounds.size().max_element() / FLOOD_CELLS);
    let bounds = bounds.grown(DVec3::splat(FLOOD_MARGIN * side));
    let grid = Region::whole((bounds.size() / side).to_array().map(|count| count as usize + 1));
    let strides = [1, grid.counts[0], grid.counts[0] * grid.counts[1]];
    let cell = |p: DVec3| ((p - bounds.min) / side).floor().dot(to_vector(strides)) as usize;
    let mut states = vec![0; grid.voxels()];
    for point in points {
        for step in 0..27 {
            states[cell(point + (to_vector(Region::whole([3; 3]).index(step)) - 1.0) * side)] =
                WALL;
        }
    }
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        if states.get(index) == Some(&0) {
            states[index] = AIR;
            pending.extend(
                strides.into_iter().flat_map(|stride| [index + stride, index.wrapping_sub(stride)]),
            );
        }
    }
    let beyond = |p: DVec3, way: DVec3| {
        LOOK.map(|step| states[cell(p + way * side * f64::from(step) / 2.0)])
            .find(|state| *state != WALL)
    };
    let vote = |(p, normal): (&DVec3, &DVec3)| {
        i8::from(beyond(*p, *normal) == Some(AIR)) - i8::from(beyond(*p, -normal) == Some(AIR))
    };
    points.iter().zip(normals).map(vote).collect()
}

/// Reverses the normals that point inward. It starts from points whose neighbours' `votes` agree,
/// and spreads from neighbour to neighbour along the most certain links first. In a group of points
/// without such a start, the one farthest along x is taken to face that way.
pub fn orient(points: &[DVec3], normals: &mut [DVec3], votes: &[i8]) {
    let neighbour_search = NeighbourSearch::new(points);
    let links: Vec<Vec<usize>> =
        parallel::map(points.len(), |index| neighbour_search.nearest(points[index], FEW));
    // Positive if two normals point to the same side of the surface. It is the mean of their
    // cosine, and of that after mirroring one in the plane midway between the points. The second is
    // 1 on any circle through both, so it holds across edges and thin walls too.
    let agreement = |normals: &[DVec3], a: usize, b: usize| {
        let mirrored =
            normals[a].reflect((points[b] - points[a]).normalize_or_zero()).dot(normals[b]);
        0.5 * (mirrored + normals[a].dot(normals[b]))
    };
    let mut queue = BinaryHeap::new();
    for (index, near) in links.iter().enumerate() {
        let support: f64 = near
            .iter()
            .map(|other| f64::from(votes[*other]) * agreement(normals, index, *other))
            .sum();
        // Where nothing is sure, the point farthest along x faces that way.
        let guess = (-1.0, normals[index].x < 0.0);
        let (certainty, is_turned) =
            if support.abs() > SURE * FEW as f64 { (2.0, support < 0.0) } else { guess };
        queue.push((
            (RANKS * certainty) as i64,
            (RANKS * points[index].x / (1.0 + points[index].x.abs())) as i64,
            index,
            is_turned,
        ));
    }
    let mut is_settled = vec![false; points.len()];
    let original = normals.to_vec();
    while let Some((_, _, index, is_turned)) = queue.pop() {
        if std::mem::replace(&mut is_settled[index], true) {
            continue;
        }
        normals[index] = if is_turned { -original[index] } else { original[index] };
        for other in links[index].iter().filter(|other| !is_settled[**other]) {
            let agreement = agreement(normals, index, *other);
            queue.push(((RANKS * agreement.abs()) as i64, 0, *other, agreement < 0.0));
        }
    }
}
