//! A simulated mission flying in real time, as its operators see it over MQTT.

use std::fs::File;

use serde_json::{Value, json};

use crate::mosquitto::{Recorder, publish};
use crate::support::{Running, Scratch, wait_for};

/// Small and low, so that every leg and landing is over in seconds.
pub const MISSION: &str = r#"
name = "yard"
origin = { lat = 50.0, lon = 14.0, alt = 300.0 }

[sensor]
radius = 1.0

[[vehicles]]
id = "uav1"
link = "sim"
start = [0, 0, 2]
v_max = 4.0
a_max = 3.0

[[targets]]
id = "east"
position = [6, 0, 2]

[[targets]]
id = "west"
position = [-6, 0, 2]

[[targets]]
id = "north"
position = [0, 8, 2]
"#;

/// Starts `swoop run` on `mission`, with its log in `flight.db` and its output in `run.out` and `run.err`.
pub fn launch(scratch: &Scratch, mission: &str, args: &[&str], variables: &[(&str, &str)]) -> Running {
    scratch.write("mission.toml", mission);
    let mut command = scratch.command(&["run", "mission.toml", "--log", "flight.db", "--console", "127.0.0.1:0"]);
    let file = |name| File::create(scratch.path(name)).unwrap();
    command.args(args).envs(variables.iter().copied()).stdout(file("run.out")).stderr(file("run.err"));
    Running(command.spawn().unwrap())
}

/// The port of the first loopback URL with `scheme` that the process `name` prints.
pub fn printed_port(scratch: &Scratch, name: &str, scheme: &str) -> u16 {
    wait_for(&format!("{name} to print a {scheme} address"), || {
        let output = scratch.read(&format!("{name}.out")) + &scratch.read(&format!("{name}.err"));
        let (_, rest) = output.split_once(&format!("{scheme}://127.0.0.1:"))?;
        rest.split_once(|c: char| !c.is_ascii_digit())?.0.parse().ok()
    })
}

pub struct Flight {
    pub run: Running,
    pub scratch: Scratch,
    /// The broker's.
    pub port: u16,
    recorder: Recorder,
}

impl Flight {
    /// Flies `mission`, which must be named `yard`, through the broker on `port` or else the
    /// embedded one, and waits until monitoring has begun.
    pub fn start(mission: &str, port: Option<u16>) -> Self {
        Self::start_with(mission, port, &[])
    }

    /// The same, with these environment variables.
    pub fn start_with(mission: &str, port: Option<u16>, variables: &[(&str, &str)]) -> Self {
        let scratch = Scratch::new();
        let run = match port {
            Some(port) => launch(&scratch, mission, &["--broker", &format!("mqtt://127.0.0.1:{port}")], variables),
            None => launch(&scratch, mission, &[], &[&[("SWOOP_BROKER_LISTEN", "127.0.0.1:0")], variables].concat()),
        };
        let port = port.unwrap_or_else(|| printed_port(&scratch, "run", "mqtt"));
        let flight = Self { run, scratch, port, recorder: Recorder::start(port, "swoop/yard/#") };
        flight.wait_for_phase("monitoring");
        flight
    }

    /// Forgets the messages so far, and subscribes anew.
    pub fn listen_again(&mut self) {
        self.recorder = Recorder::start(self.port, "swoop/yard/#");
    }

    pub fn messages(&self, leaf: &str) -> Vec<Value> {
        self.recorder.messages(&format!("swoop/yard/{leaf}"))
    }

    /// Waits until the latest message on a topic meets a condition.
    pub fn wait_until(&self, what: &str, leaf: &str, condition: impl Fn(&Value) -> bool) -> Value {
        wait_for(what, || self.messages(leaf).pop().filter(&condition))
    }

    pub fn wait_for_phase(&self, phase: &str) -> Value {
        self.wait_until(phase, "vehicles/uav1", |vehicle| vehicle["phase"] == phase)
    }

    /// Waits until the target `id` meets a condition; one that does not exist is null.
    pub fn wait_for_target(&self, id: &str, condition: impl Fn(&Value) -> bool) {
        self.wait_until(&format!("a change of target {id}"), "targets", |targets| {
            condition(targets.as_array().unwrap().iter().find(|target| target["id"] == id).unwrap_or(&Value::Null))
        });
    }

    pub fn wait_for_visit(&self, target: &str) {
        self.wait_for_rows(&format!("SELECT t FROM visits WHERE target = '{target}'"));
    }

    /// The rows of a query on the log, once there are any.
    pub fn wait_for_rows(&self, query: &str) -> Vec<Value> {
        wait_for(query, || Some(self.scratch.sql("flight.db", query)).filter(|rows| !rows.is_empty()))
    }

    /// Waits until the terminal has shown these words.
    pub fn wait_for_line(&self, words: &str) {
        wait_for(words, || self.scratch.read("run.err").contains(words).then_some(()));
    }

    pub fn acks(&self, id: &Value) -> Vec<Value> {
        self.messages("ack").into_iter().filter(|ack| ack["id"] == *id).collect()
    }

    /// Publishes a command with `mosquitto_pub` and further `flags`, and gives its ack.
    pub fn send(&self, command: Value, flags: &[&str]) -> Value {
        let earlier = self.acks(&command["id"]).len();
        publish(self.port, "swoop/yard/command", &[&["-s"], flags].concat(), &command.to_string());
        wait_for("an ack", || self.acks(&command["id"]).into_iter().nth(earlier))
    }

    pub fn accepts(&self, command: Value) {
        assert_eq!(self.send(command.clone(), &[]), json!({ "id": command["id"], "ok": true }), "{command}");
    }

    pub fn refuses(&self, command: Value, flags: &[&str], cause: &str) {
        let ack = self.send(command, flags);
        assert!(ack["ok"] == false && ack["error"].as_str().unwrap().contains(cause), "{ack} should mention {cause}");
    }
}

pub fn speed(vehicle: &Value) -> f64 {
    vehicle["velocity"].as_array().unwrap().iter().map(|part| part.as_f64().unwrap().powi(2)).sum::<f64>().sqrt()
}
