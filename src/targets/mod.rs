//! Targets: where they are believed to be and the reward that they hold.

pub mod estimator;
mod history;
mod kalman;
pub mod ledger;
mod spells;
mod tracker;
