//! The smooth faces of a primitive.
//!
//! The mesher cuts along them, so that edges and corners stay sharp. Exact set operations look for
//! nearest points on each face, and on the curves where two meet.

use glam::{DAffine3, DVec3};

use super::{Primitive, Solid};
use crate::math::frame_along;

/// A cone's side is carried on past its ends by so many times its size. That is far enough for no
/// search to meet the new ends.
const CONE_EXTENSION: f64 = 100.0;

/// How a primitive's surface is made up.
pub struct Boundary {
    /// The faces that it is cut from. There are none if it is taken as one face.
    pub faces: Vec<AnalyticFace>,
    /// The radius that its edges are rounded to: zero if they are sharp, and −∞ if its faces never
    /// meet. An offset adds to it.
    pub rounding: f64,
    /// The surfaces at which its flat or straight parts end and their roundings begin. Without
    /// them, exact set operations search a rounded edge from scattered seeds, which is slower.
    pub seams: Vec<AnalyticFace>,
    /// Its least radius of curvature, roughly. Where it has faces, this leaves theirs out.
    pub least_radius: f64,
}

/// An endless smooth surface, in a primitive's own frame.
#[derive(Clone, Copy)]
pub enum AnalyticFace {
    /// A plane.
    Plane {
        /// Any point on it.
        point: DVec3,
        /// Its unit normal, which points out of the solid.
        outward: DVec3,
    },
    /// A cylinder about z, with the solid inside.
    Cylinder {
        /// Its radius.
        radius: f64,
    },
    /// A cone about z, with the solid inside.
    Cone {
        /// Its radius at z = −`half_height`.
        base: f64,
        /// Its radius at z = `half_height`.
        top: f64,
        /// Half the distance between those two sections.
        half_height: f64,
    },
}

impl Boundary {
    /// A surface that is taken as one face.
    pub fn smooth(least_radius: f64) -> Self {
        Self { faces: Vec::new(), rounding: 0.0, seams: Vec::new(), least_radius }
    }

    /// Faces that meet in sharp edges.
    pub fn sharp(faces: Vec<AnalyticFace>) -> Self {
        Self { faces, ..Self::smooth(f64::INFINITY) }
    }
}

impl AnalyticFace {
    /// The plane that lies `reach` from the origin along its normal.
    pub fn plane(outward: DVec3, reach: f64) -> Self {
        Self::Plane { point: outward * reach, outward }
    }

    /// The two planes across an axis, `half` from the origin on either side.
    pub fn pair(axis: DVec3, half: f64) -> [Self; 2] {
        [Self::plane(axis, half), Self::plane(-axis, half)]
    }

    /// The same surface, moved outward by `distance`.
    pub fn grown(self, distance: f64) -> Self {
        match self {
            Self::Plane { point, outward } => {
                Self::Plane { point: point + outward * distance, outward }
            }
            Self::Cylinder { radius } => Self::Cylinder { radius: radius + distance },
            Self::Cone { base, top, half_height } => {
                let widening = distance * ((top - base) / (2.0 * half_height)).hypot(1.0);
                Self::Cone { base: base + widening, top: top + widening, half_height }
            }
        }
    }

    /// A primitive whose surface this is, and its placement. A cone goes on well past both of its
    /// sections, or up to its apex.
    pub fn as_primitive(self) -> (DAffine3, Primitive) {
        match self {
            Self::Plane { point, outward } => {
                (frame_along(point, outward), Solid::HalfSpace.sized([]))
            }
            Self::Cylinder { radius } => (DAffine3::IDENTITY, Solid::Tube.sized([radius])),
            Self::Cone { base, top, half_height } => {
                let flare = (top - base) / (2.0 * half_height);
                let further = |radius: f64, flare: f64| {
                    let wanted = CONE_EXTENSION * (half_height + base + top);
                    if flare < 0.0 { wanted.min(radius / -flare) } else { wanted }
                };
                let (below, above) = (further(base, -flare), further(top, flare));
                let sizes = [
                    base - flare * below,
                    top + flare * above,
                    half_height + below.midpoint(above),
                ];
                let placement = DAffine3::from_translation(DVec3::Z * (above - below) / 2.0);
                (placement, Solid::Cone.sized(sizes))
            }
        }
    }
}
