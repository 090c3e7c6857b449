//! A camera and its mount, the pictures that are planned for it, and those that it took.

use serde::{Deserialize, Serialize};

use super::Track;
use crate::geometry::{Vec3, direction};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Camera {
    /// The frame's full angles, across and up.
    pub fov: [f64; 2],
    /// The lowest and highest elevation of its axis; equal if it cannot tilt.
    pub tilt: [f64; 2],
    /// It turns without the vehicle.
    pub pan: bool,
    /// Otherwise it is bolted to the body and leans with it, and `tilt` counts from the body's plane.
    pub stabilised: bool,
    /// How fast the gimbal turns about each axis, rad/s.
    pub slew_rate: f64,
}

/// Where a camera looks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// Counter-clockwise from east.
    pub azimuth: f64,
    /// Negative is down.
    pub elevation: f64,
    /// About the axis; positive lifts the frame's left side. Zero on a stabilised mount.
    pub roll: f64,
}

/// A picture to take.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Aim {
    pub target: String,
    /// Where to look.
    pub track: Track,
    /// When its dwell begins: the camera must be on it by then.
    pub from: f64,
    /// The moment of exposure.
    pub t: f64,
    /// A late picture is still of use until then.
    pub until: f64,
}

/// A picture that was taken or tried, with the pose that was measured at its exposure.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Picture {
    pub vehicle: String,
    pub target: String,
    pub t: f64,
    /// The vehicle's.
    pub position: Vec3,
    pub axis: Axis,
    /// Since when the camera has been pointed at this target without a break.
    pub aimed_since: f64,
    pub confirmation: Confirmation,
    /// The autopilot's or the camera's index for it.
    pub image: Option<i64>,
    /// It counted for its target. Only the reward state sets this.
    pub credited: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Confirmation {
    Confirmed,
    /// Nothing on this vehicle confirms pictures, so the pose alone earns the credit.
    Unavailable,
    /// It was refused, or no word of it came.
    Missing,
}

impl Camera {
    /// What a gimbal needs to come to rest after a turn, s.
    pub const SETTLING: f64 = 0.5;

    pub fn has_gimbal(&self) -> bool {
        self.pan || self.tilt[0] < self.tilt[1]
    }

    /// The axis that the mount brings nearest to `sight`, the line from the camera to a target.
    pub fn pointing(&self, sight: Vec3, heading: f64) -> Axis {
        let azimuth = if self.pan && sight.xy().norm() > 0.0 { sight.y.atan2(sight.x) } else { heading };
        let ahead = sight.x * azimuth.cos() + sight.y * azimuth.sin();
        Axis { azimuth, elevation: sight.z.atan2(ahead).clamp(self.tilt[0], self.tilt[1]), roll: 0.0 }
    }

    /// The axis of a camera that is bolted to a body whose thrust points along `up`.
    pub fn bolted(&self, up: Vec3, heading: f64) -> Axis {
        let up = direction(up);
        let nose = direction(Vec3::new(-heading.sin(), heading.cos(), 0.0).cross(&up));
        let (left, ahead) = (up.cross(&nose), nose * self.tilt[0].cos() + up * self.tilt[0].sin());
        let level = Axis { azimuth: ahead.y.atan2(ahead.x), elevation: ahead.z.atan2(ahead.xy().norm()), roll: 0.0 };
        let [_, level_left, level_up] = level.directions();
        Axis { roll: left.dot(&level_up).atan2(left.dot(&level_left)), ..level }
    }

    /// Whether a target along `sight` is in the frame.
    pub fn frames(&self, sight: Vec3, axis: &Axis) -> bool {
        axis.angles_to(sight).iter().zip(self.fov).all(|(angle, width)| angle.abs() <= width / 2.0)
    }
}

impl Axis {
    /// Unit vectors along the axis, to the frame's left and to its top.
    pub fn directions(&self) -> [Vec3; 3] {
        let (level, (sin, cos)) = (Vec3::new(self.azimuth.cos(), self.azimuth.sin(), 0.0), self.roll.sin_cos());
        let ahead = level * self.elevation.cos() + Vec3::z() * self.elevation.sin();
        let left = Vec3::z().cross(&level);
        let up = ahead.cross(&left);
        [ahead, left * cos + up * sin, up * cos - left * sin]
    }

    /// How far `sight` lies to the left of the axis, and above it, rad.
    pub fn angles_to(&self, sight: Vec3) -> [f64; 2] {
        let [ahead, left, up] = self.directions().map(|unit| unit.dot(&sight));
        [left.atan2(ahead), up.atan2(ahead)]
    }
}

impl Picture {
    pub fn is_confirmed(&self) -> bool {
        self.confirmation == Confirmation::Confirmed
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::*;

    const GIMBAL: Camera = Camera { fov: [0.7, 0.5], tilt: [-1.0, 0.0], pan: true, stabilised: true, slew_rate: 1.5 };

    #[test]
    fn a_mount_frames_what_lies_within_half_a_frame_of_its_travel() {
        let sees = |camera: Camera, azimuth: f64, elevation: f64| {
            let sight = Axis { azimuth, elevation, roll: 0.0 }.directions()[0];
            camera.frames(sight, &camera.pointing(sight, 0.0))
        };
        assert!(sees(GIMBAL, 3.0, -1.24) && !sees(GIMBAL, 3.0, -1.26));
        assert!(sees(GIMBAL, -2.0, 0.24) && !sees(GIMBAL, -2.0, 0.26));
        let without_pan = Camera { pan: false, ..GIMBAL };
        assert!(sees(without_pan, 0.34, 0.0) && !sees(without_pan, 0.36, 0.0));
    }

    #[test]
    fn a_bolted_camera_leans_with_the_body() {
        let bolted = |tilt: f64| Camera { tilt: [tilt; 2], pan: false, stabilised: false, ..GIMBAL };
        let leaning = |angle: f64| Vec3::new(0.0, angle.sin(), angle.cos());
        // Nose north and down, so it looks further down; or nose east and the left side down.
        let (pitched, rolled) = (bolted(-0.5).bolted(leaning(0.2), FRAC_PI_2), bolted(0.0).bolted(leaning(0.2), 0.0));
        assert!((pitched.elevation + 0.7).abs() < 1e-9 && pitched.roll.abs() < 1e-9, "{pitched:?}");
        assert!((rolled.roll + 0.2).abs() < 1e-9 && rolled.elevation.abs() < 1e-9, "{rolled:?}");
        // Straight down, the frame is wider across the body than along it, whichever way that leans.
        let down = bolted(-FRAC_PI_2);
        let sees_below = |heading: f64| down.frames(-Vec3::z(), &down.bolted(leaning(0.3), heading));
        assert!(sees_below(0.0) && !sees_below(FRAC_PI_2));
    }
}
