//! The adjoint method: how a figure changes with the material at every point, for one more solve.
//!
//! A figure J depends on the materials directly, and through the displacement u and the temperature
//! T. The adjoint displacement λ answers the forces ∂J/∂u. The adjoint temperature μ answers the heats
//! ∂J/∂T, together with the work that λ does against thermal stress. Then the Lagrangian
//!
//! ```text
//! J − ∫ ε(λ) : σ + ∫ ρ λ · b − ∫ ∇μ · k ∇T
//! ```
//!
//! changes as J does when a material changes, though all four fields are kept as they are.

use std::array::from_fn;
use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::parallel;

use super::solved::Solved;
use crate::assembly::add_to_nodes;
use crate::body::{NODES, Sample};
use crate::conditions::Conditions;
use crate::materials::PointMaterial;
use crate::recovery::inner;
use crate::system::System;
use crate::vibration::{Mode, density_share};

/// How a figure depends directly on the fields and the materials. What it does not depend on is empty.
#[derive(Default)]
pub struct Partials {
    /// Its derivative by each node's displacement.
    pub forces: Vec<DVec3>,
    /// Its derivative by each node's temperature.
    pub heats: Vec<f64>,
    /// Whether it is the integral of the elastic strain times the stress.
    pub is_compliance: bool,
    pub at_sites: Vec<Option<SiteTerm>>,
    /// Its derivative by each mode's frequency.
    pub of_modes: Vec<f64>,
}

/// A figure's derivative by the stress or the flux at a site, as `slope`. The strain or the gradient
/// there is the mean of so many `elements`.
#[derive(Clone, Copy)]
pub enum SiteTerm {
    Stress { slope: [f64; 6], strain: [f64; 6], warming: f64, elements: f64 },
    Flux { slope: DVec3, gradient: DVec3, elements: f64 },
}

/// The adjoint fields of one figure. One that is zero is empty.
#[derive(Default)]
pub struct Adjoint {
    displacements: Vec<DVec3>,
    temperatures: Vec<f64>,
}

impl SiteTerm {
    /// What it adds to the Lagrangian, if the site has this material.
    fn with(&self, material: &PointMaterial) -> f64 {
        match *self {
            Self::Stress { slope, strain, warming, .. } => {
                inner(&slope, &material.stress(strain, warming))
            }
            Self::Flux { slope, gradient, .. } => slope.dot(material.conducted(gradient)),
        }
    }
}

impl Adjoint {
    /// Solves for both fields, from those that it has.
    pub fn solve(
        &mut self,
        solved: &Solved,
        partials: &Partials,
        (elastic, thermal): (Option<&mut System<3>>, Option<&mut System<1>>),
    ) -> Result<()> {
        let Conditions { holds, freedoms, .. } = solved.elasticity.conditions;
        let is_moved = holds.iter().any(|own| own.displacement != DVec3::ZERO);
        if partials.is_compliance && solved.elasticity.warming.is_empty() && !is_moved {
            // Under loads alone, the compliance's forces are twice those loads.
            self.displacements = solved.displacements.iter().map(|own| 2.0 * *own).collect();
            return Ok(());
        }
        let mut forces = forces(solved, partials);
        let guess = std::mem::take(&mut self.displacements);
        if let Some(system) = elastic.filter(|_| !forces.is_empty()) {
            freedoms.iter().for_each(|own| own.balance(&mut forces));
            self.displacements = vec![DVec3::ZERO; forces.len()];
            let values = bytemuck::cast_slice_mut(&mut self.displacements);
            system.solve(bytemuck::cast_slice(&forces), values, bytemuck::cast_slice(&guess))?;
            freedoms.iter().for_each(|own| own.center(&mut self.displacements));
        }
        let guess = std::mem::take(&mut self.temperatures);
        if let Some(system) = thermal.filter(|_| partials.of_modes.is_empty()) {
            let heats = self.heats(solved, partials);
            self.temperatures = vec![0.0; heats.len()];
            system.solve(&heats, &mut self.temperatures, &guess)?;
        }
        Ok(())
    }

    /// The Lagrangian's derivative by each node's temperature, but for the term of μ.
    fn heats(&self, solved: &Solved, partials: &Partials) -> Vec<f64> {
        let (elasticity, mesh) = (solved.elasticity, solved.designs.body.mesh);
        let mut heats = partials.heats.clone();
        heats.resize(mesh.nodes.len(), 0.0);
        let is_strained = !elasticity.warming.is_empty() && !self.displacements.is_empty();
        if is_strained {
            elasticity.add_integrals(&mut heats, |element, sample, material| {
                let nodes = mesh.nodes_of(element);
                // The stress falls by this for each degree.
                let relief = material.stress([0.0; 6], -1.0);
                let mut work = inner(&sample.strain(nodes, &self.displacements), &relief);
                if partials.is_compliance {
                    let strain = sample.strain(nodes, solved.displacements);
                    let elastic =
                        material.elastic_strain(strain, elasticity.warming_at(sample, nodes));
                    work -= 2.0 * inner(&elastic, &relief);
                }
                sample.values.map(|value| value * work)
            });
        }
        add_site_terms(solved, partials, &mut heats, |term, sample, material| match *term {
            SiteTerm::Stress { slope, elements, .. } if is_strained => {
                let work = inner(&slope, &material.stress([0.0; 6], 1.0));
                sample.values.map(|value| value * work / elements)
            }
            SiteTerm::Stress { .. } => [0.0; NODES],
            SiteTerm::Flux { slope, elements, .. } => {
                sample.slopes.map(|own| own.dot(material.conducted(slope)) / elements)
            }
        });
        heats
    }

    /// For each nudged scene, the Lagrangian's change at each Gauss point, and then at each site.
    pub fn changes(&self, solved: &Solved, partials: &Partials) -> Vec<Vec<f64>> {
        let (designs, body) = (solved.designs, solved.designs.body);
        let modes =
            solved.modes.iter().zip(&partials.of_modes).filter(|(_, weight)| **weight > 0.0);
        let modes: Vec<ModeTerm> =
            modes.map(|(mode, weight)| ModeTerm::new(solved, mode, *weight)).collect();
        let each = designs.nudged.iter().map(|other| {
            let mut changes = parallel::map(body.mesh.element_count() * body.rule().len(), |at| {
                let ((element, natural), point) = (body.gauss_point(at), at % body.rule().len());
                let pair = [designs.own, other].map(|of| &of.materials.of(element)[point]);
                let sample = body.sample(element, natural);
                let volume = body.rule()[point].1 * sample.volume;
                let of_modes = modes.iter().map(|own| {
                    let strain = sample.strain(body.mesh.nodes_of(element), &own.mode.shape);
                    let stiffening =
                        volume * (pair[1].work(strain, 0.0) - pair[0].work(strain, 0.0));
                    own.factor
                        * (stiffening - own.inertias[at] * (pair[1].density - pair[0].density))
                });
                of_modes.sum::<f64>()
                    + volume * self.change(solved, partials, (element, &sample), pair)
            });
            changes.extend(partials.at_sites.iter().enumerate().map(|(site, term)| {
                term.map_or(0.0, |own| {
                    own.with(&other.at_sites[site]) - own.with(&designs.own.at_sites[site])
                })
            }));
            changes
        });
        each.collect()
    }

    /// The change of the Lagrangian's integrand at a point, from one material to another.
    fn change(
        &self,
        solved: &Solved,
        partials: &Partials,
        (element, sample): (usize, &Sample),
        [before, after]: [&PointMaterial; 2],
    ) -> f64 {
        let (elasticity, nodes) = (solved.elasticity, solved.designs.body.mesh.nodes_of(element));
        let difference = |term: &dyn Fn(&PointMaterial) -> f64| term(after) - term(before);
        let mut change = 0.0;
        if !self.displacements.is_empty() {
            let [strain, adjoint] =
                [solved.displacements, &self.displacements].map(|own| sample.strain(nodes, own));
            let warming = elasticity.warming_at(sample, nodes);
            change -= difference(&|own| inner(&adjoint, &own.stress(strain, warming)));
            if partials.is_compliance {
                change += difference(&|own| own.work(strain, warming));
            }
            let acceleration = elasticity.conditions.acceleration(element, sample.place);
            change += (after.density - before.density)
                * sample.vector(nodes, &self.displacements).dot(acceleration);
        }
        if !self.temperatures.is_empty() {
            let [gradient, adjoint] =
                [solved.temperatures, &self.temperatures].map(|own| sample.gradient(nodes, own));
            change -= difference(&|own| adjoint.dot(own.conducted(gradient)));
        }
        change
    }
}

/// A mode needs no adjoint: ω² changes as its Rayleigh quotient does.
struct ModeTerm<'a> {
    mode: &'a Mode,
    /// What turns a change of the mode's energy into one of the figure.
    factor: f64,
    /// For each Gauss point, ω² times what a unit of density there adds to the mode's mass.
    inertias: Vec<f64>,
}

impl<'a> ModeTerm<'a> {
    fn new(solved: &Solved, mode: &'a Mode, weight: f64) -> Self {
        let (body, omega) = (solved.designs.body, TAU * mode.frequency);
        let inertias = parallel::flat_map(body.mesh.element_count(), |elements| {
            let mut inertias = vec![0.0; elements.len() * body.rule().len()];
            for (element, sums) in elements.zip(inertias.chunks_mut(body.rule().len())) {
                for (point, (at, share)) in body.fine_rule().iter().enumerate() {
                    let sample = body.sample(element, *at);
                    let speed =
                        omega * sample.vector(body.mesh.nodes_of(element), &mode.shape).length();
                    for (source, sum) in sums.iter_mut().enumerate() {
                        *sum += share
                            * sample.volume
                            * speed
                            * speed
                            * density_share(body, source, (point, at));
                    }
                }
            }
            inertias
        });
        let materials =
            (0..body.mesh.element_count()).flat_map(|own| solved.designs.own.materials.of(own));
        let energy: f64 =
            materials.zip(&inertias).map(|(own, inertia)| own.density * inertia).sum();
        Self { mode, factor: weight * mode.frequency / (2.0 * energy), inertias }
    }
}

/// The figure's derivative by each node's displacement. It is empty if there is none.
fn forces(solved: &Solved, partials: &Partials) -> Vec<DVec3> {
    let (elasticity, mesh) = (solved.elasticity, solved.designs.body.mesh);
    let has_stress =
        partials.at_sites.iter().flatten().any(|own| matches!(own, SiteTerm::Stress { .. }));
    if !partials.is_compliance && !has_stress {
        return partials.forces.clone();
    }
    let mut forces = vec![DVec3::ZERO; mesh.nodes.len()];
    if partials.is_compliance {
        elasticity.add_integrals(&mut forces, |element, sample, material| {
            let stress =
                elasticity.stress(sample, material, mesh.nodes_of(element), solved.displacements);
            from_fn(|node| 2.0 * sample.force_on(node, stress))
        });
    }
    add_site_terms(solved, partials, &mut forces, |term, sample, material| match *term {
        SiteTerm::Stress { slope, elements, .. } => {
            let stress = material.stress(slope, 0.0);
            from_fn(|node| sample.force_on(node, stress) / elements)
        }
        SiteTerm::Flux { .. } => [DVec3::ZERO; NODES],
    });
    forces
}

/// Adds what `spread` gives the nodes of each element at each site, for the term there.
fn add_site_terms<T: Send + Copy + Default + std::ops::AddAssign>(
    solved: &Solved,
    partials: &Partials,
    sums: &mut [T],
    spread: impl Fn(&SiteTerm, &Sample, &PointMaterial) -> [T; NODES] + Sync,
) {
    let (designs, body) = (solved.designs, solved.designs.body);
    let Some(sites) = designs.sites.filter(|_| !partials.at_sites.is_empty()) else { return };
    add_to_nodes(body.mesh, sums, |element| {
        let mut own = [T::default(); NODES];
        for (local, site) in sites.of(element).iter().map(|site| *site as usize).enumerate() {
            let Some(term) = &partials.at_sites[site] else { continue };
            let terms = spread(
                term,
                &body.sample(element, body.natural(local)),
                &designs.own.at_sites[site],
            );
            own.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
        }
        own
    });
}
