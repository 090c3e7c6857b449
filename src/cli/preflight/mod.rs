//! `swoop preflight`.

mod fleet;
mod report;

use std::io::Write;
use std::path::PathBuf;

use self::fleet::Fleet;
use self::report::Report;
use super::{print, review, role, tell};
use crate::error::{Error, Result};
use crate::mission;

const EXAMPLES: &str = "\
It arms nothing and moves nothing. It exits with 1 if a check fails; a warning is no failure.

Examples:
  swoop preflight field.toml
  swoop preflight field.toml --fix     also write the advised autopilot parameters";

/// Connect to the vehicles on the ground, and check that they are fit to fly the mission
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The mission file
    mission: PathBuf,
    /// Write the advised autopilot parameters, after asking, and read them back
    #[arg(long)]
    fix: bool,
    /// Do not ask before writing
    #[arg(long, requires = "fix")]
    yes: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Check only this vehicle, as on its own computer
    #[arg(long, value_name = "ID")]
    vehicle: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let mut mission = mission::load(&args.mission, None)?;
    let mut fleet = Fleet::connect(&mission, role(&mission, args.vehicle.as_deref())?)?;
    let origin = mission.origin.filter(|_| !mission.provisional_origin).or_else(|| fleet.wait_for_home(&mission));
    if mission.provisional_origin && origin.is_some() {
        mission = mission::load(&args.mission, origin)?;
    }
    review(&args.mission, &mission, Vec::new())?;
    fleet.inspect(&mission, origin);
    let mut report = fleet.report(&mission);
    if args.fix && is_confirmed(&report, args.yes) {
        fleet.write(&report);
        report = fleet.report(&mission);
    }
    if args.json {
        print(serde_json::to_string_pretty(&report).map_err(Error::failed)?)?;
    } else {
        print(&report)?;
    }
    if !args.fix && report.vehicles.iter().any(|vehicle| !vehicle.advice().is_empty()) {
        tell("`--fix` writes the advised parameters.");
    }
    let unfit: Vec<&str> = report.vehicles.iter().filter(|vehicle| !vehicle.ok).map(|vehicle| &*vehicle.id).collect();
    if unfit.is_empty() { Ok(()) } else { Err(Error::failed(format!("preflight fails for {}", unfit.join(", ")))) }
}

/// Shows what would be written, and asks unless the answer has been given.
fn is_confirmed(report: &Report, yes: bool) -> bool {
    let mut changes = Vec::new();
    for vehicle in &report.vehicles {
        for advice in vehicle.advice() {
            changes
                .push(format!("  {}: {} from {} to {}", vehicle.id, advice.parameter, advice.present, advice.advised));
        }
    }
    if changes.is_empty() {
        tell("There is no parameter to write.");
        return false;
    }
    tell(format_args!("Advised:\n{}", changes.join("\n")));
    if yes {
        return true;
    }
    let _ = write!(std::io::stderr(), "Write these to the autopilots? [y/N] ");
    let answer = std::io::stdin().lines().next().and_then(Result::ok).unwrap_or_default();
    let agrees = matches!(answer.trim().to_lowercase().as_str(), "y" | "yes");
    if !agrees {
        tell("\nNothing was written. `--yes` writes without asking.");
    }
    agrees
}
