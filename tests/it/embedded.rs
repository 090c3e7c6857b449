//! The embedded broker, with Mosquitto's clients.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::json;

use crate::live::{Flight, MISSION, printed_port};
use crate::mosquitto::{client, publish};
use crate::mqtt::ctl;
use crate::support::{Running, Scratch, wait_for};

/// What `mosquitto_sub` prints, its packets included, until it has `count` messages. It must connect only once.
fn listen(port: u16, filter: &str, count: u32, flags: &str) -> String {
    let flags = format!("-d -v -W 100 -C {count} {flags}");
    let output = client("mosquitto_sub", port, filter).args(flags.split_whitespace()).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success() && text.matches("sending CONNECT").count() == 1, "{flags}: {text}");
    text
}

#[test]
fn ordinary_clients_are_served() {
    let flight = Flight::start(MISSION, None);
    for version in ["311", "5"] {
        let system = listen(flight.port, "$SYS/#", 2, &format!("-V {version}"));
        assert!(system.contains("$SYS/broker/version swoop"), "{system}");
        // As MQTT Explorer subscribes.
        let both = listen(flight.port, "$SYS/#", 10, &format!("-V {version} -t #"));
        assert!(both.contains("\nswoop/yard/vehicles/uav1 {"), "{both}");
        let unknown = listen(flight.port, "swoop/#", 10, &format!("-V {version} -U never/subscribed -U nor/this"));
        assert!(unknown.contains("received UNSUBACK"), "{unknown}");
        let id = format!("exactly-once-{version}");
        let ack = flight.send(json!({ "id": id, "command": "hold" }), &["-V", version, "-q", "2"]);
        assert_eq!((&ack["ok"], flight.acks(&json!(id)).len()), (&json!(true), 1));
    }
    let aliased = listen(flight.port, "swoop/#", 30, "-V 5 -D connect topic-alias-maximum 10");
    for line in aliased.lines().filter(|line| line.contains(r#""phase":"#)) {
        assert!(line.starts_with("swoop/yard/vehicles/uav1 "), "{line}");
    }
    assert!(aliased.contains("\nswoop/yard/targets [") && aliased.contains("\nswoop/yard/status {"), "{aliased}");
    flight.wait_until("a probe to come back", "status", |status| status["command_path"] == "proven");
    assert!(!flight.scratch.read("run.err").contains("broker_error"), "{}", flight.scratch.read("run.err"));
}

#[test]
fn slow_subscribers_that_leave_cost_no_command() {
    let flight = Flight::start(MISSION, None);
    let stalled = ["0", "1"].map(|qos| {
        let output = File::create(flight.scratch.path(qos)).unwrap();
        let mut subscriber = client("mosquitto_sub", flight.port, "#");
        let subscriber =
            Running(subscriber.args(["-q", qos, "-i", &format!("slow{qos}")]).stdout(output).spawn().unwrap());
        wait_for("a first message", || (!flight.scratch.read(qos).is_empty()).then_some(()));
        subscriber.signal(Signal::STOP);
        subscriber
    });
    publish(flight.port, "video", &["-s", "--repeat", "64"], &"x".repeat(1 << 20));
    flight.wait_for_line("client slow0 reads too slowly, and loses its oldest messages on video");
    flight.wait_for_line("client slow1 reads too slowly");
    flight.accepts(json!({ "id": "while", "command": "hold" }));
    drop(stalled);
    flight.accepts(json!({ "id": "after", "command": "resume" }));

    let mut oversized = client("mosquitto_pub", flight.port, "video");
    flight.scratch.write("large", vec![b'x'; 17 << 20]);
    oversized.args(["-i", "camera", "-f"]).arg(flight.scratch.path("large")).stderr(Stdio::null());
    let _sender = Running(oversized.spawn().unwrap());
    flight.wait_for_line("client camera sent a message of over 16777216 bytes");
    assert!(!flight.scratch.read("run.err").contains("restarted"));
}

#[test]
fn a_command_gets_through_a_flood_of_observations() {
    let flight = Flight::start(MISSION, None);
    let mut flood = client("mosquitto_pub", flight.port, "swoop/yard/observations");
    let mut flood = Running(flood.args(["-q", "0", "-m", "{}", "--repeat", "1000000000"]).spawn().unwrap());
    flight.wait_for_line("observation_refused");
    assert_eq!(ctl(&format!("mqtt://127.0.0.1:{}", flight.port), "hold", &[]), (0, "ok\n".into()));
    assert!(flood.0.try_wait().unwrap().is_none(), "the flood ended first");
}

/// Connects in MQTT 3.1.1 without an id, and gives the socket if the broker accepts.
fn connect(port: u16) -> Option<TcpStream> {
    let mut socket = TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.write_all(b"\x10\x0c\0\x04MQTT\x04\x02\0\0\0\0").unwrap();
    let mut answer = [0; 4];
    socket.read_exact(&mut answer).unwrap();
    (answer == [0x20, 2, 0, 0]).then_some(socket)
}

#[test]
fn too_many_clients_are_turned_away_and_ctl_still_gets_in() {
    let scratch = Scratch::new();
    scratch.write("mission.toml", MISSION);
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -n 400 && exec "$0" run mission.toml --console 127.0.0.1:0 >run.out 2>run.err"#]);
    command.arg(env!("CARGO_BIN_EXE_swoop")).env("SWOOP_BROKER_LISTEN", "127.0.0.1:0");
    let _run = Running(command.current_dir(scratch.path("")).stdin(Stdio::null()).spawn().unwrap());
    let port = printed_port(&scratch, "run", "mqtt");

    let crowd: Vec<_> = (0..300).filter_map(|_| connect(port)).collect();
    assert!((190..200).contains(&crowd.len()), "{} clients", crowd.len());
    let mute: Vec<_> = (0..250).map(|_| TcpStream::connect(("127.0.0.1", port)).unwrap()).collect();
    let late = client("mosquitto_pub", port, "a").arg("-n").output().unwrap();
    assert!(String::from_utf8_lossy(&late.stderr).contains("unavailable"), "{late:?}");
    assert_eq!(ctl(&format!("mqtt://127.0.0.1:{port}"), "remove-target west", &[]), (0, "ok\n".into()));
    wait_for("the notice", || scratch.read("run.err").contains("it has its 200 clients").then_some(()));

    drop((crowd, mute));
    wait_for("room", || connect(port));
    listen(port, "swoop/yard/vehicles/+", 1, "");
}
