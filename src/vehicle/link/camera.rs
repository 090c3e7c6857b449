//! What passes between the dispatcher and a vehicle's camera and gimbal. Every [`Axis`] here is
//! against the horizon, but its azimuth counts from the vehicle's heading.

use crate::geometry::{Vec3, wrap_angle};
use crate::mission::{Mission, Trigger, Vehicle};
use crate::vocabulary::{Axis, Camera};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CameraRequest {
    /// The mission has this camera. Until told so, a link leaves all cameras and gimbals alone.
    Fit(Fitting),
    /// Take the gimbal, if there is one, and turn it. It never turns the vehicle, and counts only while `Following`.
    Point(Axis),
    /// Leave the gimbal to others. A link does so by itself when it stops `Following`.
    LetGo,
    /// Take the picture of this number now. It counts only while `Following`.
    Trigger(u64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Fitting {
    pub camera: Camera,
    pub trigger: Trigger,
}

impl Fitting {
    /// None if the mission has no camera.
    pub fn of(mission: &Mission, vehicle: &Vehicle) -> Option<Self> {
        mission.sensor.camera.map(|camera| Self { camera, trigger: vehicle.trigger })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub enum CameraEvent {
    /// The link can take pictures, and they are exposed this long after `Trigger`, s.
    Ready { lag: f64 },
    /// Where the camera looked at `t`. A link that cannot know says nothing.
    Looks { t: f64, axis: Axis },
    /// The answer to `Trigger`; the error says why there is no picture.
    Answer { number: u64, result: Result<Exposure, String> },
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exposure {
    pub t: f64,
    /// The autopilot's or the camera's index for it.
    pub image: Option<i64>,
}

impl CameraEvent {
    /// Of a camera that is bolted to a body whose thrust points along `up`.
    pub fn leaning(camera: &Camera, t: f64, up: Vec3, heading: f64) -> Self {
        Self::Looks { t, axis: turned(camera.bolted(up, heading), -heading) }
    }
}

/// The axis, turned counter-clockwise about the vertical.
pub fn turned(axis: Axis, angle: f64) -> Axis {
    Axis { azimuth: wrap_angle(axis.azimuth + angle), ..axis }
}
