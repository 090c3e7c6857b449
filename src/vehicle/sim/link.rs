//! The simulated vehicle's autopilot: flight modes and telemetry.

use std::collections::VecDeque;
use std::sync::Arc;

use super::camera::SimCamera;
use super::{Quadrotor, SHUTTER_DELAY, STEP, Setpoint};
use crate::clock::TICK;
use crate::geometry::at_height;
use crate::mission::Simulation;
use crate::trajectory::{Limits, State, Trajectory};
use crate::vehicle::{CameraEvent, CameraRequest, Control, Finding, Findings, Link, LinkEvent, Request, Topic};
use crate::vocabulary::Telemetry;

const STEPS_PER_TICK: u64 = (TICK / STEP + 0.5) as u64;
const STEPS_PER_SECOND: u64 = (1.0 / STEP + 0.5) as u64;
/// Keeps rounding in `now` from putting a sample off until the next poll, s.
const ROUNDING: f64 = 1e-7;
/// For take-off and descent.
const VERTICAL: Limits = Limits::new(1.5, 1.5, 5.0, 0.0);
const TOUCHDOWN: Limits = Limits { v_max: 0.5, ..VERTICAL };
/// Where the descent slows for touchdown, m.
const FLARE_HEIGHT: f64 = 0.5;
/// A landing aims below the ground, so that it touches whatever the sensors and the wind do, m.
const LANDING_AIM: f64 = -10.0;

pub struct SimLink {
    quadrotor: Quadrotor,
    camera: Option<SimCamera>,
    limits: Limits,
    latency: f64,
    /// How long after a landing it has a new battery, and when that next is.
    turnaround: Option<f64>,
    new_battery_at: Option<f64>,
    control: Control,
    trajectory: Arc<Trajectory>,
    /// The next step to simulate, counted from time zero; none before the first call.
    step: Option<u64>,
    /// Measurements on their way: `latency` seconds of them.
    delayed: VecDeque<Telemetry>,
    events: Vec<LinkEvent>,
}

impl SimLink {
    pub fn new(quadrotor: Quadrotor, limits: Limits, simulation: &Simulation) -> Self {
        let mut link = Self {
            trajectory: Arc::new(Trajectory::hover(0.0, quadrotor.truth(0.0).position, 0.0)),
            quadrotor,
            camera: None,
            limits,
            latency: simulation.latency,
            turnaround: simulation.turnaround,
            new_battery_at: None,
            control: Control::Connecting,
            step: None,
            delayed: VecDeque::new(),
            events: Vec::new(),
        };
        if link.quadrotor.on_ground() {
            link.enter(Control::Grounded, "simulated, on the ground");
        } else {
            link.enter(Control::Following, "simulated, hovering at its start");
        }
        link.tell_findings();
        link
    }

    fn tell_findings(&mut self) {
        let list = vec![Finding::pass(Topic::Link, "it is simulated")];
        self.events.push(LinkEvent::Findings(Findings { list, complete: true }));
    }

    fn enter(&mut self, control: Control, reason: &str) {
        self.control = control;
        self.events.push(LinkEvent::Control { control, reason: reason.into() });
    }

    fn advance(&mut self, now: f64) {
        let mut step = self.step.unwrap_or(((now + ROUNDING) / TICK) as u64 * STEPS_PER_TICK);
        loop {
            let t = step as f64 / STEPS_PER_TICK as f64 * TICK;
            if t > now + ROUNDING {
                break;
            }
            self.simulate(step, t);
            step += 1;
        }
        self.step = Some(step);
    }

    fn simulate(&mut self, step: u64, t: f64) {
        if step.is_multiple_of(STEPS_PER_TICK) {
            self.delayed.push_back(self.quadrotor.measured(t));
            while let Some(arrived) = self.delayed.pop_front_if(|sample| sample.t + self.latency <= t + ROUNDING) {
                self.events.push(LinkEvent::Telemetry(arrived));
            }
            if let Some(camera) = &mut self.camera {
                self.events.extend(camera.advance(t, &self.quadrotor).into_iter().map(LinkEvent::Camera));
            }
            self.supervise(t);
        }
        if step.is_multiple_of(STEPS_PER_SECOND) {
            self.events.push(LinkEvent::Battery(self.quadrotor.battery()));
            if self.control == Control::Grounded {
                self.tell_findings();
            }
        }
        let setpoint = (self.control != Control::Grounded).then(|| Setpoint::on(&self.trajectory, t));
        self.quadrotor.step(setpoint.as_ref());
    }

    /// The changes of mode that nobody asks for.
    fn supervise(&mut self, t: f64) {
        match self.control {
            Control::TakingOff if t >= self.trajectory.end_time() => self.enter(Control::Following, "took off"),
            Control::Landing if self.quadrotor.on_ground() => {
                self.new_battery_at = self.turnaround.map(|turnaround| t + turnaround);
                self.enter(Control::Grounded, "landed");
            }
            Control::Grounded if self.new_battery_at.take_if(|at| t >= *at).is_some() => {
                self.quadrotor.change_battery();
                self.events.push(LinkEvent::Battery(self.quadrotor.battery()));
            }
            Control::Following | Control::Released if self.quadrotor.battery() <= 0.0 => {
                self.land(t, "the battery is empty");
            }
            _ => {}
        }
    }

    fn take_off(&mut self, now: f64, height: f64) {
        if self.quadrotor.battery() <= 0.0 {
            self.events.push(LinkEvent::Refused("the battery is empty".into()));
            return;
        }
        let here = self.quadrotor.truth(now);
        let standing = Trajectory::hover(now, here.position, here.heading);
        self.trajectory = Arc::new(standing.moved_to(at_height(here.position.xy(), height), &VERTICAL));
        self.enter(Control::TakingOff, "armed");
    }

    fn land(&mut self, now: f64, reason: &str) {
        let stop = self.stop(now);
        let above = stop.end().position;
        let surface = self.quadrotor.surface_below(above);
        let flare = stop.moved_to(at_height(above.xy(), above.z.min(surface + FLARE_HEIGHT)), &VERTICAL);
        self.trajectory = Arc::new(flare.moved_to(at_height(above.xy(), surface + LANDING_AIM), &TOUCHDOWN));
        self.enter(Control::Landing, reason);
    }

    /// Brakes from where the vehicle is, which need not be where it should be.
    fn stop(&self, now: f64) -> Trajectory {
        let Telemetry { position, velocity, heading, .. } = self.quadrotor.measured(now);
        Trajectory::new(now, State { position, velocity, heading, ..State::default() }, []).stopped(&self.limits)
    }
}

impl Link for SimLink {
    fn request(&mut self, now: f64, request: Request) {
        self.advance(now);
        match (request, self.control) {
            (Request::TakeOff { height }, Control::Grounded) => self.take_off(now, height),
            (Request::Follow(trajectory), Control::Following) => self.trajectory = trajectory,
            (Request::Land, Control::TakingOff | Control::Following) => self.land(now, "told to land"),
            (Request::TakeControl | Request::Overrule, Control::Released) => {
                self.enter(Control::Following, "took control")
            }
            (Request::Camera(CameraRequest::Fit(fitting)), _) => {
                self.camera = Some(SimCamera::new(fitting.camera));
                self.events.push(LinkEvent::Camera(CameraEvent::Ready { lag: SHUTTER_DELAY }));
            }
            (Request::Camera(request), Control::Following) => {
                self.camera.iter_mut().for_each(|camera| camera.request(now, request))
            }
            (Request::Limits(limits), _) => self.limits = limits,
            (Request::Release, Control::TakingOff | Control::Following) => {
                self.trajectory = Arc::new(self.stop(now));
                self.enter(Control::Released, "left holding its position");
            }
            _ => {}
        }
    }

    fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        self.advance(now);
        std::mem::take(&mut self.events)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec3;
    use crate::vehicle::sim::Airframe;

    const LIMITS: Limits = Limits::new(6.0, 3.0, 30.0, 0.75);

    /// A link, and all that it has said.
    struct Flight {
        link: SimLink,
        now: f64,
        samples: Vec<Telemetry>,
        controls: Vec<Control>,
        battery: f64,
        refusals: usize,
    }

    impl Flight {
        fn new(airframe: Airframe, simulation: &Simulation, start: Vec3) -> Self {
            let link = SimLink::new(Quadrotor::new(airframe, simulation, start, 7), LIMITS, simulation);
            let mut flight = Self { link, now: 0.0, samples: vec![], controls: vec![], battery: 0.0, refusals: 0 };
            flight.wait(0.0);
            flight
        }

        fn wait(&mut self, seconds: f64) {
            self.now += seconds;
            for event in self.link.poll(self.now) {
                match event {
                    LinkEvent::Telemetry(sample) => self.samples.push(sample),
                    LinkEvent::Control { control, .. } => self.controls.push(control),
                    LinkEvent::Battery(share) => self.battery = share,
                    LinkEvent::Refused(_) => self.refusals += 1,
                    LinkEvent::Findings(findings) => assert!(findings.complete),
                    other => panic!("{other:?}"),
                }
            }
        }

        fn ask(&mut self, request: Request, then_wait: f64) {
            self.link.request(self.now, request);
            self.wait(then_wait);
        }

        fn fly_to(&mut self, goal: Vec3, then_wait: f64) {
            let trajectory = Trajectory::hover(self.now, self.position(), 0.0).moved_to(goal, &LIMITS);
            self.ask(Request::Follow(Arc::new(trajectory)), then_wait);
        }

        fn position(&self) -> Vec3 {
            self.samples.last().unwrap().position
        }
    }

    #[test]
    fn takes_off_follows_and_lands_in_wind() {
        let breeze = Simulation { wind: Vec3::new(5.0, 2.0, 0.0), gusts: 1.0, ..Simulation::default() };
        let mut flight = Flight::new(Airframe::default(), &breeze, Vec3::new(3.0, 4.0, 0.0));
        flight.wait(5.0);
        flight.ask(Request::TakeOff { height: 5.0 }, 8.0);
        assert!((flight.position() - Vec3::new(3.0, 4.0, 5.0)).norm() < 0.2);
        assert!(flight.samples.iter().all(|sample| (sample.position - Vec3::new(3.0, 4.0, 0.0)).xy().norm() < 0.3));
        flight.fly_to(Vec3::new(30.0, 0.0, 10.0), 10.0);
        flight.ask(Request::Land, 15.0);
        assert!((flight.position() - Vec3::new(30.0, 0.0, 0.0)).norm() < 0.3);
        assert!(flight.samples.iter().all(|sample| sample.position.z > 0.3 || sample.velocity.z > -0.7));
        use Control::*;
        assert_eq!(flight.controls, [Grounded, TakingOff, Following, Landing, Grounded]);
    }

    #[test]
    fn telemetry_is_late_but_stamped_at_exactly_50_hz_however_it_is_polled() {
        let late = Simulation { latency: 0.1, ..Simulation::default() };
        let mut flight = Flight::new(Airframe::default(), &late, Vec3::z());
        for _ in 0..100 {
            flight.wait(0.037);
        }
        let stamps: Vec<f64> = flight.samples.iter().map(|sample| sample.t).collect();
        assert_eq!(stamps, (0..=180).map(|k| f64::from(k) * TICK).collect::<Vec<_>>());
    }

    #[test]
    fn a_released_vehicle_stops_and_obeys_only_after_control_is_taken() {
        let mut flight = Flight::new(Airframe::default(), &Simulation::default(), Vec3::z() * 10.0);
        flight.fly_to(Vec3::new(100.0, 0.0, 10.0), 4.0);
        flight.ask(Request::Release, 5.0);
        let held = flight.position();
        flight.fly_to(Vec3::z() * 10.0, 3.0);
        flight.ask(Request::Land, 3.0);
        assert!(held.x < 30.0 && (flight.position() - held).norm() < 0.1);
        flight.ask(Request::TakeControl, 1.0);
        flight.fly_to(Vec3::z() * 10.0, 10.0);
        assert!(flight.position().x.abs() < 0.1);
        assert_eq!(flight.controls, [Control::Following, Control::Released, Control::Following]);
    }

    #[test]
    fn a_turnaround_brings_a_new_battery() {
        let airframe = Airframe { battery_life: 5.0, ..Airframe::default() };
        let crewed = Simulation { turnaround: Some(30.0), ..Simulation::default() };
        let mut flight = Flight::new(airframe, &crewed, Vec3::z() * 2.0);
        flight.wait(30.0);
        assert_eq!(flight.battery, 0.0);
        flight.wait(10.0);
        assert_eq!(flight.battery, 1.0);
    }

    #[test]
    fn an_empty_battery_lands_it_for_good() {
        let airframe = Airframe { battery_life: 20.0, ..Airframe::default() };
        let mut flight = Flight::new(airframe, &Simulation::default(), Vec3::z() * 5.0);
        flight.wait(10.0);
        assert!((flight.battery - 0.5).abs() < 0.02);
        flight.wait(20.0);
        flight.ask(Request::TakeOff { height: 5.0 }, 1.0);
        assert_eq!(flight.controls, [Control::Following, Control::Landing, Control::Grounded]);
        assert_eq!(flight.refusals, 1);
    }
}
