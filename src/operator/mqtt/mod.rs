//! MQTT without any knowledge of missions: a reconnecting client, and the embedded broker.

mod broker;
mod connection;
mod dialect;
pub mod embedded;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use broker::Broker;
pub use connection::{Connection, Delivery, Incoming, Message, Options, Publisher, Subscription};

/// The largest packet that a connection sends or takes. Brokers discard larger ones for it.
pub const MAX_PACKET: usize = 16 << 20;

/// Sixteen random hex digits, different on every call and in every process.
pub fn unique_id() -> String {
    use std::hash::BuildHasher;
    format!("{:016x}", std::hash::RandomState::new().hash_one(std::process::id()))
}

/// Locks state shared with a connection's thread. A panic elsewhere must not cut the operator off.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
