//! Samples a grid once, and streams it to files.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::math::bytes_label;
use isograde_core::run::Run;
use isograde_core::staging::Outputs;
use isograde_export::shard::GridShard;
use isograde_export::{Centering, Compression, Encoding, GridFormat, GridJob, WriteOptions};
use isograde_import::extension;
use isograde_sample::scene_warnings::{self, Uses};
use isograde_sample::{Sampler, grid_warnings, scene_bounds};
use isograde_scene::Scene;
use serde::Deserialize;

use super::{GridOptions, Shard, Written, owned};

/// What [`build`] samples, and how it stores that.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct BuildOptions {
    /// The grid and its fields.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub grid: GridOptions,
    /// How the files hold them.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub storage: WriteOptions,
    /// Write only part I of N, from 0, as `NAME.part-I-of-N.h5` or `.vti`. `auto` asks Slurm or MPI.
    #[cfg_attr(feature = "cli", arg(long, value_name = "I/N|auto"))]
    pub shard: Option<Shard>,
}

/// Samples the scene's grid once and streams it to every path, so that it may be of any size.
///
/// The extension picks the format: `.vti`, `.vtk`, `.h5` (with an `.xdmf` beside it), `.vtkhdf`,
/// `.vdb`, or `.png` for the middle sections. With no path, it writes a `.vti`, an `.h5` and a `.png`
/// under `out/`. If anything fails, earlier files of these names stay as they were.
///
/// ```
/// use isograde::{BuildOptions, Run, Scene};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let folder = folder.path();
/// let scene = Scene::parse("{geometry: {sphere: {radius: 1}}, materials: {resin: , unused: }}")?;
/// let paths = [folder.join("ball.vti")];
/// let written = isograde::build(&scene, &paths, &BuildOptions::default(), &Run::new())?;
/// assert_eq!(written.warnings[0].message(), "material `unused` appears nowhere");
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn build<P: AsRef<Path>>(
    scene: &Scene,
    paths: &[P],
    options: &BuildOptions,
    run: &Run,
) -> Result<Written> {
    let paths = if paths.is_empty() { default_paths(scene, options.shard) } else { owned(paths) };
    run.install(|| {
        let sampler = options.grid.sampler(scene)?;
        let mut warnings = Warnings::default();
        if paths.iter().all(|path| is_picture(path)) {
            let reason = "on a .png";
            options.grid.size.warn_as_idle(reason, &mut warnings);
            options.grid.fields.warn_as_idle(reason, &mut warnings);
        } else {
            options.grid.fields.warn_if_idle(&sampler.selection, &mut warnings);
        }
        stream(&sampler, &paths, &options.storage, options.shard, warnings)
    })
}

/// As [`build`], for a sampler of any grid, and returns the files written.
///
/// Its warnings are left for [`Sampler::take_warnings`].
pub fn write<P: AsRef<Path>>(
    sampler: &Sampler,
    paths: &[P],
    options: &WriteOptions,
) -> Result<Vec<PathBuf>> {
    let written = stream(sampler, &owned(paths), options, None, Warnings::default())?;
    sampler.keep_warnings(written.warnings);
    Ok(written.paths)
}

fn is_picture(path: &Path) -> bool {
    extension(path) == "png"
}

fn default_paths(scene: &Scene, shard: Option<Shard>) -> Vec<PathBuf> {
    let extensions: &[&str] = match (shard.is_some(), cfg!(feature = "hdf5")) {
        (false, true) => &["vti", "h5", "png"],
        (false, false) => &["vti", "png"],
        (true, true) => &["h5"],
        (true, false) => &["vti"],
    };
    let path = |extension| Path::new("out").join(format!("{}.{extension}", scene.stem()));
    extensions.iter().map(path).collect()
}

fn stream(
    sampler: &Sampler,
    paths: &[PathBuf],
    storage: &WriteOptions,
    shard: Option<Shard>,
    mut warnings: Warnings,
) -> Result<Written> {
    let scene = &sampler.scene;
    let (pictures, grids): (Vec<_>, Vec<_>) =
        distinct_files(paths).into_iter().partition(|path| is_picture(path));
    if shard.is_some() && !pictures.is_empty() {
        return Err(Error::input("a shard must be .h5 or .vti")
            .help("draw the picture in a run of its own"));
    }
    let formats: Vec<_> = grids.iter().map(|path| GridFormat::of(path)).collect::<Result<_>>()?;
    warn_of_idle_storage(storage, &formats, &mut warnings);
    let part = shard.map(|shard| GridShard::new(shard.index, shard.count, sampler)).transpose()?;

    let mut summary = Vec::new();
    let mut outputs = Outputs::new(scene.inputs());
    let mut job = GridJob::new(sampler);
    for path in &grids {
        let path = part.as_ref().map_or_else(|| path.clone(), |part| part.path(path));
        if part.as_ref().is_some_and(|part| part.is_done(&path, sampler, *storage)) {
            summary.push(format!("skipped {}, which is already finished", path.display()));
        } else {
            job.add(&mut outputs, &path, *storage, part.as_ref(), &mut warnings)?;
        }
    }
    let pictures: Vec<_> =
        pictures.iter().map(|path| outputs.stage(path)).collect::<Result<_>>()?;
    if let Some(bytes) = job.check_room()? {
        summary.push(format!("the output was estimated at {}", bytes_label(bytes as f64)));
    }

    let has_sparse = job.write_sparse(None, &mut warnings)?;
    let region = job.region();
    if shard.is_none() && region.is_some() {
        sampler.watch();
    }
    job.sample()?;
    warnings.add_all(sampler.take_log());
    summary.extend(region.or(has_sparse.then(|| sampler.grid.region())).map(|region| {
        let [x, y, z] = region.counts;
        format!("sampled {x} × {y} × {z} voxels")
    }));
    warnings.add_all(match shard {
        None if region.is_some() => grid_warnings::of_sampled_grid(sampler)?,
        None if has_sparse => grid_warnings::of_grid(scene, &sampler.grid, &sampler.selection)?,
        None => grid_warnings::cut_off(scene, &sampler.grid)?.into_iter().collect(),
        Some(shard) if shard.index == 0 => {
            grid_warnings::of_grid(scene, &sampler.grid, &sampler.selection)?
        }
        Some(_) => Vec::new(),
    });

    warnings.add_all(scene_warnings::of_fields(scene, &sampler.selection));

    if !pictures.is_empty() {
        scene_warnings::add_of_object(scene, Uses::GeometryAndFill, &mut warnings)?;
        let figure = isograde_image::mid_sections(
            scene,
            &isograde_image::framed(scene, scene_bounds(scene)?),
        )?;
        if !figure.has_solid && grids.is_empty() {
            warnings.add(Warning::new(WarningKind::Empty, "the sections are empty").help(
                "they pass through the middle of the box; `isograde slice --plane` draws others",
            ));
        }
        pictures.iter().try_for_each(|picture| picture.write(&figure.png))?;
    }
    Ok(Written::new(outputs.commit()?, summary, warnings))
}

/// An `.xdmf` and the `.h5` beside it are one output.
fn distinct_files(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut distinct = Vec::new();
    for path in paths.iter().map(|path| GridFormat::data_path(path)) {
        if !distinct.contains(&path) {
            distinct.push(path);
        }
    }
    distinct
}

/// Warns of the options that none of `formats` heeds.
pub(super) fn warn_of_idle_storage(
    options: &WriteOptions,
    formats: &[GridFormat],
    warnings: &mut Warnings,
) {
    let compresses = formats.iter().any(|format| format.is_compressible);
    let has_vti = formats.iter().any(|format| format.is_vti());
    let has_cells = options.centering == Centering::Cell;
    let is_plain = options.compression != Compression::default();
    warnings.idle_flag(is_plain && !compresses, "--compression", "on this output");
    let is_raw = options.encoding != Encoding::default();
    warnings.idle_flag(is_raw && !has_vti, "--encoding", "except on a .vti");
    warnings.idle_flag(has_cells && formats.is_empty(), "--centering", "on a .png");
    let is_sparse = !formats.is_empty() && formats.iter().all(|format| format.is_sparse());
    warnings.idle_flag(has_cells && is_sparse, "--centering", "on a .vdb");
    for caveat in formats.iter().filter_map(|format| format.cell_data_caveat).filter(|_| has_cells)
    {
        warnings.say(WarningKind::Incompatible, caveat);
    }
}
