//! A session wired to simulated firmware, stepped through virtual time.

use std::collections::BTreeSet;
use std::sync::Arc;

use mavlink::dialects::common::{MavCmd, MavMessage};

use crate::clock::TICK;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::mission::Simulation;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::mavlink::camera::Component;
use crate::vehicle::mavlink::emulator::{Firmware, Radio, World};
use crate::vehicle::mavlink::outbox::{OUR_SYSTEM, Outbox};
use crate::vehicle::mavlink::session::Session;
use crate::vehicle::{
    Alarm, CameraEvent, Control, Envelope, Finding, Findings, Grade, LinkEvent, Request, SetpointLoss, Topic, Written,
};
use crate::vocabulary::Telemetry;

pub const BOTH: [Autopilot; 2] = [Autopilot::Px4, Autopilot::ArduCopter];
pub const ORIGIN: Geo = Geo { lat: 50.0, lon: 14.0, alt: 300.0 };
/// Away from the mission's origin, so that the vehicle's own frame matters.
pub const PAD: Vec3 = Vec3::new(30.0, -20.0, 0.0);
pub const LIMITS: Limits = Limits::new(3.0, 1.5, 10.0, 1.0);

pub struct Bench {
    pub now: f64,
    pub session: Session,
    pub firmware: Firmware,
    pub up: Radio<(u8, MavMessage)>,
    pub down: Radio<(u8, MavMessage)>,
    pub control: Control,
    /// Every reason, refusal and notice so far.
    pub told: String,
    pub home: Option<Geo>,
    pub measured: Vec<Telemetry>,
    pub of_camera: Vec<CameraEvent>,
    /// Setpoints, and commands that change the mode or arm.
    pub commands: usize,
    /// The latest of each.
    pub envelope: Envelope,
    pub loss: Option<SetpointLoss>,
    pub findings: Findings,
    pub battery: Option<f64>,
    pub alarms: BTreeSet<Alarm>,
    pub written: Option<Vec<Written>>,
}

pub fn world(autopilot: Autopilot) -> World {
    let parameters = World::default_parameters(autopilot);
    World {
        autopilot,
        origin: ORIGIN,
        terrain: None,
        air: Simulation::default(),
        warm_up: 8.0,
        parameters,
        equipment: Default::default(),
        seed: 1,
    }
}

impl Bench {
    pub fn new(autopilot: Autopilot) -> Self {
        Self::in_world(world(autopilot), LIMITS)
    }

    pub fn in_world(world: World, limits: Limits) -> Self {
        Self {
            now: 0.0,
            session: Session::new(limits, true),
            firmware: Firmware::new(world, 1, PAD),
            up: Radio::new(0.0, 0.0, 0),
            down: Radio::new(0.0, 0.0, 0),
            control: Control::Connecting,
            told: String::new(),
            home: None,
            measured: Vec::new(),
            of_camera: Vec::new(),
            commands: 0,
            envelope: Envelope::default(),
            loss: None,
            findings: Findings::default(),
            battery: None,
            alarms: BTreeSet::new(),
            written: None,
        }
    }

    pub fn with_radio(self, loss: f64, delay: f64, seed: u64) -> Self {
        Self { up: Radio::new(loss, delay, seed), down: Radio::new(loss, delay, !seed), ..self }
    }

    pub fn connected(mut self) -> Self {
        self.request(Request::Origin(ORIGIN));
        self.until(Control::Grounded);
        self
    }

    pub fn airborne(self) -> Self {
        let mut bench = self.connected();
        bench.request(Request::TakeOff { height: 5.0 });
        bench.until(Control::Following);
        bench
    }

    pub fn request(&mut self, request: Request) {
        self.session.request(self.now, request);
        self.step();
    }

    pub fn step(&mut self) {
        for _ in 0..4 {
            self.now += TICK / 4.0;
            self.firmware.advance(self.now);
            while let Some((at, (component, message))) = self.up.receive(self.now) {
                self.firmware.receive(at, (OUR_SYSTEM, component), &message);
            }
            self.firmware.take_said().into_iter().for_each(|said| self.down.send(self.now, said));
            while let Some((at, (component, message))) = self.down.receive(self.now) {
                match Component::peripheral(component) {
                    Some(from) => self.session.receive_from(at, from, &message),
                    None => self.session.receive(at, &message),
                }
            }
        }
        self.session.tick(self.now);
        let Outbox { messages, events } = std::mem::take(&mut self.session.out);
        for (component, message) in messages {
            let acts = [MavCmd::MAV_CMD_DO_SET_MODE, MavCmd::MAV_CMD_COMPONENT_ARM_DISARM];
            self.commands += usize::from(match &message {
                MavMessage::COMMAND_LONG(command) => acts.contains(&command.command),
                other => matches!(other, MavMessage::SET_POSITION_TARGET_LOCAL_NED(_)),
            });
            self.up.send(self.now, (component, message));
        }
        for event in events {
            match event {
                LinkEvent::Telemetry(measured) => self.measured.push(measured),
                LinkEvent::Camera(event) => self.of_camera.push(event),
                LinkEvent::Home(home) => self.home = Some(home),
                LinkEvent::Battery(share) => self.battery = Some(share),
                LinkEvent::Findings(findings) => self.findings = findings,
                other => {
                    self.told += &format!("{:.2} {other:?}\n", self.now);
                    self.note(other);
                }
            }
        }
    }

    fn note(&mut self, event: LinkEvent) {
        match event {
            LinkEvent::Control { control, .. } => self.control = control,
            LinkEvent::Envelope { envelope, .. } => self.envelope = envelope,
            LinkEvent::SetpointLoss(loss) => self.loss = Some(loss),
            LinkEvent::Written(written) => self.written = Some(written),
            LinkEvent::Alarm { alarm, .. } => assert!(self.alarms.insert(alarm), "{alarm:?} began twice"),
            LinkEvent::Cleared(alarm) => assert!(self.alarms.remove(&alarm), "{alarm:?} had not begun"),
            _ => {}
        }
    }

    /// Waits until the findings are complete, and gives those that did not pass.
    pub fn inspect(&mut self) -> Vec<Finding> {
        self.wait(1.1);
        let limit = self.now + 70.0;
        while !self.findings.complete {
            assert!(self.now < limit, "never complete: {:#?}", self.findings);
            self.step();
        }
        self.findings.list.iter().filter(|finding| finding.grade != Grade::Pass).cloned().collect()
    }

    pub fn failures(&mut self) -> Vec<Topic> {
        self.inspect().into_iter().filter(|finding| finding.grade == Grade::Fail).map(|finding| finding.topic).collect()
    }

    pub fn set(&mut self, parameter: &str, value: f32) {
        self.firmware.world.parameters.insert(parameter.into(), value);
    }

    pub fn wait(&mut self, seconds: f64) {
        (0..(seconds / TICK) as u32).for_each(|_| self.step());
    }

    #[track_caller]
    pub fn until(&mut self, control: Control) {
        let limit = self.now + 60.0;
        while self.control != control {
            assert!(self.now < limit, "never {control:?}:\n{}", self.told);
            self.step();
        }
    }

    #[track_caller]
    pub fn was_told(&self, words: &str) {
        assert!(self.told.contains(words), "no `{words}` in:\n{}", self.told);
    }

    pub fn position(&self) -> Vec3 {
        self.firmware.truth().position
    }

    /// Sets off on `legs` legs of a star.
    pub fn set_off(&mut self, legs: u32) -> Arc<Trajectory> {
        let hover = Trajectory::hover(self.now, self.position(), 0.0);
        let corner = |i: u32| PAD + Vec3::new(7.0 * (2.5 * f64::from(i)).cos(), 7.0 * (2.5 * f64::from(i)).sin(), 5.0);
        let star = Arc::new((0..legs).fold(hover, |path, i| path.moved_to(corner(i), &LIMITS)));
        self.request(Request::Follow(star.clone()));
        star
    }

    /// Flies `trajectory` out, and gives the RMSE and the worst error that the link reported.
    pub fn errors(&mut self, trajectory: &Trajectory) -> (f64, f64) {
        self.wait(trajectory.end_time() - self.now);
        let flown = self.measured.iter().filter(|measured| measured.t > trajectory.start_time());
        let errors: Vec<_> =
            flown.map(|measured| (measured.position - trajectory.position_at(measured.t)).norm()).collect();
        let mean_square = errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64;
        (mean_square.sqrt(), errors.into_iter().fold(0.0, f64::max))
    }
}
