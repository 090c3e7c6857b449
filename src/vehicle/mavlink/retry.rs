//! The one command at a time whose outcome matters, repeated until it takes.

use mavlink::dialects::common::{COMMAND_ACK_DATA, MavResult};

use super::autopilot::Command;
use super::observer::LOST_AFTER;
use super::outbox::{Outbox, is_for_us};

/// Pauses before a command that went unanswered, or was refused, is sent again, s.
const AFTER_SILENCE: f64 = 0.4;
const AFTER_REFUSAL: f64 = 2.0;
/// A heartbeat can show the old state for a second after a command was accepted, s.
pub const HEARTBEAT_LAG: f64 = 1.5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    Open,
    Accepted,
    Refused,
    /// Accepted, but a later heartbeat shows no effect: somebody else has undone it.
    Undone,
}

#[derive(Debug, Default)]
pub struct Retry(Option<Pending>);

#[derive(Debug)]
struct Pending {
    command: Command,
    sent: f64,
    /// When the answer came, and whether it was yes.
    answer: Option<(f64, bool)>,
}

impl Retry {
    /// To be called for as long as the command's effect is not seen; `pulse` is the time of the
    /// last heartbeat. It is not sent again once accepted, nor sent without a recent
    /// heartbeat: either could override a pilot.
    pub fn pursue(&mut self, now: f64, pulse: f64, command: Command, out: &mut Outbox) -> Outcome {
        let pending = self.0.as_ref().filter(|pending| pending.command == command);
        match pending.map(|pending| (now - pending.sent, pending.answer)) {
            Some((_, Some((at, true)))) if pulse > at + HEARTBEAT_LAG => Outcome::Undone,
            Some((_, Some((_, true)))) => Outcome::Accepted,
            Some((waited, Some((_, false)))) if waited < AFTER_REFUSAL => Outcome::Refused,
            Some((waited, None)) if waited < AFTER_SILENCE => Outcome::Open,
            _ if now - pulse > LOST_AFTER => Outcome::Open,
            _ => {
                self.0 = Some(Pending { command, sent: now, answer: None });
                out.command(command);
                Outcome::Open
            }
        }
    }

    pub fn answered(&mut self, now: f64, ack: &COMMAND_ACK_DATA) {
        if let Some(pending) = self.0.as_mut().filter(|pending| is_for_us(ack) && pending.command.id == ack.command) {
            let accepted = matches!(ack.result, MavResult::MAV_RESULT_ACCEPTED | MavResult::MAV_RESULT_IN_PROGRESS);
            pending.answer.get_or_insert((now, accepted));
        }
    }

    pub fn forget(&mut self) {
        self.0 = None;
    }
}
