//! Every formulation's first and second derivatives against finite differences.

use std::sync::Arc;

use super::Setting;
use super::passes::{EndCondition, Gate, PassProblem, StepGuess};
use super::reward::{Reward, RewardProblem};
use crate::airspace::{Body, Rules, Standoff, Surroundings};
use crate::geometry::Vec3;
use crate::mission::{self, Method, SensorKind};
use crate::planner::nlp::assert_exact_derivatives;
use crate::trajectory::{State, Step, Trajectory};
use crate::vocabulary::{Motion, Path, Track};

/// Everything lies near the guess, so that every kind of constraint is in the problem.
const MISSION: &str = "
[airspace]
floor = 9
ceiling = 12
fence = [[-3, -9], [40, -9], [40, 30], [-3, 30]]
keep_out = [{ center = [6, 4], radius = 1 }, { polygon = [[4, -1], [9, -6], [3, -5]] }]
[[vehicles]]
id = 'a'
start = [0, 0, 10]
v_max = 4
climb_max = 0.2
descent_max = 1
[[targets]]
id = 't'
position = [5, 0, 10]";

fn tracks() -> Vec<Track> {
    let motions = [
        Motion::Static,
        Motion::Linear { velocity: Vec3::new(0.5, -0.2, 0.1) },
        Motion::Trefoil { phase: 0.3, scale: 0.8, rate: 1.2, planar: false },
        Motion::Trefoil { phase: 1.0, scale: 1.0, rate: 1.0, planar: true },
        Motion::Circle { radius: 2.0, rate: -0.7, phase: 0.4 },
        Motion::Waypoints { points: [(0.0, Vec3::zeros()), (90.0, Vec3::new(30.0, 9.0, 3.0))].into(), repeat: false },
        Motion::Turning { since: 1.0, until: 90.0, velocity: Vec3::new(1.0, 0.5, 0.1), turn_rate: 0.3 },
    ];
    motions
        .into_iter()
        .map(|motion| Track { path: Path { position: Vec3::new(4.0, 1.0, 10.5), motion }, epoch: 2.0 })
        .collect()
}

fn guess(climb: f64) -> Trajectory {
    let start = State {
        position: Vec3::new(0.0, 0.0, 10.0),
        velocity: Vec3::new(3.7, 0.4, climb),
        acceleration: Vec3::new(0.0, 1.0, 0.0),
        heading: 0.2,
    };
    Trajectory::new(5.0, start, [Step::new(3.0, Vec3::new(-0.4, -0.9, 0.0))])
}

fn setting() -> Setting {
    let mission = mission::parse(MISSION).unwrap();
    let crossing = State { position: Vec3::new(7.0, -5.0, 11.0), velocity: Vec3::y() * 2.0, ..State::default() };
    let trajectory = Arc::new(Trajectory::new(0.0, crossing, [Step::new(20.0, Vec3::new(-0.01, -0.1, 0.0))]));
    let surroundings = Surroundings {
        rules: Arc::new(Rules::new(&mission)),
        traffic: vec![Body { vehicle: "b".into(), trajectory, radius: 3.0, column_from: 7.0 }],
        standoffs: vec![Standoff { target: "t".into(), track: tracks()[2].clone(), distance: 1.0 }],
    };
    Setting {
        planner: mission.planner,
        limits: mission.vehicles[0].limits,
        altitude: None,
        sensor: mission.sensor,
        surroundings,
    }
}

#[test]
fn the_published_problem_has_exact_derivatives() {
    for (method, order, kind, altitude) in
        [(Method::Plain, 2, SensorKind::Sphere, None), (Method::FixedStep, 4, SensorKind::Footprint, Some(10.0))]
    {
        let mut setting = Setting { altitude, ..setting() };
        (setting.planner.method, setting.planner.sensor_order, setting.sensor.kind) = (method, order, kind);
        let rewards = tracks().into_iter().map(|track| Reward { track, held: 3.0, growth: 0.7 }).collect();
        let finish = Some(Vec3::new(9.0, 1.0, 10.0));
        let problem =
            RewardProblem { guess: guess(0.0), steps: 6, duration: 2.7, rewards, finish, end_speed: Some(1.0) };
        assert_exact_derivatives(&problem.formulate(&setting).0.problem);
    }
}

#[test]
fn the_guided_problem_has_exact_derivatives() {
    let cases = [(Some(9.0), EndCondition::Open, None), (None, EndCondition::Speed(0.0), Some(10.5))];
    for (flown_for, end_condition, altitude) in cases {
        let (setting, guess) = (Setting { altitude, ..setting() }, guess(0.2));
        let steps = (1..=8)
            .map(|k| StepGuess { h: 0.35, bounds: 0.1..=0.9, end: guess.state_at(5.0 + 0.35 * f64::from(k)) })
            .collect();
        let gates = tracks()
            .into_iter()
            .zip(1..)
            .map(|(track, knot)| Gate { knot, track, radius: 0.9, axes: 2 + knot % 2, terms: None })
            .collect();
        let passes = PassProblem { t: 5.0, start: *guess.start(), steps, gates, end_condition, flown_for, reach: 1.0 };
        assert_exact_derivatives(&passes.formulate(&setting).problem);
    }
}
