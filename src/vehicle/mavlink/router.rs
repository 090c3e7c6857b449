//! The thread of one endpoint. It hands each packet to its vehicle's session and ticks them all,
//! so the setpoint stream depends on nothing else in the process.

use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, TrySendError};

use mavlink::Message;
use mavlink::dialects::common::{MavAutopilot, MavMessage};

use super::autopilot::Autopilot;
use super::camera::Component;
use super::codec::{self, Codec, Key, Packet};
use super::outbox::OUR_SYSTEM;
use super::session::Session;
use super::transport::{Arrival, Transport};
use crate::clock::{Clock, Every, TICK};
use crate::vehicle::{CameraEvent, LinkEvent, Request};

/// How long a dropped link goes on trying to leave its vehicle safe, s.
pub const FAREWELL: f64 = 1.8;
/// A vehicle may move to a new address once the old one has been silent for this long, s.
const ADDRESS_HELD: f64 = 1.5;
/// Events kept while the dispatcher's queue is full. Measurements are dropped first, then the oldest.
const BACKLOG: usize = 256;
/// The component ids of cameras, servos, gimbals and the like. Some of them claim to be autopilots.
const PERIPHERALS: RangeInclusive<u8> = 100..=189;

/// The vehicles on one endpoint.
#[derive(Default)]
pub struct Router {
    routes: Vec<Route>,
    /// One for each key. Vehicles on a shared link hear each other's frames too, and would take
    /// their own for replays if another signing clock ran ahead under the same identity.
    codecs: Vec<(Option<Key>, Codec)>,
}

impl Router {
    pub fn add(
        &mut self,
        session: Session,
        system: Option<u8>,
        key: Option<Key>,
        requests: Receiver<Request>,
        events: SyncSender<LinkEvent>,
    ) {
        let codec = self.codecs.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            // Another process on the same link flies other vehicles, and so signs as another link.
            self.codecs.push((key, Codec::on_link(OUR_SYSTEM, system.unwrap_or(0), key)));
            self.codecs.len() - 1
        });
        self.routes.push(Route {
            session,
            codec,
            system,
            system_is_given: system.is_some(),
            component: None,
            peer: None,
            heard: f64::NEG_INFINITY,
            requests,
            events,
            dropped_at: None,
        });
    }

    /// Runs until every vehicle's link has been dropped.
    pub fn serve(mut self, mut transport: Transport, clock: Clock) {
        let mut tick = Every::new(TICK);
        while !self.routes.is_empty() {
            if let Some(arrival) = transport.receive(tick.next() - clock.now()) {
                self.receive(&arrival);
            }
            let now = clock.now();
            if tick.due(now) {
                self.tick(now, |frame, peer| transport.send(frame, peer));
            }
        }
    }

    pub fn receive(&mut self, arrival: &Arrival) {
        for route in &mut self.routes {
            match arrival {
                Arrival::Packet { at, from, packet } => route.receive(*at, *from, packet, &self.codecs[route.codec].1),
                Arrival::Trouble(trouble) => route.session.note_breakdown(trouble),
            }
            route.deliver_events();
        }
    }

    /// `send` gets each frame, with the address at which its vehicle was last heard.
    pub fn tick(&mut self, now: f64, mut send: impl FnMut(&[u8], Option<SocketAddr>)) {
        for route in &mut self.routes {
            route.take_requests(now);
            route.session.tick(now);
            for (component, mut message) in route.session.out.messages.drain(..) {
                if let (Some(target), Some(system)) = (message.target_system_id_mut(), route.system) {
                    *target = system;
                }
                if let (Some(target @ 0), Some(component)) = (message.target_component_id_mut(), route.component) {
                    *target = component;
                }
                send(&self.codecs[route.codec].1.encode(component, &message), route.peer);
            }
            route.deliver_events();
        }
        self.routes.retain(|route| !route.is_over(now));
    }
}

/// One vehicle on the endpoint.
struct Route {
    session: Session,
    /// Which of the router's.
    codec: usize,
    /// As the mission gives it, or else that of the first autopilot heard.
    system: Option<u8>,
    system_is_given: bool,
    /// The autopilot among the system's components.
    component: Option<u8>,
    peer: Option<SocketAddr>,
    heard: f64,
    requests: Receiver<Request>,
    events: SyncSender<LinkEvent>,
    dropped_at: Option<f64>,
}

impl Route {
    fn receive(&mut self, now: f64, from: Option<SocketAddr>, packet: &Packet, codec: &Codec) {
        let Ok(system) = u8::try_from(packet.system_id()) else { return };
        let is_other = self.system.is_some_and(|ours| ours != system);
        if is_other && self.system_is_given {
            return;
        }
        if PERIPHERALS.contains(&packet.component_id()) {
            if let Some(from) = Component::peripheral(packet.component_id())
                && self.system == Some(system)
                && codec.trusts(packet)
                && let Some(message) = codec::decode(packet)
            {
                self.session.receive_from(now, from, &message);
            }
            return;
        }
        let Some(message) = codec::decode(packet) else { return };
        // Only an autopilot that we can fly is ever taken for the vehicle.
        let is_autopilot = matches!(&message, MavMessage::HEARTBEAT(beat) if Autopilot::detect(beat).is_some());
        if !is_autopilot && (is_other || self.component != Some(packet.component_id())) {
            if let (MavMessage::HEARTBEAT(beat), None) = (&message, self.component)
                && beat.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID
            {
                let heard = format!("heard {:?} on {:?}", beat.autopilot, beat.mavtype);
                self.session.complain(now, format!("{heard}, which is no PX4 or ArduCopter multirotor"));
            }
            return;
        }
        let is_held = now - self.heard < ADDRESS_HELD;
        if !codec.trusts(packet) {
            if is_autopilot && !is_held {
                // Our signed heartbeat must reach it: it takes its signing clock from ours.
                self.peer = from;
                self.session
                    .complain(now, format!("system {system} does not sign with this vehicle's key, and is ignored"));
            }
        } else if is_other || (is_held && from != self.peer) {
            if is_autopilot {
                let remedy = if is_other { "set `system_id` in the mission" } else { "give each its own system id" };
                self.session.note_ambiguity(system, remedy);
            }
        } else {
            (self.system, self.peer, self.heard) = (Some(system), from, now);
            if *self.component.get_or_insert(packet.component_id()) == packet.component_id() {
                self.session.receive(now, &message);
            }
        }
    }

    fn take_requests(&mut self, now: f64) {
        while self.dropped_at.is_none() {
            match self.requests.try_recv() {
                Ok(request) => self.session.request(now, request),
                Err(TryRecvError::Empty) => break,
                Err(TryRecvError::Disconnected) => {
                    self.session.request(now, Request::Release);
                    self.dropped_at = Some(now);
                }
            }
        }
    }

    fn deliver_events(&mut self) {
        let events = &mut self.session.out.events;
        let mut waiting = std::mem::take(events).into_iter();
        if let Some(TrySendError::Full(first)) = waiting.find_map(|event| self.events.try_send(event).err()) {
            let lasts = |event: &LinkEvent| {
                !matches!(
                    event,
                    LinkEvent::Telemetry(_)
                        | LinkEvent::Battery(_)
                        | LinkEvent::Findings(_)
                        | LinkEvent::Camera(CameraEvent::Looks { .. })
                )
            };
            events.extend([first].into_iter().chain(waiting).filter(lasts));
            events.drain(..events.len().saturating_sub(BACKLOG));
        }
    }

    fn is_over(&self, now: f64) -> bool {
        self.dropped_at.is_some_and(|at| self.session.is_settled() || now - at > FAREWELL)
    }
}
