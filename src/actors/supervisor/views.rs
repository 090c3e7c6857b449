//! What the supervisor shows operators.

use super::Supervisor;
use crate::actors::messages::Tally;
use crate::operator::{Status, VehicleView};
use crate::terrain::Terrain;
use crate::trajectory::Trajectory;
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
        let ahead = flying.map(|flying| flying.trajectory.between(now, flying.rest_time.min(now + SHOWN)));
        let terrain = self.mission.ground();
        VehicleView {
            id: vehicle.id.clone(),
            t: now,
            phase: member.phase(),
            position: latest.map(|latest| latest.position),
            agl: terrain.zip(latest).and_then(|(terrain, latest)| terrain.height_above(latest.position)),
            ground: terrain
                .zip(ahead.as_ref())
                .map(|(terrain, ahead)| profile(terrain, ahead, now))
                .unwrap_or_default(),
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
            plan: ahead.map(|ahead| VehiclePlan::new(&vehicle.id, &ahead, Vec::new())),
        }
    }
}

/// The ground below a trajectory that begins `now`, rounded to keep the message short.
fn profile(terrain: &Terrain, trajectory: &Trajectory, now: f64) -> Vec<(f64, Option<f64>)> {
    const INTERVALS: u32 = 24;
    let hundredths = |value: f64| (value * 100.0).round() / 100.0;
    let below = |ahead: f64| terrain.height_at(trajectory.position_at(now + ahead).xy());
    let times = (0..=INTERVALS).map(|index| trajectory.duration() * f64::from(index) / f64::from(INTERVALS));
    times.map(|ahead| (hundredths(ahead), below(ahead).map(hundredths))).collect()
}
