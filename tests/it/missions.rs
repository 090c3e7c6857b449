//! `swoop check`, `init` and `schema`, and the example missions.

use std::path::Path;

use serde_json::Value;

use crate::support::Scratch;

fn in_repository(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

#[test]
fn check_describes_a_mission() {
    let description = Scratch::new().ok(&["check", &in_repository("missions/fire-watch.toml")]);
    assert!(description.starts_with("fire-watch: 3 vehicles, 9 targets, monitoring for 180 s"), "{description}");
    assert!(description.contains("a fence of 6 corners, 2 keep-outs"), "{description}");
}

#[test]
fn check_shows_a_mistake_and_exits_with_2() {
    let scratch = Scratch::new();
    scratch.write("m.toml", "[[vehicles]]\nid = \"a\"\nv_mx = 6\n");
    let error = scratch.fails(2, &["check", "m.toml"]);
    assert!(error.contains("m.toml:3:1") && error.contains("v_mx = 6") && error.contains("`v_max`?"), "{error}");
    assert!(scratch.fails(2, &["check", "absent.toml"]).contains("cannot read absent.toml"));
}

#[test]
fn check_warns_on_stderr_and_succeeds() {
    let scratch = Scratch::new();
    scratch.write("m.toml", "targets_file = \"t.csv\"\n[[vehicles]]\nid = \"a\"\n");
    scratch.write("t.csv", "east,north,up,colour\n5,0,5,red\n");
    assert!(scratch.fails(0, &["check", "m.toml"]).contains("warning: t.csv: columns not used: `colour`"));
    assert_eq!(scratch.json(&["check", "m.toml", "--json"])["targets"][0]["path"]["position"][0], 5.0);
}

#[test]
fn init_writes_a_starter_and_never_replaces_a_file() {
    let scratch = Scratch::new();
    scratch.ok(&["init", "field.toml"]);
    assert_eq!(scratch.fails(0, &["check", "field.toml"]), "");
    assert_eq!(scratch.ok(&["init", "-"]), scratch.read("field.toml"));
    scratch.write("field.toml", "mine");
    assert!(scratch.fails(2, &["init", "field.toml"]).contains("already exists"));
    assert_eq!(scratch.read("field.toml"), "mine");
}

#[test]
fn the_starters_commented_keys_work() {
    let scratch = Scratch::new();
    let is_key = |line: &&str| line.starts_with("[[") || line.split(' ').nth(1) == Some("=");
    let starter = scratch.ok(&["init", "-"]);
    let lines: Vec<_> = starter.lines().map(|line| line.strip_prefix("# ").filter(is_key).unwrap_or(line)).collect();
    scratch.write("m.toml", lines.join("\n"));
    scratch.write("targets.csv", "east,north,up\n5,5,10\n");
    assert!(scratch.ok(&["check", "m.toml"]).contains("5 targets"));
}

#[test]
fn the_committed_schema_is_current() {
    let committed = std::fs::read_to_string(in_repository("missions/mission.schema.json")).unwrap();
    assert!(Scratch::new().ok(&["schema"]) == committed, "run: swoop schema > missions/mission.schema.json");
}

#[test]
fn the_manual_has_every_key() {
    let manual = std::fs::read_to_string(in_repository("docs/missions.md")).unwrap();
    let schema = Scratch::new().json(&["schema"]);
    let tables = schema["definitions"].as_object().unwrap().values().chain([&schema]);
    let keys: Vec<_> = tables
        .filter_map(|table| table.get("properties").and_then(Value::as_object))
        .flat_map(|keys| keys.keys())
        .collect();
    let is_listed = |key: &str| [format!("`{key}`"), format!("[{key}]")].iter().any(|form| manual.contains(form));
    assert!(keys.len() > 80);
    assert_eq!(keys.into_iter().filter(|key| !is_listed(key)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn check_refuses_a_start_that_breaks_a_rule_and_warns_of_a_target_out_of_reach() {
    let scratch = Scratch::new();
    let write = |start: &str, target: &str| {
        let airspace = "airspace.keep_out = [{ center = [0, 0], radius = 5 }]";
        let mission =
            format!("{airspace}\n[[vehicles]]\nid = 'v'\nstart = {start}\n[[targets]]\nid = 't'\nposition = {target}");
        scratch.write("m.toml", mission);
    };
    write("[0, 0, 5]", "[20, 0, 5]");
    assert!(scratch.fails(2, &["check", "m.toml"]).contains("m.toml cannot be flown:\n  v starts"));
    write("[20, 0, 5]", "[0, 0, 5]");
    assert!(scratch.fails(0, &["check", "m.toml"]).contains("warning: m.toml: target t cannot be reached"));
}

/// Checks a mission without a warning, and visits every one of its targets within `seconds`.
fn assert_flies(scratch: &Scratch, mission: &str, seconds: &str) {
    assert_eq!(scratch.fails(0, &["check", mission]), "", "{mission}");
    let targets = scratch.json(&["check", mission, "--json"])["targets"].as_array().unwrap().len();
    scratch.ok(&["run", mission, "--fast", "--duration", seconds, "--log", "f.db"]);
    let visited = scratch.sql("f.db", "SELECT DISTINCT target FROM visits");
    assert_eq!(visited.len(), targets, "{mission}: {visited:?}");
}

#[test]
fn every_example_checks_and_flies() {
    let files = std::fs::read_dir(in_repository("missions")).unwrap().map(|entry| entry.unwrap().path());
    let missions: Vec<_> = files.filter(|path| path.extension().is_some_and(|ending| ending == "toml")).collect();
    assert!(missions.len() >= 5);
    for mission in missions {
        assert_flies(&Scratch::new(), mission.to_str().unwrap(), "60");
    }
}

#[test]
fn the_starter_and_the_manuals_shortest_mission_fly() {
    let scratch = Scratch::new();
    scratch.ok(&["init"]);
    assert_flies(&scratch, "mission.toml", "30");

    let scratch = Scratch::new();
    let manual = std::fs::read_to_string(in_repository("docs/missions.md")).unwrap();
    scratch.write("m.toml", manual.split("```").find_map(|block| block.strip_prefix("toml")).unwrap());
    assert_flies(&scratch, "m.toml", "15");
}

#[test]
fn a_fleet_needs_no_starts() {
    let vehicle = |id: &str, link: &str| format!("[[vehicles]]\nid = '{id}'\nlink = '{link}'\n");
    let targets = "[[targets]]\nid = 1\nposition = [12, 5, 5]\n[[targets]]\nid = 2\nposition = [-9, 5, 5]";
    let scratch = Scratch::new();
    // `--fast` puts the simulator in place of the third link.
    scratch
        .write("m.toml", vehicle("a", "sim") + &vehicle("b", "sim") + &vehicle("c", "udpin:127.0.0.1:14540") + targets);
    assert_flies(&scratch, "m.toml", "15");
}
