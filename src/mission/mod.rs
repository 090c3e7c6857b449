//! Missions: the resolved form that the runtime flies, and the files it is read from.

mod resolved;

use std::path::Path;

use crate::error::Result;
use crate::geo::Geo;
use crate::targets::{Target, TargetChange};
pub use resolved::*;

/// Reads, resolves and validates a mission file. `home` is the origin to use if the file gives
/// none; without either, a mission that uses latitude and longitude is placed about its first
/// vehicle's start, or else its first target, and has `provisional_origin` set.
pub fn load(_path: &Path, _home: Option<Geo>) -> Result<Mission> {
    todo!()
}

/// The target of an `add_target` command: an object with a mission's target keys.
pub fn target_from_json(_object: &serde_json::Value, _origin: Option<Geo>) -> Result<Target, String> {
    todo!()
}

/// The target of a `set_target` command: its `id`, and the keys to change.
pub fn target_change_from_json(_object: &serde_json::Value, _origin: Option<Geo>) -> Result<TargetChange, String> {
    todo!()
}
