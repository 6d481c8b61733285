//! Sets up and solves conduction and elasticity on a cell's voxels, and warns of unreliable
//! answers.

use std::array::from_fn;
use std::f64::consts::FRAC_1_SQRT_2;
use std::fmt;

use isograde_core::error::{Result, Warning, WarningKind, Warnings};
use isograde_core::math::{Symmetric, brief, counted};
use isograde_core::model::anisotropy::{TensorKind, Tensors, is_directional};
use isograde_core::model::property::Property;
use isograde_sample::Grid;
use isograde_scene::Scene;

use super::anisotropic::{self, AnisotropicConduction, AnisotropicElasticity};
use super::conduction::{self, Conduction};
use super::cut::{VoxelModel, VoxelModels};
use super::directional_cell::DirectionalVoxel;
use super::elasticity::{self, Elasticity, HEATING};
use super::field::VoxelField;
use super::law::{ElementLaw, Load};
use super::means::{Conductor, ElasticLaminate, Means, Mixable, PointProperties};
use super::medium::Medium;
use super::pieces::{Connectivity, Span, unit};
use super::solve::{self, RESOLVED, StoppingCriteria};
use super::stiffness::COMPONENTS;
use super::{Stiffness, Tensor, topology};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Expansions that differ by less than this share do so by rounding alone.
const SAME_EXPANSION: f64 = 1e-6;
/// The solid does not resist a unit load whose projection onto its paths is smaller than this.
const UNRESISTED: f64 = 1e-9;

/// The tensors that take a solution of their own.
#[derive(Clone, Copy, PartialEq)]
pub enum EffectiveTensor {
    Conductivity,
    Stiffness,
}

impl EffectiveTensor {
    /// The property without which a material adds nothing to it.
    fn property(self) -> Property {
        match self {
            Self::Conductivity => Property::Conductivity,
            Self::Stiffness => Property::YoungsModulus,
        }
    }
}

impl fmt::Display for EffectiveTensor {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Conductivity => "conductivity",
            Self::Stiffness => "stiffness",
        })
    }
}

/// One grid's cell problem. It gathers the iterations and the warnings of both physics.
pub struct Problem<'a> {
    pub scene: &'a Scene,
    pub grid: Grid,
    /// For each voxel, a bit for each material that it holds.
    pub materials: Vec<u32>,
    /// For each voxel, its tensors. Empty unless the materials have directions.
    pub directional: Vec<DirectionalVoxel>,
    pub effort: StoppingCriteria,
    pub advance: &'a dyn Fn(usize),
    pub iterations: usize,
    pub is_converged: bool,
    pub warnings: Warnings,
}

impl Problem<'_> {
    /// Solves for three unit gradients of temperature, and returns the effective conductivity. That
    /// is zero if the solid is connected in no direction.
    pub fn solve_conduction(
        &mut self,
        mut voxels: Vec<Conductor>,
        means: &Means,
    ) -> Result<Tensor> {
        let (scale, spacing) = (means.conductivity, self.grid.spacing);
        let (models, paths) = self.analyse_voxels(EffectiveTensor::Conductivity, &mut voxels)?;
        if paths.gradients.0.is_empty() {
            return Ok(Tensor::default());
        }
        let loads = loads(&paths.gradients, 3);
        let mut form = if self.directional.is_empty() {
            let medium: Medium<Conduction, _, _> =
                Medium::new(self.grid.counts, spacing, &|index| {
                    let at = models.field.position(index);
                    (models.field.values[at] > 0.0).then(|| {
                        let own = &voxels[at];
                        let holds_void = own.resistivity.is_infinite();
                        let cut = if own.is_isotropic() {
                            VoxelModel::Uniform
                        } else {
                            models.at(index, holds_void)
                        };
                        conduction::constants(own, cut, scale)
                    })
                });
            self.warnings.add_all(models.locking_warning(EffectiveTensor::Conductivity));
            drop((models, voxels));
            let uniform =
                Means::of(PointProperties { conductivity: scale, ..PointProperties::default() })
                    .conductor();
            let voigt = conduction::constants(&uniform, VoxelModel::Uniform, scale);
            self.solve(EffectiveTensor::Conductivity, &medium, &voigt, &loads)?
        } else {
            let medium: Medium<AnisotropicConduction, _, _> =
                self.medium(&models, &|own| own.conducting.map(|value| f64::from(value) / scale));
            let voigt = anisotropic::packed(&Symmetric::<3>::scalar(1.0), &[1.0]);
            self.solve(EffectiveTensor::Conductivity, &medium, &voigt, &loads)?
        };
        self.clear_unresolved(EffectiveTensor::Conductivity, &mut form, &loads, &AXES);
        Ok(from_fn(|row| from_fn(|column| scale * form[row][column])))
    }

    /// Solves for six unit strains, and returns the effective stiffness and thermal expansion. A
    /// seventh load, of heating, is solved only if the materials expand differently. Both results
    /// are zero if the solid is connected in no direction.
    pub fn solve_elasticity(
        &mut self,
        mut voxels: Vec<ElasticLaminate>,
        means: &Means,
    ) -> Result<(Stiffness, Tensor)> {
        let (scale, spacing) = (means.bulk + 4.0 / 3.0 * means.shear, self.grid.spacing);
        let (models, paths) = self.analyse_voxels(EffectiveTensor::Stiffness, &mut voxels)?;
        if paths.strains.0.is_empty() {
            return Ok((Stiffness::from_mandel(Default::default()), Tensor::default()));
        }
        let [least, most] = match self.directional.is_empty() {
            true => expansions(&voxels, &models.field),
            false => {
                [0.0, self.directional.iter().map(DirectionalVoxel::expansion).fold(0.0, f64::max)]
            }
        };
        let is_uneven = most - least > SAME_EXPANSION * most.abs().max(least.abs());
        let heat = [least, if is_uneven { most - least } else { f64::INFINITY }];
        let mut loads = loads(&paths.strains, 6);
        loads.extend(is_uneven.then(|| unit(HEATING)));
        // The preconditioner needs some shear, even in a cell of fluids.
        let shear = means.shear.max(RESOLVED.sqrt() * scale);
        let uniform =
            Means::of(PointProperties { bulk: means.bulk, shear, ..PointProperties::default() })
                .layers();
        let mut form = if self.directional.is_empty() {
            let medium: Medium<Elasticity, _, _> =
                Medium::new(self.grid.counts, spacing, &|index| {
                    let at = models.field.position(index);
                    (models.field.values[at] > 0.0).then(|| {
                        let own = &voxels[at];
                        let holds_void = own.normal_compliance.is_infinite();
                        let cut = if own.is_isotropic() {
                            VoxelModel::Uniform
                        } else {
                            models.at(index, holds_void)
                        };
                        elasticity::constants(own, cut, scale, heat)
                    })
                });
            self.warnings.add_all(models.locking_warning(EffectiveTensor::Stiffness));
            drop((models, voxels));
            let voigt = elasticity::constants(&uniform, VoxelModel::Uniform, scale, [0.0, 1.0]);
            self.solve(EffectiveTensor::Stiffness, &medium, &voigt, &loads)?
        } else {
            let medium: Medium<AnisotropicElasticity, _, _> =
                self.medium(&models, &|own| own.scaled(scale, heat[1]));
            let mean =
                Tensors { stiffness: Symmetric::isotropic(means.bulk, shear), ..Tensors::ZERO };
            let voigt = anisotropic::packed(
                &anisotropic::thermoelastic(&mean),
                &[shear, uniform.plane_lame.into()],
            );
            self.solve(
                EffectiveTensor::Stiffness,
                &medium,
                &voigt.map(|value| value / scale),
                &loads,
            )?
        };
        self.clear_unresolved(EffectiveTensor::Stiffness, &mut form, &loads, &COMPONENTS);

        let stiffness = Stiffness::from_mandel(from_fn(|i| from_fn(|j| scale * form[i][j])));
        // Heating is split into a uniform expansion by `least`, which needs no solution, and the
        // rest. `held` is the stress with which the rest is held in place.
        let held = |row: &Vec<f64>| row.get(HEATING).map_or(0.0, |own| own * (most - least));
        let stress =
            from_fn(|i| scale * (least * form[i][..3].iter().sum::<f64>() - held(&form[i])));
        let [xx, yy, zz, yz, xz, xy] = stiffness.strain_under(stress);
        let [yz, xz, xy] = [yz, xz, xy].map(|shear| shear * FRAC_1_SQRT_2);
        Ok((stiffness, [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]))
    }

    /// The elements of a cell with directions, without those of loose pieces.
    fn medium<L: ElementLaw<D, K>, const D: usize, const K: usize>(
        &self,
        models: &VoxelModels,
        constants: &(dyn Fn(&DirectionalVoxel) -> [f64; K] + Sync),
    ) -> Medium<L, D, K> {
        let voxels = &self.directional;
        Medium::new(self.grid.counts, self.grid.spacing, &|index| {
            let at = models.field.position(index);
            (models.field.values[at] > 0.0).then(|| constants(&voxels[at]))
        })
    }

    /// Finds how the solid is connected and how its voxels are to be modelled, and spreads thin
    /// coats. Warns if the cell is not periodic, or is disconnected.
    fn analyse_voxels<T: Mixable>(
        &mut self,
        what: EffectiveTensor,
        voxels: &mut [T],
    ) -> Result<(VoxelModels, Connectivity)> {
        let counts = self.grid.counts;
        let mut field =
            VoxelField { counts, values: voxels.iter().map(|own| own.modulus().0).collect() };
        let seams = listed(|axis| field.has_seam(axis));
        if !seams.is_empty() {
            let message = format!("the cell's pattern breaks off at its walls across {seams}");
            let help = "it is repeated as it is; give `bounds` of a whole number of periods";
            self.warnings.add(Warning::new(WarningKind::CutOff, message).help(help));
        }
        let values = voxels.iter().map(|own| f32::from(own.modulus().1.is_finite())).collect();
        let is_shape = self.all_materials_carry_load(what);
        let found = topology::of(
            self.scene,
            self.grid,
            &mut field,
            VoxelField { counts, values },
            is_shape,
        )?;
        let gradients = &found.paths.gradients;
        let apart = listed(|axis| gradients.project(&unit(axis))[axis] < UNRESISTED);
        if !apart.is_empty() {
            self.warnings.add(
                Warning::new(
                    WarningKind::Disconnected,
                    format!("the cell is disconnected along {apart}, so its {what} is zero there"),
                )
                .help("thicken its struts or walls, or raise `--resolution`"),
            );
        } else if gradients.0.len() < 3 {
            self.warnings.add(Warning::new(WarningKind::Disconnected, format!(
                "the cell is disconnected along a slanting direction, so its {what} is zero there"
            )).help("thicken its struts or walls, or raise `--resolution`"));
        } else if what == EffectiveTensor::Stiffness && found.paths.strains.0.len() < 6 {
            self.warnings.add(
                Warning::new(
                    WarningKind::Disconnected,
                    "the cell's pieces are disconnected, so some strains meet no stiffness",
                )
                .help("thicken its struts or walls, or raise `--resolution`"),
            );
        }
        if !found.is_sure {
            let message = format!(
                "walls or gaps thinner than a voxel decide whether the cell is connected, so its \
                 {what} may be far off"
            );
            self.warnings
                .add(Warning::new(WarningKind::Inaccurate, message).help("raise `--resolution`"));
        }
        Ok((
            VoxelModels::new(field, voxels, &self.materials, &found.paths, &self.grid)?,
            found.paths,
        ))
    }

    /// Whether every material is sure to carry load, so that the object's shape alone decides what
    /// is connected.
    fn all_materials_carry_load(&self, what: EffectiveTensor) -> bool {
        let (name, model) = (what.property().name(), &self.scene.model);
        // Directional constants are positive definite.
        let is_definite = |own| is_directional(own, TensorKind::of_property(name));
        model.variables.iter().all(|variable| variable.name != name)
            && model.materials.iter().all(|own| own.property(name) > Some(0.0) || is_definite(own))
    }

    /// Solves each load, and returns the energy's matrix over pairs of loads. Warns if any did not
    /// converge.
    fn solve<L: ElementLaw<D, K>, const D: usize, const K: usize>(
        &mut self,
        what: EffectiveTensor,
        medium: &Medium<L, D, K>,
        voigt: &[f64; K],
        loads: &[Load],
    ) -> Result<Vec<Vec<f64>>> {
        let found = solve::energies(medium, voigt, loads, self.effort, &|load| {
            (self.advance)(usize::from(load != HEATING));
        })?;
        let convergences = found.convergences.iter();
        let most =
            convergences.clone().map(|convergence| convergence.iterations).max().unwrap_or(0);
        let worst =
            convergences.map(|convergence| convergence.residual.abs()).max_by(f64::total_cmp);
        self.iterations = self.iterations.max(most);
        if let Some(worst) = worst.filter(|own| own.is_nan() || *own > self.effort.tolerance) {
            self.is_converged = false;
            let message = format!(
                "the {what} did not converge, and is too high: after {} the residual is {}, \
                 above the tolerance of {}",
                counted(most, "iteration"),
                brief(worst, 2),
                brief(self.effort.tolerance, 2)
            );
            let help = "raise `--iterations`, or lessen the contrast between the materials";
            self.warnings.add(Warning::new(WarningKind::NotConverged, message).help(help));
        }
        Ok(found.form)
    }

    /// Zeroes each row and column whose diagonal entry rounding cannot tell from zero. Warns of
    /// those that the solid's connections did not predict.
    fn clear_unresolved(
        &mut self,
        what: EffectiveTensor,
        form: &mut [Vec<f64>],
        loads: &[Load],
        names: &[&str],
    ) {
        let mut cleared = Vec::new();
        for (index, name) in names.iter().enumerate() {
            if form[index][index] <= 2.0 * RESOLVED {
                form[index].fill(0.0);
                form.iter_mut().for_each(|row| row[index] = 0.0);
                cleared.extend((loads[index][index] >= UNRESISTED).then_some(*name));
            }
        }
        if !cleared.is_empty() {
            let message = format!(
                "the {what} in {} is given as zero, since it is below about {RESOLVED:e} of the \
                 Voigt bound",
                cleared.join(", ")
            );
            let help = "the cell is disconnected there, or its materials' contrast is too great";
            self.warnings.add(Warning::new(WarningKind::Inaccurate, message).help(help));
        }
    }
}

/// The first `count` unit loads, each projected onto what the solid resists.
fn loads(span: &Span, count: usize) -> Vec<Load> {
    (0..count).map(|index| span.project(&unit(index))).collect()
}

/// The least and the greatest thermal expansion among the voxels that carry load.
fn expansions(voxels: &[ElasticLaminate], field: &VoxelField) -> [f64; 2] {
    let solid = voxels.iter().zip(&field.values).filter(|(_, value)| **value > 0.0);
    let all = solid.flat_map(|(own, _)| own.expansion).map(f64::from);
    [all.clone().fold(f64::INFINITY, f64::min), all.fold(f64::NEG_INFINITY, f64::max)]
}

/// The chosen axes in words, such as `x and z`.
fn listed(is_chosen: impl Fn(usize) -> bool) -> String {
    let chosen: Vec<&str> = (0..3).filter(|axis| is_chosen(*axis)).map(|axis| AXES[axis]).collect();
    chosen.join(" and ").replace("x and y and", "x, y and")
}
