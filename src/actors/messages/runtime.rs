//! What the runtime itself says to actors.

use crate::planner::job::Answer;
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
