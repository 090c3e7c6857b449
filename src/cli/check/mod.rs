//! `swoop check`.

mod outlook;

use std::path::{Path, PathBuf};

use super::{print, tell};
use crate::airspace;
use crate::error::{Error, Result};
use crate::map::Imagery;
use crate::mission::{self, Loaded, Method, Mission};
use crate::planner::patrol;
use crate::vocabulary::Target;

/// Warnings beyond this many are only counted.
const WARNINGS_SHOWN: usize = 30;

/// Find mistakes in a mission file, and describe what it would fly
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  swoop check field.toml\n  swoop check field.toml --json")]
pub struct Args {
    /// The mission file
    mission: PathBuf,
    /// Print the mission with every default filled in and every position in metres
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<()> {
    let Loaded { mission, warnings } = mission::load_with_warnings(&args.mission, None)?;
    review(&args.mission, &mission, warnings)?;
    let imagery = mission.map.as_ref().map(Imagery::open).transpose()?;
    if args.json {
        return print(serde_json::to_string_pretty(&mission).map_err(Error::failed)?);
    }
    print(mission::describe(&mission))?;
    if let Some(imagery) = imagery {
        print(format_args!("  map       {}", imagery.in_words()))?;
    }
    let expected = patrol::outlook(&mission, mission.vehicles.len());
    if let Some(revisits) = outlook::revisits(&expected) {
        print(format_args!("  patrol    {revisits}"))?;
    }
    if let Some(warning) = outlook::warning(&mission, &expected) {
        tell(format_args!("warning: {}: {warning}", args.mission.display()));
    }
    Ok(())
}

/// Prints the warnings, with those about the mission's geometry, and refuses what cannot be flown.
pub fn review(path: &Path, mission: &Mission, mut warnings: Vec<String>) -> Result<()> {
    let (name, findings) = (path.display(), airspace::review(mission));
    warnings.extend(findings.warnings.iter().map(|warning| format!("{name}: {warning}")));
    let is_demanding = mission.sensor.camera.is_some() || mission.targets.iter().any(Target::needs_watching);
    if is_demanding && mission.planner.method != Method::Guided {
        let why = "this method steers by range alone; only `guided` plans for a camera, `dwell` and `pass_speed`";
        warnings.insert(0, format!("{name}: {why}"));
    }
    for warning in warnings.iter().take(WARNINGS_SHOWN) {
        tell(format_args!("warning: {warning}"));
    }
    if warnings.len() > WARNINGS_SHOWN {
        tell(format_args!("warning: and {} more", warnings.len() - WARNINGS_SHOWN));
    }
    if let Some(advice) = &findings.advice {
        tell(format_args!("help: {advice}"));
    }
    if !findings.errors.is_empty() {
        return Err(Error::input(format!("{name} cannot be flown:\n  {}", findings.errors.join("\n  "))));
    }
    Ok(())
}
