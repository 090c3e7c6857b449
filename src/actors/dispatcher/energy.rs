//! How long a vehicle can stay up, by its `endurance` and by its battery.

use crate::clock::Every;

/// The battery's rate of drain is trusted after this long in the air, s.
const SETTLING: f64 = 15.0;

pub struct Energy {
    endurance: Option<f64>,
    reserve: f64,
    took_off: Option<f64>,
    /// Time and share of the first reading in the air, and of the latest.
    first: Option<(f64, f64)>,
    latest: Option<(f64, f64)>,
    /// It has been sent home, and works no more in this sortie.
    pub spent: bool,
    pub checks: Every,
}

impl Energy {
    pub fn new(endurance: Option<f64>, reserve: f64) -> Self {
        Self { endurance, reserve, took_off: None, first: None, latest: None, spent: false, checks: Every::new(0.2) }
    }

    pub fn take_off(&mut self, now: f64) {
        self.took_off = Some(now);
    }

    pub fn land(&mut self) {
        (self.took_off, self.first, self.spent) = (None, None, false);
    }

    pub fn read_battery(&mut self, now: f64, share: f64) {
        if (0.0..=1.0).contains(&share) {
            self.latest = Some((now, share));
            self.first = self.first.or(self.latest).filter(|_| self.took_off.is_some());
        }
    }

    pub fn battery(&self) -> Option<f64> {
        self.latest.map(|(_, share)| share)
    }

    fn endurance_left(&self, now: f64) -> f64 {
        self.endurance.map_or(f64::INFINITY, |endurance| endurance - (now - self.took_off.unwrap_or(now)))
    }

    fn battery_left(&self) -> f64 {
        match (self.first, self.latest) {
            (_, Some((_, share))) if share <= self.reserve => 0.0,
            (Some((t0, first)), Some((t1, share))) if t1 - t0 > SETTLING && first > share => {
                (share - self.reserve) * (t1 - t0) / (first - share)
            }
            _ => f64::INFINITY,
        }
    }

    /// Seconds until it must be on the ground.
    pub fn time_left(&self, now: f64) -> f64 {
        self.endurance_left(now).min(self.battery_left())
    }

    /// There is time only to land: its endurance is all but over, or half the reserve is gone.
    pub fn is_critical(&self, now: f64, time_to_land: f64) -> bool {
        self.endurance_left(now) <= time_to_land || self.battery().is_some_and(|share| share <= self.reserve / 2.0)
    }

    pub fn describe(&self, now: f64) -> String {
        match self.battery() {
            Some(share) if self.battery_left() < self.endurance_left(now) => {
                format!("low battery, {:.0} % left and {:.0} s to the reserve", share * 100.0, self.battery_left())
            }
            _ => format!("endurance nearly spent, {:.0} s left", self.endurance_left(now)),
        }
    }
}
