//! Samples a cell whose materials have directions.
//!
//! The sampler's averages give each voxel's share of each phase. A voxel of pure phases is a
//! laminate of their tensors at its centre, across the way in which its main phase thins out. One
//! that holds a blend is a laminate of the mixtures at some points within it.

use std::array::from_fn;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::math::Symmetric;
use isograde_core::model::Model;
use isograde_core::model::anisotropy::Tensors;
use isograde_core::model::mixing::{Constituent, TensorMixer};
use isograde_eval::{Program, Tape, scattered};
use isograde_sample::directions::DirectionProbe;
use isograde_sample::{Grid, SampleOptions, Sampler, spread_point};
use isograde_scene::Scene;
use smallvec::SmallVec;

use super::anisotropic::{
    CONDUCTING_CONSTANTS, ELASTIC_CONSTANTS, laminate, packed, slips, thermoelastic,
};
use super::cell::{AvailableProperties, ROUNDING};
use super::elasticity::HEATING;
use super::field::VoxelField;
use super::law::LOADS;
use super::means::Means;

/// The points in a voxel that may hold a blend, or properties that vary.
const POINTS: usize = 8;

/// Each phase in a voxel, with its share of the whole voxel.
type Shares = SmallVec<[(u32, f32); 2]>;
/// Each layer's share of its voxel, and its tensors in the scene's axes.
type Layers = SmallVec<[(f64, Tensors); 2]>;

/// One voxel as an element, in the units of the materials.
#[derive(Clone, Copy)]
pub struct DirectionalVoxel {
    pub elastic: [f32; ELASTIC_CONSTANTS],
    pub conducting: [f32; CONDUCTING_CONSTANTS],
}

/// The voxels, each with its isotropic bounds, which also show how the cell is connected.
pub type DirectionalVoxels = Vec<(DirectionalVoxel, Means)>;

struct VoxelReader<'a> {
    model: &'a Model,
    grid: Grid,
    /// Gives the voxels' positions and neighbours.
    layout: &'a VoxelField,
    shares: &'a [Shares],
    probe: DirectionProbe<'a>,
}

/// The voxels of a grid, with x running fastest. Their means have no density.
pub fn sample(scene: &Scene, grid: Grid, given: AvailableProperties) -> Result<DirectionalVoxels> {
    let (model, shares) = (&*scene.model, phase_shares(scene, grid)?);
    let kinds = Vec::from_iter(given.tensors());
    let (mixer, program) = (TensorMixer::new(model, &kinds)?, Program::of_solid(model, &[])?);
    let layout = VoxelField { counts: grid.counts, values: Vec::new() };
    let voxels: Vec<usize> = (0..shares.len()).collect();
    let center = |at: &usize| grid.position(layout.index(*at)).into();
    scattered::map(&program, &voxels, center, grid.extent().length(), |tape, group| {
        let probe = DirectionProbe::new(model, &program, mixer.clone());
        let mut reader = VoxelReader { model, grid, layout: &layout, shares: &shares, probe };
        group.iter().map(|at| reader.voxel(tape, **at)).collect()
    })
}

fn phase_shares(scene: &Scene, grid: Grid) -> Result<Vec<Shares>> {
    let options = SampleOptions::with_fields(["occupancy", "fractions"]);
    let mut all = vec![Shares::new(); grid.region().voxels()];
    let layout = VoxelField { counts: grid.counts, values: Vec::new() };
    Sampler::of_solid(&scene.by_phase(), grid, &options)?.averaging().stream(|block| {
        let phases: Vec<&[f32]> =
            (1..block.field_count()).map(|field| block.values(field)).collect();
        for (at, solid) in
            block.values::<f32>(0).iter().enumerate().filter(|(_, own)| **own >= ROUNDING)
        {
            let present = (0..).zip(&phases).map(|(phase, own)| (phase, own[at]));
            let present = present.filter(|(_, share)| *share >= ROUNDING);
            let total: f32 = present.clone().map(|(_, share)| share).sum();
            let solid = if *solid > 1.0 - ROUNDING { 1.0 } else { *solid };
            all[layout.position(block.region.index(at))] =
                present.map(|(phase, share)| (phase, solid * share / total)).collect();
        }
        Ok::<(), Error>(())
    })?;
    Ok(all)
}

impl DirectionalVoxel {
    /// The size of its expansion, from the energy of heating it while it is held.
    pub fn expansion(&self) -> f64 {
        let of = |entry| {
            f64::from(self.elastic[elastic_entries().position(|own| own == entry).unwrap_or(0)])
        };
        let stiffness = (0..3).map(|axis| of([axis; 2])).sum::<f64>();
        if stiffness > 0.0 { (of([HEATING; 2]).max(0.0) / stiffness).sqrt() } else { 0.0 }
    }

    /// Its elastic constants in units of a `modulus` and an `expansion`.
    pub fn scaled(&self, modulus: f64, expansion: f64) -> [f64; ELASTIC_CONSTANTS] {
        let mut constants = self.elastic.map(|value| f64::from(value) / modulus);
        for (value, entry) in constants.iter_mut().zip(elastic_entries()) {
            entry.iter().filter(|index| **index == HEATING).for_each(|_| *value /= expansion);
        }
        constants
    }
}

/// The row and the column of each packed entry of the elastic matrix.
fn elastic_entries() -> impl Iterator<Item = [usize; 2]> {
    (0..LOADS).flat_map(|i| (i..LOADS).map(move |j| [i, j]))
}

impl VoxelReader<'_> {
    fn voxel(&mut self, tape: &Tape, at: usize) -> Result<(DirectionalVoxel, Means)> {
        let layers = self.layers(tape, at)?;
        let solid: f64 = layers.iter().map(|(share, _)| share).sum();
        let has_gap = solid < 1.0 - f64::from(ROUNDING);
        let (mut means, mut higher) = (Means::default(), DVec3::ZERO);
        means.add(&Means::of_tensors(&Tensors::ZERO), if has_gap { 1.0 - solid } else { 0.0 });
        for (share, tensors) in &layers {
            let own = Means::of_tensors(tensors);
            means.add(&own, *share);
            higher += *share * own.of_higher_modes();
        }
        let near = (0..27)
            .map(|near| self.layout.beside(at, [near % 3 - 1, near / 3 % 3 - 1, near / 9 - 1]));
        // On a free surface, the mean by volume is closer than a laminate.
        let is_open = has_gap && near.clone().any(|near| self.shares[near].is_empty());
        let normal = ((self.shares[at].len() > 1 || has_gap) && !is_open).then(|| {
            let main = self.shares[at].iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|own| own.0);
            let of_main = |near: usize| {
                self.shares[near].iter().find(|own| Some(own.0) == main).map_or(0.0, |own| own.1)
            };
            VoxelField { counts: [3; 3], values: near.map(of_main).collect() }
                .normal([1; 3], self.grid.spacing)
        });
        let elastic = condensed(&layers, thermoelastic, normal.map(slips), has_gap);
        let jumps = normal.map(|normal| [normal.to_array()]);
        let conducting = condensed(&layers, |own| own.conductivity, jumps, has_gap);
        let voxel = DirectionalVoxel {
            elastic: packed(&elastic, &[higher.x, higher.y]).map(|own| own as f32),
            conducting: packed(&conducting, &[higher.z]).map(|own| own as f32),
        };
        Ok((voxel, means))
    }

    fn layers(&mut self, tape: &Tape, at: usize) -> Result<Layers> {
        let (shares, phases) = (&self.shares[at], &self.model.phases.list);
        let center = DVec3::from(self.grid.position(self.layout.index(at)));
        let points: [DVec3; POINTS] =
            from_fn(|index| center + spread_point(index, POINTS) * self.grid.extent());
        let is_fixed: SmallVec<[bool; 2]> = (shares.iter())
            .map(|(phase, _)| self.probe.mixer.is_fixed(phases[*phase as usize].material))
            .collect();
        // The tensors at each point, with its phase unless it holds a blend.
        let mut samples = SmallVec::<[(Option<u32>, Tensors); POINTS]>::new();
        for point in points.into_iter().filter(|_| is_fixed[..] != [true] && !shares.is_empty()) {
            let Some(own) = self.probe.at(tape, point, true)? else { continue };
            let present: SmallVec<[_; 2]> = self.probe.phases().collect();
            samples.push(((present.len() == 1).then(|| present[0].0 as u32), own.in_scene()));
        }
        let of_phase = |phase: u32| samples.iter().filter(move |(own, _)| *own == Some(phase));
        let is_missed = (shares.iter().zip(&is_fixed))
            .any(|((phase, _), is_fixed)| !is_fixed && of_phase(*phase).next().is_none());
        if !samples.is_empty() && (is_missed || samples.iter().any(|(phase, _)| phase.is_none())) {
            let solid: f64 = shares.iter().map(|(_, share)| f64::from(*share)).sum();
            return Ok(samples
                .iter()
                .map(|(_, own)| (solid / samples.len() as f64, *own))
                .collect());
        }
        let (locals, mut layers) = (vec![0.0; self.model.variables.len()], Layers::new());
        for (&(phase, share), is_fixed) in shares.iter().zip(is_fixed) {
            let (share, count) = (f64::from(share), of_phase(phase).count() as f64);
            if !is_fixed && count > 0.0 {
                layers.extend(of_phase(phase).map(|(_, own)| (share / count, *own)));
                continue;
            }
            // A winding's axis may run through the centre.
            let axes = self
                .probe
                .axes(phase as usize, tape, center)
                .or_else(|_| self.probe.axes(phase as usize, tape, points[0]))?;
            let (mixer, material) = (&mut self.probe.mixer, phases[phase as usize].material);
            let own = mixer.mix(&[Constituent { share: 1.0, material, axes }], &locals);
            let own = own.map_err(|fault| mixer.refusal(self.model, fault, &locals, center))?;
            layers.push((share, own.in_scene()));
        }
        Ok(layers)
    }
}

/// One tensor of the layers: their laminate if there are `jumps`, and else their mean by volume.
fn condensed<const N: usize, const D: usize>(
    layers: &Layers,
    of: impl Fn(&Tensors) -> Symmetric<N>,
    jumps: Option<[[f64; N]; D]>,
    has_gap: bool,
) -> Symmetric<N> {
    let layers: SmallVec<[_; 2]> = layers.iter().map(|(share, own)| (*share, of(own))).collect();
    match jumps {
        Some(jumps) => laminate(&layers, &jumps, has_gap),
        None => layers.iter().fold(Symmetric::ZERO, |sum, (share, own)| sum + *own * *share),
    }
}
