//! The text files of Mission Planner and MAVProxy: waypoints, fences and polygons.

use std::ops::Range;

use super::items::{self, Item};
use crate::error::Result;
use crate::geo::Geo;
use crate::input::Source;
use crate::input::list::attributes::Attributes;
use crate::input::list::contents::{Contents, Feature, Geometry, Vertex};
use crate::input::list::{Area, Field, Purpose, Role, Shape, Where};
use crate::input::numbers::{self, Kind, Mark};

const COLUMNS: &str = "index, current, frame, command, four parameters, latitude, longitude, altitude, autocontinue";
/// The `MAV_CMD_NAV_FENCE_` commands. The first parameter is the number of corners, or the radius.
const POLYGON_INCLUSION: u32 = 5001;
const POLYGON_EXCLUSION: u32 = 5002;
const CIRCLE_INCLUSION: u32 = 5003;
const CIRCLE_EXCLUSION: u32 = 5004;

type Line<'a> = (Range<usize>, &'a str);

/// The lines that are neither blank nor comments.
fn rows(source: &Source) -> impl Iterator<Item = Line<'_>> + Clone {
    source.lines().filter(|(_, line)| !numbers::begins_comment(line) && !cells(line).is_empty())
}

/// Commas separate the cells only where nothing else does; elsewhere they are decimal marks.
pub fn cells(line: &str) -> Vec<&str> {
    let split = |at_commas: bool| {
        let cells = line.split(move |c: char| c.is_whitespace() || c == ';' || (at_commas && c == ','));
        cells.map(|cell| cell.trim_matches('"')).filter(|cell| !cell.is_empty()).collect::<Vec<_>>()
    };
    let plain = split(false);
    if plain.len() > 1 && !plain.iter().any(|cell| cell.ends_with(',')) { plain } else { split(true) }
}

/// These programs write no thousands separators, so either mark is the decimal one.
pub fn number(cell: &str) -> Result<Option<f64>, String> {
    let mark = if cell.contains(',') { Mark::Comma } else { Mark::Point };
    (!numbers::is_missing(cell)).then(|| numbers::read(cell, Kind::Plain, mark)).transpose()
}

pub fn has_waypoints(source: &Source) -> bool {
    rows(source).next().is_some_and(|(_, line)| cells(line).starts_with(&["QGC", "WPL"]))
}

pub fn waypoints(source: &mut Source, purpose: Purpose) -> Result<Contents> {
    let read = |(span, line): Line| item(span.clone(), line).map_err(|why| source.error_at(span, why));
    let rows = rows(source).skip(1).map(read).collect::<Result<Vec<_>>>()?;
    let (fence, flown): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|(item, _)| (POLYGON_INCLUSION..=CIRCLE_EXCLUSION).contains(&item.command));
    let mut items: Vec<Item> = flown.into_iter().map(|(item, _)| item).collect();
    let mut home = None;
    // ArduPilot keeps its home as item 0. Other programs begin with a waypoint there, above the take-off.
    if let Some(&Item { number: 0, command, frame, place: [lat, lon, alt], .. }) = items.first() {
        if items::reference(frame) == Some(Field::AboveSea) || alt == Some(0.0) {
            let place = lat.zip(lon).filter(|place| *place != (0.0, 0.0));
            home = place.map(|(lat, lon)| Geo { lat, lon, alt: alt.unwrap_or(0.0) });
            items.remove(0);
        } else if purpose == Purpose::Targets && items::WAYPOINT_COMMANDS.contains(&command) {
            source.warn("item 0 is read like the others, though ArduPilot would take it for its home");
        }
    }
    let features = if purpose == Purpose::Targets { items::waypoints(source, &items)? } else { Vec::new() };
    Ok(Contents { features, areas: areas(source, &fence)?, home, ..Contents::default() })
}

/// An item, and its first parameter.
fn item(span: Range<usize>, line: &str) -> Result<(Item, f64), String> {
    let numbers = cells(line).into_iter().map(number).collect::<Result<Vec<_>, _>>()?;
    let [index, _, frame, command, first, _, _, _, lat, lon, alt, _] = numbers[..] else {
        return Err(format!("the row has {} numbers, and an item has 12\nthey are: {COLUMNS}", numbers.len()));
    };
    let whole = |value: Option<f64>| {
        let value = value.filter(|value| value.fract() == 0.0 && *value >= 0.0);
        value.map(|value| value as u32).ok_or("the index, the frame and the command must be whole numbers")
    };
    let (number, command, frame) = (whole(index)?, whole(command)?, Some(whole(frame)?));
    Ok((Item { at: Where::Text(span), number, command, frame, place: [lat, lon, alt] }, first.unwrap_or(0.0)))
}

fn areas(source: &Source, mut rows: &[(Item, f64)]) -> Result<Vec<Area>> {
    let place = |(item, _): &(Item, f64)| match item.place {
        [Some(lat), Some(lon), _] if items::reference(item.frame).is_some() => Ok([lat, lon]),
        _ => Err(item.at.error(source, "the fence item has no latitude and longitude")),
    };
    let mut areas = Vec::new();
    while let Some((first, size)) = rows.first() {
        let (shape, count) = if [POLYGON_INCLUSION, POLYGON_EXCLUSION].contains(&first.command) {
            let is_whole = |corners: &&[(Item, f64)]| {
                corners.len() >= 3 && corners.iter().all(|(item, count)| (item.command, count) == (first.command, size))
            };
            let short =
                || first.at.error(source, format!("a polygon of {size} corners is announced, but does not follow"));
            let corners = rows.get(..*size as usize).filter(is_whole).ok_or_else(short)?;
            (Shape::Polygon(corners.iter().map(place).collect::<Result<_>>()?), corners.len())
        } else {
            (Shape::Circle { center: place(&rows[0])?, radius: *size }, 1)
        };
        let inclusion = [POLYGON_INCLUSION, CIRCLE_INCLUSION].contains(&first.command);
        areas.push(Area {
            at: first.at.clone(),
            role: if inclusion { Role::StayInside } else { Role::KeepOut },
            shape,
        });
        rows = &rows[count..];
    }
    Ok(areas)
}

/// Bare pairs of numbers are taken for latitude and longitude only where something says that they are corners.
pub fn has_corners(source: &Source, purpose: Purpose) -> bool {
    let signed = source.lines().next().is_some_and(|(_, line)| line.contains("saved by") && line.contains("Planner"));
    let is_pair =
        |(_, line): Line| matches!(cells(line)[..], [lat, lon] if numbers::is_number(lat) && numbers::is_number(lon));
    let named = [".poly", ".fen"].iter().any(|ending| source.name.to_lowercase().ends_with(ending));
    (signed || named || purpose == Purpose::Fence) && rows(source).next().is_some_and(is_pair)
}

pub fn corners(source: &Source) -> Result<Contents> {
    let corner = |(span, line): Line| {
        let numbers = cells(line).into_iter().map(number).collect::<Result<Vec<_>, _>>();
        match numbers.map_err(|why| source.error_at(span.clone(), why))?[..] {
            [Some(lat), Some(lon)] => Ok(Vertex::new(lon, lat, None)),
            _ => Err(source.error_at(span, "expected a latitude and a longitude")),
        }
    };
    let mut ring = rows(source).map(corner).collect::<Result<Vec<_>>>()?;
    // A fence file begins with the point to return to, so that its ring closes on the second row.
    if ring.len() > 2 && ring.get(1) == ring.last() {
        ring.remove(0);
    }
    let geometry = vec![Geometry::Polygon(vec![ring])];
    let polygon = Feature { at: Where::Item("the polygon".into()), attributes: Attributes::default(), geometry };
    Ok(Contents { features: vec![polygon], ..Contents::default() })
}
