//! Measures the true area of a set on the object, to compare with the area of its faces.

use glam::{DVec2, DVec3};
use isograde_core::error::Result;

use super::probe::SetFields;
use crate::VolumeMesh;
use crate::face::FaceShape;

/// A face that an outline crosses is sampled in this number squared of places.
const PARTS: usize = 8;
/// So many lines in all measure a staircase's true surface to about half a percent.
const LINES: usize = 30_000;

/// How much of one face a set covers.
#[derive(Clone, Copy, Default)]
pub struct Coverage {
    /// Whether the set covers the face's centre, which decides whether the face belongs to it.
    pub holds_middle: bool,
    /// The area of the true surface that it holds there.
    pub area: f64,
    /// The area that the whole face stands for, if the set holds its middle.
    pub taken: f64,
}

/// Integrates `weight` over a face: from the centre alone if the corners agree with it, and else by
/// sampling. `weight` is the true area per unit of the face's area at some parameters, and zero
/// outside the set. `is_clear` says that the set is too far off to cover a speck of the face
/// unseen.
pub fn coverage(
    shape: &FaceShape,
    is_clear: bool,
    mut weight: impl FnMut(DVec2) -> f64,
) -> Coverage {
    let at_middle = weight(shape.middle());
    let holds_middle = at_middle > 0.0;
    let is_even = (holds_middle || is_clear)
        && shape.inner_corners().all(|corner| (weight(corner) > 0.0) == holds_middle);
    let mean = match is_even {
        true => at_middle,
        false => shape.samples(PARTS).map(weight).sum::<f64>() / PARTS.pow(2) as f64,
    };
    Coverage { holds_middle, area: mean * shape.area(), taken: at_middle * shape.area() }
}

/// The area that the set holds of the true surface, within a voxel about each of these nodes of a
/// staircase; and its projected area along each axis.
///
/// Lines along the axes are crossed with the surface. A crossing counts with the cosine between the
/// line and the normal, and the squares of the three cosines add up to one.
pub fn behind_staircase(
    fields: &SetFields,
    mesh: &VolumeMesh,
    nodes: &[u32],
) -> Result<(f64, DVec3)> {
    /// The rates of the R2 sequence, which spreads any run of its points evenly over a square.
    const RATES: DVec2 = DVec2::new(0.754_877_666_246_692_7, 0.569_840_290_998_053_2);
    let (voxel, axes) = (mesh.grid.extent(), if fields.is_flat { 2 } else { 3 });
    let lines = LINES.div_ceil(axes * nodes.len().max(1));
    let numbered: Vec<(usize, DVec3)> =
        nodes.iter().map(|node| mesh.nodes[*node as usize]).enumerate().collect();
    let place = |(_, node): &(usize, DVec3)| *node;
    let areas = fields.map(&numbered, place, voxel.length(), |probe, (index, node)| {
        let (mut area, mut projections) = (0.0, DVec3::ZERO);
        for (axis, line) in (0..axes).flat_map(|axis| (0..lines).map(move |line| (axis, line))) {
            let across = (RATES * (1 + index * lines + line) as f64).fract() - 0.5;
            let mut shares = DVec3::ZERO;
            (shares[(axis + 1) % 3], shares[(axis + 2) % 3]) = (across.x, across.y);
            let stops = [-0.5, 0.0, 0.5].map(|share| {
                let p = node + (shares + share * DVec3::AXES[axis]) * voxel;
                (p, probe.is_solid(p))
            });
            for pair in stops.windows(2) {
                let ([(solid, true), (void, false)] | [(void, false), (solid, true)]) = *pair
                else {
                    continue;
                };
                let on = probe.surface_between(solid, void);
                if probe.holds_surface(on) {
                    area += probe.in_object(on).inward[axis].abs() / voxel[axis];
                    projections[axis] += 1.0 / voxel[axis];
                }
            }
        }
        (area, projections)
    })?;
    let weight = mesh.volume(0) / lines as f64;
    let (areas, projections): (Vec<f64>, Vec<DVec3>) = areas.into_iter().unzip();
    Ok((weight * areas.iter().sum::<f64>(), weight * projections.iter().sum::<DVec3>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square() -> FaceShape {
        FaceShape::new(4, [DVec3::ZERO, DVec3::X, DVec3::X + DVec3::Y, DVec3::Y].map(|p| 2.0 * p))
    }

    #[test]
    fn an_outline_across_a_face_leaves_its_share() {
        let found = coverage(&square(), true, |at| f64::from(at.x < 0.25));
        assert_eq!((found.holds_middle, found.area), (false, 1.0));
    }

    #[test]
    fn a_speck_between_the_middle_and_the_corners_is_found_if_the_set_is_near() {
        let speck = |at: DVec2| f64::from((at - DVec2::new(0.25, 0.5)).abs().max_element() < 0.125);
        assert_eq!(coverage(&square(), false, speck).area, 0.25);
    }
}
