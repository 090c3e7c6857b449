//! What the actors say that a mission or a process has one of.

use serde::{Deserialize, Serialize};

use crate::airspace::reservations::Refusal;
use crate::airspace::{Body, Standoff};
use crate::error::Error;
use crate::geo::Geo;
use crate::operator::{Command, NextBattery, Order, Publication, Receipt, TargetEdit};
use crate::planner::patrol::{Effort, Patrol, Problem};
use crate::planner::route::Stretch;
use crate::vocabulary::{Belief, Monitoring, Observation, VehicleId};

#[derive(Debug)]
pub enum FromTargetEstimator {
    News(TargetNews),
    Edited(TargetEdited),
}

#[derive(Debug)]
pub enum FromRewardState {
    /// For the airspace to complete.
    Briefing(VehicleId, Box<Briefing>),
    Tally(Tally),
    Relieve(Relieve),
    Search(Box<SearchPatrol>),
    Publish(Publication),
}

#[derive(Debug)]
pub enum FromAirspace {
    Briefing(VehicleId, Box<Briefing>),
    Verdict(VehicleId, Verdict),
}

#[derive(Debug)]
pub enum FromSupervisor {
    Beacon(VehicleId, Beacon),
    Order(VehicleId, NumberedOrder),
    Monitoring(Monitoring),
    EditTarget(EditTarget),
    Dismiss(Dismiss),
    Publish(Publication),
    /// The run is over.
    Finished(Ending),
}

#[derive(Debug)]
pub enum FromOperator {
    Command(Command),
    Observation(Observation),
    Receipt(VehicleId, Receipt),
    BrokerConnected(BrokerConnected),
}

#[derive(Debug)]
pub enum FromMissionLogger {
    /// The run must exit with this error.
    Failure(Error),
}

/// To the reward state.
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

/// To the supervisor: the outcome of an [`EditTarget`].
#[derive(Debug, Clone)]
pub struct TargetEdited {
    /// The command's id.
    pub command: String,
    /// What the operator should know although it was done, or why it was not.
    pub result: Result<Option<String>, String>,
}

/// To a planner: the targets and the traffic that one attempt plans with.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Briefing {
    pub plan: u64,
    /// When the stretch's spots held their values.
    pub t: f64,
    pub stretch: Stretch,
    pub standoffs: Vec<Standoff>,
    pub traffic: Vec<Body>,
}

#[cfg(test)]
impl Briefing {
    /// Of an empty sky.
    pub fn empty(plan: u64, t: f64) -> Self {
        Self { plan, t, stretch: Stretch::default(), standoffs: Vec::new(), traffic: Vec::new() }
    }
}

/// To the supervisor.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub visits: u64,
    pub uncollected: f64,
    pub overdue: usize,
    pub next_battery: Option<NextBattery>,
}

/// To the supervisor: this vehicle's shift is over.
#[derive(Debug, Clone, Copy)]
pub struct Relieve(pub VehicleId);

/// To a thread in the background.
#[derive(Debug, Clone)]
pub struct SearchPatrol {
    pub problem: Problem,
    /// The one being flown.
    pub earlier: Patrol,
    pub effort: Effort,
    pub seed: u64,
}

/// To a planner: the answer to its proposal.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Verdict {
    pub reservation: u64,
    /// Why it is not granted, and the traffic to plan round.
    pub refusal: Option<(Refusal, Vec<Body>)>,
}

/// To every dispatcher, five times a second.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Beacon {
    pub t: f64,
    pub monitoring: Option<Monitoring>,
    pub ending: Option<Ending>,
    pub origin: Option<Geo>,
    /// Every vehicle is simulated, so none waits for `start`.
    pub self_starting: bool,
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

/// To a dispatcher.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct NumberedOrder {
    pub number: u64,
    pub order: Order,
    /// An operator named this vehicle, rather than addressing all.
    pub named: bool,
    /// The operator has been told of failure by then, so it must not run later.
    pub expires: f64,
}

/// To the target estimator.
#[derive(Debug, Clone)]
pub struct EditTarget {
    /// The command's id.
    pub command: String,
    pub edit: TargetEdit,
}

/// To the airspace: this lost vehicle is out of the air.
#[derive(Debug, Clone, Copy)]
pub struct Dismiss(pub VehicleId);

/// To the supervisor.
#[derive(Debug, Clone, Copy)]
pub struct BrokerConnected(pub bool);
