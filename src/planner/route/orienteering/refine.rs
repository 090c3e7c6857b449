//! Anneals short routes by timed passes, which know what each turn costs. A change is first tried
//! with rough times, and timed only if it may pay.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::remainder::{polish, polish_fully};
use super::sketch::Flyer;
use super::{Candidate, Orienteering, Search};
use crate::planner::route::edit::{cut_run, reverse_run, some_run, tolerance};
use crate::planner::route::timing::RouteTimer;
use crate::planner::route::{Pass, Random, Scene, passes_for};

/// Routes estimated to take up to this share of the limit are kept: VT-MPC may still fit them in.
const KEPT_UP_TO: f64 = 1.06;
const NEIGHBOURS: usize = 10;
/// The first and the last temperature, in typical rewards.
const HOT: f64 = 0.6;
const COLD: f64 = 0.05;
/// What a second costs, and a second past the limit besides, in the reward that a second brings.
const TIME_PRICE: f64 = 0.3;
const OVERRUN_PRICE: f64 = 1.5;
/// The reward that a second brings is taken from the routes once they fill this share of the limit.
const RATE_KNOWN_FROM: f64 = 0.5;
/// A rough time may be too long by these shares of a leg, and of the change itself.
const DOUBT_OF_LEG: f64 = 0.15;
const DOUBT_OF_CHANGE: f64 = 0.1;
/// Polishing gains no more than this, in typical rewards. Its nudges are these shares of full speed.
const POLISH_GAIN: f64 = 0.1;
const NUDGES: Range<f64> = 0.03..0.2;
/// At the end, this many of the best are polished fully, and returned.
const FINISHED: usize = 12;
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

struct Chain<'s, 'a> {
    problem: &'s Orienteering<'a>,
    scenes: &'s [Scene<'a>],
    limit: f64,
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

impl Orienteering<'_> {
    /// Anneals from `from`, and returns the candidates that no other beats in both reward and time.
    /// Work counts in timed legs.
    pub fn refine(&self, from: &Candidate, Search { limit, work, heat, seed }: Search) -> Vec<Candidate> {
        let scenes: Vec<Scene> = (0..self.starts.len()).map(self.scene_of).collect();
        let mut chain = Chain {
            problem: self,
            scenes: &scenes,
            limit,
            timers: scenes.iter().map(|scene| RouteTimer::new(scene, seed)).collect(),
            random: rand::SeedableRng::seed_from_u64(!seed),
            current: Candidate { reward: 0.0, routes: Vec::new(), times: Vec::new() },
            orders: Vec::new(),
            rough: Vec::new(),
            front: Vec::new(),
            rough_work: 0,
        };
        for route in &from.routes {
            if chain.adopt(route.iter().map(|pass| pass.spot).collect()).is_none() {
                return vec![from.clone()];
            }
        }
        chain.remember(&chain.current.clone());
        let (hot, cold) = ((HOT * heat).max(COLD) * self.typical, COLD * self.typical);
        while !self.spots.is_empty() && chain.work() < work {
            chain.try_change(hot * (cold / hot).powf(chain.work() as f64 / work as f64));
        }
        let mut front = if chain.front.is_empty() { vec![chain.current] } else { chain.front };
        front.drain(..front.len().saturating_sub(FINISHED));
        for Candidate { routes, times, .. } in &mut front {
            for ((route, time), timer) in routes.iter_mut().zip(times).zip(&mut chain.timers) {
                polish_fully(timer, route, time);
            }
        }
        front
    }
}

impl Chain<'_, '_> {
    /// Gives the next vehicle as much of `order` as can be timed.
    fn adopt(&mut self, mut order: Vec<usize>) -> Option<()> {
        let (flyer, timer) = (Flyer::of(&self.scenes[self.orders.len()]), &mut self.timers[self.orders.len()]);
        let (mut route, mut time) = loop {
            let mut route: Vec<Pass> = flyer.with_finish(&order).into_iter().map(Pass::unfitted).collect();
            if let Some(time) = timer.time(&mut route, &[], None) {
                break (route, time);
            }
            order.pop()?;
        };
        polish_fully(timer, &mut route, &mut time);
        self.current.reward += order.iter().map(|&spot| flyer.scene.spots[spot].value).sum::<f64>();
        self.current.routes.push(route);
        self.current.times.push(time);
        self.rough.push(flyer.rough_time(&order));
        self.orders.push(order);
        Some(())
    }

    fn work(&self) -> u64 {
        self.rough_work + self.timers.iter().map(|timer| timer.work).sum::<u64>()
    }

    fn score(&self, reward: f64, times: &[f64], rate: f64) -> f64 {
        let limit = self.limit;
        reward
            - rate * times.iter().map(|time| TIME_PRICE * time + OVERRUN_PRICE * (time - limit).max(0.0)).sum::<f64>()
    }

    fn try_change(&mut self, temperature: f64) {
        let (scenes, typical) = (self.scenes, self.problem.typical);
        let mut orders = self.orders.clone();
        self.rough_work += CHANGE_WORK + orders.iter().map(|order| order.len() as u64).sum::<u64>();
        self.change(&mut orders);
        if orders == self.orders {
            return;
        }
        let flown = self.current.times.iter().sum::<f64>();
        let rate = if flown > RATE_KNOWN_FROM * self.limit { self.current.reward / flown } else { 0.0 }
            .max(typical / self.limit / scenes.len() as f64);
        let reward = orders.iter().flatten().map(|&spot| scenes[0].spots[spot].value).sum();
        let least =
            self.score(self.current.reward, &self.current.times, rate) - tolerance(temperature, &mut self.random);
        let changed: Vec<usize> = (0..orders.len()).filter(|&v| orders[v] != self.orders[v]).collect();
        let (mut rough, mut times) = (self.rough.clone(), self.current.times.clone());
        for &v in &changed {
            rough[v] = Flyer::of(&scenes[v]).rough_time(&orders[v]);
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
            let mut route = passes_for(&Flyer::of(&scenes[v]).with_finish(&orders[v]), known);
            let Some(time) = self.timers[v].time(&mut route, &[], None) else { return };
            times[v] = time;
            routes.push(route);
        }
        // Polishing gains only a little.
        if self.score(reward, &times, rate) < least - POLISH_GAIN * typical {
            return;
        }
        let mut candidate = Candidate { reward, routes: self.current.routes.clone(), times };
        for (&v, mut route) in changed.iter().zip(routes) {
            polish(&mut self.timers[v], &mut route, &mut candidate.times[v], self.random.random_range(NUDGES));
            candidate.routes[v] = route;
        }
        self.remember(&candidate);
        if self.score(reward, &candidate.times, rate) >= least {
            (self.current, self.orders, self.rough) = (candidate, orders, rough);
        }
    }

    fn remember(&mut self, candidate: &Candidate) {
        let (reward, time) = (candidate.reward, candidate.longest());
        if time > KEPT_UP_TO * self.limit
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
        let nearest = |spot: usize| &problem.neighbours[spot][..problem.neighbours[spot].len().min(NEIGHBOURS)];
        (0..DRAWS).find_map(|_| {
            let near = near
                .filter(|_| random.random_bool(FOLLOW_CHANCE))
                .or_else(|| orders.choose(random)?.choose(random).copied());
            let pool = near.filter(|_| random.random_bool(NEIGHBOUR_CHANCE)).map_or(&problem.spots[..], nearest);
            pool.choose(random).copied().filter(|spot| !orders.iter().any(|order| order.contains(spot)))
        })
    }

    /// Puts `run` where it lengthens a route least, by a noisy measure.
    fn insert(&mut self, orders: &mut [Vec<usize>], run: &[usize]) {
        let (Some(&first), Some(&last)) = (run.first(), run.last()) else { return };
        let mut best = (f64::INFINITY, 0, 0);
        for (v, (order, scene)) in orders.iter().zip(self.scenes).enumerate() {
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
