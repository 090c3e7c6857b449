//! Offline planning by the published cost alone, for one vehicle after another.
//!
//! A sensor of a few centimetres gives the solver no slope to follow. So a run begins with a wide
//! cutoff, and narrows it to the sensor's radius over several solves. Runs start from random paths,
//! or from the best plan so far. No order of targets is ever chosen but by the solver.

use std::ops::Range;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::flight::Flight;
use super::visits::Pictured;
use super::{Planning, out_of_reach};
use crate::airspace::Roadmap;
use crate::error::Result;
use crate::geometry::{Vec3, at_height};
use crate::mission::Method;
use crate::planner::job::Task;
use crate::planner::nlp::Effort;
use crate::planner::route::{Random, Spot};
use crate::planner::vtmpc::reward::{Reward, RewardProblem, Stage};
use crate::trajectory::{Limits, Trajectory};

/// The mean step of the paper's 3D run, s.
const MEAN_STEP: f64 = 0.3;
const MOST_STEPS: usize = 400;
/// Leaves time to take out the solver's last error with a stop, s.
const SPARE_TIME: f64 = 0.02;
/// Each target adds variables, so only the most promising take part.
const MOST_TARGETS: usize = 80;
/// A round is this many runs, and takes this much effort for each vehicle.
const RUNS: u64 = 4;
const ROUND_EFFORT: f64 = 0.33;
/// A random path has this many corners, and is cut down to this share of the distance that can be flown.
const CORNERS: usize = 3;
const PATH_SHARE: f64 = 0.6;
/// It turns this much harder than the vehicle can, which keeps it on time. The solver rounds its corners.
const BRISKNESS: f64 = 4.0;
/// The first cutoff, as a share of the site's diagonal. Each stage narrows it by no more than this factor.
const WIDEST_CUTOFF: Range<f64> = 0.025..0.075;
const NARROWING: f64 = 3.0;
/// The knots that sense a target, in the first stage and later. Fixed steps need more, since their
/// knots cannot stay with a target by changing the steps' lengths.
const SENSING_KNOTS: (usize, usize) = (6, 4);
const FIXED_SENSING_KNOTS: (usize, usize) = (14, 10);
/// The barrier parameter of the first stage, and of those that start from a solution.
const BARRIERS: (f64, f64) = (0.1, 0.02);
/// A stage only has to bring the next one near; the last has to converge.
const ITERATIONS: u32 = 60;
const LAST_ITERATIONS: u32 = 150;
const TOLERANCE: f64 = 0.02;

/// A checked plan for each vehicle.
type Plans = Vec<Arc<Trajectory>>;

/// One vehicle's part in a run.
struct Run<'p> {
    planning: &'p Planning<'p>,
    roadmap: &'p Roadmap,
    vehicle: usize,
    earlier: &'p [Arc<Trajectory>],
    /// What the earlier vehicles leave, the most promising first.
    spots: &'p [&'p Spot],
}

impl Planning<'_> {
    pub(super) fn published(&self) -> Result<Vec<Pictured>> {
        let roadmap = Roadmap::new(self.setting(0, &[]).surroundings.rules);
        let effort = ROUND_EFFORT * self.mission.vehicles.len() as f64;
        let (rounds, mut best) = (self.rounds(effort, effort), Err::<(f64, Plans), _>(String::new()));
        for round in 0..rounds {
            let run = |run: u64| {
                let from = best.as_ref().ok().filter(|_| run % 2 == 1).map(|(_, plans)| plans);
                let plans = self.run(&roadmap, from, self.seed_for(round * RUNS + run))?;
                Ok((self.file(&self.pictured_in_passing(&plans)).reward, plans))
            };
            for outcome in (0..RUNS).into_par_iter().map(run).collect::<Vec<_>>() {
                let reward = |outcome: &Result<(f64, _), _>| outcome.as_ref().ok().map(|(reward, _)| *reward);
                if reward(&outcome) >= reward(&best) {
                    best = outcome;
                }
            }
            (self.progress)((round + 1) as f64 / rounds as f64);
            if best.as_ref().is_ok_and(|(reward, _)| *reward >= self.spots.iter().map(|spot| spot.value).sum()) {
                break;
            }
        }
        best.map(|(_, plans)| self.pictured_in_passing(&plans))
            .map_err(|fault| out_of_reach(&format!("the direct flight {fault}")))
    }

    fn pictured_in_passing(&self, plans: &Plans) -> Vec<Pictured> {
        plans.iter().enumerate().map(|(vehicle, plan)| self.pictured(vehicle, plan.clone(), &[])).collect()
    }

    /// A vehicle for which no solve gives a valid plan flies straight to the finish.
    fn run(&self, roadmap: &Roadmap, from: Option<&Plans>, seed: u64) -> Result<Plans, String> {
        let (mut plans, mut random) = (Plans::new(), Random::seed_from_u64(seed));
        let mut left: Vec<&Spot> = self.spots.iter().filter(|spot| spot.value > 0.0).collect();
        for vehicle in 0..self.mission.vehicles.len() {
            let reach = self.mission.vehicles[vehicle].limits.v_max * self.budget;
            let distance = |spot: &Spot| (spot.track.position_at(0.0) - self.start(vehicle).position).norm();
            let promise = |spot: &Spot| spot.value * (reach - distance(spot)) / (reach + distance(spot));
            left.sort_by(|a, b| promise(b).total_cmp(&promise(a)));
            let spots = &left[..left.len().min(MOST_TARGETS)];
            let run = Run { planning: self, roadmap, vehicle, earlier: &plans, spots };
            let plan = match run.narrow(from.map(|plans| &*plans[vehicle]), &mut random) {
                Some(plan) => plan,
                None => {
                    Flight::new(self, roadmap, vehicle, self.setting(vehicle, &plans)).fly(&[], f64::INFINITY).plan?
                }
            };
            let (speed, pictured) = (plan.peak_speed(), self.pictured(vehicle, plan.clone(), &[]));
            left.retain(|spot| self.first_visit(&pictured, speed, spot).is_none());
            plans.push(plan);
        }
        Ok(plans)
    }
}

impl Run<'_> {
    /// The most rewarding valid plan of all stages.
    fn narrow(&self, from: Option<&Trajectory>, random: &mut Random) -> Option<Arc<Trajectory>> {
        let (planning, mission) = (self.planning, self.planning.mission);
        let mut setting = planning.setting(self.vehicle, self.earlier);
        let mut guess = from.cloned().unwrap_or_else(|| self.random_path(random));
        let (radius, planner) = (mission.sensor.radius, mission.planner);
        let (low, high) = self.bounds();
        let widest = ((high - low).norm() * random.random_range(WIDEST_CUTOFF)).max(radius);
        let stages = (widest / radius).log(NARROWING).ceil() as i32;
        let step = MEAN_STEP.min(planner.t_max).max(1.5 * planner.t_min);
        let knots = if planner.method == Method::FixedStep { FIXED_SENSING_KNOTS } else { SENSING_KNOTS };
        let mut best = None;
        for stage in (0..=stages).rev() {
            let cutoff = radius * (widest / radius).powf(f64::from(stage) / f64::from(stages.max(1)));
            // Heading does not affect position, so only the last stage has it.
            setting.planner.heading_weight = if stage == 0 { planner.heading_weight } else { 0.0 };
            let problem = RewardProblem {
                guess,
                steps: ((planning.budget / step).ceil() as usize).clamp(3, MOST_STEPS),
                duration: planning.budget - SPARE_TIME,
                rewards: self
                    .spots
                    .iter()
                    .map(|spot| Reward { track: spot.track.clone(), held: spot.value, growth: 0.0 })
                    .collect(),
                finish: mission.finish,
                end_speed: Some(mission.finish_speed),
            };
            let (sensing_knots, barrier) = if stage == stages { (knots.0, BARRIERS.0) } else { (knots.1, BARRIERS.1) };
            let iterations = if stage == 0 { LAST_ITERATIONS } else { ITERATIONS };
            let effort = Effort { iterations, time: None, tolerance: TOLERANCE, barrier };
            let task = Task::Rewards(Stage { problem, cutoff, sensing_knots, effort });
            let Ok(plan) = planning.solve(&setting, task) else { break };
            guess = plan.clone();
            if let Ok(plan) = planning.check(self.vehicle, &setting, plan) {
                let reward = self.reward(&plan);
                best = best.filter(|(most, _)| *most > reward).or(Some((reward, plan)));
            }
        }
        best.map(|(_, plan)| plan)
    }

    fn reward(&self, plan: &Trajectory) -> f64 {
        let (speed, pictured) = (plan.peak_speed(), self.planning.pictured(self.vehicle, Arc::new(plan.clone()), &[]));
        let visited = self.spots.iter().filter(|spot| self.planning.first_visit(&pictured, speed, spot).is_some());
        visited.map(|spot| spot.value).sum()
    }

    /// The corners of the box round the start and the targets, as far as they are in reach.
    fn bounds(&self) -> (Vec3, Vec3) {
        let start = self.planning.start(self.vehicle).position;
        let reach = self.planning.mission.vehicles[self.vehicle].limits.v_max * self.planning.budget;
        let points = self.spots.iter().map(|spot| spot.track.position_at(0.0));
        let in_reach = points.filter(|point| (point - start).norm() < reach);
        in_reach.fold((start, start), |(low, high), point| (low.inf(&point), high.sup(&point)))
    }

    /// By random corners, and round keep-outs, to the finish. It takes about the budget.
    fn random_path(&self, random: &mut Random) -> Trajectory {
        let (planning, (low, high)) = (self.planning, self.bounds());
        let (start, vehicle) = (planning.start(self.vehicle), &planning.mission.vehicles[self.vehicle]);
        let anywhere = |_| Vec3::from_fn(|i, _| low[i] + (high[i] - low[i]) * random.random::<f64>());
        let corners: Vec<Vec3> = (0..CORNERS).map(anywhere).collect();
        let length = |line: &[Vec3]| line.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum::<f64>();
        let line = |share: f64| {
            let drawn_in = corners.iter().map(|corner| start.position.lerp(corner, share));
            let level = drawn_in.map(|corner| at_height(corner.xy(), vehicle.altitude.unwrap_or(corner.z)));
            let mut line = vec![start.position];
            for to in
                level.filter_map(|corner| self.roadmap.rules.nearest_allowed(corner)).chain(planning.mission.finish)
            {
                let detour = self.roadmap.detour(line[line.len() - 1].xy(), to.xy());
                line.extend(detour.corners().iter().map(|corner| at_height(*corner, to.z)).chain([to]));
            }
            line
        };
        let longest = PATH_SHARE * vehicle.limits.v_max * planning.budget;
        let mut lines = (1..=10).rev().map(|tenths| line(f64::from(tenths) / 10.0));
        let line = lines.find(|line| length(line) <= longest).unwrap_or_else(|| line(0.0));
        let speed = (length(&line) / planning.budget).max(1e-6);
        let brisk = Limits::new(speed, BRISKNESS * vehicle.limits.a_max, BRISKNESS * vehicle.limits.j_max, 0.0);
        line.iter().fold(Trajectory::new(0.0, start, []), |path, corner| path.moved_to(*corner, &brisk))
    }
}
