//! The winding number of a closed mesh, by counting the faces that a ray passes through.

use glam::{DVec2, DVec3};

use super::face_tree::FaceTree;
use super::shortlist::{CELL_VECTORS, Cell};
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
    let tolerance = tolerance::<R>(tree);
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

/// How near to a face or an edge rounding may decide on which side a ray passes.
#[inline(always)]
fn tolerance<R: Real>(tree: &FaceTree) -> f64 {
    4.0 * R::EPSILON * tree.faces.bounds().size().max_element()
}

/// The winding numbers at some points, from that at a `center` nearby and the faces that the
/// segments from there cross. `faces` must have all of the tree's that any might. It is a half where
/// rounding could have changed the count.
#[inline(always)]
pub fn count_from<'a, R: Real>(
    tree: &FaceTree,
    (center, winding): (DVec3, f64),
    faces: impl Iterator<Item = &'a Triangle>,
    points: &Cell<V3<R>>,
) -> Cell<R> {
    let (like, tolerance) = (points[0].x, tolerance::<R>(tree));
    let mut counts = [like.constant(winding); CELL_VECTORS];
    let mut doubts = [like.lt(like); CELL_VECTORS];
    for face in faces {
        let [a, b, c] = face.corners.map(|corner| corner - center);
        // It is 1 if the centre lies behind the face, so that a segment leaves the solid there.
        let side = face.normal.dot(a).signum();
        let walls = [a.cross(b), b.cross(c), c.cross(a)].map(|own| own.normalize_or_zero() * side);
        for at in 0..CELL_VECTORS {
            // A segment crosses the face if its end lies in the shadow that the centre casts.
            let p = points[at] - center;
            let mut clearance = p.along(face.normal * side) - face.normal.dot(a).abs();
            for wall in walls {
                clearance = clearance.min(p.along(wall));
            }
            counts[at] = R::select(clearance.above(0.0), counts[at] - side, counts[at]);
            doubts[at] = doubts[at] | clearance.abs().below(tolerance);
        }
    }
    for (count, is_doubtful) in counts.iter_mut().zip(doubts) {
        *count = R::select(is_doubtful, like.constant(0.5), *count);
    }
    counts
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
