//! The broker that `swoop run` starts when it is given none: MQTT 3.1.1 and 5 on one port, with
//! sessions that end with their connections.
//!
//! rumqttc encodes and decodes the packets. The routing is our own because commands depend on it:
//! rumqttd's router can be stopped for good by an ordinary client, and cannot be started again.

mod backlog;
mod filter;
mod message;
mod retained;
mod router;
mod server;
mod session;
#[cfg(test)]
mod tests;
mod wire;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use rustix::process::{Resource, getrlimit};

use super::Broker;
use super::broker::{Login, PASSWORD, USERNAME};
use crate::error::{Error, Result};
use crate::operator::listen;
use crate::operator::secret::Environment;

/// The variable that moves the embedded broker.
pub const LISTEN: &str = "SWOOP_BROKER_LISTEN";
const DEFAULT_ADDRESS: &str = "127.0.0.1:1883";
const MAX_CLIENTS: u64 = 1000;

/// A running broker. It serves until the process ends.
pub struct Embedded {
    pub address: SocketAddr,
    /// How this process reaches it.
    pub broker: Broker,
}

#[derive(Clone)]
struct Settings {
    /// What clients must log in with.
    login: Option<Login>,
    max_clients: usize,
    /// Takes what the operator should know, on the broker's thread.
    tell: Arc<dyn Fn(String) + Send + Sync>,
}

/// Clients must log in with the `SWOOP_MQTT_*` credentials, if those are set. `tell` must not block.
pub fn start(environment: Environment, tell: impl Fn(String) + Send + Sync + 'static) -> Result<Embedded> {
    let wanted = environment(LISTEN).unwrap_or_else(|| DEFAULT_ADDRESS.into());
    let wanted: SocketAddr = wanted.parse().map_err(|_| {
        Error::input(format!("{LISTEN} must be an IP address and a port, such as {DEFAULT_ADDRESS}, not `{wanted}`"))
    })?;
    let reach = |address| Broker::resolve(&listen::reachable(address).to_string(), environment);
    let login = reach(wanted)?.login.filter(|login| login.password.is_some());
    listen::require_credentials("the broker", wanted, login.is_some(), &format!("{USERNAME} and {PASSWORD}"))?;

    let failure = |error| {
        let advice = format!(
            "If a broker runs there, use it with --broker mqtt://{}; or move the embedded one with {LISTEN}=127.0.0.1:PORT",
            listen::reachable(wanted)
        );
        listen::failure("the embedded broker", wanted, &error, &advice)
    };
    let listener = TcpListener::bind(wanted).map_err(failure)?;
    let address = listener.local_addr().map_err(failure)?;
    server::spawn(listener, Settings { login, max_clients: max_clients(), tell: Arc::new(tell) }).map_err(failure)?;
    Ok(Embedded { address, broker: reach(address)? })
}

/// Half of the process's file descriptors stay free for the flight: its links, its log and its solvers.
fn max_clients() -> usize {
    getrlimit(Resource::Nofile).current.map_or(MAX_CLIENTS, |files| MAX_CLIENTS.min(files / 2)) as usize
}
