//! The points of a GeoJSON file.

use std::collections::BTreeMap;

use geojson::feature::Id;
use geojson::{Feature, GeoJson, Geometry, GeometryValue};
use serde_json::Value;

use super::{Field, List, Point, Where, fields};
use crate::error::Result;
use crate::input::{Source, shorten};

pub fn parse(source: &mut Source, json: Value) -> Result<List> {
    // Files from before RFC 7946 may name another reference system.
    if let Some(name) = json.pointer("/crs/properties/name").and_then(Value::as_str)
        && !["CRS84", ":4326", ":4979"].iter().any(|ending| name.ends_with(ending))
    {
        return Err(source.error(format!("its coordinates are in {}; export it in WGS 84 (EPSG:4326)", shorten(name))));
    }
    let features =
        match serde_json::from_value(json).map_err(|error| source.error(format!("not valid GeoJSON: {error}")))? {
            GeoJson::FeatureCollection(collection) => collection.features,
            GeoJson::Feature(feature) => vec![feature],
            GeoJson::Geometry(geometry) => vec![geometry.into()],
        };
    let (mut list, mut skipped) = (List::default(), 0);
    for (feature, number) in features.iter().zip(1..) {
        let places = feature.geometry.as_ref().map(coordinates).unwrap_or_default();
        if places.is_empty() {
            skipped += 1;
            continue;
        }
        let at = Where::Item(format!("feature {number}"));
        let (id, values) = id_and_values(feature).map_err(|why| at.error(source, why))?;
        let point = |place| {
            let values = fields::with_coordinates(values.clone(), place, Some(Field::Altitude));
            Ok(Point { values: values.map_err(|why| at.error(source, why))?, at: at.clone(), id: id.clone() })
        };
        list.add_group(source, places.into_iter().map(point))?;
    }
    if skipped > 0 {
        source.warn(format_args!("only points are read; features without one: {skipped}"));
    }
    Ok(list)
}

fn id_and_values(feature: &Feature) -> Result<(Option<String>, BTreeMap<Field, f64>), String> {
    let properties = feature.properties_iter().filter(|(_, value)| !value.is_null());
    let texts =
        properties.map(|(key, value)| (key.as_str(), value.as_str().map_or_else(|| value.to_string(), String::from)));
    let (id, values) = fields::from_properties(texts)?;
    let id = id.or_else(|| match feature.id.as_ref()? {
        Id::String(text) => Some(text.clone()),
        Id::Number(number) => Some(number.to_string()),
    });
    Ok((id, values))
}

fn coordinates(geometry: &Geometry) -> Vec<&[f64]> {
    match &geometry.value {
        GeometryValue::Point { coordinates } => vec![coordinates.as_slice()],
        GeometryValue::MultiPoint { coordinates } => coordinates.iter().map(|point| point.as_slice()).collect(),
        GeometryValue::GeometryCollection { geometries } => geometries.iter().flat_map(coordinates).collect(),
        _ => Vec::new(),
    }
}
