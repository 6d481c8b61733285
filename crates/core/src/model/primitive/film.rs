//! A thin layer around some triangles, which glues two imported bodies where they touch.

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
}

impl Film {
    /// There must be at least one triangle.
    pub fn new(faces: Vec<Triangle>, reach: f64) -> Self {
        Self { faces: FaceTree::new(faces), reach }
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
