//! The latest that a mission has published, as its observers see it.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::{CommandPath, topics};
use crate::geometry::Vec3;

/// Messages for more vehicles than this are ignored.
const MAX_VEHICLES: usize = 1024;
/// The oldest are dropped beyond these.
const MAX_EVENTS: usize = 200;
const MAX_TRAIL: usize = 150;

/// Methods take `now` on the observer's own clock.
#[derive(Default)]
pub struct LiveState {
    /// Counts the messages taken, so that a reader can ask for what is new.
    pub version: u64,
    pub status: Option<Entry>,
    pub mission: Option<Entry>,
    pub terrain: Option<Entry>,
    pub targets: Option<Entry>,
    pub patrol: Option<Entry>,
    pub vehicles: BTreeMap<String, Entry>,
    pub events: VecDeque<Entry>,
    /// Each vehicle's latest places, for a reader who has just arrived.
    pub trails: BTreeMap<String, VecDeque<TrailPoint>>,
    /// Counts the runs seen under this mission's name.
    pub run: u64,
    pulse: Pulse,
}

/// A time, a position, and its height above the terrain.
pub type TrailPoint = (f64, Vec3, Option<f64>);

/// One message, still as JSON.
#[derive(Serialize)]
pub struct Entry {
    pub data: Box<RawValue>,
    pub received: f64,
    #[serde(skip)]
    pub version: u64,
}

/// The part of a status that says whether and when the mission was running, and what its broker lets through.
#[derive(Default, Deserialize)]
struct Pulse {
    state: String,
    time: Option<f64>,
    began: Option<f64>,
    #[serde(default)]
    command_path: CommandPath,
    #[serde(default)]
    refused: Vec<String>,
}

#[derive(Deserialize)]
struct Fix {
    t: f64,
    position: Vec3,
    agl: Option<f64>,
}

impl LiveState {
    /// Takes a message on the mission's topic `leaf`, unless it is not JSON.
    pub fn update(&mut self, now: f64, leaf: &str, payload: &[u8]) {
        let Ok(data) = serde_json::from_slice::<Box<RawValue>>(payload) else { return };
        self.version += 1;
        let entry = Entry { data, received: now, version: self.version };
        match leaf.split_once('/').unwrap_or((leaf, "")) {
            (topics::STATUS, "") => self.update_status(entry),
            (topics::MISSION, "") => self.mission = Some(entry),
            (topics::TERRAIN, "") => self.terrain = Some(entry),
            (topics::TARGETS, "") => self.targets = Some(entry),
            (topics::PATROL, "") => self.patrol = Some(entry),
            (topics::EVENTS, "") => push_bounded(&mut self.events, entry, MAX_EVENTS),
            (topics::VEHICLES, id) if self.vehicles.len() < MAX_VEHICLES || self.vehicles.contains_key(id) => {
                if let Ok(Fix { t, position, agl }) = serde_json::from_str(entry.data.get()) {
                    push_bounded(self.trails.entry(id.to_owned()).or_default(), (t, position, agl), MAX_TRAIL);
                }
                self.vehicles.insert(id.to_owned(), entry);
            }
            _ => {}
        }
    }

    fn update_status(&mut self, entry: Entry) {
        let Ok(pulse) = serde_json::from_str::<Pulse>(entry.data.get()) else { return };
        if pulse.began.zip(self.pulse.began).is_some_and(|(new, old)| new != old) {
            // These come ahead of a run's first status.
            let (mission, terrain) = (self.mission.take(), self.terrain.take());
            *self = Self { version: self.version, run: self.run + 1, mission, terrain, ..Self::default() };
        }
        self.pulse = Pulse { began: pulse.began.or(self.pulse.began), ..pulse };
        self.status = Some(entry);
    }

    /// The status's `state`; empty before there is one.
    pub fn state(&self) -> &str {
        &self.pulse.state
    }

    pub fn is_running(&self) -> bool {
        !matches!(self.state(), "" | "offline" | "ended")
    }

    pub fn command_path(&self) -> CommandPath {
        self.pulse.command_path
    }

    /// The mission's topics on which the broker has just refused messages.
    pub fn refused(&self) -> &[String] {
        &self.pulse.refused
    }

    /// Unix time by the mission's clock, which in the field may be far from the observer's.
    pub fn mission_time(&self, now: f64) -> Option<f64> {
        Some(self.pulse.time? + now - self.status.as_ref()?.received)
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, limit: usize) {
    if queue.len() == limit {
        queue.pop_front();
    }
    queue.push_back(item);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_keeps_the_state_and_a_new_run_clears_it() {
        let mut live = LiveState::default();
        live.update(0.0, "status", br#"{"state":"monitoring","began":100,"time":150}"#);
        live.update(0.0, "vehicles/uav1", br#"{"t":50,"position":[1,2,3]}"#);
        assert_eq!(live.mission_time(2.0), Some(152.0));
        live.update(1.0, "status", br#"{"state":"offline"}"#);
        assert!(!live.is_running());
        live.update(2.0, "status", br#"{"state":"monitoring","began":100,"time":152}"#);
        assert_eq!((live.run, live.trails["uav1"].len(), live.is_running()), (0, 1, true));
        live.update(3.0, "status", br#"{"state":"offline"}"#);
        live.update(4.0, "status", br#"{"state":"waiting","began":154,"time":154}"#);
        assert_eq!((live.run, live.vehicles.len(), live.state()), (1, 0, "waiting"));
    }
}
