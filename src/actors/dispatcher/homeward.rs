//! How long the way home takes, within the limits in force.

use super::Dispatcher;
use crate::geometry::{Vec3, at_height};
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

    fn time_to_land_from(&self, z: f64) -> f64 {
        let height = (z - self.pad().z).max(0.0);
        (height / LANDING_SPEED).max(vertical_time(-height, &self.limits.now)) + TOUCHDOWN_TIME
    }

    pub(super) fn time_to_land(&self) -> f64 {
        self.time_to_land_from(self.here().z)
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

    /// To brake, fly home round any keep-outs, and land, with a margin for traffic and wind.
    fn time_by_planned_way(&self) -> f64 {
        let (here, home, limits) = (self.here(), self.above_home(), &self.limits.now);
        let round = self.roadmap.detour(here.xy(), home.xy()).length(here.xy(), home.xy());
        let distance = if round.is_finite() { round } else { (home - here).norm() }.hypot(home.z - here.z);
        let cruise = (distance / limits.v_max).max(vertical_time(home.z - here.z, limits));
        HOMEWARD_RESERVE * (cruise + SPEED_CHANGES * limits.v_max / limits.a_max)
            + PLANNING_PERIODS * self.mission.planner.t_replan
            + self.time_to_land_from(home.z)
    }

    /// Cut off, from setting out: to climb to the lane, fly its legs, and land from up there. It may
    /// set out from as far on as one committed trajectory takes it.
    pub(super) fn time_by_lane(&self) -> f64 {
        let (here, home, limits) = (self.here(), self.pad(), &self.limits.now);
        let lane = Homeward::lane(&self.mission, &self.roadmap, home);
        let detour = self.roadmap.detour(here.xy(), home.xy());
        let mut way = Trajectory::hover(0.0, here, 0.0);
        for corner in [here.xy()].iter().chain(detour.corners()).chain([&home.xy()]) {
            way = way.moved_to(at_height(*corner, lane), limits);
        }
        let flown_on = self.mission.planner.commit_window() + limits.v_max / limits.a_max;
        flown_on + way.duration() + self.time_to_land_from(lane)
    }
}
