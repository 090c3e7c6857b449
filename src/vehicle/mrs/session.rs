//! A sortie with MRS, free of sockets and clocks: who is flying, and which service to call next.

mod calls;
mod findings;
mod health;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use calls::{Answer, Call, Command};

use self::health::Health;
use super::navigation::Navigation;
use super::reports::{Heard, Reports, SILENCE};
use crate::clock::{Every, TICK};
use crate::geometry::{Vec3, at_height};
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::{CameraEvent, CameraRequest, Control, LinkEvent, Request};
use crate::vocabulary::{Camera, EventKind, Telemetry};

/// How long the pilot has to arm after `start`, and then MRS to finish its take-off, s.
const TAKE_OFF_PATIENCE: f64 = 60.0;
/// How long MRS has to accept a landing or the climb, s.
const CALL_TIMEOUT: f64 = 5.0;
/// Seconds between preflight findings.
const FINDINGS_PERIOD: f64 = 1.0;
/// A vehicle that moves this far before MRS takes off is being flown by hand, m.
const STANDING_RADIUS: f64 = 2.0;
/// Within the slowest constraints that MRS ships.
const CLIMB: Limits = Limits::new(0.9, 0.8, 5.0, 0.0);
/// Beyond this many undelivered events, telemetry is dropped.
const BACKLOG_MAX: usize = 4096;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// `before` is who flew when the link was lost.
    Connecting {
        before: Control,
    },
    Grounded,
    /// Getting it armed, offboard and told to take off. The flags say how far it has come.
    Arming {
        height: f64,
        give_up: f64,
        spot: Vec3,
        armed: bool,
        offboard: bool,
    },
    /// MRS climbs to its own take-off height.
    Lifting {
        height: f64,
        give_up: f64,
    },
    Climbing {
        until: f64,
    },
    Following,
    /// Until MRS has accepted the landing, there is a time at which to give up.
    Landing {
        give_up: Option<f64>,
    },
    Released,
    /// Released, until MRS has accepted a hover.
    Resuming,
}

impl Stage {
    fn control(self) -> Control {
        match self {
            Self::Connecting { .. } => Control::Connecting,
            Self::Grounded => Control::Grounded,
            Self::Arming { .. } | Self::Lifting { .. } | Self::Climbing { .. } => Control::TakingOff,
            Self::Following => Control::Following,
            Self::Landing { .. } => Control::Landing,
            Self::Released | Self::Resuming => Control::Released,
        }
    }
}

/// What MRS is still to be told about where to fly. Newer guidance replaces what is not yet sent.
#[derive(Debug, Clone)]
enum Guidance {
    Follow(Arc<Trajectory>),
    Hover,
}

pub struct Session {
    /// The mission's.
    limits: Limits,
    /// For the climb after the MRS take-off.
    climb: Limits,
    stage: Stage,
    reports: Reports,
    navigation: Navigation,
    latest: Telemetry,
    guidance: Option<Guidance>,
    /// The last trajectory that the tracker took unchanged, while it is known to fly it.
    flying: Option<Arc<Trajectory>>,
    /// Time between the points of a trajectory, s.
    spacing: f64,
    /// No call is repeated before this time.
    retry_at: f64,
    /// The latest notice of each kind, which is not given twice in a row.
    noticed: Vec<(EventKind, String)>,
    battery_due: f64,
    /// A camera that leans with the body. MRS knows of none, so it is triggered through the `aim` topic.
    bolted: Option<Camera>,
    health: Health,
    findings: Every,
    /// When it was first polled.
    began: Option<f64>,
    events: Vec<LinkEvent>,
}

impl Session {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            climb: CLIMB,
            stage: Stage::Connecting { before: Control::Connecting },
            reports: Reports::default(),
            navigation: Navigation::default(),
            latest: Telemetry::default(),
            guidance: None,
            flying: None,
            spacing: TICK,
            retry_at: 0.0,
            noticed: Vec::new(),
            battery_due: 0.0,
            bolted: None,
            health: Health::default(),
            findings: Every::new(FINDINGS_PERIOD),
            began: None,
            events: Vec::new(),
        }
    }

    pub fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        self.review(now);
        self.watch_health(now);
        self.tell_findings(now);
        std::mem::take(&mut self.events)
    }

    pub fn hear(&mut self, now: f64, heard: Heard) {
        match heard {
            Heard::Odometry(odometry) => {
                let Ok(sample) = self.navigation.odometry(now, *odometry) else { return };
                self.reports.odometry_at = Some(now);
                self.health.positions += 1;
                self.latest = sample.unwrap_or(self.latest);
                if self.events.len() < BACKLOG_MAX {
                    self.events.extend(sample.map(LinkEvent::Telemetry));
                    self.events.extend(self.bolted.zip(sample).map(|(camera, Telemetry { t, heading, .. })| {
                        LinkEvent::Camera(CameraEvent::leaning(&camera, t, self.navigation.up, heading))
                    }));
                }
            }
            Heard::Status(status) => (self.reports.status, self.reports.status_at) = (status, Some(now)),
            Heard::Diagnostics(report) => (self.reports.diagnostics, self.reports.diagnostics_at) = (report, Some(now)),
            Heard::Altitude(altitude) => self.navigation.altitude = Some(altitude.amsl).filter(|amsl| amsl.is_finite()),
            Heard::Battery(battery) => {
                if now >= self.battery_due && (0.0..=1.0).contains(&battery.percentage) {
                    self.battery_due = now + 1.0;
                    self.reports.battery = Some(battery.percentage.into());
                    self.events.extend(self.reports.battery.map(LinkEvent::Battery));
                }
            }
            Heard::Constraints(constraints) => self.reports.constraints = Some(constraints),
            Heard::Tracker(tracker) => self.reports.tracker = Some(*tracker),
            Heard::Fix(fix) => self.reports.has_fix = Some(fix.status.status >= 0),
        }
        self.review(now);
    }

    pub fn request(&mut self, now: f64, request: Request) {
        match (request, self.stage) {
            (Request::Origin(origin), _) => self.navigation.origin = Some(origin),
            (Request::HeightOffset(offset), _) => self.navigation.height_offset = offset,
            (Request::Limits(limits), _) => {
                let (speed, acceleration) = (CLIMB.v_max.min(limits.climb()), CLIMB.a_max.min(limits.a_max));
                self.climb = Limits::new(speed, acceleration, CLIMB.j_max.min(limits.j_max), 0.0);
            }
            (Request::Camera(CameraRequest::Fit(fitting)), _) => {
                self.bolted = Some(fitting.camera).filter(|camera| !camera.stabilised)
            }
            (Request::Write(_), _) => self.refuse("swoop writes no parameters through MRS"),
            (Request::TakeOff { height }, Stage::Grounded) => {
                let (give_up, spot) = (now + TAKE_OFF_PATIENCE, self.latest.position);
                self.noticed.retain(|(kind, _)| *kind != EventKind::Arming);
                self.enter(Stage::Arming { height, give_up, spot, armed: false, offboard: false }, "arming");
            }
            (Request::TakeOff { .. }, Stage::Released) => self.refuse("it is armed already; disarm it, then start"),
            // One made in ignorance of a divergence continues a trajectory that is not being flown.
            (Request::Follow(_), _) if self.events.iter().any(|event| matches!(event, LinkEvent::Diverged { .. })) => {}
            (Request::Follow(trajectory), Stage::Following) => self.guidance = Some(Guidance::Follow(trajectory)),
            (Request::Land | Request::Release, Stage::Arming { .. }) => self.let_go("the take-off was called off"),
            (Request::Land, Stage::Lifting { .. } | Stage::Climbing { .. } | Stage::Following) => {
                self.enter(Stage::Landing { give_up: Some(now + CALL_TIMEOUT) }, "told to land");
            }
            (Request::Release, Stage::Lifting { .. } | Stage::Climbing { .. } | Stage::Following) => {
                self.enter(Stage::Released, "left hovering under MRS");
                self.guidance = Some(Guidance::Hover);
            }
            (Request::Release, Stage::Resuming) => self.stage = Stage::Released,
            (Request::Release, Stage::Connecting { .. }) => {
                self.stage = Stage::Connecting { before: Control::Released }
            }
            (Request::TakeControl | Request::Overrule, Stage::Released) => match self.reports.not_ours() {
                Some(reason) => self.refuse(reason),
                None => self.stage = Stage::Resuming,
            },
            _ => {}
        }
    }

    /// Tells the operator, unless that was also the last notice of its kind.
    pub fn notice(&mut self, kind: EventKind, detail: String) {
        if self.last_notice(kind) != Some(&detail) {
            self.noticed.retain(|(other, _)| *other != kind);
            self.noticed.push((kind, detail.clone()));
            self.events.push(LinkEvent::Notice { kind, detail });
        }
    }

    /// Why the vehicle cannot be seen, if so.
    pub fn missing(&self, now: f64) -> Option<&'static str> {
        self.reports.missing(now)
    }

    fn last_notice(&self, kind: EventKind) -> Option<&String> {
        self.noticed.iter().find(|(other, _)| *other == kind).map(|(_, detail)| detail)
    }

    fn refuse(&mut self, reason: impl Into<String>) {
        self.events.push(LinkEvent::Refused(reason.into()));
    }

    /// Guidance and trajectories do not outlive a change of control.
    fn enter(&mut self, stage: Stage, reason: impl Into<String>) {
        if stage.control() != self.stage.control() {
            (self.guidance, self.flying, self.retry_at) = (None, None, 0.0);
            self.events.push(LinkEvent::Control { control: stage.control(), reason: reason.into() });
        }
        self.stage = stage;
    }

    /// Stops commanding. Disarming is left to the pilot and the autopilot, which know that it is on the ground.
    fn let_go(&mut self, reason: impl Into<String>) {
        self.enter(if self.reports.status.armed { Stage::Released } else { Stage::Grounded }, reason);
    }

    fn hover_and_follow(&mut self, reason: &str) {
        self.enter(Stage::Following, reason);
        self.guidance = Some(Guidance::Hover);
    }

    /// Moves on from the present stage if the reports or the time call for it.
    fn review(&mut self, now: f64) {
        // A change of estimator leaves a short gap in telemetry, while its frame is surveyed.
        let stale = matches!(self.stage, Stage::Connecting { .. }) || now - self.latest.t > SILENCE;
        if let Some(reason) = self.reports.missing(now).or(self.navigation.obstacle().filter(|_| stale)) {
            if !matches!(self.stage, Stage::Connecting { .. }) {
                self.enter(Stage::Connecting { before: self.stage.control() }, reason);
            }
            return;
        }
        let takeover = match self.stage {
            Stage::Connecting { before } => return self.connect(now, before),
            Stage::Arming { .. } => return self.review_arming(now),
            _ if !self.reports.status.armed => return self.enter(Stage::Grounded, "disarmed"),
            Stage::Grounded => Some("armed by the pilot".into()),
            Stage::Released => None,
            Stage::Lifting { .. } | Stage::Landing { .. } => self.reports.pilot_has_it(),
            Stage::Climbing { .. } | Stage::Following | Stage::Resuming => self.reports.not_ours(),
        };
        if let Some(reason) = takeover {
            return self.enter(Stage::Released, reason);
        }
        match self.stage {
            Stage::Lifting { height, .. } if self.reports.not_ours().is_none() => {
                let Telemetry { position, heading, .. } = self.latest;
                let climb =
                    Trajectory::hover(now, position, heading).moved_to(at_height(position.xy(), height), &self.climb);
                self.stage = Stage::Climbing { until: climb.end_time() };
                self.guidance = Some(Guidance::Follow(Arc::new(climb)));
            }
            Stage::Lifting { give_up, .. } if now > give_up => self.give_up_take_off("MRS did not finish its take-off"),
            Stage::Climbing { until } if now > until && (self.flying.is_some() || now > until + CALL_TIMEOUT) => {
                self.enter(Stage::Following, "took off");
            }
            _ => {}
        }
    }

    fn connect(&mut self, now: f64, before: Control) {
        if now - self.latest.t > SILENCE || self.latest == Telemetry::default() {
            return;
        }
        self.noticed.retain(|(kind, _)| *kind != EventKind::Link);
        // The last ones say that nothing is heard, and `start` may come at once.
        self.findings = Every::new(FINDINGS_PERIOD);
        match before {
            Control::Following if self.reports.not_ours().is_none() => self.hover_and_follow("heard again"),
            Control::Landing if self.reports.status.armed && self.reports.status.offboard => {
                let give_up = self.reports.not_ours().is_none().then_some(now + CALL_TIMEOUT);
                self.enter(Stage::Landing { give_up }, "heard again");
            }
            _ => self.let_go("connected to MRS"),
        }
    }

    fn review_arming(&mut self, now: f64) {
        let Stage::Arming { height, give_up, spot, armed, offboard } = self.stage else { return };
        let (is_armed, is_offboard) =
            (self.reports.status.armed, self.reports.status.armed && self.reports.status.offboard);
        if is_offboard && self.reports.is_controlling() {
            self.stage = Stage::Lifting { height, give_up: now + TAKE_OFF_PATIENCE };
        } else if (armed && !is_armed) || (offboard && !is_offboard) {
            self.give_up_take_off("the pilot or the autopilot called the take-off off");
        } else if is_armed && (self.latest.position - spot).norm() > STANDING_RADIUS {
            self.give_up_take_off("it moved before MRS took off");
        } else if now > give_up {
            let words = self.last_notice(EventKind::Arming).map_or("MRS did not take off".into(), String::clone);
            self.give_up_take_off(&words);
        } else {
            let spot = if is_armed { spot } else { self.latest.position };
            self.stage = Stage::Arming { height, give_up, spot, armed: is_armed, offboard: is_offboard };
        }
    }

    fn give_up_take_off(&mut self, reason: &str) {
        self.refuse(reason);
        self.let_go(reason);
    }
}
