//! `isograde mesh`

use std::path::PathBuf;

use clap::Args;

use super::options::{GridFlags, SceneFile};
use super::ui::Ui;
use crate::{ElementKind, MeshOptions, Result, SolverOptions};

const EXAMPLES: &str = "\
Examples:
  isograde mesh part.yaml -o part.inp --voxel 1
  isograde mesh part.yaml -o part.xdmf --element tet --order 2
  isograde mesh part.yaml -o part.stl --per-material";

/// Make a volume mesh for a solver, or the surface
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Mesh {
    #[command(flatten)]
    scene: SceneFile,
    /// A volume as .inp, .msh, .vtu, .xdmf or .vti (DAMASK), or the surface as .stl, .obj, .ply
    /// or .vtp; may be repeated
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// The kind of element [default: hex]
    #[arg(long)]
    element: Option<ElementKind>,
    /// 1 for linear tetrahedra, 2 for quadratic ones [default: 1]
    #[arg(long)]
    order: Option<u8>,
    /// Round each fraction to N values for .inp and .vti [default: 101, or fewer if that gives
    /// more than 1,500 materials]
    #[arg(long, value_name = "N")]
    levels: Option<u32>,
    /// Keep only the largest piece whose elements are joined by faces
    #[arg(long)]
    drop_loose: bool,
    /// The element type in an .inp, such as C3D8R or DC3D8 [default: C3D8I, CPS4, C3D4 or C3D10]
    #[arg(long, value_name = "TYPE")]
    inp_type: Option<String>,
    /// Write a closed surface for each material, as NAME.MATERIAL.stl and so on
    #[arg(long)]
    per_material: bool,
    #[command(flatten)]
    size: GridFlags,
}

impl Mesh {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let options = MeshOptions {
            element: self.element,
            order: self.order,
            grid: self.size.size(),
            drop_loose: self.drop_loose,
            per_material: self.per_material,
            solver: SolverOptions { levels: self.levels, inp_type: self.inp_type.clone() },
        };
        ui.show(crate::write_meshes(&self.scene.load(ui)?, &self.output, &options, &ui.run))
    }
}
