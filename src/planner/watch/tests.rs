use super::*;
use crate::geometry::{Vec3, wrap_angle};
use crate::mission::{Sensor, SensorKind};
use crate::planner::route::Spot;
use crate::trajectory::{Limits, State, Step, Trajectory};
use crate::vocabulary::{Aim, Camera};

const LIMITS: Limits = Limits::new(8.0, 3.0, 30.0, 0.75);

/// Flies east at 5 m/s and 30 m up, past targets at these places.
fn shoot(pan: bool, dwell: f64, places: &[[f64; 2]]) -> (Trajectory, Vec<Option<Aim>>) {
    let camera = Camera { fov: [0.7, 0.5], tilt: [-1.57, 0.0], pan, stabilised: true, slew_rate: 1.5 };
    let sensor = Sensor { radius: 50.0, kind: SensorKind::Camera, camera: Some(camera) };
    let start = State { position: Vec3::new(-100.0, 0.0, 30.0), velocity: Vec3::x() * 5.0, ..State::default() };
    let plan = Trajectory::new(0.0, start, [Step::new(15.0, Vec3::zeros()), Step::new(25.0, Vec3::zeros())]);
    let sight = Sight { sensor: &sensor, ground: None };
    let mut shoot = Shoot::new(sight, Turning::new(camera, &LIMITS), &plan, Gaze::default());
    let spot = |&[x, y]: &[f64; 2]| Spot {
        watch: Watch { dwell, ..Watch::default() },
        ..Spot::point(Vec3::new(x, y, 0.0), 49.0)
    };
    let aims = places.iter().map(|place| shoot.take_or_skip(&spot(place), f64::INFINITY)).collect();
    (plan.turned(&shoot.finish().turns), aims)
}

#[test]
fn without_pan_the_heading_faces_each_target_throughout_its_dwell() {
    let (plan, aims) = shoot(false, 3.0, &[[0.0, 25.0], [10.0, -25.0]]);
    assert!(plan.slowing_for(&LIMITS) <= 1.0 && (plan.end().position - Vec3::new(100.0, 0.0, 30.0)).norm() < 1e-9);
    for aim in aims.iter().map(|aim| aim.as_ref().unwrap()) {
        for t in [aim.from, aim.from.midpoint(aim.t), aim.t, aim.until] {
            let sight = aim.track.position_at(t) - plan.position_at(t);
            assert!(
                sight.norm() < 50.0 && wrap_angle(sight.y.atan2(sight.x) - plan.state_at(t).heading).abs() < 0.05,
                "{t}"
            );
        }
    }
}

#[test]
fn a_picture_waits_for_the_camera_and_one_that_cannot_be_had_costs_no_other() {
    // In view for 4 s, on opposite sides: a gimbal turns in time, and the vehicle does not.
    let places = [[0.0, 38.0], [0.0, -38.0], [60.0, 0.0]];
    let times = |pan| shoot(pan, 0.0, &places).1.iter().map(|aim| Some(aim.as_ref()?.t)).collect::<Vec<_>>();
    let ([Some(first), Some(second), Some(third)], [Some(_), None, Some(same)]) = (&times(true)[..], &times(false)[..])
    else {
        panic!("{:?} {:?}", times(true), times(false));
    };
    assert!(second - first > 2.6 / 1.5 + Camera::SETTLING && (third - same).abs() < 0.1);
}
