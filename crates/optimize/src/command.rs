//! Runs the user's command on a trial's scene, and reads the `name = value` lines that it prints.
//!
//! Its output goes to files in the trial's folder, so no amount of it can block. It has a process
//! group of its own, so that whatever it has started ends with it.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{self, Child, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use isograde_core::error::{Error, Result};
use isograde_core::math::brief;
use isograde_core::run;
use isograde_scene::Scene;

/// How often the command is looked at: too soon to add to any solver's time.
const POLL: Duration = Duration::from_millis(4);
/// Characters of a line that a message quotes.
const QUOTED: usize = 200;
const OUTPUT: &str = "stdout.txt";
const ERRORS: &str = "stderr.txt";

/// The user's solver as a shell command. It runs in a new folder for each trial, with the path of
/// the trial's scene in `ISOGRADE_SCENE` and the search's working directory in `ISOGRADE_HOME`.
pub struct Command {
    /// The command line, for `sh -c`, or `cmd /C` on Windows.
    pub text: String,
    /// The seconds after which the command is killed and its trial fails. `None` sets no limit.
    pub timeout: Option<f64>,
    /// Where the trials' folders are kept. Without it, each is removed after its trial.
    pub folder: Option<PathBuf>,
}

/// Names with their values, or why the trial failed.
pub type SolverOutput = std::result::Result<Vec<(String, f64)>, String>;

/// Ends a command's processes when it is dropped.
struct RunningCommand(Child);

impl Command {
    /// Runs the command on `scene`, and returns those of the `wanted` names that it printed. The
    /// inner error fails only this trial, as when the command exits badly or times out. The outer
    /// one ends the search, as when no folder can be made.
    pub fn run(&self, scene: &Scene, trial: usize, wanted: &[&str]) -> Result<SolverOutput> {
        let unmade = |cause| Error::failure(format!("cannot make a folder for the trial: {cause}"));
        let Some(parent) = &self.folder else {
            return self.run_in(tempfile::tempdir().map_err(unmade)?.path(), scene, wanted);
        };
        let folder = fresh_folder(parent, trial).map_err(|cause| Error::writing(parent, cause))?;
        let readings = self.run_in(&folder, scene, wanted)?;
        Ok(readings.map_err(|why| format!("{why} (see {})", folder.display())))
    }

    fn run_in(&self, folder: &Path, scene: &Scene, wanted: &[&str]) -> Result<SolverOutput> {
        let path = folder.join("scene.yaml");
        fs::write(&path, scene.to_yaml_in(folder)?)
            .map_err(|cause| Error::writing(&path, cause))?;
        let failed = |cause| Error::failure(format!("cannot run the command: {cause}"));
        let mut running = self.start(folder, &path).map_err(failed)?;
        let began = Instant::now();
        let status = loop {
            // A scheduler's signal may reach the command too, which is then no failure of its own.
            let status = running.0.try_wait().map_err(failed)?;
            run::checkpoint()?;
            match (status, self.timeout) {
                (Some(status), _) => break status,
                (None, Some(limit)) if began.elapsed().as_secs_f64() > limit => {
                    return Ok(Err(format!("the command timed out after {} s", brief(limit, 6))));
                }
                _ => std::thread::sleep(POLL),
            }
        };
        if !status.success() {
            std::thread::sleep(POLL);
            run::checkpoint()?;
            return Ok(Err(failure_message(status, folder)));
        }
        let output = folder.join(OUTPUT);
        Ok(lines(&output).map_or_else(
            |cause| Err(format!("cannot read the command's output: {cause}")),
            |lines| parse_output(lines, wanted),
        ))
    }

    fn start(&self, folder: &Path, scene: &Path) -> io::Result<RunningCommand> {
        let [shell, flag] = if cfg!(windows) { ["cmd", "/C"] } else { ["sh", "-c"] };
        let mut command = process::Command::new(shell);
        command.args([flag, &self.text]).current_dir(folder).stdin(Stdio::null());
        command.env("ISOGRADE_SCENE", std::path::absolute(scene)?);
        command.env("ISOGRADE_HOME", std::env::current_dir()?);
        command.stdout(File::create(folder.join(OUTPUT))?);
        command.stderr(File::create(folder.join(ERRORS))?);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.spawn().map(RunningCommand)
    }
}

impl Drop for RunningCommand {
    fn drop(&mut self) {
        if !matches!(self.0.try_wait(), Ok(None)) {
            return;
        }
        // The standard library can end a process, but not its group.
        if cfg!(unix) {
            let kill = format!("kill -s KILL -- -{}", self.0.id());
            let _ = process::Command::new("sh").args(["-c", &kill]).stderr(Stdio::null()).status();
        }
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Makes a folder named by the trial's number. If an earlier run has left one, a suffix is added,
/// so that nothing is overwritten.
fn fresh_folder(parent: &Path, trial: usize) -> io::Result<PathBuf> {
    fs::create_dir_all(parent)?;
    let (mut folder, mut attempt) = (parent.join(format!("{trial:04}")), 1);
    loop {
        match fs::create_dir(&folder) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => attempt += 1,
            made => return made.map(|()| folder),
        }
        folder = parent.join(format!("{trial:04}-{attempt}"));
    }
}

fn lines(path: &Path) -> io::Result<impl Iterator<Item = String> + use<>> {
    let lines = BufReader::new(File::open(path)?).split(b'\n').map_while(io::Result::ok);
    Ok(lines.map(|line| String::from_utf8_lossy(&line).trim().to_owned()))
}

fn quoted(text: &str) -> String {
    text.chars().take(QUOTED).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The message for a command that failed: its exit status, and its last line of errors or else of
/// output.
fn failure_message(status: ExitStatus, folder: &Path) -> String {
    let last = |name| lines(&folder.join(name)).ok()?.filter(|line| !line.is_empty()).last();
    let said = last(ERRORS).or_else(|| last(OUTPUT)).map(|line| format!(": {}", quoted(&line)));
    let hint = match status.code() {
        Some(127) => "; it runs in the trial's folder, so give paths from $ISOGRADE_HOME",
        _ => "",
    };
    format!("the command ended with {status}{}{hint}", said.unwrap_or_default())
}

/// Reads the `name = value` lines of the `wanted` names. The last value of each counts, and must be
/// a number. A name that was never printed is left out.
fn parse_output(lines: impl Iterator<Item = String>, wanted: &[&str]) -> SolverOutput {
    let mut last = vec![None; wanted.len()];
    for line in lines {
        let Some((name, value)) = line.split_once('=') else { continue };
        if let Some(index) = wanted.iter().position(|own| *own == name.trim()) {
            last[index] = Some(value.trim().to_owned());
        }
    }
    let printed = wanted.iter().zip(last).filter_map(|(name, text)| Some((*name, text?)));
    // Fortran writes the exponent of a double with a D.
    let read = printed.map(|(name, text)| match text.replace(['D', 'd'], "e").parse() {
        Ok(value) => Ok((name.to_owned(), value)),
        Err(_) => {
            Err(format!("the command printed `{name} = {}`, which is no number", quoted(&text)))
        }
    });
    read.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_value_counts_and_other_lines_do_not() {
        let read = |text: &str| parse_output(text.lines().map(str::to_owned), &["a", "b"]);
        assert_eq!(read("a = ?\nstep = x\na=1.5D+01\nab = 2"), Ok(vec![("a".to_owned(), 15.0)]));
        assert!(read("b = 1 2").is_err());
    }
}
