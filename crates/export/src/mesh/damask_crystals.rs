//! Materials with directions, as DAMASK's crystals.
//!
//! The least symmetric lattice that its solver takes is tetragonal. So each bin becomes the nearest
//! tetragonal crystal about one of its axes, and each voxel's axes become that crystal's
//! orientation. One of DAMASK's materials is a phase with an orientation.

use std::collections::HashMap;

use glam::{DMat3, DQuat, DVec3};
use isograde_core::error::{Warning, WarningKind};
use isograde_core::math::brief;
use isograde_core::model::anisotropy::Tensors;
use isograde_mesh::composition::{BinTensors, Bins};

/// Orientations are rounded to this step in their quaternions, which is a tenth of a degree.
const QUATERNION_STEP: f64 = 1e-3;
/// A tensor that is changed by more than this share gets a warning.
const TOLERATED_CHANGE: f64 = 0.01;

/// DAMASK's list of materials.
pub struct Crystals {
    /// Each material's bin, and its orientation.
    pub materials: Vec<(usize, DQuat)>,
    /// Each element's material.
    pub of_element: Vec<u32>,
    /// By bin, its tetragonal tensors, whose own axis is z. It is empty without directions.
    pub tensors: Vec<Tensors>,
    /// If some bin is far from tetragonal.
    pub warning: Option<Warning>,
}

impl Crystals {
    /// Without directions, the materials are the bins.
    pub fn new(bins: &Bins) -> Self {
        let Some(binned) = &bins.tensors else {
            let materials = (0..bins.mixtures.len()).map(|bin| (bin, DQuat::IDENTITY)).collect();
            return Self {
                materials,
                of_element: bins.of_element.clone(),
                tensors: Vec::new(),
                warning: None,
            };
        };
        let nearest: Vec<_> =
            binned.of_bin.iter().map(|own| nearest_crystal(own, binned)).collect();
        let (mut materials, mut ids) = (Vec::new(), HashMap::new());
        let of_element = bins.of_element.iter().zip(&binned.axes).map(|(bin, axes)| {
            let turn = DQuat::from_mat3(&(*axes * nearest[*bin as usize].1)).normalize();
            let turn = if turn.w < 0.0 { -turn } else { turn };
            let rounded = turn.to_array().map(|part| (part / QUATERNION_STEP).round() as i32);
            *ids.entry((*bin, rounded)).or_insert_with(|| {
                materials.push((*bin as usize, turn));
                materials.len() as u32 - 1
            })
        });
        let of_element = of_element.collect();
        let changed = bins.of_element.iter().map(|bin| nearest[*bin as usize].2);
        let changed: Vec<f64> = changed.filter(|change| *change > TOLERATED_CHANGE).collect();
        let warning = changed.iter().copied().reduce(f64::max).map(|worst| {
            let [worst, share] = [worst, changed.len() as f64 / binned.axes.len() as f64].map(|own| brief(100.0 * own, 2));
            let message = format!(
                "DAMASK's phases are tetragonal at most, which changes the tensors of {share}% of the voxels, by up to {worst}%"
            );
            Warning::new(WarningKind::Inaccurate, message).help("a material must be alike along two of its axes; put the borders of plies between voxels")
        });
        let tensors = nearest.into_iter().map(|(own, ..)| own).collect();
        Self { materials, of_element, tensors, warning }
    }
}

/// The tetragonal tensors that are nearest, their axes within the bin's, and the share by which
/// they differ.
fn nearest_crystal(own: &Tensors, binned: &BinTensors) -> (Tensors, DMat3, f64) {
    let candidates = [0, 1, 2].map(|first| {
        let [x, y, z] = [0, 1, 2].map(|step| DVec3::AXES[(first + step) % 3]);
        let axes = DMat3::from_cols(x, y, z);
        let turned = own.turned(axes.transpose());
        let crystal = tetragonal(&turned);
        let changes = binned.kinds.iter().map(|kind| crystal.distance(&turned, *kind));
        (crystal, axes, changes.fold(0.0, f64::max))
    });
    candidates.into_iter().min_by(|a, b| a.2.total_cmp(&b.2)).expect("there are three axes")
}

/// The mean over the symmetries of a square prism along z.
fn tetragonal(own: &Tensors) -> Tensors {
    let quarter = DMat3::from_cols(DVec3::Y, -DVec3::X, DVec3::Z);
    let flip = DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
    [quarter * quarter, quarter, flip].into_iter().fold(*own, |so_far, symmetry| {
        let mut mean = Tensors::ZERO;
        [so_far, so_far.turned(symmetry)].iter().for_each(|own| mean.add(own, 0.5));
        mean
    })
}
