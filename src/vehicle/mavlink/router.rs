//! The thread of one endpoint. It hands each packet to its vehicle's session and ticks them all,
//! so the setpoint stream depends on nothing else in the process.

use std::net::SocketAddr;
use std::sync::mpsc::{Receiver, SyncSender, TryRecvError, TrySendError};

use mavlink::Message;
use mavlink::dialects::common::{MavAutopilot, MavMessage};

use super::codec::{self, Codec, Key, Packet};
use super::outbox::OUR_SYSTEM;
use super::session::Session;
use super::transport::{Arrival, Transport};
use crate::clock::Every;
use crate::clock::{Clock, TICK};
use crate::vehicle::{LinkEvent, Request};
use crate::vocabulary::EventKind;

/// How long a dropped link goes on trying to leave its vehicle safe, s.
pub const FAREWELL: f64 = 1.8;
/// A vehicle may move to a new address once the old one has been silent for this long, s.
const ADDRESS_HELD: f64 = 1.5;
/// Events kept while the dispatcher's queue is full. Measurements are dropped first, then the oldest.
const BACKLOG: usize = 256;

/// One vehicle on the endpoint.
pub struct Route {
    session: Session,
    codec: Codec,
    /// As the mission gives it, or else that of the first autopilot heard.
    system: Option<u8>,
    system_is_given: bool,
    /// The autopilot among the system's components.
    component: Option<u8>,
    peer: Option<SocketAddr>,
    heard: f64,
    /// Another vehicle could be the one that is meant.
    ambiguity: Option<String>,
    complain: Every,
    requests: Receiver<Request>,
    events: SyncSender<LinkEvent>,
    dropped_at: Option<f64>,
}

impl Route {
    pub fn new(
        session: Session,
        system: Option<u8>,
        key: Option<Key>,
        requests: Receiver<Request>,
        events: SyncSender<LinkEvent>,
    ) -> Self {
        Self {
            session,
            codec: Codec::new(OUR_SYSTEM, key),
            system,
            system_is_given: system.is_some(),
            component: None,
            peer: None,
            heard: f64::NEG_INFINITY,
            ambiguity: None,
            complain: Every::new(30.0),
            requests,
            events,
            dropped_at: None,
        }
    }

    fn receive(&mut self, now: f64, from: Option<SocketAddr>, packet: &Packet) {
        let Ok(system) = u8::try_from(packet.system_id()) else { return };
        let is_other = self.system.is_some_and(|ours| ours != system);
        if is_other && self.system_is_given {
            return;
        }
        let Some(message) = codec::decode(packet) else { return };
        let is_autopilot =
            matches!(&message, MavMessage::HEARTBEAT(beat) if beat.autopilot != MavAutopilot::MAV_AUTOPILOT_INVALID);
        if !is_autopilot && (is_other || self.component != Some(packet.component_id())) {
            return;
        }
        let is_held = now - self.heard < ADDRESS_HELD;
        if !self.codec.trusts(packet) {
            if is_autopilot && !is_held {
                // Our signed heartbeat must reach it: it takes its signing clock from ours.
                self.peer = from;
                self.complain(now, format!("system {system} does not sign with this vehicle's key, and is ignored"));
            }
        } else if is_other || (is_held && from != self.peer) {
            if is_autopilot {
                let remedy = if is_other { "set `system_id` in the mission" } else { "give each its own system id" };
                let ambiguity = format!("a second vehicle, system {system}, is on this link: {remedy}");
                self.complain(now, ambiguity.clone());
                self.ambiguity = Some(ambiguity);
            }
        } else {
            (self.system, self.peer, self.heard) = (Some(system), from, now);
            if *self.component.get_or_insert(packet.component_id()) == packet.component_id() {
                self.session.receive(now, &message);
            }
        }
    }

    fn complain(&mut self, now: f64, complaint: String) {
        if self.complain.due(now) {
            self.session.out.notice(EventKind::Link, complaint);
        }
    }

    fn tick(&mut self, now: f64, transport: &mut Transport) {
        self.take_requests(now);
        self.session.tick(now);
        for (component, mut message) in self.session.out.messages.drain(..) {
            if let (Some(target), Some(system)) = (message.target_system_id_mut(), self.system) {
                *target = system;
            }
            if let (Some(target), Some(component)) = (message.target_component_id_mut(), self.component) {
                *target = component;
            }
            transport.send(&self.codec.encode(component, &message), self.peer);
        }
    }

    fn take_requests(&mut self, now: f64) {
        while self.dropped_at.is_none() {
            match (self.requests.try_recv(), &self.ambiguity) {
                (Ok(Request::TakeOff { .. }), Some(ambiguity)) => {
                    self.session.out.events.push(LinkEvent::Refused(ambiguity.clone()));
                }
                (Ok(request), _) => self.session.request(now, request),
                (Err(TryRecvError::Empty), _) => break,
                (Err(TryRecvError::Disconnected), _) => {
                    self.session.request(now, Request::Release);
                    self.dropped_at = Some(now);
                }
            }
        }
    }

    fn deliver_events(&mut self) {
        let events = &mut self.session.out.events;
        let mut waiting = std::mem::take(events).into_iter();
        if let Some(Err(TrySendError::Full(first))) =
            waiting.by_ref().map(|e| self.events.try_send(e)).find(Result::is_err)
        {
            let lasts = |event: &LinkEvent| !matches!(event, LinkEvent::Telemetry(_) | LinkEvent::Battery(_));
            events.extend([first].into_iter().chain(waiting).filter(lasts));
            events.drain(..events.len().saturating_sub(BACKLOG));
        }
    }

    fn is_over(&self, now: f64) -> bool {
        self.dropped_at.is_some_and(|at| self.session.is_settled() || now - at > FAREWELL)
    }
}

/// Runs until every vehicle's link has been dropped.
pub fn serve(mut transport: Transport, mut routes: Vec<Route>, clock: Clock) {
    let mut tick = Every::new(TICK);
    while !routes.is_empty() {
        let arrival = transport.receive(tick.next() - clock.now());
        let now = clock.now();
        let is_tick = tick.due(now);
        for route in &mut routes {
            match &arrival {
                Some(Arrival::Packet { at, from, packet }) => route.receive(*at, *from, packet),
                Some(Arrival::Trouble(trouble)) => route.session.out.notice(EventKind::Link, trouble),
                None => {}
            }
            if is_tick {
                route.tick(now, &mut transport);
            }
            route.deliver_events();
        }
        routes.retain(|route| !route.is_over(now));
    }
}
