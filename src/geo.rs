//! WGS84 positions and the mission frame (metres east, north, up from an origin).

use map_3d::Ellipsoid;
use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;

/// A place on Earth: degrees, and metres above mean sea level.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Geo {
    pub lat: f64,
    pub lon: f64,
    pub alt: f64,
}

impl Geo {
    /// Where `place` lies in the frame that has `self` as its origin. Up is the difference in
    /// altitude, as autopilots count it, rather than the height over the tangent plane.
    pub fn to_local(self, place: Geo) -> Vec3 {
        let (lat, lon) = (place.lat.to_radians(), place.lon.to_radians());
        let (lat0, lon0) = (self.lat.to_radians(), self.lon.to_radians());
        let (east, north, _) = map_3d::geodetic2enu(lat, lon, self.alt, lat0, lon0, self.alt, Ellipsoid::WGS84);
        Vec3::new(east, north, place.alt - self.alt)
    }

    /// The inverse of [`Self::to_local`].
    pub fn to_geo(self, local: Vec3) -> Geo {
        const EARTH_RADIUS: f64 = 6_371_000.0;
        let drop = local.xy().norm_squared() / (2.0 * EARTH_RADIUS);
        let (lat0, lon0) = (self.lat.to_radians(), self.lon.to_radians());
        let (lat, lon, _) = map_3d::enu2geodetic(local.x, local.y, -drop, lat0, lon0, self.alt, Ellipsoid::WGS84);
        Geo { lat: lat.to_degrees(), lon: lon.to_degrees(), alt: self.alt + local.z }
    }
}
