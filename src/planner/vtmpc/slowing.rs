//! Brings a vehicle back inside speed limits that were lowered in flight, so that a plan can go on from there.

use crate::geometry::{Vec3, direction};
use crate::trajectory::{Limits, State, Trajectory};

/// It slows to this share of the limits, from where a solver has room to start.
const SLOWS_TO: f64 = 0.98;

/// Slows along the way of travel. Without steps if the vehicle can keep within the limits as it is.
pub fn slowing(t: f64, start: &State, limits: &Limits) -> Trajectory {
    let (velocity, along) = (start.velocity, direction(start.velocity));
    // What the acceleration still adds while a plan's first step takes it away.
    let gained = start.acceleration * (limits.reversal_time() / 2.0);
    let carried = [velocity, velocity + along * gained.dot(&along), Vec3::z() * (velocity.z + gained.z)];
    if carried.iter().all(|&velocity| velocity.norm() <= limits.speed_along(velocity)) {
        return Trajectory::new(t, *start, []);
    }
    // Seen from a frame that moves at the wanted velocity, this is a stop.
    let wanted = velocity.cap_magnitude(SLOWS_TO * limits.speed_along(velocity));
    let relative = Trajectory::new(t, State { velocity: velocity - wanted, ..*start }, []);
    let stop = relative.stopped(&Limits { climb_max: None, descent_max: None, ..*limits });
    Trajectory::new(t, *start, stop.steps().iter().copied())
}
