//! The mission logger actor. The disk is on the writer's own thread, so nothing here waits for it.

use super::messages::{Close, Ending, Tick};
use super::{Handles, Message, Outbox};
use crate::flight_log::{Record, Writer};

pub struct MissionLogger(Option<Writer>);

impl MissionLogger {
    pub fn new(writer: Writer) -> Self {
        Self(Some(writer))
    }
}

impl Handles<Record> for MissionLogger {
    fn handle(&mut self, _: f64, record: Record, _: &mut Outbox) {
        if let Some(writer) = &mut self.0 {
            writer.write(record);
        }
    }
}

impl Handles<Tick> for MissionLogger {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        self.0.iter_mut().flat_map(Writer::notices).for_each(|notice| out.event(now, None, "log", notice));
    }
}

impl Handles<Close> for MissionLogger {
    fn handle(&mut self, _: f64, Close(ending): Close, out: &mut Outbox) {
        let outcome = match ending {
            Ending::Completed => "completed",
            Ending::Stopped | Ending::Interrupted => "stopped",
            Ending::Failed => "failed",
        };
        if let Some(Err(error)) = self.0.take().map(|writer| writer.close(outcome)) {
            out.send(Message::Failure(error));
        }
    }
}
