//! Simulated annealing over circuits. Every change brings a stop next to one of a nearby target.
//! The length that it adds is known at once, and only a change that might pay is timed.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::timed::{Draft, Score, TimedStop, Timekeeper};
use crate::planner::route::{Random, tolerance};

/// The temperature falls in this many steps, the last few of which take only changes for the better.
const COOLING_STEPS: u64 = 40;
const FROZEN_STEPS: u64 = 3;
/// The most that a change is hoped to save at corners, in units of `v_max / a_max`.
const CORNER_HOPE: f64 = 0.6;
/// A run that is moved has up to this many stops, or by this chance any number.
const SHORT_RUN: usize = 3;
const LONG_RUN_CHANCE: f64 = 0.5;
/// The chance that an added visit is to any target of the circuit, and not to a neighbour.
const ANYWHERE_CHANCE: f64 = 0.25;
/// A circuit holds at most this many stops for each of its targets.
const MOST_VISITS: usize = 8;
/// How often each kind of change is tried.
const CHANGES: [Change; 10] = {
    use Change::{Add, Drop, Move, Reverse, Swap};
    [Reverse, Reverse, Reverse, Move, Move, Move, Move, Swap, Add, Drop]
};

#[derive(Clone, Copy)]
enum Change {
    Reverse,
    Move,
    Swap,
    Add,
    Drop,
}

/// How long and how hot to anneal. Temperatures are shares of what an average leg costs.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub work: u64,
    pub hot: f64,
    pub cold: f64,
    /// Whether a target may gain visits.
    pub repeats: bool,
}

/// A stop: its circuit, and its index there.
type Place = (usize, usize);

struct Annealer<'a, 'm, 'p> {
    keeper: &'a mut Timekeeper<'m, 'p>,
    random: &'a mut Random,
    drafts: &'a mut [Draft],
    /// For each target its circuit, if it is in one of these, and its stops there.
    circuit_of: Vec<Option<usize>>,
    stops_of: Vec<Vec<usize>>,
    targets: Vec<usize>,
    /// How much worse the change in hand may be.
    allowed: f64,
    /// The stops of the one or two circuits that it changes.
    trial: [Vec<TimedStop>; 2],
}

/// Leaves the best circuits that it saw in `drafts`, which must have been timed.
pub fn anneal(keeper: &mut Timekeeper, drafts: &mut [Draft], schedule: Schedule, random: &mut Random) {
    let (map, count) = (keeper.map, keeper.map.neighbours.len());
    let mut best = (keeper.total_cost(drafts), drafts.to_vec());
    let (circuit_of, stops_of) = (vec![None; count], vec![Vec::new(); count]);
    let mut annealer = Annealer {
        keeper,
        random,
        drafts,
        circuit_of,
        stops_of,
        targets: Vec::new(),
        allowed: 0.0,
        trial: Default::default(),
    };
    for circuit in 0..annealer.drafts.len() {
        annealer.index(circuit);
    }
    annealer.targets = (0..count).filter(|&target| annealer.circuit_of[target].is_some()).collect();
    let began = map.work.get();
    if annealer.targets.len() < 2 {
        return;
    }
    for step in 1..=COOLING_STEPS {
        let heat = schedule.hot * (schedule.cold / schedule.hot).powf(step as f64 / COOLING_STEPS as f64);
        let temperature = if step + FROZEN_STEPS > COOLING_STEPS { 0.0 } else { heat * annealer.leg_cost() };
        while map.work.get() - began < schedule.work * step / COOLING_STEPS {
            map.spend(1);
            annealer.allowed = tolerance(temperature, annealer.random);
            annealer.try_change(schedule.repeats);
        }
        let cost = annealer.keeper.total_cost(annealer.drafts);
        if cost < best.0 {
            best = (cost, annealer.drafts.to_vec());
        }
    }
    drafts.clone_from_slice(&best.1);
}

impl Annealer<'_, '_, '_> {
    fn leg_cost(&self) -> f64 {
        let uncollected: f64 = self.drafts.iter().map(|draft| draft.score.uncollected).sum();
        uncollected / self.drafts.iter().map(|draft| draft.stops.len()).sum::<usize>() as f64
    }

    fn index(&mut self, circuit: usize) {
        for target in self.drafts[circuit].targets() {
            self.circuit_of[target] = Some(circuit);
            self.stops_of[target].clear();
        }
        for (i, target) in self.drafts[circuit].targets().enumerate() {
            self.stops_of[target].push(i);
        }
    }

    fn some_stop_of(&mut self, target: usize) -> Option<Place> {
        Some((self.circuit_of[target]?, *self.stops_of[target].choose(self.random)?))
    }

    /// None stands for any reason to make no change.
    fn try_change(&mut self, repeats: bool) -> Option<()> {
        let own = *self.targets.choose(self.random)?;
        let neighbour = *self.keeper.map.neighbours[own].choose(self.random)?;
        let (here, there) = (self.some_stop_of(own)?, self.some_stop_of(neighbour)?);
        match (*CHANGES.choose(self.random)?, here.0 == there.0) {
            (Change::Reverse, true) => self.reverse(here, there.1),
            (Change::Move, true) => self.move_run(here, there.1),
            (Change::Reverse | Change::Move, false) => self.hand_over_run(here, there),
            (Change::Swap, _) => self.swap(here, there),
            (Change::Add, _) if repeats => self.add_visit(here, neighbour),
            (Change::Drop, _) if self.stops_of[own].len() > 1 => self.drop_visit(here),
            (Change::Add | Change::Drop, _) => None,
        }
    }

    fn distance(&self, a: usize, b: usize) -> f64 {
        self.keeper.map.distance(a, b)
    }

    /// Whether a change that lengthens the circuit by `added` metres is worth timing, if it may gain
    /// as much as `gain` in other ways.
    fn might_pay(&self, circuit: usize, added: f64, gain: f64) -> bool {
        let Draft { agility, score, .. } = &self.drafts[circuit];
        let seconds = added / agility.speed - CORNER_HOPE * agility.speed / agility.acceleration;
        seconds * score.uncollected <= (self.allowed + gain + self.keeper.reward_scale * score.lateness) * score.period
    }

    /// The most that one more visit can gain a target: half of what it leaves uncollected in even waits.
    fn visit_gain(&self, circuit: usize, target: usize) -> f64 {
        let visits = self.stops_of[target].len() as f64;
        self.keeper.map.problem.posts[target].weight * self.drafts[circuit].score.period / (4.0 * visits * visits)
    }

    fn begin(&mut self, slot: usize, circuit: usize) -> &mut Vec<TimedStop> {
        self.trial[slot].clone_from(&self.drafts[circuit].stops);
        &mut self.trial[slot]
    }

    /// Times the trial of each circuit, and keeps them all or none.
    fn conclude<const N: usize>(&mut self, circuits: [usize; N]) -> Option<()> {
        let (mut scores, mut worse) = ([Score::default(); N], 0.0);
        for (slot, &circuit) in circuits.iter().enumerate() {
            scores[slot] = self.keeper.score(&self.drafts[circuit], &mut self.trial[slot]);
            worse += self.keeper.cost(&scores[slot]) - self.keeper.cost(&self.drafts[circuit].score);
        }
        if worse > self.allowed {
            return None;
        }
        for (slot, circuit) in circuits.into_iter().enumerate() {
            std::mem::swap(&mut self.drafts[circuit].stops, &mut self.trial[slot]);
            self.drafts[circuit].score = scores[slot];
            self.index(circuit);
        }
        Some(())
    }

    /// 2-opt.
    fn reverse(&mut self, (circuit, i): Place, j: usize) -> Option<()> {
        let (draft, side) = (&self.drafts[circuit], if self.random.random() { 1 } else { -1 });
        let [a, b, beside_a, beside_b] =
            [(i, 0), (j, 0), (i, side), (j, side)].map(|(at, offset)| draft.target_at(at, offset));
        let added = self.distance(a, b) + self.distance(beside_a, beside_b)
            - self.distance(a, beside_a)
            - self.distance(b, beside_b);
        if beside_a == b || beside_b == a || !self.might_pay(circuit, added, 0.0) {
            return None;
        }
        let first = usize::from(side > 0);
        self.begin(0, circuit)[i.min(j) + first..i.max(j) + first].reverse();
        self.conclude([circuit])
    }

    /// Chooses a run with stop `i` at one end, and puts it so that this end lies next to stop `j`. A long
    /// run pays only if its other end fits too, so that is chosen among the neighbours of its new place.
    fn graft(&mut self, (from, i): Place, (to, j): Place) -> Option<Graft> {
        let after = self.random.random::<bool>();
        let other_end = if self.random.random_bool(LONG_RUN_CHANCE) {
            let beside = self.drafts[to].target_at(j, if after { 1 } else { -1 });
            let near = *self.keeper.map.neighbours[beside].choose(self.random)?;
            self.some_stop_of(near).filter(|(circuit, _)| *circuit == from)?.1
        } else {
            let further = (i + self.random.random_range(0..2 * SHORT_RUN - 1)).saturating_sub(SHORT_RUN - 1);
            further.min(self.drafts[from].stops.len() - 1)
        };
        let run = i.min(other_end)..i.max(other_end) + 1;
        let (at, reversed) = (j + usize::from(after), after != (i == run.start));
        let (source, host) = (&self.drafts[from], &self.drafts[to]);
        let (first, last) = (source.target_at(run.start, 0), source.target_at(run.end, -1));
        let (left, right) = (source.target_at(run.start, -1), source.target_at(run.end, 0));
        let (before, beyond) = (host.target_at(at, -1), host.target_at(at, 0));
        let (entry, exit) = if reversed { (last, first) } else { (first, last) };
        let added = self.distance(left, right) - self.distance(left, first) - self.distance(last, right)
            + self.distance(before, entry)
            + self.distance(exit, beyond)
            - self.distance(before, beyond);
        Some(Graft { run, at, reversed, added })
    }

    /// Or-opt. A target with several visits may gain by their spacing alone.
    fn move_run(&mut self, (circuit, i): Place, j: usize) -> Option<()> {
        let Graft { run, at, reversed, added } = self.graft((circuit, i), (circuit, j))?;
        let own = self.drafts[circuit].stops[i].target;
        let gain = if self.stops_of[own].len() > 1 { self.visit_gain(circuit, own) } else { 0.0 };
        if (run.start..=run.end).contains(&at) || !self.might_pay(circuit, added, gain) {
            return None;
        }
        let stops = self.begin(0, circuit);
        if reversed {
            stops[run.clone()].reverse();
        }
        if at < run.start {
            stops[at..run.end].rotate_right(run.len());
        } else {
            stops[run.start..at].rotate_left(run.len());
        }
        self.conclude([circuit])
    }

    /// A target belongs to one circuit, so its other visits go too. The balance between the two
    /// circuits may outweigh any length, so every such change is timed.
    fn hand_over_run(&mut self, (from, i): Place, (to, j): Place) -> Option<()> {
        let Graft { run, at, reversed, .. } = self.graft((from, i), (to, j))?;
        let mut moved: Vec<usize> = self.drafts[from].stops[run].iter().map(|stop| stop.target).collect();
        if !moved.iter().all(|&target| self.keeper.map.sees(self.drafts[to].crew[0], target)) {
            return None;
        }
        if reversed {
            moved.reverse();
        }
        self.begin(0, from).retain(|stop| !moved.contains(&stop.target));
        self.begin(1, to).splice(at..at, moved.into_iter().map(TimedStop::new));
        // An empty circuit has no neighbours, so nothing would ever come back to it.
        if self.trial[0].is_empty() { None } else { self.conclude([from, to]) }
    }

    /// Within a circuit two stops change places; between circuits, two targets with all their visits.
    fn swap(&mut self, (first, i): Place, (second, j): Place) -> Option<()> {
        let (a, b) = (self.drafts[first].stops[i].target, self.drafts[second].stops[j].target);
        if first == second {
            let draft = &self.drafts[first];
            let added = |at: usize, old: usize, new: usize| {
                [-1, 1]
                    .map(|side| draft.target_at(at, side))
                    .iter()
                    .map(|&beside| self.distance(beside, new) - self.distance(beside, old))
                    .sum::<f64>()
            };
            if !self.might_pay(first, added(i, a, b) + added(j, b, a), 0.0) {
                return None;
            }
            self.begin(0, first).swap(i, j);
            return self.conclude([first]);
        }
        for (slot, (circuit, leaves, comes)) in [(first, a, b), (second, b, a)].into_iter().enumerate() {
            self.keeper.map.vantage(self.drafts[circuit].crew[0], comes)?;
            for stop in self.begin(slot, circuit).iter_mut().filter(|stop| stop.target == leaves) {
                *stop = TimedStop::new(comes);
            }
        }
        self.conclude([first, second])
    }

    fn add_visit(&mut self, (circuit, i): Place, neighbour: usize) -> Option<()> {
        let draft = &self.drafts[circuit];
        let target =
            if self.random.random_bool(ANYWHERE_CHANCE) { draft.stops.choose(self.random)?.target } else { neighbour };
        let at = i + usize::from(self.random.random::<bool>());
        let (before, after) = (draft.target_at(at, -1), draft.target_at(at, 0));
        let added = self.distance(before, target) + self.distance(target, after) - self.distance(before, after);
        let has_room = draft.crew.len() == 1 && draft.stops.len() < MOST_VISITS * self.targets.len();
        let is_new = self.circuit_of[target] == Some(circuit) && target != before && target != after;
        if !(has_room && is_new && self.might_pay(circuit, added, self.visit_gain(circuit, target))) {
            return None;
        }
        self.begin(0, circuit).insert(at, TimedStop::new(target));
        self.conclude([circuit])
    }

    fn drop_visit(&mut self, (circuit, i): Place) -> Option<()> {
        self.begin(0, circuit).remove(i);
        self.conclude([circuit])
    }
}

/// A run of stops, where it goes, whether it is turned round, and the metres that the move adds.
struct Graft {
    run: Range<usize>,
    at: usize,
    reversed: bool,
    added: f64,
}
