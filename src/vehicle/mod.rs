//! Links to vehicles: the simulator, MAVLink autopilots and the MRS UAV System.

mod link;
pub mod mavlink;
#[cfg(feature = "mrs")]
pub mod mrs;
pub mod sim;

pub use link::*;
