//! The primitives that have a true distance in closed form, each in a module of its own.
//!
//! A module gives the solid's `NATURE`, and three functions of its sizes: `distance`, `support` and
//! `boundary`. Nothing has a default, so a new solid cannot be taken for convex or smooth by
//! mistake. The unit tests here hold all four against each other,
//! at the sizes that the module gives as its `EXAMPLE`.

mod capsule;
mod cone;
mod cuboid;
mod cylinder;
mod ellipsoid;
mod halfspace;
mod prism;
mod rectangle;
mod slab;
mod sphere;
mod torus;
mod tube;

use glam::DVec3;

use super::{AnalyticFace, Boundary, Field, FieldUser, Primitive, endless_along_z};
use crate::math::{Real, V3};

/// The numbers that size a [`Solid`]. Each one's module names them.
pub type Sizes<R = f64> = [R; 4];

/// What searches for nearest points may assume of a primitive.
#[derive(Clone, Copy)]
pub struct Nature {
    /// Whether the segment between any two of its points lies within it.
    pub is_convex: bool,
    /// Whether it may have an edge or a point that is sharper than a box's. If in doubt, say
    /// that it has: that costs only time. A step along a
    /// normal from there can miss the solid.
    pub has_tips: bool,
    /// Whether its distance takes a search or an iteration, and so is worth remembering.
    pub is_costly: bool,
}

/// Declares [`Solid`] with one variant for each module.
macro_rules! solids {
    ($($name:ident => $module:ident,)*) => {
        /// A primitive with a true distance in closed form.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Solid {
            $(#[doc = concat!("The solid of the module `", stringify!($module), "`.")] $name),*
        }

        impl Solid {
            /// The signed distance, positive inside. It takes the sizes as numbers of type `R`, so
            /// that they too can carry derivatives.
            pub fn distance<R: Real>(self, p: V3<R>, sizes: Sizes<R>) -> R {
                match self { $(Self::$name => $module::distance(p, sizes)),* }
            }

            /// The largest `direction · p` over the solid, which is infinite where it has no end.
            pub(super) fn support(self, direction: DVec3, sizes: Sizes) -> f64 {
                match self { $(Self::$name => $module::support(direction, sizes)),* }
            }

            /// The smooth faces that it is cut from.
            pub fn boundary(self, sizes: Sizes) -> Boundary {
                match self { $(Self::$name => $module::boundary(sizes)),* }
            }

            #[inline]
            pub(super) fn nature(self) -> Nature {
                match self { $(Self::$name => $module::NATURE),* }
            }

            /// Runs `user` on its field.
            #[inline(always)]
            pub fn hand_to<U: FieldUser>(self, sizes: Sizes, user: U) -> U::Output {
                match self { $(Self::$name => {
                    #[derive(Clone, Copy)]
                    struct $name(Sizes);
                    impl Field for $name {
                        #[inline(always)]
                        fn at<R: Real>(&self, p: V3<R>) -> R {
                            let ([a, b, c, d], like) = (self.0, p.x);
                            let sizes = [
                                like.constant(a),
                                like.constant(b),
                                like.constant(c),
                                like.constant(d),
                            ];
                            $module::distance(p, sizes)
                        }
                    }
                    user.run($name(sizes))
                })* }
            }
        }

        /// Each solid, with the sizes that its module gives for the tests.
        #[cfg(test)]
        const EXAMPLES: &[(Solid, Sizes)] = &[$((Solid::$name, $module::EXAMPLE)),*];
    };
}

solids! {
    Sphere => sphere,
    Cuboid => cuboid,
    Rectangle => rectangle,
    Cylinder => cylinder,
    Tube => tube,
    Cone => cone,
    Capsule => capsule,
    Torus => torus,
    Ellipsoid => ellipsoid,
    HalfSpace => halfspace,
    Slab => slab,
    Prism => prism,
}

impl Solid {
    /// The primitive of this kind, with these sizes and zero for the rest.
    pub fn sized<const N: usize>(self, sizes: [f64; N]) -> Primitive {
        let mut padded = Sizes::default();
        padded[..N].copy_from_slice(&sizes);
        Primitive::Solid(self, padded)
    }

    /// A second locally nearest point of the surface, for a point inside. Only an ellipsoid has one
    /// on a single smooth face.
    pub fn second_foot(self, p: DVec3, sizes: Sizes) -> Option<DVec3> {
        (self == Self::Ellipsoid).then(|| ellipsoid::second_foot(p, sizes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::Dual;

    /// Each solid with seeded points in and around it.
    fn cases() -> impl Iterator<Item = (Solid, Sizes, Vec<DVec3>)> {
        EXAMPLES.iter().map(|&(solid, sizes)| {
            let mut random = fastrand::Rng::with_seed(1);
            let mut point = || DVec3::from([(); 3].map(|()| 8.0 * random.f64() - 4.0));
            (solid, sizes, (0..2000).map(|_| point()).collect())
        })
    }

    /// The point that the distance's own gradient leads to.
    fn foot(solid: Solid, sizes: Sizes, p: DVec3) -> DVec3 {
        let field = solid.sized(sizes).at(Dual::variables(p.into()));
        p - DVec3::from(field.slope) * field.value
    }

    #[test]
    fn a_step_of_the_distance_lands_on_the_surface_and_nothing_is_nearer() {
        for (solid, sizes, points) in cases() {
            let feet: Vec<DVec3> = points.iter().map(|p| foot(solid, sizes, *p)).collect();
            for (p, own) in points.iter().zip(&feet).take(200) {
                assert!(solid.distance::<f64>((*own).into(), sizes).abs() < 1e-9, "{solid:?}");
                let nearest = feet.iter().map(|foot| foot.distance(*p)).fold(f64::MAX, f64::min);
                let distance = solid.distance::<f64>((*p).into(), sizes).abs();
                assert!((nearest - distance).abs() < 1e-9, "{solid:?} at {p}");
            }
        }
    }

    #[test]
    fn the_support_is_the_reach_of_the_farthest_point() {
        const FAR: f64 = 1e5;
        for (solid, sizes, points) in cases() {
            let oblique = points.iter().take(50).map(|p| p.normalize());
            for direction in oblique.chain(DVec3::AXES) {
                let support = solid.support(direction, sizes);
                let reach = FAR + solid.distance::<f64>((direction * FAR).into(), sizes);
                let is_endless = support.is_infinite() && reach > 10.0;
                assert!(is_endless || (support - reach).abs() < 1e-3, "{solid:?} to {direction}");
            }
        }
    }

    #[test]
    fn a_solid_with_faces_is_what_lies_within_them_all() {
        for (solid, sizes, points) in cases() {
            let Boundary { faces, rounding, .. } = solid.boundary(sizes);
            for p in points.iter().filter(|_| !faces.is_empty()) {
                let depths = faces.iter().map(|face| {
                    let (placement, surface) = face.as_primitive();
                    surface.at::<f64>(placement.inverse().transform_point3(*p).into())
                });
                let least = depths.fold(f64::INFINITY, f64::min);
                let distance = solid.distance::<f64>((*p).into(), sizes);
                if least.max(distance) > rounding.max(0.0) {
                    assert!((least - distance).abs() < 1e-9, "{solid:?} at {p}");
                }
            }
        }
    }

    #[test]
    fn a_solid_is_convex_if_and_only_if_it_says_so() {
        for (solid, sizes, points) in cases() {
            let holds = |p: &DVec3| solid.distance::<f64>((*p).into(), sizes) > 0.0;
            let inside: Vec<DVec3> = points.into_iter().filter(holds).collect();
            let is_convex = inside.windows(2).all(|pair| holds(&pair[0].midpoint(pair[1])));
            assert_eq!(is_convex, solid.nature().is_convex, "{solid:?}");
        }
    }
}
