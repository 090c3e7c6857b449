//! What the actors say to each other. Times are on the run's clock and positions in the mission frame.
//!
//! Messages between a vehicle's actors and the shared ones may be lost, late or repeated. Each
//! therefore states a whole fact, and is repeated until it has had its effect.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::airspace::reservations::Reservation;
use crate::airspace::{Body, Checked, Standoff};
use crate::flight_log::Event;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::operator::{Action, Order, Phase, SolveView};
use crate::planner::job::{Answer, Job};
use crate::planner::route::Site;
use crate::targets::Belief;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::Telemetry;

/// Every actor gets one each [`crate::clock::TICK`].
#[derive(Debug, Clone, Copy)]
pub struct Tick;

/// A message from the vehicle with this index in the mission.
#[derive(Debug, Clone)]
pub struct FromVehicle<M>(pub usize, pub M);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Uplink {
    Report(Arc<Report>),
    Intent(Arc<Intent>),
    Ask(Ask),
    Proposal(Proposal),
    OrderReply(OrderReply),
    /// For the operator, from a vehicle that has logged it in its own process.
    Event(Event),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Downlink {
    Beacon(Beacon),
    Briefing(Box<Briefing>),
    Verdict(Verdict),
    Order(NumberedOrder),
}

/// Dispatcher to the shared actors, ten times a second.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Report {
    pub t: f64,
    pub phase: Phase,
    /// The measurements since the last report.
    pub path: Vec<Telemetry>,
    pub latest: Option<Telemetry>,
    pub battery: Option<f64>,
    pub tracking_error: Option<f64>,
    pub limits: Limits,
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

/// Planner to the shared actors, five times a second and on every change.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Intent {
    pub t: f64,
    /// Differs after the vehicle's process restarts.
    pub session: u64,
    pub flying: Option<Reservation>,
    /// Earlier ones that it falls back to if its own tracker refuses a newer one.
    pub fallbacks: Vec<Reservation>,
    /// No proposal up to this id will ever be flown, other than those.
    pub settled: u64,
    /// The targets that it means to visit, and when.
    pub claims: Vec<(String, f64)>,
    pub solve: Option<SolveView>,
}

/// Planner to reward state: what should a plan from here know?
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ask {
    pub plan: u64,
    pub position: Vec3,
    pub speed: f64,
    pub wants_targets: bool,
}

/// Reward state to planner, by way of the airspace, which adds the traffic.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Briefing {
    pub plan: u64,
    /// When the sites held their values.
    pub t: f64,
    pub sites: Vec<Site>,
    pub standoffs: Vec<Standoff>,
    pub traffic: Vec<Body>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Proposal {
    pub session: u64,
    pub reservation: Reservation,
    /// Until then it repeats what is already reserved.
    pub handover: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub reservation: u64,
    /// Why not, and the traffic to plan round.
    pub refusal: Option<(String, Vec<Body>)>,
}

/// Supervisor to every dispatcher, five times a second.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Beacon {
    pub t: f64,
    pub monitoring: Option<Monitoring>,
    pub ending: Option<Ending>,
    pub origin: Option<Geo>,
    /// Every vehicle is simulated, so none waits for `start`.
    pub self_starting: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Monitoring {
    pub from: f64,
    pub until: f64,
    /// The zero of the targets' clock: `from`, unless a campaign was resumed.
    pub epoch: f64,
}

/// Why a run ends. A real vehicle returns and lands in every case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    /// The duration is over. A simulated vehicle that began in the air only comes to rest.
    Completed,
    /// The `stop` command. All return.
    Stopped,
    /// Ctrl-C. A simulated vehicle only comes to rest.
    Interrupted,
    /// An actor failed; as `Interrupted`.
    Failed,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct NumberedOrder {
    pub number: u64,
    pub order: Order,
    /// The operator has been told of failure by then, so it must not run later.
    pub expires: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OrderReply {
    pub number: u64,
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

/// Dispatcher to planner, on every change and once a second.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    pub goal: Goal,
    pub limits: Limits,
    /// Recent root mean square, m.
    pub tracking_error: f64,
    /// Where to fly when cut off, and the latest time to set out.
    pub homeward: Option<(Vec3, f64)>,
}

/// Dispatcher to planner: whatever was committed, this is what the vehicle is doing.
#[derive(Debug, Clone)]
pub struct Impose {
    /// Counts these messages, so that a commit made before one can be told from those after.
    pub generation: u64,
    pub flight: Option<Checked>,
}

/// Planner to dispatcher: a checked and granted trajectory.
#[derive(Debug, Clone)]
pub struct Commit {
    pub generation: u64,
    pub plan: u64,
    pub handover: f64,
    pub flight: Checked,
    /// When it comes to rest, and from when the air below its end is reserved.
    pub rest_time: f64,
    pub column_from: f64,
}

/// Planner to dispatcher: the answer to [`Goal::Column`].
#[derive(Debug, Clone)]
pub struct Clearance(pub Result<(), String>);

#[derive(Debug, Clone)]
pub struct Solve {
    pub plan: u64,
    pub job: Job,
    pub deadline: f64,
    pub kill_worker: bool,
}

#[derive(Debug, Clone)]
pub struct Solved {
    pub plan: u64,
    pub answer: Answer,
}

/// Supervisor to estimator: a command about a target.
#[derive(Debug, Clone)]
pub struct EditTarget {
    pub command: String,
    pub action: Action,
}

/// Estimator to supervisor.
#[derive(Debug, Clone)]
pub struct TargetEdited {
    pub command: String,
    pub result: Result<(), String>,
}

/// Estimator to reward state.
#[derive(Debug, Clone)]
pub enum TargetNews {
    Beliefs(Vec<Belief>),
    /// An operator added or changed it, and perhaps set its reward.
    Edited {
        id: String,
        reward: Option<f64>,
    },
    Removed(String),
}

/// Reward state to supervisor.
#[derive(Debug, Clone, Copy, Default)]
pub struct Tally {
    pub visits: u64,
    pub uncollected: f64,
}

/// Supervisor to airspace: this lost vehicle is out of the air.
#[derive(Debug, Clone, Copy)]
pub struct Dismiss(pub usize);

/// Operator to supervisor.
#[derive(Debug, Clone, Copy)]
pub struct BrokerConnected(pub bool);

/// Runtime to dispatcher: leave the vehicle to its autopilot, because the process is about to exit.
#[derive(Debug, Clone, Copy)]
pub struct Abandon;

/// Runtime to the logger and the operator, last of all.
#[derive(Debug, Clone, Copy)]
pub struct Close(pub Ending);
