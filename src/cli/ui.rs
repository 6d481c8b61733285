//! Everything that the command line prints. Results go to standard output, all else to standard
//! error.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use isograde_core::error::{Error, Result, Warning};

use super::signals::Signals;
use crate::{Progress, Run, Written};

/// A stage that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(120);
const BAR_STEPS: u64 = 1000;

pub struct Ui {
    pub run: Run,
    pub signals: Arc<Signals>,
    is_quiet: bool,
    warned: Mutex<HashSet<String>>,
    /// Why something could not be printed. The files are still worth writing.
    unsaid: OnceLock<Error>,
}

/// Shows the current stage on standard error, if that is a terminal.
#[derive(Default)]
struct Meter {
    /// When the stage began, and its bar once that shows.
    stage: Mutex<Option<(Instant, Option<ProgressBar>)>>,
}

impl Ui {
    /// No `threads` means one for each processor.
    pub fn new(threads: Option<u16>, is_quiet: bool) -> Self {
        let mut run = Run::new().with_threads(threads.map_or(0, usize::from));
        if !is_quiet {
            let meter = Meter::default();
            run = run.with_progress(move |progress| meter.show(progress));
        }
        Self {
            run,
            signals: Arc::default(),
            is_quiet,
            warned: Mutex::default(),
            unsaid: OnceLock::new(),
        }
    }

    pub fn error(&self, error: &Error) {
        let _ = writeln!(io::stderr(), "error: {error}");
    }

    /// Each warning is printed once.
    pub fn warn(&self, warnings: &[Warning]) {
        let mut warned = self.warned.lock().unwrap_or_else(PoisonError::into_inner);
        for warning in warnings.iter().filter(|warning| warned.insert(warning.to_string())) {
            let _ = writeln!(io::stderr(), "warning: {warning}");
        }
    }

    pub fn say(&self, lines: impl Display) {
        if !self.is_quiet
            && let Err(error) = self.data(format!("{lines}\n"))
        {
            self.unsaid.get_or_init(|| error);
        }
    }

    /// Fails if a result could not be printed.
    pub fn finish(&self) -> Result<()> {
        self.unsaid.get().cloned().map_or(Ok(()), Err)
    }

    pub fn show(&self, written: Result<Written>) -> Result<()> {
        let written = written?;
        self.warn(&written.warnings);
        self.say(written);
        Ok(())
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
}

impl Meter {
    fn show(&self, progress: &Progress) {
        let mut stage = self.stage.lock().unwrap_or_else(PoisonError::into_inner);
        if progress.done == Some(1.0) {
            if let Some((_, Some(bar))) = stage.take() {
                bar.finish_and_clear();
            }
            return;
        }
        let (began, bar) = stage.get_or_insert((Instant::now(), None));
        // A stage that cannot count its steps will not be heard from again.
        if progress.done.is_some() && began.elapsed() < PATIENCE {
            return;
        }
        let bar = bar.get_or_insert_with(|| new_bar(progress.done.is_some()));
        bar.set_message(progress.stage.to_owned());
        bar.set_position((progress.done.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
    }
}

fn new_bar(is_counted: bool) -> ProgressBar {
    let template =
        if is_counted { "{msg} {wide_bar} {percent}% ({eta} left)" } else { "{spinner} {msg}" };
    let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
    let bar = ProgressBar::with_draw_target(Some(BAR_STEPS), ProgressDrawTarget::stderr());
    bar.set_style(style);
    bar.enable_steady_tick(TICK);
    bar
}
