//! Targets: where they are believed to be, the reward that they hold, and who visits them.

pub mod estimator;
mod history;
mod kalman;
pub mod ledger;
pub mod sharing;
mod tracker;
