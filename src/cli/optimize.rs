//! `isograde optimize`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::options::{self, GridFlags, SceneFile};
use super::ui::Ui;
use crate::operations::{SearchFiles, stage_picture};
use crate::{OptimizeOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde optimize cell.yaml -o best.yaml --minimize density --subject-to 'youngs_modulus_z >= 900'
  isograde optimize part.yaml -o best.yaml --minimize mass --subject-to 'stress <= 200' \\
      --run '$ISOGRADE_HOME/solve.sh' --timeout 600

Expressions may use the parameters, volume, mass, volume_<material>, the constants of `homogenize`,
and whatever the command prints as `name = value` lines. Run the same line again to resume.";

/// Find the best values of the parameters that have `min` and `max`
#[derive(Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("goal").required(true))]
pub struct Optimize {
    #[command(flatten)]
    scene: SceneFile,
    /// The scene to write
    #[arg(short, long, value_name = "SCENE")]
    output: PathBuf,
    /// What to make least
    #[arg(long, value_name = "EXPRESSION", group = "goal", allow_hyphen_values = true)]
    minimize: Option<String>,
    /// What to make greatest
    #[arg(long, value_name = "EXPRESSION", group = "goal", allow_hyphen_values = true)]
    maximize: Option<String>,
    /// A constraint, with <= or >=; may be repeated
    #[arg(long, value_name = "A <= B", allow_hyphen_values = true)]
    subject_to: Vec<String>,
    /// A shell command to run in a fresh folder for each trial. The trial's scene is at
    /// $ISOGRADE_SCENE, and the folder that isograde was started in is $ISOGRADE_HOME
    #[arg(long, value_name = "COMMAND")]
    run: Option<String>,
    /// The most trials, those in the log included
    #[arg(long, value_name = "N", default_value_t = OptimizeOptions::default().evaluations)]
    evaluations: usize,
    /// End a command that takes longer, and count its trial as failed
    #[arg(long, value_name = "SECONDS", value_parser = options::positive)]
    timeout: Option<f64>,
    /// The .csv of the trials [default: the output's name with .trials.csv]
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// The .png of the history [default: the output's name with .trials.png]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Move an earlier log aside, and do not resume from it
    #[arg(long)]
    restart: bool,
    #[command(flatten)]
    size: GridFlags,
}

impl Optimize {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        // A parameter that the scene does not use may serve the expressions or the command.
        let scene = self.scene.load_with_spare_parameters(ui)?;
        let log = self.log.clone().unwrap_or(self.output.with_extension("trials.csv"));
        let plot = self.plot.clone().unwrap_or(self.output.with_extension("trials.png"));
        let options = OptimizeOptions {
            minimize: self.minimize.clone(),
            maximize: self.maximize.clone(),
            subject_to: self.subject_to.clone(),
            run: self.run.clone(),
            evaluations: self.evaluations,
            timeout: self.timeout,
            log: Some(log.clone()),
            restart: self.restart,
            size: self.size.size(),
        };
        // The output's name is held, so that no long search is in vain.
        let held = ui.run.install(|| {
            let held = SearchFiles::stage(scene.inputs(), &self.output, None)?;
            stage_picture(scene.inputs(), &plot).map(|()| held)
        })?;
        let run = ui.run.clone().with_notices(|failure| {
            let _ = writeln!(io::stderr(), "warning: {failure}");
        });
        ui.signals.begin_search();
        let found = crate::optimize(&scene, &options, &run)?;
        drop(held);
        let refusal = found.refusal().map(crate::Error::into_warning);
        ui.say(&found);
        for warning in found.warnings.iter().filter(|own| Some(*own) != refusal.as_ref()) {
            ui.warn(std::slice::from_ref(warning));
        }
        ui.say(format!("the trials are in {}", log.display()));
        let drawn = ui.show(ui.run.install(|| found.plot()?.write(&plot)));
        ui.show(ui.run.install(|| found.write(&self.output))).and(drawn)
    }
}
