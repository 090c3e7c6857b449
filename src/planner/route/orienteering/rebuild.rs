//! Anneals all vehicles' routes together by rough times. A change tears open the routes round one
//! spot, and fills them again from that neighbourhood, so its cost barely depends on the site's size.

use std::ops::Range;
use std::rc::Rc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::sketch::{LEAST_TIME, Sketch};
use super::{Candidate, Orders, Orienteering, Search, Team};
use crate::geometry::Vec3;
use crate::planner::route::{Pass, Random, tolerance};

/// The first and the last temperature, in typical rewards.
const HOT: f64 = 1.5;
const COLD: f64 = 0.03;
/// What a second costs, in the reward that a second brings.
const TIME_PRICE: f64 = 0.3;
/// The share of that cost which grows with a route's time, so that vehicles share work that leaves time to spare.
const EVENNESS: f64 = 0.25;
/// A change is centred on any spot by this chance, and else on a visited one.
const ANYWHERE_CHANCE: f64 = 0.3;
/// By this chance it joins the centre to one of so many neighbours, instead of cutting out runs.
const JOIN_CHANCE: f64 = 0.15;
const JOINED_NEIGHBOURS: usize = 10;
/// Runs are cut from up to this many routes, and are mostly short.
const MOST_TORN: usize = 3;
const SHORT_RUN: usize = 6;
const LONG_RUN: usize = 20;
const LONG_RUN_CHANCE: f64 = 0.15;
/// By this chance one more run goes from anywhere in a route, which frees time for the centre.
const FAR_RUN_CHANCE: f64 = 0.4;
/// Spots are put back within this many places of the centre.
const OPEN_PLACES: usize = 50;
const OVERLOOK_CHANCE: f64 = 0.02;
/// By this chance routes are filled past the limit, by up to so many mean legs, and then cut to fit.
const OVERFILL_CHANCE: f64 = 0.3;
const OVERFILL_LEGS: f64 = 3.0;
/// Factors on a spot's merit, so that the best is not always taken first.
const NOISE: Range<f64> = 1.0..1.6;
/// Work counts in places tried. Timing a leg, and making a change at all, cost about this many.
const LEG_WORK: u64 = 8;
const CHANGE_WORK: u64 = 200;

/// Routes are shared between the current, the tried and the best state until one is changed.
type Routes = Vec<Rc<Sketch>>;

struct Chain<'p, 'a> {
    problem: &'p Orienteering<'a>,
    team: Team<'a>,
    limit: f64,
    random: Random,
    routes: Routes,
    /// Who visits each spot in `routes`.
    visitor: Vec<Option<usize>>,
    work: u64,
}

/// A change in the making.
struct Change {
    routes: Routes,
    centre: usize,
    /// The vehicles whose routes it may fill.
    open: Vec<usize>,
    /// The spots that it may put in.
    loose: Vec<usize>,
}

impl Orienteering<'_> {
    /// Anneals from the routes `from`, and returns the most rewarding that it met.
    pub fn rebuild(&self, from: &Orders, Search { limit, work, heat, seed }: Search) -> Candidate {
        let (team, random) = (self.team(), Random::seed_from_u64(seed));
        let fitted = |(flyer, order): (_, &Vec<usize>)| {
            let mut sketch = Sketch::new(flyer, order);
            sketch.fit(flyer, limit);
            Rc::new(sketch)
        };
        let routes: Routes = team.flyers().zip(from).map(fitted).collect();
        let mut visitor = vec![None; self.neighbours.len()];
        for (vehicle, route) in routes.iter().enumerate() {
            route.order().for_each(|spot| visitor[spot] = Some(vehicle));
        }
        let mut best = routes.clone();
        let mut chain = Chain { problem: self, team, limit, random, routes, visitor, work: 0 };
        let (hot, cold) = ((HOT * heat).max(COLD) * self.typical, COLD * self.typical);
        while chain.work < work && !self.spots.is_empty() {
            let tried = chain.change();
            if (reward(&tried), -chain.toll(&tried)) > (reward(&best), -chain.toll(&best)) {
                best.clone_from(&tried);
            }
            chain.consider(tried, hot * (cold / hot).powf(chain.work as f64 / work as f64));
        }
        Candidate {
            reward: reward(&best),
            routes: best.iter().map(|route| route.order().map(Pass::unfitted).collect()).collect(),
            times: best.iter().map(|route| route.time).collect(),
        }
    }

    /// First routes: whichever vehicle is free soonest flies on to the most reward for the time.
    pub fn greedy(&self, limit: f64, seed: u64) -> Orders {
        let (team, mut random) = (self.team(), Random::seed_from_u64(seed));
        let (mut orders, mut taken) = (vec![Vec::new(); self.starts.len()], vec![false; self.neighbours.len()]);
        // Each vehicle that may go on, with its time and place.
        let mut ends: Vec<_> = self.starts.iter().enumerate().map(|(vehicle, start)| (vehicle, 0.0, *start)).collect();
        while let Some(soonest) = (0..ends.len()).min_by(|&a, &b| f64::total_cmp(&ends[a].1, &ends[b].1)) {
            let (vehicle, t, from) = ends[soonest];
            let scene = team.flyer(vehicle).scene;
            let leg =
                |length: f64| scene.agility.line_time(length, scene.agility.speed / 2.0, scene.agility.speed / 2.0);
            let mut best_of = |spots: &[usize]| {
                let mut best: Option<(f64, usize, f64, Vec3)> = None;
                for &spot in spots.iter().filter(|&&spot| !taken[spot] && scene.is_reachable(spot)) {
                    let point = scene.anchor(spot, t);
                    let time = leg((point - from).norm()).max(LEAST_TIME);
                    let back = scene.finish.map_or(0.0, |finish| leg((scene.anchor(finish, t) - point).norm()));
                    let merit = scene.spots[spot].value / time * random.random_range(NOISE);
                    if t + time + back <= limit && best.is_none_or(|(most, ..)| merit > most) {
                        best = Some((merit, spot, t + time, point));
                    }
                }
                best
            };
            let nearby = orders[vehicle].last().and_then(|&last: &usize| best_of(&self.neighbours[last]));
            if let Some((_, spot, t, point)) = nearby.or_else(|| best_of(&self.spots)) {
                orders[vehicle].push(spot);
                (taken[spot], ends[soonest]) = (true, (vehicle, t, point));
            } else {
                ends.swap_remove(soonest);
            }
        }
        orders
    }
}

fn reward(routes: &Routes) -> f64 {
    routes.iter().map(|route| route.reward).sum()
}

impl Chain<'_, '_> {
    /// The seconds that are charged for.
    fn toll(&self, routes: &Routes) -> f64 {
        routes.iter().map(|route| route.time * (1.0 - EVENNESS + EVENNESS * route.time / self.limit)).sum()
    }

    fn consider(&mut self, tried: Routes, temperature: f64) {
        let (held, toll) = (reward(&self.routes), self.toll(&self.routes));
        let rate = held.max(self.problem.typical) / toll.max(self.limit);
        let gain = reward(&tried) - held - TIME_PRICE * rate * (self.toll(&tried) - toll);
        if gain >= -tolerance(temperature, &mut self.random) {
            let changed: Vec<usize> = (0..tried.len()).filter(|&v| !Rc::ptr_eq(&tried[v], &self.routes[v])).collect();
            for spot in changed.iter().flat_map(|&vehicle| self.routes[vehicle].order()) {
                self.visitor[spot] = None;
            }
            for vehicle in changed {
                tried[vehicle].order().for_each(|spot| self.visitor[spot] = Some(vehicle));
            }
            self.routes = tried;
        }
    }

    fn change(&mut self) -> Routes {
        let (problem, random) = (self.problem, &mut self.random);
        let anyone = random.random_range(0..self.routes.len());
        let visited = self.routes[anyone].order().nth(random.random_range(0..self.routes[anyone].len.max(1)));
        let anywhere = problem.spots[random.random_range(0..problem.spots.len())];
        let centre = visited.filter(|_| !random.random_bool(ANYWHERE_CHANCE)).unwrap_or(anywhere);
        let mut change = Change { routes: self.routes.clone(), centre, open: vec![anyone], loose: Vec::new() };
        if !(random.random_bool(JOIN_CHANCE) && self.join(&mut change).is_some()) {
            self.tear(&mut change);
        }
        let around = &problem.neighbours[centre];
        let nearest = &around[..self.random.random_range(around.len() / 4..=around.len())];
        change.loose.extend([&centre].into_iter().chain(nearest).filter(|&&spot| self.visitor[spot].is_none()));
        change.open.sort_unstable();
        change.open.dedup();
        self.fill(&mut change);
        for vehicle in change.open {
            if !Rc::ptr_eq(&change.routes[vehicle], &self.routes[vehicle]) {
                self.fit(&mut change.routes[vehicle], vehicle);
            }
        }
        self.work += CHANGE_WORK + self.routes.len() as u64;
        change.routes
    }

    fn fit(&mut self, route: &mut Rc<Sketch>, vehicle: usize) {
        self.work += LEG_WORK * Rc::make_mut(route).fit(self.team.flyer(vehicle), self.limit) as u64;
    }

    /// Makes a neighbour follow the centre: by reversing the part between them, or by swapping two routes' tails.
    fn join(&mut self, change: &mut Change) -> Option<()> {
        let around = &self.problem.neighbours[change.centre];
        let next = *around[..around.len().min(JOINED_NEIGHBOURS)].choose(&mut self.random)?;
        let (own, other) = (self.visitor[change.centre]?, self.visitor[next]?);
        let (here, there) = (self.routes[own].place_of(change.centre)?, self.routes[other].place_of(next)?);
        let [mut order, mut other_order] = [own, other].map(|vehicle| self.routes[vehicle].order().collect::<Vec<_>>());
        let mut orders = Vec::new();
        if own == other {
            order[here.min(there) + 1..=here.max(there)].reverse();
        } else {
            let tail = order.split_off(here + 1);
            order.extend(other_order.splice(there.., tail));
            orders.push((other, other_order));
        }
        orders.push((own, order));
        for (vehicle, order) in orders {
            change.routes[vehicle] = Rc::new(Sketch::new(self.team.flyer(vehicle), &order));
            self.fit(&mut change.routes[vehicle], vehicle);
            change.open.push(vehicle);
        }
        Some(())
    }

    /// Cuts a run out of each of the routes that come nearest to the centre.
    fn tear(&mut self, change: &mut Change) {
        let (problem, centre) = (self.problem, change.centre);
        let (count, mut torn) = (self.random.random_range(1..=MOST_TORN), Vec::new());
        for &spot in [&centre].into_iter().chain(&problem.neighbours[centre]) {
            let Some(vehicle) = self.visitor[spot].filter(|vehicle| !change.open[1..].contains(vehicle)) else {
                continue;
            };
            if let Some(place) = self.routes[vehicle].place_of(spot).filter(|_| torn.len() < count) {
                self.cut(change, vehicle, place);
                torn.push(vehicle);
            }
            change.open.push(vehicle);
        }
        let vehicle = *torn.first().unwrap_or(&change.open[0]);
        let len = change.routes[vehicle].len;
        if len > 0 && (torn.is_empty() || self.random.random_bool(FAR_RUN_CHANCE)) {
            let place = self.random.random_range(0..len);
            self.cut(change, vehicle, place);
        }
    }

    /// Cuts out a run that holds `place`.
    fn cut(&mut self, change: &mut Change, vehicle: usize, place: usize) {
        let route = Rc::make_mut(&mut change.routes[vehicle]);
        let longest = if self.random.random_bool(LONG_RUN_CHANCE) { LONG_RUN } else { SHORT_RUN };
        let count = self.random.random_range(1..=longest.min(route.len));
        let first = place.saturating_sub(self.random.random_range(0..count)).min(route.len - count);
        change.loose.extend((0..count).map(|_| route.remove(self.team.flyer(vehicle), first)));
    }

    /// Puts in each loose spot where it adds least, if it fits.
    fn fill(&mut self, change: &mut Change) {
        let places_of = |&vehicle: &usize| {
            let route = &change.routes[vehicle];
            let middle =
                if route.len > OPEN_PLACES { route.place_near(self.team.flyer(vehicle), change.centre) } else { 0 };
            (vehicle, middle.saturating_sub(OPEN_PLACES)..middle + OPEN_PLACES + change.loose.len())
        };
        let places: Vec<_> = change.open.iter().map(places_of).collect();
        let mean_leg = self.limit / (self.routes[change.open[0]].len as f64 + OVERFILL_LEGS);
        let overfill = if self.random.random_bool(OVERFILL_CHANCE) { self.random.random::<f64>() } else { 0.0 };
        let limit = self.limit + overfill * OVERFILL_LEGS * mean_leg;
        for spot in self.in_some_order(change, &places) {
            if let Some((added, vehicle, place)) = self.cheapest(&change.routes, &places, spot, limit) {
                Rc::make_mut(&mut change.routes[vehicle]).insert(self.team.flyer(vehicle), spot, place, added);
            }
        }
    }

    /// The loose spots: at random, by value, nearest to the centre first, or by value for the time.
    fn in_some_order(&mut self, change: &mut Change, places: &[(usize, Range<usize>)]) -> Vec<usize> {
        let (mut spots, rule) = (std::mem::take(&mut change.loose), self.random.random_range(0..5));
        if rule == 0 {
            spots.shuffle(&mut self.random);
            return spots;
        }
        let mut ranked = Vec::with_capacity(spots.len());
        for spot in spots {
            let scene = &self.team.scenes[0];
            let value = scene.spots[spot].value;
            let cost = match rule {
                1 => 1.0,
                2 => (scene.anchor(spot, 0.0) - scene.anchor(change.centre, 0.0)).norm(),
                _ => self.cheapest(&change.routes, places, spot, self.limit).map_or(f64::INFINITY, |(added, ..)| added),
            };
            ranked.push((value / cost.max(LEAST_TIME) * self.random.random_range(NOISE), spot));
        }
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.into_iter().map(|(_, spot)| spot).collect()
    }

    /// The least time that `spot` adds to a route which then ends by `limit`, with the vehicle and the place.
    fn cheapest(
        &mut self,
        routes: &Routes,
        places: &[(usize, Range<usize>)],
        spot: usize,
        limit: f64,
    ) -> Option<(f64, usize, usize)> {
        let mut best: Option<(f64, usize, usize)> = None;
        for (vehicle, places) in places {
            let (route, flyer) = (&routes[*vehicle], self.team.flyer(*vehicle));
            self.work += places.len().min(route.len + 1) as u64;
            let better = |added: f64| route.time + added <= limit && best.is_none_or(|(least, ..)| added < least);
            let found = route.best_place(flyer, spot, places.clone(), || self.random.random_bool(OVERLOOK_CHANCE));
            if let Some((added, place)) = found.filter(|(added, _)| better(*added) && flyer.scene.is_reachable(spot)) {
                let added = added + route.detours(flyer, spot, place);
                if better(added) {
                    best = Some((added, *vehicle, place));
                }
            }
        }
        best
    }
}
