//! PX4 and ArduCopter over MAVLink.

use super::Link;
use crate::clock::Clock;
use crate::error::Result;
use crate::mission::Vehicle;

/// One link for each of `vehicles`, in order; all have MAVLink addresses, and may share endpoints.
pub fn open(_vehicles: &[&Vehicle], _clock: Clock) -> Result<Vec<Box<dyn Link>>> {
    todo!()
}
