//! Reads the modifiers that move, deform and repeat a shape.

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::error::Result;
use isograde_core::math::frame_along;
use isograde_core::model::shape::Repeat;
use isograde_core::model::warp::Warp;

use super::numbers::Range;
use super::parameters::Parameters;
use super::syntax::shape as written;
use super::syntax::value::{At, Either, Flexible, ListOr, Vector};

/// The keys that move a shape or an attribute's data.
pub struct PlacementKeys<'a> {
    pub scale: Option<&'a Flexible>,
    pub mirror: Option<&'a Flexible>,
    pub rotate: Option<&'a At<ListOr<written::Turn>>>,
    pub translate: Option<&'a Vector>,
}

/// Scale, mirror, rotation and translation as one map, applied in that order. Also returns the
/// factor on the field: the least of the scales, so that distances are never overstated.
pub fn placement(parameters: &Parameters, node: &PlacementKeys) -> Result<(DAffine3, f64)> {
    let (mut matrix, mut gain) = (DMat3::IDENTITY, 1.0);
    if let Some(scale) = &node.scale {
        let mut factors =
            parameters.per_axis("scale", scale, Range::Positive, Some(f64::INFINITY))?;
        gain = factors.min_element();
        if factors.z.is_infinite() {
            // A 2D shape is endless along z, so any factor will do there.
            factors.z = gain;
        }
        matrix = DMat3::from_diagonal(factors);
    }
    if let Some(mirror) = &node.mirror {
        let n = parameters.axis("mirror", mirror)?;
        matrix = (DMat3::IDENTITY - DMat3::from_cols(n * n.x, n * n.y, n * n.z) * 2.0) * matrix;
    }
    if let Some(rotate) = &node.rotate {
        matrix = rotation(parameters, rotate)? * matrix;
    }
    let shift = node.translate.as_ref().map(|by| parameters.vector("translate", by)).transpose()?;
    Ok((DAffine3::from_mat3_translation(matrix, shift.unwrap_or_default()), gain))
}

fn rotation(parameters: &Parameters, rotate: &At<ListOr<written::Turn>>) -> Result<DMat3> {
    match &rotate.value {
        ListOr::Mapping(written) => {
            let axis = parameters.axis_or("axis", &written.axis, DVec3::Z)?;
            Ok(turn(axis, parameters.number("degrees", &written.degrees, Range::Any)?))
        }
        ListOr::List(angles) if (2..=3).contains(&angles.len()) => {
            let mut matrix = DMat3::IDENTITY;
            for (axis, angle) in DVec3::AXES.into_iter().zip(angles) {
                matrix = turn(axis, parameters.number("rotate", angle, Range::Any)?) * matrix;
            }
            Ok(matrix)
        }
        ListOr::List(_) => {
            Err(parameters.place(rotate).error("`rotate` needs 3 angles, or {axis, degrees}"))
        }
    }
}

/// The twist about z, and the frame that carries z onto its axis.
pub fn twist(parameters: &Parameters, twist: &written::Twist) -> Result<(Warp, DAffine3)> {
    let angle = parameters.number("degrees", &twist.degrees, Range::Any)?.to_radians();
    let rate = angle / parameters.number_or("length", &twist.length, Range::Positive, 1.0)?;
    let axis = parameters.axis_or("axis", &twist.axis, DVec3::Z)?;
    Ok((Warp::Twist { rate }, frame_along(DVec3::ZERO, axis)))
}

/// The taper along z, and the frame that carries z onto its axis.
pub fn taper(parameters: &Parameters, taper: &written::Taper) -> Result<(Warp, DAffine3)> {
    let scales = match &taper.scale.value {
        Either::Compound(ends) => parameters.pair("scale", &taper.scale, ends, Range::Positive)?,
        Either::Scalar(_) => {
            [1.0, parameters.per_axis("scale", &taper.scale, Range::Positive, None)?.x]
        }
    };
    let range = parameters.span("range", &taper.range)?;
    let axis = parameters.axis_or("axis", &taper.axis, DVec3::Z)?;
    Ok((Warp::Taper { range, scales }, frame_along(DVec3::ZERO, axis)))
}

/// The bend of x towards y, and the frame that carries those onto `along` and `toward`.
pub fn bend(parameters: &Parameters, bend: &written::Bend) -> Result<(Warp, DAffine3)> {
    let radius = parameters.number("radius", &bend.radius, Range::Positive)?;
    let along = parameters.axis_or("along", &bend.along, DVec3::X)?;
    let normal = along.cross(parameters.axis_or("toward", &bend.toward, DVec3::Y)?);
    if normal.length() < 1e-9 {
        return Err(parameters
            .place(&bend.radius)
            .error("`along` and `toward` must not be parallel"));
    }
    let normal = normal.normalize();
    Ok((
        Warp::Bend { radius },
        DAffine3::from_cols(along, normal.cross(along), normal, DVec3::ZERO),
    ))
}

pub fn repeat(parameters: &Parameters, repeat: &At<written::Repeat>) -> Result<Repeat> {
    let counts = parameters.per_axis("count", &repeat.count, Range::Count, Some(1.0))?;
    let is_single = matches!(repeat.count.value, Either::Scalar(_));
    match (&repeat.step, &repeat.around) {
        (Some(step), None) if !is_single && repeat.center.is_none() => Ok(Repeat::Array {
            counts: counts.to_array().map(|count| count as u64),
            step: parameters.per_axis("step", step, Range::Any, Some(0.0))?,
        }),
        (None, Some(around)) if is_single => Ok(Repeat::Ring {
            count: counts.x as u64,
            axis: parameters.axis("around", around)?,
            center: parameters.vector_or_origin("center", &repeat.center)?,
        }),
        _ => {
            let message = "`repeat` is {count: [nx, ny, nz], step} or {count: n, around, center}";
            Err(parameters.place(repeat).error(message))
        }
    }
}

/// Quarter turns about the coordinate axes come out exact, so that faces stay on voxel faces.
fn turn(axis: DVec3, degrees: f64) -> DMat3 {
    let entries = DMat3::from_axis_angle(axis, (degrees % 360.0).to_radians()).to_cols_array();
    let snap =
        |entry: f64| if (entry - entry.round()).abs() < 1e-15 { entry.round() } else { entry };
    DMat3::from_cols_array(&entries.map(snap))
}
