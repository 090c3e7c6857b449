//! Returns for a battery and, in a rehearsal, the crew that changes it.

use super::{Out, Supervisor};
use crate::actors::Handles;
use crate::actors::messages::Relieve;
use crate::operator::Order;
use crate::vocabulary::{EventKind, Phase};

/// A take-off that did not come about is asked for again after this long, s.
const RETRY_AFTER: f64 = 20.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Battery {
    #[default]
    InUse,
    /// The vehicle is on its way home for another.
    Spent,
    /// It has landed; a simulated crew has it ready at this time.
    Changing { ready_at: f64 },
}

impl Supervisor {
    pub(super) fn change_batteries(&mut self, now: f64, out: &mut Out) {
        let mission = self.mission.clone();
        for id in mission.vehicle_ids() {
            let (member, vehicle) = (&mut self.members[id], &mission.vehicles[id]);
            let is_spent = member.report.as_ref().and_then(|report| report.energy).is_some_and(|energy| energy.spent);
            // A real vehicle arms only on an operator's `start`.
            let turnaround = mission.simulation.turnaround.filter(|_| vehicle.is_simulated());
            match (member.battery, member.phase()) {
                _ if self.run.ending().is_some() => {}
                (Battery::InUse, Phase::Returning | Phase::Landing) if is_spent => member.battery = Battery::Spent,
                (Battery::Spent, Phase::Landed) => {
                    member.battery = Battery::Changing { ready_at: now + turnaround.unwrap_or(f64::INFINITY) };
                    out.event(now, Some(&vehicle.id), EventKind::Shift, "has landed, and needs a battery");
                }
                (Battery::Changing { ready_at }, Phase::Landed) if now >= ready_at => {
                    member.battery = Battery::Changing { ready_at: now + RETRY_AFTER };
                    out.event(now, Some(&vehicle.id), EventKind::Shift, "has a new battery");
                    self.order(now, None, vec![id], Order::Start, out);
                }
                (Battery::Changing { .. }, Phase::Transit | Phase::Monitoring | Phase::Hold) => {
                    member.battery = Battery::InUse
                }
                _ => {}
            }
        }
    }
}

impl Handles<Relieve> for Supervisor {
    fn handle(&mut self, now: f64, Relieve(id): Relieve, out: &mut Out) {
        if self.members[id].phase() == Phase::Monitoring {
            self.members[id].battery = Battery::Spent;
            self.order(now, None, vec![id], Order::Return, out);
        }
    }
}
