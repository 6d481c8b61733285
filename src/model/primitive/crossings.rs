//! The winding number of a closed mesh, by counting the faces that a ray passes through.

use glam::{DMat3, DVec3};

use crate::math::{Aabb, Bvh, Real, V3, Visit};

/// Makes the rays run along z. They are slightly askew, so that they seldom graze a CAD part's
/// faces.
const SHEAR: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Y, DVec3::new(0.0311, 0.0197, 1.0));

pub struct Crossings {
    faces: Bvh<Face>,
    size: f64,
}

/// A face, seen along the rays.
struct Face {
    bounds: Aabb,
    /// For each edge, the unit normal into the face and its level.
    edges: [[f64; 3]; 3],
    /// The unit normal with a positive z, and its level.
    upward: DVec3,
    level: f64,
    /// 1 if a ray leaves the solid here, and −1 if it enters.
    sign: f64,
}

impl Crossings {
    pub fn new(triangles: &[[DVec3; 3]]) -> Self {
        let faces =
            triangles.iter().filter_map(|corners| Face::new(corners.map(|corner| SHEAR * corner)));
        let faces = Bvh::new(faces.collect(), |face| face.bounds);
        Self { size: faces.bounds().size().max_element(), faces }
    }

    /// A half where rounding could have changed the count.
    #[inline(always)]
    pub fn count<R: Real>(&self, p: V3<R>) -> R {
        let p = p.transform(&SHEAR);
        let tolerance = 4.0 * R::EPSILON * self.size;
        let (mut count, mut is_doubtful) = (p.x.zero(), p.x.lt(p.x));
        let mut rays =
            Aabb::around((0..R::LANES).map(|lane| p.lane(lane))).grown(DVec3::splat(tolerance));
        rays.max.z = f64::INFINITY;
        self.faces.walk(
            None,
            #[inline(always)]
            |visit| match visit {
                Visit::Node(_, bounds) => bounds.touches(&rays),
                Visit::Item(face) if face.bounds.touches(&rays) => {
                    let mut within = p.x.constant(f64::INFINITY);
                    for [x, y, level] in face.edges {
                        within = within.min(p.x * x + p.y * y - level);
                    }
                    let clearance = within.min(-p.along(face.upward) + face.level);
                    count = R::select(clearance.above(0.0), count + face.sign, count);
                    is_doubtful = is_doubtful | clearance.abs().below(tolerance);
                    true
                }
                Visit::Item(_) => true,
            },
        );
        R::select(is_doubtful, count.constant(0.5), count)
    }
}

impl Face {
    fn new(corners: [DVec3; 3]) -> Option<Self> {
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]).try_normalize()?;
        let sign = Some(normal.z.signum()).filter(|_| normal.z != 0.0)?;
        let edges = [0, 1, 2].map(|index| {
            let [from, to] = [index, (index + 1) % 3].map(|corner| corners[corner].truncate());
            let inward = (to - from).perp().normalize() * sign;
            [inward.x, inward.y, inward.dot(from)]
        });
        let upward = normal * sign;
        Some(Self {
            bounds: Aabb::around(corners),
            edges,
            upward,
            level: upward.dot(corners[0]),
            sign,
        })
    }
}
