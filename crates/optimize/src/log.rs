//! The trials as a CSV file that grows by one line as each ends, and that a later run reads back.
//!
//! Each line holds a fingerprint of the problem, so that results never stand for another's.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result, WarningKind, Warnings};
use isograde_core::math::brief;
use isograde_core::spreadsheet::text_cell;
use isograde_core::staging::real_path;

use super::Trial;

const FIRST: [&str; 3] = ["trial", "status", "objective"];
const LAST: [&str; 3] = ["seconds", "problem", "note"];

/// An open CSV file of trials, which no other run can write until this is dropped.
pub struct Log {
    path: PathBuf,
    /// Locked, so that two runs cannot mix their trials.
    file: File,
    /// The fingerprint of the scene, the goal and the command.
    problem: String,
    /// The names of the parameters, and of the measures.
    names: [Vec<String>; 2],
}

impl Log {
    /// Opens or creates the log, and returns it with the trials to resume from. `problem` is the
    /// fingerprint that those must have, and `names` are the columns of the parameters and of the
    /// measures.
    ///
    /// An earlier log is moved aside, with a warning, if `restarts` is set, if it is damaged, is
    /// of another problem or has only failures, or if `resumes` refuses its trials. Fails if
    /// the file is no log of trials, or another run is writing it.
    pub fn open(
        path: &Path,
        problem: String,
        names: [Vec<String>; 2],
        restarts: bool,
        resumes: impl FnOnce(&[Trial]) -> bool,
        warnings: &mut Warnings,
    ) -> Result<(Self, Vec<Trial>)> {
        let failed = |cause| Error::writing(path, cause);
        let real = real_path(path).map_err(failed)?;
        if real.exists() && !real.is_file() {
            return Err(Error::input(format!("the log {} is not a regular file", path.display())));
        }
        let mut log =
            Self { path: path.to_owned(), file: locked(&real).map_err(failed)?, problem, names };
        let mut bytes = Vec::new();
        log.file.read_to_end(&mut bytes).map_err(|cause| Error::reading(path, cause))?;
        if !bytes.is_empty() && !bytes.starts_with(FIRST.join(",").as_bytes()) {
            let message = format!("{} exists, and is no log of trials", path.display());
            return Err(Error::input(message).help("name another file with `--log`"));
        }
        // A run that was killed may have left half a line.
        let whole = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |last| last + 1);
        let read = log.read(&bytes[..whole]);
        let why = match &read {
            Ok(trials) if trials.is_empty() => None,
            _ if restarts => Some("is not to be resumed"),
            Ok(trials) if trials.iter().all(|own| own.objective.is_none()) => {
                Some("has only failures")
            }
            Ok(trials) => {
                (!resumes(trials)).then_some("has lost the `.state` that belongs with it")
            }
            Err(why) => Some(*why),
        };
        let mut trials = read.unwrap_or_default();
        if let Some(why) = why {
            let aside = move_aside(&real).map_err(failed)?;
            let (path, aside) = (path.display(), aside.file_name().unwrap_or_default().display());
            warnings.say(
                WarningKind::EarlierFiles,
                format!("the earlier {path} {why}, and is kept as {aside}"),
            );
            (log.file, trials) = (locked(&real).map_err(failed)?, Vec::new());
        }
        log.file.set_len(if trials.is_empty() { 0 } else { whole as u64 }).map_err(failed)?;
        if trials.is_empty() {
            log.write(log.header())?;
        }
        Ok((log, trials))
    }

    /// Appends a trial and flushes it to the disk, so that it survives a crash. Parameters and
    /// measures keep all their digits, since a resumed search must meet exactly the same values.
    pub fn add(&mut self, trial: &Trial) -> Result<()> {
        let status = match (trial.objective, trial.feasible) {
            (None, _) => "failed",
            (_, true) => "ok",
            (_, false) => "infeasible",
        };
        let exact = |value: f64| brief(value, 17);
        let objective = trial.objective.map(exact).unwrap_or_default();
        let mut cells = vec![trial.number.to_string(), status.to_owned(), objective];
        cells.extend(trial.parameters.iter().chain(&trial.measures).map(|(_, own)| exact(*own)));
        cells.resize(self.header().len() - LAST.len(), String::new());
        let note = text_cell(&trial.note.replace(char::is_control, " "));
        cells.extend([brief(trial.seconds, 4), self.problem.clone(), note]);
        self.write(cells)
    }

    /// The columns' names. A parameter or a measure that is named like a fixed column gets a `_` at
    /// its end.
    fn header(&self) -> Vec<String> {
        let is_taken = |name: &str| FIRST.contains(&name) || LAST.contains(&name);
        let names = self.names.iter().flatten();
        let names = names.map(|name| format!("{name}{}", if is_taken(name) { "_" } else { "" }));
        FIRST.map(str::to_owned).into_iter().chain(names).chain(LAST.map(str::to_owned)).collect()
    }

    fn write(&mut self, cells: Vec<String>) -> Result<()> {
        let attempt = |file: &mut File| {
            let mut line = csv::Writer::from_writer(Vec::new());
            line.write_record(cells)?;
            file.write_all(&line.into_inner().map_err(csv::IntoInnerError::into_error)?)
        };
        attempt(&mut self.file).map_err(|cause| Error::writing(&self.path, cause))?;
        // Some file systems have nothing to wait for, and say so.
        let _ = self.file.sync_data();
        Ok(())
    }

    /// The error says what is wrong with the log.
    fn read(&self, bytes: &[u8]) -> std::result::Result<Vec<Trial>, &'static str> {
        const DAMAGED: &str = "is damaged";
        let mut trials = Vec::new();
        for record in csv::Reader::from_reader(bytes).records() {
            let record = record.map_err(|_| DAMAGED)?;
            let cells: Vec<&str> = record.iter().collect();
            if cells.len() != self.header().len() || cells[cells.len() - 2] != self.problem {
                return Err("is of another scene, goal or command");
            }
            trials.push(self.trial(trials.len() + 1, &cells).ok_or(DAMAGED)?);
        }
        Ok(trials)
    }

    fn trial(&self, number: usize, cells: &[&str]) -> Option<Trial> {
        let [_, status, objective, values @ .., seconds, _, note] = cells else { return None };
        let (parameters, measures) = values.split_at(self.names[0].len());
        let named = |names: &[String], cells: &[&str]| -> Option<Vec<(String, f64)>> {
            names
                .iter()
                .zip(cells)
                .map(|(name, own)| Some((name.clone(), own.parse().ok()?)))
                .collect()
        };
        let has_failed = *status == "failed";
        Some(Trial {
            number,
            parameters: named(&self.names[0], parameters)?,
            measures: if has_failed { Vec::new() } else { named(&self.names[1], measures)? },
            objective: if has_failed { None } else { Some(objective.parse().ok()?) },
            feasible: *status == "ok",
            note: (*note).to_owned(),
            seconds: seconds.parse().ok()?,
        })
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        // A child that a solver's function has forked would hold the lock for as long as it lives.
        let _ = self.file.unlock();
    }
}

fn locked(path: &Path) -> io::Result<File> {
    let file = File::options().read(true).append(true).create(true).open(path)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(io::Error::other("another run is writing it")),
        // Some file systems have no locks.
        _ => Ok(file),
    }
}

/// Renames `name.csv` to the first free one of `name.1.csv`, `name.2.csv` and so on.
fn move_aside(path: &Path) -> io::Result<PathBuf> {
    let mut names = (1..).map(|number| path.with_extension(format!("{number}.csv")));
    let aside = names.find(|name| !name.exists()).unwrap_or_default();
    fs::rename(path, &aside).map(|()| aside)
}
