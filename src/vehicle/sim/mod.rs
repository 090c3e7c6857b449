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
use crate::geometry::at_height;
use crate::mission::{Mission, Vehicle};

const GRAVITY: f64 = 9.81;

/// A link that steps its own simulation up to `now` whenever it is polled, so it runs on the
/// real and the virtual clock alike. A vehicle whose `start` is in the air begins hovering there
/// (`Following`); any other begins `Grounded` on its pad, at its start, or at the origin.
pub fn open(vehicle: &Vehicle, mission: &Mission, seed: u64) -> Box<dyn Link> {
    let (simulation, start) = (&mission.simulation, vehicle.start.unwrap_or_default());
    let pad = at_height(start.xy(), mission.pad_level(vehicle, start.xy()));
    let airframe = Airframe::default().of_kind(simulation.airframe);
    let quadrotor = Quadrotor::new(airframe, simulation, start, seed).over(
        mission.ground(),
        pad,
        mission.is_aloft(start).then_some(start),
    );
    Box::new(link::SimLink::new(quadrotor, vehicle.limits, simulation))
}
