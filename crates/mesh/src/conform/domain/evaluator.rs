//! Evaluates a domain: the distance to each level set, the zone at a point, and where level sets
//! meet.

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::{Dual, Interval, TangentPlanes};
use isograde_eval::level_sets::{Contact, LevelSetEvaluator, Logic, SignOracle};
use isograde_eval::{Cells, Probe};

use super::Domain;
use super::bands::BandBoundary;

/// Newton's method takes a few steps, or a dozen across the kinks of a mesh or a scan.
const MOST_STEPS: usize = 20;
/// Level sets whose normals differ by less than this sine fix a point no better than one of them.
const LEAST_SINE: f64 = 0.01;
/// Newton's method ends with a step below this share of its reach. Its error is then the square.
const LAST_STEP: f64 = 1e-6;
/// Across kinks it may only circle around the answer, which will do within this share of its reach.
const CIRCLING: f64 = 1e-3;

/// Evaluates a domain, with the scratch space that this needs.
pub struct DomainEvaluator<'a> {
    pub domain: &'a Domain<'a>,
    pub level_sets: LevelSetEvaluator<'a>,
    fill: Probe<'a, Dual<f64>>,
}

/// Decides the side of each level set that interval bounds prove not to enter a ball.
struct BallJudge<'g, 'a> {
    evaluator: &'g mut DomainEvaluator<'a>,
    center: DVec3,
    radius: f64,
}

impl<'a> DomainEvaluator<'a> {
    pub(super) fn new(domain: &'a Domain) -> Self {
        let (level_sets, fill) =
            (domain.level_sets.evaluator(), Probe::first_order(&domain.program));
        Self { domain, level_sets, fill }
    }
}

impl DomainEvaluator<'_> {
    /// The signed distance from a level set, to first order, and its normal. In a plane mesh, the
    /// normal lies in the plane. Indices past the domain's own level sets are band boundaries.
    pub fn contact(&mut self, level_set: u32, p: DVec3) -> Contact {
        let contact = match (level_set as usize).checked_sub(self.domain.level_sets.count()) {
            None => self.level_sets.contact(level_set, p),
            Some(index) => self.band_contact(self.domain.bands.boundaries[index], p),
        };
        if self.domain.is_flat && contact.normal.z != 0.0 {
            return Contact::of(contact.distance, contact.normal.with_z(0.0));
        }
        contact
    }

    /// The contact with a band boundary, from the difference of two fractions and its gradient.
    fn band_contact(
        &mut self,
        BandBoundary { fill, pair: [first, second], margin }: BandBoundary,
        p: DVec3,
    ) -> Contact {
        let Domain { scene, program, bounds, .. } = self.domain;
        let difference = self.fill.at(&program.tape, p, |batch, job| {
            let mut buffers: Vec<_> =
                scene.model.materials.iter().map(|_| batch.buffer()).collect();
            batch.fractions(job, fill, true, Cells::FIRST, &mut buffers);
            let difference = buffers[first][0] - buffers[second][0];
            buffers.into_iter().for_each(|buffer| batch.recycle(buffer));
            difference
        });
        let (size, ahead) = (bounds.size().length(), difference.value - margin);
        match DVec3::from(difference.slope) {
            // A tie goes to the first, and where nothing changes no level set is near.
            DVec3::ZERO => Contact::of(if ahead < 0.0 { -size } else { size }, DVec3::ZERO),
            slope => Contact::of(ahead, slope),
        }
    }

    /// What is left of some logic within a ball.
    pub fn reduce(&mut self, logic: &Logic, center: DVec3, radius: f64) -> Logic {
        logic.reduced(&mut BallJudge { evaluator: self, center, radius })
    }

    /// The thickness of the thickest film of glue within `radius` of `p`, or zero if there is none.
    pub fn glue_near(&mut self, p: DVec3, radius: f64) -> f64 {
        let films = self.domain.level_sets.films().iter();
        let near = films.filter(|(film, thickness)| {
            self.level_sets.contact(*film, p).distance > -(radius + thickness)
        });
        near.map(|(_, thickness)| *thickness).fold(0.0, f64::max)
    }

    /// The nearby point on all of these level sets, by Newton's method, if it lies within `reach`.
    pub fn project(&mut self, level_sets: &[u32], start: DVec3, reach: f64) -> Option<DVec3> {
        self.project_across(level_sets, DVec3::ZERO, start, reach)
    }

    /// The same, without moving along the unit vector `fixed`, unless that is zero.
    pub fn project_across(
        &mut self,
        level_sets: &[u32],
        fixed: DVec3,
        start: DVec3,
        reach: f64,
    ) -> Option<DVec3> {
        let (mut p, mut length) = (start, f64::INFINITY);
        let mut fence = TangentPlanes::default();
        fence.add(0.0, fixed, LEAST_SINE);
        for _ in 0..MOST_STEPS {
            let step = self.tangent_planes(fence, level_sets, p).step;
            (p, length) = (p + step, step.length());
            if !p.is_finite() || p.distance(start) > reach {
                return None;
            }
            if length <= (0.1 * self.domain.noise).max(LAST_STEP * reach) {
                break;
            }
        }
        for (axis, place) in
            level_sets.iter().filter_map(|s| self.domain.level_sets.across_axis(*s))
        {
            if (p[axis] - place).abs() <= self.domain.noise {
                p[axis] = place;
            }
        }
        (length <= self.domain.noise.max(CIRCLING * reach)).then_some(p)
    }

    /// The shortest step onto the level sets' tangent planes, and an orthonormal basis of their
    /// normals, padded with zeros.
    pub fn step_toward(&mut self, level_sets: &[u32], p: DVec3) -> (DVec3, [DVec3; 3]) {
        let planes = self.tangent_planes(TangentPlanes::default(), level_sets, p);
        (planes.step, planes.basis)
    }

    fn tangent_planes(
        &mut self,
        mut planes: TangentPlanes,
        level_sets: &[u32],
        p: DVec3,
    ) -> TangentPlanes {
        for level_set in level_sets {
            let Contact { distance, normal } = self.contact(*level_set, p);
            planes.add(distance, normal, LEAST_SINE);
        }
        planes
    }

    /// Fails if an expression had no value.
    pub fn check(&mut self) -> Result<()> {
        self.level_sets.check().and(self.fill.batch.log.check())
    }
}

impl SignOracle for BallJudge<'_, '_> {
    fn side(&mut self, level_set: u32) -> Option<bool> {
        let Interval { low, high } = self.range(level_set);
        (low > 0.0 || high < 0.0).then_some(low > 0.0)
    }

    fn range(&mut self, level_set: u32) -> Interval {
        self.evaluator.level_sets.range(level_set, self.center, self.radius)
    }
}
