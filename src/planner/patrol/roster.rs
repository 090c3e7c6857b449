//! Follows each vehicle round its circuit, and says which stops it is to fly next.

use std::collections::{BTreeMap, HashSet, VecDeque};

use super::join::Joined;
use super::{Circuit, Patrol, Situation};
use crate::vocabulary::VehicleId;

/// The stops of a stretch: as many as the route search times, and a few to aim for beyond them.
const STRETCH: usize = 8;
/// On a shared circuit a stretch ends before the next vehicle's, but has at least this many.
const SHORTEST_STRETCH: usize = 3;
/// A stop that this many of a vehicle's plans in a row have left out is beyond its reach for this round.
const PASSED_OVER_AFTER: u32 = 4;
/// A new patrol, and a new spacing, must promise this share less uncollected reward in the long run.
const WORTH_CHANGING: f64 = 0.001;
const WORTH_RESPACING: f64 = 0.015;
/// Vehicles join a circuit only at its stops, so gaps that are wrong by fewer legs than this are left alone. To mend
/// them would turn vehicles round, which upsets the spacing again.
const TOLERATED_LEGS: f64 = 1.75;
/// What the change itself costs must be made up within this many further horizons.
const HORIZONS_TO_PAY: f64 = 2.0;

#[derive(Default)]
pub struct Roster {
    patrol: Patrol,
    /// Each target's longest wait in it.
    waits: BTreeMap<usize, f64>,
    progress: BTreeMap<VehicleId, Progress>,
}

struct Progress {
    circuit: usize,
    /// The stops of its stretch, each with the number of plans in a row that have left it out.
    pending: VecDeque<(usize, u32)>,
    /// The stop after those.
    next: usize,
}

/// A vehicle's share of the patrol, from now on.
pub struct Itinerary<'r> {
    pub circuit: &'r Circuit,
    /// The targets of its stretch, in order.
    pub stretch: Vec<usize>,
    /// The seconds until each of those.
    times: Vec<f64>,
    /// Each later stop's target for one round, with the seconds until then.
    beyond: Vec<(usize, f64)>,
}

impl Roster {
    pub fn patrol(&self) -> &Patrol {
        &self.patrol
    }

    /// The longest that the patrol lets a target wait; none if it is in no circuit.
    pub fn longest_wait(&self, target: usize) -> Option<f64> {
        self.waits.get(&target).copied()
    }

    pub fn adopt(&mut self, patrol: &Patrol, situation: &impl Situation) {
        self.install(patrol.circuits.iter().map(|circuit| Joined::best(circuit, situation)).collect());
    }

    /// Adopts a patrol for the same targets and vehicles if that pays for the change.
    pub fn consider(&mut self, patrol: &Patrol, situation: &impl Situation) {
        let steady_gain = self.patrol.steady_cost() - patrol.steady_cost();
        if steady_gain <= WORTH_CHANGING * patrol.steady_cost() {
            return;
        }
        let offered: Vec<Joined> = patrol.circuits.iter().map(|circuit| Joined::best(circuit, situation)).collect();
        let current: Vec<Joined> = (0..self.patrol.circuits.len()).map(|circuit| self.joined(circuit)).collect();
        let horizon = patrol.circuits.iter().chain(&self.patrol.circuits).map(Circuit::horizon).fold(0.0, f64::max);
        let cost = |all: &[Joined]| all.iter().map(|joined| joined.cost(horizon, situation)).sum::<f64>();
        if cost(&offered) - cost(&current) < HORIZONS_TO_PAY * steady_gain {
            self.install(offered);
        }
    }

    /// Spreads the crew of a shared circuit out again if it has bunched.
    pub fn respace(&mut self, situation: &impl Situation) {
        if !matches!(&self.patrol.circuits[..], [circuit] if circuit.crew.len() > 1) {
            return;
        }
        let current = self.joined(0);
        let loss = current.spacing_loss(situation);
        let legs_apart = current.circuit.stops.len() as f64 / current.circuit.crew.len() as f64;
        // The loss is the mean square of the gaps' errors, each as a share of an even gap.
        let tolerated_loss = (TOLERATED_LEGS / legs_apart).powi(2);
        if loss < WORTH_RESPACING + tolerated_loss {
            return;
        }
        let (spaced, horizon) = (Joined::forwards(current.circuit.clone(), situation).1, current.circuit.horizon());
        let steady_gain = (loss - spaced.spacing_loss(situation)) * current.circuit.mean_uncollected;
        if steady_gain > 0.0
            && spaced.cost(horizon, situation) - current.cost(horizon, situation) < HORIZONS_TO_PAY * steady_gain
        {
            self.install(vec![spaced]);
        }
    }

    fn joined(&self, index: usize) -> Joined {
        let circuit = self.patrol.circuits[index].clone();
        Joined { firsts: circuit.crew.iter().map(|id| self.progress[id].first()).collect(), circuit }
    }

    fn install(&mut self, all: Vec<Joined>) {
        *self = Self::default();
        for Joined { circuit, firsts } in all {
            for (&id, next) in circuit.crew.iter().zip(firsts) {
                let mut progress = Progress { circuit: self.patrol.circuits.len(), pending: VecDeque::new(), next };
                progress.refill(&circuit);
                self.progress.insert(id, progress);
            }
            self.patrol.circuits.push(circuit);
        }
        self.waits = self.patrol.longest_waits();
    }

    /// The vehicle has come in range of a target.
    pub fn visited(&mut self, id: VehicleId, target: usize) {
        let Some(progress) = self.progress.get_mut(&id) else { return };
        let circuit = &self.patrol.circuits[progress.circuit];
        if let Some(done) = progress.pending.iter().position(|&(stop, _)| circuit.stops[stop].target == target) {
            progress.pending.remove(done);
            progress.refill(circuit);
        }
    }

    /// The vehicle has made a plan; `is_on_route` says which targets that means to visit.
    pub fn planned(&mut self, id: VehicleId, is_on_route: impl Fn(usize) -> bool) {
        let Some(progress) = self.progress.get_mut(&id) else { return };
        let circuit = &self.patrol.circuits[progress.circuit];
        progress.pending.retain_mut(|(stop, left_out)| {
            *left_out = if is_on_route(circuit.stops[*stop].target) { 0 } else { *left_out + 1 };
            *left_out < PASSED_OVER_AFTER
        });
        progress.refill(circuit);
    }

    pub fn circuit(&self, id: VehicleId) -> Option<&Circuit> {
        Some(&self.patrol.circuits[self.progress.get(&id)?.circuit])
    }

    /// The target with this index is gone, and those after it move up. Vehicles take up what is left.
    pub fn remove_target(&mut self, gone: usize, situation: &impl Situation) {
        let left = self.patrol.renumbered(|target| (target != gone).then(|| target - usize::from(target > gone)));
        self.adopt(&left, situation);
    }

    /// The target that the vehicle is to visit next.
    pub fn next_target(&self, id: VehicleId) -> Option<usize> {
        let progress = self.progress.get(&id)?;
        Some(self.patrol.circuits[progress.circuit].stops[progress.first()].target)
    }

    pub fn itinerary(&self, id: VehicleId, situation: &impl Situation) -> Option<Itinerary<'_>> {
        let progress = self.progress.get(&id)?;
        let circuit = &self.patrol.circuits[progress.circuit];
        let target = |stop: usize| circuit.stops[stop].target;
        let mut t = situation.vehicle(id).time_to(situation.target(target(progress.first())).position);
        let (mut stretch, mut times) = (Vec::new(), Vec::new());
        for &(stop, _) in &progress.pending {
            stretch.push(target(stop));
            times.push(t);
            t += circuit.stops[stop].leg;
        }
        let beyond =
            circuit.rounds(progress.next).take(circuit.stops.len()).map(|(stop, after)| (target(stop), t + after));
        Some(Itinerary { circuit, stretch, times, beyond: beyond.collect() })
    }
}

impl Progress {
    fn first(&self) -> usize {
        self.pending.front().map_or(self.next, |(stop, _)| *stop)
    }

    fn refill(&mut self, circuit: &Circuit) {
        let length = match (circuit.stops.len(), circuit.crew.len()) {
            (1, _) => 1,
            (_, 1) => STRETCH,
            (stops, crew) => (stops / crew).clamp(SHORTEST_STRETCH, STRETCH),
        };
        while self.pending.len() < length {
            self.pending.push_back((self.next, 0));
            self.next = (self.next + 1) % circuit.stops.len();
        }
    }
}

impl Itinerary<'_> {
    /// Each stop's target, with the seconds until then.
    pub fn stops(&self) -> impl Iterator<Item = (usize, f64)> {
        self.stretch.iter().copied().zip(self.times.iter().copied()).chain(self.beyond.iter().copied())
    }

    /// Seconds until the patrol visits a target of this circuit after the stretch.
    pub fn next_visit(&self, target: usize) -> Option<f64> {
        if self.circuit.crew.len() == 1 {
            return self.beyond.iter().find(|(other, _)| *other == target).map(|(_, t)| *t);
        }
        // The next of the crew comes by one spacing after this one.
        let own = self.stretch.iter().position(|other| *other == target)?;
        Some(self.times[own] + self.circuit.period / self.circuit.crew.len() as f64)
    }

    /// The delay to the stops beyond the stretch that every `max_wait` can bear, s.
    pub fn spare_time(&self, situation: &impl Situation) -> f64 {
        let mut seen: HashSet<usize> = self.stretch.iter().copied().collect();
        let mut spare = f64::INFINITY;
        for &(target, t) in &self.beyond {
            let state = situation.target(target);
            if state.max_wait.is_finite()
                && t < self.circuit.period / self.circuit.crew.len() as f64
                && seen.insert(target)
            {
                spare = spare.min(state.planned_wait() - state.waited - t);
            }
        }
        spare.max(0.0)
    }
}
