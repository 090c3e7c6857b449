//! Plain types that all layers share. They hold no policy, and know nothing above them.

mod attempt;
mod camera;
pub mod capacity;
mod drape;
mod event;
mod monitoring;
mod motion;
mod target;
mod vehicle;

pub use attempt::{Outcome, Profile};
pub use camera::{Aim, Axis, Camera, Confirmation, Picture};
pub use event::{Event, EventKind};
pub use monitoring::{Monitoring, Visit};
pub use motion::{Motion, Path, Track};
pub use target::{Belief, Observation, Target, TargetChange, Tracking};
pub use vehicle::{Phase, Telemetry, VehicleId};
