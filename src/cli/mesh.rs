//! `isograde mesh`

use std::path::PathBuf;

use clap::Args;

use super::options::SceneFile;
use super::ui::Ui;
use crate::{MeshOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde mesh part.yaml -o part.inp --voxel 1
  isograde mesh part.yaml -o part.xdmf --element tet --order 2
  isograde mesh cell.yaml -o cell.inp --element tet --periodic xyz
  isograde mesh tube.yaml -o tube.inp --element tri --order 2 --section axisymmetric
  isograde mesh part.yaml -o part.stl --per-material --tolerance 0.01
  isograde mesh part.yaml -o part.3mf --levels 5 --slicer prusa";

/// Make a volume mesh for a solver, or the surface
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Mesh {
    #[command(flatten)]
    scene: SceneFile,
    /// A volume as .inp, .msh, .vtu, .xdmf or .vti (DAMASK), or the surface as .stl, .obj, .ply,
    /// .vtp or .3mf, or a picture of the volume as .png; may be repeated
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    options: MeshOptions,
}

impl Mesh {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        ui.show(crate::write_meshes(&self.scene.load(ui)?, &self.output, &self.options, &ui.run))
    }
}
