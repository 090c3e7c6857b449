//! The actix actor round each piece of logic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use actix::{Actor, Addr, Context, Handler};

use super::{Bus, Handles, Outbox};

/// Messages that a mailbox holds. One that finds it full is dropped, and the run stops safely.
const MAILBOX: usize = 1 << 14;

pub struct Shell<L> {
    name: &'static str,
    logic: L,
    bus: Rc<Bus>,
}

pub struct Post<M>(pub M);

impl<M> actix::Message for Post<M> {
    type Result = ();
}

impl<L: Unpin + 'static> Shell<L> {
    pub fn spawn(name: &'static str, logic: L, bus: &Rc<Bus>) -> Addr<Self> {
        Self::create(|context| {
            context.set_mailbox_capacity(MAILBOX);
            Self { name, logic, bus: bus.clone() }
        })
    }
}

impl<L: Unpin + 'static> Actor for Shell<L> {
    type Context = Context<Self>;
}

impl<L: Handles<M> + Unpin + 'static, M> Handler<Post<M>> for Shell<L> {
    type Result = ();

    /// A panic costs the message in hand. The actor lives on, so that it can help to end the run.
    fn handle(&mut self, Post(message): Post<M>, _: &mut Context<Self>) {
        let (now, mut out) = (self.bus.now(), Outbox::default());
        let handled = catch_unwind(AssertUnwindSafe(|| {
            self.bus.inject_panic(self.name, now);
            self.logic.handle(now, message, &mut out);
        }));
        match handled {
            Ok(()) => out.0.into_iter().for_each(|message| self.bus.route(message)),
            Err(panic) => {
                let cause =
                    panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
                self.bus.fault(format!("the {} actor panicked: {}", self.name, cause.unwrap_or("no cause given")));
            }
        }
        self.bus.handled();
    }
}
