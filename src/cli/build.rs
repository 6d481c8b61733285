//! `isograde build`

use std::path::PathBuf;

use clap::Args;
use isograde_core::error::Warnings;
use isograde_import::extension;

use super::options::{SceneFile, split_fields};
use super::ui::Ui;
use crate::{BuildOptions, Result, Sign};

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
    options: BuildOptions,
}

impl Build {
    /// The options alone cannot tell a sign that was asked for from the default.
    pub fn run(mut self, is_sign_given: bool, ui: &Ui) -> Result<()> {
        let scene = self.scene.load(ui)?;
        let has_vdb = self.output.iter().any(|path| extension(path) == "vdb");
        let mut warnings = Warnings::default();
        let fields = &mut self.options.grid.fields;
        let is_idle = has_vdb && is_sign_given && fields.sign == Sign::PositiveInside;
        warnings.idle_flag(is_idle, "--sign", "on a .vdb, which is negative inside");
        ui.warn(&warnings.into_vec());

        split_fields(fields, &scene);
        ui.show(crate::build(&scene, &self.output, &self.options, &ui.run))
    }
}
