//! The leaves of a construction tree, each in its own frame: centred on the origin, along z.

mod boundary;
mod crossings;
pub mod data;
mod face_tree;
mod film;
mod index;
mod labels;
mod lattice;
mod layout;
mod mesh;
mod orient;
mod polygon;
mod pyramid;
mod quadric;
mod raster;
mod rods;
mod samples;
pub mod segmentation;
mod shortlist;
mod solid;
mod soup;
mod tpms;
mod triangle;
mod volume;
mod weld;
mod winding;

use std::sync::Arc;

pub use boundary::{AnalyticFace, Boundary};
pub use data::Data;
pub use film::{Film, Seam};
use glam::DVec3;
pub use index::Index3;
pub use labels::{BACKGROUND, LabelMap};
pub use lattice::{Lattice, LatticeType};
pub use layout::{CellLayout, Variation, Wrap};
pub use mesh::MeshSolid;
pub use polygon::Polygon;
pub use quadric::Quadric;
pub use raster::{Raster, Scaling};
pub use rods::{Rod, Rods};
pub use samples::{Samples, with_values};
pub use solid::{Nature, Sizes, Solid};
pub use soup::TriangleSoup;
pub use tpms::{Tpms, TpmsType};
pub use triangle::Triangle;
pub use volume::Volume;

use crate::math::{Interval, Real, V3, outlined};

/// A leaf of the construction tree. Its field is positive inside, and a true distance unless noted.
#[derive(Clone)]
pub enum Primitive {
    /// A solid with a distance in closed form, and the sizes that its module names.
    Solid(Solid, Sizes),
    /// One side of a surface of the second degree.
    Quadric(Arc<Quadric>),
    /// A polygon, endless along z. A smooth one's field is not a distance.
    Polygon(Arc<Polygon>),
    /// What a triangle mesh encloses: an imported model, a loft or a swept profile.
    Mesh(Arc<MeshSolid>),
    /// What fills the gaps between imported bodies that are meant to touch, or a picked face.
    Film(Arc<Film>),
    /// A triply periodic minimal surface, whose field only approximates the distance.
    Tpms(Arc<Tpms>),
    /// The axes of an endless lattice's struts, which have no thickness yet.
    Lattice(Arc<Lattice>),
    /// A union of many rods with round ends.
    Rods(Arc<Rods>),
    /// The solid on one side of a threshold in a sampled field, which need not be a distance.
    Volume(Arc<Volume>),
    /// No solid, but a field of values from a file.
    Data(Arc<Data>),
}

/// A field that can be evaluated on any number type.
pub trait Field {
    /// The value at `p`, in the field's own frame. For a solid, it is positive inside.
    fn at<R: Real>(&self, p: V3<R>) -> R;
}

impl<T: Field> Field for &T {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        T::at(self, p)
    }
}

/// Code that runs on a [`Field`], compiled afresh for each so that the formula is inlined into it.
pub trait FieldUser {
    /// What [`FieldUser::run`] returns.
    type Output;
    /// Does the work, with the field as its concrete type.
    fn run(self, field: impl Field + Copy) -> Self::Output;
}

impl Primitive {
    /// Runs `user` on this primitive's field. The kind is matched once here, and not at every
    /// point.
    #[inline(always)]
    pub fn hand_to<U: FieldUser>(&self, user: U) -> U::Output {
        match self {
            Self::Solid(solid, sizes) => solid.hand_to(*sizes, user),
            Self::Quadric(field) => user.run(&**field),
            Self::Polygon(field) => user.run(&**field),
            Self::Mesh(field) => user.run(&**field),
            Self::Film(field) => user.run(&**field),
            Self::Tpms(field) => user.run(**field),
            Self::Lattice(field) => user.run(&**field),
            Self::Rods(field) => user.run(&**field),
            Self::Volume(field) => user.run(&**field),
            Self::Data(field) => user.run(&**field),
        }
    }

    /// The field at one point.
    #[inline]
    pub fn at<R: Real>(&self, p: V3<R>) -> R {
        struct At<R>(V3<R>);
        impl<R: Real> FieldUser for At<R> {
            type Output = R;
            #[inline(never)]
            fn run(self, field: impl Field + Copy) -> R {
                self.0.x.vectorize(
                    #[inline(always)]
                    || field.at(self.0),
                )
            }
        }
        self.hand_to(At(p))
    }

    /// Whether [`Primitive::at_cells`] is quicker than a search for each point.
    pub fn shares_searches(&self) -> bool {
        match self {
            Self::Mesh(_) | Self::Film(_) => true,
            Self::Rods(rods) => rods.tree.nodes.len() > 1,
            _ => false,
        }
    }

    /// The field at sixteen cells of 64 points in SIMD lanes, where the points of a cell share one
    /// search. `cells` has a bit for each that is wanted, and the result a bit for each that is
    /// done. A cell is left undone if its points lie too far apart.
    #[inline(always)]
    pub fn at_cells<R: Real>(&self, points: &[V3<R>], cells: u16, out: &mut [R]) -> u16 {
        let (points, out) = (points.as_chunks().0, out.as_chunks_mut().0);
        match self {
            Self::Mesh(mesh) => mesh.at_cells(points, cells, out),
            Self::Film(film) => film.at_cells(points, cells, out),
            Self::Rods(rods) => rods.at_cells(points, cells, out),
            _ => 0,
        }
    }

    /// Whether the field never changes by more than the distance moved.
    pub fn has_unit_slope(&self) -> bool {
        match self {
            Self::Solid(..) | Self::Quadric(_) | Self::Film(_) | Self::Rods(_) => true,
            Self::Lattice(lattice) => lattice.layout.is_none(),
            Self::Polygon(polygon) => !polygon.smooth,
            Self::Mesh(mesh) => mesh.is_closed(),
            Self::Tpms(_) | Self::Volume(_) | Self::Data(_) => false,
        }
    }

    /// The smooth faces that it is cut from, where those are planes, cylinders and cones.
    pub fn boundary(&self) -> Boundary {
        match self {
            Self::Solid(solid, sizes) => solid.boundary(*sizes),
            Self::Polygon(polygon) => polygon.boundary(),
            Self::Quadric(_)
            | Self::Mesh(_)
            | Self::Film(_)
            | Self::Tpms(_)
            | Self::Lattice(_)
            | Self::Rods(_)
            | Self::Volume(_)
            | Self::Data(_) => Boundary::smooth(f64::INFINITY),
        }
    }

    /// What searches for nearest points may assume of it.
    pub fn nature(&self) -> Nature {
        match self {
            Self::Solid(solid, _) => solid.nature(),
            Self::Quadric(_)
            | Self::Polygon(_)
            | Self::Mesh(_)
            | Self::Film(_)
            | Self::Tpms(_)
            | Self::Lattice(_)
            | Self::Rods(_)
            | Self::Volume(_)
            | Self::Data(_) => Nature { is_convex: false, has_tips: true, is_costly: true },
        }
    }

    /// The values that the field can take in a ball.
    pub fn range(&self, center: DVec3, radius: f64) -> Interval {
        match self {
            Self::Polygon(polygon) => polygon.range(center, radius),
            Self::Mesh(mesh) => mesh.range(center, radius),
            Self::Volume(volume) => volume.range(center, radius),
            Self::Data(data) => data.range(center, radius),
            Self::Tpms(tpms) => tpms.range_in_ball(center, radius),
            Self::Lattice(lattice) => lattice.range(center, radius),
            _ => Interval::around(self.at(center.into()), radius),
        }
    }

    /// The largest `direction · p` where the field is at least −`margin`.
    pub fn support(&self, direction: DVec3, margin: f64) -> f64 {
        let reach = match self {
            Self::Solid(solid, sizes) => solid.support(direction, *sizes),
            Self::Quadric(quadric) => quadric.support(direction),
            Self::Polygon(polygon) => return polygon.support(direction, margin),
            Self::Mesh(mesh) => mesh.support(direction),
            Self::Film(film) => film.support(direction),
            Self::Rods(rods) => rods.support(direction),
            Self::Volume(volume) => volume.bounds().support(direction),
            Self::Tpms(_) | Self::Lattice(_) | Self::Data(_) => f64::INFINITY,
        };
        reach + margin * direction.length()
    }
}

/// The support of a shape that is endless along z, given that of its section.
fn endless_along_z(direction: DVec3, section: f64) -> f64 {
    if direction.z == 0.0 { section } else { f64::INFINITY }
}

/// An unsigned distance has no slope on the surface itself, so derivatives are taken just off it.
#[inline(always)]
fn with_surface_slope<R: Real>(p: V3<R>, size: f64, signed: impl Fn(V3<R>) -> R) -> R {
    if const { R::ORDER == 0 } {
        return signed(p);
    }
    // Not inlined, so that both calls share one copy of a large formula.
    let signed = |p: V3<R>| outlined(|| signed(p));
    let value = signed(p);
    if value.lane(0).abs() > 1e-9 * size {
        return value;
    }
    let nearby = signed(p + DVec3::new(0.37, 0.53, 0.76) * 1e-7 * size);
    nearby + (value.lane(0) - nearby.lane(0))
}
