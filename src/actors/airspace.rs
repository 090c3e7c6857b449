//! The airspace actor: it grants trajectories, and tells planners of the traffic.

use std::sync::Arc;

use super::messages::{About, Briefing, Dismiss, FromAirspace, Intent, Report, Tick, Verdict};
use super::{Actor, Handles, Outbox};
use crate::airspace::reservations::{Proposal, Reservations, Whereabouts};

pub struct Airspace(pub Reservations);

type Out = Outbox<FromAirspace>;

impl Actor for Airspace {
    const NAME: &'static str = "airspace";
    type Sends = FromAirspace;
}

impl Handles<Tick> for Airspace {
    fn handle(&mut self, now: f64, _: Tick, _: &mut Out) {
        self.0.notice_silence(now);
    }
}

impl Handles<About<Arc<Report>>> for Airspace {
    fn handle(&mut self, _: f64, About(vehicle, report): About<Arc<Report>>, _: &mut Out) {
        if let Report { t, phase, latest: Some(latest), limits, reach, pad, under_way, .. } = *report {
            let reach = reach.map(|reach| reach.distance);
            self.0.hear(vehicle, Whereabouts { t, phase, latest, limits, reach, pad, under_way });
        }
    }
}

impl Handles<About<Arc<Intent>>> for Airspace {
    fn handle(&mut self, _: f64, About(vehicle, intent): About<Arc<Intent>>, _: &mut Out) {
        self.0.settle(vehicle, intent.t, &intent.holdings);
    }
}

impl Handles<About<Box<Briefing>>> for Airspace {
    fn handle(&mut self, now: f64, About(vehicle, mut briefing): About<Box<Briefing>>, out: &mut Out) {
        briefing.traffic = self.0.traffic_near(now, vehicle);
        out.send(FromAirspace::Briefing(vehicle, briefing));
    }
}

impl Handles<About<Proposal>> for Airspace {
    fn handle(&mut self, now: f64, About(vehicle, proposal): About<Proposal>, out: &mut Out) {
        let reservation = proposal.reservation.id;
        let refusal = match self.0.grant(now, vehicle, proposal) {
            Ok(()) => None,
            Err(refusal) => Some((refusal, self.0.traffic_near(now, vehicle))),
        };
        out.send(FromAirspace::Verdict(vehicle, Verdict { reservation, refusal }));
    }
}

impl Handles<Dismiss> for Airspace {
    fn handle(&mut self, _: f64, Dismiss(vehicle): Dismiss, _: &mut Out) {
        self.0.dismiss(vehicle);
    }
}
