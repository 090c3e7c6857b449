//! What a visit asks beyond coming near: a dwell, a slow pass, or a camera that is turned to the target.

mod linger;
mod shoot;
mod sight;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use self::linger::Linger;
pub use self::shoot::{Gaze, Shoot, Shots, Turning};
pub use self::sight::Sight;
use crate::vocabulary::Target;

/// A dwell is planned to begin this long after its target comes into view, and the target to stay in view this
/// long after it, s.
pub const LEAD: f64 = 0.2;
const TAIL: f64 = 0.3;

/// How a target must be watched, and how far that has got.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Watch {
    pub dwell: f64,
    pub pass_speed: Option<f64>,
    /// Since when the vehicle has had it in view without a break.
    pub viewed_since: Option<f64>,
    /// The earliest that the camera can be on it.
    pub ready: Option<f64>,
    /// When a picture of it last failed to count.
    pub last_missed: Option<f64>,
    /// This vehicle's last picture of it failed, so the next is taken slowly and nearer the frame's middle.
    pub is_retry: bool,
}

impl Watch {
    pub fn of(target: &Target) -> Self {
        Self { dwell: target.dwell, pass_speed: target.pass_speed, ..Self::default() }
    }

    /// Puts its times on a clock that reads `dt` more.
    pub fn delay(&mut self, dt: f64) {
        for t in [&mut self.viewed_since, &mut self.ready, &mut self.last_missed].into_iter().flatten() {
            *t += dt;
        }
    }
}
