//! A vehicle's camera and gimbal: finding them, and passing the dispatcher's requests on.

pub mod attitude;
mod findings;
mod mount;
mod shutter;

use std::ops::RangeInclusive;

use mavlink::dialects::common::{ATTITUDE_DATA, MavMessage};

use self::mount::Mount;
use self::shutter::Shutter;
use super::observer::Observer;
use super::outbox::Outbox;
use super::parameters::Parameters;
use crate::mission::Trigger;
use crate::vehicle::{CameraRequest, Control, Fitting, LinkEvent};

/// `MAV_COMP_ID_CAMERA` to `CAMERA6`.
const CAMERAS: RangeInclusive<u8> = 100..=105;
/// `MAV_COMP_ID_GIMBAL`, and `GIMBAL2` to `GIMBAL6`.
const GIMBALS: [u8; 6] = [154, 171, 172, 173, 174, 175];

/// Which of the vehicle's components a message is from or for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Component {
    Autopilot,
    Camera(u8),
    Gimbal,
}

impl Component {
    /// None unless the id is a camera's or a gimbal's.
    pub fn peripheral(id: u8) -> Option<Self> {
        CAMERAS.contains(&id).then_some(Self::Camera(id)).or(GIMBALS.contains(&id).then_some(Self::Gimbal))
    }
}

/// An autopilot numbers the mounts that it drives from 1 to 6, and swoop uses the first.
fn is_first_mount(device: u8) -> bool {
    !(2..=6).contains(&device)
}

pub struct Equipment {
    fitting: Fitting,
    /// Read apart from the others, so that no flight waits for them.
    parameters: Parameters,
    shutter: Shutter,
    mount: Mount,
    /// The vehicle's latest.
    attitude: Option<ATTITUDE_DATA>,
}

impl Equipment {
    pub fn new(fitting: Fitting, vehicle: &Observer) -> Self {
        Self {
            fitting,
            parameters: Parameters::of_camera(vehicle.autopilot),
            shutter: Shutter::default(),
            mount: Mount::default(),
            attitude: None,
        }
    }

    fn triggers(&self) -> bool {
        self.fitting.trigger != Trigger::Payload
    }

    pub fn receive(&mut self, now: f64, from: Component, message: &MavMessage, vehicle: &Observer, out: &mut Outbox) {
        let camera = &self.fitting.camera;
        match (message, from) {
            (MavMessage::PARAM_VALUE(parameter), Component::Autopilot) => self.parameters.hear(parameter),
            (MavMessage::ATTITUDE(attitude), Component::Autopilot) if attitude::is_sound(attitude) => {
                if !camera.stabilised {
                    let t = vehicle.sync.run_time(now, attitude::stamp(attitude.time_boot_ms));
                    out.events.push(LinkEvent::Camera(attitude::of_bolted(camera, t, attitude)));
                }
                self.attitude = Some(attitude.clone());
            }
            (MavMessage::GIMBAL_DEVICE_ATTITUDE_STATUS(status), _)
                if camera.stabilised && is_first_mount(status.gimbal_device_id) =>
            {
                let Some(body) = &self.attitude else { return };
                let (t, axis) = attitude::of_gimbal(now, from, status, body, vehicle, &self.parameters);
                self.mount.hear_status(now, t, axis, status.failure_flags, out);
            }
            (_, Component::Autopilot) => self.mount.receive(now, message, out),
            _ => {}
        }
        if self.triggers() {
            self.shutter.receive(now, from, message, vehicle, &self.parameters, out);
        }
    }

    /// `control` is who flies at this moment.
    pub fn request(&mut self, now: f64, request: CameraRequest, control: Control, out: &mut Outbox) {
        match (request, control) {
            (CameraRequest::Point(axis), Control::Following) => self.mount.wanted = Some(axis),
            (CameraRequest::Trigger(number), Control::Following) => self.shutter.trigger(now, Some(number)),
            (CameraRequest::Trigger(number), _) => shutter::answer(number, Err("swoop is not in control".into()), out),
            (CameraRequest::LetGo, _) => self.mount.wanted = None,
            (CameraRequest::Point(_) | CameraRequest::Fit(_), _) => {}
        }
    }

    pub fn tick(&mut self, now: f64, control: Control, vehicle: &Observer, out: &mut Outbox) {
        if vehicle.is_heard(now) {
            self.parameters.tick(now, out);
        }
        if self.fitting.camera.stabilised {
            self.mount.tick(now, control, &self.fitting.camera, vehicle, &self.parameters, out);
        }
        if self.triggers() {
            // PX4 reports no picture without a position to tag it with.
            let may_test = vehicle.is_heard(now) && !vehicle.pulse.armed && vehicle.lack_of_position(now).is_none();
            if may_test && control != Control::TakingOff {
                self.shutter.test(now);
            }
            self.shutter.tick(now, control, vehicle, &self.parameters, out);
        }
    }

    /// Whether the gimbal has been given back.
    pub fn is_settled(&self) -> bool {
        self.mount.is_free()
    }
}
