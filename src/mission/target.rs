//! A target as a mission file, a target list or an operator's command gives it.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::Deserialize;

use super::frame::{Frame, Site};
use super::motion::MotionEntry;
use super::place::{Either, Metres, Place, PlaceKeys};
use super::problem::{Problem, Under, Validated, refuse};
use super::values::{Amount, Distance, Duration, Dwell, Height, Latitude, Longitude, Name, SpeedLimit, given};
use super::wording;
use crate::geometry::Vec3;
use crate::vocabulary::{Motion, Path, Target, TargetChange};

/// A point of interest, at `position` or at `lat` and `lon`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TargetEntry {
    /// Unique.
    pub id: Name,
    /// [east, north, up] in metres from the origin; only [east, north] with `agl`, or to lie on the terrain.
    pub position: Option<Metres>,
    /// WGS84 latitude, degrees north.
    pub lat: Option<Latitude>,
    /// WGS84 longitude, degrees east.
    pub lon: Option<Longitude>,
    /// Metres above mean sea level. Without `alt`, `height` or `agl` it lies on the ground.
    pub alt: Option<Height>,
    /// Metres above the origin, in place of `alt`.
    pub height: Option<Height>,
    /// Metres above the ground, in place of `alt`.
    pub agl: Option<Height>,
    /// Its reward when monitoring begins. Default 0.
    pub reward: Option<Amount>,
    /// Reward gained per second unobserved. Default 1.
    pub growth: Option<Amount>,
    /// The least distance that vehicles keep from it, m. Default 0.
    pub standoff: Option<Distance>,
    /// It should never go unobserved for longer, s. This comes before reward.
    pub max_wait: Option<Duration>,
    /// A visit counts only after this long in view without a break, s. Default 0.
    pub dwell: Option<Dwell>,
    /// The greatest speed of a vehicle that has it in view, m/s.
    pub pass_speed: Option<SpeedLimit>,
    /// How it moves. Default: not at all.
    pub motion: Option<MotionEntry>,
}

/// Places the `position` or the `lat` and `lon` of a table.
pub fn locate(place: Option<Place>, frame: &mut Frame) -> Validated<Option<Vec3>> {
    match place {
        Some(place @ Place { map: Either::Local(_), .. }) => frame.place(&place).under("position").map(Some),
        Some(place) => frame.place(&place).map(Some),
        None => Ok(None),
    }
}

impl TargetEntry {
    pub fn place(&self) -> Validated<Option<Place>> {
        let Self { position, lat, lon, alt, height, agl, .. } = *self;
        PlaceKeys { position, lat, lon, alt, height, agl }.place()
    }

    /// The altitudes above sea level in its motion.
    pub fn waypoint_alts(&self) -> impl Iterator<Item = f64> {
        self.motion.iter().flat_map(MotionEntry::alts)
    }

    /// What it sets, leaving out what it does not mention.
    fn change(&self, frame: &mut Frame) -> Validated<TargetChange> {
        let mut position = locate(self.place()?, frame)?;
        let motion =
            self.motion.as_ref().map(|motion| motion.resolve(&mut position, frame)).transpose().under("motion")?;
        Ok(TargetChange {
            id: self.id.0.clone(),
            position,
            motion,
            reward: given(self.reward),
            growth: given(self.growth),
            standoff: given(self.standoff),
            max_wait: given(self.max_wait),
            dwell: given(self.dwell),
            pass_speed: given(self.pass_speed),
        })
    }

    /// Resolves it as one of a mission's targets, whose `ids` so far it joins.
    pub fn resolve_unique(&self, ids: &mut HashSet<String>, frame: &mut Frame) -> Validated<Target> {
        if !ids.insert(self.id.0.clone()) {
            return refuse("id", format!("duplicate target id `{}`", self.id.0));
        }
        self.resolve(frame)
    }

    fn resolve(&self, frame: &mut Frame) -> Validated<Target> {
        let change = self.change(frame)?;
        let (motion, tracking) = change.motion.unwrap_or((Motion::Static, None));
        // Nothing flies to a tracked target before it has been observed, so it needs no position.
        let Some(position) = change.position.or(tracking.as_ref().map(|_| Vec3::zeros())) else {
            return refuse("", format!("target `{}` needs a `position`, or `lat` and `lon`", change.id));
        };
        let mut target = Target {
            id: change.id,
            path: Path { position, motion },
            reward: change.reward.unwrap_or(0.0),
            growth: change.growth.unwrap_or(1.0),
            standoff: change.standoff.unwrap_or(0.0),
            max_wait: change.max_wait,
            dwell: change.dwell.unwrap_or(0.0),
            pass_speed: change.pass_speed,
            tracking,
        };
        if let Some(ground) = frame.terrain() {
            target.drape(ground);
        }
        Ok(target)
    }
}

fn from_json<T>(
    object: &serde_json::Value,
    site: &Site,
    resolve: fn(&TargetEntry, &mut Frame) -> Validated<T>,
) -> Result<T, String> {
    if !object.is_object() {
        return Err("target: must be an object with a mission's target keys".into());
    }
    serde_path_to_error::deserialize(object)
        .map_err(|error| wording::explain(error.path(), &error.inner().to_string()))
        .and_then(|entry| resolve(&entry, &mut site.frame()))
        .under("target")
        .map_err(|problem: Problem| problem.to_string().replace('\n', "; "))
}

/// The target of an `add_target` command: an object with a mission's target keys.
pub fn target_from_json(object: &serde_json::Value, site: &Site) -> Result<Target, String> {
    from_json(object, site, TargetEntry::resolve)
}

/// The target of a `set_target` command: its `id`, and the keys to change.
pub fn target_change_from_json(object: &serde_json::Value, site: &Site) -> Result<TargetChange, String> {
    from_json(object, site, TargetEntry::change)
}

/// Where an observation saw its target, from an object with an `id` and a target's keys for a place.
pub fn sighting_from_json(object: &serde_json::Value, site: &Site) -> Result<Option<Vec3>, String> {
    from_json(object, site, |entry, frame| entry.place()?.map(|place| frame.sighting(&place)).transpose())
}
