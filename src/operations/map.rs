//! Puts a scene's materials on another program's mesh.

use std::path::Path;

use isograde_core::error::{Error, Result, WarningKind, Warnings};
use isograde_core::math::{brief, counted};
use isograde_core::options::{require_positive, require_within};
use isograde_core::run::{self, Run};
use isograde_core::staging::Outputs;
use isograde_export::MeshFormat;
use isograde_export::mesh::{Contents, VolumeFile};
use isograde_import::foreign::{self, ForeignMesh};
use isograde_mesh::composition::Bins;
use isograde_mesh::{Physics, Section, SolverOptions, mapping};
use isograde_sample::grid_warnings;
use isograde_scene::Scene;
use serde::Deserialize;

use super::{Written, owned};

/// How [`map()`] writes an `.inp`.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct MapOptions {
    /// How many values a fraction is rounded to. An `.inp` has a material for each rounded mixture:
    /// the default is 101, or fewer if that gives more than 1,500.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub levels: Option<u32>,
    /// What an `.inp` is solved for. The default is stress, unless a deck's elements are for heat.
    #[cfg_attr(feature = "cli", arg(long))]
    pub physics: Option<Physics>,
    /// What plane elements stand for, unless they come from a deck. The default is plane stress.
    #[cfg_attr(feature = "cli", arg(long))]
    pub section: Option<Section>,
    /// The thickness of plane elements that have no section yet.
    #[cfg_attr(feature = "cli", arg(long, value_name = "T", allow_negative_numbers = true))]
    pub thickness: Option<f64>,
}

/// Gives each element of `mesh` the scene's mean fractions and properties, and writes it to
/// `paths`.
///
/// It reads `.inp`, `.msh`, `.vtu`, `.vtk` and `.xdmf`, and writes the same but for `.vtk`. From
/// `.inp` to `.inp`, only the materials and the sections change. No file that is read is replaced.
pub fn map<P: AsRef<Path>>(
    scene: &Scene,
    mesh: impl AsRef<Path>,
    paths: &[P],
    options: &MapOptions,
    run: &Run,
) -> Result<Written> {
    let (source, paths) = (mesh.as_ref(), owned(paths));
    run.install(|| {
        require_within("--levels", options.levels, 2..=100_000)?;
        require_positive("--thickness", options.thickness)?;
        let formats = paths.iter().map(|path| match MeshFormat::of(path) {
            Ok(MeshFormat::Volume(format)) if format.extension != "vti" => Ok(format),
            _ => {
                Err(Error::input(format!("a mapped mesh cannot be written to {}", path.display()))
                    .help("use .inp, .msh, .vtu or .xdmf"))
            }
        });
        let formats = formats.collect::<Result<Vec<_>>>()?;
        if formats.is_empty() {
            return Err(Error::input("there is no file to write"));
        }
        let stage = run::stage("reading", 0);
        let ForeignMesh { cells, groups, deck, files, warnings: of_file } = foreign::read(source)?;
        drop(stage);
        let (mut outputs, mut warnings) =
            (Outputs::new(scene.inputs().into_iter().chain(files)), Warnings::default());
        let staged = paths
            .iter()
            .zip(&formats)
            .map(|(path, format)| VolumeFile::stage(&mut outputs, path, *format));
        let staged = staged.collect::<Result<Vec<_>>>()?;
        of_file.iter().for_each(|own| {
            warnings.say(WarningKind::DoubtfulFile, format!("{}: {own}", source.display()))
        });

        // A deck keeps its own sets as they are written, and gets no others.
        let needs_sets = deck.is_none() || formats.iter().any(|format| !format.is_solver_deck);
        let fem = mapping::map(scene, cells, needs_sets.then_some(groups), &mut warnings)?;
        warnings.add_all(grid_warnings::absent_materials(scene, |material| {
            fem.mesh.fractions[material].iter().any(|share| *share > 0.0)
        }));
        let (measure, power) =
            if fem.mesh.element.is_flat() { ("area", "²") } else { ("volume", "³") };
        let (elements, volume) =
            (counted(fem.mesh.element_count(), "element"), brief(fem.mesh.total_volume(), 4));
        let mut summary = vec![format!(
            "{elements}, {} nodes, {measure} {volume} {}{power}",
            fem.mesh.nodes.len(),
            scene.units()
        )];

        let _stage = run::stage("writing", 0);
        let has_deck = formats.iter().any(|format| format.is_solver_deck);
        let bins = has_deck.then(|| Bins::new(&fem, options.levels));
        summary.extend(bins.as_ref().map(|bins| bins.summary(&fem)));
        let solver = options.for_solver(has_deck, &mut warnings);
        for file in &staged {
            let contents = Contents {
                fem: &fem,
                bins: bins.as_ref(),
                options: &solver,
                deck: deck.as_ref(),
                results: &[],
            };
            summary.extend(file.write(contents, &mut warnings)?);
        }
        Ok(Written::new(outputs.commit()?, summary, warnings))
    })
}

impl MapOptions {
    fn for_solver(&self, has_deck: bool, warnings: &mut Warnings) -> SolverOptions {
        let given = [
            self.levels.is_some(),
            self.physics.is_some(),
            self.section.is_some(),
            self.thickness.is_some(),
        ];
        for (is_given, flag) in
            given.into_iter().zip(["--levels", "--physics", "--section", "--thickness"])
        {
            warnings.idle_flag(is_given && !has_deck, flag, "except on an .inp");
        }
        let mut solver = SolverOptions::default();
        (solver.physics, solver.section, solver.thickness) =
            (self.physics, self.section, self.thickness);
        solver
    }
}
