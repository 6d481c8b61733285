//! Samples of the space around the part, each labelled solid or void.

use fastrand::Rng;
use glam::DVec3;
use isograde_core::math::Aabb;
use isograde_core::parallel;
use isograde_eval::scattered::gather;

use super::bits::Bits;
use super::cloud::Cloud;
use super::detect::SurfacePatch;
use super::tree::Tree;

/// Samples beside the surface lie from one tolerance off it to this many more.
const BAND: f64 = 3.0;
/// A place nearer to the surface than this may be on either side of a fitted one.
const DOUBTFUL: f64 = 0.6;
/// Around the points' box, as a share of it and in tolerances: a primitive that sticks out must
/// cost samples, also beyond that band.
const MARGIN: [f64; 2] = [0.06, 5.0];
/// A primitive must put right one in this many solid samples, exact or noisy. Noise mislabels
/// samples, which false primitives would then explain.
const WORTH: [usize; 2] = [700, 120];
/// No primitive is made for a stray sample.
const LEAST_PENALTY: usize = 2;
/// A hole or a pin gets this many times the samples that it needs to pay, since some are dropped.
const PIN_PENALTIES: usize = 3;
/// The overlap is measured on this many, to about 0.3%, in the box grown by a share of itself.
const OVERLAP_SAMPLES: usize = 32_768;
const OVERLAP_MARGIN: f64 = 0.05;

/// The labelled samples against which trees are scored.
pub struct SampledSpace {
    /// They fill whole words of a [`Bits`], and those in one word lie close together.
    pub samples: Vec<DVec3>,
    /// The samples that lie inside the scanned solid.
    pub solid: Bits,
    /// The points' box with a margin, within which all samples lie.
    pub bounds: Aabb,
    pub tolerance: f64,
    /// The samples that a primitive must put right to be worth having.
    penalty: usize,
}

fn anywhere(bounds: &Aabb, random: &mut Rng) -> DVec3 {
    bounds.min + bounds.size() * DVec3::new(random.f64(), random.f64(), random.f64())
}

/// A place just off the surface at one of the points: outside for `side` 1, and inside for −1.
fn beside(cloud: &Cloud, point: usize, side: f64, random: &mut Rng) -> DVec3 {
    cloud.points[point]
        + cloud.normals[point] * side * cloud.tolerance * (1.0 + BAND * random.f64())
}

/// Each place with its depth, except those so near the surface that their side is in doubt.
fn label(cloud: &Cloud, places: Vec<DVec3>) -> Vec<(DVec3, f64)> {
    let tight = cloud.bounds();
    let depths = parallel::map(places.len(), |index| {
        let place = places[index];
        let depth = cloud.depth(place);
        (place, if tight.contains(place) { depth } else { -depth.abs() })
    });
    depths.into_iter().filter(|(_, depth)| depth.abs() > DOUBTFUL * cloud.tolerance).collect()
}

impl SampledSpace {
    /// Draws about `count` samples. Half lie anywhere, and half just off the surface, so that small
    /// features count too. Those too near the surface to be labelled are dropped.
    pub fn sample(cloud: &Cloud, patches: &[SurfacePatch], count: usize, random: &mut Rng) -> Self {
        let (tight, tolerance) = (cloud.bounds(), cloud.tolerance);
        let bounds = tight.grown(tight.size() * MARGIN[0] + MARGIN[1] * tolerance);
        let places = (0..count).map(|index| {
            let point = random.usize(..cloud.points.len());
            match index % 4 {
                0 => beside(cloud, point, 1.0, random),
                1 => beside(cloud, point, -1.0, random),
                _ => anywhere(&bounds, random),
            }
        });
        let even = label(cloud, places.collect());
        let solid_count = even.iter().filter(|(_, depth)| *depth > 0.0).count();
        let penalty = solid_count / WORTH[usize::from(cloud.noise > 0.0)] + LEAST_PENALTY;

        // A hole or a pin is there on purpose, however small, so it gets enough samples to pay.
        let mut extra = Vec::new();
        for patch in patches.iter().filter(|patch| patch.is_whole_cylinder(cloud)) {
            let usual = patch.members.len() * count / 4 / cloud.points.len();
            for _ in usual..PIN_PENALTIES * penalty {
                let point = patch.members[random.usize(..patch.members.len())];
                extra.extend([1.0, -1.0].map(|side| beside(cloud, point, side, random)));
            }
        }
        let mut labelled = [label(cloud, extra), even].concat();
        labelled.truncate(labelled.len() / 64 * 64);
        gather(&mut labelled, 64, &|(place, _)| *place);
        let solid = Bits::of(&labelled, |(_, depth)| *depth > 0.0);
        Self {
            samples: labelled.into_iter().map(|(place, _)| place).collect(),
            solid,
            bounds,
            tolerance,
            penalty,
        }
    }

    /// Every `step`th sample.
    pub fn thinned(&self, step: usize) -> Self {
        let mut kept: Vec<usize> = (0..self.samples.len()).step_by(step).collect();
        kept.truncate(kept.len() / 64 * 64);
        let samples = kept.iter().map(|index| self.samples[*index]).collect();
        let solid = Bits::of(&kept, |index| self.solid.has(*index));
        Self { samples, solid, penalty: self.penalty / step + LEAST_PENALTY, ..*self }
    }

    pub fn penalty(&self) -> usize {
        self.penalty
    }

    /// The empty set of samples.
    pub fn nothing(&self) -> Bits {
        Bits(vec![0; self.solid.0.len()])
    }

    /// The samples whose labels `guess` gets wrong.
    pub fn mistakes(&self, guess: Bits) -> Bits {
        guess.merged(&self.solid, |guess, solid| guess ^ solid)
    }

    /// The number of samples whose labels `guess` gets wrong.
    pub fn errors(&self, guess: Bits) -> usize {
        self.mistakes(guess).count()
    }

    pub fn solid_bounds(&self) -> Aabb {
        let solid = self.solid.members().map(|index| self.samples[index]);
        Aabb::around(solid).grown(DVec3::splat(self.tolerance))
    }

    /// The intersection over union of a tree and the cloud's solid, on fresh samples.
    pub fn overlap(cloud: &Cloud, tree: &Tree, random: &mut Rng) -> f64 {
        let bounds = cloud.bounds().grown(cloud.bounds().size() * OVERLAP_MARGIN);
        let places: Vec<DVec3> = (0..OVERLAP_SAMPLES).map(|_| anywhere(&bounds, random)).collect();
        let depths = parallel::map(places.len(), |index| cloud.depth(places[index]));
        let solid = Bits::of(&depths, |depth| *depth > 0.0);
        let is_known = Bits::of(&depths, |depth| *depth != 0.0);
        let guess = tree.bits(&places).merged(&is_known, |guess, is_known| guess & is_known);
        let both = guess.clone().merged(&solid, |a, b| a & b).count();
        both as f64 / guess.merged(&solid, |a, b| a | b).count().max(1) as f64
    }
}
