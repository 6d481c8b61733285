//! Finds the surfaces that the points lie on, largest first, by random sample consensus
//! (after Schnabel, Wahl and Klein, 2007).

use fastrand::Rng;
use glam::DVec3;
use isograde_core::math::in_parallel;
use isograde_core::parallel;

use super::cloud::Cloud;
use super::surface::{AnalyticSurface, Freedom, KINDS, OrientedPoint, SurfaceKind};
use crate::Budget;

/// A part with more has no short tree, and each surface slows the search.
const MOST_SURFACES: usize = 160;
/// Points that each round guesses from. A surface with a twentieth of what is left is missed by
/// all once in a hundred.
const SEEDS: usize = 96;
/// The cosine of the most that a point's normal may differ from the surface's: 22°.
const ALIGNED: f64 = 0.927;

/// A surface needs one point in this many…
const LEAST_SHARE: usize = 2000;
/// …and at least this many, exact or noisy, or chance would make one. Its score must reach half.
const LEAST_POINTS: [usize; 2] = [12, 25];
/// Rounds that may find nothing before the search ends.
const PATIENCE: usize = 3;
/// Surfaces that are looked for however short the time: those of a box.
const NEEDED: usize = 6;
/// Points that a guess is scored on, that a finalist gathers its members from, and that it is
/// fitted to. Each is enough for its step, and keeps a round independent of the size of the scan.
const POINTS_TO_SCORE: usize = 1500;
const POINTS_TO_GATHER: usize = 8000;
const POINTS_TO_FIT: usize = 400;
/// A noisy point this near a surface, whose normal is within this cosine (41°), is blurred by its
/// edge.
const BLURRED_DEPTH: f64 = 1.3;
const BLURRED_NORMAL: f64 = 0.75;
/// The normals of a cylinder that goes three quarters of the way round have a mean of this length.
const WHOLE_TURN: f64 = 0.3;
/// The factor on the score of each kind of surface. Each kind can mimic the simpler ones, so it
/// must explain clearly more points to win.
const KIND_WEIGHTS: [f64; 5] = [1.0, 0.96, 0.94, 0.88, 0.82];
/// The best guesses of each kind that are refined.
const FINALISTS: usize = 3;
/// A guess draws from a stretch of the list, whose length is this doubled up to so many times, so
/// that surfaces of any size have a chance.
const LEAST_WINDOW: usize = 16;
const DOUBLINGS: u32 = 10;
/// The cosines within which its points may face: for flat, gently curved and tightly curved
/// surfaces.
const SPREADS: [f64; 3] = [0.95, 0.7, 0.3];
/// It draws this often for so many points, and needs at least the last number: one more than a
/// torus has unknowns.
const DRAWS: usize = 200;
const POINTS_TO_GUESS: usize = 24;
const FEWEST: usize = 8;
/// A guess is rough, so its points are gathered from farther off at first, and from nearer with
/// each fit.
const SLACKS: [f64; 4] = [2.0, 2.0, 1.5, 1.0];
/// Without noise, a last fit leaves out the points of neighbouring surfaces that just reach it.
const EXACT_SLACK: f64 = 0.7;
/// The mean of a curved surface's normals must be shorter than this: a turn of some 25° in all.
const CURVED: f64 = 0.992;

/// A surface, and the points that lie on it.
pub struct SurfacePatch {
    pub surface: AnalyticSurface,
    /// 1 if the solid lies inside the surface, and −1 if it lies outside, as around a hole.
    pub side: f64,
    /// Indices of the cloud's points.
    pub members: Vec<usize>,
}

/// A surface that RANSAC proposes. Its score is the sum of the points' support for it.
#[derive(Clone, Copy)]
struct Hypothesis {
    surface: AnalyticSurface,
    side: f64,
    score: f64,
}

/// The points that no surface has taken yet.
struct UnassignedPoints<'a> {
    cloud: &'a Cloud<'a>,
    samples: Vec<OrientedPoint>,
    /// An even part of them, for quick scores.
    few: Vec<OrientedPoint>,
}

/// Takes the best supported surface and its points out of the cloud, again and again. It ends when
/// too few points are left, several rounds find nothing, or the budget is spent. The result may be
/// empty.
pub fn detect(cloud: &Cloud, budget: &Budget, random: &mut Rng) -> Vec<SurfacePatch> {
    let least =
        (cloud.points.len() / LEAST_SHARE).max(LEAST_POINTS[usize::from(cloud.noise > 0.0)]);
    let (mut left, mut patches, mut misses): (Vec<usize>, Vec<SurfacePatch>, _) =
        ((0..cloud.points.len()).collect(), Vec::new(), 0);
    while left.len() >= least
        && patches.len() < MOST_SURFACES
        && misses < PATIENCE
        && (patches.len() < NEEDED || !budget.is_spent())
    {
        let samples: Vec<OrientedPoint> =
            left.iter().map(|index| (cloud.points[*index], cloud.normals[*index])).collect();
        let few =
            samples.iter().step_by(samples.len().div_ceil(POINTS_TO_SCORE)).copied().collect();
        let unassigned = UnassignedPoints { cloud, samples, few };
        let Some(best) =
            unassigned.best_hypothesis(random).filter(|best| best.score >= least as f64 / 2.0)
        else {
            misses += 1;
            continue;
        };
        let fits = |index: &usize| {
            best.support(&(cloud.points[*index], cloud.normals[*index]), cloud.tolerance) > 0.0
        };
        let members;
        (members, left) = left.into_iter().partition(fits);
        // Points whose normals are blurred by an edge would only give rise to false surfaces.
        if cloud.noise > 0.0 {
            let is_blurred = |index: &usize| {
                let (depth, outward) = best.surface.measure(cloud.points[*index]);
                depth.abs() < BLURRED_DEPTH * cloud.tolerance
                    && best.side * outward.dot(cloud.normals[*index]) > BLURRED_NORMAL
            };
            left.retain(|index| !is_blurred(index));
        }
        patches.push(SurfacePatch { surface: best.surface, side: best.side, members });
        budget.report(
            super::PROGRESS[0] * (1.0 - left.len() as f64 / cloud.points.len() as f64),
            format!("{} surfaces found", patches.len()),
        );
    }
    patches
}

impl SurfacePatch {
    /// Whether it goes all the way round, unlike a fillet.
    pub fn is_whole_cylinder(&self, cloud: &Cloud) -> bool {
        let facing: DVec3 = self.members.iter().map(|index| cloud.normals[*index]).sum();
        self.surface.kind == SurfaceKind::Cylinder
            && facing.length() < WHOLE_TURN * self.members.len() as f64
    }
}

impl Hypothesis {
    /// From 1 for a perfect match, to 0 for a point that does not belong.
    fn support(&self, (point, normal): &OrientedPoint, tolerance: f64) -> f64 {
        let (depth, outward) = self.surface.measure(*point);
        let nearness = 1.0 - (depth / tolerance).powi(2);
        let alignment = (self.side * outward.dot(*normal) - ALIGNED) / (1.0 - ALIGNED);
        nearness.max(0.0) * alignment.max(0.0)
    }

    fn scored(self, samples: &[OrientedPoint], tolerance: f64) -> Self {
        let weight = KIND_WEIGHTS[self.surface.kind as usize];
        Self {
            score: weight
                * samples.iter().map(|sample| self.support(sample, tolerance)).sum::<f64>(),
            ..self
        }
    }
}

impl UnassignedPoints<'_> {
    /// Guesses surfaces around many random points, refines the best few of each kind, and returns
    /// the best of those. `None` if none survives refinement.
    fn best_hypothesis(&self, random: &mut Rng) -> Option<Hypothesis> {
        let mut guesses = in_parallel(SEEDS, random, |_, random| self.guesses(random)).concat();
        guesses.sort_by(|a, b| b.score.total_cmp(&a.score));
        let leaders = KINDS.iter().flat_map(|kind| {
            guesses.iter().filter(|guess| guess.surface.kind == *kind).take(FINALISTS)
        });
        let refined = parallel::tasks(leaders, |guess| self.refined(*guess));
        refined.into_iter().flatten().max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// At most one surface of each kind, guessed from points near a random one that have similar
    /// normals. The points are sorted in space, so a stretch of the list serves as a neighbourhood.
    fn guesses(&self, random: &mut Rng) -> Vec<Hypothesis> {
        let center = random.usize(..self.samples.len());
        let count = self.samples.len();
        let seed = self.samples[center];
        let window =
            LEAST_WINDOW << random.u32(..(count / LEAST_WINDOW).max(1).ilog2().clamp(1, DOUBLINGS));
        let spread = SPREADS[random.usize(..SPREADS.len())];
        let around = (0..DRAWS).map(|_| {
            self.samples[random.usize(center.saturating_sub(window)..(center + window).min(count))]
        });
        let near: Vec<OrientedPoint> = around
            .filter(|(_, normal)| normal.dot(seed.1) > spread)
            .take(POINTS_TO_GUESS)
            .collect();
        let surfaces = KINDS.into_iter().filter_map(|kind| match kind {
            SurfaceKind::Plane if self.cloud.noise == 0.0 => {
                Some(AnalyticSurface::plane(seed.0, seed.1))
            }
            _ if near.len() < FEWEST => None,
            _ => AnalyticSurface::guess(kind, &near),
        });
        let sensible =
            surfaces.filter(|surface| surface.is_sensible(self.cloud.size, self.cloud.tolerance));
        let hypotheses = sensible.map(|surface| Hypothesis {
            surface,
            side: surface.measure(seed.0).1.dot(seed.1).signum(),
            score: 0.0,
        });
        hypotheses
            .map(|hypothesis| hypothesis.scored(&self.few, SLACKS[0] * self.cloud.tolerance))
            .collect()
    }

    /// Gathers a guess's inliers and fits it to them, several times within a narrowing band. `None`
    /// if too few are left, or if the surface only mimics a simpler kind.
    fn refined(&self, mut hypothesis: Hypothesis) -> Option<Hypothesis> {
        let tolerance = self.cloud.tolerance;
        let many: Vec<&OrientedPoint> =
            self.samples.iter().step_by(self.samples.len().div_ceil(POINTS_TO_GATHER)).collect();
        let mut members = Vec::new();
        let last = if self.cloud.noise > 0.0 { 1.0 } else { EXACT_SLACK };
        for slack in SLACKS.into_iter().chain([last]) {
            members = many
                .iter()
                .copied()
                .filter(|sample| hypothesis.support(sample, slack * tolerance) > 0.0)
                .collect();
            if members.len() < FEWEST {
                return None;
            }
            let points: Vec<DVec3> = members
                .iter()
                .step_by(members.len().div_ceil(POINTS_TO_FIT))
                .map(|(point, _)| *point)
                .collect();
            hypothesis.surface = hypothesis.surface.fitted(&points, Freedom::All);
        }
        // A curved surface must be seen to curve: two flat faces at a slight angle are not one.
        let facing =
            members.iter().map(|(_, normal)| normal).sum::<DVec3>().length() / members.len() as f64;
        let is_sound = hypothesis.surface.kind == SurfaceKind::Plane || facing < CURVED;
        (is_sound && hypothesis.surface.is_sensible(self.cloud.size, tolerance))
            .then(|| hypothesis.scored(&self.samples, tolerance))
    }
}
