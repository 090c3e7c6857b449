//! Decides which commands may run, and sees to it that each is answered once.

use std::collections::{HashMap, VecDeque};

use serde::Serialize;
use serde_json::Value;

use super::allowance::Allowance;
use super::request::{Content, Request, name};
use super::{Ack, Action, Command, Order};

/// Ids remembered; the oldest is then forgotten. At the rate limit they last for 20 minutes.
const MEMORY: usize = 50_000;
const COMMANDS_PER_SECOND: f64 = 20.0;
const BURST: f64 = 100.0;
/// Repeats of an unanswered command that wait for its answer; more get none of their own.
const MAX_WAITING: usize = 100;

/// The payload of the `ack` topic.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Reply {
    pub id: Value,
    pub ok: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

#[derive(Debug, PartialEq)]
pub enum Decision {
    /// Its reply follows from [`Admission::answer`].
    Run(Command),
    /// Seen before: the same reply again, at once or else along with the first.
    Repeat(String, Option<Reply>),
    Refuse(Reply),
}

pub struct Admission {
    seen: HashMap<String, Seen>,
    oldest_first: VecDeque<String>,
    /// Commands that stop a vehicle have their own allowance, so a flood of others cannot block them.
    stopping: Allowance,
    others: Allowance,
}

struct Seen {
    id: Value,
    fingerprint: u64,
    progress: Progress,
}

enum Progress {
    Running { replies_owed: usize },
    Answered(Reply),
}

impl Default for Admission {
    fn default() -> Self {
        let allowance = || Allowance::new(COMMANDS_PER_SECOND, BURST);
        Self { seen: HashMap::new(), oldest_first: VecDeque::new(), stopping: allowance(), others: allowance() }
    }
}

impl Admission {
    /// `now` is on the run's clock, and `unix` the same moment on the system's. The id of a refused
    /// command is not remembered, so it can be corrected and sent again.
    pub fn admit(&mut self, now: f64, unix: f64, request: Request, retained: bool) -> Decision {
        let Request { id, content } = request;
        let verdict = content.and_then(|content| self.decide(now, unix, &id, content, retained));
        verdict.unwrap_or_else(|reason| {
            Decision::Refuse(Reply { id, ok: false, error: Some(shorten(reason)), warning: None })
        })
    }

    fn decide(
        &mut self,
        now: f64,
        unix: f64,
        id: &Value,
        content: Content,
        retained: bool,
    ) -> Result<Decision, String> {
        let key = name(id).unwrap_or_default();
        if let Some(seen) = self.seen.get_mut(&key) {
            if seen.fingerprint != content.fingerprint {
                return Err("this id was used for another command; give each its own".into());
            }
            return Ok(match &mut seen.progress {
                Progress::Answered(reply) => Decision::Repeat(key, Some(reply.clone())),
                Progress::Running { replies_owed } => {
                    *replies_owed = MAX_WAITING.min(*replies_owed + 1);
                    Decision::Repeat(key, None)
                }
            });
        }
        if retained {
            return Err("a retained command is never run; send it without the retain flag".into());
        }
        if let Some(expires) = content.expires.filter(|expires| *expires < unix) {
            return Err(format!("expired {:.1} s ago by the mission's clock", unix - expires));
        }
        let allowance = match content.action {
            Action::Stop | Action::Vehicle(Order::Hold | Order::Return | Order::Land) => &mut self.stopping,
            _ => &mut self.others,
        };
        if !allowance.spend(now, 1.0) {
            return Err(format!("too many commands; the limit is {COMMANDS_PER_SECOND} a second"));
        }
        if self.oldest_first.len() == MEMORY
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.seen.remove(&oldest);
        }
        let progress = Progress::Running { replies_owed: 1 };
        self.seen.insert(key.clone(), Seen { id: id.clone(), fingerprint: content.fingerprint, progress });
        self.oldest_first.push_back(key.clone());
        Ok(Decision::Run(Command { id: key, vehicle: content.vehicle, action: content.action }))
    }

    /// The replies to publish now that the mission has answered. A command that did not come
    /// through the admission, or was answered before, is owed none.
    pub fn answer(&mut self, ack: Ack) -> Vec<Reply> {
        let Some(seen) = self.seen.get_mut(&ack.id) else { return Vec::new() };
        let Progress::Running { replies_owed } = seen.progress else { return Vec::new() };
        let reply =
            Reply { id: seen.id.clone(), ok: ack.ok, error: ack.error.map(shorten), warning: ack.warning.map(shorten) };
        seen.progress = Progress::Answered(reply.clone());
        vec![reply; replies_owed]
    }

    /// The ids of the commands that still wait for an answer.
    pub fn unanswered(&self) -> Vec<String> {
        let running = self.seen.iter().filter(|(_, seen)| matches!(seen.progress, Progress::Running { .. }));
        running.map(|(key, _)| key.clone()).collect()
    }
}

/// Reasons quote the sender's text, which can be of any length.
pub fn shorten(mut reason: String) -> String {
    const MAX_CHARS: usize = 400;
    if let Some((end, _)) = reason.char_indices().nth(MAX_CHARS) {
        reason.replace_range(end.., "…");
    }
    reason
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    const UNIX: f64 = 1.8e9;

    fn send(admission: &mut Admission, now: f64, command: Value, retained: bool) -> Decision {
        admission.admit(now, UNIX + now, Request::read(command.to_string().as_bytes(), &Default::default()), retained)
    }

    fn refusal(verdict: Decision) -> String {
        match verdict {
            Decision::Refuse(Reply { ok: false, error: Some(reason), .. }) => reason,
            other => panic!("not refused: {other:?}"),
        }
    }

    fn done(id: &str) -> Ack {
        Ack { id: id.into(), ok: true, error: None, warning: None }
    }

    #[test]
    fn every_copy_is_answered_once_and_only_the_first_runs() {
        let mut admission = Admission::default();
        let hold = Command { id: "7".into(), vehicle: None, action: Action::Vehicle(Order::Hold) };
        let reply = Reply { id: json!(7), ok: true, error: None, warning: None };
        assert_eq!(send(&mut admission, 0.0, json!({ "id": 7, "command": "hold" }), false), Decision::Run(hold));
        let early = send(&mut admission, 0.1, json!({ "command": "hold", "id": 7 }), false);
        assert_eq!(early, Decision::Repeat("7".into(), None));
        assert_eq!(admission.unanswered(), ["7"]);
        assert_eq!(admission.answer(done("7")), [reply.clone(), reply.clone()]);
        assert_eq!(admission.answer(done("7")), []);
        let late = send(&mut admission, 60.0, json!({ "id": 7, "command": "hold", "expires": UNIX }), false);
        assert_eq!(late, Decision::Repeat("7".into(), Some(reply)));
    }

    #[test]
    fn an_id_reused_for_another_command_is_not_reported_as_done() {
        let mut admission = Admission::default();
        send(&mut admission, 0.0, json!({ "id": "a", "command": "hold" }), false);
        admission.answer(done("a"));
        let reason = refusal(send(&mut admission, 1.0, json!({ "id": "a", "command": "land" }), false));
        assert!(reason.contains("another command"), "{reason}");
    }

    #[test]
    fn retained_and_expired_commands_are_refused_and_can_be_sent_again() {
        let mut admission = Admission::default();
        let start = |expires: f64| json!({ "id": "a", "command": "start", "expires": UNIX + expires });
        assert!(refusal(send(&mut admission, 10.0, start(20.0), true)).contains("retained"));
        assert!(refusal(send(&mut admission, 10.0, start(8.0), false)).contains("expired 2.0 s ago"));
        assert!(matches!(send(&mut admission, 10.0, start(20.0), false), Decision::Run(_)));
    }

    #[test]
    fn a_flood_is_refused_but_does_not_block_a_hold() {
        let mut admission = Admission::default();
        let mut runs = |now: f64, id: String, command: &str| {
            matches!(send(&mut admission, now, json!({ "id": id, "command": command }), false), Decision::Run(_))
        };
        assert_eq!((0..1000).filter(|n| runs(0.0, format!("a{n}"), "resume")).count(), 100);
        assert!(runs(0.0, "urgent".into(), "hold"));
        assert_eq!((0..1000).filter(|n| runs(1.0, format!("b{n}"), "resume")).count(), 20);
    }

    #[test]
    fn memory_is_bounded() {
        let mut admission = Admission::default();
        for n in 0..MEMORY + 10 {
            send(&mut admission, n as f64, json!({ "id": n, "command": "hold" }), false);
        }
        assert_eq!(admission.seen.len(), MEMORY);
        assert!(!admission.seen.contains_key("9") && admission.seen.contains_key("10"));
    }
}
