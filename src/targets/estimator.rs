//! The mission's list of targets, and what is believed about each.

use super::{Belief, Observation, Target, TargetChange};

/// Methods take `now` on the run's clock; the paths that it returns are in monitoring time.
pub struct Estimator {
    beliefs: Vec<Belief>,
}

impl Estimator {
    /// With `simulated`, tracked targets that have a `truth` produce their own noisy observations.
    pub fn new(targets: &[Target], _simulated: bool, _seed: u64) -> Self {
        let known = |target: &Target| Belief {
            target: target.clone(),
            path: target.path.clone(),
            uncertainty: 0.0,
            stale: false,
        };
        Self { beliefs: targets.iter().map(known).collect() }
    }

    /// Monitoring time is zero at `t_start` on the run's clock. Until this is called it stands at zero.
    pub fn begin(&mut self, _t_start: f64) {}

    /// `Err` says why the observation was not used.
    pub fn observe(&mut self, _now: f64, _observation: &Observation) -> Result<(), String> {
        todo!()
    }

    /// Its motion counts from the start of monitoring, like any other's.
    pub fn add(&mut self, _target: Target) -> Result<(), String> {
        todo!()
    }

    pub fn change(&mut self, _change: &TargetChange) -> Result<(), String> {
        todo!()
    }

    pub fn remove(&mut self, _id: &str) -> Result<(), String> {
        todo!()
    }

    /// Call every tick. Returns the beliefs that changed since the last call, by any cause: an
    /// observation, `begin`, `add`, `change`, or going stale. The first call returns them all.
    pub fn changes(&mut self, _now: f64) -> Vec<Belief> {
        std::mem::take(&mut self.beliefs)
    }
}
