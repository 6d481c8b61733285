//! `isograde mesh`

use std::path::PathBuf;

use clap::Args;

use super::options::{GridFlags, SceneFile};
use super::ui::Ui;
use crate::{ElementKind, MeshOptions, Physics, Result, Section, SolverOptions};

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
    /// The kind of element [default: hex]
    #[arg(long)]
    element: Option<ElementKind>,
    /// 1 for linear tetrahedra or triangles, 2 for quadratic ones [default: 1]
    #[arg(long)]
    order: Option<u8>,
    /// The length that edges have where nothing asks for less
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    size: Option<f64>,
    /// How far a face may lie from the true surface [default: what keeps volumes within 0.5%]
    #[arg(long, value_name = "D", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The size at which refinement stops [default: 1/1000 of the object, or less]
    #[arg(long, value_name = "H", allow_negative_numbers = true)]
    min_size: Option<f64>,
    /// The most that a fraction may change across an element in a gradient
    #[arg(long, value_name = "F", allow_negative_numbers = true)]
    fraction_step: Option<f64>,
    /// A field expression for the size, such as "0.2 + 0.1 * abs(x)"
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true)]
    size_by: Option<String>,
    /// Make opposite faces match node for node along these axes, such as xyz
    #[arg(long, value_name = "AXES")]
    periodic: Option<String>,
    /// What an .inp is to be solved for [default: stress]
    #[arg(long)]
    physics: Option<Physics>,
    /// What a 2D scene stands for in an .inp [default: plane-stress]
    #[arg(long)]
    section: Option<Section>,
    /// The thickness of a plane model [default: 1 mm or thinner for plane stress, 1 for plane
    /// strain]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    thickness: Option<f64>,
    /// Round each fraction to N values for .inp and .vti [default: 101, or fewer if that gives
    /// more than 1,500 materials]; for .3mf and --per-material, cut gradients into N such bands
    #[arg(long, value_name = "N")]
    levels: Option<u32>,
    /// Keep only the largest piece whose elements are joined by faces
    #[arg(long)]
    drop_loose: bool,
    /// The element type in an .inp, such as C3D8R [default: by the element, physics and section]
    #[arg(long, value_name = "TYPE")]
    inp_type: Option<String>,
    /// Write a closed surface for each material, as NAME.MATERIAL.stl and so on
    #[arg(long)]
    per_material: bool,
    /// Lay a .3mf out for this slicer: prusa, or standard, which orca and bambu take too
    /// [default: standard]
    #[arg(long, value_name = "NAME")]
    slicer: Option<String>,
    /// What has an extruder of its own in a .3mf: materials, or bands [default: materials]
    #[arg(long, value_name = "WHAT")]
    extruders: Option<String>,
    #[command(flatten)]
    grid: GridFlags,
}

impl Mesh {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let options = MeshOptions {
            element: self.element,
            order: self.order,
            grid: self.grid.size(),
            size: self.size,
            tolerance: self.tolerance,
            min_size: self.min_size,
            fraction_step: self.fraction_step,
            size_by: self.size_by.clone(),
            periodic: self.periodic.clone(),
            drop_loose: self.drop_loose,
            per_material: self.per_material,
            slicer: self.slicer.clone(),
            extruders: self.extruders.clone(),
            solver: SolverOptions {
                levels: self.levels,
                inp_type: self.inp_type.clone(),
                physics: self.physics,
                section: self.section,
                thickness: self.thickness,
            },
        };
        ui.show(crate::write_meshes(&self.scene.load(ui)?, &self.output, &options, &ui.run))
    }
}
