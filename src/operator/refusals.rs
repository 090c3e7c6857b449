//! The topics on which the broker refuses a connection's messages.

use std::collections::BTreeMap;

use super::mqtt::Publisher;

/// Seconds after its last refusal for which a topic counts as refused.
const MEMORY: f64 = 15.0;
/// Seconds between notices of one topic.
const REMINDER: f64 = 300.0;

#[derive(Default)]
pub struct Refusals(BTreeMap<String, Refusal>);

struct Refusal {
    latest: f64,
    told: f64,
}

impl Refusals {
    /// What the operator should be told of the latest ones.
    pub fn news(&mut self, now: f64, publisher: &Publisher) -> Vec<String> {
        let mut news = Vec::new();
        for (topic, cause) in publisher.take_refusals() {
            let refusal = self.0.entry(topic.clone()).or_insert(Refusal { latest: now, told: f64::MIN });
            refusal.latest = now;
            if now >= refusal.told + REMINDER {
                refusal.told = now;
                news.push(format!("the broker refused a message on {topic}: {cause}"));
            }
        }
        news
    }

    pub fn current(&self, now: f64) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(_, refusal)| now < refusal.latest + MEMORY).map(|(topic, _)| topic.as_str())
    }
}
