//! Offline planning by the published formulation alone: the best of a few perturbed solves, for one
//! vehicle after another.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use super::Planning;
use crate::error::{Error, Result};
use crate::geometry::Vec3;
use crate::planner::job::{Job, Task};
use crate::planner::route::{Random, Spot};
use crate::planner::vtmpc::reward::{Reward, RewardProblem};
use crate::trajectory::{Limits, Trajectory};

/// The mean step of the paper's 3D run, s.
const MEAN_STEP: f64 = 0.3;
const MOST_STEPS: usize = 400;
/// Each target adds a variable for every step, so only the most rewarding take part.
const MOST_TARGETS: usize = 80;

impl Planning<'_> {
    pub(super) fn published(&self) -> Result<Vec<Arc<Trajectory>>> {
        let (mut plans, mut left) =
            (Vec::new(), self.spots.iter().filter(|spot| spot.value > 0.0).collect::<Vec<&Spot>>());
        left.sort_by(|a, b| b.value.total_cmp(&a.value));
        let (runs, count) = ((2.0 * self.effort).ceil() as u64, self.mission.vehicles.len());
        for vehicle in 0..count {
            let attempts: Vec<_> =
                (0..runs).into_par_iter().map(|run| self.solve_rewards(vehicle, &plans, &left, run)).collect();
            let visited = |plan: &Trajectory, spot: &Spot| self.first_visit(plan, plan.peak_speed(), spot).is_some();
            let reward = |plan: &Result<Arc<Trajectory>, String>| {
                plan.as_ref()
                    .map_or(-1.0, |plan| left.iter().filter(|spot| visited(plan, spot)).map(|spot| spot.value).sum())
            };
            let best = attempts
                .into_iter()
                .max_by(|a, b| reward(a).total_cmp(&reward(b)))
                .unwrap_or(Err("was not tried".into()));
            let plan = best.map_err(|fault| {
                Error::failed(format!("no valid plan for {}: the last {fault}", self.mission.vehicles[vehicle].id))
            })?;
            left.retain(|spot| !visited(&plan, spot));
            plans.push(plan);
            (self.progress)((vehicle + 1) as f64 / count as f64);
        }
        Ok(plans)
    }

    fn solve_rewards(
        &self,
        vehicle: usize,
        earlier: &[Arc<Trajectory>],
        spots: &[&Spot],
        run: u64,
    ) -> Result<Arc<Trajectory>, String> {
        let (setting, start, mission) = (self.setting(vehicle, earlier), self.start(vehicle), self.mission);
        let mut random = Random::seed_from_u64(self.seed.wrapping_mul(1009).wrapping_add(run));
        let reach = 0.05 * setting.limits.v_max * self.budget;
        let aside =
            start.position + Vec3::new(random.random_range(-reach..reach), random.random_range(-reach..reach), 0.0);
        let slow = Limits { v_max: setting.limits.v_max / 2.0, ..setting.limits };
        let problem = RewardProblem {
            guess: Trajectory::new(0.0, start, [])
                .moved_to(aside, &slow)
                .moved_to(mission.finish.unwrap_or(aside), &slow),
            steps: ((self.budget
                / MEAN_STEP.clamp(mission.planner.t_min * 1.5, mission.planner.t_max.max(mission.planner.t_min * 1.5)))
            .ceil() as usize)
                .clamp(3, MOST_STEPS),
            // Leaves time to take out the solver's last error with a stop.
            duration: self.budget - 0.02,
            rewards: spots
                .iter()
                .take(MOST_TARGETS)
                .map(|spot| Reward { track: spot.track.clone(), held: spot.value, growth: 0.0 })
                .collect(),
            finish: mission.finish,
            end_speed: Some(mission.finish_speed),
        };
        let job = Job { setting: setting.clone(), task: Task::Rewards(problem), time: None };
        let plan = self
            .pool
            .submit(job, None, false)
            .wait()
            .plan
            .map_err(|reason| format!("could not be solved: {reason}"))?;
        Ok(self.check(vehicle, &setting, plan)?.trajectory().clone())
    }
}
