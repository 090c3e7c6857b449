//! One vehicle's side of the conversation, without sockets or clocks: messages, requests and
//! ticks go in, and messages and events come out.

use mavlink::dialects::common::{HEARTBEAT_DATA, MavMessage, MavType};

use super::autopilot::Autopilot;
use super::camera::Component;
use super::contact::Contact;
use super::observer::{Observer, Placement};
use super::outbox::{OUR_COMPONENT, Outbox};
use crate::clock::Every;
use crate::trajectory::Limits;
use crate::vehicle::{CameraRequest, Control, Finding, Findings, Fitting, LinkEvent, Request, Topic};
use crate::vocabulary::EventKind;

/// How long into a run an autopilot's silence is first reported, s.
const FIRST_HEARTBEAT: f64 = 5.0;
/// How long into a run that silence fails the preflight checks, s.
const NOBODY_THERE: f64 = 10.0;
const WHERE_TO_LOOK: &str = "check that it is on, and the vehicle's `link` and `system_id`";

pub struct Session {
    pub out: Outbox,
    /// The mission's limits, and those in force.
    wanted: Limits,
    limits: Limits,
    corrected: bool,
    watches_only: bool,
    fitting: Option<Fitting>,
    placement: Placement,
    /// From the first heartbeat until the autopilot reboots.
    contact: Option<Contact>,
    /// The last sign of why no autopilot is heard.
    trouble: Option<String>,
    /// Another vehicle could be the one that is meant: what was heard, and the remedy.
    ambiguity: Option<(String, &'static str)>,
    /// What the dispatcher was last told.
    told: (Control, String),
    heartbeat: Every,
    complain: Every,
    report_silence: Every,
    report_findings: Every,
}

impl Session {
    /// `corrected` turns the correction for drag and lag on.
    pub fn new(limits: Limits, corrected: bool) -> Self {
        Self {
            out: Outbox::default(),
            wanted: limits,
            limits,
            corrected,
            watches_only: false,
            fitting: None,
            placement: Placement::default(),
            contact: None,
            trouble: None,
            ambiguity: None,
            told: (Control::Connecting, String::new()),
            heartbeat: Every::new(1.0),
            complain: Every::new(60.0),
            report_silence: Every::new(60.0),
            report_findings: Every::new(1.0),
        }
    }

    /// Takes in a message from the vehicle's autopilot, which arrived at `now`.
    pub fn receive(&mut self, now: f64, message: &MavMessage) {
        if let Some(contact) = self.contact.take_if(|contact| contact.handshake.vehicle.shows_reboot(message)) {
            contact.end(&mut self.out);
            self.placement.height_offset = 0.0;
            self.out.notice(EventKind::Reboot, "the autopilot has rebooted");
            self.tell(Control::Connecting, "the autopilot has rebooted");
        }
        match (&mut self.contact, message) {
            (Some(contact), _) => contact.receive(now, message, &mut self.out),
            (None, MavMessage::HEARTBEAT(heartbeat)) => self.meet(now, heartbeat),
            (None, _) => {}
        }
    }

    /// Takes in a message from the vehicle's camera or gimbal.
    pub fn receive_from(&mut self, now: f64, from: Component, message: &MavMessage) {
        if let Some(contact) = &mut self.contact {
            contact.tell_equipment(now, from, message, &mut self.out);
        }
    }

    fn meet(&mut self, now: f64, heartbeat: &HEARTBEAT_DATA) {
        if let Some(autopilot) = Autopilot::detect(heartbeat) {
            self.out.notice(EventKind::Link, format!("{autopilot} is on the link"));
            let vehicle = Observer::new(now, autopilot, heartbeat, self.placement);
            let contact = self.contact.insert(Contact::new(vehicle, self.wanted, self.limits, self.corrected));
            if self.watches_only {
                contact.request(now, Request::WatchOnly, &mut self.out);
            }
            if let Some(fitting) = self.fitting {
                contact.request(now, Request::Camera(CameraRequest::Fit(fitting)), &mut self.out);
            }
        }
    }

    /// Tells of something on the link that may be why no autopilot is heard.
    pub fn complain(&mut self, now: f64, trouble: String) {
        if self.complain.due(now) {
            self.out.notice(EventKind::Link, &trouble);
        }
        self.trouble = Some(trouble);
    }

    /// The link itself cannot be opened, or broke.
    pub fn note_breakdown(&mut self, trouble: &str) {
        self.out.notice(EventKind::Link, trouble);
        self.trouble = Some(trouble.to_owned());
    }

    /// A second vehicle could be the one that is meant, so none is armed or written to from now on.
    pub fn note_ambiguity(&mut self, system: u8, remedy: &'static str) {
        if self.ambiguity.is_none() {
            let heard = format!("a second vehicle, system {system}, is on this link");
            self.out.notice(EventKind::Link, format!("{heard}: {remedy}"));
            self.ambiguity = Some((heard, remedy));
        }
    }

    pub fn request(&mut self, now: f64, request: Request) {
        match (&request, &self.ambiguity) {
            (Request::WatchOnly, _) => self.watches_only = true,
            (Request::Camera(CameraRequest::Fit(fitting)), _) => self.fitting = Some(*fitting),
            (Request::Origin(origin), _) => self.placement.mission_origin = Some(*origin),
            (Request::HeightOffset(offset), _) => self.placement.height_offset = *offset,
            (Request::Limits(limits), _) => self.limits = *limits,
            (Request::TakeOff { .. } | Request::Write(_), Some((heard, remedy))) => {
                return self.out.events.push(LinkEvent::Refused(format!("{heard}: {remedy}")));
            }
            _ => {}
        }
        match (&mut self.contact, request) {
            (Some(contact), request) => contact.request(now, request, &mut self.out),
            (
                None,
                Request::TakeOff { .. } | Request::TakeControl | Request::Overrule | Request::Land | Request::Write(_),
            ) => {
                self.out.events.push(LinkEvent::Refused("no autopilot is connected".into()));
            }
            (None, _) => {}
        }
        self.report(now);
    }

    /// To be called once a `TICK`; each call sends one setpoint while there is something to fly.
    pub fn tick(&mut self, now: f64) {
        if self.heartbeat.due(now) {
            self.out.heartbeat(OUR_COMPONENT, MavType::MAV_TYPE_ONBOARD_CONTROLLER);
        }
        if let Some(contact) = &mut self.contact {
            contact.tick(now, &mut self.out);
        } else if now > FIRST_HEARTBEAT && self.report_silence.due(now) {
            self.out.notice(EventKind::Link, format!("no autopilot is heard; {WHERE_TO_LOOK}"));
        }
        self.report(now);
        let is_flown = matches!(self.told.0, Control::TakingOff | Control::Following | Control::Landing);
        if !is_flown && self.report_findings.due(now) {
            self.out.events.push(LinkEvent::Findings(self.findings(now)));
        }
    }

    fn findings(&self, now: f64) -> Findings {
        let Some(contact) = &self.contact else {
            let why = self.trouble.as_ref().map_or_else(String::new, |trouble| format!(": {trouble}"));
            let silence = Finding::fail(Topic::Link, format!("no autopilot is heard{why}"), WHERE_TO_LOOK);
            return Findings { list: vec![silence], complete: now > NOBODY_THERE };
        };
        let mut findings = contact.findings(now);
        findings.list.extend(self.ambiguity.as_ref().map(|(heard, remedy)| Finding::fail(Topic::Link, heard, *remedy)));
        findings
    }

    /// Whether the vehicle needs nothing more from us, so that the link may close.
    pub fn is_settled(&self) -> bool {
        self.contact.as_ref().is_none_or(Contact::is_settled)
    }

    fn report(&mut self, now: f64) {
        if let Some((control, reason)) = self.contact.as_ref().map(|contact| contact.handshake.control(now)) {
            let is_new_obstacle = control == Control::Connecting && reason != self.told.1;
            if control != self.told.0 {
                let reason = reason.to_owned();
                self.tell(control, &reason);
            } else if is_new_obstacle {
                self.told.1 = reason.to_owned();
                self.out.notice(EventKind::Link, reason);
            }
        }
    }

    fn tell(&mut self, control: Control, reason: &str) {
        self.told = (control, reason.to_owned());
        self.out.events.push(LinkEvent::Control { control, reason: reason.to_owned() });
    }
}
