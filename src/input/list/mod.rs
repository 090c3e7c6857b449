//! Lists of points from spreadsheets, map tools and ground stations.

mod fields;
mod geojson;
mod kml;
mod qgc;
mod table;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use super::Source;
use crate::error::{Error, Result};
use crate::geo::Geo;
use crate::vocabulary::capacity::MAX_TARGETS;
pub use fields::Field;

/// What a file holds, in its own terms: nothing is placed in the mission frame yet.
#[derive(Debug, Default)]
pub struct List {
    pub points: Vec<Point>,
    pub areas: Vec<Area>,
    /// Where the file expects the vehicle to take off.
    pub home: Option<Geo>,
}

#[derive(Debug)]
pub struct Point {
    pub at: Where,
    pub id: Option<String>,
    /// In degrees and metres.
    pub values: BTreeMap<Field, f64>,
}

/// Part of a geofence. Its places are `[lat, lon]`.
#[derive(Debug)]
pub struct Area {
    pub at: Where,
    /// Whether to stay inside it, as opposed to outside.
    pub inclusion: bool,
    pub shape: Shape,
}

#[derive(Debug)]
pub enum Shape {
    Polygon(Vec<[f64; 2]>),
    Circle { center: [f64; 2], radius: f64 },
}

/// How an error leads the user to an entry.
#[derive(Debug, Clone)]
pub enum Where {
    Text(Range<usize>),
    /// Such as "feature 3", in a format whose parser keeps no positions.
    Item(String),
}

impl Where {
    pub fn error(&self, source: &Source, message: impl Display) -> Error {
        match self {
            Self::Text(span) => source.error_at(span.clone(), message),
            Self::Item(item) => source.error(format_args!("{item}: {message}")),
        }
    }
}

impl List {
    /// Tells the format by the content, since an ending such as .json or .txt leaves it open.
    pub fn parse(source: &mut Source) -> Result<Self> {
        let list = match source.text.trim_start().chars().next() {
            None => return Err(source.error("the file is empty")),
            Some('<') => kml::parse(source)?,
            Some(first) if first == '{' || source.name.ends_with("json") || source.name.ends_with(".plan") => {
                let json: serde_json::Value =
                    serde_json::from_str(&source.text).map_err(|error| json_error(source, &error))?;
                if json.get("fileType").is_some() { qgc::parse(source, json)? } else { geojson::parse(source, json)? }
            }
            Some(_) => table::parse(source)?,
        };
        if list.points.is_empty() && list.areas.is_empty() {
            return Err(source.error("the file holds no points"));
        }
        Ok(list)
    }

    fn add(&mut self, source: &Source, point: Point) -> Result<()> {
        if self.points.len() == MAX_TARGETS {
            return Err(source.error(format!("the file holds more than the limit of {MAX_TARGETS} targets")));
        }
        // A name may be wrapped within its cell.
        let id = point.id.map(|id| id.split(['\n', '\t']).map(str::trim).collect::<Vec<_>>().join(" "));
        self.points.push(Point { id, ..point });
        Ok(())
    }

    /// Adds the points of one feature or placemark, numbering their ids if there are several.
    fn add_group(&mut self, source: &Source, group: impl ExactSizeIterator<Item = Result<Point>>) -> Result<()> {
        let several = group.len() > 1;
        group.zip(1..).try_for_each(|(point, number)| {
            let point = point?;
            let id = point.id.map(|id| if several { format!("{id}-{number}") } else { id });
            self.add(source, Point { id, ..point })
        })
    }
}

fn json_error(source: &Source, error: &serde_json::Error) -> Error {
    let line: usize = source.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
    let at = line + error.column().saturating_sub(1);
    let message = error.to_string();
    source
        .error_at(at..at + 1, format_args!("not valid JSON: {}", message.split(" at line ").next().unwrap_or_default()))
}
