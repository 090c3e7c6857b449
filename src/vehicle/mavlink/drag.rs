//! Measures drag and wind from how the aircraft leans, and finds the speed and acceleration that
//! its greatest lean leaves.
//!
//! The horizontal thrust that does not accelerate it goes to the air:
//!
//! ```text
//! (g + a_z) · tan(lean) − a  =  drag · v + wind
//! ```
//!
//! A Kalman filter follows `drag` and `wind` as they wander. So it also follows a drag that grows
//! faster than the speed, as a straight line through the speeds flown lately.

use nalgebra::{Matrix3, Vector3};

use super::settings::GRAVITY;
use crate::geometry::{Vec2, Vec3};
use crate::trajectory::Limits;

/// Until it has flown, an aircraft is taken to need its whole lean at this speed, m/s.
const ASSUMED_TOP_SPEED: f64 = 12.0;
/// The doubt in that guess (1/s) and in the guess of no wind (m/s²).
const DRAG_DOUBT: f64 = 0.5;
const WIND_DOUBT: f64 = 1.0;
/// How far each wanders in a second.
const DRAG_WANDER: f64 = 0.005;
const WIND_WANDER: f64 = 0.05;
/// The error of one sample, m/s², and the least and the greatest time that it spans, s.
const NOISE: f64 = 0.5;
const SPAN: std::ops::Range<f64> = 0.3..1.0;
/// The share of the lean that a trajectory may use. The rest is for gusts and for closing errors.
const USABLE: f64 = 0.85;
/// Some is granted whatever the wind, or the vehicle could not even come home.
const LEAST_USABLE: f64 = 0.2;
/// Where both must give, speed and acceleration share the lean so as to reach top speed in this long, s.
const RUN_UP: f64 = 2.5;
/// A lower speed may be the estimator's own error, so it tells only of the wind, m/s.
const LEAST_SPEED: f64 = 1.0;
/// Less drag than this is not counted on, 1/s.
const LEAST_DRAG: f64 = 0.05;
/// With this much of the first doubt gone, the drag counts as measured.
const CERTAIN: f64 = 0.9;

#[derive(Debug)]
pub struct Drag {
    /// Drag (1/s) and the wind's push against east and north (m/s²), with their covariance.
    estimate: Vector3<f64>,
    covariance: Matrix3<f64>,
    lean_acceleration: f64,
    sample: Option<Sample>,
}

/// Integrals since `began`.
#[derive(Debug)]
struct Sample {
    began: f64,
    first_velocity: Vec3,
    last: (f64, Vec2, Vec3),
    slope: Vec2,
    travel: Vec2,
}

impl Drag {
    /// `lean_acceleration` is the horizontal thrust at the greatest lean, m/s².
    pub fn new(lean_acceleration: f64) -> Self {
        Self {
            estimate: Vector3::new(lean_acceleration / ASSUMED_TOP_SPEED, 0.0, 0.0),
            covariance: Matrix3::from_diagonal(&Vector3::new(DRAG_DOUBT, WIND_DOUBT, WIND_DOUBT).map(|x| x * x)),
            lean_acceleration,
            sample: None,
        }
    }

    pub fn set_lean_acceleration(&mut self, lean_acceleration: f64) {
        self.lean_acceleration = lean_acceleration;
    }

    /// Takes in a moment of flight. `slope` is the horizontal thrust over the vertical.
    pub fn learn(&mut self, t: f64, slope: Vec2, velocity: Vec3) {
        let last = (t, slope, velocity);
        let fresh = Sample { began: t, first_velocity: velocity, last, slope: Vec2::zeros(), travel: Vec2::zeros() };
        let Some(sample) = self.sample.as_mut().filter(|sample| (0.0..SPAN.end).contains(&(t - sample.began))) else {
            self.sample = Some(fresh);
            return;
        };
        let (before, slope_before, velocity_before) = std::mem::replace(&mut sample.last, last);
        sample.slope += (slope + slope_before) / 2.0 * (t - before);
        sample.travel += (velocity + velocity_before).xy() / 2.0 * (t - before);
        let span = t - sample.began;
        if span >= SPAN.start {
            let acceleration = (velocity - sample.first_velocity) / span;
            let resisted = (GRAVITY + acceleration.z) * sample.slope / span - acceleration.xy();
            let mean_velocity = sample.travel / span;
            self.update(span, mean_velocity, resisted);
            self.sample = Some(fresh);
        }
    }

    fn update(&mut self, span: f64, velocity: Vec2, resisted: Vec2) {
        let wander = Vector3::new(DRAG_WANDER, WIND_WANDER, WIND_WANDER).map(|x| x * x * span);
        self.covariance += Matrix3::from_diagonal(&wander);
        let (velocity, resisted) = if velocity.norm() < LEAST_SPEED {
            (Vec2::zeros(), resisted - self.estimate.x * velocity)
        } else {
            (velocity, resisted)
        };
        let axes = [(Vector3::new(velocity.x, 1.0, 0.0), resisted.x), (Vector3::new(velocity.y, 0.0, 1.0), resisted.y)];
        for (causes, measured) in axes {
            let spread = self.covariance * causes;
            let gain = spread / (causes.dot(&spread) + NOISE * NOISE);
            self.estimate += gain * (measured - causes.dot(&self.estimate));
            self.covariance -= gain * spread.transpose();
        }
    }

    fn drag(&self) -> f64 {
        self.estimate.x.max(LEAST_DRAG)
    }

    fn wind(&self) -> f64 {
        self.estimate.yz().norm()
    }

    /// The share of the first doubt about the drag that flying has removed.
    fn certainty(&self) -> f64 {
        (1.0 - self.covariance.m11 / DRAG_DOUBT.powi(2)).max(0.0)
    }

    pub fn is_measured(&self) -> bool {
        self.certainty() > CERTAIN
    }

    /// The drag as far as it has been measured and not guessed, 1/s.
    pub fn measured(&self) -> f64 {
        self.estimate.x.max(0.0) * self.certainty()
    }

    /// The speed and the acceleration that it can have at once, into the wind. If less of one is
    /// `wanted` than its share, the other gets the rest.
    pub fn allows(&self, wanted: &Limits) -> (f64, f64) {
        let spare = (USABLE * self.lean_acceleration - self.wind()).max(LEAST_USABLE * self.lean_acceleration);
        let acceleration = spare / (1.0 + self.drag() * RUN_UP);
        let speed = acceleration * RUN_UP;
        ((spare - acceleration.min(wanted.a_max)) / self.drag(), spare - self.drag() * speed.min(wanted.v_max))
    }

    pub fn describe(&self) -> String {
        if !self.is_measured() {
            return "a cautious guess at its drag, until that is measured in flight".to_owned();
        }
        let share = 100.0 * self.wind() / self.lean_acceleration;
        format!("a measured drag of {:.2}/s, and wind that takes {share:.0} % of that lean", self.drag())
    }
}
