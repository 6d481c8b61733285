//! Solves a case on finer and finer meshes, until its estimated error is small enough.

use std::array::from_fn;
use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::math::{brief, brief_point};
use isograde_core::model::case::Case;
use isograde_core::{memory, parallel, run};
use isograde_mesh::Section;
use isograde_mesh::conform::LocalSize;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;

use super::body::{Body, NODES};
use super::conditions::Conditions;
use super::heat::{Conduction, flux};
use super::materials::{MaterialSource, PointMaterial};
use super::recovery::{Recovered, Sites, norm};
use super::singular::{Balls, Singularity};
use super::solution::{Fields, Solution};
use super::stress::Elasticity;
use super::system::System;
use super::{sizes, vibration};

/// A new mesh aims at this share of the accuracy, so that one more is seldom needed.
const AIM: f32 = 0.6;
/// Refinement stops near so many unknowns: for multigrid, and for the direct solver.
const MOST_UNKNOWNS: [f64; 2] = [2e6, 5e5];
/// It also stops if twice running the error has not fallen below this share of the least so far.
const PROGRESS: f64 = 0.9;
/// The bytes that a solve takes for each unknown.
const BYTES: f64 = 600.0;
/// Frequencies are refined until they are within this share of the accuracy. Their error is of the
/// order of the square of the stress's, so they cost little.
const FREQUENCY_SHARE: f64 = 0.1;
/// The error of a frequency, over the mean square of the stress's nodal errors as a share of the
/// stress's own. Errors are greatest at the nodes. This still overstates it on the reference problems.
const FREQUENCY_ERROR: f64 = 0.15;
/// A peak counts as at least this share of the stress of a body that cannot expand, and this share
/// of the field that the greatest value would cause across the object. Else a field that is truly
/// zero would be refined without end.
const THERMAL_FLOOR: f64 = 0.01;
const NOISE_FLOOR: f64 = 1e-5;

/// Makes a quadratic mesh that keeps to these sizes, with its nodes numbered by first use.
pub type Mesher<'a> = dyn FnMut(Option<Arc<LocalSize>>) -> Result<Fem> + 'a;

/// What a solve is to reach.
pub struct Goal<'a> {
    /// `None` in 3D.
    pub section: Option<Section>,
    /// That of a plane section, and else 1.
    pub thickness: f64,
    /// The error of the stress, or else of the flux, as a share of its peak.
    pub accuracy: f64,
    /// The most times that the mesh is made again.
    pub refinements: usize,
    /// The points at which results are wanted.
    pub points: &'a [DVec3],
}

/// How wrong one solve is.
#[derive(Default)]
pub struct Estimate {
    /// The worst error of the stress, or else of the flux, over its peak. With only modes, that of
    /// a frequency.
    pub error: f64,
    /// The greatest error over what it may be, and its place.
    worst: (f64, DVec3),
    /// The same for each element's corners.
    excesses: Vec<[f32; 4]>,
    /// For each node, whether it is near a singular place. It is empty if none is.
    pub is_singular: Vec<bool>,
    /// Each kind of singular place, with the point of its greatest value.
    pub singular: Vec<(Singularity, DVec3)>,
}

/// Solves a case. Fails if it cannot be solved. An accuracy that is not reached is only a warning.
pub fn solve(scene: &Scene, case: &Case, goal: &Goal, mesher: &mut Mesher) -> Result<Solution> {
    Conditions::check(scene, case)?;
    let source = MaterialSource::new(&scene.model, case)?;
    let (mut sizes, mut balls, mut least, mut stalls) = (None, None, f64::INFINITY, 0);
    for refinements in 0.. {
        let fem = mesher(sizes.clone())?;
        let body = Body { mesh: &fem.mesh, section: goal.section, thickness: goal.thickness };
        let conditions = Conditions::new(&fem, body, case)?;
        let places = goal.points.iter().map(|p| body.locate(*p)).collect::<Result<Vec<_>>>()?;
        let balls = balls.get_or_insert_with(|| Balls::new(body, &conditions, case.has_stress()));
        let (fields, mut estimate) =
            solve_once(body, (&source, &conditions, case), balls, goal.accuracy)?;
        stalls = if estimate.worst.0 < PROGRESS * least { 0 } else { stalls + 1 };
        least = least.min(estimate.worst.0);
        let help = match () {
            () if estimate.worst.0 <= 1.0 => None,
            () if refinements == goal.refinements => Some("allow more `--refinements`"),
            () if stalls == 2 => Some(
                "it has stopped falling: the place may be singular, or need a smaller `--min-size`",
            ),
            () if !estimate.aim_within(body, fields.unknowns) => {
                Some("a finer mesh would be too large; use symmetry, or a smaller `--size`")
            }
            () => {
                sizes = Some(sizes::asked(body, &estimate.excesses, sizes.as_deref()));
                continue;
            }
        };
        let warning = help.map(|help| estimate.warning(case, goal.accuracy).help(help));
        let mut solution = Solution::new(fem, (case, goal), fields, estimate, &places);
        solution.refinements = refinements;
        solution.warnings.extend(warning);
        return Ok(solution);
    }
    unreachable!("the refinements are counted")
}

fn solve_once(
    body: Body,
    (source, conditions, case): (&MaterialSource, &Conditions, &Case),
    balls: &Balls,
    accuracy: f64,
) -> Result<(Fields, Estimate)> {
    let (mesh, is_elastic) = (body.mesh, case.has_stress() || case.modes > 0);
    let unknowns = mesh.nodes.len() * if is_elastic { body.axes() } else { 1 };
    memory::require(
        BYTES * unknowns as f64,
        &format!("solving for {unknowns} unknowns"),
        "use a larger `--size`, or symmetry",
    )?;
    let materials = &source.materials(body)?;
    let heat = case
        .has_heat()
        .then(|| Conduction { body, materials, conditions }.solve(case.heat.len()))
        .transpose()?;
    let temperatures = heat
        .as_ref()
        .map(|own| &own.temperatures)
        .or(conditions.given_temperatures.as_ref())
        .cloned();
    let pairs = temperatures
        .iter()
        .zip(&conditions.stress_free)
        .flat_map(|(now, free)| now.iter().zip(free));
    let warming: Vec<f64> = pairs.map(|(now, free)| now - free).collect();
    let elasticity = Elasticity { body, materials, conditions, warming: &warming };
    let (mut deformation, mut modes) = (None, (Vec::new(), 0));
    if is_elastic {
        let loads = elasticity.loads(case)?;
        let mut system = System::new(&elasticity, body, elasticity.restraints(true))?;
        deformation = case
            .has_stress()
            .then(|| elasticity.solve(&mut system, &loads, case.supports.len()))
            .transpose()?;
        if case.modes > 0 {
            modes = vibration::modes(&elasticity, &mut system, case)?;
        }
    }

    let _stage = run::stage("estimating the error", 0);
    let (sites, at_sites) = Sites::new(body, source)?;
    let greatest = |of: &dyn Fn(&PointMaterial, usize) -> f64| {
        at_sites
            .iter()
            .zip(&sites.nodes)
            .map(|(own, node)| of(own, *node as usize))
            .fold(0.0, f64::max)
    };
    let noise = NOISE_FLOOR / body.extent();
    let fluxes = heat.as_ref().map(|own| {
        sites.recover(body, &at_sites, |sample, material, nodes| {
            flux(sample, material, nodes, &own.temperatures)
        })
    });
    let stresses = deformation.as_ref().map(|own| {
        sites.recover(body, &at_sites, |sample, material, nodes| {
            elasticity.stress(sample, material, nodes, &own.displacements)
        })
    });
    let mut estimate =
        Estimate { excesses: vec![[0.0; 4]; mesh.element_count()], ..Estimate::default() };
    if let Some((stresses, own)) = stresses.as_ref().zip(deformation.as_ref()) {
        let floor =
            greatest(&|material, node| {
                let strain = [noise * own.displacements[node].length(), 0.0, 0.0, 0.0, 0.0, 0.0];
                norm(&material.stress(
                    strain,
                    -THERMAL_FLOOR * warming.get(node).map_or(0.0, |own| own.abs()),
                ))
            });
        estimate.add_field(body, (&sites, stresses), balls, [accuracy, floor]);
    } else if let Some((fluxes, own)) = fluxes.as_ref().zip(heat.as_ref()) {
        let floor = greatest(&|material, node| {
            material.conducted(DVec3::X * noise * own.temperatures[node]).length()
        });
        estimate.add_field(body, (&sites, fluxes), balls, [accuracy, floor]);
    }
    for mode in &modes.0 {
        run::checkpoint()?;
        let stresses = sites.recover(body, &at_sites, |sample, material, nodes| {
            material.stress(sample.strain(nodes, &mode.shape), 0.0)
        });
        let error =
            estimate.add_mode(body, (&sites, &at_sites, &stresses), FREQUENCY_SHARE * accuracy);
        if !case.has_stress() && !case.has_heat() {
            estimate.error = estimate.error.max(error);
        }
    }
    let iterations = heat.as_ref().map_or(0, |own| own.iterations)
        + deformation.as_ref().map_or(0, |own| own.iterations)
        + modes.1;
    let (fluxes, stresses) = (fluxes.map(|own| own.values), stresses.map(|own| own.values));
    let flows = heat.map(|own| own.flows);
    Ok((
        Fields {
            sites,
            temperatures,
            flows,
            fluxes,
            deformation,
            stresses,
            modes: modes.0,
            unknowns,
            iterations,
        },
        estimate,
    ))
}

impl Estimate {
    /// Takes in the errors of the stress or the flux. A ball counts as singular only if the error
    /// within it is too large, so one that theory suspects in vain hides nothing.
    fn add_field<const N: usize>(
        &mut self,
        body: Body,
        (sites, field): (&Sites, &Recovered<N>),
        balls: &Balls,
        [accuracy, floor]: [f64; 2],
    ) {
        let mesh = body.mesh;
        let (mut errors, mut values) = (vec![0f32; mesh.nodes.len()], vec![0f64; mesh.nodes.len()]);
        for (nodes, own) in mesh.connectivity.chunks(mesh.element.nodes()).zip(&field.errors) {
            nodes
                .iter()
                .zip(own)
                .for_each(|(node, own)| errors[*node as usize] = own.max(errors[*node as usize]));
        }
        sites
            .nodes
            .iter()
            .zip(&field.values)
            .for_each(|(node, own)| values[*node as usize] = norm(own).max(values[*node as usize]));
        let peak_beyond = |is_left_out: &[bool]| {
            values
                .iter()
                .zip(is_left_out)
                .filter(|(_, out)| !**out)
                .fold(floor.max(f64::MIN_POSITIVE), |peak, (own, _)| peak.max(*own))
        };
        let is_near =
            parallel::map(mesh.nodes.len(), |node| balls.around(mesh.nodes[node]).next().is_some());
        let (allowed, mut is_active) = (accuracy * peak_beyond(&is_near), vec![false; balls.count]);
        for node in
            (0..errors.len()).filter(|node| is_near[*node] && f64::from(errors[*node]) > allowed)
        {
            balls.around(mesh.nodes[node]).for_each(|ball| is_active[ball.number] = true);
        }
        let active_at =
            |node: usize| balls.around(mesh.nodes[node]).filter(|ball| is_active[ball.number]);
        let mut is_singular =
            parallel::map(errors.len(), |node| is_near[node] && active_at(node).next().is_some());
        let mut ranked: Vec<usize> = (0..errors.len()).filter(|node| is_singular[*node]).collect();
        ranked.sort_by(|a, b| values[*b].total_cmp(&values[*a]));
        for node in ranked {
            let kind = active_at(node).map(|ball| ball.kind).min();
            if let Some(kind) =
                kind.filter(|kind| self.singular.iter().all(|(known, _)| known != kind))
            {
                self.singular.push((kind, mesh.nodes[node]));
            }
        }
        // On a coarse mesh of a lattice, every node may be near some corner.
        if !is_singular.contains(&false) {
            is_singular.fill(false);
        }
        let peak = peak_beyond(&is_singular);
        for (element, own) in field.errors.iter().enumerate() {
            let nodes = mesh.nodes_of(element).iter().map(|node| *node as usize).enumerate();
            for (local, node) in nodes.filter(|(_, node)| !is_singular[*node]) {
                let error = f64::from(own[local]) / peak;
                self.error = self.error.max(error);
                self.add(body, (element, local), error / accuracy);
                self.worst = if error / accuracy > self.worst.0 {
                    (error / accuracy, mesh.nodes[node])
                } else {
                    self.worst
                };
            }
        }
        self.is_singular = is_singular;
    }

    /// Takes in the errors of a mode's stress, and returns that of its frequency. Each element is
    /// allowed the same part of that.
    fn add_mode(
        &mut self,
        body: Body,
        (sites, materials, field): (&Sites, &[PointMaterial], &Recovered<6>),
        allowed: f64,
    ) -> f64 {
        let mesh = body.mesh;
        let energies: Vec<[f64; 2]> = parallel::map(mesh.element_count(), |element| {
            let (own, errors): (_, [f32; NODES]) = (sites.of(element), field.errors[element]);
            let modulus = materials[own[0] as usize].stress([1.0, 0.0, 0.0, 0.0, 0.0, 0.0], 0.0)[0];
            let weight = mesh.volume(element) * body.depth(mesh.center(element))
                / modulus.max(f64::MIN_POSITIVE);
            let squares = own.iter().zip(errors).map(|(site, error)| {
                [f64::from(error), norm(&field.values[*site as usize])]
                    .map(|own| weight * own * own)
            });
            squares.fold([0.0; 2], |sums, own| from_fn(|at| sums[at] + own[at]))
        });
        let [wrong, whole] = [0, 1].map(|at| energies.iter().map(|own| own[at]).sum::<f64>());
        let error = FREQUENCY_ERROR * wrong / whole;
        if error > allowed {
            let order = 4.0 + body.axes() as f64;
            for (element, [own, _]) in energies.iter().enumerate() {
                let excess = (FREQUENCY_ERROR * own / whole * energies.len() as f64 / allowed)
                    .powf(2.0 / order);
                (0..body.corners()).for_each(|corner| self.add(body, (element, corner), excess));
            }
        }
        if error / allowed > self.worst.0 {
            let worst =
                (0..energies.len()).max_by(|a, b| energies[*a][0].total_cmp(&energies[*b][0]));
            self.worst = (error / allowed, mesh.center(worst.unwrap_or(0)));
        }
        error
    }

    /// Notes an element's excess at a node. That of a midside node goes to its ends.
    fn add(&mut self, body: Body, (element, local): (usize, usize), excess: f64) {
        let ends = local.checked_sub(body.corners()).map_or([local; 2], |edge| body.edges()[edge]);
        let own = &mut self.excesses[element];
        ends.into_iter().for_each(|end| own[end] = own[end].max(excess as f32 / AIM));
    }

    /// Lowers the aim until the next mesh would be within the limit. Returns false if that would
    /// leave it little finer than this one.
    fn aim_within(&mut self, body: Body, unknowns: usize) -> bool {
        const LEAST_GROWTH: f64 = 1.5;
        let most = MOST_UNKNOWNS
            [usize::from(body.section.is_some() || !body.mesh.in_curved_layer.is_empty())]
            / unknowns as f64;
        let growth = |excesses: &[[f32; 4]]| {
            let each = excesses.iter().map(|own| {
                sizes::shrinking(own.iter().copied().fold(0.0, f32::max)).powi(body.axes() as i32)
            });
            // The mesher's grading adds about as many elements again.
            2.0 * each.sum::<f64>() / excesses.len() as f64 - 1.0
        };
        while most >= LEAST_GROWTH && growth(&self.excesses) > most {
            self.excesses.as_flattened_mut().iter_mut().for_each(|own| *own *= 0.8);
        }
        most >= LEAST_GROWTH
    }

    fn warning(&self, case: &Case, accuracy: f64) -> Warning {
        let is_of_field = (case.has_stress() || case.has_heat()) && self.error > accuracy;
        let (what, allowed) = match (is_of_field, case.has_stress()) {
            (false, _) => ("a frequency", FREQUENCY_SHARE * accuracy),
            (true, true) => ("the stress", accuracy),
            (true, false) => ("the flux", accuracy),
        };
        let error = if is_of_field { self.error } else { self.worst.0 * allowed };
        let [error, allowed] = [error, allowed].map(|own| brief(100.0 * own, 2));
        let (name, place) = (&case.name, brief_point(self.worst.1));
        Warning::new(
            WarningKind::Inaccurate,
            format!(
                "in the case `{name}`, {what} may be out by {error}%, not {allowed}%, most of all at {place}"
            ),
        )
    }
}
