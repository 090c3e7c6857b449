//! What operators say to a mission, and what it shows them.

use serde::{Deserialize, Serialize};

use super::{Announcement, Receipt, VehicleView};
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::vocabulary::{Event, EventKind, Observation, Picture, Target, TargetChange, VehicleId};

/// A command, from MQTT or the terminal. The supervisor logs it and answers with one [`Ack`].
#[derive(Debug, Clone, PartialEq)]
pub struct Command {
    pub id: String,
    /// Without one, the command applies to all.
    pub vehicle: Option<String>,
    pub action: Action,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    Vehicle(Order),
    /// `return` for all, and then the end of the run.
    Stop,
    /// The operator vouches that a lost vehicle is out of the air, which frees its airspace.
    Dismiss,
    Target(TargetEdit),
}

#[derive(Debug, Clone, PartialEq)]
pub enum TargetEdit {
    Add(Box<Target>),
    Set(Box<TargetChange>),
    Remove(String),
}

impl Command {
    /// Its ack, and its line in the log.
    pub fn conclude(self, result: Result<(), String>) -> (Ack, String) {
        let name = match self.action {
            Action::Vehicle(Order::Start) => "start".into(),
            Action::Vehicle(Order::Hold) => "hold".into(),
            Action::Vehicle(Order::Resume) => "resume".into(),
            Action::Vehicle(Order::Return) => "return".into(),
            Action::Vehicle(Order::Land) => "land".into(),
            Action::Vehicle(Order::SetLimits(_)) => "set_limits".into(),
            Action::Stop => "stop".into(),
            Action::Dismiss => "dismiss".into(),
            Action::Target(TargetEdit::Add(target)) => format!("add_target {}", target.id),
            Action::Target(TargetEdit::Set(change)) => format!("set_target {}", change.id),
            Action::Target(TargetEdit::Remove(target)) => format!("remove_target {target}"),
        };
        let outcome = result.as_ref().map_or_else(|reason| format!("refused: {reason}"), |()| "ok".into());
        let line = format!("{name} ({}): {outcome}", self.id);
        (Ack { id: self.id, ok: result.is_ok(), error: result.err(), warning: None }, line)
    }
}

/// A command that a vehicle carries out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Order {
    Start,
    Hold,
    Resume,
    Return,
    Land,
    SetLimits(LimitsChange),
}

/// New limits, each within a mission file's range; what is `None` stays.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct LimitsChange {
    pub v_max: Option<f64>,
    pub a_max: Option<f64>,
    pub j_max: Option<f64>,
    pub heading_rate_max: Option<f64>,
    pub climb_max: Option<f64>,
    pub descent_max: Option<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Ack {
    pub id: String,
    pub ok: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// Which vehicles refused a command that others obeyed, or why a target cannot be reached.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

#[derive(Debug, Clone)]
pub enum Inbound {
    Command(Command),
    Observation(Observation),
    Receipt(VehicleId, Receipt),
    /// The connection to the broker came up or went down. One that carries no commands counts as down.
    Connected(bool),
    /// A row for the log's events, such as a refused command.
    Notice {
        kind: EventKind,
        detail: String,
    },
}

#[derive(Debug, Clone)]
pub enum Publication {
    Ack(Ack),
    /// About once a second, and on every change of state.
    Status(Status),
    /// Five times a second for each vehicle.
    Vehicle(Box<VehicleView>),
    /// All targets, up to five times a second.
    Targets(Vec<TargetView>),
    /// Every few seconds.
    Patrol(Vec<CircuitView>),
    Event(Event),
    Aim(Box<Announcement>),
    /// Once it has been judged.
    Picture(Box<Picture>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub state: MissionState,
    /// Seconds since the run began.
    pub t: f64,
    /// Seconds of monitoring so far.
    pub monitored: f64,
    pub duration: Option<f64>,
    pub origin: Option<Geo>,
    pub visits: u64,
    /// Reward that the targets hold now.
    pub uncollected: f64,
    /// The targets that have waited longer than their `max_wait`.
    #[serde(default)]
    pub overdue: usize,
    pub next_battery: Option<NextBattery>,
}

/// Whether commands are known to reach the mission.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CommandPath {
    /// The last probe came back.
    Proven,
    /// The broker has taken no probe, as when it lets the mission only read `command`.
    #[default]
    Unproven,
    /// The broker took the last probe, and did not pass it on.
    Broken,
}

/// The next vehicle that will land for a battery.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct NextBattery {
    pub vehicle: String,
    /// It lands within this long.
    pub seconds: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MissionState {
    /// No vehicle has reached its start yet.
    Waiting,
    Monitoring,
    /// Vehicles are returning or coming to rest, after which the run ends.
    Ending,
    Ended,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TargetView {
    pub id: String,
    pub position: Vec3,
    pub reward: f64,
    pub growth: f64,
    pub tracked: bool,
    pub stale: bool,
    /// The vehicle that will observe it next, if one means to.
    pub vehicle: Option<String>,
    /// Seconds of monitoring since it was last observed.
    pub waited: f64,
    pub max_wait: Option<f64>,
    pub overdue: bool,
}

/// One closed route of the patrol.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct CircuitView {
    pub vehicles: Vec<String>,
    /// Seconds for one round.
    pub period: f64,
    /// In the order of their visits.
    pub targets: Vec<String>,
}
