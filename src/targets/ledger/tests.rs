use super::*;
use crate::mission::TerrainSettings;
use crate::vocabulary::{Axis, Confirmation};

const UAV: VehicleId = VehicleId(0);
const CAMERA: &str = "kind = 'camera'\nrange = 50\nfov = [0.7, 0.5]\ntilt = [-1.57, 0]\npan = true";

/// With one target at the origin.
fn mission(sensor: &str, target: &str) -> Mission {
    let text =
        format!("[sensor]\n{sensor}\n[[vehicles]]\nid = 'a'\n[[targets]]\nid = 't'\nposition = [0, 0, 0]\n{target}");
    crate::mission::parse(&text).unwrap()
}

/// It flies east at 10 m/s and 30 m up, and is over the origin at 10 s and, after a jump back, at 30 s.
fn sample(t: f64) -> Telemetry {
    Telemetry { t, position: Vec3::new(10.0 * (t % 20.0) - 100.0, 0.0, 30.0), velocity: Vec3::x() * 10.0, heading: 0.0 }
}

fn picture(t: f64) -> Picture {
    let (position, confirmation) = (sample(t).position, Confirmation::Confirmed);
    let axis = Axis { azimuth: 0f64.atan2(-position.x), elevation: -position.z.atan2(position.x.abs()), roll: 0.0 };
    let (vehicle, target) = ("a".into(), "t".into());
    Picture { vehicle, target, t, position, axis, aimed_since: 0.0, confirmation, image: None, credited: false }
}

/// Whether each picture counted, and each visit's beginning and end. Pictures are reported late, and again and again
/// on a drifting clock.
fn fly(mission: &Mission, pictures: &[Picture]) -> (Vec<bool>, Vec<f64>) {
    let (mut ledger, target) = (Ledger::new(mission), mission.targets[0].clone());
    ledger.believe(0.0, Belief { path: target.path.clone(), target, uncertainty: 0.0, stale: false });
    ledger.monitor(Monitoring { from: 0.0, until: 40.0, epoch: 0.0 });
    let (mut credited, mut times) = (Vec::new(), Vec::new());
    let mut log = |credit| match credit {
        Credit::Picture(picture) => credited.push(picture.credited),
        Credit::Visit(Visit { t, .. }) | Credit::VisitEnded { t, .. } => times.push((t * 10.0).round() / 10.0),
        Credit::InRange { .. } => {}
    };
    // The jump falls into a gap in the telemetry.
    for t in (0..400).map(|i| f64::from(i) * 0.1).filter(|t| !(19.0..21.0).contains(t)) {
        let reported: Vec<_> =
            pictures.iter().filter(|picture| (1.0..3.0).contains(&(t - picture.t))).cloned().collect();
        let reported: Vec<_> =
            reported.into_iter().map(|picture| Picture { t: picture.t + 1e-4 * t, ..picture }).collect();
        ledger.fly(UAV, &[sample(t)], &mut log);
        ledger.develop(UAV, &reported, &mut log);
        ledger.end_silent_visits(t, &mut log);
    }
    (credited, times)
}

#[test]
fn a_visit_begins_after_its_dwell_and_never_too_fast() {
    let visits = |target: &str| fly(&mission("radius = 50", target), &[]).1;
    assert_eq!(visits(""), [6.0, 14.0, 26.0, 34.0]);
    assert_eq!(visits("dwell = 5\npass_speed = 10.5"), [11.0, 14.0, 31.0, 34.0]);
    assert!(visits("dwell = 8.5").is_empty() && visits("pass_speed = 9.5").is_empty());
}

#[test]
fn one_stay_is_one_visit_from_its_first_picture_to_its_last() {
    let mission = mission(CAMERA, "");
    assert_eq!(fly(&mission, &[7.0, 9.0, 13.5, 28.0].map(picture)), (vec![true; 4], vec![7.0, 13.5, 28.0, 28.0]));
    assert_eq!(fly(&mission, &[]).1, [0.0; 0], "coming near earns nothing");
}

#[test]
fn a_picture_counts_only_if_it_shows_its_target() {
    let counts = |mission: &Mission, picture: Picture| fly(mission, &[picture]).0 == [true];
    let (plain, good) = (mission(CAMERA, ""), picture(7.0));
    let turned = |by: f64| Picture { axis: Axis { elevation: good.axis.elevation + by, ..good.axis }, ..good.clone() };
    assert!(counts(&plain, turned(0.24)) && !counts(&plain, turned(0.26)) && !counts(&plain, picture(5.9)));
    assert!(counts(&plain, Picture { confirmation: Confirmation::Unavailable, ..good.clone() }));
    assert!(!counts(&plain, Picture { confirmation: Confirmation::Missing, ..good.clone() }));
    assert!(!counts(&mission(CAMERA, "pass_speed = 9"), good.clone()));

    let dwelling = mission(CAMERA, "dwell = 3");
    assert!(counts(&dwelling, picture(9.1)) && !counts(&dwelling, picture(8.9)));
    assert!(!counts(&dwelling, Picture { aimed_since: 7.0, ..picture(9.1) }));

    // A wall of 15 m stands 10 m west of the target.
    let heights = (0..41 * 41).map(|cell| if cell % 41 == 19 { 15.0 } else { 0.0 }).collect();
    let ground = Terrain::from_heights(Vec2::repeat(-200.0), 10.0, 41, heights);
    let walled = Mission {
        terrain: Some(TerrainSettings { ground, clearance: 5.0, max_height: None, files: Vec::new() }),
        ..plain
    };
    assert!(!counts(&walled, good) && counts(&walled, picture(13.0)));
}

/// Flies east at 10 m/s along `y`, sampled each 0.4 s, past a target at the origin after 4.2 s.
fn fly_past(target: &str, sensor: &str, y: f64, z: f64) -> (Ledger, Vec<Visit>) {
    let text = format!(
        "[sensor]\nradius = 1\n{sensor}\n[[vehicles]]\nid = 'a'\n[[targets]]\nid = 't'\nreward = 5\ngrowth = 2\n{target}"
    );
    let mission = crate::mission::parse(&text).unwrap();
    let (mut ledger, mut visits, target) = (Ledger::new(&mission), Vec::new(), mission.targets[0].clone());
    ledger.believe(0.0, Belief { path: target.path.clone(), target, uncertainty: 0.0, stale: false });
    ledger.monitor(Monitoring { from: 1.0, until: 9.0, epoch: 1.0 });
    for t in (0..20).map(|i| f64::from(i) * 0.4) {
        let sample = Telemetry { t, position: Vec3::new(10.0 * t - 42.0, y, z), ..Telemetry::default() };
        // Each sample comes twice, as over a bad link.
        ledger.fly(VehicleId(0), &[sample, sample], &mut |credit| {
            visits.extend(if let Credit::Visit(visit) = credit { Some(visit) } else { None })
        });
    }
    (ledger, visits)
}

#[test]
fn a_pass_between_samples_is_credited_once() {
    let (ledger, visits) = fly_past("position = [0, 0, 5]", "", 0.6, 5.0);
    let [Visit { t, reward, distance, .. }] = visits[..] else { panic!("{visits:?}") };
    assert!((t - 4.12).abs() < 1e-9 && (reward - (5.0 + 2.0 * 3.12)).abs() < 1e-9 && (distance - 0.6).abs() < 1e-9);
    assert!(
        (ledger.reward(&ledger.accounts[0], 20.0) - 2.0 * (9.0 - 4.28)).abs() < 1e-9,
        "it grows until monitoring ends"
    );
}

#[test]
fn a_near_miss_earns_nothing() {
    assert_eq!(fly_past("position = [0, 0, 5]", "", 1.01, 5.0).1, []);
}

#[test]
fn a_footprint_ignores_height() {
    assert_eq!(fly_past("position = [0, 0, 5]", "", 0.0, 15.0).1.len(), 0);
    assert_eq!(fly_past("position = [0, 0, 5]", "kind = 'footprint'", 0.0, 15.0).1.len(), 1);
}

#[test]
fn a_moving_target_counts_where_it_is_at_that_moment() {
    let moving = "position = [0, 0, 5]\nmotion = { kind = 'linear', velocity = [0, 1, 0] }";
    assert_eq!(fly_past(moving, "", 0.0, 5.0).1.len(), 0);
    assert_eq!(fly_past(moving, "", 3.2, 5.0).1.len(), 1);
}
