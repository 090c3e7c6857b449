//! Turns the vehicle's state into alarms that begin and end, and do not flicker.

use std::collections::BTreeMap;

use super::health::Fix;
use super::observer::Observer;
use super::outbox::Outbox;
use super::streams;
use crate::vehicle::{Alarm, LinkEvent};

/// Fewer positions than this are too few, Hz.
pub const LEAST_RATE: f64 = 10.0;
/// The autopilot's words from this long before a failsafe shows are taken as its reason, s.
pub const REASON_AGE: f64 = 3.0;

/// How long a condition must hold for its alarm to begin, and be gone for it to end, s.
fn delays(alarm: Alarm) -> (f64, f64) {
    match alarm {
        // The autopilot has done the waiting.
        Alarm::Failsafe => (0.0, 0.0),
        Alarm::Battery | Alarm::Gps | Alarm::Transmitter => (1.0, 3.0),
        Alarm::BatteryUnknown | Alarm::Estimator => (2.0, 3.0),
        Alarm::TelemetryRate => (3.0, 3.0),
    }
}

#[derive(Debug, Default)]
pub struct Alarms {
    watches: BTreeMap<Alarm, Watch>,
    /// What it has had since it armed, and so can lose.
    had_fix: bool,
    had_transmitter: bool,
}

#[derive(Debug, Default)]
struct Watch {
    is_raised: bool,
    /// Since when the condition has said otherwise.
    contradicted: Option<f64>,
}

impl Alarms {
    /// To be called only while the autopilot is heard: silence is neither good news nor bad.
    pub fn tick(&mut self, now: f64, vehicle: &Observer, out: &mut Outbox) {
        let (health, armed, fix) = (&vehicle.health, vehicle.pulse.armed, vehicle.health.fix(now));
        self.had_fix = armed && (self.had_fix || matches!(fix, Fix::Good(_)));
        self.had_transmitter = armed && (self.had_transmitter || health.has_transmitter());
        let poor_fix = match fix {
            Fix::Absent => Some("the GPS is gone".to_owned()),
            Fix::Poor(why) => Some(why),
            Fix::Good(_) => None,
        };
        let failsafe = || {
            let what = format!("{} is in a failsafe, in {}", vehicle.autopilot, vehicle.mode_name());
            vehicle.words.explain(&what, now - REASON_AGE)
        };
        let rate = vehicle.streams.position_rate();
        let slow = || format!("positions come at only {rate:.0} Hz: {}", streams::remedy(vehicle.autopilot));
        let is_unpiloted = self.had_transmitter && !health.has_transmitter();
        let conditions = [
            (Alarm::Failsafe, vehicle.pulse.failsafe.then(failsafe)),
            (Alarm::Battery, health.packs.trouble()),
            (Alarm::BatteryUnknown, health.packs.unknown(now).filter(|_| armed)),
            (Alarm::Gps, poor_fix.filter(|_| self.had_fix)),
            (Alarm::Estimator, health.doubt(now).filter(|_| armed).map(str::to_owned)),
            (Alarm::Transmitter, is_unpiloted.then(|| "the autopilot has lost its transmitter".to_owned())),
            (Alarm::TelemetryRate, (rate > 0.0 && rate < LEAST_RATE).then(slow)),
        ];
        for (alarm, detail) in conditions {
            out.events.extend(self.watches.entry(alarm).or_default().update(now, alarm, detail));
        }
    }

    /// Ends them all, as when the autopilot has rebooted.
    pub fn clear(self, out: &mut Outbox) {
        let raised = self.watches.into_iter().filter(|(_, watch)| watch.is_raised);
        out.events.extend(raised.map(|(alarm, _)| LinkEvent::Cleared(alarm)));
    }
}

impl Watch {
    fn update(&mut self, now: f64, alarm: Alarm, detail: Option<String>) -> Option<LinkEvent> {
        self.contradicted = (detail.is_some() != self.is_raised).then(|| self.contradicted.unwrap_or(now));
        let (to_begin, to_end) = delays(alarm);
        self.contradicted.take_if(|since| now - *since >= if self.is_raised { to_end } else { to_begin })?;
        self.is_raised = !self.is_raised;
        Some(detail.map_or(LinkEvent::Cleared(alarm), |detail| LinkEvent::Alarm { alarm, detail }))
    }
}
