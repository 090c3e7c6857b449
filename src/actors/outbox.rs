//! How logic speaks without knowing of mailboxes: it is handed a message, and fills an outbox.

use super::messages::*;
use crate::error::Error;
use crate::flight_log::{Event, Record};
use crate::operator::{Command, Publication};
use crate::targets::Observation;

pub trait Handles<M> {
    fn handle(&mut self, now: f64, message: M, out: &mut Outbox);
}

/// Anything that an actor can send. A `usize` is a vehicle's index in the mission.
#[derive(Debug, Clone)]
pub enum Message {
    Up(usize, Uplink),
    Down(usize, Downlink),
    /// On its way down, for the airspace to complete.
    Briefing(usize, Box<Briefing>),
    Assignment(usize, Assignment),
    Impose(usize, Impose),
    Commit(usize, Commit),
    Clearance(usize, Clearance),
    Solve(usize, Box<Solve>),
    Monitoring(Monitoring),
    Command(Command),
    Observation(Observation),
    EditTarget(EditTarget),
    TargetEdited(TargetEdited),
    TargetNews(TargetNews),
    Tally(Tally),
    Dismiss(Dismiss),
    BrokerConnected(BrokerConnected),
    Publish(Publication),
    Record(Record),
    /// Logged, and shown to the operator.
    Event(Event),
    /// The run is over.
    Finished(Ending),
    /// The run must exit with this error.
    Failure(Error),
}

#[derive(Debug, Default)]
pub struct Outbox(pub Vec<Message>);

impl Outbox {
    pub fn send(&mut self, message: Message) {
        self.0.push(message);
    }

    pub fn record(&mut self, record: Record) {
        self.send(Message::Record(record));
    }

    pub fn event(&mut self, t: f64, vehicle: Option<&str>, kind: &str, detail: impl Into<String>) {
        self.send(Message::Event(Event {
            t,
            vehicle: vehicle.map(str::to_owned),
            kind: kind.into(),
            detail: detail.into(),
        }));
    }
}
