//! Scatters points over the faces whose nearest points have no closed form.
//!
//! A descent from the sample finds one foot on such a face, which may be hidden inside another
//! operand or not be the nearest. So a second descent starts from the nearest of these points.

use glam::DVec3;
use isograde_core::math::{Aabb, Bvh, Visit};

use super::faces::{FaceEvaluator, Intersection};
use super::operands::Operands;
use super::sides::SideTester;
use crate::Program;

/// The seeds' spacing, as a share of the diagonal of the space searched.
const SPACING: f64 = 1.0 / 128.0;
/// A field tells the distance only from nearby, so it is not trusted to rule out a box that is more
/// than this many spacings across.
const TRUSTED: f64 = 16.0;
/// How far from a box's centre, in its radii, a surface may seem to be and yet pass through it.
const REACH: f64 = 2.0;

/// Points of the surface to start descents from, about `spacing` apart.
pub struct Seeds {
    tree: Bvh<Seed>,
    pub spacing: f64,
}

pub struct Seed {
    pub face: usize,
    pub on: Intersection<1>,
    /// As seen from outside, and from inside.
    is_on_surface: [bool; 2],
}

impl Seeds {
    /// Halves boxes of `domain` down to the spacing, and projects the centre of each onto the face.
    /// Only points on the result's surface are kept.
    pub fn scatter(program: &Program, operands: &Operands, domain: Aabb) -> Self {
        let mut faces = FaceEvaluator::new(program, operands);
        let mut sides = SideTester::new(program, operands);
        let spacing = SPACING * domain.size().length();
        let mut seeds = Vec::new();
        for (face, own) in operands.faces.iter().enumerate().filter(|(_, own)| own.needs_seeds) {
            let around = operands.boxes[own.operand].grown(DVec3::splat(spacing));
            let mut cells = vec![domain.overlap(around)];
            while let Some(cell) = cells.pop() {
                let (center, width) = (cell.center(), cell.size().length());
                let is_far = |gap: f64| gap.abs() > REACH * width / 2.0;
                if cell.is_empty()
                    || width < TRUSTED * spacing && is_far(faces.plane(face, center).0)
                {
                    continue;
                }
                if width > spacing {
                    cells.extend(cell.halves());
                    continue;
                }
                let found = faces.meet([face], center);
                let Some(on) = found.filter(|on| on.point.distance(center) <= width / 2.0) else {
                    continue;
                };
                let tolerance = faces.tolerance(on.point);
                let is_on_surface = [false, true]
                    .map(|inside| sides.ends_at(on.point, &on.normals, inside, tolerance));
                if is_on_surface.contains(&true) {
                    seeds.push(Seed { face, on, is_on_surface });
                }
            }
        }
        Self { tree: Bvh::new(seeds, |seed| Aabb::around([seed.on.point])), spacing }
    }

    /// The seed nearest to `p`, if any is within `limit`.
    pub fn nearest(&self, p: DVec3, inside: bool, limit: f64) -> Option<&Seed> {
        let (mut nearest, mut least) = (None, limit * limit);
        self.tree.walk(Some(p), |visit| match visit {
            Visit::Node(_, bounds) => bounds.distance_squared::<f64>(p.into()) < least,
            Visit::Item(seed) => {
                let gap = seed.on.point.distance_squared(p);
                if gap < least && seed.is_on_surface[usize::from(inside)] {
                    (nearest, least) = (Some(seed), gap);
                }
                true
            }
        });
        nearest
    }
}
