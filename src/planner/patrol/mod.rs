//! The patrol: a schedule for the whole site that repeats for as long as the mission lasts.
//!
//! Each vehicle flies a closed [`Circuit`] of stops, in which a target may stand more than once. A
//! target that grows at `g` and waits `w` between two visits leaves `g w² / 2` uncollected, so a
//! circuit's mean uncollected reward is the sum of those areas over its period. [`search`] makes
//! that least, after first keeping every `max_wait`. The [`Roster`] follows the vehicles round the
//! result, and cuts the stretch that each flies next.

mod anneal;
mod corner;
mod join;
mod layout;
mod map;
mod outlook;
mod roster;
mod search;
pub mod shifts;
#[cfg(test)]
mod tests;
mod timed;

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::airspace::Rules;
use crate::geometry::Vec3;
use crate::mission::{Mission, Sensor};
use crate::planner::watch::Watch;
use crate::trajectory::Limits;
use crate::vocabulary::{Motion, Path, Target, VehicleId};
pub use join::{Situation, TargetState, VehicleState};
pub use outlook::{Outlook, outlook};
pub use roster::Roster;
pub use search::{Effort, search};

/// Times are estimates, so the patrol plans to keep this share of each `max_wait`.
const PLANNED_SHARE: f64 = 0.93;
/// A reward that does not grow weighs as if it had grown in this long, s.
const PRIZE_TIME: f64 = 60.0;
/// The least weight, as a share of the greatest: the search needs every wait to cost something.
const LEAST_WEIGHT: f64 = 1e-3;
/// A target that circles in less than this is planned for at its centre, s.
const QUICK_CIRCLE: f64 = 60.0;
/// Any other moving target is planned for where it will be this far ahead, s.
const LOOK_AHEAD: f64 = 5.0;

#[derive(Debug, Clone)]
pub struct Problem {
    pub rules: Arc<Rules>,
    pub sensor: Sensor,
    pub posts: Vec<Post>,
    pub vehicles: Vec<Patroller>,
}

/// A target as the patrol sees it: a place to keep coming back to.
#[derive(Debug, Clone, Copy)]
pub struct Post {
    pub position: Vec3,
    /// Zero unless it drifts away from `position`.
    pub velocity: Vec3,
    /// It moves about `position`, so it may come into the airspace although that lies outside.
    pub circles: bool,
    /// What a second of waiting adds to its reward.
    pub weight: f64,
    /// Infinite if it has none.
    pub max_wait: f64,
    pub standoff: f64,
    pub watch: Watch,
}

#[derive(Debug, Clone, Copy)]
pub struct Patroller {
    pub id: VehicleId,
    pub position: Vec3,
    pub limits: Limits,
    pub altitude: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Patrol {
    pub circuits: Vec<Circuit>,
}

/// A closed route. Several vehicles may share one, evenly spaced; it then has each target once.
#[derive(Debug, Clone, PartialEq)]
pub struct Circuit {
    pub crew: Vec<VehicleId>,
    pub stops: Vec<Stop>,
    /// Seconds for one round.
    pub period: f64,
    /// The reward that its targets hold on average, by their weights.
    pub mean_uncollected: f64,
    /// The sum of [`lateness`] over its waits.
    lateness: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stop {
    /// The index of its post.
    pub target: usize,
    /// Seconds on to the next stop.
    pub leg: f64,
    /// Seconds since the target's last visit.
    pub wait: f64,
}

impl Problem {
    pub fn new(mission: &Mission, rules: Arc<Rules>, mut posts: Vec<Post>, vehicles: Vec<Patroller>) -> Self {
        let greatest = posts.iter().map(|post| post.weight).fold(0.0, f64::max);
        let least = if greatest > 0.0 { LEAST_WEIGHT * greatest } else { 1.0 };
        for post in &mut posts {
            post.weight = post.weight.max(least);
        }
        Self { rules, sensor: mission.sensor, posts, vehicles }
    }
}

impl Post {
    /// For a target that holds `reward` and moves along `path`, whose clock reads `t`. None if a visit
    /// would gain nothing.
    pub fn of(target: &Target, path: &Path, reward: f64, t: f64) -> Option<Self> {
        let weight = if target.growth > 0.0 { target.growth } else { reward / PRIZE_TIME };
        let (position, velocity) = if Self::drifts(path) {
            let ahead = path.at(t + LOOK_AHEAD);
            (ahead.position, ahead.velocity)
        } else {
            (path.position, Vec3::zeros())
        };
        let (circles, max_wait) = (path.period().is_some(), target.max_wait.unwrap_or(f64::INFINITY));
        let (standoff, watch) = (target.standoff, Watch::of(target));
        (weight > 0.0 || max_wait.is_finite()).then_some(Self {
            position,
            velocity,
            circles,
            weight,
            max_wait,
            standoff,
            watch,
        })
    }

    /// Whether a patrol made for it goes out of date as it moves.
    pub fn drifts(path: &Path) -> bool {
        path.motion != Motion::Static && path.period().is_none_or(|period| period > QUICK_CIRCLE)
    }
}

impl Patrol {
    /// The same patrol where targets are numbered anew, without those that have no number.
    pub fn renumbered(&self, number: impl Fn(usize) -> Option<usize>) -> Self {
        let mut patrol = self.clone();
        for circuit in &mut patrol.circuits {
            circuit.stops.retain_mut(|stop| number(stop.target).map(|target| stop.target = target).is_some());
        }
        patrol.circuits.retain(|circuit| !circuit.stops.is_empty());
        patrol
    }

    /// The longest wait of each target that is in a circuit.
    pub fn longest_waits(&self) -> BTreeMap<usize, f64> {
        let mut waits = BTreeMap::new();
        for stop in self.circuits.iter().flat_map(|circuit| &circuit.stops) {
            let longest = waits.entry(stop.target).or_insert(0.0);
            *longest = stop.wait.max(*longest);
        }
        waits
    }

    /// What it costs in the long run, lateness included.
    fn steady_cost(&self) -> f64 {
        self.mean_uncollected() * (1.0 + self.circuits.iter().map(|circuit| circuit.lateness).sum::<f64>())
    }

    pub fn mean_uncollected(&self) -> f64 {
        self.circuits.iter().fold(0.0, |sum, circuit| sum + circuit.mean_uncollected)
    }
}

/// By what share a wait is longer than the patrol means to let it be.
fn overshoot(wait: f64, max_wait: f64) -> f64 {
    (wait / (PLANNED_SHARE * max_wait) - 1.0).max(0.0)
}

/// What a wait costs for being too long, in units of the whole uncollected reward. It is so steep
/// that no saving of reward makes up for one.
fn lateness(wait: f64, max_wait: f64) -> f64 {
    const STEEPNESS: f64 = 10.0;
    let over = overshoot(wait, max_wait);
    STEEPNESS * over * (1.0 + over)
}
