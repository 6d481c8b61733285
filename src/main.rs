//! The `isograde` command.

fn main() -> std::process::ExitCode {
    isograde::run_command_line()
}
