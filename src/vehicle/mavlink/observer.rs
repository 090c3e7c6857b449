//! Listens to one autopilot: asks for its telemetry, and keeps what it has said about itself.

use mavlink::MessageData;
use mavlink::dialects::common::*;

use super::autopilot::{Autopilot, Command, Mode};
use super::frame::{Frame, swap_heading_and_yaw};
use super::outbox::Outbox;
use super::time_sync::TimeSync;
use super::words::Words;
use crate::clock::Every;
use crate::clock::TICK;
use crate::geo::Geo;
use crate::vehicle::LinkEvent;
use crate::vocabulary::EventKind;
use crate::vocabulary::Telemetry;

/// Without a heartbeat or a position for this long, the vehicle counts as lost, s.
pub const LOST_AFTER: f64 = 3.0;
/// A clock that goes back further than any reordering of messages has restarted, s.
const REBOOT_STEP: f64 = 2.0;
/// A position this far from where the last one pointed is a jump, m.
const JUMP: f64 = 1.5;
/// How long a jump is held back in case a new origin explains it, s.
const JUMP_WAIT: f64 = 0.6;
/// Beyond these a position (m) or a velocity (m/s) is nonsense, and is dropped.
const MAX_RANGE: f32 = 1e6;
const MAX_SPEED: f32 = 200.0;
/// The messages that we ask for, and their periods in s.
const STREAMS: [(u32, f64); 4] = [
    (LOCAL_POSITION_NED_DATA::ID, TICK),
    (ATTITUDE_DATA::ID, 0.1),
    (EXTENDED_SYS_STATE_DATA::ID, 0.2),
    (SYS_STATUS_DATA::ID, 0.5),
];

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

pub struct Observer {
    pub autopilot: Autopilot,
    pub pulse: Pulse,
    pub landed: MavLandedState,
    pub frame: Option<Frame>,
    pub measured: Option<Telemetry>,
    pub sync: TimeSync,
    pub words: Words,
    mission_origin: Option<Geo>,
    origin: Option<Geo>,
    home_is_told: bool,
    heading: Option<f64>,
    /// The latest stamp from its clock, s since it booted.
    uptime: f64,
    jumped_at: Option<f64>,
    /// When each of [`STREAMS`] was last heard.
    heard: [f64; STREAMS.len()],
    streams_are_asked_for: bool,
    ask: Every,
    ask_time: Every,
    tell_battery: Every,
}

impl Observer {
    pub fn new(now: f64, autopilot: Autopilot, heartbeat: &HEARTBEAT_DATA, mission_origin: Option<Geo>) -> Self {
        Self {
            autopilot,
            pulse: Pulse::new(now, heartbeat),
            landed: MavLandedState::MAV_LANDED_STATE_UNDEFINED,
            frame: None,
            measured: None,
            sync: TimeSync::default(),
            words: Words::default(),
            mission_origin,
            origin: None,
            home_is_told: false,
            heading: None,
            uptime: 0.0,
            jumped_at: None,
            heard: [f64::NEG_INFINITY; STREAMS.len()],
            streams_are_asked_for: false,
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

    /// What keeps us from knowing the vehicle's state, if anything.
    pub fn lack(&self, now: f64) -> Option<&'static str> {
        let [position, ..] = self.heard.map(|at| now - at < LOST_AFTER);
        let is_measured = self.measured.is_some_and(|measured| now - measured.t < LOST_AFTER);
        if now - self.heard.into_iter().fold(self.pulse.at, f64::max) > LOST_AFTER {
            Some("the link is lost")
        } else if now - self.pulse.at > 2.0 * LOST_AFTER {
            Some("the autopilot sends no heartbeat")
        } else if self.origin.is_none() {
            Some("the autopilot has no global position yet")
        } else if position && self.frame.is_none() && self.mission_origin.is_some() {
            Some("the vehicle is nowhere near the mission's origin")
        } else if !position {
            Some("the autopilot sends no position")
        } else if !is_measured || self.landed == MavLandedState::MAV_LANDED_STATE_UNDEFINED {
            Some("waiting for telemetry")
        } else {
            None
        }
    }

    pub fn set_mission_origin(&mut self, origin: Geo) {
        self.mission_origin = Some(origin);
        self.place_frame();
    }

    fn place_frame(&mut self) {
        self.frame =
            self.mission_origin.zip(self.origin).and_then(|(mission, own)| Frame::new(mission, own, self.autopilot));
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        if self.ask_time.due(now) {
            out.send(MavMessage::TIMESYNC(TIMESYNC_DATA { ts1: self.sync.ask(now), ..Default::default() }));
        }
        if !self.ask.due(now) {
            return;
        }
        for ((message, period), heard) in STREAMS.into_iter().zip(self.heard) {
            if !self.streams_are_asked_for || now - heard > 3.0 * period + 0.2 {
                out.command(Command::stream(message, period));
            }
        }
        self.streams_are_asked_for = true;
        // A new origin is announced only once, and that message can be lost.
        out.command(Command::request(GPS_GLOBAL_ORIGIN_DATA::ID));
        if !self.home_is_told && self.pulse.armed {
            out.command(Command::request(HOME_POSITION_DATA::ID));
        }
    }

    /// Whether this message comes from a new boot. If so, nothing known here holds any longer.
    pub fn shows_reboot(&self, message: &MavMessage) -> bool {
        uptime(message).is_some_and(|uptime| uptime < self.uptime - REBOOT_STEP)
    }

    /// Takes in a message, and gives the measurement that it completes, if any.
    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) -> Option<Telemetry> {
        if let Some(stream) = STREAMS.iter().position(|(id, _)| *id == mavlink::Message::message_id(message)) {
            self.heard[stream] = now;
        }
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
            MavMessage::SYS_STATUS(status) if status.battery_remaining >= 0 && self.tell_battery.due(now) => {
                out.events.push(LinkEvent::Battery(f64::from(status.battery_remaining.min(100)) / 100.0));
            }
            MavMessage::STATUSTEXT(chunk) => {
                if let Some(line) = self.words.hear(now, chunk) {
                    out.notice(EventKind::Autopilot, line);
                }
            }
            MavMessage::GPS_GLOBAL_ORIGIN(origin) => {
                self.move_origin(place(origin.latitude, origin.longitude, origin.altitude)?, out);
            }
            MavMessage::HOME_POSITION(home) if self.pulse.armed => {
                self.tell_home(place(home.latitude, home.longitude, home.altitude)?, out);
            }
            MavMessage::LOCAL_POSITION_NED(local) => return self.measure(now, local, out),
            _ => {}
        }
        None
    }

    fn move_origin(&mut self, origin: Geo, out: &mut Outbox) {
        if let Some(old) = self.origin.replace(origin).filter(|old| *old != origin) {
            let shift = old.to_local(origin).norm();
            out.notice(EventKind::OriginChanged, format!("the autopilot moved its local origin by {shift:.2} m"));
        }
        self.place_frame();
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
        // A vehicle met in the air has its home where it took off, which the autopilot remembers.
        if !self.home_is_told && !self.pulse.armed {
            let origin = self.origin?;
            self.tell_home(origin.to_geo(Frame::new(origin, origin, self.autopilot)?.position_to_mission(ned)), out);
        }
        let frame = self.frame?;
        let measured = Telemetry {
            t: self.sync.measured_at(now, f64::from(local.time_boot_ms) / 1e3),
            position: frame.position_to_mission(ned),
            velocity: frame.vector_to_mission(velocity),
            heading: self.heading?,
        };
        let is_news = self.measured.is_none_or(|last| measured.t > last.t);
        (is_news && self.is_credible(now, &measured, out)).then(|| {
            self.measured = Some(measured);
            out.events.push(LinkEvent::Telemetry(measured));
            measured
        })
    }

    /// Positions about a new origin can arrive before the origin does, and would show the vehicle
    /// where it is not. A jump that outlasts the wait is the estimator's own, and is passed on.
    fn is_credible(&mut self, now: f64, measured: &Telemetry, out: &mut Outbox) -> bool {
        let jump = self
            .measured
            .filter(|last| measured.t - last.t < 2.0 * JUMP_WAIT)
            .map_or(0.0, |last| measured.unexplained_move_since(&last).norm());
        if jump > JUMP {
            if now - *self.jumped_at.get_or_insert(now) < JUMP_WAIT {
                out.command(Command::request(GPS_GLOBAL_ORIGIN_DATA::ID));
                return false;
            }
            out.notice(EventKind::PositionJump, format!("the autopilot's position estimate jumped by {jump:.1} m"));
        }
        self.jumped_at = None;
        true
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
