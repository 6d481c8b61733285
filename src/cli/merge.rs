//! `isograde merge`

use std::path::{Path, PathBuf};

use clap::Args;

use super::build::Storage;
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::export::GridFormat;
use crate::export::merge::Parts;
use crate::export::shard::parts_of;
use crate::import::extension;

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
    /// Copy the values into the .h5, so that the parts can be deleted
    #[arg(long)]
    plain: bool,
    #[command(flatten)]
    storage: Storage,
}

impl Merge {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let parts = Parts::check(&self.part_paths()?)?;
        let is_index = parts.refers_to_parts(&self.output, self.plain);
        let formats = if is_index { Vec::new() } else { vec![GridFormat::of(&self.output)?] };
        let options = self.storage.options(&formats, ui);
        let progress = ui.progress("merging", parts.voxels());
        let written =
            parts.write(&self.output, self.plain, options, |voxels| progress.advance(voxels))?;
        drop(progress);
        if is_index {
            ui.say("the output refers to the parts: keep them, and move them together");
        }
        ui.wrote(&written);
        Ok(())
    }

    fn part_paths(&self) -> Result<Vec<PathBuf>> {
        let expand = |path: &Path| Some(parts_of(path)).filter(|parts| !parts.is_empty());
        if !self.parts.is_empty() {
            return Ok(self
                .parts
                .iter()
                .flat_map(|path| expand(path).unwrap_or_else(|| vec![path.clone()]))
                .collect());
        }
        let is_vtk = matches!(extension(&self.output).as_str(), "vti" | "pvti");
        let extensions = if is_vtk { ["vti", "h5"] } else { ["h5", "vti"] };
        extensions
            .into_iter()
            .find_map(|extension| expand(&self.output.with_extension(extension)))
            .ok_or_else(|| {
                let pattern = self.output.with_extension(format!("part-I-of-N.{}", extensions[0]));
                Error::input(format!("found no parts named {}", pattern.display()))
                    .help("list the parts before `-o`")
            })
    }
}
