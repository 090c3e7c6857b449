//! What MRS tells of a vehicle before its flight. It says nothing of the firmware or the transmitter.

use super::health::LEAST_RATE;
use super::{Session, Stage};
use crate::vehicle::{Finding, Findings, Grade, LinkEvent, Topic};

/// What has not been heard after this long is reported as missing, s.
const LISTENING_TIME: f64 = 10.0;
/// By default the tracker slows for a vehicle within 6 m over the ground and 3.9 m in height. This is further, m.
const AVOIDANCE_DISTANCE: f64 = 7.5;

impl Session {
    pub(super) fn tell_findings(&mut self, now: f64) {
        let listened = now - *self.began.get_or_insert(now);
        let may_be_parked = matches!(self.stage, Stage::Connecting { .. } | Stage::Grounded | Stage::Released);
        if !may_be_parked || !self.findings.due(now) {
            return;
        }
        let list = match self.reports.missing(now) {
            Some(reason) => {
                vec![Finding::fail(Topic::Link, reason, "start MRS, and check the address and namespace in `link`")]
            }
            None => vec![
                self.position_finding(),
                self.battery_finding(),
                self.link_finding(),
                self.constraints_finding(),
                self.avoidance_finding(),
                Finding::pass(Topic::SetpointLoss, "MRS flies its last trajectory to rest, and hovers"),
            ],
        };
        let reports = &self.reports;
        let heard_all = reports.constraints.is_some() && reports.tracker.is_some() && reports.battery.is_some();
        let is_ready = heard_all && list.iter().all(|finding| finding.grade != Grade::Fail);
        self.events.push(LinkEvent::Findings(Findings { list, complete: is_ready || listened > LISTENING_TIME }));
    }

    fn position_finding(&self) -> Finding {
        if self.reports.has_fix == Some(false) && self.navigation.uses_satellites() {
            return Finding::fail(Topic::Position, "hw_api/gnss has no fix", "wait for one, under an open sky");
        }
        match self.navigation.obstacle() {
            Some(obstacle) => {
                let remedy = "check the origin in the MRS world file; indoors, leave out the mission's `origin`";
                Finding::fail(Topic::Position, obstacle, remedy)
            }
            None => Finding::pass(Topic::Position, "its odometry is placed in the mission frame"),
        }
    }

    fn battery_finding(&self) -> Finding {
        match self.reports.battery {
            Some(share) => Finding::pass(Topic::Battery, format!("{:.0} %", share * 100.0)),
            None => {
                Finding::warn(Topic::Battery, "hw_api/battery_state has no level", "give the vehicle an `endurance`")
            }
        }
    }

    fn link_finding(&self) -> Finding {
        match self.health.rate {
            Some(rate) if rate < LEAST_RATE => {
                let detail = format!("odometry comes at {rate:.0} Hz; {LEAST_RATE} Hz are needed");
                Finding::fail(Topic::Link, detail, "use a better network, or run swoop on the vehicle")
            }
            Some(rate) => Finding::pass(Topic::Link, format!("odometry comes at {rate:.0} Hz")),
            None => Finding::pass(Topic::Link, "MRS is heard"),
        }
    }

    fn constraints_finding(&self) -> Finding {
        let Some(constraints) = &self.reports.constraints else {
            let detail = "nothing is heard on control_manager/current_constraints";
            return Finding::warn(Topic::Limits, detail, "keep the mission's limits within the MRS constraints");
        };
        match constraints.shortfall(&self.limits) {
            Some(shortfall) => Finding::warn(
                Topic::Limits,
                shortfall,
                "to fly faster, choose others with constraint_manager/set_constraints",
            ),
            None => Finding::pass(Topic::Limits, "the MRS constraints cover the mission's limits"),
        }
    }

    fn avoidance_finding(&self) -> Finding {
        let remedy = format!(
            "set `separation` to {AVOIDANCE_DISTANCE} m or more, or switch it off with \
             control_manager/mpc_tracker/collision_avoidance if swoop flies every vehicle"
        );
        match &self.reports.tracker {
            None => {
                Finding::warn(Topic::Limits, "the tracker does not say whether its collision avoidance is on", remedy)
            }
            Some(tracker) if !tracker.collision_avoidance_active => {
                Finding::pass(Topic::Limits, "the MRS collision avoidance is off")
            }
            Some(tracker) if tracker.avoidance_active_uavs.is_empty() => {
                Finding::pass(Topic::Limits, "the MRS collision avoidance is on, and hears no other vehicle")
            }
            Some(tracker) => {
                let others = tracker.avoidance_active_uavs.join(", ");
                let detail = format!("the MRS collision avoidance takes it off its trajectory near {others}");
                Finding::warn(Topic::Limits, detail, remedy)
            }
        }
    }
}
