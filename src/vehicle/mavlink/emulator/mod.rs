//! Simulated vehicles that speak MAVLink like PX4 or like ArduCopter, for `swoop sim`.

mod condition;
mod fault;
mod firmware;
mod guidance;
mod payload;
mod radio;
mod voice;
mod world;

use std::net::SocketAddr;
use std::str::FromStr;

use mavlink::dialects::common::MavMessage;

#[cfg(test)]
pub use self::fault::Fault;
pub use self::fault::Injection;
pub use self::firmware::Firmware;
pub(super) use self::radio::Radio;
pub use self::world::{Equipment, World};
use super::codec::{self, Codec, Key};
use super::feedback::CameraFeedback;
use super::transport::{Arrival, Transport};
use crate::clock::Clock;
use crate::error::Result;
use crate::mission::Endpoint;

/// `MAV_COMP_ID_AUTOPILOT1`.
const AUTOPILOT: u8 = 1;

/// The simulator's end of a link.
#[derive(Debug, Clone)]
pub enum Port {
    UdpOut(String),
    UdpIn(String),
    TcpIn(String),
    Pty,
}

impl FromStr for Port {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.split_once(':') {
            Some(("udpout", address)) => Ok(Self::UdpOut(address.into())),
            Some(("udpin", address)) => Ok(Self::UdpIn(address.into())),
            Some(("tcpin", address)) => Ok(Self::TcpIn(address.into())),
            None if text == "pty" => Ok(Self::Pty),
            _ => Err("expected udpout:HOST:PORT, udpin:HOST:PORT, tcpin:HOST:PORT or pty"),
        }
    }
}

/// How a link is degraded and secured.
#[derive(Clone, Copy)]
pub struct Channel {
    pub loss: f64,
    /// One way, s.
    pub delay: f64,
    pub key: Option<Key>,
}

/// A port and the vehicles behind it.
pub struct Station {
    /// The `link` by which a mission reaches it.
    pub link: String,
    pub vehicles: Vec<Aircraft>,
    transport: Transport,
    /// Whoever spoke last, or for PX4 first.
    peer: Option<SocketAddr>,
}

pub struct Aircraft {
    pub firmware: Firmware,
    codec: Codec,
    up: Radio<((u8, u8), MavMessage)>,
    down: Radio<(u8, MavMessage)>,
    pending: Vec<Injection>,
}

impl Station {
    pub fn open(port: &Port, firmwares: Vec<Firmware>, channel: Channel, clock: Clock) -> Result<Self> {
        let (transport, link) = match port {
            Port::UdpOut(to) => (Transport::open(&Endpoint::UdpOut(to.clone()), clock)?, format!("udpin:{to}")),
            Port::UdpIn(at) => (Transport::open(&Endpoint::UdpIn(at.clone()), clock)?, format!("udpout:{at}")),
            Port::TcpIn(at) => (Transport::listen(at, clock)?, format!("tcpout:{at}")),
            Port::Pty => {
                Transport::pseudo_terminal(clock).map(|(pty, device)| (pty, format!("serial:{device}:921600")))?
            }
        };
        let vehicles = firmwares.into_iter().map(|firmware| Aircraft::new(firmware, channel)).collect();
        Ok(Self { link, vehicles, transport, peer: None })
    }

    /// Brings every vehicle up to `now`. It does not wait.
    pub fn step(&mut self, now: f64) {
        while let Some(arrival) = self.transport.receive(0.0) {
            let Arrival::Packet { at, from, packet } = arrival else { continue };
            let Some(message) = codec::decode(&packet) else { continue };
            let keeps_first = self.vehicles.iter().any(|vehicle| vehicle.firmware.is_px4());
            self.peer = self.peer.filter(|_| keeps_first).or(from);
            for vehicle in self.vehicles.iter_mut().filter(|vehicle| vehicle.codec.trusts(&packet)) {
                vehicle.up.send(at, ((packet.system_id() as u8, packet.component_id()), message.clone()));
            }
        }
        for vehicle in &mut self.vehicles {
            vehicle.step(now);
            // Several frames go in one datagram, as they do from real autopilots.
            let mut frames = Vec::new();
            while let Some((_, (component, message))) = vehicle.down.receive(now) {
                frames.push(vehicle.encode(component, &message));
            }
            for frames in frames.chunks(8) {
                self.transport.send(&frames.concat(), self.peer);
            }
        }
    }
}

impl Aircraft {
    fn new(firmware: Firmware, channel: Channel) -> Self {
        let seed = firmware.world.seed.wrapping_add(u64::from(firmware.system) << 32);
        Self {
            codec: Codec::new(firmware.system, channel.key),
            up: Radio::new(channel.loss, channel.delay, seed),
            down: Radio::new(channel.loss, channel.delay, !seed),
            pending: Vec::new(),
            firmware,
        }
    }

    /// Takes the fault on, if it is meant for this vehicle.
    pub fn schedule(&mut self, injection: Injection) {
        if injection.system.is_none_or(|system| system == self.firmware.system) {
            self.pending.push(injection);
        }
    }

    fn step(&mut self, now: f64) {
        // Messages act at their own times, so that a stall of this process is no gap in the stream.
        while let Some((at, (sender, message))) = self.up.receive(now) {
            self.firmware.advance(at.min(now));
            self.firmware.receive(at, sender, &message);
        }
        self.firmware.advance(now);
        let flown = self.firmware.took_off.map(|took_off| now - took_off);
        for injection in self.pending.extract_if(.., |injection| injection.after_take_off <= flown) {
            self.firmware.inject(injection.fault);
        }
        for said in self.firmware.take_said() {
            self.down.send(now, said);
        }
    }

    fn encode(&mut self, component: u8, message: &MavMessage) -> Vec<u8> {
        match message {
            MavMessage::CAMERA_IMAGE_CAPTURED(captured) if component == AUTOPILOT && !self.firmware.is_px4() => {
                self.codec.encode(component, &CameraFeedback { image: captured.image_index as u16, camera: 0 })
            }
            _ => self.codec.encode(component, message),
        }
    }
}
