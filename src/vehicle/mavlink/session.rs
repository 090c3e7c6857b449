//! One vehicle's side of the conversation, without sockets or clocks: messages, requests and
//! ticks go in, and messages and events come out.

use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavType};

use super::autopilot::Autopilot;
use super::handshake::Handshake;
use super::observer::Observer;
use super::outbox::{OUR_COMPONENT, Outbox};
use crate::clock::Every;
use crate::geo::Geo;
use crate::trajectory::Limits;
use crate::vehicle::{Control, LinkEvent, Request};
use crate::vocabulary::EventKind;

/// How long into a run an autopilot's silence is first reported, s.
const FIRST_HEARTBEAT: f64 = 5.0;

pub struct Session {
    pub out: Outbox,
    limits: Limits,
    corrected: bool,
    mission_origin: Option<Geo>,
    /// From the first heartbeat until the autopilot reboots.
    contact: Option<Handshake>,
    /// What the dispatcher was last told.
    told: (Control, String),
    heartbeat: Every,
    complain: Every,
    report_silence: Every,
}

impl Session {
    /// `corrected` turns the correction for drag and lag on.
    pub fn new(limits: Limits, corrected: bool) -> Self {
        Self {
            out: Outbox::default(),
            limits,
            corrected,
            mission_origin: None,
            contact: None,
            told: (Control::Connecting, String::new()),
            heartbeat: Every::new(1.0),
            complain: Every::new(60.0),
            report_silence: Every::new(60.0),
        }
    }

    /// Takes in a message from the vehicle's autopilot, which arrived at `now`.
    pub fn receive(&mut self, now: f64, message: &MavMessage) {
        if self.contact.take_if(|contact| contact.vehicle.shows_reboot(message)).is_some() {
            self.out.notice(EventKind::Reboot, "the autopilot has rebooted");
            self.tell(Control::Connecting, "the autopilot has rebooted");
        }
        match (&mut self.contact, message) {
            (Some(contact), _) => contact.receive(now, message, &mut self.out),
            (None, MavMessage::HEARTBEAT(heartbeat)) => self.meet(now, heartbeat),
            (None, _) => {}
        }
    }

    fn meet(&mut self, now: f64, heartbeat: &HEARTBEAT_DATA) {
        if let Some(autopilot) = Autopilot::detect(heartbeat) {
            self.out.notice(EventKind::Link, format!("{autopilot} is on the link"));
            let vehicle = Observer::new(now, autopilot, heartbeat, self.mission_origin);
            self.contact = Some(Handshake::new(vehicle, self.limits, self.corrected));
        } else if heartbeat.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID && self.complain.due(now) {
            let (autopilot, airframe) = (heartbeat.autopilot, heartbeat.mavtype);
            self.out.notice(
                EventKind::Link,
                format!("heard {autopilot:?} on {airframe:?}, which is no PX4 or ArduCopter multirotor"),
            );
        }
    }

    pub fn request(&mut self, now: f64, request: Request) {
        if let Request::Origin(origin) = request {
            self.mission_origin = Some(origin);
        }
        match (&mut self.contact, request) {
            (Some(contact), request) => contact.request(now, request, &mut self.out),
            (None, Request::TakeOff { .. } | Request::TakeControl | Request::Land) => {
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
            self.out.notice(
                EventKind::Link,
                "no autopilot is heard; check that it is on, and the vehicle's `link` and `system_id`",
            );
        }
        self.report(now);
    }

    /// Whether the vehicle needs nothing more from us, so that the link may close.
    pub fn is_settled(&self) -> bool {
        self.contact.as_ref().is_none_or(Handshake::is_settled)
    }

    fn report(&mut self, now: f64) {
        if let Some((control, reason)) = self.contact.as_ref().map(|contact| contact.control(now)) {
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
