//! `isograde optimize`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{ArgGroup, Args};

use super::options::SceneFile;
use super::ui::Ui;
use crate::operations::{SearchFiles, stage_picture};
use crate::{OptimizeOptions, Result, WarningKind};

const EXAMPLES: &str = "\
Examples:
  isograde optimize cell.yaml -o best.yaml --minimize density --subject-to 'youngs_modulus_z >= 900'
  isograde optimize graded.yaml -o best.yaml --minimize compliance --subject-to 'mass <= 50'
  isograde optimize part.yaml -o best.yaml --minimize mass --subject-to 'stress <= 200' \\
      --run '$ISOGRADE_HOME/solve.sh' --timeout 600

Expressions may use the parameters, volume, mass, volume_<material>, mean_<attribute>, the results
of `solve`, the constants of `homogenize`, and whatever the command prints as `name = value` lines.
Run the same line again to resume.";

/// Find the best values of the parameters that have `min` and `max`, and of `free` attributes
#[derive(Args)]
#[command(after_help = EXAMPLES)]
#[command(group = ArgGroup::new("goal").args(["minimize", "maximize"]).required(true))]
pub struct Optimize {
    #[command(flatten)]
    scene: SceneFile,
    /// The scene to write
    #[arg(short, long, value_name = "SCENE")]
    output: PathBuf,
    #[command(flatten)]
    options: OptimizeOptions,
    /// The .png of the history [default: the output's name with .trials.png]
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

impl Optimize {
    pub fn run(mut self, ui: &Ui) -> Result<()> {
        // A parameter that the scene does not use may serve the expressions or the command.
        let scene = self.scene.load_with_spare_parameters(ui)?;
        let log = self.options.log.take().unwrap_or(self.output.with_extension("trials.csv"));
        let plot = self.plot.clone().unwrap_or(self.output.with_extension("trials.png"));
        self.options.log = Some(log.clone());
        // The output's name is held, so that no long search is in vain.
        let held = ui.run.install(|| {
            let mut held = SearchFiles::stage(scene.inputs(), &self.output, None)?;
            scene.model.free.iter().try_for_each(|own| held.stage_grid(&own.name).map(drop))?;
            stage_picture(scene.inputs(), &plot).map(|()| held)
        })?;
        let run = ui.run.clone().with_notices(|failure| {
            let _ = writeln!(io::stderr(), "warning: {failure}");
        });
        ui.signals.begin_search();
        let found = crate::optimize(&scene, &self.options, &run)?;
        drop(held);
        let refusal = found.refusal().map(|error| error.into_warning(WarningKind::NotConverged));
        ui.say(&found);
        for warning in found.warnings.iter().filter(|own| Some(*own) != refusal.as_ref()) {
            ui.warn(std::slice::from_ref(warning));
        }
        ui.say(format!("the trials are in {}", log.display()));
        let drawn = ui.show(ui.run.install(|| found.plot()?.write(&plot)));
        ui.show(ui.run.install(|| found.write(&self.output))).and(drawn)
    }
}
