//! From a mission file's tables to the mission that flies.

use std::collections::HashSet;
use std::path::Path;

use super::fence_file::{self, FenceFile};
use super::file::MissionFile;
use super::frame::{Frame, Ground};
use super::place::{Either, PlaceEntry};
use super::problem::{Problem, Under, Validated, each, refuse};
use super::target::TargetEntry;
use super::targets_file::{self, TargetsFile};
use super::terrain::{self, TerrainSettings};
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
    let Some(table) = &file.terrain else { return resolve(&mut source, &file, path, home, None) };
    // The places say which ground to read, and the ground says how high they are.
    let of_reading = source.warnings.clone();
    let outline = resolve(&mut source, &file, path, home, None)?.mission;
    source.warnings = of_reading;
    let survey = table.survey(&outline, file.origin.is_some(), folder(path));
    let survey = survey.map_err(|problem| document::report(&source, &problem))?;
    let Loaded { mut mission, mut warnings } =
        resolve(&mut source, &file, path, Some(survey.origin), Some(survey.settings))?;
    mission.provisional_origin = outline.provisional_origin;
    let faults = terrain::review(&mission).map_err(|problem| document::report(&source, &problem))?;
    warnings.extend(survey.warnings.iter().chain(&faults).map(|warning| format!("{}: {warning}", source.name)));
    Ok(Loaded { mission, warnings })
}

/// Without the `terrain` that its file names, a mission is right only on the map.
fn resolve(
    source: &mut Source,
    file: &MissionFile,
    path: &Path,
    home: Option<Geo>,
    terrain: Option<TerrainSettings>,
) -> Result<Loaded> {
    let report = |problem: Problem| document::report(source, &problem);
    let crs = targets_file::crs(file).map_err(report)?;
    let listed = targets_file::open(file, folder(path)).map_err(report)?;
    let listed = listed.map(|list| TargetsFile::parse(list, crs.as_ref(), file)).transpose()?;
    let fenced = fence_file::open(file, folder(path)).map_err(report)?;
    let fenced = fenced.map(|list| FenceFile::parse(list, crs.as_ref())).transpose()?;
    let origin = file.origin.map(|origin| Geo { lat: origin.lat.0, lon: origin.lon.0, alt: origin.alt.0 }).or(home);
    let mut frame = origin.map_or_else(|| stand_in(file, listed.as_ref()), |origin| Frame::about(Some(origin)));
    frame.ground = match (&terrain, &file.terrain) {
        (Some(terrain), _) => Ground::Known(terrain.ground.clone()),
        (None, Some(_)) => Ground::Unread,
        (None, None) => Ground::Flat,
    };
    let mut mission = Mission { terrain, ..mission(file, path, &mut frame).map_err(report)? };
    let mut list_warnings =
        listed.map(|listed| listed.add_to(&mut mission, &mut frame)).transpose()?.unwrap_or_default();
    if let Some(fenced) = &fenced {
        list_warnings.extend(fenced.add_to(&mut mission.airspace, &mut frame)?);
    }
    if mission.targets.is_empty() {
        let message =
            "a mission needs at least one target\nadd [[targets]] with an id and a position, or a targets_file";
        return refuse("targets", message).map_err(report);
    }
    mission.park_simulated();
    mission.origin = frame.origin;
    mission.provisional_origin = origin.is_none() && frame.origin.is_some();
    warn_of_assumptions(source, file, &mission, &frame);
    Ok(Loaded { mission, warnings: [std::mem::take(&mut source.warnings), list_warnings].concat() })
}

fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// The frame of a mission without an origin, until the first vehicle's home is known.
fn stand_in(file: &MissionFile, listed: Option<&TargetsFile>) -> Frame {
    let entries = file.targets.iter().chain(listed.into_iter().flat_map(TargetsFile::entries));
    let of_entry = |entry: Option<PlaceEntry>| entry?.place().ok();
    let starts = file.vehicles.iter().filter_map(|vehicle| of_entry(vehicle.start));
    let mut places = starts.chain(entries.clone().filter_map(|entry| entry.place().ok()?)).chain(of_entry(file.finish));
    let alts = places.clone().filter_map(|place| place.alt()).chain(entries.flat_map(TargetEntry::waypoint_alts));
    let alt = alts.reduce(f64::min).map_or(0.0, |lowest| lowest - STAND_IN_DEPTH);
    let first = places.find_map(|place| match place.map {
        Either::Global(degrees) => Some(Geo { lat: degrees.lat.0, lon: degrees.lon.0, alt }),
        Either::Local(_) => None,
    });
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
        finish: file.finish.map(|finish| frame.place(&finish.place()?)).transpose().under("finish")?,
        finish_speed: given(file.finish_speed).unwrap_or(0.0),
        planner: file.planner.resolve().under("planner")?,
        sensor: file.sensor.resolve().under("sensor")?,
        airspace: airspace::resolve(&file.airspace, &vehicles, frame)?,
        terrain: None,
        safety: file.safety.resolve().under("safety")?,
        simulation: file.simulation.resolve(&vehicles).under("simulation")?,
        map: file.map.as_ref().map(|map| map.resolve(folder(path))).transpose().under("map")?,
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
    if file.terrain.is_some() {
        return;
    }
    if frame.used_agl {
        source.warn("there is no [terrain], so `agl` counts from the origin");
    }
    let without_altitude =
        file.targets.iter().find(|entry| entry.lat.is_some() && entry.alt.or(entry.height).or(entry.agl).is_none());
    if let Some(entry) = without_altitude.filter(|_| mission.sensor.kind == SensorKind::Sphere) {
        source.warn(format_args!(
            "targets without `alt` or `height`, such as `{}`, are put level with the origin",
            entry.id.0
        ));
    }
}
