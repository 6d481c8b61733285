//! Many rods as one primitive. Each is what a ball sweeps out while its radius changes evenly.

use glam::DVec3;

use super::Field;
use super::shortlist::{Cell, Pieces, Shortlist};
use crate::math::{Aabb, Bvh, Real, V3};

/// A union of rods. Its field is the greatest of theirs, which is the true distance outside.
pub struct Rods {
    /// The rods, in boxes that bound their axes only and not their radii.
    pub tree: Bvh<Rod>,
    /// They follow one smooth curve, so that they meet in no creases.
    pub is_smooth: bool,
    widest: f64,
}

/// The convex hull of two balls: a capsule, which tapers if their radii differ.
#[derive(Clone)]
pub struct Rod {
    /// The centres of the two balls.
    pub ends: [DVec3; 2],
    /// The radius at each of `ends`.
    pub radii: [f64; 2],
    way: DVec3,
    length: f64,
    /// The radius's growth along the rod.
    flare: f64,
    /// How far along the rod the nearest ball lies, for each unit of distance from the axis.
    lean: f64,
}

impl Rod {
    /// If one ball holds the other, the rod is just the larger ball, and both ends become its
    /// centre.
    pub fn new(ends: [DVec3; 2], radii: [f64; 2]) -> Self {
        let (way, length) = (ends[1] - ends[0]).normalize_and_length();
        let flare = (radii[1] - radii[0]) / length;
        if flare.abs() < 1.0 {
            return Self {
                ends,
                radii,
                way,
                length,
                flare,
                lean: flare / (1.0 - flare * flare).sqrt(),
            };
        }
        // One ball holds all the others.
        let larger = usize::from(radii[1] > radii[0]);
        let (ends, radii) = ([ends[larger]; 2], [radii[larger]; 2]);
        Self { ends, radii, way: DVec3::Z, length: 0.0, flare: 0.0, lean: 0.0 }
    }

    /// The way to `p` from the centre of the ball whose surface is nearest, and that ball's radius
    /// less the first one's.
    #[inline(always)]
    fn arm<R: Real>(&self, p: V3<R>) -> (V3<R>, R) {
        let offset = p - self.ends[0];
        let axis = V3::constant(p.x, self.way);
        let mut along = offset.along(self.way);
        if self.lean != 0.0 {
            along = along + (offset - axis * along).length() * self.lean;
        }
        let along = along.clamped(0.0, self.length);
        (offset - axis * along, along * self.flare)
    }

    /// The distance from its surface, plus `lift`.
    #[inline(always)]
    fn clearance<R: Real>(&self, p: V3<R>, lift: f64) -> R {
        let (arm, growth) = self.arm(p);
        arm.length() - growth + (lift - self.radii[0])
    }
}

impl Rods {
    /// Builds the search tree, which reorders the rods.
    pub fn new(rods: Vec<Rod>, is_smooth: bool) -> Self {
        let widest = rods.iter().flat_map(|rod| rod.radii).fold(0.0, f64::max);
        Self { tree: Bvh::new(rods, |rod| Aabb::around(rod.ends)), is_smooth, widest }
    }

    /// The largest `direction · p` over all the rods.
    pub fn support(&self, direction: DVec3) -> f64 {
        let balls = self.tree.items.iter().flat_map(|rod| rod.ends.into_iter().zip(rod.radii));
        let reach =
            |(center, radius): (DVec3, f64)| center.dot(direction) + radius * direction.length();
        balls.map(reach).fold(f64::MIN, f64::max)
    }

    /// See [`Primitive::at_cells`](super::Primitive::at_cells).
    pub(super) fn at_cells<R: Real>(
        &self,
        points: &[Cell<V3<R>>],
        cells: u16,
        out: &mut [Cell<R>],
    ) -> u16 {
        Shortlist::measured(self, self.widest, points, cells, out).cells
    }
}

impl Pieces for Rods {
    type Piece = Rod;

    #[inline(always)]
    fn tree(&self) -> &Bvh<Rod> {
        &self.tree
    }

    #[inline(always)]
    fn node_arm<R: Real>(&self, node: usize, p: V3<R>) -> V3<R> {
        let bounds = self.tree.nodes[node].bounds;
        (p - bounds.center()).beyond(bounds.size() / 2.0)
    }

    #[inline(always)]
    fn arm<R: Real>(&self, rod: &Rod, p: V3<R>) -> (V3<R>, R) {
        let (arm, growth) = rod.arm(p);
        (arm, -growth + (self.widest - rod.radii[0]))
    }

    #[inline(always)]
    fn lower<R: Real>(&self, rod: &Rod, points: &Cell<V3<R>>, best: &mut Cell<R>) {
        for (best, p) in best.iter_mut().zip(points) {
            *best = best.min(rod.clearance(*p, self.widest).square());
        }
    }
}

impl Field for Rods {
    #[inline(always)]
    fn at<R: Real>(&self, p: V3<R>) -> R {
        // Lifted by the widest radius, no clearance is less than the distance to the rod's axis,
        // which is what the tree's boxes bound.
        let squared = self.tree.nearest_squared(
            p,
            #[inline(always)]
            |rod, best| best.min(rod.clearance(p, self.widest).square()),
        );
        -squared.sqrt() + self.widest
    }
}
