//! The messages that wait for one client.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use super::message::Delivery;
use crate::operator::mqtt::MAX_PACKET;

/// 4,096 small messages, or two of the largest.
const CAPACITY: usize = 2 * MAX_PACKET;

/// When it is full, the topic that takes the most room loses its oldest message. So a flood of
/// observations cannot push out a command, nor telemetry an event.
#[derive(Default)]
pub struct Backlog {
    waiting: VecDeque<Delivery>,
    cost: usize,
    cost_by_topic: HashMap<Arc<str>, usize>,
}

impl Backlog {
    /// Gives the topic that lost a message to make room, if one did.
    pub fn push(&mut self, delivery: Delivery) -> Option<Arc<str>> {
        self.cost += delivery.message.cost;
        *self.cost_by_topic.entry(delivery.message.topic.clone()).or_default() += delivery.message.cost;
        self.waiting.push_back(delivery);
        let mut loser = None;
        while self.cost > CAPACITY {
            let (topic, _) = self.cost_by_topic.iter().max_by_key(|(_, cost)| **cost)?;
            let oldest = self.waiting.iter().position(|delivery| delivery.message.topic == *topic)?;
            loser = Some(self.remove(oldest)?.message.topic.clone());
        }
        loser
    }

    pub fn pop(&mut self) -> Option<Delivery> {
        self.remove(0)
    }

    fn remove(&mut self, index: usize) -> Option<Delivery> {
        let delivery = self.waiting.remove(index)?;
        let (topic, cost) = (&delivery.message.topic, delivery.message.cost);
        self.cost -= cost;
        match self.cost_by_topic.get_mut(topic) {
            Some(of_topic) if *of_topic > cost => *of_topic -= cost,
            _ => drop(self.cost_by_topic.remove(topic)),
        }
        Some(delivery)
    }
}
