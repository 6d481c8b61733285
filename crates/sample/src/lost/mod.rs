//! Finds the walls, wires, pores and coatings that lie between a grid's samples.
//!
//! While the grid is sampled, `watch` notes the samples whose fields suggest something nearby. Then
//! `inspect` follows each such *seed* to the surface, and looks at what lies just across it. So a
//! feature is found however thin it is, and none is reported without a point in it. A *substance*
//! here is the solid, the void or one material.

mod inspect;
mod layout;
mod stencil;
pub(crate) mod watch;

use glam::DVec3;
use isograde_core::error::{Result, Warning, WarningKind};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::model::Model;
use isograde_core::model::shape::ShapeId;
use isograde_eval::{CELLS, GEOMETRY, Program, Tape, scattered};
use isograde_scene::Scene;

use self::inspect::{FeatureInspector, LostFeature};
use super::{Grid, SampleOptions, Sampler, Selection};

/// Among seeds that lie together, so many places are enough for each substance.
const ENOUGH_PLACES: usize = 2;
const MOST_WARNINGS: usize = 8;
/// With more seeds than this, they are inspected before the grid is done, which bounds the memory.
const MOST_SEEDS: usize = 1 << 18;

/// What the samples are to show.
#[derive(Clone, Copy, PartialEq)]
pub enum Resolved {
    /// Only whether each sample is solid or void.
    Shape,
    /// Also the material at each sample.
    Materials,
    /// Also the materials, as means over the voxels whose centres are solid.
    Averages,
}

impl Resolved {
    pub(crate) fn by(selection: &Selection) -> Self {
        if selection.needs_fractions() { Self::Materials } else { Self::Shape }
    }
}

/// The geometry's surface or an interface, in the sampler's program.
#[derive(Clone, Copy)]
pub(crate) struct Surface {
    pub root: usize,
    /// See [`Program::steepness`].
    steepness: f64,
}

/// A sample near which a surface may hide something.
#[derive(Clone, Copy)]
pub(crate) struct Seed {
    /// 0 for the geometry's, and otherwise one more than the index of an interface.
    surface: usize,
    voxel: [usize; 3],
    /// Whether the sample is on the positive side of that surface.
    is_inside: bool,
    /// In voxels, a guess at the feature's thickness.
    thickness: f64,
}

/// The search of one grid, as far as it has come.
pub(crate) struct Search {
    kept: Resolved,
    interfaces: Vec<ShapeId>,
    pub surfaces: Vec<Surface>,
    /// The seeds that are yet to be inspected.
    pub seeds: Vec<Seed>,
    /// The thickest feature so far of each substance.
    losses: Vec<LostFeature>,
}

/// One warning for each substance that is lost somewhere: the solid, the void or a material. This
/// samples only the tiles that a surface crosses. See also [`Sampler::watch`].
pub fn features(scene: &Scene, grid: &Grid, kept: Resolved) -> Result<Vec<Warning>> {
    let field = if kept == Resolved::Shape { "distance" } else { "material" };
    let sampler = Sampler::of_solid(scene, *grid, &SampleOptions::with_fields([field]))?;
    sampler.watch_for(kept);
    sampler.watch_alone()?;
    sampler.take_lost()
}

impl Search {
    pub fn new(model: &Model, program: &Program, kept: Resolved) -> Self {
        let kept = if model.materials.len() > 1 { kept } else { Resolved::Shape };
        let mut interfaces = if kept == Resolved::Shape { Vec::new() } else { model.interfaces() };
        interfaces.retain(|shape| program.root(*shape) != GEOMETRY);
        interfaces.sort_by_key(|shape| program.root(*shape));
        interfaces.dedup_by_key(|shape| program.root(*shape));
        let surface = |root| Surface { root, steepness: program.steepness(root) };
        let surfaces = model.with_room(|| roots(program, &interfaces).map(surface).collect());
        Self { kept, interfaces, surfaces, seeds: Vec::new(), losses: Vec::new() }
    }

    pub fn has_many_seeds(&self) -> bool {
        self.seeds.len() > MOST_SEEDS
    }

    pub fn into_warnings(mut self, sampler: &Sampler) -> Result<Vec<Warning>> {
        self.inspect(sampler)?;
        let losses = self.losses.iter().take(MOST_WARNINGS);
        Ok(losses.map(|loss| warning(&sampler.scene, loss)).collect())
    }

    /// Inspects the seeds in growing rounds, those that promise the thickest features first. A seed
    /// is passed over once what it could show has been found elsewhere.
    pub fn inspect(&mut self, sampler: &Sampler) -> Result<()> {
        let (model, grid) = (&sampler.scene.model, &sampler.grid);
        let mut seeds = std::mem::take(&mut self.seeds);
        seeds.sort_unstable_by(|a, b| {
            let place = |seed: &Seed| (seed.surface, seed.voxel);
            a.thickness.total_cmp(&b.thickness).then(place(b).cmp(&place(a)))
        });
        if seeds.is_empty() {
            return Ok(());
        }
        let program = &Program::of_solid(model, &[])?;
        let roots: Vec<usize> = roots(program, &self.interfaces).collect();
        let margin = inspect::REACH * grid.extent().max_element();
        let position = |seed: &Seed| DVec3::from(grid.position(seed.voxel));
        let mut count = CELLS;
        while !seeds.is_empty() {
            let round = seeds.split_off(seeds.len().saturating_sub(count));
            let found = model.with_room(|| {
                scattered::map(program, &round, position, margin, |tape, seeds| {
                    let starts: Vec<_> =
                        seeds.iter().map(|seed| (roots[seed.surface], position(seed))).collect();
                    Ok(self.inspect_group(sampler, program, tape, &starts))
                })
            })?;
            self.keep_thickest(found.into_iter().flatten());
            seeds.retain(|seed| self.may_add(model, seed));
            count *= 4;
        }
        Ok(())
    }

    /// What lies beside each start, which is a root and a point. `tape` holds around them all.
    fn inspect_group(
        &self,
        Sampler { scene, grid, .. }: &Sampler,
        program: &Program,
        tape: &Tape,
        starts: &[(usize, DVec3)],
    ) -> Vec<Option<LostFeature>> {
        let mut inspector = FeatureInspector::new(&scene.model, program, grid, self.kept);
        let count = if self.kept == Resolved::Shape { 1 } else { tape.root_count() };
        let reach = grid.extent() * inspect::REACH;
        let mut found: Vec<Option<LostFeature>> = Vec::with_capacity(starts.len());
        for starts in starts.chunks(CELLS) {
            let around = |(_, p): &(usize, DVec3)| Aabb::around([*p]).grown(reach);
            let boxes: Vec<Aabb> = starts.iter().map(around).collect();
            let tapes = scattered::tapes_around(program, tape, &boxes, count);
            for (&(root, seed), tape) in starts.iter().zip(tapes) {
                let is_wanted = |substance: usize| {
                    let places = found.iter().flatten().filter(|own| own.substance == substance);
                    !self.has_found(substance) && places.count() < ENOUGH_PLACES
                };
                let loss = inspector.examine(tape, root, seed, &is_wanted);
                found.push(loss);
            }
        }
        found
    }

    fn has_found(&self, substance: usize) -> bool {
        self.losses.binary_search_by_key(&substance, |loss| loss.substance).is_ok()
    }

    /// Whether a seed could show a substance that has not been found.
    fn may_add(&self, model: &Model, seed: &Seed) -> bool {
        match (seed.surface, seed.is_inside) {
            (0, false) => !self.has_found(inspect::SOLID),
            (0, true) => !self.has_found(inspect::VOID),
            _ => {
                let found = self.losses.iter().filter(|loss| loss.substance >= inspect::MATERIALS);
                found.count() < model.materials.len().min(MOST_WARNINGS)
            }
        }
    }

    /// Keeps the thickest feature of each substance. The thinnest would be the tip of some wedge.
    fn keep_thickest(&mut self, found: impl Iterator<Item = LostFeature>) {
        self.losses.extend(found);
        self.losses.sort_by(|a, b| {
            a.substance.cmp(&b.substance).then(b.thickness.total_cmp(&a.thickness))
        });
        self.losses.dedup_by_key(|loss| loss.substance);
    }
}

/// The root of each surface in a program of the model.
fn roots(program: &Program, interfaces: &[ShapeId]) -> impl Iterator<Item = usize> {
    [GEOMETRY].into_iter().chain(interfaces.iter().map(|shape| program.root(*shape)))
}

fn warning(scene: &Scene, loss: &LostFeature) -> Warning {
    let what = match loss.substance {
        inspect::SOLID => "a wall or a wire".to_owned(),
        inspect::VOID => "a gap or a pore".to_owned(),
        other => format!("some of `{}`", scene.model.materials[other - inspect::MATERIALS].name),
    };
    // Any ball whose diameter is √3 voxels holds a sample.
    let [thickness, voxel] = [1.0, 0.5].map(|share| brief(share * loss.thickness, 2));
    let (at, units) = (brief_point(loss.point), scene.units());
    Warning::new(
        WarningKind::Inaccurate,
        format!(
            "the voxels miss {what} near {at}, which is {thickness} {units} thick; \
         voxels of {voxel} {units} would hold it"
        ),
    )
}
