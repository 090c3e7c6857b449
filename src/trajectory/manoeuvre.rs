//! Manoeuvres in closed form, which need no solver: stops, straight moves, and joins between two states.

use super::{Limits, State, Step, Trajectory};
use crate::geometry::{Vec3, direction};

/// No step is split into a part this short, s.
const SLIVER: f64 = 1e-3;

impl Trajectory {
    /// Appends a jerk-limited stop. It keeps the acceleration and jerk limits; it keeps the speed
    /// limits unless the acceleration at the end already carries the vehicle past them.
    pub fn stopped(mut self, limits: &Limits) -> Self {
        let end = *self.end();
        if !end.is_at_rest() {
            self.extend(change_of_velocity(&end, Vec3::zeros(), limits));
        }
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
        let mut speed = limits.speed_along(along);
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

    /// Appends three equal steps that end in the motion of `goal` after `duration`, whatever limits that breaks.
    pub fn joined_to(mut self, goal: &State, duration: f64) -> Self {
        let (h, drifted) = (duration / 3.0, self.end().advanced(&Step::default(), duration));
        // Jerks j₁, j₂, j₃ add h(j₁ + j₂ + j₃) to the acceleration, h²(5j₁ + 3j₂ + j₃)/2 to the
        // velocity and h³(19j₁ + 7j₂ + j₃)/6 to the position. This solves for them.
        let a = (goal.acceleration - drifted.acceleration) / h;
        let v = (goal.velocity - drifted.velocity) / h.powi(2);
        let p = (goal.position - drifted.position) / h.powi(3);
        let jerks = [p - v + a / 3.0, v * 3.0 - p * 2.0 - a * (7.0 / 6.0), p - v * 2.0 + a * (11.0 / 6.0)];
        self.extend(jerks.map(|jerk| Step::new(h, jerk)));
        self
    }

    /// The same path from the same time, flown `factor` times as slowly.
    pub fn slowed(&self, factor: f64) -> Self {
        let State { velocity, acceleration, .. } = *self.start();
        let start = State { velocity: velocity / factor, acceleration: acceleration / factor.powi(2), ..*self.start() };
        let slowed = |&Step { dt, jerk, heading_rate }| Step {
            dt: dt * factor,
            jerk: jerk / factor.powi(3),
            heading_rate: heading_rate / factor,
        };
        Self::new(self.start_time(), start, self.steps().iter().map(slowed))
    }

    /// The same motion with other heading rates, each given with the time from which it holds. Before the first
    /// the heading stays.
    pub fn turned(&self, turns: &[(f64, f64)]) -> Self {
        let (mut turned, mut turns, mut heading_rate) =
            (Self::new(self.start_time(), *self.start(), []), turns.iter().peekable(), 0.0);
        for (step, &(begins, _)) in self.steps().iter().zip(self.knots()) {
            // A turn that nearly falls on a knot waits for it, since a sliver of a step would be lost.
            let mut done = 0.0;
            while let Some(&(t, rate)) = turns.next_if(|(t, _)| t - begins < step.dt - SLIVER) {
                if t - begins - done > SLIVER {
                    turned.extend([Step { dt: t - begins - done, heading_rate, ..*step }]);
                    done = t - begins;
                }
                heading_rate = rate;
            }
            turned.extend([Step { dt: step.dt - done, heading_rate, ..*step }]);
        }
        turned
    }

    /// The least factor by which it must be [`slowed`](Self::slowed) to keep the limits; under 1 if it has room.
    pub fn slowing_for(&self, limits: &Limits) -> f64 {
        let (climb, descent) = self.peak_climb_and_descent();
        let mut factor = (self.peak_speed() / limits.v_max).max(climb / limits.climb()).max(descent / limits.descent());
        for (_, state) in self.knots() {
            factor = factor.max((state.acceleration.norm() / limits.a_max).sqrt());
        }
        for Step { jerk, heading_rate, .. } in self.steps() {
            factor = factor.max((jerk.amax() / limits.j_max).cbrt()).max(heading_rate.abs() / limits.heading_rate_max);
        }
        factor
    }
}

/// Steps that end at `velocity`, without acceleration.
fn change_of_velocity(from: &State, velocity: Vec3, limits: &Limits) -> [Step; 4] {
    // It is a stop, to an observer who moves at that velocity.
    let after = |first: Step| {
        let state = from.advanced(&first, first.dt);
        let [ramp, hold, release] = quickest_stop(&State { velocity: state.velocity - velocity, ..state }, limits);
        [first, ramp, hold, release]
    };
    let direct = after(Step::default());
    if (limits.climb_max.is_none() && limits.descent_max.is_none()) || from.acceleration.z == 0.0 {
        return direct;
    }
    let (climb, descent) = Trajectory::new(0.0, *from, direct).peak_climb_and_descent();
    if climb <= limits.climb_max.unwrap_or(f64::INFINITY) && descent <= limits.descent_max.unwrap_or(f64::INFINITY) {
        return direct;
    }
    // One ramp for all axes sheds the vertical acceleration too slowly, so that goes first, at full jerk.
    let dt = from.acceleration.z.abs() / limits.j_max;
    after(Step::new(dt, from.acceleration.map(|a| (-a / dt).clamp(-limits.j_max, limits.j_max))))
}

/// Ramping straight to the braking acceleration is quickest. The ramp's length and the braking
/// direction depend on each other, so this takes the shortest ramp that suffices.
fn quickest_stop(from: &State, limits: &Limits) -> [Step; 3] {
    const TRIES: u32 = 16;
    let longest = (from.acceleration.amax() + limits.a_max) / limits.j_max;
    let mut stops = (1..TRIES).map(|i| stop_with_ramp(from, limits, longest * f64::from(i) / f64::from(TRIES)));
    stops.find(|[ramp, ..]| ramp.jerk.amax() <= limits.j_max).unwrap_or_else(|| stop_with_ramp(from, limits, longest))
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
