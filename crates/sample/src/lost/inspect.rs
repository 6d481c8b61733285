//! Decides whether the samples miss what lies just across a surface.
//!
//! A point is lost if none of the samples around it has its substance. The exception is a point
//! that a straight line within the substance joins to a sample in a thick body: it is then only in
//! a corner of that body.

use glam::DVec3;
use isograde_core::math::Dual;
use isograde_core::model::Model;
use isograde_eval::{Cells, Probe, Program, Tape};

use super::Resolved;
use crate::{Grid, Region, to_vector};

/// Substances are numbered: these two, then the materials.
pub const SOLID: usize = 0;
pub const VOID: usize = 1;
pub const MATERIALS: usize = 2;

/// In voxels, how far a seed may lie from its surface.
const SEED_DISTANCE: f64 = 1.0;
/// In voxels, how far from a point a sample in a thick body is looked for.
const LINE_REACH: usize = 3;
/// In voxels, how far from a seed anything is evaluated: those two, and a body's width.
pub const REACH: f64 = SEED_DISTANCE + LINE_REACH as f64 + 1.0;
/// In voxels: how far across the surface a point is taken. Anything thinner has no volume.
const ACROSS: f64 = 1e-4;
/// In voxels: a body that is this wide along every axis is thick.
const THICK: f64 = 0.9;
/// The least fraction at which a material counts as being at a point, and the least at which a
/// sample counts as showing it.
const FRACTIONS: [f64; 2] = [0.75, 0.1];
/// A chip is thinner than this share of a voxel, and its faces meet at more than this slope.
const CHIP: [f64; 2] = [1.0 / 3.0, 0.1];
const NEWTON_STEPS: usize = 6;
const LINE_STEPS: usize = 12;

/// A feature that the samples miss, with a point in its middle and its thickness in the scene's
/// units.
pub struct LostFeature {
    pub substance: usize,
    pub point: DVec3,
    pub thickness: f64,
}

/// Looks for lost features around one seed after another, in double precision.
pub struct FeatureInspector<'a> {
    model: &'a Model,
    /// It holds within [`REACH`] of the current seed.
    tape: Tape,
    grid: &'a Grid,
    kept: Resolved,
    probe: Probe<'a>,
    slopes: Probe<'a, Dual<f64>>,
    /// A buffer for each material, whose first value is its fraction at the last point.
    fractions: Vec<Vec<f64>>,
    /// The shortest side of a voxel.
    voxel: f64,
}

impl<'a> FeatureInspector<'a> {
    pub fn new(model: &'a Model, program: &'a Program, grid: &'a Grid, kept: Resolved) -> Self {
        let (mut probe, slopes) = (Probe::new(program), Probe::first_order(program));
        let fractions = model.materials.iter().map(|_| probe.batch.buffer()).collect();
        let voxel = grid.spacing.min_element();
        Self { model, tape: Tape::default(), grid, kept, probe, slopes, fractions, voxel }
    }

    /// Looks for a lost feature on both sides of the root's surface, where that is nearest to
    /// `seed`. Only substances that pass `is_wanted` are reported. `tape` must hold within [`REACH`].
    pub fn examine(
        &mut self,
        tape: Tape,
        root: usize,
        seed: DVec3,
        is_wanted: &dyn Fn(usize) -> bool,
    ) -> Option<LostFeature> {
        self.tape = tape;
        let (foot, normal) = self.project(root, seed)?;
        for way in [normal, -normal] {
            let point = foot + way * ACROSS * self.voxel;
            if !self.grid.bounds().contains(point) {
                continue;
            }
            for substance in self.substances(point).into_iter().flatten() {
                let is_last = substance >= MATERIALS || self.kept == Resolved::Shape;
                if (is_last && !is_wanted(substance)) || self.is_shown(substance, point) {
                    continue;
                }
                // The material of a lost wall needs no warning of its own.
                if !is_wanted(substance) {
                    break;
                }
                if !self.is_joined_to_thick_body(substance, point) {
                    let loss = self.measure(substance, point, way);
                    return (!self.is_chip(&loss, way)).then_some(loss);
                }
            }
        }
        None
    }

    /// The point of a root's surface near `seed`, by Newton's method, and the normal there. It is
    /// `None` if the field has no slope, or if the steps stray too far or do not converge.
    fn project(&mut self, root: usize, seed: DVec3) -> Option<(DVec3, DVec3)> {
        let (mut p, extent) = (seed, self.grid.extent());
        for _ in 0..NEWTON_STEPS {
            let (value, mut slope) = self.slopes.slope_of_root(&self.tape, root, p);
            if self.grid.is_flat {
                slope.z = 0.0;
            }
            let (normal, steepness) = (slope.try_normalize()?, slope.length());
            let step = value / steepness;
            // Stopping on the seed's side keeps the next slope from being that of the far face.
            p -= normal * (step - 0.1 * ACROSS * self.voxel * step.signum());
            if !(p - seed).abs().cmple(SEED_DISTANCE * extent).all() {
                return None;
            }
            if step.abs() < 0.3 * ACROSS * self.voxel {
                return Some((p, normal));
            }
        }
        None
    }

    /// The void or the solid at `p`, then its main material if the samples could miss that.
    fn substances(&mut self, p: DVec3) -> [Option<usize>; 2] {
        if self.probe.distance(&self.tape, p) < 0.0 {
            return [Some(VOID), None];
        }
        let steps = (p - self.grid.origin) / self.grid.spacing;
        let counts = match self.kept {
            Resolved::Shape => false,
            Resolved::Materials => true,
            Resolved::Averages => !self.holds(SOLID, self.grid.point(steps.floor() + 0.5)),
        };
        let mixture = if counts { self.mixture(p) } else { &[] };
        let main = mixture.iter().position(|share| share[0] >= FRACTIONS[0]);
        [Some(SOLID), main.map(|material| MATERIALS + material)]
    }

    fn mixture(&mut self, p: DVec3) -> &[Vec<f64>] {
        self.probe.at(&self.tape, p, |batch, job| {
            batch.fractions(job, &self.model.fill, false, Cells::FIRST, &mut self.fractions)
        });
        &self.fractions
    }

    fn holds(&mut self, substance: usize, p: DVec3) -> bool {
        match substance.checked_sub(MATERIALS) {
            Some(material) => self.mixture(p)[material][0] >= FRACTIONS[1],
            None => (self.probe.distance(&self.tape, p) < 0.0) == (substance == VOID),
        }
    }

    /// The samples up to `reach` voxels from `p` along each axis.
    fn samples_around(&self, p: DVec3, reach: usize) -> impl Iterator<Item = DVec3> + use<> {
        let counts = [2 * reach, 2 * reach, if self.grid.is_flat { 1 } else { 2 * reach }];
        let below = ((p - self.grid.origin) / self.grid.spacing - 0.5).floor() + 0.5;
        let first = self.grid.point(below - (reach - 1) as f64);
        let first = if self.grid.is_flat { first.with_z(p.z) } else { first };
        let (block, spacing) = (Region::whole(counts), self.grid.spacing);
        (0..block.voxels()).map(move |at| first + to_vector(block.index(at)) * spacing)
    }

    /// Whether any of the samples next to `p` has the substance.
    fn is_shown(&mut self, substance: usize, p: DVec3) -> bool {
        self.samples_around(p, 1).any(|sample| self.holds(substance, sample))
    }

    /// Whether a straight line within the substance joins `p` to a nearby sample in a thick body.
    fn is_joined_to_thick_body(&mut self, substance: usize, p: DVec3) -> bool {
        let mut samples: Vec<DVec3> = self.samples_around(p, LINE_REACH).collect();
        // The bits of a positive number rise with it.
        samples.sort_by_cached_key(|sample| sample.distance_squared(p).to_bits());
        samples.into_iter().any(|sample| {
            let mut way =
                (0..LINE_STEPS).map(|step| sample.lerp(p, step as f64 / LINE_STEPS as f64));
            way.all(|point| self.holds(substance, point))
                && self.is_in_thick_body(substance, sample)
        })
    }

    fn is_in_thick_body(&mut self, substance: usize, sample: DVec3) -> bool {
        DVec3::AXES.into_iter().all(|axis| {
            let width = axis * self.grid.extent() * THICK;
            let mut holds = |share: f64| self.holds(substance, sample + width * share);
            holds(1.0) || holds(-1.0) || (holds(0.5) && holds(-0.5))
        })
    }

    /// Measures the feature that begins at `p`. Its middle is that of the chord along `inward`, and
    /// its thickness is the shortest of that chord and those along the axes through the middle.
    fn measure(&mut self, substance: usize, p: DVec3, inward: DVec3) -> LostFeature {
        let first = self.length_within(substance, p, inward);
        let point = p + inward * first / 2.0;
        let mut thickness = first + ACROSS * self.voxel;
        for axis in DVec3::AXES.into_iter().take(if self.grid.is_flat { 2 } else { 3 }) {
            let chord = self.length_within(substance, point, axis)
                + self.length_within(substance, point, -axis);
            thickness = thickness.min(chord.max(ACROSS * self.voxel));
        }
        LostFeature { substance, point, thickness }
    }

    /// Whether the feature is a very thin wedge of solid. Trimming a lattice leaves such chips and
    /// knife edges at any size of voxel, so they get no warning.
    fn is_chip(&mut self, loss: &LostFeature, across: DVec3) -> bool {
        if loss.substance != SOLID || loss.thickness > CHIP[0] * self.voxel {
            return false;
        }
        let step = 0.1 * loss.thickness;
        let mut chord =
            |p: DVec3| self.length_within(SOLID, p, across) + self.length_within(SOLID, p, -across);
        let (u, v) = across.any_orthonormal_pair();
        let [u, v] =
            [u, v].map(|way| chord(loss.point + way * step) - chord(loss.point - way * step));
        u.hypot(v) > CHIP[1] * 2.0 * step
    }

    /// How far the substance goes on from `p` along `way`, up to two voxels. Growing steps bracket
    /// its end, and bisection places it.
    fn length_within(&mut self, substance: usize, p: DVec3, way: DVec3) -> f64 {
        const HALVINGS: usize = 10;
        let most = 2.0 / (way / self.grid.spacing).abs().max_element();
        let (mut within, mut beyond) = (0.0, ACROSS * self.voxel);
        while beyond < most && self.holds(substance, p + way * beyond) {
            (within, beyond) = (beyond, (1.5 * beyond).min(most));
        }
        for _ in 0..HALVINGS {
            let middle = f64::midpoint(within, beyond);
            *(if self.holds(substance, p + way * middle) { &mut within } else { &mut beyond }) =
                middle;
        }
        within
    }
}
