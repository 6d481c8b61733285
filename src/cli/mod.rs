//! The command line: arguments, messages and exit codes.
//!
//! Each command has a module that calls one operation and shows the outcome. Its flags are the fields
//! of that operation's options, together with the few that only a command line has, such as its files.

mod build;
mod check;
mod faces;
mod fit;
mod homogenize;
mod init;
mod keywords;
mod map;
mod merge;
mod mesh;
mod optimize;
mod options;
mod probe;
mod recover;
mod render;
#[cfg(feature = "editor")]
mod serve;
mod signals;
mod slice;
mod solve;
mod ui;

use std::ffi::OsString;

use clap::parser::ValueSource;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
use isograde_core::error::{ErrorKind, Result};

pub use self::keywords::keywords;
pub use self::options::Suggested;
use self::ui::Ui;

const EXAMPLES: &str = "\
Examples:
  isograde init part.yaml              start from a commented scene
  isograde serve part.yaml             edit it live in the browser
  isograde build part.yaml             write out/part.vti, .h5, .xdmf and .png
  isograde solve part.yaml             find its stresses under its loads
  isograde mesh part.yaml -o part.inp  make a model for CalculiX or Abaqus";

/// Model solids whose material varies from point to point.
#[derive(Parser)]
#[command(name = "isograde", version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Threads to use [default: one for each processor]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 900)]
    threads: Option<u16>,
    /// Print only warnings, errors and the data asked for
    #[arg(long, short, global = true, display_order = 901)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Init),
    #[cfg(feature = "editor")]
    Serve(serve::Serve),
    Check(check::Check),
    Faces(faces::Faces),
    Build(build::Build),
    Slice(slice::Slice),
    Render(render::Render),
    Probe(probe::Probe),
    Mesh(mesh::Mesh),
    Solve(solve::Solve),
    Map(map::Map),
    Homogenize(homogenize::Homogenize),
    Optimize(optimize::Optimize),
    Fit(fit::Fit),
    Recover(recover::Recover),
    Merge(merge::Merge),
    /// Print the JSON Schema of scenes
    #[command(after_help = "Example:\n  isograde schema > scene.schema.json")]
    Schema,
    /// Print completions for a shell
    #[command(after_help = "Example:\n  source <(isograde completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the `isograde` command and returns its exit code. The first word is its name. It takes over
/// the process's signals, so call it once at most.
#[doc(hidden)]
pub fn run_command(words: Vec<OsString>) -> u8 {
    let matches = Arguments::command().get_matches_from(probe::with_each_point_flagged(words));
    let Arguments { command, threads, quiet } =
        Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let ui = Ui::new(threads, quiet);
    let outcome = signals::install(ui.signals.clone(), ui.run.clone())
        .and_then(|()| command.run(&matches, &ui))
        .and_then(|()| ui.finish());
    match outcome.inspect_err(|error| ui.error(error)) {
        // A search has written its best so far, but a script must not take that for the result.
        _ if ui.signals.has_come() => signals::INTERRUPTED,
        Ok(()) => 0,
        Err(error) if error.kind() == ErrorKind::Input => 2,
        Err(_) => 1,
    }
}

impl Command {
    fn run(self, matches: &ArgMatches, ui: &Ui) -> Result<()> {
        match self {
            Self::Init(command) => command.run(ui),
            #[cfg(feature = "editor")]
            Self::Serve(command) => command.run(ui),
            Self::Check(command) => command.run(ui),
            Self::Build(command) => {
                let sign = matches.subcommand().and_then(|(_, flags)| flags.value_source("sign"));
                command.run(sign == Some(ValueSource::CommandLine), ui)
            }
            Self::Faces(command) => command.run(ui),
            Self::Map(command) => command.run(ui),
            Self::Slice(command) => command.run(ui),
            Self::Render(command) => command.run(ui),
            Self::Probe(command) => command.run(ui),
            Self::Mesh(command) => command.run(ui),
            Self::Solve(command) => command.run(ui),
            Self::Homogenize(command) => command.run(ui),
            Self::Optimize(command) => command.run(ui),
            Self::Fit(command) => command.run(ui),
            Self::Recover(command) => command.run(ui),
            Self::Merge(command) => command.run(ui),
            Self::Schema => ui.data(crate::schema()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "isograde", &mut script);
                ui.data(script)
            }
        }
    }
}
