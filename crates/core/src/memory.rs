//! Refuses work that cannot fit in memory, before it starts.
//!
//! On Linux the room is the least of what the system has available, what the process's control
//! groups allow, and what its limit on address space leaves. Elsewhere nothing is refused.

use std::path::Path;

use crate::error::{Error, Result};
use crate::math::bytes_label;

/// Less than this is not worth the reading of several files.
const SMALL_BYTES: f64 = (32 << 20) as f64;

/// Fails if `bytes` more would not fit in memory. In the message, `what` is the subject of "would
/// need", and `help` says how to ask for less.
pub fn require(bytes: f64, what: &str, help: &str) -> Result<()> {
    match (bytes > SMALL_BYTES).then(room).flatten() {
        Some(room) if bytes > room => Err(Error::input(format!(
            "{what} would need about {} of memory, but only {} is available",
            bytes_label(bytes),
            bytes_label(room)
        ))
        .help(help)),
        _ => Ok(()),
    }
}

/// The bytes that this process can still allocate, or `None` if the system does not say.
fn room() -> Option<f64> {
    let kibibytes = |file, key| Some(1024.0 * number_after(Path::new(file), key)?);
    let swap = kibibytes("/proc/meminfo", "SwapFree:").unwrap_or(0.0);
    let system = kibibytes("/proc/meminfo", "MemAvailable:").map(|free| free + swap);
    let left_by = |limit, used| {
        let limit = number_after(Path::new("/proc/self/limits"), limit)?;
        Some(limit - kibibytes("/proc/self/status", used)?)
    };
    let limits = [left_by("Max address space", "VmSize:"), left_by("Max data size", "VmData:")];
    let resident = kibibytes("/proc/self/status", "VmRSS:").unwrap_or(0.0);
    let groups = group_limits().into_iter().map(|limit| limit - resident);
    system.into_iter().chain(limits.into_iter().flatten()).chain(groups).reduce(f64::min)
}

/// The limits of the process's control groups and of those above them, as Slurm and containers
/// set them.
fn group_limits() -> Vec<f64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let mut limits = Vec::new();
    for line in groups.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        for level in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(number_after(&Path::new(root).join(level).join(file), ""));
        }
    }
    limits
}

/// The first word after `key` in a file, if it is a number.
fn number_after(file: &Path, key: &str) -> Option<f64> {
    let text = std::fs::read_to_string(file).ok()?;
    text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
}
