//! The vehicle's telemetry, as far as it can be believed.

use crate::geometry::{Vec3, is_finite};
use crate::vocabulary::Telemetry;

/// A longer gap between measurements is an outage of the link, s.
const OUTAGE: f64 = 1.0;

#[derive(Default)]
pub struct Measurements {
    pub latest: Option<Telemetry>,
    /// It is in the air, and `latest` is too old to fly by.
    pub stale: bool,
    /// Since when they have come without a long gap.
    steady_since: f64,
    unreported: Vec<Telemetry>,
}

impl Measurements {
    /// Whether it is finite, and newer than the last.
    pub fn is_news(&self, &Telemetry { t, position, velocity, heading }: &Telemetry) -> bool {
        let is_sound = t.is_finite() && is_finite(&position) && is_finite(&velocity) && heading.is_finite();
        is_sound && self.latest.is_none_or(|latest| t > latest.t)
    }

    pub fn add(&mut self, telemetry: Telemetry) {
        let t = telemetry.t;
        if self.latest.is_none_or(|latest| t - latest.t > OUTAGE) {
            self.steady_since = t;
        }
        self.latest = Some(telemetry);
        self.unreported.push(telemetry);
    }

    pub fn position(&self) -> Option<Vec3> {
        self.latest.map(|latest| latest.position)
    }

    /// The latest, if it is less than `timeout` seconds old.
    pub fn fresh(&self, now: f64, timeout: f64) -> Option<Telemetry> {
        self.latest.filter(|latest| now - latest.t < timeout)
    }

    /// Whether the link has carried them all the while from `t` on.
    pub fn are_steady_since(&self, t: f64, now: f64) -> bool {
        self.steady_since <= t && self.fresh(now, OUTAGE).is_some()
    }

    pub fn take_unreported(&mut self) -> Vec<Telemetry> {
        std::mem::take(&mut self.unreported)
    }
}
