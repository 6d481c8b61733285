//! Chooses how the voxels that an interface cuts are modelled, by which phase carries the load.
//!
//! A laminate is exact for layers, but on a slanting interface its nodes cannot follow the kink.
//! That errs by the first power of the voxel, in opposite ways:
//!
//! - Round a stiff inclusion it locks, unless its higher modes are as soft as its layers in series.
//! - On a free surface it yields too much, and the mean by volume is far closer. The same holds
//!   beside a phase that carries next to nothing. A gap that holds no whole voxel stays a laminate,
//!   since the mean would close it.
//! - A thin coat is spread over three voxels (`coats`), and those are soft in their higher modes.

use std::sync::atomic::{AtomicBool, Ordering};

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_sample::Grid;

use super::coats::{CoatSearch, Coats};
use super::field::VoxelField;
use super::means::Mixable;
use super::pieces::{self, Connectivity};
use super::problem::EffectiveTensor;

/// Beside a skeleton that is so many times stiffer, a phase is treated as a void is.
const GREAT_CONTRAST: f32 = 30.0;
/// Round an inclusion that is so many times stiffer, even voxels with soft higher modes lock by a
/// percent or more.
const LOCKING_CONTRAST: f32 = 300.0;
/// A unit normal with a component above this lies along an axis.
const ALIGNED: f64 = 0.999;
/// Voxels up to so many times the softest are of the softest phase.
const SAME_PHASE: f32 = 2.0;

/// How a voxel's contents are turned into one element.
#[derive(Clone, Copy)]
pub enum VoxelModel {
    /// One isotropic material, with the moduli averaged by volume (Voigt).
    Uniform,
    /// Layers with this unit normal. The element's higher modes take the modulus of the layers in
    /// series if `has_soft_modes`, or else that in parallel.
    Laminate { normal: DVec3, has_soft_modes: bool },
}

/// Chooses the [`VoxelModel`] of each voxel of a cell.
pub struct VoxelModels {
    /// Each voxel's mean modulus, which is zero in void and in loose pieces.
    pub field: VoxelField,
    spacing: DVec3,
    coats: Coats,
    /// Whether the stiffer voxels alone are connected in every direction in which the solid is.
    has_skeleton: bool,
    /// A neighbour with a modulus up to this counts as void. Zero unless the contrast is great.
    negligible: f32,
    /// Whether there are inclusions so stiff that slanting interfaces would lock.
    may_lock: bool,
    /// Set once a voxel on such an interface has been met.
    locks: AtomicBool,
}

impl VoxelModels {
    /// Finds which phase carries the load, and spreads thin coats in `voxels`. `field` is each
    /// voxel's mean modulus, or zero if it carries nothing. `materials` has a bit for each material
    /// that a voxel holds.
    pub fn new<T: Mixable>(
        field: VoxelField,
        voxels: &mut [T],
        materials: &[u32],
        paths: &Connectivity,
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
            let mut stiff = VoxelField { counts: field.counts, values };
            let own = pieces::paths(&mut stiff, grid.bounds().size())?;
            own.strains.0.len() >= paths.strains.0.len()
        };
        let is_soft = has_skeleton && most > GREAT_CONTRAST * least;
        let negligible = if is_soft { SAME_PHASE * least } else { 0.0 };
        let may_lock = !has_skeleton && most > LOCKING_CONTRAST * least;
        let (spacing, locks) = (grid.spacing, AtomicBool::default());
        let values = compliances.into_iter().map(|own| if own.is_finite() { own } else { 0.0 });
        let compliances = VoxelField { counts: field.counts, values: values.collect() };
        let search = CoatSearch { moduli: &field, compliances, materials, spacing };
        // The walls of a skeleton bend, and would be too stiff if they were spread.
        let coats = Coats::spread(&search, !is_soft, voxels);
        Ok(Self { field, spacing, coats, has_skeleton, negligible, may_lock, locks })
    }

    /// A warning if any element locks. Call it after [`Self::at`] has been asked about every voxel.
    pub fn locking_warning(&self, what: EffectiveTensor) -> Option<Warning> {
        self.locks.load(Ordering::Relaxed).then(|| {
            let message = format!(
                "the materials differ over {LOCKING_CONTRAST}-fold across slanting faces, so the {what} \
                 may be too high by two or three times the estimated error"
            );
            Warning::new(WarningKind::Inaccurate, message).help("that falls in proportion to the voxel")
        })
    }

    /// The model of a voxel that holds more than one phase.
    pub fn at(&self, index: [usize; 3], holds_void: bool) -> VoxelModel {
        if let Some(normal) = self.coats.normal(self.field.position(index)) {
            return VoxelModel::Laminate { normal, has_soft_modes: true };
        }
        let near = self.field.around(index);
        let softest = if holds_void { 0.0 } else { self.negligible };
        let is_open = near.as_flattened().as_flattened().iter().any(|value| *value <= softest);
        if is_open && (holds_void || softest > 0.0) {
            return VoxelModel::Uniform;
        }
        let normal = self.field.normal(index, self.spacing);
        if self.may_lock && !holds_void && normal.abs().max_element() < ALIGNED {
            self.locks.store(true, Ordering::Relaxed);
        }
        VoxelModel::Laminate { normal, has_soft_modes: !self.has_skeleton && !holds_void }
    }
}
