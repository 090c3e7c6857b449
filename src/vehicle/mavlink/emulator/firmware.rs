//! A simulated autopilot's behaviour: modes, arming, failsafes. It has no socket and no clock.

use mavlink::dialects::common::{MavResult, MavSeverity};
use nalgebra::UnitQuaternion;

use super::condition::Condition;
use super::fault::Fault;
use super::guidance::{self, Guidance};
use super::payload::Payload;
use super::voice::Voice;
use super::world::World;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::vehicle::mavlink::autopilot::{Autopilot, Mode};
use crate::vehicle::mavlink::frame::Frame;
use crate::vehicle::sim::{Quadrotor, STEP, Setpoint};
use crate::vocabulary::Telemetry;

/// On the ground it disarms this long after a landing, or after arming without a take-off, s.
const DISARM_LANDED: f64 = 1.0;
const DISARM_IDLE: f64 = 10.0;
/// How long a reboot keeps it silent, s.
const BOOT_TIME: f64 = 1.0;

pub struct Firmware {
    pub world: World,
    pub system: u8,
    pub now: f64,
    pub booted: f64,
    pub mode: Mode,
    pub armed: bool,
    pub failsafe: bool,
    /// Its estimator's origin, and where it last armed.
    pub origin: Geo,
    pub home: Vec3,
    pub took_off: Option<f64>,
    pub silent_until: f64,
    pub stale_until: f64,
    pub voice: Voice,
    pub condition: Condition,
    pub payload: Payload,
    /// For whoever watches the simulation.
    pub news: Vec<String>,
    quadrotor: Quadrotor,
    guidance: Guidance,
    in_air_at: f64,
    armed_at: f64,
    last_setpoint: f64,
    /// PX4 fell back for lack of setpoints, and nobody has chosen a mode since.
    awaits_stream: bool,
    /// Setpoints followed since arming, and the longest wait for one.
    followed: (u64, f64),
    refuse_until: f64,
    push: f64,
}

impl Firmware {
    /// On the ground at `place`, booting at time zero.
    pub fn new(world: World, system: u8, place: Vec3) -> Self {
        let (place, seed) =
            (place + Vec3::z() * world.ground_level(place.xy()), world.seed.wrapping_add(system.into()));
        Self {
            quadrotor: Quadrotor::new(world.airframe(), &world.air, place, seed).over(
                world.terrain.as_ref(),
                place,
                None,
            ),
            origin: world.origin.to_geo(place),
            voice: Voice::new(world.autopilot),
            payload: Payload::new(&world),
            world,
            system,
            now: 0.0,
            booted: 0.0,
            mode: Mode::Piloted,
            armed: false,
            failsafe: false,
            home: place,
            took_off: None,
            silent_until: 0.0,
            stale_until: 0.0,
            news: Vec::new(),
            guidance: Guidance::Idle,
            in_air_at: f64::NEG_INFINITY,
            armed_at: 0.0,
            last_setpoint: f64::NEG_INFINITY,
            awaits_stream: false,
            followed: (0, 0.0),
            refuse_until: 0.0,
            condition: Condition::default(),
            push: 0.0,
        }
    }

    pub fn is_px4(&self) -> bool {
        self.world.autopilot == Autopilot::Px4
    }

    pub fn truth(&self) -> Telemetry {
        self.quadrotor.truth(self.now)
    }

    pub fn measured(&self) -> Telemetry {
        self.quadrotor.measured(self.now)
    }

    /// From body axes (forward, left, up) to the simulation's frame.
    pub fn attitude(&self) -> UnitQuaternion<f64> {
        self.quadrotor.attitude()
    }

    pub fn is_warm(&self) -> bool {
        self.now - self.booted >= self.world.warm_up
    }

    pub fn refuses_arming(&self) -> bool {
        self.now < self.refuse_until
    }

    /// Whether its heartbeat shows a failsafe. ArduCopter's does even where it has not acted.
    pub fn shows_failsafe(&self) -> bool {
        self.failsafe || (!self.is_px4() && self.condition.low_voltage)
    }

    pub fn on_ground(&self) -> bool {
        self.quadrotor.on_ground()
    }

    pub fn battery(&self) -> f64 {
        (self.quadrotor.battery() - self.condition.drained).max(0.0)
    }

    pub fn mode_name(&self) -> String {
        self.world.autopilot.mode_name(self.world.autopilot.custom_mode(self.mode))
    }

    /// Whether it is flying a take-off or a landing of its own.
    pub fn is_on_own_path(&self) -> bool {
        matches!(&self.guidance, Guidance::Own(path) if self.now < path.end_time())
    }

    /// None until its estimator has an origin.
    pub fn frame(&self) -> Option<Frame> {
        let has_origin = self.now - self.booted >= self.world.warm_up / 2.0;
        let frame = Frame::new(self.world.origin, self.origin, self.world.autopilot).filter(|_| has_origin)?;
        Some(frame.moved(-self.condition.estimate_error))
    }

    pub fn advance(&mut self, to: f64) {
        while self.now + STEP <= to {
            self.guidance.time_out(self.now, &self.world);
            let setpoint = self.guidance.setpoint(self.now);
            let capped = setpoint.map(|setpoint| guidance::cap_speed(setpoint, self.measured().position, &self.world));
            self.quadrotor.step(capped.as_ref());
            self.now += STEP;
            self.supervise();
        }
        self.advance_payload();
        self.speak();
    }

    fn supervise(&mut self) {
        if !self.armed {
            return;
        }
        if !self.on_ground() {
            self.in_air_at = self.now;
            self.took_off.get_or_insert(self.now);
        }
        let is_down = matches!(self.mode, Mode::Land | Mode::Return) && self.now - self.in_air_at > DISARM_LANDED;
        if is_down || self.now - self.in_air_at.max(self.armed_at) > DISARM_IDLE {
            self.disarm();
        } else if self.is_px4() && self.mode == Mode::Ours && !self.has_stream() {
            match self.world.parameter("COM_OBL_RC_ACT") as i32 {
                3 => self.raise_failsafe(Mode::Return),
                4 => self.raise_failsafe(Mode::Land),
                5 => self.raise_failsafe(Mode::Hold),
                6 | 7 => self.disarm(),
                _ => self.raise_failsafe(Mode::Piloted),
            }
            self.awaits_stream = self.armed;
        }
    }

    fn has_stream(&self) -> bool {
        self.now - self.last_setpoint <= self.world.parameter("COM_OF_LOSS_T")
    }

    fn raise_failsafe(&mut self, mode: Mode) {
        self.say(
            MavSeverity::MAV_SEVERITY_CRITICAL,
            if self.is_px4() { "Failsafe activated\t" } else { "Radio Failsafe" },
        );
        self.switch(mode, true);
    }

    fn switch(&mut self, mode: Mode, failsafe: bool) {
        self.awaits_stream = false;
        if mode == self.mode {
            return;
        }
        (self.mode, self.failsafe) = (mode, failsafe);
        let here = self.measured();
        self.guidance = match mode {
            _ if !self.armed || self.on_ground() => Guidance::Idle,
            Mode::Land => Guidance::land(&here, None, &self.world),
            Mode::Return => Guidance::land(&here, Some(self.home), &self.world),
            // PX4 enters a stick mode even without sticks, and then sinks.
            Mode::Piloted if self.is_px4() && !self.has_transmitter() => Guidance::land(&here, None, &self.world),
            Mode::Ours | Mode::Hold | Mode::Piloted => Guidance::hold(&here, &self.world),
        };
        self.news.push(format!("mode {}", self.mode_name()));
        self.announce_mode();
    }

    pub fn select(&mut self, mode: Mode) -> MavResult {
        if self.is_px4() && mode == Mode::Ours && self.armed && !self.has_stream() {
            self.say(MavSeverity::MAV_SEVERITY_CRITICAL, "Switching to Offboard is currently not possible\t");
            return MavResult::MAV_RESULT_TEMPORARILY_REJECTED;
        }
        self.switch(mode, false);
        MavResult::MAV_RESULT_ACCEPTED
    }

    /// Says why it would not arm, if it would not.
    pub fn check_arming(&mut self) -> bool {
        let is_warm = self.is_warm();
        let complaint = match self.world.autopilot {
            Autopilot::Px4 if self.refuses_arming() => "Preflight Fail: Compass Sensor 0 missing",
            Autopilot::Px4 if !is_warm => "Preflight Fail: position estimate error",
            Autopilot::Px4 if self.mode == Mode::Ours && !self.has_stream() => "Preflight Fail: no offboard signal",
            Autopilot::ArduCopter if self.refuses_arming() => "Arm: Compass not healthy",
            Autopilot::ArduCopter if !is_warm => "Arm: Need Position Estimate",
            Autopilot::ArduCopter if matches!(self.mode, Mode::Land | Mode::Return) => "Arm: Mode not armable",
            _ => return true,
        };
        self.say(MavSeverity::MAV_SEVERITY_CRITICAL, complaint);
        false
    }

    pub fn set_armed(&mut self, armed: bool) -> MavResult {
        let is_allowed = armed == self.armed || if armed { self.check_arming() } else { self.on_ground() };
        if !is_allowed {
            return if self.is_px4() {
                MavResult::MAV_RESULT_TEMPORARILY_REJECTED
            } else {
                MavResult::MAV_RESULT_FAILED
            };
        }
        if armed && !self.armed {
            (self.armed, self.armed_at, self.home, self.followed) = (true, self.now, self.truth().position, (0, 0.0));
            self.news.push("armed".into());
        } else if !armed && self.armed {
            self.disarm();
        }
        MavResult::MAV_RESULT_ACCEPTED
    }

    fn disarm(&mut self) {
        (self.armed, self.failsafe, self.guidance) = (false, false, Guidance::Idle);
        let (count, gap) = self.followed;
        let place = if self.on_ground() { "on the ground" } else { "IN THE AIR" };
        self.news.push(format!("disarmed {place}; {count} setpoints, longest gap {:.0} ms", gap * 1e3));
    }

    /// ArduCopter's take-off in GUIDED, to `climb` above its home.
    pub fn take_off(&mut self, climb: f64) -> MavResult {
        if self.is_px4() || !self.armed || self.mode != Mode::Ours || !self.on_ground() || !(0.1..1e3).contains(&climb)
        {
            return MavResult::MAV_RESULT_FAILED;
        }
        self.guidance = Guidance::climb(&self.measured(), self.home.z + climb - self.truth().position.z);
        MavResult::MAV_RESULT_ACCEPTED
    }

    /// Takes in a setpoint that arrived at `at`.
    pub fn steer(&mut self, at: f64, mut setpoint: Setpoint) {
        let gap = at - std::mem::replace(&mut self.last_setpoint, at);
        if self.armed && self.awaits_stream {
            self.switch(Mode::Ours, false);
        }
        if !self.armed || self.mode != Mode::Ours {
            return;
        }
        if !self.is_px4() && self.on_ground() {
            self.guidance = Guidance::Idle;
            return;
        }
        if matches!(self.guidance, Guidance::Streamed { .. }) {
            self.followed = (self.followed.0 + 1, self.followed.1.max(gap));
        }
        setpoint.state.position.x += self.push;
        let coast = if self.is_px4() { 0.0 } else { self.world.parameter("GUID_TIMEOUT").max(0.1) };
        self.guidance = Guidance::Streamed { at, setpoint, coast };
    }

    pub fn inject(&mut self, fault: Fault) {
        self.news.push(format!("fault {fault:?}"));
        match fault {
            Fault::Takeover => self.switch(Mode::Piloted, false),
            Fault::Failsafe => self.raise_failsafe(Mode::Return),
            Fault::Reboot => {
                if self.armed {
                    self.disarm();
                }
                (self.mode, self.booted) = (Mode::Piloted, self.now + BOOT_TIME);
                (self.condition.low_voltage, self.condition.estimate_error) = (false, Vec3::zeros());
                self.silent_until = self.silent_until.max(self.booted);
                self.origin = self.world.origin.to_geo(self.truth().position.xy().push(0.0));
                self.voice = Voice::new(self.world.autopilot);
            }
            Fault::Battery(share) => self.condition.drained = self.quadrotor.battery() - share,
            Fault::RefuseArming(seconds) => self.refuse_until = self.now + seconds,
            Fault::Silence(seconds) => self.silent_until = self.now + seconds,
            Fault::Stale(seconds) => self.stale_until = self.now + seconds,
            Fault::MoveOrigin(metres) => self.origin = self.origin.to_geo(Vec3::new(metres, metres, 0.0)),
            Fault::Push(metres) => self.push = metres,
            Fault::LowVoltage => {
                self.condition.low_voltage = true;
                self.say(
                    MavSeverity::MAV_SEVERITY_WARNING,
                    if self.is_px4() { "Low battery\t" } else { "Battery Failsafe" },
                );
            }
            Fault::Sag(share) => self.condition.sag = share,
            Fault::BatteryUnknown(seconds) => self.condition.level_unknown = self.now + seconds,
            Fault::SecondBattery(share) => self.condition.second_battery = Some(share),
            Fault::NoGps(seconds) => self.condition.no_gps = self.now + seconds,
            Fault::Glitch(seconds) => self.condition.glitch = self.now + seconds,
            Fault::NoTransmitter(seconds) => {
                let acts = self.world.parameter(if self.is_px4() { "NAV_RCL_ACT" } else { "FS_THR_ENABLE" }) != 0.0;
                if acts && self.armed && self.has_transmitter() && seconds > 0.0 {
                    self.raise_failsafe(Mode::Return);
                }
                self.condition.no_transmitter = self.now + seconds;
            }
            Fault::CameraRefuses(seconds) => self.payload.refuses = self.now + seconds,
            Fault::CameraSilent(seconds) => self.payload.silent = self.now + seconds,
            Fault::GimbalStuck(seconds) => self.payload.stuck = self.now + seconds,
            Fault::Jump(jump) => self.condition.estimate_error += jump,
            Fault::StreamRate(rate) => self.voice.impose_rate(rate),
            Fault::Throttle(rate) => self.voice.throttle(rate),
        }
    }
}
