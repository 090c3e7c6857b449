//! The `swoop` command line. Not part of the library's API.

mod check;
mod console;
mod ctl;
mod init;
mod log;
mod plan;
mod preflight;
mod run;
mod schema;
mod sim;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use self::check::review;
use crate::error::{Error, Result};
use crate::mission::Mission;
use crate::runtime::Role;

const EXAMPLES: &str = "\
Examples:
  swoop init field.toml              write a commented mission
  swoop check field.toml             find mistakes before flying
  swoop run field.toml --sim         fly it in the simulator, with the console
  swoop preflight field.toml         check the real vehicles, on the ground
  swoop log summary swoop.db         see how it went

Exit codes: 0 done, 1 the job failed, 2 bad input or usage.";

/// Keeps fixed or moving targets under observation with one or more multirotors.
#[derive(Parser)]
#[command(name = "swoop", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Init(init::Args),
    Check(check::Args),
    Preflight(preflight::Args),
    Run(run::Args),
    Plan(plan::Args),
    Ctl(ctl::Args),
    Console(console::Args),
    Sim(sim::Args),
    Log(log::Args),
    Schema(schema::Args),
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  swoop completions bash > ~/.local/share/bash-completion/completions/swoop")]
    Completions {
        shell: clap_complete::Shell,
    },
}

/// Runs the command line and gives its exit code.
pub fn main() -> ExitCode {
    let command = Cli::parse().command;
    let filter = EnvFilter::try_from_env("SWOOP_LOG").unwrap_or_else(|_| EnvFilter::new("swoop=warn"));
    let colour = std::io::stderr().is_terminal();
    tracing_subscriber::fmt().with_env_filter(filter).with_ansi(colour).with_writer(std::io::stderr).init();
    let result = match command {
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(args),
        Command::Preflight(args) => preflight::run(args),
        Command::Run(args) => run::run(args),
        Command::Plan(args) => plan::run(args),
        Command::Ctl(args) => ctl::run(args),
        Command::Console(args) => console::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Log(args) => log::run(args),
        Command::Schema(args) => schema::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "swoop", &mut script);
            print(String::from_utf8_lossy(&script).trim_end())
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let label = if colour { "\x1b[1;31merror:\x1b[0m" } else { "error:" };
            tell(format_args!("{label} {error}"));
            ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
        }
    }
}

/// Writes a line of results to stdout. A reader that has left, such as `head`, is no failure.
fn print(text: impl std::fmt::Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{text}") {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write the result: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line of diagnostics to stderr. Unlike `eprintln!` it survives a closed terminal.
fn tell(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// That of a process for the one named vehicle, or for all.
fn role(mission: &Mission, vehicle: Option<&str>) -> Result<Role> {
    let Some(id) = vehicle else { return Ok(Role::Whole) };
    let ids: Vec<&str> = mission.vehicles.iter().map(|vehicle| vehicle.id.as_str()).collect();
    let unknown = || Error::input(format!("the mission has no vehicle `{id}`; it has {}", ids.join(", ")));
    mission.vehicle_named(id).map(Role::Vehicle).ok_or_else(unknown)
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|&number| crate::vocabulary::capacity::is_sensible(number));
    number.ok_or_else(|| "expected a positive number, from 0.0001 to 100000".into())
}
