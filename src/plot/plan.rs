//! What the plot of a plan shows, in either format.

use serde::Serialize;

use crate::geometry::Vec3;
use crate::mission::{Airspace, Mission};
use crate::trajectory::plan_file::{PlanFile, VehiclePlan};

const TRAIL_POINTS: usize = 80;

#[derive(Serialize)]
pub struct Scene<'a> {
    pub title: &'a str,
    pub subtitle: String,
    pub airspace: &'a Airspace,
    pub v_max: f64,
    pub duration: f64,
    pub vehicles: &'a [VehiclePlan],
    pub targets: Vec<Mark<'a>>,
}

/// A target, where it is when it is first visited.
#[derive(Serialize)]
pub struct Mark<'a> {
    pub id: &'a str,
    pub position: Vec3,
    pub trail: Vec<Vec3>,
    pub visited: bool,
    /// Of the greatest reward that any target reaches.
    pub share: f64,
}

impl<'a> Scene<'a> {
    pub fn new(mission: &'a Mission, plan: &'a PlanFile) -> Self {
        let duration = plan.vehicles.iter().map(|vehicle| vehicle.trajectory(0.0).duration()).fold(0.0, f64::max);
        let worth = |target: &crate::vocabulary::Target| target.reward + target.growth * duration;
        let greatest = mission.targets.iter().map(worth).fold(f64::MIN_POSITIVE, f64::max);
        let mark = |target: &'a crate::vocabulary::Target| {
            let visits = plan.vehicles.iter().flat_map(|vehicle| &vehicle.visits);
            let visit = visits.filter(|visit| visit.target == target.id).map(|visit| visit.t).reduce(f64::min);
            Mark {
                id: &target.id,
                position: target.path.position_at(visit.unwrap_or(0.0)),
                trail: super::trail(&target.path, 0.0, duration, TRAIL_POINTS),
                visited: visit.is_some(),
                share: worth(target) / greatest,
            }
        };
        let targets: Vec<_> = mission.targets.iter().map(mark).collect();
        let visited = targets.iter().filter(|target| target.visited).count();
        let steps: usize = plan.vehicles.iter().map(|vehicle| vehicle.steps.len()).sum();
        let reward = super::rounded(plan.reward, 2);
        Self {
            title: &mission.name,
            subtitle: format!(
                "Reward {reward} from {visited} of {} targets in {duration:.2} s, {steps} steps",
                targets.len()
            ),
            airspace: &mission.airspace,
            v_max: mission.vehicles.iter().map(|vehicle| vehicle.limits.v_max).fold(f64::MIN_POSITIVE, f64::max),
            duration,
            vehicles: &plan.vehicles,
            targets,
        }
    }
}
