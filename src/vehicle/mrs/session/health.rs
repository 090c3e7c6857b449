//! What the aircraft can fly just now, and its alarms.

use std::collections::BTreeMap;

use super::{Guidance, Session, Stage};
use crate::vehicle::{Alarm, Envelope, LinkEvent};
use crate::vocabulary::EventKind;

/// An alarm begins, and ends, once its cause has for this long, s.
const STEADY_FOR: f64 = 1.0;
/// The tracker recovers its speed this long after it last saw a collision ahead, s.
const AVOIDANCE_LINGERS: f64 = 2.0;
/// A vehicle that avoidance has taken this far off its trajectory is no longer in the air reserved for it, m.
const OFF_COURSE: f64 = 0.5;
/// Positions are counted over this long, s, and fewer than this a second are too few to watch a flight by.
const RATE_WINDOW: f64 = 3.0;
pub const LEAST_RATE: f64 = 10.0;

#[derive(Default)]
pub struct Health {
    /// Those heard since `counted_from`.
    pub positions: u32,
    counted_from: Option<f64>,
    /// Positions a second, over the last whole window.
    pub rate: Option<f64>,
    envelope: Option<Envelope>,
    avoided_at: Option<f64>,
    alarms: BTreeMap<Alarm, Debounced>,
}

#[derive(Default)]
struct Debounced {
    stands: bool,
    /// Since when its cause has said otherwise.
    doubted_since: Option<f64>,
}

impl Session {
    pub(super) fn watch_health(&mut self, now: f64) {
        if self.reports.missing(now).is_some() {
            (self.health.counted_from, self.health.rate) = (None, None);
            return;
        }
        self.count_positions(now);
        self.watch_avoidance(now);
        self.tell_envelope();
        let no_fix = self.reports.has_fix == Some(false) && self.navigation.uses_satellites();
        let slow = self.health.rate.filter(|rate| *rate < LEAST_RATE);
        self.judge(now, Alarm::Failsafe, self.reports.emergency());
        self.judge(now, Alarm::Gps, no_fix.then(|| "hw_api/gnss has no fix".into()));
        self.judge(now, Alarm::TelemetryRate, slow.map(|rate| format!("odometry comes at {rate:.0} Hz")));
    }

    fn count_positions(&mut self, now: f64) {
        let health = &mut self.health;
        match health.counted_from {
            Some(from) if now - from < RATE_WINDOW => return,
            Some(from) => health.rate = Some(f64::from(health.positions) / (now - from)),
            None => {}
        }
        (health.counted_from, health.positions) = (Some(now), 0);
    }

    /// swoop cannot stop the tracker from avoiding, so it plans on from wherever that takes the vehicle.
    fn watch_avoidance(&mut self, now: f64) {
        if self.reports.is_avoiding() && self.health.avoided_at.replace(now).is_none() {
            self.events.push(LinkEvent::Avoiding(true));
        }
        if self.health.avoided_at.take_if(|at| now - *at > AVOIDANCE_LINGERS).is_some() {
            self.events.push(LinkEvent::Avoiding(false));
        }
        let off = self
            .flying
            .as_ref()
            .map_or(0.0, |flying| (flying.position_at(self.latest.t) - self.latest.position).norm());
        if self.health.avoided_at.is_some() && self.stage == Stage::Following && off > OFF_COURSE {
            (self.guidance, self.flying) = (Some(Guidance::Hover), None);
            let reason = format!("the MRS collision avoidance has taken it {off:.1} m off its trajectory");
            self.events.push(LinkEvent::Diverged { reason, flying: None });
        }
    }

    fn tell_envelope(&mut self) {
        let Some(constraints) = &self.reports.constraints else { return };
        let avoiding = self.health.avoided_at.is_some();
        let envelope = constraints.envelope(avoiding);
        if self.health.envelope.replace(envelope) == Some(envelope) {
            return;
        }
        let reason = if avoiding { "MRS is avoiding a collision" } else { "the MRS constraints" };
        self.events.push(LinkEvent::Envelope { envelope, reason: reason.into() });
        if let Some(shortfall) = constraints.shortfall(&self.limits) {
            self.notice(EventKind::Constraints, shortfall);
        }
    }

    fn judge(&mut self, now: f64, alarm: Alarm, cause: Option<String>) {
        let state = self.health.alarms.entry(alarm).or_default();
        if state.stands == cause.is_some() {
            state.doubted_since = None;
        } else if now - *state.doubted_since.get_or_insert(now) >= STEADY_FOR {
            *state = Debounced { stands: cause.is_some(), doubted_since: None };
            self.events.push(cause.map_or(LinkEvent::Cleared(alarm), |detail| LinkEvent::Alarm { alarm, detail }));
        }
    }
}
