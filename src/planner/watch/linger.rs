//! The part of a flight for which a pass keeps its target in view.

use super::{LEAD, TAIL, Watch};
use crate::airspace::Optics;
use crate::mission::Sensor;
use crate::vocabulary::Camera;

const GRAVITY: f64 = 9.81;
/// A pass is planned slower than `pass_speed` by this share of it, or this many m/s if that is more, but by half at most.
const SPEED_ALLOWANCE: (f64, f64) = (0.1, 0.15);
/// The speed of a second try at a picture, m/s, and the share of the usual frame that it uses.
const RETRY_SPEED: f64 = 2.0;
const RETRY_SHARE: f64 = 0.5;
/// A bolted camera may lean by these shares of half its frame: from accelerating, and against drag.
const ACCELERATION_LEAN: f64 = 0.25;
const DRAG_LEAN: f64 = 0.3;
/// How far a multirotor typically leans for each m/s, rad.
const LEAN_PER_SPEED: f64 = 0.025;
/// A linger is estimated as a straight line that reaches this share of the view's breadth from its middle.
/// The middle then lies no more than about the same share from the view's.
const CHORD: f64 = 0.7;
/// A dwell is under way if the camera is on it within this long, and then has at least the second to go, s.
const NEARLY_READY: f64 = 0.3;
const LEAST_REST: f64 = 0.15;

#[derive(Debug, Clone, Copy)]
pub struct Linger {
    /// Seconds; zero if a moment will do.
    pub time: f64,
    /// The greatest speed and level acceleration meanwhile; infinite where only the vehicle limits them.
    pub speed: f64,
    pub acceleration: f64,
}

impl Linger {
    pub const NONE: Self = Self { time: 0.0, speed: f64::INFINITY, acceleration: f64::INFINITY };

    pub fn is_needed(&self) -> bool {
        self.time > 0.0
    }

    /// The greatest speed relative to the target, in a view of this radius.
    pub fn drift(&self, breadth: f64) -> f64 {
        if self.is_needed() { 2.0 * CHORD * breadth / self.time } else { f64::INFINITY }
    }

    /// How far its middle may lie from that of a view of this radius, when it is flown at up to `speed`.
    pub fn leeway(&self, breadth: f64, speed: f64) -> f64 {
        let half = speed.min(self.speed).min(self.drift(breadth)) * self.time / 2.0;
        if self.is_needed() { (breadth * breadth - half * half).max(0.0).sqrt() } else { breadth }
    }
}

impl Watch {
    pub fn linger(&self, sensor: &Sensor) -> Linger {
        let allowing = |speed: f64| speed - (SPEED_ALLOWANCE.0 * speed).max(SPEED_ALLOWANCE.1).min(speed / 2.0);
        let half_frame = sensor.camera.filter(|camera| !camera.stabilised).map(|camera| camera.narrowest() / 2.0);
        let speeds = [
            self.pass_speed.map(allowing),
            self.is_retry.then_some(RETRY_SPEED),
            half_frame.map(|half| DRAG_LEAN * half / LEAN_PER_SPEED),
        ];
        let speed = speeds.into_iter().flatten().fold(f64::INFINITY, f64::min);
        if self.dwell == 0.0 && speed.is_infinite() {
            return Linger::NONE;
        }
        let acceleration = half_frame.map_or(f64::INFINITY, |half| GRAVITY * (ACCELERATION_LEAN * half).tan());
        Linger { time: LEAD + self.dwell + TAIL, speed, acceleration }
    }

    /// What is left at time `t` of a linger that has begun.
    pub fn rest(&self, t: f64) -> Option<f64> {
        let ready = self.ready.unwrap_or(f64::NEG_INFINITY);
        let begins = (self.viewed_since? + LEAD).max(ready);
        (ready <= t + NEARLY_READY).then(|| (begins + self.dwell + TAIL - t).max(LEAST_REST))
    }

    /// How a pass of this `range` may look at the target.
    pub fn optics(&self, camera: &Camera, range: f64, standoff: f64, altitude: Option<f64>) -> Optics {
        let share = camera.planned_share() * if self.is_retry { RETRY_SHARE } else { 1.0 };
        Optics { range, angles: camera.angles(share), standoff, altitude }
    }
}
