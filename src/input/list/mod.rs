//! Targets and fences from spreadsheets, map tools and ground stations.
//!
//! Each of the `formats` gives the `contents` of a file as they are written. `placing` then applies
//! coordinate systems, units and altitude modes, and `targets` or `fences` picks what is wanted.

mod attributes;
mod contents;
mod degrees;
mod fences;
mod formats;
mod headings;
mod placing;
mod targets;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::Range;

use super::Source;
use super::crs::Crs;
use crate::error::{Error, Result};
use crate::geo::Geo;
pub use formats::ListFile;
pub use headings::{Column, Field};

/// What a file holds, in WGS84 degrees and in metres: nothing is placed in the mission frame yet.
#[derive(Debug)]
pub struct List {
    pub source: Source,
    pub points: Vec<Point>,
    /// Whether the points are only the corners of areas, for want of anything else.
    pub only_corners: bool,
    pub areas: Vec<Area>,
    /// Where the file expects the vehicle to take off.
    pub home: Option<Geo>,
}

#[derive(Debug)]
pub struct Point {
    pub at: Where,
    pub id: String,
    pub values: BTreeMap<Field, f64>,
}

/// Part of a geofence. Its places are `[lat, lon]`.
#[derive(Debug)]
pub struct Area {
    pub at: Where,
    pub role: Role,
    pub shape: Shape,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    StayInside,
    KeepOut,
    /// A plain polygon on a map, whose role follows from how it lies to the others.
    Unstated,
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

/// What a file is read for.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Purpose {
    Targets,
    Fence,
}

impl List {
    /// A file's targets, and its geofence if it marks one. `crs` serves if it names no coordinate system.
    pub fn targets(file: ListFile, crs: Option<&Crs>) -> Result<Self> {
        let (mut source, contents) = file.read(Purpose::Targets)?;
        let (points, only_corners) = targets::pick(&mut source, &contents, crs)?;
        degrees::check(&mut source, &contents, &points)?;
        if points.is_empty() && contents.areas.is_empty() {
            // What was passed over says why.
            return Err(source.error(format!("the file holds no points\n{}", source.warnings.join("\n"))));
        }
        Ok(Self { source, points, only_corners, areas: contents.areas, home: contents.home })
    }

    /// A file's areas. `crs` serves if it names no coordinate system.
    pub fn fence(file: ListFile, crs: Option<&Crs>) -> Result<Self> {
        let (mut source, mut contents) = file.read(Purpose::Fence)?;
        let drawn = fences::pick(&mut source, &contents, crs)?;
        contents.areas.extend(drawn);
        if contents.areas.is_empty() {
            return Err(source.error("the file holds no fence: it has no polygon, and no single line round an area"));
        }
        Ok(Self { source, points: Vec::new(), only_corners: false, areas: contents.areas, home: contents.home })
    }
}
