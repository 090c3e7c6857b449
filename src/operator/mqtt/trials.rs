//! Finding out what a broker refuses without saying so.
//!
//! A broker drops a QoS 0 message in silence, whether for its access rules or for a size limit that
//! it has not announced. So some best-effort messages go with QoS 1, which gets an answer.

use std::collections::HashMap;
use std::time::{Duration, Instant};

/// Between two trials of one topic, unless its messages grow.
const TRIAL_PERIOD: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Trials {
    topics: HashMap<String, Topic>,
    /// The smallest payload that the broker has refused for its size.
    too_large: Option<usize>,
}

enum Topic {
    Tried {
        at: Instant,
        largest: usize,
    },
    /// Each refusal for size costs the connection, so there are no further trials.
    TooLarge,
}

impl Trials {
    /// Whether this best-effort message should be a trial.
    pub fn is_due(&mut self, now: Instant, topic: &str, size: usize) -> bool {
        let largest = match self.topics.get(topic) {
            None => size,
            Some(&Topic::Tried { at, largest }) if size > largest || now >= at + TRIAL_PERIOD => size.max(largest),
            Some(_) => return false,
        };
        self.topics.insert(topic.to_owned(), Topic::Tried { at: now, largest });
        true
    }

    pub fn was_too_large(&mut self, topic: &str, size: usize) {
        self.topics.insert(topic.to_owned(), Topic::TooLarge);
        self.too_large = Some(self.too_large.map_or(size, |known| known.min(size)));
    }

    pub fn is_too_large(&self, size: usize) -> bool {
        self.too_large.is_some_and(|refused| size >= refused)
    }

    /// The trials of a session that has ended may have had no answer.
    pub fn begin_again(&mut self) {
        self.topics.retain(|_, topic| matches!(topic, Topic::TooLarge));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_topic_is_tried_at_first_when_it_grows_and_now_and_then() {
        let (mut trials, start) = (Trials::default(), Instant::now());
        assert_eq!([100, 100, 90, 101].map(|size| trials.is_due(start, "a", size)), [true, false, false, true]);
        assert_eq!([90, 100].map(|size| trials.is_due(start + TRIAL_PERIOD, "a", size)), [true, false]);
        trials.was_too_large("a", 101);
        trials.begin_again();
        assert_eq!(["a", "b"].map(|topic| trials.is_due(start + 2 * TRIAL_PERIOD, topic, 100)), [false, true]);
        assert_eq!([100, 101].map(|size| trials.is_too_large(size)), [false, true]);
    }
}
