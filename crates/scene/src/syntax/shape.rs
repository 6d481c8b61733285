//! Shapes, modifiers and operators as they are written.

use isograde_core::error::Result;
use isograde_core::model;
use isograde_core::model::operator::TrimMethod;
use schemars::JsonSchema;
use serde::Deserialize;

use super::fill::FillRef;
use super::mesh::Mesh;
use super::primitive::{FromFile, Function, Labels, Lattice, Polygon, Tpms, Volume};
use super::random::{Foam, Packing};
use super::swept::{Loft, Sweep};
use super::value::{At, Either, Flexible, ListOr, Named, Number, Scalar, Vector};
use crate::parameters::Parameters;
use crate::solids;

/// A shape's name, or a shape.
pub type ShapeRef = At<Either<Box<Shape>>>;

/// Makes a shape of constants alone.
pub type MakeSolid<'a> = Box<dyn Fn(&Parameters) -> Result<model::shape::Shape> + 'a>;

/// Declares [`Shape`] with one key for each kind of shape. A solid names its module in `solids`,
/// and the function there that makes it. Any other kind gets a variant of [`ShapeKind`].
macro_rules! shape_with_kinds {
    (
        solids { $($(#[$solid_doc:meta])* $solid:ident => $module:ident::$make:ident,)* }
        others { $($(#[$doc:meta])* $key:ident => $variant:ident($type:ty),)* }
    ) => {
        /// One kind key and any modifiers. Modifiers apply in the order offset, shell, twist,
        /// taper, bend, scale, mirror, rotate, translate, repeat.
        #[derive(Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        pub struct Shape {
            $($(#[$solid_doc])* $solid: Option<Box<solids::$module::Keys>>,)*
            $($(#[$doc])* $key: Option<Box<$type>>,)*
            /// Rounds the joins of a set operation: a radius, or the displacement {a0, a1, a2}.
            pub blend: Option<Box<At<Either<Box<Displacement>>>>>,
            /// What this shape is made of, in its own frame, so that it moves with the shape.
            pub fill: Option<Box<FillRef>>,
            /// Replaces the scene's operators for this shape and all that it refers to.
            pub operators: Option<Box<At<Operators>>>,
            /// Grows the shape by this distance, or shrinks it if negative. It may be a field
            /// expression.
            pub offset: Option<Box<Number>>,
            /// Leaves a wall of this thickness below the surface. It may be a field expression.
            pub shell: Option<Box<Number>>,
            /// Twists the shape about an axis through the origin.
            pub twist: Option<Box<Twist>>,
            /// Scales the shape's sections along an axis through the origin.
            pub taper: Option<Box<Taper>>,
            /// Bends the shape round a circle.
            pub bend: Option<Box<Bend>>,
            /// One factor, or one for each axis, about the origin.
            pub scale: Option<Box<Flexible>>,
            /// Reflects in the plane through the origin with this normal.
            pub mirror: Option<Box<Flexible>>,
            /// {axis, degrees}, or degrees about the fixed x, then y, then z axes.
            pub rotate: Option<Box<At<ListOr<Turn>>>>,
            /// Moves the shape by this vector.
            pub translate: Option<Box<Vector>>,
            /// The union of copies: {count: [nx, ny, nz], step} or {count, around, center}.
            pub repeat: Option<Box<At<Repeat>>>,
        }

        /// The key that says what a [`Shape`] is, with its value.
        pub enum ShapeKind<'a> {
            Solid(MakeSolid<'a>),
            $($variant(&'a $type),)*
        }

        impl Shape {
            pub const KEYS: &'static [&'static str] =
                &[$(stringify!($solid),)* $(stringify!($key)),*];

            /// Every kind that is given, with its position in [`Shape::KEYS`].
            pub fn kinds(&self) -> impl Iterator<Item = (usize, ShapeKind<'_>)> {
                let kinds = [
                    $(self.$solid.as_deref().map(|keys| {
                        ShapeKind::Solid(Box::new(|parameters| {
                            solids::$module::$make(parameters, keys)
                        }))
                    }),)*
                    $(self.$key.as_deref().map(ShapeKind::$variant)),*
                ];
                kinds.into_iter().enumerate().filter_map(|(key, kind)| Some((key, kind?)))
            }
        }
    };
}

shape_with_kinds! {
    solids {
        /// A sphere.
        sphere => ball::sphere,
        /// A box along the axes.
        r#box => block::cuboid,
        /// A cylinder, capped or endless.
        cylinder => cylinder::build,
        /// A cone, pointed or cut off.
        cone => cone::build,
        /// A bar whose section is a regular polygon.
        prism => prism::build,
        /// A rod with round ends.
        capsule => capsule::build,
        /// A ring.
        torus => torus::build,
        /// An ellipsoid, with its true distance.
        ellipsoid => ellipsoid::build,
        /// Everything on one side of a plane.
        halfspace => halfspace::build,
        /// Any quadric, with its true distance.
        quadric => quadric::build,
        /// A circle in the xy plane, endless along z.
        circle => ball::circle,
        /// A rectangle in the xy plane, endless along z.
        rectangle => block::rectangle,
    }
    others {
        /// A polygon in the xy plane, endless along z.
        polygon => Polygon(Polygon),
        /// The solid within a mesh or a CAD model.
        mesh => Mesh(Mesh),
        /// What lies in any of these shapes.
        union => Union(Vec<ShapeRef>),
        /// What lies in all of these shapes.
        intersection => Intersection(Vec<ShapeRef>),
        /// The first shape, less each later one.
        difference => Difference(Vec<ShapeRef>),
        /// Everything outside a shape.
        complement => Complement(ShapeRef),
        /// Another shape, so that modifiers can be put on a name or in another order.
        shape => Shape(ShapeRef),
        /// A profile's section at z = 0, given a height.
        extrude => Extrude(Extrude),
        /// A profile swept around z, with its x as the radius and its y along z.
        revolve => Revolve(Revolve),
        /// A solid through sections at several heights.
        loft => Loft(Loft),
        /// A tube or a profile along a path.
        sweep => Sweep(Sweep),
        /// The union of a table's rows: x y z r.
        spheres => Spheres(FromFile),
        /// The union of a table's rows: x0 y0 z0 x1 y1 z1 r.
        struts => Struts(FromFile),
        /// A gyroid or another triply periodic minimal surface.
        tpms => Tpms(Tpms),
        /// An endless lattice of struts.
        lattice => Lattice(Lattice),
        /// A random open foam.
        foam => Foam(Foam),
        /// Random spheres, fibres or circles that do not overlap.
        packing => Packing(Packing),
        /// Any implicit function.
        function => Function(Function),
        /// The solid in a scan or a grid.
        volume => Volume(Volume),
        /// A segmented scan as one smooth object, with a fill for each label.
        labels => Labels(Labels),
        /// Smooth faces of a shape: zero on them, and minus the distance to them elsewhere.
        face => Face(Face),
        /// For a set alone: the interface of two materials, as faces of the first one's elements.
        between => Between(Vec<At<Scalar>>),
        /// The part of a surface within a region: zero on it and negative elsewhere.
        trim => Trim(Trim),
        /// Another scene's geometry, with its fill.
        part => Part(Part),
    }
}

impl Shape {
    pub fn has_modifiers(&self) -> bool {
        let grown = [self.offset.is_some(), self.shell.is_some(), self.blend.is_some()];
        let deformed = [self.twist.is_some(), self.taper.is_some(), self.bend.is_some()];
        let turned = [self.scale.is_some(), self.mirror.is_some(), self.rotate.is_some()];
        let placed = [self.translate.is_some(), self.repeat.is_some()];
        let others = [self.fill.is_some(), self.operators.is_some()];
        [&grown[..], &deformed, &turned, &placed, &others].concat().contains(&true)
    }
}

/// Another scene, as a shape.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Part {
    /// The scene's path, relative to this one.
    pub file: At<String>,
    /// Other values for its parameters, which may be expressions of this scene's.
    #[serde(default)]
    pub set: Named<Number>,
}

/// A prism.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Extrude {
    /// The shape whose section at z = 0 is used.
    pub profile: ShapeRef,
    /// The prism runs from z = −height/2 to height/2.
    pub height: Number,
}

/// A solid of revolution.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Revolve {
    /// The shape whose section at z = 0 is swept.
    pub profile: ShapeRef,
}

/// Some faces of a shape, which `isograde faces` lists.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Face {
    /// The shape that has the faces.
    pub of: ShapeRef,
    /// A point that is nearer to the face than to any other, or a list of such points.
    pub near: Option<At<Vec<Flexible>>>,
    /// The faces' numbers: one, or a list.
    pub numbers: Option<Flexible>,
}

/// A trimmed surface.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Trim {
    /// The shape whose surface is trimmed.
    pub surface: ShapeRef,
    /// The shape within which the surface is kept.
    pub region: ShapeRef,
    /// The default is normalized.
    pub method: Option<TrimMethod>,
}

/// A bump of a0 / (1 + (f₁/a1)² + (f₂/a2)²), added to R₀.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Displacement {
    /// The height: positive adds material.
    pub a0: Number,
    /// The width along the first operand.
    pub a1: Number,
    /// The width along the second.
    pub a2: Number,
}

/// How set operations are computed.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Operators {
    /// The default is sardf.
    pub family: Option<Family>,
    /// For sardf: the largest arc. The default is 2% of the object's longest side.
    pub radius: Option<Number>,
    /// For rfunction: R_α with α above −1 and at most 1, or `variable`.
    pub alpha: Option<Number>,
    /// For rfunction: R_p, with p even.
    pub p: Option<Number>,
    /// For rfunction: R₀ᵐ.
    pub m: Option<Number>,
}

/// A family of set operations.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Family {
    /// Smooth, and close to the true distance.
    #[default]
    Sardf,
    /// min and max.
    Minmax,
    /// Rvachev's smooth functions; R₀ unless alpha, p or m is given.
    Rfunction,
    /// The true distance to the result.
    Exact,
}

/// A right-handed turn about an axis through the origin.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Turn {
    /// x, y, z (the default) or a vector.
    pub axis: Option<Flexible>,
    /// The angle.
    pub degrees: Number,
}

/// A right-handed twist.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Twist {
    /// x, y, z (the default) or a vector.
    pub axis: Option<Flexible>,
    /// The turn over each `length` of the axis.
    pub degrees: Number,
    /// The default is 1.
    pub length: Option<Number>,
}

/// A linear taper.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Taper {
    /// x, y, z (the default) or a vector.
    pub axis: Option<Flexible>,
    /// Where along the axis the taper starts and ends.
    pub range: Vector,
    /// The factor at the end of the range, or at its start and its end.
    pub scale: Flexible,
}

/// A circular bend that leaves the origin in place.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Bend {
    /// The radius of the line that keeps its length.
    pub radius: Number,
    /// The direction of that line. The default is x.
    pub along: Option<Flexible>,
    /// The direction to the centre of the bend. The default is y.
    pub toward: Option<Flexible>,
}

/// Copies in an array (`step`) or a ring (`around`). The first stays in place.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Repeat {
    /// Copies along each axis, or in the ring.
    pub count: Flexible,
    /// The spacing of the array along each axis.
    pub step: Option<Flexible>,
    /// The axis of the ring.
    pub around: Option<Flexible>,
    /// A point on that axis. The default is the origin.
    pub center: Option<Vector>,
}
