//! Learns from the tracking error what the aircraft cannot fly, before the error forces a restart.
//!
//! It watches where the error is heading. If that is too far, the vehicle brakes until it has
//! caught up, and flies on within lower limits. After some calm flight they rise again, step by step.

use crate::geometry::{Vec3, direction};
use crate::trajectory::{Limits, State};
use crate::vehicle::Envelope;
use crate::vocabulary::Telemetry;

/// The error is extrapolated this far: about as long as braking takes to help, s.
const LOOK_AHEAD: f64 = 1.0;
/// The share of `restart_error` that the extrapolated error may reach, and the share for an
/// aircraft that has already fallen short.
const TOLERATED: f64 = 0.55;
const TOLERATED_AGAIN: f64 = 0.45;
/// The share while the error settles after a pause, and how long that takes, s.
const TOLERATED_SETTLING: f64 = 0.8;
const SETTLING_TIME: f64 = 3.0;
/// The share by which it must have grown over an error that merely stands.
const GROWTH: f64 = 0.2;
/// The share under which flight is calm.
const CALM: f64 = 0.35;
/// Noise alone all but never reaches this many times its root mean square.
const NOISE_PEAK: f64 = 3.5;
/// Time constants for the error, the measured acceleration and the noise, s.
const ERROR_SMOOTHING: f64 = 0.1;
const ACCELERATION_SMOOTHING: f64 = 0.3;
const NOISE_MEMORY: f64 = 10.0;
/// If the error still grows after this long a pause, the limits are cut again, s.
const PAUSE_TAKES_EFFECT: f64 = 1.5;
/// Once the trajectory has rested this long, its limits are not to blame for an error, s.
const LONG_AT_REST: f64 = 1.0;

/// The share that a cut leaves of the limit at fault, and of the other one.
const DEEP_CUT: f64 = 0.65;
const SLIGHT_CUT: f64 = 0.85;
/// A shortfall with at least this cosine to the trajectory is one of falling behind, rather than
/// of swinging wide or overshooting.
const BEHIND: f64 = 0.5;
/// A vehicle that falls behind is taken to go on gaining speed for this long, s. If that adds less
/// than this share, it is near its top speed.
const GAINS_FOR: f64 = 2.0;
const LEVELLED_OFF: f64 = 0.35;
/// No limit is cut below this share of what it would otherwise be.
const LEAST_SHARE: f64 = 0.15;
const RISE: f64 = 1.15;
/// Seconds of calm flight before each rise. They double whenever a rise proves too much.
const SHORTEST_CALM: f64 = 8.0;
const LONGEST_CALM: f64 = 32.0;
/// Calm flight in another direction than that of the shortfall, such as downwind, counts this much.
const OTHER_DIRECTION: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Adjustment {
    /// The error is heading for this much, m.
    Lowered {
        heading_for: f64,
    },
    Raised,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mode {
    /// With the least extrapolated error since the last pause, m.
    Watching { least: f64 },
    /// Catching up swings the error to and fro for a while, which is no new shortfall.
    Settling { until: f64 },
    /// Braking, so that the vehicle catches up. The cuts wait for its end, lest they hinder the braking.
    Pausing { since: f64, then: Envelope },
}

/// The recent tracking, smoothed.
#[derive(Debug, Clone, Copy)]
struct Trend {
    t: f64,
    /// Measured less asked.
    error: Vec3,
    /// What that will be after [`LOOK_AHEAD`].
    ahead: Vec3,
    velocity: Vec3,
    acceleration: Vec3,
    asked_velocity: Vec3,
    last_moved: f64,
}

pub struct Governor {
    learnt: Envelope,
    mode: Mode,
    trend: Option<Trend>,
    /// The mean square of what smoothing takes out of the extrapolated error, and the time that it covers.
    noise: (f64, f64),
    /// Seconds of calm motion since the last adjustment, and how many the next rise needs.
    calm: f64,
    calm_needed: f64,
    last: Option<Adjustment>,
    /// The direction in which it last fell short.
    shortfall: Vec3,
}

impl Default for Governor {
    fn default() -> Self {
        Self {
            learnt: Envelope::default(),
            mode: Mode::Watching { least: f64::INFINITY },
            trend: None,
            noise: (0.0, 0.0),
            calm: 0.0,
            calm_needed: SHORTEST_CALM,
            last: None,
            shortfall: Vec3::zeros(),
        }
    }
}

impl Governor {
    pub fn learnt(&self) -> &Envelope {
        &self.learnt
    }

    pub fn is_pausing(&self) -> bool {
        matches!(self.mode, Mode::Pausing { .. })
    }

    /// The trajectory has been replaced, so the error so far says nothing of the new one.
    pub fn forget_error(&mut self) {
        self.trend = None;
        self.enter(Mode::Watching { least: f64::INFINITY });
    }

    fn enter(&mut self, mode: Mode) {
        if let Mode::Pausing { then, .. } = self.mode {
            self.learnt = then;
        }
        self.mode = mode;
    }

    /// Takes in a measurement and what was `asked` at its time. `unlearnt` are the limits that would
    /// be in force without the governor.
    pub fn observe(
        &mut self,
        measured: &Telemetry,
        asked: &State,
        unlearnt: &Limits,
        restart_error: f64,
    ) -> Option<Adjustment> {
        let (trend, dt) = self.follow(measured, asked);
        let heading_for = trend.ahead.norm();
        let is_growing = (trend.ahead - trend.error).dot(&trend.error) > 0.0;
        let is_moving = trend.t - trend.last_moved < LONG_AT_REST;
        let noise = NOISE_PEAK * self.noise.0.sqrt();
        let exceeds = |tolerated: f64| is_moving && is_growing && heading_for > tolerated.max(noise);
        let share = if self.learnt == Envelope::default() { TOLERATED } else { TOLERATED_AGAIN };
        let falls_short = match self.mode {
            Mode::Pausing { since, .. } if is_growing && is_moving => {
                trend.t - since > PAUSE_TAKES_EFFECT && exceeds(TOLERATED * restart_error)
            }
            Mode::Pausing { .. } => {
                self.enter(Mode::Settling { until: trend.t + SETTLING_TIME });
                false
            }
            Mode::Settling { until } if trend.t < until => exceeds(TOLERATED_SETTLING * restart_error),
            Mode::Settling { .. } => {
                self.enter(Mode::Watching { least: trend.error.norm() });
                false
            }
            Mode::Watching { least } => {
                self.enter(Mode::Watching { least: least.min(heading_for) });
                exceeds((share * restart_error).max(least + GROWTH * restart_error))
            }
        };
        if falls_short {
            self.lower(&trend, unlearnt);
            return self.adjusted(Adjustment::Lowered { heading_for });
        }
        if heading_for > (CALM * restart_error).max(noise) {
            self.calm = 0.0;
        } else if is_moving {
            self.calm += dt * direction(trend.asked_velocity).dot(&self.shortfall).max(OTHER_DIRECTION);
        }
        if self.calm < self.calm_needed || self.is_pausing() || self.learnt == Envelope::default() {
            return None;
        }
        self.raise(unlearnt);
        self.adjusted(Adjustment::Raised)
    }

    /// The new trend, and the time since the last.
    fn follow(&mut self, measured: &Telemetry, asked: &State) -> (Trend, f64) {
        let (t, error) = (measured.t, measured.position - asked.position);
        let ahead = error + (measured.velocity - asked.velocity) * LOOK_AHEAD;
        let before = self.trend.unwrap_or(Trend {
            t,
            error,
            ahead: error,
            velocity: measured.velocity,
            acceleration: Vec3::zeros(),
            asked_velocity: asked.velocity,
            last_moved: f64::NEG_INFINITY,
        });
        let dt = t - before.t;
        let weight = |time_constant: f64| dt / (dt + time_constant);
        let velocity = before.velocity.lerp(&measured.velocity, weight(ACCELERATION_SMOOTHING));
        let trend = Trend {
            t,
            error: before.error.lerp(&error, weight(ERROR_SMOOTHING)),
            ahead: before.ahead.lerp(&ahead, weight(ERROR_SMOOTHING)),
            velocity,
            acceleration: (measured.velocity - velocity) / ACCELERATION_SMOOTHING,
            asked_velocity: asked.velocity,
            last_moved: if asked.is_at_rest() { before.last_moved } else { t },
        };
        if dt > 0.0 {
            let (mean_square, covered) = self.noise;
            let square = (ahead - trend.ahead).norm_squared();
            self.noise = (mean_square + (square - mean_square) * weight(covered), (covered + dt).min(NOISE_MEMORY));
        }
        self.trend = Some(trend);
        (trend, dt)
    }

    fn lower(&mut self, trend: &Trend, unlearnt: &Limits) {
        let mut then = if let Mode::Pausing { then, .. } = self.mode { then } else { self.learnt };
        let limits = within(unlearnt, &then);
        let shortfall = -direction(trend.ahead);
        let (cap, present, reached) = match shortfall.z {
            z if z.abs() < shortfall.xy().norm() => (&mut then.v_max, limits.v_max, trend.velocity.norm()),
            z if z > 0.0 => (&mut then.climb_max, limits.climb(), trend.velocity.z.abs()),
            _ => (&mut then.descent_max, limits.descent(), trend.velocity.z.abs()),
        };
        let is_behind = shortfall.dot(&direction(trend.asked_velocity)) > BEHIND;
        let gain = GAINS_FOR * trend.acceleration.dot(&shortfall).max(0.0);
        let (speed, acceleration_share) = if !is_behind {
            (if reached > present / 2.0 { SLIGHT_CUT * present } else { present }, DEEP_CUT)
        } else if gain < LEVELLED_OFF * reached {
            (SLIGHT_CUT * present.min(reached + gain), SLIGHT_CUT)
        } else {
            ((reached + gain).clamp(DEEP_CUT * present, SLIGHT_CUT * present), DEEP_CUT)
        };
        *cap = Some(speed.max(LEAST_SHARE * unlearnt.v_max).min(present));
        then.a_max = Some((acceleration_share * limits.a_max).max(LEAST_SHARE * unlearnt.a_max));
        // One that overshoots or swings wide cannot brake as hard either.
        if !is_behind {
            self.learnt.a_max = then.a_max;
        }
        (self.mode, self.shortfall) = (Mode::Pausing { since: trend.t, then }, shortfall);
    }

    fn raise(&mut self, unlearnt: &Limits) {
        let Envelope { v_max, climb_max, descent_max, a_max, .. } = &mut self.learnt;
        for (cap, most) in [
            (v_max, unlearnt.v_max),
            (climb_max, unlearnt.climb()),
            (descent_max, unlearnt.descent()),
            (a_max, unlearnt.a_max),
        ] {
            *cap = cap.map(|cap| cap * RISE).filter(|&cap| cap < most);
        }
    }

    fn adjusted(&mut self, adjustment: Adjustment) -> Option<Adjustment> {
        if self.last == Some(Adjustment::Raised) {
            let factor = if adjustment == Adjustment::Raised { 0.5 } else { 2.0 };
            self.calm_needed = (self.calm_needed * factor).clamp(SHORTEST_CALM, LONGEST_CALM);
        }
        (self.calm, self.last) = (0.0, Some(adjustment));
        self.last
    }
}

/// The lower of each. A figure that no aircraft could have is no limit.
pub fn within(limits: &Limits, envelope: &Envelope) -> Limits {
    let sound = |cap: Option<f64>| cap.filter(|cap| cap.is_finite() && *cap > 0.0);
    let lower = |limit: f64, cap: Option<f64>| sound(cap).map_or(limit, |cap| limit.min(cap));
    let vertical = |limit: Option<f64>, cap: Option<f64>| limit.map(|limit| lower(limit, cap)).or(sound(cap));
    Limits {
        v_max: lower(limits.v_max, envelope.v_max),
        a_max: lower(limits.a_max, envelope.a_max),
        j_max: lower(limits.j_max, envelope.j_max),
        heading_rate_max: lower(limits.heading_rate_max, envelope.heading_rate_max),
        climb_max: vertical(limits.climb_max, envelope.climb_max),
        descent_max: vertical(limits.descent_max, envelope.descent_max),
    }
}
