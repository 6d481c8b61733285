//! The command line: arguments, messages and exit codes. Each command has its own module.

mod build;
mod check;
mod fit;
mod init;
mod merge;
mod mesh;
mod options;
mod probe;
mod recover;
mod render;
mod serve;
mod shard;
mod signals;
mod slice;
mod ui;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::ui::Ui;
use crate::error::{ErrorKind, Result};

const EXAMPLES: &str = "\
Examples:
  isograde init part.yaml              start from a commented scene
  isograde serve part.yaml             edit it live in the browser
  isograde build part.yaml             write out/part.vti, .h5, .xdmf and .png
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
    Serve(serve::Serve),
    Check(check::Check),
    Build(build::Build),
    Slice(slice::Slice),
    Render(render::Render),
    Probe(probe::Probe),
    Mesh(mesh::Mesh),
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

/// Runs the `isograde` command with this process's arguments.
#[doc(hidden)]
pub fn run_command_line() -> ExitCode {
    let words: Vec<OsString> = std::env::args_os().collect();
    let arguments = Arguments::parse_from(probe::with_each_point_flagged(words));
    let ui = Ui::new(arguments.quiet);
    let Err(error) = run(arguments, &ui) else {
        return ExitCode::SUCCESS;
    };
    ui.error(&error);
    ExitCode::from(if error.kind() == ErrorKind::Input { 2 } else { 1 })
}

fn run(arguments: Arguments, ui: &Ui) -> Result<()> {
    signals::install()?;
    crate::stack::start_threads(arguments.threads.map_or(0, usize::from))?;
    match &arguments.command {
        // The server waits on its socket, which must not hold up one of the pool's threads.
        Command::Serve(command) => command.run(ui),
        // Inside the pool, the work takes exactly the threads that were asked for.
        command => rayon::scope(|_| command.run(ui)),
    }
}

impl Command {
    fn run(&self, ui: &Ui) -> Result<()> {
        match self {
            Self::Init(command) => command.run(ui),
            Self::Serve(command) => command.run(ui),
            Self::Check(command) => command.run(ui),
            Self::Build(command) => command.run(&command.scene.load(ui)?, ui),
            Self::Slice(command) => command.run(ui),
            Self::Render(command) => command.run(&command.scene.load(ui)?, ui),
            Self::Probe(command) => command.run(ui),
            Self::Mesh(command) => command.run(&command.scene.load(ui)?, ui),
            Self::Fit(command) => command.run(ui),
            Self::Recover(command) => command.run(ui),
            Self::Merge(command) => command.run(ui),
            Self::Schema => ui.data(crate::scene::schema()),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut Arguments::command(), "isograde", &mut script);
                ui.data(script)
            }
        }
    }
}
