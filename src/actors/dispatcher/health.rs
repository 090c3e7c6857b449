//! The vehicle's alarms, and the response to each. docs/preflight.md has them as a table.

use std::collections::BTreeMap;

use super::stage::{Duty, Stage};
use super::{Dispatcher, Out};
use crate::geometry::Vec3;
use crate::vehicle::{Alarm, Control};
use crate::vocabulary::EventKind;

/// How long a vehicle holds for its GPS or its estimator to recover, s.
const RECOVERY_TIME: f64 = 10.0;
/// The failsafe for a lack of setpoints may show for this long after they are back, s.
const FAILSAFE_LINGERS: f64 = 2.5;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Response {
    Due,
    /// The vehicle has held since then, in the hope that it passes.
    Holding(f64),
    Made,
    /// An operator who named the vehicle told it to carry on.
    Overruled,
}

#[derive(Default)]
pub struct Health {
    standing: BTreeMap<Alarm, (String, Response)>,
    /// A standing [`Alarm::Failsafe`] gets no response before this.
    lingers_until: f64,
}

impl Health {
    pub fn has(&self, alarm: Alarm) -> bool {
        self.standing.contains_key(&alarm)
    }

    pub fn stands_for(&self, alarm: Alarm, detail: &str) -> bool {
        self.standing.get(&alarm).is_some_and(|(standing, _)| standing == detail)
    }

    pub fn is_holding(&self) -> bool {
        self.standing.values().any(|(_, response)| matches!(response, Response::Holding(_)))
    }

    /// For the operator.
    pub fn alarms(&self) -> Vec<String> {
        self.standing.keys().map(|&alarm| name(alarm).to_owned()).collect()
    }

    /// The alarm that keeps a `resume` for all from sending this vehicle back to work.
    pub fn objection(&self) -> Option<&'static str> {
        let objects =
            |alarm: Alarm, response: Response| alarm != Alarm::TelemetryRate && response != Response::Overruled;
        self.standing.iter().find(|(alarm, (_, response))| objects(**alarm, *response)).map(|(&alarm, _)| name(alarm))
    }

    /// No operator overrules a battery that the autopilot finds low.
    pub fn overrule(&mut self) {
        for (_, (_, response)) in self.standing.iter_mut().filter(|(alarm, _)| **alarm != Alarm::Battery) {
            *response = Response::Overruled;
        }
    }

    /// Whatever still stands when swoop next has control needs its response again.
    pub fn lose_control(&mut self) {
        for (_, response) in self.standing.values_mut() {
            *response = Response::Due;
        }
    }

    pub fn gain_control(&mut self, now: f64) {
        if self.has(Alarm::Failsafe) {
            self.lingers_until = now + FAILSAFE_LINGERS;
        }
    }

    /// The next response that is due: its reason, and the duty that it asks for. `Hold` is a wait for the
    /// alarm to pass, and none leaves the duty as it is.
    fn respond(&mut self, now: f64) -> Option<(String, Option<Duty>)> {
        for (&alarm, (detail, response)) in &mut self.standing {
            let mut reason = format!("{} ({detail})", name(alarm));
            let (next, duty) = match (*response, alarm) {
                (Response::Made | Response::Overruled, _) => continue,
                (Response::Due, Alarm::Failsafe) if now < self.lingers_until => continue,
                (Response::Due, Alarm::Gps | Alarm::Estimator) => (Response::Holding(now), Some(Duty::Hold)),
                (Response::Due, Alarm::TelemetryRate) => (Response::Made, None),
                (Response::Due, _) => (Response::Made, Some(Duty::Return)),
                (Response::Holding(since), _) if now - since < RECOVERY_TIME => continue,
                // An estimator that still trusts its position can find the way home.
                (Response::Holding(_), _) => {
                    reason += &format!(" for {RECOVERY_TIME} s");
                    (Response::Made, Some(if alarm == Alarm::Gps { Duty::Return } else { Duty::Land }))
                }
            };
            *response = next;
            return Some((reason, duty));
        }
        None
    }
}

fn name(alarm: Alarm) -> &'static str {
    match alarm {
        Alarm::Failsafe => "autopilot failsafe",
        Alarm::Battery => "battery alarm",
        Alarm::BatteryUnknown => "battery level unknown",
        Alarm::Gps => "GPS failing",
        Alarm::Estimator => "estimator failing",
        Alarm::Transmitter => "transmitter lost",
        Alarm::TelemetryRate => "telemetry too slow",
    }
}

impl Dispatcher {
    pub(super) fn raise(&mut self, now: f64, alarm: Alarm, detail: String, out: &mut Out) {
        if self.health.has(alarm) {
            return;
        }
        self.event(now, EventKind::Alarm, format!("{}: {detail}", name(alarm)), out);
        self.health.standing.insert(alarm, (detail, Response::Due));
        if alarm == Alarm::TelemetryRate {
            self.limits.blame(name(alarm));
        }
    }

    pub(super) fn clear(&mut self, now: f64, alarm: Alarm, out: &mut Out) {
        if self.health.standing.remove(&alarm).is_none() {
            return;
        }
        self.event(now, EventKind::AlarmCleared, name(alarm), out);
        if alarm == Alarm::TelemetryRate {
            self.limits.blame("telemetry is fast enough again");
        }
    }

    pub(super) fn watch_health(&mut self, now: f64, out: &mut Out) {
        while let Some((reason, duty)) = self.health.respond(now) {
            let words = match duty {
                None => "flying at half speed",
                Some(_) if self.stage.duty() == Duty::Land => "landing as before",
                Some(Duty::Hold) => "holding until it passes",
                Some(duty) => {
                    self.stage.set_duty(duty);
                    if duty == Duty::Land { "landing in place" } else { "returning" }
                }
            };
            self.failsafe(now, format!("{reason}: {words}"), out);
        }
        self.energy.spent |= self.health.has(Alarm::Battery);
    }

    /// Flying the jump off would move the vehicle, so planning starts from where it now believes it is.
    pub(super) fn absorb_reset(&mut self, now: f64, jump: Vec3, detail: String, out: &mut Out) {
        self.event(now, EventKind::EstimatorReset, detail, out);
        if jump == Vec3::zeros() || self.stage.control() != Control::Following {
            return;
        }
        self.restart_from_measured(now, out);
        let (jump, margin) = (jump.norm(), self.mission.airspace.margin);
        if jump > margin && matches!(self.stage, Stage::Flying(Duty::Transit | Duty::Monitor)) {
            let detail = format!("its position jumped by {jump:.1} m, more than the margin: holding until `resume`");
            self.failsafe(now, detail, out);
            self.stage.set_duty(Duty::Hold);
        }
    }
}
