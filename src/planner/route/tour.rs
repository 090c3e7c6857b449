//! The route of a vehicle in flight: the patrol's next stretch, in whatever order suits the moment,
//! with any other target that is worth its detour.
//!
//! A visit at time `t` removes the target's reward from then until the patrol next comes to it. The
//! search makes that area greatest, less the patrol's price for the time that the stretch takes.

use rand::RngExt;

use super::timing::RouteTimer;
use super::{Course, Pass, Random, Scene, passes_for};

/// How many stops of an order get proper times, and how many orders besides the one in hand.
const TIMED_STOPS: usize = 5;
const RIVALS: usize = 2;
/// Rough times know nothing of quick circling, so among moving targets a rival is timed even if it
/// seems slower, by up to this many times `v_max / a_max`.
const DOUBT: f64 = 1.0;
/// What a change must gain, and one that turns away from the target in hand, in units of `v_max / a_max`
/// at the patrol's price. Noise in the estimates would otherwise make the vehicle dither.
const LEAST_GAIN: f64 = 0.02;
const LEAST_GAIN_TO_TURN_AWAY: f64 = 0.1;
/// A second beyond a `max_wait` costs this many times the patrol's price.
const LATENESS: f64 = 30.0;
/// The visits that may be added to the patrol's.
const MOST_EXTRAS: usize = 4;
/// How far pass velocities are nudged, as a share of full speed; less with a lone target.
const NUDGE: f64 = 0.3;
const NUDGE_ALONE: f64 = 0.2;

struct Tour<'s, 'a> {
    scene: &'s Scene<'a>,
    course: &'s Course,
    /// The patrol's stops that can be caught, in its order.
    wanted: Vec<usize>,
    /// The stretch should end by then.
    latest_end: f64,
    /// Each spot's last visit in the order being scored.
    visited: Vec<Option<f64>>,
}

/// Improves on `kept`, the rest of the last route. Passes beyond the timed ones have rough times.
pub fn choose(scene: &Scene, course: &Course, kept: &[Pass], seed: u64) -> Vec<Pass> {
    let (mut tour, mut timer) = (Tour::new(scene, course), RouteTimer::new(scene, seed));
    if tour.wanted.len() <= 1 {
        let mut route = passes_for(&tour.wanted, kept.iter());
        return if timer.time(&mut route, &[], Some(NUDGE_ALONE)).is_some() { route } else { Vec::new() };
    }
    let order = tour.continuing(kept);
    let (gain, mut route) = tour.timed(&order, kept, &mut timer);
    let any_moves = (0..scene.spots.len()).any(|spot| scene.moves(spot));
    if !any_moves && order.iter().eq(kept.iter().map(|pass| &pass.spot)) {
        return route;
    }
    let (unit, mut best) = (course.price * scene.agility.speed / scene.agility.acceleration, gain);
    for rival in tour.rivals(&order, if any_moves { DOUBT * unit } else { 0.0 }, &mut timer.random) {
        let (gain, rival_route) = tour.timed(&rival, kept, &mut timer);
        let keeps_course = kept.first().is_none_or(|pass| pass.spot == rival[0]);
        let gain = gain - unit * if keeps_course { LEAST_GAIN } else { LEAST_GAIN_TO_TURN_AWAY };
        if gain > best {
            (best, route) = (gain, rival_route);
        }
    }
    route
}

impl<'s, 'a> Tour<'s, 'a> {
    fn new(scene: &'s Scene<'a>, course: &'s Course) -> Self {
        let spots = course.order.iter().filter_map(|id| scene.spots.iter().position(|spot| spot.id == *id));
        let wanted = flyable(scene, spots);
        let latest_end = scene.rough_end(&scene.start, &wanted) + course.spare_time;
        Self { scene, course, wanted, latest_end, visited: vec![None; scene.spots.len()] }
    }

    /// The order of `kept`, and then the patrol's stops that it lacks.
    fn continuing(&self, kept: &[Pass]) -> Vec<usize> {
        let (mut order, mut lacking): (Vec<usize>, _) =
            (kept.iter().map(|pass| pass.spot).collect(), self.wanted.clone());
        let mut extras = 0;
        for spot in &order {
            match lacking.iter().position(|wanted| wanted == spot) {
                Some(index) => drop(lacking.remove(index)),
                None => extras += 1,
            }
        }
        order.extend(lacking);
        let order = flyable(self.scene, order.into_iter());
        // The patrol has changed, or a stop was missed and would now come last.
        if extras > MOST_EXTRAS || !self.is_whole(&order) { self.wanted.clone() } else { order }
    }

    /// Whether it has all the patrol's stops, and ends where they do.
    fn is_whole(&self, order: &[usize]) -> bool {
        let count = |stops: &[usize], spot: usize| stops.iter().filter(|&&stop| stop == spot).count();
        order.last() == self.wanted.last()
            && self.wanted.iter().all(|&spot| count(order, spot) >= count(&self.wanted, spot))
    }

    /// The area that a visit removes, less the price of any lateness.
    #[inline]
    fn visit(&mut self, index: usize, t: f64) -> f64 {
        let spot = &self.scene.spots[index];
        let (held, last_seen) = match self.visited[index].replace(t) {
            Some(last) => (spot.growth * (t - last), last),
            None => (spot.value + spot.growth * (t - self.scene.start.t), spot.last_seen),
        };
        held * (spot.next_visit - t) - self.lateness(t - last_seen - spot.max_wait)
    }

    fn lateness(&self, seconds: f64) -> f64 {
        LATENESS * self.course.price * seconds.max(0.0)
    }

    /// Of the timed passes followed by `rest`; minus infinity if that cannot be flown.
    fn gain(&mut self, timed: &[Pass], rest: &[usize]) -> f64 {
        self.visited.fill(None);
        let (scene, mut gain) = (self.scene, timed.iter().map(|pass| self.visit(pass.spot, pass.t)).sum::<f64>());
        let end = scene.roughly_fly(timed.last().unwrap_or(&scene.start), rest, |spot, t| gain += self.visit(spot, t));
        if end.is_infinite() {
            return f64::NEG_INFINITY;
        }
        // A visit that comes too early makes the wait after it too long.
        for (spot, visited) in scene.spots.iter().zip(&self.visited) {
            gain -= self.lateness(spot.next_visit - visited.unwrap_or(spot.last_seen) - spot.max_wait);
        }
        gain - self.course.price * (end - scene.start.t) - self.lateness(end - self.latest_end)
    }

    /// The most promising orders that are one change away, and seem no worse than `order` by more than `doubt`.
    fn rivals(&mut self, order: &[usize], doubt: f64, random: &mut Random) -> Vec<Vec<usize>> {
        let (least, mut rivals) = (self.gain(&[], order), Vec::new());
        let mut weigh = |tour: &mut Self, rival: &[usize]| {
            if rival == order || rival.windows(2).any(|pair| pair[0] == pair[1]) {
                return;
            }
            let gain = tour.gain(&[], rival);
            // What lies beyond the timed stops has only rough times to go by. Doubt is drawn anew in
            // each replan, so that every close rival gets its turn.
            let is_timed = !rival.iter().take(TIMED_STOPS).eq(order.iter().take(TIMED_STOPS));
            let hope = if is_timed && doubt > 0.0 { doubt * random.random::<f64>() } else { 0.0 };
            if gain + hope > least {
                rivals.push((gain + hope, rival.to_vec()));
            }
        };
        let (last, wanted, mut changed) = (order.len() - 1, self.wanted.clone(), Vec::new());
        weigh(self, &wanted);
        for from in 0..last {
            let without = [&order[..from], &order[from + 1..]].concat();
            if self.is_whole(&without) {
                weigh(self, &without);
            }
            // Moving a stop back by one is the same as moving its neighbour on.
            for to in (0..last).filter(|&to| to + 1 != from) {
                with_stop(&mut changed, &without, to, order[from]);
                weigh(self, &changed);
            }
        }
        if order.len() < wanted.len() + MOST_EXTRAS {
            for spot in (0..self.scene.spots.len()).filter(|&spot| self.scene.is_reachable(spot)) {
                for at in 0..=last.min(TIMED_STOPS) {
                    with_stop(&mut changed, order, at, spot);
                    weigh(self, &changed);
                }
            }
        }
        rivals.sort_by(|a, b| b.0.total_cmp(&a.0));
        rivals.into_iter().take(RIVALS).map(|(_, rival)| rival).collect()
    }

    /// Times the first stops properly, and scores the order with those times. Where they cannot be
    /// timed, the route is the best that can be made of it, and scores nothing.
    fn timed(&mut self, order: &[usize], kept: &[Pass], timer: &mut RouteTimer) -> (f64, Vec<Pass>) {
        let (head, rest) = order.split_at(order.len().min(TIMED_STOPS));
        let mut route = passes_for(head, kept.iter());
        if timer.time(&mut route, rest, Some(NUDGE)).is_none() {
            // A moving target has got away; the earliest one is the likeliest cause.
            let culprit = head.iter().position(|&spot| self.scene.moves(spot)).unwrap_or(head.len() - 1);
            let without = flyable(self.scene, order[..culprit].iter().chain(&order[culprit + 1..]).copied());
            return (f64::NEG_INFINITY, self.timed(&without, kept, timer).1);
        }
        let gain = self.gain(&route, rest);
        let last = *route.last().unwrap_or(&self.scene.start);
        self.scene.roughly_fly(&last, rest, |spot, t| route.push(Pass { t, ..Pass::unfitted(spot) }));
        (gain, route)
    }
}

fn with_stop(changed: &mut Vec<usize>, order: &[usize], at: usize, spot: usize) {
    changed.clear();
    changed.extend(order[..at].iter().chain([&spot]).chain(&order[at..]));
}

/// Without the stops that cannot be caught in their turn, or that repeat the one before.
fn flyable(scene: &Scene, stops: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut order = Vec::new();
    for spot in stops.filter(|&spot| scene.is_reachable(spot)) {
        if order.last() != Some(&spot) {
            order.push(spot);
            if scene.rough_end(&scene.start, &order).is_infinite() {
                order.pop();
            }
        }
    }
    order
}
