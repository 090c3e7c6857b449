//! The part of a run in which rewards grow and visits count.

use serde::{Deserialize, Serialize};

/// When monitoring begins and ends, on the run's clock.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Monitoring {
    pub from: f64,
    pub until: f64,
    /// The zero of the targets' clock: `from`, unless a campaign was resumed.
    pub epoch: f64,
}

/// A vehicle came within sensor range of a target that no other was observing, or took a picture of it.
#[derive(Debug, Clone, PartialEq)]
pub struct Visit {
    pub vehicle: String,
    pub target: String,
    pub t: f64,
    pub reward: f64,
    pub distance: f64,
}
