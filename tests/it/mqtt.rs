//! Operating a flight over MQTT.

use serde_json::{Value, json};

use crate::live::{Flight, MISSION, launch, printed_port, speed};
use crate::mosquitto::{Mosquitto, publish};
use crate::support::{Scratch, udp_port, wait_for};

const COMMAND: &str = "swoop/yard/command";

/// The exit code and the whole output of `swoop ctl`.
pub fn ctl(url: &str, words: &str, variables: &[(&str, &str)]) -> (i32, String) {
    let args: Vec<_> = ["ctl", "--broker", url, "--timeout", "60"].into_iter().chain(words.split(' ')).collect();
    let output = Scratch::new().command(&args).envs(variables.iter().copied()).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

pub fn assert_fails((code, output): (i32, String), expected: i32, cause: &str) {
    assert!(code == expected && output.contains(cause), "exit code {code}: {output}");
}

/// The phases that the vehicle's samples went through, each once.
fn phases(flight: &Flight) -> Vec<Value> {
    let rows = flight.wait_for_rows("SELECT phase FROM samples GROUP BY phase ORDER BY min(t)");
    rows.into_iter().map(|mut row| row["phase"].take()).collect()
}

#[test]
fn every_command_works_from_ctl_through_mosquitto() {
    let broker = Mosquitto::start();
    let mut flight = Flight::start(MISSION, Some(broker.port));
    let mut watch = flight.scratch.spawn("watch", &["ctl", "--broker", &broker.url(), "watch"]);
    let accepts = |words: &str| assert_eq!(ctl(&broker.url(), words, &[]), (0, "ok\n".into()), "{words}");

    accepts("hold uav1");
    flight.wait_until("rest", "vehicles/uav1", |vehicle| vehicle["phase"] == "hold" && speed(vehicle) < 0.1);
    let status = flight.scratch.json(&["ctl", "--broker", &broker.url(), "status", "--json"]);
    assert_eq!((&status["mission"], &status["vehicles"][0]["phase"]), (&json!("yard"), &json!("hold")));
    accepts("set-limits --v-max 2.5");
    flight.wait_until("the new limit", "vehicles/uav1", |vehicle| vehicle["limits"]["v_max"] == 2.5);
    accepts("add-target gate --position -3,-4,2 --growth 5");
    accepts("resume");
    flight.wait_for_visit("gate");
    accepts("set-target gate --position 3,-4,2");
    flight.wait_for_target("gate", |gate| gate["position"] == json!([3.0, -4.0, 2.0]) && gate["growth"] == 5.0);
    accepts("remove-target gate");
    flight.wait_for_target("gate", Value::is_null);

    assert_fails(ctl(&broker.url(), "remove-target gate", &[]), 1, "gate");
    assert_fails(ctl(&broker.url(), "hold uav9", &[]), 1, "uav9");
    assert_fails(ctl(&broker.url(), "dismiss uav1", &[]), 1, "refused");
    assert_fails(ctl(&broker.url(), "set-limits --v-max 1e9", &[]), 1, "must be from");
    assert_fails(ctl(&broker.url(), "set-limits --v-max nan", &[]), 2, "finite");

    accepts("return");
    let home = flight.wait_for_phase("landed");
    assert!((0..3).all(|axis| home["position"][axis].as_f64().unwrap().abs() < 0.5), "{home}");
    accepts("start");
    flight.wait_for_phase("monitoring");
    accepts("land");
    flight.wait_for_phase("landed");
    accepts("stop");
    assert_eq!((flight.run.exit_code(), watch.exit_code()), (Some(0), Some(0)));

    let watched = flight.scratch.read("watch.out");
    assert!(watched.contains("landed") && watched.contains("yard: ended"), "{watched}");
    assert_fails(ctl(&broker.url(), "--mission yard start", &[]), 1, "not running");
    let acks = flight.messages("ack");
    assert!(acks.iter().all(|ack| flight.acks(&ack["id"]).len() == 1), "{acks:?}");
    let logged = flight.wait_for_rows("SELECT detail FROM events WHERE kind LIKE 'command%'");
    assert_eq!((acks.len(), logged.len()), (14, 14), "{logged:?}");
}

/// Sends everything that must not run, and sees that the vehicle never left its work.
fn refuses_unsafe_commands(flight: &Flight) {
    flight.refuses(json!({ "id": "kept", "command": "land" }), &["-r"], "retained");
    flight.refuses(json!({ "id": "kept5", "command": "land" }), &["-r", "-V", "5"], "retained");
    flight.refuses(json!({ "id": "old", "command": "land", "expires": 1e9 }), &[], "expired");
    flight.refuses(json!({ "id": "typo", "command": "land", "vehicel": "uav2" }), &[], "vehicel");
    flight.refuses(json!({ "id": "big", "command": "land", "vehicle": "x".repeat(2 << 20) }), &[], "too large");
    flight.refuses(json!("land"), &[], "not a JSON object");

    // Run twice, this would be refused the second time.
    let add = json!({ "id": 7, "command": "add_target", "target": { "id": "gate", "position": [3, 3, 2] } });
    publish(flight.port, COMMAND, &["-l"], &format!("{add}\n{add}\n"));
    wait_for("two acks", || (flight.acks(&json!(7)).len() == 2).then_some(()));
    flight.accepts(add);
    assert_eq!(flight.acks(&json!(7)), vec![json!({ "id": 7, "ok": true }); 3]);

    let flood: String =
        (0..900).map(|n| format!("{}\n", json!({ "id": format!("f{n}"), "command": "resume" }))).collect();
    publish(flight.port, COMMAND, &["-l"], &flood);
    let acks = wait_for("an ack for all the flood", || Some(flight.messages("ack")).filter(|acks| acks.len() == 909));
    assert!(acks.iter().any(|ack| ack["error"].as_str().is_some_and(|error| error.contains("too many"))));

    flight.wait_for_visit("gate");
    assert_eq!(phases(flight).last().unwrap(), "monitoring");
    flight.wait_for_rows("SELECT t FROM events WHERE kind = 'command_refused' AND detail LIKE 'id kept:%retained%'");
    flight.accepts(json!({ "id": "now", "command": "hold", "expires": 1e10 }));
    flight.wait_for_phase("hold");
}

#[test]
fn unsafe_commands_are_refused_through_mosquitto() {
    let broker = Mosquitto::start();
    refuses_unsafe_commands(&Flight::start(MISSION, Some(broker.port)));
}

#[test]
fn unsafe_commands_are_refused_through_the_embedded_broker() {
    refuses_unsafe_commands(&Flight::start(MISSION, None));
}

#[test]
fn a_command_left_on_the_broker_does_not_run_and_a_crash_shows_as_offline() {
    let broker = Mosquitto::start();
    publish(broker.port, COMMAND, &["-s", "-r"], r#"{"id":"yesterday","command":"land"}"#);
    let mut flight = Flight::start(MISSION, Some(broker.port));
    flight.wait_for_rows("SELECT t FROM events WHERE detail LIKE 'id yesterday:%retained%'");
    flight.wait_for_visit("north");
    assert_eq!(phases(&flight).last().unwrap(), "monitoring");

    flight.run.0.kill().unwrap();
    flight.wait_until("the last will", "status", |status| status["state"] == "offline");
    assert_fails(ctl(&broker.url(), "--mission yard status", &[]), 1, "yard: offline");
}

#[test]
fn observations_move_a_tracked_target() {
    let buoy = "[[targets]]\nid = 'buoy'\nposition = [0, -4, 2]\nmotion = { kind = 'tracked' }";
    let flight = Flight::start(&format!("{MISSION}\n{buoy}"), None);
    flight.wait_for_target("buoy", |buoy| buoy["stale"] == true);
    // 11.1 m north of the origin.
    let seen = r#"{"target":"buoy","lat":50.0001,"lon":14.0,"sigma":0.1}"#;
    publish(flight.port, "swoop/yard/observations", &["-l"], &format!("{{\"target\":\"buoy\"}}\n{seen}\n"));
    flight.wait_for_target("buoy", |buoy| (buoy["position"][1].as_f64().unwrap() - 11.1).abs() < 0.3);
    flight.wait_for_rows("SELECT t FROM events WHERE kind = 'observation_refused' AND detail LIKE '%position%'");
}

#[test]
fn the_flight_goes_on_through_a_broker_restart() {
    let mut broker = Mosquitto::start();
    let mut flight = Flight::start(MISSION, Some(broker.port));
    let add = json!({ "id": "a", "command": "add_target", "target": { "id": "gate", "position": [3, 3, 2] } });
    flight.accepts(add.clone());
    broker.stop();
    flight.wait_for_rows("SELECT t FROM visits WHERE t > (SELECT min(t) + 2 FROM events WHERE kind = 'broker_error')");
    assert_eq!(phases(&flight).last().unwrap(), "monitoring");

    broker.restart();
    flight.listen_again();
    flight.wait_until("the retained mission", "mission", |mission| mission["name"] == "yard");
    flight.accepts(add);
    flight.accepts(json!({ "id": "b", "command": "hold" }));
    flight.wait_for_phase("hold");
}

#[test]
fn a_mission_can_ask_to_return_when_the_broker_stays_away() {
    let mut broker = Mosquitto::start();
    let flight = Flight::start(&format!("{MISSION}\n[safety]\nreturn_after_broker_loss = 2"), Some(broker.port));
    broker.stop();
    let query = "SELECT s.t - e.t AS waited FROM samples s, events e
                 WHERE s.phase = 'returning' AND e.kind = 'broker_error' ORDER BY s.t, e.t LIMIT 1";
    assert!(flight.wait_for_rows(query)[0]["waited"].as_f64().unwrap() > 1.9);
}

#[test]
fn a_wrong_password_is_named_and_no_password_is_ever_written() {
    let (broker, scratch) = (Mosquitto::with_login("pilot", "s3cret-right"), Scratch::new());
    let (url, user, verbose) = (broker.url(), ("SWOOP_MQTT_USERNAME", "pilot"), ("SWOOP_LOG", "trace"));
    let wrong = [user, verbose, ("SWOOP_MQTT_PASSWORD", "s3cret-wrong")];
    assert_eq!(launch(&scratch, MISSION, &["--broker", &url], &wrong).exit_code(), Some(1));
    let refusal = scratch.read("run.err");
    assert!(refusal.contains("refused the user name or password") && !refusal.contains("s3cret"), "{refusal}");

    scratch.write("password", "s3cret-right\n");
    let mut run =
        launch(&scratch, MISSION, &["--broker", &url], &[user, verbose, ("SWOOP_MQTT_PASSWORD_FILE", "password")]);
    printed_port(&scratch, "run", "http");
    assert_fails(ctl(&url, "stop", &[]), 1, "SWOOP_MQTT_PASSWORD");
    assert_eq!(ctl(&url, "stop", &[user, ("SWOOP_MQTT_PASSWORD", "s3cret-right")]), (0, "ok\n".into()));
    assert_eq!(run.exit_code(), Some(0));
    for name in ["run.out", "run.err", "flight.db"] {
        assert!(!String::from_utf8_lossy(&std::fs::read(scratch.path(name)).unwrap()).contains("s3cret"), "{name}");
    }
}

#[test]
fn a_second_run_of_one_name_is_refused_until_the_first_is_gone() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let mut first = Flight::start(MISSION, Some(broker.port));
    assert_eq!(launch(&scratch, MISSION, &["--broker", &broker.url()], &[]).exit_code(), Some(1));
    assert!(scratch.read("run.err").contains("yard is already running"));
    first.accepts(json!({ "id": "still-there", "command": "hold" }));
    first.run.0.kill().unwrap();
    first.run.0.wait().unwrap();
    Flight::start(MISSION, Some(broker.port));
}

#[test]
fn a_command_that_only_some_obey_names_the_others() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let mission = format!("{MISSION}[[vehicles]]\nid = 'uav2'\nlink = 'udpin:{}'\nstart = [0, -20, 2]\n", udp_port());
    let _run = launch(&scratch, &mission, &["--broker", &broker.url()], &[]);
    wait_for("the silence to be told", || {
        scratch.read("run.err").contains("uav2 link: no autopilot is heard").then_some(())
    });
    let (code, output) = ctl(&broker.url(), "hold --json", &[]);
    assert!(code == 0 && output.contains(r#""warning":"uav2: it is not connected yet""#), "{output}");
}

#[test]
fn tls_checks_both_ends() {
    let (broker, scratch) = (Mosquitto::with_tls(), Scratch::new());
    let url = format!("mqtts://127.0.0.1:{}", broker.port);
    let [ca, certificate, key] = ["ca.crt", "client.crt", "client.key"].map(|name| broker.files.path(name));
    let variables =
        [("SWOOP_MQTT_CA_FILE", &ca), ("SWOOP_MQTT_CERT_FILE", &certificate), ("SWOOP_MQTT_KEY_FILE", &key)]
            .map(|(name, path)| (name, path.to_str().unwrap()));
    let _run = launch(&scratch, MISSION, &["--broker", &url], &variables);
    printed_port(&scratch, "run", "http");

    assert_eq!(ctl(&url, "remove-target west", &variables), (0, "ok\n".into()));
    assert_fails(ctl(&url, "hold", &variables[1..]), 1, "SWOOP_MQTT_CA_FILE");
    assert_fails(ctl(&url, "hold", &variables[..1]), 1, "cannot use the broker");
    assert_fails(ctl(&url.replace("127.0.0.1", "localhost"), "hold", &variables), 1, "TLS failed");
    assert_fails(ctl(&broker.url(), "hold", &variables), 1, "mqtts://");
}

#[test]
fn a_port_in_use_gets_advice() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let taken = format!("127.0.0.1:{}", broker.port);
    assert_eq!(launch(&scratch, MISSION, &[], &[("SWOOP_BROKER_LISTEN", &taken)]).exit_code(), Some(1));
    assert!(scratch.read("run.err").contains(&format!("--broker mqtt://{taken}")), "{}", scratch.read("run.err"));
    let error = scratch.fails(1, &["console", "--broker", &broker.url(), "--console", &taken]);
    assert!(error.contains("in use") && error.contains("--console"), "{error}");
}
