mod reservations;

use std::sync::Arc;

use proptest::prelude::*;

use super::*;
use crate::geometry::{Vec2, Vec3};
use crate::mission::{self, Mission};
use crate::trajectory::tests::{densely, seeded, trajectory, vector};
use crate::trajectory::{Limits, State, Step, Trajectory};

const LIMITS: Limits = Limits::new(6.0, 3.0, 30.0, 1.0);

fn mission(airspace: &str) -> Mission {
    let vehicles = "[[vehicles]]\nid = 'a'\nstart = [-20, 0, 10]\n[[vehicles]]\nid = 'b'\nstart = [0, -20, 10]";
    mission::parse(&format!("[airspace]\n{airspace}\n{vehicles}\n[[targets]]\nid = 't'\nposition = [20, 0, 10]"))
        .unwrap()
}

fn surroundings(airspace: &str) -> Surroundings {
    Surroundings { rules: Arc::new(Rules::new(&mission(airspace))), traffic: Vec::new(), standoffs: Vec::new() }
}

fn line(t: f64, from: [f64; 3], to: [f64; 3]) -> Trajectory {
    Trajectory::hover(t, from.into(), 0.0).moved_to(to.into(), &LIMITS)
}

fn fault(surroundings: &Surroundings, plan: &Trajectory) -> String {
    surroundings
        .check(plan.clone(), plan.start(), &LIMITS, 0.0, f64::INFINITY)
        .err()
        .map_or(String::new(), |violation| violation.to_string())
}

#[test]
fn the_check_names_each_fault() {
    let open = surroundings("floor = 3\nceiling = 20");
    let good = line(0.0, [0.0, 0.0, 10.0], [30.0, 0.0, 10.0]);
    assert_eq!(fault(&open, &good), "");
    assert!(fault(&open, &good.between(0.0, 3.0)).contains("ends at"));
    assert!(fault(&open, &line(0.0, [0.0, 0.0, 10.0], [0.0, 0.0, 3.2])).contains("floor"));
    assert!(fault(&open, &line(0.0, [0.0, 0.0, 10.0], [0.0, 0.0, 19.8])).contains("ceiling"));
    let from_start = |step: Step| Trajectory::new(0.0, *good.start(), [step]);
    assert!(fault(&open, &from_start(Step::new(0.1, Vec3::x() * f64::NAN))).contains("not finite"));
    assert!(fault(&open, &from_start(Step::new(-0.1, Vec3::x()))).contains("no length"));
    assert!(fault(&open, &from_start(Step::new(0.01, Vec3::x() * 31.0))).contains("jerk"));
    assert!(fault(&open, &from_start(Step::new(0.1, Vec3::new(25.0, 25.0, 0.0)))).contains("acceleration"));
    assert!(fault(&open, &from_start(Step { dt: 1.0, heading_rate: 1.1, ..Step::default() })).contains("heading"));
    let moving = State { acceleration: Vec3::x() * 1e-3, ..*good.start() };
    assert!(open.check(good, &moving, &LIMITS, 0.0, f64::INFINITY).unwrap_err().to_string().contains("join"));
}

#[test]
fn a_limit_broken_only_between_knots_is_caught() {
    let start = State { velocity: Vec3::x() * 5.9, acceleration: Vec3::x() * 2.0, ..State::default() };
    let bulge = Trajectory::new(0.0, start, [Step::new(1.0, Vec3::x() * -4.0)]);
    assert!(bulge.knots().iter().all(|(_, knot)| LIMITS.allow(knot)));
    assert!(check_limits(&bulge, &LIMITS).unwrap_err().to_string().contains("speed 6.400"));
}

#[test]
fn vertical_speeds_are_checked_between_knots_and_from_outside_a_lowered_limit() {
    let limits = Limits { climb_max: Some(2.0), descent_max: Some(1.0), ..LIMITS };
    let fault = |speed: f64, acceleration: f64, jerk: f64| {
        let start = State { velocity: Vec3::z() * speed, acceleration: Vec3::z() * acceleration, ..State::default() };
        let plan = Trajectory::new(0.0, start, [Step::new(1.0, Vec3::z() * jerk)]);
        check_limits(&plan, &limits).map_err(|violation| violation.to_string())
    };
    assert_eq!(fault(1.5, 2.0, -4.0), Ok(()));
    assert!(fault(1.9, 2.0, -4.0).unwrap_err().contains("climb speed 2.400"));
    assert!(fault(-0.9, -2.0, 4.0).unwrap_err().contains("descent speed 1.400"));
    assert_eq!(fault(-3.0, 0.0, 1.0), Ok(()));
    assert!(fault(-3.0, 0.0, -1.0).unwrap_err().contains("descent speed 3.500"));
}

#[test]
fn a_thin_wall_is_not_stepped_over() {
    let wall = surroundings("margin = 0\nkeep_out = [{ polygon = [[5, -9], [5.05, -9], [5.05, 9], [5, 9]] }]");
    assert!(fault(&wall, &line(0.0, [-20.0, 0.0, 10.0], [30.0, 0.0, 10.0])).contains("keep-out"));
}

#[test]
fn a_vehicle_outside_may_come_back_but_go_no_further() {
    let low = surroundings("floor = 3");
    assert_eq!(fault(&low, &line(0.0, [0.0, 0.0, 2.0], [5.0, 0.0, 8.0])), "");
    assert!(fault(&low, &line(0.0, [0.0, 0.0, 2.0], [5.0, 0.0, 1.9])).contains("floor"));
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_check_agrees_with_dense_sampling(own in trajectory(), other in trajectory(), apart in vector(9.0), centre in vector(8.0)) {
        prop_assume!(apart.norm() > 3.1 && centre.xy().norm() > 2.6);
        let other = Trajectory::new(0.0, State { position: apart, ..*other.start() }, other.steps().to_vec());
        let zone = Shape::RoundKeepOut { center: centre.xy(), radius: 2.0 };
        let rules = Rules { floor: -1e9, ceiling: 1e9, shapes: vec![zone], band: None, margin: 0.5, separation: 2.0 };
        let body = Body { vehicle: "b".into(), trajectory: Arc::new(other.clone()), radius: 3.0, column_from: f64::INFINITY };
        let room = |(t, state): (f64, State)| ((state.position - other.position_at(t)).norm() - 3.0).min((state.position - centre).xy().norm() - 2.5);
        let least = densely(&own).map(room).fold(f64::INFINITY, f64::min);
        let verdict = Surroundings { rules: Arc::new(rules), traffic: vec![body], standoffs: Vec::new() }.check_passage(&Arc::new(own));
        prop_assert!(if verdict.is_ok() { least > -0.006 } else { least < 0.02 }, "{verdict:?} with {least} m of room");
    }
}

#[test]
fn detours_go_round_keep_outs_and_concave_fences() {
    let detour =
        |airspace: &str| Roadmap::new(surroundings(airspace).rules).detour(Vec2::new(-20.0, 0.0), Vec2::new(20.0, 0.0));
    let length = |airspace: &str| detour(airspace).length(Vec2::new(-20.0, 0.0), Vec2::new(20.0, 0.0));
    assert_eq!(detour("keep_out = [{ center = [0, 9], radius = 6 }]"), Detour::Direct);
    assert!((42.0..44.0).contains(&length("keep_out = [{ center = [0, 0], radius = 6 }]")));
    let notched = "fence = [[-30, -30], [30, -30], [30, 30], [2, 30], [2, -15], [-2, -15], [-2, 30], [-30, 30]]";
    assert!((50.8..54.0).contains(&length(notched)));
    let walled = "fence = [[-30, -30], [30, -30], [30, 30], [-30, 30]]\nkeep_out = [{ polygon = [[5, -40], [7, -40], [7, 40], [5, 40]] }]";
    assert_eq!(detour(walled), Detour::Blocked);
    assert!(review(&mission(walled)).warnings[0].contains("close off every way"));
}

#[test]
fn a_finely_drawn_keep_out_needs_few_turning_points() {
    let corners = (0..1000)
        .map(|i| f64::from(i) * std::f64::consts::TAU / 1000.0)
        .map(|angle| Vec2::new(angle.cos(), angle.sin()) * 15.0);
    let shape = Shape::KeepOut(corners.collect());
    assert!(shape.turning_points(1.25).len() < 25);
    let rules = Rules { floor: 0.0, ceiling: 99.0, shapes: vec![shape], band: None, margin: 0.5, separation: 2.0 };
    let (from, to) = (Vec2::new(-20.0, 0.0), Vec2::new(20.0, 0.0));
    let length = Roadmap::new(Arc::new(rules)).detour(from, to).length(from, to);
    assert!((52.5..55.0).contains(&length), "{length}");
}

#[test]
fn starts_that_break_a_rule_are_reported() {
    let error = |airspace: &str| review(&mission(airspace)).errors.join("; ");
    assert_eq!(error("floor = 3"), "");
    assert!(error("floor = 11").contains("a starts below the floor"));
    assert!(error("keep_out = [{ center = [0, -19], radius = 3 }]").contains("b starts on the wrong side"));
    assert!(error("separation = 28").contains("a and b start 28.3 m apart"));
}
