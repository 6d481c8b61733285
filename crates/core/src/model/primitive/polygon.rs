//! A polygon in the xy plane, endless along z. Where it crosses itself, the even–odd rule decides.

use glam::{DVec2, DVec3};

use super::{AnalyticFace, Boundary, Field, endless_along_z, with_surface_slope};
use crate::error::{Error, Result};
use crate::math::{Aabb, Bvh, Interval, Mask, Real, V3, Visit};
use crate::model::operator::{TrimMethod, r_alpha, trim};

/// A polygon with more edges than this is a traced outline, and is not taken apart into its sides.
const MOST_SIDES: usize = 400;

/// A closed outline in the xy plane, as a solid that is endless along z.
pub struct Polygon {
    /// In order around the outline.
    pub edges: Vec<[DVec3; 2]>,
    tree: Bvh<[DVec3; 2]>,
    /// The field of Shapiro and Tsukanov, section 5.1, instead of the distance.
    pub smooth: bool,
}

impl Polygon {
    /// The polygon moved to the origin, for precision, and where its centre was. The last point
    /// joins the first, and repeated points are dropped. Fails if all the points are in line.
    pub fn new(points: &[DVec2], smooth: bool) -> Result<(Self, DVec3)> {
        let center = Aabb::around(points.iter().map(|p| p.extend(0.0))).center();
        let corner = |index: usize| points[index % points.len()].extend(0.0) - center;
        let sides = (0..points.len()).map(|index| [corner(index), corner(index + 1)]);
        let edges: Vec<_> = sides.filter(|[a, b]| a != b).collect();
        let turns = |[a, b]: &[DVec3; 2]| (b - a).cross(edges[0][1] - edges[0][0]).z != 0.0;
        if !edges.iter().any(turns) {
            return Err(Error::input("a polygon needs at least 3 points that are not all in line"));
        }
        let tree = Bvh::new(edges.clone(), |edge| Aabb::around(*edge));
        Ok((Self { edges, tree, smooth }, center))
    }

    /// Whether it has so many edges that they stand for a curve.
    pub fn is_traced(&self) -> bool {
        self.edges.len() > MOST_SIDES
    }

    /// Whether the solid lies to the left of each edge.
    pub fn is_anticlockwise(&self) -> bool {
        self.edges.iter().map(|[a, b]| a.cross(*b).z).sum::<f64>() > 0.0
    }

    /// The planes through its sides. It need not be convex, so it is not their intersection.
    pub(super) fn boundary(&self) -> Boundary {
        if self.is_traced() || self.smooth {
            return Boundary::smooth(f64::INFINITY);
        }
        let sign = if self.is_anticlockwise() { 1.0 } else { -1.0 };
        let plane = |[a, b]: &[DVec3; 2]| AnalyticFace::Plane {
            point: *a,
            outward: (b - a).cross(DVec3::Z).normalize() * sign,
        };
        Boundary::sharp(self.edges.iter().map(plane).collect())
    }

    fn size(&self) -> f64 {
        self.tree.bounds().size().max_element()
    }

    #[inline(always)]
    fn distance<R: Real>(&self, p: V3<R>) -> R {
        let squared = self.tree.nearest_squared(
            p,
            #[inline(always)]
            |[a, b], best| best.min((p - *a).segment_distance_squared(b - a)),
        );
        squared.sqrt()
    }

    /// Each edge is a line trimmed by the disc on it, and all are joined by R₀ conjunction.
    #[inline(always)]
    fn smooth_distance<R: Real>(&self, p: V3<R>) -> R {
        // The trimming formula depends on the unit of length, so it works in the polygon's own.
        let size = self.size();
        let mut joined = p.x;
        for (index, [a, b]) in self.edges.iter().enumerate() {
            let from_middle = p - a.midpoint(*b);
            let length = a.distance(*b);
            let line = from_middle.along(DVec3::Z.cross(b - a) / (length * size));
            let disc =
                (-from_middle.length_squared() + length * length / 4.0) * (1.0 / (length * size));
            let edge = -trim(line, disc, TrimMethod::Smooth);
            joined = if index == 0 { edge } else { r_alpha(joined, edge, edge.zero()) };
        }
        joined * size
    }

    /// 1 inside and −1 outside, by counting the edges that a ray along x crosses.
    #[inline(always)]
    fn sign<R: Real>(&self, p: V3<R>) -> R {
        let mut sign = p.x.constant(-1.0);
        self.tree.walk(
            None,
            #[inline(always)]
            |visit| match visit {
                Visit::Node(_, bounds) => {
                    (!p.y.below(bounds.min.y) & p.y.below(bounds.max.y) & !p.x.above(bounds.max.x))
                        .any()
                }
                Visit::Item([a, b]) => {
                    let spans = !p.y.below(a.y.min(b.y)) & p.y.below(a.y.max(b.y));
                    let crossing = (p.y - a.y) * ((b.x - a.x) / (b.y - a.y)) + a.x;
                    let crossing = crossing.clamped(a.x.min(b.x), a.x.max(b.x));
                    sign = R::select(spans & p.x.lt(crossing), -sign, sign);
                    true
                }
            },
        );
        sign
    }

    /// Bounds the field within a ball. For a smooth polygon, only the sign is bounded.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        let p: V3<f64> = center.with_z(0.0).into();
        let distance = Interval::around(self.distance(p) * self.sign(p), radius);
        if self.smooth { distance.sign_only() } else { distance }
    }

    /// The largest `direction · p` where the field is at least −`margin`. It is infinite unless
    /// `direction` lies in the xy plane.
    pub fn support(&self, direction: DVec3, margin: f64) -> f64 {
        // A conjunction of n edges is at least 1/n of the nearest.
        let margin = if self.smooth { margin * self.edges.len() as f64 } else { margin };
        let corners = self.edges.iter().map(|[corner, _]| corner.dot(direction));
        endless_along_z(direction, corners.fold(f64::MIN, f64::max) + margin * direction.length())
    }
}

impl Field for Polygon {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        with_surface_slope(
            p,
            self.size(),
            #[inline(always)]
            |p| {
                let p = V3::new(p.x, p.y, p.z.zero());
                let unsigned = if self.smooth { self.smooth_distance(p) } else { self.distance(p) };
                unsigned * self.sign(p)
            },
        )
    }
}
