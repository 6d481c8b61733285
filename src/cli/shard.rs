//! Which part of the work this process does, as given or as a scheduler says.

use super::options::Parsed;

#[derive(Clone, Copy)]
pub struct Share {
    pub index: usize,
    pub count: usize,
}

/// The variables for the rank and the size under Open MPI, MPICH and Intel MPI, MVAPICH, and srun.
const LAUNCHERS: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["PMI_RANK", "PMI_SIZE"],
    ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
    ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

pub fn parse(text: &str) -> Parsed<Share> {
    let share = if text == "auto" {
        from_scheduler()?
    } else {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let (index, count) = numbers.ok_or("expected I/N, such as 0/8, or auto")?;
        Share { index, count }
    };
    if share.index < share.count {
        Ok(share)
    } else {
        Err("I counts from 0, and must be less than N".to_owned())
    }
}

fn variable(name: &str) -> Option<usize> {
    std::env::var(name).ok()?.trim().parse::<u32>().ok().map(|value| value as usize)
}

fn pair([index, count]: [&str; 2]) -> Option<Share> {
    Some(Share { index: variable(index)?, count: variable(count)? })
}

/// Each task of a job array may launch several processes.
fn from_scheduler() -> Parsed<Share> {
    match (job_array()?, LAUNCHERS.into_iter().find_map(pair)) {
        (Some(task), Some(rank)) => Ok(Share {
            index: task.index * rank.count + rank.index,
            count: task.count * rank.count,
        }),
        (task, rank) => {
            task.or(rank).or_else(|| pair(["SLURM_PROCID", "SLURM_NTASKS"])).ok_or_else(|| {
                "found no Slurm job array, srun or MPI launcher to take the shard from; give I/N"
                    .to_owned()
            })
        }
    }
}

fn job_array() -> Parsed<Option<Share>> {
    let setting = |name: &str| variable(&format!("SLURM_ARRAY_TASK_{name}"));
    let Some(id) = setting("ID") else { return Ok(None) };
    let first = setting("MIN").unwrap_or(0);
    let step = setting("STEP").unwrap_or(1).max(1);
    let spanned = setting("MAX").map(|last| last.saturating_sub(first) / step + 1);
    match setting("COUNT").or(spanned) {
        Some(count) if spanned.is_none_or(|spanned| spanned == count) && id >= first => {
            Ok(Some(Share { index: (id - first) / step, count }))
        }
        _ => Err("the job array has gaps; give $SLURM_ARRAY_TASK_ID/N instead".to_owned()),
    }
}
