//! Routes for the kinematic orienteering problem: the most reward within a time budget, each target
//! counted once, for one vehicle or a team. One annealing chain; the caller runs several.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::edit::{cut_run, reverse_run, some_run, tolerance};
use super::timing::RouteTimer;
use super::{Pass, Random, Scene, passes_for};

/// Routes estimated to take up to this share of the budget are kept: VT-MPC may still fit them in.
const KEPT_UP_TO: f64 = 1.08;
const NEIGHBOURS: usize = 10;
/// The first and the last temperature, in typical rewards.
const HOT: f64 = 0.6;
const COLD: f64 = 0.05;
/// Estimates run a little above solved times, so the search allows itself this share of the budget.
const SEARCHED_UP_TO: f64 = 1.02;
/// What a second costs, and a second past the budget besides, in the reward that a second brings.
const TIME_PRICE: f64 = 0.3;
const OVERRUN_PRICE: f64 = 1.5;
/// The reward that a second brings is taken from the routes once they fill this share of the budget.
const RATE_KNOWN_FROM: f64 = 0.5;
/// A spot whose rough time alone is this many budgets is left out.
const OUT_OF_REACH: f64 = 1.5;
/// A rough time may be too long by these shares of a leg, and of the change itself.
const DOUBT_OF_LEG: f64 = 0.15;
const DOUBT_OF_CHANGE: f64 = 0.1;
/// Polishing gains no more than this, in typical rewards. Its nudges are these shares of full speed.
const POLISH_GAIN: f64 = 0.1;
const NUDGES: Range<f64> = 0.03..0.2;
/// At the end, this many of the best are polished, in rounds of ever smaller nudges.
const FINISHED: usize = 12;
const POLISH_ROUNDS: i32 = 30;
const NUDGE_DECAY: f64 = 0.92;
/// Proposing a change costs about as much as timing this many legs.
const CHANGE_WORK: u64 = 10;
/// A change removes runs of up to these lengths, and then inserts one of these numbers of spots.
const SHORT_REMOVAL: usize = 2;
const LONG_REMOVAL: usize = 6;
const LONG_REMOVAL_CHANCE: f64 = 0.2;
const INSERTIONS: [usize; 8] = [0, 1, 1, 1, 2, 2, 3, 5];
/// An inserted spot is drawn up to this often: by these chances, beside the one before and among neighbours.
const DRAWS: usize = 8;
const FOLLOW_CHANCE: f64 = 0.7;
const NEIGHBOUR_CHANCE: f64 = 0.8;
/// Factors on the length that an insertion adds, so that the best place is not always taken.
const INSERTION_NOISE: Range<f64> = 1.0..1.5;

/// A route for each vehicle.
#[derive(Debug, Clone)]
pub struct Candidate {
    pub reward: f64,
    pub routes: Vec<Vec<Pass>>,
    pub times: Vec<f64>,
}

impl Candidate {
    pub fn longest(&self) -> f64 {
        self.times.iter().copied().fold(0.0, f64::max)
    }
}

/// The problem, shared by all chains. The scenes, one a vehicle, number their spots alike.
pub struct Orienteering<'s, 'a> {
    scenes: &'s [Scene<'a>],
    budget: f64,
    /// The spots that some vehicle can visit within the budget.
    spots: Vec<usize>,
    /// For each spot, the nearest of `spots`.
    neighbours: Vec<Vec<usize>>,
}

struct Chain<'p, 's, 'a> {
    problem: &'p Orienteering<'s, 'a>,
    timers: Vec<RouteTimer<'s, 'a>>,
    random: Random,
    current: Candidate,
    /// The current routes' spots without the finish, and their rough times.
    orders: Vec<Vec<usize>>,
    rough: Vec<f64>,
    /// The quickest found for each reward, in rising reward and time.
    front: Vec<Candidate>,
    rough_work: u64,
}

impl<'s, 'a> Orienteering<'s, 'a> {
    pub fn new(scenes: &'s [Scene<'a>], budget: f64) -> Self {
        let first = &scenes[0];
        let in_reach = |spot: usize| {
            scenes.iter().any(|scene| scene.is_reachable(spot) && rough_time(scene, &[spot]) < OUT_OF_REACH * budget)
        };
        let spots: Vec<usize> =
            (0..first.spots.len()).filter(|&spot| first.spots[spot].value > 0.0 && in_reach(spot)).collect();
        let nearest = |spot: usize| {
            let from = first.anchor(spot, budget / 2.0);
            let mut others: Vec<_> = spots
                .iter()
                .filter(|&&other| other != spot)
                .map(|&other| ((first.anchor(other, budget / 2.0) - from).norm(), other))
                .collect();
            let count = NEIGHBOURS.min(others.len());
            if count < others.len() {
                others.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
            }
            others[..count].iter().map(|(_, other)| *other).collect()
        };
        Self { scenes, budget, neighbours: (0..first.spots.len()).map(nearest).collect(), spots }
    }

    pub fn spot_count(&self) -> usize {
        self.spots.len()
    }

    /// The routes that visit nothing, if the finish can be reached at all.
    pub fn direct(&self) -> Option<Candidate> {
        let mut candidate = Candidate { reward: 0.0, routes: Vec::new(), times: Vec::new() };
        for scene in self.scenes {
            let mut route: Vec<Pass> = scene.finish.map(Pass::unfitted).into_iter().collect();
            candidate.times.push(RouteTimer::new(scene, 0).time(&mut route, &[], None)?);
            candidate.routes.push(route);
        }
        Some(candidate)
    }

    /// Anneals from `from`, and returns the candidates that no other beats in both reward and time.
    /// `progress` hears of each hundredth of the `work`, which counts in timed legs.
    pub fn anneal(&self, from: &Candidate, work: u64, seed: u64, progress: &(dyn Fn() + Sync)) -> Vec<Candidate> {
        let mut chain = Chain {
            problem: self,
            timers: self.scenes.iter().map(|scene| RouteTimer::new(scene, seed)).collect(),
            random: rand::SeedableRng::seed_from_u64(!seed),
            current: from.clone(),
            orders: vec![Vec::new(); self.scenes.len()],
            rough: self.scenes.iter().map(|scene| rough_time(scene, &[])).collect(),
            front: Vec::new(),
            rough_work: 0,
        };
        let typical =
            self.spots.iter().map(|&spot| self.scenes[0].spots[spot].value).sum::<f64>() / self.spots.len() as f64;
        let (hot, cold) = (HOT * typical, COLD * typical);
        for part in 0..100u32 {
            let temperature = hot * (cold / hot).powf(f64::from(part) / 99.0);
            while !self.spots.is_empty() && chain.work() < work / 100 * (u64::from(part) + 1) {
                chain.try_change(temperature, typical);
            }
            progress();
        }
        let (mut front, timers) = (chain.front, &mut chain.timers);
        for candidate in front.iter_mut().rev().take(FINISHED) {
            for round in 0..POLISH_ROUNDS {
                polish(candidate, timers, NUDGES.end * NUDGE_DECAY.powi(round));
            }
        }
        front
    }
}

fn with_finish(scene: &Scene, order: &[usize]) -> Vec<usize> {
    order.iter().copied().chain(scene.finish).collect()
}

fn rough_time(scene: &Scene, order: &[usize]) -> f64 {
    scene.rough_end(&scene.start, &with_finish(scene, order))
}

fn polish(candidate: &mut Candidate, timers: &mut [RouteTimer], nudge: f64) {
    for ((route, time), timer) in candidate.routes.iter_mut().zip(&mut candidate.times).zip(timers) {
        let mut tried = route.clone();
        if let Some(quicker) = timer.time(&mut tried, &[], Some(nudge)).filter(|new| new < time) {
            (*route, *time) = (tried, quicker);
        }
    }
}

impl Chain<'_, '_, '_> {
    fn work(&self) -> u64 {
        self.rough_work + self.timers.iter().map(|timer| timer.work).sum::<u64>()
    }

    fn score(&self, reward: f64, times: &[f64], rate: f64) -> f64 {
        let limit = self.problem.budget * SEARCHED_UP_TO;
        reward
            - rate * times.iter().map(|time| TIME_PRICE * time + OVERRUN_PRICE * (time - limit).max(0.0)).sum::<f64>()
    }

    fn try_change(&mut self, temperature: f64, typical: f64) {
        let scenes = self.problem.scenes;
        let mut orders = self.orders.clone();
        self.rough_work += CHANGE_WORK + orders.iter().map(|order| order.len() as u64).sum::<u64>();
        self.change(&mut orders);
        if orders == self.orders {
            return;
        }
        let flown = self.current.times.iter().sum::<f64>();
        let rate = if flown > RATE_KNOWN_FROM * self.problem.budget { self.current.reward / flown } else { 0.0 }
            .max(typical / self.problem.budget / scenes.len() as f64);
        let reward = orders.iter().flatten().map(|&spot| scenes[0].spots[spot].value).sum();
        let least =
            self.score(self.current.reward, &self.current.times, rate) - tolerance(temperature, &mut self.random);
        let changed: Vec<usize> = (0..orders.len()).filter(|&v| orders[v] != self.orders[v]).collect();
        let (mut rough, mut times) = (self.rough.clone(), self.current.times.clone());
        for &v in &changed {
            rough[v] = rough_time(&scenes[v], &orders[v]);
            // The benefit of the doubt: a share of a leg, and of the change itself.
            let (change, leg) = (rough[v] - self.rough[v], times[v] / (self.orders[v].len() + 1) as f64);
            times[v] += change - DOUBT_OF_LEG * leg - DOUBT_OF_CHANGE * change.abs();
        }
        if !rough.iter().all(|time| time.is_finite()) || self.score(reward, &times, rate) < least {
            return;
        }
        let mut routes = Vec::new();
        for &v in &changed {
            let known = self.current.routes[v].iter().chain(self.current.routes.iter().flatten());
            let mut route = passes_for(&with_finish(&scenes[v], &orders[v]), known);
            let Some(time) = self.timers[v].time(&mut route, &[], None) else { return };
            times[v] = time;
            routes.push(route);
        }
        // Polishing gains only a little.
        if self.score(reward, &times, rate) < least - POLISH_GAIN * typical {
            return;
        }
        let mut candidate = Candidate { reward, routes: self.current.routes.clone(), times };
        for (&v, route) in changed.iter().zip(routes) {
            candidate.routes[v] = route;
        }
        polish(&mut candidate, &mut self.timers, self.random.random_range(NUDGES));
        self.remember(&candidate);
        if self.score(reward, &candidate.times, rate) >= least {
            (self.current, self.orders, self.rough) = (candidate, orders, rough);
        }
    }

    fn remember(&mut self, candidate: &Candidate) {
        let (reward, time) = (candidate.reward, candidate.longest());
        if time > KEPT_UP_TO * self.problem.budget
            || self.front.iter().any(|other| other.reward >= reward && other.longest() <= time)
        {
            return;
        }
        self.front.retain(|other| other.reward > reward || other.longest() < time);
        self.front.insert(self.front.partition_point(|other| other.reward < reward), candidate.clone());
    }

    fn change(&mut self, orders: &mut [Vec<usize>]) {
        let (v, other) = (self.random.random_range(0..orders.len()), self.random.random_range(0..orders.len()));
        let random = &mut self.random;
        match random.random_range(0..10) {
            0 | 1 if v != other => {
                let (cut, other_cut) =
                    (random.random_range(0..=orders[v].len()), random.random_range(0..=orders[other].len()));
                let (tail, other_tail) = (orders[v].split_off(cut), orders[other].split_off(other_cut));
                orders[v].extend(other_tail);
                orders[other].extend(tail);
            }
            0 | 1 => reverse_run(&mut orders[v], random),
            2..=4 => {
                let run = cut_run(&mut orders[v], random);
                self.insert(orders, &run);
            }
            _ => {
                for _ in 0..random.random_range(0..3) {
                    let longest = if random.random_bool(LONG_REMOVAL_CHANCE) { LONG_REMOVAL } else { SHORT_REMOVAL };
                    let run = some_run(orders[v].len(), longest, random);
                    orders[v].drain(run);
                }
                let mut last = None;
                for _ in 0..INSERTIONS[self.random.random_range(0..INSERTIONS.len())] {
                    last = self.unvisited(orders, last);
                    self.insert(orders, last.as_slice());
                }
            }
        }
    }

    /// An unvisited spot: mostly a neighbour of `near` or of a visited one, sometimes any.
    fn unvisited(&mut self, orders: &[Vec<usize>], near: Option<usize>) -> Option<usize> {
        let (problem, random) = (self.problem, &mut self.random);
        (0..DRAWS).find_map(|_| {
            let near = near
                .filter(|_| random.random_bool(FOLLOW_CHANCE))
                .or_else(|| orders.choose(random)?.choose(random).copied());
            let pool = near
                .filter(|_| random.random_bool(NEIGHBOUR_CHANCE))
                .map_or(&problem.spots, |spot| &problem.neighbours[spot]);
            pool.choose(random).copied().filter(|spot| !orders.iter().any(|order| order.contains(spot)))
        })
    }

    /// Puts `run` where it lengthens a route least, by a noisy measure.
    fn insert(&mut self, orders: &mut [Vec<usize>], run: &[usize]) {
        let (Some(&first), Some(&last)) = (run.first(), run.last()) else { return };
        let mut best = (f64::INFINITY, 0, 0);
        for (v, (order, scene)) in orders.iter().zip(self.problem.scenes).enumerate() {
            let mut before = scene.start.position;
            for at in 0..=order.len() {
                let t = self.current.times[v] * (at as f64 + 0.5) / (order.len() + 1) as f64;
                let after = order.get(at).copied().or(scene.finish).map(|spot| scene.anchor(spot, t));
                let (entry, exit) = (
                    (scene.anchor(first, t) - before).norm(),
                    after.map_or(0.0, |after| (after - scene.anchor(last, t)).norm()),
                );
                let added = (entry + exit) * self.random.random_range(INSERTION_NOISE)
                    - after.map_or(0.0, |after| (after - before).norm());
                if added < best.0 {
                    best = (added, v, at);
                }
                before = after.unwrap_or(before);
            }
        }
        let (_, v, at) = best;
        orders[v].splice(at..at, run.iter().copied());
    }
}
