//! Proves that commands reach the mission, by sending it probes on the `command` topic.
//!
//! A broker's access rules can withhold that topic and still grant the subscription.

use serde::Deserialize;
use serde_json::json;
use tokio::sync::oneshot::error::TryRecvError;

use super::CommandPath;
use super::mqtt::Receipt;

/// Seconds between probes.
const PERIOD: f64 = 5.0;
/// The same after a probe that was refused, since brokers log those.
const PERIOD_WHEN_REFUSED: f64 = 30.0;
/// Seconds in which a probe must come back once the broker has taken it.
const RETURN_WAIT: f64 = 2.0;
/// Seconds after a probe that could not be sent or had no answer.
const RETRY: f64 = 0.25;
/// Seconds of such probes after which they count as refused: some brokers refuse by hanging up.
const GIVE_UP: f64 = 3.0;

pub fn payload(mission: &str) -> String {
    json!({ "probe": mission }).to_string()
}

/// Such a message gets neither an ack nor a row in the log.
pub fn is_probe(payload: &[u8]) -> bool {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Payload {
        #[serde(rename = "probe")]
        _mission: String,
    }
    payload.starts_with(b"{") && serde_json::from_slice::<Payload>(payload).is_ok()
}

#[derive(Default)]
pub struct Probe {
    /// None until the first has been judged.
    path: Option<CommandPath>,
    stage: Stage,
    /// Something has come on `command` since the last one was sent or judged.
    heard: bool,
    unanswered_since: Option<f64>,
}

#[derive(Default)]
enum Stage {
    /// The mission is not connected, so there is nothing to prove.
    #[default]
    Paused,
    Due(f64),
    Sent(Receipt),
    Taken(f64),
}

impl Probe {
    pub fn path(&self) -> CommandPath {
        self.path.unwrap_or_default()
    }

    /// The mission's own connection came up or went down.
    pub fn connection(&mut self, is_up: bool) {
        self.stage = if is_up { Stage::Due(f64::MIN) } else { Stage::Paused };
        self.unanswered_since = None;
    }

    /// A message has just been published on `command`, by anyone.
    pub fn heard(&mut self) {
        self.heard = true;
    }

    /// Calls `send` when a probe is due. Gives a change that the operator should know of.
    pub fn step(&mut self, now: f64, send: impl FnOnce() -> Option<Receipt>) -> Option<CommandPath> {
        let verdict = self.judge(now, send)?;
        self.stage = Stage::Due(now + if verdict == CommandPath::Unproven { PERIOD_WHEN_REFUSED } else { PERIOD });
        (self.heard, self.unanswered_since) = (false, None);
        // That all is well at the start is no news.
        (self.path.replace(verdict).unwrap_or(CommandPath::Proven) != verdict).then_some(verdict)
    }

    fn judge(&mut self, now: f64, send: impl FnOnce() -> Option<Receipt>) -> Option<CommandPath> {
        match &mut self.stage {
            Stage::Paused => {}
            _ if self.heard && self.path == Some(CommandPath::Broken) => return Some(CommandPath::Proven),
            Stage::Due(due) if now < *due => {}
            Stage::Due(_) => match send() {
                Some(receipt) => (self.stage, self.heard) = (Stage::Sent(receipt), false),
                None => return self.unanswered(now),
            },
            Stage::Sent(receipt) => match receipt.try_recv() {
                Ok(Ok(())) => self.stage = Stage::Taken(now),
                Ok(Err(_)) => return Some(CommandPath::Unproven),
                Err(TryRecvError::Closed) => return self.unanswered(now),
                Err(TryRecvError::Empty) => {}
            },
            Stage::Taken(_) if self.heard => return Some(CommandPath::Proven),
            Stage::Taken(taken) => return (now > *taken + RETURN_WAIT).then_some(CommandPath::Broken),
        }
        None
    }

    fn unanswered(&mut self, now: f64) -> Option<CommandPath> {
        self.stage = Stage::Due(now + RETRY);
        let has_lasted = now > *self.unanswered_since.get_or_insert(now) + GIVE_UP;
        (has_lasted || self.path == Some(CommandPath::Unproven)).then_some(CommandPath::Unproven)
    }
}

#[cfg(test)]
mod tests {
    use tokio::sync::oneshot;

    use super::CommandPath::{Broken, Proven, Unproven};
    use super::*;

    #[derive(Clone, Copy, PartialEq)]
    enum Broker {
        Returns,
        Swallows,
        Refuses,
        HangsUp,
    }

    /// The news during some seconds, each with the whole second in which it came.
    fn run(probe: &mut Probe, seconds: std::ops::Range<u32>, broker: Broker) -> Vec<(u32, CommandPath)> {
        let step = |tick: u32| {
            let mut returned = false;
            let news = probe.step(f64::from(tick) / 50.0, || {
                let (answer, receipt) = oneshot::channel();
                returned = broker == Broker::Returns;
                match broker {
                    Broker::HangsUp => {}
                    Broker::Refuses => answer.send(Err("no".into())).unwrap(),
                    _ => answer.send(Ok(())).unwrap(),
                }
                Some(receipt)
            });
            if returned {
                probe.heard();
            }
            Some((tick / 50, news?))
        };
        (50 * seconds.start..50 * seconds.end).filter_map(step).collect()
    }

    fn connected() -> Probe {
        let mut probe = Probe::default();
        probe.connection(true);
        probe
    }

    #[test]
    fn a_path_that_breaks_is_told_once_and_any_command_mends_it() {
        let mut probe = connected();
        assert_eq!((run(&mut probe, 0..9, Broker::Returns), probe.path()), (vec![], Proven));
        assert_eq!(run(&mut probe, 9..30, Broker::Swallows), [(12, Broken)]);
        probe.heard();
        assert_eq!(run(&mut probe, 30..31, Broker::Swallows), [(30, Proven)]);
    }

    #[test]
    fn a_refusal_of_either_kind_only_leaves_it_unproven() {
        assert_eq!(run(&mut connected(), 0..100, Broker::Refuses), [(0, Unproven)]);
        assert_eq!(run(&mut connected(), 0..100, Broker::HangsUp), [(3, Unproven)]);
    }

    #[test]
    fn a_probe_lost_in_an_outage_counts_for_nothing() {
        let mut probe = connected();
        assert_eq!(run(&mut probe, 0..1, Broker::Swallows), []);
        probe.connection(false);
        assert_eq!(run(&mut probe, 1..60, Broker::HangsUp), []);
        probe.connection(true);
        assert_eq!(run(&mut probe, 60..61, Broker::HangsUp), []);
        assert_eq!((run(&mut probe, 61..62, Broker::Returns), probe.path()), (vec![], Proven));
    }

    #[test]
    fn a_command_is_never_taken_for_a_probe() {
        assert!(is_probe(payload("yard").as_bytes()));
        assert!(!is_probe(br#"{"probe":"yard","id":1,"command":"hold"}"#) && !is_probe(br#"["yard"]"#));
    }
}
