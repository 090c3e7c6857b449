//! The embedded broker's codec: MQTT 3.1.1 and 5 on one port, and "retain as published".
//!
//! rumqttd speaks one version on a port, and clears the retain flag of every live message, which
//! would let a retained command through. Its router also panics on a few inputs, kept from it here.

use bytes::BytesMut;
use rumqttd::protocol::v4::V4;
use rumqttd::protocol::v5::V5;
use rumqttd::protocol::{Error, Packet, Protocol, PublishProperties, matches};

use super::unique_id;

/// The user property that carries the retain flag through the router.
const RETAINED: &str = "swoop-retained";

/// One for each connection.
#[derive(Clone, Default)]
pub struct Dialect {
    /// Known once the client's first packet has arrived.
    is_v5: Option<bool>,
    /// The client's subscriptions that ask for the retain flag as published.
    flagged_filters: Vec<String>,
}

impl Protocol for Dialect {
    fn read_mut(&mut self, stream: &mut BytesMut, max_size: usize) -> Result<Packet, Error> {
        const SENT_BY_SERVERS: [u8; 4] = [2, 9, 11, 13];
        if let Some(kind) = stream.first().map(|byte| byte >> 4).filter(|kind| SENT_BY_SERVERS.contains(kind)) {
            return Err(Error::InvalidPacketType(kind));
        }
        let is_v5 = match self.is_v5 {
            Some(known) => known,
            None => *self.is_v5.insert(protocol_level(stream)? == 5),
        };
        let mut packet = if is_v5 { V5.read_mut(stream, max_size) } else { V4.read_mut(stream, max_size) }?;
        match &mut packet {
            Packet::Connect(connect, _, will, ..) => {
                will.as_ref().map_or(Ok(()), |will| check_topic(&will.topic))?;
                // An id that returns after a failed handshake would stop rumqttd accepting anyone.
                connect.client_id = unique_id();
                connect.clean_session = true;
                if connect.keep_alive == 0 {
                    connect.keep_alive = u16::MAX;
                }
            }
            Packet::Publish(publish, properties) => {
                check_topic(&publish.topic)?;
                if publish.retain {
                    properties.get_or_insert_default().user_properties.push((RETAINED.into(), String::new()));
                }
            }
            Packet::Subscribe(subscribe, _) => {
                for filter in &subscribe.filters {
                    self.flagged_filters.retain(|path| *path != filter.path);
                    self.flagged_filters.extend(filter.preserve_retain.then(|| filter.path.clone()));
                }
            }
            _ => {}
        }
        Ok(packet)
    }

    fn write(&self, packet: Packet, buffer: &mut BytesMut) -> Result<usize, Error> {
        match (self.is_v5 == Some(true), packet) {
            (true, Packet::Publish(mut publish, Some(mut properties))) => {
                let topic = String::from_utf8_lossy(&publish.topic);
                let wanted = self.flagged_filters.iter().any(|filter| matches(&topic, filter));
                publish.retain |= take_retain_mark(&mut properties) && wanted;
                V5.write(Packet::Publish(publish, Some(properties)), buffer)
            }
            (true, packet) => V5.write(packet, buffer),
            (false, Packet::Publish(publish, _)) => V4.write(Packet::Publish(publish, None), buffer),
            (false, packet) => V4.write(packet, buffer),
        }
    }
}

/// The byte after the protocol's name in a CONNECT packet.
fn protocol_level(stream: &[u8]) -> Result<u8, Error> {
    const CONNECT: u8 = 0x10;
    const NAME: &[u8] = b"\0\x04MQTT";
    // Every CONNECT is longer than the longest fixed header, the name and the level.
    let start = stream.get(..12).ok_or(Error::InsufficientBytes(1))?;
    let length_bytes = start[1..5].iter().position(|byte| byte & 0x80 == 0).ok_or(Error::MalformedRemainingLength)? + 1;
    let level = start[1 + length_bytes..].strip_prefix(NAME).and_then(|rest| rest.first().copied());
    level.filter(|_| start[0] == CONNECT).ok_or(Error::InvalidProtocol)
}

/// rumqttd slices a topic after its first byte.
fn check_topic(topic: &[u8]) -> Result<(), Error> {
    if topic.first().is_none_or(u8::is_ascii) { Ok(()) } else { Err(Error::MalformedPacket) }
}

fn take_retain_mark(properties: &mut PublishProperties) -> bool {
    let before = properties.user_properties.len();
    properties.user_properties.retain(|(key, _)| key != RETAINED);
    properties.user_properties.len() < before
}
