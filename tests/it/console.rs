//! The console, in a real browser.

use std::collections::HashSet;

use serde_json::{Value, json};

use crate::browser::{Browser, http};
use crate::live::{Flight, MISSION, printed_port, speed};
use crate::mosquitto::Mosquitto;
use crate::support::{Running, Scratch, wait_for};

/// The mean place on the map of the pixels in the first vehicle's colour, to 20 pixels.
const VEHICLE_ON_MAP: &str = "
    const canvas = document.querySelector('#map');
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const colour = getComputedStyle(document.querySelector('.vehicle')).borderLeftColor.match(/\\d+/g).map(Number);
    let [x, y, count] = [0, 0, 0];
    for (let i = 0; i < data.length / 4; i++) {
        if (data[4 * i + 3] < 255 || colour.some((part, k) => data[4 * i + k] !== part)) continue;
        [x, y, count] = [x + i % canvas.width, y + i / canvas.width, count + 1];
    }
    return count ? [x, y].map((sum) => Math.round(sum / count / 20)).join() : null";

fn field(browser: &Browser, name: &str) -> f64 {
    browser.eval(&format!("return document.querySelector('[name={name}]').valueAsNumber")).as_f64().unwrap()
}

fn is_at(target: &Value, east: f64, north: f64) -> bool {
    target["position"] == json!([east, north, 2.0])
}

#[test]
fn an_operator_watches_holds_redirects_and_lands() {
    let flight = Flight::start(MISSION, None);
    let browser = Browser::start(1366, 900);
    browser.open(&format!("http://127.0.0.1:{}/", printed_port(&flight.scratch, "run", "http")));
    browser.wait_for_text(".vehicle .phase", "monitoring");
    let mut places = HashSet::new();
    wait_for("the vehicle to move on the map", || {
        places.extend(browser.eval(VEHICLE_ON_MAP).as_str().map(str::to_owned));
        (places.len() >= 4).then_some(())
    });

    // An open confirmation must not stand in the way of a hold.
    browser.click("#orders [data-command=stop]");
    browser.click("#orders [data-command=hold]");
    browser.wait_for_text(".vehicle .phase", "hold");
    assert_eq!(browser.text("#confirm"), "");
    flight.wait_until("rest", "vehicles/uav1", |vehicle| speed(vehicle) < 0.1);

    // The map's centre lies between the targets.
    browser.click_at("#map", 0, 0);
    let (east, north) = (field(&browser, "east"), field(&browser, "north"));
    assert!(east.abs() < 4.0 && (0.0..8.0).contains(&north), "{east}, {north}");
    browser.click("#target-apply");
    flight.wait_for_target("new1", |target| is_at(target, east, north));
    wait_for("the new target to be clickable", || {
        browser.click_at("#map", 0, 0);
        let title = browser.text("#target-title");
        (title == "Target new1").then_some(()).or_else(|| {
            browser.eval("document.querySelector('#target-cancel').click()");
            None
        })
    });
    browser.click_at("#map", -50, 120);
    let moved = (field(&browser, "east"), field(&browser, "north"));
    assert!(moved.0 < east && moved.1 < north, "{moved:?}");
    browser.click("#target-apply");
    flight.wait_for_target("new1", |target| is_at(target, moved.0, moved.1));
    browser.click(".vehicle [data-command=resume]");
    flight.wait_for_visit("new1");

    let markup = "<img src=x id=planted>";
    flight.send(json!({ "id": markup, "command": markup }), &[]);
    browser.wait_for_text("#events", markup);
    assert_eq!(browser.eval("return document.querySelector('#planted')"), Value::Null);

    let commands_sent = || flight.messages("command").iter().filter(|sent| sent["probe"].is_null()).count();
    let before = commands_sent();
    browser.click("#orders [data-command=land]");
    browser.click("#confirm [autofocus]");
    browser.click(".vehicle [data-command=land]");
    assert_eq!(browser.text("#confirm-title"), "Land uav1?");
    browser.click("#confirm-yes");
    browser.wait_for_text(".vehicle .phase", "landed");
    browser.click("#orders [data-command=start]");
    assert_eq!(commands_sent(), before + 1, "only the confirmed command may be sent");
    browser.click("#confirm-yes");
    browser.wait_for_text(".vehicle .phase", "monitoring");
    assert_eq!(browser.errors(), Vec::<String>::new());
}

#[test]
fn a_console_elsewhere_finds_the_mission_and_shows_every_kind_of_loss() {
    let (mut broker, scratch) = (Mosquitto::start(), Scratch::new());
    let console = scratch.spawn("console", &["console", "--broker", &broker.url(), "--console", "127.0.0.1:0"]);
    let browser = Browser::start(820, 1180);
    browser.open(&format!("http://127.0.0.1:{}/", printed_port(&scratch, "console", "http")));
    browser.wait_for_text("#alarm", "no mission is running");
    let wait_for_live = || wait_for("the alarm to clear", || browser.text("#alarm").is_empty().then_some(()));

    let flight = Flight::start(MISSION, Some(broker.port));
    browser.wait_for_text("#name", "yard");
    wait_for_live();
    let signal =
        |signal| rustix::process::kill_process(rustix::process::Pid::from_child(&flight.run.0), signal).unwrap();

    broker.stop();
    browser.wait_for_text("#alarm", "BROKER LOST");
    browser.click("#orders [data-command=hold]");
    browser.wait_for_text("#answers", "not sent");
    broker.restart();
    wait_for_live();

    signal(rustix::process::Signal::STOP);
    browser.wait_for_text("#alarm", "STALE DATA");
    browser.wait_for_text(".vehicle .phase", "no data");
    drop(console);
    browser.wait_for_text("#alarm", "CONNECTION LOST");
}

#[test]
fn the_console_turns_away_other_sites_and_wrong_passwords() {
    let (broker, scratch) = (Mosquitto::start(), Scratch::new());
    let error = scratch.fails(2, &["console", "--broker", &broker.url(), "--console", "0.0.0.0:0"]);
    assert!(error.contains("SWOOP_CONSOLE_PASSWORD"), "{error}");

    let mut command = scratch.command(&["console", "--broker", &broker.url(), "--console", "127.0.0.1:0"]);
    command.env("SWOOP_CONSOLE_PASSWORD", "secret").stdout(std::fs::File::create(scratch.path("console.out")).unwrap());
    let _console = Running(command.spawn().unwrap());
    let port = printed_port(&scratch, "console", "http");
    // "any:secret" and "any:guess".
    let (right, wrong) = ("Authorization: Basic YW55OnNlY3JldA==", "Authorization: Basic YW55Omd1ZXNz");
    let get = |headers: &[&str]| http(port, "GET /state", headers, "").0;
    assert_eq!([get(&[]), get(&[wrong]), get(&[right])], [401, 401, 200]);

    let post = |origin: u16, kind: &str| {
        let headers = [right, &format!("Origin: http://127.0.0.1:{origin}"), &format!("Content-Type: {kind}")];
        http(port, "POST /command", &headers, r#"{"run":"","command":{"command":"land"}}"#).0
    };
    let json = "application/json";
    assert_eq!([post(broker.port, json), post(port, "text/plain"), post(port, json)], [403, 403, 200]);
}
