//! The mission's list of targets, and what is believed about each.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use super::tracker::Tracker;
use crate::terrain::Terrain;
use crate::vocabulary::capacity::MAX_TARGETS;
use crate::vocabulary::{Belief, Observation, Target, TargetChange};

/// Counts targets as they are added, so that beliefs come in the mission's order.
type Serial = u64;

/// Methods take `now` on the run's clock; the paths that it returns are in monitoring time.
pub struct Estimator {
    serials: HashMap<String, Serial>,
    next_serial: Serial,
    targets: BTreeMap<Serial, Target>,
    /// Kept apart, so that targets with a known motion cost nothing in a tick.
    trackers: BTreeMap<Serial, Tracker>,
    changed: BTreeSet<Serial>,
    t_start: Option<f64>,
    simulated: bool,
    seeds: Pcg64Mcg,
    ground: Option<Terrain>,
}

impl Estimator {
    /// With `simulated`, tracked targets that have a `truth` produce their own noisy observations.
    /// Without it, beliefs carry no `truth`.
    pub fn new(targets: &[Target], simulated: bool, seed: u64, ground: Option<Terrain>) -> Self {
        let mut estimator = Self {
            serials: HashMap::new(),
            next_serial: 0,
            targets: BTreeMap::new(),
            trackers: BTreeMap::new(),
            changed: BTreeSet::new(),
            t_start: None,
            simulated,
            seeds: Pcg64Mcg::seed_from_u64(seed),
            ground,
        };
        for target in targets {
            estimator.append(target.clone());
        }
        estimator
    }

    /// Monitoring time is zero at `t_start` on the run's clock. Until this is called it stands at zero.
    pub fn begin(&mut self, t_start: f64) {
        self.t_start = Some(t_start);
        self.changed.extend(self.trackers.keys());
    }

    /// `Err` says why the observation was not used.
    pub fn observe(&mut self, now: f64, observation: &Observation) -> Result<(), String> {
        let Observation { target: id, position, t, sigma } = observation;
        let serial = self.serial(id)?;
        let untracked = || format!("target {id:?} has a known motion; only a \"tracked\" one takes observations");
        self.trackers.get_mut(&serial).ok_or_else(untracked)?.observe(now, *t, *position, *sigma)?;
        self.changed.insert(serial);
        Ok(())
    }

    /// Its motion counts from the start of monitoring, like any other's.
    pub fn add(&mut self, target: Target) -> Result<(), String> {
        if self.serials.contains_key(&target.id) {
            return Err(format!("there is already a target {:?}", target.id));
        }
        if self.targets.len() >= MAX_TARGETS {
            return Err(format!("a mission holds at most {MAX_TARGETS} targets"));
        }
        self.append(target);
        Ok(())
    }

    /// A tracked target that is given a new position or motion is stale until it is observed again.
    pub fn change(&mut self, change: &TargetChange) -> Result<(), String> {
        let serial = self.serial(&change.id)?;
        let mut target = self.targets[&serial].clone();
        if let Some(position) = change.position {
            if let Some(truth) = target.tracking.as_mut().and_then(|tracking| tracking.truth.as_mut()) {
                truth.position += position - target.path.position;
            }
            target.path.position = position;
        }
        if let Some((motion, tracking)) = &change.motion {
            (target.path.motion, target.tracking) = (motion.clone(), tracking.clone());
        }
        target.reward = change.reward.unwrap_or(target.reward);
        target.growth = change.growth.unwrap_or(target.growth);
        target.standoff = change.standoff.unwrap_or(target.standoff);
        target.max_wait = change.max_wait.or(target.max_wait);
        target.dwell = change.dwell.unwrap_or(target.dwell);
        target.pass_speed = change.pass_speed.or(target.pass_speed);
        if change.position.is_some() || change.motion.is_some() {
            self.trackers.remove(&serial);
            if let Some(ground) = &self.ground {
                target.drape(ground);
            }
        }
        self.store(serial, target);
        Ok(())
    }

    pub fn remove(&mut self, id: &str) -> Result<(), String> {
        let serial = self.serial(id)?;
        self.serials.remove(id);
        self.targets.remove(&serial);
        self.trackers.remove(&serial);
        self.changed.remove(&serial);
        Ok(())
    }

    pub fn target(&self, id: &str) -> Option<&Target> {
        self.targets.get(self.serials.get(id)?)
    }

    pub fn mark_all_changed(&mut self) {
        self.changed.extend(self.targets.keys());
    }

    /// Call every tick. Returns the beliefs that changed since the last call, by any cause: an
    /// observation, `begin`, `add`, `change`, or going stale. The first call returns them all.
    pub fn changes(&mut self, now: f64) -> Vec<Belief> {
        let t_start = self.t_start.unwrap_or(now);
        for (serial, tracker) in &mut self.trackers {
            if tracker.advance(now, t_start) {
                self.changed.insert(*serial);
            }
        }
        std::mem::take(&mut self.changed).into_iter().map(|serial| self.belief(serial, t_start)).collect()
    }

    fn belief(&self, serial: Serial, t_start: f64) -> Belief {
        let target = &self.targets[&serial];
        match self.trackers.get(&serial) {
            Some(tracker) => tracker.belief(target, t_start),
            None => Belief { target: target.clone(), path: target.path.clone(), uncertainty: 0.0, stale: false },
        }
    }

    fn serial(&self, id: &str) -> Result<Serial, String> {
        self.serials.get(id).copied().ok_or_else(|| format!("there is no target {id:?}"))
    }

    fn append(&mut self, target: Target) {
        self.serials.insert(target.id.clone(), self.next_serial);
        self.store(self.next_serial, target);
        self.next_serial += 1;
    }

    fn store(&mut self, serial: Serial, mut target: Target) {
        if let Some(tracking) = &mut target.tracking {
            tracking.truth.take_if(|_| !self.simulated);
            self.trackers
                .entry(serial)
                .or_insert_with(|| Tracker::new(tracking.clone(), self.ground.as_ref(), &mut self.seeds));
        }
        self.targets.insert(serial, target);
        self.changed.insert(serial);
    }
}

#[cfg(test)]
mod tests;
