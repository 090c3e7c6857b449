//! The messages kept for later subscribers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::filter::Subscription;
use super::message::{Delivery, Message};
use crate::operator::mqtt::MAX_PACKET;

/// No more than a new subscriber's backlog holds.
const CAPACITY: usize = 2 * MAX_PACKET;

#[derive(Default)]
pub struct Retained {
    messages: BTreeMap<Arc<str>, Arc<Message>>,
    cost: usize,
}

impl Retained {
    /// Replaces the topic's message; an empty one deletes it. False if there is no room for the new one.
    pub fn keep(&mut self, message: &Arc<Message>) -> bool {
        self.cost -= self.messages.remove(&message.topic).map_or(0, |old| old.cost);
        if message.publish.payload.is_empty() {
            return true;
        }
        let fits = self.cost + message.cost <= CAPACITY;
        if fits {
            self.cost += message.cost;
            self.messages.insert(message.topic.clone(), message.clone());
        }
        fits
    }

    pub fn matching(&self, subscription: &Subscription) -> Vec<Delivery> {
        let matching = self.messages.values().filter(|message| subscription.matches(&message.topic));
        matching.filter_map(|message| Delivery::stored(message, subscription)).collect()
    }
}
