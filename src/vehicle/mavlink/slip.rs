//! How much faster an autopilot's position estimate moves than its velocity estimate says.
//!
//! Its controller trusts both, so a slip leaves it off its setpoint by `slip / position gain`.
//! The slip is the estimator's own and does not depend on what we command, so taking it off the
//! velocity setpoint closes no loop over the link.

use crate::geometry::Vec3;
use crate::vocabulary::Telemetry;

/// Time constant of the average, s.
const SMOOTHING: f64 = 0.7;
/// The most that is ever corrected, m/s.
const MAX_SLIP: f64 = 1.0;
/// Measurements further apart than this, or older, say nothing, s.
const MAX_AGE: f64 = 0.5;

#[derive(Debug, Default)]
pub struct Slip {
    last: Option<Telemetry>,
    mean: Vec3,
}

impl Slip {
    pub fn learn(&mut self, measured: &Telemetry) {
        self.mean = match self.last.replace(*measured).filter(|last| measured.t - last.t < MAX_AGE) {
            Some(last) => {
                let slipped = measured.unexplained_move_since(&last);
                (self.mean + (slipped - self.mean * (measured.t - last.t)) / SMOOTHING).cap_magnitude(MAX_SLIP)
            }
            None => Vec3::zeros(),
        };
    }

    pub fn at(&self, t: f64) -> Vec3 {
        self.last.filter(|last| t - last.t < MAX_AGE).map_or_else(Vec3::zeros, |_| self.mean)
    }
}

impl Telemetry {
    /// The part of the move since `earlier` that the two velocities do not account for.
    pub(super) fn unexplained_move_since(&self, earlier: &Self) -> Vec3 {
        self.position - earlier.position - (self.velocity + earlier.velocity) / 2.0 * (self.t - earlier.t)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five seconds of acceleration, with the position gaining `gain` m/s on the velocity.
    fn after_gaining(gain: f64) -> Slip {
        let mut slip = Slip::default();
        for t in (0..=250).map(|i| f64::from(i) / 50.0) {
            let (position, velocity) = ((t * t / 2.0 + gain * t) * Vec3::x(), t * Vec3::x());
            slip.learn(&Telemetry { t, position, velocity, heading: 0.0 });
        }
        slip
    }

    #[test]
    fn it_is_measured_bounded_and_forgotten_without_telemetry() {
        assert!(after_gaining(0.0).at(5.0).norm() < 1e-9);
        assert!((after_gaining(0.3).at(5.0).x - 0.3).abs() < 0.01);
        assert!((after_gaining(3.0).at(5.0).x - MAX_SLIP).abs() < 1e-9);
        assert_eq!(after_gaining(0.3).at(6.0), Vec3::zeros());
    }
}
