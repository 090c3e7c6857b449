//! The actors, and the messages between them.
//!
//! Each is a plain struct: it is handed the time and a message, and fills an [`Outbox`]. None knows
//! the bus, a clock or another's insides, so tests step them through simulated time.

pub mod airspace;
pub mod dispatcher;
pub mod messages;
pub mod mission_logger;
pub mod operator;
mod outbox;
pub mod planner;
pub mod reward_state;
pub mod supervisor;
pub mod target_estimator;
#[cfg(test)]
mod tests;

pub use outbox::{Actor, Handles, Outbox, Sent};
