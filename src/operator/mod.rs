//! The operator's side of a mission: commands, observations and live state over MQTT.

mod protocol;

use std::net::SocketAddr;

use crate::clock::Clock;
use crate::error::Result;
use crate::mission::Mission;
pub use protocol::*;

/// The mission's MQTT client, with the embedded broker and the console if it started them. All run
/// on threads of their own, and no method blocks.
pub struct Station;

impl Station {
    /// Without `broker` it starts the embedded one; without `console`, the console on its default
    /// address if `with_console`. Fails at once if a port is taken or credentials are refused.
    pub fn start(
        _mission: &Mission,
        _broker: Option<&str>,
        _console: Option<SocketAddr>,
        _with_console: bool,
        _clock: Clock,
    ) -> Result<Self> {
        todo!()
    }

    /// Lines for the terminal: where the console and the broker are. Never holds a credential.
    pub fn addresses(&self) -> Vec<String> {
        todo!()
    }

    /// What has arrived. Repeated, retained, expired, malformed and flooding commands have been
    /// answered already, and show here only as a `Notice` to log.
    pub fn poll(&mut self, _now: f64) -> Vec<Inbound> {
        todo!()
    }

    pub fn publish(&mut self, _publication: Publication) {
        todo!()
    }

    /// Sends what is queued and disconnects, waiting at most two seconds.
    pub fn close(self) {
        todo!()
    }
}
