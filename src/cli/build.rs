//! `isograde build`

use std::path::PathBuf;

use clap::Args;

use super::options::{Fields, GridFlags, SceneFile};
use super::ui::Ui;
use crate::error::Warnings;
use crate::import::extension;
use crate::{
    BuildOptions, Centering, Compression, Encoding, GridOptions, Result, Shard, Sign, WriteOptions,
};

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
    scene: SceneFile,
    /// A .vti, .vtk, .h5 (with its .xdmf), .vtkhdf, .vdb or .png; may be repeated
    /// [default: .vti, .h5 and .png under out/]
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    size: GridFlags,
    #[command(flatten)]
    fields: Fields,
    /// What the samples are to VTK [default: point]
    #[arg(long)]
    centering: Option<Centering>,
    #[command(flatten)]
    storage: Storage,
    /// Write part I of N, from 0, as NAME.part-I-of-N.h5 or .vti; `auto` asks Slurm or MPI
    #[arg(long, value_name = "I/N|auto")]
    shard: Option<Shard>,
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
    pub fn options(&self) -> WriteOptions {
        let compression = self.compression.unwrap_or_default();
        let encoding = self.encoding.unwrap_or_default();
        WriteOptions { compression, encoding, ..WriteOptions::default() }
    }
}

impl Build {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        let has_vdb = self.output.iter().any(|path| extension(path) == "vdb");
        let mut warnings = Warnings::default();
        let is_idle = has_vdb && self.fields.sign == Some(Sign::PositiveInside);
        warnings.idle_flag(is_idle, "--sign", "on a .vdb, which is negative inside");
        ui.warn(&warnings.into_vec());

        let centering = self.centering.unwrap_or_default();
        let options = BuildOptions {
            grid: GridOptions { size: self.size.size(), fields: self.fields.options(&scene) },
            storage: WriteOptions { centering, ..self.storage.options() },
            shard: self.shard,
        };
        ui.show(crate::build(&scene, &self.output, &options, &ui.run))
    }
}
