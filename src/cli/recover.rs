//! `isograde recover`

use clap::Args;

use super::fit::Search;
use super::ui::Ui;
use crate::{RecoverOptions, Result};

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
    #[command(flatten)]
    options: RecoverOptions,
}

impl Recover {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let Self { search, options } = self;
        let found = search.run(Vec::from_iter(options.primitives.clone()), ui, |points| {
            crate::recover(points, options, &ui.run)
        })?;
        ui.say(&found);
        ui.warn(&found.warnings);
        ui.show(ui.run.install(|| found.write(&search.output, search.residuals.as_deref())))
    }
}
