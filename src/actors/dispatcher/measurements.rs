//! The vehicle's telemetry, as far as it can be believed.

use crate::geometry::{Vec3, is_finite};
use crate::vocabulary::Telemetry;

#[derive(Default)]
pub struct Measurements {
    pub latest: Option<Telemetry>,
    /// It is in the air, and `latest` is too old to fly by.
    pub stale: bool,
    unreported: Vec<Telemetry>,
}

impl Measurements {
    /// Keeps a measurement that is finite and newer than the last, and says whether it did.
    pub fn add(&mut self, telemetry: Telemetry) -> bool {
        let Telemetry { t, position, velocity, heading } = telemetry;
        let is_sound = t.is_finite() && is_finite(&position) && is_finite(&velocity) && heading.is_finite();
        if !is_sound || self.latest.is_some_and(|latest| t <= latest.t) {
            return false;
        }
        self.latest = Some(telemetry);
        self.unreported.push(telemetry);
        true
    }

    pub fn position(&self) -> Option<Vec3> {
        self.latest.map(|latest| latest.position)
    }

    /// The latest, if it is less than `timeout` seconds old.
    pub fn fresh(&self, now: f64, timeout: f64) -> Option<Telemetry> {
        self.latest.filter(|latest| now - latest.t < timeout)
    }

    pub fn take_unreported(&mut self) -> Vec<Telemetry> {
        std::mem::take(&mut self.unreported)
    }
}
