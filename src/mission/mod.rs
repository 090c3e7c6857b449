//! Missions: the resolved form that the runtime flies, and the files it is read from.
//!
//! `document` turns TOML into the tables of `file`, whose `values` check their own ranges.
//! `resolve` fills in defaults, places positions in the mission frame and checks what depends on
//! several keys. A refusal is a `problem` that carries its key, from which `document` finds the line.

mod airspace;
mod describe;
mod document;
mod fence_file;
mod file;
mod frame;
mod ground_level;
pub mod instance;
mod link;
mod map;
mod mistaken;
mod motion;
mod place;
mod problem;
mod resolve;
mod resolved;
mod schema;
mod sensor;
mod settings;
mod target;
mod targets_file;
mod terrain;
#[cfg(test)]
mod tests;
mod values;
mod vehicles;
mod wording;

use std::path::Path;

use crate::error::Result;
use crate::geo::Geo;
use crate::input::Source;
use crate::vocabulary::capacity::MAX_NAME;
pub use describe::describe;
pub use frame::Site;
pub use map::{MapSettings, Tiles};
pub use resolve::from_source;
pub use resolved::*;
pub use schema::schema;
pub use target::{sighting_from_json, target_change_from_json, target_from_json};
pub use terrain::TerrainSettings;
pub use values::{AccelerationLimit, JerkLimit, SpeedLimit, TurnLimit};

/// A mission, and what was assumed in reading it.
#[derive(Debug)]
pub struct Loaded {
    pub mission: Mission,
    pub warnings: Vec<String>,
}

impl Loaded {
    /// The mission, with its warnings sent to the diagnostics.
    pub fn logged(self) -> Mission {
        for warning in &self.warnings {
            tracing::warn!("{warning}");
        }
        self.mission
    }
}

/// Reads, resolves and validates a mission file. `home` is the origin to use if the file gives
/// none; without either, a mission that uses latitude and longitude is placed about its first
/// vehicle's start, or else its first target, and has `provisional_origin` set.
pub fn load(path: &Path, home: Option<Geo>) -> Result<Mission> {
    Ok(load_with_warnings(path, home)?.logged())
}

/// As [`load`], handing the warnings to the caller.
pub fn load_with_warnings(path: &Path, home: Option<Geo>) -> Result<Loaded> {
    let loaded = Source::read(path).and_then(|source| from_source(source, path, home));
    loaded.map_err(|error| mistaken::for_a_list(path).or_else(|| mistaken::for_an_instance(path)).unwrap_or(error))
}

/// As [`load`], from a mission file's text. Paths in it are relative to the working directory.
pub fn parse(text: &str) -> Result<Mission> {
    Ok(from_source(Source::decode("mission", text.as_bytes())?, Path::new("mission"), None)?.logged())
}

/// The name of a mission that gives none: its file's, made fit for an MQTT topic.
pub fn name_from(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().replace(values::breaks_topic, "-");
    let name: String = stem.trim().chars().take(MAX_NAME).collect();
    if name.is_empty() { "mission".into() } else { name }
}
