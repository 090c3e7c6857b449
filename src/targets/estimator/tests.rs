use super::*;
use crate::clock::TICK;
use crate::geometry::Vec3;
use crate::vocabulary::{Motion, Path, Tracking};

const STALE_AFTER: f64 = 10.0;
const CIRCLE: Motion = Motion::Circle { radius: 15.0, rate: 2.0 / 15.0, phase: 0.0 };

fn fixed(id: &str) -> Target {
    Target {
        id: id.into(),
        path: Path::fixed(Vec3::zeros()),
        reward: 0.0,
        growth: 1.0,
        standoff: 0.0,
        max_wait: None,
        dwell: 0.0,
        pass_speed: None,
        tracking: None,
    }
}

fn tracked(truth: Option<Path>) -> Target {
    Target {
        tracking: Some(Tracking { stale_after: STALE_AFTER, sigma: 0.3, truth, rate: 2.0, follows_ground: true }),
        ..fixed("boat")
    }
}

fn moving(motion: Motion) -> Path {
    Path { position: Vec3::new(5.0, -3.0, 10.0), motion }
}

fn seen(t: f64, position: Vec3) -> Observation {
    Observation { target: "boat".into(), position, t, sigma: None }
}

fn on_circle(t: f64) -> Observation {
    seen(t, moving(CIRCLE).position_at(t))
}

/// An estimator that has had exact observations of the circle at 2 Hz for 20 s.
fn watching() -> Estimator {
    let mut estimator = Estimator::new(&[tracked(None)], false, 0, None);
    estimator.begin(0.0);
    for t in (0..=40).map(|k| f64::from(k) / 2.0) {
        estimator.observe(t, &on_circle(t)).unwrap();
    }
    estimator
}

/// RMS error of predictions `ahead` seconds on, and RMS stated uncertainty, from 10 s into a simulated run.
fn prediction_error(motion: Motion, ahead: f64) -> (f64, f64) {
    const T_START: f64 = 7.0;
    let truth = moving(motion);
    let mut estimator = Estimator::new(&[tracked(Some(truth.clone()))], true, 3, None);
    estimator.begin(T_START);
    let (mut errors, mut stated, mut count) = (0.0, 0.0, 0.0);
    for t in (0..15_500).map(|k| f64::from(k) * TICK) {
        for belief in estimator.changes(T_START + t).iter().filter(|_| t >= 10.0) {
            assert!(!belief.stale);
            errors += (belief.path.position_at(t + ahead) - truth.position_at(t + ahead)).norm_squared();
            stated += belief.uncertainty.powi(2);
            count += 1.0;
        }
    }
    assert!((580.0..=600.0).contains(&count), "{count} updates in 300 s at 2 Hz");
    (f64::sqrt(errors / count), f64::sqrt(stated / count))
}

#[test]
fn predicts_steady_motion_better_than_one_observation_shows_it() {
    let one_observation = 0.3 * f64::sqrt(3.0);
    let fast_circle = Motion::Circle { radius: 20.0, rate: -0.4, phase: 1.0 };
    for motion in [Motion::Static, Motion::Linear { velocity: Vec3::new(12.0, -5.0, 0.2) }, CIRCLE, fast_circle] {
        let (error, stated) = prediction_error(motion.clone(), 2.0);
        assert!(error < one_observation * 1.3, "{motion:?}: {error} m");
        assert!(error < stated && stated < 3.0 * error, "{motion:?}: {error} m, stated as {stated} m");
    }
}

#[test]
fn keeps_hold_of_a_target_that_swerves() {
    let corners = [(0.0, 0.0, 0.0), (15.0, 45.0, 0.0), (25.0, 45.0, 30.0), (30.0, 45.0, 30.0), (45.0, 0.0, 0.0)];
    let points = corners.map(|(t, x, y)| (t, Vec3::new(x, y, 0.0))).into();
    let trefoil = Motion::Trefoil { phase: 0.0, scale: 3.0, rate: 0.2, planar: false };
    for motion in [Motion::Waypoints { points, repeat: true }, trefoil] {
        let (error, _) = prediction_error(motion.clone(), 1.0);
        assert!(error < 1.6, "{motion:?}: {error} m");
    }
}

#[test]
fn the_order_of_arrival_makes_no_difference() {
    let belief_after = |times: [f64; 4]| {
        let mut estimator = watching();
        for t in times {
            let mut observation = on_circle(t);
            observation.position.x += 0.3 * (7.0 * t).sin();
            estimator.observe(23.0, &observation).unwrap();
        }
        estimator.changes(23.0)
    };
    assert_eq!(belief_after([22.0, 20.5, 21.5, 19.2]), belief_after([19.2, 20.5, 21.5, 22.0]));
}

#[test]
fn outliers_change_nothing() {
    let (mut clean, mut misled) = (watching(), watching());
    for t in (41..60).map(|k| f64::from(k) / 2.0) {
        let ghost = seen(t - 0.2, Vec3::new(60.0, 0.0, 10.0));
        assert!(misled.observe(t, &ghost).unwrap_err().contains("too far"));
        clean.observe(t, &on_circle(t)).unwrap();
        misled.observe(t, &on_circle(t)).unwrap();
        assert_eq!(misled.changes(t), clean.changes(t));
    }
}

#[test]
fn a_real_jump_is_believed_at_the_third_observation() {
    let (mut estimator, there) = (watching(), Vec3::new(80.0, 0.0, 10.0));
    let used = [20.5, 21.0, 21.5, 22.0].map(|t| estimator.observe(t, &seen(t, there)).is_ok());
    assert_eq!(used, [false, false, true, true]);
    assert!((estimator.changes(22.0)[0].path.position_at(24.0) - there).norm() < 0.1);
}

#[test]
fn a_silent_target_goes_stale_stands_still_and_is_found_again() {
    assert!(Estimator::new(&[tracked(None)], true, 0, None).changes(0.0)[0].stale);
    let mut estimator = watching();
    let fresh = estimator.changes(20.0).remove(0);
    assert!(!fresh.stale && estimator.changes(29.9).is_empty());
    let stale = estimator.changes(30.1).remove(0);
    assert!(stale.stale && stale.uncertainty > fresh.uncertainty);
    assert_eq!(stale.path, Path::fixed(fresh.path.position_at(30.0)));
    assert!(estimator.changes(100.0).is_empty());

    estimator.observe(100.0, &seen(100.0, Vec3::x() * 500.0)).unwrap();
    let found = estimator.changes(100.0).remove(0);
    assert!(!found.stale && (found.path.position_at(101.0) - Vec3::x() * 500.0).norm() < 1e-6);
}

#[test]
fn unusable_observations_are_refused_with_the_reason() {
    let mut estimator = watching();
    estimator.add(fixed("mast")).unwrap();
    estimator.changes(20.0);
    for (observation, reason) in [
        (Observation { target: "ship".into(), ..on_circle(20.0) }, "no target \"ship\""),
        (Observation { target: "mast".into(), ..on_circle(20.0) }, "known motion"),
        (Observation { sigma: Some(-1.0), ..on_circle(20.0) }, "sigma"),
        (Observation { sigma: Some(f64::NAN), ..on_circle(20.0) }, "sigma"),
        (seen(20.0, Vec3::x() * f64::NAN), "100 km"),
        (seen(20.0, Vec3::x() * 1e300), "100 km"),
        (on_circle(25.0), "5.0 s in the future"),
        (on_circle(5.0), "15.0 s old"),
        (on_circle(19.5), "repeats"),
    ] {
        let refusal = estimator.observe(20.0, &observation).unwrap_err();
        assert!(refusal.contains(reason), "{refusal}");
    }
    assert!(estimator.changes(20.0).is_empty());
}

#[test]
fn a_prediction_made_before_monitoring_is_moved_to_its_clock() {
    let mut estimator = Estimator::new(&[tracked(None)], false, 0, None);
    for t in (0..10).map(f64::from) {
        estimator.observe(t, &seen(t, Vec3::x() * t)).unwrap();
    }
    assert!((estimator.changes(9.0)[0].path.position_at(0.0).x - 9.0).abs() < 0.05);
    estimator.begin(12.0);
    assert!((estimator.changes(12.0)[0].path.position_at(0.0).x - 12.0).abs() < 0.1);
}

#[test]
fn a_real_flight_knows_no_hidden_truth() {
    let mut estimator = Estimator::new(&[tracked(Some(moving(CIRCLE)))], false, 0, None);
    let belief = estimator.changes(0.0).remove(0);
    assert!(belief.stale && belief.target == tracked(None) && estimator.changes(5.0).is_empty());
}

#[test]
fn targets_are_added_changed_and_removed() {
    let mut estimator = watching();
    estimator.add(fixed("mast")).unwrap();
    assert!(estimator.add(fixed("mast")).unwrap_err().contains("already"));
    let ids: Vec<String> = estimator.changes(20.0).into_iter().map(|belief| belief.target.id).collect();
    assert_eq!(ids, ["boat", "mast"]);

    let boat = TargetChange { id: "boat".into(), ..TargetChange::default() };
    estimator.change(&TargetChange { growth: Some(3.0), ..boat.clone() }).unwrap();
    let belief = estimator.changes(20.0).remove(0);
    assert!(belief.target.growth == 3.0 && !belief.stale);
    estimator.change(&TargetChange { position: Some(Vec3::x()), ..boat.clone() }).unwrap();
    assert!(estimator.changes(20.0)[0].stale);
    estimator.change(&TargetChange { motion: Some((CIRCLE, None)), ..boat.clone() }).unwrap();
    let belief = estimator.changes(20.0).remove(0);
    assert!(!belief.stale && belief.path == Path { position: Vec3::x(), motion: CIRCLE });

    estimator.change(&boat).unwrap();
    estimator.remove("boat").unwrap();
    assert!(estimator.changes(20.0).is_empty() && estimator.remove("boat").is_err());
}

#[test]
fn the_list_of_targets_is_bounded() {
    let targets: Vec<Target> = (0..MAX_TARGETS).map(|i| fixed(&i.to_string())).collect();
    assert!(Estimator::new(&targets, false, 0, None).add(fixed("one more")).unwrap_err().contains("at most"));
}
