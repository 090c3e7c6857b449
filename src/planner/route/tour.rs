//! The route of a vehicle in flight. A visit at time `t` removes the target's reward from then until
//! its next visit by another vehicle or the end of the outlook; the search maximises that area, which
//! is the fall in uncollected reward. Targets may be visited more than once.

use rand::RngExt;

use super::edit::{cut_run, reverse_run, some_run, tolerance};
use super::timing::RouteTimer;
use super::{Pass, Random, Scene, passes_for};

const MOST_STOPS: usize = 32;
/// The outlook is two laps of the spots, within these numbers of legs.
const OUTLOOK_LEGS: (f64, f64) = (8.0, 20.0);
/// Changes tried in a replan. The route persists, so they add up over the replans.
const MOVES: usize = 700;
/// The first temperature, as a share of the gain.
const HEAT: f64 = 0.01;
/// How many rivals of the kept order, and how many stops of each, get proper times.
const RIVALS: usize = 2;
const TIMED_STOPS: usize = 5;
/// The share of its gain that an order loses for turning away from the target in hand.
const HYSTERESIS: f64 = 0.005;
/// Orders that begin alike for this many stops count as one rival.
const PREFIX: usize = 4;
/// A search without a kept route tries this many times the changes.
const FRESH_START: usize = 6;
const PLACES_TRIED: usize = 4;
/// How far pass velocities are nudged, as a share of full speed; less with a lone target.
const NUDGE: f64 = 0.3;
const NUDGE_ALONE: f64 = 0.2;
/// A typical leg is this many times the distance between neighbours, begins and ends at this share of
/// full speed, and lasts at least this share of `v_max / a_max`.
const LEG_IN_SPACINGS: f64 = 1.2;
const PASS_SPEED: f64 = 0.5;
const SHORTEST_LEG: f64 = 0.25;
/// In traffic, a route grows by at most this many legs in a replan.
const LEGS_CLAIMED_AT_ONCE: f64 = 5.0;
/// A reward of this many times the usual is worth any journey, and the outlook covers this many times that.
const TOWERING: f64 = 3.0;
const JOURNEY_ROOM: f64 = 1.5;

struct Tour<'s, 'a> {
    scene: &'s Scene<'a>,
    /// The spots that can be caught.
    spots: Vec<usize>,
    /// The time up to which reward counts.
    outlook: f64,
    /// Each spot's last visit in the order being scored.
    visited: Vec<f64>,
}

/// Improves on `kept`, the rest of the last route. Passes beyond the timed ones have rough times.
pub fn choose(scene: &Scene, kept: &[Pass], seed: u64) -> Vec<Pass> {
    let (mut tour, mut timer) = (Tour::new(scene, kept), RouteTimer::new(scene, seed));
    if tour.spots.len() <= 1 {
        let mut route = passes_for(&tour.spots, kept.iter());
        let worthwhile =
            tour.gain(&[], &tour.spots.clone()) > 0.0 && timer.time(&mut route, &[], Some(NUDGE_ALONE)).is_some();
        return if worthwhile { route } else { Vec::new() };
    }
    let mut order: Vec<usize> = kept.iter().map(|pass| pass.spot).filter(|spot| tour.spots.contains(spot)).collect();
    order.dedup();
    tour.fill(&mut order);
    let moves = MOVES * if kept.is_empty() { FRESH_START } else { 1 };
    let rivals = tour.anneal(&order, moves, &mut timer.random);
    let mut best = tour.timed(&order, kept, &mut timer);
    for rival in rivals {
        let (gain, route) = tour.timed(&rival, kept, &mut timer);
        // Leaving the target in hand must pay clearly, or noise in the estimates would make it dither.
        let keeps_course = kept.first().is_none_or(|pass| Some(&pass.spot) == rival.first());
        let gain = gain * if keeps_course { 1.0 } else { 1.0 - HYSTERESIS };
        if gain > best.0 {
            best = (gain, route);
        }
    }
    if best.0 > 0.0 { best.1 } else { Vec::new() }
}

impl<'s, 'a> Tour<'s, 'a> {
    fn new(scene: &'s Scene<'a>, kept: &[Pass]) -> Self {
        let start = &scene.start;
        let travel: Vec<f64> = (0..scene.spots.len()).map(|spot| scene.rough_end(start, &[spot]) - start.t).collect();
        let worthwhile = |&spot: &usize| scene.spots[spot].value + scene.spots[spot].growth > 0.0;
        let spots: Vec<usize> = (0..travel.len())
            .filter(|&spot| scene.is_reachable(spot) && travel[spot].is_finite())
            .filter(worthwhile)
            .collect();
        let anchors: Vec<_> = spots.iter().map(|&spot| scene.anchor(spot, start.t)).collect();
        let nearest = |i: usize| {
            (0..anchors.len())
                .filter(|&j| j != i)
                .map(|j| (anchors[j] - anchors[i]).norm())
                .fold(f64::INFINITY, f64::min)
        };
        let spacing = median((0..anchors.len()).map(nearest)).filter(|spacing| spacing.is_finite()).unwrap_or(0.0);
        let top = scene.agility.speed;
        let leg = scene
            .agility
            .line_time(LEG_IN_SPACINGS * spacing, PASS_SPEED * top, PASS_SPEED * top)
            .max(SHORTEST_LEG * top / scene.agility.acceleration);
        let mut laps = leg * (2.0 * spots.len() as f64).clamp(OUTLOOK_LEGS.0, OUTLOOK_LEGS.1);
        // Neighbours lengthen their routes in turn, or the first to plan would claim everything.
        if !scene.setting.surroundings.traffic.is_empty() {
            laps = laps.min(kept.last().map_or(0.0, |pass| pass.t - start.t).max(0.0) + LEGS_CLAIMED_AT_ONCE * leg);
        }
        // The outlook reaches the nearest spot, and any whose reward towers over the usual, however far.
        let usual = median(spots.iter().map(|&spot| scene.spots[spot].value)).unwrap_or(0.0);
        let towering = spots
            .iter()
            .filter(|&&spot| scene.spots[spot].value > (TOWERING * usual).max(scene.spots[spot].growth * laps))
            .map(|&spot| travel[spot])
            .fold(0.0, f64::max);
        let free = spots.iter().filter(|&&spot| scene.spots[spot].taken_until < start.t + travel[spot]);
        let closest = free.map(|&spot| travel[spot]).min_by(f64::total_cmp).unwrap_or(0.0);
        let outlook = start.t + laps.max(laps / 2.0 + JOURNEY_ROOM * towering.max(closest));
        Self { scene, spots, outlook, visited: vec![f64::NEG_INFINITY; travel.len()] }
    }

    /// The area that a visit removes, or `None` if another vehicle is on its way there.
    #[inline]
    fn visit(&mut self, index: usize, t: f64) -> Option<f64> {
        let spot = &self.scene.spots[index];
        if t < spot.taken_until {
            return None;
        }
        let next = spot.others.partition_point(|&other| other <= t);
        let last = next.checked_sub(1).map_or(f64::NEG_INFINITY, |i| spot.others[i]).max(self.visited[index]);
        let held = if last.is_finite() {
            spot.growth * (t - last)
        } else {
            spot.value + spot.growth * (t - self.scene.start.t)
        };
        self.visited[index] = t;
        Some(held * (spot.others.get(next).map_or(self.outlook, |other| other.min(self.outlook)) - t).max(0.0))
    }

    /// The gain of the timed passes followed by `rest`, and how many of `rest` are worth flying.
    fn score(&mut self, timed: &[Pass], rest: &[usize]) -> (f64, usize) {
        self.visited.fill(f64::NEG_INFINITY);
        let mut gain: f64 = timed.iter().map(|pass| self.visit(pass.spot, pass.t).unwrap_or(0.0)).sum();
        let (scene, mut flown, mut useful) = (self.scene, 0, 0);
        scene.roughly_fly(timed.last().unwrap_or(&scene.start), rest, |spot, t| {
            let Some(area) = self.visit(spot, t) else { return false };
            (gain, flown) = (gain + area, flown + 1);
            if area > 0.0 {
                useful = flown;
            }
            t < self.outlook
        });
        (gain, useful)
    }

    fn gain(&mut self, timed: &[Pass], rest: &[usize]) -> f64 {
        self.score(timed, rest).0
    }

    /// Drops what cannot be flown or no longer pays, and appends the best next spots.
    fn fill(&mut self, order: &mut Vec<usize>) {
        let mut kept = Vec::new();
        for &spot in order.iter() {
            if kept.last() != Some(&spot) {
                kept.push(spot);
                let useful = self.score(&[], &kept).1;
                kept.truncate(useful);
            }
        }
        while kept.len() < MOST_STOPS {
            let (gain, end) = (self.gain(&[], &kept), self.scene.rough_end(&self.scene.start, &kept));
            let last = kept.last().copied();
            let others: Vec<usize> = self.spots.iter().copied().filter(|&spot| Some(spot) != last).collect();
            let rate = |spot: usize| {
                let longer = [&kept[..], &[spot]].concat();
                let time = self.scene.rough_end(&self.scene.start, &longer) - end;
                (self.gain(&[], &longer) - gain) / time.max(1e-3)
            };
            let best = others
                .clone()
                .into_iter()
                .map(rate)
                .zip(others)
                .filter(|(rate, _)| *rate > 0.0)
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, spot)) = best else { break };
            kept.push(spot);
        }
        *order = kept;
    }

    fn change(&self, order: &mut Vec<usize>, random: &mut Random) {
        let spot = self.spots[random.random_range(0..self.spots.len())];
        match random.random_range(0..7) {
            0 => reverse_run(order, random),
            1 => drop(order.drain(some_run(order.len(), 2, random))),
            2 | 3 => {
                let run = cut_run(order, random);
                let at = random.random_range(0..=order.len());
                order.splice(at..at, run);
            }
            kind => {
                if kind == 4 {
                    order.drain(some_run(order.len(), 1, random));
                }
                let at = self.cheap_place(order, spot, random);
                order.insert(at, spot);
            }
        }
        order.dedup();
        order.truncate(MOST_STOPS);
    }

    /// The shortest detour among a few places.
    fn cheap_place(&self, order: &[usize], spot: usize, random: &mut Random) -> usize {
        let (scene, t) = (self.scene, self.scene.start.t);
        let point = scene.anchor(spot, t);
        let added = |at: usize| {
            let before = at.checked_sub(1).map_or(scene.start.position, |i| scene.anchor(order[i], t));
            let onward = order
                .get(at)
                .map(|&next| scene.anchor(next, t))
                .map_or(0.0, |after| (after - point).norm() - (after - before).norm());
            (point - before).norm() + onward
        };
        let places = (0..PLACES_TRIED).map(|_| random.random_range(0..=order.len()));
        places.map(|at| (added(at), at)).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, at)| at)
    }

    /// The best orders found that begin differently from each other.
    fn anneal(&mut self, from: &[usize], moves: usize, random: &mut Random) -> Vec<Vec<usize>> {
        let (mut order, mut gain, mut changed) = (from.to_vec(), self.gain(&[], from), Vec::new());
        let mut rivals: Vec<(f64, Vec<usize>)> = Vec::new();
        let heat = HEAT * gain;
        for done in 0..moves {
            changed.clone_from(&order);
            self.change(&mut changed, random);
            let (new_gain, useful) = self.score(&[], &changed);
            changed.truncate(useful);
            if rivals.get(RIVALS - 1).is_none_or(|worst| new_gain > worst.0) && changed != from {
                let alike =
                    rivals.iter().position(|(_, rival)| rival.iter().take(PREFIX).eq(changed.iter().take(PREFIX)));
                if alike.is_none_or(|i| new_gain > rivals[i].0) {
                    if let Some(i) = alike {
                        rivals.remove(i);
                    }
                    rivals.insert(rivals.partition_point(|rival| rival.0 >= new_gain), (new_gain, changed.clone()));
                    rivals.truncate(RIVALS);
                }
            }
            if new_gain >= gain - tolerance(heat * (1.0 - done as f64 / moves as f64).powi(2), random) {
                std::mem::swap(&mut order, &mut changed);
                gain = new_gain;
            }
        }
        rivals.into_iter().map(|(_, order)| order).collect()
    }

    /// Times the first stops properly, and scores the order with those times.
    fn timed(&mut self, order: &[usize], kept: &[Pass], timer: &mut RouteTimer) -> (f64, Vec<Pass>) {
        let (head, rest) = order.split_at(order.len().min(TIMED_STOPS));
        let mut route = passes_for(head, kept.iter());
        if timer.time(&mut route, rest, Some(NUDGE)).is_none() {
            return if head.len() > 1 { self.timed(&head[..head.len() / 2], kept, timer) } else { (0.0, Vec::new()) };
        }

        let gain = self.gain(&route, rest);
        let last = *route.last().unwrap_or(&self.scene.start);
        self.scene.roughly_fly(&last, rest, |spot, t| {
            route.push(Pass { t, ..Pass::unfitted(spot) });
            true
        });
        (gain, route)
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied()
}
