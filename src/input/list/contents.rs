//! What a file holds as it is written, whatever its format.

use super::attributes::Attributes;
use super::{Area, Field, Where};
use crate::geo::Geo;

#[derive(Debug, Default)]
pub struct Contents {
    pub system: System,
    pub features: Vec<Feature>,
    /// What the file itself marks as a geofence.
    pub areas: Vec<Area>,
    pub home: Option<Geo>,
}

/// What a file says about its coordinate system.
#[derive(Debug, Default, Clone, PartialEq)]
pub enum System {
    /// The format has only WGS84 degrees and metres.
    #[default]
    Fixed,
    /// It names none, which in its format should mean WGS84.
    Implied,
    Unnamed,
    Named(String),
}

/// A row, a placemark, a waypoint or the like.
#[derive(Debug)]
pub struct Feature {
    pub at: Where,
    pub attributes: Attributes,
    pub geometry: Vec<Geometry>,
}

#[derive(Debug)]
pub enum Geometry {
    /// A point whose coordinates are among the attributes.
    Columns,
    Point(Vertex),
    Line(Vec<Vertex>),
    /// The outer ring, and then any holes.
    Polygon(Vec<Vec<Vertex>>),
}

/// `x` is the longitude or the easting.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Vertex {
    pub x: f64,
    pub y: f64,
    /// The third coordinate, and what it counts from.
    pub up: Option<(Field, f64)>,
}

impl Vertex {
    /// With a third coordinate that does not say what it counts from.
    pub fn new(x: f64, y: f64, z: Option<f64>) -> Self {
        Self { x, y, up: z.filter(|z| !z.is_nan()).map(|z| (Field::Altitude, z)) }
    }
}

impl Feature {
    pub fn point(at: Where, name: Option<&str>, vertex: Vertex) -> Self {
        Self { at, attributes: Attributes::named(name.unwrap_or_default()), geometry: vec![Geometry::Point(vertex)] }
    }
}
