//! A ground process and one process for each vehicle, over a real Mosquitto.

use std::collections::BTreeMap;

use crate::flown::{distance, target};
use crate::mavlink::field::Truth;
use crate::mosquitto::Mosquitto;
use crate::support::{Running, Scratch, free_port, wait_for};

const SEPARATION: f64 = 3.0;

fn mission(links: [&str; 2], start_height: f64) -> String {
    let vehicle = |(i, link): (usize, &&str)| {
        format!(
            "[[vehicles]]\nid = 'uav{}'\nlink = '{link}'\nstart = [{}, 0, {start_height}]\nv_max = 4\na_max = 2\n",
            i + 1,
            i * 10
        )
    };
    let spots = [[-8.0, 14.0], [18.0, 14.0], [-8.0, -14.0], [18.0, -14.0], [-22.0, 0.0], [32.0, 0.0]];
    let targets: String =
        spots.iter().enumerate().map(|(i, [x, y])| target(&format!("t{i}"), [*x, *y, 4.0], "")).collect();
    let head = format!(
        "name = 'split'\norigin = {{ lat = 47.397742, lon = 8.545594, alt = 488 }}\n[airspace]\nseparation = {SEPARATION}\n"
    );
    head + &links.iter().enumerate().map(vehicle).collect::<String>() + &targets
}

struct Field {
    scratch: Scratch,
    broker: Mosquitto,
}

impl Field {
    fn new(mission: &str) -> Self {
        let scratch = Scratch::new();
        scratch.write("m.toml", mission);
        Self { scratch, broker: Mosquitto::start() }
    }

    fn process(&self, name: &str, flags: &[&str]) -> Running {
        let (url, log) = (self.broker.url(), format!("{name}.db"));
        self.scratch.spawn(name, &[&["run", "m.toml", "--headless", "--broker", &url, "--log", &log], flags].concat())
    }

    fn vehicle(&self, id: &str) -> Running {
        self.process(id, &["--vehicle", id])
    }

    fn count(&self, name: &str, rows: &str) -> u64 {
        let rows = self.scratch.sql(&format!("{name}.db"), &format!("SELECT count(*) AS n FROM {rows}"));
        rows.first().and_then(|row| row["n"].as_u64()).unwrap_or(0)
    }

    fn await_rows(&self, name: &str, rows: &str, least: u64) {
        wait_for(&format!("{least} of {rows} in {name}.db"), || (self.count(name, rows) >= least).then_some(()));
    }

    fn await_new_visits(&self, vehicles: &[&str]) {
        let visits: Vec<_> = vehicles
            .iter()
            .map(|id| format!("visits WHERE vehicle = '{id}'"))
            .map(|rows| (self.count("ground", &rows), rows))
            .collect();
        visits.iter().for_each(|(before, rows)| self.await_rows("ground", rows, before + 1));
    }
}

#[test]
fn the_mission_survives_a_broker_outage_and_a_killed_vehicle_process() {
    let ports = [free_port(), free_port()];
    let [ours, theirs] = ["udpin", "udpout"].map(|way| ports.map(|port| format!("{way}:127.0.0.1:{port}")));
    let mut field = Field::new(&mission([&ours[0], &ours[1]], 4.0));
    let flags = [
        "--autopilot",
        "arducopter",
        "--spacing",
        "10",
        "--warm-up",
        "0",
        "--param",
        "GUID_TIMEOUT=0.5",
        "--truth",
        "truth.csv",
    ];
    let _aircraft =
        field.scratch.spawn("sim", &[&["sim", "--link", &theirs[0], "--link", &theirs[1]], &flags[..]].concat());
    let (mut ground, mut first, second) =
        (field.process("ground", &["--ground"]), field.vehicle("uav1"), field.vehicle("uav2"));
    let command = |field: &Field, words: &[&str]| {
        let url = field.broker.url();
        wait_for(&words.join(" "), || {
            field.scratch.output(&[&["ctl", "--broker", &url], words].concat()).status.success().then_some(())
        });
    };
    command(&field, &["start", "uav1"]);
    command(&field, &["start", "uav2"]);
    field.await_new_visits(&["uav1", "uav2"]);

    field.broker.stop();
    ["uav1", "uav2"].iter().for_each(|id| field.await_rows(id, "plans WHERE reuses >= 6", 1));
    field.broker.restart();
    field.await_new_visits(&["uav1", "uav2"]);

    let silences = "events WHERE kind = 'silent' AND vehicle = 'uav2'";
    let before = field.count("ground", silences);
    drop(second);
    field.await_rows("ground", silences, before + 1);
    field.await_new_visits(&["uav1"]);
    let mut second = field.vehicle("uav2");
    field.await_rows("uav2", "events WHERE run = 2 AND detail = 'hold'", 1);
    command(&field, &["resume", "uav2"]);
    field.await_new_visits(&["uav1", "uav2"]);

    command(&field, &["stop"]);
    assert_eq!([ground.exit_code(), first.exit_code(), second.exit_code()], [Some(0); 3]);
    let mut latest = BTreeMap::new();
    for truth in Truth::read(&field.scratch) {
        latest.insert(truth.system, truth.position);
        assert!(latest.len() < 2 || distance(latest[&1], latest[&2]) >= SEPARATION, "{truth:?}");
    }
    assert!(distance(latest[&1], [0.0; 3]) < 1.0 && distance(latest[&2], [10.0, 0.0, 0.0]) < 1.0, "{latest:?}");
    field.scratch.ok(&["log", "merge", "all.db", "ground.db", "uav1.db", "uav2.db"]);
    // On one clock, each visit that the ground logged falls where the vehicle's own log has it in range.
    let in_range = "visits v WHERE EXISTS (SELECT 1 FROM samples s JOIN targets g ON g.target = v.target WHERE s.vehicle = v.vehicle
        AND abs(s.t - v.t) < 0.1 AND (s.x - g.x) * (s.x - g.x) + (s.y - g.y) * (s.y - g.y) < 1.1)";
    assert_eq!(field.count("all", in_range), field.count("ground", "visits"));
}

#[test]
fn the_ground_may_restart_and_a_differing_mission_is_refused() {
    let field = Field::new(&mission(["sim", "sim"], 4.0));
    let (ground, _first, _second) =
        (field.process("ground", &["--ground"]), field.vehicle("uav1"), field.vehicle("uav2"));
    field.await_new_visits(&["uav1", "uav2"]);
    field.scratch.write("other.toml", field.scratch.read("m.toml").replace("separation = 3", "separation = 2"));
    let refusal = field
        .scratch
        .fails(2, &["run", "other.toml", "--broker", &field.broker.url(), "--vehicle", "uav1", "--log", "other.db"]);
    assert!(refusal.contains("differs from the ground's in [airspace]"), "{refusal}");

    drop(ground);
    field.await_rows("uav1", "events WHERE detail LIKE 'cut off%'", 1);
    let _ground = field.process("ground", &["--ground", "--resume"]);
    field.await_rows("ground", "targets WHERE run = 2 AND reward > 0", 4);
    field.await_new_visits(&["uav1", "uav2"]);
}
