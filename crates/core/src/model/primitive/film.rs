//! A thin layer around some triangles, which glues two imported bodies where they touch. With no
//! thickness, it is a face that has been picked from a shape.

use glam::DVec3;

use super::face_tree::FaceTree;
use super::shortlist::{Cell, Shortlist};
use super::triangle::Triangle;
use super::{Field, with_surface_slope};
use crate::math::{Real, V3};

/// All that lies within a distance of some triangles.
pub struct Film {
    faces: FaceTree,
    /// That distance, which is half of its thickness.
    pub reach: f64,
    /// For a face, how far the triangles may lie from the surface that they stand for.
    pub sag: f64,
    /// For a face, surfaces along which it may run smoothly into the next.
    pub seams: Vec<Seam>,
}

/// A surface that may cross a shape where two of its faces are tangent.
#[derive(Clone, Copy)]
pub enum Seam {
    /// A point, and a unit normal.
    Plane(DVec3, DVec3),
    /// A point of the axis, its unit direction, and the radius.
    Tube(DVec3, DVec3, f64),
}

impl Film {
    /// There must be at least one triangle.
    pub fn new(faces: Vec<Triangle>, reach: f64) -> Self {
        Self { faces: FaceTree::new(faces), reach, sag: 0.0, seams: Vec::new() }
    }

    /// A film without thickness, whose field is minus the distance to the triangles.
    pub fn face(faces: Vec<Triangle>, sag: f64, seams: Vec<Seam>) -> Self {
        Self { sag, seams, ..Self::new(faces, 0.0) }
    }

    /// Whether it is a face, and no glue.
    pub fn is_face(&self) -> bool {
        self.reach == 0.0
    }

    /// The largest `direction · p` within it.
    pub fn support(&self, direction: DVec3) -> f64 {
        self.faces.faces.bounds().grown(DVec3::splat(self.reach)).support(direction)
    }

    /// See [`Primitive::at_cells`](super::Primitive::at_cells).
    pub(super) fn at_cells<R: Real>(
        &self,
        points: &[Cell<V3<R>>],
        cells: u16,
        out: &mut [Cell<R>],
    ) -> u16 {
        Shortlist::measured(&self.faces, self.reach, points, cells, out).cells
    }
}

impl Field for Film {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        let below = with_surface_slope(
            p,
            self.faces.faces.bounds().size().max_element(),
            #[inline(always)]
            |p| -self.faces.nearest_squared(p).sqrt(),
        );
        below + self.reach
    }
}
