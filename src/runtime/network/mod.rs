//! What lies between a vehicle's actors and the ground's: nothing, a simulated bad link, or a broker.

mod envelope;
mod ground;
mod lossy;
mod onboard;
mod packet;

use crate::actors::Outbox;
use crate::error::Error;
pub use envelope::Fingerprint;
pub use ground::GroundBridge;
pub use lossy::Lossy;
pub use onboard::OnboardBridge;
pub use packet::{Downlink, Packet, Uplink};

pub enum FromNetwork {
    Packet(Packet),
    /// The ground will not work with this process, which must end.
    Refused(Error),
}

type Out = Outbox<FromNetwork>;

/// No method blocks, other than `close`.
pub trait Network {
    /// Gives the packet back if it arrives at once.
    fn send(&mut self, now: f64, packet: Packet) -> Option<Packet>;

    /// Hands over what has arrived. Called every tick.
    fn receive(&mut self, _now: f64, _out: &mut Out) {}

    fn close(&mut self) {}
}

/// All actors share a process.
pub struct Direct;

impl Network for Direct {
    fn send(&mut self, _: f64, packet: Packet) -> Option<Packet> {
        Some(packet)
    }
}
