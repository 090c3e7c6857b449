//! Where the vehicle stands on the ground.

use super::preflight::PadHeight;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::mission::Vehicle;
use crate::terrain::Terrain;

pub struct Pad {
    /// Where it took off, once it has.
    pub place: Option<Vec3>,
    /// Its home as its link first heard it, without the offset for `pad_height`.
    pub on_earth: Option<Geo>,
    pub height: PadHeight,
}

impl Pad {
    pub fn new(vehicle: &Vehicle, terrain: Option<&Terrain>) -> Self {
        Self { place: None, on_earth: None, height: PadHeight::new(vehicle, terrain) }
    }

    /// Its home in the mission frame, for a vehicle that was found in the air.
    pub fn as_remembered(&self, origin: Option<Geo>) -> Option<Vec3> {
        Some(origin?.to_local(self.on_earth?) - Vec3::z() * self.height.offset().unwrap_or(0.0))
    }
}
