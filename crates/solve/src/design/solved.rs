//! Solves one case of a design, and finds what each of its figures depends on directly.

use std::array::from_fn;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::math::Symmetric;
use isograde_core::model::case::Case;
use isograde_core::parallel;
use isograde_mesh::sets::Set;

use super::adjoint::{Adjoint, Partials, SiteTerm};
use super::reuse::Kept;
use super::{Reading, Response, norm};
use crate::body::{Body, NODES, Sample};
use crate::conditions::Conditions;
use crate::heat::Conduction;
use crate::names::Figure;
use crate::recovery::Sites;
use crate::solution::{mean, mises, principal_mode};
use crate::stress::Elasticity;
use crate::vibration::{self, Mode};

/// So many modes above a wanted one are found too, since they may cross it.
const MODES_ABOVE: usize = 2;

/// A design and its nudged neighbours, on the mesh.
#[derive(Clone, Copy)]
pub struct Designs<'a> {
    pub body: Body<'a>,
    pub sets: &'a [Set],
    pub sites: Option<&'a Sites>,
    pub own: &'a Reading,
    pub nudged: &'a [Reading],
    /// That of the norms which stand for peaks.
    pub power: f64,
    /// That of the linear systems.
    pub tolerance: f64,
}

/// A case on the mesh.
pub struct CaseModel {
    /// Its place among the scene's cases.
    pub index: usize,
    pub conditions: Conditions,
    /// Those that are wanted, each with its place among the quantities.
    figures: Vec<(usize, Figure)>,
    /// For each node, whether the peaks of stress and flux leave it out.
    is_left_out: Vec<bool>,
    /// The last design's fields, from which the next one's are found sooner.
    temperatures: Vec<f64>,
    displacements: Vec<DVec3>,
    /// The same for each figure's adjoint fields.
    adjoints: Vec<Adjoint>,
    /// For the heat, and for the stress.
    kept: [Kept; 2],
}

/// The fields of a solved case. Those that are not needed are empty.
pub struct Solved<'a> {
    pub designs: Designs<'a>,
    pub elasticity: &'a Elasticity<'a>,
    pub temperatures: &'a [f64],
    pub displacements: &'a [DVec3],
    pub modes: Vec<Mode>,
    compliance: f64,
    is_left_out: &'a [bool],
}

impl CaseModel {
    pub fn new(
        index: usize,
        conditions: Conditions,
        figures: Vec<(usize, Figure)>,
        is_left_out: Vec<bool>,
    ) -> Self {
        let adjoints = figures.iter().map(|_| Adjoint::default()).collect();
        let (temperatures, displacements, kept) = Default::default();
        Self {
            index,
            conditions,
            figures,
            is_left_out,
            temperatures,
            displacements,
            adjoints,
            kept,
        }
    }

    /// Each figure's response, with its place among the quantities.
    pub fn respond(&mut self, case: &Case, designs: Designs) -> Result<Vec<(usize, Response)>> {
        let (body, materials, conditions) =
            (designs.body, &designs.own.materials, &self.conditions);
        let (mut is_strained, mut is_heated, mut mode_count) = (false, false, 0);
        for (_, figure) in &self.figures {
            match figure {
                Figure::Frequency(mode) => mode_count = mode_count.max(mode + 1 + MODES_ABOVE),
                Figure::MeanTemperature | Figure::MaxTemperature(_) | Figure::MaxFlux => {
                    is_heated = true
                }
                _ => is_strained = true,
            }
        }
        is_heated |= is_strained && case.stress_free.is_some();

        let conduction = Conduction { body, materials, conditions };
        let (mut thermal, mut iterations) = (None, [0; 2]);
        if is_heated && case.has_heat() {
            let system = self.kept[0].system(
                &conduction,
                (body, conduction.restraints()),
                designs.tolerance,
            )?;
            let found =
                conduction.solve(thermal.insert(system), case.heat.len(), &self.temperatures)?;
            (self.temperatures, iterations[0]) = (found.temperatures, found.iterations);
        } else {
            self.temperatures = conditions.given_temperatures.clone().unwrap_or_default();
        }
        let warming = &conditions.warming(Some(&self.temperatures));
        let elasticity = &Elasticity { body, materials, conditions, warming };
        let (mut elastic, mut modes, mut compliance) = (None, Vec::new(), 0.0);
        if is_strained || mode_count > 0 {
            let system = self.kept[1].system(
                elasticity,
                (body, elasticity.restraints(true)),
                designs.tolerance,
            )?;
            let system = elastic.insert(system);
            if mode_count > 0 {
                (modes, iterations[1]) = vibration::modes(elasticity, system, (case, mode_count))?;
            }
            if is_strained {
                let (loads, supports) = (elasticity.loads(case)?, case.supports.len());
                let found = elasticity.solve(system, &loads, (supports, &self.displacements))?;
                (self.displacements, compliance) = (found.displacements, found.compliance);
                iterations[1] += found.iterations;
            }
        }

        let (temperatures, displacements) = (&self.temperatures[..], &self.displacements[..]);
        let is_left_out = &self.is_left_out[..];
        let solved = Solved {
            designs,
            elasticity,
            temperatures,
            displacements,
            modes,
            compliance,
            is_left_out,
        };
        let each = self.figures.iter().zip(&mut self.adjoints).map(|((at, figure), adjoint)| {
            let (mut response, partials) = solved.figure(*figure);
            if !designs.nudged.is_empty() {
                adjoint.solve(&solved, &partials, (elastic.as_mut(), thermal.as_mut()))?;
                response.changes = adjoint.changes(&solved, &partials);
            }
            Ok((*at, response))
        });
        let responses = each.collect();
        thermal.into_iter().for_each(|own| self.kept[0].keep(own, iterations[0]));
        elastic.into_iter().for_each(|own| self.kept[1].keep(own, iterations[1]));
        responses
    }
}

impl Solved<'_> {
    fn figure(&self, figure: Figure) -> (Response, Partials) {
        match figure {
            Figure::Compliance => (
                Response::plain(self.compliance),
                Partials { is_compliance: true, ..Partials::default() },
            ),
            Figure::MeanTemperature => self.mean_temperature(),
            Figure::MaxDisplacement(set) => {
                let (response, weights) =
                    self.nodal_peak(set, 0.0, |node| self.displacements[node].length());
                let pairs = weights.into_iter().zip(self.displacements);
                let forces = pairs.map(|(weight, own)| weight * own.normalize_or_zero()).collect();
                (response, Partials { forces, ..Partials::default() })
            }
            Figure::MaxTemperature(set) => {
                let (response, heats) =
                    self.nodal_peak(set, self.coldest(), |node| self.temperatures[node]);
                (response, Partials { heats, ..Partials::default() })
            }
            Figure::MaxMises | Figure::MaxPrincipal => self.stress_peak(figure),
            Figure::MaxFlux => self.flux_peak(),
            Figure::Frequency(wanted) => {
                let values = self.modes.iter().enumerate();
                let values: Vec<_> =
                    values.map(|(at, own)| (at >= wanted).then_some(own.frequency)).collect();
                let (response, of_modes) = norm::peak(&values, 0.0, -self.designs.power);
                (response, Partials { of_modes, ..Partials::default() })
            }
        }
    }

    fn mean_temperature(&self) -> (Response, Partials) {
        let mut heats = vec![0.0; self.temperatures.len()];
        self.elasticity.add_integrals(&mut heats, |_, sample, _| sample.values);
        let volume: f64 = heats.iter().sum();
        heats.iter_mut().for_each(|own| *own /= volume);
        let value = mean(self.designs.body, self.temperatures);
        (
            Response { floor: self.coldest(), ..Response::plain(value) },
            Partials { heats, ..Partials::default() },
        )
    }

    /// The lowest temperature that the case prescribes or has. The norm of temperatures is measured
    /// from that, so that it is the same on any scale.
    fn coldest(&self) -> f64 {
        let conditions = self.elasticity.conditions;
        let held = conditions.temperatures.values().map(|(value, _)| *value);
        let given = held.chain(conditions.films.iter().map(|film| film.ambient));
        given.chain(self.temperatures.iter().copied()).fold(f64::INFINITY, f64::min)
    }

    fn nodal_peak(
        &self,
        set: Option<usize>,
        floor: f64,
        of: impl Fn(usize) -> f64,
    ) -> (Response, Vec<f64>) {
        let is_counted = |node: usize| {
            set.is_none_or(|set| self.designs.sets[set].nodes.binary_search(&(node as u32)).is_ok())
        };
        let nodes = 0..self.designs.body.mesh.nodes.len();
        let values: Vec<_> = nodes.map(|node| is_counted(node).then(|| of(node))).collect();
        norm::peak(&values, floor, self.designs.power)
    }

    fn sites(&self) -> &Sites {
        self.designs.sites.expect("a recovered figure has sites")
    }

    /// A field's mean over the elements at each site, with the number of those.
    fn averaged<const N: usize>(
        &self,
        field: impl Fn(&Sample, &[u32]) -> [f64; N] + Sync,
    ) -> Vec<([f64; N], f64)> {
        let (body, sites) = (self.designs.body, self.sites());
        let owns = parallel::map(body.mesh.element_count(), |element| {
            let (nodes, mut own) = (body.mesh.nodes_of(element), [[0.0; N]; NODES]);
            for (local, value) in own.iter_mut().enumerate().take(nodes.len()) {
                *value = field(&body.sample(element, body.natural(local)), nodes);
            }
            own
        });
        let mut sums = vec![([0.0; N], 0.0); sites.nodes.len()];
        for (element, own) in owns.iter().enumerate() {
            for (site, value) in sites.of(element).iter().zip(own) {
                let (sum, count) = sums[*site as usize];
                sums[*site as usize] = (from_fn(|part| sum[part] + value[part]), count + 1.0);
            }
        }
        sums.into_iter().map(|(sum, count)| (sum.map(|own| own / count), count)).collect()
    }

    /// The peak of a measure at the sites that are not left out.
    fn site_peak(&self, measure: impl Fn(usize) -> f64 + Sync) -> (Response, Vec<f64>) {
        let nodes = &self.sites().nodes;
        let counts = |site: usize| !self.is_left_out[nodes[site] as usize];
        let values = parallel::map(nodes.len(), |site| counts(site).then(|| measure(site)));
        norm::peak(&values, 0.0, self.designs.power)
    }

    fn stress_peak(&self, figure: Figure) -> (Response, Partials) {
        let strains = self.averaged(|sample, nodes| sample.strain(nodes, self.displacements));
        let warming = |site: usize| {
            self.elasticity.warming.get(self.sites().nodes[site] as usize).copied().unwrap_or(0.0)
        };
        let stress =
            |site: usize| self.designs.own.at_sites[site].stress(strains[site].0, warming(site));
        let measure =
            if figure == Figure::MaxMises { mises_with_slope } else { principal_with_slope };
        let (response, weights) = self.site_peak(|site| measure(&stress(site)).0);
        let at_sites = parallel::map(weights.len(), |site| {
            (weights[site] > 0.0).then(|| {
                let slope = measure(&stress(site)).1.map(|own| weights[site] * own);
                let (strain, elements) = strains[site];
                SiteTerm::Stress { slope, strain, warming: warming(site), elements }
            })
        });
        (response, Partials { at_sites, ..Partials::default() })
    }

    fn flux_peak(&self) -> (Response, Partials) {
        let gradients =
            self.averaged(|sample, nodes| sample.gradient(nodes, self.temperatures).to_array());
        let flux =
            |site: usize| self.designs.own.at_sites[site].conducted(gradients[site].0.into());
        let (response, weights) = self.site_peak(|site| flux(site).length());
        let at_sites = parallel::map(weights.len(), |site| {
            let (slope, (gradient, elements)) =
                (weights[site] * flux(site).normalize_or_zero(), gradients[site]);
            (weights[site] > 0.0).then_some(SiteTerm::Flux {
                slope,
                gradient: gradient.into(),
                elements,
            })
        });
        (response, Partials { at_sites, ..Partials::default() })
    }
}

/// Von Mises's stress, and its derivative by the stress.
fn mises_with_slope(stress: &[f64; 6]) -> (f64, [f64; 6]) {
    let (value, mean) = (mises(stress), (stress[0] + stress[1] + stress[2]) / 3.0);
    (value, from_fn(|at| 1.5 * (stress[at] - if at < 3 { mean } else { 0.0 }) / value))
}

/// The same for the greatest principal stress.
fn principal_with_slope(stress: &[f64; 6]) -> (f64, [f64; 6]) {
    let (value, way) = principal_mode(stress);
    (value, Symmetric::from_upper(|i, j| way[i] * way[j]).to_mandel())
}
