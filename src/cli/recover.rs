//! `isograde recover`

use std::path::PathBuf;

use clap::Args;

use super::fit::Search;
use super::options;
use super::ui::Ui;
use crate::{RecoverMethod, RecoverOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde recover scan.ply -o part.yaml
  isograde recover part.stl -o part.yaml --residuals errors.vtp
  isograde recover scan.xyz -o part.yaml --primitives shapes.yaml";

/// Find a short construction tree for points or a mesh
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Recover {
    #[command(flatten)]
    search: Search,
    /// How to search [default: cover, or genetic with --primitives]
    #[arg(long)]
    method: Option<RecoverMethod>,
    /// A scene whose named `shapes` are the primitives for the genetic method
    #[arg(long, value_name = "SCENE")]
    primitives: Option<PathBuf>,
    /// How far a point may lie from its surface [default: from the part's size and the noise]
    #[arg(long, value_name = "LENGTH", value_parser = options::positive)]
    tolerance: Option<f64>,
}

impl Recover {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let Self { method, tolerance, ref search, ref primitives } = *self;
        let options = RecoverOptions {
            method,
            primitives: primitives.clone(),
            tolerance,
            seed: search.seed,
            time_limit: search.time_limit,
        };
        let found = search.run(Vec::from_iter(primitives.clone()), ui, |points| {
            crate::recover(points, &options, &ui.run)
        })?;
        ui.say(&found);
        ui.warn(&found.warnings);
        ui.show(ui.run.install(|| found.write(&search.output, search.residuals.as_deref())))
    }
}
