//! The rules for everything that swoop listens on.

use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use crate::error::{Error, Result};

/// Whoever can connect can fly the vehicles, so only this machine may do so without a password.
pub fn require_credentials(what: &str, address: SocketAddr, has_them: bool, variables: &str) -> Result<()> {
    if has_them || address.ip().is_loopback() {
        return Ok(());
    }
    Err(Error::input(format!(
        "{what} would listen on {address}, where other machines can command the vehicles; \
         set {variables}, or listen on 127.0.0.1"
    )))
}

/// `advice` says what to do about a port that is in use.
pub fn failure(what: &str, address: SocketAddr, error: &io::Error, advice: &str) -> Error {
    Error::failed(match error.kind() {
        ErrorKind::AddrInUse => format!("{what} cannot listen on {address}: the port is in use. {advice}"),
        _ => format!("{what} cannot listen on {address}: {error}"),
    })
}

/// The address at which this machine reaches a socket bound to `address`.
pub fn reachable(address: SocketAddr) -> SocketAddr {
    match address.ip() {
        IpAddr::V4(Ipv4Addr::UNSPECIFIED) => (Ipv4Addr::LOCALHOST, address.port()).into(),
        IpAddr::V6(Ipv6Addr::UNSPECIFIED) => (Ipv6Addr::LOCALHOST, address.port()).into(),
        _ => address,
    }
}
