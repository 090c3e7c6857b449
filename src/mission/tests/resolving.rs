//! What good missions become.

use serde_json::json;

use super::*;
use crate::geometry::Vec2;
use crate::mission::Site;
use crate::mission::*;
use crate::vocabulary::capacity;
use crate::vocabulary::{Motion, Target, TargetChange};

fn target(keys: &str) -> Target {
    parse(&format!("{ORIGIN}{VEHICLE}[[targets]]\nid = 7\n{keys}")).unwrap().targets.remove(0)
}

#[test]
fn a_vehicle_and_a_target_are_enough() {
    let Loaded { mission, warnings } = read(&format!("{VEHICLE}{TARGET}"), None).unwrap();
    assert_eq!((&*mission.name, mission.duration, mission.origin, mission.finish_speed), ("m", None, None, 0.0));
    assert_eq!((mission.planner, mission.safety), (PlannerSettings::default(), Safety::default()));
    assert_eq!((&mission.vehicles[0].link, mission.airspace.margin), (&LinkAddress::Sim, 0.5));
    assert_eq!((mission.targets[0].reward, mission.targets[0].growth), (0.0, 1.0));
    assert!(warnings.is_empty() && !mission.provisional_origin);
}

#[test]
fn every_encoding_gives_the_same_mission() {
    let text = format!("name = \"Zürich\"\n{VEHICLE}{TARGET}");
    let clean = parse(&text).unwrap();
    for (index, bytes) in encodings(&text).iter().enumerate() {
        let loaded = from_source(Source::decode("m", bytes).unwrap(), "m".as_ref(), None).unwrap();
        assert_eq!(loaded.mission, clean);
        assert_eq!(loaded.warnings.iter().any(|warning| warning.contains("Windows-1252")), index == 6);
    }
}

#[test]
fn integers_and_floats_stand_for_each_other() {
    let planner = parse(&format!("[planner]\nsteps = 20.0\nhorizon = 5\n{VEHICLE}{TARGET}")).unwrap().planner;
    assert_eq!((planner.steps, planner.horizon), (20, 5.0));
}

#[test]
fn degrees_serve_wherever_metres_do() {
    let mission = parse(&format!(
        "{ORIGIN}finish = {{ lat = 47.401, lon = 8.5, alt = 412 }}
        airspace.fence = [[-9, -9], {{ lat = 47.4, lon = 8.501 }}, {{ lat = 47.401, lon = 8.5 }}, [-9, -9]]
        airspace.keep_out = [{{ center = {{ lat = 47.401, lon = 8.5 }}, radius = 2 }}]
        {VEHICLE}start = {{ lat = 47.4, lon = 8.501, height = 7 }}\n{TARGET}"
    ))
    .unwrap();
    assert_near(mission.finish.unwrap(), [0.0, STEP[1], 12.0]);
    assert_near(mission.vehicles[0].start.unwrap(), [STEP[0], 0.0, 7.0]);
    let fence = mission.airspace.fence.unwrap();
    assert!(fence.len() == 3 && (fence[1] - Vec2::new(STEP[0], 0.0)).norm() < 0.01, "{fence:?}");
    assert!(
        matches!(mission.airspace.keep_out[..], [Zone::Circle { center, .. }] if (center.y - STEP[1]).abs() < 0.01)
    );
}

#[test]
fn the_origin_is_provisional_until_home_is_known() {
    let text = format!("{VEHICLE}[[targets]]\nid = \"a\"\nlat = 47.401\nlon = 8.5\nalt = 425");
    let before = read(&text, None).unwrap();
    assert!(before.mission.provisional_origin);
    assert_near(before.mission.targets[0].path.position, [0.0, 0.0, 10.0]);
    assert_warns(&before, "the ground is taken to be at 415 m");

    let home = Geo { lat: 47.4, lon: 8.5, alt: 400.0 };
    let after = read(&text, Some(home)).unwrap();
    assert_eq!((after.mission.origin, after.mission.provisional_origin, after.warnings.len()), (Some(home), false, 0));
    assert_near(after.mission.targets[0].path.position, [0.0, STEP[1], 25.0]);
    assert_eq!(read(&format!("{ORIGIN}{text}"), Some(Geo { lat: 47.0, ..home })).unwrap().mission.origin, Some(home));
}

#[test]
fn doubtful_positions_get_a_warning() {
    let load = |keys| read(&format!("{ORIGIN}{VEHICLE}[[targets]]\nid = \"a\"\n{keys}"), None).unwrap();
    assert_warns(&load("position = [47.401, 8.502, 10]"), "looks like degrees");
    assert_warns(&load("lat = 47.401\nlon = 8.502"), "level with the origin");
}

#[test]
fn links_are_read_and_written_alike() {
    let links = [
        "sim",
        "udpin:0.0.0.0:14540",
        "udpout:[::1]:14550",
        "tcpout:localhost:5760",
        "serial:/dev/by-path/pci-0:1:57600",
    ];
    for link in links.into_iter().chain(["mrs:localhost:11311/uav7", "mrs-bridge:localhost:9090/team/uav7"]) {
        assert_eq!(LinkAddress::parse(link, "uav1").unwrap().to_string(), link);
    }
    assert_eq!(LinkAddress::parse("mrs:localhost:11311", "uav1").unwrap().to_string(), "mrs:localhost:11311/uav1");
}

#[test]
fn vehicles_share_a_link_by_system_id() {
    let vehicle = |n| format!("[[vehicles]]\nid = \"v{n}\"\nlink = \"udpin:127.0.0.1:14540\"\nsystem_id = {n}\n");
    let mission = parse(&format!("{}{}{TARGET}", vehicle(1), vehicle(2))).unwrap();
    assert!(matches!(mission.vehicles[1].link, LinkAddress::Mavlink { system_id: Some(2), .. }));
    assert_eq!(mission.airspace.margin, 1.0);
}

#[test]
fn motions_move_as_their_keys_say() {
    let at = |motion: &str, t| target(&format!("position = [10, 0, 5]\nmotion = {{ {motion} }}")).path.position_at(t);
    assert_near(at("kind = 'linear', velocity = [1, 2, 0]", 3.0), [13.0, 6.0, 5.0]);
    assert_near(at("kind = 'trefoil', scale = 2", 0.0), [10.0, -2.0, 5.0]);
    assert_near(at("kind = 'circle', radius = 4, speed = 2", std::f64::consts::PI), [10.0, 4.0, 5.0]);
    assert_near(at("kind = 'waypoints', points = [{ t = 10, position = [20, 0, 5] }]", 5.0), [15.0, 0.0, 5.0]);
    let there_and_back =
        "kind = 'waypoints', repeat = true, points = [{ t = 2, offset = [0, 4, 0] }, { t = 4, offset = [0, 0, 0] }]";
    assert_near(at(there_and_back, 5.0), [10.0, 2.0, 5.0]);
    let placed_by_points =
        target("motion = { kind = 'waypoints', points = [{ t = 0, lat = 47.401, lon = 8.5, alt = 403 }] }");
    assert_near(placed_by_points.path.position_at(1.0), [0.0, STEP[1], 3.0]);
}

#[test]
fn a_tracked_target_hides_its_truth() {
    let tracked = target(
        "position = [1, 2, 3]\nmotion = { kind = 'tracked', truth = { kind = 'linear', velocity = [1, 0, 0] } }",
    );
    assert_eq!((&*tracked.id, tracked.path.motion), ("7", Motion::Static));
    assert_near(tracked.tracking.unwrap().truth.unwrap().position_at(2.0), [3.0, 2.0, 3.0]);
    assert_eq!(target("motion.kind = 'tracked'").tracking.unwrap().truth, None);
}

#[test]
fn commands_give_targets_in_a_missions_keys() {
    let origin = Some(Geo { lat: 47.4, lon: 8.5, alt: 400.0 });
    let added =
        target_from_json(&json!({ "id": "n", "lat": 47.401, "lon": 8.5, "alt": 409 }), &Site { origin, ground: None })
            .unwrap();
    assert_near(added.path.position, [0.0, STEP[1], 9.0]);
    let change = target_change_from_json(&json!({ "id": "n", "growth": 3 }), &Site::default());
    assert_eq!(change, Ok(TargetChange { id: "n".into(), growth: Some(3.0), ..TargetChange::default() }));
    for (object, expected) in [
        (json!({ "id": "n" }), "needs a `position`"),
        (json!({ "id": "n", "postion": [0, 0, 1] }), "did you mean `position`?"),
        (json!({ "id": "n", "lat": 47.4, "lon": 8.5 }), "has no `origin`"),
        (json!({ "id": "n", "position": [0, 0, 1], "growth": -1 }), "target.growth: cannot be negative"),
        (json!(["n", [0, 0, 1]]), "must be an object"),
    ] {
        let error = target_from_json(&object, &Site::default()).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_files_name_is_made_fit_for_a_topic() {
    assert_eq!(name_from("site/field #3+4.toml".as_ref()), "field -3-4");
}

#[test]
fn the_largest_mission_is_read_and_a_larger_one_refused() {
    let entries = |table: &str, count, keys: &str| {
        (0..count).map(|n| format!("[[{table}]]\nid = {n}\n{keys}")).collect::<String>()
    };
    let mission = |vehicles, targets| {
        parse(&(entries("vehicles", vehicles, "") + &entries("targets", targets, "position = [1, 2, 3]\n")))
    };
    let largest = mission(capacity::MAX_VEHICLES, capacity::MAX_TARGETS).unwrap();
    assert_eq!((largest.vehicles.len(), largest.targets.len()), (128, 20_000));
    assert_refused(mission(129, 1), "vehicles: 129 entries are more than the limit of 128");
    assert_refused(mission(1, 20_001), "limit of 20000");
}
