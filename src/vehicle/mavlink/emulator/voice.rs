//! A simulated autopilot's MAVLink: the messages that it understands, and those that it sends.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_PI_2, PI};

use mavlink::dialects::common::*;
use mavlink::{Message, MessageData};
use nalgebra::Rotation3;

use super::AUTOPILOT;
use super::firmware::Firmware;
use super::world::World;
use crate::clock::Every;
use crate::geo::Geo;
use crate::trajectory::State;
use crate::vehicle::mavlink::autopilot::{Autopilot, Mode};
use crate::vehicle::mavlink::codec;
use crate::vehicle::mavlink::frame::swap_heading_and_yaw;
use crate::vehicle::mavlink::parameters::{from_wire, to_wire};
use crate::vehicle::sim::Setpoint;

/// PX4 sends text only for this long after a ground station's heartbeat, s.
const GROUND_STATION_TIMEOUT: f64 = 2.5;

/// How often MAVProxy repeats its request for streams, s.
const STREAM_REQUESTS: f64 = 15.0;
/// What streams fall back to when the link changes, until they are asked for again, Hz.
const SLOW_RATE: f64 = 4.0;

pub struct Voice {
    pub said: Vec<MavMessage>,
    /// By message id.
    streams: BTreeMap<u32, Every>,
    /// The period that a ground station keeps setting, and when it does.
    imposed: Option<(f64, Every)>,
    /// The shortest period that the link carries.
    shortest_period: f64,
    announced_origin: Option<Geo>,
    ground_station_heard: f64,
}

impl Voice {
    /// PX4 streams telemetry unasked; ArduCopter sends only heartbeats.
    pub fn new(autopilot: Autopilot) -> Self {
        let unasked = [
            (HEARTBEAT_DATA::ID, 1.0),
            (LOCAL_POSITION_NED_DATA::ID, 1.0 / 30.0),
            (ATTITUDE_DATA::ID, 0.02),
            (EXTENDED_SYS_STATE_DATA::ID, 0.2),
            (SYS_STATUS_DATA::ID, 0.2),
            (HOME_POSITION_DATA::ID, 2.0),
        ];
        let count = if autopilot == Autopilot::Px4 { unasked.len() } else { 1 };
        Self {
            said: Vec::new(),
            streams: unasked.into_iter().take(count).map(|(id, period)| (id, Every::new(period))).collect(),
            imposed: None,
            shortest_period: 0.0,
            announced_origin: None,
            ground_station_heard: f64::NEG_INFINITY,
        }
    }

    pub(super) fn impose_rate(&mut self, rate: f64) {
        self.imposed = Some((1.0 / rate, Every::new(STREAM_REQUESTS)));
    }

    pub(super) fn throttle(&mut self, rate: f64) {
        self.shortest_period = if rate > 0.0 { 1.0 / rate } else { 0.0 };
        self.set_all_periods(self.shortest_period.max(1.0 / SLOW_RATE));
    }

    fn set_all_periods(&mut self, period: f64) {
        for (_, stream) in self.streams.iter_mut().filter(|(id, _)| **id != HEARTBEAT_DATA::ID) {
            *stream = Every::new(period);
        }
    }
}

pub(super) fn acknowledge(command: &COMMAND_LONG_DATA, result: MavResult, sender: (u8, u8)) -> MavMessage {
    let (command, (target_system, target_component)) = (command.command, sender);
    MavMessage::COMMAND_ACK(COMMAND_ACK_DATA { command, result, target_system, target_component, ..Default::default() })
}

impl Firmware {
    /// What has been said since the last call, each with the component that said it.
    pub fn take_said(&mut self) -> Vec<(u8, MavMessage)> {
        self.payload.said.drain(..).chain(self.voice.said.drain(..).map(|message| (AUTOPILOT, message))).collect()
    }

    /// Takes in a message from `sender` (system and component) that arrived at `at`.
    pub fn receive(&mut self, at: f64, sender: (u8, u8), message: &MavMessage) {
        if self.now < self.silent_until || message.target_system_id().is_some_and(|to| to != 0 && to != self.system) {
            return;
        }
        if self.serve_payload(sender, message) {
            return;
        }
        match message {
            MavMessage::HEARTBEAT(beat) if beat.mavtype == MavType::MAV_TYPE_GCS => {
                self.voice.ground_station_heard = at
            }
            MavMessage::TIMESYNC(request) if request.tc1 == 0 => {
                let tc1 = ((self.now - self.booted) * 1e9) as i64;
                self.send(MavMessage::TIMESYNC(TIMESYNC_DATA { tc1, ts1: request.ts1, ..Default::default() }));
            }
            MavMessage::PARAM_REQUEST_READ(request) => self.tell_parameter(&codec::text(&request.param_id[..])),
            MavMessage::PARAM_SET(set) => self.set_parameter(set),
            MavMessage::SET_POSITION_TARGET_LOCAL_NED(target) => self.take_target(at, target),
            MavMessage::COMMAND_LONG(command) => {
                let result = self.obey(command);
                self.send(acknowledge(command, result, sender));
            }
            _ => {}
        }
    }

    fn obey(&mut self, command: &COMMAND_LONG_DATA) -> MavResult {
        let answer = |done: bool| if done { MavResult::MAV_RESULT_ACCEPTED } else { MavResult::MAV_RESULT_DENIED };
        match command.command {
            MavCmd::MAV_CMD_DO_SET_MODE => {
                let is_meant = |mode: &Mode| {
                    let own = self.world.autopilot.set_mode(*mode).data();
                    (own.param2, own.param3) == (command.param2, command.param3)
                };
                let mode = [Mode::Ours, Mode::Hold, Mode::Land, Mode::Return, Mode::Piloted].into_iter().find(is_meant);
                mode.map_or(MavResult::MAV_RESULT_DENIED, |mode| self.select(mode))
            }
            MavCmd::MAV_CMD_NAV_LAND => self.select(Mode::Land),
            MavCmd::MAV_CMD_NAV_RETURN_TO_LAUNCH => self.select(Mode::Return),
            MavCmd::MAV_CMD_COMPONENT_ARM_DISARM => self.set_armed(command.param1 == 1.0),
            MavCmd::MAV_CMD_NAV_TAKEOFF => self.take_off(command.param7.into()),
            MavCmd::MAV_CMD_RUN_PREARM_CHECKS => {
                self.check_arming();
                MavResult::MAV_RESULT_ACCEPTED
            }
            MavCmd::MAV_CMD_REQUEST_MESSAGE => answer(self.report(command.param1 as u32)),
            MavCmd::MAV_CMD_SET_MESSAGE_INTERVAL => {
                let (id, period) = (command.param1 as u32, f64::from(command.param2) / 1e6);
                let is_valid = period > 0.0 && MavMessage::default_message_from_id(id).is_some();
                self.voice.streams.extend(is_valid.then(|| (id, Every::new(period.max(self.voice.shortest_period)))));
                answer(is_valid)
            }
            _ => MavResult::MAV_RESULT_UNSUPPORTED,
        }
    }

    /// Only whole setpoints in the local frame are understood.
    fn take_target(&mut self, at: f64, target: &SET_POSITION_TARGET_LOCAL_NED_DATA) {
        let is_whole = target.type_mask.is_empty() && target.coordinate_frame == MavFrame::MAV_FRAME_LOCAL_NED;
        let Some(frame) = self.frame().filter(|_| is_whole) else { return };
        let state = State {
            position: frame.position_to_mission([target.x, target.y, target.z]),
            velocity: frame.vector_to_mission([target.vx, target.vy, target.vz]),
            acceleration: frame.vector_to_mission([target.afx, target.afy, target.afz]),
            heading: swap_heading_and_yaw(target.yaw.into()),
        };
        if state.is_finite() && target.yaw_rate.is_finite() {
            self.steer(at, Setpoint { state, heading_rate: -f64::from(target.yaw_rate), ..Setpoint::default() });
        }
    }

    /// Like PX4, it ignores a value of the wrong type.
    fn set_parameter(&mut self, set: &PARAM_SET_DATA) {
        let name = codec::text(&set.param_id[..]);
        let value = from_wire(self.world.autopilot, set.param_type, set.param_value);
        let fits = value.is_finite() && set.param_type == World::parameter_type(&name);
        if let Some(held) = self.world.parameters.get_mut(&name).filter(|held| fits && **held != value) {
            *held = value;
            self.news.push(format!("parameter {name} = {value}"));
        }
        self.tell_parameter(&name);
    }

    fn tell_parameter(&mut self, name: &str) {
        let Some(&value) = self.world.parameters.get(name) else { return };
        let param_type = World::parameter_type(name);
        let param_value = to_wire(self.world.autopilot, param_type, value);
        let parameter = PARAM_VALUE_DATA { param_id: name.into(), param_value, param_type, ..Default::default() };
        self.send(MavMessage::PARAM_VALUE(parameter));
    }

    pub(super) fn send(&mut self, message: MavMessage) {
        if self.now >= self.silent_until {
            self.voice.said.push(message);
        }
    }

    pub(super) fn say(&mut self, severity: MavSeverity, text: &str) {
        if !self.is_px4() || self.now - self.voice.ground_station_heard < GROUND_STATION_TIMEOUT {
            self.send(MavMessage::STATUSTEXT(STATUSTEXT_DATA { severity, text: text.into(), ..Default::default() }));
        }
    }

    /// ArduCopter tells of a new mode at once; PX4 waits for its next heartbeat.
    pub(super) fn announce_mode(&mut self) {
        if !self.is_px4() {
            self.report(HEARTBEAT_DATA::ID);
        }
    }

    /// Sends what is due. A new origin comes last, after positions that already use it.
    pub(super) fn speak(&mut self) {
        let now = self.now;
        if let Some(period) = self.voice.imposed.as_mut().and_then(|(period, every)| every.due(now).then_some(*period))
        {
            self.voice.set_all_periods(period);
        }
        let due: Vec<_> =
            self.voice.streams.iter_mut().filter_map(|(id, cadence)| cadence.due(now).then_some(*id)).collect();
        for id in due {
            self.report(id);
        }
        if self.voice.announced_origin != Some(self.origin) && self.report(GPS_GLOBAL_ORIGIN_DATA::ID) {
            self.voice.announced_origin = Some(self.origin);
        }
    }

    fn report(&mut self, id: u32) -> bool {
        let messages = self.compose(id).map(|message| vec![message]).or_else(|| self.tell_condition(id));
        messages.map(|messages| messages.into_iter().for_each(|message| self.send(message))).is_some()
    }

    fn compose(&self, id: u32) -> Option<MavMessage> {
        let (measured, time_boot_ms) = (self.measured(), ((self.now - self.booted) * 1e3).round() as u32);
        let fixed = |place: Geo| [place.lat * 1e7, place.lon * 1e7, place.alt * 1e3].map(|value| value.round() as i32);
        Some(match id {
            HEARTBEAT_DATA::ID => MavMessage::HEARTBEAT(self.heartbeat()),
            LOCAL_POSITION_NED_DATA::ID if self.now >= self.stale_until => {
                let frame = self.frame()?;
                let ([x, y, z], [vx, vy, vz]) =
                    (frame.position_to_local(measured.position), frame.vector_to_local(measured.velocity));
                MavMessage::LOCAL_POSITION_NED(LOCAL_POSITION_NED_DATA { time_boot_ms, x, y, z, vx, vy, vz })
            }
            ATTITUDE_DATA::ID => {
                // From east, north, up and forward, left, up to north, east, down and forward, right, down.
                let (swap, flip) =
                    (Rotation3::from_euler_angles(PI, 0.0, FRAC_PI_2), Rotation3::from_euler_angles(PI, 0.0, 0.0));
                let (roll, pitch, yaw) = (swap * self.attitude().to_rotation_matrix() * flip).euler_angles();
                let [roll, pitch, yaw] = [roll, pitch, yaw].map(|angle| angle as f32);
                MavMessage::ATTITUDE(ATTITUDE_DATA { time_boot_ms, roll, pitch, yaw, ..Default::default() })
            }
            EXTENDED_SYS_STATE_DATA::ID => MavMessage::EXTENDED_SYS_STATE(EXTENDED_SYS_STATE_DATA {
                landed_state: self.landed_state(),
                ..Default::default()
            }),
            AUTOPILOT_VERSION_DATA::ID => {
                let [major, minor, patch] = self.world.version();
                let flight_sw_version = u32::from_be_bytes([major, minor, patch, u8::MAX]);
                MavMessage::AUTOPILOT_VERSION(AUTOPILOT_VERSION_DATA { flight_sw_version, ..Default::default() })
            }
            GPS_GLOBAL_ORIGIN_DATA::ID => {
                let [latitude, longitude, altitude] = self.frame().map(|_| fixed(self.origin))?;
                MavMessage::GPS_GLOBAL_ORIGIN(GPS_GLOBAL_ORIGIN_DATA {
                    latitude,
                    longitude,
                    altitude,
                    ..Default::default()
                })
            }
            HOME_POSITION_DATA::ID => {
                let [latitude, longitude, altitude] =
                    self.frame().map(|_| fixed(self.world.origin.to_geo(self.home)))?;
                MavMessage::HOME_POSITION(HOME_POSITION_DATA { latitude, longitude, altitude, ..Default::default() })
            }
            _ => return self.tell_of_gimbal(id),
        })
    }

    fn heartbeat(&self) -> HEARTBEAT_DATA {
        let mut base_mode = MavModeFlag::MAV_MODE_FLAG_CUSTOM_MODE_ENABLED;
        base_mode.set(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED, self.armed);
        HEARTBEAT_DATA {
            custom_mode: self.world.autopilot.custom_mode(self.mode),
            mavtype: MavType::MAV_TYPE_QUADROTOR,
            autopilot: self.world.autopilot.id(),
            base_mode,
            system_status: match (self.shows_failsafe(), self.armed) {
                (true, _) => MavState::MAV_STATE_CRITICAL,
                (false, true) => MavState::MAV_STATE_ACTIVE,
                (false, false) => MavState::MAV_STATE_STANDBY,
            },
            ..Default::default()
        }
    }

    fn landed_state(&self) -> MavLandedState {
        match self.mode {
            _ if self.on_ground() => MavLandedState::MAV_LANDED_STATE_ON_GROUND,
            Mode::Land => MavLandedState::MAV_LANDED_STATE_LANDING,
            Mode::Ours if !self.is_px4() && self.is_on_own_path() => MavLandedState::MAV_LANDED_STATE_TAKEOFF,
            _ => MavLandedState::MAV_LANDED_STATE_IN_AIR,
        }
    }
}
