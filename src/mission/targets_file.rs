//! Adds the points and the geofence of `targets_file` to a mission.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::path::Path;

use encoding_rs::Encoding;

use super::file::{AltitudeReference, MissionFile, ZoneEntry};
use super::frame::Frame;
use super::place::{Corner, MapDegrees, Metres};
use super::problem::{Problem, Validated, refuse};
use super::target::TargetEntry;
use super::values::{Name, given};
use super::{Airspace, Mission, Zone, airspace};
use crate::error::Result;
use crate::geo::Geo;
use crate::geometry::Vec2;
use crate::input::Source;
use crate::input::list::{Area, Field, List, Point, Shape, Where};
use crate::vocabulary::capacity::{MAX_KEEP_OUTS, MAX_TARGETS};

/// A round fence becomes the polygon of this many corners inside it.
const ROUND_FENCE_CORNERS: u32 = 48;
/// A planned home this much higher or lower than the origin is worth a warning, m.
const HOME_TOLERANCE: f64 = 2.0;

pub struct TargetsFile {
    source: Source,
    entries: Vec<(Where, TargetEntry)>,
    areas: Vec<Area>,
    pub home: Option<Geo>,
}

/// The text of the mission's `targets_file`, if it has one.
pub fn read(file: &MissionFile, folder: &Path) -> Validated<Option<Source>> {
    let options = [
        ("targets_encoding", file.targets_encoding.is_some()),
        ("targets_altitude", file.targets_altitude.is_some()),
        ("targets_height", file.targets_height.is_some()),
    ];
    let Some(name) = &file.targets_file else {
        let stray = options.into_iter().find(|(_, is_set)| *is_set);
        return stray.map_or(Ok(None), |(key, _)| refuse(key, "applies to a `targets_file`, and there is none"));
    };
    if file.targets_altitude.is_some() && file.targets_height.is_some() {
        return refuse("targets_altitude", "has no effect, since `targets_height` replaces every altitude");
    }
    let code_page = match file.targets_encoding.as_ref().map(|label| Encoding::for_label(label.as_bytes())) {
        Some(None) => {
            return refuse("targets_encoding", "unknown code page\nuse a name such as windows-1250, gbk or shift_jis");
        }
        known => known.flatten(),
    };
    // The mission may have been written on Windows.
    let path = Some(folder.join(name)).filter(|as_written| as_written.exists());
    let path = path.unwrap_or_else(|| folder.join(name.to_string_lossy().replace('\\', "/")));
    Source::read_in(&path, code_page).map(Some).or_else(|error| refuse("targets_file", error))
}

impl TargetsFile {
    pub fn parse(mut source: Source, file: &MissionFile) -> Result<Self> {
        let List { points, areas, home } = List::parse(&mut source)?;
        let mut entries = Vec::new();
        for (point, number) in points.into_iter().zip(1..) {
            let entry = entry(&point, number, file, &mut source).map_err(|problem| point.at.error(&source, problem))?;
            entries.push((point.at, entry));
        }
        Ok(Self { source, entries, areas, home })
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
        for area in &self.areas {
            add_area(area, &mut mission.airspace, frame)
                .map_err(|problem| area.at.error(&self.source, problem.message))?;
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
fn checked<T: TryFrom<f64, Error = String>>(key: &str, value: f64) -> Validated<T> {
    T::try_from(value).or_else(|why| refuse(key, why))
}

fn optional<T: TryFrom<f64, Error = String>>(key: &str, value: Option<f64>) -> Validated<Option<T>> {
    value.map(|value| checked(key, value)).transpose()
}

fn entry(point: &Point, number: usize, file: &MissionFile, source: &mut Source) -> Validated<TargetEntry> {
    let value = |field| point.values.get(&field).copied();
    let id = point.id.clone().unwrap_or_else(|| number.to_string());
    let mut entry = TargetEntry {
        id: Name::try_from(&*id).or_else(|why| refuse("id", why))?,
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
    let (reference, up) = altitude(point, in_degrees, file, source)?;
    match (in_degrees, value(Field::East).zip(value(Field::North)), reference) {
        (true, _, AltitudeReference::SeaLevel) => entry.alt = Some(checked("alt", up)?),
        (true, _, AltitudeReference::Origin) => entry.height = Some(checked("height", up)?),
        (false, Some((east, north)), AltitudeReference::Origin) => {
            entry.position = Some(Metres { map: Vec2::new(east, north), up: Some(up) })
        }
        (false, Some(_), AltitudeReference::SeaLevel) => {
            return refuse("", "an altitude above sea level needs `lat` and `lon`");
        }
        (false, None, _) => return refuse("", format!("`{id}` lacks a coordinate")),
    }
    if in_degrees && value(Field::East).is_some() {
        source.warn("where a row has both, latitude and longitude are used, and east and north are not");
    }
    Ok(entry)
}

/// A point's altitude and what it counts from. Whatever the files leave open is said in a warning.
fn altitude(
    point: &Point,
    in_degrees: bool,
    file: &MissionFile,
    source: &mut Source,
) -> Validated<(AltitudeReference, f64)> {
    if let Some(height) = given(file.targets_height) {
        return Ok((AltitudeReference::Origin, height));
    }
    let mut heights = Field::HEIGHTS.into_iter().filter_map(|field| Some((field, *point.values.get(&field)?)));
    let Some((field, value)) = heights.next() else {
        source.warn(
            "points without an altitude are put level with the origin; targets_height in the mission sets another",
        );
        return Ok((AltitudeReference::Origin, 0.0));
    };
    if heights.next().is_some() {
        return refuse("", "it has two kinds of altitude, so which to use is ambiguous\nremove or rename one");
    }
    let reference = file.targets_altitude.unwrap_or_else(|| match field {
        Field::AboveSea => AltitudeReference::SeaLevel,
        Field::Altitude if in_degrees => {
            source.warn("altitudes are read as above sea level; targets_altitude = \"sea_level\" or \"origin\" in the mission settles it");
            AltitudeReference::SeaLevel
        }
        Field::AboveGround => {
            source.warn("the terrain is not known, so heights above the ground count from the origin; targets_altitude = \"origin\" accepts that");
            AltitudeReference::Origin
        }
        _ => AltitudeReference::Origin,
    });
    Ok((reference, value))
}

fn add_area(area: &Area, airspace: &mut Airspace, frame: &mut Frame) -> Validated<()> {
    let corner = |&[lat, lon]: &[f64; 2]| {
        Ok(Corner::Global(MapDegrees { lat: checked("lat", lat)?, lon: checked("lon", lon)? }))
    };
    let entry = match &area.shape {
        Shape::Polygon(corners) => ZoneEntry {
            center: None,
            radius: None,
            polygon: Some(corners.iter().map(corner).collect::<Validated<_>>()?),
        },
        Shape::Circle { center, radius } => {
            ZoneEntry { center: Some(corner(center)?), radius: Some(checked("radius", *radius)?), polygon: None }
        }
    };
    match airspace::zone(&entry, frame)? {
        _ if area.inclusion && airspace.fence.is_some() => {
            return refuse("", "the mission has a fence already, from its [airspace] or from this file; keep only one");
        }
        Zone::Polygon(corners) if area.inclusion => airspace.fence = Some(corners),
        Zone::Circle { center, radius } if area.inclusion => {
            let angles = (0..ROUND_FENCE_CORNERS).map(|index| TAU * f64::from(index) / f64::from(ROUND_FENCE_CORNERS));
            airspace.fence = Some(angles.map(|angle| center + Vec2::new(angle.cos(), angle.sin()) * radius).collect());
        }
        _ if airspace.keep_out.len() == MAX_KEEP_OUTS => {
            return refuse("", format!("there are more than the limit of {MAX_KEEP_OUTS} keep-outs"));
        }
        zone => airspace.keep_out.push(zone),
    }
    Ok(())
}
