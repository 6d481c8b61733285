//! Where a 3D view is seen from, and what is cut away.

use std::str::FromStr;

use glam::{DMat3, DVec3};
use isograde_core::math::{Aabb, Real, V3};

use super::Plane;

/// An orthographic camera with z upward.
#[derive(Clone, Copy)]
pub struct Camera {
    /// Degrees about z, from the x axis to the eye.
    pub azimuth: f64,
    /// Degrees above the xy plane.
    pub elevation: f64,
    /// The magnification. At 1, the object about fills the picture.
    pub zoom: f64,
}

/// A cut-away, which removes what lies on the camera's side of every one of these planes. With no
/// planes, it removes nothing.
#[derive(Clone, Debug)]
pub struct CutAway(pub Vec<Plane>);

/// The space that is shown: a box less the cut.
pub struct ShownSpace {
    pub bounds: Aabb,
    /// Each cutting plane as `normal · p = level`, with the normal toward the camera.
    planes: Vec<(DVec3, f64)>,
}

impl Default for Camera {
    fn default() -> Self {
        Self { azimuth: -55.0, elevation: 28.0, zoom: 1.0 }
    }
}

impl Camera {
    /// The least and the greatest zoom that a user may ask for.
    pub const ZOOM: [f64; 2] = [0.1, 50.0];

    /// A matrix whose columns are the unit vectors to the right, downward and away from the eye.
    pub fn axes(&self) -> DMat3 {
        let (sine, cosine) = self.azimuth.to_radians().sin_cos();
        let (rise, run) = self.elevation.to_radians().sin_cos();
        let right = DVec3::new(-sine, cosine, 0.0);
        let away = -DVec3::new(cosine * run, sine * run, rise);
        DMat3::from_cols(right, away.cross(right), away)
    }
}

impl FromStr for CutAway {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let planes = match text {
            "none" => return Ok(Self(Vec::new())),
            "half" => "y",
            "quarter" => "x,y",
            "corner" => "x,y,z",
            planes => planes,
        };
        planes.split(',').map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl ShownSpace {
    pub fn new(bounds: Aabb, cut: &CutAway, camera: &Camera) -> Self {
        let facing = |plane: &Plane| {
            let sign = if plane.normal.dot(camera.axes().z_axis) > 1e-9 { -1.0 } else { 1.0 };
            (plane.normal * sign, plane.level_in(&bounds) * sign)
        };
        Self { bounds, planes: cut.0.iter().map(facing).collect() }
    }

    /// Whether the cut-away leaves a point in place. The box is not considered.
    pub fn is_uncut(&self, p: DVec3) -> bool {
        self.planes.is_empty() || self.planes.iter().any(|(normal, level)| normal.dot(p) < *level)
    }

    /// A field that is positive within the shown space, at the point `anchor + offset`. It changes
    /// no faster than the distance moved, so it bounds the distance.
    #[inline(always)]
    pub fn field<R: Real>(&self, anchor: DVec3, offset: V3<R>) -> R {
        let excess = (offset + (anchor - self.bounds.center())).abs() - self.bounds.size() / 2.0;
        let mut uncut = offset.x.constant(if self.planes.is_empty() {
            f64::INFINITY
        } else {
            f64::NEG_INFINITY
        });
        for (normal, level) in &self.planes {
            uncut = uncut.max(-offset.along(*normal) + (level - normal.dot(anchor)));
        }
        uncut.min(-excess.x.max(excess.y).max(excess.z))
    }
}
