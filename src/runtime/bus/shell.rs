//! The actix actor round each of ours.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use actix::{Addr, Context, Handler};

use super::Bus;
use crate::actors::{Actor, Handles, Outbox, Sent};

/// Messages that a mailbox holds. One that finds it full is dropped, and the run stops safely.
const MAILBOX: usize = 1 << 14;

pub type Address<A> = Addr<Shell<A>>;

/// Takes one of an actor's messages to those that it is for.
type Route<M> = Box<dyn Fn(&Rc<Bus>, M)>;

pub struct Shell<A: Actor> {
    actor: A,
    bus: Rc<Bus>,
    route: Route<A::Sends>,
}

pub struct Post<M>(pub M);

impl<M> actix::Message for Post<M> {
    type Result = ();
}

pub fn spawn<A: Actor + Unpin + 'static>(
    actor: A,
    bus: &Rc<Bus>,
    route: impl Fn(&Rc<Bus>, A::Sends) + 'static,
) -> Address<A> {
    <Shell<A> as actix::Actor>::create(|context| {
        context.set_mailbox_capacity(MAILBOX);
        Shell { actor, bus: bus.clone(), route: Box::new(route) }
    })
}

impl<A: Actor + Unpin + 'static> actix::Actor for Shell<A> {
    type Context = Context<Self>;
}

impl<A: Handles<M> + Unpin + 'static, M> Handler<Post<M>> for Shell<A> {
    type Result = ();

    /// An actor that panics lives on, so that it can help to end the run. What it had sent by then
    /// is delivered, since its state already reflects that.
    fn handle(&mut self, Post(message): Post<M>, _: &mut Context<Self>) {
        let (now, mut out) = (self.bus.now(), Outbox::default());
        let handled = catch_unwind(AssertUnwindSafe(|| {
            self.bus.inject_panic(A::NAME, now);
            self.actor.handle(now, message, &mut out);
        }));
        // Records go together, so that one for each of thousands of targets takes one place in a mailbox.
        let mut records = Vec::new();
        for sent in out {
            match sent {
                Sent::Message(message) => (self.route)(&self.bus, message),
                Sent::Record(record) => records.push(record),
                Sent::Event(event) => self.bus.event(event),
            }
        }
        self.bus.record(records);
        if let Err(panic) = handled {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            self.bus.recover(format!("the {} actor panicked: {}", A::NAME, cause.unwrap_or("no cause given")));
        }
        self.bus.handled();
    }
}
