//! From a mission file's tables to the mission that flies.

use std::collections::HashSet;
use std::path::Path;

use super::file::MissionFile;
use super::place::{Frame, Place};
use super::problem::{Problem, Under, Validated, each, refuse};
use super::target::TargetEntry;
use super::targets_file::{self, TargetsFile};
use super::values::given;
use super::{Loaded, Mission, SensorKind, airspace, document, name_from, vehicles};
use crate::error::Result;
use crate::geo::Geo;
use crate::input::Source;
use crate::vocabulary::capacity::MAX_TARGETS;

/// How far a stand-in origin lies below the lowest altitude that the mission names, m.
const STAND_IN_DEPTH: f64 = 10.0;

/// As [`super::load`], from the text already read at `path`, and handing the warnings to the caller.
pub fn from_source(mut source: Source, path: &Path, home: Option<Geo>) -> Result<Loaded> {
    let file = document::parse(&source)?;
    let report = |problem: Problem| document::report(&source, &problem);
    let listed = targets_file::read(&file, folder(path))
        .map_err(report)?
        .map(|list| TargetsFile::parse(list, &file))
        .transpose()?;
    let origin = file.origin.map(|origin| Geo { lat: origin.lat.0, lon: origin.lon.0, alt: origin.alt.0 }).or(home);
    let mut frame = origin.map_or_else(|| stand_in(&file, listed.as_ref()), |origin| Frame::about(Some(origin)));
    let mut mission = mission(&file, path, &mut frame).map_err(report)?;
    let list_warnings = listed.map(|listed| listed.add_to(&mut mission, &mut frame)).transpose()?.unwrap_or_default();
    if mission.targets.is_empty() {
        let message =
            "a mission needs at least one target\nadd [[targets]] with an id and a position, or a targets_file";
        return refuse("targets", message).map_err(report);
    }
    mission.park_simulated();
    mission.origin = frame.origin;
    mission.provisional_origin = origin.is_none() && frame.origin.is_some();
    warn_of_assumptions(&mut source, &file, &mission, &frame);
    Ok(Loaded { mission, warnings: [source.warnings, list_warnings].concat() })
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// The frame of a mission without an origin, until the first vehicle's home is known.
fn stand_in(file: &MissionFile, listed: Option<&TargetsFile>) -> Frame {
    let entries = file.targets.iter().chain(listed.into_iter().flat_map(TargetsFile::entries));
    let starts = file.vehicles.iter().filter_map(|vehicle| vehicle.start);
    let places = starts.chain(entries.clone().filter_map(|entry| entry.place().ok()?)).chain(file.finish);
    let mut degrees = places.filter_map(|place| if let Place::Global(degrees) = place { Some(degrees) } else { None });
    let alts =
        degrees.clone().filter_map(|degrees| given(degrees.alt)).chain(entries.flat_map(TargetEntry::waypoint_alts));
    let alt = alts.reduce(f64::min).map_or(0.0, |lowest| lowest - STAND_IN_DEPTH);
    let first = degrees.next().map(|first| Geo { lat: first.lat.0, lon: first.lon.0, alt });
    Frame { stand_in_alt: Some(alt), ..Frame::about(listed.and_then(|listed| listed.home).or(first)) }
}

/// Everything but the origin, which is settled once every position has been placed.
fn mission(file: &MissionFile, path: &Path, frame: &mut Frame) -> Validated<Mission> {
    let name = file.name.as_ref().map_or_else(|| Ok(name_from(path)), |name| name.topic_level());
    let vehicles = vehicles::resolve(&file.vehicles, folder(path), frame)?;
    let mut ids = HashSet::new();
    Ok(Mission {
        name: name.or_else(|why| refuse("name", why))?,
        duration: given(file.duration),
        origin: None,
        provisional_origin: false,
        targets: each("targets", &file.targets, MAX_TARGETS, |entry| entry.resolve_unique(&mut ids, frame))?,
        budget: given(file.budget),
        finish: file.finish.map(|finish| frame.place(&finish)).transpose().under("finish")?,
        finish_speed: given(file.finish_speed).unwrap_or(0.0),
        planner: file.planner.resolve().under("planner")?,
        sensor: file.sensor.resolve().under("sensor")?,
        airspace: airspace::resolve(&file.airspace, &vehicles, frame)?,
        safety: file.safety.resolve().under("safety")?,
        simulation: file.simulation.resolve(&vehicles).under("simulation")?,
        vehicles,
    })
}

fn warn_of_assumptions(source: &mut Source, file: &MissionFile, mission: &Mission, frame: &Frame) {
    if let Some(origin) = mission.origin.filter(|_| mission.provisional_origin && frame.used_alt) {
        source.warn(format_args!(
            "altitudes are above sea level and there is no `origin`: until a vehicle reports its home, the ground is taken to be at {} m",
            origin.alt
        ));
    }
    if let Some([east, north]) = frame.like_degrees.map(<[f64; 2]>::from) {
        source.warn(format_args!(
            "[{east}, {north}] is read as metres but looks like degrees, which need `lat` and `lon`"
        ));
    }
    let without_altitude =
        file.targets.iter().find(|entry| entry.lat.is_some() && entry.alt.or(entry.height).is_none());
    if let Some(entry) = without_altitude.filter(|_| mission.sensor.kind == SensorKind::Sphere) {
        source.warn(format_args!(
            "targets without `alt` or `height`, such as `{}`, are put level with the origin",
            entry.id.0
        ));
    }
}
