//! Closed-form estimates of the least time between two passes, for a vehicle with bounded norms of
//! speed and acceleration.

use crate::geometry::Vec3;
use crate::trajectory::Limits;

/// [`first_fit`] lengthens its time by this share for each unit of load above one, within the bounds below.
const STEP_PER_OVERLOAD: f64 = 0.2;
const LEAST_STEP_TO_POINT: f64 = 0.02;
const LEAST_STEP_TO_MOVER: f64 = 0.04;
const LONGEST_STEP: f64 = 0.25;
const MOST_TRIES: usize = 48;
/// The first time tried for a moving point, s.
const SHORTEST_CHASE: f64 = 0.02;
/// Stands for the load while a point may not be passed, which makes the search step on briskly.
const LOAD_WHEN_HIDDEN: f64 = 1.5;
/// Above this load, the speed limit need not be tested too.
const HOPELESS_LOAD: f64 = 1.2;

#[derive(Debug, Clone, Copy)]
pub struct Agility {
    pub speed: f64,
    pub acceleration: f64,
    /// The greatest vertical speeds; infinite where only `speed` bounds them.
    climb: f64,
    descent: f64,
}

impl Agility {
    /// Jerk enters as a loss of acceleration: the share of a speed change that is spent ramping.
    pub fn new(limits: &Limits) -> Self {
        let ramp_share = limits.a_max.powi(2) / (limits.j_max * limits.v_max);
        let [climb, descent] = [limits.climb_max, limits.descent_max].map(|most| most.unwrap_or(f64::INFINITY));
        Self { speed: limits.v_max, acceleration: limits.a_max / (1.0 + ramp_share), climb, descent }
    }

    /// No leg that rises by this much is quicker.
    #[inline]
    pub fn vertical_time(&self, rise: f64) -> f64 {
        (rise / self.climb).max(-rise / self.descent)
    }

    /// `velocity` without what it climbs or sinks too fast.
    #[inline]
    pub fn within_vertical_limits(&self, velocity: Vec3) -> Vec3 {
        Vec3::new(velocity.x, velocity.y, velocity.z.clamp(-self.descent, self.climb))
    }

    /// Along a line from speed `from`, with no need to brake.
    #[inline]
    pub fn run_up_time(&self, length: f64, from: f64) -> f64 {
        self.line_time(length, from, (from * from + 2.0 * self.acceleration * length).sqrt().min(self.speed))
    }

    /// Along a line, from speed `from` to speed `to`: full acceleration, a cruise, full braking.
    #[inline]
    pub fn line_time(&self, length: f64, from: f64, to: f64) -> f64 {
        let (top, a) = (self.speed, self.acceleration);
        let peak_squared = a * length + (from * from + to * to) / 2.0;
        if peak_squared <= top * top {
            (2.0 * peak_squared.sqrt() - from - to) / a
        } else {
            (length + ((top - from).powi(2) + (top - to).powi(2)) / (2.0 * a)) / top
        }
    }

    /// The acceleration needed to cover `delta` in `time` between these velocities, as a share of
    /// the limit. The need splits into a mean `u`, which changes the velocity, and a part `w` that
    /// reverses half way. This is exact when they are parallel, and slightly high when they are not.
    #[inline]
    fn acceleration_load(&self, delta: Vec3, from: Vec3, to: Vec3, time: f64) -> f64 {
        let per_time = 1.0 / time;
        let u = (to - from) * per_time;
        let w = (delta * per_time - (from + to) * 0.5) * (4.0 * per_time);
        let (ww, wu) = (w.norm_squared(), w.dot(&u));
        (u.norm_squared() + (ww + (ww * ww + 4.0 * wu * wu).sqrt()) / 2.0).sqrt() / self.acceleration
    }

    /// No leg is quicker than this: its projection on the chord, with the time lost in turning onto
    /// the chord where it reaches full speed.
    #[inline]
    fn least_time(&self, delta: Vec3, from: Vec3, to: Vec3) -> f64 {
        let (top, a, length) = (self.speed, self.acceleration, delta.norm());
        let along = delta / length.max(1e-9);
        let (u0, u1) = (from.dot(&along), to.dot(&along));
        let line = self.line_time(length, u0, u1).max(self.vertical_time(delta.z));
        let (turn0, turn1) = ((along * top - from).norm() / a, (along * top - to).norm() / a);
        let cruising = (length + ((top - u0) * turn0 + (top - u1) * turn1) / 2.0) / top;
        if turn0 + turn1 < cruising { line.max(cruising) } else { line }
    }

    /// The least time to a fixed point, if it is under `cutoff`.
    #[inline]
    pub fn time_to_point(&self, delta: Vec3, from: Vec3, to: Vec3, cutoff: f64) -> Option<f64> {
        let least = self.least_time(delta, from, to).max((to - from).norm() / self.acceleration).max(1e-3);
        first_fit(least, cutoff, LEAST_STEP_TO_POINT, |time| self.acceleration_load(delta, from, to, time))
    }

    /// The least time from `earliest` to `cutoff` to a point that is at `delta(time)`; `None` there
    /// means that it may not be passed then.
    pub fn time_to_mover(
        &self,
        delta: impl Fn(f64) -> Option<Vec3>,
        from: Vec3,
        to: Vec3,
        earliest: f64,
        cutoff: f64,
    ) -> Option<f64> {
        first_fit(
            earliest.max((to - from).norm() / self.acceleration).max(SHORTEST_CHASE),
            cutoff,
            LEAST_STEP_TO_MOVER,
            |time| {
                let Some(delta) = delta(time) else { return LOAD_WHEN_HIDDEN };
                let load = self.acceleration_load(delta, from, to, time);
                if load > HOPELESS_LOAD { load } else { load.max(self.least_time(delta, from, to) / time) }
            },
        )
    }
}

/// The first time at which `load` falls to one. It may rise again, as when a fast vehicle would have
/// to brake and turn back, so the steps stay short while it is near one.
#[inline]
fn first_fit(earliest: f64, cutoff: f64, least_step: f64, load: impl Fn(f64) -> f64) -> Option<f64> {
    let (mut time, mut before) = (earliest, None);
    for _ in 0..MOST_TRIES {
        if time >= cutoff && before.is_none() {
            break;
        }
        let here = load(time);
        if here <= 1.0 + 1e-9 {
            let crossing =
                before.map_or(time, |(then, over): (f64, f64)| time - (time - then) * (1.0 - here) / (over - here));
            return (crossing < cutoff).then_some(crossing);
        }
        if time >= cutoff {
            break;
        }
        before = Some((time, here));
        time *= 1.0 + (STEP_PER_OVERLOAD * (here - 1.0)).clamp(least_step, LONGEST_STEP);
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    const AGILITY: Agility = Agility { speed: 3.0, acceleration: 1.5, climb: f64::INFINITY, descent: f64::INFINITY };

    fn time(delta: [f64; 3], from: [f64; 3], to: [f64; 3]) -> f64 {
        AGILITY.time_to_point(delta.into(), from.into(), to.into(), f64::INFINITY).unwrap()
    }

    #[test]
    fn straight_legs_take_their_bang_bang_time() {
        assert!((time([0.0, 0.9, 1.2], [0.0; 3], [0.0; 3]) - 2.0).abs() < 1e-6);
        assert!((time([30.0, 0.0, 0.0], [0.0; 3], [0.0; 3]) - 12.0).abs() < 1e-6);
        assert!((time([6.0, 0.0, 0.0], [3.0, 0.0, 0.0], [3.0, 0.0, 0.0]) - 2.0).abs() < 1e-6);
    }

    #[test]
    fn a_vehicle_too_fast_to_stop_must_come_back() {
        // It stops 3 m on after 2 s, and needs 2 s for the 1.5 m back.
        assert!((time([1.5, 0.0, 0.0], [3.0, 0.0, 0.0], [0.0; 3]) - 4.0).abs() < 0.02);
    }

    #[test]
    fn a_leg_is_no_quicker_than_its_climb_or_descent() {
        let agility = Agility { climb: 1.0, descent: 0.5, ..AGILITY };
        let time =
            |rise: f64| agility.time_to_point(Vec3::new(9.0, 0.0, rise), Vec3::zeros(), Vec3::zeros(), f64::INFINITY);
        assert_eq!((time(20.0), time(-20.0)), (Some(20.0), Some(40.0)));
    }

    #[test]
    fn a_fleeing_point_is_not_caught() {
        let fleeing = |speed: f64| {
            AGILITY.time_to_mover(|t| Some(Vec3::x() * (5.0 + speed * t)), Vec3::zeros(), Vec3::x() * 3.0, 1.0, 100.0)
        };
        assert!((fleeing(1.0).unwrap() - 4.0).abs() < 0.05);
        assert_eq!(fleeing(3.5), None);
    }
}
