//! A circuit while it is searched: its stops with their times, and what it costs.

use super::corner::corner_times;
use super::map::Map;
use super::{Circuit, Stop, lateness};
use crate::planner::route::{Agility, USUAL_TURN};
use crate::planner::watch::{Linger, Turning};

/// Summing a stop's wait costs this many times less than timing its corner.
const SUMS_PER_CORNER: u64 = 8;

#[derive(Debug, Clone, Copy)]
pub struct TimedStop {
    pub target: usize,
    /// The targets before and after it when it was last timed.
    between: Option<[usize; 2]>,
    /// Seconds from the middle of the leg before, and to the middle of the leg after.
    halves: [f64; 2],
    /// Seconds into the circuit.
    pub t: f64,
}

#[derive(Debug, Clone)]
pub struct Draft {
    /// Indices among the problem's vehicles. Those that share a circuit are alike.
    pub crew: Vec<usize>,
    pub agility: Agility,
    /// The seconds that a camera usually needs between two stops.
    pub pause: f64,
    pub stops: Vec<TimedStop>,
    pub score: Score,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Score {
    pub period: f64,
    pub uncollected: f64,
    /// The sum of [`lateness`] over all waits.
    pub lateness: f64,
}

/// Times drafts on one map.
pub struct Timekeeper<'m, 'p> {
    pub map: &'m Map<'p>,
    /// The uncollected reward that lateness counts in.
    pub reward_scale: f64,
    /// Each target's latest visit, while a circuit is summed.
    visited: Vec<f64>,
    lingers: Vec<Linger>,
}

impl TimedStop {
    pub fn new(target: usize) -> Self {
        Self { target, between: None, halves: [0.0; 2], t: 0.0 }
    }
}

impl Draft {
    pub fn new(map: &Map, crew: Vec<usize>, targets: impl IntoIterator<Item = usize>) -> Self {
        let (agility, stops) =
            (Agility::new(&map.problem.vehicles[crew[0]].limits), targets.into_iter().map(TimedStop::new));
        let turning =
            map.problem.sensor.camera.map(|camera| Turning::new(camera, &map.problem.vehicles[crew[0]].limits));
        let pause = turning.map_or(0.0, |turning| turning.pause_for(USUAL_TURN));
        Self { crew, agility, pause, stops: stops.collect(), score: Score::default() }
    }

    pub fn targets(&self) -> impl Iterator<Item = usize> + Clone {
        self.stops.iter().map(|stop| stop.target)
    }

    /// The target so many stops on from stop `index`, round the circuit.
    pub fn target_at(&self, index: usize, offset: isize) -> usize {
        self.stops[(index as isize + offset).rem_euclid(self.stops.len() as isize) as usize].target
    }
}

impl<'m, 'p> Timekeeper<'m, 'p> {
    pub fn new(map: &'m Map<'p>) -> Self {
        let lingers = map.problem.posts.iter().map(|post| post.watch.linger(&map.problem.sensor)).collect();
        Self { map, reward_scale: 0.0, visited: vec![0.0; map.problem.posts.len()], lingers }
    }

    pub fn cost(&self, score: &Score) -> f64 {
        score.uncollected + self.reward_scale * score.lateness
    }

    pub fn total_cost(&self, drafts: &[Draft]) -> f64 {
        drafts.iter().map(|draft| self.cost(&draft.score)).sum()
    }

    pub fn time(&mut self, draft: &mut Draft) {
        let mut stops = std::mem::take(&mut draft.stops);
        draft.score = self.score(draft, &mut stops);
        draft.stops = stops;
    }

    /// Times `stops` as the crew of `draft` would fly them. Two stops in a row at one target become one.
    pub fn score(&mut self, draft: &Draft, stops: &mut Vec<TimedStop>) -> Score {
        stops.dedup_by_key(|stop| stop.target);
        if stops.len() > 1 && stops[0].target == stops[stops.len() - 1].target {
            stops.pop();
        }
        let mut score = Score { period: self.time_stops(draft, stops), ..Score::default() };
        let (posts, period) = (&self.map.problem.posts, score.period);
        self.each_wait(draft, stops, period, |target, wait| {
            let post = &posts[target];
            score.uncollected += post.weight * wait * wait;
            if post.max_wait.is_finite() {
                score.lateness += lateness(wait, post.max_wait);
            }
        });
        score.uncollected *= draft.crew.len() as f64 / (2.0 * period).max(1e-9);
        score
    }

    /// Returns the period.
    fn time_stops(&self, draft: &Draft, stops: &mut [TimedStop]) -> f64 {
        let (map, vehicle, count, mut t) = (self.map, draft.crew[0], stops.len(), 0.0);
        map.spend(1 + count as u64 / SUMS_PER_CORNER);
        for i in 0..count {
            let before = stops[if i == 0 { count - 1 } else { i - 1 }].target;
            let after = stops[if i + 1 == count { 0 } else { i + 1 }].target;
            let stop = &mut stops[i];
            match stop.between {
                Some(known) if known == [before, after] => {}
                Some(known) if known == [after, before] => stop.halves.reverse(),
                _ => {
                    let leeway = map.vantage(vehicle, stop.target).map_or(0.0, |at| at.leeway);
                    let linger = &self.lingers[stop.target];
                    let least = linger.time + draft.pause;
                    let ways = (map.way(vehicle, before, stop.target), map.way(vehicle, stop.target, after));
                    stop.halves = corner_times(&draft.agility, &ways.0, &ways.1, leeway, linger)
                        .map(|half| half.max(least / 2.0));
                    map.spend(1);
                }
            }
            (stop.between, stop.t) = (Some([before, after]), t + stop.halves[0]);
            t = stop.t + stop.halves[1];
        }
        t
    }

    /// Calls `waited` with each stop's target and the time since its last visit.
    fn each_wait(&mut self, draft: &Draft, stops: &[TimedStop], period: f64, mut waited: impl FnMut(usize, f64)) {
        let share = 1.0 / draft.crew.len() as f64;
        for stop in stops {
            self.visited[stop.target] = stop.t - period;
        }
        for stop in stops {
            waited(stop.target, (stop.t - self.visited[stop.target]) * share);
            self.visited[stop.target] = stop.t;
        }
    }

    pub fn finish(&mut self, draft: &Draft) -> Circuit {
        let Score { period, uncollected, lateness } = draft.score;
        let mut stops = Vec::new();
        self.each_wait(draft, &draft.stops, period, |target, wait| {
            let (own, next) = (&draft.stops[stops.len()], &draft.stops[(stops.len() + 1) % draft.stops.len()]);
            stops.push(Stop { target, leg: own.halves[1] + next.halves[0], wait });
        });
        let crew = draft.crew.iter().map(|&vehicle| self.map.problem.vehicles[vehicle].id).collect();
        Circuit { crew, stops, period, mean_uncollected: uncollected, lateness }
    }
}
