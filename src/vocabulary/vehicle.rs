//! Which vehicle, what it is doing, and where it was measured.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;

/// A vehicle, by its place in the mission. It indexes any list that has an entry for each vehicle.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct VehicleId(pub usize);

impl VehicleId {
    /// The ids of a fleet of this size.
    pub fn all(count: usize) -> impl Iterator<Item = Self> + Clone {
        (0..count).map(Self)
    }
}

impl<T> Index<VehicleId> for Vec<T> {
    type Output = T;

    fn index(&self, id: VehicleId) -> &T {
        &self[id.0]
    }
}

impl<T> IndexMut<VehicleId> for Vec<T> {
    fn index_mut(&mut self, id: VehicleId) -> &mut T {
        &mut self[id.0]
    }
}

/// Where a vehicle is in its sortie.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Not heard from yet.
    Connecting,
    /// On the ground, waiting for `start`.
    Standby,
    Takeoff,
    /// Flying to its start, or waiting there for monitoring to begin.
    Transit,
    Monitoring,
    /// Braking or hovering until `resume`.
    Hold,
    Returning,
    Landing,
    /// On the ground after a sortie; `start` flies another.
    Landed,
    /// Under a pilot or the autopilot's own mode, until `resume`.
    Pilot,
    /// In the air when last heard, and silent now.
    Lost,
}

impl Phase {
    pub fn is_on_ground(self) -> bool {
        matches!(self, Self::Connecting | Self::Standby | Self::Landed)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Connecting => "connecting",
            Self::Standby => "standby",
            Self::Takeoff => "takeoff",
            Self::Transit => "transit",
            Self::Monitoring => "monitoring",
            Self::Hold => "hold",
            Self::Returning => "returning",
            Self::Landing => "landing",
            Self::Landed => "landed",
            Self::Pilot => "pilot",
            Self::Lost => "lost",
        }
    }
}

/// A measurement, stamped with the time at which it was made.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Telemetry {
    pub t: f64,
    pub position: Vec3,
    pub velocity: Vec3,
    pub heading: f64,
}
