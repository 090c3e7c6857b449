//! What a simulated autopilot steers by: the last setpoint, or a path of its own.

use crate::geometry::{Vec3, at_height};
use crate::trajectory::{Limits, State, Step, Trajectory};
use crate::vehicle::sim::Setpoint;
use crate::vocabulary::Telemetry;

const OWN_LIMITS: Limits = Limits::new(2.0, 2.5, 10.0, 1.0);
/// Aimed at when landing, so that the vehicle meets the ground while still descending, m.
const UNDERGROUND: f64 = -1.0;

pub enum Guidance {
    /// Motors idle, on the ground.
    Idle,
    /// The setpoint that came at `at`. It is carried forward by its velocity and acceleration
    /// for up to `coast` seconds, and then it stands still.
    Streamed {
        at: f64,
        setpoint: Setpoint,
        coast: f64,
    },
    Own(Trajectory),
}

impl Guidance {
    pub fn hold(from: &Telemetry) -> Self {
        Self::Own(stop(from))
    }

    pub fn climb(from: &Telemetry, climb: f64) -> Self {
        Self::Own(stop(from).moved_to(from.position + climb * Vec3::z(), &OWN_LIMITS))
    }

    /// Lands at `place`, or else where it stops.
    pub fn land(from: &Telemetry, place: Option<Vec3>) -> Self {
        let stopped = stop(from);
        let here = stopped.end().position;
        let place = place.unwrap_or(here).xy();
        Self::Own(
            stopped
                .moved_to(at_height(place, here.z), &OWN_LIMITS)
                .moved_to(at_height(place, UNDERGROUND), &OWN_LIMITS),
        )
    }

    pub fn setpoint(&self, now: f64) -> Option<Setpoint> {
        match self {
            Self::Idle => None,
            Self::Own(path) => Some(Setpoint::on(path, now)),
            Self::Streamed { setpoint, coast: 0.0, .. } => Some(*setpoint),
            Self::Streamed { at, setpoint, coast } => {
                let state = setpoint.state.advanced(&Step::default(), (now - at).clamp(0.0, *coast));
                let state = if now - at > *coast { State::at_rest(state.position, state.heading) } else { state };
                Some(Setpoint { state, ..*setpoint })
            }
        }
    }
}

fn stop(from: &Telemetry) -> Trajectory {
    let state = State { velocity: from.velocity, ..State::at_rest(from.position, from.heading) };
    Trajectory::new(from.t, state, []).stopped(&OWN_LIMITS)
}
