//! The struts of an open foam: the edges of a Voronoi diagram.
//!
//! Seeds are placed by dart throwing (Poisson-disc sampling), which gives cells about as even as a
//! real foam's. Each cell is the box, cut by the planes halfway to its neighbours, nearest first.

use std::collections::HashMap;

use glam::DVec3;

use super::spread::PointDensity;
use crate::error::{Error, Result};
use crate::limits::FOAM_CELLS;
use crate::math::{Aabb, Bvh, SplitMix64, clip_polygon};
use crate::{parallel, run};

/// The least distance between seeds, in spacings. Darts jam at 0.9, and need many throws near that.
const CLEARANCE: f64 = 0.75;
/// A dart that finds no room in this many throws stays where it is.
const THROWS: usize = 60;
/// Lengths below this share of the box are rounding.
const ROUNDING: f64 = 1e-10;
/// What a cell's struts take until they are in their tree.
const BYTES_PER_CELL: f64 = 3000.0;
const HELP: &str = "raise `spacing`, or shrink the box";

/// A side of a cell, where `normal · p = reach`.
struct VoronoiFace {
    normal: DVec3,
    reach: f64,
    /// The seed beyond it, unless it is a wall of the box.
    neighbour: Option<usize>,
    corners: Vec<DVec3>,
}

/// The two ends of each strut of a foam that fills the spread's box. The spread's weight is the
/// number of cells in a unit of volume. Fails if there would be too many cells, or no strut.
pub fn struts(spread: &PointDensity, dice: &mut SplitMix64) -> Result<Vec<[DVec3; 2]>> {
    let count = (spread.mean_weight() * spread.bounds.size().element_product()).round();
    if count > FOAM_CELLS {
        let message = format!("this foam has {count:.0} cells, and the limit is {FOAM_CELLS}");
        return Err(Error::input(message).help(HELP));
    }
    crate::memory::require(count * BYTES_PER_CELL, "this foam", HELP)?;
    let seeds = seeds(spread, count as usize, dice)?;
    let tree = Bvh::new(seeds.iter().copied().enumerate().collect(), |(_, p)| Aabb::around([*p]));
    let cells = parallel::map(seeds.len(), |own| {
        run::checkpoint()?;
        Ok(edges(own, &cell(own, seeds[own], &tree, spread.bounds), spread.bounds))
    });
    let struts = cells.into_iter().collect::<Result<Vec<_>>>()?.concat();
    if struts.is_empty() {
        return Err(Error::input("the box is too small for this `spacing`: it holds no strut")
            .help("give a smaller `spacing`, or a larger box"));
    }
    Ok(struts)
}

/// Draws `count` seeds, each clear of the earlier ones if room can be found. A hash grid finds
/// those that are near.
fn seeds(spread: &PointDensity, count: usize, dice: &mut SplitMix64) -> Result<Vec<DVec3>> {
    let step = spread.mean_weight().cbrt().recip();
    let bin = |p: DVec3| (p / step).floor().as_i64vec3();
    let (mut seeds, mut bins) = (Vec::new(), HashMap::<_, Vec<DVec3>>::new());
    let mut order: Vec<usize> = (0..count).collect();
    dice.shuffle(&mut order);
    for rank in order {
        run::checkpoint()?;
        let has_room = |(p, weight): &(DVec3, f64)| {
            let clearance = CLEARANCE / weight.cbrt();
            let [low, high] = [p - clearance, p + clearance]
                .map(|end| bin(end.clamp(spread.bounds.min, spread.bounds.max)));
            let rows = (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| (y, z)));
            let near =
                rows.flat_map(|(y, z)| (low.x..=high.x).map(move |x| glam::i64vec3(x, y, z)));
            let mut others = near.filter_map(|key| bins.get(&key)).flatten();
            others.all(|other| other.distance(*p) >= clearance)
        };
        let mut throw = || spread.draw((rank as f64 + dice.share()) / count as f64, dice);
        let found = std::iter::repeat_with(&mut throw).take(THROWS).find(has_room);
        let (seed, _) = found.unwrap_or_else(throw);
        bins.entry(bin(seed)).or_default().push(seed);
        seeds.push(seed);
    }
    Ok(seeds)
}

/// The faces of the Voronoi cell of seed number `own`, within `bounds`.
fn cell(own: usize, seed: DVec3, seeds: &Bvh<(usize, DVec3)>, bounds: Aabb) -> Vec<VoronoiFace> {
    let (mut faces, far) = (Vec::new(), bounds.size().length());
    for normal in DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
        cut(&mut faces, seed, far, (normal, bounds.support(normal)), None);
    }
    let others = seeds.nearest_first(seed, |(_, p)| p.distance_squared(seed));
    for (squared, &(other, p)) in others.filter(|(_, (other, _))| *other != own) {
        let corners = || faces.iter().flat_map(|face| &face.corners);
        // A seed more than twice as far as every corner cuts nothing off.
        if corners().all(|corner| 4.0 * corner.distance_squared(seed) <= squared) {
            break;
        }
        let normal = (p - seed).normalize();
        let reach = normal.dot(p.midpoint(seed));
        if corners().any(|corner| normal.dot(*corner) > reach) {
            cut(&mut faces, seed, far, (normal, reach), Some(other));
        }
    }
    faces
}

/// Cuts a cell by a plane, which becomes a face. No corner is further than `far` from the seed.
fn cut(
    faces: &mut Vec<VoronoiFace>,
    seed: DVec3,
    far: f64,
    (normal, reach): (DVec3, f64),
    neighbour: Option<usize>,
) {
    let (u, v) = normal.any_orthonormal_pair();
    let foot = seed + normal * (reach - normal.dot(seed));
    let mut corners = [u, v, -u, -v].map(|way| foot + way * 2.0 * far).to_vec();
    for face in faces.iter_mut() {
        corners = clip_polygon(&corners, face.normal, face.reach);
        face.corners = clip_polygon(&face.corners, normal, reach);
    }
    faces.push(VoronoiFace { normal, reach, neighbour, corners });
    faces.retain(|face| !face.corners.is_empty());
}

/// The edges that this cell contributes. Three cells meet in each edge, and only that with the
/// lowest index gives it. Edges on the walls of the box are left out.
fn edges(own: usize, faces: &[VoronoiFace], bounds: Aabb) -> Vec<[DVec3; 2]> {
    let slack = ROUNDING * (bounds.size().length() + bounds.center().length());
    let mut edges = Vec::new();
    for face in faces.iter().filter(|face| face.neighbour > Some(own)) {
        for (index, &from) in face.corners.iter().enumerate() {
            let ends = [from, face.corners[(index + 1) % face.corners.len()]];
            let has_edge = |other: &VoronoiFace| {
                ends.iter().all(|end| (other.normal.dot(*end) - other.reach).abs() < slack)
            };
            let mut later = faces.iter().filter(|other| other.neighbour > face.neighbour);
            if ends[0].distance(ends[1]) > slack && later.any(has_edge) {
                edges.push(ends);
            }
        }
    }
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn four_seeds_give_four_struts_that_meet_in_their_middle() {
        let seeds = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]]
            .map(DVec3::from);
        let tree = Bvh::new(seeds.into_iter().enumerate().collect(), |(_, p)| Aabb::around([*p]));
        let bounds = Aabb::new(DVec3::new(-3.0, -4.0, -5.0), DVec3::new(3.0, 4.0, 5.0));
        let own_edges = |own| edges(own, &cell(own, seeds[own], &tree, bounds), bounds);
        let struts: Vec<_> = (0..4).flat_map(own_edges).collect();
        assert_eq!(struts.len(), 4);
        for [from, to] in struts {
            assert!(from.length().min(to.length()) < 1e-9);
            assert!((from.distance(to) - 27f64.sqrt()).abs() < 1e-9);
        }
    }
}
