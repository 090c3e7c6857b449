//! A payload computer that takes the pictures, and speaks only MQTT.

use serde_json::{Value, json};

use crate::live::{Flight, MISSION};
use crate::mosquitto::{Mosquitto, publish};
use crate::support::wait_for;

const CAMERA: &str = "kind = 'camera'\nrange = 4.0\nfov = [0.7, 0.5]\ntilt = [-1.57, 0.5]\npan = true";

#[test]
fn a_payload_computer_is_told_ahead_and_only_what_it_confirms_counts() {
    let broker = Mosquitto::start();
    let mission = MISSION.replace("radius = 1.0", CAMERA).replace("a_max", "trigger = 'payload'\na_max");
    let flight = Flight::start(&mission, Some(broker.port));
    let confirm = |message: Value| publish(broker.port, "swoop/yard/confirm", &["-s"], &message.to_string());

    let unanswered = wait_for("a picture", || flight.messages("pictures").into_iter().next());
    assert_eq!((&unanswered["confirmed"], &unanswered["credited"]), (&json!(false), &json!(false)));
    flight.wait_for_rows("SELECT t FROM events WHERE kind = 'camera' AND detail LIKE '%did not confirm%'");
    assert!(flight.scratch.sql("flight.db", "SELECT t FROM visits").is_empty());
    confirm(json!({ "vehicle": "uav9", "id": 1 }));
    flight.wait_for_rows("SELECT t FROM events WHERE kind = 'confirmation_refused' AND detail LIKE '%uav9%'");

    let credited = wait_for("a credited picture", || {
        let now = flight.messages("vehicles/uav1").pop()?["t"].as_f64();
        let aims = flight.messages("aim");
        let is_final = |aim: &&Value| aims.iter().rfind(|later| later["id"] == aim["id"]) == Some(aim);
        let due = aims.iter().filter(is_final).rfind(|aim| aim["cancelled"] == false && aim["t"].as_f64() < now)?;
        confirm(json!({ "vehicle": due["vehicle"], "id": due["id"], "image": due["id"] }));
        flight.messages("pictures").into_iter().find(|picture| picture["credited"] == true)
    });
    let aim = flight.messages("aim").into_iter().find(|aim| aim["id"] == credited["image"]).unwrap();
    assert!(aim["in"].as_f64() > Some(0.0) && aim["target"] == credited["target"], "{aim} for {credited}");
    for message in [&aim, &credited] {
        let [lat, lon, alt] = ["lat", "lon", "alt"].map(|key| message[key].as_f64().unwrap());
        assert!((lat - 50.0).abs() < 1e-3 && (lon - 14.0).abs() < 1e-3 && (alt - 302.0).abs() < 4.0, "{message}");
    }
    flight.wait_for_visit(credited["target"].as_str().unwrap());
}
