//! Solves a case on finer and finer meshes, until its estimated error is small enough.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::math::{brief, brief_point};
use isograde_core::model::case::Case;
use isograde_core::{memory, run};
use isograde_mesh::Section;
use isograde_mesh::conform::LocalSize;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;

use super::body::Body;
use super::conditions::Conditions;
use super::estimate::Estimate;
use super::heat::{Conduction, flux};
use super::materials::{MaterialSource, PointMaterial};
use super::recovery::{Sites, norm};
use super::singular::Balls;
use super::solution::{Fields, Solution};
use super::stress::Elasticity;
use super::system::System;
use super::{sizes, vibration};

/// It also stops if twice running neither the error nor the size of the element that has it has
/// fallen below this share of the least so far. The error may rise while a peak comes into view.
const PROGRESS: f64 = 0.8;
/// The bytes that a solve takes for each unknown.
const BYTES: f64 = 600.0;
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

/// Solves a case. Fails if it cannot be solved. An accuracy that is not reached is only a warning.
pub fn solve(scene: &Scene, case: &Case, goal: &Goal, mesher: &mut Mesher) -> Result<Solution> {
    let source = Conditions::materials(scene, case)?;
    let (mut sizes, mut balls, mut least, mut stalls) = (None, None, DVec2::INFINITY, 0);
    for refinements in 0.. {
        let fem = mesher(sizes.clone())?;
        let body = Body { mesh: &fem.mesh, section: goal.section, thickness: goal.thickness };
        let conditions = Conditions::new(&fem, body, case)?;
        let places = goal.points.iter().map(|p| body.locate(*p)).collect::<Result<Vec<_>>>()?;
        let balls = match &balls {
            Some(known) => known,
            None => balls.insert(Balls::new(body, &conditions, &source, case.has_stress())?),
        };
        let (fields, mut estimate) =
            solve_once(body, (&source, &conditions, case), balls, goal.accuracy)?;
        let reached = DVec2::new(estimate.worst.excess, body.size(estimate.worst.element));
        stalls = if reached.cmplt(PROGRESS * least).any() { 0 } else { stalls + 1 };
        least = least.min(reached);
        let help = match () {
            () if estimate.worst.excess <= 1.0 => None,
            () if refinements == goal.refinements => Some("allow more `--refinements`"),
            () if stalls == 2 => Some(
                "it has stopped falling: the place may be singular, or need a smaller `--min-size`",
            ),
            () if !estimate.aim_within(body, fields.unknowns) => {
                Some("a finer mesh would be too large; use symmetry, or a looser `--accuracy`")
            }
            () => {
                sizes = Some(sizes::asked(body, &estimate.excesses, sizes.as_deref()));
                continue;
            }
        };
        let mut warnings =
            Vec::from_iter(help.map(|help| estimate.warning(case, goal.accuracy).help(help)));
        warnings.extend(doubts(body, case, &fields).into_iter().chain(conditions.warnings));
        for (point, (element, _)) in goal.points.iter().zip(&places).filter(|_| case.has_stress()) {
            if fem.mesh.nodes_of(*element).iter().all(|node| estimate.is_singular[*node as usize]) {
                let message = format!(
                    "{} is near a singular place, so its stress may be far out",
                    brief_point(*point)
                );
                warnings.push(
                    Warning::new(WarningKind::Inaccurate, message)
                        .help("its displacement is sound"),
                );
            }
        }
        let mut solution = Solution::new(fem, (case, goal), fields, estimate, &places);
        solution.refinements = refinements;
        solution.warnings = warnings;
        solution.sizes = sizes;
        return Ok(solution);
    }
    unreachable!("the refinements are counted")
}

/// Warns where the theory itself does not hold.
fn doubts(body: Body, case: &Case, fields: &Fields) -> Vec<Warning> {
    /// Beyond this share of the object's diagonal, a displacement is not small.
    const LARGE: f64 = 0.1;
    let displacements = fields.deformation.iter().flat_map(|own| &own.displacements);
    let (share, name) =
        (displacements.map(|own| own.length()).fold(0.0, f64::max) / body.extent(), &case.name);
    let large = (share > LARGE).then(|| {
        let moves = format!("the object moves by {}% of its size", brief(100.0 * share, 2));
        let message = format!("in the case `{name}`, {moves}, which is beyond linear theory");
        let help = "check the units and the supports, or solve its deck with NLGEOM";
        Warning::new(WarningKind::Inaccurate, message).help(help)
    });
    let slanted = fields.leaves_plane.then(|| {
        let message = "some axes slant out of the plane, and a 2D model cannot shear that way";
        let help = "mix each such ply with its opposite angle, or model it in 3D";
        Warning::new(WarningKind::Inaccurate, message).help(help)
    });
    large.into_iter().chain(slanted).collect()
}

/// Fails if a solve on this mesh would not fit. Returns its unknowns.
pub fn require_memory(body: Body, is_elastic: bool) -> Result<usize> {
    let unknowns = body.mesh.nodes.len() * if is_elastic { body.axes() } else { 1 };
    let what = format!("solving for {unknowns} unknowns");
    memory::require(BYTES * unknowns as f64, &what, "use a larger `--size`, or symmetry")?;
    Ok(unknowns)
}

fn solve_once(
    body: Body,
    (source, conditions, case): (&MaterialSource, &Conditions, &Case),
    balls: &Balls,
    accuracy: f64,
) -> Result<(Fields, Estimate)> {
    let (mesh, is_elastic) = (body.mesh, case.has_stress() || case.modes > 0);
    let unknowns = require_memory(body, is_elastic)?;
    let materials = &source.materials(body)?;
    let conduction = Conduction { body, materials, conditions };
    let heat = case.has_heat().then(|| {
        let mut system = System::new(&conduction, body, conduction.restraints())?;
        conduction.solve(&mut system, case.heat.len(), &[])
    });
    let heat = heat.transpose()?;
    let temperatures = heat
        .as_ref()
        .map(|own| &own.temperatures)
        .or(conditions.given_temperatures.as_ref())
        .cloned();
    let warming = conditions.warming(temperatures.as_ref());
    let elasticity = Elasticity { body, materials, conditions, warming: &warming };
    let (mut deformation, mut modes) = (None, (Vec::new(), 0));
    if is_elastic {
        let loads = elasticity.loads(case)?;
        let mut system = System::new(&elasticity, body, elasticity.restraints(true))?;
        deformation = case
            .has_stress()
            .then(|| elasticity.solve(&mut system, &loads, (case.supports.len(), &[])))
            .transpose()?;
        if case.modes > 0 {
            modes = vibration::modes(&elasticity, &mut system, (case, case.modes))?;
        }
    }

    let _stage = run::stage("estimating the error", 0);
    let sites = Sites::new(body);
    let at_sites = source.at(body, sites.nodes.len(), |site| sites.place(body, site))?;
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
        let error = estimate.add_mode(body, (&sites, &at_sites, &stresses), accuracy);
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
            leaves_plane: body.section.is_some() && materials.leave_plane(),
            unknowns,
            iterations,
        },
        estimate,
    ))
}
