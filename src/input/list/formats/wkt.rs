//! A geometry in well-known text, as GIS programs put one in a table's cell.

use wkt::Wkt;
use wkt::types::{Coord, LineString, Point, Polygon};

use crate::input::list::contents::{Geometry, Vertex};
use crate::input::shorten;

/// Real geometries nest less deeply, and the parser recurses.
const MAX_COLLECTIONS: usize = 16;

/// The geometry, and the EPSG code that PostGIS may put before it.
pub fn parse(cell: &str) -> Result<(Vec<Geometry>, Option<String>), String> {
    let text = cell.to_uppercase();
    let (code, text) = match text.strip_prefix("SRID=").and_then(|rest| rest.split_once(';')) {
        Some((code, rest)) => (Some(format!("EPSG:{code}")), rest),
        None => (None, &*text),
    };
    let malformed = || format!("`{}` is not a geometry such as POINT (8.5456 47.3977)", shorten(cell));
    if text.matches("COLLECTION").count() > MAX_COLLECTIONS || !text.ends_with([')', 'Y']) {
        return Err(malformed());
    }
    // PostGIS and older GDAL write a third coordinate without announcing it.
    let parsed = text.parse::<Wkt>().or_else(|_| text.replacen('(', " Z (", 1).parse()).map_err(|_| malformed())?;
    Ok((geometry(&parsed), code))
}

fn geometry(wkt: &Wkt) -> Vec<Geometry> {
    let vertex = |coord: &Coord| Vertex::new(coord.x, coord.y, coord.z);
    let point = |point: &Point| point.coord().map(vertex).map(Geometry::Point);
    let vertices = |line: &LineString| line.coords().iter().map(vertex).collect();
    let polygon = |polygon: &Polygon| Geometry::Polygon(polygon.rings().iter().map(vertices).collect());
    match wkt {
        Wkt::Point(one) => point(one).into_iter().collect(),
        Wkt::MultiPoint(many) => many.points().iter().filter_map(point).collect(),
        Wkt::LineString(one) => vec![Geometry::Line(vertices(one))],
        Wkt::MultiLineString(many) => many.line_strings().iter().map(vertices).map(Geometry::Line).collect(),
        Wkt::Polygon(one) => vec![polygon(one)],
        Wkt::MultiPolygon(many) => many.polygons().iter().map(polygon).collect(),
        Wkt::GeometryCollection(many) => many.geometries().iter().flat_map(geometry).collect(),
    }
}
