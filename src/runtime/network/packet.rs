//! The messages that cross between a vehicle's actors and the ground's, and their move to another clock.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::actors::messages::{Ask, Beacon, Briefing, Intent, NumberedOrder, OrderReply, Report, Verdict};
use crate::airspace::reservations::{Proposal, Reservation};
use crate::operator::{Announcement, Receipt};
use crate::trajectory::Trajectory;
use crate::vocabulary::{Event, VehicleId};

#[derive(Debug, Clone)]
pub enum Packet {
    Up(VehicleId, Uplink),
    Down(VehicleId, Downlink),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Uplink {
    Report(Arc<Report>),
    Intent(Arc<Intent>),
    Ask(Ask),
    Proposal(Proposal),
    OrderReply(OrderReply),
    Announcement(Box<Announcement>),
    /// For the operator, from a vehicle that has logged it in its own process.
    Event(Event),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Downlink {
    Beacon(Beacon),
    Briefing(Box<Briefing>),
    Verdict(Verdict),
    Order(NumberedOrder),
    Receipt(Receipt),
}

impl Reservation {
    fn delay(&mut self, dt: f64) {
        self.trajectory = Arc::new(Trajectory::clone(&self.trajectory).delayed(dt));
        self.rest_time += dt;
        self.column_from += dt;
    }
}

impl Uplink {
    /// Puts every time on a clock that reads `dt` more.
    pub(super) fn delay(&mut self, dt: f64) {
        match self {
            Self::Report(report) => {
                let report = Arc::make_mut(report);
                report.t += dt;
                delay(&mut report.epoch, dt);
                delay(report.pictures.iter_mut().flat_map(|picture| [&mut picture.t, &mut picture.aimed_since]), dt);
                delay(report.path.iter_mut().chain(&mut report.latest).map(|telemetry| &mut telemetry.t), dt);
            }
            Self::Intent(intent) => {
                let Intent { t, holdings, claims, .. } = Arc::make_mut(intent);
                *t += dt;
                delay(claims.iter_mut().map(|(_, t)| t), dt);
                for reservation in holdings.flying.iter_mut().chain(&mut holdings.fallbacks) {
                    reservation.delay(dt);
                }
            }
            Self::Proposal(proposal) => {
                proposal.handover += dt;
                proposal.reservation.delay(dt);
            }
            Self::Announcement(aim) => aim.t += dt,
            Self::Event(event) => event.t += dt,
            Self::Ask(_) | Self::OrderReply(_) => {}
        }
    }
}

impl Downlink {
    /// Puts every time on a clock that reads `dt` more.
    pub(super) fn delay(&mut self, dt: f64) {
        match self {
            Self::Beacon(beacon) => {
                beacon.t += dt;
                if let Some(times) = &mut beacon.monitoring {
                    delay([&mut times.from, &mut times.until, &mut times.epoch], dt);
                }
            }
            Self::Briefing(briefing) => {
                briefing.t += dt;
                for spot in &mut briefing.stretch.spots {
                    spot.delay(dt);
                }
                delay(briefing.standoffs.iter_mut().map(|standoff| &mut standoff.track.epoch), dt);
                for body in &mut briefing.traffic {
                    body.delay(dt);
                }
            }
            Self::Verdict(verdict) => {
                for body in verdict.refusal.iter_mut().flat_map(|(_, traffic)| traffic) {
                    body.delay(dt);
                }
            }
            Self::Order(order) => order.expires += dt,
            Self::Receipt(receipt) => delay(&mut receipt.t, dt),
        }
    }
}

fn delay<'t>(times: impl IntoIterator<Item = &'t mut f64>, dt: f64) {
    for t in times {
        *t += dt;
    }
}
