//! Chooses how the voxels that an interface cuts are modelled, by which phase bears the load.
//!
//! A laminate is exact for layers, but on a slanting interface its nodes cannot follow the kink.
//! That errs by the first power of the voxel, in opposite ways:
//!
//! - Round a stiff inclusion it locks, unless its higher modes are as soft as its layers in series.
//! - On a free surface it yields too much, and the mean by volume is far closer. The same holds
//!   beside a phase that bears next to nothing. A gap that holds no whole voxel stays a laminate,
//!   since the mean would close it.
//! - A thin coat is spread over three voxels (`coats`), and those are soft in their higher modes.

use std::sync::atomic::{AtomicBool, Ordering};

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_sample::Grid;

use super::coats::{Coats, Survey};
use super::field::Field;
use super::means::Mixable;
use super::pieces::{self, Paths};
use super::problem::EffectiveTensor;

/// Beside a skeleton that is so many times stiffer, a phase is treated as a void is.
const GREAT_CONTRAST: f32 = 30.0;
/// Round an inclusion that is so many times stiffer, even supple voxels lock by a percent or more.
const LOCKING_CONTRAST: f32 = 300.0;
/// A unit normal with a component above this lies along an axis.
const ALIGNED: f64 = 0.999;
/// Voxels up to so many times the softest are of the softest phase.
const SAME_PHASE: f32 = 2.0;

#[derive(Clone, Copy)]
pub enum Cut {
    /// One material, with the means by volume.
    Even,
    /// Its higher modes take the modulus in series if it `is_supple`, or else that in parallel.
    Laminate { normal: DVec3, is_supple: bool },
}

pub struct Cuts {
    /// A modulus in each voxel, by volume.
    pub field: Field,
    spacing: DVec3,
    coats: Coats,
    /// Whether the stiffer voxels alone run every way that the solid does.
    has_skeleton: bool,
    negligible: f32,
    may_lock: bool,
    /// Whether a voxel has been met that does.
    locks: AtomicBool,
}

impl Cuts {
    /// `field` is the voxels' modulus where they bear anything. `materials` has a bit for each that
    /// a voxel holds. Thin coats are spread in the voxels.
    pub fn new<T: Mixable>(
        field: Field,
        voxels: &mut [T],
        materials: &[u32],
        paths: &Paths,
        grid: &Grid,
    ) -> Result<Self> {
        let compliances: Vec<f32> = voxels.iter().map(|own| own.modulus().1).collect();
        let whole = compliances.iter().zip(&field.values);
        let whole = whole.filter(|(own, value)| own.is_finite() && **value > 0.0);
        let least = whole.clone().map(|(_, value)| *value).fold(f32::INFINITY, f32::min);
        let most = whole.map(|(_, value)| *value).fold(0.0, f32::max);
        let has_skeleton = most <= least || {
            let middle = least.sqrt() * most.sqrt();
            let values = compliances.iter().map(|own| f32::from(own * middle < 1.0)).collect();
            let mut stiff = Field { counts: field.counts, values };
            let own = pieces::paths(&mut stiff, grid.bounds().size())?;
            own.strains.0.len() >= paths.strains.0.len()
        };
        let is_soft = has_skeleton && most > GREAT_CONTRAST * least;
        let negligible = if is_soft { SAME_PHASE * least } else { 0.0 };
        let may_lock = !has_skeleton && most > LOCKING_CONTRAST * least;
        let (spacing, locks) = (grid.spacing, AtomicBool::default());
        let values = compliances.into_iter().map(|own| if own.is_finite() { own } else { 0.0 });
        let compliances = Field { counts: field.counts, values: values.collect() };
        let survey = Survey { moduli: &field, compliances, materials, spacing };
        // The walls of a skeleton bend, and would be too stiff if they were spread.
        let coats = Coats::spread(&survey, !is_soft, voxels);
        Ok(Self { field, spacing, coats, has_skeleton, negligible, may_lock, locks })
    }

    /// Once every voxel has been asked for.
    pub fn doubt(&self, what: EffectiveTensor) -> Option<Warning> {
        self.locks.load(Ordering::Relaxed).then(|| {
            let message = format!(
                "the materials differ over {LOCKING_CONTRAST}-fold across slanting faces, so the {what} \
                 may be too high by two or three times the estimated error"
            );
            Warning::new(WarningKind::Inaccurate, message).help("that falls in proportion to the voxel")
        })
    }

    /// For a voxel that is not the same in every direction.
    pub fn at(&self, index: [usize; 3], holds_void: bool) -> Cut {
        if let Some(normal) = self.coats.normal(self.field.position(index)) {
            return Cut::Laminate { normal, is_supple: true };
        }
        let near = self.field.around(index);
        let softest = if holds_void { 0.0 } else { self.negligible };
        let is_open = near.as_flattened().as_flattened().iter().any(|value| *value <= softest);
        if is_open && (holds_void || softest > 0.0) {
            return Cut::Even;
        }
        let normal = self.field.normal(index, self.spacing);
        if self.may_lock && !holds_void && normal.abs().max_element() < ALIGNED {
            self.locks.store(true, Ordering::Relaxed);
        }
        Cut::Laminate { normal, is_supple: !self.has_skeleton && !holds_void }
    }
}
