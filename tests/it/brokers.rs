//! Brokers with access rules and limits.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::json;

use crate::browser::Browser;
use crate::live::{Flight, MISSION, launch, printed_port};
use crate::mosquitto::Mosquitto;
use crate::mqtt::{assert_fails, ctl};
use crate::support::{Scratch, documented, wait_for};

const USERS: [&str; 3] = ["swoop", "operator", "viewer"];
const RETURNING: &str = "SELECT t FROM samples WHERE phase = 'returning'";

fn login(user: &str) -> [(&str, &str); 2] {
    [("SWOOP_MQTT_USERNAME", user), ("SWOOP_MQTT_PASSWORD", "secret")]
}

/// The documented rules with one change. The test's own clients have no name, and may do anything.
fn rules(old: &str, new: &str) -> String {
    assert!(documented("text").contains(old));
    format!("topic readwrite #\n{}", documented("text").replacen(old, new, 1))
}

/// With other rights for the mission to `command`.
fn command_rules(rights: &str) -> String {
    rules("topic readwrite swoop/+/command", &format!("topic {rights} swoop/+/command"))
}

fn fly_returning_on_loss(broker: &Mosquitto, seconds: u32) -> Flight {
    let mission = format!("{MISSION}\n[safety]\nreturn_after_broker_loss = {seconds}");
    Flight::start_with(&mission, Some(broker.port), &login("swoop"))
}

fn wait_for_path(flight: &Flight, path: &str) {
    flight.wait_until(path, "status", |status| status["command_path"] == path);
}

fn wait_for_more_flight(flight: &Flight, seconds: f64) {
    let now = flight.messages("status").pop().unwrap()["t"].as_f64().unwrap();
    flight.wait_for_rows(&format!("SELECT t FROM samples WHERE t > {now} + {seconds} LIMIT 1"));
}

#[test]
fn commands_withheld_from_the_start_are_told_everywhere_until_they_arrive() {
    let broker = Mosquitto::with_rules(&USERS, &command_rules("write"));
    let flight = Flight::start_with(MISSION, Some(broker.port), &login("swoop"));
    flight.wait_for_line("broker_error: COMMANDS DO NOT ARRIVE");
    wait_for_path(&flight, "broken");
    assert!(ctl(&broker.url(), "status", &[]).1.contains("COMMANDS DO NOT ARRIVE"));
    let unheard = flight.scratch.fails(1, &["ctl", "--broker", &broker.url(), "--timeout", "1", "hold"]);
    assert!(unheard.contains("passes no commands on"), "{unheard}");
    let browser = Browser::start(1366, 900);
    browser.open(&format!("http://127.0.0.1:{}/", printed_port(&flight.scratch, "run", "http")));
    browser.wait_for_text("#alarm", "COMMANDS DO NOT ARRIVE");

    broker.change_rules(&command_rules("readwrite"));
    flight.wait_for_line("broker: commands reach the mission");
    wait_for("the alarm to clear", || browser.text("#alarm").is_empty().then_some(()));
    assert_eq!(ctl(&broker.url(), "hold", &login("operator")), (0, "ok\n".into()));
    assert_eq!(flight.messages("ack").len(), 1, "probes get no ack");
}

#[test]
fn the_documented_rules_work_and_losing_commands_in_flight_counts_as_losing_the_broker() {
    let broker = Mosquitto::with_rules(&USERS, &command_rules("readwrite"));
    let flight = fly_returning_on_loss(&broker, 1);
    wait_for_path(&flight, "proven");
    assert_eq!(ctl(&broker.url(), "remove-target west", &login("operator")), (0, "ok\n".into()));
    assert_eq!(ctl(&broker.url(), "status", &login("viewer")).0, 0);
    let refusal = "not sent: the broker refused it on swoop/yard/command: not authorized";
    assert_fails(ctl(&broker.url(), "hold", &login("viewer")), 1, refusal);
    assert!(flight.scratch.sql("flight.db", "SELECT t FROM events WHERE kind LIKE 'broker%'").is_empty());

    broker.change_rules(&command_rules("write"));
    flight.wait_for_rows("SELECT t FROM events WHERE kind = 'broker_error' AND detail LIKE 'COMMANDS DO NOT%'");
    flight.wait_for_rows(RETURNING);
}

#[test]
fn a_mission_that_may_only_read_commands_is_unproven_and_flies_on() {
    let broker = Mosquitto::with_rules(&USERS, &command_rules("read"));
    let flight = fly_returning_on_loss(&broker, 1);
    flight.wait_for_line("broker: the command path is unproven");
    wait_for_more_flight(&flight, 5.0);
    assert!(ctl(&broker.url(), "status", &[]).1.contains("command path unproven"));
    assert_eq!(ctl(&broker.url(), "hold", &login("operator")), (0, "ok\n".into()));
    assert!(flight.scratch.sql("flight.db", RETURNING).is_empty());
    assert!(!flight.scratch.read("run.err").contains("broker_error"), "{}", flight.scratch.read("run.err"));
}

#[test]
fn a_mission_that_may_neither_read_nor_write_commands_is_not_shown_as_proven() {
    let broker = Mosquitto::with_rules(&USERS, &command_rules("deny"));
    let flight = Flight::start_with(MISSION, Some(broker.port), &login("swoop"));
    flight.wait_for_line("broker: the command path is unproven");
    let unheard = flight.scratch.fails(1, &["ctl", "--broker", &broker.url(), "--timeout", "1", "hold"]);
    assert!(unheard.contains("see that the broker lets the mission read it"), "{unheard}");
}

#[test]
fn refused_messages_are_told_once_for_each_topic() {
    let denials = "user swoop\ntopic deny swoop/+/targets\ntopic deny swoop/+/ack\n";
    let broker = Mosquitto::with_rules(&USERS, &rules("user swoop\n", denials));
    let flight = Flight::start_with(MISSION, Some(broker.port), &login("swoop"));
    let unanswered = flight.scratch.fails(1, &["ctl", "--broker", &broker.url(), "--timeout", "5", "hold"]);
    assert!(unanswered.contains("The broker refuses the mission's acks"), "{unanswered}");
    flight.wait_for_line("the broker refused a message on swoop/yard/ack: not authorized");
    flight.wait_until("both refusals", "status", |status| status["refused"] == json!(["ack", "targets"]));
    assert_eq!(flight.scratch.read("run.err").matches("on swoop/yard/targets: not authorized").count(), 1);
}

#[test]
fn a_vehicles_own_process_tells_that_the_broker_refuses_it() {
    let (broker, scratch) = (Mosquitto::with_rules(&USERS, "topic read #"), Scratch::new());
    scratch.write("m.toml", MISSION);
    let _run = scratch.spawn("run", &["run", "m.toml", "--broker", &broker.url(), "--vehicle", "uav1"]);
    let words = "the broker refused a message on swoop/yard/fleet/up/uav1: not authorized";
    wait_for(words, || scratch.read("run.err").contains(words).then_some(()));
}

/// With a `setting` that limits messages to 1,000 bytes, which the list of targets exceeds.
fn large_messages_are_told_and_hold_up_nothing(setting: &str) -> Flight {
    let broker = Mosquitto::configured(Scratch::new(), &format!("allow_anonymous true\n{setting} 1000"));
    let more = (0..8).map(|n| format!("[[targets]]\nid = 't{n}'\nposition = [{n}, 6, 2]\n"));
    let mission = format!("{MISSION}{}[safety]\nreturn_after_broker_loss = 0.1", more.collect::<String>());
    let flight = Flight::start(&mission, Some(broker.port));
    flight.wait_for_line("the broker refused a message on swoop/yard/targets: it is too large");
    flight.wait_for_line("the broker refused a message on swoop/yard/vehicles/uav1: it is too large");
    wait_for_more_flight(&flight, 2.0);
    assert!(ctl(&broker.url(), "status", &[]).1.contains("refuses its messages on targets"));
    let motion = format!(r#"add-target a --motion "{}""#, "x".repeat(1000));
    assert_fails(ctl(&broker.url(), &motion, &[]), 1, "it is too large");
    flight.accepts(json!({ "id": "still", "command": "hold" }));
    flight.wait_for_phase("hold");
    assert!(flight.scratch.sql("flight.db", RETURNING).is_empty());
    flight
}

#[test]
fn an_announced_packet_size_is_obeyed() {
    large_messages_are_told_and_hold_up_nothing("max_packet_size").wait_for_line("where the broker takes 1000");
}

#[test]
fn a_size_limit_that_is_not_announced_is_found() {
    large_messages_are_told_and_hold_up_nothing("message_size_limit").wait_for_line("does not announce");
}

#[test]
fn a_broker_that_lacks_what_swoop_needs_is_named_at_the_start() {
    for (setting, cause) in [("max_qos 0", "needs QoS 1"), ("retain_available false", "retains no messages")] {
        let broker = Mosquitto::configured(Scratch::new(), &format!("allow_anonymous true\n{setting}"));
        let scratch = Scratch::new();
        assert_eq!(launch(&scratch, MISSION, &["--broker", &broker.url()], &[]).exit_code(), Some(1));
        assert!(scratch.read("run.err").contains(cause), "{}", scratch.read("run.err"));
    }
}

/// Stands before Mosquitto, and adds a keep-alive to its CONNACK. Mosquitto itself sets none for swoop.
#[derive(Default)]
struct Relay {
    connections: AtomicUsize,
    pings: AtomicUsize,
}

impl Relay {
    fn serve(&self, mut client: TcpStream, broker: u16, keep_alive: u8) -> std::io::Result<()> {
        const PINGREQ: [u8; 2] = [0xC0, 0];
        const SERVER_KEEP_ALIVE: u8 = 0x13;
        self.connections.fetch_add(1, Ordering::Relaxed);
        let mut broker = TcpStream::connect(("127.0.0.1", broker))?;
        let (mut from_broker, mut to_client) = (broker.try_clone()?, client.try_clone()?);
        std::thread::spawn(move || {
            // Its type and length, its flags and reason, and the length of its properties.
            let mut head = [0; 5];
            from_broker.read_exact(&mut head)?;
            to_client.write_all(&[
                head[0],
                head[1] + 3,
                head[2],
                head[3],
                head[4] + 3,
                SERVER_KEEP_ALIVE,
                0,
                keep_alive,
            ])?;
            std::io::copy(&mut from_broker, &mut to_client)
        });
        let mut buffer = [0; 1024];
        while let count @ 1.. = client.read(&mut buffer)? {
            self.pings.fetch_add(usize::from(buffer[..count] == PINGREQ), Ordering::Relaxed);
            broker.write_all(&buffer[..count])?;
        }
        broker.shutdown(Shutdown::Both)
    }
}

#[test]
fn an_idle_client_keeps_its_connection_under_any_keep_alive_that_the_broker_sets() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let [short, none, long] = [3, 0, 60].map(|keep_alive| {
        let (relay, listener) = (Arc::new(Relay::default()), TcpListener::bind("127.0.0.1:0").unwrap());
        let (url, theirs, port) = (format!("mqtt://{}", listener.local_addr().unwrap()), relay.clone(), broker.port);
        std::thread::spawn(move || {
            listener.incoming().for_each(|client| drop(theirs.serve(client.unwrap(), port, keep_alive)))
        });
        (relay, scratch.spawn("console", &["console", "--broker", &url, "--console", "127.0.0.1:0"]))
    });
    // Longer than a silence that counts as a loss under swoop's own keep-alive.
    wait_for("six pings", || (short.0.pings.load(Ordering::Relaxed) >= 6).then_some(()));
    assert_eq!([&short, &none, &long].map(|(relay, _)| relay.connections.load(Ordering::Relaxed)), [1, 1, 1]);
    assert!((1..6).contains(&none.0.pings.load(Ordering::Relaxed)));
}
