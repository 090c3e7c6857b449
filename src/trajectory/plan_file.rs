//! The plan file: the JSON that `swoop plan` writes and `swoop run --plan` flies.

use serde::{Deserialize, Serialize};

use super::{State, Step, Trajectory};

/// The version of the plan file that this release writes.
pub const FORMAT: u32 = 1;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlanFile {
    pub format: u32,
    pub reward: f64,
    pub vehicles: Vec<VehiclePlan>,
}

/// One vehicle's entry; also the `trajectory` column of the flight log.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VehiclePlan {
    pub id: String,
    pub start: State,
    pub steps: Vec<Step>,
    #[serde(default)]
    pub visits: Vec<PlannedVisit>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PlannedVisit {
    pub target: String,
    /// Seconds from the start of the entry's trajectory.
    pub t: f64,
}

impl PlanFile {
    pub fn to_json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }
}

impl VehiclePlan {
    pub fn new(id: &str, trajectory: &Trajectory, visits: Vec<PlannedVisit>) -> Self {
        Self { id: id.to_owned(), start: *trajectory.start(), steps: trajectory.steps().to_vec(), visits }
    }

    /// The entry's motion, begun at time `t`.
    pub fn trajectory(&self, t: f64) -> Trajectory {
        Trajectory::new(t, self.start, self.steps.iter().copied())
    }
}
