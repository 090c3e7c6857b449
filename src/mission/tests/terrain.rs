//! Missions on a slope that rises 0.2 m a metre to the east and falls 0.1 m to the north, or on hills.

use serde_json::json;

use super::*;
use crate::input::raster::tests::{CENTER, Sample};
use crate::mission::{Mission, Site, sighting_from_json, target_change_from_json, target_from_json};
use crate::targets::estimator::Estimator;
use crate::vocabulary::{Observation, Path};

const ON_THE_GROUND: &str = "origin = { lat = 46.9535292, lon = 9, alt = 400 }\n";
const TERRAIN: &str = "terrain = { file = 'ground.tif', clearance = 10 }\n";

fn hills() -> Sample {
    Sample { altitude: |east, north| 400.0 + 20.0 * (east / 40.0).sin() * (north / 55.0).cos(), ..Sample::default() }
}

fn read_over(sample: &Sample, text: &str, home: Option<Geo>) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("ground.tif"), sample.bytes()).unwrap();
    from_source(Source::decode("m.toml", text.as_bytes())?, &folder.path().join("m.toml"), home)
}

fn with_target(sample: &Sample, keys: &str) -> Result<Loaded> {
    read_over(sample, &format!("duration = 600\n{ON_THE_GROUND}{TERRAIN}{VEHICLE}[[targets]]\nid = 'a'\n{keys}"), None)
}

fn in_hills(keys: &str) -> Mission {
    with_target(&hills(), keys).unwrap().mission
}

fn agl(mission: &Mission, path: &Path, t: f64) -> f64 {
    let p = path.position_at(t);
    p.z - mission.ground().unwrap().height_at(p.xy()).unwrap()
}

#[test]
fn places_count_from_the_ground_or_lie_on_it() {
    for (keys, expected) in [
        ("position = [50, 20]", [50.0, 20.0, 8.0]),
        ("position = [50, 20]\nagl = 7", [50.0, 20.0, 15.0]),
        ("position = [50, 20, 30]", [50.0, 20.0, 30.0]),
        ("lat = 46.9544292\nlon = 9", [0.0, 100.06, -10.0]),
        ("lat = 46.9544292\nlon = 9\nagl = 4", [0.0, 100.06, -6.0]),
        ("lat = 46.9544292\nlon = 9\nheight = 4", [0.0, 100.06, 4.0]),
    ] {
        let loaded = with_target(&Sample::default(), keys).unwrap();
        assert_near(loaded.mission.targets[0].path.position, expected);
        assert_eq!(loaded.warnings, [""; 0]);
    }
    let text = format!(
        "finish = [10, 0]\n{ON_THE_GROUND}{TERRAIN}{VEHICLE}start = {{ position = [0, 30], agl = 20 }}\n{TARGET}"
    );
    let mission = read_over(&Sample::default(), &text, None).unwrap().mission;
    assert_near(mission.finish.unwrap(), [10.0, 0.0, 2.0]);
    assert_near(mission.vehicles[0].start.unwrap(), [0.0, 30.0, 17.0]);
    assert!(serde_json::to_string(&mission).unwrap().len() < 3000);
}

#[test]
fn a_target_file_counts_from_the_ground_or_lies_on_it() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("ground.tif"), Sample::default().bytes()).unwrap();
    let top = format!("{ON_THE_GROUND}terrain = {{ file = '{}/ground.tif', clearance = 10 }}", folder.path().display());
    for (list, expected) in [
        ("east,north,agl\n50,20,7", [50.0, 20.0, 15.0]),
        ("east,north\n50,20", [50.0, 20.0, 8.0]),
        ("lat,lon,agl\n46.9544292,9.0,4", [0.0, 100.06, -6.0]),
        ("lat,lon\n46.9544292,9.0", [0.0, 100.06, -10.0]),
    ] {
        let loaded = read_with_list(&top, list).unwrap();
        assert_near(loaded.mission.targets[0].path.position, expected);
        assert_eq!(loaded.warnings, [""; 0]);
    }
}

#[test]
fn an_altitude_is_judged_by_the_ground_under_it() {
    let in_the_valley =
        |alt: u32| with_target(&Sample::default(), &format!("lat = 46.9535292\nlon = 8.995\nalt = {alt}"));
    assert_eq!(in_the_valley(330).unwrap().mission.targets[0].path.position.z, -70.0);
    assert_warns(&in_the_valley(310).unwrap(), "under the ground, such as `a` by 14 m");
    assert_refused(in_the_valley(30), "call it `agl`");
}

#[test]
fn without_terrain_the_ground_is_level_with_the_origin() {
    let loaded = read(&format!("{VEHICLE}[[targets]]\nid = 'a'\nposition = [5, 0]\nagl = 3"), None).unwrap();
    assert_near(loaded.mission.targets[0].path.position, [5.0, 0.0, 3.0]);
    assert_warns(&loaded, "there is no [terrain]");
}

#[test]
fn unknown_ground_and_doubtful_keys_are_named() {
    let altitude = |east: f64, _| if (100.0..120.0).contains(&east) { f64::NAN } else { 400.0 };
    let holed = Sample { altitude, ..Sample::default() };
    for (keys, cause) in [
        ("position = [110, 0, 30]", "targets[0].position: [110, 0] is over a void"),
        ("position = [0, 600]", "beyond the edge of the terrain, which spans -495 to 495 m east"),
        ("position = [0, 0, 5]\nagl = 5", "replaces the third number"),
        ("lat = 46.9535\nlon = 9\nalt = 410\nagl = 5", "targets[0].agl: give either"),
        ("agl = 5", "needs `lat` and `lon`"),
    ] {
        assert_refused(with_target(&holed, keys), cause);
    }
    assert_warns(&with_target(&holed, "position = [200, 0]").unwrap(), "void or an edge between");
    let leaving = "position = [0, 0]\nmotion = { kind = 'linear', velocity = [-2, 0, 0] }";
    assert_warns(&with_target(&holed, leaving).unwrap(), "`a` move beyond the edge");
    for (table, cause) in [
        ("file = 'ground.tif', clearance = 10, max_height = 11", "must be above 11 m"),
        ("file = 'ground.tif'", "`clearance`"),
        ("file = [], clearance = 10", "from 1 to"),
        ("file = 3, clearance = 10", "name in quotes"),
        ("file = ['ground.tif', 'absent.tif'], clearance = 10", "cannot read"),
    ] {
        assert_refused(
            read_over(&holed, &format!("{ON_THE_GROUND}terrain = {{ {table} }}\n{VEHICLE}{TARGET}"), None),
            cause,
        );
    }
    assert_refused(read_over(&holed, &format!("{TERRAIN}{VEHICLE}{TARGET}"), None), "place on Earth");
}

#[test]
fn an_origin_off_the_ground_is_told_why() {
    let at = |alt: &str| {
        read_over(&Sample::default(), &format!("{}{TERRAIN}{VEHICLE}{TARGET}", ON_THE_GROUND.replace("400", alt)), None)
    };
    assert_warns(&at("405").unwrap(), "5.0 m above the ground");
    for (alt, cause) in [
        ("448", "ellipsoid"),
        ("122", "heights seem to be feet"),
        ("1312", "`alt` seems to be in feet"),
        ("0", "400.0 m below"),
    ] {
        assert_refused(at(alt), cause);
    }
}

#[test]
fn without_an_origin_the_terrain_meets_the_stand_in_and_then_the_home() {
    let text = format!("{TERRAIN}{VEHICLE}[[targets]]\nid = 'a'\nlat = 46.9544292\nlon = 9\nagl = 5");
    let before = read_over(&Sample::default(), &text, None).unwrap().mission;
    assert!(before.provisional_origin && (before.origin.unwrap().alt - 390.0).abs() < 0.01);
    assert_near(before.targets[0].path.position, [0.0, 0.0, 5.0]);

    let home = Geo { alt: 430.0, ..CENTER };
    let after = read_over(&Sample::default(), &text, Some(home)).unwrap();
    assert_warns(&after, "moved to meet it");
    assert_eq!((after.mission.origin, after.mission.provisional_origin), (Some(home), false));
    assert_near(after.mission.targets[0].path.position, [0.0, 100.06, -5.0]);
}

#[test]
fn what_moves_level_keeps_its_height_above_the_ground() {
    for motion in [
        "kind = 'linear', velocity = [0.7, -0.3, 0]",
        "kind = 'circle', radius = 60, speed = -3",
        "kind = 'trefoil', scale = 30, rate = 0.05, planar = true",
        "kind = 'waypoints', points = [{ t = 50, offset = [150, 0, 0] }, { t = 130, offset = [0, 0, 0] }], repeat = true",
        "kind = 'waypoints', points = [{ t = 50, position = [150, 9], agl = 2 }, { t = 99, position = [30, 10], agl = 2 }], repeat = true",
    ] {
        let mission = in_hills(&format!("position = [30, 10]\nagl = 2\nmotion = {{ {motion} }}"));
        let path = &mission.targets[0].path;
        for t in (0..500).map(|step| f64::from(step) + 0.123) {
            assert!((agl(&mission, path, t) - 2.0).abs() < 0.06, "{motion} at {t}");
            let moved = (path.position_at(t + 1e-6) - path.position_at(t)) / 1e-6;
            assert!((moved - path.at(t).velocity).norm() < 1e-3 && moved.norm() < path.top_speed() + 1e-3);
        }
    }
}

#[test]
fn waypoints_keep_their_own_heights_and_what_flies_ignores_the_ground() {
    let points = "[{ t = 0, position = [30, 10] }, { t = 100, position = [230, 10], agl = 10 }, { t = 200, position = [60, 0, 70] }]";
    let mission = in_hills(&format!("motion = {{ kind = 'waypoints', points = {points} }}"));
    let path = &mission.targets[0].path;
    assert!((agl(&mission, path, 40.0) - 4.0).abs() < 0.06);
    assert_near(path.position_at(200.0), [60.0, 0.0, 70.0]);

    for (motion, z) in [("velocity = [1, 0, 0], follow_ground = false", 50.0), ("velocity = [1, 0, 0.1]", 56.0)] {
        let mission = in_hills(&format!("position = [0, 0, 50]\nmotion = {{ kind = 'linear', {motion} }}"));
        assert_near(mission.targets[0].path.position_at(60.0), [60.0, 0.0, z]);
    }
}

#[test]
fn an_operators_targets_are_placed_on_the_ground_too() {
    let mission = in_hills("position = [0, 0]");
    let site = Site { origin: mission.origin, ground: mission.ground().cloned() };
    let circle = json!({ "kind": "circle", "radius": 40, "speed": 2 });
    let mut estimator = Estimator::new(&mission.targets, false, 0, site.ground.clone());
    estimator
        .add(target_from_json(&json!({ "id": "b", "position": [90, 0], "agl": 3, "motion": circle }), &site).unwrap())
        .unwrap();
    for (change, id, expected) in [
        (json!({ "id": "b", "growth": 2 }), "b", 3.0),
        (json!({ "id": "b", "lat": 46.954, "lon": 8.999, "agl": 6 }), "b", 6.0),
        (json!({ "id": "a", "motion": circle }), "a", 0.0),
    ] {
        estimator.change(&target_change_from_json(&change, &site).unwrap()).unwrap();
        assert!((agl(&mission, &estimator.target(id).unwrap().path, 37.0) - expected).abs() < 0.06, "{change}");
    }
    let far = json!({ "id": "c", "position": [900, 0, 5] });
    assert!(target_from_json(&far, &site).unwrap_err().contains("beyond the edge"));
    assert_eq!(sighting_from_json(&far, &site), Ok(Some(Vec3::new(900.0, 0.0, 5.0))));
}

#[test]
fn a_tracked_target_is_predicted_over_the_hill_ahead() {
    let mission = in_hills("motion = { kind = 'tracked' }");
    let ground = mission.ground().unwrap();
    let on_road = |t: f64| Vec3::new(5.0 * t, 0.0, ground.height(5.0 * t, 0.0).unwrap() + 1.0);
    let mut estimator = Estimator::new(&mission.targets, false, 0, Some(ground.clone()));
    estimator.begin(0.0);
    for t in (0..=20).map(|step| f64::from(step) / 2.0) {
        estimator.observe(t, &Observation { target: "a".into(), position: on_road(t), t, sigma: None }).unwrap();
    }
    let predicted = estimator.changes(10.0)[0].path.position_at(20.0);
    assert!((predicted - on_road(20.0)).norm() < 0.5, "{predicted:?}");
}
