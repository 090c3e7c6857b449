//! The actors: typed messages, the shell that gives a plain struct a mailbox, and the wiring.
//!
//! The planner, dispatcher and supervisor keep their logic in their own modules. The smaller actors
//! here only connect one struct to its messages.

mod airspace;
mod bus;
mod estimator;
mod logger;
pub mod messages;
mod operator;
mod outbox;
mod rewards;
mod shell;

pub use bus::{Bus, Ground, Time};
pub use estimator::TargetEstimator;
pub use logger::MissionLogger;
pub use operator::Operator;
pub use outbox::{Handles, Message, Outbox};
pub use rewards::RewardState;
