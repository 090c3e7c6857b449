//! A simulated quadrotor, and the in-process link that flies it.

mod body;
mod camera;
mod controller;
mod drift;
mod gimbal;
mod link;
mod quadrotor;

pub use camera::SHUTTER_DELAY;
pub use controller::Setpoint;
pub use gimbal::Gimbal;
pub use quadrotor::{Airframe, Quadrotor, STEP};

use super::Link;
use crate::mission::{Simulation, Vehicle};

const GRAVITY: f64 = 9.81;

/// A link that steps its own simulation up to `now` whenever it is polled, so it runs on the
/// real and the virtual clock alike. A vehicle whose `start` is above z = 0 begins hovering there
/// (`Following`); any other begins `Grounded` on its pad, at its start, or at the origin.
pub fn open(vehicle: &Vehicle, simulation: &Simulation, seed: u64) -> Box<dyn Link> {
    let airframe = Airframe::default().of_kind(simulation.airframe);
    let quadrotor = Quadrotor::new(airframe, simulation, vehicle.start.unwrap_or_default(), seed)
        .with_pad_height(vehicle.pad_level());
    Box::new(link::SimLink::new(quadrotor, vehicle.limits, simulation))
}
