//! What the runtime itself says to actors.

use crate::planner::job::Answer;
use crate::planner::patrol::Patrol;
use crate::vocabulary::VehicleId;

use super::Ending;

/// Every actor gets one each [`crate::clock::TICK`].
#[derive(Debug, Clone, Copy)]
pub struct Tick;

/// A message, with the vehicle that it comes from or concerns.
#[derive(Debug, Clone)]
pub struct About<M>(pub VehicleId, pub M);

/// A solver process's answer, for the planner.
#[derive(Debug, Clone)]
pub struct Solved {
    pub plan: u64,
    pub answer: Answer,
}

/// The outcome of a search in the background, for the reward state.
#[derive(Debug, Clone)]
pub struct PatrolFound {
    /// The search's own, which tells it from others.
    pub seed: u64,
    /// None if it failed.
    pub patrol: Option<Patrol>,
}

/// A handler has panicked, so a message may be lost that is otherwise sent only once. An actor that
/// gets this says again whatever others must agree with it on.
#[derive(Debug, Clone, Copy)]
pub struct Restate;

/// For the dispatcher: leave the vehicle to its autopilot, because the process is about to exit.
#[derive(Debug, Clone, Copy)]
pub struct Abandon;

/// The last message of a run.
#[derive(Debug, Clone, Copy)]
pub struct Close(pub Ending);
