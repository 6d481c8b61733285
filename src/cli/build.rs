//! `isograde build`

use std::path::{Path, PathBuf};

use clap::Args;

use super::options::{Fields, GridSize, SceneFile};
use super::shard::{self, Share};
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::shard::Shard;
use crate::export::staging::Outputs;
use crate::export::{Centering, Compression, Encoding, GridFormat, GridJob, WriteOptions};
use crate::image;
use crate::import::extension;
use crate::math::bytes_label;
use crate::sample::{Sampler, scene_bounds, survey};
use crate::scene::Scene;

const EXAMPLES: &str = "\
Examples:
  isograde build part.yaml
  isograde build part.yaml -o part.vti --voxel 0.1 --fields distance,fractions,density
  mpirun isograde build part.yaml -o part.h5 --shard auto";

/// Sample a scene on its grid, and write it for ParaView
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Build {
    #[command(flatten)]
    pub scene: SceneFile,
    /// A .vti, .vtk, .h5 (with its .xdmf), .vtkhdf or .png; may be repeated
    /// [default: .vti, .h5 and .png under out/]
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    size: GridSize,
    #[command(flatten)]
    fields: Fields,
    /// What the samples are to VTK [default: point]
    #[arg(long)]
    centering: Option<Centering>,
    #[command(flatten)]
    storage: Storage,
    /// Write part I of N, from 0, as NAME.part-I-of-N.h5 or .vti; `auto` asks Slurm or MPI
    #[arg(long, value_name = "I/N|auto", value_parser = shard::parse)]
    shard: Option<Share>,
}

#[derive(Args)]
pub struct Storage {
    /// How arrays are compressed [default: zlib]
    #[arg(long)]
    compression: Option<Compression>,
    /// How a .vti holds its arrays [default: base64]
    #[arg(long)]
    encoding: Option<Encoding>,
}

impl Storage {
    /// Warns of flags that none of `formats` heeds.
    pub fn options(&self, formats: &[GridFormat], ui: &Ui) -> WriteOptions {
        let compresses = formats.iter().any(|format| *format != GridFormat::LegacyVtk);
        ui.idle_flag(self.compression.is_some() && !compresses, "--compression", "on this output");
        ui.idle_flag(
            self.encoding.is_some() && !formats.contains(&GridFormat::Vti),
            "--encoding",
            "except on a .vti",
        );
        let compression = self.compression.unwrap_or_default();
        let encoding = self.encoding.unwrap_or_default();
        WriteOptions { compression, encoding, ..WriteOptions::default() }
    }
}

impl Build {
    pub fn run(&self, scene: &Scene, ui: &Ui) -> Result<()> {
        let (pictures, grids): (Vec<PathBuf>, Vec<PathBuf>) =
            self.paths(scene).into_iter().partition(|path| extension(path) == "png");
        if self.shard.is_some() && !pictures.is_empty() {
            return Err(Error::input("a shard must be .h5 or .vti")
                .help("draw the picture in a run of its own"));
        }
        let sampler = Sampler::new(scene, self.size.grid(scene)?, &self.fields.options(scene))?;
        let options = self.write_options(&grids, &sampler, ui)?;
        let shard =
            self.shard.map(|share| Shard::new(share.index, share.count, &sampler)).transpose()?;

        let mut outputs = Outputs::new(scene.inputs());
        let mut job = GridJob::new(&sampler);
        for path in &grids {
            let path = shard.as_ref().map_or_else(|| path.clone(), |shard| shard.path(path));
            if shard.as_ref().is_some_and(|shard| shard.is_done(&path, &sampler, options)) {
                ui.say(format!("skipped {}, which is already finished", path.display()));
            } else {
                job.add(&mut outputs, &path, options, shard.as_ref())?;
            }
        }
        let pictures =
            pictures.iter().map(|path| outputs.stage(path)).collect::<Result<Vec<_>>>()?;
        if let Some(bytes) = job.check_room()? {
            ui.say(format!("the output will take about {}", bytes_label(bytes as f64)));
        }
        if let Some(region) = job.region() {
            let progress = ui.progress("sampling", region.voxels());
            job.run(|voxels| progress.advance(voxels))?;
            drop(progress);
            let [x, y, z] = region.counts;
            ui.say(format!("sampled {x} × {y} × {z} voxels"));
            ui.warn_all(sampler.take_warnings());
            if shard.is_none() {
                ui.warn_all(survey::absences(&sampler));
            }
        }
        if shard.is_none_or(|shard| shard.index == 0) {
            ui.warn_all(survey::cut_off(scene, &sampler.grid)?);
        }
        if !pictures.is_empty() {
            let figure = image::mid_sections(scene, &image::framed(scene, scene_bounds(scene)?))?;
            ui.warn_all(
                (!figure.has_solid && grids.is_empty()).then_some("the sections are empty"),
            );
            pictures.iter().try_for_each(|picture| picture.write(&figure.png))?;
        }
        ui.wrote(&outputs.commit()?);
        Ok(())
    }

    fn paths(&self, scene: &Scene) -> Vec<PathBuf> {
        let extensions: &[&str] = match (self.shard.is_some(), cfg!(feature = "hdf5")) {
            (false, true) => &["vti", "h5", "png"],
            (false, false) => &["vti", "png"],
            (true, true) => &["h5"],
            (true, false) => &["vti"],
        };
        let defaults = extensions
            .iter()
            .map(|extension| Path::new("out").join(format!("{}.{extension}", scene.stem())));
        let mut paths = Vec::new();
        for path in self.output.iter().map(|path| GridFormat::data_path(path)) {
            if !paths.contains(&path) {
                paths.push(path);
            }
        }
        if paths.is_empty() { defaults.collect() } else { paths }
    }

    fn write_options(&self, grids: &[PathBuf], sampler: &Sampler, ui: &Ui) -> Result<WriteOptions> {
        let formats = grids.iter().map(|path| GridFormat::of(path)).collect::<Result<Vec<_>>>()?;
        self.fields.warn_if_idle(grids.first().map(|_| &sampler.selection), ui);
        ui.idle_flag(self.centering.is_some() && grids.is_empty(), "--centering", "on a .png");
        ui.idle_flag(
            self.size.given().is_some() && grids.is_empty(),
            self.size.flag(),
            "on a .png",
        );
        let centering = self.centering.unwrap_or_default();
        if centering == Centering::Cell && formats.contains(&GridFormat::VtkHdf) {
            ui.warn(
                "ParaView 5.11 cannot read cell data in a .vtkhdf; \
                 use point centering or a newer version",
            );
        }
        Ok(WriteOptions { centering, ..self.storage.options(&formats, ui) })
    }
}
