//! A simulated vehicle's gimbal and camera.

use std::collections::VecDeque;

use mavlink::MessageData;
use mavlink::dialects::common::*;

use super::firmware::Firmware;
use super::{AUTOPILOT, World};
use crate::clock::Every;
use crate::geometry::Vec3;
use crate::vehicle::mavlink::camera::attitude;
use crate::vehicle::sim::Gimbal;
use crate::vehicle::turned;
use crate::vocabulary::Axis;

/// `MAV_COMP_ID_CAMERA` and `MAV_COMP_ID_GIMBAL`.
const CAMERA: u8 = 100;
const GIMBAL: u8 = 154;
/// So short that the camera is heard first, whenever swoop starts, s.
const CAMERA_PERIOD: f64 = 0.1;
/// Of a gimbal that speaks for itself, s.
const GIMBAL_PERIOD: f64 = 0.2;
/// A camera that speaks for itself has been on for this much longer than the autopilot, and reports a
/// picture this long after its exposure, s.
const CAMERA_UPTIME: f64 = 1000.0;
const SAVING_TIME: f64 = 0.6;
/// ArduPilot's default travel in pitch, and all round in yaw, degrees.
const TILT: [f32; 2] = [-90.0, 20.0];
const PAN: f32 = 180.0;

pub struct Payload {
    pub gimbal: Gimbal,
    /// The system and component that control the gimbal; zeros for nobody.
    pub holder: (u8, u8),
    /// What the camera and the gimbal say for themselves, each with its component id.
    pub said: Vec<(u8, MavMessage)>,
    /// The true time, place and axis of each picture.
    pub pictures: Vec<(f64, Vec3, Axis)>,
    /// The times until which each fault lasts.
    pub refuses: f64,
    pub silent: f64,
    pub stuck: f64,
    /// When each triggered picture is exposed, and who took the trigger.
    exposing: VecDeque<(f64, u8)>,
    saving: VecDeque<(f64, MavMessage)>,
    last_sequence: f32,
    camera_beats: Every,
    gimbal_reports: Every,
}

impl Payload {
    pub fn new(world: &World) -> Self {
        Self {
            gimbal: Gimbal::new(world.equipment.gimbal_rate, true, 0.0),
            holder: (0, 0),
            said: Vec::new(),
            pictures: Vec::new(),
            refuses: 0.0,
            silent: 0.0,
            stuck: 0.0,
            exposing: VecDeque::new(),
            saving: VecDeque::new(),
            last_sequence: 0.0,
            camera_beats: Every::new(CAMERA_PERIOD),
            gimbal_reports: Every::new(GIMBAL_PERIOD),
        }
    }
}

impl Firmware {
    fn has_gimbal(&self) -> bool {
        if self.is_px4() { self.world.parameter("MNT_MODE_IN") >= 0.0 } else { self.world.parameter("MNT1_TYPE") > 0.0 }
    }

    /// PX4 only passes on what such a gimbal says.
    fn gimbal_speaks(&self) -> bool {
        self.is_px4() && self.world.parameter("MNT_MODE_OUT") == 2.0
    }

    fn say_as(&mut self, component: u8, message: MavMessage) {
        if component == AUTOPILOT {
            self.send(message);
        } else if self.now >= self.silent_until {
            self.payload.said.push((component, message));
        }
    }

    /// Takes in a message, and says whether it was for the camera or the gimbal.
    #[expect(deprecated, reason = "ArduPilot still needs DO_MOUNT_CONTROL")]
    pub(super) fn serve_payload(&mut self, sender: (u8, u8), message: &MavMessage) -> bool {
        let command = match message {
            MavMessage::GIMBAL_MANAGER_SET_ATTITUDE(set) => {
                self.turn_gimbal(sender, set);
                return true;
            }
            MavMessage::COMMAND_LONG(command) => command,
            _ => return false,
        };
        let to = if command.target_component == CAMERA { CAMERA } else { AUTOPILOT };
        let has_camera = self.world.parameter(if self.is_px4() { "TRIG_MODE" } else { "CAM1_TYPE" }) > 0.0;
        let result = match (command.command, to) {
            (_, CAMERA) if !self.world.equipment.camera_speaks => None,
            (MavCmd::MAV_CMD_REQUEST_MESSAGE, CAMERA) => self.introduce_camera(command.param1 as u32),
            (MavCmd::MAV_CMD_IMAGE_START_CAPTURE, CAMERA) => self.trigger(CAMERA, Some(command.param4)),
            (_, CAMERA) => Some(MavResult::MAV_RESULT_UNSUPPORTED),
            (MavCmd::MAV_CMD_IMAGE_START_CAPTURE, _) if has_camera && !self.is_px4() => self.trigger(to, None),
            (MavCmd::MAV_CMD_DO_DIGICAM_CONTROL, _) if has_camera && command.param5 == 1.0 => self.trigger(to, None),
            (MavCmd::MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE, _) if self.has_gimbal() => self.hand_gimbal(sender, command),
            (MavCmd::MAV_CMD_DO_MOUNT_CONTROL, _) if self.has_gimbal() => {
                // Nobody touches the sticks.
                self.payload.gimbal.wanted = Axis::default();
                Some(MavResult::MAV_RESULT_ACCEPTED)
            }
            _ => return false,
        };
        if let Some(result) = result {
            self.say_as(to, super::voice::acknowledge(command, result, sender));
        }
        true
    }

    fn turn_gimbal(&mut self, sender: (u8, u8), set: &GIMBAL_MANAGER_SET_ATTITUDE_DATA) {
        // Only PX4 minds who holds it.
        let is_allowed = self.has_gimbal() && (!self.is_px4() || sender == self.payload.holder);
        let Some(mut axis) = attitude::axis(set.q).filter(|_| is_allowed) else { return };
        if set.flags.contains(GimbalManagerFlags::GIMBAL_MANAGER_FLAGS_NEUTRAL) {
            axis = Axis::default();
        }
        let [lowest, highest] = TILT.map(|degrees| f64::from(degrees).to_radians());
        self.payload.gimbal.wanted = Axis { elevation: axis.elevation.clamp(lowest, highest), ..axis };
    }

    fn hand_gimbal(&mut self, sender: (u8, u8), command: &COMMAND_LONG_DATA) -> Option<MavResult> {
        let holder = match command.param1 {
            -3.0 if self.payload.holder == sender => (0, 0),
            0.0.. => (command.param1 as u8, command.param2 as u8),
            _ => self.payload.holder,
        };
        self.set_gimbal_holder(holder);
        Some(MavResult::MAV_RESULT_ACCEPTED)
    }

    pub fn set_gimbal_holder(&mut self, holder: (u8, u8)) {
        if std::mem::replace(&mut self.payload.holder, holder) != holder {
            self.news.push(if holder.0 == 0 {
                "gimbal released".into()
            } else {
                format!("gimbal taken by system {}", holder.0)
            });
            let (primary_control_sysid, primary_control_compid) = holder;
            let status =
                GIMBAL_MANAGER_STATUS_DATA { primary_control_sysid, primary_control_compid, ..Default::default() };
            self.send(MavMessage::GIMBAL_MANAGER_STATUS(status));
        }
    }

    fn introduce_camera(&mut self, id: u32) -> Option<MavResult> {
        if id != CAMERA_INFORMATION_DATA::ID {
            return Some(MavResult::MAV_RESULT_DENIED);
        }
        let field = |text: &str| std::array::from_fn(|i| text.as_bytes().get(i).copied().unwrap_or(0));
        let information = CAMERA_INFORMATION_DATA {
            time_boot_ms: ((self.now + CAMERA_UPTIME) * 1e3) as u32,
            vendor_name: field("swoop"),
            model_name: field("sim"),
            flags: CameraCapFlags::CAMERA_CAP_FLAGS_CAPTURE_IMAGE,
            ..Default::default()
        };
        self.say_as(CAMERA, MavMessage::CAMERA_INFORMATION(information));
        Some(MavResult::MAV_RESULT_ACCEPTED)
    }

    /// An autopilot accepts a trigger for a dead camera, which cannot answer for itself.
    fn trigger(&mut self, taker: u8, sequence: Option<f32>) -> Option<MavResult> {
        let payload = &mut self.payload;
        if self.now < payload.silent {
            return (taker == AUTOPILOT).then_some(MavResult::MAV_RESULT_ACCEPTED);
        }
        if self.now < payload.refuses {
            return Some(MavResult::MAV_RESULT_FAILED);
        }
        let is_repeat =
            sequence.is_some_and(|new| new > 0.0 && std::mem::replace(&mut payload.last_sequence, new) == new);
        if !is_repeat {
            payload.exposing.push_back((self.now + self.world.equipment.camera_delay, taker));
        }
        Some(MavResult::MAV_RESULT_ACCEPTED)
    }

    pub(super) fn advance_payload(&mut self) {
        let (now, truth) = (self.now, self.truth());
        let wanted = self.payload.gimbal.wanted;
        if now < self.payload.stuck {
            self.payload.gimbal.wanted = self.payload.gimbal.axis;
        }
        self.payload.gimbal.advance(now, truth.heading);
        self.payload.gimbal.wanted = wanted;
        while let Some((_, taker)) = self.payload.exposing.pop_front_if(|(at, _)| *at <= now) {
            self.expose(taker, truth.position, turned(self.payload.gimbal.axis, truth.heading));
        }
        while let Some((_, captured)) = self.payload.saving.pop_front_if(|(at, _)| *at <= now) {
            self.say_as(CAMERA, captured);
        }
        if self.world.equipment.camera_speaks && self.payload.camera_beats.due(now) {
            let (mavtype, autopilot) = (MavType::MAV_TYPE_CAMERA, MavAutopilot::MAV_AUTOPILOT_GENERIC);
            self.say_as(CAMERA, MavMessage::HEARTBEAT(HEARTBEAT_DATA { mavtype, autopilot, ..Default::default() }));
        }
        if self.has_gimbal() && self.gimbal_speaks() && self.payload.gimbal_reports.due(now) {
            // From north, as the protocol allows.
            let axis = turned(self.payload.gimbal.axis, truth.heading - std::f64::consts::FRAC_PI_2);
            self.say_as(GIMBAL, self.gimbal_status(axis, GimbalDeviceFlags::GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME));
        }
    }

    /// The autopilot hears of it as through a wire from the flash contact.
    fn expose(&mut self, taker: u8, at: Vec3, axis: Axis) {
        self.payload.pictures.push((self.now, at, axis));
        let (image, Axis { azimuth, elevation, .. }) = (self.payload.pictures.len(), axis);
        self.news.push(format!(
            "picture {image} from [{:.1}, {:.1}, {:.1}], azimuth {azimuth:.2}, elevation {elevation:.2}",
            at.x, at.y, at.z
        ));
        let uptime = if taker == CAMERA { self.now + CAMERA_UPTIME } else { self.now - self.booted };
        let captured = MavMessage::CAMERA_IMAGE_CAPTURED(CAMERA_IMAGE_CAPTURED_DATA {
            time_boot_ms: (uptime * 1e3) as u32,
            image_index: image as i32,
            capture_result: MavBool::MAV_BOOL_TRUE,
            ..Default::default()
        });
        match taker {
            CAMERA => self.payload.saving.push_back((self.now + SAVING_TIME, captured)),
            _ => self.send(captured),
        }
    }

    fn gimbal_status(&self, axis: Axis, flags: GimbalDeviceFlags) -> MavMessage {
        MavMessage::GIMBAL_DEVICE_ATTITUDE_STATUS(GIMBAL_DEVICE_ATTITUDE_STATUS_DATA {
            time_boot_ms: ((self.now - self.booted) * 1e3) as u32,
            q: attitude::quaternion(axis),
            flags,
            failure_flags: match self.now < self.payload.stuck {
                true => GimbalDeviceErrorFlags::GIMBAL_DEVICE_ERROR_FLAGS_MOTOR_ERROR,
                false => GimbalDeviceErrorFlags::empty(),
            },
            ..Default::default()
        })
    }

    /// What the autopilot says of the gimbal, if `id` is such a message.
    pub(super) fn tell_of_gimbal(&self, id: u32) -> Option<MavMessage> {
        use GimbalDeviceFlags as Flags;
        let mut axis = self.payload.gimbal.axis;
        match id {
            _ if !self.has_gimbal() => None,
            GIMBAL_DEVICE_ATTITUDE_STATUS_DATA::ID if self.gimbal_speaks() => None,
            GIMBAL_DEVICE_ATTITUDE_STATUS_DATA::ID if self.is_px4() => {
                Some(self.gimbal_status(axis, Flags::GIMBAL_DEVICE_FLAGS_YAW_LOCK))
            }
            GIMBAL_DEVICE_ATTITUDE_STATUS_DATA::ID => {
                if self.world.parameter("MNT1_TYPE") == 1.0 {
                    // Servos tell their angles against the body.
                    let level = turned(Axis { azimuth: axis.azimuth, ..Axis::default() }, self.truth().heading);
                    let ([ahead, left, _], up) = (level.directions(), self.attitude() * Vec3::z());
                    (axis.elevation, axis.roll) = (axis.elevation + up.dot(&ahead).asin(), up.dot(&left).asin());
                }
                Some(self.gimbal_status(axis, Flags::GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME))
            }
            GIMBAL_MANAGER_INFORMATION_DATA::ID => {
                Some(MavMessage::GIMBAL_MANAGER_INFORMATION(GIMBAL_MANAGER_INFORMATION_DATA {
                    cap_flags: GimbalManagerCapFlags::GIMBAL_MANAGER_CAP_FLAGS_HAS_PITCH_AXIS
                        | GimbalManagerCapFlags::GIMBAL_MANAGER_CAP_FLAGS_HAS_YAW_AXIS,
                    pitch_min: TILT[0].to_radians(),
                    pitch_max: TILT[1].to_radians(),
                    yaw_min: -PAN.to_radians(),
                    yaw_max: PAN.to_radians(),
                    ..Default::default()
                }))
            }
            _ => None,
        }
    }
}
