//! Packets as bytes. The broker works in those of MQTT 5, and translates for a client of 3.1.1.

use bytes::{Buf, BytesMut};
use rumqttc::mqttbytes::{self as old_codec, v4};
use rumqttc::v5::mqttbytes::v5::{self, ConnectReturnCode, DisconnectReasonCode as Reason, Packet};
use rumqttc::v5::mqttbytes::{self as codec, QoS};

const CONNECT: u8 = 0x10;
const DISCONNECT: u8 = 0xE0;
/// Set in each byte of a packet's length but the last.
const MORE_LENGTH: u8 = 0x80;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Version {
    V3_1_1,
    V5,
}

/// Takes the first packet's bytes off `input`, once all have come. They get an allocation of their
/// own, so that a message which is kept does not keep the whole of `input`.
pub fn take_frame(input: &mut BytesMut, max_size: usize) -> Result<Option<BytesMut>, Reason> {
    let length = match v5::check(input.iter(), Some(max_size as u32)) {
        Ok(header) => header.frame_length(),
        Err(codec::Error::InsufficientBytes(_)) => return Ok(None),
        Err(codec::Error::PayloadSizeLimitExceeded { .. }) => return Err(Reason::PacketTooLarge),
        Err(_) => return Err(Reason::MalformedPacket),
    };
    if length > max_size {
        return Err(Reason::PacketTooLarge);
    }
    let frame = BytesMut::from(&input[..length]);
    input.advance(length);
    Ok(Some(frame))
}

/// What follows a frame's type and length.
fn body(frame: &[u8]) -> &[u8] {
    let length_bytes = frame.iter().skip(1).take_while(|byte| **byte & MORE_LENGTH != 0).count() + 1;
    frame.get(1 + length_bytes..).unwrap_or_default()
}

impl Version {
    /// That of a connection whose first packet is `frame`, if it is a CONNECT of a known version.
    pub fn of(frame: &[u8]) -> Option<Self> {
        match (*frame.first()?, body(frame).strip_prefix(b"\0\x04MQTT")?.first()?) {
            (CONNECT, 4) => Some(Self::V3_1_1),
            (CONNECT, 5) => Some(Self::V5),
            _ => None,
        }
    }

    pub fn decode(self, mut frame: BytesMut) -> Result<Packet, Reason> {
        let packet = if frame.first() == Some(&DISCONNECT) {
            // rumqttc takes neither of the two short forms, which are the usual ones.
            let reason = body(&frame).first().map_or(Ok(Reason::NormalDisconnection), |code| Reason::try_from(*code));
            reason.ok().map(|reason| Packet::Disconnect(v5::Disconnect::new(reason)))
        } else if self == Self::V5 {
            Packet::read(&mut frame, None).ok()
        } else {
            v4::Packet::read(&mut frame, usize::MAX).ok().and_then(from_old)
        };
        packet.ok_or(Reason::MalformedPacket)
    }

    /// Writes nothing for a packet that this version does not have.
    pub fn encode(self, packet: Packet, output: &mut BytesMut) {
        let before = output.len();
        let is_whole = match (self, packet) {
            // rumqttc gives this one a wrong length.
            (Self::V5, Packet::Disconnect(disconnect)) => {
                return output.extend_from_slice(&[DISCONNECT, 2, disconnect.reason_code as u8, 0]);
            }
            (Self::V5, packet) => packet.write(output, None).is_ok(),
            (Self::V3_1_1, packet) => to_old(packet).is_some_and(|packet| packet.write(output, usize::MAX).is_ok()),
        };
        if !is_whole {
            output.truncate(before);
        }
    }
}

/// None for what only a broker sends.
fn from_old(packet: v4::Packet) -> Option<Packet> {
    let qos = |old: old_codec::QoS| codec::qos(old as u8).unwrap_or_default();
    Some(match packet {
        v4::Packet::Connect(v4::Connect { keep_alive, client_id, last_will, login, .. }) => Packet::Connect(
            v5::Connect { keep_alive, client_id, clean_start: true, properties: None },
            last_will.map(|will| v5::LastWill::new(will.topic, will.message, qos(will.qos), will.retain, None)),
            login.map(|login| v5::Login::new(login.username, login.password)),
        ),
        v4::Packet::Publish(old) => Packet::Publish(v5::Publish {
            retain: old.retain,
            pkid: old.pkid,
            ..v5::Publish::new(old.topic, qos(old.qos), old.payload, None)
        }),
        v4::Packet::Subscribe(v4::Subscribe { pkid, filters }) => {
            let filters = filters.into_iter().map(|filter| v5::Filter::new(filter.path, qos(filter.qos))).collect();
            Packet::Subscribe(v5::Subscribe { pkid, filters, properties: None })
        }
        v4::Packet::Unsubscribe(v4::Unsubscribe { pkid, topics }) => {
            Packet::Unsubscribe(v5::Unsubscribe { pkid, filters: topics, properties: None })
        }
        v4::Packet::PubAck(old) => Packet::PubAck(v5::PubAck::new(old.pkid, None)),
        v4::Packet::PubRec(old) => Packet::PubRec(v5::PubRec::new(old.pkid, None)),
        v4::Packet::PubRel(old) => Packet::PubRel(v5::PubRel::new(old.pkid, None)),
        v4::Packet::PubComp(old) => Packet::PubComp(v5::PubComp::new(old.pkid, None)),
        v4::Packet::PingReq => Packet::PingReq(v5::PingReq),
        _ => return None,
    })
}

fn to_old(packet: Packet) -> Option<v4::Packet> {
    let qos = |new: QoS| old_codec::qos(new as u8).unwrap_or(old_codec::QoS::AtMostOnce);
    Some(match packet {
        Packet::ConnAck(answer) => {
            let code = match answer.code {
                ConnectReturnCode::Success => v4::ConnectReturnCode::Success,
                ConnectReturnCode::UnsupportedProtocolVersion => v4::ConnectReturnCode::RefusedProtocolVersion,
                ConnectReturnCode::BadUserNamePassword => v4::ConnectReturnCode::BadUserNamePassword,
                _ => v4::ConnectReturnCode::ServiceUnavailable,
            };
            v4::Packet::ConnAck(v4::ConnAck::new(code, false))
        }
        Packet::Publish(new) => v4::Packet::Publish(v4::Publish {
            retain: new.retain,
            pkid: new.pkid,
            ..v4::Publish::from_bytes(str::from_utf8(&new.topic).ok()?, qos(new.qos), new.payload)
        }),
        Packet::SubAck(answer) => {
            let code = |code| match code {
                v5::SubscribeReasonCode::Success(granted) => v4::SubscribeReasonCode::Success(qos(granted)),
                _ => v4::SubscribeReasonCode::Failure,
            };
            v4::Packet::SubAck(v4::SubAck::new(answer.pkid, answer.return_codes.into_iter().map(code).collect()))
        }
        Packet::UnsubAck(new) => v4::Packet::UnsubAck(v4::UnsubAck::new(new.pkid)),
        Packet::PubAck(new) => v4::Packet::PubAck(v4::PubAck::new(new.pkid)),
        Packet::PubRec(new) => v4::Packet::PubRec(v4::PubRec::new(new.pkid)),
        Packet::PubRel(new) => v4::Packet::PubRel(v4::PubRel::new(new.pkid)),
        Packet::PubComp(new) => v4::Packet::PubComp(v4::PubComp::new(new.pkid)),
        Packet::PingResp(_) => v4::Packet::PingResp,
        _ => return None,
    })
}
