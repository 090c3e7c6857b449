//! The in-process simulator's camera: on a gimbal or bolted on, and with a delay.

use std::collections::VecDeque;

use super::{Gimbal, Quadrotor};
use crate::geometry::Vec3;
use crate::vehicle::{CameraEvent, CameraRequest, Exposure};
use crate::vocabulary::Camera;

/// From the trigger to the exposure, s.
pub const SHUTTER_DELAY: f64 = 0.15;

pub struct SimCamera {
    camera: Camera,
    gimbal: Gimbal,
    /// The number of each picture that is under way, and when it is exposed.
    triggered: VecDeque<(u64, f64)>,
    images: i64,
}

impl SimCamera {
    pub fn new(camera: Camera) -> Self {
        let [lowest, highest] = camera.tilt;
        let gimbal = Gimbal::new(camera.slew_rate, camera.pan, 0f64.max(lowest).min(highest));
        Self { camera, gimbal, triggered: VecDeque::new(), images: 0 }
    }

    pub fn request(&mut self, now: f64, request: CameraRequest) {
        match request {
            CameraRequest::Point(axis) => self.gimbal.wanted = axis,
            CameraRequest::Trigger(number) => self.triggered.push_back((number, now + SHUTTER_DELAY)),
            CameraRequest::Fit(_) | CameraRequest::LetGo => {}
        }
    }

    pub fn advance(&mut self, t: f64, quadrotor: &Quadrotor) -> Vec<CameraEvent> {
        let heading = quadrotor.truth(t).heading;
        self.gimbal.advance(t, heading);
        let mut events = vec![match self.camera.stabilised {
            true => CameraEvent::Looks { t, axis: self.gimbal.axis },
            false => CameraEvent::leaning(&self.camera, t, quadrotor.attitude() * Vec3::z(), heading),
        }];
        while let Some((number, exposed)) = self.triggered.pop_front_if(|(_, exposed)| *exposed <= t) {
            events.push(CameraEvent::Answer { number, result: Ok(Exposure { t: exposed, image: Some(self.images) }) });
            self.images += 1;
        }
        events
    }
}
