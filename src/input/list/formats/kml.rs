//! The placemarks of a KML file.

use roxmltree::Node;

use super::dji::Waylines;
use crate::error::Result;
use crate::input::list::attributes::Properties;
use crate::input::list::contents::{Contents, Feature, Geometry, Vertex};
use crate::input::list::{Field, Where};
use crate::input::xml::{child, named, text};
use crate::input::{Source, shorten};

pub fn parse(source: &mut Source, root: Node) -> Result<Contents> {
    let mut features = Vec::new();
    let (mut waylines, mut known) = (Waylines::new(root), Properties::default());
    for placemark in named(root, "Placemark") {
        let refuse = |node: Node, why: String| source.error_at(node.range(), why);
        if named(placemark, "Placemark").nth(1).is_some() {
            return Err(refuse(placemark, "a placemark cannot hold another".into()));
        }
        let height = waylines.height(placemark).map_err(|why| refuse(placemark, why))?;
        let mut geometry = Vec::new();
        for node in placemark.descendants() {
            let at = child(node, "coordinates").unwrap_or(node);
            geometry.extend(self::geometry(node, height).map_err(|why| refuse(at, why))?);
        }
        let at = Where::Text(named(placemark, "coordinates").next().unwrap_or(placemark).range());
        features.push(Feature { at, attributes: known.read(properties(placemark)), geometry });
    }
    if named(root, "NetworkLink").next().is_some() {
        source.warn("its links to other files are not followed");
    }
    Ok(Contents { features, ..Contents::default() })
}

/// Its extended data, and its name.
fn properties<'a>(placemark: Node<'a, '_>) -> impl Iterator<Item = (&'a str, String)> {
    let untyped =
        named(placemark, "Data").filter_map(|data| Some((data.attribute("name")?, text(child(data, "value")))));
    let typed = named(placemark, "SimpleData").filter_map(|data| Some((data.attribute("name")?, text(Some(data)))));
    untyped.chain(typed).chain([("name", text(child(placemark, "name")))])
}

/// What `node` draws, if anything. `height` replaces every third coordinate.
fn geometry(node: Node, height: Option<(Field, f64)>) -> Result<Option<Geometry>, String> {
    let vertices = |tuples: &str| -> Result<Vec<Vertex>, String> {
        let (reference, offset) = (reference(node)?, text(child(node, "altitudeOffset")).parse().unwrap_or(0.0));
        let counted = |vertex: Vertex| reference.zip(vertex.up).map(|(field, (_, z))| (field, z + offset));
        Ok(coordinates(tuples)?.into_iter().map(|vertex| Vertex { up: height.or(counted(vertex)), ..vertex }).collect())
    };
    let tuples = |node| text(child(node, "coordinates"));
    let is_boundary = || node.parent().is_some_and(|parent| parent.tag_name().name().ends_with("BoundaryIs"));
    Ok(Some(match node.tag_name().name() {
        "Point" => match vertices(&tuples(node))?[..] {
            [vertex] => Geometry::Point(vertex),
            _ => return Err(malformed(&tuples(node))),
        },
        "LineString" => Geometry::Line(vertices(&tuples(node))?),
        "Track" => {
            let fixes =
                named(node, "coord").map(|fix| text(Some(fix)).split_whitespace().collect::<Vec<_>>().join(","));
            Geometry::Line(vertices(&fixes.collect::<Vec<_>>().join(" "))?)
        }
        "LinearRing" if !is_boundary() => Geometry::Polygon(vec![vertices(&tuples(node))?]),
        "Polygon" => {
            let boundaries = named(node, "outerBoundaryIs").chain(named(node, "innerBoundaryIs"));
            let rings = boundaries.flat_map(|boundary| named(boundary, "LinearRing"));
            Geometry::Polygon(rings.map(|ring| vertices(&tuples(ring))).collect::<Result<_, _>>()?)
        }
        _ => return Ok(None),
    }))
}

/// Blanks separate the tuples, unless they stand beside a comma.
fn coordinates(text: &str) -> Result<Vec<Vertex>, String> {
    let tight = text.split(',').map(str::trim).collect::<Vec<_>>().join(",");
    let vertex = |tuple: &str| {
        let numbers: Option<Vec<f64>> = tuple.split(',').map(|number| number.parse().ok()).collect();
        match numbers.as_deref() {
            Some(&[lon, lat]) => Ok(Vertex::new(lon, lat, None)),
            Some(&[lon, lat, altitude]) => Ok(Vertex::new(lon, lat, Some(altitude))),
            _ => Err(malformed(tuple)),
        }
    };
    tight.split_whitespace().map(vertex).collect()
}

fn malformed(tuple: &str) -> String {
    format!("`{}` is not longitude,latitude,altitude with decimal points", shorten(tuple))
}

/// What the third coordinate means. Where no mode is given, Google Earth writes the terrain's altitude or zero.
fn reference(geometry: Node) -> Result<Option<Field>, String> {
    // Some tools put the mode on the collection or the placemark round the geometry.
    let owners = geometry.ancestors().take_while(|node| !["Folder", "Document"].contains(&node.tag_name().name()));
    match &*text(owners.into_iter().find_map(|owner| child(owner, "altitudeMode"))) {
        "" => Ok(Some(Field::Altitude)),
        mode => Field::of_mode(mode).map_err(|_| format!("unknown altitudeMode `{}`", shorten(mode))),
    }
}
