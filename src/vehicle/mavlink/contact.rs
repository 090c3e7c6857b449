//! All that is known of one autopilot, from its first heartbeat until it reboots.

use mavlink::dialects::common::MavMessage;

use super::alarms::Alarms;
use super::camera::{Component, Equipment};
use super::capability::Capability;
use super::handshake::Handshake;
use super::inspection::Inspection;
use super::observer::Observer;
use super::outbox::Outbox;
use crate::trajectory::Limits;
use crate::vehicle::{Advice, CameraRequest, Control, Findings, LinkEvent, Request};

pub struct Contact {
    pub handshake: Handshake,
    capability: Capability,
    alarms: Alarms,
    /// None unless the mission has a camera.
    equipment: Option<Equipment>,
}

impl Contact {
    /// `wanted` are the mission's limits, and `limits` those in force.
    pub fn new(vehicle: Observer, wanted: Limits, limits: Limits, corrected: bool) -> Self {
        let mut capability = Capability::new(wanted);
        capability.note_limits(&limits);
        Self {
            handshake: Handshake::new(vehicle, limits, corrected),
            capability,
            alarms: Alarms::default(),
            equipment: None,
        }
    }

    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) {
        self.handshake.receive(now, message, out);
        if let MavMessage::ATTITUDE(attitude) = message
            && let Some((t, slope, velocity)) = self.handshake.vehicle.leaning(attitude)
        {
            self.capability.learn(t, slope, velocity);
        }
        self.tell_equipment(now, Component::Autopilot, message, out);
    }

    pub fn tell_equipment(&mut self, now: f64, from: Component, message: &MavMessage, out: &mut Outbox) {
        if let Some(equipment) = &mut self.equipment {
            equipment.receive(now, from, message, &self.handshake.vehicle, out);
        }
    }

    pub fn request(&mut self, now: f64, request: Request, out: &mut Outbox) {
        if let Request::Limits(limits) = &request {
            self.capability.note_limits(limits);
        }
        match request {
            Request::Write(advice) => self.write(now, advice, out),
            Request::Camera(CameraRequest::Fit(fitting)) => {
                self.equipment = Some(Equipment::new(fitting, &self.handshake.vehicle))
            }
            Request::Camera(request) => {
                if let Some(equipment) = &mut self.equipment {
                    equipment.request(now, request, self.handshake.control(now).0, out);
                }
            }
            other => self.handshake.request(now, other, out),
        }
    }

    fn write(&mut self, now: f64, advice: Vec<Advice>, out: &mut Outbox) {
        let refusal = if self.may_write(now) {
            self.handshake.vehicle.parameters.write(advice).err().map(|name| format!("swoop has not read {name}"))
        } else {
            Some("it is not known to be on the ground and disarmed".to_owned())
        };
        out.events.extend(refusal.map(|why| LinkEvent::Refused(format!("cannot write parameters: {why}"))));
    }

    /// It needs no position, so that parameters can be mended indoors.
    fn may_write(&self, now: f64) -> bool {
        let vehicle = &self.handshake.vehicle;
        vehicle.is_heard(now) && !vehicle.pulse.armed && self.handshake.control(now).0 != Control::TakingOff
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        if !self.may_write(now) {
            self.handshake.vehicle.parameters.stop_writing(out);
        }
        let vehicle = &self.handshake.vehicle;
        if vehicle.is_heard(now) {
            self.capability.tick(now, &vehicle.parameters, vehicle.health.has_transmitter(), out);
            self.alarms.tick(now, vehicle, out);
        }
        self.handshake.expect_drag(self.capability.measured_drag());
        self.handshake.tick(now, out);
        if let Some(equipment) = &mut self.equipment {
            equipment.tick(now, self.handshake.control(now).0, &self.handshake.vehicle, out);
        }
    }

    pub fn is_settled(&self) -> bool {
        self.handshake.is_settled() && self.equipment.as_ref().is_none_or(Equipment::is_settled)
    }

    pub fn findings(&self, now: f64) -> Findings {
        let (vehicle, capability) = (&self.handshake.vehicle, &self.capability);
        let mut findings = Inspection { now, vehicle, parameters: &vehicle.parameters, capability }.findings();
        if let Some(equipment) = self.equipment.as_ref().filter(|_| vehicle.is_heard(now)) {
            let Findings { list, complete } = equipment.findings(now, vehicle);
            findings.list.extend(list);
            findings.complete &= complete;
        }
        findings
    }

    /// The autopilot has rebooted.
    pub fn end(mut self, out: &mut Outbox) {
        self.handshake.vehicle.parameters.stop_writing(out);
        self.alarms.clear(out);
    }
}
