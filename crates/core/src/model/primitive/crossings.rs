//! The winding number of a closed mesh, by counting the faces that a ray passes through.

use glam::{DVec2, DVec3};

use super::face_tree::FaceTree;
use super::triangle::Triangle;
use crate::math::{Aabb, Mask, Real, V3, Visit};

/// How far the rays drift in x and y for each step down z. They are slightly askew, so that they
/// seldom graze a CAD part's faces.
const SKEW: DVec2 = DVec2::new(0.0311, 0.0197);

/// Where a point lands in the frame in which the rays run along z.
#[inline(always)]
fn sheared(p: DVec3) -> DVec3 {
    p + (SKEW * p.z).extend(0.0)
}

/// A face, seen along the rays.
struct ProjectedTriangle {
    /// For each edge, the unit normal into the face and its level.
    edges: [[f64; 3]; 3],
    /// The unit normal with a positive z, and its level.
    upward: DVec3,
    level: f64,
    /// 1 if a ray leaves the solid here, and −1 if it enters.
    sign: f64,
}

/// The winding number at `from`: the faces through which a ray leaves the solid, less those through
/// which it enters. It is a half where rounding could have changed the count.
#[inline(always)]
pub fn count<R: Real>(tree: &FaceTree, from: V3<R>) -> R {
    let faces = &tree.faces;
    let p = V3::new(from.x + from.z * SKEW.x, from.y + from.z * SKEW.y, from.z);
    let tolerance = 4.0 * R::EPSILON * faces.bounds().size().max_element();
    let (mut count, mut is_doubtful) = (p.x.zero(), p.x.lt(p.x));
    let mut rays =
        Aabb::around((0..R::LANES).map(|lane| p.lane(lane))).grown(DVec3::splat(tolerance));
    rays.max.z = f64::INFINITY;
    faces.walk(
        None,
        #[inline(always)]
        |visit| match visit {
            Visit::Node(index, bounds) => {
                Aabb::new(sheared(bounds.min), sheared(bounds.max)).touches(&rays)
                    && tree.is_pierced(index, from, (-SKEW).extend(1.0)).any()
            }
            Visit::Item(triangle) => {
                let Some(face) = ProjectedTriangle::near(triangle, &rays) else { return true };
                let mut within = p.x.constant(f64::INFINITY);
                for [x, y, level] in face.edges {
                    within = within.min(p.x * x + p.y * y - level);
                }
                let clearance = within.min(-p.along(face.upward) + face.level);
                count = R::select(clearance.above(0.0), count + face.sign, count);
                is_doubtful = is_doubtful | clearance.abs().below(tolerance);
                true
            }
        },
    );
    R::select(is_doubtful, count.constant(0.5), count)
}

impl ProjectedTriangle {
    /// `None` if the rays are sure to miss it.
    fn near(triangle: &Triangle, rays: &Aabb) -> Option<Self> {
        let [a, b, c] = triangle.corners;
        let (a, b, c) = (sheared(a), sheared(b), sheared(c));
        if !Aabb::new(a.min(b).min(c), a.max(b).max(c)).touches(rays) {
            return None;
        }
        let normal = (b - a).cross(c - a);
        let sign = Some(normal.z.signum()).filter(|_| normal.z != 0.0)?;
        let mut edges = [[0.0; 3]; 3];
        for (edge, [from, to]) in edges.iter_mut().zip([[a, b], [b, c], [c, a]]) {
            let inward = (to - from).truncate().perp() * sign;
            // The box of a long, slanted face holds many rays that pass beside it.
            let deepest =
                DVec2::select(inward.cmpgt(DVec2::ZERO), rays.max.truncate(), rays.min.truncate());
            if inward.dot(deepest - from.truncate()) < 0.0 {
                return None;
            }
            let inward = inward.normalize();
            *edge = [inward.x, inward.y, inward.dot(from.truncate())];
        }
        let normal = normal.try_normalize()?;
        let upward = normal * sign;
        Some(Self { edges, upward, level: upward.dot(a), sign })
    }
}
