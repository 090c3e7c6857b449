//! The console's pages, and the two calls that they make.
//!
//! Pages ask for what is new rather than have it pushed: no queue builds up for a slow one, and
//! each learns of a lost connection from its next request.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use actix_web::{HttpResponse, web};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use crate::geometry::Vec3;
use crate::operator::mqtt::unique_id;
use crate::operator::picture::{Entry, Picture};
use crate::operator::remote::Remote;
use crate::operator::secret::Secret;

const ACK_WAIT: Duration = Duration::from_secs(10);
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! asset {
    ($path:literal, $kind:expr) => {
        (concat!("/", $path), $kind, include_str!(concat!("../../web/", $path)))
    };
}

const ASSETS: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("../../web/console/index.html")),
    asset!("console/console.css", "text/css; charset=utf-8"),
    asset!("console/icon.svg", "image/svg+xml"),
    asset!("console/altitude.js", SCRIPT),
    asset!("console/commands.js", SCRIPT),
    asset!("console/dom.js", SCRIPT),
    asset!("console/editor.js", SCRIPT),
    asset!("console/events.js", SCRIPT),
    asset!("console/main.js", SCRIPT),
    asset!("console/map.js", SCRIPT),
    asset!("console/picture.js", SCRIPT),
    asset!("console/vehicles.js", SCRIPT),
    asset!("draw.js", SCRIPT),
];

pub struct Site {
    remote: Remote,
    pub password: Option<Secret>,
    pub was_opened: AtomicBool,
    /// Tells this server's message versions from those of an earlier one at the same address.
    instance: String,
}

impl Site {
    pub fn new(remote: Remote, password: Option<Secret>) -> Self {
        Self { remote, password, was_opened: AtomicBool::new(false), instance: unique_id() }
    }

    fn run_of(&self, picture: &Picture) -> String {
        format!("{}-{}", self.instance, picture.run)
    }
}

pub fn configure(config: &mut web::ServiceConfig) {
    for &(path, kind, body) in ASSETS {
        config.route(path, web::get().to(move || async move { HttpResponse::Ok().content_type(kind).body(body) }));
    }
    config.route("/state", web::get().to(state)).route("/command", web::post().to(command));
}

/// What the page has seen: the `run` and `version` of its last update.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Seen {
    run: String,
    version: u64,
}

/// Mirrored by `Update` in web/console/picture.js.
#[derive(Default, Serialize)]
struct Update<'a> {
    /// The clock on which entries were `received`.
    now: f64,
    outage: Option<String>,
    /// Why there is no mission to show.
    problem: Option<String>,
    name: &'a str,
    run: String,
    version: u64,
    status: Option<&'a Entry>,
    mission: Option<&'a Entry>,
    targets: Option<&'a Entry>,
    vehicles: Vec<&'a Entry>,
    events: Vec<&'a Entry>,
    trails: Option<&'a BTreeMap<String, VecDeque<(f64, Vec3)>>>,
}

impl<'a> Update<'a> {
    fn since(seen: &Seen, name: &'a str, run: String, picture: &'a Picture) -> Self {
        let after = if seen.run == run { seen.version } else { 0 };
        let is_new = |entry: &&Entry| entry.version > after;
        Self {
            name,
            run,
            version: picture.version,
            status: picture.status.as_ref().filter(is_new),
            mission: picture.mission.as_ref().filter(is_new),
            targets: picture.targets.as_ref().filter(is_new),
            vehicles: picture.vehicles.values().filter(is_new).collect(),
            events: picture.events.iter().filter(is_new).collect(),
            trails: (after == 0).then_some(&picture.trails),
            ..Self::default()
        }
    }
}

async fn state(site: web::Data<Site>, seen: web::Query<Seen>) -> HttpResponse {
    site.was_opened.store(true, Ordering::Relaxed);
    let (now, mut view) = (site.remote.clock.now(), site.remote.view());
    let outage = view.outage.clone();
    let update = match view.mission(now) {
        Ok((name, picture)) => Update::since(&seen, name, site.run_of(picture), picture),
        Err(problem) => Update { problem: Some(problem), ..Update::default() },
    };
    HttpResponse::Ok().json(Update { now, outage, ..update })
}

#[derive(Deserialize)]
struct Order {
    /// The run that the operator was looking at.
    run: String,
    command: Map<String, Value>,
}

async fn command(site: web::Data<Site>, order: web::Json<Order>) -> HttpResponse {
    let Order { run, command } = order.into_inner();
    let current = site.remote.view().mission(site.remote.clock.now()).map(|(_, picture)| site.run_of(picture));
    let ack = match current {
        Ok(current) if current != run => Err("not sent: another run has begun since".into()),
        _ => site.remote.command(command, ACK_WAIT).await,
    };
    HttpResponse::Ok().json(ack.map_or_else(|error| json!({ "ok": false, "error": error }), |ack| json!(ack)))
}
