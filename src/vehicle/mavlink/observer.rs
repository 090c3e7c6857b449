//! Listens to one autopilot: asks for its telemetry, and keeps what it has said about itself.

use mavlink::dialects::common::*;
use mavlink::{Message, MessageData};
use nalgebra::Rotation3;

use super::autopilot::{Autopilot, Command, Mode};
use super::frame::{Frame, swap_heading_and_yaw};
use super::health::Health;
use super::jumps::{Jumps, Reset};
use super::outbox::Outbox;
use super::parameters::Parameters;
use super::streams::Streams;
use super::time_sync::TimeSync;
use super::words::Words;
use crate::clock::Every;
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::vehicle::LinkEvent;
use crate::vocabulary::EventKind;
use crate::vocabulary::Telemetry;

/// Without a heartbeat or a position for this long, the vehicle counts as lost, s.
pub const LOST_AFTER: f64 = 3.0;
const NO_POSITION: &str = "the autopilot sends no position";
/// A clock that goes back further than any reordering of messages has restarted, s.
const REBOOT_STEP: f64 = 2.0;
/// A vehicle whose lean has a smaller cosine than this is not in ordinary flight.
const UPRIGHT: f64 = 0.3;
/// An attitude and a velocity further apart in time are not of the same moment, s.
const SAME_MOMENT: f64 = 0.1;
/// Beyond these a position (m) or a velocity (m/s) is nonsense, and is dropped.
const MAX_RANGE: f32 = 1e6;
const MAX_SPEED: f32 = 200.0;

/// What the last heartbeat said.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pulse {
    pub at: f64,
    pub custom_mode: u32,
    pub armed: bool,
    pub failsafe: bool,
}

impl Pulse {
    fn new(at: f64, heartbeat: &HEARTBEAT_DATA) -> Self {
        use MavState::*;
        Self {
            at,
            custom_mode: heartbeat.custom_mode,
            armed: heartbeat.base_mode.contains(MavModeFlag::MAV_MODE_FLAG_SAFETY_ARMED),
            failsafe: matches!(
                heartbeat.system_status,
                MAV_STATE_CRITICAL | MAV_STATE_EMERGENCY | MAV_STATE_FLIGHT_TERMINATION
            ),
        }
    }
}

/// Where the mission has placed the vehicle. It can be told before any autopilot is heard.
#[derive(Debug, Clone, Copy, Default)]
pub struct Placement {
    pub mission_origin: Option<Geo>,
    /// Taken off every height that the autopilot reads, m.
    pub height_offset: f64,
}

pub struct Observer {
    pub autopilot: Autopilot,
    /// When it was first heard.
    pub met: f64,
    pub version: Option<[u8; 3]>,
    pub pulse: Pulse,
    pub landed: MavLandedState,
    pub measured: Option<Telemetry>,
    /// When positions began to come.
    pub positions_since: Option<f64>,
    /// The latest stamp from its clock, s since it booted.
    pub uptime: f64,
    pub sync: TimeSync,
    pub words: Words,
    pub streams: Streams,
    pub health: Health,
    pub parameters: Parameters,
    placement: Placement,
    origin: Option<Geo>,
    /// Before any offset.
    own_frame: Option<Frame>,
    /// The last position in the autopilot's own terms.
    local: Option<LOCAL_POSITION_NED_DATA>,
    jumps: Jumps,
    home_is_told: bool,
    heading: Option<f64>,
    ask: Every,
    ask_time: Every,
    tell_battery: Every,
}

impl Observer {
    pub fn new(now: f64, autopilot: Autopilot, heartbeat: &HEARTBEAT_DATA, placement: Placement) -> Self {
        Self {
            autopilot,
            met: now,
            version: None,
            pulse: Pulse::new(now, heartbeat),
            landed: MavLandedState::MAV_LANDED_STATE_UNDEFINED,
            measured: None,
            positions_since: None,
            uptime: 0.0,
            sync: TimeSync::default(),
            words: Words::default(),
            streams: Streams::new(autopilot),
            health: Health::default(),
            parameters: Parameters::new(autopilot),
            placement,
            origin: None,
            own_frame: None,
            local: None,
            jumps: Jumps::default(),
            home_is_told: false,
            heading: None,
            ask: Every::new(1.0),
            ask_time: Every::new(0.2),
            tell_battery: Every::new(1.0),
        }
    }

    pub fn is_in(&self, mode: Mode) -> bool {
        self.pulse.custom_mode == self.autopilot.custom_mode(mode)
    }

    pub fn mode_name(&self) -> String {
        self.autopilot.mode_name(self.pulse.custom_mode)
    }

    pub fn is_on_ground(&self) -> bool {
        self.landed == MavLandedState::MAV_LANDED_STATE_ON_GROUND
    }

    pub fn is_heard(&self, now: f64) -> bool {
        self.silence(now) <= LOST_AFTER
    }

    /// How long nothing at all has come from the autopilot.
    fn silence(&self, now: f64) -> f64 {
        now - self.streams.heard().max(self.pulse.at)
    }

    /// What keeps us from knowing the vehicle's state, if anything.
    pub fn lack(&self, now: f64) -> Option<&'static str> {
        let is_measured = self.measured.is_some_and(|measured| now - measured.t < LOST_AFTER);
        let position_silence = now - self.streams.position_heard();
        // When a link goes, the position lapses first: other messages came a moment after the last one.
        let has_lapsed = !is_measured || position_silence >= LOST_AFTER;
        let lapsed_with_the_rest = has_lapsed && self.silence(now) > LOST_AFTER / 2.0;
        if !self.is_heard(now) || lapsed_with_the_rest {
            Some("the link is lost")
        } else if now - self.pulse.at > 2.0 * LOST_AFTER {
            Some("the autopilot sends no heartbeat")
        } else if let Some(lack) = self.lack_of_position(now) {
            Some(lack)
        } else if !is_measured && position_silence > LOST_AFTER / 2.0 {
            // A position is older than its arrival, so it lapses a moment before its stream does.
            Some(NO_POSITION)
        } else if !is_measured || self.landed == MavLandedState::MAV_LANDED_STATE_UNDEFINED {
            Some("waiting for telemetry")
        } else {
            None
        }
    }

    pub fn lack_of_position(&self, now: f64) -> Option<&'static str> {
        if self.origin.is_none() {
            Some("the autopilot has no global position yet")
        } else if now - self.streams.position_heard() >= LOST_AFTER {
            Some(NO_POSITION)
        } else {
            self.is_far_from_origin().then_some("the vehicle is nowhere near the mission's origin")
        }
    }

    pub fn is_far_from_origin(&self) -> bool {
        self.own_frame.is_none() && self.origin.is_some() && self.placement.mission_origin.is_some()
    }

    /// Where its local positions lie in the mission's frame.
    pub fn frame(&self) -> Option<Frame> {
        Some(self.own_frame?.moved(-self.jumps.offset() - self.placement.height_offset * Vec3::z()))
    }

    pub fn set_mission_origin(&mut self, origin: Geo) {
        self.placement.mission_origin = Some(origin);
        self.place_frame();
    }

    pub fn set_height_offset(&mut self, offset: f64) {
        let change = offset - std::mem::replace(&mut self.placement.height_offset, offset);
        if let Some(measured) = &mut self.measured {
            measured.position.z -= change;
        }
    }

    fn place_frame(&mut self) {
        let origins = self.placement.mission_origin.zip(self.origin);
        self.own_frame = origins.and_then(|(mission, own)| Frame::new(mission, own, self.autopilot));
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        if self.ask_time.due(now) {
            out.send(MavMessage::TIMESYNC(TIMESYNC_DATA { ts1: self.sync.ask(now), ..Default::default() }));
        }
        self.streams.tick(now, out);
        if self.is_heard(now) {
            self.parameters.tick(now, out);
        }
        if !self.pulse.armed && self.is_heard(now) {
            self.health.packs.forget_the_silent(now);
        }
        if !self.ask.due(now) {
            return;
        }
        // A new origin is announced only once, and that message can be lost.
        out.command(Command::request(GPS_GLOBAL_ORIGIN_DATA::ID));
        if !self.home_is_told && self.pulse.armed {
            out.command(Command::request(HOME_POSITION_DATA::ID));
        }
        if self.version.is_none() {
            out.command(Command::request(AUTOPILOT_VERSION_DATA::ID));
        }
    }

    /// Whether this message comes from a new boot. If so, nothing known here holds any longer.
    pub fn shows_reboot(&self, message: &MavMessage) -> bool {
        uptime(message).is_some_and(|uptime| uptime < self.uptime - REBOOT_STEP)
    }

    /// Takes in a message, and gives the measurement that it completes, if any.
    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) -> Option<Telemetry> {
        self.streams.hear(now, message.message_id());
        self.health.hear(now, message);
        self.uptime = self.uptime.max(uptime(message).unwrap_or(0.0));
        match message {
            MavMessage::HEARTBEAT(heartbeat) => self.pulse = Pulse::new(now, heartbeat),
            MavMessage::EXTENDED_SYS_STATE(state) => self.landed = state.landed_state,
            MavMessage::ATTITUDE(attitude) if attitude.yaw.is_finite() => {
                self.heading = Some(swap_heading_and_yaw(attitude.yaw.into()));
            }
            MavMessage::TIMESYNC(answer) if answer.tc1 != 0 => {
                self.sync.answered(now, answer.ts1, answer.tc1 as f64 / 1e9)
            }
            MavMessage::SYS_STATUS(_) | MavMessage::BATTERY_STATUS(_) => {
                let lowest = self.health.packs.lowest(now).filter(|_| self.tell_battery.due(now));
                out.events.extend(lowest.map(LinkEvent::Battery));
            }
            MavMessage::PARAM_VALUE(parameter) => self.parameters.hear(parameter),
            MavMessage::AUTOPILOT_VERSION(version) => {
                let [major, minor, patch, _] = version.flight_sw_version.to_be_bytes();
                self.version = Some([major, minor, patch]);
            }
            MavMessage::STATUSTEXT(chunk) => {
                if let Some(line) = self.words.hear(now, chunk) {
                    out.notice(EventKind::Autopilot, line);
                }
            }
            MavMessage::GPS_GLOBAL_ORIGIN(origin) => {
                self.move_origin(now, place(origin.latitude, origin.longitude, origin.altitude)?, out);
            }
            MavMessage::HOME_POSITION(home) if self.pulse.armed => {
                self.tell_home(place(home.latitude, home.longitude, home.altitude)?, out);
            }
            MavMessage::LOCAL_POSITION_NED(local) => return self.measure(now, local, out),
            _ => {}
        }
        None
    }

    fn move_origin(&mut self, now: f64, origin: Geo, out: &mut Outbox) {
        let (old_origin, old_frame) = (self.origin.replace(origin), self.own_frame);
        self.place_frame();
        let Some(old_origin) = old_origin.filter(|old| *old != origin) else { return };
        let distance = old_origin.to_local(origin).norm();
        out.notice(EventKind::OriginChanged, format!("the autopilot moved its local origin by {distance:.2} m"));
        if let (Some(old), Some(new), Some(local)) = (old_frame, self.own_frame, &self.local) {
            let ned = [local.x, local.y, local.z];
            self.jumps.move_origin(now, new.position_to_mission(ned) - old.position_to_mission(ned));
        }
    }

    fn tell_home(&mut self, home: Geo, out: &mut Outbox) {
        if !std::mem::replace(&mut self.home_is_told, true) {
            out.events.push(LinkEvent::Home(home));
        }
    }

    fn measure(&mut self, now: f64, local: &LOCAL_POSITION_NED_DATA, out: &mut Outbox) -> Option<Telemetry> {
        let (ned, velocity) = ([local.x, local.y, local.z], [local.vx, local.vy, local.vz]);
        if !(ned.iter().all(|metres| metres.abs() < MAX_RANGE) && velocity.iter().all(|v| v.abs() < MAX_SPEED)) {
            return None;
        }
        self.positions_since.get_or_insert(now);
        // A vehicle met in the air has its home where it took off, which the autopilot remembers.
        if !self.home_is_told && !self.pulse.armed {
            let origin = self.origin?;
            self.tell_home(origin.to_geo(Frame::new(origin, origin, self.autopilot)?.position_to_mission(ned)), out);
        }
        let (frame, stamp) = (self.own_frame?, f64::from(local.time_boot_ms) / 1e3);
        if self.local.as_ref().is_some_and(|last| local.time_boot_ms <= last.time_boot_ms) {
            return None;
        }
        self.local = Some(local.clone());
        let (position, velocity) = (frame.position_to_mission(ned), frame.vector_to_mission(velocity));
        let stamped = Telemetry { t: stamp, position, velocity, heading: self.heading? };
        self.jumps.measure(now, stamped);
        if self.jumps.awaits_origin(now) {
            out.command(Command::request(GPS_GLOBAL_ORIGIN_DATA::ID));
        }
        let (t, position) = (self.sync.measured_at(now, stamp), self.frame()?.position_to_mission(ned));
        let measured = Telemetry { t, position, ..stamped };
        self.measured.is_none_or(|last| measured.t > last.t).then(|| {
            self.measured = Some(measured);
            out.events.push(LinkEvent::Telemetry(measured));
            measured
        })
    }

    /// Lets a jump of the estimate that no new origin has explained into the measurements.
    pub fn settle_jump(&mut self, now: f64) -> Option<Reset> {
        let reset = self.jumps.settle(now, self.pulse.armed)?;
        if let Some(measured) = &mut self.measured {
            measured.position += reset.shown;
        }
        Some(reset)
    }

    /// In free flight: the attitude's time on the autopilot's clock, the horizontal thrust over the
    /// vertical, and the velocity.
    pub fn leaning(&self, attitude: &ATTITUDE_DATA) -> Option<(f64, Vec2, Vec3)> {
        let t = f64::from(attitude.time_boot_ms) / 1e3;
        let local =
            self.local.as_ref().filter(|local| (t - f64::from(local.time_boot_ms) / 1e3).abs() < SAME_MOMENT)?;
        let [roll, pitch, yaw] = [attitude.roll, attitude.pitch, attitude.yaw].map(f64::from);
        let (frame, down) = (self.own_frame?, Rotation3::from_euler_angles(roll, pitch, yaw) * Vec3::z());
        let up = -frame.vector_to_mission(down.cast().into());
        let is_free = self.landed == MavLandedState::MAV_LANDED_STATE_IN_AIR && up.z > UPRIGHT;
        is_free.then(|| (t, up.xy() / up.z, frame.vector_to_mission([local.vx, local.vy, local.vz])))
    }
}

/// Seconds since the autopilot booted, from the messages that tell.
fn uptime(message: &MavMessage) -> Option<f64> {
    match message {
        MavMessage::LOCAL_POSITION_NED(local) => Some(f64::from(local.time_boot_ms) / 1e3),
        MavMessage::ATTITUDE(attitude) => Some(f64::from(attitude.time_boot_ms) / 1e3),
        _ => None,
    }
}

/// From 1e-7 degrees and millimetres. All zeros stand for "not known".
fn place(lat: i32, lon: i32, alt: i32) -> Option<Geo> {
    let place = Geo { lat: f64::from(lat) / 1e7, lon: f64::from(lon) / 1e7, alt: f64::from(alt) / 1e3 };
    ((lat, lon) != (0, 0) && place.lat.abs() < 90.0 && place.lon.abs() <= 180.0).then_some(place)
}
