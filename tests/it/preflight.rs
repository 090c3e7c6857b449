//! `swoop preflight`, and the same checks in a run, against `swoop sim`.

use serde_json::Value;

use crate::mavlink::field::{Field, PAD};
use crate::support::{Scratch, udp_port, wait_for};

/// The targets are 25 m inside it.
const FENCE: &str = "[airspace]\nfence = [[-30, -30], [30, -30], [30, 30], [-30, 30]]\n";
/// Where `swoop sim` stands, but for the altitude.
const PLACE: &str = "lat = 47.397742, lon = 8.545594";

fn simulated(autopilot: &str) -> Field {
    let mut field = Field::new();
    field.simulate(autopilot, &format!("udpout:{}", udp_port()), &["--warm-up", "0"]);
    field
}

/// So that the events waited for are not the first run's.
fn fly_again(field: &mut Field, mission: &str) {
    field.fly(mission);
    wait_for("the second run", || (field.scratch.sql("flight.db", "SELECT run FROM runs").len() == 2).then_some(()));
}

/// The exit code, and the first vehicle's part of the result.
fn preflight(scratch: &Scratch, flags: &[&str]) -> (i32, Value) {
    let output = scratch.output(&[&["preflight", "mission.toml", "--json"], flags].concat());
    let result: Value = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(result["ok"], output.status.success());
    (output.status.code().unwrap(), result["vehicles"][0].clone())
}

fn failures(vehicle: &Value) -> Vec<&str> {
    let checks = vehicle["checks"].as_array().unwrap().iter();
    checks.filter(|check| check["grade"] == "fail").map(|check| check["topic"].as_str().unwrap()).collect()
}

#[test]
fn too_long_a_stop_fails_and_refuses_start_until_it_is_fixed() {
    let mut field = simulated("arducopter");
    let mission = format!("[safety]\npreflight = 'enforce'\n{FENCE}{}", field.mission(""));
    field.fly(&mission);
    field.event("phase", "standby");
    field.command("start");
    field.event("command", "FAIL room");
    assert!(field.has_logged("preflight", "FAIL room") && field.has_logged("preflight", "pass firmware"));
    field.run = None;

    let (code, unconfirmed) = preflight(&field.scratch, &["--fix"]);
    assert_eq!((code, failures(&unconfirmed), &unconfirmed["written"]), (1, vec!["room"], &Value::Array(vec![])));
    let text = field.scratch.ok(&["preflight", "mission.toml", "--fix", "--yes"]);
    assert!(text.contains("GUID_TIMEOUT was 3, and now reads 0.5"), "{text}");
    assert!(field.truth().iter().all(|truth| !truth.armed));

    fly_again(&mut field, &mission);
    field.event("phase", "standby");
    field.command("start");
    field.event("phase", "transit");
}

#[test]
fn a_pad_that_reads_high_needs_pad_height_whose_offset_survives_a_restart_in_flight() {
    let mut field = simulated("arducopter");
    let origin = format!("origin = {{ {PLACE}, alt = 483 }}\n");
    field.scratch.write("mission.toml", format!("{origin}{}", field.mission("")));
    let (code, vehicle) = preflight(&field.scratch, &[]);
    assert_eq!((code, failures(&vehicle)), (1, vec!["pad_height"]));

    let mission = format!("{origin}{}", field.mission("pad_height = 0"));
    field.fly(&mission);
    field.event("pad_height", "is taken off");
    field.command("start");
    field.event("phase", "monitoring");
    field.command("hold");
    field.wait_for_hover();
    field.run = None;
    assert_eq!(failures(&preflight(&field.scratch, &["--fix", "--yes"]).1), ["position"], "it is in the air");

    fly_again(&mut field, &mission);
    field.event("phase", "hold");
    assert!(field.has_logged("pad_height", "found in the air"));
    field.command("resume");
    field.wait_for_visit();
    let height = field.truth().last().unwrap().position[2];
    assert!((2.0..4.0).contains(&height), "it flies {height} m up, to targets 3 m up");
    field.command("stop");
    assert_eq!(field.exit_code(), Some(0));
    field.assert_landed_at(1, PAD);
}

#[test]
fn a_vehicle_that_is_not_heard_fails_and_the_starter_passes() {
    let scratch = Scratch::new();
    scratch.ok(&["init"]);
    assert_eq!(scratch.json(&["check", "mission.toml", "--json"])["safety"]["preflight"], "enforce");
    assert_eq!(preflight(&scratch, &[]).0, 0);
    let starter = scratch.read("mission.toml");
    scratch.write("mission.toml", starter.replace("\"sim\"", &format!("\"udpin:{}\"", udp_port())));
    let (code, vehicle) = preflight(&scratch, &[]);
    assert_eq!((code, failures(&vehicle)), (1, vec!["link"]));
}

#[test]
fn a_simulated_vehicle_takes_off_from_and_lands_on_a_raised_pad() {
    let scratch = Scratch::new();
    scratch
        .write("m.toml", "vehicles = [{ id = 'v', pad_height = 6 }]\ntargets = [{ id = 't', position = [9, 0, 3] }]");
    scratch.ok(&["run", "m.toml", "--fast", "--duration", "8", "--log", "f.db"]);
    let landed = scratch.sql("f.db", "SELECT avg(z) AS z FROM samples WHERE phase = 'landed'")[0]["z"].as_f64();
    assert!((landed.unwrap() - 6.0).abs() < 0.1 && !scratch.sql("f.db", "SELECT t FROM visits").is_empty());
}
