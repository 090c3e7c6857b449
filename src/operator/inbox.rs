//! What waits between the MQTT thread and the mission. Every queue is bounded, and a flood on one
//! topic takes no room from another.

use std::collections::VecDeque;

use super::admission::{Admission, Decision, Reply, shorten};
use super::allowance::Allowance;
use super::request::Request;
use super::{Ack, Command, CommandPath, Inbound, Receipt};
use crate::vocabulary::{EventKind, Observation, VehicleId};

/// When full, a new command is refused.
const MAX_COMMANDS: usize = 256;
/// When full, the oldest is dropped and counted.
const MAX_OBSERVATIONS: usize = 4096;
/// When full, a new one is dropped, and its picture stays unconfirmed.
const MAX_RECEIPTS: usize = 256;
/// When full, a new one is counted instead.
const MAX_NOTICES: usize = 512;
/// When full, the oldest is dropped; its sender can ask again with the same id.
const MAX_REPLIES: usize = 4096;
/// Keeps each [`Inbox::take`] short for its caller.
const OBSERVATIONS_AT_ONCE: usize = 256;
/// Seconds between notices that count what had no notice of its own.
const SUMMARY_PERIOD: f64 = 5.0;

pub struct Inbox {
    admission: Admission,
    commands: Vec<Command>,
    observations: VecDeque<Observation>,
    receipts: Vec<Inbound>,
    notices: Vec<Inbound>,
    replies: VecDeque<Reply>,
    /// Neither the log nor the radio link may be filled on a sender's behalf.
    command_notices: Allowance,
    observation_notices: Allowance,
    broker_notices: Allowance,
    receipt_notices: Allowance,
    refusal_replies: Allowance,
    unlisted_commands: u64,
    unlisted_observations: u64,
    unlisted_broker_news: u64,
    summarised: f64,
    connected: bool,
    deaf: bool,
    reported_connected: bool,
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            admission: Admission::default(),
            commands: Vec::new(),
            observations: VecDeque::new(),
            receipts: Vec::new(),
            notices: Vec::new(),
            replies: VecDeque::new(),
            command_notices: Allowance::new(2.0, 100.0),
            observation_notices: Allowance::new(0.2, 10.0),
            broker_notices: Allowance::new(0.1, 5.0),
            receipt_notices: Allowance::new(0.2, 10.0),
            refusal_replies: Allowance::new(200.0, 5000.0),
            unlisted_commands: 0,
            unlisted_observations: 0,
            unlisted_broker_news: 0,
            summarised: 0.0,
            connected: false,
            deaf: false,
            reported_connected: false,
        }
    }
}

impl Inbox {
    pub fn command(&mut self, now: f64, unix: f64, request: Request, retained: bool) {
        let (kind, detail, reply) = match self.admission.admit(now, unix, request, retained) {
            Decision::Run(command) if self.commands.len() < MAX_COMMANDS => return self.commands.push(command),
            Decision::Run(Command { id, .. }) => {
                let reason = "the mission is not taking commands";
                self.answer(Ack { id: id.clone(), ok: false, error: Some(reason.into()), warning: None });
                (EventKind::CommandRefused, format!("id {id}: {reason}"), None)
            }
            Decision::Repeat(id, reply) => (EventKind::CommandRepeated, format!("id {id}: not run again"), reply),
            Decision::Refuse(reply) => {
                let id = super::request::name(&reply.id).map_or("no id".into(), |id| format!("id {id}"));
                (
                    EventKind::CommandRefused,
                    format!("{id}: {}", reply.error.as_deref().unwrap_or_default()),
                    Some(reply),
                )
            }
        };
        if let Some(reply) = reply.filter(|_| self.refusal_replies.spend(now, 1.0)) {
            self.queue_reply(reply);
        }
        if !(self.command_notices.spend(now, 1.0) && self.notice(kind, detail)) {
            self.unlisted_commands += 1;
        }
    }

    pub fn observation(&mut self, now: f64, observation: Result<Observation, String>) {
        match observation {
            Ok(observation) => {
                if self.observations.len() == MAX_OBSERVATIONS {
                    self.observations.pop_front();
                    self.unlisted_observations += 1;
                }
                self.observations.push_back(observation);
            }
            Err(reason) => {
                if !(self.observation_notices.spend(now, 1.0)
                    && self.notice(EventKind::ObservationRefused, shorten(reason)))
                {
                    self.unlisted_observations += 1;
                }
            }
        }
    }

    pub fn receipt(&mut self, now: f64, receipt: Result<(VehicleId, Receipt), String>) {
        match receipt {
            Ok((id, receipt)) if self.receipts.len() < MAX_RECEIPTS => {
                self.receipts.push(Inbound::Receipt(id, receipt))
            }
            Err(reason) if self.receipt_notices.spend(now, 1.0) => {
                self.notice(EventKind::ConfirmationRefused, shorten(reason));
            }
            _ => {}
        }
    }

    /// The connection came up, or went down for the given cause.
    pub fn connection(&mut self, state: Result<(), String>) {
        self.connected = state.is_ok();
        if let Err(cause) = state {
            self.notice(EventKind::BrokerError, cause);
        }
    }

    /// What the probes of `topic` show has changed.
    pub fn command_path(&mut self, path: CommandPath, topic: &str) {
        self.deaf = path == CommandPath::Broken;
        let detail = match path {
            CommandPath::Proven => "commands reach the mission".into(),
            CommandPath::Unproven => format!(
                "the command path is unproven: the broker takes no probe on {topic}. That is right if swoop may only \
                 read it; send a command, and see that it is answered"
            ),
            CommandPath::Broken => format!(
                "COMMANDS DO NOT ARRIVE, not even `hold`: the broker took a probe on {topic} and did not pass it on. \
                 Let swoop read that topic; until then, type commands at the mission's terminal"
            ),
        };
        self.notice(if self.deaf { EventKind::BrokerError } else { EventKind::Broker }, detail);
    }

    pub fn refused(&mut self, news: String) {
        self.notice(EventKind::BrokerError, news);
    }

    pub fn embedded_broker(&mut self, now: f64, news: &str) {
        if !(self.broker_notices.spend(now, 1.0)
            && self.notice(EventKind::BrokerError, format!("the embedded broker: {news}")))
        {
            self.unlisted_broker_news += 1;
        }
    }

    pub fn answer(&mut self, ack: Ack) {
        for reply in self.admission.answer(ack) {
            self.queue_reply(reply);
        }
    }

    /// Refuses the commands that the mission never answered.
    pub fn close(&mut self) {
        for id in self.admission.unanswered() {
            self.answer(Ack { id, ok: false, error: Some("the run ended before it answered".into()), warning: None });
        }
    }

    /// Hands over replies in order, until `send` declines one; that one waits for the next call.
    pub fn send_replies(&mut self, mut send: impl FnMut(&Reply) -> bool) {
        while self.replies.front().is_some_and(&mut send) {
            self.replies.pop_front();
        }
    }

    pub fn take(&mut self, now: f64) -> Vec<Inbound> {
        if now >= self.summarised + SUMMARY_PERIOD {
            self.summarised = now;
            let commands =
                (EventKind::CommandRefused, std::mem::take(&mut self.unlisted_commands), "refused or repeated");
            let observations =
                (EventKind::ObservationRefused, std::mem::take(&mut self.unlisted_observations), "dropped");
            let broker =
                (EventKind::BrokerError, std::mem::take(&mut self.unlisted_broker_news), "from the embedded broker");
            for (kind, count, fate) in [commands, observations, broker].into_iter().filter(|summary| summary.1 > 0) {
                self.notices.push(Inbound::Notice { kind, detail: format!("{count} more {fate}, too many to list") });
            }
        }
        let mut inbound: Vec<_> = self.commands.drain(..).map(Inbound::Command).collect();
        let connected = self.connected && !self.deaf;
        if std::mem::replace(&mut self.reported_connected, connected) != connected {
            inbound.push(Inbound::Connected(connected));
        }
        inbound.append(&mut self.receipts);
        inbound.append(&mut self.notices);
        let count = self.observations.len().min(OBSERVATIONS_AT_ONCE);
        inbound.extend(self.observations.drain(..count).map(Inbound::Observation));
        inbound
    }

    fn queue_reply(&mut self, reply: Reply) {
        if self.replies.len() == MAX_REPLIES {
            self.replies.pop_front();
        }
        self.replies.push_back(reply);
    }

    fn notice(&mut self, kind: EventKind, detail: String) -> bool {
        let has_room = self.notices.len() < MAX_NOTICES;
        self.notices.extend(has_room.then_some(Inbound::Notice { kind, detail }));
        has_room
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec3;

    fn hold(inbox: &mut Inbox, now: f64, id: usize) {
        inbox.command(
            now,
            0.0,
            Request::read(format!(r#"{{"id":{id},"command":"hold"}}"#).as_bytes(), &Default::default()),
            false,
        );
    }

    fn replies(inbox: &mut Inbox) -> Vec<Reply> {
        let mut sent = Vec::new();
        inbox.send_replies(|reply| {
            sent.push(reply.clone());
            true
        });
        sent
    }

    fn notices(inbound: Vec<Inbound>) -> Vec<String> {
        let detail = |inbound| if let Inbound::Notice { detail, .. } = inbound { Some(detail) } else { None };
        inbound.into_iter().filter_map(detail).collect()
    }

    #[test]
    fn floods_are_counted_and_leave_room_for_a_command() {
        let mut inbox = Inbox::default();
        let seen = Observation { target: "a".into(), position: Vec3::zeros(), t: 0.0, sigma: None };
        for _ in 0..10_000 {
            inbox.command(0.0, 0.0, Request::read(b"noise", &Default::default()), false);
            inbox.observation(0.0, Ok(seen.clone()));
        }
        hold(&mut inbox, 0.0, 1);
        let inbound = inbox.take(SUMMARY_PERIOD);
        assert!(matches!(&inbound[0], Inbound::Command(command) if command.id == "1"));
        let notices = notices(inbound);
        assert_eq!(notices.len(), 102);
        assert!(notices[100].starts_with("9900 more refused") && notices[101].starts_with("5904 more dropped"));
    }

    #[test]
    fn a_reply_waits_out_an_outage() {
        let mut inbox = Inbox::default();
        hold(&mut inbox, 0.0, 1);
        inbox.answer(Ack { id: "1".into(), ok: true, error: None, warning: None });
        inbox.send_replies(|_| false);
        assert_eq!(replies(&mut inbox), [Reply { id: 1.into(), ok: true, error: None, warning: None }]);
        assert_eq!(replies(&mut inbox), []);
    }

    #[test]
    fn commands_that_the_mission_does_not_take_are_still_answered() {
        let mut inbox = Inbox::default();
        (0..=MAX_COMMANDS).for_each(|id| hold(&mut inbox, id as f64, id));
        let overflow = replies(&mut inbox);
        assert_eq!((overflow.len(), overflow[0].id.as_u64(), overflow[0].ok), (1, Some(MAX_COMMANDS as u64), false));
        inbox.close();
        assert_eq!(replies(&mut inbox).iter().filter(|reply| !reply.ok).count(), MAX_COMMANDS);
    }
}
