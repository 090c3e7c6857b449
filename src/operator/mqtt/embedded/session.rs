//! One client's side of the protocol, free of sockets and clocks.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Instant;

use bytes::{Bytes, BytesMut};
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    Connect, DisconnectReasonCode as Reason, Packet, PingResp, PubAck, PubAckReason, PubComp, PubRec, PubRecReason,
    PubRel, Publish, RetainForwardRule, SubAck, Subscribe, SubscribeReasonCode, UnsubAck, UnsubAckReason, Unsubscribe,
};

use super::backlog::Backlog;
use super::filter::Subscription;
use super::message::{Delivery, Message};
use super::retained::Retained;
use super::wire::Version;

/// Topic aliases that a client may set. The broker sets none.
pub const MAX_ALIASES: u16 = 64;
/// The root of the topics that only the broker publishes to.
pub const SYSTEM: &str = "$SYS/";
const MAX_SUBSCRIPTIONS: usize = 1024;
/// Messages sent and not yet acknowledged; further ones wait in the backlog.
const MAX_IN_FLIGHT: u16 = 1024;
/// Bytes of answers that may wait. A client that asks for more without reading is disconnected.
const MAX_ANSWERS: usize = 1 << 20;
/// Bytes handed to the socket at once, so that a new answer never waits behind much.
const BATCH: usize = 64 << 10;

pub struct Session {
    pub client_id: String,
    pub subscriptions: Vec<Subscription>,
    /// The first message that it lost for each reason, until the operator has been told.
    pub losses: Vec<String>,
    version: Version,
    max_packet: usize,
    max_in_flight: usize,
    aliases: HashMap<u16, Bytes>,
    /// The ids of its QoS 2 messages that have been passed on, and which it may still repeat.
    unreleased: HashSet<u16>,
    in_flight: HashSet<u16>,
    last_id: u16,
    answers: BytesMut,
    backlog: Backlog,
    fell_behind: bool,
    missed_a_large_one: bool,
}

impl Session {
    pub fn new(version: Version, connect: Connect) -> Self {
        let limits = connect.properties.unwrap_or_default();
        Self {
            client_id: connect.client_id,
            subscriptions: Vec::new(),
            losses: Vec::new(),
            version,
            max_packet: limits.max_packet_size.map_or(usize::MAX, |size| size as usize),
            max_in_flight: limits.receive_maximum.unwrap_or(u16::MAX).clamp(1, MAX_IN_FLIGHT).into(),
            aliases: HashMap::new(),
            unreleased: HashSet::new(),
            in_flight: HashSet::new(),
            last_id: 0,
            answers: BytesMut::new(),
            backlog: Backlog::default(),
            fell_behind: false,
            missed_a_large_one: false,
        }
    }

    /// Answers one packet, and gives the message to pass on, if it is one. `Err` ends the session.
    pub fn receive(
        &mut self,
        now: Instant,
        frame: BytesMut,
        retained: &Retained,
    ) -> Result<Option<Arc<Message>>, Reason> {
        if self.answers.len() > MAX_ANSWERS {
            return Err(Reason::QuotaExceeded);
        }
        match self.version.decode(frame)? {
            Packet::Publish(publish) => return self.take_message(now, publish),
            Packet::Subscribe(request) => self.subscribe(request, retained)?,
            Packet::Unsubscribe(request) => self.unsubscribe(request)?,
            Packet::PubRec(PubRec { pkid, reason: PubRecReason::Success, .. }) => {
                self.answer(Packet::PubRel(PubRel::new(pkid, None)));
            }
            Packet::PubAck(PubAck { pkid, .. })
            | Packet::PubRec(PubRec { pkid, .. })
            | Packet::PubComp(PubComp { pkid, .. }) => drop(self.in_flight.remove(&pkid)),
            Packet::PubRel(PubRel { pkid, .. }) => {
                self.unreleased.remove(&pkid);
                self.answer(Packet::PubComp(PubComp::new(pkid, None)));
            }
            Packet::PingReq(_) => self.answer(Packet::PingResp(PingResp)),
            Packet::Disconnect(disconnect) => return Err(disconnect.reason_code),
            _ => return Err(Reason::ProtocolError),
        }
        Ok(None)
    }

    pub fn answer(&mut self, packet: Packet) {
        self.version.encode(packet, &mut self.answers);
    }

    pub fn deliver(&mut self, delivery: Delivery) {
        if let Some(topic) = self.backlog.push(delivery)
            && !std::mem::replace(&mut self.fell_behind, true)
        {
            self.losses.push(format!("reads too slowly, and loses its oldest messages on {topic:.100}"));
        }
    }

    pub fn take_answers(&mut self) -> BytesMut {
        std::mem::take(&mut self.answers)
    }

    /// The next bytes to send: all answers, and then some of the messages.
    pub fn take_output(&mut self, now: Instant) -> BytesMut {
        let mut output = self.take_answers();
        while output.len() < BATCH && self.in_flight.len() < self.max_in_flight {
            let Some(delivery) = self.backlog.pop() else { break };
            let Some(mut publish) = delivery.into_packet(now) else { continue };
            if publish.qos != QoS::AtMostOnce {
                publish.pkid = self.free_id();
            }
            if publish.size() <= self.max_packet {
                self.in_flight.extend((publish.qos != QoS::AtMostOnce).then_some(publish.pkid));
                self.version.encode(Packet::Publish(publish), &mut output);
            } else if !std::mem::replace(&mut self.missed_a_large_one, true) {
                let (topic, size, limit) = (String::from_utf8_lossy(&publish.topic), publish.size(), self.max_packet);
                self.losses.push(format!("takes at most {limit} bytes, and misses one of {size} on {topic:.100}"));
            }
        }
        output
    }

    fn free_id(&mut self) -> u16 {
        loop {
            self.last_id = self.last_id.checked_add(1).unwrap_or(1);
            if !self.in_flight.contains(&self.last_id) {
                return self.last_id;
            }
        }
    }

    fn take_message(&mut self, now: Instant, mut publish: Publish) -> Result<Option<Arc<Message>>, Reason> {
        match publish.properties.as_ref().and_then(|properties| properties.topic_alias) {
            None => {}
            Some(alias) if !(1..=MAX_ALIASES).contains(&alias) => return Err(Reason::TopicAliasInvalid),
            Some(alias) if publish.topic.is_empty() => {
                publish.topic = self.aliases.get(&alias).cloned().ok_or(Reason::ProtocolError)?;
            }
            Some(alias) => drop(self.aliases.insert(alias, Bytes::copy_from_slice(&publish.topic))),
        }
        let (qos, pkid) = (publish.qos, publish.pkid);
        let message = Message::new(publish, now).ok_or(Reason::TopicNameInvalid)?;
        let is_allowed = !message.topic.starts_with(SYSTEM);
        let is_repeat = qos == QoS::ExactlyOnce && is_allowed && !self.unreleased.insert(pkid);
        match qos {
            QoS::AtMostOnce => {}
            QoS::AtLeastOnce => {
                let reason = if is_allowed { PubAckReason::Success } else { PubAckReason::NotAuthorized };
                self.answer(Packet::PubAck(PubAck { pkid, reason, properties: None }));
            }
            QoS::ExactlyOnce => {
                let reason = if is_allowed { PubRecReason::Success } else { PubRecReason::NotAuthorized };
                self.answer(Packet::PubRec(PubRec { pkid, reason, properties: None }));
            }
        }
        Ok((is_allowed && !is_repeat).then_some(message))
    }

    fn subscribe(&mut self, request: Subscribe, retained: &Retained) -> Result<(), Reason> {
        let id = request.properties.and_then(|properties| properties.id);
        if id == Some(0) {
            return Err(Reason::ProtocolError);
        }
        let code = |filter| {
            let granted = Subscription::new(filter, id).and_then(|subscription| self.add(subscription, retained));
            granted.map_or_else(|refusal| refusal, SubscribeReasonCode::Success)
        };
        let return_codes = request.filters.into_iter().map(code).collect();
        self.answer(Packet::SubAck(SubAck { pkid: request.pkid, return_codes, properties: None }));
        Ok(())
    }

    fn add(&mut self, subscription: Subscription, retained: &Retained) -> Result<QoS, SubscribeReasonCode> {
        let is_new = !self.remove(&subscription.filter.path);
        if self.subscriptions.len() == MAX_SUBSCRIPTIONS {
            return Err(SubscribeReasonCode::QuotaExceeded);
        }
        let wants_retained = match subscription.filter.retain_forward_rule {
            RetainForwardRule::OnEverySubscribe => true,
            RetainForwardRule::OnNewSubscribe => is_new,
            RetainForwardRule::Never => false,
        };
        if wants_retained && !subscription.is_shared() {
            retained.matching(&subscription).into_iter().for_each(|delivery| self.deliver(delivery));
        }
        let qos = subscription.filter.qos;
        self.subscriptions.push(subscription);
        Ok(qos)
    }

    fn unsubscribe(&mut self, request: Unsubscribe) -> Result<(), Reason> {
        if request.filters.is_empty() {
            return Err(Reason::ProtocolError);
        }
        let reason = |path: &String| match self.remove(path) {
            true => UnsubAckReason::Success,
            false => UnsubAckReason::NoSubscriptionExisted,
        };
        let reasons = request.filters.iter().map(reason).collect();
        self.answer(Packet::UnsubAck(UnsubAck { pkid: request.pkid, reasons, properties: None }));
        Ok(())
    }

    /// Whether there was such a subscription.
    fn remove(&mut self, path: &str) -> bool {
        self.subscriptions.extract_if(.., |subscription| subscription.filter.path == path).count() > 0
    }
}
