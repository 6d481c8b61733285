//! `isograde merge`

use std::path::PathBuf;

use clap::Args;

use super::ui::Ui;
use crate::{MergeOptions, Result};

const EXAMPLES: &str = "\
Examples:
  isograde merge -o part.h5                      a virtual dataset over part.part-*.h5
  isograde merge -o part.pvti                    an index of part.part-*.vti
  isograde merge parts/*.h5 -o whole.h5 --plain  one file that stands alone";

/// Join the parts that `build --shard` wrote
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub struct Merge {
    /// The parts, or the name that `build` was given [default: the parts named after the output]
    parts: Vec<PathBuf>,
    /// An .h5 or .pvti that refers to the parts, or a .vti, .vtk or .vtkhdf that holds them
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    options: MergeOptions,
}

impl Merge {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        ui.show(crate::merge(&self.parts, &self.output, &self.options, &ui.run))
    }
}
