//! What the actors' tests share: a mission, and one actor on simulated time.

use std::sync::Arc;

use super::{Actor, Handles, Outbox, Sent};
use crate::actors::messages::Tick;
use crate::airspace::{Roadmap, Rules};
use crate::clock::TICK;
use crate::mission::{self, Mission};
use crate::vocabulary::{Event, EventKind};

/// Two vehicles on this kind of link, after the given top-level keys and tables.
pub fn mission(head: &str, links: [&str; 2]) -> Arc<Mission> {
    let [first, second] = links;
    let text = format!(
        "{head}\n[[vehicles]]\nid = 'a'\nlink = '{first}'\nstart = [0, 0, 10]\n\
         [[vehicles]]\nid = 'b'\nlink = '{second}'\nstart = [20, 0, 10]\n\
         [[targets]]\nid = 't'\nposition = [0, 30, 10]"
    );
    Arc::new(mission::parse(&text).unwrap())
}

pub const SIMULATED: [&str; 2] = ["sim", "sim"];
/// Never opened: the tests give the dispatcher a link of their own.
pub const REAL: [&str; 2] = ["udpin:127.0.0.1:1", "udpin:127.0.0.1:2"];

pub fn roadmap(mission: &Mission) -> Arc<Roadmap> {
    Arc::new(Roadmap::new(Arc::new(Rules::new(mission))))
}

/// An actor, its clock, and what it has said.
pub struct Stepped<A: Actor> {
    pub actor: A,
    pub now: f64,
    pub sent: Vec<A::Sends>,
    pub events: Vec<Event>,
    pub records: Vec<crate::flight_log::Record>,
}

impl<A: Handles<Tick>> Stepped<A> {
    pub fn new(actor: A) -> Self {
        Self { actor, now: 0.0, sent: Vec::new(), events: Vec::new(), records: Vec::new() }
    }

    pub fn give<M>(&mut self, message: M)
    where
        A: Handles<M>,
    {
        let mut out = Outbox::default();
        self.actor.handle(self.now, message, &mut out);
        for sent in out {
            match sent {
                Sent::Message(message) => self.sent.push(message),
                Sent::Event(event) => self.events.push(event),
                Sent::Record(record) => self.records.push(record),
            }
        }
    }

    pub fn tick(&mut self) {
        self.now += TICK;
        self.give(Tick);
    }

    pub fn wait(&mut self, seconds: f64) {
        for _ in 0..ticks(seconds) {
            self.tick();
        }
    }

    /// Of the messages since the last call, the newest that `pick` takes.
    pub fn newest<T>(&mut self, pick: impl Fn(A::Sends) -> Option<T>) -> Option<T> {
        self.sent.drain(..).rev().find_map(pick)
    }

    pub fn details(&self, kind: EventKind) -> Vec<&str> {
        self.events.iter().filter(|event| event.kind == kind).map(|event| event.detail.as_str()).collect()
    }
}

pub fn ticks(seconds: f64) -> u32 {
    (seconds / TICK).round() as u32
}
