//! Meshes that follow the object: tetrahedra, triangles in 2D, and surfaces.
//!
//! 1. A lattice is bisected until it shows every level set of the object (`background`, `refine`).
//! 2. It is cut along the level sets, which gives the right zones, creases and corners at once, in
//!    elements of any shape (`cut`, `features`).
//! 3. Local changes then give it the right sizes and good shapes, while each node stays on its
//!    patch, curve or corner (`adapt`, `tolerance`).
//!
//! The mesh is valid from the first step to the last, so no step can fail to close it.
//!
//! A *zone* is a region with one fill, and a *border* is a facet between two zones, of which one
//! may be void. A *crease* is a sharp edge of the surface, or a line where three zones meet. A
//! *patch* is a stretch of surface between creases, and a *curve* a run of creases between corners.
//! A node's *star* is the simplices that it belongs to. *Sag* is the chordal error: how far a
//! straight edge or a flat face lies from the true surface. A *bare surface* is a mesh whose
//! tetrahedra have been dropped.

mod adapt;
mod background;
mod bands;
mod budget;
mod complex;
mod constraint;
mod continuity;
mod crossings;
mod cut;
mod diagnostics;
mod domain;
mod draft;
mod edit;
mod elements;
mod features;
mod fields;
mod flip;
mod order;
mod patches;
mod pick;
mod plan;
mod quadratic;
mod quality;
mod refine;
mod sides;
mod sizing;
mod star;
mod targets;
mod tolerance;
mod walls;
mod zoning;

use std::collections::HashMap;

use complex::Complex;
use diagnostics::Diagnostics;
use domain::{Domain, Zones};
use edit::Mesher;
use isograde_core::error::{Result, Warnings};
use isograde_scene::Scene;
use targets::MeshTargets;
pub use targets::{MeshKind, MeshRequest};

use super::VolumeMesh;
use super::surface::SurfaceMesh;

/// The name of the scene's field that holds the size, if there is one.
pub const SIZE_BY: &str = "--size-by";

/// The memory that an element takes while it is made, and with all that is written of it.
const BYTES_PER_ELEMENT: f64 = 130.0;

/// A volume mesh, and how well it fits.
pub struct Conforming {
    /// Triangles or tetrahedra, each within one zone.
    pub mesh: VolumeMesh,
    /// The largest relative error that flat faces make in any material's volume. `None` for
    /// quadratic elements.
    pub volume_error: Option<f64>,
    /// For each element, whether it lies in a sharp wedge of the object itself.
    pub in_wedge: Vec<bool>,
}

/// Meshes the object with tetrahedra, or with triangles for a 2D scene. `form` chooses linear or
/// quadratic elements. Fails if the object is empty, if it is not periodic as requested, or if the
/// mesh would be too large. Any shortfall in accuracy is only a warning.
pub fn elements(
    scene: &Scene,
    request: &MeshRequest,
    form: MeshKind,
    warnings: &mut Warnings,
) -> Result<Conforming> {
    let domain = Domain::new(scene, Zones::Fills, request.periodic)?;
    let is_idle = request.fraction_step.is_some() && !domain.has_gradient();
    warnings.idle_flag(is_idle, "--fraction-step", "where no fraction changes gradually");
    let targets = MeshTargets::new(request, form, domain.bounds, domain.is_flat);
    let mut diagnostics = Diagnostics::default();
    let mut mesher = cut_lattice(&domain, &targets, &mut diagnostics)?;
    mesher.check_walls()?;
    mesher.remove_slivers()?;
    mesher.find_continuous_borders()?;
    mesher.adapt()?;
    let midsides = targets.is_quadratic.then(|| mesher.curve(&mut diagnostics)).transpose()?;
    let volume_error = (!targets.is_quadratic).then(|| mesher.volume_error()).transpose()?;
    let near_wedge = mesher.near_wedges();
    diagnostics.survey(&mesher, &near_wedge, volume_error);
    warnings.add_all(diagnostics.into_warnings(&targets));
    let cells = mesher.draft.cells();
    let in_wedge = cells
        .ids()
        .map(|cell| cells.nodes(cell).iter().any(|node| near_wedge[*node as usize]))
        .collect();
    Ok(Conforming { mesh: mesher.into_mesh(midsides)?, volume_error, in_wedge })
}

/// Meshes the surface of a 3D object, whatever its materials. Fails as [`elements`] does.
pub fn surface(
    scene: &Scene,
    request: &MeshRequest,
    warnings: &mut Warnings,
) -> Result<SurfaceMesh> {
    let domain = Domain::new(scene, Zones::One, request.periodic)?;
    let targets = MeshTargets::new(request, MeshKind::Surface, domain.bounds, false);
    let mut diagnostics = Diagnostics::default();
    let mut mesher = cut_lattice(&domain, &targets, &mut diagnostics)?;
    finish_surface(&mut mesher, diagnostics, warnings)?;
    Ok(mesher.surface_of(domain::pure_zone(0)))
}

/// The fractions and the closed surface of each band that is not empty. A band is the region whose
/// fractions round to one composition, at `levels` values each; two levels give one band for each
/// material. Fails as [`elements`] does, or if there would be too many bands.
pub fn bands(
    scene: &Scene,
    request: &MeshRequest,
    levels: u32,
    warnings: &mut Warnings,
) -> Result<Vec<(Vec<f64>, SurfaceMesh)>> {
    /// How often the lattice is made finer for a thin core. Each time costs four times as much.
    const HALVINGS: usize = 2;
    let domain = Domain::new(scene, Zones::Bands(levels - 1), request.periodic)?;
    let attempts: [MeshTargets; HALVINGS + 2] = std::array::from_fn(|attempt| {
        let mut targets = MeshTargets::new(request, MeshKind::BandSurfaces, domain.bounds, false);
        if attempt > HALVINGS {
            // Fitting every triangle would never end. The volume that is lost gets a warning.
            targets.enforces_tolerance = false;
        } else {
            targets.size = (targets.size * 0.5f64.powi(attempt as i32)).max(targets.min_size);
            targets.least_graded_size = targets.least_graded_size.min(targets.size);
        }
        targets
    });
    let mut diagnostics = Diagnostics::default();
    let mut mesher = cut_lattice(&domain, &attempts[0], &mut diagnostics)?;
    for targets in &attempts[1..] {
        if !mesher.targets.is_decimated || !bands::has_broken_core(&mesher) {
            break;
        }
        diagnostics = Diagnostics::default();
        mesher = cut_lattice(&domain, targets, &mut diagnostics)?;
    }
    finish_surface(&mut mesher, diagnostics, warnings)?;
    let zones = domain.bands.zones(scene.model.materials.len()).into_iter();
    let bands = zones.map(|(zone, fractions)| (fractions, mesher.surface_of(zone)));
    Ok(bands.filter(|(_, surface)| !surface.triangles.is_empty()).collect())
}

/// Drops the tetrahedra of a cut lattice, then remeshes its triangles and removes their
/// self-intersections.
fn finish_surface(
    mesher: &mut Mesher,
    mut diagnostics: Diagnostics,
    warnings: &mut Warnings,
) -> Result<()> {
    mesher.check_walls()?;
    // While the tetrahedra are there, no sliver can fold over as its nodes take their constraints.
    mesher.remove_slivers()?;
    (mesher.draft.solid, mesher.draft.is_surface_only) = (Complex::new(4), true);
    if mesher.targets.is_decimated {
        mesher.decimate()?
    } else {
        mesher.adapt()?
    }
    diagnostics.crossings = mesher.untangle()?;
    diagnostics.survey(mesher, &mesher.near_wedges(), Some(mesher.volume_error()?));
    warnings.add_all(diagnostics.into_warnings(mesher.targets));
    Ok(())
}

/// Builds, refines and cuts the lattice, and finds its features. Bands take a second cut, once each
/// element's fill is known. Fails if no element is left.
fn cut_lattice<'a>(
    domain: &'a Domain,
    targets: &'a MeshTargets,
    diagnostics: &mut Diagnostics,
) -> Result<Mesher<'a>> {
    let (mut draft, mut logic_table) = background::build(domain, targets)?;
    refine::refine(&mut draft, &mut logic_table, domain, targets, diagnostics)?;
    let mut places = HashMap::new();
    cut::cut(&mut draft, &mut logic_table, domain, targets, &mut places)?;
    if domain.assign_band_logic(&mut draft, &mut logic_table) {
        cut::cut(&mut draft, &mut logic_table, domain, targets, &mut places)?;
    }
    if draft.cells().len() == 0 {
        return Err(diagnostics.nothing_found());
    }
    let features = features::find(&mut draft, &logic_table, domain, targets, &places);
    Ok(Mesher { draft, domain, features, targets, places })
}

/// Refuses a mesh that is past the limit or the memory.
fn check_count(count: usize) -> Result<()> {
    const HELP: &str = "use a larger `--size`, `--tolerance` or `--min-size`";
    super::check_elements(count).map_err(|error| error.help(HELP))?;
    let what = format!("a mesh of about {} elements", isograde_core::math::brief(count as f64, 2));
    isograde_core::memory::require(count as f64 * BYTES_PER_ELEMENT, &what, HELP)
}
