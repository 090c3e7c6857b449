//! The console's pages, and the calls that they make.
//!
//! Pages ask for what is new rather than have it pushed: no queue builds up for a slow one, and
//! each learns of a lost connection from its next request.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use actix_web::http::header;
use actix_web::{HttpResponse, web};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::tiles::{self, TileStore};
use crate::operator::live_state::{Entry, LiveState, TrailPoint};
use crate::operator::mqtt::unique_id;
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
    asset!("console/console.css", "text/css; charset=utf-8"),
    asset!("console/icon.svg", "image/svg+xml"),
    asset!("console/altitude.js", SCRIPT),
    asset!("console/commands.js", SCRIPT),
    asset!("console/dom.js", SCRIPT),
    asset!("console/editor.js", SCRIPT),
    asset!("console/events.js", SCRIPT),
    asset!("console/main.js", SCRIPT),
    asset!("console/map.js", SCRIPT),
    asset!("console/state.js", SCRIPT),
    asset!("console/vehicles.js", SCRIPT),
    asset!("backdrop.js", SCRIPT),
    asset!("camera.js", SCRIPT),
    asset!("chart.js", SCRIPT),
    asset!("draw.js", SCRIPT),
    asset!("geo.js", SCRIPT),
    asset!("imagery.js", SCRIPT),
    asset!("mapview.js", SCRIPT),
    asset!("marks.js", SCRIPT),
    asset!("relief.js", SCRIPT),
];

pub struct Backend {
    remote: Remote,
    pub password: Option<Secret>,
    pub tiles: Option<TileStore>,
    pub was_opened: AtomicBool,
    /// Tells this server's message versions from those of an earlier one at the same address.
    instance: String,
}

impl Backend {
    pub fn new(remote: Remote, password: Option<Secret>, tiles: Option<TileStore>) -> Self {
        Self { remote, password, tiles, was_opened: AtomicBool::new(false), instance: unique_id() }
    }

    fn run_of(&self, live: &LiveState) -> String {
        format!("{}-{}", self.instance, live.run)
    }
}

pub fn configure(config: &mut web::ServiceConfig) {
    for &(path, kind, body) in ASSETS {
        config.route(path, web::get().to(move || async move { HttpResponse::Ok().content_type(kind).body(body) }));
    }
    config.route("/state", web::get().to(state)).route("/command", web::post().to(command));
    config.route("/", web::get().to(page)).route(tiles::ROUTE, web::get().to(tiles::serve));
}

/// The page may load images from the mission's tile server, and nothing else from beyond the console.
async fn page(backend: web::Data<Backend>) -> HttpResponse {
    let mut response = HttpResponse::Ok();
    if let Some(server) = backend.tiles.as_ref().and_then(|tiles| tiles.server.as_ref()) {
        let policy = format!("{}; img-src 'self' {server}", super::guard::POLICY);
        response.insert_header((header::CONTENT_SECURITY_POLICY, policy));
    }
    response.content_type("text/html; charset=utf-8").body(include_str!("../../web/console/index.html"))
}

/// What the page has seen: the `run` and `version` of its last update.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Seen {
    run: String,
    version: u64,
}

/// Mirrored by `Update` in web/console/state.js.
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
    patrol: Option<&'a Entry>,
    vehicles: Vec<&'a Entry>,
    events: Vec<&'a Entry>,
    trails: Option<&'a BTreeMap<String, VecDeque<TrailPoint>>>,
    terrain: Option<&'a Entry>,
    imagery: Option<&'a Value>,
}

impl<'a> Update<'a> {
    fn since(seen: &Seen, name: &'a str, run: String, live: &'a LiveState) -> Self {
        let after = if seen.run == run { seen.version } else { 0 };
        let is_new = |entry: &&Entry| entry.version > after;
        Self {
            name,
            run,
            version: live.version,
            status: live.status.as_ref().filter(is_new),
            mission: live.mission.as_ref().filter(is_new),
            targets: live.targets.as_ref().filter(is_new),
            patrol: live.patrol.as_ref().filter(is_new),
            terrain: live.terrain.as_ref().filter(is_new),
            vehicles: live.vehicles.values().filter(is_new).collect(),
            events: live.events.iter().filter(is_new).collect(),
            trails: (after == 0).then_some(&live.trails),
            ..Self::default()
        }
    }
}

async fn state(backend: web::Data<Backend>, seen: web::Query<Seen>) -> HttpResponse {
    backend.was_opened.store(true, Ordering::Relaxed);
    let (now, mut view) = (backend.remote.clock.now(), backend.remote.view());
    let outage = view.outage.clone();
    let update = match view.mission(now) {
        Ok((name, live)) => Update::since(&seen, name, backend.run_of(live), live),
        Err(problem) => Update { problem: Some(problem), ..Update::default() },
    };
    let imagery = backend.tiles.as_ref().filter(|_| update.run != seen.run).map(|tiles| &tiles.description);
    HttpResponse::Ok().json(Update { now, outage, imagery, ..update })
}

#[derive(Deserialize)]
struct Posted {
    /// The run that the operator was looking at.
    run: String,
    command: Map<String, Value>,
}

async fn command(backend: web::Data<Backend>, posted: web::Json<Posted>) -> HttpResponse {
    let Posted { run, command } = posted.into_inner();
    let current = backend.remote.view().mission(backend.remote.clock.now()).map(|(_, live)| backend.run_of(live));
    let ack = match current {
        Ok(current) if current != run => Err("not sent: another run has begun since".into()),
        _ => backend.remote.command(command, ACK_WAIT).await,
    };
    HttpResponse::Ok().json(ack.map_or_else(|error| json!({ "ok": false, "error": error }), |ack| json!(ack)))
}
