//! Cameras, `dwell` and `pass_speed`, judged from the logged flight.

use std::f64::consts::TAU;

use serde_json::Value;

use crate::flown::{Flown, distance, square, target, vehicle};

const RANGE: f64 = 45.0;
const DWELL: f64 = 4.0;
const PASS_SPEED: f64 = 1.5;
/// On the ground. The first has the dwell, and the second the pass speed.
const PLACES: [[f64; 3]; 4] = [[70.0, 0.0, 0.0], [0.0, 70.0, 0.0], [-70.0, 0.0, 0.0], [0.0, -70.0, 0.0]];
const GIMBAL: &str = "tilt = [-1.57, 0]\npan = true";

fn site(mount: &str, more: &str) -> String {
    let demands = [format!("dwell = {DWELL}"), format!("pass_speed = {PASS_SPEED}"), String::new(), String::new()];
    let targets: String = (0..4).map(|i| target(&format!("t{i}"), PLACES[i], &demands[i])).collect();
    let sensor = format!("[sensor]\nkind = 'camera'\nrange = {RANGE}\nfov = [0.7, 0.5]\n{mount}");
    let uav = vehicle("uav1", [0.0, 0.0, 30.0], "");
    format!("duration = 100\n{sensor}\n[airspace]\nfloor = 25\nceiling = 60\n{uav}{targets}{more}")
}

fn numbers<const N: usize>(row: &Value, keys: [&str; N]) -> [f64; N] {
    keys.map(|key| row[key].as_f64().unwrap())
}

/// The greatest distance from `place` and the greatest speed, in the `seconds` up to `t`.
fn before(flown: &Flown, t: f64, seconds: f64, place: [f64; 3]) -> (f64, f64) {
    let rows = flown.rows(&format!("SELECT * FROM samples WHERE t BETWEEN {} AND {t}", t - seconds - 0.02));
    let greatest = |keys, from| rows.iter().map(|row| distance(numbers(row, keys), from)).reduce(f64::max).unwrap();
    (greatest(["x", "y", "z"], place), greatest(["vx", "vy", "vz"], [0.0; 3]))
}

/// Asserts that every picture counted and that it shows its target, which each has; returns their number.
fn assert_pictures(flown: &Flown) -> usize {
    let pictures = flown.rows("SELECT * FROM pictures");
    for picture in &pictures {
        let index: usize = picture["target"].as_str().unwrap()[1..].parse().unwrap();
        let [t, x, y, z, azimuth, elevation, credited] =
            numbers(picture, ["t", "x", "y", "z", "azimuth", "elevation", "credited"]);
        let ([east, north, _], (sin, cos)) = (PLACES[index], elevation.sin_cos());
        let along = (east - x) * azimuth.cos() * cos + (north - y) * azimuth.sin() * cos - z * sin;
        let off_axis = (along / distance([x, y, z], PLACES[index])).min(1.0).acos();
        let (furthest, fastest) = before(flown, t, if index == 0 { DWELL } else { 0.0 }, PLACES[index]);
        assert!(credited == 1.0 && off_axis < 0.25 && furthest < RANGE, "{picture}: {off_axis} rad, {furthest} m");
        assert!(index != 1 || fastest < PASS_SPEED, "{picture}: {fastest} m/s");
    }
    assert_eq!(flown.summary("targets_visited"), 4.0);
    pictures.len()
}

#[test]
fn a_gimbal_shortens_the_route_and_a_downward_camera_flies_over() {
    let (gimbal, downward) = (Flown::fast(&site(GIMBAL, ""), &[]), Flown::fast(&site("", ""), &[]));
    let (more, fewer) = (assert_pictures(&gimbal), assert_pictures(&downward));
    assert!(more >= 10 && more as f64 > 1.5 * fewer as f64, "{more} and {fewer}");
    assert_eq!(gimbal.number("SELECT count(*) FROM visits"), more as f64);
    gimbal.assert_smooth();
}

#[test]
fn without_pan_the_vehicle_faces_its_target_within_its_heading_rate() {
    for mount in ["tilt = [-1.57, 0]", "tilt = [-0.9, -0.9]"] {
        let flown = Flown::fast(&site(mount, ""), &[]);
        assert_pictures(&flown);
        let headings = "SELECT azimuth, (SELECT heading FROM samples WHERE t <= pictures.t ORDER BY t DESC) AS heading FROM pictures";
        for [azimuth, heading] in flown.rows(headings).iter().map(|row| numbers(row, ["azimuth", "heading"])) {
            assert!((azimuth - heading).cos() > 0.05f64.cos(), "{azimuth} {heading}");
        }
        let turns = flown.column("SELECT ref_heading - lag(ref_heading) OVER (ORDER BY t) FROM samples");
        let fastest =
            turns.iter().filter_map(Value::as_f64).map(|turn| turn.abs().min((turn.abs() - TAU).abs()) / 0.02);
        assert!(fastest.fold(0.0, f64::max) < 0.751);
    }
}

#[test]
fn a_bolted_camera_is_flown_level_enough() {
    assert_pictures(&Flown::fast(&site("stabilised = false", ""), &["--duration", "120"]));
}

#[test]
fn a_fleet_pictures_moving_and_tracked_targets() {
    let circle = "{ kind = 'circle', radius = 20, speed = 1.5 }";
    let more = vehicle("uav2", [10.0, 0.0, 30.0], "")
        + &target("moving", [90.0, 90.0, 0.0], &format!("dwell = 3\nmotion = {circle}"))
        + &target("tracked", [-90.0, -90.0, 0.0], &format!("motion = {{ kind = 'tracked', truth = {circle} }}"));
    let flown = Flown::fast(&site(GIMBAL, &more), &[]);
    assert!(flown.summary("targets_visited") == 6.0 && flown.separation() > 2.0);
    assert!(flown.visits("moving") >= 2.0 && flown.visits("tracked") >= 2.0);
    assert!(flown.number("SELECT avg(credited) FROM pictures") > 0.9);
}

#[test]
fn a_site_that_is_all_in_range_has_few_visits_and_its_waits_count_between_pictures() {
    let flown = Flown::fast(&site(GIMBAL, "").replace("range = 45", "range = 200"), &["--duration", "60"]);
    let longest = flown.number("SELECT max(gap) FROM (SELECT t - lag(t) OVER (PARTITION BY target ORDER BY t) AS gap FROM pictures WHERE credited)");
    assert!(flown.summary("visits") == 4.0 && flown.number("SELECT sum(credited) FROM pictures") > 12.0);
    assert!(flown.summary("longest_wait") > longest - 1e-6 && longest > 8.0, "{longest}");
}

#[test]
fn a_plan_made_ahead_takes_its_pictures() {
    let flown = Flown::prepare(&site("tilt = [-1.57, 0]", ""));
    flown.0.ok(&["plan", "m.toml", "--budget", "50", "--effort", "0.1", "-o", "plan.json"]);
    flown.again(&["--plan", "plan.json"]);
    assert_eq!(assert_pictures(&flown), 4);
}

#[test]
fn any_sensor_dwells_and_passes_slowly() {
    let (slow, long) = ([25.0, 25.0, 10.0], [-25.0, 25.0, 10.0]);
    let targets = square() + &target("slow", slow, "pass_speed = 1") + &target("long", long, "dwell = 15\ngrowth = 3");
    let mission = format!("duration = 60\n[sensor]\nradius = 2\n{}{targets}", vehicle("uav1", [0.0, 0.0, 10.0], ""));
    let (patrolled, planned) = (Flown::fast(&mission, &[]), Flown::prepare(&mission));
    planned.0.ok(&["plan", "m.toml", "--budget", "60", "--effort", "0.1", "-o", "plan.json"]);
    planned.again(&["--plan", "plan.json"]);
    for flown in [patrolled, planned] {
        let first = |id: &str| flown.number(&format!("SELECT min(t) FROM visits WHERE target = '{id}'"));
        assert!(before(&flown, first("slow") + 0.02, 0.0, slow).1 <= 1.0);
        assert!(before(&flown, first("long"), 14.95, long).0 <= 2.05);
        assert_eq!(flown.summary("targets_visited"), 6.0);
    }
}

#[test]
fn check_says_how_to_watch_the_ground_and_its_advice_works() {
    let rest =
        format!("[airspace]\nfloor = 25\n{}{}", vehicle("uav1", [0.0, 0.0, 30.0], ""), target("t", PLACES[0], ""));
    let flown = Flown::prepare(&rest);
    let said = flown.0.fails(0, &["check", "m.toml"]);
    let keys: Vec<_> = said.lines().filter(|line| line.starts_with("    ")).collect();
    assert!(said.contains("cannot be reached") && keys.len() == 4, "{said}");
    flown.0.write("m.toml", format!("[sensor]\n{}\n{rest}", keys.join("\n")));
    assert_eq!(flown.0.fails(0, &["check", "m.toml"]), "");

    for (keys, reason) in
        [("range = 20", "beyond the camera's range"), ("range = 45\ntilt = [0, 0]", "outside the frame")]
    {
        flown.0.write("m.toml", format!("[sensor]\nkind = 'camera'\nfov = [0.7, 0.5]\n{keys}\n{rest}"));
        assert!(flown.0.fails(0, &["check", "m.toml"]).contains(reason));
    }
}
