//! The way home for a vehicle that is cut off.

use super::give_way::vertical_flight;
use crate::airspace::{Detour, Roadmap, Standoff, Surroundings};
use crate::geometry::{Vec3, at_height};
use crate::mission::Mission;
use crate::trajectory::{Limits, Step, Trajectory};

/// The way home that is reserved with each trajectory, and flown if no other follows: a wait, a
/// climb to a lane above the work, and straight legs.
pub struct Homeward<'a> {
    roadmap: &'a Roadmap,
    /// Above home, in the lane.
    goal: Vec3,
    ground: f64,
    wait: f64,
    latest_departure: f64,
}

impl<'a> Homeward<'a> {
    /// It waits this long for the ground even when it is short of energy, s.
    pub const LEAST_WAIT: f64 = 8.0;

    pub fn new(mission: &Mission, roadmap: &'a Roadmap, home: Vec3, latest_departure: f64) -> Self {
        let goal = at_height(home.xy(), Self::lane(mission, roadmap, home));
        Self { roadmap, goal, ground: home.z, wait: mission.safety.cut_off_wait, latest_departure }
    }

    /// The height of the way to `home`. It looks at every target, so keep the result.
    pub fn lane(mission: &Mission, roadmap: &Roadmap, home: Vec3) -> f64 {
        let heights = mission.targets.iter().map(|target| target.path.position.z);
        let flown =
            mission.vehicles.iter().filter_map(|vehicle| vehicle.altitude.or(vehicle.start.map(|start| start.z)));
        roadmap.rules.allowed_height(heights.chain(flown).fold(home.z, f64::max) + 2.0 * roadmap.rules.spacing())
    }

    pub(super) fn after(&self, stopped: &Trajectory, limits: &Limits) -> Option<Trajectory> {
        let (rest, mut plan) = (stopped.end().position, stopped.clone());
        let detour = self.roadmap.detour(rest.xy(), self.goal.xy());
        if detour == Detour::Blocked {
            return None;
        }
        plan.extend([Step::new(
            self.wait.min(self.latest_departure - plan.end_time()).max(Self::LEAST_WAIT),
            Vec3::zeros(),
        )]);
        let corners = [rest.xy()].into_iter().chain(detour.corners().iter().copied()).chain([self.goal.xy()]);
        Some(corners.fold(plan, |plan, corner| plan.moved_to(at_height(corner, self.goal.z), limits)))
    }

    /// Whether a moving target would meet the landing at the end of `plan`.
    pub(super) fn landing_is_met(&self, plan: &Trajectory, surroundings: &Surroundings) -> bool {
        let landing = vertical_flight(self.goal.z - self.ground);
        surroundings.standoffs.iter().any(Standoff::moves)
            && surroundings.among_moving_targets().intruder(self.goal, plan.end_time(), landing).is_some()
    }
}
