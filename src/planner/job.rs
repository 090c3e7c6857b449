//! What a solver process is asked, and how it answers.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};

use super::nlp::Effort;
use super::route::timing::RouteTimer;
use super::route::{Pass, Random, Scene, Spot, guess, tour};
use super::vtmpc::passes::PassProblem;
use super::vtmpc::reward::{Reward, RewardProblem};
use super::vtmpc::slowing::{headroom, slowing};
use super::vtmpc::{Setting, Spent};
use crate::airspace::{Roadmap, check_limits};
use crate::geometry::Vec3;
use crate::mission::Method;
use crate::trajectory::{State, Step, Trajectory};

/// How near a goal counts as there, m.
pub const ARRIVAL: f64 = 0.05;
/// The published formulation has a variable for each target and step, so it gets only the best few.
const MOST_REWARDS: usize = 16;

/// A replan is redone within a second, so a rough optimum loses nothing measurable.
const IN_FLIGHT: Effort = Effort { iterations: 60, time: None, tolerance: 0.1, barrier: 0.01 };
const OFFLINE: Effort = Effort { iterations: 150, time: None, tolerance: 1e-4, barrier: 0.01 };
const PUBLISHED_IN_FLIGHT: Effort = Effort { iterations: 300, time: None, tolerance: 1e-3, barrier: 0.01 };
const PUBLISHED_OFFLINE: Effort = Effort { iterations: 1000, time: None, tolerance: 1e-4, barrier: 0.1 };

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    pub setting: Setting,
    pub task: Task,
    /// Wall time left; without it only counts bound the effort.
    pub time: Option<Duration>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Task {
    Replan(Box<Replan>),
    /// A whole route, offline.
    Passes(PassProblem),
    /// The published formulation, offline.
    Rewards(RewardProblem),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Replan {
    /// The handover.
    pub t: f64,
    pub start: State,
    pub objective: Objective,
    pub memory: Memory,
    pub seed: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Objective {
    /// The most promising first.
    Monitor(Vec<Spot>),
    /// Come to rest here.
    Reach(Vec3),
}

/// What one replan hands to the next, so that any worker can continue from it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Memory {
    pub plan: Option<Trajectory>,
    /// Each pass with its target's id.
    pub route: Vec<(String, Pass)>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    /// Unchecked.
    pub plan: Result<Trajectory, String>,
    pub route: Vec<(String, Pass)>,
    pub spent: Spent,
}

impl Replan {
    /// The last plan, if the vehicle is still on it at the handover.
    fn previous(&self) -> Option<&Trajectory> {
        let is_on = |plan: &&Trajectory| (plan.state_at(self.t).velocity - self.start.velocity).norm() < 1e-3;
        self.memory.plan.as_ref().filter(|plan| self.t < plan.end_time()).filter(is_on)
    }
}

impl Memory {
    pub fn of(answer: Answer) -> Self {
        Self { plan: answer.plan.ok(), route: answer.route }
    }

    /// Without the passes up to time `t`.
    pub fn after(&self, t: f64) -> Self {
        Self { plan: self.plan.clone(), route: self.route.iter().filter(|(_, pass)| pass.t > t).cloned().collect() }
    }
}

impl Answer {
    pub fn failure(reason: impl Into<String>) -> Self {
        Self { plan: Err(reason.into()), route: Vec::new(), spent: Spent::default() }
    }
}

/// One job in hand.
struct Work<'j> {
    setting: &'j Setting,
    stop_at: Option<Instant>,
    route: Vec<(String, Pass)>,
    spent: Spent,
}

impl Job {
    /// Only in a solver process.
    pub fn answer(self) -> Answer {
        // Stop early enough for the answer to be checked and granted in time.
        let stop_at = self.time.map(|time| Instant::now() + time.mul_f64(0.8));
        let mut work = Work { setting: &self.setting, stop_at, route: Vec::new(), spent: Spent::default() };
        let plan = match self.task {
            Task::Replan(replan) => {
                work.slow_and_replan(*replan, &Roadmap::new(self.setting.surroundings.rules.clone()))
            }
            Task::Passes(problem) => work.solve_clear(problem, OFFLINE),
            Task::Rewards(problem) => problem.solve(work.setting, &PUBLISHED_OFFLINE, &mut work.spent),
        };
        Answer { plan, route: work.route, spent: work.spent }
    }
}

impl Work<'_> {
    fn in_time(&self, effort: Effort) -> Effort {
        Effort { time: self.stop_at.map(|at| at.saturating_duration_since(Instant::now())), ..effort }
    }

    /// A vehicle that is too fast for its limits first slows to them, and the plan goes on from there.
    fn slow_and_replan(&mut self, replan: Replan, roadmap: &Roadmap) -> Result<Trajectory, String> {
        let limits = &self.setting.limits;
        let mut slowed = slowing(replan.t, &replan.start, limits);
        // A plan that keeps the limits from here on proves that no slowing is needed.
        let keeps_limits = |plan: &Trajectory| {
            headroom(limits, replan.start.velocity) >= 1.0
                && check_limits(&plan.between(replan.t, plan.end_time()), limits).is_ok()
        };
        if slowed.steps().is_empty() || replan.previous().is_some_and(keeps_limits) {
            return self.replan(&replan, roadmap);
        }
        let memory = Memory { plan: None, ..replan.memory.after(slowed.end_time()) };
        let onward = self.replan(&Replan { t: slowed.end_time(), start: *slowed.end(), memory, ..replan }, roadmap)?;
        slowed.extend(onward.steps().iter().copied());
        Ok(slowed)
    }

    fn replan(&mut self, replan: &Replan, roadmap: &Roadmap) -> Result<Trajectory, String> {
        let Replan { t, start, objective, memory, seed } = replan;
        let (setting, began, previous) = (self.setting, Instant::now(), replan.previous());
        let (scene, mut route) = match objective {
            Objective::Monitor(spots) if setting.planner.method != Method::Guided => {
                return self.replan_rewards(replan, spots, previous);
            }
            Objective::Monitor(spots) => {
                let scene = Scene::new(setting, roadmap, *t, start, spots.clone());
                let route = tour::choose(&scene, &kept_route(&scene, memory, previous.is_some()), *seed);
                (scene, route)
            }
            Objective::Reach(goal) => {
                let mut scene = Scene::new(setting, roadmap, *t, start, Vec::new()).finishing_at(*goal, ARRIVAL);
                scene.end_speed = 0.0;
                let mut route = vec![Pass::unfitted(0)];
                RouteTimer::new(&scene, *seed)
                    .time(&mut route, &[], None)
                    .ok_or("keep-outs or the fence close off every way to the goal")?;
                (scene, route)
            }
        };
        self.spent.profile.search_ms = began.elapsed().as_secs_f64() * 1e3;
        if route.is_empty() {
            return Ok(Trajectory::new(*t, *start, []));
        }
        let limits = &setting.limits;
        let flown_for = setting.planner.commit_window() + limits.v_max / limits.a_max / 2.0;
        let problem = guess::in_flight(&scene, start, &route, previous, flown_for);
        let gates: Vec<usize> = problem.gates.iter().map(|gate| gate.knot).collect();
        let plan = self.solve_clear(problem, IN_FLIGHT);
        let knots = plan.as_ref().map_or(&[][..], Trajectory::knots);
        let mut delay = 0.0;
        for (i, pass) in route.iter_mut().enumerate() {
            if let Some((t, state)) = gates.get(i).and_then(|&knot| knots.get(knot)) {
                delay = t - pass.t;
                scene.mark_solved(pass, *t, state);
            } else {
                (pass.t, pass.solved) = (pass.t + delay, false);
            }
        }
        self.route = route.into_iter().map(|pass| (scene.spots[pass.spot].id.clone(), pass)).collect();
        plan
    }

    /// Only obstacles near the guess are constrained. If the solution strays into another, it becomes
    /// the guess for one more solve.
    fn solve_clear(&mut self, mut problem: PassProblem, effort: Effort) -> Result<Trajectory, String> {
        let (setting, in_flight) = (self.setting, problem.flown_for.is_some());
        let mut plan = problem.solve(setting, &self.in_time(effort), &mut self.spent)?;
        for _ in 0..if in_flight { 1 } else { 3 } {
            let end = if in_flight {
                plan.end_time().min(problem.t + setting.planner.commit_window())
            } else {
                plan.end_time()
            };
            if setting.surroundings.check_passage(&Arc::new(plan.between(problem.t, end))).is_ok() {
                break;
            }
            problem.start_from(&plan);
            plan = problem.solve(setting, &self.in_time(effort), &mut self.spent).unwrap_or(plan);
        }
        Ok(plan)
    }

    /// Warm-starts from the rest of the previous plan. A cold start gets a small push, since a
    /// vehicle at rest between like targets has no reason to prefer any direction.
    fn replan_rewards(
        &mut self,
        replan: &Replan,
        spots: &[Spot],
        previous: Option<&Trajectory>,
    ) -> Result<Trajectory, String> {
        let (planner, t) = (&self.setting.planner, replan.t);
        let mut guess = Trajectory::new(
            t,
            replan.start,
            previous.map_or(Vec::new(), |plan| plan.between(t, plan.end_time()).steps().to_vec()),
        );
        if previous.is_none() {
            let mut random = Random::seed_from_u64(replan.seed);
            guess.extend([Step::new(
                0.1,
                Vec3::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0), 0.0),
            )]);
        }
        let coasting = Step::new(planner.t_min, -guess.end().acceleration / planner.t_min);
        guess.extend([coasting, Step::new(planner.horizon, Vec3::zeros())]);
        let reward = |spot: &Spot| Reward { track: spot.track.clone(), held: spot.value, growth: spot.growth };
        let rewards = spots.iter().filter(|spot| spot.taken_until < t).take(MOST_REWARDS).map(reward).collect();
        let problem = RewardProblem {
            guess,
            steps: planner.steps,
            duration: planner.horizon,
            rewards,
            finish: None,
            end_speed: None,
        };
        problem.solve(self.setting, &self.in_time(PUBLISHED_IN_FLIGHT), &mut self.spent)
    }
}

/// The passes of the last route that are still ahead, in this scene's numbering.
fn kept_route(scene: &Scene, memory: &Memory, mut solved: bool) -> Vec<Pass> {
    let mut kept = Vec::new();
    for (id, pass) in &memory.route {
        let Some(spot) = scene.spots.iter().position(|spot| spot.id == *id) else {
            solved = false;
            continue;
        };
        solved &= pass.solved && pass.t > scene.start.t && scene.sees(spot, pass.t, pass.position);
        let mut pass = pass.renumbered(spot);
        pass.solved = solved;
        kept.push(pass);
    }
    kept
}
