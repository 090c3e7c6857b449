//! A mission's presence on MQTT.

use std::net::SocketAddr;
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::{Value, json};

use super::allowance::Allowance;
use super::inbox::Inbox;
use super::mqtt::{Broker, Connection, Delivery, Incoming, Options, Publisher, Subscription, Unsent, embedded, lock};
use super::pictures::{self, Anchor};
use super::probe::{self, Probe};
use super::refusals::Refusals;
use super::request::{self, Request};
use super::secret::environment;
use super::{Inbound, MissionState, Publication, Status, VehicleView, duplicate_run, topics};
use crate::clock::{Clock, unix_now};
use crate::error::Result;
use crate::mission::{LinkAddress, Mission, Site};
use crate::terrain::Terrain;

/// What the `targets` topic may take of the link; a long list is sent less often.
const TARGET_BYTES_PER_SECOND: f64 = 250e3;
/// Lines from the embedded broker that may wait for the next poll; more are dropped.
const MAX_BROKER_NEWS: usize = 256;

/// The mission's MQTT client, with the embedded broker if it started one. All run
/// on threads of their own, and no method blocks.
pub struct Station {
    name: String,
    broker: Broker,
    embedded: Option<SocketAddr>,
    broker_news: Receiver<String>,
    connection: Connection,
    /// Sends the probes. Some brokers hang up on a client that publishes where it may not.
    prober: Connection,
    shared: Arc<Mutex<Shared>>,
    clock: Clock,
    target_bytes: Allowance,
}

/// What the connection's thread needs too.
struct Shared {
    inbox: Inbox,
    probe: Probe,
    refusals: Refusals,
    /// Unix time at which the run began, which tells it from an earlier one of the same name.
    began: f64,
    /// The retained topics, published again on every connection: the broker may have lost them.
    status: Status,
    description: Value,
    terrain: Option<Value>,
}

impl Shared {
    fn anchor(&self) -> Anchor {
        Anchor { origin: self.status.origin, began: self.began }
    }
}

impl Station {
    /// Without `broker` it starts the embedded one. Fails at once if a port is taken or credentials are refused.
    pub fn start(mission: &Mission, broker: Option<&str>, clock: Clock) -> Result<Self> {
        let (news, broker_news) = sync_channel(MAX_BROKER_NEWS);
        let tell = move |line| drop(news.try_send(line));
        let (broker, embedded) = match broker {
            Some(url) => (Broker::from_url(url)?, None),
            None => embedded::start(&environment, tell).map(|embedded| (embedded.broker, Some(embedded.address)))?,
        };
        let name = mission.name.clone();
        if embedded.is_none() {
            duplicate_run::refuse_if_running(&broker, &name)?;
        }
        let status = Status {
            state: MissionState::Waiting,
            t: clock.now(),
            monitored: 0.0,
            duration: mission.duration,
            origin: mission.origin,
            visits: 0,
            uncollected: 0.0,
            overdue: 0,
            next_battery: None,
        };
        let (inbox, probe, refusals) = (Inbox::default(), Probe::default(), Refusals::default());
        let (began, description, terrain) = (unix_now() - clock.now(), describe(mission), crate::map::terrain(mission));
        let shared = Arc::new(Mutex::new(Shared { inbox, probe, refusals, began, status, description, terrain }));
        let mut options = Options {
            subscriptions: vec![
                Subscription::to(topics::of(&name, topics::COMMAND)).with_retain_flag(),
                Subscription::to(topics::of(&name, topics::OBSERVATIONS)),
            ],
            will: Some((topics::of(&name, topics::STATUS), offline().to_string().into_bytes())),
            patient: false,
        };
        options
            .subscriptions
            .extend(mission.sensor.camera.map(|_| Subscription::to(topics::of(&name, topics::CONFIRM))));
        let (mission_name, state, ground) = (name.clone(), shared.clone(), mission.ground().cloned());
        let vehicles: Vec<_> = mission.vehicles.iter().map(|vehicle| vehicle.id.clone()).collect();
        let connection = Connection::open(&broker, options, move |publisher, incoming| {
            receive(&Outlet { mission: &mission_name, publisher }, &state, &vehicles, ground.as_ref(), clock, incoming);
        })?;
        let prober = Connection::open(&broker, Options { patient: true, ..Options::default() }, |_, _| {})?;
        let target_bytes = Allowance::new(TARGET_BYTES_PER_SECOND, TARGET_BYTES_PER_SECOND);
        Ok(Self { name, broker, embedded, broker_news, connection, prober, shared, clock, target_bytes })
    }

    /// A line for the terminal that says where the broker is. Never holds a credential.
    pub fn address(&self) -> String {
        let broker = self.embedded.map_or(self.broker.to_string(), |address| format!("mqtt://{address} (embedded)"));
        format!("broker   {broker}, topics {}", topics::of(&self.name, "#"))
    }

    /// The broker in use, embedded or not, for further connections.
    pub fn broker(&self) -> &Broker {
        &self.broker
    }

    /// What has arrived. Repeated, retained, expired, malformed and flooding commands have been
    /// answered already, and show here only as a `Notice` to log.
    pub fn poll(&mut self, now: f64) -> Vec<Inbound> {
        let mut shared = lock(&self.shared);
        self.watch_broker(&mut shared);
        self.outlet().replies(&mut shared.inbox);
        shared.inbox.take(now)
    }

    fn watch_broker(&self, shared: &mut Shared) {
        let now = self.clock.now();
        self.broker_news.try_iter().for_each(|news| shared.inbox.embedded_broker(now, &news));
        for news in shared.refusals.news(now, self.connection.publisher()) {
            shared.inbox.refused(news);
        }
        let topic = topics::of(&self.name, topics::COMMAND);
        let send = || self.prober.publisher().publish(&topic, probe::payload(&self.name), Delivery::Acknowledged).ok();
        if let Some(path) = shared.probe.step(now, send) {
            shared.inbox.command_path(path, &topic);
            self.outlet().status(shared);
        }
    }

    /// Without the broker, acks and the latest status wait for it, and the rest is dropped.
    pub fn publish(&mut self, publication: Publication) {
        let outlet = Outlet { mission: &self.name, publisher: self.connection.publisher() };
        match publication {
            Publication::Ack(ack) => {
                let inbox = &mut lock(&self.shared).inbox;
                inbox.answer(ack);
                outlet.replies(inbox);
            }
            Publication::Status(status) => {
                let mut shared = lock(&self.shared);
                shared.status = status;
                outlet.status(&shared);
            }
            Publication::Vehicle(view) => outlet.vehicle(*view),
            Publication::Targets(views) => {
                const BYTES_EACH: f64 = 220.0;
                if self.target_bytes.spend(self.clock.now(), BYTES_EACH * views.len() as f64) {
                    outlet.send(topics::TARGETS, &views, Delivery::BestEffort);
                }
            }
            Publication::Patrol(circuits) => {
                outlet.send(topics::PATROL, &circuits, Delivery::BestEffort);
            }
            Publication::Aim(aim) => {
                let message = lock(&self.shared).anchor().aim(&aim);
                outlet.send(topics::AIM, &message, Delivery::Acknowledged);
            }
            Publication::Picture(picture) => {
                let message = lock(&self.shared).anchor().picture(&picture);
                outlet.send(topics::PICTURES, &message, Delivery::Acknowledged);
            }
            Publication::Event(event) => {
                outlet.send(topics::EVENTS, &event, Delivery::Acknowledged);
            }
        }
    }

    /// Sends what is queued and disconnects, waiting at most a few seconds. The status that stays on
    /// the broker is `ended` if that was the last one published, and else `offline`.
    pub fn close(self) {
        let mut shared = lock(&self.shared);
        shared.inbox.close();
        self.outlet().replies(&mut shared.inbox);
        if shared.status.state != MissionState::Ended {
            self.outlet().send(topics::STATUS, &offline(), Delivery::Retained);
        }
        drop(shared);
        self.connection.close();
        self.prober.close();
    }

    fn outlet(&self) -> Outlet<'_> {
        Outlet { mission: &self.name, publisher: self.connection.publisher() }
    }
}

/// Runs on the connection's thread. Payloads are parsed outside the lock, which the mission takes too.
fn receive(
    outlet: &Outlet,
    shared: &Mutex<Shared>,
    vehicles: &[String],
    ground: Option<&Terrain>,
    clock: Clock,
    incoming: Incoming,
) {
    match incoming {
        Incoming::Up => {
            let mut shared = lock(shared);
            shared.inbox.connection(Ok(()));
            shared.probe.connection(true);
            outlet.send(topics::MISSION, &shared.description, Delivery::Retained);
            if let Some(terrain) = &shared.terrain {
                outlet.send(topics::TERRAIN, terrain, Delivery::Retained);
            }
            outlet.status(&shared);
        }
        Incoming::Down(cause) => {
            let mut shared = lock(shared);
            shared.inbox.connection(Err(cause));
            shared.probe.connection(false);
        }
        // That is how a retained message is deleted.
        Incoming::Message(message) if message.retained && message.payload.is_empty() => {}
        Incoming::Message(message) if message.topic.ends_with(topics::CONFIRM) => {
            let receipt = match message.retained {
                true => Err("it was left on the broker earlier, so it is of another run".into()),
                false => pictures::receipt(&message.payload, vehicles, |unix| clock.at_unix(unix)),
            };
            lock(shared).inbox.receipt(clock.now(), receipt);
        }
        Incoming::Message(message) => {
            let (now, site) = (clock.now(), &Site { origin: lock(shared).status.origin, ground: ground.cloned() });
            if message.topic.ends_with(topics::COMMAND) {
                if !message.retained {
                    lock(shared).probe.heard();
                }
                if probe::is_probe(&message.payload) {
                    return;
                }
                let request = Request::read(&message.payload, site);
                let inbox = &mut lock(shared).inbox;
                inbox.command(now, unix_now(), request, message.retained);
                outlet.replies(inbox);
            } else {
                let observation = match message.retained {
                    true => Err("it was left on the broker earlier, so it is not current".into()),
                    false => request::observation(&message.payload, site, now, |unix| clock.at_unix(unix)),
                };
                lock(shared).inbox.observation(now, observation);
            }
        }
    }
}

/// Publishes JSON under one mission's name.
struct Outlet<'a> {
    mission: &'a str,
    publisher: &'a Publisher,
}

impl Outlet<'_> {
    /// False if it is worth sending again later. One that is too large is not, and gets reported.
    fn send(&self, leaf: &str, payload: &impl Serialize, delivery: Delivery) -> bool {
        self.try_send(leaf, payload, delivery) != Err(Unsent::Offline)
    }

    fn try_send(&self, leaf: &str, payload: &impl Serialize, delivery: Delivery) -> Result<(), Unsent> {
        let Ok(json) = serde_json::to_vec(payload) else { return Ok(()) };
        self.publisher.publish(&topics::of(self.mission, leaf), json, delivery).map(drop)
    }

    /// Where a vehicle is matters more than its plan, which is most of the message.
    fn vehicle(&self, view: VehicleView) {
        let leaf = format!("{}/{}", topics::VEHICLES, view.id);
        if let Err(Unsent::TooLarge(_)) = self.try_send(&leaf, &view, Delivery::BestEffort) {
            self.send(&leaf, &VehicleView { plan: None, ..view }, Delivery::BestEffort);
        }
    }

    fn replies(&self, inbox: &mut Inbox) {
        inbox.send_replies(|reply| self.send(topics::ACK, reply, Delivery::Acknowledged));
    }

    /// With the Unix time added, by which senders on other clocks can set `expires`.
    fn status(&self, shared: &Shared) {
        let mut stamped = json!(shared.status);
        stamped["began"] = shared.began.into();
        stamped["time"] = unix_now().into();
        stamped["command_path"] = json!(shared.probe.path());
        let refused = shared.refusals.current(shared.status.t).filter_map(topics::split);
        stamped["refused"] = refused.map(|(_, leaf)| leaf).collect();
        self.send(topics::STATUS, &stamped, Delivery::Retained);
    }
}

fn offline() -> Value {
    json!({ "state": "offline" })
}

/// The `mission` topic: what a console needs that does not change in flight.
fn describe(mission: &Mission) -> Value {
    let vehicles = mission.vehicles.iter().map(|vehicle| {
        json!({
            "id": vehicle.id,
            "simulated": vehicle.link == LinkAddress::Sim,
            "start": vehicle.start,
            "altitude": vehicle.altitude,
        })
    });
    json!({
        "name": mission.name,
        "sensor": mission.sensor,
        "airspace": mission.airspace,
        "safety": mission.safety,
        "terrain": mission.terrain.as_ref().map(|it| json!({ "clearance": it.clearance, "max_height": it.max_height })),
        "vehicles": vehicles.collect::<Vec<_>>(),
    })
}
