//! One simulated aircraft with its air, sensors, controller and battery. It has no clock.

use nalgebra::UnitQuaternion;
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::GRAVITY;
use super::body::{Body, Demand, Ground};
use super::controller::{Controller, Setpoint};
use super::drift::Drift;
use crate::geometry::Vec3;
use crate::mission::{AirframeKind, Simulation};
use crate::terrain::Terrain;
use crate::vocabulary::Telemetry;

/// Period of the physics and of the controller, s.
pub const STEP: f64 = 0.005;
/// How long a gust lasts, s.
const GUST_TIME: f64 = 2.0;
/// Gusts are weaker vertically, near the ground.
const GUST_SHAPE: Vec3 = Vec3::new(1.0, 1.0, 0.5);
/// How long a sensor error lasts, s.
const NOISE_TIME: f64 = 0.1;

/// An aircraft and the tuning of its controller.
#[derive(Debug, Clone, Copy)]
pub struct Airframe {
    /// Deceleration per airspeed, 1/s.
    pub drag: f64,
    /// The drag that the controller believes in and feeds forward, 1/s.
    pub known_drag: f64,
    /// Time constant of the rotors, s. The attitude loop is tuned to it.
    pub motor_lag: f64,
    /// Natural frequency of the position loop, rad/s. Keep it under `0.1 / motor_lag`.
    pub bandwidth: f64,
    /// Full thrust per mass, m/s².
    pub thrust_max: f64,
    /// The most that the controller leans, rad.
    pub tilt_max: f64,
    /// Seconds of hover in a full battery.
    pub battery_life: f64,
}

impl Default for Airframe {
    fn default() -> Self {
        Self {
            drag: 0.25,
            known_drag: 0.2,
            motor_lag: 0.03,
            bandwidth: 3.0,
            thrust_max: 2.4 * GRAVITY,
            tilt_max: 50f64.to_radians(),
            battery_life: 3.0 * 3600.0,
        }
    }
}

impl Airframe {
    /// This one, as strong as `kind` says.
    pub fn of_kind(self, kind: AirframeKind) -> Self {
        match kind {
            AirframeKind::Standard => self,
            AirframeKind::Weak => Self { drag: 0.35, thrust_max: 1.35 * GRAVITY, tilt_max: 20f64.to_radians(), ..self },
        }
    }
}

pub struct Quadrotor {
    airframe: Airframe,
    body: Body,
    controller: Controller,
    wind: Vec3,
    gust: Drift,
    position_error: Drift,
    velocity_error: Drift,
    battery: f64,
}

impl Quadrotor {
    /// At rest and facing east: hovering if `position` is above z = 0, otherwise on the ground.
    /// Of `simulation` it takes wind, gusts and noise; latency is for whoever carries its telemetry.
    pub fn new(airframe: Airframe, simulation: &Simulation, position: Vec3, seed: u64) -> Self {
        let seeds = &mut Pcg64Mcg::seed_from_u64(seed);
        Self {
            airframe,
            body: Body::at_rest(position, Ground::default()),
            controller: Controller::default(),
            wind: simulation.wind,
            gust: Drift::new(GUST_SHAPE * simulation.gusts, GUST_TIME, seeds),
            position_error: Drift::new(Vec3::repeat(simulation.noise), NOISE_TIME, seeds),
            velocity_error: Drift::new(Vec3::repeat(simulation.noise), NOISE_TIME, seeds),
            battery: 1.0,
        }
    }

    /// The same over other ground: hovering at `aloft`, or else standing on `pad`.
    pub fn over(mut self, terrain: Option<&Terrain>, pad: Vec3, aloft: Option<Vec3>) -> Self {
        self.body = Body::at_rest(aloft.unwrap_or(pad), Ground { terrain: terrain.cloned(), pad });
        self
    }

    /// The height of what it would come down on from `position`.
    pub fn surface_below(&self, position: Vec3) -> f64 {
        self.body.ground.below(position)
    }

    /// Advances by [`STEP`]. Without a setpoint the motors are off.
    pub fn step(&mut self, setpoint: Option<&Setpoint>) {
        let (position, velocity) = self.estimate();
        let demand = setpoint.map_or_else(Demand::default, |to| {
            self.controller.step(&self.airframe, &self.body, position, velocity, to)
        });
        self.body.step(&self.airframe, demand, self.wind + self.gust.value());
        for drift in [&mut self.gust, &mut self.position_error, &mut self.velocity_error] {
            drift.step();
        }
        // By momentum theory, power goes with thrust to the 3/2.
        let load = self.body.thrust() / GRAVITY;
        self.battery = (self.battery - load * load.sqrt() * STEP / self.airframe.battery_life).max(0.0);
    }

    /// Where it really is, stamped `t`.
    pub fn truth(&self, t: f64) -> Telemetry {
        Telemetry { t, position: self.body.position, velocity: self.body.velocity, heading: self.body.heading() }
    }

    /// Where it believes it is, stamped `t`. Its controller acts on the same belief.
    pub fn measured(&self, t: f64) -> Telemetry {
        let (position, velocity) = self.estimate();
        Telemetry { position, velocity, ..self.truth(t) }
    }

    /// From body axes (forward, left, up) to the mission frame.
    pub fn attitude(&self) -> UnitQuaternion<f64> {
        self.body.attitude
    }

    pub fn on_ground(&self) -> bool {
        self.body.on_ground()
    }

    /// Share of the battery left. The motors still turn at zero; landing is up to the caller.
    pub fn battery(&self) -> f64 {
        self.battery
    }

    pub fn change_battery(&mut self) {
        self.battery = 1.0;
    }

    fn estimate(&self) -> (Vec3, Vec3) {
        (self.body.position + self.position_error.value(), self.body.velocity + self.velocity_error.value())
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::geometry::{direction, wrap_angle};
    use crate::trajectory::{State, Step, Trajectory};

    const START: Vec3 = Vec3::new(0.0, 0.0, 500.0);

    /// A minute of swerves at full acceleration and jerk, up to `v_max`.
    fn swerves(v_max: f64, a_max: f64) -> Trajectory {
        let mut random = Pcg64Mcg::seed_from_u64(1);
        let mut trajectory = Trajectory::hover(0.0, START, 0.0);
        while trajectory.duration() < 60.0 {
            let end = *trajectory.end();
            let wanted = direction(Vec3::from_fn(|_, _| random.random_range(-1.0..1.0))) * v_max;
            let change = direction(wanted - end.velocity) * a_max - end.acceleration;
            let hold = ((wanted - end.velocity).norm() / a_max).min(random.random_range(0.1..2.0));
            let heading_rate = random.random_range(-0.75..0.75);
            trajectory.extend([
                Step::new(change.amax() / 30.0, change * (30.0 / change.amax())),
                Step { dt: hold, jerk: Vec3::zeros(), heading_rate },
            ]);
        }
        trajectory
    }

    fn rmse(airframe: Airframe, simulation: &Simulation, trajectory: &Trajectory, seed: u64) -> f64 {
        let mut quadrotor = Quadrotor::new(airframe, simulation, START, seed);
        let steps = (trajectory.duration() / STEP) as u32;
        let squares = (0..steps).map(|k| {
            let setpoint = Setpoint::on(trajectory, f64::from(k) * STEP);
            let error = quadrotor.measured(0.0).position - setpoint.state.position;
            quadrotor.step(Some(&setpoint));
            error.norm_squared()
        });
        (squares.sum::<f64>() / f64::from(steps)).sqrt()
    }

    fn windy(speed: f64) -> Simulation {
        Simulation { wind: Vec3::x() * speed, gusts: speed / 3.0, ..Simulation::default() }
    }

    #[test]
    fn tracks_closely_but_not_perfectly_in_still_air() {
        let exact = Simulation { noise: 0.0, ..Simulation::default() };
        for (v_max, a_max, limit) in [(6.0, 3.0, 0.06), (8.0, 4.0, 0.09)] {
            let error = rmse(Airframe::default(), &exact, &swerves(v_max, a_max), 0);
            assert!((0.005..limit).contains(&error), "{error} m at {v_max} m/s");
        }
    }

    #[test]
    fn error_grows_with_wind() {
        let errors = [0.0, 4.0, 8.0].map(|speed| rmse(Airframe::default(), &windy(speed), &swerves(6.0, 3.0), 0));
        assert!(errors[1] > 1.2 * errors[0] && errors[2] > 1.2 * errors[1] && errors[2] < 0.5, "{errors:?}");
    }

    #[test]
    fn the_seed_decides_the_flight() {
        let fly = |seed| rmse(Airframe::default(), &windy(4.0), &swerves(6.0, 3.0), seed);
        assert_eq!(fly(1), fly(1));
        assert_ne!(fly(1), fly(2));
    }

    #[test]
    fn a_sluggish_airframe_with_unknown_drag_trails_but_stays_stable() {
        let airframe = Airframe { drag: 1.0, known_drag: 0.0, motor_lag: 0.06, bandwidth: 1.5, ..Airframe::default() };
        let error = rmse(airframe, &Simulation::default(), &swerves(3.0, 1.5), 0);
        assert!((0.3..1.5).contains(&error), "{error}");
    }

    #[test]
    fn cannot_follow_more_than_its_thrust_and_tilt_allow() {
        let error = rmse(Airframe::default(), &Simulation::default(), &swerves(30.0, 20.0), 0);
        assert!(error > 1.0 && error.is_finite(), "{error}");
    }

    #[test]
    fn reaches_a_far_setpoint_behind_it() {
        let mut quadrotor = Quadrotor::new(Airframe::default(), &windy(3.0), START, 0);
        let goal = Setpoint { state: State::at_rest(START + Vec3::new(-30.0, 5.0, -10.0), 3.1), ..Setpoint::default() };
        for _ in 0..4000 {
            quadrotor.step(Some(&goal));
            assert!(quadrotor.truth(0.0).velocity.norm() < 5.0);
        }
        let end = quadrotor.truth(0.0);
        assert!((end.position - goal.state.position).norm() < 0.15, "{end:?}");
        assert!(wrap_angle(end.heading - 3.1).abs() < 0.02, "{end:?}");
    }

    #[test]
    fn falls_to_the_ground_with_its_motors_off() {
        let mut quadrotor = Quadrotor::new(Airframe::default(), &Simulation::default(), Vec3::z() * 5.0, 0);
        let steps = (1..1000).find(|_| {
            quadrotor.step(None);
            quadrotor.on_ground()
        });
        assert!((200..230).contains(&steps.unwrap()), "a fall of 5 m takes a second, not {steps:?} steps");
    }
}
