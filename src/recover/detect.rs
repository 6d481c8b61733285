//! Finds the surfaces that the points lie on, largest first, by random sample consensus
//! (after Schnabel, Wahl and Klein, 2007).

use fastrand::Rng;
use glam::DVec3;

use super::cloud::Cloud;
use super::surface::{Freedom, KINDS, Kind, Sample, Surface};
use crate::fit::Budget;
use crate::math::in_parallel;
use crate::parallel;

const MOST_SURFACES: usize = 160;
const SEEDS: usize = 96;
/// The cosine of the most that a point's normal may differ from the surface's: 22°.
const ALIGNED: f64 = 0.927;

/// A surface, and the points that lie on it.
pub struct Patch {
    pub surface: Surface,
    /// −1 if the solid lies outside the surface, as around a hole.
    pub side: f64,
    pub members: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Candidate {
    surface: Surface,
    side: f64,
    score: f64,
}

/// The points that no surface has taken yet.
struct Remainder<'a> {
    cloud: &'a Cloud<'a>,
    samples: Vec<Sample>,
    /// An even part of them, for quick scores.
    few: Vec<Sample>,
}

pub fn detect(cloud: &Cloud, budget: &Budget, random: &mut Rng) -> Vec<Patch> {
    let least = (cloud.points.len() / 2000).max(if cloud.noise > 0.0 { 25 } else { 12 });
    let (mut left, mut patches, mut misses): (Vec<usize>, Vec<Patch>, _) =
        ((0..cloud.points.len()).collect(), Vec::new(), 0);
    // A few surfaces are needed for any result, however short the time.
    while left.len() >= least
        && patches.len() < MOST_SURFACES
        && misses < 3
        && (patches.len() < 6 || !budget.is_spent())
    {
        let samples: Vec<Sample> =
            left.iter().map(|index| (cloud.points[*index], cloud.normals[*index])).collect();
        let few = samples.iter().step_by(samples.len().div_ceil(1500)).copied().collect();
        let remainder = Remainder { cloud, samples, few };
        let Some(best) =
            remainder.best_candidate(random).filter(|best| best.score >= least as f64 / 2.0)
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
                depth.abs() < 1.3 * cloud.tolerance
                    && best.side * outward.dot(cloud.normals[*index]) > 0.75
            };
            left.retain(|index| !is_blurred(index));
        }
        patches.push(Patch { surface: best.surface, side: best.side, members });
        budget.report(
            0.3 * (1.0 - left.len() as f64 / cloud.points.len() as f64),
            format!("{} surfaces found", patches.len()),
        );
    }
    patches
}

impl Patch {
    /// Whether it goes all the way round, unlike a fillet.
    pub fn is_whole_cylinder(&self, cloud: &Cloud) -> bool {
        let facing: DVec3 = self.members.iter().map(|index| cloud.normals[*index]).sum();
        self.surface.kind == Kind::Cylinder && facing.length() < 0.3 * self.members.len() as f64
    }
}

impl Candidate {
    /// From 1 for a perfect match, to 0 for a point that does not belong.
    fn support(&self, (point, normal): &Sample, tolerance: f64) -> f64 {
        let (depth, outward) = self.surface.measure(*point);
        let nearness = 1.0 - (depth / tolerance).powi(2);
        let alignment = (self.side * outward.dot(*normal) - ALIGNED) / (1.0 - ALIGNED);
        nearness.max(0.0) * alignment.max(0.0)
    }

    /// A more complex kind must explain clearly more to win.
    fn scored(self, samples: &[Sample], tolerance: f64) -> Self {
        let handicap = [1.0, 0.96, 0.94, 0.88, 0.82][self.surface.kind as usize];
        Self {
            score: handicap
                * samples.iter().map(|sample| self.support(sample, tolerance)).sum::<f64>(),
            ..self
        }
    }
}

impl Remainder<'_> {
    fn best_candidate(&self, random: &mut Rng) -> Option<Candidate> {
        let mut guesses = in_parallel(SEEDS, random, |_, random| self.guesses(random)).concat();
        guesses.sort_by(|a, b| b.score.total_cmp(&a.score));
        let leaders = KINDS
            .iter()
            .flat_map(|kind| guesses.iter().filter(|guess| guess.surface.kind == *kind).take(3));
        let refined = parallel::tasks(leaders, |guess| self.refined(*guess));
        refined.into_iter().flatten().max_by(|a, b| a.score.total_cmp(&b.score))
    }

    /// One of each kind, from points near a random one that face much as it does.
    fn guesses(&self, random: &mut Rng) -> Vec<Candidate> {
        let center = random.usize(..self.samples.len());
        let count = self.samples.len();
        let seed = self.samples[center];
        let window = 16 << random.u32(..(count / 16).max(1).ilog2().clamp(1, 10));
        let spread = [0.95, 0.7, 0.3][random.usize(..3)];
        let around = (0..200).map(|_| {
            self.samples[random.usize(center.saturating_sub(window)..(center + window).min(count))]
        });
        let near: Vec<Sample> =
            around.filter(|(_, normal)| normal.dot(seed.1) > spread).take(24).collect();
        let surfaces = KINDS.into_iter().filter_map(|kind| match kind {
            Kind::Plane if self.cloud.noise == 0.0 => Some(Surface::plane(seed.0, seed.1)),
            _ if near.len() < 8 => None,
            _ => Surface::guess(kind, &near),
        });
        let sensible =
            surfaces.filter(|surface| surface.is_sensible(self.cloud.size, self.cloud.tolerance));
        let candidates = sensible.map(|surface| Candidate {
            surface,
            side: surface.measure(seed.0).1.dot(seed.1).signum(),
            score: 0.0,
        });
        candidates
            .map(|candidate| candidate.scored(&self.few, 2.0 * self.cloud.tolerance))
            .collect()
    }

    fn refined(&self, mut candidate: Candidate) -> Option<Candidate> {
        let tolerance = self.cloud.tolerance;
        let many: Vec<&Sample> =
            self.samples.iter().step_by(self.samples.len().div_ceil(8000)).collect();
        let mut members = Vec::new();
        for slack in [2.0, 2.0, 1.5, 1.0, if self.cloud.noise > 0.0 { 1.0 } else { 0.7 }] {
            members = many
                .iter()
                .copied()
                .filter(|sample| candidate.support(sample, slack * tolerance) > 0.0)
                .collect();
            if members.len() < 8 {
                return None;
            }
            let points: Vec<DVec3> = members
                .iter()
                .step_by(members.len().div_ceil(400))
                .map(|(point, _)| *point)
                .collect();
            candidate.surface = candidate.surface.fitted(&points, Freedom::All);
        }
        // A curved surface must be seen to curve: two flat faces at a slight angle are not one.
        let facing =
            members.iter().map(|(_, normal)| normal).sum::<DVec3>().length() / members.len() as f64;
        let is_sound = candidate.surface.kind == Kind::Plane || facing < 0.992;
        (is_sound && candidate.surface.is_sensible(self.cloud.size, tolerance))
            .then(|| candidate.scored(&self.samples, tolerance))
    }
}
