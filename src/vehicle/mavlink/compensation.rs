//! Learns an airframe's drag and lag in flight, and feeds both forward in the acceleration.
//!
//! Both autopilots close their position loop roughly as `ë + K_V ė + K_P e = d − c`, where `e` is
//! the tracking error, `c` our correction, and `d` the acceleration that the airframe lacks:
//!
//! ```text
//! d = drag · v  +  surge · (v − v̄)  +  lag · j
//! ```
//!
//! `v̄` is the velocity of the last few seconds. ArduCopter's integrator takes up steady drag out of
//! our reach, so it lacks drag only while the velocity is new: that is `surge`.
//!
//! So `d` can be read from the error and fitted by least squares. Wrong gains only slow the
//! learning: it settles where the error no longer correlates with the three terms.

use std::fmt;

use nalgebra::{Matrix2x3, Matrix3, Vector3};

use crate::geometry::{Vec2, Vec3, at_height};
use crate::trajectory::{State, Trajectory};
use crate::vocabulary::Telemetry;

const K_P: f64 = 2.0;
const K_V: f64 = 2.0;
/// The time constant of `v̄`, s.
const SETTLING: f64 = 2.0;
/// Bounds on drag (1/s), surge (1/s) and lag (s).
const LEAST: Vector3<f64> = Vector3::new(0.0, -0.6, 0.0);
const MOST: Vector3<f64> = Vector3::new(1.2, 0.6, 0.4);
/// The bound on the correction as a whole, m/s².
const MAX_CORRECTION: f64 = 8.0;
/// The estimates cross their whole range in no less than this, s.
const SLEW_TIME: f64 = 2.0;
/// The fit forgets with this time constant, counted in seconds of motion.
const MEMORY: f64 = 20.0;
/// Pulls the fit towards what is expected until motion has shown otherwise. Surge resembles both other
/// terms and would soak up their early errors, so it needs the most evidence.
const PRIOR: Vector3<f64> = Vector3::new(1.0, 3.0, 1.0);
/// Time constants of the band in which the fit is made, s. Below it lie steady wind and the
/// autopilot's integrator, above it noise.
const SLOWEST: f64 = 4.0;
const FASTEST: f64 = 0.3;
/// An error this large has some other cause, m.
const MAX_ERROR: f64 = 4.0;
/// A hover teaches nothing, m/s.
const MIN_SPEED: f64 = 0.3;

/// It learns horizontally only: the vertical loops are stiff, and thrust answers at once.
#[derive(Debug, Default)]
pub struct Compensation {
    /// Drag, surge and lag.
    estimate: Vector3<f64>,
    /// What is expected of them before any error is seen.
    expected: Vector3<f64>,
    normal: Matrix3<f64>,
    moment: Vector3<f64>,
    /// `v̄`, and the time for which it holds.
    settled: (Vec2, f64),
    signals: Option<Signals>,
}

#[derive(Debug)]
struct Signals {
    t: f64,
    velocity: BandPass,
    /// `v̄` of the filtered velocity.
    settled: Vec2,
    acceleration: BandPass,
    velocity_error: BandPass,
    /// `K_P e + c`.
    effort: BandPass,
}

impl Compensation {
    /// What to add to the trajectory's acceleration at `t`; to be called for each setpoint in turn.
    pub fn correction(&mut self, trajectory: &Trajectory, t: f64) -> Vec3 {
        let [drag, surge, lag] = self.estimate.into();
        // The mean over a window centred `lag` ahead leads by as much as a sample there would,
        // and spares the airframe steps that it could not follow.
        let window = 2.0 * lag;
        let (here, ahead) = (trajectory.state_at(t), trajectory.state_at(t + window));
        let (velocity, acceleration) = match window > 1e-3 {
            true => (trajectory.state_at(t + lag).velocity, (ahead.velocity - here.velocity) / window),
            false => (here.velocity, here.acceleration),
        };
        let (settled, before) = self.settled;
        let unsettled = (velocity.xy() - settled) * (-(t - before).max(0.0) / SETTLING).exp();
        self.settled = (velocity.xy() - unsettled, t);
        let correction = (acceleration - here.acceleration + drag * velocity).xy() + surge * unsettled;
        at_height(correction, self.expected.x * here.velocity.z).cap_magnitude(MAX_CORRECTION)
    }

    /// Drag that is known by other means, and so need not be learnt from errors.
    pub fn expect_drag(&mut self, drag: f64) {
        self.expected.x = drag;
    }

    /// The reference jumped, so the errors so far say nothing about the next ones.
    pub fn interrupt(&mut self) {
        self.signals = None;
    }

    /// Takes in a measurement, with the reference and the correction in force at its time.
    pub fn learn(&mut self, measured: &Telemetry, reference: &State, correction: Vec3) {
        let error = (reference.position - measured.position).xy();
        let (velocity, acceleration) = (reference.velocity.xy(), reference.acceleration.xy());
        let velocity_error = velocity - measured.velocity.xy();
        let effort = K_P * error + correction.xy();
        let is_usable = |signals: &&mut Signals| measured.t - signals.t < FASTEST && error.norm() < MAX_ERROR;
        let Some(signals) = self.signals.as_mut().filter(is_usable) else {
            let [velocity, acceleration, velocity_error, effort] =
                [velocity, acceleration, velocity_error, effort].map(BandPass::resting_at);
            self.signals =
                Some(Signals { t: measured.t, settled: Vec2::zeros(), velocity, acceleration, velocity_error, effort });
            return;
        };
        let dt = measured.t - std::mem::replace(&mut signals.t, measured.t);
        signals.velocity.step(velocity, dt);
        signals.settled += (signals.velocity.value - signals.settled) * (dt / SETTLING);
        signals.acceleration.step(acceleration, dt);
        signals.velocity_error.step(velocity_error, dt);
        signals.effort.step(effort, dt);
        if velocity.norm() < MIN_SPEED {
            return;
        }
        let lacking = signals.velocity_error.rate() + K_V * signals.velocity_error.value + signals.effort.value;
        let causes = Matrix2x3::from_columns(&[
            signals.velocity.value,
            signals.velocity.value - signals.settled,
            signals.acceleration.rate(),
        ]);
        let kept = (-dt / MEMORY).exp();
        self.normal = kept * self.normal + dt * causes.transpose() * causes;
        self.moment = kept * self.moment + dt * causes.transpose() * lacking;
        let step = (MOST - LEAST) * (dt / SLEW_TIME);
        self.estimate += (self.fit() - self.estimate).zip_map(&step, |change, most| change.min(most).max(-most));
    }

    /// The least-squares solution within the bounds, by coordinate descent.
    fn fit(&self) -> Vector3<f64> {
        let (normal, mut fit) = (self.normal + Matrix3::from_diagonal(&PRIOR), self.estimate);
        let moment = self.moment + PRIOR.component_mul(&self.expected);
        for i in (0..3).cycle().take(30) {
            let free = fit[i] + (moment[i] - normal.column(i).dot(&fit)) / normal[(i, i)];
            fit[i] = free.max(LEAST[i]).min(MOST[i]);
        }
        fit
    }
}

impl fmt::Display for Compensation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [drag, surge, lag] = self.estimate.into();
        write!(f, "estimated drag {drag:.2}/s, {:.2}/s while the velocity is new, and lag {lag:.2} s", drag + surge)
    }
}

/// One high-pass and two low-pass stages, which also give the output's rate of change.
#[derive(Debug)]
struct BandPass {
    mean: Vec2,
    middle: Vec2,
    value: Vec2,
}

impl BandPass {
    fn resting_at(mean: Vec2) -> Self {
        Self { mean, middle: Vec2::zeros(), value: Vec2::zeros() }
    }

    fn step(&mut self, input: Vec2, dt: f64) {
        self.mean += (input - self.mean) * (dt / SLOWEST);
        self.middle += (input - self.mean - self.middle) * (dt / FASTEST);
        self.value += (self.middle - self.value) * (dt / FASTEST);
    }

    fn rate(&self) -> Vec2 {
        (self.middle - self.value) / FASTEST
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clock::TICK;
    use crate::trajectory::Limits;

    /// Flies a star on a point mass under a PID loop with other gains than the estimator assumes.
    /// Gives the RMSE and what was learnt.
    fn fly(drag: f64, lag: f64, wind: Vec3, learning: bool) -> (f64, Compensation) {
        let limits = Limits::new(3.0, 1.5, 10.0, 1.0);
        let star = (0..20).fold(Trajectory::hover(0.0, Vec3::zeros(), 0.0), |path, i| {
            let (angle, reach) = (2.5 * f64::from(i), 3.0 + 3.0 * f64::from(i % 3));
            path.moved_to(reach * Vec3::new(angle.cos(), angle.sin(), 0.0), &limits)
        });
        let mut compensation = Compensation::default();
        let (mut body, mut thrust, mut integral) = (Telemetry::default(), -drag * wind, -drag * wind);
        let mut squares = Vec::new();
        while body.t < star.end_time() {
            let reference = star.state_at(body.t);
            let correction = compensation.correction(&star, body.t);
            if learning {
                compensation.learn(&body, &reference, correction);
            }
            let error = reference.position - body.position;
            let slip = reference.velocity + 0.95 * error - body.velocity;
            integral += 0.4 * slip * TICK;
            thrust += (reference.acceleration + correction + 1.8 * slip + integral - thrust) * TICK / lag;
            body.velocity += (thrust - drag * (body.velocity - wind)) * TICK;
            body.position += body.velocity * TICK;
            body.t += TICK;
            squares.push(error.norm_squared());
        }
        ((squares.iter().sum::<f64>() / squares.len() as f64).sqrt(), compensation)
    }

    #[test]
    fn it_learns_each_airframe_and_cuts_its_error() {
        for (drag, lag, wind) in [(1.0, 0.1, 0.0), (0.0, 0.25, 0.0), (0.4, 0.15, 5.0)] {
            let wind = wind * Vec3::x();
            let ((plain, _), (corrected, learnt)) = (fly(drag, lag, wind, false), fly(drag, lag, wind, true));
            assert!(corrected < 0.5 * plain, "{corrected} against {plain}");
            assert!((learnt.estimate - Vector3::new(drag, 0.0, lag)).amax() < 0.1, "{learnt}");
        }
    }

    #[test]
    fn the_estimates_stay_within_their_bounds() {
        let (_, mut learnt) = fly(2.0, 0.6, Vec3::zeros(), true);
        assert!((learnt.estimate.x - MOST.x).abs() < 1e-9 && learnt.estimate <= MOST, "{learnt}");
        let fast = Trajectory::new(0.0, State { velocity: 20.0 * Vec3::x(), ..State::default() }, []);
        assert!((learnt.correction(&fast, 0.0).norm() - MAX_CORRECTION).abs() < 1e-9);
    }
}
