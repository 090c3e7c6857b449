//! Reads a plan file for `swoop run --plan`, and checks it against the mission before anything flies.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::input::read_text;
use crate::mission::Mission;
use crate::planner::offline::surroundings_in_turn;
use crate::trajectory::plan_file::{FORMAT, PlanFile, PlannedVisit};
use crate::trajectory::{State, Trajectory};

/// Far beyond any flight, and little enough to check at once.
const MOST_STEPS: usize = 100_000;

/// How far a plan may begin from the mission's `start`, m.
const START_TOLERANCE: f64 = 0.05;

/// One vehicle's part of a plan file, from time zero.
pub struct Preplanned {
    /// With its stop.
    pub trajectory: Arc<Trajectory>,
    pub visits: Vec<PlannedVisit>,
}

/// In the mission's order.
pub fn load(path: &Path, mission: &Mission, warn: impl FnOnce(String)) -> Result<Vec<Preplanned>> {
    let refuse = |reason: String| Error::input(format!("{}: {reason}", path.display()));
    let text = read_text(path)?;
    let format = serde_json::from_str::<serde_json::Value>(&text).ok().and_then(|file| file["format"].as_u64());
    if let Some(format) = format.filter(|&format| format != u64::from(FORMAT)) {
        return Err(refuse(format!("this is plan format {format}; this version of swoop reads format {FORMAT}")));
    }
    let file: PlanFile = serde_json::from_str(&text).map_err(|error| refuse(format!("not a plan file: {error}")))?;
    if let Some(stranger) =
        file.vehicles.iter().find(|entry| mission.vehicles.iter().all(|vehicle| vehicle.id != entry.id))
    {
        return Err(refuse(format!("the mission has no vehicle `{}`", stranger.id)));
    }
    let known: HashSet<&str> = mission.targets.iter().map(|target| target.id.as_str()).collect();
    let mut visits = file.vehicles.iter().flat_map(|entry| &entry.visits);
    if let Some(visit) = visits.find(|visit| !known.contains(visit.target.as_str())) {
        let (path, target) = (path.display(), &visit.target);
        warn(format!("warning: {path}: it visits {target:?}, which the mission lacks; was it planned for another?"));
    }
    let (mut plans, mut visits) = (Vec::<Arc<Trajectory>>::new(), Vec::new());
    for vehicle in &mission.vehicles {
        let id = &vehicle.id;
        let entry = file
            .vehicles
            .iter()
            .find(|entry| entry.id == *id)
            .ok_or_else(|| refuse(format!("it has no entry for vehicle `{id}`")))?;
        if entry.steps.len() > MOST_STEPS || entry.steps.iter().any(|step| step.dt <= 0.0) {
            return Err(refuse(format!("the plan for {id} needs steps of positive length, and at most {MOST_STEPS}")));
        }
        let plan = entry.trajectory(0.0);
        let start = State::at_rest(entry.start.position, 0.0);
        if let Some(wanted) = vehicle
            .start
            .map(|_| mission.offline_start(vehicle))
            .filter(|wanted| (wanted - start.position).norm() > START_TOLERANCE)
        {
            return Err(refuse(format!(
                "the plan for {id} begins at {:?}, but the mission starts it at {:?}",
                start.position.as_slice(),
                wanted.as_slice()
            )));
        }
        let surroundings = surroundings_in_turn(mission, &plans);
        if let Some(rule) = surroundings.rules.broken_at(start.position) {
            return Err(refuse(format!("the plan for {id} begins {rule}; plan it from a `start` in the air")));
        }
        let stopped = Some(plan).filter(Trajectory::is_finite).map(|plan| plan.stopped(&vehicle.limits));
        let stopped = stopped.ok_or_else(|| refuse(format!("the plan for {id} is not finite")))?;
        let column_from = mission.planner.column_from(stopped.end_time());
        let checked = surroundings
            .check(stopped, &start, &vehicle.limits, 0.0, column_from)
            .map_err(|fault| refuse(format!("the plan for {id} {fault}")))?;
        plans.push(checked.trajectory().clone());
        visits.push(entry.visits.clone());
    }
    Ok(plans.into_iter().zip(visits).map(|(trajectory, visits)| Preplanned { trajectory, visits }).collect())
}
