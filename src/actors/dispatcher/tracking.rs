//! What to do about a vehicle that strays from its trajectory.

use crate::mission::Safety;

/// This many restarts from the measured state, within this many seconds, mean that it cannot track.
const MOST_RESTARTS: usize = 3;
const RESTART_WINDOW: f64 = 20.0;
/// A vehicle that cannot track is left to its autopilot after this long beyond `max_error`, s.
const LONGEST_ASTRAY: f64 = 10.0;
/// A warning of an error beyond the margin is repeated after this long within it, s.
const WITHIN_MARGIN: f64 = 10.0;

/// Gives one warning for each spell beyond the airspace's margin.
#[derive(Default)]
pub struct MarginWarning {
    last_beyond: Option<f64>,
}

impl MarginWarning {
    pub fn is_due(&mut self, now: f64, error: f64, margin: f64) -> bool {
        error > margin && self.last_beyond.replace(now).is_none_or(|last| now - last > WITHIN_MARGIN)
    }
}

#[derive(Debug)]
pub enum Tracking {
    /// With the times of recent restarts.
    Trying(Vec<f64>),
    /// Restarts have not helped, and more would let the setpoint wander off with the vehicle. Its
    /// error was last within `max_error` at this time.
    GivenUp { on_track_at: f64 },
}

#[derive(Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Plan from the measured state.
    Restart,
    /// The same, for the last time: then hold.
    LastRestart { count: usize },
    /// Leave it to the autopilot.
    Release,
}

impl Default for Tracking {
    fn default() -> Self {
        Self::Trying(Vec::new())
    }
}

impl Tracking {
    pub fn judge(&mut self, now: f64, error: f64, safety: &Safety) -> Option<Remedy> {
        match self {
            Self::Trying(_) if error <= safety.restart_error.min(safety.max_error) => None,
            Self::Trying(restarts) => {
                restarts.retain(|at| now - at < RESTART_WINDOW);
                restarts.push(now);
                let count = restarts.len();
                if error <= safety.max_error && count < MOST_RESTARTS {
                    return Some(Remedy::Restart);
                }
                *self = Self::GivenUp { on_track_at: now };
                Some(Remedy::LastRestart { count })
            }
            Self::GivenUp { on_track_at } if error <= safety.max_error => {
                *on_track_at = now;
                None
            }
            Self::GivenUp { on_track_at } if now - *on_track_at > LONGEST_ASTRAY => {
                *on_track_at = now;
                Some(Remedy::Release)
            }
            Self::GivenUp { .. } => None,
        }
    }
}
