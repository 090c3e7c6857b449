//! The operator's side of a mission: commands, observations and live state over MQTT.

mod admission;
mod allowance;
mod duplicate_run;
mod inbox;
pub mod listen;
pub mod live_state;
pub mod mqtt;
mod pictures;
mod probe;
mod protocol;
mod refusals;
pub mod remote;
mod request;
pub mod secret;
mod station;
pub mod topics;
mod vehicle_view;

pub use pictures::{Announcement, Receipt};
pub use protocol::*;
pub use refusals::Refusals;
pub use station::Station;
pub use vehicle_view::*;
