//! Offline planning by route search: anneal routes, then have VT-MPC fly the best that may fit.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::Planning;
use crate::airspace::Roadmap;
use crate::error::{Error, Result};
use crate::planner::job::{Job, Task};
use crate::planner::route::orienteering::{Candidate, Orienteering};
use crate::planner::route::{Scene, guess};
use crate::trajectory::Trajectory;

/// Counts, not cores, fix the work, so that a seed gives the same plan on any machine.
const CHAINS: f64 = 4.0;
/// Legs that each chain times, for twenty targets.
const WORK: f64 = 3e6;
/// Each round solves a route for each of these limits on its expected share of the budget.
const BUDGET_SHARES: [f64; 4] = [0.99, 1.01, 1.03, 1.05];
/// The share of the progress bar that the search takes.
const SEARCH_SHARE: f64 = 0.7;

/// What VT-MPC made of a candidate.
struct Flown {
    plans: Result<Vec<Arc<Trajectory>>, String>,
    /// Solved time over estimated time, if it got that far.
    ratio: Option<f64>,
}

impl Planning<'_> {
    pub(super) fn guided(&self) -> Result<Vec<Arc<Trajectory>>> {
        let settings: Vec<_> = (0..self.mission.vehicles.len()).map(|vehicle| self.setting(vehicle, &[])).collect();
        let roadmap = Roadmap::new(settings[0].surroundings.rules.clone());
        let scene = |(vehicle, setting)| {
            let mut scene = Scene::new(setting, &roadmap, 0.0, &self.start(vehicle), self.spots.clone());
            scene.end_speed = self.mission.finish_speed;
            match self.mission.finish {
                Some(finish) => scene.finishing_at(finish, 0.9 * self.mission.sensor.radius),
                None => scene,
            }
        };
        let scenes: Vec<Scene> = settings.iter().enumerate().map(scene).collect();
        let problem = Orienteering::new(&scenes, self.budget);
        let out_of_reach = |why: &str| Error::failed(format!("the finish is out of reach: {why}"));
        let direct =
            problem.direct().ok_or_else(|| out_of_reach("keep-outs or the fence close off every way to it"))?;
        if direct.longest() > 1.5 * self.budget {
            return Err(out_of_reach(&format!(
                "flying straight there takes about {:.1} s, and the budget is {} s",
                direct.longest(),
                self.budget
            )));
        }
        match self.best_flyable(&scenes, self.search(&problem, &direct)) {
            Some(plans) => Ok(plans),
            None => {
                self.fly(&scenes, &direct).plans.map_err(|fault| out_of_reach(&format!("the direct flight {fault}")))
            }
        }
    }

    /// The candidates of all chains, the most rewarding first.
    fn search(&self, problem: &Orienteering, direct: &Candidate) -> Vec<Candidate> {
        let chains = (CHAINS * self.effort.sqrt().max(1.0)).round();
        let size = (problem.spot_count() as f64 / 20.0).clamp(0.1, 4.0);
        let work = (WORK * size * self.effort * CHAINS / chains) as u64;
        let done = AtomicUsize::new(0);
        let progress =
            || (self.progress)(SEARCH_SHARE * (done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / (100.0 * chains));
        let anneal =
            |chain: u64| problem.anneal(direct, work, self.seed.wrapping_mul(1009).wrapping_add(chain), &progress);
        let mut candidates: Vec<Candidate> = (0..chains as u64).into_par_iter().flat_map_iter(anneal).collect();
        candidates.sort_by(|a, b| b.reward.total_cmp(&a.reward).then(a.longest().total_cmp(&b.longest())));
        let mut seen = std::collections::HashSet::new();
        candidates.retain(|candidate| {
            seen.insert(candidate.routes.iter().flatten().map(|pass| pass.spot).collect::<Vec<_>>())
        });
        candidates
    }

    /// Solves candidates in rounds, learning from each how estimates compare with solved times.
    fn best_flyable(&self, scenes: &[Scene], mut candidates: Vec<Candidate>) -> Option<Vec<Arc<Trajectory>>> {
        let (rounds, mut ratios, mut best) =
            (1 + (2.0 * self.effort.sqrt()).round() as i32, Vec::new(), None::<(f64, _)>);
        for round in 0..rounds + 8 {
            if round >= rounds && best.is_some() {
                break;
            }
            let ratio = if ratios.is_empty() { 1.0 } else { ratios.iter().sum::<f64>() / ratios.len() as f64 };
            // While nothing has fitted, each round aims lower.
            let caution = if best.is_some() { 1.0 } else { 0.97f64.powi(round * round) };
            candidates.retain(|candidate| best.as_ref().is_none_or(|(reward, _)| candidate.reward > *reward));
            let pick = |share: &f64| {
                let index = candidates
                    .iter()
                    .position(|candidate| candidate.longest() * ratio <= self.budget * share * caution)?;
                Some(candidates.remove(index))
            };
            let mut batch: Vec<Candidate> = BUDGET_SHARES.iter().filter_map(pick).collect();
            // If even the most rewarding has time to spare, the others would only tie with it.
            if round == 0 && batch.first().is_some_and(|first| first.longest() < 0.95 * self.budget) {
                let rest = batch.split_off(1);
                candidates.splice(0..0, rest);
                candidates.sort_by(|a, b| b.reward.total_cmp(&a.reward));
            }
            let flown: Vec<Flown> = batch.par_iter().map(|candidate| self.fly(scenes, candidate)).collect();
            for (candidate, Flown { plans, ratio }) in batch.iter().zip(flown) {
                tracing::debug!(
                    "reward {} in an estimated {:.2} s: solved/estimated {ratio:.3?}, {:?}",
                    candidate.reward,
                    candidate.longest(),
                    plans.as_ref().err()
                );
                ratios.extend(ratio.filter(|ratio| *ratio < 1.2));
                let Ok(plans) = plans else { continue };
                let reward = self.file(&plans).reward;
                if best.as_ref().is_none_or(|(most, _)| reward > *most) {
                    best = Some((reward, plans));
                }
            }
            (self.progress)(SEARCH_SHARE + (1.0 - SEARCH_SHARE) * (f64::from(round + 1) / f64::from(rounds)).min(1.0));
        }
        best.map(|(_, plans)| plans)
    }

    fn fly(&self, scenes: &[Scene], candidate: &Candidate) -> Flown {
        let (mut earlier, mut ratio) = (Vec::new(), None);
        for (vehicle, route) in candidate.routes.iter().enumerate() {
            let (setting, start) = (self.setting(vehicle, &earlier), self.start(vehicle));
            let solved = if route.is_empty() {
                Ok(Trajectory::new(0.0, start, []))
            } else {
                let task = Task::Passes(guess::offline(&scenes[vehicle], &start, route));
                let answer = self.pool.submit(Job { setting: setting.clone(), task, time: None }, None, false).wait();

                answer.plan.map_err(|reason| format!("could not be solved: {reason}"))
            };
            ratio = solved
                .as_ref()
                .ok()
                .filter(|_| !route.is_empty())
                .map(|plan| plan.duration() / candidate.times[vehicle])
                .or(ratio);
            match solved.and_then(|plan| self.check(vehicle, &setting, plan)) {
                Ok(checked) => earlier.push(checked.trajectory().clone()),
                Err(fault) => return Flown { plans: Err(fault), ratio },
            }
        }
        Flown { plans: Ok(earlier), ratio }
    }
}
