//! The library's public face. It is small on purpose: every release keeps it working.

use std::path::Path;

use crate::error::{Error, Result};
use crate::mission::instance::load_mission_or_instance;
use crate::mission::{self, Method};
use crate::planner::offline;
use crate::trajectory::Trajectory;
use crate::trajectory::plan_file::PlanFile;
use crate::vocabulary::capacity::is_sensible;

/// Vehicles, targets and airspace, read and validated.
#[derive(Debug, Clone)]
pub struct Mission(mission::Mission);

impl Mission {
    /// Reads a mission file, or an orienteering instance in one of the public layouts.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        load_mission_or_instance(path.as_ref(), &Default::default()).map(Self)
    }

    /// Reads the text of a mission file. Paths in it are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        mission::parse(text).map(Self)
    }

    /// Plans one flight for each vehicle, to collect the most reward within the time budget.
    ///
    /// It blocks, and uses every core. Solves run in child processes, which are copies of the calling
    /// program that never reach its `main`; so it may be called from several threads at once.
    pub fn plan(&self, options: &PlanOptions) -> Result<Plan> {
        let mut mission = offline::without_needless_floor(self.0.clone());
        mission.budget = options.budget.or(mission.budget);
        mission.planner.method = options.method.unwrap_or(mission.planner.method);
        if !mission.budget.into_iter().chain([options.effort]).all(is_sensible) {
            return Err(Error::input("the budget and the effort must be positive numbers of at most 100000"));
        }
        if let Some(fault) = crate::airspace::review(&mission).errors.first() {
            return Err(Error::input(fault));
        }
        offline::plan(&mission, options.seed, options.effort, &|_| {}).map(Plan::new)
    }
}

/// How to plan. Start from [`PlanOptions::default`] and set the fields that you need.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PlanOptions {
    /// Seconds of flight allowed, in place of the mission's `budget`.
    pub budget: Option<f64>,
    /// In place of the mission's method.
    pub method: Option<Method>,
    /// The same seed gives the same plan.
    pub seed: u64,
    /// Multiplies the work; 1 by default.
    pub effort: f64,
}

impl Default for PlanOptions {
    fn default() -> Self {
        Self { budget: None, method: None, seed: 0, effort: 1.0 }
    }
}

/// Trajectories that have passed the continuous-time check. Time counts from their start.
#[derive(Debug, Clone)]
pub struct Plan {
    file: PlanFile,
    trajectories: Vec<Trajectory>,
}

/// A planned pass within sensor range of a target.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Visit<'a> {
    /// The vehicle's id.
    pub vehicle: &'a str,
    /// The target's id.
    pub target: &'a str,
    /// The time of the closest approach, s.
    pub t: f64,
}

/// A vehicle's state, in metres east, north and up from the mission's origin.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// m.
    pub position: [f64; 3],
    /// m/s.
    pub velocity: [f64; 3],
    /// m/s².
    pub acceleration: [f64; 3],
    /// Radians counter-clockwise from east.
    pub heading: f64,
}

impl Plan {
    fn new(file: PlanFile) -> Self {
        Self { trajectories: file.vehicles.iter().map(|vehicle| vehicle.trajectory(0.0)).collect(), file }
    }

    /// The reward of all visited targets.
    pub fn reward(&self) -> f64 {
        self.file.reward
    }

    /// The longest flight, s.
    pub fn duration(&self) -> f64 {
        self.trajectories.iter().map(Trajectory::duration).fold(0.0, f64::max)
    }

    /// The visits, by vehicle and then by time.
    pub fn visits(&self) -> impl Iterator<Item = Visit<'_>> {
        let entries = self.file.vehicles.iter();
        entries.flat_map(|entry| {
            entry.visits.iter().map(|visit| Visit { vehicle: &entry.id, target: &visit.target, t: visit.t })
        })
    }

    /// A vehicle's state at time `t`, or at the nearer end of its flight; `None` for an unknown id.
    pub fn sample(&self, vehicle: &str, t: f64) -> Option<Sample> {
        let state = self.trajectories[self.file.vehicles.iter().position(|entry| entry.id == vehicle)?].state_at(t);
        Some(Sample {
            position: state.position.into(),
            velocity: state.velocity.into(),
            acceleration: state.acceleration.into(),
            heading: state.heading,
        })
    }

    /// The plan file, as `swoop run --plan` reads it.
    pub fn to_json(&self) -> String {
        self.file.to_json()
    }
}
