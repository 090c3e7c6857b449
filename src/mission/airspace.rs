//! The `[airspace]` of a mission file.

use super::file::{AirspaceTable, ZoneEntry};
use super::frame::{Frame, Ground};
use super::place::Corner;
use super::problem::{Under, Validated, each, refuse};
use super::values::given;
use super::{Airspace, LinkAddress, Vehicle, Zone};
use crate::geometry::Vec2;
use crate::vocabulary::capacity::{MAX_CORNERS, MAX_KEEP_OUTS};

/// Corners closer than this are one corner, m.
const SAME_CORNER: f64 = 1e-3;

pub fn resolve(table: &AirspaceTable, vehicles: &[Vehicle], frame: &mut Frame) -> Validated<Airspace> {
    let simulated = vehicles.iter().all(|vehicle| vehicle.link == LinkAddress::Sim);
    let airspace = Airspace {
        separation: given(table.separation).unwrap_or(2.0),
        margin: given(table.margin).unwrap_or(if simulated { 0.5 } else { 1.0 }),
        floor: given(table.floor),
        ceiling: given(table.ceiling),
        fence: table.fence.as_ref().map(|corners| polygon(corners, frame)).transpose().under("airspace.fence")?,
        keep_out: each("airspace.keep_out", &table.keep_out, MAX_KEEP_OUTS, |entry| zone(entry, frame))?,
    };
    check_heights(&airspace, vehicles, !matches!(frame.ground, Ground::Flat))?;
    Ok(airspace)
}

fn check_heights(airspace: &Airspace, vehicles: &[Vehicle], over_terrain: bool) -> Validated<()> {
    let Airspace { floor, ceiling, margin, .. } = *airspace;
    let lowest = airspace.lowest(over_terrain);
    if let Some(ceiling) = ceiling.filter(|ceiling| ceiling - lowest <= 2.0 * margin) {
        let room = format!("with a margin of {margin} m from each, it must be above {} m", lowest + 2.0 * margin);
        return refuse("airspace.ceiling", format!("{ceiling} m leaves no room over the floor at {lowest} m\n{room}"));
    }
    for (index, vehicle) in vehicles.iter().enumerate() {
        let fault = match (vehicle.altitude, floor, ceiling) {
            (Some(altitude), Some(floor), _) if altitude < floor => {
                format!("{altitude} m is below the floor at {floor} m")
            }
            (Some(altitude), _, Some(top)) if altitude > top => format!("{altitude} m is above the ceiling at {top} m"),
            _ => continue,
        };
        return refuse(
            format_args!("vehicles[{index}].altitude"),
            format!("{fault}\nit counts from the origin, not from sea level"),
        );
    }
    Ok(())
}

pub fn zone(entry: &ZoneEntry, frame: &mut Frame) -> Validated<Zone> {
    match (&entry.center, given(entry.radius), &entry.polygon) {
        (Some(center), Some(radius), None) => {
            Ok(Zone::Circle { center: frame.corner(center).under("center")?, radius })
        }
        (None, None, Some(corners)) => polygon(corners, frame).under("polygon").map(Zone::Polygon),
        _ => refuse("", "a keep-out is either { center, radius } or { polygon }"),
    }
}

/// A simple polygon, without the repeated corners that map tools write.
pub fn polygon(corners: &[Corner], frame: &mut Frame) -> Validated<Vec<Vec2>> {
    let placed = each("", corners, MAX_CORNERS, |corner| frame.corner(corner))?;
    let repeats = |index: usize| (placed[index] - placed[(index + 1) % placed.len()]).norm() < SAME_CORNER;
    let kept: Vec<usize> = (0..placed.len()).filter(|&index| !repeats(index)).collect();
    let count = kept.len();
    if count < 3 {
        return refuse("", "a polygon needs at least 3 different corners");
    }
    let side = |index: usize| (placed[kept[index]], placed[kept[(index + 1) % count]]);
    for later in 1..count {
        // Neighbouring sides share a corner, and the last side is the first one's neighbour.
        let mut apart = usize::from(later == count - 1)..later - 1;
        if let Some(earlier) = apart.find(|&earlier| sides_meet(side(earlier), side(later))) {
            let sides = format!("the sides that leave corners {} and {} meet", kept[earlier] + 1, kept[later] + 1);
            return refuse(
                format_args!("[{}]", kept[later]),
                format!("the polygon crosses itself: {sides}\nlist the corners in order round its edge"),
            );
        }
    }
    let twice_area: f64 = (0..count).map(side).map(|(a, b)| a.perp(&b)).sum();
    if twice_area.abs() < SAME_CORNER {
        return refuse("", "the polygon encloses no area");
    }
    Ok(kept.into_iter().map(|index| placed[index]).collect())
}

/// Whether the polygon `inner` lies within `outer`, without touching its edge.
pub fn encloses(outer: &[Vec2], inner: &[Vec2]) -> bool {
    fn sides(corners: &[Vec2]) -> impl Iterator<Item = (Vec2, Vec2)> {
        corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
    }
    let is_inside = |p: &Vec2| {
        let east_of_p =
            |(a, b): &(Vec2, Vec2)| (a.y > p.y) != (b.y > p.y) && a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x) > p.x;
        sides(outer).filter(east_of_p).count() % 2 == 1
    };
    inner.first().is_some_and(is_inside) && !sides(inner).any(|side| sides(outer).any(|other| sides_meet(side, other)))
}

/// Whether two segments cross or touch.
fn sides_meet((a, b): (Vec2, Vec2), (c, d): (Vec2, Vec2)) -> bool {
    let straddles =
        |from: Vec2, to: Vec2, p: Vec2, q: Vec2| (to - from).perp(&(p - from)) * (to - from).perp(&(q - from)) <= 0.0;
    let boxes_overlap = a.inf(&b) <= c.sup(&d) && c.inf(&d) <= a.sup(&b);
    boxes_overlap && straddles(a, b, c, d) && straddles(c, d, a, b)
}
