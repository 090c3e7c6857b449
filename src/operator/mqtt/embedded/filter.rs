//! Topic filters, as in section 4.7 of the MQTT 5 standard.

use rumqttc::v5::mqttbytes::v5::{Filter, SubscribeReasonCode};
use rumqttc::v5::mqttbytes::{has_wildcards, valid_filter};

pub struct Subscription {
    /// As the client asked for it.
    pub filter: Filter,
    /// What the client wants matching messages marked with.
    pub id: Option<usize>,
    /// Where the pattern begins in the filter's path, which is after any `$share/GROUP/`.
    start: usize,
}

impl Subscription {
    pub fn new(filter: Filter, id: Option<usize>) -> Result<Self, SubscribeReasonCode> {
        let pattern = match filter.path.strip_prefix("$share/") {
            None => Some(filter.path.as_str()),
            Some(rest) => {
                rest.split_once('/').filter(|(group, _)| !group.is_empty() && !has_wildcards(group)).map(|it| it.1)
            }
        };
        let pattern = pattern.filter(|pattern| valid_filter(pattern) && !pattern.contains('\0'));
        let start = filter.path.len() - pattern.ok_or(SubscribeReasonCode::TopicFilterInvalid)?.len();
        Ok(Self { filter, id, start })
    }

    /// Clients with the same shared subscription take turns.
    pub fn is_shared(&self) -> bool {
        self.start > 0
    }

    pub fn matches(&self, topic: &str) -> bool {
        let pattern = &self.filter.path[self.start..];
        if topic.starts_with('$') && pattern.starts_with(['#', '+']) {
            return false;
        }
        let mut levels = topic.split('/');
        for wanted in pattern.split('/') {
            if wanted == "#" {
                return true;
            }
            if !levels.next().is_some_and(|level| wanted == "+" || wanted == level) {
                return false;
            }
        }
        levels.next().is_none()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn subscription(path: &str) -> Option<Subscription> {
        Subscription::new(Filter { path: path.into(), ..Filter::default() }, None).ok()
    }

    #[test]
    fn wildcards_match_whole_levels_and_leave_out_the_brokers_own_topics() {
        for (path, matched, unmatched) in [
            ("a/#", &["a", "a/", "a/b/c"][..], &["ab", "b/a"][..]),
            ("a/+", &["a/b", "a/"], &["a", "a/b/c"]),
            ("#", &["a", "/", "žába"], &["$SYS/a"]),
            ("+/a", &["/a", "b/a"], &["$SYS/a", "a"]),
            ("$SYS/#", &["$SYS/a"], &["a"]),
            ("$share/crew/a/+", &["a/b"], &["crew/a/b"]),
        ] {
            let subscription = subscription(path).unwrap();
            assert!(matched.iter().all(|topic| subscription.matches(topic)), "{path}");
            assert!(!unmatched.iter().any(|topic| subscription.matches(topic)), "{path}");
        }
        for path in ["", "a#", "#/a", "a/b+", "a\0", "$share/crew", "$share//a", "$share/+/a", "$share/crew/"] {
            assert!(subscription(path).is_none(), "{path}");
        }
    }
}
