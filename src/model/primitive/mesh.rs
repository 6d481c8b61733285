//! The solid within a triangle mesh: exact distance, signed by the winding number.

use std::f64::consts::PI;

use glam::DVec3;
use rayon::prelude::*;

use super::crossings::Crossings;
use super::triangle::Triangle;
use super::winding::Winding;
use super::{Field, TriangleSoup, with_surface_slope};
use crate::error::{Error, Result};
use crate::math::{Aabb, Bvh, Interval, Mask, Real, V3};

/// What the dipoles may be off by.
const WINDING_ERROR: f64 = 0.05;

pub struct MeshSolid {
    /// The triangles that are not buried in the solid.
    skin: Bvh<Triangle>,
    winding: Winding,
    /// The quicker way to the winding number, for a mesh with no holes.
    crossings: Option<Crossings>,
    open_edges: Vec<[DVec3; 2]>,
    /// What had to be made good, as phrases for a warning.
    pub defects: Vec<String>,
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
        let open_edges = soup.open_edges();
        let crossings = open_edges.is_empty().then(|| Crossings::new(&all));
        let winding = Winding::new(all);
        let burials: Vec<[bool; 2]> = faces.par_iter().map(|face| burial(face, &winding)).collect();
        let overlapping = burials.iter().filter(|[partly, _]| *partly).count();
        let skin: Vec<Triangle> = faces
            .into_iter()
            .zip(burials)
            .filter_map(|(face, [_, wholly])| (!wholly).then_some(face))
            .collect();
        if skin.is_empty() {
            return Err(Error::input("the mesh has no outer surface"));
        }
        let defects = [
            (open_edges.len(), "edges border holes, which are closed by winding numbers"),
            (flipped, "faces pointed inward and were turned"),
            (overlapping, "faces reach into overlapping parts, which are united"),
        ];
        let defects =
            defects.iter().filter(|(n, _)| *n > 0).map(|(n, what)| format!("{n} {what}")).collect();
        let skin = Bvh::new(skin, |face| Aabb::around(face.corners));
        Ok((Self { skin, winding, crossings, open_edges, defects }, center))
    }

    pub fn is_closed(&self) -> bool {
        self.open_edges.is_empty()
    }

    /// The faces that border on the void.
    pub fn faces(&self) -> &[Triangle] {
        &self.skin.items
    }

    pub fn area(&self) -> f64 {
        self.faces().iter().map(Triangle::area).sum()
    }

    /// Exact if the mesh is clean.
    pub fn volume(&self) -> f64 {
        self.faces().iter().map(|face| face.area() * face.normal.dot(face.corners[0]) / 3.0).sum()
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
            |face, best| face.nearer_squared(p, best),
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
        let side = if R::ORDER > 0 {
            p.x.constant(self.side::<f64>(p.lane(0).into()))
        } else {
            self.side(p)
        };
        R::select(side.above(0.5) & !outside_box, distance, -distance)
    }

    /// Above a half inside. Whichever points share the vector, each gets the same answer.
    #[inline(always)]
    fn side<R: Real>(&self, p: V3<R>) -> R {
        let quick = match &self.crossings {
            Some(crossings) => crossings.count(p),
            None => self.winding.at(p),
        };
        let is_doubtful = |winding: f64| (winding - 0.5).abs() < 2.0 * WINDING_ERROR;
        if !(quick - 0.5).abs().below(2.0 * WINDING_ERROR).any() {
            return quick;
        }
        quick.per_lane(|lane| {
            if is_doubtful(quick.lane(lane)) {
                self.winding_alone(p.lane(lane))
            } else {
                quick.lane(lane)
            }
        })
    }

    #[inline(never)]
    fn winding_alone(&self, p: DVec3) -> f64 {
        self.winding.at(p.into())
    }

    /// Across a hole the sign changes where the distance is not zero.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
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

/// Whether solid lies just in front of some of a face, and of all of it, as far as a few points
/// tell.
fn burial(face: &Triangle, winding: &Winding) -> [bool; 2] {
    let middle = face.corners.iter().sum::<DVec3>() / 3.0;
    let lift = face.normal * 1e-6 * face.corners[0].distance(middle);
    let near_corners = face.corners.map(|corner| corner.lerp(middle, 1e-3));
    let samples = [middle].into_iter().chain(near_corners);
    let buried = samples.filter(|p| winding.at::<f64>((p + lift).into()) > 0.5).count();
    [buried > 0, buried == 4]
}
