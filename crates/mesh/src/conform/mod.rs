//! Meshes that follow the object: tetrahedra, triangles in 2D, and surfaces.
//!
//! Each stage is a type that is made from the one before, and whose `check` says what holds of it.
//! `docs/mesher.md` describes them.
//!
//! 1. [`Octree`]: cells that are small enough to show every level set of the object.
//! 2. [`CutMesh`]: their lattice, cut along the level sets into zones.
//! 3. [`BoundMesh`]: with its patches, curves and corners, which each node then keeps to.
//! 4. [`SimplifiedMesh`]: without slivers, or features smaller than the envelope. A plain surface
//!    becomes a [`DecimatedMesh`] instead, and skips the next stage.
//! 5. [`ShapedMesh`]: with the right sizes and good shapes.
//! 6. [`StraddlingMesh`]: with the right volumes; or [`CurvedMesh`], with midside nodes.
//! 7. [`UntangledMesh`]: a surface that does not cross itself; or [`LayeredMesh`], with flat
//!    elements in the thin layers that the earlier stages were spared.
//!
//! The mesh is valid from the second stage to the last, so no stage can fail to close it.
//!
//! A *zone* is a region with one fill, and a *border* is a facet between two zones, of which one
//! may be void. A *crease* is a sharp edge of the surface, or a line where three zones meet. A
//! *patch* is a stretch of surface between creases, and a *curve* a run of creases between corners.
//! A node's *star* is the simplices that it belongs to. *Sag* is the chordal error: how far a
//! straight edge or a flat face lies from the true surface. The *envelope* is how far features may
//! move as they are merged. A *bare surface* is a mesh whose tetrahedra have been dropped.

mod bound;
mod cut;
mod decimate;
mod diagnostics;
mod domain;
mod draft;
mod edit;
mod fit;
mod forecast;
mod improve;
mod layers;
mod measure;
mod octree;
mod output;
mod quadratic;
mod remesh;
mod separate;
mod simplify;
mod sizing;
mod straddle;
mod targets;
#[cfg(test)]
mod tests;
mod tiles;
mod untangle;

use isograde_core::error::{Error, Result, Warning, Warnings};
use isograde_scene::Scene;

use self::bound::BoundMesh;
use self::bound::wedges::poor_in_wedges;
use self::cut::CutMesh;
use self::decimate::DecimatedMesh;
use self::diagnostics::Diagnostics;
use self::domain::{Domain, Zones};
use self::layers::{Followers, LayerFit, LayeredMesh, thin_layer_hint};
pub use self::measure::{Measures, Piece, Width, measures};
use self::octree::Octree;
use self::output::Elements;
use self::quadratic::CurvedMesh;
use self::remesh::{ShapedMesh, remesh};
use self::simplify::SimplifiedMesh;
use self::straddle::StraddlingMesh;
use self::targets::MeshTargets;
pub use self::targets::{LocalSize, MeshKind, MeshRequest, label_voxel};
use self::untangle::UntangledMesh;
use super::VolumeMesh;
use super::surface::SurfaceMesh;

/// The name of the scene's field that holds the size, if there is one.
pub const SIZE_BY: &str = "--size-by";

/// A mesh with more elements than this in each cube of its size is three times as fine as asked.
const CROWDED: f64 = 25.0;
/// Whether layers fit depends on how the first mesh's elements happen to lie across them. So one
/// that fails is made again at these shares of the size, unless it has more elements than this.
const RETRIED_SIZES: [f64; 3] = [0.9, 0.8, 0.7];
const MOST_RETRIED: usize = 60_000;

/// A volume mesh, and how well it fits.
pub struct Conforming {
    /// Triangles or tetrahedra, each within one zone.
    pub mesh: VolumeMesh,
    /// The largest relative error that flat faces make in any material's volume. `None` for
    /// quadratic elements.
    pub volume_error: Option<f64>,
    /// In order, the poorly shaped elements that lie in sharp wedges of the object itself.
    pub in_wedge: Vec<usize>,
    /// In order, the elements in and beside thin layers, which may be flat.
    pub flat: Vec<usize>,
    /// A line that suggests flat elements, if thin layers have made the mesh large.
    pub hint: Option<String>,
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
    let (model, scene) = (&scene.model, &scene.by_phase());
    let mut domain = Domain::new(scene, Zones::Fills, request.periodic)?;
    let is_idle = request.fraction_step.is_some() && !domain.has_gradient();
    warnings.idle_flag(is_idle, "--fraction-step", "where no fraction changes gradually");
    let targets = MeshTargets::new(request, form, domain.bounds, domain.is_flat);
    let followers =
        if request.flat_layers { Followers::take_from(&mut domain, &targets)? } else { None };
    warnings.idle_flag(
        request.flat_layers && followers.is_none(),
        "--flat-layers",
        "where no layer is thinner than half the size",
    );
    let hint = |targets: &MeshTargets| {
        if request.flat_layers { Ok(None) } else { thin_layer_hint(&domain, targets) }
    };
    let with_hint =
        |error: Error| hint(&targets).ok().flatten().into_iter().fold(error, Error::help);
    let mut best = Attempt::new(&domain, &targets, followers.as_ref(), &with_hint)?;
    for share in RETRIED_SIZES {
        if best.badness() <= 1.0 || best.elements.zones.len() > MOST_RETRIED {
            break;
        }
        let mut finer = targets.clone();
        finer.size = (share * targets.size).max(targets.min_size);
        finer.least_graded_size = finer.least_graded_size.min(finer.size);
        let next = Attempt::new(&domain, &finer, followers.as_ref(), &with_hint)?;
        best = if next.badness() < best.badness() { next } else { best };
    }
    let Attempt { elements, volume_error, in_wedge, flat, fit, doubts } = best;
    warnings.add_all(doubts);
    warnings.add_all(fit.map(|fit| fit.warnings()).transpose()?.into_iter().flatten());
    if elements.zones.is_empty() {
        return Err(super::empty());
    }
    super::check_elements(elements.zones.len())?;
    let mesh = elements.into_mesh(&domain, targets.size)?.with_materials_of(model);
    let cubes = mesh.total_volume() / targets.size.powi(domain.axes() as i32);
    let is_crowded =
        mesh.element_count() as f64 > CROWDED * cubes / if domain.is_flat { 4.0 } else { 1.0 };
    let hint = if is_crowded { hint(&targets)? } else { None };
    Ok(Conforming { mesh, volume_error, in_wedge, flat, hint })
}

/// One run of the stages.
struct Attempt {
    elements: Elements,
    volume_error: Option<f64>,
    in_wedge: Vec<usize>,
    flat: Vec<usize>,
    fit: Option<LayerFit>,
    doubts: Vec<Warning>,
}

impl Attempt {
    /// `too_large` adds to the error for a mesh that would be too large.
    fn new(
        domain: &Domain,
        targets: &MeshTargets,
        followers: Option<&Followers>,
        too_large: &dyn Fn(Error) -> Error,
    ) -> Result<Self> {
        let mut diagnostics = Diagnostics::new();
        let tree = Octree::new(domain, targets, &mut diagnostics).map_err(too_large)?;
        let targets = targets.clone().with_turn_for(tree.forecast.curved_elements());
        let cut = CutMesh::new(&tree, domain, &targets, &Ok)?;
        drop(tree);
        let bound = bind(cut, domain, &targets, &diagnostics)?;
        bound.check_walls()?;
        let bound = bound.with_outlines()?;
        let mut shaped = ShapedMesh::new(SimplifiedMesh::new(bound)?)?;
        followers.iter().try_for_each(|followers| layers::prepare(&mut shaped.mesh, followers))?;

        let (ShapedMesh { mesh, touching }, midsides, feet) = if targets.is_quadratic {
            let CurvedMesh { shaped, midsides, straightened } = CurvedMesh::new(shaped)?;
            diagnostics.straightened = straightened;
            (shaped, Some(midsides), Vec::new())
        } else {
            let ShapedMesh { mesh, touching } = shaped;
            let StraddlingMesh { mesh, feet, accuracy } =
                StraddlingMesh::new(mesh, &|mesh, since| remesh(mesh, &touching, since))?;
            diagnostics.accuracy = Some(accuracy);
            (ShapedMesh { mesh, touching }, None, feet)
        };
        diagnostics.survey(&mesh);
        diagnostics.survey_walls(&mesh, &touching);
        let volume_error = diagnostics.accuracy.map(|accuracy| accuracy.volume_error);
        let in_wedge = poor_in_wedges(&mesh, &touching);
        let doubts = Vec::from_iter(diagnostics.into_warnings(&targets));
        let Some(followers) = followers else {
            let elements = mesh.into_elements(midsides, &feet);
            return Ok(Self {
                elements,
                volume_error,
                in_wedge,
                flat: Vec::new(),
                fit: None,
                doubts,
            });
        };
        let LayeredMesh { elements, wholes, fit } =
            LayeredMesh::new(mesh, (midsides, &feet), followers)?;
        let chosen = |test: &dyn Fn(Option<usize>) -> bool| {
            (0..wholes.len()).filter(|at| test(wholes[*at])).collect()
        };
        let is_in_wedge =
            |whole: Option<usize>| whole.is_some_and(|own| in_wedge.binary_search(&own).is_ok());
        Ok(Self {
            elements,
            volume_error: volume_error.map(|own| own.max(fit.volume_error)),
            in_wedge: chosen(&is_in_wedge),
            flat: chosen(&|whole| whole.is_none()),
            fit: Some(fit),
            doubts,
        })
    }

    fn badness(&self) -> f64 {
        self.fit.as_ref().map_or(0.0, LayerFit::badness)
    }
}

/// Meshes the surface of a 3D object, whatever its materials. Fails as [`elements`] does.
pub fn surface(
    scene: &Scene,
    request: &MeshRequest,
    warnings: &mut Warnings,
) -> Result<SurfaceMesh> {
    let domain = Domain::new(scene, Zones::One, request.periodic)?;
    let targets = MeshTargets::new(request, MeshKind::Surface, domain.bounds, false);
    let mut surfaces = surfaces(&domain, &targets, false, &[domain::pure_zone(0)], warnings)?;
    Ok(surfaces.as_mut().and_then(Vec::pop).expect("without a retry, each zone has a surface"))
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
    const HALVINGS: i32 = 2;
    let domain = Domain::new(scene, Zones::Bands(levels - 1), request.periodic)?;
    let (zones, fractions): (Vec<_>, Vec<_>) =
        domain.bands.zones(scene.model.materials.len()).into_iter().unzip();
    for attempt in 0.. {
        let mut targets = MeshTargets::new(request, MeshKind::BandSurfaces, domain.bounds, false);
        if attempt > HALVINGS {
            // Fitting every triangle would never end. The volume that is lost gets a warning.
            targets.enforces_tolerance = false;
        } else {
            targets.size = (targets.size * 0.5f64.powi(attempt)).max(targets.min_size);
            targets.least_graded_size = targets.least_graded_size.min(targets.size);
        }
        let may_retry = targets.is_decimated && domain.has_bands() && attempt <= HALVINGS;
        if let Some(surfaces) = surfaces(&domain, &targets, may_retry, &zones, warnings)? {
            let bands = fractions.into_iter().zip(surfaces);
            return Ok(bands.filter(|(_, surface)| !surface.triangles.is_empty()).collect());
        }
    }
    unreachable!("the last attempt may not be retried")
}

/// The surface around each of these zones. It is `None` if `may_retry` and a finer lattice is
/// needed.
fn surfaces(
    domain: &Domain,
    targets: &MeshTargets,
    may_retry: bool,
    zones: &[u64],
    warnings: &mut Warnings,
) -> Result<Option<Vec<SurfaceMesh>>> {
    let mut diagnostics = Diagnostics::new();
    let tree = Octree::new(domain, targets, &mut diagnostics)?;
    let targets = targets.with_turn_for(tree.forecast.curved_elements());
    let Some(cut) = tiles::cut_surface(&tree, domain, &targets, may_retry)? else {
        return Ok(None);
    };
    drop(tree);
    let bound = bind(cut, domain, &targets, &diagnostics)?;
    let straddling = if targets.is_decimated {
        StraddlingMesh::new(DecimatedMesh::new(bound)?.0, &DecimatedMesh::redo)?
    } else {
        let ShapedMesh { mesh, touching } = ShapedMesh::new(SimplifiedMesh::new(bound)?)?;
        StraddlingMesh::new(mesh, &|mesh, since| remesh(mesh, &touching, since))?
    };
    let UntangledMesh { mut mesh, crossings, accuracy } = UntangledMesh::new(straddling)?;
    (diagnostics.crossings, diagnostics.accuracy) = (crossings, Some(accuracy));
    diagnostics.survey(&mesh);
    warnings.add_all(diagnostics.into_warnings(&targets));
    Ok(Some(mesh.surfaces_of(zones)))
}

/// Finds the features of a cut mesh. Fails if no element is left.
fn bind<'a>(
    cut: CutMesh,
    domain: &'a Domain,
    targets: &'a MeshTargets,
    diagnostics: &Diagnostics,
) -> Result<BoundMesh<'a>> {
    if cut.draft.cells().len() == 0 {
        return Err(diagnostics.nothing_found());
    }
    Ok(BoundMesh::new(cut, domain, targets))
}
