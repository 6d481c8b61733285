//! Finds the part's own frame, and makes what is nearly parallel, coaxial or equal exactly so.

use glam::{DAffine3, DMat3, DVec3};
use isograde_core::math::Aabb;

use super::cloud::Cloud;
use super::detect::SurfacePatch;
use super::surface::{AnalyticSurface, Freedom, SurfaceKind};

/// The sine of the angle within which directions are taken to be the same: 2°.
const NEAR: f64 = 0.035;

/// The largest patches that a frame's first and second axis are taken from.
const AXIS_CANDIDATES: [usize; 2] = [12, 40];
/// An earlier frame, and first of all the scan's own, wins if it has this share of the best
/// support.
const AS_GOOD: f64 = 0.98;
/// Enough to measure a misfit to about 1%.
const POINTS_TO_FIT: usize = 3000;
/// A snap may raise the misfit by this share of itself, and of the tolerance.
const WORSE: f64 = 0.15;
/// A small patch's axis is poorly known, so directions this far off are tried. The fit decides.
const NEARLY_PARALLEL: f64 = 3.0 * NEAR;
/// Axes that have been snapped together have a sine below this.
const PARALLEL: f64 = 1e-9;
/// How far apart two axes, and two radii, may be to be tried as one.
const NEARLY_COAXIAL: f64 = 2.0;
const NEARLY_EQUAL: f64 = 0.3;

/// Moves the cloud and the patches into the part's frame, and snaps the patches there.
pub fn align(cloud: &mut Cloud, patches: &mut [SurfacePatch]) {
    let axes = main_axes(patches);
    let tilt = (axes - DMat3::IDENTITY).abs().to_cols_array().into_iter().fold(0.0, f64::max);
    // A tilt that moves no point by much is not worth writing down.
    if tilt * cloud.size > cloud.tolerance {
        let center =
            Aabb::around(cloud.points.iter().map(|point| axes.transpose() * *point)).center();
        cloud.enter(DAffine3::from_mat3_translation(axes, axes * center));
    }
    let into_frame = cloud.frame.inverse();
    let mut directions = DVec3::AXES.to_vec();
    for index in 0..patches.len() {
        let (earlier, later) = patches.split_at_mut(index);
        let patch = &mut later[0];
        let AnalyticSurface { origin, axis, .. } = patch.surface;
        patch.surface = AnalyticSurface {
            origin: into_frame.transform_point3(origin),
            axis: into_frame.transform_vector3(axis),
            ..patch.surface
        };
        snap(patch, earlier, &mut directions, cloud);
    }
}

/// The three perpendicular directions that most of the surface follows. Frames are proposed from
/// pairs of large patches, and scored by the points of the patches that line up with them. The
/// winner is then turned to the mean axes of those patches.
fn main_axes(patches: &[SurfacePatch]) -> DMat3 {
    let directed = patches.iter().filter(|patch| patch.surface.kind != SurfaceKind::Sphere);
    let directions: Vec<(DVec3, f64)> =
        directed.map(|patch| (patch.surface.axis, patch.members.len() as f64)).collect();
    // For each of a frame's axes, the weighted sum of the directions along it.
    let pulls = |frame: &[DVec3; 3]| {
        frame.map(|axis| {
            let along =
                directions.iter().filter(|(direction, _)| direction.cross(axis).length() < NEAR);
            along
                .map(|(direction, weight)| direction * weight.copysign(direction.dot(axis)))
                .sum::<DVec3>()
        })
    };
    let frame_of = |first: DVec3, second: DVec3| {
        let third = first.cross(second).try_normalize()?;
        Some([first, third.cross(first), third])
    };
    let mut frames = vec![DVec3::AXES];
    for (first, _) in directions.iter().take(AXIS_CANDIDATES[0]) {
        let seconds = directions
            .iter()
            .take(AXIS_CANDIDATES[1])
            .map(|(second, _)| *second)
            .filter(|second| second.dot(*first).abs() < NEAR);
        frames.extend(
            [DVec3::AXES[first.abs().min_position()]]
                .into_iter()
                .chain(seconds)
                .filter_map(|second| frame_of(*first, second)),
        );
    }
    let weight = |frame: &[DVec3; 3]| pulls(frame).map(DVec3::length).iter().sum::<f64>();
    let most = frames.iter().map(weight).fold(0.0, f64::max);
    let frame =
        frames.into_iter().find(|frame| weight(frame) >= AS_GOOD * most).unwrap_or(DVec3::AXES);

    let mut pulled: Vec<(DVec3, DVec3)> = pulls(&frame).into_iter().zip(frame).collect();
    pulled.sort_by(|a, b| b.0.length().total_cmp(&a.0.length()));
    let [first, second] = [0, 1].map(|rank| pulled[rank].0.normalize_or(pulled[rank].1));
    upright(frame_of(first, second).unwrap_or(frame))
}

/// Orders and turns three perpendicular directions to be as near x, y and z as may be.
pub fn upright(directions: [DVec3; 3]) -> DMat3 {
    let mut unused = directions.to_vec();
    let [x, y] = [0, 1].map(|axis| {
        let nearest = (0..unused.len())
            .max_by(|a, b| unused[*a][axis].abs().total_cmp(&unused[*b][axis].abs()));
        let direction = unused.remove(nearest.unwrap_or(0));
        direction * direction[axis].signum()
    });
    DMat3::from_cols(x, y, x.cross(y))
}

/// Tries in turn to make a patch's axis parallel to a known direction or perpendicular to a
/// coordinate axis, to make it coaxial with an `earlier` patch, and to give it such a patch's
/// radius. Each change is kept only if the points still fit about as well. The patch's axis is
/// added to `directions`.
fn snap(
    patch: &mut SurfacePatch,
    earlier: &[SurfacePatch],
    directions: &mut Vec<DVec3>,
    cloud: &Cloud,
) {
    let step = patch.members.len().div_ceil(POINTS_TO_FIT).max(1);
    let points: Vec<DVec3> =
        patch.members.iter().step_by(step).map(|index| cloud.points[*index]).collect();
    let misfit = |surface: &AnalyticSurface| {
        (points.iter().map(|p| surface.measure(*p).0.powi(2)).sum::<f64>() / points.len() as f64)
            .sqrt()
    };
    let allowed = (1.0 + WORSE) * misfit(&patch.surface) + WORSE * cloud.tolerance;
    let surface = &mut patch.surface;
    let is_good = |trial: &AnalyticSurface| misfit(trial) <= allowed;

    let own = *surface;
    if own.kind != SurfaceKind::Sphere {
        let parallel = directions
            .iter()
            .filter(|direction| direction.cross(own.axis).length() < NEARLY_PARALLEL);
        let upright = DVec3::AXES.into_iter().filter(|axis| axis.dot(own.axis).abs() < NEAR);
        let axes = parallel.map(|direction| direction * direction.dot(own.axis).signum());
        let axes =
            axes.chain(upright.map(|axis| own.axis.reject_from_normalized(axis).normalize()));
        let mut turned = axes
            .map(|axis| AnalyticSurface { axis, ..own }.fitted(&points, Freedom::FixedDirection));
        *surface = turned.find(is_good).unwrap_or(own);
        directions.push(surface.axis);
    }
    let own = *surface;
    if own.kind == SurfaceKind::Plane {
        return;
    }
    let curved = || {
        earlier.iter().map(|other| other.surface).filter(|other| other.kind != SurfaceKind::Plane)
    };
    let mut coaxial = curved().filter_map(|other| {
        let axis = if own.kind == SurfaceKind::Sphere { other.axis } else { own.axis };
        let is_parallel =
            other.kind == SurfaceKind::Sphere || other.axis.cross(axis).length() < PARALLEL;
        let shift = (other.origin - own.origin).reject_from_normalized(axis);
        let origin = if axis.abs().max_element() == 1.0 {
            DVec3::select(axis.cmpeq(DVec3::ZERO), other.origin, own.origin)
        } else {
            own.origin + shift
        };
        (is_parallel && shift.length() < NEARLY_COAXIAL * cloud.tolerance)
            .then(|| AnalyticSurface { origin, axis, ..own }.fitted(&points, Freedom::FixedAxis))
    });
    *surface = coaxial.find(is_good).unwrap_or(own);
    let own = *surface;
    let equal = curved().filter(|other| {
        other.kind == own.kind && (other.radius - own.radius).abs() < NEARLY_EQUAL * cloud.tolerance
    });
    *surface = equal
        .map(|other| AnalyticSurface { radius: other.radius, ..own })
        .find(is_good)
        .unwrap_or(own);
}
