//! `swoop ctl status` and `watch`.

use std::io::Write;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::GLANCE;
use crate::cli::{print, tell};
use crate::error::{Error, Result};
use crate::operator::live_state::{Entry, LiveState};
use crate::operator::remote::Remote;
use crate::operator::{Checks, CommandPath, Status, VehicleView, topics};
use crate::vehicle::Grade;

/// Seconds that `status` waits for the topics that are not retained.
const LIVE_WAIT: f64 = 3.0;

pub fn status(remote: &Remote, as_json: bool) -> Result<()> {
    let limit = remote.clock.now() + LIVE_WAIT;
    loop {
        let (now, mut view) = (remote.clock.now(), remote.view());
        let (name, live) = view.mission(now).map_err(Error::failed)?;
        if !live.is_running() || is_complete(live) || now > limit {
            let text = if as_json { snapshot(name, live).to_string() } else { overview(name, live).join("\n") };
            print(text)?;
            return match (live.is_running(), live.vehicles.is_empty()) {
                (false, _) => Err(Error::failed(format!("mission {} is not running", plain(name)))),
                (true, true) => Err(Error::failed("the mission has published nothing since this status")),
                (true, false) => Ok(()),
            };
        }
        drop(view);
        std::thread::sleep(GLANCE);
    }
}

pub fn watch(remote: &Remote, as_json: bool) -> Result<()> {
    let (mut seen, mut outage) = (0, None);
    loop {
        let (now, mut view) = (remote.clock.now(), remote.view());
        let change = (view.outage != outage).then(|| view.outage.clone());
        let (name, live) = view.mission(now).map_err(Error::failed)?;
        let ended = live.state() == "ended";
        let is_new = |entry: &&Entry| entry.version > seen;
        let mut lines = Vec::new();
        if as_json {
            lines.extend(messages(live, seen));
        } else {
            lines.extend(live.events.iter().filter(is_new).filter_map(parse).map(event_line));
            if live.status.as_ref().filter(is_new).is_some() {
                lines.extend(overview(name, live));
            }
        }
        seen = live.version;
        drop(view);
        if let Some(change) = change {
            tell(change.as_ref().map_or("the broker is back".into(), |cause| format!("lost the broker: {cause}")));
            outage = change;
        }
        // A reader that has left, such as `head`, ends the watch.
        if lines.iter().any(|line| writeln!(std::io::stdout(), "{line}").is_err()) || ended {
            return Ok(());
        }
        std::thread::sleep(GLANCE);
    }
}

/// Others' text, made safe for a terminal.
pub fn plain(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn parse<T: DeserializeOwned>(entry: &Entry) -> Option<T> {
    serde_json::from_str(entry.data.get()).ok()
}

fn is_complete(live: &LiveState) -> bool {
    let mission: Option<Value> = live.mission.as_ref().and_then(parse);
    let fleet = mission.and_then(|mission| mission["vehicles"].as_array().map(Vec::len));
    live.targets.is_some() && fleet.is_some_and(|fleet| live.vehicles.len() >= fleet)
}

/// The status, with the mission's name, vehicles and targets added.
fn snapshot(name: &str, live: &LiveState) -> Value {
    let mut all: serde_json::Map<_, _> = live.status.as_ref().and_then(parse).unwrap_or_default();
    all.insert("mission".into(), name.into());
    all.insert("vehicles".into(), live.vehicles.values().filter_map(parse::<Value>).collect());
    all.insert("targets".into(), live.targets.as_ref().and_then(parse).unwrap_or(json!([])));
    all.into()
}

/// One line of JSON for each message after version `seen`, in the order in which they came.
fn messages(live: &LiveState, seen: u64) -> Vec<String> {
    let single = [(topics::STATUS, &live.status), (topics::TARGETS, &live.targets)];
    let single = single.into_iter().filter_map(|(leaf, entry)| Some((leaf.to_owned(), entry.as_ref()?)));
    let vehicles = live.vehicles.iter().map(|(id, entry)| (format!("{}/{id}", topics::VEHICLES), entry));
    let events = live.events.iter().map(|entry| (topics::EVENTS.to_owned(), entry));
    let mut new: Vec<_> = single.chain(vehicles).chain(events).filter(|(_, entry)| entry.version > seen).collect();
    new.sort_by_key(|(_, entry)| entry.version);
    new.iter().map(|(leaf, entry)| json!({ "topic": leaf, "payload": parse::<Value>(entry) }).to_string()).collect()
}

fn overview(name: &str, live: &LiveState) -> Vec<String> {
    let mut headline = format!("{name}: {}", live.state());
    if let Some(Status { monitored, duration, visits, uncollected, overdue, next_battery, .. }) =
        live.status.as_ref().and_then(parse)
    {
        let of = duration.map_or(String::new(), |duration| format!(" of {duration:.0}"));
        headline += &format!(", {monitored:.0}{of} s, visits {visits}, reward uncollected {uncollected:.1}");
        if overdue > 0 {
            headline += &format!(", {overdue} overdue");
        }
        if let Some(next) = next_battery {
            headline += &format!(", {} needs a battery in {:.0} s", next.vehicle, next.seconds);
        }
    }
    if live.is_running() {
        headline += match live.command_path() {
            CommandPath::Proven => "",
            CommandPath::Unproven => ", command path unproven",
            CommandPath::Broken => ", COMMANDS DO NOT ARRIVE",
        };
        if !live.refused().is_empty() {
            headline += &format!(", the broker refuses its messages on {}", live.refused().join(" and "));
        }
    }
    let vehicles = live.vehicles.values().filter(|_| live.is_running()).filter_map(parse).map(vehicle_line);
    [headline].into_iter().chain(vehicles).map(|line| plain(&line)).collect()
}

fn vehicle_line(view: VehicleView) -> String {
    let parts = [
        Some(format!("  {:<8} {:<10}", view.id, view.phase.name())),
        view.position.map(|p| format!("at {:.1}, {:.1}, {:.1}  {:.1} m/s", p.x, p.y, p.z, view.velocity.norm())),
        view.battery.map(|share| format!("battery {:.0} %", 100.0 * share)),
        view.link_age.map(|age| format!("link {age:.2} s")),
        view.tracking_error.map(|error| format!("error {error:.2} m")),
        view.solve.map(|solve| format!("solve {:.0} of {:.0} ms", solve.solve_ms, solve.deadline_ms)),
        (!view.alarms.is_empty()).then(|| format!("ALARM: {}", view.alarms.join(", "))),
        view.preflight.as_ref().and_then(failed_checks),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join("  ")
}

fn failed_checks(checks: &Checks) -> Option<String> {
    let failures = checks.faults.iter().filter(|fault| fault.grade == Grade::Fail);
    let topics: Vec<&str> = failures.map(|failure| Checks::labels(failure).1).collect();
    (!topics.is_empty()).then(|| format!("preflight fails: {}", topics.join(", ")))
}

/// An event as it is published. Its kind stays text, since the mission may be a newer swoop's.
#[derive(Deserialize)]
struct PublishedEvent {
    t: f64,
    vehicle: Option<String>,
    kind: String,
    detail: String,
}

fn event_line(event: PublishedEvent) -> String {
    let vehicle = event.vehicle.map_or(String::new(), |id| format!("{id} "));
    plain(&format!("{:.1} s  {vehicle}{}: {}", event.t, event.kind, event.detail))
}
