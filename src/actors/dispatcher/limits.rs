//! The limits in force: the lowest of those asked for, the aircraft's own, and those learnt in flight.

use super::governor::{Adjustment, Governor, within};
use super::{Dispatcher, Out};
use crate::flight_log::Record;
use crate::operator::LimitsChange;
use crate::trajectory::{Limits, State};
use crate::vehicle::{Alarm, Envelope, Request};
use crate::vocabulary::{EventKind, Telemetry};

/// Every change makes the planner start over, so in flight a rise waits this long after the last, s.
const RISE_DELAY: f64 = 5.0;
/// The share of speed and acceleration that is left while positions come too seldom.
const SELDOM_HEARD: f64 = 0.5;

pub struct LimitsInForce {
    pub now: Limits,
    /// The mission's, or those of the last `set_limits`.
    asked: Limits,
    envelope: Envelope,
    pub governor: Governor,
    /// While the aircraft steers round another by itself, its error says nothing of what it can fly.
    pub is_avoiding: bool,
    changed_at: f64,
    /// What last had a bearing on them.
    cause: String,
}

impl LimitsInForce {
    pub fn new(asked: Limits) -> Self {
        Self {
            now: asked,
            asked,
            envelope: Envelope::default(),
            governor: Governor::default(),
            is_avoiding: false,
            changed_at: f64::NEG_INFINITY,
            cause: String::new(),
        }
    }

    pub fn ask(&mut self, change: LimitsChange) {
        let Limits { v_max, a_max, j_max, heading_rate_max, climb_max, descent_max } = self.asked;
        self.asked = Limits {
            v_max: change.v_max.unwrap_or(v_max),
            a_max: change.a_max.unwrap_or(a_max),
            j_max: change.j_max.unwrap_or(j_max),
            heading_rate_max: change.heading_rate_max.unwrap_or(heading_rate_max),
            climb_max: change.climb_max.or(climb_max),
            descent_max: change.descent_max.or(descent_max),
        };
        self.changed_at = f64::NEG_INFINITY;
        self.blame("`set_limits`, within what the aircraft can fly");
    }

    pub fn set_envelope(&mut self, envelope: Envelope, reason: String) {
        self.envelope = envelope;
        self.blame(reason);
    }

    pub fn blame(&mut self, cause: impl Into<String>) {
        self.cause = cause.into();
    }

    /// The most that they can be, until the operator or the aircraft allows more.
    pub fn unlearnt(&self) -> Limits {
        within(&self.asked, &self.envelope)
    }

    pub fn learn(&mut self, measured: &Telemetry, asked: &State, restart_error: f64) {
        if self.is_avoiding {
            return self.governor.forget_error();
        }
        match self.governor.observe(measured, asked, &self.unlearnt(), restart_error) {
            Some(Adjustment::Lowered { heading_for }) => {
                self.blame(format!("it cannot keep up, and its error was heading for {heading_for:.1} m"));
            }
            Some(Adjustment::Raised) => self.blame("it keeps up again"),
            None => {}
        }
    }

    /// Brings them up to date, and says whether they changed.
    fn update(&mut self, now: f64, is_airborne: bool, is_seldom_heard: bool) -> bool {
        let (unlearnt, share) = (self.unlearnt(), if is_seldom_heard { SELDOM_HEARD } else { 1.0 });
        let cautious = Limits { v_max: share * unlearnt.v_max, a_max: share * unlearnt.a_max, ..unlearnt };
        let mut next = within(&cautious, self.governor.learnt());
        if is_airborne && now - self.changed_at < RISE_DELAY {
            next = within(&next, &as_envelope(&self.now));
        }
        if next == self.now {
            return false;
        }
        (self.now, self.changed_at) = (next, now);
        true
    }
}

fn as_envelope(limits: &Limits) -> Envelope {
    Envelope {
        v_max: Some(limits.v_max),
        a_max: Some(limits.a_max),
        j_max: Some(limits.j_max),
        heading_rate_max: Some(limits.heading_rate_max),
        climb_max: limits.climb_max,
        descent_max: limits.descent_max,
    }
}

fn describe(limits: &Limits) -> String {
    let mut parts = vec![format!("{:.1} m/s, {:.1} m/s², {:.1} m/s³", limits.v_max, limits.a_max, limits.j_max)];
    parts.extend(limits.climb_max.map(|speed| format!("{speed:.1} m/s up")));
    parts.extend(limits.descent_max.map(|speed| format!("{speed:.1} m/s down")));
    parts.join(", ")
}

impl Dispatcher {
    pub(super) fn apply_limits(&mut self, now: f64, out: &mut Out) {
        if self.limits.update(now, self.stage.is_airborne(), self.health.has(Alarm::TelemetryRate)) {
            let limits = self.limits.now;
            self.link.request(now, Request::Limits(limits));
            out.record(Record::Limits { t: now, vehicle: self.vehicle().id.clone(), limits });
            self.event(now, EventKind::Limits, format!("{}: {}", describe(&limits), self.limits.cause), out);
        }
        let flying = self.reference.trajectory();
        if let Some(news) = self.reach.update(now, &self.limits.now, flying.as_deref(), self.measurements.latest) {
            self.event(now, EventKind::SetpointLoss, news, out);
        }
    }
}
