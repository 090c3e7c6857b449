//! How actors' messages travel over MQTT: in the postcard format, on the ground's clock, under
//! `fleet/up/<vehicle>` and `fleet/down/<vehicle>`. The format is private to one version of swoop.

use std::sync::mpsc::{Receiver, sync_channel};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Downlink, Out, Uplink};
use crate::clock::Clock;
use crate::error::Result;
use crate::mission::{LinkAddress, Mission};
use crate::operator::mqtt::{Broker, Connection, Delivery, Incoming, Options, Subscription};
use crate::operator::{Refusals, topics};
use crate::vocabulary::EventKind;

/// Messages that may wait for the next tick; more are dropped.
const INBOX: usize = 8192;

/// The sessions of both ends: a message from or for an earlier process is never taken for a new one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sessions {
    pub ground: u64,
    pub vehicle: u64,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Up {
    /// `sent` is on the vehicle's clock.
    Hello {
        session: u64,
        sent: f64,
        fingerprint: Fingerprint,
    },
    Message(Sessions, Uplink),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Down {
    /// The answer to the hello `sent` then, which the ground heard and answered at these times.
    Welcome {
        sessions: Sessions,
        sent: f64,
        heard: f64,
        answered: f64,
        began_unix: f64,
    },
    /// The hello of this session is refused, for this reason.
    Refusal(u64, String),
    Message(Sessions, Downlink),
}

/// A hash of each part of a mission that all processes must agree on. Links may differ by computer.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(Vec<(String, u64)>);

impl Fingerprint {
    pub fn of(mission: &Mission) -> Self {
        fn part(name: &str, value: &impl Serialize) -> (String, u64) {
            // Rounded, because positions from latitude and longitude differ in their last bits between processors.
            let fnv = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
            (name.into(), rounded(serde_json::json!(value)).to_string().bytes().fold(0xcbf2_9ce4_8422_2325, fnv))
        }
        let mut without_links = mission.clone();
        without_links.simulate();
        Self(vec![
            part("the version of swoop", &env!("CARGO_PKG_VERSION")),
            part("origin", &mission.origin.map(|origin| [origin.lat * 1e4, origin.lon * 1e4, origin.alt])),
            part("[planner]", &mission.planner),
            part("[sensor]", &mission.sensor),
            part("[airspace]", &mission.airspace),
            part("[terrain]", &mission.terrain.as_ref().map(|terrain| (terrain.clearance, terrain.max_height))),
            part("the terrain's heights", &mission.ground().map(|ground| ground.fingerprint().to_string())),
            part("[safety]", &mission.safety),
            part("[[vehicles]]", &without_links.vehicles),
            part(
                "which vehicles are simulated",
                &mission.vehicles.iter().map(|vehicle| vehicle.link == LinkAddress::Sim).collect::<Vec<_>>(),
            ),
            part("[[targets]]", &mission.targets),
        ])
    }

    pub fn difference(&self, other: &Self) -> Option<String> {
        let parts: Vec<&str> =
            self.0.iter().filter(|part| !other.0.contains(part)).map(|(name, _)| name.as_str()).collect();
        (!parts.is_empty()).then(|| format!("its mission differs from the ground's in {}", parts.join(", ")))
    }
}

fn rounded(value: serde_json::Value) -> serde_json::Value {
    use serde_json::Value::{Array, Number, Object};
    match value {
        Number(number) => serde_json::json!((number.as_f64().unwrap_or(0.0) * 1e4).round() + 0.0),
        Array(items) => Array(items.into_iter().map(rounded).collect()),
        Object(fields) => Object(fields.into_iter().map(|(key, value)| (key, rounded(value))).collect()),
        other => other,
    }
}

/// One end's connection. It receives `In`, each with the vehicle of its topic and its time of arrival.
pub struct Channel<In> {
    connection: Option<Connection>,
    outgoing: String,
    inbox: Receiver<(String, f64, In)>,
    refusals: Refusals,
}

impl<In: DeserializeOwned + Send + 'static> Channel<In> {
    /// Listens on `fleet/<incoming>`, and sends below `fleet/<outgoing>`.
    pub fn open(
        broker: &Broker,
        mission: &str,
        incoming: &str,
        outgoing: &str,
        patient: bool,
        clock: Clock,
    ) -> Result<Self> {
        let topic = |leaf: &str| topics::of(mission, &format!("fleet/{leaf}"));
        let (sender, inbox) = sync_channel(INBOX);
        let options = Options { subscriptions: vec![Subscription::to(topic(incoming))], will: None, patient };
        let connection = Connection::open(broker, options, move |_, incoming| {
            let Incoming::Message(message) = incoming else { return };
            let vehicle = message.topic.rsplit('/').next().unwrap_or_default().to_owned();
            if let Some(content) = postcard::from_bytes(&message.payload).ok().filter(|_| !message.retained) {
                let _ = sender.try_send((vehicle, clock.now(), content));
            }
        })?;
        Ok(Self { connection: Some(connection), outgoing: topic(outgoing), inbox, refusals: Refusals::default() })
    }

    pub fn send(&self, vehicle: &str, content: &impl Serialize) {
        if let (Some(connection), Ok(payload)) = (&self.connection, postcard::to_allocvec(content)) {
            // The protocol repeats what matters, and `tell_refusals` has what will never pass.
            let _ =
                connection.publisher().publish(&format!("{}/{vehicle}", self.outgoing), payload, Delivery::BestEffort);
        }
    }

    pub fn tell_refusals(&mut self, now: f64, out: &mut Out) {
        let Some(connection) = &self.connection else { return };
        for news in self.refusals.news(now, connection.publisher()) {
            out.event(now, None, EventKind::BrokerError, news);
        }
    }

    pub fn received(&self) -> Vec<(String, f64, In)> {
        self.inbox.try_iter().take(INBOX).collect()
    }

    pub fn close(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close();
        }
    }
}
