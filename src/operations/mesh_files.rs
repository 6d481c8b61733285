//! Writes meshes and surfaces to any mix of files, which appear together or not at all.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warnings};
use isograde_core::options::{require_positive, require_within};
use isograde_core::run::{self, Run};
use isograde_core::staging::{Destination, Outputs};
use isograde_export::MeshFormat;
use isograde_export::mesh::{Contents, SurfaceFormat, VolumeFile};
use isograde_mesh::SolverOptions;
use isograde_mesh::composition::Bins;
use isograde_mesh::solver_model::Fem;
use isograde_scene::Scene;

use super::surface::Purpose;
use super::{Mesh, MeshOptions, RenderOptions, Surface, Written, owned};

/// The files of one call, by what they hold. Those of volumes are already staged.
struct Files {
    outputs: Outputs,
    volumes: Vec<VolumeFile>,
    pictures: Vec<Destination>,
    surfaces: Vec<(PathBuf, SurfaceFormat)>,
}

/// Makes whatever `paths` call for, and writes it.
///
/// A volume mesh goes to `.inp`, `.msh`, `.vtu`, `.xdmf` or `.vti` (DAMASK), and the surface to
/// `.stl`, `.obj`, `.ply`, `.vtp` or `.3mf`. A `.png` shows the volume mesh, cut open.
/// Bad paths and options are refused before the work begins.
pub fn write_meshes<P: AsRef<Path>>(
    scene: &Scene,
    paths: &[P],
    options: &MeshOptions,
    run: &Run,
) -> Result<Written> {
    let paths = owned(paths);
    run.install(|| {
        let mut warnings = Warnings::default();
        let files = Files::stage(scene, paths)?;
        if files.surfaces.is_empty() {
            options.warn_without_surface(scene, &mut warnings);
        }
        files.check(scene, options, &options.solver, &mut warnings)?;
        if files.volumes.is_empty() && files.pictures.is_empty() {
            options.warn_without_volume(&mut warnings);
            return files.write(scene, None, options, &options.solver, warnings);
        }
        let mesh = Mesh::new(scene, options, warnings)?;
        let mut warnings = Warnings::default();
        warnings.add_all(mesh.warnings().iter().cloned());
        let mut written =
            files.write(scene, Some(&mesh.fem), options, &options.solver, warnings)?;
        written.summary.splice(..0, mesh.to_string().lines().map(str::to_owned));
        Ok(written)
    })
}

impl Mesh {
    /// Writes it to each path, as [`write_meshes`] would.
    pub fn write<P: AsRef<Path>>(
        &self,
        paths: &[P],
        solver: &SolverOptions,
        run: &Run,
    ) -> Result<Written> {
        let (paths, scene) = (owned(paths), &self.fem.scene);
        run.install(|| {
            let mut warnings = Warnings::default();
            let files = Files::stage(scene, paths)?;
            files.check(scene, &self.options, solver, &mut warnings)?;
            files.write(scene, Some(&self.fem), &self.options, solver, warnings)
        })
    }
}

impl Files {
    fn stage(scene: &Scene, paths: Vec<PathBuf>) -> Result<Self> {
        if paths.is_empty() {
            return Err(Error::input("there is no file to write"));
        }
        let mut outputs = Outputs::new(scene.inputs());
        let (mut volumes, mut pictures, mut surfaces) = (Vec::new(), Vec::new(), Vec::new());
        for path in paths {
            match MeshFormat::of(&path)? {
                MeshFormat::Volume(format) => {
                    volumes.push(VolumeFile::stage(&mut outputs, &path, format)?);
                }
                MeshFormat::Picture => pictures.push(outputs.stage(&path)?),
                MeshFormat::Surface(format) => surfaces.push((path, format)),
            }
        }
        Ok(Self { outputs, volumes, pictures, surfaces })
    }

    fn needs_bins(&self) -> bool {
        self.volumes.iter().any(|file| file.format.needs_bins)
    }

    fn check(
        &self,
        scene: &Scene,
        options: &MeshOptions,
        solver: &SolverOptions,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let element = options.element_for(scene)?;
        if !self.surfaces.is_empty() {
            super::surface::require_3d(scene)?;
            super::surface::require_writable(scene, &self.surfaces, options)?;
        }
        require_within("--levels", solver.levels, 2..=100_000)?;
        require_positive("--thickness", solver.thickness)?;
        self.volumes.iter().try_for_each(|file| (file.format.check)(element, solver))?;
        if !self.volumes.iter().any(|file| file.format.is_solver_deck) {
            let reason = "except on an .inp";
            warnings.idle_flag(solver.case.is_some(), "--case", reason);
            warnings.idle_flag(solver.inp_type.is_some(), "--inp-type", reason);
            warnings.idle_flag(solver.physics.is_some(), "--physics", reason);
            warnings.idle_flag(solver.section.is_some(), "--section", reason);
            warnings.idle_flag(solver.thickness.is_some(), "--thickness", reason);
        }
        if let Some(name) = &solver.case {
            isograde_solve::Conditions::check(scene, scene.model.case(name)?)?;
        }
        options.print()?;
        let is_printed =
            self.surfaces.iter().any(|(_, format)| Purpose::of(*format) == Purpose::Print);
        if !is_printed {
            warnings.idle_flag(options.slicer.is_some(), "--slicer", "except on a .3mf");
            warnings.idle_flag(options.extruders.is_some(), "--extruders", "except on a .3mf");
        }
        let has_bands = is_printed || (options.per_material && !self.surfaces.is_empty());
        warnings.idle_flag(
            solver.levels.is_some() && !self.needs_bins() && !has_bands,
            "--levels",
            "except on .inp, .vti and .3mf, and with `--per-material`",
        );
        Ok(())
    }

    fn write(
        mut self,
        scene: &Scene,
        fem: Option<&Fem>,
        options: &MeshOptions,
        solver: &SolverOptions,
        mut warnings: Warnings,
    ) -> Result<Written> {
        let mut summary = Vec::new();
        if let Some(fem) = fem {
            let _stage = run::stage("writing", 0);
            let bins = self.needs_bins().then(|| Bins::new(fem, solver.levels));
            summary.extend(bins.as_ref().map(|bins| bins.summary(fem)));

            for destination in &self.pictures {
                let picture = RenderOptions::for_mesh(scene).draw(
                    scene,
                    Some(&fem.mesh),
                    Warnings::default(),
                )?;
                destination.write(picture.png())?;
            }
            let contents =
                Contents { fem, bins: bins.as_ref(), options: solver, deck: None, results: &[] };
            for file in &self.volumes {
                summary.extend(file.write(contents, &mut warnings)?);
            }
        }
        if let Some((_, first)) = self.surfaces.first() {
            let is_shared =
                self.surfaces.iter().all(|(_, format)| Purpose::of(*format) == Purpose::of(*first));
            let purpose = if is_shared { Purpose::of(*first) } else { Purpose::Plain };
            let options = MeshOptions { solver: solver.clone(), ..options.clone() };
            let surface = Surface::new(scene, &options, purpose, Warnings::default())?;
            warnings.add_all(surface.warnings().iter().cloned());
            summary.extend(surface.lines());
            summary.extend(surface.write_files(
                &self.surfaces,
                &mut self.outputs,
                &mut warnings,
            )?);
        }
        Ok(Written::new(self.outputs.commit()?, summary, warnings))
    }
}
