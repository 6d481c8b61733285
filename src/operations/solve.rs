//! Solves a scene's cases.

use glam::DVec3;
use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
use isograde_core::model::case::Case;
#[cfg(feature = "cli")]
use isograde_core::options as parse;
use isograde_core::options::{require_positive, require_within};
use isograde_core::run::Run;
use isograde_mesh::Section;
use isograde_sample::GridSize;
use isograde_scene::Scene;
use isograde_solve::{Conditions, Figure, Goal};
use serde::Deserialize;

use super::{Mesh, MeshOptions, Solution, SolvedCase};

const ACCURACY: f64 = 0.01;
const REFINEMENTS: u32 = 8;
#[cfg(feature = "cli")]
const FIRST_MESH: &str = "The first mesh";

/// What [`solve()`] solves, and how well.
#[derive(Clone, Debug, Default, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The one case to solve. The default is all of them.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub case: Option<String>,
    /// The error of the stress, or else of the flux, as a share of its peak. The default is 0.01.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SHARE", allow_negative_numbers = true))]
    pub accuracy: Option<f64>,
    /// The most times that the mesh is made finer. The default is 8, and 0 keeps the first mesh.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N"))]
    pub refinements: Option<u32>,
    /// A point at which to give the results. It may be repeated.
    #[cfg_attr(feature = "cli", arg(long, value_name = "X,Y,Z", allow_hyphen_values = true))]
    #[cfg_attr(feature = "cli", arg(value_parser = parse::point))]
    pub at: Vec<[f64; 3]>,
    /// What a 2D scene stands for. The default is plane stress.
    #[cfg_attr(feature = "cli", arg(long))]
    pub section: Option<Section>,
    /// The thickness of a plane model. The default is 1.
    #[cfg_attr(feature = "cli", arg(long, value_name = "T", allow_negative_numbers = true))]
    pub thickness: Option<f64>,
    /// The result that colours a picture, such as `displacement`, `stress_xx` or `mode_2`. The
    /// default is `mises`, or else the temperature or the first mode.
    #[cfg_attr(feature = "cli", arg(long, value_name = "NAME"))]
    pub field: Option<String>,
    /// One size of element throughout.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten, next_help_heading = FIRST_MESH))]
    pub grid: GridSize,
    /// The length that edges have where nothing asks for less.
    #[cfg_attr(feature = "cli", arg(long, value_name = "H", allow_negative_numbers = true))]
    pub size: Option<f64>,
    /// How far a face may lie from the true surface or interface.
    #[cfg_attr(feature = "cli", arg(long, value_name = "D", allow_negative_numbers = true))]
    pub tolerance: Option<f64>,
    /// The size at which refinement stops. The default is 1/1000 of the object, or less.
    #[cfg_attr(feature = "cli", arg(long, value_name = "H", allow_negative_numbers = true))]
    pub min_size: Option<f64>,
    /// The most that a fraction may change across an element, within a gradient.
    #[cfg_attr(feature = "cli", arg(long, value_name = "F", allow_negative_numbers = true))]
    pub fraction_step: Option<f64>,
    /// A field expression for the size, such as `0.2 + 0.1 * abs(x)`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPRESSION", allow_hyphen_values = true))]
    pub size_by: Option<String>,
    /// Let elements be flat within plies, coatings and walls that are thinner than half the size.
    #[cfg_attr(feature = "cli", arg(long))]
    pub flat_layers: bool,
    /// Keep only the largest piece.
    #[cfg_attr(feature = "cli", arg(long))]
    pub drop_loose: bool,
}

/// Solves the scene's cases for stress, steady heat and natural frequencies. Each is meshed again
/// until its estimated error is within the accuracy.
///
/// ```
/// use isograde::{Run, Scene, SolveOptions};
///
/// let scene = Scene::parse(
///     "
/// materials: {steel: {properties: {youngs_modulus: 200000, poisson_ratio: 0.3}}}
/// geometry: {box: {size: [10, 2, 2]}}
/// cases: {pull: {loads: [{at: xmin, pressure: -50}, {at: xmax, pressure: -50}]}}
/// ",
/// )?;
/// let solution = isograde::solve(&scene, &SolveOptions::default(), &Run::new())?;
/// assert!((solution.cases()[0].value("max_mises").unwrap() - 50.0).abs() < 1e-3);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn solve(scene: &Scene, options: &SolveOptions, run: &Run) -> Result<Solution> {
    run.install(|| options.solve(scene, &options.cases(scene)?))
}

impl SolveOptions {
    /// The cases that are asked for. Fails if one of them, or an option, cannot work.
    pub(super) fn cases<'a>(&self, scene: &'a Scene) -> Result<Vec<&'a Case>> {
        require_within("--accuracy", self.accuracy, 1e-5..=1.0)
            .map_err(|error| error.help("it is a share of the peak, so give 0.05 for 5%"))?;
        require_positive("--thickness", self.thickness)?;
        Section::check(self.section, self.thickness, scene.is_flat())?;
        if scene.model.cases.is_empty() {
            return Err(Error::input("the scene has no `cases` to solve")
                .help("docs/solving.md shows how to give supports and loads"));
        }
        let cases = match &self.case {
            Some(name) => vec![scene.model.case(name)?],
            None => scene.model.cases.iter().collect(),
        };
        for case in &cases {
            Conditions::check(scene, case)?;
            self.field.iter().try_for_each(|name| super::solution::require_field(case, name))?;
        }
        Ok(cases)
    }

    pub(super) fn goal<'a>(&self, scene: &Scene, points: &'a [DVec3]) -> Goal<'a> {
        Goal {
            section: scene.is_flat().then(|| self.section.unwrap_or_default()),
            thickness: self.thickness.unwrap_or(1.0),
            accuracy: self.accuracy.unwrap_or(ACCURACY),
            refinements: self.refinements.unwrap_or(REFINEMENTS) as usize,
            points,
        }
    }

    fn solve(&self, scene: &Scene, cases: &[&Case]) -> Result<Solution> {
        let points: Vec<DVec3> = self.at.iter().map(|own| DVec3::from(*own)).collect();
        let goal = self.goal(scene, &points);
        let (options, mut warnings, mut solved) =
            (self.mesh_options(scene), Warnings::default(), Vec::new());
        for case in cases {
            let mut of_last_mesh = Vec::new();
            let found = isograde_solve::solve(scene, case, &goal, &mut |sizes| {
                let mesh = Mesh::for_solving(scene, &options, sizes)?;
                of_last_mesh = mesh.warnings().to_vec();
                Ok(mesh.fem)
            })?;
            // A loose piece has been held, or else has been an error.
            warnings.add_all(
                of_last_mesh.into_iter().filter(|own| own.kind() != WarningKind::Disconnected),
            );
            warnings.add_all(found.warnings.iter().cloned());
            solved.push(SolvedCase { name: case.name.clone(), found });
        }
        Ok(Solution { cases: solved, field: self.field.clone(), warnings: warnings.into_vec() })
    }

    /// The values of some of the [`figure_names`].
    pub(super) fn figures(
        &self,
        scene: &Scene,
        names: &[&str],
        warnings: &mut Vec<Warning>,
    ) -> Result<Vec<(String, f64)>> {
        let (mut wanted, mut values) = (figure_names(scene), Vec::new());
        wanted.retain(|(name, ..)| names.contains(&name.as_str()));
        for of_case in wanted.chunk_by(|a, b| a.1 == b.1) {
            let solution = self.solve(scene, &[&scene.model.cases[of_case[0].1]])?;
            let value = |own: &str| solution.cases[0].value(own).unwrap_or(f64::NAN);
            values.extend(of_case.iter().map(|(name, _, (own, _))| (name.clone(), value(own))));
            for (name, _, (own, _)) in of_case
                .iter()
                .filter(|(.., (own, _))| value(&format!("{own}_singular")) > value(own))
            {
                let message = format!("`{name}` leaves out a higher peak at a singular place");
                let help =
                    format!("`solve` names the place, and gives that peak as `{own}_singular`");
                warnings.push(Warning::new(WarningKind::Inaccurate, message).help(help));
            }
            warnings.extend(solution.warnings);
        }
        Ok(values)
    }

    pub(super) fn mesh_options(&self, scene: &Scene) -> MeshOptions {
        let Self { size, tolerance, min_size, fraction_step, flat_layers, drop_loose, .. } = *self;
        let (grid, size_by, order) = (self.grid.clone(), self.size_by.clone(), Some(2));
        let options = MeshOptions {
            order,
            grid,
            size,
            tolerance,
            min_size,
            fraction_step,
            size_by,
            flat_layers,
            drop_loose,
            ..MeshOptions::default()
        };
        options.or_simplices(scene)
    }
}

/// The figures that a search knows: each one's name there, its case's index and its own name and kind. The
/// case's name is a prefix, which a scene with one case may leave out.
pub(super) fn figure_names(scene: &Scene) -> Vec<(String, usize, (String, Figure))> {
    let (cases, mut all) = (&scene.model.cases, Vec::new());
    for (index, case) in cases.iter().enumerate() {
        for own in Figure::all(&scene.model, case) {
            all.extend((cases.len() == 1).then(|| (own.0.clone(), index, own.clone())));
            all.push((format!("{}_{}", case.name, own.0), index, own));
        }
    }
    all
}
