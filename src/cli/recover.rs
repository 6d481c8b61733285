//! `isograde recover`

use std::path::PathBuf;

use clap::Args;

use super::fit::{Search, error_line};
use super::options;
use super::ui::Ui;
use crate::error::{Error, Result};
use crate::fit::scan::Scan;
use crate::math::{brief, counted};
use crate::recover::{self, Library, Method, Recovered};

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
    method: Option<Method>,
    /// A scene whose named `shapes` are the primitives for the genetic method
    #[arg(long, value_name = "SCENE")]
    primitives: Option<PathBuf>,
    /// How far a point may lie from its surface [default: from the part's size and the noise]
    #[arg(long, value_name = "LENGTH", value_parser = options::positive)]
    tolerance: Option<f64>,
}

impl Recover {
    pub fn run(&self, ui: &Ui) -> Result<()> {
        let method = match (self.method, &self.primitives) {
            (None | Some(Method::Genetic), Some(_)) => Method::Genetic,
            (_, Some(_)) => {
                return Err(Error::input("only the genetic method takes `--primitives`"));
            }
            (method, None) => method.unwrap_or(Method::Cover),
        };
        let results = self.search.stage(self.primitives.clone())?;
        let library = self.primitives.as_deref().map(Library::read).transpose()?;
        let scan = Scan::read(&self.search.points, false, 60_000, self.search.seed)?;
        scan.require(&self.search.points, 100, 3)?;
        if let Some((mesh, _)) = scan.mesh.as_ref().filter(|(mesh, _)| !mesh.defects.is_empty()) {
            ui.warn(format!("the mesh is not a clean solid: {}", mesh.defects.join("; ")));
        }

        let options =
            recover::Options { method, seed: self.search.seed, tolerance: self.tolerance, library };
        let found =
            self.search.run(&results, ui, |budget| recover::recover(&scan, &options, budget))?;
        let Recovered { text, primitives, residuals, tolerance, overlap } = found;
        let near = residuals.iter().filter(|residual| residual.abs() <= 1.5 * tolerance).count()
            as f64
            / residuals.len() as f64;
        ui.say(counted(primitives, "primitive"));
        ui.say(error_line(&residuals, "units"));
        ui.say(format!(
            "{:.1}% of the points lie within {} of the surface",
            100.0 * near,
            brief(1.5 * tolerance, 2)
        ));
        ui.say(format!("intersection over union by volume: about {overlap:.3}"));
        if overlap < 0.95 || near < 0.85 {
            ui.warn(
                "the fit is poor: the part may have free-form faces, or the scan may have gaps",
            );
        }
        results.save(&text, &scan.points, residuals, ui)
    }
}
