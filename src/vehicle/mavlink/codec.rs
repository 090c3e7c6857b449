//! MAVLink frames to and from bytes, with optional MAVLink 2 signing.

use std::io::{self, Read};
use std::path::Path;

use mavlink::consts::MAX_FRAME_SIZE;
use mavlink::dialects::common::MavMessage;
use mavlink::error::MessageReadError;
use mavlink::{MAVLinkMessageRaw, MAVLinkV2MessageRaw, MavHeader, MavlinkReader, Message, SigningConfig, SigningData};

use super::feedback::{self, CameraFeedback};
use crate::error::{Error, Result};

/// Holds the signing key of every vehicle that names no key file.
pub const KEY_VARIABLE: &str = "SWOOP_SIGNING_KEY";

/// A frame whose checksum is right. Its signature and its content are still unchecked.
pub type Packet = MAVLinkMessageRaw;

/// A MAVLink 2 signing key. It has no `Debug`, so that it cannot end up in a log.
#[derive(Clone, Copy, PartialEq)]
pub struct Key([u8; 32]);

impl Key {
    /// The key in `file`, or else the one in the environment, or else none.
    pub fn load(file: Option<&Path>) -> Result<Option<Self>> {
        let (source, text) = match (file, std::env::var_os(KEY_VARIABLE)) {
            (Some(file), _) => {
                let source = format!("the signing key file {}", file.display());
                let text =
                    std::fs::read(file).map_err(|error| Error::input(format!("cannot read {source}: {error}")))?;
                (source, text)
            }
            (None, Some(text)) => (KEY_VARIABLE.to_owned(), text.into_encoded_bytes()),
            (None, None) => return Ok(None),
        };
        Self::from_hex(&text).map(Some).ok_or_else(|| Error::input(format!("{source} must hold 64 hexadecimal digits")))
    }

    pub fn from_hex(text: &[u8]) -> Option<Self> {
        let digits = text.trim_ascii().iter().map(|&byte| char::from(byte).to_digit(16)).collect::<Option<Vec<_>>>()?;
        (digits.len() == 64).then(|| Self(std::array::from_fn(|i| (digits[2 * i] * 16 + digits[2 * i + 1]) as u8)))
    }
}

/// One side of a conversation: numbers and signs what it sends, and checks what it receives.
pub struct Codec {
    system: u8,
    sequence: u8,
    signing: Option<SigningData>,
}

impl Codec {
    pub fn new(system: u8, key: Option<Key>) -> Self {
        Self::on_link(system, 0, key)
    }

    /// A receiver keeps the signing clocks of one sender apart by their `link`.
    pub fn on_link(system: u8, link: u8, key: Option<Key>) -> Self {
        let signing = key.map(|key| SigningData::from_config(SigningConfig::new(key.0, link, true, false)));
        Self { system, sequence: 0, signing }
    }

    pub fn encode(&mut self, component: u8, message: &impl Message) -> Vec<u8> {
        let header = MavHeader { system_id: self.system.into(), component_id: component, sequence: self.sequence };
        self.sequence = self.sequence.wrapping_add(1);
        let mut frame = MAVLinkV2MessageRaw::new();
        match &self.signing {
            Some(signing) => {
                frame.serialize_message_for_signing(header, message);
                signing.sign_message(&mut frame);
            }
            None => frame.serialize_message(header, message),
        }
        frame.raw_bytes().to_vec()
    }

    /// With a key, only a fresh packet signed with it is trusted; without one, all are.
    pub fn trusts(&self, packet: &Packet) -> bool {
        match (&self.signing, packet) {
            (None, _) => true,
            (Some(signing), Packet::V2(frame)) => signing.verify_signature(frame),
            (Some(_), Packet::V1(_)) => false,
        }
    }
}

/// The packet's message, unless it uses values that this dialect does not know.
pub fn decode(packet: &Packet) -> Option<MavMessage> {
    match (packet.version(), packet.message_id(), packet.payload()) {
        (version, feedback::ID, payload) => CameraFeedback::parse(version, feedback::ID, payload).ok().map(Into::into),
        (version, id, payload) => MavMessage::parse(version, id, payload).ok(),
    }
}

/// The packets of a byte stream, skipping noise and unknown messages. Errors are the source's own.
pub fn packets(source: impl Read) -> impl Iterator<Item = io::Result<Packet>> {
    let mut reader = MavlinkReader::new(source);
    std::iter::from_fn(move || {
        loop {
            match reader.read_any_raw_message::<CameraFeedback>() {
                Ok(packet) => return Some(Ok(packet)),
                Err(MessageReadError::Io(error)) => return Some(Err(error)),
                Err(MessageReadError::Parse(_)) => {}
            }
        }
    })
}

/// The packets of one datagram.
pub fn datagram_packets(datagram: &[u8]) -> impl Iterator<Item = Packet> {
    // A byte of an unknown message can look like the start of a long frame. Padding lets the
    // reader rule that out and go on to the real frames behind it.
    packets(datagram.chain(io::repeat(0).take(MAX_FRAME_SIZE as u64))).map_while(io::Result::ok)
}

/// The text of a fixed-size field, which ends at the first NUL if there is one.
pub fn text(field: &[u8]) -> String {
    String::from_utf8_lossy(field.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn heartbeat(key: Option<Key>) -> Vec<u8> {
        Codec::new(7, key).encode(1, &MavMessage::HEARTBEAT(Default::default()))
    }

    #[test]
    fn only_fresh_packets_signed_with_the_key_are_trusted() {
        let codec = Codec::new(245, Some(Key([1; 32])));
        let trusted = |bytes: &[u8]| codec.trusts(&datagram_packets(bytes).next().unwrap());
        assert!(!trusted(&heartbeat(None)));
        assert!(!trusted(&heartbeat(Some(Key([2; 32])))));
        let signed = heartbeat(Some(Key([1; 32])));
        assert!(trusted(&signed));
        assert!(!trusted(&signed), "a repeat");
    }

    #[test]
    fn a_key_is_64_hexadecimal_digits() {
        assert_eq!(Key::from_hex(format!("{}\n", "aB".repeat(32)).as_bytes()).unwrap().0, [0xab; 32]);
        assert!(Key::from_hex("ab".repeat(31).as_bytes()).is_none());
        assert!(Key::from_hex("xy".repeat(32).as_bytes()).is_none());
    }

    #[test]
    fn a_false_start_hides_no_frame_behind_it() {
        let datagram = [&[0xfd, 200, 0][..], &heartbeat(None), &heartbeat(None)].concat();
        assert_eq!(datagram_packets(&datagram).count(), 2);
    }

    proptest! {
        #[test]
        fn a_frame_is_found_after_any_noise(noise in prop::collection::vec(any::<u8>(), 0..600)) {
            let datagram = [noise, heartbeat(None)].concat();
            let last = datagram_packets(&datagram).filter_map(|packet| decode(&packet)).last();
            prop_assert!(matches!(last, Some(MavMessage::HEARTBEAT(_))));
        }
    }
}
