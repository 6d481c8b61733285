//! Everything that the command line prints. Results go to standard output, all else to standard
//! error.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::error::{Error, Result};
use crate::math::bytes_label;

/// Work that ends sooner than this shows no progress.
const PATIENCE: Duration = Duration::from_millis(400);

pub struct Ui {
    is_quiet: bool,
    warnings: Mutex<Vec<String>>,
}

/// A bar on standard error, if that is a terminal. It is cleared when dropped.
pub struct Progress {
    bar: ProgressBar,
    shows_from: Mutex<Option<Instant>>,
}

impl Ui {
    pub fn new(is_quiet: bool) -> Self {
        Self { is_quiet, warnings: Mutex::default() }
    }

    pub fn error(&self, error: &Error) {
        let _ = writeln!(io::stderr(), "error: {error}");
    }

    /// Each warning is printed once.
    pub fn warn(&self, warning: impl Display) {
        let text = warning.to_string();
        let mut given = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !given.contains(&text) {
            let _ = writeln!(io::stderr(), "warning: {text}");
            given.push(text);
        }
    }

    pub fn warn_all(&self, warnings: impl IntoIterator<Item = impl Display>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Warns if a flag was given that does nothing here.
    pub fn idle_flag(&self, is_idle: bool, flag: &str, reason: &str) {
        if is_idle {
            self.warn(format!("`{flag}` has no effect {reason}"));
        }
    }

    pub fn say(&self, line: impl Display) {
        if !self.is_quiet {
            let _ = writeln!(io::stdout(), "{line}");
        }
    }

    pub fn wrote(&self, paths: &[PathBuf]) {
        for path in paths {
            let size = path.metadata().map_or(0, |file| file.len());
            self.say(format!("wrote {} ({})", path.display(), bytes_label(size as f64)));
        }
    }

    pub fn data(&self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.data_with(|out| out.write_all(bytes.as_ref()))
    }

    /// A reader that has seen enough, such as `head`, is no failure.
    pub fn data_with(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let mut out = io::stdout().lock();
        match write(&mut out).and_then(|()| out.flush()) {
            Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::failure(format!("cannot write to standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    pub fn progress(&self, what: &str, total: usize) -> Progress {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent}% ({eta} left)");
        let bar = ProgressBar::with_draw_target(Some(total as u64), ProgressDrawTarget::hidden())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_message(what.to_owned())
            .with_finish(ProgressFinish::AndClear);
        Progress {
            bar,
            shows_from: Mutex::new((!self.is_quiet).then(|| Instant::now() + PATIENCE)),
        }
    }

    /// Shows a spinner during work that cannot say how far it has got.
    pub fn busy<T>(&self, what: &str, work: impl FnOnce() -> T) -> T {
        let target =
            if self.is_quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let spinner = ProgressBar::with_draw_target(None, target)
            .with_style(ProgressStyle::default_spinner());
        spinner.set_message(what.to_owned());
        spinner.enable_steady_tick(Duration::from_millis(120));
        let result = work();
        spinner.finish_and_clear();
        result
    }
}

impl Progress {
    pub fn advance(&self, steps: usize) {
        let mut shows_from = self.shows_from.lock().unwrap_or_else(PoisonError::into_inner);
        if shows_from.take_if(|from| *from <= Instant::now()).is_some() {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.inc(steps as u64);
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    pub fn report(&self, position: usize, message: String) {
        self.bar.set_message(message);
        self.advance(position.saturating_sub(self.bar.position() as usize));
    }
}
