//! Geometric tracking control on SE(3), after Lee, Leok and McClamroch (2010).

use nalgebra::Matrix3;

use super::body::{Body, Demand};
use super::{Airframe, GRAVITY, STEP};
use crate::geometry::{Vec3, direction, wrap_angle};
use crate::trajectory::{State, Trajectory};

/// Damping ratio of the position loop.
const DAMPING: f64 = 0.8;
/// Time in which the integral takes over a steady error, s.
const INTEGRAL_TIME: f64 = 3.0;
/// The most that the integral may add, m/s².
const INTEGRAL_MAX: f64 = 3.0;
/// The greatest speed at which a position error is closed, m/s.
const CATCH_UP_SPEED: f64 = 3.0;
/// The least upward thrust, m/s²; without any, the rotors could not steer.
const LIFT_MIN: f64 = 2.0;
/// A larger heading error is closed in instalments, rad.
const HEADING_ERROR_MAX: f64 = 0.2;
/// Yaw has little authority, and must leave the rotors room for roll and pitch, rad/s².
const YAW_ACCELERATION_MAX: f64 = 3.0;

/// Where the vehicle should be now. Without `jerk`, acceleration follows about five motor lags late.
#[derive(Debug, Clone, Copy, Default)]
pub struct Setpoint {
    pub state: State,
    pub jerk: Vec3,
    pub heading_rate: f64,
}

impl Setpoint {
    pub fn on(trajectory: &Trajectory, t: f64) -> Self {
        let step = trajectory.step_at(t);
        Self { state: trajectory.state_at(t), jerk: step.jerk, heading_rate: step.heading_rate }
    }
}

#[derive(Default)]
pub struct Controller {
    /// What it has learnt of steady forces such as wind, m/s².
    integral: Vec3,
}

impl Controller {
    /// `position` and `velocity` are estimates; only attitude and rates are read from `body`.
    pub fn step(&mut self, airframe: &Airframe, body: &Body, position: Vec3, velocity: Vec3, to: &Setpoint) -> Demand {
        let velocity_gain = 2.0 * DAMPING * airframe.bandwidth;
        let catch_up = (to.state.position - position) * (airframe.bandwidth / (2.0 * DAMPING));
        let feedback = (catch_up.cap_magnitude(CATCH_UP_SPEED) + to.state.velocity - velocity) * velocity_gain;
        self.integral = if body.on_ground() {
            Vec3::zeros()
        } else {
            (self.integral + feedback * (STEP / INTEGRAL_TIME)).cap_magnitude(INTEGRAL_MAX)
        };
        let feed_forward = to.state.acceleration + to.state.velocity * airframe.known_drag + Vec3::z() * GRAVITY;
        let force = within_limits(airframe, feed_forward + feedback + self.integral);
        Demand {
            thrust: force.dot(&(body.attitude * Vec3::z())).max(LIFT_MIN),
            angular_acceleration: turn_towards(airframe, body, force, to),
        }
    }
}

/// Height comes first: the sideways part gets what thrust and tilt leave over.
fn within_limits(airframe: &Airframe, force: Vec3) -> Vec3 {
    let lift = force.z.max(LIFT_MIN).min(airframe.thrust_max);
    let sideways_max = (lift * airframe.tilt_max.tan()).min((airframe.thrust_max.powi(2) - lift * lift).sqrt());
    force.xy().cap_magnitude(sideways_max).push(lift)
}

/// The angular acceleration that points the rotors along `force` and the nose along the heading.
fn turn_towards(airframe: &Airframe, body: &Body, force: Vec3, to: &Setpoint) -> Vec3 {
    let heading = body.heading();
    let (sin, cos) =
        (heading + wrap_angle(to.state.heading - heading).clamp(-HEADING_ERROR_MAX, HEADING_ERROR_MAX)).sin_cos();
    let up = direction(force);
    let forward = direction(Vec3::new(-sin, cos, 0.0).cross(&up));
    let wanted = Matrix3::from_columns(&[forward, up.cross(&forward), up]);
    let wanted_rates = up.cross(&to.jerk) / force.norm() + up * to.heading_rate;

    let attitude = body.attitude.to_rotation_matrix().into_inner();
    let error = wanted.tr_mul(&attitude);
    let attitude_error = Vec3::new(error.m32 - error.m23, error.m13 - error.m31, error.m21 - error.m12) / 2.0;
    let rate_error = body.rates - attitude.tr_mul(&wanted_rates);

    // Tuned to the motors, so that a slower airframe is sluggish rather than unstable.
    let rate_gain = 0.6 / airframe.motor_lag.max(4.0 * STEP);
    let mut acceleration = -(attitude_error * (rate_gain / 3.0) + rate_error) * rate_gain;
    acceleration.z = acceleration.z.clamp(-YAW_ACCELERATION_MAX, YAW_ACCELERATION_MAX);
    acceleration
}
