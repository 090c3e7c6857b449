//! Offline planning by route search. Each round anneals routes, flies the most promising, and learns
//! how flown times compare with the estimates.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::flight::{Flight, Flown, stops_at_once};
use super::pace::Pace;
use super::schedule::Schedule;
use super::visits::Pictured;
use super::{Planning, out_of_reach};
use crate::airspace::Roadmap;
use crate::error::Result;
use crate::planner::route::Scene;
use crate::planner::route::orienteering::{Candidate, Orders, Orienteering, Search};
use crate::trajectory::Trajectory;

/// A finish that is roughly this many budgets away is not tried for.
const HOPELESS: f64 = 1.5;
/// The heat of a chain that goes on from good routes.
const WARM: f64 = 0.3;
/// A plan of equal reward is tried if it promises to take this share of the time.
const QUICKER: f64 = 0.98;

/// Checked plans for all vehicles.
struct Outcome {
    plans: Vec<Pictured>,
    orders: Orders,
    /// The value of `orders`, and of all that the plans visit.
    planned: f64,
    reward: f64,
    duration: f64,
}

struct Rounds<'p, 'a> {
    planning: &'p Planning<'p>,
    roadmap: &'p Roadmap,
    problem: &'p Orienteering<'a>,
    schedule: Schedule,
    pace: Pace,
    waiting: Vec<Candidate>,
    tried: Vec<Candidate>,
    /// The best so far, or else what was wrong with the last.
    best: Result<Outcome, String>,
}

impl Planning<'_> {
    pub(super) fn guided(&self) -> Result<Vec<Pictured>> {
        let vehicles = 0..self.mission.vehicles.len();
        let settings: Vec<_> = vehicles.clone().map(|vehicle| self.setting(vehicle, &[]).alone()).collect();
        let roadmap = Roadmap::new(settings[0].surroundings.rules.clone());
        let scene_of = |vehicle: usize| {
            self.ending(Scene::new(&settings[vehicle], &roadmap, 0.0, &self.start(vehicle), self.spots.clone()))
        };
        let starts = vehicles.map(|vehicle| self.start(vehicle).position).collect();
        let problem = Orienteering::new(&scene_of, &settings, starts, self.budget);
        let direct = problem.direct_time();
        if direct.is_infinite() {
            return Err(out_of_reach(&format!("{} close off every way to it", roadmap.rules.obstacles())));
        } else if direct > HOPELESS * self.budget {
            let budget = self.budget;
            return Err(out_of_reach(&format!(
                "flying straight there takes about {direct:.1} s, and the budget is {budget} s"
            )));
        }
        let turns_matter =
            !settings.iter().all(stops_at_once) || self.spots.iter().any(|spot| !spot.track.path.is_static());
        // A camera's passes lie anywhere in wide views, where timing them near the middle says no more than rough times.
        let turns_matter = turns_matter && self.mission.sensor.camera.is_none();
        let mut rounds = Rounds {
            planning: self,
            roadmap: &roadmap,
            problem: &problem,
            schedule: self.schedule(&problem, turns_matter),
            pace: Pace::default(),
            waiting: Vec::new(),
            tried: Vec::new(),
            best: Err("was not tried".into()),
        };
        let (first, later) = rounds.schedule.efforts;
        let count = self.rounds(first, later);
        for round in 0..count {
            rounds.search(round, if round == 0 { first } else { later });
            rounds.fly_the_best(&|done| (self.progress)((round as f64 + (1.0 + done) / 2.0) / count as f64));
        }
        rounds.best.map(|best| best.plans).map_err(|fault| out_of_reach(&format!("the direct flight {fault}")))
    }
}

impl Rounds<'_, '_> {
    /// Half of the chains go on from the best plan, and the others start afresh.
    fn search(&mut self, round: u64, effort: f64) {
        let (Planning { budget, .. }, Schedule { chains, rebuild_work, refine_work, heat, .. }) =
            (self.planning, &self.schedule);
        let anneal = |chain: u64| {
            let (seed, limit) = (self.planning.seed_for(round * chains + chain), budget / self.pace.of_rough());
            let (from, heat) = match &self.best {
                Ok(best) if chain % 2 == 1 => (best.orders.clone(), heat * WARM),
                _ => (self.problem.greedy(limit, seed), *heat),
            };
            let rebuilt =
                self.problem.rebuild(&from, Search { limit, work: (rebuild_work * effort) as u64, heat, seed });
            let Some(work) = refine_work else { return vec![rebuilt] };
            let heat = if chain < chains / 2 { 1.0 } else { WARM };
            let limit = budget / self.pace.of_timed();
            self.problem.refine(&rebuilt, Search { limit, work: (work * effort) as u64, heat, seed })
        };
        let found: Vec<Candidate> = (0..*chains).into_par_iter().flat_map_iter(anneal).collect();
        self.waiting.extend(found);
        self.waiting.sort_by(|a, b| b.reward.total_cmp(&a.reward).then(a.longest().total_cmp(&b.longest())));
    }

    /// The most rewarding candidates that are expected to fit, or nearly, and may beat the best plan.
    fn pick(&mut self) -> Vec<Candidate> {
        let pace = if self.schedule.refine_work.is_some() { self.pace.of_timed() } else { self.pace.of_rough() };
        let mut picked: Vec<Candidate> = Vec::new();
        for share in self.schedule.budget_shares {
            let beats = |candidate: &Candidate, reward: f64, duration: f64| {
                (candidate.reward, QUICKER * duration) > (reward, candidate.longest() * pace)
            };
            self.waiting.retain(|candidate| {
                self.best.as_ref().ok().is_none_or(|best| beats(candidate, best.planned, best.duration))
                    && picked.iter().all(|other| candidate.reward > other.reward)
                    && !self.tried.iter().any(|other| candidate.repeats(other))
            });
            let fits = |candidate: &Candidate| candidate.longest() * pace <= self.planning.budget * share;
            picked.extend(self.waiting.iter().position(fits).map(|index| self.waiting.remove(index)));
        }
        if picked.is_empty() && self.best.is_err() {
            picked.extend(self.waiting.pop());
        }
        picked
    }

    fn fly_the_best(&mut self, progress: &(dyn Fn(f64) + Sync)) {
        progress(0.0);
        let (picked, done) = (self.pick(), AtomicUsize::new(0));
        let flights = (picked.len() * self.planning.mission.vehicles.len()) as f64;
        let landed = || progress((done.fetch_add(1, Ordering::Relaxed) + 1) as f64 / flights);
        let teams: Vec<Vec<Flown>> = picked.par_iter().map(|candidate| self.fly(candidate, &landed)).collect();
        for (candidate, team) in picked.into_iter().zip(teams) {
            for flown in &team {
                self.pace.add(flown.pace);
            }
            let outcome = self.outcome(team);
            tracing::debug!(
                "reward {} in an estimated {:.2} s became {:.2?}",
                candidate.reward,
                candidate.longest(),
                outcome.as_ref().map(|outcome| (outcome.reward, outcome.duration)),
            );
            let rank = |outcome: &Result<Outcome, _>| outcome.as_ref().ok().map(|it| (it.reward, -it.duration));
            if rank(&outcome) >= rank(&self.best) {
                self.best = outcome;
            }
            self.tried.push(candidate);
        }
    }

    /// All vehicles fly at once, each as if alone. Then, in turn, those that meet another fly again.
    fn fly(&self, candidate: &Candidate, landed: &(dyn Fn() + Sync)) -> Vec<Flown> {
        let planning = self.planning;
        let lead = self.best.as_ref().map_or(f64::INFINITY, |best| candidate.reward - best.planned);
        let fly = |vehicle: usize, setting| {
            Flight::new(planning, self.roadmap, vehicle, setting).fly(&candidate.routes[vehicle], lead)
        };
        let alone = (0..candidate.routes.len()).into_par_iter().map(|v| fly(v, planning.setting(v, &[]).alone()));
        let (mut team, mut earlier): (Vec<Flown>, _) = (alone.inspect(|_| landed()).collect(), Vec::new());
        if team.iter().any(|flown| flown.plan.is_err()) {
            return team;
        }
        for (vehicle, flown) in team.iter_mut().enumerate() {
            let setting = planning.setting(vehicle, &earlier);
            let clear = flown.plan.clone().and_then(|plan| planning.check(vehicle, &setting, Trajectory::clone(&plan)));
            if clear.is_err() {
                *flown = fly(vehicle, setting);
            }
            let Ok(plan) = &flown.plan else { break };
            earlier.push(plan.clone());
        }
        team
    }

    fn outcome(&self, team: Vec<Flown>) -> Result<Outcome, String> {
        let pictured =
            |(vehicle, flown): (usize, &Flown)| Ok(self.planning.pictured(vehicle, flown.plan.clone()?, &flown.passes));
        let plans = team.iter().enumerate().map(pictured).collect::<Result<Vec<_>, String>>()?;
        let orders: Orders = team.iter().map(|flown| flown.passes.iter().map(|(spot, _)| *spot).collect()).collect();
        Ok(Outcome {
            planned: orders.iter().flatten().map(|&spot| self.planning.spots[spot].value).sum(),
            reward: self.planning.file(&plans).reward,
            duration: plans.iter().map(|pictured| pictured.plan.duration()).fold(0.0, f64::max),
            plans,
            orders,
        })
    }
}
