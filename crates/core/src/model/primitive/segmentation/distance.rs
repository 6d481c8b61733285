//! Distances on a grid of voxels, by handing each voxel's nearest *site* on to its neighbours in
//! sweeps along the axes (after Danielsson, 1980). The grid may be sheared, and its voxels uneven.

use crate::error::{Error, Result};
use crate::model::primitive::Index3;
use crate::{parallel, run};
use glam::{DMat3, DVec3, Vec3};

use super::window::Window;

const NO_SITE: u32 = u32::MAX;
/// In voxels, the radius of the disc of surface that a site stands for. The sweeps find one that is
/// about so near to the true foot.
const DISC: f64 = 1.25;

/// Each voxel's nearest site so far, and the square of its distance.
type Nearest = Vec<(u32, f32)>;

/// The distance to where a field crosses a level, which is positive where it is above.
pub fn signed(field: &Window<f32>, level: f32, axes: DMat3) -> Result<Window<f32>> {
    let [first, last] = field.extent();
    let feet = parallel::tasks(first.z..=last.z, |z| {
        let layer = Index3 { z, ..first }.through(Index3 { z, ..last });
        let feet = layer.filter_map(|index| {
            foot(field, level, axes, index).map(|(at, normal)| ((index, at), normal))
        });
        feet.collect::<Vec<_>>()
    });
    let (feet, normals): (Vec<_>, Vec<DVec3>) = feet.into_iter().flatten().unzip();
    // A solid that fills its scan ends only at the scan's faces, which are all nearer than this.
    let far = (axes * field.counts.as_dvec3()).abs().element_sum() as f32;
    let nearest = nearest_sites(field, &feet, axes, 2)?;
    let widest = DVec3::AXES.map(|axis| (axes * axis).length()).into_iter().fold(0.0, f64::max);
    let distance = |index: Index3, site: usize| {
        let way = axes * (feet[site].1 - index.as_dvec3());
        let (height, aside) = (way.dot(normals[site]).abs(), way.cross(normals[site]).length());
        height.hypot((aside - (DISC * widest).min(height)).max(0.0)) as f32
    };
    let (mut values, layer) = (vec![0.0; nearest.len()], field.counts.x * field.counts.y);
    parallel::tasks(
        values.chunks_mut(layer).zip(nearest.chunks(layer)).zip(first.z..),
        |((values, nearest), z)| {
            let indices = Index3 { z, ..first }.through(Index3 { z, ..last });
            for ((value, (site, _)), index) in values.iter_mut().zip(nearest).zip(indices) {
                let own = if *site == NO_SITE { far } else { distance(index, *site as usize) };
                *value = if field.at(index) > level { own } else { -own };
            }
        },
    );
    Ok(Window { first, counts: field.counts, values })
}

/// The labels, with each void voxel within `reach` voxels of one taking the nearest.
pub fn carried_outward(ranks: &Window<u16>, axes: DMat3, reach: f64) -> Result<Window<u16>> {
    let is_outermost = |index: &Index3| {
        ranks.at(*index) > 0
            && ranks.neighbours(*index).as_flattened().iter().any(|own| ranks.at(*own) == 0)
    };
    let sites: Vec<_> =
        ranks.indices().filter(is_outermost).map(|index| (index, index.as_dvec3())).collect();
    let nearest = nearest_sites(ranks, &sites, axes, 1)?;
    let carried = ranks.indices().zip(nearest).map(|(index, (site, _))| match ranks.at(index) {
        0 => {
            let site =
                sites.get(site as usize).filter(|(_, at)| at.distance(index.as_dvec3()) <= reach);
            site.map_or(0, |(own, _)| ranks.at(*own))
        }
        own => own,
    });
    Ok(Window { first: ranks.first, counts: ranks.counts, values: carried.collect() })
}

/// For a voxel beside the surface, the nearest point of that as a fractional index, and the way
/// there. It lies down the field's slope, or else toward a neighbour, as in a sheet whose slopes
/// cancel.
fn foot(field: &Window<f32>, level: f32, axes: DMat3, index: Index3) -> Option<(DVec3, DVec3)> {
    const HALVINGS: usize = 14;
    let (own, at, neighbours) =
        (field.at(index) - level, index.as_dvec3(), field.neighbours(index));
    let length = |step: &DVec3| (axes * *step).length();
    let crossings = neighbours.as_flattened().iter().filter_map(|other| {
        let beyond = field.at(*other) - level;
        ((beyond > 0.0) != (own > 0.0))
            .then(|| (other.as_dvec3() - at) * f64::from(own / (own - beyond)))
    });
    let nearest = crossings.min_by(|a, b| length(a).total_cmp(&length(b)))?;
    let slope = DVec3::from(
        neighbours.map(|[before, after]| f64::from(field.at(after) - field.at(before))),
    );
    let to_index = axes.inverse();
    let downhill =
        (to_index.transpose() * slope).normalize_or_zero() * if own > 0.0 { -1.0 } else { 1.0 };
    let way = to_index * downhill * length(&nearest);
    let has_crossed = |share: f64| (field.linear(at + share * way) > level) != (own > 0.0);
    // Where the slope runs along an axis, rounding could hide the crossing.
    if !has_crossed(1.01) {
        return Some((
            at + nearest,
            (axes * nearest).normalize_or(downhill.normalize_or(DVec3::X)),
        ));
    }
    let mut bracket = [0.0f64, 1.0];
    for _ in 0..HALVINGS {
        let middle = bracket[0].midpoint(bracket[1]);
        bracket[usize::from(has_crossed(middle))] = middle;
    }
    Some((at + bracket[1] * way, downhill))
}

/// Each site is a voxel with a fractional index near it. That voxel keeps it, whatever else is
/// near.
fn nearest_sites<T: Copy>(
    window: &Window<T>,
    sites: &[(Index3, DVec3)],
    axes: DMat3,
    rounds: usize,
) -> Result<Nearest> {
    if sites.len() >= NO_SITE as usize {
        return Err(Error::input("its surface has too many voxels").help("crop the file"));
    }
    let (counts, steps) = (window.counts, axes.as_mat3());
    let place = |index: DVec3| (axes * (index - window.first.as_dvec3())).as_vec3();
    let places: Vec<Vec3> = sites.iter().map(|(_, at)| place(*at)).collect();
    let mut nearest = vec![(NO_SITE, f32::INFINITY); window.values.len()];
    let start = |index: Index3| (index - window.first).flat(counts);
    for (site, (index, _)) in (0..).zip(sites) {
        nearest[start(*index)] = (site, 0.0);
    }
    let offer = |own: &mut (u32, f32), site: u32, [x, y, z]: [usize; 3]| {
        if site != own.0 && site != NO_SITE {
            let squared = places[site as usize]
                .distance_squared(steps * Vec3::new(x as f32, y as f32, z as f32));
            *own = if squared < own.1 { (site, squared) } else { *own };
        }
    };
    let (row, layer) = (counts.x, counts.x * counts.y);
    for _ in 0..rounds {
        run::checkpoint()?;
        parallel::tasks(nearest.chunks_mut(layer).enumerate(), |(z, own)| {
            for y in 0..counts.y {
                both_ways(row, |from, x| {
                    let site = own[y * row + from].0;
                    offer(&mut own[y * row + x], site, [x, y, z]);
                });
            }
            both_ways(counts.y, |from, y| {
                for x in 0..row {
                    let site = own[from * row + x].0;
                    offer(&mut own[y * row + x], site, [x, y, z]);
                }
            });
        });
        both_ways(counts.z, |from, z| {
            for (y, x) in (0..counts.y).flat_map(|y| (0..row).map(move |x| (y, x))) {
                let site = nearest[from * layer + y * row + x].0;
                offer(&mut nearest[z * layer + y * row + x], site, [x, y, z]);
            }
        });
    }
    Ok(nearest)
}

/// Calls `step` from each of `count` places to the next, and then back again.
fn both_ways(count: usize, mut step: impl FnMut(usize, usize)) {
    (1..count).for_each(|to| step(to - 1, to));
    (1..count).rev().for_each(|from| step(from, from - 1));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steep_field_on_uneven_voxels_becomes_the_distance_to_its_plane() {
        let (axes, normal) = (
            DMat3::from_diagonal(DVec3::new(1.0, 0.5, 2.0)),
            DVec3::new(0.1, 0.2, 0.97).normalize(),
        );
        let counts = Index3::new(30, 60, 12);
        let height = |index: Index3| normal.dot(axes * index.as_dvec3()) - 15.0;
        let values =
            Index3::ZERO.through(counts - 1).map(|index| 40.0 * height(index) as f32 + 7.0);
        let found =
            signed(&Window { first: Index3::ZERO, counts, values: values.collect() }, 7.0, axes)
                .unwrap();
        for index in Index3::new(8, 16, 0).through(Index3::new(22, 44, 11)) {
            assert!(
                (f64::from(found.at(index)) - height(index)).abs() < 0.06,
                "{}",
                index.as_dvec3()
            );
        }
    }
}
