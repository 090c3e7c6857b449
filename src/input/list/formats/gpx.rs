//! The waypoints, routes and tracks of a GPX file.

use roxmltree::Node;

use crate::error::Result;
use crate::input::Source;
use crate::input::list::attributes::Attributes;
use crate::input::list::contents::{Contents, Feature, Geometry, Vertex};
use crate::input::list::{Field, Where};
use crate::input::numbers::{self, Kind, Mark};
use crate::input::xml::{child, named, text};

pub fn parse(source: &Source, root: Node) -> Result<Contents> {
    let vertex = |node: Node| vertex(node).map_err(|why| source.error_at(node.range(), why));
    let feature = |node: Node, geometry| Feature {
        at: Where::Text(node.range()),
        attributes: Attributes::named(&text(child(node, "name"))),
        geometry: vec![geometry],
    };
    let mut features = Vec::new();
    // Without waypoints, the points of a route keep their own names.
    let kind = if named(root, "wpt").next().is_some() { "wpt" } else { "rtept" };
    for point in named(root, kind) {
        features.push(feature(point, Geometry::Point(vertex(point)?)));
    }
    let routes = named(root, "rte").filter(|_| kind == "wpt").map(|route| (route, "rtept"));
    for (line, kind) in routes.chain(named(root, "trk").map(|track| (track, "trkpt"))) {
        features.push(feature(line, Geometry::Line(named(line, kind).map(vertex).collect::<Result<_>>()?)));
    }
    Ok(Contents { features, ..Contents::default() })
}

fn vertex(point: Node) -> Result<Vertex, String> {
    let angle = |name, kind| {
        numbers::read(point.attribute(name).ok_or(format!("the point has no `{name}`"))?, kind, Mark::Point)
    };
    let elevation = Some(text(child(point, "ele"))).filter(|text| !text.is_empty() && !numbers::is_missing(text));
    let elevation = elevation.map(|text| numbers::read(&text, Kind::Plain, Mark::Point)).transpose()?;
    // Route planners write a zero where they know no altitude.
    let up = elevation.filter(|elevation| *elevation != 0.0).map(|elevation| (Field::AboveSea, elevation));
    Ok(Vertex { x: angle("lon", Kind::Longitude)?, y: angle("lat", Kind::Latitude)?, up })
}
