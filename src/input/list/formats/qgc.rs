//! The waypoints and the geofence of a QGroundControl .plan file.

use serde::Deserialize;
use serde_json::Value;

use super::items;
use crate::error::Result;
use crate::geo::Geo;
use crate::input::list::contents::Contents;
use crate::input::list::{Area, Purpose, Role, Shape, Where};
use crate::input::{Source, shorten, some_of};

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

pub fn parse(source: &mut Source, json: Value, purpose: Purpose) -> Result<Contents> {
    let plan: Plan = serde_path_to_error::deserialize(json)
        .map_err(|error| source.error(format!("not a QGroundControl plan: {error}")))?;
    let home = match plan.mission.planned_home_position {
        Some([Some(lat), Some(lon), alt]) if (lat, lon) != (0.0, 0.0) => {
            Some(Geo { lat, lon, alt: alt.unwrap_or(0.0) })
        }
        _ => None,
    };
    let (mut simple, mut empty) = (Vec::new(), Vec::new());
    for item in plan.mission.items.iter().filter(|_| purpose == Purpose::Targets) {
        let count = (simple.len() + empty.len()) as u32 + 1;
        match (&item.transects, &item.complex_item_type) {
            (Some(transects), _) if !transects.items.is_empty() => {
                simple.extend(transects.items.iter().zip(count..).map(|(item, count)| item.simple(count)));
            }
            (_, Some(pattern)) => empty.push(format!("item {count} ({})", shorten(pattern))),
            _ => simple.push(item.simple(count)),
        }
    }
    if !empty.is_empty() {
        source.warn(format_args!("skipped, as a pattern that lists no waypoints: {}", some_of(&empty)));
    }
    let features = items::waypoints(source, &simple)?;
    Ok(Contents { features, areas: areas(plan.geo_fence), home, ..Contents::default() })
}

impl Item {
    /// `count` is its place in the plan.
    fn simple(&self, count: u32) -> items::Item {
        let number = self.do_jump_id.unwrap_or(count);
        let place = self.coordinate.as_deref().or(self.params.get(4..)).and_then(|place| place.try_into().ok());
        items::Item {
            at: Where::Item(format!("item {number}")),
            number,
            command: self.command.unwrap_or_default(),
            frame: self.frame,
            place: place.unwrap_or_default(),
        }
    }
}

fn areas(fence: Fence) -> Vec<Area> {
    let role = |inclusion| if inclusion { Role::StayInside } else { Role::KeepOut };
    let early = (!fence.polygon.is_empty()).then_some(FencePolygon { inclusion: true, polygon: fence.polygon });
    let polygons =
        fence.polygons.into_iter().chain(early).zip(1..).map(|(FencePolygon { inclusion, polygon }, number)| Area {
            at: Where::Item(format!("fence polygon {number}")),
            role: role(inclusion),
            shape: Shape::Polygon(polygon),
        });
    let circles = fence.circles.into_iter().zip(1..).map(|(FenceCircle { inclusion, circle }, number)| Area {
        at: Where::Item(format!("fence circle {number}")),
        role: role(inclusion),
        shape: Shape::Circle { center: circle.center, radius: circle.radius },
    });
    polygons.chain(circles).collect()
}
