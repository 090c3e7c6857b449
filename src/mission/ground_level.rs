//! Where the ground is under a vehicle's start and pad, with terrain or without.

use super::{Mission, Vehicle};
use crate::geometry::{Vec2, Vec3};

/// A start no higher than this above the terrain stands on it, m.
const STANDING: f64 = 0.5;

impl Mission {
    /// The height of the terrain; zero without any, or where it is unknown.
    pub fn ground_level(&self, place: Vec2) -> f64 {
        self.ground().and_then(|ground| ground.height_at(place)).unwrap_or(0.0)
    }

    /// The height of a vehicle's pad at `place`: that of the ground, unless the mission says otherwise.
    pub fn pad_level(&self, vehicle: &Vehicle, place: Vec2) -> f64 {
        vehicle.pad_height.map_or_else(|| self.ground_level(place), |pad| pad.height)
    }

    /// Whether a start is in the air. Over terrain too, a height of zero means the ground, unless it is one to fly at.
    pub fn is_aloft(&self, start: Vec3) -> bool {
        let Some(terrain) = &self.terrain else { return start.z > 0.0 };
        let height = start.z - self.ground_level(start.xy());
        height > STANDING && (start.z != 0.0 || height >= terrain.clearance)
    }
}
