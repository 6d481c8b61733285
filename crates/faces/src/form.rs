//! Finds the plane, cylinder, cone, sphere or torus that some triangles' corners lie on.
//!
//! The normals of a surface of revolution all meet its axis, which gives a first guess (Pottmann
//! and Randrup, 1998). The profile about that axis is a line or a circle. Least squares then refine
//! the axis and the profile together.

use glam::{DMat3, DVec2, DVec3};
use isograde_core::math::least_squares::{Linearized, Problem, minimize};
use isograde_core::math::{Aabb, eigen, outer};
use isograde_core::model::primitive::Triangle;

/// A fit reads about so many of the triangles.
const SAMPLES: usize = 60;
/// The cosine of the widest angle between a triangle's normal and that of its surface: 20°.
const ALIGNED: f64 = 0.94;
const MOST_STEPS: usize = 40;

/// The kind of surface that a face lies on.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    /// A flat face.
    Plane {
        /// Any point of the plane.
        point: DVec3,
        /// It points out of the shape.
        normal: DVec3,
    },
    /// A part of a sphere.
    Sphere {
        /// The sphere's centre.
        center: DVec3,
        /// Its radius.
        radius: f64,
    },
    /// A cylinder or a cone.
    Cone {
        /// The point of the axis that is level with the middle of the face.
        center: DVec3,
        /// A unit vector.
        axis: DVec3,
        /// The radius at that level.
        radius: f64,
        /// In radians, the angle by which it widens along the axis. It is zero for a cylinder.
        flare: f64,
    },
    /// A part of a ring, as a round fillet is.
    Torus {
        /// The ring's centre.
        center: DVec3,
        /// A unit vector.
        axis: DVec3,
        /// The radius of the ring, and that of its tube.
        radii: [f64; 2],
    },
    /// None of those.
    Other,
}

/// The distances of some points from a form that a few numbers vary.
struct Refinement<'a> {
    start: Form,
    points: &'a [DVec3],
    /// The length that makes those numbers alike in size.
    scale: f64,
}

impl Form {
    /// The simplest form that all the corners lie on, to within `tolerance`.
    pub(crate) fn of(triangles: &[&Triangle], tolerance: f64) -> Self {
        Self::among(triangles, tolerance, |_| true)
    }

    /// The form of a whole face. A chamfer has corners on two circles alone, so a sphere fits it
    /// too.
    pub(crate) fn settled(self, triangles: &[Triangle], tolerance: f64) -> Self {
        if !matches!(self, Self::Sphere { .. }) {
            return self;
        }
        let is_cone = |form: &Self| matches!(form, Self::Cone { .. });
        Some(Self::among(&Vec::from_iter(triangles), tolerance, is_cone))
            .filter(is_cone)
            .unwrap_or(self)
    }

    fn among(triangles: &[&Triangle], tolerance: f64, is_tried: fn(&Self) -> bool) -> Self {
        let sampled = triangles.iter().step_by(triangles.len().div_ceil(SAMPLES));
        let points: Vec<DVec3> = sampled.flat_map(|own| own.corners).collect();
        let holds = |form: &Self| triangles.iter().all(|own| form.holds(own, tolerance));
        let area: DVec3 = triangles.iter().map(|own| own.normal * own.area()).sum();
        let bounds = Aabb::around(triangles.iter().flat_map(|own| own.corners));
        let plane = Self::Plane { point: triangles[0].middle(), normal: area.normalize_or_zero() };
        if holds(&plane) {
            return plane;
        }
        let refined = |start: Self| {
            Refinement { start, points: &points, scale: bounds.size().length() }.solve()
        };
        let mut curved =
            guesses(triangles, &points, bounds.center()).into_iter().filter(is_tried).map(refined);
        curved.find(holds).map_or(Self::Other, |form| form.tidied(bounds.center()))
    }

    /// Whether a triangle's corners are on it, and its normal is near to the form's.
    pub(crate) fn holds(&self, triangle: &Triangle, tolerance: f64) -> bool {
        triangle.corners.iter().all(|corner| self.distance(*corner).abs() <= tolerance)
            && (self.normal(triangle.middle()).dot(triangle.normal).abs() > ALIGNED
                || self.has_as_sliver(triangle, tolerance))
    }

    /// Whether a triangle on it is so thin that its normal is mostly rounding or sag.
    fn has_as_sliver(&self, triangle: &Triangle, tolerance: f64) -> bool {
        /// Heights, as shares of the length: of any sliver, and of one whose edges sag.
        const THIN: [f64; 2] = [0.02, 0.2];
        /// Edges that sag by this share of the height can tilt a triangle past [`ALIGNED`].
        const TILTING: f64 = 0.2;
        let ([a, b, c], length) = (triangle.corners, triangle.bounds().size().length());
        let height = 2.0 * triangle.area() / length;
        let sags = [[a, b], [b, c], [c, a]].map(|[p, q]| self.distance(p.midpoint(q)).abs());
        let is_tilted = height < THIN[1] * length && sags.iter().any(|sag| *sag > TILTING * height);
        height < THIN[0] * length || length < 10.0 * tolerance || is_tilted
    }

    /// The word for it in lists.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Plane { .. } => "plane",
            Self::Sphere { .. } => "sphere",
            Self::Cone { flare: 0.0, .. } => "cylinder",
            Self::Cone { .. } => "cone",
            Self::Torus { .. } => "torus",
            Self::Other => "other",
        }
    }

    /// The signed distance from the whole surface, which is zero for [`Form::Other`].
    pub(crate) fn distance(&self, p: DVec3) -> f64 {
        match *self {
            Self::Plane { point, normal } => normal.dot(p - point),
            Self::Sphere { center, radius } => p.distance(center) - radius,
            Self::Cone { center, axis, radius, flare } => {
                let at = profile(p - center, axis);
                (at.x - radius) * flare.cos() - at.y * flare.sin()
            }
            Self::Torus { center, axis, radii: [ring, tube] } => {
                profile(p - center, axis).distance(DVec2::new(ring, 0.0)) - tube
            }
            Self::Other => 0.0,
        }
    }

    /// The way in which that distance grows.
    pub(crate) fn normal(&self, p: DVec3) -> DVec3 {
        let outward =
            |center: DVec3, axis| (p - center).reject_from_normalized(axis).normalize_or_zero();
        match *self {
            Self::Plane { normal, .. } => normal,
            Self::Sphere { center, .. } => (p - center).normalize_or_zero(),
            Self::Cone { center, axis, flare, .. } => {
                outward(center, axis) * flare.cos() - axis * flare.sin()
            }
            Self::Torus { center, axis, radii: [ring, _] } => {
                (p - center - outward(center, axis) * ring).normalize_or_zero()
            }
            Self::Other => DVec3::ZERO,
        }
    }

    /// The same surface, with its axis pointing along its largest component, and the centre of a
    /// cone level with `middle`.
    fn tidied(self, middle: DVec3) -> Self {
        let sign = |axis: DVec3| axis[axis.abs().max_position()].signum();
        match self {
            Self::Cone { center, axis, radius, flare } => {
                let along = axis.dot(middle - center);
                let (center, radius) = (center + axis * along, radius + along * flare.tan());
                Self::Cone {
                    center,
                    axis: axis * sign(axis),
                    radius,
                    flare: flare * sign(axis) + 0.0,
                }
            }
            Self::Torus { center, axis, radii } => {
                Self::Torus { center, axis: axis * sign(axis), radii }
            }
            other => other,
        }
    }

    /// The form, moved and resized by some numbers, of which lengths are in units of `scale`.
    fn varied(self, by: &[f64], scale: f64) -> Self {
        let shift = DVec3::from_slice(by) * scale;
        let tilted = |axis: DVec3| {
            let (u, v) = axis.any_orthonormal_pair();
            (axis + u * by[4] + v * by[5]).normalize()
        };
        match self {
            Self::Sphere { center, radius } => {
                Self::Sphere { center: center + shift, radius: radius + by[3] * scale }
            }
            Self::Cone { center, axis, radius, flare } => Self::Cone {
                center: center + shift.reject_from_normalized(axis),
                axis: tilted(axis),
                radius: radius + by[3] * scale,
                flare: if flare == 0.0 { 0.0 } else { flare + by[6] },
            },
            Self::Torus { center, axis, radii: [ring, tube] } => Self::Torus {
                center: center + shift,
                axis: tilted(axis),
                radii: [ring + by[3] * scale, tube + by[6] * scale],
            },
            other => other,
        }
    }
}

/// The distance from an axis through the origin, and the height along it.
fn profile(p: DVec3, axis: DVec3) -> DVec2 {
    DVec2::new(p.reject_from_normalized(axis).length(), p.dot(axis))
}

/// A cylinder, a sphere, a cone and a torus that roughly fit. `middle` is near the points.
fn guesses(triangles: &[&Triangle], points: &[DVec3], middle: DVec3) -> Vec<Form> {
    let total: f64 = triangles.iter().map(|own| own.area()).sum();
    let [mut normals, mut mixed, mut moments] = [DMat3::ZERO; 3];
    let mut pull = DVec3::ZERO;
    for own in triangles {
        let (weight, normal, arm) = (own.area() / total, own.normal, own.middle() - middle);
        let moment = arm.cross(normal);
        normals += outer(normal) * weight;
        moments += outer(moment) * weight;
        mixed += DMat3::from_cols(normal * moment.x, normal * moment.y, normal * moment.z) * weight;
        pull += arm.reject_from_normalized(normal) * weight;
    }
    let along = eigen(normals).0[0];
    let (u, v) = along.any_orthonormal_pair();
    let across = |p: &DVec3| DVec2::new((p - middle).dot(u), (p - middle).dot(v));
    let (center, radius) = circle(points.iter().map(across));
    let center = middle + u * center.x + v * center.y;
    let mut guesses = vec![Form::Cone { center, axis: along, radius, flare: 0.0 }];

    let center = middle + (DMat3::IDENTITY - normals).inverse() * pull;
    guesses.push(Form::Sphere { center, radius: center.distance(points[0]) });

    let inverse = (normals + DMat3::IDENTITY * 1e-9).inverse();
    let axis = eigen(moments - mixed.transpose() * inverse * mixed).0[0];
    let center = middle - axis.cross(inverse * mixed * axis);
    let places = || points.iter().map(|p| profile(p - center, axis));
    let mean = places().sum::<DVec2>() / points.len() as f64;
    let spread: DMat3 = places().map(|own| outer((own - mean).extend(0.0))).sum();
    let slope = eigen(spread).0[2];
    let (radius, flare) = (mean.x, (slope.x / slope.y).atan() + f64::EPSILON);
    guesses.push(Form::Cone { center: center + axis * mean.y, axis, radius, flare });
    let (ring, tube) = circle(places().map(|own| own - mean));
    let (ring, height) = (ring + mean).into();
    guesses.push(Form::Torus { center: center + axis * height, axis, radii: [ring, tube] });
    guesses
}

/// The centre and the radius of a circle through points, by linear least squares.
fn circle(points: impl Iterator<Item = DVec2>) -> (DVec2, f64) {
    let (mut matrix, mut right) = (DMat3::ZERO, DVec3::ZERO);
    for point in points {
        matrix += outer(point.extend(1.0));
        right += point.extend(1.0) * point.length_squared();
    }
    let solved = matrix.inverse() * right;
    let center = solved.truncate() / 2.0;
    (center, (solved.z + center.length_squared()).sqrt())
}

impl Refinement<'_> {
    const UNKNOWNS: usize = 7;

    fn solve(&self) -> Form {
        let mut by = vec![0.0; Self::UNKNOWNS];
        if self.cost(&by).is_finite() {
            minimize(self, &mut by, MOST_STEPS, 1e-3);
        }
        self.start.varied(&by, self.scale)
    }
}

impl Problem for Refinement<'_> {
    fn cost(&self, by: &[f64]) -> f64 {
        let form = self.start.varied(by, self.scale);
        let cost: f64 = self.points.iter().map(|p| form.distance(*p).powi(2)).sum();
        if cost.is_nan() { f64::INFINITY } else { cost }
    }

    fn linearize(&self, by: &[f64]) -> Option<Linearized> {
        const STEP: f64 = 1e-7;
        let form = self.start.varied(by, self.scale);
        let nudged: [Form; Refinement::UNKNOWNS] = std::array::from_fn(|unknown| {
            let mut by = by.to_vec();
            by[unknown] += STEP;
            self.start.varied(&by, self.scale)
        });
        let mut equations = Linearized::zeros(Self::UNKNOWNS);
        for &p in self.points {
            let distance = form.distance(p);
            equations.add_row(
                distance,
                &nudged.map(|own| (own.distance(p) - distance) / STEP),
                1.0,
            );
        }
        Some(equations)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A quarter turn of a profile about a slanted axis through (1, 2, 3).
    fn revolved(profile: impl Fn(f64) -> [f64; 2]) -> Form {
        let point = |along: u32, around: u32| {
            let [radius, height] = profile(f64::from(along) / 6.0);
            let own = DVec3::new(radius, 0.0, height).rotate_z(f64::from(around) * 0.25);
            own.rotate_x(0.5) + DVec3::new(1.0, 2.0, 3.0)
        };
        let quads = (0..6).flat_map(|a| (0..6).map(move |b| (a, b)));
        let corners = quads.flat_map(|(a, b)| {
            [
                [point(a, b), point(a, b + 1), point(a + 1, b)],
                [point(a + 1, b), point(a, b + 1), point(a + 1, b + 1)],
            ]
        });
        let triangles: Vec<Triangle> = corners.filter_map(Triangle::new).collect();
        Form::of(&triangles.iter().collect::<Vec<_>>(), 1e-5)
    }

    #[test]
    fn each_profile_gives_its_kind_and_its_sizes() {
        let is_near = |found: f64, expected: f64| (found - expected).abs() < 1e-4;
        assert!(matches!(revolved(|t| [2.0 + t, 0.0]), Form::Plane { .. }));
        let cylinder = revolved(|t| [2.0, t]);
        assert!(matches!(cylinder, Form::Cone { radius, flare: 0.0, .. } if is_near(radius, 2.0)));
        let cone = revolved(|t| [2.0 + t, t]);
        assert!(
            matches!(cone, Form::Cone { flare, .. } if is_near(flare.to_degrees() / 45.0, 1.0))
        );
        let sphere = revolved(|t| [3.0 * t.cos(), 3.0 * t.sin()]);
        assert!(matches!(sphere, Form::Sphere { radius, .. } if is_near(radius, 3.0)));
        let torus = revolved(|t| [5.0 + (1.5 * t).cos(), (1.5 * t).sin()]);
        assert!(
            matches!(torus, Form::Torus { radii: [a, b], .. } if is_near(a, 5.0) && is_near(b, 1.0))
        );
        assert!(matches!(revolved(|t| [2.0 + t * t * t, t]), Form::Other));
    }
}
