//! The console behind a real nginx.

use std::net::TcpStream;
use std::process::Command;

use serde_json::{Value, json};

use crate::browser::{Browser, http};
use crate::live::{Flight, MISSION, printed_port};
use crate::mosquitto::{Mosquitto, run};
use crate::support::{Running, Scratch, documented, free_port, wait_for};

/// "any:secret".
const PASSWORD: &str = "Authorization: Basic YW55OnNlY3JldA==";

/// What people put in a `location`. The first leaves `Host` as the console's own address.
const USUAL: [&str; 6] = [
    "",
    "proxy_set_header Host $host;",
    "proxy_set_header Host $http_host;",
    "proxy_set_header Host $host:$server_port;",
    "proxy_http_version 1.1; proxy_set_header X-Forwarded-Host $host;",
    "proxy_http_version 1.1; proxy_set_header Host $host; proxy_set_header X-Real-IP $remote_addr;",
];

/// Runs nginx with these `servers`, one of which listens on `port`, and its files in `files`.
fn nginx(files: &Scratch, servers: &str, port: u16) -> Running {
    let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
    let http = format!("access_log off; {}\n{servers}", folders.join(" "));
    // One process, which keeps its user and leaves no workers behind when it is killed.
    files.write(
        "nginx.conf",
        format!("daemon off; master_process off; pid pid; error_log log; events {{}}\nhttp {{ {http} }}"),
    );
    let mut command = Command::new("nginx");
    command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default()));
    command.arg("-p").arg(files.path("")).args(["-c", "nginx.conf"]);
    let mut process = Running(
        command.stderr(std::fs::File::create(files.path("err")).unwrap()).spawn().expect("nginx must be installed"),
    );
    wait_for("nginx to listen", || {
        assert!(process.0.try_wait().unwrap().is_none(), "nginx exited: {}", files.read("err"));
        TcpStream::connect(("127.0.0.1", port)).ok()
    });
    process
}

/// A proxy on a free port, with these `settings` for its `location`.
fn proxy(files: &Scratch, console: u16, settings: &str) -> (Running, u16) {
    let port = free_port();
    let location = format!("location / {{ proxy_pass http://127.0.0.1:{console}; {settings} }}");
    (nginx(files, &format!("server {{ listen 127.0.0.1:{port}; {location} }}"), port), port)
}

fn fly() -> (Flight, u16) {
    let flight = Flight::start_with(MISSION, None, &[("SWOOP_CONSOLE_PASSWORD", "secret")]);
    let console = printed_port(&flight.scratch, "run", "http");
    (flight, console)
}

/// The status and the answer for a Hold with these further headers.
fn hold(port: u16, headers: &[&str]) -> (u16, String) {
    let state: Value = serde_json::from_str(&http(port, "GET /state", &[PASSWORD], "").1).unwrap();
    let body = json!({ "run": state["run"], "command": { "command": "hold" } }).to_string();
    http(port, "POST /command", &[&[PASSWORD, "Content-Type: application/json"], headers].concat(), &body)
}

#[test]
fn with_a_password_hold_works_behind_the_usual_settings_and_only_from_the_page() {
    let (flight, console) = fly();
    for settings in USUAL {
        let (_nginx, port) = proxy(&flight.scratch, console, settings);
        let (status, answer) = hold(port, &[&format!("Origin: http://127.0.0.1:{port}")]);
        assert!(status == 200 && answer.contains(r#""ok":true"#), "{settings}: {status} {answer}");
        assert_eq!(http(port, "GET /state", &[], "").0, 401, "{settings}");
        assert_eq!(hold(port, &["Origin: https://other.example", "Sec-Fetch-Site: cross-site"]).0, 403, "{settings}");
        // Without this leave a browser sends no command from another site at all.
        let asking = ["Origin: http://other.example", "Access-Control-Request-Method: POST"];
        assert_eq!(http(port, "OPTIONS /command", &asking, "").0, 401, "{settings}");
    }
    let (_nginx, port) = proxy(&flight.scratch, console, "proxy_set_header Host ground.example;");
    assert_eq!(
        ["ground", "other"].map(|name| hold(port, &[&format!("Origin: http://{name}.example:81")]).0),
        [200, 403]
    );
}

#[test]
fn the_page_holds_through_the_documented_proxy_and_through_one_that_hides_itself() {
    let ((flight, console), files, port) = (fly(), Scratch::new(), free_port());
    let browser = Browser::start(1366, 900);
    let press = |url: String, command: &str, phase: &str| {
        browser.open(&url);
        browser.wait_for_text("#name", "yard");
        browser.click(&format!("#orders [data-command={command}]"));
        flight.wait_for_phase(phase);
    };

    let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout swoop.key";
    run(&files, &format!("openssl req {key} -x509 -subj /CN=ground -out swoop.crt"));
    let server = documented("nginx").replace("listen 8443", &format!("listen 127.0.0.1:{port}"));
    let _nginx = nginx(&files, &server.replace(":8080", &format!(":{console}")), port);
    press(format!("https://any:secret@127.0.0.1:{port}/"), "hold", "hold");

    let (_nginx, port) = proxy(&flight.scratch, console, "proxy_http_version 1.1;");
    press(format!("http://any:secret@127.0.0.1:{port}/"), "resume", "monitoring");
}

#[test]
fn without_a_password_what_comes_through_a_proxy_is_refused() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let _console = scratch.spawn("console", &["console", "--broker", &broker.url(), "--console", "127.0.0.1:0"]);
    let console = printed_port(&scratch, "console", "http");
    assert_eq!(http(console, "GET /state", &[], "").0, 200);
    for settings in USUAL {
        let (_nginx, port) = proxy(&scratch, console, settings);
        for request in ["GET /", "GET /state", "POST /command"] {
            let (status, answer) = http(port, request, &["Content-Type: application/json"], "");
            assert!(status == 403 && answer.contains("SWOOP_CONSOLE_PASSWORD"), "{settings} {request}: {answer}");
        }
    }
}
