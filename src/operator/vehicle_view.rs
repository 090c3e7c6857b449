//! What operators are shown of one vehicle.

use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;
use crate::trajectory::Limits;
use crate::trajectory::plan_file::VehiclePlan;
use crate::vocabulary::{Outcome, Phase};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VehicleView {
    pub id: String,
    pub t: f64,
    pub phase: Phase,
    /// None until the vehicle has been heard.
    pub position: Option<Vec3>,
    pub velocity: Vec3,
    pub heading: f64,
    /// Share left, 0 to 1.
    pub battery: Option<f64>,
    /// Age of the newest telemetry, s.
    pub link_age: Option<f64>,
    pub tracking_error: Option<f64>,
    /// Those in force.
    pub limits: Limits,
    /// What is wrong with it now.
    #[serde(default)]
    pub alarms: Vec<String>,
    pub solve: Option<SolveView>,
    /// The committed trajectory from about `t` on.
    pub plan: Option<VehiclePlan>,
}

/// The latest planning attempt.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SolveView {
    pub outcome: Outcome,
    pub solve_ms: f64,
    pub deadline_ms: f64,
    pub reuses: u32,
}
