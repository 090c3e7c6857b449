//! Adds the points and the geofence of `targets_file` to a mission.

mod heights;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::file::{AltitudeReference, MissionFile};
use super::frame::Frame;
use super::place::Metres;
use super::problem::{Problem, Validated, refuse};
use super::target::TargetEntry;
use super::values::Name;
use super::{Mission, fence_file};
use crate::error::Result;
use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::input::Source;
use crate::input::crs::Crs;
use crate::input::list::{Area, Field, List, ListFile, Point, Where};
use crate::vocabulary::capacity::MAX_TARGETS;

/// A planned home this much higher or lower than the origin is worth a warning, m.
const HOME_TOLERANCE: f64 = 2.0;

pub struct TargetsFile {
    source: Source,
    entries: Vec<(Where, TargetEntry)>,
    areas: Vec<Area>,
    pub home: Option<Geo>,
    /// The lowest value under a heading such as `height`, which leaves open what it counts from.
    lowest_height: Option<f64>,
}

/// The mission's `targets_crs`, if it has one.
pub fn crs(file: &MissionFile) -> Validated<Option<Crs>> {
    if file.targets_crs.is_some() && file.targets_file.is_none() && file.airspace.fence_file.is_none() {
        return refuse("targets_crs", "applies to a `targets_file` or a `fence_file`, and there is none");
    }
    file.targets_crs.as_deref().map(Crs::parse).transpose().or_else(|why| refuse("targets_crs", why))
}

/// The mission's `targets_file`, if it has one.
pub fn open(file: &MissionFile, folder: &Path) -> Validated<Option<ListFile>> {
    let options = [
        ("targets_encoding", file.targets_encoding.is_some()),
        ("targets_altitude", file.targets_altitude.is_some()),
        ("targets_height", file.targets_height.is_some()),
        ("targets_geoid", file.targets_geoid.is_some()),
    ];
    let Some(name) = &file.targets_file else {
        let stray = options.into_iter().find(|(_, is_set)| *is_set);
        return stray.map_or(Ok(None), |(key, _)| refuse(key, "applies to a `targets_file`, and there is none"));
    };
    if file.targets_altitude.is_some_and(|it| it != AltitudeReference::Ground) && file.targets_height.is_some() {
        return refuse("targets_altitude", "has no effect, since `targets_height` replaces every altitude");
    }
    let code_page = match file.targets_encoding.as_ref().map(|label| Encoding::for_label(label.as_bytes())) {
        Some(None) => {
            return refuse("targets_encoding", "unknown code page\nuse a name such as windows-1250, gbk or shift_jis");
        }
        known => known.flatten(),
    };
    ListFile::open(&locate(folder, name), code_page).map(Some).or_else(|error| refuse("targets_file", error))
}

/// The mission may have been written on Windows.
pub fn locate(folder: &Path, name: &Path) -> PathBuf {
    let path = Some(folder.join(name)).filter(|as_written| as_written.exists());
    path.unwrap_or_else(|| folder.join(name.to_string_lossy().replace('\\', "/")))
}

impl TargetsFile {
    pub fn parse(list: ListFile, crs: Option<&Crs>, file: &MissionFile) -> Result<Self> {
        let List { mut source, points, mut areas, home, .. } = List::targets(list, crs)?;
        // One plan may be named for both.
        if file.targets_file == file.airspace.fence_file {
            areas.clear();
        }
        let unsettled = points.iter().filter_map(|point| point.values.get(&Field::Height).copied());
        let settled = file.targets_altitude.is_some() || file.targets_height.is_some();
        let lowest_height = unsettled.reduce(f64::min).filter(|_| !settled);
        let mut entries = Vec::new();
        for point in &points {
            let entry = entry(point, file, &mut source).map_err(|problem| point.at.error(&source, problem))?;
            entries.push((point.at.clone(), entry));
        }
        heights::warn_of_missing(&points, file, &mut source);
        Ok(Self { source, entries, areas, home, lowest_height })
    }

    pub fn entries(&self) -> impl Iterator<Item = &TargetEntry> + Clone {
        self.entries.iter().map(|(_, entry)| entry)
    }

    /// Gives back the warnings about the file.
    pub fn add_to(mut self, mission: &mut Mission, frame: &mut Frame) -> Result<Vec<String>> {
        if mission.targets.len() + self.entries.len() > MAX_TARGETS {
            return Err(self
                .source
                .error(format!("with the mission's own, there are more than the limit of {MAX_TARGETS} targets")));
        }
        let mut ids: HashSet<String> = mission.targets.iter().map(|target| target.id.clone()).collect();
        for (at, entry) in &self.entries {
            let target = entry.resolve_unique(&mut ids, frame).map_err(|Problem { key, message }| {
                let other_way = if key == "alt" { ", or set targets_altitude = \"origin\" in the mission" } else { "" };
                at.error(&self.source, message + other_way)
            })?;
            mission.targets.push(target);
        }
        if let Some(warning) = fence_file::add_areas(&self.source, &self.areas, &mut mission.airspace, frame)? {
            self.source.warn(warning);
        }
        let ground = frame.origin.filter(|_| frame.stand_in_alt.is_none()).map(|origin| origin.alt);
        if let Some(lowest) = self.lowest_height.filter(|lowest| heights::looks_like_altitude(*lowest, ground)) {
            self.source.warn(format_args!(
                "heights from {lowest:.0} m up are read as above the origin, but look like altitudes above sea level; targets_altitude = \"sea_level\" or \"origin\" in the mission settles it"
            ));
        }
        let rise = self.home.zip(frame.origin).map_or(0.0, |(home, origin)| home.alt - origin.alt);
        if rise.abs() > HOME_TOLERANCE && self.entries().any(|entry| entry.height.is_some()) {
            let side = if rise > 0.0 { "above" } else { "below" };
            self.source.warn(format_args!(
                "heights count from the origin, though the planned home is {:.0} m {side} it",
                rise.abs()
            ));
        }
        Ok(self.source.warnings)
    }
}

/// Checks a number as the key of that name in a mission file is checked.
pub fn checked<T: TryFrom<f64, Error = String>>(key: &str, value: f64) -> Validated<T> {
    T::try_from(value).or_else(|why| refuse(key, why))
}

fn optional<T: TryFrom<f64, Error = String>>(key: &str, value: Option<f64>) -> Validated<Option<T>> {
    value.map(|value| checked(key, value)).transpose()
}

fn entry(point: &Point, file: &MissionFile, source: &mut Source) -> Validated<TargetEntry> {
    let value = |field| point.values.get(&field).copied();
    let id = &point.id;
    let mut entry = TargetEntry {
        id: Name::try_from(&**id).or_else(|why| refuse("id", why))?,
        position: None,
        lat: optional("lat", value(Field::Lat))?,
        lon: optional("lon", value(Field::Lon))?,
        alt: None,
        height: None,
        agl: None,
        reward: optional("reward", value(Field::Reward))?,
        growth: optional("growth", value(Field::Growth))?,
        standoff: optional("standoff", value(Field::Standoff))?,
        max_wait: optional("max_wait", value(Field::MaxWait))?,
        dwell: optional("dwell", value(Field::Dwell))?,
        pass_speed: optional("pass_speed", value(Field::PassSpeed))?,
        motion: None,
    };
    let in_degrees = entry.lat.is_some() || entry.lon.is_some();
    let (reference, up) = heights::altitude(point, in_degrees, file, source)?;
    match reference {
        AltitudeReference::SeaLevel if in_degrees => entry.alt = Some(checked("alt", up)?),
        AltitudeReference::Origin if in_degrees => entry.height = Some(checked("height", up)?),
        AltitudeReference::Ground => entry.agl = Some(checked("agl", up)?),
        _ => {}
    }
    match (in_degrees, value(Field::East).zip(value(Field::North)), reference) {
        (true, ..) => {}
        (false, None, _) => return refuse("", format!("`{id}` lacks a coordinate")),
        (false, _, AltitudeReference::SeaLevel) => {
            return refuse("", "an altitude above sea level needs `lat` and `lon`");
        }
        (false, Some((east, north)), _) => {
            entry.position = Some(Metres { map: Vec2::new(east, north), up: entry.agl.is_none().then_some(up) });
        }
    }
    Ok(entry)
}
