//! The operator's side of a mission: commands, observations and live state over MQTT.

mod allowance;
mod desk;
mod gate;
pub mod listen;
pub mod mqtt;
mod namesake;
pub mod picture;
mod protocol;
pub mod remote;
mod request;
pub mod secret;
mod station;
pub mod topics;

pub use protocol::*;
pub use station::Station;
