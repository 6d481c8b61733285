//! Meshes that follow the object: tetrahedra, triangles in 2D, and surfaces.
//!
//! 1. A lattice is bisected until it shows every sheet of the object (`lattice`, `refine`).
//! 2. It is cut along the sheets, which gives the right zones, creases and corners at once, in
//!    elements of any shape (`cut`, `features`).
//! 3. Local changes then give it the right sizes and good shapes, while each node stays on its
//!    patch, curve or corner (`adapt`, `fit`).
//!
//! The mesh is valid from the first step to the last, so no step can fail to close it.

mod adapt;
mod budget;
mod complex;
mod crossings;
mod cut;
mod domain;
mod edit;
mod elements;
mod features;
mod fields;
mod findings;
mod fit;
mod flip;
mod goal;
mod lattice;
mod patches;
mod pick;
mod plan;
mod quadratic;
mod quality;
mod refine;
mod seat;
mod sizing;
mod star;
mod walls;
mod web;
mod zoning;

use std::collections::HashMap;

pub use goal::{Form, Request};

use super::VolumeMesh;
use super::surface::Skin;
use crate::error::{Result, Warnings};
use crate::scene::Scene;
use complex::Complex;
use domain::{Domain, Zones};
use edit::Mesher;
use findings::Findings;
use goal::Goal;

/// The name of the scene's field that holds the size, if there is one.
pub const SIZE_BY: &str = "--size-by";

/// The memory that an element takes while it is made, and with all that is written of it.
const BYTES_PER_ELEMENT: f64 = 130.0;

/// A volume mesh, and how well it fits.
pub struct Conforming {
    pub mesh: VolumeMesh,
    /// The most that the straight faces change any zone's volume, as a share. Curved ones have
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
    let goal = Goal::new(request, form, domain.bounds, domain.is_flat);
    let mut findings = Findings::default();
    let mut mesher = cut_lattice(&domain, &goal, &mut findings)?;
    mesher.check_walls()?;
    mesher.tidy()?;
    mesher.adapt()?;
    let midsides = goal.is_quadratic.then(|| mesher.curve(&mut findings)).transpose()?;
    let volume_error = (!goal.is_quadratic).then(|| mesher.volume_error());
    let near_wedge = mesher.near_wedges();
    findings.survey(&mesher, &near_wedge, volume_error);
    warnings.add_all(findings.into_warnings(&goal));
    let cells = mesher.web.cells();
    let in_wedge = cells
        .ids()
        .map(|cell| cells.nodes(cell).iter().any(|node| near_wedge[*node as usize]))
        .collect();
    Ok(Conforming { mesh: mesher.into_mesh(midsides)?, volume_error, in_wedge })
}

/// With [`Form::Skins`] there is one for each material, which may be empty.
pub fn skins(
    scene: &Scene,
    request: &Request,
    form: Form,
    warnings: &mut Warnings,
) -> Result<Vec<Skin>> {
    let zones = if form == Form::Skins { Zones::Dominant } else { Zones::One };
    let domain = Domain::new(scene, zones, request.periodic)?;
    let goal = Goal::new(request, form, domain.bounds, false);
    let mut findings = Findings::default();
    let mut mesher = cut_lattice(&domain, &goal, &mut findings)?;
    mesher.check_walls()?;
    // While the tetrahedra are there, no sliver can fold over as its nodes take their seats.
    mesher.tidy()?;
    (mesher.web.solid, mesher.web.is_skin_only) = (Complex::new(4), true);
    if goal.is_sparse {
        mesher.thin_out()?
    } else {
        mesher.adapt()?
    }
    findings.crossings = mesher.untangle()?;
    findings.survey(&mesher, &mesher.near_wedges(), Some(mesher.volume_error()));
    warnings.add_all(findings.into_warnings(&goal));
    let bodies = if form == Form::Skins { scene.model.materials.len() } else { 1 };
    Ok((0..bodies).map(|material| mesher.skin_of(domain::pure_zone(material))).collect())
}

fn cut_lattice<'a>(
    domain: &'a Domain,
    goal: &'a Goal,
    findings: &mut Findings,
) -> Result<Mesher<'a>> {
    let (mut web, mut residues) = lattice::build(domain, goal)?;
    refine::refine(&mut web, &mut residues, domain, goal, findings)?;
    let mut places = HashMap::new();
    cut::cut(&mut web, &mut residues, domain, &mut places)?;
    if domain.tell_leaders(&mut web, &mut residues) {
        cut::cut(&mut web, &mut residues, domain, &mut places)?;
    }
    if web.cells().len() == 0 {
        return Err(findings.nothing_found());
    }
    let features = features::find(&mut web, &residues, domain, goal, &places);
    Ok(Mesher { web, domain, features, goal, places })
}

/// Refuses a mesh that is past the limit or the memory.
fn check_count(count: usize) -> Result<()> {
    const HELP: &str = "use a larger `--size`, `--tolerance` or `--min-size`";
    super::check_elements(count).map_err(|error| error.help(HELP))?;
    let what = format!("a mesh of about {} elements", crate::math::brief(count as f64, 2));
    crate::memory::require(count as f64 * BYTES_PER_ELEMENT, &what, HELP)
}
