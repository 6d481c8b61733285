//! Planes, spheres, cylinders, cones and tori: first guesses from points and normals, and fits.

use glam::{DMat3, DVec2, DVec3};
use isograde_core::math::least_squares::{Linearized, Problem, minimize};
use isograde_core::math::{eigen, mean, outer, principal_axes};
use nalgebra::{Matrix3, Matrix6, Vector3, Vector6};

/// In diagonals of the part. A gentler curve is a plane with an error.
const LARGEST_RADIUS: f64 = 1.5;
/// From 1° to 85°. Beyond those, a cone mimics a cylinder or a plane.
const CONE_SLOPES: std::ops::Range<f64> = 0.015..12.0;
/// A torus whose major radius is below this share of its minor one mimics a sphere.
const LEAST_RING: f64 = 0.3;
/// A fit starts near its answer, and ends after so many steps or once one gains less than this
/// share.
const FIT_STEPS: usize = 12;
const FIT_GAIN: f64 = 1e-3;

/// Simplest first.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum SurfaceKind {
    Plane,
    Cylinder,
    Sphere,
    Cone,
    Torus,
}

pub const KINDS: [SurfaceKind; 5] = [
    SurfaceKind::Plane,
    SurfaceKind::Cylinder,
    SurfaceKind::Sphere,
    SurfaceKind::Cone,
    SurfaceKind::Torus,
];

/// An endless surface of revolution: a line or a circle, swept about `axis` through `origin`.
#[derive(Clone, Copy, Debug)]
pub struct AnalyticSurface {
    pub kind: SurfaceKind,
    pub origin: DVec3,
    pub axis: DVec3,
    /// At `origin`; for a torus, of its tube.
    pub radius: f64,
    /// How fast a cone widens along its axis, or a torus's major radius.
    pub extra: f64,
}

/// A point and its normal.
pub type OrientedPoint = (DVec3, DVec3);

impl AnalyticSurface {
    pub fn plane(origin: DVec3, axis: DVec3) -> Self {
        Self { kind: SurfaceKind::Plane, origin, axis, radius: 0.0, extra: 0.0 }
    }

    /// The signed distance at `p`, positive inside, and the outward normal of the surface nearby. A
    /// plane's `axis` points outward.
    pub fn measure(&self, p: DVec3) -> (f64, DVec3) {
        let along = self.axis.dot(p - self.origin);
        if self.kind == SurfaceKind::Plane {
            return (-along, self.axis);
        }
        let across = p - self.origin - self.axis * along;
        let profile = DVec2::new(across.length(), along);
        let (depth, outward) = match self.kind {
            SurfaceKind::Sphere | SurfaceKind::Torus => {
                let (outward, distance) = (profile - DVec2::X * self.extra).normalize_and_length();
                (self.radius - distance, outward)
            }
            _ => {
                let outward = DVec2::new(1.0, -self.extra).normalize();
                (outward.dot(DVec2::X * self.radius - profile), outward)
            }
        };
        (depth, across * (outward.x / profile.x.max(f64::MIN_POSITIVE)) + self.axis * outward.y)
    }

    /// A first guess from a few points of one patch, in closed form. Their normals give the axis or
    /// the centre, and the sizes follow from the points' profile about it. `None` if the normals
    /// determine no such surface.
    pub fn guess(kind: SurfaceKind, samples: &[OrientedPoint]) -> Option<Self> {
        let points: Vec<DVec3> = samples.iter().map(|(point, _)| *point).collect();
        let center = mean(&points);
        let normals = samples.iter().map(|(_, normal)| *normal);
        let (origin, axis) = match kind {
            SurfaceKind::Plane => {
                return Some(Self::plane(center, normals.sum::<DVec3>().try_normalize()?));
            }
            SurfaceKind::Sphere => (nearest_to_normals(samples, center, DVec3::ZERO)?, DVec3::Z),
            SurfaceKind::Cylinder => {
                let axis = eigen(normals.map(outer).sum()).0[0];
                (nearest_to_normals(samples, center, axis)?, axis)
            }
            SurfaceKind::Cone | SurfaceKind::Torus => axis_of_normals(samples, center)?,
        };
        let profile = |p: &DVec3| {
            DVec3::new(
                (p - origin).reject_from_normalized(axis).length(),
                axis.dot(p - origin),
                0.0,
            )
        };
        let profiles: Vec<DVec3> = points.iter().map(profile).collect();
        let middle = mean(&profiles);
        let (shift, radius, extra) = match kind {
            SurfaceKind::Sphere => {
                (0.0, profiles.iter().map(|p| p.length()).sum::<f64>() / points.len() as f64, 0.0)
            }
            SurfaceKind::Cone => {
                let line = principal_axes(&profiles).0[2];
                (middle.y, middle.x, line.x / line.y)
            }
            SurfaceKind::Torus => {
                let (center, radius) = circle_through(&profiles, middle)?;
                (center.y, radius, center.x)
            }
            _ => (middle.y, middle.x, 0.0),
        };
        Some(Self { kind, origin: origin + axis * shift, axis, radius, extra })
    }

    /// Whether it is a proper surface of its kind, and not a way to mimic a simpler one.
    pub fn is_sensible(&self, size: f64, tolerance: f64) -> bool {
        let is_sized =
            (tolerance..LARGEST_RADIUS * size).contains(&self.radius) && self.origin.is_finite();
        match self.kind {
            SurfaceKind::Plane => true,
            SurfaceKind::Cylinder | SurfaceKind::Sphere => is_sized,
            SurfaceKind::Cone => is_sized && CONE_SLOPES.contains(&self.extra.abs()),
            SurfaceKind::Torus => {
                is_sized && (LEAST_RING * self.radius..size).contains(&self.extra)
            }
        }
    }

    /// The surface of this kind that is nearest to `points` in least squares, changing only what
    /// `freedom` allows. A plane is found in closed form, and the others by Levenberg–Marquardt
    /// from this one.
    pub fn fitted(self, points: &[DVec3], freedom: Freedom) -> Self {
        if self.kind == SurfaceKind::Plane {
            let normal =
                if freedom == Freedom::All { principal_axes(points).0[0] } else { self.axis };
            return Self::plane(mean(points), normal * normal.dot(self.axis).signum());
        }
        let problem = SurfaceFit { start: self, points, freedom };
        let mut changes = vec![0.0; 7];
        minimize(&problem, &mut changes, FIT_STEPS, FIT_GAIN);
        problem.changed(&changes)
    }
}

/// What a fit may change.
#[derive(Clone, Copy, PartialEq)]
pub enum Freedom {
    All,
    /// The axis keeps its direction.
    FixedDirection,
    /// The axis stays where it is.
    FixedAxis,
}

/// The least-squares problem of one curved surface. Its unknowns are dimensionless changes from
/// `start`.
struct SurfaceFit<'a> {
    start: AnalyticSurface,
    points: &'a [DVec3],
    freedom: Freedom,
}

impl SurfaceFit<'_> {
    /// The changes are two tilts, two shifts across the axis, one along it, and the two sizes.
    fn changed(&self, x: &[f64]) -> AnalyticSurface {
        let AnalyticSurface { kind, origin, axis, radius, extra } = self.start;
        let (u, v) = axis.any_orthonormal_pair();
        let axis = (axis + u * x[0] + v * x[1]).normalize();
        let origin = origin + (u * x[2] + v * x[3] + axis * x[4]) * radius;
        let extra = extra + x[6] * if kind == SurfaceKind::Torus { radius } else { 1.0 };
        AnalyticSurface { kind, origin, axis, radius: radius * (1.0 + x[5]), extra }
    }

    fn is_free(&self, change: usize) -> bool {
        match change {
            0 | 1 => self.freedom == Freedom::All && self.start.kind != SurfaceKind::Sphere,
            2 | 3 => self.freedom != Freedom::FixedAxis,
            4 => matches!(self.start.kind, SurfaceKind::Sphere | SurfaceKind::Torus),
            5 => true,
            _ => matches!(self.start.kind, SurfaceKind::Cone | SurfaceKind::Torus),
        }
    }
}

impl Problem for SurfaceFit<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        let surface = self.changed(x);
        self.points.iter().map(|point| surface.measure(*point).0.powi(2)).sum()
    }

    fn linearize(&self, x: &[f64]) -> Option<Linearized> {
        const STEP: f64 = 1e-6;
        let nudged = |change: usize| {
            let mut moved = x.to_vec();
            moved[change] += STEP;
            self.is_free(change).then(|| self.changed(&moved))
        };
        let surface = self.changed(x);
        let nudged = [0, 1, 2, 3, 4, 5, 6].map(nudged);
        let mut sums = Linearized::zeros(7);
        for point in self.points {
            let depth = surface.measure(*point).0;
            sums.add_row(
                depth,
                &nudged.map(|other| {
                    other.map_or(0.0, |other| (other.measure(*point).0 - depth) / STEP)
                }),
                1.0,
            );
        }
        Some(sums)
    }
}

/// The point nearest to all the normal lines, level with `center` along `axis` if one is given.
fn nearest_to_normals(samples: &[OrientedPoint], center: DVec3, axis: DVec3) -> Option<DVec3> {
    let (mut matrix, mut pull) = (outer(axis), DVec3::ZERO);
    for (point, normal) in samples {
        let across = DMat3::IDENTITY
            - outer(axis)
            - outer((normal - axis * axis.dot(*normal)).normalize_or_zero());
        matrix += across;
        pull += across * (point - center);
    }
    Some(center + matrix.inverse() * pull).filter(|point| point.is_finite())
}

/// The line that all the normal lines meet, from their Plücker coordinates (Pottmann and Randrup,
/// 1998).
fn axis_of_normals(samples: &[OrientedPoint], center: DVec3) -> Option<(DVec3, DVec3)> {
    let mut sums = Matrix6::zeros();
    for (point, normal) in samples {
        let line = Vector6::from_iterator(
            (point - center).cross(*normal).to_array().into_iter().chain(normal.to_array()),
        );
        sums += line * line.transpose();
    }
    let block = |row, column| sums.fixed_view::<3, 3>(row, column).into_owned();
    let to_moment: Matrix3<f64> = -block(3, 3).try_inverse()? * block(3, 0);
    let reduced = block(0, 0) + block(0, 3) * to_moment;
    let axis = eigen(DMat3::from_cols_slice(reduced.as_slice())).0[0];
    let moment = DVec3::from_slice((to_moment * Vector3::from(axis.to_array())).as_slice());
    Some((center + axis.cross(moment), axis))
}

/// Kåsa's algebraic fit, in the xy plane.
fn circle_through(points: &[DVec3], middle: DVec3) -> Option<(DVec3, f64)> {
    let (mut matrix, mut pull) = (DMat3::ZERO, DVec3::ZERO);
    for offset in points.iter().map(|point| point - middle) {
        matrix += outer(offset.with_z(1.0));
        pull += offset.with_z(1.0) * offset.length_squared();
    }
    let solution = matrix.inverse() * pull;
    let center = solution.with_z(0.0) / 2.0;
    Some((middle + center, (solution.z + center.length_squared()).sqrt()))
        .filter(|(_, radius)| radius.is_finite())
}
