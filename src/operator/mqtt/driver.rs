//! What a connection's thread does: one session after another.

use std::io::ErrorKind;
use std::panic::AssertUnwindSafe;
use std::sync::mpsc::SyncSender;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use rumqttc::Outgoing;
use rumqttc::v5::mqttbytes::Error as CodecError;
use rumqttc::v5::mqttbytes::v5::{ConnAck, ConnectReturnCode, Filter, Packet, SubAck, SubscribeReasonCode};
use rumqttc::v5::{AsyncClient, ConnectionError, Event, EventLoop, MqttOptions, StateError};
use tokio::time::{sleep, timeout};

use super::broker::{CA_FILE, PASSWORD, USERNAME};
use super::{Incoming, MAX_PACKET, Message, Publisher};

/// The least that rumqttc allows. A silent broker is given up after two of these.
pub const KEEP_ALIVE: Duration = Duration::from_secs(5);
/// For the silences that rumqttc cannot notice by itself.
const SILENCE_LIMIT: Duration = KEEP_ALIVE.saturating_mul(3);
const RETRY_PAUSE: Duration = Duration::from_millis(500);
/// Messages that may wait to be sent; [`Publisher::publish`] refuses any more.
const OUTBOX: usize = 8192;
/// The reason with which Mosquitto refuses a message over its `message_size_limit`. The standard
/// has no such reason for a PUBACK, so rumqttc drops the connection.
const TOO_LARGE: u8 = 0x95;

const SILENT: &str = "it does not answer";
const NO_QOS_1: &str = "it takes only QoS 0, and swoop needs QoS 1";

type Handler = Box<dyn FnMut(&Publisher, Incoming) + Send>;

pub struct Driver {
    pub options: MqttOptions,
    pub filters: Vec<Filter>,
    pub publisher: Publisher,
    pub handler: Handler,
    pub first_attempt: Option<SyncSender<Result<(), String>>>,
    /// The cause last reported, while the connection is down.
    pub outage: Option<String>,
}

/// How a session ends that was not lost.
enum End {
    Closed,
    /// The broker is well, and the next session may begin at once.
    AfterLargeMessage,
}

impl Driver {
    pub async fn run(&mut self) {
        loop {
            // A panic must not leave a connection that seems up and hears nothing.
            let end = AssertUnwindSafe(self.session()).catch_unwind().await;
            self.publisher.end_session();
            match end.unwrap_or_else(|_| Err("the client failed".into())) {
                Ok(End::Closed) => return,
                Ok(End::AfterLargeMessage) => {}
                Err(cause) => {
                    self.publisher.forget_the_brokers_limits();
                    if self.outage.as_ref() != Some(&cause) {
                        self.outage = Some(cause.clone());
                        self.report(Err(cause));
                    }
                    sleep(RETRY_PAUSE).await;
                }
            }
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

    /// `Err` says why it was lost.
    async fn session(&mut self) -> Result<End, String> {
        let (client, mut events) = AsyncClient::new(self.options.clone(), OUTBOX);
        let (mut leaving, mut heard, mut first_ping) = (false, Instant::now(), Instant::now());
        loop {
            // rumqttc sends no pings while a write is stuck.
            let limit = SILENCE_LIMIT.max(first_ping.saturating_duration_since(Instant::now()) + KEEP_ALIVE);
            let event = match timeout(limit, events.poll()).await {
                Ok(Ok(event)) => event,
                // Waiting for the broker to hang up ensures that it has read all that we sent.
                _ if leaving => return Ok(End::Closed),
                Ok(Err(error)) => return self.fail(&error, &mut events),
                Err(_) => return Err("it stopped reading".into()),
            };
            if matches!(event, Event::Incoming(_)) {
                heard = Instant::now();
            }
            match event {
                Event::Incoming(Packet::ConnAck(answer)) => {
                    first_ping = heard + events.options.keep_alive();
                    ping_often_enough(&mut events.options);
                    self.begin(&client, answer)?;
                }
                Event::Incoming(Packet::SubAck(answer)) => self.subscribed(&answer)?,
                Event::Outgoing(Outgoing::Disconnect) => leaving = true,
                other => self.pass_on(other),
            }
            // The first ping may be far off.
            if heard.elapsed() > SILENCE_LIMIT && self.publisher.longest_wait() > SILENCE_LIMIT {
                return Err(SILENT.into());
            }
        }
    }

    fn begin(&mut self, client: &AsyncClient, answer: ConnAck) -> Result<(), String> {
        let (max_qos, limit) = answer.properties.map_or((None, None), |it| (it.max_qos, it.max_packet_size));
        if max_qos == Some(0) {
            return Err(NO_QOS_1.into());
        }
        if !self.filters.is_empty() {
            client.try_subscribe_many(self.filters.clone()).map_err(|_| "a topic filter is invalid")?;
        }
        self.publisher.begin_session(client.clone(), limit.map_or(MAX_PACKET, |limit| MAX_PACKET.min(limit as usize)));
        if self.filters.is_empty() {
            self.report_up();
        }
        Ok(())
    }

    fn subscribed(&mut self, answer: &SubAck) -> Result<(), String> {
        let mut answers = self.filters.iter().zip(&answer.return_codes);
        if let Some((filter, code)) = answers.find(|(_, code)| !matches!(code, SubscribeReasonCode::Success(_))) {
            return Err(format!("it refused to subscribe to {}: {code:?}", filter.path));
        }
        self.report_up();
        Ok(())
    }

    fn pass_on(&mut self, event: Event) {
        match event {
            Event::Incoming(Packet::Publish(publish)) => {
                let topic = String::from_utf8_lossy(&publish.topic).into_owned();
                let message = Message { topic, payload: publish.payload, retained: publish.retain };
                (self.handler)(&self.publisher, Incoming::Message(message));
            }
            Event::Incoming(Packet::PubAck(answer)) => self.publisher.answered(&answer),
            Event::Outgoing(Outgoing::Publish(id @ 1..)) => self.publisher.went_out(id),
            _ => {}
        }
    }

    fn fail(&mut self, error: &ConnectionError, events: &mut EventLoop) -> Result<End, String> {
        // rumqttc reads packets in batches, and still holds those that came before the failure.
        events.state.events.drain(..).for_each(|event| self.pass_on(event));
        match error {
            ConnectionError::MqttState(StateError::Deserialization(CodecError::InvalidConnectReturnCode(
                TOO_LARGE,
            ))) if self.publisher.oldest_was_too_large() => Ok(End::AfterLargeMessage),
            _ => Err(explain(error, self.publisher.is_connected())),
        }
    }
}

/// rumqttc has taken on the broker's keep-alive, if it set one. A shorter one must be kept to. A
/// longer one would leave a loss unnoticed, and zero, which means none, would make rumqttc ping without pause.
fn ping_often_enough(options: &mut MqttOptions) {
    if options.keep_alive().is_zero() || options.keep_alive() > KEEP_ALIVE {
        options.set_keep_alive(KEEP_ALIVE);
    }
}

fn explain(error: &ConnectionError, was_connected: bool) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized, QoSNotSupported, RetainNotSupported, ServerBusy};
    let credentials = format!("check {USERNAME}, and {PASSWORD} or {PASSWORD}_FILE");
    match error {
        ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized) => {
            format!("it refused the user name or password; {credentials}")
        }
        ConnectionError::ConnectionRefused(QoSNotSupported) => NO_QOS_1.into(),
        ConnectionError::ConnectionRefused(RetainNotSupported) => {
            "it retains no messages, and swoop needs that for its status".into()
        }
        ConnectionError::ConnectionRefused(ServerBusy) => "it is busy, or has too many clients".into(),
        ConnectionError::ConnectionRefused(code) => format!("it refused the connection: {code:?}"),
        ConnectionError::Io(error) if error.kind() == ErrorKind::ConnectionRefused => {
            "nothing is listening there".into()
        }
        ConnectionError::Io(error) => error.to_string(),
        ConnectionError::Tls(error) => {
            format!("TLS failed; for a private certificate authority, set {CA_FILE} ({error})")
        }
        ConnectionError::Timeout(_) | ConnectionError::MqttState(StateError::AwaitPingResp) => SILENT.into(),
        ConnectionError::MqttState(StateError::ServerDisconnect { reason_code, .. }) => {
            format!("it ended the session: {reason_code:?}")
        }
        _ if was_connected => "the connection was cut".into(),
        _ => format!("it hung up; {credentials}, whether it needs mqtts://, and that it speaks MQTT 5"),
    }
}
