//! Samples a scene's grid into memory.

use std::fmt;
use std::path::Path;

use isograde_core::error::{Result, Warning, Warnings};
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_export::{GridFormat, GridJob, WriteOptions};
use isograde_sample::{
    Block, Grid, GridSize, SampleOptions, Sampler, grid_warnings, scene_warnings,
};
use isograde_scene::Scene;
use serde::Deserialize;

use super::build::warn_of_idle_storage;
use super::{Written, owned};

/// Which grid to sample, and which fields on it.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct GridOptions {
    /// How fine the grid is.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub size: GridSize,
    /// The fields.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub fields: SampleOptions,
}

/// A whole grid in memory.
pub struct Samples {
    sampler: Sampler,
    block: Block,
    warnings: Vec<Warning>,
}

/// Samples the scene's grid into memory. [`build`](crate::build) streams it to files instead.
///
/// ```
/// use isograde::{GridOptions, GridSize, Run, Scene};
///
/// let scene = Scene::parse("geometry: {box: {size: [4, 2, 1]}}")?;
/// let mut options = GridOptions::default();
/// options.size = GridSize::voxel(0.5);
/// let samples = isograde::sample(&scene, &options, &Run::new())?;
/// assert_eq!(samples.block().scalars("distance").unwrap().dim(), (6, 8, 12));
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn sample(scene: &Scene, options: &GridOptions, run: &Run) -> Result<Samples> {
    run.install(|| {
        let mut warnings = Warnings::default();
        let sampler = options.sampler(scene)?;
        options.fields.warn_if_idle(&sampler.selection, &mut warnings);
        sampler.watch();
        let block = sampler.sample()?;
        warnings.add_all(sampler.take_log());
        warnings.add_all(grid_warnings::of_sampled_grid(&sampler)?);
        warnings.add_all(scene_warnings::of_fields(scene, &sampler.selection));
        Ok(Samples { sampler, block, warnings: warnings.into_vec() })
    })
}

impl GridOptions {
    pub(super) fn sampler(&self, scene: &Scene) -> Result<Sampler> {
        Sampler::new(scene, self.size.grid(scene)?, &self.fields)
    }
}

impl Samples {
    /// Where the samples lie.
    pub fn grid(&self) -> Grid {
        self.sampler.grid
    }

    /// The fields.
    pub fn block(&self) -> &Block {
        &self.block
    }

    /// What was doubtful.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Writes a `.vti`, `.vtk`, `.h5` (with its `.xdmf`), `.vtkhdf` or `.vdb` for each path.
    pub fn write<P: AsRef<Path>>(
        &self,
        paths: &[P],
        options: &WriteOptions,
        run: &Run,
    ) -> Result<Written> {
        let paths = owned(paths);
        run.install(|| {
            let mut warnings = Warnings::default();
            let formats: Vec<_> =
                paths.iter().map(|path| GridFormat::of(path)).collect::<Result<_>>()?;
            warn_of_idle_storage(options, &formats, &mut warnings);
            let mut outputs = Outputs::new(self.sampler.scene.inputs());
            let mut job = GridJob::new(&self.sampler);
            for path in &paths {
                job.add(&mut outputs, path, *options, None, &mut warnings)?;
            }
            job.check_room()?;
            job.copy(&self.block)?;
            Ok(Written::new(outputs.commit()?, Vec::new(), warnings))
        })
    }
}

impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Samples").field("block", &self.block).finish_non_exhaustive()
    }
}
