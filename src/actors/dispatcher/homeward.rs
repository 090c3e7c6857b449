//! How long the way home takes, within the limits in force.

use super::Dispatcher;
use super::stage::Duty;
use crate::airspace::{Detail, Flier};
use crate::geometry::Vec3;
use crate::mission::CutOff;
use crate::planner::commit::Homeward;
use crate::trajectory::{Limits, Trajectory};

/// A cautious rate of descent, m/s, and the time to settle and touch down, s.
const LANDING_SPEED: f64 = 0.7;
pub const TOUCHDOWN_TIME: f64 = 5.0;
/// The flight home may take this much longer than in still and empty air.
const HOMEWARD_RESERVE: f64 = 1.2;
/// The time that braking, turning back and stopping lose, in units of `v_max / a_max`.
const SPEED_CHANGES: f64 = 2.5;
/// The periods that pass before the flight home begins, and before its column is granted.
const PLANNING_PERIODS: f64 = 3.0;

/// The least time in which the height can change by `rise`.
fn vertical_time(rise: f64, limits: &Limits) -> f64 {
    rise.abs() / if rise > 0.0 { limits.climb() } else { limits.descent() }
}

impl Dispatcher {
    fn here(&self) -> Vec3 {
        self.measurements.position().unwrap_or(self.pad())
    }

    fn time_to_descend(&self, height: f64) -> f64 {
        let height = height.max(0.0);
        (height / LANDING_SPEED).max(vertical_time(-height, &self.limits.now)) + TOUCHDOWN_TIME
    }

    /// Where it is. Without terrain, the ground there is taken to be level with its pad.
    pub(super) fn time_to_land(&self) -> f64 {
        let here = self.here();
        self.time_to_descend(
            here.z - self.mission.ground().and_then(|ground| ground.height_at(here.xy())).unwrap_or(self.pad().z),
        )
    }

    /// The least endurance with which it still gets down. Over a valley, home may be nearer than the ground below.
    pub(super) fn time_to_get_down(&self) -> f64 {
        let in_place = self.time_to_land();
        if self.mission.terrain.is_none() || self.stage.duty() != Duty::Return || self.ground.cut_off {
            return in_place;
        }
        in_place.min(self.cruise_home() + self.time_to_descend(self.above_home().z - self.pad().z))
    }

    pub(super) fn returns_when_cut_off(&self) -> bool {
        self.ground.can_be_cut_off() && self.mission.safety.cut_off == CutOff::Return
    }

    /// To be on the ground at home, even if it is cut off at the worst moment.
    pub(super) fn time_to_home(&self) -> f64 {
        let planned = self.time_by_planned_way();
        if !self.returns_when_cut_off() {
            return planned;
        }
        let Limits { v_max, a_max, .. } = self.limits.now;
        let until_it_sets_out = self.mission.planner.commit_window() + v_max / a_max + Homeward::LEAST_WAIT;
        planned.max(until_it_sets_out + self.time_by_lane())
    }

    /// At full speed to above its pad, round any keep-outs and over the terrain.
    fn cruise_home(&self) -> f64 {
        let (here, home, limits) = (self.here(), self.above_home(), &self.limits.now);
        let flier = Flier::new(limits, self.vehicle().altitude);
        let detour = self.roadmap.way(here, home, &flier);
        if let Some(profile) = self.roadmap.profile(here, detour.corners(), home, &flier, Detail::Fine) {
            return flier.time_along(here, &profile, home);
        }
        let round = detour.length(here.xy(), home.xy());
        let distance = if round.is_finite() { round } else { (home - here).norm() }.hypot(home.z - here.z);
        (distance / limits.v_max).max(vertical_time(home.z - here.z, limits))
    }

    /// To brake, fly home and land, with a margin for traffic and wind.
    fn time_by_planned_way(&self) -> f64 {
        let limits = &self.limits.now;
        HOMEWARD_RESERVE * (self.cruise_home() + SPEED_CHANGES * limits.v_max / limits.a_max)
            + PLANNING_PERIODS * self.mission.planner.t_replan
            + self.time_to_descend(self.above_home().z - self.pad().z)
    }

    /// Cut off, from setting out: to climb to the lane, fly its legs, and land from up there. It may
    /// set out from as far on as one committed trajectory takes it.
    pub(super) fn time_by_lane(&self) -> f64 {
        let (here, home, limits) = (self.here(), self.pad(), &self.limits.now);
        let (lane, hover) =
            (Homeward::new(&self.mission, &self.roadmap, home, f64::INFINITY), Trajectory::hover(0.0, here, 0.0));
        let way = lane.flown_on(hover.clone(), limits).unwrap_or_else(|| hover.moved_to(lane.goal(), limits));
        let flown_on = self.mission.planner.commit_window() + limits.v_max / limits.a_max;
        flown_on + way.duration() + self.time_to_descend(lane.goal().z - home.z)
    }
}
