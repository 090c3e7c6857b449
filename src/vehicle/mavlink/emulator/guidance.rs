//! What a simulated autopilot steers by: the last setpoint, or a path of its own.

use super::world::World;
use crate::geometry::{Vec3, at_height};
use crate::trajectory::{Limits, State, Step, Trajectory};
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::sim::Setpoint;
use crate::vocabulary::Telemetry;

const OWN_LIMITS: Limits = Limits::new(2.0, 2.5, 10.0, 1.0);
/// Aimed at when landing, so that the vehicle meets the ground while still descending, m.
const UNDERGROUND: f64 = -1.0;

/// The speed at which an error is closed, per metre of it, 1/s.
const POSITION_GAIN: f64 = 1.0;

pub enum Guidance {
    /// Motors idle, on the ground.
    Idle,
    /// The setpoint that came at `at`. It is carried forward by its velocity and acceleration
    /// for up to `coast` seconds, and then it brakes.
    Streamed {
        at: f64,
        setpoint: Setpoint,
        coast: f64,
    },
    Own(Trajectory),
}

impl Guidance {
    pub fn hold(from: &Telemetry, world: &World) -> Self {
        Self::Own(stop(from, &world.braking(OWN_LIMITS)))
    }

    pub fn climb(from: &Telemetry, climb: f64) -> Self {
        Self::Own(stop(from, &OWN_LIMITS).moved_to(from.position + climb * Vec3::z(), &OWN_LIMITS))
    }

    /// Lands at `place`, or else where it stops.
    pub fn land(from: &Telemetry, place: Option<Vec3>, world: &World) -> Self {
        let stopped = stop(from, &OWN_LIMITS);
        let here = stopped.end().position;
        let place = place.unwrap_or(here).xy();
        Self::Own(
            stopped
                .moved_to(at_height(place, here.z), &OWN_LIMITS)
                .moved_to(at_height(place, world.ground_level(place) + UNDERGROUND), &OWN_LIMITS),
        )
    }

    /// Begins to brake once a setpoint has been carried forward for long enough.
    pub fn time_out(&mut self, now: f64, world: &World) {
        if let Self::Streamed { at, coast, .. } = *self
            && coast > 0.0
            && now - at > coast
            && let Some(setpoint) = self.setpoint(now)
        {
            *self = Self::Own(Trajectory::new(now, setpoint.state, []).stopped(&world.braking(OWN_LIMITS)));
        }
    }

    pub fn setpoint(&self, now: f64) -> Option<Setpoint> {
        match self {
            Self::Idle => None,
            Self::Own(path) => Some(Setpoint::on(path, now)),
            Self::Streamed { setpoint, coast: 0.0, .. } => Some(*setpoint),
            Self::Streamed { at, setpoint, coast } => {
                let state = setpoint.state.advanced(&Step::default(), (now - at).clamp(0.0, *coast));
                Some(Setpoint { state, ..*setpoint })
            }
        }
    }
}

/// PX4 caps the velocity that it asks for, errors to close and all, so a faster setpoint runs away from it.
pub fn cap_speed(setpoint: Setpoint, position: Vec3, world: &World) -> Setpoint {
    if world.autopilot != Autopilot::Px4 {
        return setpoint;
    }
    let wanted = setpoint.state.velocity + (setpoint.state.position - position) * POSITION_GAIN;
    let vertical = wanted.z.min(world.parameter("MPC_Z_VEL_MAX_UP")).max(-world.parameter("MPC_Z_VEL_MAX_DN"));
    let velocity = at_height(wanted.xy().cap_magnitude(world.parameter("MPC_XY_VEL_MAX").max(0.0)), vertical);
    if velocity == wanted {
        return setpoint;
    }
    Setpoint { state: State { position, velocity, ..setpoint.state }, ..setpoint }
}

fn stop(from: &Telemetry, limits: &Limits) -> Trajectory {
    let state = State { velocity: from.velocity, ..State::at_rest(from.position, from.heading) };
    Trajectory::new(from.t, state, []).stopped(limits)
}
