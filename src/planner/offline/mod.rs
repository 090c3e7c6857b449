//! Plans a whole flight ahead: the kinematic orienteering problem, for one vehicle or a team.

mod flight;
mod guided;
mod pace;
mod published;
mod schedule;
mod visits;

use std::sync::Arc;

use rayon::prelude::*;

use self::visits::Pictured;
use super::job::{Job, Task};
use super::route::{Scene, Spot};
use super::vtmpc::Setting;
use super::workers::Pool;
use crate::airspace::{Body, Rules, Standoff, Surroundings};
use crate::error::{Error, Result};
use crate::geometry::{Vec3, at_height};
use crate::mission::{Airspace, Method, Mission, Vehicle};
use crate::trajectory::plan_file::{FORMAT, PlanFile, PlannedVisit, VehiclePlan};
use crate::trajectory::{State, Trajectory};
use crate::vocabulary::{Target, Track};

/// Hears how much of the work is done, from 0 to 1.
pub type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// A route ends within this share of the sensor's radius of the finish.
const FINISH_RADIUS: f64 = 0.9;

struct Planning<'a> {
    mission: &'a Mission,
    budget: f64,
    seed: u64,
    /// Scales the search; 1 is the default.
    effort: f64,
    /// The targets, each worth its prize.
    spots: Vec<Spot>,
    starts: Vec<Vec3>,
    pool: Pool,
    progress: Progress<'a>,
}

pub fn plan(mission: &Mission, seed: u64, effort: f64, progress: Progress) -> Result<PlanFile> {
    let budget =
        mission.budget.ok_or_else(|| Error::input("no time budget: pass --budget, or set `budget` in the mission"))?;
    if mission.finish.is_some() && mission.vehicles.len() > 1 && mission.airspace.separation > 0.0 {
        return Err(Error::input(
            "several vehicles cannot share one `finish` and keep their separation: leave out `finish`, or set `separation = 0`",
        ));
    }
    if let Some(rule) = mission.finish.and_then(|finish| surroundings_in_turn(mission, &[]).rules.broken_at(finish)) {
        return Err(Error::input(format!("the finish lies {rule}")));
    }
    let by_growth = mission.targets.iter().all(|target| target.reward == 0.0);
    let spot = |target: &Target| Spot {
        value: if by_growth { target.growth * budget } else { target.reward },
        ..Spot::planned_ahead(target, mission)
    };
    // Where a tracked target will be is not known ahead.
    let spots = mission.targets.iter().filter(|target| target.tracking.is_none()).map(spot).collect();
    let starts = mission.vehicles.iter().map(|vehicle| mission.offline_start(vehicle)).collect();
    let pool = Pool::new(usize::MAX, Rules::new(mission).band.as_ref());
    let planning = Planning { mission, budget, seed, effort, spots, starts, pool, progress };
    let plans = if mission.planner.method == Method::Guided { planning.guided() } else { planning.published() }?;
    Ok(planning.file(&plans))
}

/// Not even the flight that visits nothing could be planned.
fn out_of_reach(why: &str) -> Error {
    Error::failed(format!("the finish is out of reach: {why}"))
}

/// A task that starts or ends on the ground, as the public instances do, gets no default floor.
pub fn without_needless_floor(mut mission: Mission) -> Mission {
    let mut ends = mission.vehicles.iter().map(|vehicle| mission.offline_start(vehicle)).chain(mission.finish);
    if ends.any(|end| end.z < Airspace::DEFAULT_FLOOR) || mission.airspace.margin == 0.0 {
        mission.airspace.floor.get_or_insert(f64::NEG_INFINITY);
    }
    mission
}

impl Mission {
    /// Where a plan made ahead begins. From the terrain, that is at the top of a take-off.
    pub fn offline_start(&self, vehicle: &Vehicle) -> Vec3 {
        let start = vehicle.start.unwrap_or_default();
        let takes_off = self.terrain.is_some() && !self.is_aloft(start);
        let height = if takes_off { Rules::new(self).allowed_height(start) } else { start.z };
        at_height(start.xy(), vehicle.altitude.unwrap_or(height))
    }
}

/// What the next vehicle keeps clear of, when vehicles are planned or cleared in the mission's order:
/// the `earlier` ones' trajectories, and the later ones' starts.
pub fn surroundings_in_turn(mission: &Mission, earlier: &[Arc<Trajectory>]) -> Surroundings {
    let rules = Rules::new(mission);
    let body = |(index, vehicle): (usize, &Vehicle)| {
        let waiting = || Trajectory::hover(0.0, mission.offline_start(vehicle), 0.0);
        let trajectory =
            earlier.get(index).map_or_else(waiting, |plan| Trajectory::clone(plan).stopped(&vehicle.limits));
        let column_from =
            if index < earlier.len() { mission.planner.column_from(trajectory.end_time()) } else { f64::NEG_INFINITY };
        Body { vehicle: vehicle.id.clone(), trajectory: Arc::new(trajectory), radius: rules.spacing(), column_from }
    };
    let others =
        mission.vehicles.iter().enumerate().filter(|(index, _)| *index != earlier.len() && rules.separation > 0.0);
    let standoff = |target: &Target| Standoff {
        target: target.id.clone(),
        track: Track { path: target.path.clone(), epoch: 0.0 },
        distance: target.standoff,
    };
    Surroundings {
        traffic: others.map(body).collect(),
        standoffs: mission.targets.iter().filter(|target| target.standoff > 0.0).map(standoff).collect(),
        rules: Arc::new(rules),
    }
}

impl Planning<'_> {
    /// How many rounds the effort pays for, of which the first is always had. No round knows how many
    /// follow, and the best plan of all is kept, so more effort never gives less reward.
    fn rounds(&self, first: f64, later: f64) -> u64 {
        1 + ((self.effort - first) / later + 1e-9).max(0.0) as u64
    }

    /// The seed of the `n`th chain or restart.
    fn seed_for(&self, n: u64) -> u64 {
        self.seed.rotate_left(32).wrapping_add(n)
    }

    /// Makes the scene's routes end as the mission says.
    fn ending<'s>(&self, mut scene: Scene<'s>) -> Scene<'s> {
        scene.end_speed = self.mission.finish_speed;
        match self.mission.finish {
            Some(finish) => scene.finishing_at(finish, FINISH_RADIUS * self.mission.sensor.finish_radius()),
            None => scene,
        }
    }

    /// The plan is unchecked.
    fn solve(&self, setting: &Setting, task: Task) -> Result<Trajectory, String> {
        let answer = self.pool.submit(Job { setting: setting.clone(), task, time: None }, None, false).wait();
        answer.plan.map_err(|reason| format!("could not be solved: {reason}"))
    }

    fn start(&self, vehicle: usize) -> State {
        State::at_rest(self.starts[vehicle], 0.0)
    }

    fn setting(&self, vehicle: usize, earlier: &[Arc<Trajectory>]) -> Setting {
        let (mission, Vehicle { limits, altitude, .. }) = (self.mission, &self.mission.vehicles[vehicle]);
        let surroundings = surroundings_in_turn(mission, earlier);
        Setting { planner: mission.planner, limits: *limits, altitude: *altitude, sensor: mission.sensor, surroundings }
    }

    /// The check of every committed trajectory, with the budget and the finish in place of the stop.
    fn check(&self, vehicle: usize, setting: &Setting, plan: Trajectory) -> Result<Arc<Trajectory>, String> {
        let mission = self.mission;
        let plan = if mission.finish_speed == 0.0 && plan.end().velocity.norm() < 0.01 {
            plan.stopped(&setting.limits)
        } else {
            plan
        };
        if plan.duration() > self.budget * (1.0 + 1e-6) {
            return Err(format!("takes {:.2} s, and the budget is {} s", plan.duration(), self.budget));
        }
        if let Some(miss) = mission
            .finish
            .map(|finish| (plan.end().position - finish).norm())
            .filter(|&miss| miss > mission.sensor.finish_radius())
        {
            return Err(format!("ends {miss:.2} m from the finish"));
        }
        let column_from = mission.planner.column_from(plan.end_time());
        setting
            .surroundings
            .check(plan, &self.start(vehicle), &setting.limits, mission.finish_speed, column_from)
            .map(|checked| checked.trajectory().clone())
            .map_err(|violation| violation.to_string())
    }

    /// Each target counts once, for the first vehicle in the mission that visits it.
    fn file(&self, plans: &[Pictured]) -> PlanFile {
        let (mut left, mut reward): (Vec<&Spot>, _) = (self.spots.iter().collect(), 0.0);
        let entry = |(pictured @ Pictured { plan, .. }, vehicle): (&Pictured, &Vehicle)| {
            let (mut visits, speed) = (Vec::new(), plan.peak_speed());
            let times: Vec<_> = left.par_iter().map(|spot| self.first_visit(pictured, speed, spot)).collect();
            for (spot, t) in std::mem::take(&mut left).into_iter().zip(times) {
                if let Some(t) = t {
                    reward += spot.value;
                    visits.push(PlannedVisit { target: spot.id.clone(), t });
                } else {
                    left.push(spot);
                }
            }
            visits.sort_by(|a, b| a.t.total_cmp(&b.t));
            VehiclePlan::new(&vehicle.id, plan, visits)
        };
        let vehicles = plans.iter().zip(&self.mission.vehicles).map(entry).collect();
        PlanFile { format: FORMAT, reward, vehicles }
    }
}
