//! Where, and which way round, vehicles take up a circuit. That depends on what each target holds now,
//! so every choice is played forward and the reward that it leaves is summed.

use std::collections::HashMap;

use super::layout::{least_by, pair_off};
use super::{Circuit, PLANNED_SHARE, Stop, lateness};
use crate::geometry::{Vec3, direction};
use crate::planner::route::Agility;
use crate::trajectory::Limits;
use crate::vocabulary::VehicleId;

/// The stops tried as the first: those soonest reached, and those whose targets are most pressing.
const NEAREST_TRIED: usize = 12;
const PRESSING_TRIED: usize = 6;
/// To be evenly spaced, a vehicle may join up to this many stops before or after its place.
const JOIN_WITHIN: usize = 4;
/// While all targets are fresh a journey costs next to no reward, yet it is flown for nothing. Each
/// of its seconds is charged this share of the circuit's uncollected reward.
const JOURNEY_PRICE: f64 = 0.25;
/// Uneven spacing outlasts the horizon, so it counts for this many more.
const HORIZONS_COUNTED: f64 = 1.0;

/// How things stand now.
pub trait Situation {
    fn target(&self, index: usize) -> TargetState;
    fn vehicle(&self, id: VehicleId) -> VehicleState;
}

#[derive(Debug, Clone, Copy)]
pub struct TargetState {
    pub position: Vec3,
    pub reward: f64,
    pub growth: f64,
    pub waited: f64,
    /// Infinite if it has none.
    pub max_wait: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct VehicleState {
    pub position: Vec3,
    pub velocity: Vec3,
    pub limits: Limits,
}

/// A circuit, and the stop that each of its crew flies to first.
#[derive(Debug, Clone)]
pub struct Joined {
    pub circuit: Circuit,
    pub firsts: Vec<usize>,
}

impl TargetState {
    /// The longest that it is meant to wait, which leaves room for error.
    pub fn planned_wait(&self) -> f64 {
        PLANNED_SHARE * self.max_wait
    }
}

impl VehicleState {
    /// The time at full speed, and what it loses in turning towards `point` and gathering that speed.
    pub fn time_to(&self, point: Vec3) -> f64 {
        let (agility, offset) = (Agility::new(&self.limits), point - self.position);
        let change = direction(offset) * agility.speed - self.velocity;
        let lost =
            change.norm() / agility.acceleration * change.dot(&direction(offset)).max(0.0) / (2.0 * agility.speed);
        (offset.norm() / agility.speed + lost).max(agility.vertical_time(offset.z))
    }
}

impl Circuit {
    /// Each stop's index from `first` on, round and round, with the seconds after the first.
    pub fn rounds(&self, first: usize) -> impl Iterator<Item = (usize, f64)> {
        std::iter::successors(Some((first, 0.0)), |&(i, t)| Some(((i + 1) % self.stops.len(), t + self.stops[i].leg)))
    }

    fn reversed(&self) -> Self {
        let count = self.stops.len();
        // Flown backwards, each stop's wait is the one that came after it.
        let mut following: HashMap<usize, f64> = self.stops.iter().rev().map(|stop| (stop.target, stop.wait)).collect();
        let turned = |i: usize| {
            let Stop { target, wait, .. } = self.stops[i];
            Stop {
                target,
                leg: self.stops[(i + count - 1) % count].leg,
                wait: following.insert(target, wait).unwrap_or(wait),
            }
        };
        Self { stops: (0..count).rev().map(turned).collect(), ..self.clone() }
    }
}

impl Joined {
    /// The best way found to take up `circuit`.
    pub fn best(circuit: &Circuit, situation: &impl Situation) -> Self {
        let [forwards, backwards] =
            [circuit.clone(), circuit.reversed()].map(|circuit| Self::forwards(circuit, situation));
        if backwards.0 < forwards.0 { backwards.1 } else { forwards.1 }
    }

    /// The same without turning it round, and with its cost.
    pub fn forwards(circuit: Circuit, situation: &impl Situation) -> (f64, Self) {
        // The same target whichever way round, so that the two costs compare.
        let somewhere = situation.target(circuit.stops.iter().map(|stop| stop.target).min().unwrap_or(0)).position;
        let journey = circuit.crew.iter().map(|&id| situation.vehicle(id).time_to(somewhere)).fold(0.0, f64::max);
        let horizon = circuit.horizon().max(journey + circuit.horizon() / 2.0);
        let (mut joined, mut least) = (Self { circuit, firsts: Vec::new() }, f64::INFINITY);
        for first in joined.first_stops(situation) {
            let firsts = joined.spaced_from(first, situation);
            let cost = joined.circuit.play(&firsts, horizon, situation)
                + HORIZONS_COUNTED * joined.circuit.spacing_loss(&firsts, situation) * joined.circuit.mean_uncollected;
            if cost < least || joined.firsts.is_empty() {
                (joined.firsts, least) = (firsts, cost);
            }
        }
        (least, joined)
    }

    /// The share by which uneven spacing raises the uncollected reward, for as long as it lasts.
    pub fn spacing_loss(&self, situation: &impl Situation) -> f64 {
        self.circuit.spacing_loss(&self.firsts, situation)
    }

    /// The reward that it leaves uncollected over `horizon` seconds, as a mean, with any lateness.
    pub fn cost(&self, horizon: f64, situation: &impl Situation) -> f64 {
        self.circuit.play(&self.firsts, horizon, situation)
    }

    fn first_stops(&self, situation: &impl Situation) -> Vec<usize> {
        let (stops, leader) = (&self.circuit.stops, situation.vehicle(self.circuit.crew[0]));
        let states: Vec<TargetState> = stops.iter().map(|stop| situation.target(stop.target)).collect();
        let least = |count: usize, measure: &dyn Fn(&TargetState) -> f64| {
            let mut ranked: Vec<(f64, usize)> = states.iter().map(measure).zip(0..).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            ranked.into_iter().take(count).map(|(_, stop)| stop)
        };
        let nearest = least(NEAREST_TRIED, &|state| leader.time_to(state.position));
        let richest = least(PRESSING_TRIED, &|state| -state.reward);
        let mut tried: Vec<usize> =
            nearest.chain(richest).chain(least(PRESSING_TRIED, &|state| state.max_wait - state.waited)).collect();
        tried.sort_unstable();
        tried.dedup();
        tried
    }

    /// First stops for the whole crew, such that they are evenly spaced in time once all have arrived.
    fn spaced_from(&self, first: usize, situation: &impl Situation) -> Vec<usize> {
        let Circuit { crew, stops, period, .. } = &self.circuit;
        if crew.len() == 1 {
            return vec![first];
        }
        let round: Vec<(usize, f64)> = self.circuit.rounds(first).take(stops.len()).collect();
        let nearest = |t: f64| {
            let t = t.rem_euclid(*period);
            round.partition_point(|&(i, at)| at + stops[i].leg / 2.0 <= t) % round.len()
        };
        let vehicles: Vec<VehicleState> = crew.iter().map(|&id| situation.vehicle(id)).collect();
        let journey = |vehicle: usize, place: usize| {
            vehicles[vehicle].time_to(situation.target(stops[round[place].0].target).position)
        };
        let due = |slot: usize| period * slot as f64 / crew.len() as f64;
        let places: Vec<usize> = (0..crew.len()).map(|slot| nearest(due(slot))).collect();
        let slots = pair_off(crew.len(), |vehicle, slot| journey(vehicle, places[slot]).powi(2));
        let usual =
            (0..crew.len()).map(|vehicle| journey(vehicle, places[slots[vehicle]])).sum::<f64>() / crew.len() as f64;
        // One that has further to go than usual joins further on.
        let join = |vehicle: usize| {
            let slot = slots[vehicle];
            let error = |place: usize| {
                let ahead = round[place].1 - (journey(vehicle, place) - usual) - due(slot);
                ((ahead + period / 2.0).rem_euclid(*period) - period / 2.0).abs()
            };
            let reach = (round.len() / crew.len()).clamp(1, JOIN_WITHIN);
            let near = (0..=2 * reach).map(|step| (places[slot] + round.len() * reach + step - reach) % round.len());
            round[least_by(near, error).unwrap_or(0)].0
        };
        (0..crew.len()).map(join).collect()
    }
}

impl Circuit {
    /// Long enough for every target to have been visited twice.
    pub fn horizon(&self) -> f64 {
        3.0 * self.stops.iter().map(|stop| stop.wait).fold(0.0, f64::max)
    }

    fn spacing_loss(&self, firsts: &[usize], situation: &impl Situation) -> f64 {
        if firsts.len() == 1 {
            return 0.0;
        }
        let times: Vec<f64> = self.rounds(0).take(self.stops.len()).map(|(_, t)| t).collect();
        let phase = |(&id, &first): (&VehicleId, &usize)| {
            let journey = situation.vehicle(id).time_to(situation.target(self.stops[first].target).position);
            ((times[first] - journey) / self.period).rem_euclid(1.0)
        };
        let mut phases: Vec<f64> = self.crew.iter().zip(firsts).map(phase).collect();
        phases.sort_by(f64::total_cmp);
        phases.push(phases[0] + 1.0);
        firsts.len() as f64 * phases.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum::<f64>() - 1.0
    }

    fn play(&self, firsts: &[usize], horizon: f64, situation: &impl Situation) -> f64 {
        let arrival = |(&id, &first): (&VehicleId, &usize)| {
            situation.vehicle(id).time_to(situation.target(self.stops[first].target).position)
        };
        let arrivals: Vec<f64> = self.crew.iter().zip(firsts).map(arrival).collect();
        // After a few rounds nothing more changes, however much longer other circuits take.
        let own_horizon = horizon.min(arrivals.iter().copied().fold(0.0, f64::max) + self.horizon());
        let journeys = JOURNEY_PRICE * self.mean_uncollected * arrivals.iter().sum::<f64>() / arrivals.len() as f64;
        let mut visits: Vec<(usize, f64)> = self.stops.iter().map(|stop| (stop.target, f64::INFINITY)).collect();
        for (&first, arrival) in firsts.iter().zip(arrivals) {
            let flown = self.rounds(first).map(|(i, t)| (self.stops[i].target, arrival + t));
            visits.extend(flown.take_while(|(_, t)| *t < own_horizon));
        }
        visits.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (mut area, mut late) = (0.0, 0.0);
        for own in visits.chunk_by(|a, b| a.0 == b.0) {
            let TargetState { mut reward, growth, mut waited, max_wait, .. } = situation.target(own[0].0);
            let mut since = 0.0;
            for &(_, t) in own {
                let wait = t.min(own_horizon) - since;
                area += (reward + growth * wait / 2.0) * wait;
                late += lateness(waited + wait, max_wait);
                (since, reward, waited) = (t.min(own_horizon), 0.0, 0.0);
            }
        }
        (area + journeys + (horizon - own_horizon) * self.mean_uncollected) / horizon + late * self.mean_uncollected
    }
}
