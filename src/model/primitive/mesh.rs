//! The solid within a triangle mesh: exact distance, signed by the winding number.

use std::f64::consts::PI;

use glam::DVec3;
use rayon::prelude::*;

use super::winding::Winding;
use super::{Field, TriangleSoup, with_surface_slope};
use crate::error::{Error, Result};
use crate::math::{Aabb, Bvh, Interval, Mask, Real, V3};

pub struct MeshSolid {
    /// The triangles that are not buried in the solid.
    skin: Bvh<Triangle>,
    winding: Winding,
    open_edges: Vec<[DVec3; 2]>,
    /// What had to be made good, as phrases for a warning.
    pub defects: Vec<String>,
}

struct Triangle {
    corners: [DVec3; 3],
    normal: DVec3,
    /// In the plane, pointing out across each edge.
    outward: [DVec3; 3],
}

impl MeshSolid {
    /// The solid moved to the origin, for precision, and where its centre was.
    pub fn new(mut soup: TriangleSoup) -> Result<(Self, DVec3)> {
        soup.weld();
        let center = Aabb::around((0..soup.triangles.len()).flat_map(|t| soup.corners(t))).center();
        let flipped = soup.orient();
        soup.vertices.iter_mut().for_each(|vertex| *vertex -= center);
        let all: Vec<_> = (0..soup.triangles.len()).map(|t| soup.corners(t)).collect();
        let faces: Vec<Triangle> = all.iter().copied().filter_map(Triangle::new).collect();
        if faces.is_empty() {
            return Err(Error::input("the mesh has no triangle with an area"));
        }
        let (open_edges, winding, count) = (soup.open_edges(), Winding::new(all), faces.len());
        let skin: Vec<Triangle> =
            faces.into_par_iter().filter(|face| !face.is_buried(&winding)).collect();
        let defects = [
            (open_edges.len(), "edges border holes, which are closed by winding numbers"),
            (flipped, "faces pointed inward and were turned"),
            (count - skin.len(), "faces lie within overlapping parts, which are united"),
        ];
        let defects =
            defects.iter().filter(|(n, _)| *n > 0).map(|(n, what)| format!("{n} {what}")).collect();
        let skin = Bvh::new(skin, |face| Aabb::around(face.corners));
        Ok((Self { skin, winding, open_edges, defects }, center))
    }

    pub fn is_closed(&self) -> bool {
        self.open_edges.is_empty()
    }

    pub fn support(&self, direction: DVec3) -> f64 {
        let corners = self.skin.items.iter().flat_map(|face| face.corners);
        corners.map(|corner| corner.dot(direction)).fold(f64::MIN, f64::max)
    }

    #[inline(always)]
    fn unsigned<R: Real>(&self, p: V3<R>) -> R {
        let squared = self.skin.nearest_squared(
            p,
            #[inline(always)]
            |face| face.distance_squared(p),
        );
        squared.sqrt()
    }

    #[inline(always)]
    fn signed<R: Real>(&self, p: V3<R>) -> R {
        let distance = self.unsigned(p);
        let outside_box = self.skin.bounds().distance_squared(p).above(0.0);
        if outside_box.all() {
            return -distance;
        }
        let winding = if R::ORDER > 0 {
            p.x.constant(self.winding.at(p.lane(0).into()))
        } else {
            self.winding.at(p)
        };
        R::select(winding.above(0.5) & !outside_box, distance, -distance)
    }

    /// Across a hole the sign changes where the distance is not zero.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        /// What the dipoles may be off by.
        const WINDING_ERROR: f64 = 0.05;
        let p: V3<f64> = center.into();
        let distance = self.unsigned(p);
        // The winding number's slope is the field of a current along the open edges.
        let slope = |[a, b]: &[DVec3; 2]| {
            let clearance = ((p - *a).segment_distance_squared(b - a).sqrt() - radius).max(0.0);
            a.distance(*b) / (4.0 * PI * clearance * clearance)
        };
        let keeps_sign = || {
            let drift = radius * self.open_edges.iter().map(slope).sum::<f64>();
            (self.winding.at(p) - 0.5).abs() > drift + WINDING_ERROR
        };
        let outside_box = self.skin.bounds().distance_squared(p) > radius * radius;
        if outside_box || (distance > radius && keeps_sign()) {
            Interval::around(self.signed(p), radius)
        } else {
            Interval::around(0.0, distance + radius)
        }
    }
}

impl Field for MeshSolid {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        with_surface_slope(
            p,
            self.skin.bounds().size().max_element(),
            #[inline(always)]
            |p| self.signed(p),
        )
    }
}

impl Triangle {
    fn new(corners: [DVec3; 3]) -> Option<Self> {
        let sides = [0, 1, 2].map(|i| corners[(i + 1) % 3] - corners[i]);
        let normal = sides[0].cross(sides[1]).try_normalize()?;
        let outward = sides.map(|side| side.cross(normal).normalize());
        Some(Self { corners, normal, outward })
    }

    /// Whether solid lies just in front of its middle and of each corner.
    fn is_buried(&self, winding: &Winding) -> bool {
        let middle = self.corners.iter().sum::<DVec3>() / 3.0;
        let lift = self.normal * 1e-6 * self.corners[0].distance(middle);
        let near_corners = self.corners.map(|corner| corner.lerp(middle, 1e-3));
        let mut samples = [middle].into_iter().chain(near_corners);
        samples.all(|p| winding.at::<f64>((p + lift).into()) > 0.5)
    }

    #[inline(always)]
    fn distance_squared<R: Real>(&self, p: V3<R>) -> R {
        let [a, b, c] = self.corners;
        let (from_a, from_b, from_c) = (p - a, p - b, p - c);
        let beyond = from_a
            .along(self.outward[0])
            .max(from_b.along(self.outward[1]))
            .max(from_c.along(self.outward[2]));
        let to_edges = from_a
            .segment_distance_squared(b - a)
            .min(from_b.segment_distance_squared(c - b))
            .min(from_c.segment_distance_squared(a - c));
        R::select(beyond.below(0.0), from_a.along(self.normal).square(), to_edges)
    }
}
