//! The link's part of the preflight checks: what the autopilot's state and settings say about a flight.

use super::alarms::LEAST_RATE;
use super::autopilot::Autopilot;
use super::capability::Capability;
use super::health::Fix;
use super::observer::Observer;
use super::parameters::{Parameters, Setting};
use super::streams::{self, RATE_WINDOW};
use crate::vehicle::{AfterLoss, Finding, Findings, Grade, Topic};

/// An autopilot may take this long from boot to find its position and pass its own checks, s.
const WARM_UP: f64 = 60.0;
/// How long an answer about its version or health is waited for, s.
const PATIENCE: f64 = 5.0;
/// Below this rate of positions, tracking suffers, Hz.
const GOOD_RATE: f64 = 25.0;
/// Setpoints are sent early by no more than half of this, s.
const LONGEST_ROUND_TRIP: f64 = 0.5;
/// ArduCopter complains of a failing check this often, s.
const COMPLAINT_PERIOD: f64 = 35.0;
/// The longest wait for setpoints that is not remarked on, and the one that is advised, s.
const LONGEST_TIMEOUT: f64 = 1.0;
const ADVISED_TIMEOUT: f64 = 0.5;
/// `COM_OBL_RC_ACT` for Hold, and the bit of `COM_RC_OVERRIDE` for offboard mode.
const PX4_HOLD: f64 = 5.0;
const PX4_OFFBOARD_OVERRIDE: i32 = 2;

pub struct Inspection<'a> {
    pub now: f64,
    pub vehicle: &'a Observer,
    pub parameters: &'a Parameters,
    pub capability: &'a Capability,
}

impl Inspection<'_> {
    pub fn findings(&self) -> Findings {
        let Self { now, vehicle, .. } = *self;
        if !vehicle.is_heard(now) {
            let lost = Finding::fail(Topic::Link, "the link is lost", "check the vehicle's power, and the link");
            return Findings { list: vec![lost], complete: true };
        }
        let mut list = vec![self.firmware(), self.position(), self.estimator(), self.battery()];
        list.extend(self.battery_action());
        list.push(self.transmitter());
        list.extend(self.stick_override());
        list.push(self.link());
        if self.parameters.are_read() {
            list.extend([self.limits(), self.setpoint_loss()]);
        }
        let known_for = now - vehicle.met;
        let is_answered =
            vehicle.version.is_some() && vehicle.health.is_heard() && vehicle.health.fix(now) != Fix::Absent;
        let is_counted = vehicle.positions_since.is_none_or(|since| now - since > RATE_WINDOW);
        let may_mend = |finding: &Finding| {
            finding.grade == Grade::Fail && matches!(finding.topic, Topic::Position | Topic::Estimator)
        };
        let is_warm = vehicle.uptime.max(known_for) > WARM_UP || !list.iter().any(may_mend);
        let has_waited = known_for > if is_answered { RATE_WINDOW } else { PATIENCE };
        Findings { list, complete: self.parameters.are_read() && has_waited && is_counted && is_warm }
    }

    fn firmware(&self) -> Finding {
        let autopilot = self.vehicle.autopilot;
        let Some([major, minor, patch]) = self.vehicle.version else {
            let detail = format!("{autopilot} does not tell its version");
            return Finding::warn(Topic::Firmware, detail, "check that it is PX4 1.14, ArduCopter 4.1, or newer");
        };
        let name = format!("{autopilot} {major}.{minor}.{patch}");
        match autopilot {
            Autopilot::ArduCopter if (major, minor) < (4, 1) => Finding::fail(
                Topic::Firmware,
                format!("{name} takes no acceleration setpoints"),
                "update to 4.1 or newer",
            ),
            Autopilot::Px4 if (major, minor) < (1, 14) => {
                let detail = format!("{name} has other failsafes than those that swoop checks");
                Finding::warn(Topic::Firmware, detail, "update to 1.14 or newer")
            }
            _ => Finding::pass(Topic::Firmware, name),
        }
    }

    fn position(&self) -> Finding {
        const WAIT: &str = "wait under open sky, away from buildings";
        match (self.vehicle.lack_of_position(self.now), self.vehicle.health.fix(self.now)) {
            (_, Fix::Poor(why)) => Finding::fail(Topic::Position, why, WAIT),
            (Some(lack), _) if self.vehicle.is_far_from_origin() => {
                Finding::fail(Topic::Position, lack, "correct the mission's `origin`")
            }
            (Some(lack), _) => Finding::fail(Topic::Position, lack, WAIT),
            (None, Fix::Absent) => {
                Finding::warn(Topic::Position, "it has a position, but no GPS", "make sure of whatever it navigates by")
            }
            (None, Fix::Good(fix)) => Finding::pass(Topic::Position, fix),
        }
    }

    fn estimator(&self) -> Finding {
        let (health, topic) = (&self.vehicle.health, Topic::Estimator);
        let explain = |what| self.vehicle.words.explain(what, self.now - COMPLAINT_PERIOD);
        if !health.is_heard() {
            Finding::warn(topic, "the autopilot does not tell its health", "look at it with a ground station")
        } else if let Some(sensor) = health.failing_sensor() {
            Finding::fail(
                topic,
                format!("the autopilot finds its {sensor} unhealthy"),
                "calibrate it, or check its wiring",
            )
        } else if let Some(doubt) = health.doubt(self.now) {
            Finding::fail(topic, doubt, "leave it still to settle, away from steel; then reboot it")
        } else if self.vehicle.pulse.failsafe {
            Finding::fail(
                topic,
                explain("the autopilot is in a failsafe"),
                "remove the cause; after a low battery, reboot it",
            )
        } else if health.fails_arming_checks() {
            Finding::fail(topic, explain("the autopilot's own checks fail"), "a ground station shows each reason")
        } else {
            Finding::pass(topic, "the estimator and its sensors are healthy")
        }
    }

    fn battery(&self) -> Finding {
        let packs = &self.vehicle.health.packs;
        if let Some(trouble) = packs.trouble() {
            Finding::fail(Topic::Battery, trouble, "change the battery, and reboot the autopilot")
        } else if let Some(unknown) = packs.unknown(self.now) {
            Finding::fail(Topic::Battery, unknown, "check its plug and its monitor, or reboot the autopilot without it")
        } else if packs.lowest(self.now).is_none() {
            let remedy = "set up its battery monitor, or give the vehicle an `endurance`";
            Finding::warn(Topic::Battery, "the autopilot tells no battery level", remedy)
        } else {
            Finding::pass(Topic::Battery, packs.describe(self.now))
        }
    }

    /// Whether to return or to land depends on the site, so no value is advised.
    fn battery_action(&self) -> Option<Finding> {
        let is_idle = self.parameters.get(Setting::LowBatteryAction)? == 0.0
            && self.parameters.get(Setting::CriticalBatteryAction).is_none_or(|action| action == 0.0);
        let name = self.parameters.name(Setting::LowBatteryAction);
        let detail = format!("without swoop, the autopilot would hover until the battery is empty ({name} = 0)");
        is_idle.then(|| {
            Finding::warn(Topic::Battery, detail, format!("set {name} to land or to return, as suits the site"))
        })
    }

    fn transmitter(&self) -> Finding {
        if self.vehicle.health.has_transmitter() {
            return Finding::pass(Topic::Transmitter, "the autopilot hears a transmitter");
        }
        Finding::warn(
            Topic::Transmitter,
            "the autopilot hears no transmitter, so no pilot can take over",
            "switch it on",
        )
    }

    fn stick_override(&self) -> Option<Finding> {
        let (setting, advised) = match self.parameters.get(Setting::StickOverride).map(|bits| bits as i32) {
            Some(bits) if bits & PX4_OFFBOARD_OVERRIDE == 0 => (Setting::StickOverride, bits | PX4_OFFBOARD_OVERRIDE),
            None if self.parameters.get(Setting::StickOverrideSpeed)? < 0.0 => (Setting::StickOverrideSpeed, 1),
            _ => return None,
        };
        let detail = "moving a stick does not take over from swoop; only the mode switch does";
        Some(self.advising(Finding::warn(Topic::Transmitter, detail, ""), setting, advised.into()))
    }

    fn advising(&self, finding: Finding, setting: Setting, advised: f64) -> Finding {
        let remedy = Some(format!("set {} to {advised}", self.parameters.name(setting)));
        Finding { remedy, advice: self.parameters.advise(setting, advised), ..finding }
    }

    fn link(&self) -> Finding {
        let (rate, round_trip) = (self.vehicle.streams.position_rate(), 2.0 * self.vehicle.sync.delay());
        let detail = format!("positions come at {rate:.0} Hz, and a round trip takes {:.0} ms", round_trip * 1e3);
        let remedy = streams::remedy(self.vehicle.autopilot);
        if self.vehicle.positions_since.is_none_or(|since| self.now - since < RATE_WINDOW) {
            Finding::pass(Topic::Link, "the autopilot is heard")
        } else if rate < LEAST_RATE {
            Finding::fail(Topic::Link, detail, remedy)
        } else if rate < GOOD_RATE {
            Finding::warn(Topic::Link, detail, remedy)
        } else if round_trip > LONGEST_ROUND_TRIP {
            Finding::warn(Topic::Link, detail, "use a quicker link, or run swoop on a companion computer")
        } else {
            Finding::pass(Topic::Link, detail)
        }
    }

    fn limits(&self) -> Finding {
        let limits = [
            (Setting::Speed, "m/s"),
            (Setting::Climb, "m/s up"),
            (Setting::Descent, "m/s down"),
            (Setting::Lean, "degrees of lean"),
            (Setting::Jerk, "m/s³"),
        ];
        let mut words = Vec::new();
        for (setting, unit) in limits {
            let name = self.parameters.name(setting);
            let Some(value) = self.parameters.get(setting) else {
                let remedy = "make sure that the mission's limits are within the aircraft's";
                return Finding::warn(
                    Topic::Limits,
                    format!("cannot read {name}, under any name that swoop knows"),
                    remedy,
                );
            };
            let value = if setting == Setting::Lean { value.to_degrees() } else { value };
            words.push(format!("{} {unit} ({name})", (value * 10.0).round() / 10.0));
        }
        let detail = format!("the autopilot allows {}", words.join(", "));
        let wanted = self.capability.wanted();
        match self.capability.envelope().and_then(|envelope| envelope.v_max.zip(envelope.a_max)) {
            Some((speed, acceleration)) if speed < wanted.v_max || acceleration < wanted.a_max => {
                let (speed, acceleration) = (speed.min(wanted.v_max), acceleration.min(wanted.a_max));
                let detail = format!(
                    "{detail}; against drag, swoop counts on {speed:.1} m/s and {acceleration:.1} m/s² of the mission's"
                );
                Finding::pass(Topic::Limits, detail)
            }
            _ => Finding::pass(Topic::Limits, detail),
        }
    }

    fn setpoint_loss(&self) -> Finding {
        let topic = Topic::SetpointLoss;
        let Some(loss) = self.parameters.setpoint_loss(self.vehicle.health.has_transmitter()) else {
            let detail = format!("cannot read {}, so swoop will not arm", self.parameters.unread_for_setpoint_loss());
            return Finding::fail(topic, detail, "check that the link passes parameter requests both ways");
        };
        let obeys_sticks = self.parameters.get(Setting::LossAction) == Some(0.0);
        let warning = Finding::warn(topic, &loss.settings, "");
        match loss.outcome {
            AfterLoss::Drifts | AfterLoss::Falls => {
                self.advising(Finding { grade: Grade::Fail, ..warning }, Setting::LossAction, PX4_HOLD)
            }
            _ if obeys_sticks => self.advising(warning, Setting::LossAction, PX4_HOLD),
            _ if loss.timeout > LONGEST_TIMEOUT => self.advising(warning, Setting::LossTimeout, ADVISED_TIMEOUT),
            _ => Finding::pass(topic, loss.settings),
        }
    }
}
