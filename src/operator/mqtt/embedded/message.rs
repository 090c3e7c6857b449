//! A published message, held once however many clients it waits for.

use std::sync::Arc;
use std::time::Instant;

use bytes::Bytes;
use rumqttc::v5::mqttbytes::v5::Publish;
use rumqttc::v5::mqttbytes::{QoS, valid_topic};

use super::filter::Subscription;

/// What even the smallest message counts for, so that a limit on bytes also limits their number.
const LEAST_COST: usize = 8 << 10;

pub struct Message {
    pub topic: Arc<str>,
    pub publish: Publish,
    /// What it counts for against a limit on memory, in bytes.
    pub cost: usize,
    received: Instant,
}

impl Message {
    /// None if nothing may be published to its topic.
    pub fn new(publish: Publish, now: Instant) -> Option<Arc<Self>> {
        let topic = str::from_utf8(&publish.topic).ok();
        let topic = topic.filter(|topic| !topic.is_empty() && valid_topic(topic) && !topic.contains('\0'))?.into();
        Some(Arc::new(Self { topic, cost: publish.size().max(LEAST_COST), publish, received: now }))
    }
}

/// A message on its way to one client.
pub struct Delivery {
    pub message: Arc<Message>,
    qos: QoS,
    retain: bool,
    subscription_ids: Vec<usize>,
}

impl Delivery {
    /// Of a message just published, once for all of a client's subscriptions that match it.
    pub fn live(message: &Arc<Message>, matching: &[&Subscription]) -> Option<Self> {
        let granted = matching.iter().map(|subscription| subscription.filter.qos).max_by_key(|qos| *qos as u8)?;
        Some(Self {
            message: message.clone(),
            qos: if granted < message.publish.qos { granted } else { message.publish.qos },
            retain: message.publish.retain && matching.iter().any(|subscription| subscription.filter.preserve_retain),
            subscription_ids: matching.iter().filter_map(|subscription| subscription.id).collect(),
        })
    }

    /// Of a retained message, to a new subscription.
    pub fn stored(message: &Arc<Message>, subscription: &Subscription) -> Option<Self> {
        Some(Self { retain: true, ..Self::live(message, &[subscription])? })
    }

    /// The packet, still without an id. None if the message has expired.
    pub fn into_packet(self, now: Instant) -> Option<Publish> {
        let Message { publish, received, .. } = &*self.message;
        let mut properties = publish.properties.clone().unwrap_or_default();
        if let Some(left) = &mut properties.message_expiry_interval {
            *left = left.checked_sub(now.duration_since(*received).as_secs().try_into().ok()?)?;
        }
        // An alias means something only on the connection that it came by.
        properties.topic_alias = None;
        properties.subscription_identifiers = self.subscription_ids;
        let (topic, payload) = (Bytes::clone(&publish.topic), Bytes::clone(&publish.payload));
        let properties = Some(properties);
        Some(Publish { dup: false, qos: self.qos, retain: self.retain, topic, pkid: 0, payload, properties })
    }
}
