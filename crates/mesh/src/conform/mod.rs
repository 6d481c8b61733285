//! Meshes that follow the object: tetrahedra, triangles in 2D, and surfaces.
//!
//! 1. A lattice is bisected until it shows every level set of the object (`background`, `refine`).
//! 2. It is cut along the level sets, which gives the right zones, creases and corners at once, in
//!    elements of any shape (`cut`, `features`).
//! 3. Local changes then give it the right sizes and good shapes, while each node stays on its
//!    patch, curve or corner (`adapt`, `fit`).
//!
//! The mesh is valid from the first step to the last, so no step can fail to close it.

mod adapt;
mod background;
mod bands;
mod budget;
mod complex;
mod constraint;
mod crossings;
mod cut;
mod domain;
mod draft;
mod edit;
mod elements;
mod features;
mod fields;
mod findings;
mod fit;
mod flip;
mod goal;
mod order;
mod patches;
mod pick;
mod plan;
mod quadratic;
mod quality;
mod refine;
mod seams;
mod sides;
mod sizing;
mod star;
mod walls;
mod zoning;

use std::collections::HashMap;

use complex::Complex;
use domain::{Domain, Zones};
use edit::Mesher;
use findings::Findings;
use goal::Goal;
pub use goal::{Form, Request};
use isograde_core::error::{Result, Warnings};
use isograde_scene::Scene;

use super::VolumeMesh;
use super::surface::SurfaceMesh;

/// The name of the scene's field that holds the size, if there is one.
pub const SIZE_BY: &str = "--size-by";

/// The memory that an element takes while it is made, and with all that is written of it.
const BYTES_PER_ELEMENT: f64 = 130.0;

/// A volume mesh, and how well it fits.
pub struct Conforming {
    pub mesh: VolumeMesh,
    /// The most that the straight faces change any material's volume, as a share. Curved ones have
    /// none.
    pub volume_error: Option<f64>,
    /// For each element, whether it lies in a sharp wedge of the object itself.
    pub in_wedge: Vec<bool>,
}

/// Tetrahedra, or triangles for a 2D scene.
pub fn elements(
    scene: &Scene,
    request: &Request,
    form: Form,
    warnings: &mut Warnings,
) -> Result<Conforming> {
    let domain = Domain::new(scene, Zones::Fills, request.periodic)?;
    let is_idle = request.fraction_step.is_some() && !domain.has_gradient();
    warnings.idle_flag(is_idle, "--fraction-step", "where no fraction changes gradually");
    let goal = Goal::new(request, form, domain.bounds, domain.is_flat);
    let mut findings = Findings::default();
    let mut mesher = cut_lattice(&domain, &goal, &mut findings)?;
    mesher.check_walls()?;
    mesher.tidy()?;
    mesher.find_seams()?;
    mesher.adapt()?;
    let midsides = goal.is_quadratic.then(|| mesher.curve(&mut findings)).transpose()?;
    let volume_error = (!goal.is_quadratic).then(|| mesher.volume_error()).transpose()?;
    let near_wedge = mesher.near_wedges();
    findings.survey(&mesher, &near_wedge, volume_error);
    warnings.add_all(findings.into_warnings(&goal));
    let cells = mesher.draft.cells();
    let in_wedge = cells
        .ids()
        .map(|cell| cells.nodes(cell).iter().any(|node| near_wedge[*node as usize]))
        .collect();
    Ok(Conforming { mesh: mesher.into_mesh(midsides)?, volume_error, in_wedge })
}

/// The object's surface.
pub fn surface(scene: &Scene, request: &Request, warnings: &mut Warnings) -> Result<SurfaceMesh> {
    let domain = Domain::new(scene, Zones::One, request.periodic)?;
    let goal = Goal::new(request, Form::SurfaceMesh, domain.bounds, false);
    let mut findings = Findings::default();
    let mut mesher = cut_lattice(&domain, &goal, &mut findings)?;
    finish_surface(&mut mesher, findings, warnings)?;
    Ok(mesher.surface_of(domain::pure_zone(0)))
}

/// The surface of each band that is not empty, with its fractions. Two levels give the materials.
pub fn bands(
    scene: &Scene,
    request: &Request,
    levels: u32,
    warnings: &mut Warnings,
) -> Result<Vec<(Vec<f64>, SurfaceMesh)>> {
    /// How often the lattice is made finer for a thin core. Each time costs four times as much.
    const HALVINGS: usize = 2;
    let domain = Domain::new(scene, Zones::Bands(levels - 1), request.periodic)?;
    let goals: [Goal; HALVINGS + 2] = std::array::from_fn(|attempt| {
        let mut goal = Goal::new(request, Form::Skins, domain.bounds, false);
        if attempt > HALVINGS {
            // Fitting every triangle would never end. The volume that is lost gets a warning.
            goal.is_thorough = false;
        } else {
            goal.size = (goal.size * 0.5f64.powi(attempt as i32)).max(goal.min_size);
            goal.least_graded_size = goal.least_graded_size.min(goal.size);
        }
        goal
    });
    let mut findings = Findings::default();
    let mut mesher = cut_lattice(&domain, &goals[0], &mut findings)?;
    for goal in &goals[1..] {
        if !mesher.goal.is_sparse || !bands::has_broken_core(&mesher) {
            break;
        }
        findings = Findings::default();
        mesher = cut_lattice(&domain, goal, &mut findings)?;
    }
    finish_surface(&mut mesher, findings, warnings)?;
    let zones = domain.bands.zones(scene.model.materials.len()).into_iter();
    let bands = zones.map(|(zone, fractions)| (fractions, mesher.surface_of(zone)));
    Ok(bands.filter(|(_, surface)| !surface.triangles.is_empty()).collect())
}

fn finish_surface(
    mesher: &mut Mesher,
    mut findings: Findings,
    warnings: &mut Warnings,
) -> Result<()> {
    mesher.check_walls()?;
    // While the tetrahedra are there, no sliver can fold over as its nodes take their constraints.
    mesher.tidy()?;
    (mesher.draft.solid, mesher.draft.is_surface_only) = (Complex::new(4), true);
    if mesher.goal.is_sparse {
        mesher.thin_out()?
    } else {
        mesher.adapt()?
    }
    findings.crossings = mesher.untangle()?;
    findings.survey(mesher, &mesher.near_wedges(), Some(mesher.volume_error()?));
    warnings.add_all(findings.into_warnings(mesher.goal));
    Ok(())
}

fn cut_lattice<'a>(
    domain: &'a Domain,
    goal: &'a Goal,
    findings: &mut Findings,
) -> Result<Mesher<'a>> {
    let (mut draft, mut residues) = background::build(domain, goal)?;
    refine::refine(&mut draft, &mut residues, domain, goal, findings)?;
    let mut places = HashMap::new();
    cut::cut(&mut draft, &mut residues, domain, goal, &mut places)?;
    if domain.tell_leaders(&mut draft, &mut residues) {
        cut::cut(&mut draft, &mut residues, domain, goal, &mut places)?;
    }
    if draft.cells().len() == 0 {
        return Err(findings.nothing_found());
    }
    let features = features::find(&mut draft, &residues, domain, goal, &places);
    Ok(Mesher { draft, domain, features, goal, places })
}

/// Refuses a mesh that is past the limit or the memory.
fn check_count(count: usize) -> Result<()> {
    const HELP: &str = "use a larger `--size`, `--tolerance` or `--min-size`";
    super::check_elements(count).map_err(|error| error.help(HELP))?;
    let what = format!("a mesh of about {} elements", isograde_core::math::brief(count as f64, 2));
    isograde_core::memory::require(count as f64 * BYTES_PER_ELEMENT, &what, HELP)
}
