//! MAVLink mission items, which both ground stations save.

use crate::error::Result;
use crate::input::list::contents::{Feature, Vertex};
use crate::input::list::{Field, Where};
use crate::input::{Source, some_of};

/// `MAV_CMD_NAV_WAYPOINT`, the four loiters and `MAV_CMD_NAV_SPLINE_WAYPOINT`.
pub const WAYPOINT_COMMANDS: [u32; 6] = [16, 17, 18, 19, 31, 82];
const DO_SET_HOME: u32 = 179;

pub struct Item {
    pub at: Where,
    /// The number that the ground station shows on its map.
    pub number: u32,
    pub command: u32,
    pub frame: Option<u32>,
    /// Latitude, longitude and altitude.
    pub place: [Option<f64>; 3],
}

/// The waypoints among `items`. The others are named in warnings.
pub fn waypoints(source: &mut Source, items: &[Item]) -> Result<Vec<Feature>> {
    let (mut features, mut placeless, mut others) = (Vec::new(), Vec::new(), 0);
    for item in items {
        match item.place {
            _ if !WAYPOINT_COMMANDS.contains(&item.command) => others += 1,
            [Some(lat), Some(lon), up] if (lat, lon) != (0.0, 0.0) => {
                let unknown = || item.at.error(source, "its `frame` is not one of latitude and longitude");
                let reference = reference(item.frame).ok_or_else(unknown)?;
                let vertex = Vertex { x: lon, y: lat, up: up.map(|up| (reference, up)) };
                features.push(Feature::point(item.at.clone(), Some(&format!("wp{}", item.number)), vertex));
                if up == Some(0.0) {
                    source.warn("an altitude of 0 is read as it stands, though to ArduPilot it means the last one");
                }
            }
            _ => placeless.push(format!("item {}", item.number)),
        }
        if item.command == DO_SET_HOME {
            source.warn("an item moves the home position, but heights go on counting from the origin");
        }
    }
    if !placeless.is_empty() {
        source.warn(format_args!("skipped, for want of a place of its own: {}", some_of(&placeless)));
    }
    if others > 0 {
        source.warn(format_args!("only waypoints are read; other items, such as take-off and landing: {others}"));
    }
    Ok(features)
}

/// What altitudes count from in the `MAV_FRAME_GLOBAL` family, each with its `_INT` twin.
pub fn reference(frame: Option<u32>) -> Option<Field> {
    match frame? {
        0 | 5 => Some(Field::AboveSea),
        3 | 6 => Some(Field::AboveOrigin),
        10 | 11 => Some(Field::AboveGround),
        _ => None,
    }
}
