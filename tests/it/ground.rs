//! Places on the ground of the example's hills, from an operator and into the log.

use serde_json::{Value, json};

use crate::live::Flight;
use crate::mosquitto::publish;

/// The top of the ridge in `scripts/hills.py`, above the origin.
const RIDGE: f64 = 46.3;

#[test]
fn an_operator_places_and_observes_targets_on_the_ground() {
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/missions/hills.tif");
    let mission = format!(
        "name = 'yard'\norigin = {{ lat = 46.953529, lon = 9.0, alt = 901 }}\nsensor.radius = 15\n\
         terrain = {{ file = '{example}', clearance = 5 }}\n\
         [[vehicles]]\nid = 'uav1'\nstart = {{ position = [0, 0], agl = 10 }}\n\
         [[targets]]\nid = 'cow'\nmotion = {{ kind = 'tracked', stale_after = 600 }}\n"
    );
    let flight = Flight::start(&mission, None);
    let is_at = |up: f64| move |target: &Value| target["position"][2].as_f64().is_some_and(|z| (z - up).abs() < 0.5);
    let broker = format!("mqtt://127.0.0.1:{}", flight.port);

    flight.scratch.ok(&["ctl", "--broker", &broker, "add-target", "mast", "--position", "96,16", "--agl", "12"]);
    flight.wait_for_target("mast", is_at(RIDGE + 12.0));
    publish(flight.port, "swoop/yard/observations", &["-s"], r#"{"target": "cow", "position": [96, 16]}"#);
    flight.wait_for_target("cow", is_at(RIDGE));
    let far = json!({ "id": 1, "command": "add_target", "target": { "id": "far", "position": [900, 0, 50] } });
    flight.refuses(far, &[], "beyond the edge of the terrain");

    let herd = json!({ "id": "herd", "position": [0, 20], "motion": { "kind": "circle", "radius": 8, "speed": 0.5 } });
    flight.accepts(json!({ "id": 2, "command": "add_target", "target": herd }));
    flight.wait_for_rows("SELECT t FROM targets WHERE target = 'herd' AND motion ->> '$.level.kind' = 'circle'");
    flight.wait_for_visit("herd");
}
