//! The MRS UAV System, over ROS 1 or rosbridge.

use super::Link;
use crate::clock::Clock;
use crate::error::Result;
use crate::mission::Vehicle;

/// A link to a vehicle with an MRS address.
pub fn open(_vehicle: &Vehicle, _clock: Clock) -> Result<Box<dyn Link>> {
    todo!()
}
