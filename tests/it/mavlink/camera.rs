//! Pictures through an autopilot, held against what its camera really saw.

use super::field::{Field, on_both};
use crate::support::{udp_port, wait_for};

const TARGETS: [(&str, [f64; 2]); 2] = [("north", [2.0, 9.0]), ("south", [2.0, -9.0])];
const SENSOR: &str = r#"
[sensor]
kind = "camera"
range = 7.0
fov = [0.7, 0.5]
tilt = [-1.57, 0.0]
pan = true

[airspace]
floor = 3.0
"#;

/// The true place, azimuth and elevation that the simulator printed for a picture.
fn truth(field: &Field, image: i64) -> Vec<f64> {
    let output = field.scratch.read("sim.out");
    let line = output.split_once(&format!("picture {image} from")).unwrap().1.lines().next().unwrap();
    line.split([' ', ',', '[', ']']).filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn only_pictures_that_were_taken_are_credited_and_a_pilot_gets_the_gimbal() {
    on_both(|autopilot| {
        let mut field = Field::new();
        let own_camera = if autopilot == "px4" { "--camera" } else { "--param=MNT1_TYPE=1" };
        field.simulate(autopilot, &format!("udpout:{}", udp_port()), &["--warm-up", "0", own_camera]);
        let targets = TARGETS.map(|(id, [x, y])| format!("[[targets]]\nid = '{id}'\nposition = [{x}, {y}, 0]\n"));
        field.fly(&format!("{SENSOR}{}[[vehicles]]\nid = 'uav'\nlink = '{}'", targets.concat(), field.link));
        field.event("preflight", "pass camera");
        field.command("start");
        wait_for("two visits", || (field.visits() >= 2).then_some(()));
        field.fault("camera-refuses=1000");
        field.event("camera", "the camera refuses");
        field.fault("takeover");
        wait_for("the gimbal's release", || field.scratch.read("sim.out").contains("gimbal released").then_some(()));

        let pictures = |which: &str| field.scratch.sql("flight.db", &format!("SELECT * FROM pictures WHERE {which}"));
        wait_for("the refused picture's row", || pictures("NOT confirmed").pop());
        assert!(pictures("credited AND NOT confirmed").is_empty() && pictures("credited").len() >= 2);
        for picture in pictures("credited") {
            let seen = truth(&field, picture["image"].as_i64().unwrap());
            let [x, y] = TARGETS.iter().find(|(id, _)| picture["target"] == *id).unwrap().1;
            let elevation = (-seen[2]).atan2((x - seen[0]).hypot(y - seen[1]));
            let turn = (y - seen[1]).atan2(x - seen[0]) - seen[3];
            assert!((seen[4] - elevation).abs() < 0.25 && turn.cos() > 0.9, "{seen:?} for {picture}");
            assert!((picture["elevation"].as_f64().unwrap() - seen[4]).abs() < 0.1, "{seen:?} for {picture}");
        }
    });
}
