//! Finds a short construction tree for points or a mesh.
//!
//! 1. The points get outward normals, a measure of their noise, and a tolerance (`cloud`,
//!    `normals`).
//! 2. The surfaces that they lie on are found, largest first (`detect`, `surface`). What is nearly
//!    parallel, coaxial or equal is made exactly so, in the part's own frame (`snap`).
//! 3. Space is sampled, and each sample is labelled solid or void (`space`). A tree's cost is the
//!    samples that it gets wrong, plus a penalty for each primitive. Scoring volume, not just
//!    distance, rules out complements and surface that no point touches.
//! 4. A search lowers that cost. The default takes each side of each surface as a half-space
//!    (`literals`), and covers the solid with intersections of them that are added or cut away in
//!    turn (`cover`). Each is then written as boxes, prisms and rods (`piece`, `primitive`). The
//!    searches of Fayolle's thesis start from those primitives instead (`evolve`, `incremental`).
//! 5. All lengths are fitted to the points at once, and the scene is written (`yaml`).
//!
//! Lengths in thresholds are in units of the tolerance, unless they say otherwise. The thresholds
//! come from trials on CAD parts and noisy scans, and `scripts/bench recover` shows what a change
//! does.

mod bits;
mod cloud;
mod cover;
mod detect;
mod evolve;
mod incremental;
mod literals;
mod normals;
mod piece;
mod primitive;
mod snap;
mod space;
mod surface;
mod tree;
mod yaml;

use fastrand::Rng;
use isograde_core::error::{Error, Result};
use isograde_scene::Scene;
use serde::Deserialize;
pub use yaml::PrimitiveLibrary;

use self::cloud::Cloud;
use self::space::SampledSpace;
use self::tree::Tree;
use self::yaml::RecoveredTree;
use crate::Budget;
use crate::scan::PointCloud;

/// Samples of space: enough that a feature of a thousandth of the part holds dozens.
const SAMPLES: usize = 98_304;
/// The shares of the time limit by which the surfaces must be found, and then the tree.
const DETECTED_BY: f64 = 0.4;
const SEARCHED_BY: f64 = 0.85;
/// The progress that is shown when the search begins, when it ends, and during the last fit.
const PROGRESS: [f64; 3] = [0.3, 0.9, 0.95];
/// The last fit moves no length by more than this, and heeds no point that is farther off.
const REFIT_REACH: f64 = 2.0;
/// Its loss levels off at so many times the noise, plus a share of the tolerance for exact points.
const LOSS_SCALE: [f64; 2] = [5.0, 0.3];

/// How a construction tree is searched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum RecoverMethod {
    /// Cover the solid with pieces cut from the fitted surfaces
    Cover,
    /// A genetic algorithm over trees of fitted, or given, primitives
    #[cfg_attr(feature = "clap", value(alias = "ga"))]
    #[serde(alias = "ga")]
    Genetic,
    /// Add one primitive at a time, and refit
    Incremental,
    /// Typed genetic programming over trees and their primitives
    #[cfg_attr(feature = "clap", value(alias = "gp"))]
    #[serde(alias = "gp")]
    Programming,
}

/// The settings of [`recover`].
pub struct Options {
    /// The search for the tree. With a `library` it is always the genetic one.
    pub method: RecoverMethod,
    /// Decides every random choice. The same seed gives the same scene, unless time runs out.
    pub seed: u64,
    /// How far a point may lie from a surface and still belong to it. `None` chooses it from the
    /// scan's size and noise.
    pub tolerance: Option<f64>,
    /// The user's own primitives, which are used as they are. `None` finds primitives in the
    /// points.
    pub library: Option<PrimitiveLibrary>,
}

/// The scene that [`recover`] found, and how well it matches the scan.
pub struct Recovered {
    /// In the scan's coordinates, with named shapes and no materials.
    pub scene: Scene,
    /// The number of leaves in its construction tree.
    pub primitives: usize,
    /// The scene's signed distance at each of the scan's points, positive inside.
    pub residuals: Vec<f64>,
    /// How far a point could lie from a surface and still belong to it, whether given or chosen.
    pub tolerance: f64,
    /// The intersection over union of the scene and the solid that the points enclose.
    pub overlap: f64,
}

/// Finds a construction tree for the solid that `scan` outlines, by the steps that this module
/// lists. If the budget runs out, the result is the best so far; if the search finds nothing, it is
/// a box around the solid. Fails if the points enclose no volume.
pub fn recover(scan: &PointCloud, options: &Options, budget: &Budget) -> Result<Recovered> {
    let mut random = Rng::with_seed(options.seed);
    budget.report(0.0, "finding normals".to_owned());
    let mut cloud = Cloud::new(scan, options.tolerance, &mut random);
    let mut patches = Vec::new();
    if options.library.is_none() {
        patches = detect::detect(&cloud, &budget.until(DETECTED_BY), &mut random);
        snap::align(&mut cloud, &mut patches);
    }
    let space = SampledSpace::sample(&cloud, &patches, SAMPLES, &mut random);
    if space.solid.count() == 0 {
        return Err(Error::input("the points enclose no volume")
            .help("`recover` needs a scan of all sides of a solid"));
    }

    let search = budget.until(SEARCHED_BY);
    let tree = match (&options.library, options.method) {
        (Some(library), _) => evolve::genetic(library.primitives()?, &space, &search, &mut random),
        (None, RecoverMethod::Cover) => {
            cover::search(&cloud, &patches, &space, true, &search, &mut random)
        }
        (None, method) => {
            let quick = cover::search(&cloud, &patches, &space, false, &search, &mut random);
            let mut primitives: Vec<_> = quick.iter().flat_map(Tree::primitives).cloned().collect();
            primitives.extend(patches.iter().filter_map(|patch| piece::around(patch, &cloud)));
            match method {
                RecoverMethod::Incremental => {
                    incremental::search(primitives, &space, &search, &mut random)
                }
                RecoverMethod::Programming => {
                    evolve::programming(primitives, &space, &search, &mut random)
                }
                _ => evolve::genetic(primitives, &space, &search, &mut random),
            }
        }
    };
    let tree = tree
        .unwrap_or_else(|| Tree::Leaf(primitive::TreePrimitive::block(space.solid_bounds())))
        .simplified(&space);

    budget.report(PROGRESS[2], "refitting".to_owned());
    let mut recovered = RecoveredTree::new(tree, &cloud, &space, options.library.as_ref())?;
    if options.library.is_none() {
        refit(&mut recovered, &cloud, &space, budget)?;
    }
    let overlap = SampledSpace::overlap(&cloud, &recovered.tree, &mut random);
    let primitives = recovered.tree.primitives().len();
    let scene = Scene::parse(&recovered.text())?;
    let residuals = crate::residuals(&scene, &scan.points)?;
    Ok(Recovered { scene, primitives, residuals, tolerance: cloud.tolerance, overlap })
}

/// The progress to show once a share of a search is done.
fn search_progress(done: f64) -> f64 {
    PROGRESS[0] + (PROGRESS[1] - PROGRESS[0]) * done
}

/// Fits all lengths to the points at once. Those that were equal stay equal, so faces stay flush.
/// The tree is left as it is if it has too many lengths, too few points lie near it, time has run
/// out, or the fit would misclassify clearly more samples.
fn refit(
    recovered: &mut RecoveredTree,
    cloud: &Cloud,
    space: &SampledSpace,
    budget: &Budget,
) -> Result<()> {
    /// More would slow the fit, and sharpen no length.
    const MOST_POINTS: usize = 20_000;
    let lengths = recovered.tree.lengths();
    if lengths.len() > isograde_core::limits::FITTED_PARAMETERS || budget.is_spent() {
        return Ok(());
    }
    let template = Scene::parse(&recovered.template(&lengths, REFIT_REACH * cloud.tolerance))?;
    let points: Vec<_> =
        cloud.points.iter().step_by(cloud.points.len().div_ceil(MOST_POINTS)).copied().collect();
    let residuals = crate::residuals(&template, &points)?;
    let near: Vec<_> = points
        .iter()
        .zip(residuals)
        .filter_map(|(p, r)| (r.abs() < REFIT_REACH * cloud.tolerance).then_some(*p))
        .collect();
    if near.len() < 2 * lengths.len() + 1 {
        return Ok(());
    }
    let loss_scale =
        Some(cloud.tolerance.min(LOSS_SCALE[0] * cloud.noise + LOSS_SCALE[1] * cloud.tolerance));
    let options = crate::Options {
        method: crate::FitMethod::Lm,
        loss: crate::Loss::Cauchy,
        loss_scale,
        seed: 0,
    };
    let estimates = crate::fit(&template, &near, &options, budget)?.estimates;
    let mut refitted = recovered.tree.clone();
    refitted.change_lengths(|length| {
        let estimate = &estimates[lengths.partition_point(|other| *other < length)];
        if estimate.doubt.is_none() { estimate.value } else { length }
    });
    if refitted.errors(space) <= recovered.tree.errors(space) + space.penalty() {
        recovered.tree = refitted;
    }
    Ok(())
}
