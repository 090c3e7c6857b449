//! One job in hand: the route search, and the solves that make its route flyable.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};

use super::{ARRIVAL, Answer, Job, Memory, Objective, Replan, Task, standing};
use crate::airspace::{Roadmap, Rules, check_limits};
use crate::geometry::{Vec2, Vec3};
use crate::mission::Method;
use crate::planner::nlp::Effort;
use crate::planner::route::timing::RouteTimer;
use crate::planner::route::{Pass, Random, Scene, Spot, Stretch, guess, tour};
use crate::planner::vtmpc::passes::PassProblem;
use crate::planner::vtmpc::reward::{Reward, RewardProblem};
use crate::planner::vtmpc::slowing::slowing;
use crate::planner::vtmpc::{Multipliers, Setting, Spent};
use crate::trajectory::{State, Step, Trajectory};

/// The published formulation has a variable for each target and step, so it gets only the best few.
const MOST_REWARDS: usize = 16;
/// The share of a job's time for solving. The rest is for the check and the airspace's grant.
const SOLVING_SHARE: f64 = 0.8;

/// The barrier ends at about a tenth of the tolerance, and keeps the speed that share under its limit.
const IN_FLIGHT: Effort = Effort { iterations: 60, time: None, tolerance: 0.01, barrier: 0.01 };
const OFFLINE: Effort = Effort { iterations: 150, time: None, tolerance: 1e-4, barrier: 0.01 };
const PUBLISHED_IN_FLIGHT: Effort = Effort { iterations: 300, time: None, tolerance: 1e-3, barrier: 0.01 };

/// Answers jobs, only ever in a solver process. No answer depends on the jobs before it.
#[derive(Default)]
pub struct Solver {
    roadmap: Option<Roadmap>,
}

struct Work<'j> {
    setting: &'j Setting,
    stop_at: Option<Instant>,
    route: Vec<(String, Pass)>,
    way: Vec<Vec2>,
    multipliers: Multipliers,
    spent: Spent,
}

impl Solver {
    pub fn answer(&mut self, Job { setting, task, time }: Job) -> Answer {
        let mut work = Work {
            setting: &setting,
            stop_at: time.map(|time| Instant::now() + time.mul_f64(SOLVING_SHARE)),
            route: Vec::new(),
            way: Vec::new(),
            multipliers: Multipliers::default(),
            spent: Spent::default(),
        };
        let plan = match task {
            Task::Replan(replan) => work.slow_and_replan(*replan, self.roadmap(&setting.surroundings.rules)),
            Task::Passes(problem) => work.solve_clear(problem, OFFLINE),
            Task::Rewards(stage) => stage.solve(work.setting, &mut work.spent),
        };
        Answer { plan, route: work.route, way: work.way, multipliers: work.multipliers, spent: work.spent }
    }

    fn roadmap(&mut self, rules: &Arc<Rules>) -> &Roadmap {
        self.roadmap.take_if(|roadmap| roadmap.rules != *rules);
        self.roadmap.get_or_insert_with(|| Roadmap::new(rules.clone()))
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
            limits.allow(&replan.start) && check_limits(&plan.between(replan.t, plan.end_time()), limits).is_ok()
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
        let scene = match objective {
            Objective::Monitor(stretch) if setting.planner.method != Method::Guided => {
                return self.replan_rewards(replan, &stretch.spots, previous);
            }
            Objective::Monitor(stretch) => {
                Scene::along(setting, roadmap, *t, start, stretch.spots.clone(), &likely_order(stretch, memory))
            }
            Objective::Reach(goal) => {
                let mut scene = Scene::new(setting, roadmap, *t, start, Vec::new()).finishing_at(*goal, ARRIVAL);
                scene.end_speed = 0.0;
                scene
            }
        };
        let scene = scene.following(&memory.way);
        let kept = kept_route(&scene, memory, previous);
        let mut route = match objective {
            Objective::Monitor(stretch) => tour::choose(&scene, &stretch.course, &kept, *seed),
            Objective::Reach(_) => route_to_finish(&scene, *seed)?,
        };
        self.spent.profile.search_ms = began.elapsed().as_secs_f64() * 1e3;
        if route.is_empty() {
            return Ok(Trajectory::new(*t, *start, []));
        }
        self.way = scene.line_to(route[0].spot);
        if previous.is_some() {
            self.multipliers = memory.multipliers.clone();
        }
        let plan = self.fly(&scene, start, &mut route, &kept, previous);
        self.route = route.into_iter().map(|pass| (scene.spots[pass.spot].id.clone(), pass)).collect();
        plan
    }

    /// A plan for the first stretch of `route`, whose passes it updates: the previous plan while that stands.
    fn fly(
        &mut self,
        scene: &Scene,
        start: &State,
        route: &mut [Pass],
        kept: &[Pass],
        previous: Option<&Trajectory>,
    ) -> Result<Trajectory, String> {
        let Setting { planner, limits, .. } = self.setting;
        let flown_for = planner.commit_window() + limits.v_max / limits.a_max / 2.0;
        if let Some(rest) = previous.and_then(|plan| standing::rest_of(plan, scene, kept, route, flown_for)) {
            let made = kept.iter().zip(&*route).take_while(|(old, new)| old.solved && old.spot == new.spot);
            let times: Vec<f64> = made.map(|(old, _)| old.t).collect();
            record_passes(scene, route, &rest, &times);
            return Ok(Trajectory::new(scene.start.t, *start, rest.steps().iter().copied()));
        }
        let problem = guess::in_flight(scene, start, route, previous, flown_for);
        let gates: Vec<usize> = problem.gates.iter().filter(|gate| gate.is_whole()).map(|gate| gate.knot).collect();
        let plan = self.solve_clear(problem, IN_FLIGHT)?;
        let times: Vec<f64> = gates.iter().map_while(|&knot| Some(plan.knots().get(knot)?.0)).collect();
        record_passes(scene, route, &plan, &times);
        Ok(plan)
    }

    /// Multipliers from a plan unlike this one can mislead, so a warm start that fails is tried cold.
    fn solve(&mut self, problem: &PassProblem, effort: Effort) -> Result<Trajectory, String> {
        let plan = problem.solve(self.setting, &self.in_time(effort), &mut self.multipliers, &mut self.spent);
        if plan.is_ok() || self.multipliers.is_empty() || self.in_time(effort).time == Some(Duration::ZERO) {
            return plan;
        }
        self.multipliers = Multipliers::default();
        self.solve(problem, effort)
    }

    /// Only obstacles near the guess are constrained. If the solution strays into another, it becomes
    /// the guess for one more solve.
    fn solve_clear(&mut self, mut problem: PassProblem, effort: Effort) -> Result<Trajectory, String> {
        let (setting, in_flight) = (self.setting, problem.flown_for.is_some());
        let mut plan = self.solve(&problem, effort)?;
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
            plan = self.solve(&problem, effort).unwrap_or(plan);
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
        let rewards = spots.iter().take(MOST_REWARDS).map(reward).collect();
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

fn route_to_finish(scene: &Scene, seed: u64) -> Result<Vec<Pass>, String> {
    let mut route = vec![Pass::unfitted(0)];
    let timed = RouteTimer::new(scene, seed).time(&mut route, &[], None);
    timed
        .map(|_| route)
        .ok_or_else(|| format!("{} close off every way to the goal", scene.setting.surroundings.rules.obstacles()))
}

/// `plan` makes the route's first passes at `times`. The others move in time as the last of those did.
fn record_passes(scene: &Scene, route: &mut [Pass], plan: &Trajectory, times: &[f64]) {
    let mut delay = 0.0;
    for (i, pass) in route.iter_mut().enumerate() {
        if let Some(&t) = times.get(i) {
            delay = t - pass.t;
            scene.mark_solved(pass, t, &plan.state_at(t));
        } else {
            (pass.t, pass.solved) = (pass.t + delay, false);
        }
    }
}

/// The last route's order, and then the patrol's stops that it lacks.
fn likely_order(stretch: &Stretch, memory: &Memory) -> Vec<usize> {
    let kept: Vec<&String> = memory.route.iter().map(|(id, _)| id).collect();
    // A patrol that has turned to another target leaves the last route behind.
    let kept = if stretch.course.order.first().is_none_or(|next| kept.contains(&next)) { kept } else { Vec::new() };
    let lacking = stretch.course.order.iter().filter(|id| !kept.contains(id));
    kept.iter().copied().chain(lacking).filter_map(|id| stretch.spots.iter().position(|spot| spot.id == *id)).collect()
}

/// The passes of the last route that are still ahead, in this scene's numbering.
fn kept_route(scene: &Scene, memory: &Memory, previous: Option<&Trajectory>) -> Vec<Pass> {
    let (mut kept, mut solved) = (Vec::new(), previous.is_some());
    for (id, pass) in &memory.route {
        let Some(spot) = scene.spots.iter().position(|spot| spot.id == *id) else {
            solved = false;
            continue;
        };
        solved &= pass.solved && pass.t > scene.start.t && scene.sees(spot, pass.t, pass.position);
        let mut pass = pass.renumbered(spot);
        solved =
            solved && previous.is_some_and(|plan| scene.is_watched(plan, kept.last().unwrap_or(&scene.start), &pass));
        pass.solved = solved;
        kept.push(pass);
    }
    kept
}
