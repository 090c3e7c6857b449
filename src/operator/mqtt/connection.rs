//! An MQTT 5 client on a thread of its own, which reconnects and subscribes again by itself.
//!
//! Every attempt is a clean session with a new rumqttc client. So nothing queued before an outage
//! is delivered after it, and no packet id outlives its session, which can wedge rumqttc.

use std::io::ErrorKind;
use std::panic::AssertUnwindSafe;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use bytes::Bytes;
use futures_util::FutureExt;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{ConnectReturnCode, Filter, LastWill, Packet, SubscribeReasonCode};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, MqttOptions, StateError};
use rumqttc::{NetworkOptions, Outgoing};
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

use super::broker::{CA_FILE, PASSWORD, USERNAME};
use super::{Broker, MAX_PACKET, lock, unique_id};
use crate::error::{Error, Result};

/// The least that rumqttc allows. A silent broker is given up after two of these.
const KEEP_ALIVE: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(500);
const CLOSE_LIMIT: Duration = Duration::from_secs(2);
/// Messages that may wait to be sent; [`Publisher::publish`] refuses any more.
const OUTBOX: usize = 8192;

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// QoS 0, for what the next message replaces.
    BestEffort,
    /// QoS 1.
    Acknowledged,
    /// QoS 1, and stored by the broker for later subscribers.
    Retained,
}

pub struct Subscription(Filter);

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

/// The sending half of a connection.
#[derive(Clone, Default)]
pub struct Publisher(Arc<Mutex<Option<Session>>>);

struct Session {
    client: AsyncClient,
    /// Sending a larger packet would end the session.
    max_packet: usize,
}

impl Publisher {
    /// Queues a message without blocking. It is dropped, and the answer is false, if the connection
    /// is down, the outbox is full, or it is larger than the broker takes.
    pub fn publish(&self, topic: &str, payload: impl Into<Bytes>, delivery: Delivery) -> bool {
        const HEADER: usize = 16;
        let payload = payload.into();
        let qos = if delivery == Delivery::BestEffort { QoS::AtMostOnce } else { QoS::AtLeastOnce };
        self.session().as_ref().is_some_and(|session| {
            HEADER + topic.len() + payload.len() <= session.max_packet
                && session.client.try_publish(topic, qos, delivery == Delivery::Retained, payload).is_ok()
        })
    }

    /// For this connection only. The broker's answer comes as another [`Incoming::Up`].
    pub fn subscribe(&self, subscription: Subscription) {
        if let Some(session) = self.session().as_ref() {
            let _ = session.client.try_subscribe_many([subscription.0]);
        }
    }

    pub fn is_connected(&self) -> bool {
        self.session().is_some()
    }

    fn session(&self) -> MutexGuard<'_, Option<Session>> {
        lock(&self.0)
    }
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
            *driver.publisher.session() = None;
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
        let leaving = self.publisher.session().as_ref().is_some_and(|session| session.client.try_disconnect().is_ok());
        if leaving {
            let _ = lock(&self.finished).recv_timeout(CLOSE_LIMIT);
        }
    }
}

fn client_options(broker: &Broker, will: Option<(String, Vec<u8>)>) -> MqttOptions {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    // The id is kept across attempts, so that the broker ends a half-open session when the next begins.
    let mut options = broker.options(&format!("swoop{}", unique_id()));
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

type Handler = Box<dyn FnMut(&Publisher, Incoming) + Send>;

struct Driver {
    options: MqttOptions,
    filters: Vec<Filter>,
    publisher: Publisher,
    handler: Handler,
    first_attempt: Option<SyncSender<Result<(), String>>>,
    /// The cause last reported, while the connection is down.
    outage: Option<String>,
}

impl Driver {
    async fn run(&mut self) {
        // A panic must not leave a connection that seems up and hears nothing.
        let panicked = |_| Err("the client failed".into());
        while let Err(cause) = AssertUnwindSafe(self.session()).catch_unwind().await.unwrap_or_else(panicked) {
            *self.publisher.session() = None;
            if self.outage.as_ref() != Some(&cause) {
                self.outage = Some(cause.clone());
                self.report(Err(cause));
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    fn report(&mut self, state: Result<(), String>) {
        (self.handler)(&self.publisher, state.clone().map_or_else(Incoming::Down, |()| Incoming::Up));
        if let Some(first_attempt) = self.first_attempt.take() {
            let _ = first_attempt.send(state);
        }
    }

    fn report_up(&mut self) {
        self.outage = None;
        self.report(Ok(()));
    }

    /// One connection, until it is closed (`Ok`) or lost.
    async fn session(&mut self) -> Result<(), String> {
        let (client, mut events) = AsyncClient::new(self.options.clone(), OUTBOX);
        let mut leaving = false;
        loop {
            // rumqttc sends no pings while a write is stuck, so it cannot notice that by itself.
            let event = match timeout(3 * KEEP_ALIVE, events.poll()).await {
                Ok(Ok(event)) => event,
                // Waiting for the broker to hang up ensures that it has read all that we sent.
                _ if leaving => return Ok(()),
                Ok(Err(error)) => return Err(explain(&error, self.publisher.is_connected())),
                Err(_) => return Err("it stopped reading".into()),
            };
            match event {
                Event::Incoming(Packet::ConnAck(answer)) => {
                    if !self.filters.is_empty() {
                        client.try_subscribe_many(self.filters.clone()).map_err(|_| "a topic filter is invalid")?;
                    }
                    let limit = answer.properties.and_then(|properties| properties.max_packet_size);
                    let max_packet = limit.map_or(MAX_PACKET, |limit| MAX_PACKET.min(limit as usize));
                    *self.publisher.session() = Some(Session { client: client.clone(), max_packet });
                    if self.filters.is_empty() {
                        self.report_up();
                    }
                }
                Event::Incoming(Packet::SubAck(answer)) => {
                    let mut answers = self.filters.iter().zip(&answer.return_codes);
                    match answers.find(|(_, code)| !matches!(code, SubscribeReasonCode::Success(_))) {
                        Some((filter, code)) => {
                            return Err(format!("it refused to subscribe to {}: {code:?}", filter.path));
                        }
                        None => self.report_up(),
                    }
                }
                Event::Incoming(Packet::Publish(publish)) => {
                    let topic = String::from_utf8_lossy(&publish.topic).into_owned();
                    let message = Message { topic, payload: publish.payload, retained: publish.retain };
                    (self.handler)(&self.publisher, Incoming::Message(message));
                }
                Event::Outgoing(Outgoing::Disconnect) => leaving = true,
                _ => {}
            }
        }
    }
}

fn explain(error: &ConnectionError, was_connected: bool) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    let credentials = format!("check {USERNAME}, and {PASSWORD} or {PASSWORD}_FILE");
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            format!("it refused the user name or password; {credentials}")
        }
        ConnectionError::ConnectionRefused(code) => format!("it refused the connection: {code:?}"),
        ConnectionError::Io(error) if error.kind() == ErrorKind::ConnectionRefused => {
            "nothing is listening there".into()
        }
        ConnectionError::Io(error) => error.to_string(),
        ConnectionError::Tls(error) => {
            format!("TLS failed; for a private certificate authority, set {CA_FILE} ({error})")
        }
        ConnectionError::Timeout(_) | ConnectionError::MqttState(StateError::AwaitPingResp) => {
            "it does not answer".into()
        }
        ConnectionError::MqttState(StateError::ServerDisconnect { reason_code, .. }) => {
            format!("it ended the session: {reason_code:?}")
        }
        _ if was_connected => "the connection was cut".into(),
        _ => format!("it hung up; {credentials}, whether it needs mqtts://, and that it speaks MQTT 5"),
    }
}
