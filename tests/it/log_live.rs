//! The log of a flight in real time: read while it is written, killed, and out of room.

use rustix::process::{Pid, Resource, Rlimit, prlimit};
use serde_json::Value;

use crate::support::{Running, Scratch, wait_for};

const MISSION: &str = r#"
    name = "live"
    vehicles = [{ id = "uav1", link = "sim", start = [0, 0, 10] }]
    targets = [{ id = "near", position = [4, 0, 10] }, { id = "far", position = [0, 8, 10] }]"#;

fn take_off() -> (Scratch, Running) {
    let scratch = Scratch::new();
    scratch.write("live.toml", MISSION);
    let flight = scratch.spawn("run", &["run", "live.toml", "--headless", "--log", "f.db"]);
    wait_for("three seconds of flight", || (newest_sample(&scratch) > 3.0).then_some(()));
    (scratch, flight)
}

fn newest_sample(scratch: &Scratch) -> f64 {
    scratch.sql("f.db", "SELECT max(t) AS t FROM samples").first().and_then(|row| row["t"].as_f64()).unwrap_or(0.0)
}

fn the_run(scratch: &Scratch) -> Value {
    scratch.json(&["log", "runs", "f.db", "--json"])[0].take()
}

#[test]
fn a_killed_run_lacks_at_most_a_second_and_shows_as_interrupted() {
    let (scratch, mut flight) = take_off();
    assert_eq!(the_run(&scratch)["outcome"], "running");
    assert!(scratch.ok(&["log", "summary", "f.db"]).contains("Tracking RMSE"));
    assert!(scratch.ok(&["log", "report", "f.db"]).contains("running"));

    let killed_at = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    flight.0.kill().unwrap();
    flight.0.wait().unwrap();
    let files = || ["f.db", "f.db-wal"].map(|name| std::fs::read(scratch.path(name)).unwrap());
    let before = files();
    assert_eq!(the_run(&scratch)["outcome"], "interrupted");
    assert_eq!(scratch.sql("f.db", "PRAGMA integrity_check")[0]["integrity_check"], "ok");
    let began = scratch.sql("f.db", "SELECT started_unix FROM runs")[0]["started_unix"].as_f64().unwrap();
    let lost = killed_at - began - newest_sample(&scratch);
    assert!(lost < 1.0, "the last {lost} s are missing");
    assert!(files() == before, "reading changed the log");

    scratch.ok(&["run", "live.toml", "--fast", "--duration", "2", "--log", "f.db"]);
    let outcomes: Vec<_> =
        scratch.sql("f.db", "SELECT outcome FROM runs").iter().map(|run| run["outcome"].clone()).collect();
    assert_eq!(outcomes, ["interrupted", "completed"]);
}

#[test]
fn a_flight_goes_on_while_its_log_cannot_grow_and_then_catches_up() {
    let (scratch, mut flight) = take_off();
    let process = Some(Pid::from_child(&flight.0));
    let limit_files = |current| prlimit(process, Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    let hear = |words: &str| wait_for(words, || scratch.read("run.err").contains(words).then_some(()));
    limit_files(Some(64 * 1024));
    hear("the log is not being written");
    let stuck_at = newest_sample(&scratch);
    limit_files(None);
    hear("the log is being written again");
    wait_for("more samples", || (newest_sample(&scratch) > stuck_at + 3.0).then_some(()));
    flight.interrupt();
    flight.exit_code();

    let run = the_run(&scratch);
    assert!(run["outcome"] == "stopped" && run["dropped"] == 0, "{run}");
    let gaps = "SELECT max(gap) AS gap FROM (SELECT t - lag(t) OVER (ORDER BY t) AS gap FROM samples)";
    assert!(scratch.sql("f.db", gaps)[0]["gap"].as_f64().unwrap() < 0.5);
}
