//! GeoJSON.

use geojson::feature::Id;
use geojson::{GeoJson, GeometryValue, Position};
use serde_json::Value;

use crate::error::Result;
use crate::input::Source;
use crate::input::list::attributes::{Attributes, Cell, Properties};
use crate::input::list::contents::{Contents, Feature, Geometry, System, Vertex};
use crate::input::list::{Field, Where};

pub fn parse(source: &Source, json: Value) -> Result<Contents> {
    let system = system(&json);
    let features =
        match serde_json::from_value(json).map_err(|error| source.error(format!("not valid GeoJSON: {error}")))? {
            GeoJson::FeatureCollection(collection) => collection.features,
            GeoJson::Feature(feature) => vec![feature],
            GeoJson::Geometry(geometry) => vec![geometry.into()],
        };
    let mut known = Properties::default();
    let features = features.iter().zip(1..).map(|(feature, number)| {
        let at = Where::Item(format!("feature {number}"));
        let geometry = feature.geometry.as_ref().map_or(Some(Vec::new()), geometry);
        let geometry = geometry.ok_or_else(|| at.error(source, "a point needs a longitude and a latitude"))?;
        Ok(Feature { at, attributes: attributes(feature, &mut known), geometry })
    });
    Ok(Contents { system, features: features.collect::<Result<_>>()?, ..Contents::default() })
}

/// Files from before RFC 7946 may name another reference system.
fn system(json: &Value) -> System {
    let Some(crs) = json.get("crs").filter(|crs| !crs.is_null()) else { return System::Implied };
    let name = ["/properties/name", "/properties/code", "/properties/href"].iter().find_map(|key| crs.pointer(key));
    System::Named(text(name.unwrap_or(crs)))
}

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), String::from)
}

fn attributes(feature: &geojson::Feature, known: &mut Properties) -> Attributes {
    let properties = feature.properties_iter().filter(|(_, value)| !value.is_null());
    let mut attributes = known.read(properties.map(|(key, value)| (key.as_str(), text(value))));
    // An id or a name among the properties comes before the feature's own id.
    if !attributes.cells.iter().any(|cell| matches!(cell.column.field, Field::Id | Field::Name) && !cell.column.yields)
    {
        attributes.cells.extend(feature.id.as_ref().map(|id| match id {
            Id::String(text) => Cell::new(Field::Id, text),
            Id::Number(number) => Cell::new(Field::Id, number.to_string()),
        }));
    }
    attributes
}

/// None if a position is too short.
fn geometry(geometry: &geojson::Geometry) -> Option<Vec<Geometry>> {
    let vertex = |position: &Position| match position.as_slice() {
        [x, y, rest @ ..] => Some(Vertex::new(*x, *y, rest.first().copied())),
        _ => None,
    };
    let vertices = |line: &Vec<Position>| line.iter().map(vertex).collect::<Option<Vec<_>>>();
    let line = |line| vertices(line).map(Geometry::Line);
    let polygon = |rings: &Vec<Vec<Position>>| rings.iter().map(vertices).collect::<Option<_>>().map(Geometry::Polygon);
    match &geometry.value {
        GeometryValue::Point { coordinates } => Some(vec![Geometry::Point(vertex(coordinates)?)]),
        GeometryValue::MultiPoint { coordinates } => {
            Some(vertices(coordinates)?.into_iter().map(Geometry::Point).collect())
        }
        GeometryValue::LineString { coordinates } => Some(vec![line(coordinates)?]),
        GeometryValue::MultiLineString { coordinates } => coordinates.iter().map(line).collect(),
        GeometryValue::Polygon { coordinates } => Some(vec![polygon(coordinates)?]),
        GeometryValue::MultiPolygon { coordinates } => coordinates.iter().map(polygon).collect(),
        GeometryValue::GeometryCollection { geometries } => {
            Some(geometries.iter().map(self::geometry).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
        }
    }
}
