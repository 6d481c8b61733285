//! Which part of the work this process does, as given or as a scheduler says.

use std::str::FromStr;

use isograde_core::error::{Error, Result};
use serde::Deserialize;

/// One of several processes that share a grid. It parses from `I/N`, or from `auto`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

/// The variables for the rank and the size under Open MPI, MPICH and Intel MPI, MVAPICH, and srun.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

/// Slurm gives its batch step, and the shell of an allocation, step numbers from here on.
const FIRST_SPECIAL_STEP: usize = 0xffff_fff0;

impl Shard {
    /// Part `index` of `count`, counted from 0.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if index < count {
            Ok(Self { index, count })
        } else {
            Err(Error::input("I counts from 0, and must be less than N"))
        }
    }

    /// This process's part, from a Slurm job array, `srun` or an MPI launcher. Each task of an
    /// array may launch several processes.
    pub fn from_scheduler() -> Result<Self> {
        let rank = LAUNCHERS.into_iter().find_map(pair);
        let Self { index, count } = match (job_array()?, rank) {
            (Some(task), Some(rank)) => {
                Self { index: task.index * rank.count + rank.index, count: task.count * rank.count }
            }
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => slurm_task()?,
        };
        Self::new(index, count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "auto" {
            return Self::from_scheduler();
        }
        match text.split_once('/').map(|(index, count)| (index.parse(), count.parse())) {
            Some((Ok(index), Ok(count))) => Self::new(index, count),
            _ => Err(Error::input("a shard is I/N, such as 0/8, or auto")),
        }
    }
}

impl TryFrom<String> for Shard {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse::<u32>().ok().map(|value| value as usize)
}

fn pair([index, count]: [&str; 2]) -> Option<Shard> {
    Some(Shard { index: variable(index)?, count: variable(count)? })
}

/// Slurm sets these variables in a batch script too, where only one process runs.
fn slurm_task() -> Result<Shard> {
    let task = pair(["SLURM_PROCID", "SLURM_NTASKS"]).ok_or_else(|| {
        Error::input("found no Slurm job array, srun or MPI launcher to take the shard from")
            .help("give I/N")
    })?;
    let step = variable("SLURM_STEP_ID").or(variable("SLURM_STEPID"));
    let is_in_job = variable("SLURM_JOB_ID").or(variable("SLURM_JOBID")).is_some();
    let is_launched = step.is_some_and(|step| step < FIRST_SPECIAL_STEP);
    if is_in_job && !is_launched && task.index == 0 && task.count > 1 {
        let message = format!(
            "the job has {} tasks, but this is its batch script, where only one of them runs",
            task.count
        );
        return Err(Error::input(message).help("put `srun` before the command"));
    }
    Ok(task)
}

/// A task is told only the ends, the count and one step of its array, so the ids must be even.
fn job_array() -> Result<Option<Shard>> {
    let setting = |name: &str| variable(&format!("SLURM_ARRAY_TASK_{name}"));
    let Some(id) = setting("ID") else { return Ok(None) };
    let first = setting("MIN").unwrap_or(0);
    let step = setting("STEP").unwrap_or(1).max(1);
    let steps_to = |id: usize| {
        let offset = id.checked_sub(first).filter(|offset| offset % step == 0);
        offset.map(|offset| offset / step)
    };
    let uneven = || {
        Error::input("the job array has gaps, so its tasks cannot tell which part is theirs")
            .help("give `--shard $SLURM_ARRAY_TASK_ID/N`, or use an array such as 0-7")
    };
    let spanned = setting("MAX").map(|last| steps_to(last).ok_or_else(uneven)).transpose()?;
    let spanned = spanned.map(|steps| steps + 1);
    let count = setting("COUNT").or(spanned).ok_or_else(uneven)?;
    if spanned.is_some_and(|spanned| spanned != count) {
        return Err(uneven());
    }
    Ok(Some(Shard { index: steps_to(id).ok_or_else(uneven)?, count }))
}
