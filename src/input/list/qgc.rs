//! The waypoints and the geofence of a QGroundControl .plan file.

use serde::Deserialize;
use serde_json::Value;

use super::{Area, Field, List, Point, Shape, Where};
use crate::error::Result;
use crate::geo::Geo;
use crate::input::{Source, shorten};

/// `MAV_CMD_NAV_WAYPOINT`, the four loiters and `MAV_CMD_NAV_SPLINE_WAYPOINT`.
const WAYPOINT_COMMANDS: [u32; 6] = [16, 17, 18, 19, 31, 82];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Plan {
    mission: Mission,
    #[serde(default)]
    geo_fence: Fence,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Mission {
    items: Vec<Item>,
    planned_home_position: Option<[Option<f64>; 3]>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Item {
    command: Option<u32>,
    frame: Option<u32>,
    /// The number that QGroundControl shows on the map.
    do_jump_id: Option<u32>,
    #[serde(default)]
    params: Vec<Option<f64>>,
    /// Early versions keep the last three parameters here.
    coordinate: Option<Vec<Option<f64>>>,
    complex_item_type: Option<String>,
    #[serde(rename = "TransectStyleComplexItem")]
    transects: Option<Transects>,
}

/// The waypoints that QGroundControl worked out for a survey or a corridor scan.
#[derive(Deserialize)]
struct Transects {
    #[serde(rename = "Items", default)]
    items: Vec<Item>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Fence {
    polygons: Vec<FencePolygon>,
    circles: Vec<FenceCircle>,
    /// The one inclusion polygon of early versions.
    polygon: Vec<[f64; 2]>,
}

#[derive(Deserialize)]
struct FencePolygon {
    inclusion: bool,
    polygon: Vec<[f64; 2]>,
}

#[derive(Deserialize)]
struct FenceCircle {
    inclusion: bool,
    circle: Circle,
}

#[derive(Deserialize)]
struct Circle {
    center: [f64; 2],
    radius: f64,
}

pub fn parse(source: &mut Source, json: Value) -> Result<List> {
    let plan: Plan = serde_path_to_error::deserialize(json)
        .map_err(|error| source.error(format!("not a QGroundControl plan: {error}")))?;
    let home = match plan.mission.planned_home_position {
        Some([Some(lat), Some(lon), alt]) if (lat, lon) != (0.0, 0.0) => {
            Some(Geo { lat, lon, alt: alt.unwrap_or(0.0) })
        }
        _ => None,
    };
    let mut list = List { points: Vec::new(), areas: areas(plan.geo_fence), home };
    let mut skipped = 0;
    let items = plan
        .mission
        .items
        .iter()
        .flat_map(|item| item.transects.as_ref().map_or(std::slice::from_ref(item), |t| &t.items));
    for (item, count) in items.zip(1..) {
        let number = item.do_jump_id.unwrap_or(count);
        let at = Where::Item(format!("item {number}"));
        if item.command.is_some_and(|command| WAYPOINT_COMMANDS.contains(&command)) {
            let values = item.place().map_err(|why| at.error(source, why))?.into();
            list.add(source, Point { at, id: Some(format!("wp{number}")), values })?;
        } else if let Some(pattern) = &item.complex_item_type {
            return Err(
                at.error(source, format!("a {} pattern lists no waypoints; remove it from the plan", shorten(pattern)))
            );
        } else {
            skipped += 1;
        }
    }
    if skipped > 0 {
        source.warn(format_args!("only waypoints are read; other items, such as take-off and landing: {skipped}"));
    }
    Ok(list)
}

impl Item {
    fn place(&self) -> Result<[(Field, f64); 3], String> {
        // The `MAV_FRAME_GLOBAL` family, each with its `_INT` twin.
        let reference = match self.frame {
            Some(0 | 5) => Field::AboveSea,
            Some(3 | 6) => Field::AboveOrigin,
            Some(10 | 11) => Field::AboveGround,
            _ => return Err("its `frame` is not one of latitude and longitude".into()),
        };
        match self.coordinate.as_deref().or(self.params.get(4..)) {
            Some(&[Some(lat), Some(lon), Some(up)]) if (lat, lon) != (0.0, 0.0) => {
                Ok([(Field::Lat, lat), (Field::Lon, lon), (reference, up)])
            }
            _ => Err("the waypoint has no latitude, longitude and altitude of its own".into()),
        }
    }
}

fn areas(fence: Fence) -> Vec<Area> {
    let early = (!fence.polygon.is_empty()).then_some(FencePolygon { inclusion: true, polygon: fence.polygon });
    let polygons =
        fence.polygons.into_iter().chain(early).zip(1..).map(|(FencePolygon { inclusion, polygon }, number)| Area {
            at: Where::Item(format!("fence polygon {number}")),
            inclusion,
            shape: Shape::Polygon(polygon),
        });
    let circles = fence.circles.into_iter().zip(1..).map(|(FenceCircle { inclusion, circle }, number)| Area {
        at: Where::Item(format!("fence circle {number}")),
        inclusion,
        shape: Shape::Circle { center: circle.center, radius: circle.radius },
    });
    polygons.chain(circles).collect()
}
