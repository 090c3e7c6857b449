//! How long a vehicle can stay up, by its `endurance` and by its battery.

use super::battery::{Battery, Reading};
use crate::clock::Every;

/// A level that is not renewed for this long is no longer known, s.
pub const STALE_AFTER: f64 = 5.0;

pub struct Energy {
    endurance: Option<f64>,
    reserve: f64,
    took_off: Option<f64>,
    battery: Battery,
    /// It has been sent home, and works no more in this sortie.
    pub spent: bool,
    pub checks: Every,
}

impl Energy {
    pub fn new(endurance: Option<f64>, reserve: f64) -> Self {
        Self { endurance, reserve, took_off: None, battery: Battery::default(), spent: false, checks: Every::new(0.2) }
    }

    pub fn take_off(&mut self, now: f64) {
        self.took_off = Some(now);
    }

    pub fn land(&mut self) {
        (self.took_off, self.spent) = (None, false);
        self.battery.land();
    }

    pub fn read_battery(&mut self, now: f64, share: f64) {
        if (0.0..=1.0).contains(&share) {
            self.battery.read(Reading { t: now, share }, self.took_off);
        }
    }

    /// The latest reading, unless it is stale.
    pub fn battery(&self, now: f64) -> Option<f64> {
        self.battery.latest().filter(|latest| now - latest.t < STALE_AFTER).map(|latest| latest.share)
    }

    /// Whether there has been a reading, and none since `t`.
    pub fn is_unread_since(&self, t: f64) -> bool {
        self.battery.latest().is_some_and(|latest| latest.t < t)
    }

    fn endurance_left(&self, now: f64) -> f64 {
        self.endurance.map_or(f64::INFINITY, |endurance| endurance - (now - self.took_off.unwrap_or(now)))
    }

    fn battery_left(&self, now: f64) -> f64 {
        match self.battery.level(now) {
            Some(level) if level <= self.reserve => 0.0,
            Some(level) if self.battery.drain() > 0.0 => (level - self.reserve) / self.battery.drain(),
            _ => f64::INFINITY,
        }
    }

    /// Seconds until it must be on the ground.
    pub fn time_left(&self, now: f64) -> f64 {
        self.endurance_left(now).min(self.battery_left(now))
    }

    /// There is time only to land: its endurance is all but over, or half the reserve is gone.
    pub fn is_critical(&self, now: f64, time_to_land: f64) -> bool {
        self.endurance_left(now) <= time_to_land
            || self.battery.level(now).is_some_and(|level| level <= self.reserve / 2.0)
    }

    pub fn describe(&self, now: f64) -> String {
        let (battery_left, endurance_left) = (self.battery_left(now), self.endurance_left(now));
        match self.battery.level(now) {
            Some(level) if battery_left < endurance_left => {
                format!("low battery, {:.0} % left and {battery_left:.0} s to the reserve", level * 100.0)
            }
            _ => format!("endurance nearly spent, {endurance_left:.0} s left"),
        }
    }
}
