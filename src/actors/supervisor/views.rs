//! What the supervisor shows operators.

use super::Supervisor;
use crate::actors::messages::Tally;
use crate::operator::{Status, VehicleView};
use crate::trajectory::plan_file::VehiclePlan;
use crate::vocabulary::VehicleId;

impl Supervisor {
    pub(super) fn status(&self, now: f64) -> Status {
        let monitored = self.run.monitoring().map_or(0.0, |times| (now.min(times.until) - times.from).max(0.0));
        let (Tally { visits, uncollected, overdue, next_battery }, duration) =
            (self.tally.clone(), self.mission.duration);
        Status {
            state: self.run.state(),
            t: now,
            monitored,
            duration,
            origin: self.origin,
            visits,
            uncollected,
            overdue,
            next_battery,
        }
    }

    pub(super) fn view(&self, now: f64, id: VehicleId) -> VehicleView {
        /// A way home or a plan file can be long; the console shows this much of it, s.
        const SHOWN: f64 = 30.0;
        let (member, vehicle) = (&self.members[id], &self.mission.vehicles[id]);
        let (report, intent) = (member.report.as_deref(), member.intent.as_deref());
        let latest = report.and_then(|report| report.latest);
        let flying = intent.and_then(|intent| intent.holdings.flying.as_ref()).filter(|flying| flying.rest_time > now);
        VehicleView {
            id: vehicle.id.clone(),
            t: now,
            phase: member.phase(),
            position: latest.map(|latest| latest.position),
            velocity: latest.unwrap_or_default().velocity,
            heading: latest.unwrap_or_default().heading,
            battery: report.and_then(|report| report.battery),
            link_age: latest.map(|latest| (now - latest.t).max(0.0)),
            tracking_error: report.and_then(|report| report.tracking_error),
            limits: report.map_or(vehicle.limits, |report| report.limits),
            alarms: report.map(|report| report.alarms.clone()).unwrap_or_default(),
            preflight: report.and_then(|report| report.preflight.clone()),
            camera: report.and_then(|report| report.looking.clone()),
            solve: intent.and_then(|intent| intent.solve),
            plan: flying.map(|flying| {
                VehiclePlan::new(
                    &vehicle.id,
                    &flying.trajectory.between(now, flying.rest_time.min(now + SHOWN)),
                    Vec::new(),
                )
            }),
        }
    }
}
