//! A vehicle's own north-east-down frame, placed in the mission frame.

use std::f64::consts::FRAC_PI_2;

use nalgebra::Matrix3;

use super::autopilot::Autopilot;
use crate::geo::Geo;
use crate::geometry::{Vec3, wrap_angle};

/// Autopilots measure local metres on a sphere and the mission frame on the WGS84 ellipsoid. The
/// two differ by up to 0.7 m in 100 m, so the map between them scales as well as shifts.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    offset: Vec3,
    to_mission: Matrix3<f64>,
    to_local: Matrix3<f64>,
}

impl Frame {
    /// None where north and east have no meaning: at a pole, or a quarter of the globe away.
    pub fn new(mission: Geo, vehicle: Geo, autopilot: Autopilot) -> Option<Self> {
        const BASELINE: f64 = 10.0;
        let arc = (BASELINE / autopilot.earth_radius()).to_degrees();
        let offset = mission.to_local(vehicle);
        let axis = |towards: Geo| (mission.to_local(towards) - offset) / BASELINE;
        let north = axis(Geo { lat: vehicle.lat + arc, ..vehicle });
        let east = axis(Geo { lon: vehicle.lon + arc / vehicle.lat.to_radians().cos(), ..vehicle });
        let to_mission = Matrix3::from_columns(&[north, east, -Vec3::z()]);
        let to_local = to_mission.try_inverse().filter(|_| to_mission.determinant() > 0.9)?;
        Some(Self { offset, to_mission, to_local })
    }

    /// The frame in which the vehicle's every position is `by` further on.
    pub fn moved(self, by: Vec3) -> Self {
        Self { offset: self.offset + by, ..self }
    }

    pub fn position_to_mission(&self, ned: [f32; 3]) -> Vec3 {
        self.offset + self.vector_to_mission(ned)
    }

    pub fn vector_to_mission(&self, ned: [f32; 3]) -> Vec3 {
        self.to_mission * Vec3::from(ned.map(f64::from))
    }

    pub fn position_to_local(&self, position: Vec3) -> [f32; 3] {
        self.vector_to_local(position - self.offset)
    }

    pub fn vector_to_local(&self, vector: Vec3) -> [f32; 3] {
        (self.to_local * vector).cast().into()
    }
}

/// Turns a heading (counter-clockwise from east) into a yaw (clockwise from north), and back.
pub fn swap_heading_and_yaw(angle: f64) -> f64 {
    wrap_angle(FRAC_PI_2 - angle)
}

#[cfg(test)]
mod tests {
    use super::*;

    const EQUATOR: Geo = Geo { lat: 0.0, lon: 10.0, alt: 50.0 };

    #[test]
    fn a_place_is_the_same_from_any_origin() {
        // 0.001° of latitude is 111.195 m on PX4's sphere, and 110.574 m on the ellipsoid here.
        let at_origin = Frame::new(EQUATOR, EQUATOR, Autopilot::Px4).unwrap();
        let further_north = Frame::new(EQUATOR, Geo { lat: 0.001, alt: 52.0, ..EQUATOR }, Autopilot::Px4).unwrap();
        let place = Vec3::new(0.0, 110.574, 10.0);
        assert!((at_origin.position_to_mission([111.195, 0.0, -10.0]) - place).norm() < 0.01);
        assert!((further_north.position_to_mission([0.0, 0.0, -8.0]) - place).norm() < 0.01);
        let [north, east, down] = further_north.position_to_local(place + Vec3::x());
        assert!(north.abs() < 0.01 && (east - 1.0).abs() < 0.01 && (down + 8.0).abs() < 0.01);
    }

    #[test]
    fn the_far_side_of_the_earth_has_no_frame() {
        assert!(Frame::new(EQUATOR, Geo { lon: -170.0, ..EQUATOR }, Autopilot::ArduCopter).is_none());
    }
}
