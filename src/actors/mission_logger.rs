//! The mission logger actor. The disk is on the writer's own thread, so nothing here waits for it.

use super::messages::{Close, Ending, FromMissionLogger, Tick};
use super::{Actor, Handles, Outbox};
use crate::flight_log::{Record, Writer};
use crate::vocabulary::EventKind;

/// Without its writer once it has closed.
pub struct MissionLogger(Option<Writer>);

type Out = Outbox<FromMissionLogger>;

impl Actor for MissionLogger {
    const NAME: &'static str = "logger";
    type Sends = FromMissionLogger;
}

impl MissionLogger {
    pub fn new(writer: Writer) -> Self {
        Self(Some(writer))
    }
}

impl Handles<Vec<Record>> for MissionLogger {
    fn handle(&mut self, _: f64, records: Vec<Record>, _: &mut Out) {
        let Some(writer) = &mut self.0 else { return };
        for record in records {
            writer.write(record);
        }
    }
}

impl Handles<Tick> for MissionLogger {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        let Some(writer) = &mut self.0 else { return };
        for notice in writer.notices() {
            out.event(now, None, EventKind::Log, notice);
        }
    }
}

impl Handles<Close> for MissionLogger {
    fn handle(&mut self, _: f64, Close(ending): Close, out: &mut Out) {
        let outcome = match ending {
            Ending::Completed => "completed",
            Ending::Stopped | Ending::Interrupted => "stopped",
            Ending::Failed => "failed",
        };
        if let Some(Err(error)) = self.0.take().map(|writer| writer.close(outcome)) {
            out.send(FromMissionLogger::Failure(error));
        }
    }
}
