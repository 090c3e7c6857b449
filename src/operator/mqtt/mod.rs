//! MQTT without any knowledge of missions: a reconnecting client, and the embedded broker.

mod broker;
mod connection;
mod driver;
pub mod embedded;
mod publisher;
mod trials;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use broker::Broker;
pub use connection::{Connection, Incoming, Message, Options, Subscription};
pub use publisher::{Delivery, Publisher, Receipt, Unsent};

/// The largest packet that a connection sends or takes. Brokers discard larger ones for it.
pub const MAX_PACKET: usize = 16 << 20;

/// How the ids of swoop's own clients begin.
const CLIENT_PREFIX: &str = "swoop";

/// Sixteen random hex digits, different on every call and in every process.
pub fn unique_id() -> String {
    use std::hash::BuildHasher;
    format!("{:016x}", std::hash::RandomState::new().hash_one(std::process::id()))
}

/// Locks state shared with a connection's thread. A panic elsewhere must not cut the operator off.
pub fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}
