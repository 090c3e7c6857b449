//! What operators are shown of one vehicle.

use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;
use crate::trajectory::Limits;
use crate::trajectory::plan_file::VehiclePlan;
use crate::vehicle::{Finding, Grade, Topic};
use crate::vocabulary::{Outcome, Phase};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VehicleView {
    pub id: String,
    pub t: f64,
    pub phase: Phase,
    /// None until the vehicle has been heard.
    pub position: Option<Vec3>,
    /// Its height above the terrain, where there is any.
    pub agl: Option<f64>,
    /// The terrain below it and below its plan: seconds from `t`, and the ground's height if that is known.
    #[serde(default)]
    pub ground: Vec<(f64, Option<f64>)>,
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
    /// While it waits on the ground.
    pub preflight: Option<Checks>,
    pub solve: Option<SolveView>,
    /// The committed trajectory from about `t` on.
    pub plan: Option<VehiclePlan>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub camera: Option<Looking>,
}

/// Where a vehicle's camera looks.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Looking {
    /// Counter-clockwise from east.
    pub azimuth: f64,
    /// Negative is down.
    pub elevation: f64,
    /// Of its next picture.
    pub target: Option<String>,
}

/// How the preflight checks stand.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Checks {
    /// Until then a failure may only mean "not yet".
    pub complete: bool,
    pub passed: usize,
    /// The warnings and the failures.
    pub faults: Vec<Finding>,
}

impl Checks {
    /// A finding's grade and topic, as they are shown.
    pub fn labels(finding: &Finding) -> (&'static str, &'static str) {
        let grade = match finding.grade {
            Grade::Pass => "pass",
            Grade::Warn => "warn",
            Grade::Fail => "FAIL",
        };
        let topic = match finding.topic {
            Topic::Firmware => "firmware",
            Topic::Position => "position",
            Topic::Estimator => "estimator",
            Topic::Battery => "battery",
            Topic::Transmitter => "transmitter",
            Topic::Link => "link",
            Topic::Camera => "camera",
            Topic::Gimbal => "gimbal",
            Topic::PadHeight => "pad height",
            Topic::Limits => "limits",
            Topic::SetpointLoss => "setpoint loss",
            Topic::Room => "room",
        };
        (grade, topic)
    }

    pub fn line(finding: &Finding) -> String {
        let (grade, topic) = Self::labels(finding);
        let remedy = finding.remedy.as_ref().map_or(String::new(), |remedy| format!(". Remedy: {remedy}"));
        format!("{grade} {topic}: {}{remedy}", finding.detail)
    }
}

/// The latest planning attempt.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct SolveView {
    pub outcome: Outcome,
    pub solve_ms: f64,
    pub deadline_ms: f64,
    pub reuses: u32,
}
