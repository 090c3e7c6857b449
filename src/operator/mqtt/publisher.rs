//! The sending half of a connection, which learns what became of each message.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use rumqttc::v5::AsyncClient;
use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{PubAck, PubAckReason, Publish};
use tokio::sync::oneshot;

use super::trials::Trials;
use super::{Subscription, lock};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Delivery {
    /// QoS 0 as a rule, for what the next message replaces.
    BestEffort,
    /// QoS 1.
    Acknowledged,
    /// QoS 1, and stored by the broker for later subscribers.
    Retained,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Unsent {
    /// The connection is down, or its outbox is full.
    #[error("there is no connection to the broker")]
    Offline,
    #[error("{0}")]
    TooLarge(String),
}

/// Whether the broker took a message, or why not. It closes if the connection is lost first.
pub type Receipt = oneshot::Receiver<Result<(), String>>;

#[derive(Clone, Default)]
pub struct Publisher(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    session: Option<Session>,
    trials: Trials,
    /// The latest cause for each topic.
    refusals: BTreeMap<String, String>,
}

struct Session {
    client: AsyncClient,
    /// Sending a larger packet would end the session.
    max_packet: usize,
    /// QoS 1 messages that rumqttc has yet to send, which it does in this order.
    queued: VecDeque<Unanswered>,
    /// With their packet ids, oldest first.
    sent: VecDeque<(u16, Unanswered)>,
}

struct Unanswered {
    topic: String,
    size: usize,
    since: Instant,
    receipt: oneshot::Sender<Result<(), String>>,
}

impl Publisher {
    /// Queues a message without blocking. The receipt of a best-effort one says nothing.
    pub fn publish(&self, topic: &str, payload: impl Into<Bytes>, delivery: Delivery) -> Result<Receipt, Unsent> {
        let (payload, now) = (payload.into(), Instant::now());
        let size = payload.len();
        let State { session, trials, refusals } = &mut *lock(&self.0);
        let session = session.as_mut().ok_or(Unsent::Offline)?;
        let packet = Publish { pkid: 1, ..Publish::new(topic, QoS::AtLeastOnce, payload.clone(), None) }.size();
        let excess = if packet > session.max_packet {
            Some(format!("it is too large: {packet} bytes, where the broker takes {}", session.max_packet))
        } else {
            trials.is_too_large(size).then(|| too_large(size))
        };
        if let Some(cause) = excess {
            refusals.insert(topic.to_owned(), cause.clone());
            return Err(Unsent::TooLarge(cause));
        }
        let wants_answer = delivery != Delivery::BestEffort || trials.is_due(now, topic, size);
        let qos = if wants_answer { QoS::AtLeastOnce } else { QoS::AtMostOnce };
        session.client.try_publish(topic, qos, delivery == Delivery::Retained, payload).map_err(|_| Unsent::Offline)?;
        let (receipt, answer) = oneshot::channel();
        session.queued.extend(wants_answer.then(|| Unanswered { topic: topic.to_owned(), size, since: now, receipt }));
        Ok(answer)
    }

    /// The topics on which messages were refused since the last call, each with a cause. Those that
    /// were too large to send count too.
    pub fn take_refusals(&self) -> BTreeMap<String, String> {
        std::mem::take(&mut lock(&self.0).refusals)
    }

    /// For this connection only. The broker's answer comes as another [`super::Incoming::Up`].
    pub fn subscribe(&self, subscription: Subscription) {
        if let Some(session) = &lock(&self.0).session {
            let _ = session.client.try_subscribe_many([subscription.0]);
        }
    }

    pub fn is_connected(&self) -> bool {
        lock(&self.0).session.is_some()
    }

    /// Whether a goodbye has been queued.
    pub(super) fn disconnect(&self) -> bool {
        lock(&self.0).session.as_ref().is_some_and(|session| session.client.try_disconnect().is_ok())
    }

    pub(super) fn begin_session(&self, client: AsyncClient, max_packet: usize) {
        let mut state = lock(&self.0);
        state.trials.begin_again();
        state.session = Some(Session { client, max_packet, queued: VecDeque::new(), sent: VecDeque::new() });
    }

    pub(super) fn end_session(&self) {
        lock(&self.0).session = None;
    }

    /// It may come back with other settings.
    pub(super) fn forget_the_brokers_limits(&self) {
        lock(&self.0).trials = Trials::default();
    }

    pub(super) fn went_out(&self, id: u16) {
        if let Some(Session { queued, sent, .. }) = &mut lock(&self.0).session {
            sent.extend(queued.pop_front().map(|message| (id, message)));
        }
    }

    /// How long the oldest message that was sent has waited for its answer.
    pub(super) fn longest_wait(&self) -> Duration {
        let since = lock(&self.0).session.as_ref().and_then(|session| Some(session.sent.front()?.1.since));
        since.map_or(Duration::ZERO, |since| since.elapsed())
    }

    pub(super) fn answered(&self, answer: &PubAck) {
        let mut state = lock(&self.0);
        let take = |Session { sent, .. }: &mut Session| sent.remove(sent.iter().position(|it| it.0 == answer.pkid)?);
        let Some((_, message)) = state.session.as_mut().and_then(take) else { return };
        let result = match answer.reason {
            PubAckReason::Success | PubAckReason::NoMatchingSubscribers => Ok(()),
            PubAckReason::NotAuthorized => Err("not authorized; see the broker's access rules".into()),
            PubAckReason::QuotaExceeded => Err("over the broker's quota".into()),
            other => Err(format!("{other:?}, for {} bytes", message.size)),
        };
        state.conclude(message, result);
    }

    /// Brokers answer in order. False if no message awaits an answer.
    pub(super) fn oldest_was_too_large(&self) -> bool {
        let mut state = lock(&self.0);
        let Some((_, message)) = state.session.as_mut().and_then(|session| session.sent.pop_front()) else {
            return false;
        };
        state.trials.was_too_large(&message.topic, message.size);
        let cause = too_large(message.size);
        state.conclude(message, Err(cause));
        true
    }
}

impl State {
    fn conclude(&mut self, message: Unanswered, result: Result<(), String>) {
        self.refusals.extend(result.clone().err().map(|cause| (message.topic, cause)));
        let _ = message.receipt.send(result);
    }
}

fn too_large(size: usize) -> String {
    format!("it is too large: {size} bytes, over a limit that the broker does not announce")
}
