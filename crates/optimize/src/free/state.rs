//! All that a descent needs to go on, and the file beside the log that keeps it.
//!
//! The file has one line of JSON, and then the vectors as little-endian doubles. It is replaced whole
//! after each trial.

use std::io::Write;
use std::path::Path;

use isograde_core::error::Result;
use isograde_core::staging::Outputs;
use serde::{Deserialize, Serialize};

use super::mma::Asymptotes;

#[derive(Default, Deserialize, Serialize)]
pub struct State {
    /// The fingerprint of the problem, as in the log.
    pub problem: String,
    /// How many of the log's trials it has taken in.
    pub trials: usize,
    /// That of the norms which stand for peaks.
    pub power: f64,
    /// The merit of each trial since the power or the offsets last changed.
    pub merits: Vec<f64>,
    /// The last trial's smooth values, while it can be compared with the next.
    pub last_smooth: Vec<f64>,
    /// The last step's multipliers.
    pub multipliers: Vec<f64>,
    /// The sizes of the cost and of each constraint, in the last trial.
    pub scales: Vec<f64>,
    pub first_cost: Option<f64>,
    /// For each name, what the written scene had more than the mesh, when it was last checked.
    pub offsets: Vec<f64>,
    /// How far within each constraint the search aims, as a share of its scale.
    pub margin: f64,
    /// How often the written scene has been checked, and the trials at the last time.
    pub checks: usize,
    pub trials_at_check: usize,
    /// The values of the best trial since then.
    pub best_values: Vec<f64>,
    /// Those of the last written scene that met the constraints, if any has.
    pub verified_values: Vec<f64>,
    /// Whether its steps have ceased to gain.
    pub is_settled: bool,
    /// Whether the last trial is that of the written scene.
    pub is_reported: bool,
    #[serde(skip)]
    pub best_point: Vec<f64>,
    #[serde(skip)]
    pub verified_point: Vec<f64>,
    #[serde(skip)]
    pub method: Asymptotes,
}

impl State {
    /// `None` if the file is missing or damaged, or its vectors are not of this `length`.
    pub fn read(path: &Path, length: usize) -> Option<Self> {
        let bytes = std::fs::read(path).ok()?;
        let (head, rest) = bytes.split_at(bytes.iter().position(|byte| *byte == b'\n')? + 1);
        let (numbers, []) = rest.as_chunks::<8>() else { return None };
        let vectors =
            numbers.chunks(length).map(|own| own.iter().copied().map(f64::from_le_bytes).collect());
        let [best_point, verified_point, point, last_step, reach]: [Vec<f64>; 5] =
            Vec::from_iter(vectors).try_into().ok()?;
        let is_whole = reach.len() == length && reach.iter().all(|own| *own > 0.0);
        let is_sound = [&best_point, &verified_point, &point]
            .into_iter()
            .flatten()
            .all(|own| (0.0..=1.0).contains(own));
        let method = Asymptotes { point, last_step, reach };
        (is_whole && is_sound).then_some(Self {
            best_point,
            verified_point,
            method,
            ..serde_json::from_slice(head).ok()?
        })
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let Asymptotes { point, last_step, reach } = &self.method;
        let mut outputs = Outputs::new([]);
        outputs.stage(path)?.write_with(|file| {
            writeln!(file, "{}", serde_json::to_string(self)?)?;
            let mut numbers = [&self.best_point, &self.verified_point, point, last_step, reach]
                .into_iter()
                .flatten();
            numbers.try_for_each(|own| file.write_all(&own.to_le_bytes()))
        })?;
        outputs.commit().map(drop)
    }
}
