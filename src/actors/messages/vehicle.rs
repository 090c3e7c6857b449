//! What a vehicle's dispatcher and planner say. The bus adds which vehicle it is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Ending;
use crate::airspace::Checked;
use crate::airspace::reservations::{Holdings, Proposal};
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::operator::{Ack, Announcement, Checks, Looking, SolveView};
use crate::planner::job::Job;
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{Aim, Phase, Picture, Telemetry};

#[derive(Debug)]
pub enum FromDispatcher {
    Report(Arc<Report>),
    OrderReply(OrderReply),
    Assignment(Assignment),
    Impose(Impose),
    Announcement(Box<Announcement>),
    /// For a command typed at the terminal of the vehicle's own process.
    Ack(Ack),
    /// The vehicle's own process may end.
    Finished(Ending),
}

#[derive(Debug)]
pub enum FromPlanner {
    Intent(Arc<Intent>),
    Ask(Ask),
    Proposal(Proposal),
    Solve(Box<Solve>),
    Commit(Commit),
    ColumnVerdict(ColumnVerdict),
}

/// To the ground, ten times a second.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Report {
    pub t: f64,
    pub phase: Phase,
    /// The measurements since the last report.
    pub path: Vec<Telemetry>,
    /// Those taken of late. Each may come in several reports.
    pub pictures: Vec<Picture>,
    pub looking: Option<Looking>,
    pub latest: Option<Telemetry>,
    pub battery: Option<f64>,
    /// None while neither an `endurance` nor a draining battery bounds its flight.
    pub energy: Option<EnergyLeft>,
    /// Where it took off, once it has.
    pub pad: Option<Vec3>,
    pub tracking_error: Option<f64>,
    /// Those in force.
    pub limits: Limits,
    /// None if its link does not say what it does when setpoints stop.
    pub reach: Option<Reach>,
    /// Those that stand, in words.
    pub alarms: Vec<String>,
    /// While it waits on the ground.
    pub preflight: Option<Checks>,
    pub home: Option<Geo>,
    /// Hovering at its start.
    pub ready: bool,
    /// Has done what the end of the run asks of it.
    pub finished: bool,
    /// It was flying before: a ground process that hears this first has been restarted.
    pub under_way: bool,
    /// The zero of the targets' clock, as last heard.
    pub epoch: Option<f64>,
}

/// An upper bound on how far a vehicle gets from its last setpoint, should they stop, m.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    /// In any direction.
    pub distance: f64,
    /// Up or down.
    pub vertical: f64,
}

/// What the fleet's shifts are planned from.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct EnergyLeft {
    /// Seconds until it must be on the ground.
    pub time_left: f64,
    /// Seconds that it would take to get there.
    pub time_to_home: f64,
    /// It has been sent home for lack of it.
    pub spent: bool,
}

#[cfg(test)]
impl Report {
    /// Of a vehicle that has nothing else to tell.
    pub fn bare(t: f64, phase: Phase, limits: Limits) -> Self {
        let (path, latest, battery, tracking_error, home, ready, finished, under_way, epoch) = Default::default();
        Self {
            t,
            phase,
            path,
            pictures: Vec::new(),
            looking: None,
            latest,
            battery,
            energy: None,
            pad: None,
            reach: None,
            alarms: Vec::new(),
            preflight: None,
            tracking_error,
            limits,
            home,
            ready,
            finished,
            under_way,
            epoch,
        }
    }
}

/// To the supervisor.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OrderReply {
    pub number: u64,
    /// The reason for a refusal is for the operator to read.
    pub result: Result<(), String>,
}

/// What the dispatcher wants of its planner.
#[derive(Debug, Clone, PartialEq)]
pub enum Goal {
    /// Nothing: the vehicle is not flying a trajectory.
    Idle,
    Hold,
    Monitor {
        from: f64,
    },
    Reach(Vec3),
    /// Fly a plan file's trajectory, whose own clock starts at `from`.
    Fly {
        plan: Arc<Trajectory>,
        from: f64,
    },
    /// Reserve the air from the ground up to this point, to take off or land.
    Column(Vec3),
}

/// To the planner, on every change and once a second.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub goal: Goal,
    pub limits: Limits,
    /// Recent root mean square, m.
    pub tracking_error: f64,
    /// Where to fly when cut off, and the latest time to set out.
    pub homeward: Option<(Vec3, f64)>,
    /// It may lose the ground, and then lands or returns without a briefing.
    pub can_be_cut_off: bool,
    /// It is already on its way up or down, so its column can neither wait nor move.
    pub column_in_use: bool,
    /// It is falling behind its trajectory, so a stop cannot wait for the next handover.
    pub falls_behind: bool,
}

/// To the planner: whatever was committed, this is what the vehicle is doing.
#[derive(Debug, Clone)]
pub struct Impose {
    /// Counts these messages, so that a commit made before one can be told from those after.
    pub generation: u64,
    pub flight: Option<Checked>,
}

/// To the ground, five times a second and on every change.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Intent {
    pub t: f64,
    pub holdings: Holdings,
    /// The targets that it means to visit, and when.
    pub claims: Vec<(String, f64)>,
    pub solve: Option<SolveView>,
}

/// To the reward state: what should a plan from here know?
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ask {
    pub plan: u64,
    pub position: Vec3,
    pub speed: f64,
    pub wants_targets: bool,
}

/// To a solver process.
#[derive(Debug, Clone)]
pub struct Solve {
    pub plan: u64,
    pub job: Job,
    pub deadline: f64,
    /// Injects that fault.
    pub kill_worker: bool,
}

/// To the dispatcher: a checked and granted trajectory.
#[derive(Debug, Clone)]
pub struct Commit {
    pub generation: u64,
    pub plan: u64,
    pub handover: f64,
    pub flight: Checked,
    /// When it comes to rest, and from when the air below its end is reserved.
    pub rest_time: f64,
    pub column_from: f64,
    /// All the pictures that are still to be taken, in order. They replace those of earlier commits.
    pub aims: Vec<Aim>,
}

/// To the dispatcher: the answer to [`Goal::Column`].
#[derive(Debug, Clone)]
pub enum ColumnVerdict {
    Granted,
    /// With the reason, for the operator.
    Refused(String),
    /// A target has long kept the vehicle from the point of a [`Goal::Reach`], so it will not get to a column there.
    Obstructed(String),
}
