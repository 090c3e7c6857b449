//! Where the vehicle is to go: its places, the planner's goal at each stage, and the move to the next duty.

use super::stage::{Duty, History, Stage};
use super::{Dispatcher, Out};
use crate::actors::messages::{Assignment, FromDispatcher, Goal};
use crate::geometry::{Vec2, Vec3, at_height};
use crate::vocabulary::{EventKind, Monitoring};

/// Height above its pad at which a vehicle without a start in the air hovers, and the least for any, m.
const TAKEOFF_HEIGHT: f64 = 3.0;
const LEAST_TAKEOFF_HEIGHT: f64 = 1.0;
/// How long a take-off waits for its column, s.
const COLUMN_TIMEOUT: f64 = 15.0;

impl Dispatcher {
    /// Where it took off, or else where it is.
    pub(super) fn pad(&self) -> Vec3 {
        self.pad.place.or(self.measurements.position()).unwrap_or_default()
    }

    /// Where monitoring begins.
    pub(super) fn start_point(&self) -> Vec3 {
        if let Some(plan) = &self.preplanned {
            return plan.start().position;
        }
        let (vehicle, pad, rules) = (self.vehicle(), self.pad(), &self.roadmap.rules);
        let place = vehicle.start.unwrap_or(pad).xy();
        let from_the_ground = || at_height(place, pad.z + self.rise(pad.xy(), place) + TAKEOFF_HEIGHT);
        let wanted = vehicle.start.filter(|&start| self.mission.is_aloft(start)).unwrap_or_else(from_the_ground);
        let allowed = rules.nearest_allowed(wanted).unwrap_or(wanted);
        at_height(allowed.xy(), vehicle.altitude.unwrap_or(allowed.z))
    }

    /// How much higher the terrain is at `to`.
    fn rise(&self, from: Vec2, to: Vec2) -> f64 {
        self.mission.ground_level(to) - self.mission.ground_level(from)
    }

    /// The top of the take-off, which is as high above the ground as the start is.
    pub(super) fn above_home(&self) -> Vec3 {
        let (pad, start) = (self.pad(), self.start_point());
        let height = if self.mission.terrain.is_some() && self.vehicle().altitude.is_none() {
            self.roadmap.rules.allowed_height(at_height(pad.xy(), start.z + self.rise(start.xy(), pad.xy())))
        } else {
            start.z
        };
        at_height(pad.xy(), height.max(pad.z + LEAST_TAKEOFF_HEIGHT))
    }

    /// Where it lands from. A home at the very edge of the airspace can be left but not planned to.
    fn landing_approach(&self) -> Vec3 {
        let above = self.above_home();
        at_height(self.roadmap.rules.nearest_allowed(above).unwrap_or(above).xy(), above.z)
    }

    /// The top of the column that the planner has been asked for.
    pub(super) fn assigned_column(&self) -> Option<Vec3> {
        match self.assigned.as_ref()?.goal {
            Goal::Column(top) => Some(top),
            _ => None,
        }
    }

    pub(super) fn goal(&self, now: f64) -> Goal {
        let reach = |point: Vec3| if self.reference.rests_at(now, point) { Goal::Hold } else { Goal::Reach(point) };
        match self.stage {
            Stage::Connecting { .. } | Stage::Parked | Stage::Released { .. } | Stage::Lost { .. } => Goal::Idle,
            Stage::AwaitingColumn { column, .. } | Stage::Arming { column, .. } => Goal::Column(column),
            Stage::TakingOff { column, .. } | Stage::ToldToLand { column } | Stage::Landing { column, .. } => {
                column.map_or(Goal::Idle, Goal::Column)
            }
            Stage::Flying(_) if self.measurements.stale || self.waits_out_an_alarm() => Goal::Hold,
            Stage::Flying(duty) if duty != Duty::Land && self.limits.governor.is_pausing() => Goal::Hold,
            Stage::Flying(Duty::Hold) => Goal::Hold,
            Stage::Flying(Duty::Transit) => reach(self.start_point()),
            Stage::Flying(Duty::Return) => reach(self.landing_approach()),
            Stage::Flying(Duty::Land) => self.reference.resting_place(now).map_or(Goal::Hold, Goal::Column),
            Stage::Flying(Duty::Monitor) => match (self.ground.beacon.monitoring, &self.preplanned) {
                (Some(Monitoring { from, .. }), Some(plan)) => Goal::Fly { plan: plan.clone(), from },
                (Some(Monitoring { from, .. }), None) => Goal::Monitor { from },
                (None, _) => Goal::Hold,
            },
        }
    }

    /// Moves on when a stage or a duty is done.
    pub(super) fn advance(&mut self, now: f64, out: &mut Out) {
        let beacon = self.ground.beacon;
        match self.stage {
            Stage::Parked
                if beacon.self_starting && self.history == History::Untouched && self.vehicle().is_simulated() =>
            {
                // Until it can, it tries again with every tick.
                let _ = self.launch(now);
            }
            Stage::AwaitingColumn { since, .. } if now - since > COLUMN_TIMEOUT => {
                self.stage = Stage::Parked;
                self.event(now, EventKind::Refused, "take-off: the airspace above was not granted", out);
            }
            Stage::Flying(Duty::Transit)
                if beacon.monitoring.is_some()
                    && (self.preplanned.is_none() || self.reference.rests_at(now, self.start_point())) =>
            {
                self.stage = Stage::Flying(Duty::Monitor);
            }
            Stage::Flying(Duty::Return) if self.reference.rests_at(now, self.landing_approach()) => {
                self.stage = Stage::Flying(Duty::Land);
            }
            _ => {}
        }
    }

    pub(super) fn assign(&mut self, now: f64, out: &mut Out) {
        let (goal, limits) = (self.goal(now), self.limits.now);
        let column_in_use = matches!(
            self.stage,
            Stage::Arming { .. } | Stage::TakingOff { .. } | Stage::ToldToLand { .. } | Stage::Landing { .. }
        );
        let changed = self.assigned.as_ref().is_none_or(|assigned| {
            (&assigned.goal, assigned.limits, assigned.column_in_use) != (&goal, limits, column_in_use)
        });
        if self.assignments.due(now) || changed {
            let latest_departure = || now + self.energy.time_left(now) - self.time_by_lane();
            let homeward = self.returns_when_cut_off().then(|| (self.pad(), latest_departure()));
            let (tracking_error, can_be_cut_off) = (self.reference.typical_error(), self.ground.can_be_cut_off());
            let falls_behind = self.limits.governor.is_pausing();
            let assignment =
                Assignment { goal, limits, tracking_error, homeward, can_be_cut_off, column_in_use, falls_behind };
            out.send(FromDispatcher::Assignment(assignment.clone()));
            self.assigned = Some(assignment);
        }
    }
}
