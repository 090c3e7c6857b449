//! What a plan made ahead visits, and when.

use std::sync::Arc;

use super::Planning;
use crate::mission::Mission;
use crate::planner::route::Spot;
use crate::planner::watch::{Gaze, LEAD, Shoot, Sight, Turning, Watch};
use crate::trajectory::Trajectory;
use crate::trajectory::plan_file::PlannedVisit;
use crate::vocabulary::{Target, Track};

/// A benchmark's pass lies inside the sensor's radius by only this share, for the solver's error.
const SOLVER_ALLOWANCE: f64 = 0.02;
/// A picture may be taken this much later than its pass, s.
const LATER_THAN_PASS: f64 = 2.0;

/// A plan, and with a camera the pictures that are taken along it.
#[derive(Clone)]
pub struct Pictured {
    pub plan: Arc<Trajectory>,
    pub pictures: Vec<PlannedVisit>,
}

impl Spot {
    /// On a clock that begins with monitoring, and without a value.
    pub fn planned_ahead(target: &Target, mission: &Mission) -> Self {
        let sensor = &mission.sensor;
        // A plan for a real flight leaves room for tracking error.
        let allowance =
            if mission.airspace.margin > 0.0 { sensor.allowance() } else { SOLVER_ALLOWANCE * sensor.radius };
        Self {
            id: target.id.clone(),
            track: Track { path: target.path.clone(), epoch: 0.0 },
            standoff: target.standoff,
            watch: Watch::of(target),
            ..Self::point(target.path.position, sensor.radius - allowance)
        }
    }
}

impl Planning<'_> {
    fn sight(&self) -> Sight<'_> {
        Sight { sensor: &self.mission.sensor, ground: self.mission.ground() }
    }

    /// Takes the pictures of `passes`, or without any those that the plan happens to allow, and turns its heading to them.
    pub(super) fn pictured(&self, vehicle: usize, plan: Arc<Trajectory>, passes: &[(usize, f64)]) -> Pictured {
        let Some(camera) = self.mission.sensor.camera else { return Pictured { plan, pictures: Vec::new() } };
        let turning = Turning::new(camera, &self.mission.vehicles[vehicle].limits);
        let spots = match passes {
            [] => self.sight().in_turn(self.spots.iter(), &plan),
            _ => passes.iter().map(|&(spot, t)| (self.spots[spot].clone(), t + LATER_THAN_PASS)).collect(),
        };
        let mut shoot = Shoot::new(self.sight(), turning, &plan, Gaze::default());
        let aims = spots.iter().filter_map(|(spot, latest)| shoot.take_or_skip(spot, *latest));
        let pictures = aims.map(|aim| PlannedVisit { target: aim.target, t: aim.t }).collect();
        let turns = shoot.finish().turns;
        Pictured { plan: if turning.steers() { Arc::new(plan.turned(&turns)) } else { plan }, pictures }
    }

    /// When the spot is first visited, as planned or by the way. `speed` is the plan's greatest.
    pub(super) fn first_visit(&self, Pictured { plan, pictures }: &Pictured, speed: f64, spot: &Spot) -> Option<f64> {
        if self.mission.sensor.camera.is_some() {
            return pictures.iter().find(|picture| picture.target == spot.id).map(|picture| picture.t);
        }
        let closest = self.first_approach(plan, speed, spot)?;
        if !spot.watch.linger(&self.mission.sensor).is_needed() {
            return Some(closest);
        }
        let (needed, spells) = (LEAD + spot.watch.dwell, self.sight().spells(spot, plan, 0.0, plan.end_time()));
        spells.into_iter().find(|(from, to)| to - from >= needed).map(|(from, _)| from + needed)
    }

    /// The time of the closest approach on the first pass within sensor range.
    fn first_approach(&self, plan: &Trajectory, speed: f64, spot: &Spot) -> Option<f64> {
        let (sensor, mut t) = (&self.mission.sensor, 0.0);
        let distance = |t: f64| sensor.relevant(plan.position_at(t) - spot.track.position_at(t)).norm();
        let rate = (speed + spot.track.path.top_speed()).max(1e-3);
        let step = sensor.radius / 50.0 / rate;
        while distance(t) > sensor.radius {
            if t >= plan.end_time() {
                return None;
            }
            t = (t + ((distance(t) - sensor.radius) / rate).max(step)).min(plan.end_time());
        }
        while t + step <= plan.end_time() && distance(t + step) < distance(t) {
            t += step;
        }
        Some(t)
    }
}
