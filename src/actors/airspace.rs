//! The airspace actor: it grants trajectories and tells planners of the traffic.

use std::sync::Arc;

use super::messages::{Briefing, Dismiss, Downlink, FromVehicle, Intent, Proposal, Report, Tick, Verdict};
use super::{Handles, Message, Outbox};
use crate::airspace::reservations::Reservations;

impl Handles<Tick> for Reservations {
    fn handle(&mut self, now: f64, _: Tick, _: &mut Outbox) {
        self.notice_silence(now);
    }
}

impl Handles<FromVehicle<Arc<Report>>> for Reservations {
    fn handle(&mut self, _: f64, FromVehicle(vehicle, report): FromVehicle<Arc<Report>>, _: &mut Outbox) {
        self.hear(vehicle, report);
    }
}

impl Handles<FromVehicle<Arc<Intent>>> for Reservations {
    fn handle(&mut self, _: f64, FromVehicle(vehicle, intent): FromVehicle<Arc<Intent>>, _: &mut Outbox) {
        self.settle(vehicle, &intent);
    }
}

impl Handles<FromVehicle<Box<Briefing>>> for Reservations {
    fn handle(&mut self, now: f64, FromVehicle(vehicle, mut briefing): FromVehicle<Box<Briefing>>, out: &mut Outbox) {
        briefing.traffic = self.traffic_near(now, vehicle);
        out.send(Message::Down(vehicle, Downlink::Briefing(briefing)));
    }
}

impl Handles<FromVehicle<Proposal>> for Reservations {
    fn handle(&mut self, now: f64, FromVehicle(vehicle, proposal): FromVehicle<Proposal>, out: &mut Outbox) {
        let reservation = proposal.reservation.id;
        let refusal = self.grant(now, vehicle, proposal).err().map(|reason| (reason, self.traffic_near(now, vehicle)));
        out.send(Message::Down(vehicle, Downlink::Verdict(Verdict { reservation, refusal })));
    }
}

impl Handles<Dismiss> for Reservations {
    fn handle(&mut self, _: f64, Dismiss(vehicle): Dismiss, _: &mut Outbox) {
        self.dismiss(vehicle);
    }
}
