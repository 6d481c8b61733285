//! Finds the best values of a scene's parameters and free attributes, under constraints.

use std::io::Read;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, Warning, WarningKind, Warnings};
#[cfg(feature = "cli")]
use isograde_core::options as parse;
use isograde_core::options::{require_positive, require_within};
use isograde_core::run::Run;
use isograde_homogenize::HomogenizeOptions;
use isograde_import::extension;
use isograde_mesh::Section;
use isograde_optimize::{
    CaseResults, Command, Descent, Goal, Log, Measurer, Meshing, Solver, Study, Trial, Variable,
};
use isograde_sample::GridSize;
use isograde_sample::integrate::Depth;
use isograde_scene::Scene;
use isograde_solve::design::Quantity;
use serde::Deserialize;
use sha2::{Digest, Sha256};

use super::solve::figure_names;
use super::{Mesh, Optimum, SolveOptions};

/// A search without derivatives needs a trial for each, at every step.
const MOST_PARAMETERS: usize = 100;
const MOST_EVALUATIONS: usize = 10_000;
/// Bytes of the hash that tell one problem from another.
const FINGERPRINT_BYTES: usize = 8;

/// What [`optimize()`] searches for, and how.
///
/// Expressions may use the parameters, `volume`, `mass`, `volume_<material>`, `mean_<attribute>`,
/// the names of
/// [`Homogenized::constants`](crate::Homogenized::constants), the figures of
/// [`SolvedCase::value`](crate::SolvedCase::value), and whatever the solver gives.
#[derive(Clone, Debug, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
#[serde(default)]
#[non_exhaustive]
pub struct OptimizeOptions {
    /// The expression to make least. Give this or `maximize`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPRESSION", allow_hyphen_values = true))]
    pub minimize: Option<String>,
    /// The expression to make greatest.
    #[cfg_attr(feature = "cli", arg(long, value_name = "EXPRESSION", allow_hyphen_values = true))]
    pub maximize: Option<String>,
    /// Constraints, each as `A <= B` or `A >= B`. The flag may be repeated.
    #[cfg_attr(feature = "cli", arg(long, value_name = "A <= B", allow_hyphen_values = true))]
    pub subject_to: Vec<String>,
    /// A shell command that prints `name = value` lines. It runs in a fresh folder for each trial.
    /// The trial's scene is at `$ISOGRADE_SCENE`, and the folder that the search was started in is
    /// `$ISOGRADE_HOME`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "COMMAND"))]
    pub run: Option<String>,
    /// The most trials, those in the log included. The default is 100.
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", hide_default_value = true))]
    #[cfg_attr(feature = "cli", arg(default_value_t = OptimizeOptions::default().evaluations))]
    pub evaluations: usize,
    /// Seconds after which the command is ended, and its trial has failed.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SECONDS", value_parser = parse::positive))]
    pub timeout: Option<f64>,
    /// A `.csv` that gets each trial as it ends, and that a later search resumes from. The
    /// command's folders are kept in a folder of the same name, without the extension. On the
    /// command line, the default is the output's name with `.trials.csv`.
    #[cfg_attr(feature = "cli", arg(long, value_name = "FILE"))]
    pub log: Option<PathBuf>,
    /// Move an earlier log aside, and do not resume from it.
    #[cfg_attr(feature = "cli", arg(long))]
    pub restart: bool,
    /// The accuracy that the scene's cases are solved to. The default is 0.01.
    #[cfg_attr(feature = "cli", arg(long, value_name = "SHARE", allow_negative_numbers = true))]
    pub accuracy: Option<f64>,
    /// What a 2D scene stands for, in its cases and its volumes. The default is plane stress.
    #[cfg_attr(feature = "cli", arg(long))]
    pub section: Option<Section>,
    /// The thickness of a plane model. The default is 1.
    #[cfg_attr(feature = "cli", arg(long, value_name = "T", allow_negative_numbers = true))]
    pub thickness: Option<f64>,
    /// Let the elements of its cases be flat within thin layers.
    #[cfg_attr(feature = "cli", arg(long))]
    pub flat_layers: bool,
    /// The length of the elements on which free attributes are optimized. The default follows their
    /// `smooth`.
    #[serde(rename = "size")]
    #[cfg_attr(
        feature = "cli",
        arg(id = "size", long = "size", value_name = "H", allow_negative_numbers = true)
    )]
    pub element_size: Option<f64>,
    /// The grid of the homogenized constants.
    #[serde(flatten)]
    #[cfg_attr(feature = "cli", command(flatten))]
    pub size: GridSize,
}

impl Default for OptimizeOptions {
    fn default() -> Self {
        let (minimize, maximize, subject_to, run, timeout, log, restart, size) = Default::default();
        let (accuracy, section, thickness, flat_layers, element_size) = Default::default();
        Self {
            minimize,
            maximize,
            subject_to,
            run,
            evaluations: 100,
            timeout,
            log,
            restart,
            accuracy,
            section,
            thickness,
            flat_layers,
            element_size,
            size,
        }
    }
}

impl OptimizeOptions {
    fn solving(&self) -> SolveOptions {
        let Self { accuracy, section, thickness, flat_layers, .. } = *self;
        SolveOptions { accuracy, section, thickness, flat_layers, ..SolveOptions::default() }
    }

    /// The flags that are given for the cases.
    fn solving_flags(&self) -> Vec<String> {
        let flags = [
            self.accuracy.map(|own| format!("--accuracy {own}")),
            self.section.map(|own| format!("--section {own:?}")),
            self.thickness.map(|own| format!("--thickness {own}")),
            self.flat_layers.then(|| "--flat-layers".to_owned()),
        ];
        flags.into_iter().flatten().collect()
    }
}

/// Varies the parameters that have `min` and `max` and the free attributes, from their values in the
/// scene.
///
/// A trial that fails does not end the search, but it is an error if all do. See
/// [`Optimum::feasible`] for whether any met the constraints.
///
/// ```
/// use isograde::{OptimizeOptions, Run, Scene};
///
/// let scene = Scene::parse(
///     "{parameters: {a: {value: 1, min: 1, max: 9}}, geometry: {box: {size: [a, 2, 1]}}}",
/// )?;
/// let mut options = OptimizeOptions::default();
/// options.maximize = Some("a".to_owned());
/// options.subject_to = vec!["volume <= 10".to_owned()];
/// let best = isograde::optimize(&scene, &options, &Run::new())?;
/// assert!(best.feasible && (best.objective - 5.0).abs() < 0.01);
/// # Ok::<(), isograde::Error>(())
/// ```
pub fn optimize(scene: &Scene, options: &OptimizeOptions, run: &Run) -> Result<Optimum> {
    let source = match options.run.clone() {
        Some(_) if !scene.arrays().is_empty() => {
            return Err(Error::input("a command cannot read a scene that holds arrays")
                .help("save the arrays as files, or give a function as `run`"));
        }
        Some(text) => {
            let folder = options.log.as_ref().map(|log| log.with_extension(""));
            Solver::Command(Command { text, timeout: options.timeout, folder })
        }
        None => Solver::None,
    };
    run.install(|| search(scene, options, source))
}

/// As [`optimize()`], with a function in the place of a command. It takes a trial's scene, and gives
/// names with their values, or else says why the trial failed.
pub fn optimize_with(
    scene: &Scene,
    options: &OptimizeOptions,
    mut solver: impl FnMut(&Scene) -> std::result::Result<Vec<(String, f64)>, String> + Send,
    run: &Run,
) -> Result<Optimum> {
    if options.run.is_some() {
        return Err(Error::input("give a command or a function, not both"));
    }
    run.install(|| search(scene, options, Solver::Function(&mut solver)))
}

fn search(scene: &Scene, options: &OptimizeOptions, source: Solver) -> Result<Optimum> {
    require_within("--evaluations", Some(options.evaluations), 1..=MOST_EVALUATIONS)?;
    require_positive("--timeout", options.timeout)?;
    require_positive("--size", options.element_size)?;
    let free = scene.model.free.first();
    if let Some(attribute) = free {
        require_within("--evaluations", Some(options.evaluations), 2..=MOST_EVALUATIONS)?;
        if !matches!(source, Solver::None) {
            let message = format!(
                "`{}` is free, and another solver gives no gradient for it",
                attribute.name
            );
            let help =
                "use the results of the scene's `cases`, or make it an expression of parameters";
            return Err(attribute.place.error(message).help(help));
        }
    }
    let (text, is_maximized) = match (&options.minimize, &options.maximize) {
        (Some(text), None) => (text, false),
        (None, Some(text)) => (text, true),
        _ => return Err(Error::input("give either `--minimize` or `--maximize`")),
    };
    let goal = Goal::new(text, is_maximized, &options.subject_to, &scene.parameter_names())?;
    let variables = variables(scene)?;
    let others = |is_left_out: &dyn Fn(&str) -> bool| -> Vec<String> {
        goal.names.iter().filter(|name| !is_left_out(name)).cloned().collect()
    };
    let mut cell = HomogenizeOptions::default();
    cell.size = options.size.clone();
    let measured = others(&|name| scene.parameter(name).is_some());
    let has_solver = !matches!(source, Solver::None);
    let solving = options.solving();
    let solve = move |scene: &Scene, names: &[&str], warnings: &mut Vec<Warning>| {
        solving.figures(scene, names, warnings)
    };
    let cases = CaseResults {
        names: figure_names(scene).into_iter().map(|(name, ..)| name).collect(),
        solve: Box::new(solve),
        depth: match options.section {
            Some(Section::Axisymmetric) => Depth::Revolved,
            _ => Depth::Even(options.thickness.unwrap_or(1.0)),
        },
    };
    let may_solve = measured.iter().any(|name| cases.names.contains(name));
    if may_solve && !has_solver {
        options.solving().cases(scene)?;
    }
    require_positive("--thickness", options.thickness)?;
    Section::check(options.section, options.thickness, scene.is_flat())?;
    let measurer = Measurer::new(scene, measured, source, cell, cases)?;

    let mut warnings = Warnings::default();
    // A solver may read any parameter from the trial's scene.
    for own in variables.iter().filter(|own| !has_solver && !goal.names.contains(&own.name)) {
        if scene.parameters.iter().any(|other| other.name == own.name && !other.is_used) {
            warnings.add(
                Warning::new(
                    WarningKind::NoEffect,
                    format!("`{}` is varied, but has no effect: nothing uses it", own.name),
                )
                .help("use it in the scene, or remove its `min` and `max`"),
            );
        }
    }
    let is_timeout_idle = options.timeout.is_some() && options.run.is_none();
    warnings.idle_flag(is_timeout_idle, "--timeout", "without a command");
    warnings.idle_flag(options.restart && options.log.is_none(), "--restart", "without a log");
    if options.run.is_some() && measurer.names.is_empty() {
        warnings.say(
            WarningKind::NoEffect,
            "the expressions use only parameters, and nothing that the command prints",
        );
    }
    for flag in options.solving_flags().iter().filter_map(|own| own.split(' ').next()) {
        let is_for_volumes =
            measurer.may_integrate() && ["--section", "--thickness"].contains(&flag);
        warnings.idle_flag(!may_solve && !is_for_volumes, flag, "without a result of a case");
    }
    warnings.idle_flag(
        options.element_size.is_some() && free.is_none(),
        "--size",
        "without a free attribute",
    );
    if !measurer.may_homogenize() {
        options.size.warn_as_idle("without a homogenized constant", &mut warnings);
    }
    let (variables, goal, budget) = (&variables[..], &goal, options.evaluations);
    let mut study =
        Study { scene, variables, goal, measurer, log: None, budget, trials: Vec::new() };
    let log = options.log.as_deref();
    log.map(|path| require_log(scene, path)).transpose()?;
    let mut descent = free.map(|_| descent(&study, options, &mut warnings)).transpose()?;
    if let Some(path) = log {
        let varied = variables.iter().map(|own| own.name.clone()).collect();
        let names = [varied, others(&|name| variables.iter().any(|own| own.name == name))];
        let problem = fingerprint(scene, options)?;
        descent.iter_mut().for_each(|own| own.keep_state(&path.with_extension("state"), &problem));
        let resumes = |trials: &[Trial]| descent.as_mut().is_none_or(|own| own.resume(trials));
        let (log, trials) =
            Log::open(path, problem, names, options.restart, resumes, &mut warnings)?;
        (study.log, study.trials) = (Some(log), trials);
    }
    let resumed = study.trials.len();
    let (end, written) = match &mut descent {
        Some(descent) => {
            descent.search(&mut study, &mut warnings).map(|(own, end)| (end, Some(own)))?
        }
        None => (study.search()?, None),
    };
    Optimum::new(&study, (end, written), resumed, log, warnings)
}

/// Meshes the scene for a search by gradients.
fn descent<'a>(
    study: &Study<'a, '_>,
    options: &OptimizeOptions,
    warnings: &mut Warnings,
) -> Result<Descent<'a>> {
    let (scene, size) = (study.scene, options.element_size);
    let solving = SolveOptions { size, ..options.solving() };
    let results = figure_names(scene).into_iter();
    let results: Vec<_> =
        results.map(|(name, case, (_, own))| (name, Quantity::Result(case, own))).collect();
    let mesh_options = solving.mesh_options(scene);
    let mesher =
        &mut |scene: &Scene, sizes| Ok(Mesh::for_solving(scene, &mesh_options, sizes)?.fem);
    Descent::new(
        study,
        &results,
        &mut Meshing { goal: solving.goal(scene, &[]), size, mesher },
        warnings,
    )
}

fn variables(scene: &Scene) -> Result<Vec<Variable>> {
    let free = scene.parameters.iter().filter_map(|parameter| {
        let range = parameter.range.filter(|[min, max]| min < max)?;
        Some(Variable { name: parameter.name.clone(), range })
    });
    let free: Vec<Variable> = free.collect();
    if free.is_empty() && scene.model.free.is_empty() {
        let help = "give one a range, as in `parameters: {r: {value: 2, min: 1, max: 5}}`, or make an attribute `free`";
        return Err(Error::input("no parameter has a `min` and a `max` to vary within").help(help));
    }
    if free.len() > MOST_PARAMETERS {
        let message = format!("at most {MOST_PARAMETERS} parameters can vary, not {}", free.len());
        return Err(Error::input(message));
    }
    Ok(free)
}

fn require_log(scene: &Scene, path: &Path) -> Result<()> {
    if extension(path) != "csv" {
        return Err(Error::input(format!("the log {} must end in .csv", path.display())));
    }
    isograde_core::staging::Outputs::new(scene.inputs()).stage(path).map(drop)
}

/// Of all that a trial's result is known to depend on.
fn fingerprint(scene: &Scene, options: &OptimizeOptions) -> Result<String> {
    let OptimizeOptions { minimize, maximize, subject_to, run, size, .. } = options;
    let mut hash = Sha256::new();
    options.solving_flags().iter().for_each(|flag| hash.update(flag));
    options.element_size.iter().for_each(|own| hash.update(format!("--size {own}")));
    let (voxel, resolution) = (&size.voxel, &size.resolution);
    let stated =
        (scene.to_yaml_in_place()?, minimize, maximize, subject_to, run, voxel, resolution);
    hash.update(serde_json::json!(stated).to_string());
    let mut buffer = vec![0; 1 << 16];
    for path in scene.data_files() {
        let unread = |cause| Error::reading(&path, cause);
        let mut file = std::fs::File::open(&path).map_err(unread)?;
        while let count @ 1.. = file.read(&mut buffer).map_err(unread)? {
            isograde_core::run::checkpoint()?;
            hash.update(&buffer[..count]);
        }
    }
    for (_, array) in scene.arrays() {
        hash.update(format!("{:?}", array.shape));
        hash.update(array.bytes());
    }
    // The letter keeps a spreadsheet from taking it for a number.
    let bytes = hash.finalize().into_iter().take(FINGERPRINT_BYTES);
    Ok(bytes.fold("p".to_owned(), |text, byte| text + &format!("{byte:02x}")))
}
