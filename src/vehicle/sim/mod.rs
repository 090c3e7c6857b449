//! A simulated quadrotor.

use super::Link;
use crate::mission::{Simulation, Vehicle};

/// A link that steps its own simulation up to `now` whenever it is polled, so it runs on the
/// real and the virtual clock alike. A vehicle whose `start` is above z = 0 begins hovering there
/// (`Following`); any other begins `Grounded` on z = 0 at its start, or at the origin.
pub fn open(_vehicle: &Vehicle, _simulation: &Simulation, _seed: u64) -> Box<dyn Link> {
    todo!()
}
