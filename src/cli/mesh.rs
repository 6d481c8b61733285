//! `isograde mesh`

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::options::{GridSize, Parsed, SceneFile};
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::mesh::names::SafeNames;
use crate::export::mesh::{MeshFormat, SurfaceFormat, VolumeFile, VolumeFormat};
use crate::export::staging::Outputs;
use crate::math::{brief, counted};
use crate::mesh::composition::Bins;
use crate::mesh::fem::{self, Fem};
use crate::mesh::pieces::Loose;
use crate::mesh::surface::surface;
use crate::mesh::{self, VolumeMesh};
use crate::sample::{Evaluator, survey};
use crate::scene::Scene;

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
    pub scene: SceneFile,
    /// A volume as .inp, .msh, .vtu, .xdmf or .vti (DAMASK), or the surface as .stl, .obj, .ply
    /// or .vtp; may be repeated
    #[arg(short, long, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// The kind of element [default: hex]
    #[arg(long)]
    element: Option<Kind>,
    /// 1 for linear tetrahedra, 2 for quadratic ones [default: 1]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=2))]
    order: Option<u8>,
    /// Round each fraction to N values for .inp and .vti [default: 101, or fewer if that gives
    /// more than 1,500 materials]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..=100_000))]
    levels: Option<u32>,
    /// Keep only the largest piece whose elements are joined by faces
    #[arg(long)]
    drop_loose: bool,
    /// The element type in an .inp, such as C3D8R or DC3D8 [default: C3D8I, CPS4, C3D4 or C3D10]
    #[arg(long, value_name = "TYPE", value_parser = element_type)]
    inp_type: Option<String>,
    /// Write a closed surface for each material, as NAME.MATERIAL.stl and so on
    #[arg(long)]
    per_material: bool,
    #[command(flatten)]
    size: GridSize,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// One for each voxel; quadrilaterals in 2D
    Hex,
    /// Tetrahedra that follow the surface
    Tet,
}

fn element_type(text: &str) -> Parsed<String> {
    let is_word = (1..=16).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric());
    is_word
        .then(|| text.to_ascii_uppercase())
        .ok_or_else(|| "expected letters and digits, such as C3D8R".to_owned())
}

impl Mesh {
    pub fn run(&self, scene: &Scene, ui: &Ui) -> Result<()> {
        let mut outputs = Outputs::new(scene.inputs());
        let mut volumes = Vec::new();
        let mut surfaces = Vec::new();
        for path in &self.output {
            match MeshFormat::of(path)? {
                MeshFormat::Volume(format) => {
                    volumes.push(VolumeFile::stage(&mut outputs, path, format)?)
                }
                MeshFormat::Surface(format) => surfaces.push((path.as_path(), format)),
            }
        }
        self.check_flags(scene, &volumes, !surfaces.is_empty(), ui)?;
        if !volumes.is_empty() {
            self.write_volumes(scene, &volumes, ui)?;
        }
        if !surfaces.is_empty() {
            self.write_surfaces(scene, &surfaces, &mut outputs, ui)?;
        }
        ui.wrote(&outputs.commit()?);
        Ok(())
    }

    fn is_tet(&self) -> bool {
        self.element == Some(Kind::Tet)
    }

    fn check_flags(
        &self,
        scene: &Scene,
        volumes: &[VolumeFile],
        has_surface: bool,
        ui: &Ui,
    ) -> Result<()> {
        let has = |format| volumes.iter().any(|file| file.format == format);
        if scene.is_flat() && (has_surface || self.is_tet()) {
            let error =
                Error::input("a 2D scene has no surface or tetrahedra, only quadrilaterals");
            return Err(error.help("give it a height with `extrude`"));
        }
        if self.is_tet() && has(VolumeFormat::Damask) {
            return Err(Error::input("a .vti for DAMASK is a grid, and cannot hold tetrahedra"));
        }
        if self.order == Some(2) && !self.is_tet() {
            return Err(
                Error::input("only tetrahedra can be quadratic").help("add `--element tet`")
            );
        }
        ui.idle_flag(self.element.is_some() && volumes.is_empty(), "--element", "on a surface");
        ui.idle_flag(self.drop_loose && volumes.is_empty(), "--drop-loose", "on a surface");
        ui.idle_flag(self.per_material && !has_surface, "--per-material", "except on a surface");
        ui.idle_flag(
            self.inp_type.is_some() && !has(VolumeFormat::Inp),
            "--inp-type",
            "except on an .inp",
        );
        let is_binned = volumes.iter().any(VolumeFile::needs_bins);
        ui.idle_flag(
            self.levels.is_some() && !is_binned,
            "--levels",
            "except on .inp and .vti: others hold each element's own values",
        );
        Ok(())
    }

    fn write_volumes(&self, scene: &Scene, files: &[VolumeFile], ui: &Ui) -> Result<()> {
        let mut warnings = Vec::new();
        let properties = fem::properties(&scene.model, &mut warnings)?;
        let mesh = self.volume_mesh(scene, ui)?;
        warnings.extend(survey::cut_off(scene, &mesh.grid)?);
        warnings.extend(survey::absent_materials(scene, |material| {
            mesh.fractions[material].iter().any(|share| *share > 0.0)
        }));
        let fem = Fem::new(scene, &mesh, properties)?;
        let empty_sets = fem.sets.iter().filter(|set| set.nodes.is_empty());
        warnings.extend(empty_sets.map(|set| format!("the set `{}` holds no node", set.name)));

        let bins = files.iter().any(VolumeFile::needs_bins).then(|| Bins::new(&mesh, self.levels));
        if let Some(bins) = &bins {
            let compositions = counted(bins.mixtures.len(), "composition");
            let error = brief(bins.fraction_error(&mesh), 2);
            let errors = fem.properties.iter().map(|(name, p)| {
                format!(", {name} {}%", brief(100.0 * bins.property_error(&mesh, p), 2))
            });
            ui.say(format!(
                "{compositions} at {} levels; largest binning error: fraction {error}{}",
                bins.levels,
                errors.collect::<String>()
            ));
        }
        for file in files {
            warnings.extend(
                ui.busy("writing", || file.write(&fem, bins.as_ref(), self.inp_type.as_deref()))?,
            );
        }
        ui.warn_all(warnings);
        Ok(())
    }

    fn volume_mesh(&self, scene: &Scene, ui: &Ui) -> Result<VolumeMesh> {
        let grid = mesh::grid(scene, self.size.given(), self.is_tet())?;
        let mut mesh = if self.is_tet() {
            let evaluator = Evaluator::of_solid(scene, &[])?;
            ui.busy("meshing", || mesh::tetrahedra(&evaluator, grid, self.order == Some(2)))?
        } else {
            let progress = ui.progress("meshing", grid.region().voxels());
            let (mesh, warnings) =
                mesh::hexahedra(scene, grid, &|voxels| progress.advance(voxels))?;
            drop(progress);
            ui.warn_all(warnings);
            mesh
        };
        let mut volume = mesh.total_volume();
        ui.warn_all(survey::poor_resolution(scene, &grid, volume));
        self.handle_loose_pieces(&mut mesh, ui);
        if self.drop_loose {
            volume = mesh.total_volume();
        }

        let (measure, power) = if grid.is_flat { ("area", "²") } else { ("volume", "³") };
        let count = mesh.len();
        let kind = mesh.element.plural();
        let nodes = mesh.nodes.len();
        let volume = brief(volume, 5);
        ui.say(format!(
            "{count} {kind}, {nodes} nodes, {measure} {volume} {}{power}",
            scene.units()
        ));
        if mesh.element.is_tetrahedron() {
            let [least, greatest] = mesh::dihedral_range(&mesh);
            ui.say(format!("dihedral angles from {least:.1}° to {greatest:.1}°"));
        }
        Ok(mesh)
    }

    fn handle_loose_pieces(&self, mesh: &mut VolumeMesh, ui: &Ui) {
        let loose = Loose::find(mesh);
        let Loose { floating, hinged, elements, .. } = loose;
        let found = format!(
            "{} in loose pieces: {floating} floating free, {hinged} hanging by an edge or a corner",
            counted(elements, "element")
        );
        if elements > 0 && self.drop_loose {
            loose.drop_from(mesh);
            ui.say(format!("dropped {found}"));
        } else if elements > 0 {
            ui.warn(format!(
                "{found}\n  help: unless they are held, they make the matrix singular; \
                 `--drop-loose` removes them"
            ));
        }
    }

    fn write_surfaces(
        &self,
        scene: &Scene,
        files: &[(&Path, SurfaceFormat)],
        outputs: &mut Outputs,
        ui: &Ui,
    ) -> Result<()> {
        let grid = self.size.grid(scene)?;
        let evaluator = Evaluator::of_solid(scene, &[])?;
        ui.warn_all(survey::cut_off(scene, &grid)?);
        let materials = scene.materials();
        let parts: Vec<Option<usize>> =
            if self.per_material { (0..materials.len()).map(Some).collect() } else { vec![None] };
        let (mut names, mut volumes) = (SafeNames::default(), Vec::new());
        for material in parts {
            let surface = ui.busy("meshing", || surface(&evaluator, &grid, material))?;
            let name = material.map(|material| materials[material]);
            if surface.triangles.is_empty() {
                ui.warn_all(name.map(|name| {
                    format!(
                        "material `{name}` is nowhere the largest fraction, so it has no surface"
                    )
                }));
                continue;
            }
            let volume = surface.volume();
            volumes.push(volume);
            let label = name.unwrap_or("surface");
            let volume = brief(volume, 5);
            ui.say(format!(
                "{label}: {} triangles, volume {volume} {}³",
                surface.triangles.len(),
                scene.units()
            ));
            let infix = name.map(|name| names.take(name) + ".").unwrap_or_default();
            for (path, format) in files {
                let extension = path.extension().unwrap_or_default().to_string_lossy();
                format.write(
                    &outputs.stage(&path.with_extension(format!("{infix}{extension}")))?,
                    &surface,
                    scene,
                )?;
            }
        }
        if volumes.is_empty() {
            return Err(mesh::empty());
        }
        ui.warn_all(survey::poor_resolution(scene, &grid, volumes.iter().sum()));
        Ok(())
    }
}
