//! An MQTT 5 client on a thread of its own, which reconnects and subscribes again by itself.
//!
//! Every attempt is a clean session with a new rumqttc client. So nothing queued before an outage
//! is delivered after it, and no packet id outlives its session, which can wedge rumqttc.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use bytes::Bytes;
use rumqttc::NetworkOptions;
use rumqttc::v5::MqttOptions;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{Filter, LastWill};
use tokio::sync::oneshot;

use super::driver::{Driver, KEEP_ALIVE};
use super::{Broker, CLIENT_PREFIX, MAX_PACKET, Publisher, lock, unique_id};
use crate::error::{Error, Result};

const CLOSE_LIMIT: Duration = Duration::from_secs(2);

#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    pub topic: String,
    pub payload: Bytes,
    /// It was stored on the broker rather than just sent; see also [`Subscription::with_retain_flag`].
    pub retained: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Incoming {
    /// Connected and subscribed.
    Up,
    /// Not connected, and why. Comes once for each outage, and again if the cause changes.
    Down(String),
    Message(Message),
}

pub struct Subscription(pub(super) Filter);

impl Subscription {
    pub fn to(filter: impl Into<String>) -> Self {
        Self(Filter::new(filter, QoS::AtLeastOnce))
    }

    /// Also marks a message as retained when it was published so just now. Brokers otherwise clear
    /// the flag for those who are already subscribed.
    pub fn with_retain_flag(self) -> Self {
        Self(Filter { preserve_retain: true, ..self.0 })
    }
}

#[derive(Default)]
pub struct Options {
    pub subscriptions: Vec<Subscription>,
    /// Topic and payload that the broker publishes, retained, if the connection ends without `close`.
    pub will: Option<(String, Vec<u8>)>,
    /// Makes `open` return at once and keep trying, rather than wait for the first attempt and fail with it.
    pub patient: bool,
}

/// Dropping it cuts the connection, so that the broker publishes the will.
pub struct Connection {
    publisher: Publisher,
    /// Dropping it stops the thread.
    _keep_running: oneshot::Sender<()>,
    /// Disconnects when the thread has stopped.
    finished: Mutex<Receiver<()>>,
}

impl Connection {
    /// `handler` runs on the connection's thread and must not block.
    pub fn open(
        broker: &Broker,
        options: Options,
        handler: impl FnMut(&Publisher, Incoming) + Send + 'static,
    ) -> Result<Self> {
        let publisher = Publisher::default();
        let (first_attempt, first_result) = sync_channel(1);
        let (_keep_running, dropped) = oneshot::channel();
        let (running, finished) = sync_channel(0);
        let mut driver = Driver {
            options: client_options(broker, options.will),
            filters: options.subscriptions.into_iter().map(|subscription| subscription.0).collect(),
            publisher: publisher.clone(),
            handler: Box::new(handler),
            first_attempt: Some(first_attempt),
            outage: None,
        };
        let cannot_start = |error| Error::failed(format!("cannot start the MQTT client: {error}"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(cannot_start)?;
        let work = move || {
            runtime.block_on(async {
                tokio::select! {
                    () = driver.run() => {}
                    _ = dropped => {}
                }
            });
            driver.publisher.end_session();
            drop(running);
        };
        std::thread::Builder::new().name("mqtt".into()).spawn(work).map_err(cannot_start)?;
        if !options.patient {
            let result = first_result.recv().unwrap_or_else(|_| Err("the client stopped".into()));
            result.map_err(|cause| Error::failed(format!("cannot use the broker at {broker}: {cause}")))?;
        }
        Ok(Self { publisher, _keep_running, finished: Mutex::new(finished) })
    }

    pub fn publisher(&self) -> &Publisher {
        &self.publisher
    }

    /// Sends what is queued and disconnects, waiting at most two seconds.
    pub fn close(self) {
        if self.publisher.disconnect() {
            let _ = lock(&self.finished).recv_timeout(CLOSE_LIMIT);
        }
    }
}

fn client_options(broker: &Broker, will: Option<(String, Vec<u8>)>) -> MqttOptions {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    // The id is kept across attempts, so that the broker ends a half-open session when the next begins.
    let mut options = broker.options(&format!("{CLIENT_PREFIX}{}", unique_id()));
    options
        .set_keep_alive(KEEP_ALIVE)
        .set_connection_timeout(10)
        .set_network_options(network)
        .set_max_packet_size(Some(MAX_PACKET as u32))
        .set_receive_maximum(Some(4096))
        .set_outgoing_inflight_upper_limit(1024);
    if let Some((topic, payload)) = will {
        options.set_last_will(LastWill::new(topic, payload, QoS::AtLeastOnce, true, None));
    }
    options
}
