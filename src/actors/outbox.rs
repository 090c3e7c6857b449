//! How an actor speaks without knowing of mailboxes: it is handed a message, and fills an outbox.

use crate::flight_log::Record;
use crate::vocabulary::{Event, EventKind};

pub trait Actor {
    /// As `[simulation] panic` and error messages spell it.
    const NAME: &'static str;

    /// All that it can say to other actors.
    type Sends;
}

pub trait Handles<M>: Actor {
    fn handle(&mut self, now: f64, message: M, out: &mut Outbox<Self::Sends>);
}

/// Besides its own messages, any actor may write to the log.
#[derive(Debug)]
pub enum Sent<M> {
    Message(M),
    Record(Record),
    /// Logged, and shown to the operator.
    Event(Event),
}

#[derive(Debug)]
pub struct Outbox<M>(Vec<Sent<M>>);

impl<M> Outbox<M> {
    pub fn send(&mut self, message: M) {
        self.0.push(Sent::Message(message));
    }

    pub fn record(&mut self, record: Record) {
        self.0.push(Sent::Record(record));
    }

    pub fn event(&mut self, t: f64, vehicle: Option<&str>, kind: EventKind, detail: impl Into<String>) {
        self.0.push(Sent::Event(Event { t, vehicle: vehicle.map(str::to_owned), kind, detail: detail.into() }));
    }
}

impl<M> Default for Outbox<M> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<M> IntoIterator for Outbox<M> {
    type Item = Sent<M>;
    type IntoIter = std::vec::IntoIter<Sent<M>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
