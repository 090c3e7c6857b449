//! One search for a patrol, from first drafts to the best circuits.

use rand::SeedableRng;

use super::anneal::{Schedule, anneal};
use super::layout::{divide, mend, pair_off, short_tour};
use super::map::Map;
use super::timed::{Draft, Timekeeper};
use super::{Patrol, Problem};
use crate::planner::route::Random;

/// The work of an anneal for each target, in stops timed. A small site has few orders to try, and a
/// large one gets no more than one of the largest size here, so that an answer is never long in coming.
const QUICK_WORK: f64 = 1_500.0;
const THOROUGH_WORK: f64 = 30_000.0;
const FULL_WORK_FROM: f64 = 40.0;
const LARGEST_QUICK: f64 = 1_000.0;
const LARGEST_THOROUGH: f64 = 400.0;
/// On a site of more targets than this, the work falls again: it would gain next to nothing.
const VAST: f64 = 1_000.0;
/// Temperatures: to find a new order, to improve on one, and to end at.
const HOT: f64 = 0.4;
const WARM: f64 = 0.12;
const COOL: f64 = 0.04;
const COLD: f64 = 0.012;
/// Above this many targets in a circuit the work is too little to cool a hot order again.
const LARGEST_HOT: usize = 300;
/// A circuit is also tried as this many laps, each of which may then leave out other targets.
const LAPS: [usize; 3] = [2, 3, 4];
/// A longer circuit, or a shared one, recovers more slowly from a disturbance. It must be better by this share.
const LAPS_GAIN: f64 = 0.007;
const SHARING_GAIN: f64 = 0.012;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Effort {
    /// Good enough to fly at once. It mends the earlier patrol, if there is one for these vehicles.
    Quick,
    /// From the beginning, with this many times the usual work.
    Thorough(f64),
}

struct Search<'m, 'p> {
    keeper: Timekeeper<'m, 'p>,
    random: Random,
    /// The work of an anneal, for each target in it.
    work_each: f64,
}

/// The same problem, effort and seed give the same patrol. It leaves out targets that no vehicle can reach.
pub fn search(problem: &Problem, earlier: Option<&Patrol>, effort: Effort, seed: u64) -> Patrol {
    if problem.vehicles.is_empty() {
        return Patrol::default();
    }
    let (map, count) = (Map::new(problem), problem.posts.len().max(1) as f64);
    let (work, largest) = match effort {
        Effort::Quick => (QUICK_WORK, LARGEST_QUICK),
        Effort::Thorough(factor) => (THOROUGH_WORK * factor, LARGEST_THOROUGH),
    };
    let work_each = work * (count / FULL_WORK_FROM).min(1.0) * (largest / count).min(1.0) * (VAST / count).min(1.0);
    let mut search = Search { keeper: Timekeeper::new(&map), random: Random::seed_from_u64(seed), work_each };
    let mut drafts = match earlier.filter(|_| effort == Effort::Quick).and_then(|earlier| mend(&map, earlier)) {
        Some(mended) => search.polish(mended),
        None => search.afresh(effort),
    };
    drafts.retain(|draft| !draft.stops.is_empty());
    Patrol { circuits: drafts.iter().map(|draft| search.keeper.finish(draft)).collect() }
}

impl Search<'_, '_> {
    /// Times the first drafts, which also set the scale that lateness counts in.
    fn begin(&mut self, drafts: &mut [Draft]) {
        for draft in drafts.iter_mut() {
            self.keeper.time(draft);
        }
        self.keeper.reward_scale = drafts.iter().map(|draft| draft.score.uncollected).sum();
    }

    fn anneal(&mut self, drafts: &mut [Draft], hot: f64, repeats: bool) {
        let mut targets: Vec<usize> = drafts.iter().flat_map(Draft::targets).collect();
        targets.sort_unstable();
        targets.dedup();
        let hot = if targets.len() > LARGEST_HOT * drafts.len() { COOL } else { hot };
        let schedule = Schedule { work: (self.work_each * targets.len() as f64) as u64, hot, cold: COLD, repeats };
        anneal(&mut self.keeper, drafts, schedule, &mut self.random);
    }

    fn polish(&mut self, mut drafts: Vec<Draft>) -> Vec<Draft> {
        self.begin(&mut drafts);
        self.anneal(&mut drafts, COOL, true);
        drafts
    }

    fn afresh(&mut self, effort: Effort) -> Vec<Draft> {
        let map = self.keeper.map;
        let (tour, fleet) = (short_tour(map), &map.problem.vehicles);
        let hot = if effort == Effort::Quick { WARM } else { HOT };
        let mut divided = divide(map, &tour);
        self.begin(&mut divided);
        self.anneal(&mut divided, hot, false);
        self.anneal(&mut divided, WARM, true);
        if effort != Effort::Quick {
            for draft in divided.iter_mut().filter(|draft| draft.stops.len() <= LARGEST_HOT) {
                self.try_laps(draft);
            }
        }
        self.give_each_the_nearest(&mut divided);
        if fleet.len() > 1 && (1..fleet.len()).all(|vehicle| self.are_alike(0, vehicle)) {
            let mut shared = [Draft::new(map, (0..fleet.len()).collect(), tour)];
            self.keeper.time(&mut shared[0]);
            self.anneal(&mut shared, hot, false);
            if self.keeper.total_cost(&shared) < (1.0 - SHARING_GAIN) * self.keeper.total_cost(&divided) {
                return shared.into();
            }
        }
        divided
    }

    /// Over several laps, a target that grows slowly or lies far out can be left out of some.
    fn try_laps(&mut self, draft: &mut Draft) {
        let single = draft.clone();
        for laps in LAPS {
            let mut longer = [Draft { stops: single.stops.repeat(laps), ..single.clone() }];
            self.keeper.time(&mut longer[0]);
            self.anneal(&mut longer, WARM, true);
            if self.keeper.total_cost(&longer) < (1.0 - LAPS_GAIN) * self.keeper.cost(&draft.score) {
                [*draft] = longer;
            }
        }
    }

    fn are_alike(&self, a: usize, b: usize) -> bool {
        let fleet = &self.keeper.map.problem.vehicles;
        (fleet[a].limits, fleet[a].altitude) == (fleet[b].limits, fleet[b].altitude)
    }

    /// Vehicles that are alike exchange circuits, so that they have less far to go.
    fn give_each_the_nearest(&self, drafts: &mut [Draft]) {
        let problem = self.keeper.map.problem;
        let journey = |vehicle: usize, circuit: usize| {
            if !self.are_alike(vehicle, circuit) {
                return f64::INFINITY;
            }
            let from = problem.vehicles[vehicle].position;
            let distances =
                drafts[circuit].targets().map(|target| (problem.posts[target].position - from).norm_squared());
            distances.reduce(f64::min).unwrap_or(0.0)
        };
        for (vehicle, circuit) in pair_off(drafts.len(), journey).into_iter().enumerate() {
            drafts[circuit].crew = vec![vehicle];
        }
    }
}
