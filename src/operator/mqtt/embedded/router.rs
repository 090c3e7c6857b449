//! Who is connected, and who gets which message.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::Instant;

use bytes::BytesMut;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnAck, ConnAckProperties, Connect, ConnectReturnCode, Disconnect, DisconnectReasonCode as Reason, LastWill,
    Login, Packet, Publish, PublishProperties,
};
use tokio::sync::mpsc::{Receiver, Sender, channel};

use super::Settings;
use super::filter::Subscription;
use super::message::{Delivery, Message};
use super::retained::Retained;
use super::session::{MAX_ALIASES, SYSTEM, Session};
use super::wire::{self, Version};
use crate::operator::mqtt::{CLIENT_PREFIX, MAX_PACKET, unique_id};

/// Places beyond the limit for swoop's own clients, so that a full broker still carries commands.
const RESERVED_PLACES: usize = 32;

/// Never used twice, so that the end of an old connection cannot touch a new one.
pub type Key = u64;

pub struct Router {
    settings: Settings,
    clients: BTreeMap<Key, Client>,
    last_key: Key,
    retained: Retained,
    /// Counts messages, by which the members of a shared subscription take turns.
    turn: usize,
}

struct Client {
    session: Session,
    will: Option<Arc<Message>>,
    wake: Sender<()>,
}

/// What a connection holds of its session.
pub struct Seat {
    pub key: Key,
    /// Signals that there may be output, and closes when the session has ended.
    pub wake: Receiver<()>,
}

impl Router {
    pub fn new(settings: Settings, now: Instant) -> Self {
        let mut router =
            Self { settings, clients: BTreeMap::new(), last_key: 0, retained: Retained::default(), turn: 0 };
        router.announce(now, "version", concat!("swoop ", env!("CARGO_PKG_VERSION")).into());
        router.count_clients(now);
        router
    }

    pub fn connect(
        &mut self,
        now: Instant,
        version: Version,
        (mut connect, will, login): (Connect, Option<LastWill>, Option<Login>),
    ) -> Result<Seat, ConnectReturnCode> {
        if !self.admits(login) {
            return Err(ConnectReturnCode::BadUserNamePassword);
        }
        if connect.properties.as_ref().is_some_and(|properties| properties.authentication_method.is_some()) {
            return Err(ConnectReturnCode::BadAuthenticationMethod);
        }
        let will = will.map(|will| will_message(will, now).ok_or(ConnectReturnCode::TopicNameInvalid)).transpose()?;
        let assigned_id = connect.client_id.is_empty().then(unique_id);
        connect.client_id = assigned_id.clone().unwrap_or(connect.client_id);
        let earlier = self.clients.iter().find(|(_, client)| client.session.client_id == connect.client_id);
        if let Some((&earlier, _)) = earlier {
            self.disconnect(now, earlier, Reason::SessionTakenOver);
        }
        let limit = self.settings.max_clients;
        if self.clients.len() >= limit + if connect.client_id.starts_with(CLIENT_PREFIX) { RESERVED_PLACES } else { 0 }
        {
            self.tell(format!("it has its {limit} clients, and turns further ones away"));
            return Err(ConnectReturnCode::ServerBusy);
        }
        let mut session = Session::new(version, connect);
        session.answer(welcome(assigned_id));
        let (wake, woken) = channel(1);
        self.last_key += 1;
        self.clients.insert(self.last_key, Client { session, will, wake });
        self.count_clients(now);
        Ok(Seat { key: self.last_key, wake: woken })
    }

    /// Takes all whole packets off `input`. `Err` says why the session must end.
    pub fn receive(&mut self, now: Instant, key: Key, input: &mut BytesMut) -> Result<(), Reason> {
        while let Some(frame) = wire::take_frame(input, MAX_PACKET)? {
            let client = self.clients.get_mut(&key).ok_or(Reason::SessionTakenOver)?;
            if let Some(message) = client.session.receive(now, frame, &self.retained)? {
                self.route(Some(key), &message);
            }
        }
        Ok(())
    }

    /// The next bytes for a client, which may be none.
    pub fn take_output(&mut self, now: Instant, key: Key) -> BytesMut {
        let Some(Client { session, .. }) = self.clients.get_mut(&key) else { return BytesMut::new() };
        let output = session.take_output(now);
        self.tell_losses(key);
        output
    }

    /// Ends a session, if it has not ended, and gives the last bytes for its client.
    pub fn disconnect(&mut self, now: Instant, key: Key, reason: Reason) -> BytesMut {
        let Some(Client { mut session, will, .. }) = self.clients.remove(&key) else { return BytesMut::new() };
        if reason == Reason::PacketTooLarge {
            let client = &session.client_id;
            self.tell(format!("client {client:.100} sent a message of over {MAX_PACKET} bytes, which is lost"));
        }
        if !matches!(reason, Reason::NormalDisconnection | Reason::DisconnectWithWillMessage) {
            session.answer(Packet::Disconnect(Disconnect::new(reason)));
        }
        // A will's lifetime begins when it is published.
        let will = will.filter(|_| reason != Reason::NormalDisconnection);
        if let Some(will) = will.and_then(|will| Message::new(will.publish.clone(), now)) {
            self.route(None, &will);
        }
        self.count_clients(now);
        session.take_answers()
    }

    fn admits(&self, offered: Option<Login>) -> bool {
        let Some(wanted) = &self.settings.login else { return true };
        offered.is_some_and(|offered| {
            let has_password = wanted.password.as_ref().is_some_and(|it| it.matches(offered.password.as_bytes()));
            has_password && offered.username == wanted.username
        })
    }

    fn route(&mut self, sender: Option<Key>, message: &Arc<Message>) {
        if message.publish.retain && !self.retained.keep(message) {
            self.tell(format!("it has no room to retain a message on {:.100}", message.topic));
        }
        self.turn = self.turn.wrapping_add(1);
        let mut deliveries = Vec::new();
        let mut groups = HashMap::<&str, Vec<(Key, &Subscription)>>::new();
        for (&key, client) in &self.clients {
            let wants = |it: &&Subscription| it.matches(&message.topic) && !(it.filter.nolocal && sender == Some(key));
            let (shared, own): (Vec<_>, Vec<_>) =
                client.session.subscriptions.iter().filter(wants).partition(|subscription| subscription.is_shared());
            deliveries.extend(Delivery::live(message, &own).map(|delivery| (key, delivery)));
            for subscription in shared {
                groups.entry(&subscription.filter.path).or_default().push((key, subscription));
            }
        }
        for members in groups.into_values() {
            let (key, subscription) = members[self.turn % members.len()];
            deliveries.extend(Delivery::live(message, &[subscription]).map(|delivery| (key, delivery)));
        }
        for (key, delivery) in deliveries {
            if let Some(client) = self.clients.get_mut(&key) {
                client.session.deliver(delivery);
                let _ = client.wake.try_send(());
            }
            self.tell_losses(key);
        }
    }

    fn count_clients(&mut self, now: Instant) {
        self.announce(now, "clients/connected", self.clients.len().to_string());
    }

    /// Under the names that Mosquitto uses, which tools know.
    fn announce(&mut self, now: Instant, leaf: &str, value: String) {
        let publish = Publish::new(format!("{SYSTEM}broker/{leaf}"), QoS::AtMostOnce, value, None);
        if let Some(message) = Message::new(Publish { retain: true, ..publish }, now) {
            self.route(None, &message);
        }
    }

    fn tell_losses(&mut self, key: Key) {
        let Some(Client { session, .. }) = self.clients.get_mut(&key) else { return };
        for loss in session.losses.drain(..) {
            (self.settings.tell)(format!("client {:.100} {loss}", session.client_id));
        }
    }

    fn tell(&self, news: String) {
        (self.settings.tell)(news);
    }
}

/// Its delay does not count: that ends with the session.
fn will_message(will: LastWill, now: Instant) -> Option<Arc<Message>> {
    let properties = will.properties.map(|of_will| PublishProperties {
        payload_format_indicator: of_will.payload_format_indicator,
        message_expiry_interval: of_will.message_expiry_interval,
        response_topic: of_will.response_topic,
        correlation_data: of_will.correlation_data,
        user_properties: of_will.user_properties,
        content_type: of_will.content_type,
        ..PublishProperties::default()
    });
    let LastWill { topic, message: payload, qos, retain, .. } = will;
    let message = Message::new(Publish { qos, retain, topic, payload, properties, ..Publish::default() }, now);
    message.filter(|message| !message.topic.starts_with(SYSTEM))
}

fn welcome(assigned_client_identifier: Option<String>) -> Packet {
    let properties = ConnAckProperties {
        session_expiry_interval: Some(0),
        max_packet_size: Some(MAX_PACKET as u32),
        topic_alias_max: Some(MAX_ALIASES),
        assigned_client_identifier,
        receive_max: None,
        max_qos: None,
        retain_available: None,
        reason_string: None,
        user_properties: Vec::new(),
        wildcard_subscription_available: None,
        subscription_identifiers_available: None,
        shared_subscription_available: None,
        server_keep_alive: None,
        response_information: None,
        server_reference: None,
        authentication_method: None,
        authentication_data: None,
    };
    Packet::ConnAck(ConnAck { session_present: false, code: ConnectReturnCode::Success, properties: Some(properties) })
}
