//! Whole sorties with a stand-in for the MRS UAV System (tests/mrs), behind a real `rosmaster` or rosbridge's protocol.

use std::fs::File;
use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Running, Scratch, free_port, wait_for};

/// The origin is 10 m south of where the aircraft stands, and 2 m below.
const MISSION: &str = r#"
origin = { lat = 49.9999101, lon = 14.0, alt = 298 }

[safety]
telemetry_timeout = 3

[[targets]]
id = "a"
position = [6, 10, 6]

[[targets]]
id = "b"
position = [0, 16, 6]

[[vehicles]]
id = "uav1"
start = [0, 10, 5]
v_max = 3.0
a_max = 2.0
"#;

struct Sortie {
    swoop: Running,
    aircraft: Running,
    _master: Option<Running>,
    scratch: Scratch,
}

/// Starts a ROS program on loopback only, with its output in `NAME.out`.
fn start(scratch: &Scratch, name: &str, port: u16, mut command: Command) -> Running {
    let file = |ending: &str| File::create(scratch.path(&format!("{name}.{ending}"))).unwrap();
    command.env("ROS_HOSTNAME", "127.0.0.1").env("ROS_MASTER_URI", format!("http://127.0.0.1:{port}"));
    command.env("ROS_HOME", scratch.path("ros")).env("PYTHONDONTWRITEBYTECODE", "1");
    Running(command.stdin(Stdio::piped()).stdout(file("out")).stderr(file("err")).spawn().unwrap())
}

/// Debian's ROS packages are for the system's own Python.
fn python(script: &str, args: &[&str]) -> Command {
    let mut command = Command::new("/usr/bin/python3");
    command.arg(format!("{}/tests/mrs/{script}", env!("CARGO_MANIFEST_DIR"))).args(args);
    command
}

impl Sortie {
    fn over_ros1(options: &[&str]) -> Self {
        let (scratch, port) = (Scratch::new(), free_port());
        let mut command = Command::new("rosmaster");
        command.args(["--core", "-p", &port.to_string()]);
        let master = start(&scratch, "master", port, command);
        wait_for("rosmaster", || TcpStream::connect(("127.0.0.1", port)).ok());
        let aircraft = start(&scratch, "aircraft", port, python("ros1_node.py", options));
        Self::launch(scratch, "mrs", port, aircraft, Some(master))
    }

    fn over_rosbridge() -> Self {
        let (scratch, port) = (Scratch::new(), free_port());
        let aircraft = start(&scratch, "aircraft", port, python("rosbridge.py", &[&port.to_string()]));
        Self::launch(scratch, "mrs-bridge", port, aircraft, None)
    }

    fn launch(scratch: Scratch, scheme: &str, port: u16, aircraft: Running, master: Option<Running>) -> Self {
        scratch.write("mission.toml", format!("{MISSION}link = \"{scheme}:127.0.0.1:{port}\""));
        let command = scratch.command(&["run", "mission.toml", "--headless", "--log", "flight.db"]);
        let mut sortie = Self { swoop: start(&scratch, "swoop", port, command), aircraft, _master: master, scratch };
        sortie.wait_for_event("standby");
        assert!(sortie.calls().iter().all(|call| call["service"] == "transform_reference"), "commanded before start");
        sortie.swoop.type_line("start");
        sortie
    }

    fn wait_for_row(&self, query: &str) -> Value {
        wait_for(query, || self.scratch.sql("flight.db", query).pop())
    }

    /// The time of the last event that mentions `words`.
    fn wait_for_event(&self, words: &str) -> f64 {
        self.wait_for_row(&format!("SELECT t FROM events WHERE detail LIKE '%{words}%' ORDER BY t"))["t"]
            .as_f64()
            .unwrap()
    }

    fn wait_for_visit_after(&self, t: f64) {
        self.wait_for_row(&format!("SELECT t FROM visits WHERE t > {t}"));
    }

    /// The service calls that the aircraft has had, each with its position from where it stood.
    fn calls(&self) -> Vec<Value> {
        self.scratch.read("aircraft.out").lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
    }

    /// Stops the mission, and checks that the aircraft came home and tracked well.
    fn finish(mut self) {
        self.swoop.type_line("stop");
        assert_eq!(self.swoop.exit_code(), Some(0), "{}", self.scratch.read("swoop.err"));
        let last = self.calls().pop().unwrap();
        let [east, north] = [0, 1].map(|axis| last["position"][axis].as_f64().unwrap());
        assert!(last["service"] == "land" && east.hypot(north) < 0.5, "{last}");
        let stood = self.wait_for_row("SELECT x, y, z FROM samples ORDER BY t DESC LIMIT 1");
        for (axis, expected) in [("x", 0.0), ("y", 10.0), ("z", 2.0)] {
            assert!((stood[axis].as_f64().unwrap() - expected).abs() < 0.5, "{stood}");
        }
        let rmse = self.scratch.json(&["log", "rmse", "flight.db", "--json"])[0]["total"].as_f64().unwrap();
        assert!(rmse < 0.3, "{rmse} m");
    }
}

impl Drop for Sortie {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!(
                "{}",
                ["swoop.err", "aircraft.err", "aircraft.out"].map(|name| self.scratch.read(name)).join("\n")
            );
        }
    }
}

#[test]
fn over_ros1_it_waits_for_the_radio_and_rides_out_refused_and_modified_trajectories() {
    let mut sortie = Sortie::over_ros1(&["--radio-arming"]);
    sortie.wait_for_event("RC controller only");
    sortie.aircraft.type_line("arm");
    sortie.wait_for_visit_after(0.0);
    sortie.aircraft.type_line("refuse");
    sortie.wait_for_event("outside of the safety area");
    sortie.aircraft.type_line("modify");
    sortie.wait_for_visit_after(sortie.wait_for_event("changed the trajectory"));
    sortie.finish();
}

#[test]
fn over_rosbridge_it_flies_a_sortie_to_the_right_places() {
    let sortie = Sortie::over_rosbridge();
    sortie.wait_for_row("SELECT 1 FROM visits GROUP BY run HAVING count(DISTINCT target) = 2");
    let furthest =
        |axis: usize| sortie.calls().iter().filter_map(|call| call["position"][axis].as_f64()).fold(0.0, f64::max);
    let reach = [0, 1, 2].map(furthest);
    assert!((3.5..9.0).contains(&reach[0]) && (3.5..9.0).contains(&reach[1]) && reach[2] < 5.5, "{reach:?}");
    sortie.wait_for_event("descent_max from 3.00 to 0.90");
    sortie.finish();
}

#[test]
fn over_rosbridge_a_lost_reply_holds_up_no_later_call() {
    let mut sortie = Sortie::over_rosbridge();
    sortie.wait_for_visit_after(0.0);
    sortie.aircraft.type_line("hang");
    sortie.wait_for_event("did not answer for the trajectory");
    sortie.swoop.type_line("land");
    sortie.wait_for_row("SELECT t FROM samples WHERE phase = 'landed'");
}

#[test]
fn it_plans_on_from_where_collision_avoidance_takes_it_and_holds_without_a_fix() {
    let mut sortie = Sortie::over_ros1(&[]);
    sortie.wait_for_visit_after(0.0);
    sortie.aircraft.type_line("avoid");
    let avoided = sortie.wait_for_event("collision avoidance has taken it");
    sortie.wait_for_event("MRS is avoiding a collision");
    sortie.wait_for_visit_after(avoided + 3.0);
    // It may pass a target before it has come back down.
    sortie.wait_for_row("SELECT t FROM samples WHERE ref_vz <= -0.3");
    let descent = sortie.wait_for_row("SELECT -min(ref_vz) AS speed FROM samples")["speed"].as_f64().unwrap();
    assert!((0.3..0.91).contains(&descent), "it came back down at {descent} m/s");
    sortie.aircraft.type_line("no-fix");
    sortie.wait_for_event("has no fix): holding");
}

#[test]
fn once_the_pilot_has_taken_over_nothing_more_is_sent() {
    let mut sortie = Sortie::over_ros1(&[]);
    sortie.wait_for_visit_after(0.0);
    sortie.aircraft.type_line("pilot");
    let taken = sortie.wait_for_event("POSCTL mode");
    sortie.wait_for_row(&format!("SELECT t FROM samples WHERE t > {taken} + 1 AND phase = 'pilot'"));
    let calls = sortie.calls().len();
    sortie.swoop.type_line("resume");
    sortie.swoop.type_line("land");
    sortie.wait_for_row(&format!("SELECT t FROM samples WHERE t > {taken} + 5 AND phase = 'pilot'"));
    assert_eq!(sortie.calls().len(), calls);
}
