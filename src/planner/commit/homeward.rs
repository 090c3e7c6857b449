//! The way home for a vehicle that is cut off.

use super::give_way::vertical_flight;
use crate::airspace::{Detail, Detour, Flier, Roadmap, Standoff, Surroundings};
use crate::geometry::{Vec3, at_height};
use crate::mission::{Mission, Vehicle};
use crate::trajectory::{Limits, Step, Trajectory};

/// The way home that is reserved with each trajectory, and flown if no other follows: a wait, a
/// climb to a lane above the work, and straight legs.
pub struct Homeward<'a> {
    roadmap: &'a Roadmap,
    goal: Vec3,
    ground: f64,
    /// How far the lane lies above the clearance over terrain.
    lift: f64,
    wait: f64,
    latest_departure: f64,
}

impl<'a> Homeward<'a> {
    /// It waits this long for the ground even when it is short of energy, s.
    pub const LEAST_WAIT: f64 = 8.0;

    /// It looks at every target.
    pub fn new(mission: &Mission, roadmap: &'a Roadmap, home: Vec3, latest_departure: f64) -> Self {
        // Over terrain the lane is a height above the ground. A vehicle with an `altitude` leaves that for it.
        let above_ground = |place: Vec3| place.z - mission.ground_level(place.xy());
        let flown = |vehicle: &Vehicle| {
            let start = vehicle.start.unwrap_or(home);
            vehicle.altitude.or(vehicle.start.map(|start| start.z)).map(|z| at_height(start.xy(), z))
        };
        let places =
            mission.targets.iter().map(|target| target.path.position).chain(mission.vehicles.iter().filter_map(flown));
        let lane = places.map(above_ground).fold(above_ground(home), f64::max) + 2.0 * roadmap.rules.spacing();
        let height = roadmap.rules.allowed_height(at_height(home.xy(), mission.ground_level(home.xy()) + lane));
        let lift = mission
            .terrain
            .as_ref()
            .map_or(0.0, |terrain| (lane - terrain.clearance).max(2.0 * roadmap.rules.spacing()));
        let (goal, wait) = (at_height(home.xy(), height), mission.safety.cut_off_wait);
        Self { roadmap, goal, ground: home.z, lift, wait, latest_departure }
    }

    /// Above home, in the lane.
    pub fn goal(&self) -> Vec3 {
        self.goal
    }

    /// Continues `plan`, which ends at rest, to the lane and along it; none if the way is closed off.
    pub fn flown_on(&self, plan: Trajectory, limits: &Limits) -> Option<Trajectory> {
        let (rest, rules) = (plan.end().position, &self.roadmap.rules);
        let flier = Flier { lift: self.lift, ..Flier::new(limits, None) };
        let in_lane = rules.heights_at(rest.xy()).filter(|_| rules.band.is_some());
        let entry =
            at_height(rest.xy(), in_lane.map_or(self.goal.z, |(low, high)| rest.z.max(low + self.lift).min(high)));
        let detour = Some(self.roadmap.way(entry, self.goal, &flier)).filter(|detour| *detour != Detour::Blocked)?;
        let level = || detour.corners().iter().map(|corner| at_height(*corner, self.goal.z)).collect();
        let corners =
            self.roadmap.profile(entry, detour.corners(), self.goal, &flier, Detail::Fine).unwrap_or_else(level);
        Some(
            [entry]
                .into_iter()
                .chain(corners)
                .chain([self.goal])
                .fold(plan, |plan, corner| plan.moved_to(corner, limits)),
        )
    }

    pub(super) fn after(&self, stopped: &Trajectory, limits: &Limits) -> Option<Trajectory> {
        let (wait, mut plan) = (self.wait.min(self.latest_departure - stopped.end_time()), stopped.clone());
        plan.extend([Step::new(wait.max(Self::LEAST_WAIT), Vec3::zeros())]);
        self.flown_on(plan, limits)
    }

    /// Whether a moving target would meet the landing at the end of `plan`.
    pub(super) fn landing_is_met(&self, plan: &Trajectory, surroundings: &Surroundings) -> bool {
        let landing = vertical_flight(self.goal.z - self.ground);
        surroundings.standoffs.iter().any(Standoff::moves)
            && surroundings.among_moving_targets().intruder(self.goal, plan.end_time(), landing).is_some()
    }
}
