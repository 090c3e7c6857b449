//! The fixed limits of a mission's airspace.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Band, Shape};
use crate::geometry::{Vec2, Vec3, at_height};
use crate::mission::{Mission, Sensor, SensorKind, Zone};
use crate::terrain::Terrain;

/// A place under the band is tried from this many points downhill of it.
const DOWNHILL_TRIES: usize = 3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Rules {
    pub floor: f64,
    pub ceiling: f64,
    pub shapes: Vec<Shape>,
    /// The air over the terrain. It is too large to send with each job, so a solver process gets it once.
    #[serde(skip)]
    pub band: Option<Arc<Band>>,
    /// What a trajectory keeps from every boundary, so that the flown path stays inside.
    pub margin: f64,
    pub separation: f64,
}

impl Rules {
    /// What planners keep from the sides on top of the margin, since they test only samples of a path.
    pub const PLANNING_ROOM: f64 = 0.5;

    pub fn new(mission: &Mission) -> Self {
        let airspace = &mission.airspace;
        let keep_outs = airspace.keep_out.iter().map(|zone| match zone {
            Zone::Circle { center, radius } => Shape::RoundKeepOut { center: *center, radius: *radius },
            Zone::Polygon(corners) => Shape::KeepOut(corners.clone()),
        });
        Self {
            floor: airspace.lowest(mission.terrain.is_some()),
            ceiling: airspace.ceiling.unwrap_or(f64::INFINITY),
            shapes: airspace.fence.clone().map(Shape::Fence).into_iter().chain(keep_outs).collect(),
            band: mission.terrain.as_ref().map(|terrain| Arc::new(Band::new(terrain, airspace.margin))),
            margin: airspace.margin,
            separation: airspace.separation,
        }
    }

    /// The distance between two vehicles' trajectories: each may stray by the margin.
    pub fn spacing(&self) -> f64 {
        if self.separation > 0.0 { self.separation + 2.0 * self.margin } else { 0.0 }
    }

    pub fn terrain(&self) -> Option<&Terrain> {
        self.band.as_ref().map(|band| &band.ground)
    }

    /// What can close a way off, in words.
    pub fn obstacles(&self) -> &'static str {
        if self.band.is_some() { "the terrain, keep-outs or the fence" } else { "keep-outs or the fence" }
    }

    /// By the floor and the ceiling alone.
    fn level_bounds(&self) -> (f64, f64) {
        let spare = self.margin + 0.05;
        (self.floor + spare, self.ceiling - spare)
    }

    /// The lowest and highest that a plan can reach over `p`. None over unknown ground, and where the
    /// terrain leaves no room.
    pub fn heights_at(&self, p: Vec2) -> Option<(f64, f64)> {
        let (floor, ceiling) = self.level_bounds();
        let Some(band) = &self.band else { return Some((floor, ceiling)) };
        let (bottom, top) = band.plannable_heights(p)?;
        Some((floor.max(bottom), ceiling.min(top))).filter(|(low, high)| low <= high)
    }

    /// The nearest height to that of `p` that a plan can reach there, if there is any.
    pub fn allowed_height(&self, p: Vec3) -> f64 {
        let (low, high) = self.heights_at(p.xy()).unwrap_or_else(|| self.level_bounds());
        p.z.max(low).min(high)
    }

    /// About [`Self::allowed_height`], for a search that asks it of a moving target thousands of times.
    pub fn roughly_allowed_height(&self, p: Vec3) -> f64 {
        let (floor, ceiling) = self.level_bounds();
        let in_band = self.band.as_ref().and_then(|band| band.rough_heights(p.xy()));
        in_band.map_or(p.z, |(bottom, top)| p.z.max(bottom).min(top)).max(floor).min(ceiling)
    }

    /// Whether the terrain lets a vehicle with this `altitude` be over `p`.
    pub fn has_level(&self, p: Vec2, altitude: f64) -> bool {
        let is_within = |(bottom, top)| (bottom..=top).contains(&altitude);
        self.band.as_ref().is_none_or(|band| band.plannable_heights(p).is_some_and(is_within))
    }

    /// The rule that a vehicle at `p` breaks, margins aside.
    pub fn broken_at(&self, p: Vec3) -> Option<String> {
        if p.z < self.floor {
            Some(format!("below the floor of {} m", self.floor))
        } else if p.z > self.ceiling {
            Some(format!("above the ceiling of {} m", self.ceiling))
        } else if let Some(rule) = self.band.as_ref().and_then(|band| band.broken_at(p)) {
            Some(rule)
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
                None => return self.heights_at(ground).map(|(low, high)| at_height(ground, p.z.max(low).min(high))),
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
        let is_in_range = |point: &Vec3| sensor.relevant(point - target).norm() < Sensor::USABLE * sensor.radius;
        let is_flyable = |point: &Vec3| altitude.is_none_or(|altitude| self.has_level(point.xy(), altitude));
        let tries = std::iter::successors(Some(point), |point| self.downhill(*point, target, altitude));
        tries.take(1 + DOWNHILL_TRIES).find(|point| is_in_range(point) && is_flyable(point))
    }

    /// On a slope, the band is nearer to a target under it from the side than from straight above. This is
    /// the nearest allowed point if the slope were everywhere as it is under `from`.
    fn downhill(&self, from: Vec3, target: Vec3, altitude: Option<f64>) -> Option<Vec3> {
        let slope = self.band.as_ref()?.smooth_at(from.xy())?[0].slope;
        let bottom = self.heights_at(from.xy())?.0 + slope.dot(&(target - from).xy());
        let shift = match altitude {
            Some(altitude) => (bottom + Self::PLANNING_ROOM - altitude) / slope.norm_squared(),
            None => (bottom - target.z) / (1.0 + slope.norm_squared()),
        };
        let place = (shift > 0.0 && shift.is_finite()).then(|| target.xy() - slope * shift)?;
        let point = self.nearest_allowed(at_height(place, target.z))?;
        Some(at_height(point.xy(), altitude.unwrap_or(point.z)))
    }
}
