//! What lies between a vehicle's actors and the shared ones: nothing, a simulated bad link, or a broker.

mod envelope;
mod ground;
mod lossy;
mod onboard;

use crate::actors::Outbox;
use crate::actors::messages::{Downlink, Uplink};
pub use envelope::Fingerprint;
pub use ground::GroundBridge;
pub use lossy::Lossy;
pub use onboard::OnboardBridge;

/// A message from or to the vehicle with this index in the mission.
#[derive(Debug, Clone)]
pub enum Packet {
    Up(usize, Uplink),
    Down(usize, Downlink),
}

/// No method blocks, other than `close`.
pub trait Network {
    /// Gives the packet back if it arrives at once.
    fn send(&mut self, now: f64, packet: Packet) -> Option<Packet>;

    /// The packets that have arrived. Called every tick.
    fn receive(&mut self, _now: f64, _out: &mut Outbox) -> Vec<Packet> {
        Vec::new()
    }

    fn close(&mut self) {}
}

/// All actors share a process.
pub struct Direct;

impl Network for Direct {
    fn send(&mut self, _: f64, packet: Packet) -> Option<Packet> {
        Some(packet)
    }
}
