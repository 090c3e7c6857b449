//! An interacting multiple-model Kalman filter for a target that moves straight or turns.
//!
//! Three extended Kalman filters share the coordinated-turn model and differ in how much they
//! expect speed and turn rate to change. The calm one averages noise away over many observations,
//! and the weight passes to a livelier one as soon as that explains the observations better.

use nalgebra::{Matrix2, Matrix3, SMatrix, SVector};

use crate::geometry::Vec3;

/// Position, velocity, and turn rate about the vertical.
type Mean = SVector<f64, 7>;
type Covariance = SMatrix<f64, 7, 7>;
const VELOCITY: usize = 3;
const TURN_RATE: usize = 6;

/// Squared Mahalanobis distance that one honest observation in 10,000 exceeds (χ², 3 degrees).
const GATE: f64 = 21.1;
/// Standard deviations of a new target's velocity, m/s, and turn rate, rad/s.
const UNKNOWN_VELOCITY: Vec3 = Vec3::new(10.0, 10.0, 2.0);
const UNKNOWN_TURN_RATE: f64 = 0.2;
/// Beyond this a turn could be mistaken for its alias between observations, rad/s.
const TURN_RATE_MAX: f64 = 2.0;

/// One way of behaving. The rates are standard deviations gained in a second.
struct MotionModel {
    level_speed_change: f64,
    climb_change: f64,
    turn_rate_change: f64,
    /// How long a turn goes on, s. It keeps the unobservable turn rate of a resting target bounded.
    turn_time: f64,
    /// How long a target behaves this way, s.
    mean_stay: f64,
}

const MOTION_MODELS: [MotionModel; 3] = [
    MotionModel {
        level_speed_change: 0.03,
        climb_change: 0.02,
        turn_rate_change: 0.005,
        turn_time: 1000.0,
        mean_stay: 200.0,
    },
    MotionModel {
        level_speed_change: 0.3,
        climb_change: 0.15,
        turn_rate_change: 0.08,
        turn_time: 30.0,
        mean_stay: 20.0,
    },
    MotionModel { level_speed_change: 2.5, climb_change: 1.5, turn_rate_change: 0.4, turn_time: 5.0, mean_stay: 10.0 },
];

/// A position measured at `t`, with a standard deviation of `sigma` on each axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fix {
    pub t: f64,
    pub position: Vec3,
    pub sigma: f64,
}

/// The filter's best guess at the time of its last fix.
#[derive(Debug, Clone, Copy)]
pub struct Estimate {
    pub t: f64,
    pub position: Vec3,
    pub velocity: Vec3,
    pub turn_rate: f64,
}

#[derive(Clone)]
pub struct Filter {
    t: f64,
    models: [Gaussian; MOTION_MODELS.len()],
    weights: [f64; MOTION_MODELS.len()],
}

impl Filter {
    pub fn new(fix: &Fix) -> Self {
        let (mut mean, mut deviation) = (Mean::zeros(), Mean::repeat(fix.sigma));
        mean.fixed_rows_mut::<3>(0).copy_from(&fix.position);
        deviation.fixed_rows_mut::<3>(VELOCITY).copy_from(&UNKNOWN_VELOCITY);
        deviation[TURN_RATE] = UNKNOWN_TURN_RATE;
        let first = Gaussian { mean, covariance: Covariance::from_diagonal(&deviation.map(|sigma| sigma * sigma)) };
        Self {
            t: fix.t,
            models: [first; MOTION_MODELS.len()],
            weights: [1.0 / MOTION_MODELS.len() as f64; MOTION_MODELS.len()],
        }
    }

    /// When its last fix was made.
    pub fn t(&self) -> f64 {
        self.t
    }

    /// The filter after a fix no older than its last; none if no model finds the fix plausible.
    pub fn updated(&self, fix: &Fix) -> Option<Self> {
        let dt = fix.t - self.t;
        let mut next = Self { t: fix.t, ..self.clone() };
        let mut plausible = false;
        for (to, model) in MOTION_MODELS.iter().enumerate() {
            let inflow = std::array::from_fn(|from| self.weights[from] * switch_chance(from, to, dt));
            let update = Gaussian::mixture(&self.models, &inflow).predicted(model, dt).corrected(fix)?;
            plausible |= update.surprise < GATE;
            next.models[to] = update.posterior;
            next.weights[to] = inflow.iter().sum::<f64>() * update.likelihood;
        }
        let total: f64 = next.weights.iter().sum();
        // No model dies out altogether, or there would be nothing to mix it from.
        next.weights = next.weights.map(|weight| (weight / total).max(1e-9));
        plausible.then_some(next)
    }

    pub fn estimate(&self) -> Estimate {
        let mean: Mean = self.models.iter().zip(self.weights).map(|(model, weight)| model.mean * weight).sum();
        Estimate {
            t: self.t,
            position: mean.xyz(),
            velocity: mean.fixed_rows::<3>(VELOCITY).into(),
            turn_rate: mean[TURN_RATE],
        }
    }

    /// Root mean square error to expect of the position `ahead` seconds after the last fix, m.
    pub fn uncertainty(&self, ahead: f64) -> f64 {
        let predicted = std::array::from_fn(|i| self.models[i].predicted(&MOTION_MODELS[i], ahead));
        Gaussian::mixture(&predicted, &self.weights).covariance.fixed_view::<3, 3>(0, 0).trace().sqrt()
    }
}

/// The chance that a target changes from one model to another within `dt`.
fn switch_chance(from: usize, to: usize, dt: f64) -> f64 {
    let stays = (-dt / MOTION_MODELS[from].mean_stay).exp();
    if from == to { stays } else { (1.0 - stays) / (MOTION_MODELS.len() - 1) as f64 }
}

#[derive(Clone, Copy)]
struct Gaussian {
    mean: Mean,
    covariance: Covariance,
}

struct Update {
    posterior: Gaussian,
    /// Squared Mahalanobis distance of the fix from the prediction.
    surprise: f64,
    /// Up to a factor that all models share.
    likelihood: f64,
}

impl Gaussian {
    /// The one Gaussian with the mean and covariance of a weighted set.
    fn mixture(parts: &[Self; MOTION_MODELS.len()], weights: &[f64; MOTION_MODELS.len()]) -> Self {
        let total: f64 = weights.iter().sum();
        let shares = || parts.iter().zip(weights.map(|weight| weight / total));
        let mean: Mean = shares().map(|(part, share)| part.mean * share).sum();
        let about_mean = |part: &Self| part.covariance + (part.mean - mean) * (part.mean - mean).transpose();
        Self { mean, covariance: shares().map(|(part, share)| about_mean(part) * share).sum() }
    }

    fn predicted(&self, model: &MotionModel, dt: f64) -> Self {
        let turn = Turn::new(self.mean[TURN_RATE], dt);
        let mut transition = Covariance::identity();
        transition.fixed_view_mut::<2, 2>(0, VELOCITY).copy_from(&turn.travel);
        transition.fixed_view_mut::<2, 2>(VELOCITY, VELOCITY).copy_from(&turn.rotation);
        transition[(2, VELOCITY + 2)] = dt;
        transition[(TURN_RATE, TURN_RATE)] = (-dt / model.turn_time).exp();
        let mean = transition * self.mean;

        // The Jacobian is the transition plus the effect of the turn rate itself.
        let level = self.mean.fixed_rows::<2>(VELOCITY);
        transition.fixed_view_mut::<2, 1>(0, TURN_RATE).copy_from(&(turn.travel_by_rate * level));
        transition.fixed_view_mut::<2, 1>(VELOCITY, TURN_RATE).copy_from(&(turn.rotation_by_rate * level));
        Self { mean, covariance: transition * self.covariance * transition.transpose() + model.process_noise(dt) }
    }

    fn corrected(&self, fix: &Fix) -> Option<Update> {
        let innovation = fix.position - self.mean.xyz();
        let spread = self.covariance.fixed_view::<3, 3>(0, 0) + Matrix3::identity() * fix.sigma.powi(2);
        let inverse = spread.try_inverse()?;
        let gain = self.covariance.fixed_columns::<3>(0) * inverse;
        let mut mean = self.mean + gain * innovation;
        mean[TURN_RATE] = mean[TURN_RATE].clamp(-TURN_RATE_MAX, TURN_RATE_MAX);

        // Joseph's form stays positive definite when a fix is far sharper than the prediction.
        let kept = Covariance::identity() - gain * SMatrix::<f64, 3, 7>::identity();
        let covariance = kept * self.covariance * kept.transpose() + gain * gain.transpose() * fix.sigma.powi(2);
        let surprise = innovation.dot(&(inverse * innovation));
        let likelihood = (-surprise / 2.0).exp() / spread.determinant().sqrt();
        likelihood.is_finite().then_some(Update { posterior: Self { mean, covariance }, surprise, likelihood })
    }
}

impl MotionModel {
    /// White acceleration and white change of turn rate, integrated over `dt`.
    fn process_noise(&self, dt: f64) -> Covariance {
        let mut noise = Covariance::zeros();
        for (axis, change) in [self.level_speed_change, self.level_speed_change, self.climb_change].iter().enumerate() {
            let (speed, variance) = (VELOCITY + axis, change * change * dt);
            noise[(axis, axis)] = variance * dt * dt / 3.0;
            noise[(axis, speed)] = variance * dt / 2.0;
            noise[(speed, axis)] = variance * dt / 2.0;
            noise[(speed, speed)] = variance;
        }
        noise[(TURN_RATE, TURN_RATE)] = self.turn_rate_change.powi(2) * dt;
        noise
    }
}

/// What a steady turn does with a level velocity, and the derivatives of that by the turn rate.
struct Turn {
    travel: Matrix2<f64>,
    rotation: Matrix2<f64>,
    travel_by_rate: Matrix2<f64>,
    rotation_by_rate: Matrix2<f64>,
}

impl Turn {
    fn new(rate: f64, dt: f64) -> Self {
        let ahead_and_left = |ahead: f64, left: f64| Matrix2::new(ahead, -left, left, ahead);
        let (sin, cos) = (rate * dt).sin_cos();
        let rotation = ahead_and_left(cos, sin);
        let (travel, travel_by_rate) = if (rate * dt).abs() < 1e-4 {
            (ahead_and_left(dt, rate * dt * dt / 2.0), ahead_and_left(0.0, dt * dt / 2.0))
        } else {
            let travel = ahead_and_left(sin, 1.0 - cos) / rate;
            (travel, (rotation * dt - travel) / rate)
        };
        Self { travel, rotation, travel_by_rate, rotation_by_rate: ahead_and_left(-sin, cos) * dt }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_turn_derivatives_match_finite_differences() {
        const H: f64 = 1e-3;
        for rate in [0.0, 1e-5, 0.13, -1.5] {
            let [below, here, above] = [rate - H, rate, rate + H].map(|rate| Turn::new(rate, 0.7));
            assert!(((above.travel - below.travel) / (2.0 * H) - here.travel_by_rate).norm() < 1e-5);
            assert!(((above.rotation - below.rotation) / (2.0 * H) - here.rotation_by_rate).norm() < 1e-5);
        }
    }
}
