//! The fixed limits of a mission's airspace.

use serde::{Deserialize, Serialize};

use super::Shape;
use crate::geometry::{Vec2, Vec3, at_height};
use crate::mission::{Airspace, Sensor, SensorKind, Zone};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub floor: f64,
    pub ceiling: f64,
    pub shapes: Vec<Shape>,
    /// What a trajectory keeps from every boundary, so that the flown path stays inside.
    pub margin: f64,
    pub separation: f64,
}

impl Rules {
    /// What planners keep from the sides on top of the margin, since they test only samples of a path.
    pub const PLANNING_ROOM: f64 = 0.5;

    pub fn new(airspace: &Airspace) -> Self {
        let keep_outs = airspace.keep_out.iter().map(|zone| match zone {
            Zone::Circle { center, radius } => Shape::RoundKeepOut { center: *center, radius: *radius },
            Zone::Polygon(corners) => Shape::KeepOut(corners.clone()),
        });
        Self {
            floor: airspace.floor.unwrap_or(Airspace::DEFAULT_FLOOR),
            ceiling: airspace.ceiling.unwrap_or(f64::INFINITY),
            shapes: airspace.fence.clone().map(Shape::Fence).into_iter().chain(keep_outs).collect(),
            margin: airspace.margin,
            separation: airspace.separation,
        }
    }

    /// The distance between two vehicles' trajectories: each may stray by the margin.
    pub fn spacing(&self) -> f64 {
        if self.separation > 0.0 { self.separation + 2.0 * self.margin } else { 0.0 }
    }

    /// The nearest height to `z` at which a trajectory may lie.
    pub fn allowed_height(&self, z: f64) -> f64 {
        let spare = self.margin + 0.05;
        z.max(self.floor + spare).min(self.ceiling - spare)
    }

    /// The rule that a vehicle at `p` breaks, margins aside.
    pub fn broken_at(&self, p: Vec3) -> Option<String> {
        if p.z < self.floor {
            Some(format!("below the floor of {} m", self.floor))
        } else if p.z > self.ceiling {
            Some(format!("above the ceiling of {} m", self.ceiling))
        } else {
            let shape = self.shapes.iter().find(|shape| shape.clearance(p.xy()).distance < 0.0)?;
            Some(format!("on the wrong side of {}", shape.describe()))
        }
    }

    /// How far a plan may stray sideways from `p` in any direction.
    pub fn room_at(&self, p: Vec2) -> f64 {
        let nearest = self.shapes.iter().map(|shape| shape.clearance(p).distance).fold(f64::INFINITY, f64::min);
        nearest - self.margin - Self::PLANNING_ROOM
    }

    /// A point near `p` that a plan can reach, if pushing it off the boundaries finds one.
    pub fn nearest_allowed(&self, p: Vec3) -> Option<Vec3> {
        let (room, mut ground) = (self.margin + Self::PLANNING_ROOM, p.xy());
        for _ in 0..4 {
            match self.shapes.iter().map(|shape| shape.clearance(ground)).find(|near| near.distance < room - 1e-6) {
                Some(near) => ground += near.normal * (room - near.distance),
                None => return Some(at_height(ground, self.allowed_height(p.z))),
            }
        }
        None
    }

    /// The allowed point from which a target at `target` is best seen, if it is in sensor range.
    /// A vehicle with an `altitude` stays there; a downward camera looks from `height`.
    pub fn vantage(&self, target: Vec3, sensor: &Sensor, altitude: Option<f64>, height: f64) -> Option<Vec3> {
        let wanted = if sensor.kind == SensorKind::Footprint { height } else { target.z };
        let mut point = self.nearest_allowed(at_height(target.xy(), wanted))?;
        point.z = altitude.unwrap_or(point.z);
        (sensor.relevant(point - target).norm() < Sensor::USABLE * sensor.radius).then_some(point)
    }
}
