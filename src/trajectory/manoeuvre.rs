//! Manoeuvres in closed form, which need no solver: stops and straight moves.

use super::{Limits, State, Step, Trajectory};
use crate::geometry::{Vec3, direction};

impl Trajectory {
    /// Appends a jerk-limited stop. It keeps the acceleration and jerk limits; it keeps the speed
    /// limit unless the acceleration at the end already carries the vehicle past it.
    pub fn stopped(mut self, limits: &Limits) -> Self {
        let end = *self.end();
        if end.is_at_rest() {
            return self;
        }
        // Ramping straight to the braking acceleration is quickest. The ramp's length and the
        // braking direction depend on each other, so take the shortest ramp that suffices.
        let longest = (end.acceleration.amax() + limits.a_max) / limits.j_max;
        let ramps = (1..=16).map(|i| stop_with_ramp(&end, limits, longest * f64::from(i) / 16.0));
        let mut steps = [Step::default(); 3];
        for candidate in ramps {
            steps = candidate;
            if steps[0].jerk.amax() <= limits.j_max {
                break;
            }
        }
        self.extend(steps);
        self
    }

    /// Appends a straight move from rest to rest.
    pub fn moved_to(mut self, goal: Vec3, limits: &Limits) -> Self {
        let offset = goal - self.end().position;
        let (distance, along) = (offset.norm(), direction(offset));
        if distance < 1e-6 {
            return self;
        }
        // Each speed change is a ramp, a hold and a ramp, and covers `speed × duration / 2`.
        let change = |speed: f64| {
            let ramp = (limits.a_max / limits.j_max).min((speed / limits.j_max).sqrt());
            (ramp, (speed / (limits.j_max * ramp) - ramp).max(0.0))
        };
        let covered = |speed: f64| {
            let (ramp, hold) = change(speed);
            speed * (2.0 * ramp + hold)
        };
        let mut speed = limits.v_max;
        while covered(speed) > distance {
            speed *= 0.95;
        }
        let ((ramp, hold), jerk) = (change(speed), along * limits.j_max);
        let speed_change = |jerk: Vec3| [Step::new(ramp, jerk), Step::new(hold, Vec3::zeros()), Step::new(ramp, -jerk)];
        self.extend(speed_change(jerk));
        self.extend([Step::new((distance - covered(speed)) / speed, Vec3::zeros())]);
        self.extend(speed_change(-jerk));
        self
    }
}

/// Ramps to a braking acceleration in `ramp` seconds, holds it, and releases it at zero speed.
fn stop_with_ramp(from: &State, limits: &Limits, ramp: f64) -> [Step; 3] {
    let to_shed = from.velocity + from.acceleration * (ramp / 2.0);
    let (speed, j_max) = (to_shed.norm(), limits.j_max);
    // Without a hold, speed = braking × (ramp + braking / j_max) / 2.
    let without_hold = ((ramp * j_max).powi(2) / 4.0 + 2.0 * speed * j_max).sqrt() - ramp * j_max / 2.0;
    let magnitude = without_hold.min(limits.a_max).max(1e-12);
    let (braking, release) = (-direction(to_shed) * magnitude, magnitude / j_max);
    [
        Step::new(ramp, (braking - from.acceleration) / ramp),
        Step::new((speed / magnitude - (ramp + release) / 2.0).max(0.0), Vec3::zeros()),
        Step::new(release, -braking / release),
    ]
}
