//! The gimbal, through the autopilot as its manager (gimbal protocol v2).
//!
//! It is given angles, never a region of interest: for that, and for `DO_MOUNT_CONTROL` with angles,
//! ArduCopter turns the whole vehicle if the mount cannot pan. The angles go as a message, since
//! PX4's camera trigger works through all commands at 20 a second, and would fall behind.

use mavlink::MessageData;
use mavlink::dialects::common::*;

use super::{attitude, is_first_mount};
use crate::clock::Every;
use crate::vehicle::mavlink::autopilot::{Autopilot, Command};
use crate::vehicle::mavlink::observer::Observer;
use crate::vehicle::mavlink::outbox::{OUR_COMPONENT, OUR_SYSTEM, Outbox, is_for_us};
use crate::vehicle::mavlink::parameters::{Parameters, Setting};
use crate::vehicle::{CameraEvent, Control, LinkEvent};
use crate::vocabulary::{Axis, Camera, EventKind};

/// Of the angles that it is sent, and of those that it is asked to report, s.
const PERIOD: f64 = 0.1;
/// Without a report for this long it is asked again, and then it counts as silent, s.
const REPORT_IS_LATE: f64 = 2.2 * PERIOD;
pub const SILENT_AFTER: f64 = 3.0;
/// The pause before a claim or a release is repeated, s.
const REPEAT: f64 = 0.3;
/// A claim that is unanswered this often is reported. A release is sent this often.
const CLAIMS: u32 = 10;
const RELEASES: u32 = 3;
/// A status may show the earlier holder for this long after a claim was accepted, s.
const STATUS_LAG: f64 = 1.0;
/// For `DO_GIMBAL_MANAGER_CONFIGURE`. PX4 takes "the sender", −2, for itself, so our ids are spelt out.
const UNCHANGED: f32 = -1.0;
const RELEASE: f32 = -3.0;
/// `MAV_MOUNT_MODE_RC_TARGETING`.
const FOLLOW_STICKS: f32 = 3.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Grip {
    #[default]
    Free,
    Claiming {
        sent: u32,
    },
    Held {
        since: f64,
    },
    /// Somebody has taken it from us, and keeps it until they give it up.
    Yielded,
    Releasing {
        sent: u32,
    },
}

pub struct Mount {
    pub wanted: Option<Axis>,
    pub information: Option<GIMBAL_MANAGER_INFORMATION_DATA>,
    /// When it last reported, and the faults that it named.
    pub heard: Option<f64>,
    pub faults: GimbalDeviceErrorFlags,
    is_silent: bool,
    is_announced: bool,
    grip: Grip,
    repeat: Every,
    point: Every,
    ask_for_reports: Every,
    ask_for_information: Every,
}

impl Default for Mount {
    fn default() -> Self {
        Self {
            wanted: None,
            information: None,
            heard: None,
            faults: GimbalDeviceErrorFlags::empty(),
            is_silent: false,
            is_announced: false,
            grip: Grip::Free,
            repeat: Every::new(REPEAT),
            point: Every::new(PERIOD),
            ask_for_reports: Every::new(1.0),
            ask_for_information: Every::new(1.0),
        }
    }
}

/// Whether the autopilot has been set up to drive a gimbal.
pub fn is_configured(parameters: &Parameters) -> bool {
    let none = if parameters.autopilot() == Autopilot::Px4 { -1.0 } else { 0.0 };
    parameters.get(Setting::Mount).is_some_and(|kind| kind > none)
}

/// Such as "motor error, comms error".
pub fn describe(faults: GimbalDeviceErrorFlags) -> String {
    let words = |(name, _): (&str, _)| name.trim_start_matches("GIMBAL_DEVICE_ERROR_FLAGS_").replace('_', " ");
    faults.iter_names().map(words).collect::<Vec<_>>().join(", ").to_lowercase()
}

impl Mount {
    pub fn is_free(&self) -> bool {
        self.grip == Grip::Free
    }

    pub fn hear_status(
        &mut self,
        now: f64,
        t: f64,
        axis: Option<Axis>,
        flags: GimbalDeviceErrorFlags,
        out: &mut Outbox,
    ) {
        use GimbalDeviceErrorFlags as Flags;
        // The end of its travel is no fault, and shows in the axis.
        let at_limit = Flags::GIMBAL_DEVICE_ERROR_FLAGS_AT_ROLL_LIMIT
            | Flags::GIMBAL_DEVICE_ERROR_FLAGS_AT_PITCH_LIMIT
            | Flags::GIMBAL_DEVICE_ERROR_FLAGS_AT_YAW_LIMIT;
        let faults = (flags & Flags::all()) - at_limit;
        if !self.faults.contains(faults) {
            out.notice(EventKind::Camera, format!("the gimbal reports: {}", describe(faults)));
        }
        self.faults = faults;
        let Some(axis) = axis else { return };
        if std::mem::take(&mut self.is_silent) {
            out.notice(EventKind::Camera, "the gimbal reports again");
        }
        self.heard = Some(now);
        out.events.push(LinkEvent::Camera(CameraEvent::Looks { t, axis }));
    }

    /// From the autopilot.
    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) {
        match (message, self.grip) {
            (MavMessage::GIMBAL_MANAGER_INFORMATION(information), _) => {
                self.information.get_or_insert_with(|| information.clone());
            }
            (MavMessage::COMMAND_ACK(ack), Grip::Claiming { .. })
                if is_for_us(ack)
                    && (ack.command, ack.result)
                        == (MavCmd::MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE, MavResult::MAV_RESULT_ACCEPTED) =>
            {
                self.grip = Grip::Held { since: now };
            }
            (MavMessage::GIMBAL_MANAGER_STATUS(status), grip) if is_first_mount(status.gimbal_device_id) => {
                let may_act = grip == Grip::Yielded || matches!(grip, Grip::Held { since } if now > since + STATUS_LAG);
                match (status.primary_control_sysid, status.primary_control_compid) {
                    _ if !may_act => {}
                    (0, _) => self.grip = Grip::Claiming { sent: 0 },
                    (OUR_SYSTEM, OUR_COMPONENT) => self.grip = Grip::Held { since: now - STATUS_LAG },
                    (system, component) if grip != Grip::Yielded => {
                        let taken = format!("system {system}, component {component} has taken the gimbal");
                        out.notice(EventKind::Camera, format!("{taken}; `hold` and `resume` take it back"));
                        self.grip = Grip::Yielded;
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    pub fn tick(
        &mut self,
        now: f64,
        control: Control,
        camera: &Camera,
        vehicle: &Observer,
        parameters: &Parameters,
        out: &mut Outbox,
    ) {
        if control != Control::Following {
            self.wanted = None;
        }
        if !is_configured(parameters) {
            return;
        }
        if camera.has_gimbal() && self.heard.is_none() && !std::mem::replace(&mut self.is_announced, true) {
            // Until it reports it counts as stowed, so that a dead one earns no picture its credit.
            out.events.push(LinkEvent::Camera(CameraEvent::Looks { t: vehicle.met, axis: Axis::default() }));
        }
        if vehicle.is_heard(now) {
            self.listen(now, vehicle.pulse.armed, out);
            self.steer(now, control, vehicle.autopilot, out);
        }
    }

    fn listen(&mut self, now: f64, is_armed: bool, out: &mut Outbox) {
        let silence = self.heard.map(|heard| now - heard);
        if silence.is_some_and(|silence| silence > SILENT_AFTER) && !std::mem::replace(&mut self.is_silent, true) {
            out.notice(EventKind::Camera, "the gimbal has fallen silent, and counts as standing still");
        }
        if silence.is_none_or(|silence| silence > REPORT_IS_LATE) && self.ask_for_reports.due(now) {
            out.command(Command::stream(GIMBAL_DEVICE_ATTITUDE_STATUS_DATA::ID, PERIOD));
        }
        // Only the preflight checks need it, and PX4 has none for a mount on servos.
        if self.information.is_none() && !is_armed && self.ask_for_information.due(now) {
            out.command(Command::request(GIMBAL_MANAGER_INFORMATION_DATA::ID));
        }
    }

    fn steer(&mut self, now: f64, control: Control, autopilot: Autopilot, out: &mut Outbox) {
        let before = self.grip;
        self.grip = match (before, self.wanted) {
            (Grip::Free | Grip::Releasing { .. }, Some(_)) => Grip::Claiming { sent: 0 },
            (Grip::Claiming { .. } | Grip::Held { .. }, None) => Grip::Releasing { sent: 0 },
            (Grip::Yielded | Grip::Releasing { sent: RELEASES }, None) => Grip::Free,
            _ => before,
        };
        if self.grip != before {
            self.repeat.make_due();
        }
        let configure = |system, component| {
            Command::new(MavCmd::MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE, &[system, component, UNCHANGED, UNCHANGED])
        };
        match &mut self.grip {
            Grip::Claiming { sent } if *sent <= CLAIMS && self.repeat.due(now) => {
                *sent += 1;
                out.command(configure(OUR_SYSTEM.into(), OUR_COMPONENT.into()));
                if *sent > CLAIMS {
                    out.notice(EventKind::Camera, "the autopilot does not grant control of the gimbal");
                }
            }
            Grip::Releasing { sent } if self.repeat.due(now) => {
                *sent += 1;
                match autopilot {
                    Autopilot::ArduCopter => out.command(hand_to_sticks()),
                    // It should not land on its lens. Under a pilot it is not moved.
                    Autopilot::Px4 if control != Control::Released => {
                        out.send(set_attitude(Axis::default(), GimbalManagerFlags::GIMBAL_MANAGER_FLAGS_NEUTRAL))
                    }
                    Autopilot::Px4 => {}
                }
                out.command(configure(RELEASE, RELEASE));
            }
            _ => {}
        }
        if let Some(axis) = self.wanted.filter(|_| self.grip != Grip::Yielded && self.point.due(now)) {
            use GimbalManagerFlags as Flags;
            out.send(set_attitude(
                axis,
                Flags::GIMBAL_MANAGER_FLAGS_ROLL_LOCK | Flags::GIMBAL_MANAGER_FLAGS_PITCH_LOCK,
            ));
        }
    }
}

/// Without `YAW_LOCK` the yaw counts from the vehicle's heading, which every gimbal can do.
fn set_attitude(axis: Axis, flags: GimbalManagerFlags) -> MavMessage {
    MavMessage::GIMBAL_MANAGER_SET_ATTITUDE(GIMBAL_MANAGER_SET_ATTITUDE_DATA {
        flags,
        q: attitude::quaternion(axis),
        angular_velocity_x: f32::NAN,
        angular_velocity_y: f32::NAN,
        angular_velocity_z: f32::NAN,
        ..Default::default()
    })
}

#[expect(deprecated, reason = "no newer command gives ArduPilot's mount back to the transmitter")]
fn hand_to_sticks() -> Command {
    Command::new(MavCmd::MAV_CMD_DO_MOUNT_CONTROL, &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, FOLLOW_STICKS])
}
