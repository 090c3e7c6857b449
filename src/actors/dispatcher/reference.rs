//! The trajectories that a vehicle has been given, and how well it follows them.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::actors::messages::Commit;
use crate::geometry::Vec3;
use crate::trajectory::{State, Trajectory};
use crate::vocabulary::Telemetry;

/// The weight of one sample in the typical error: a memory of about ten seconds.
const SMOOTHING: f64 = 0.002;
/// What a real vehicle is assumed to do until it has flown, m.
const UNTRIED_ERROR: f64 = 0.15;

struct Entry {
    from: f64,
    plan: Option<u64>,
    trajectory: Arc<Trajectory>,
    rest_time: f64,
    column_from: f64,
}

pub struct Reference {
    /// In order of `from`. Older ones stay for measurements that arrive late.
    entries: VecDeque<Entry>,
    error: Option<f64>,
    mean_square: f64,
}

impl Reference {
    pub fn new(simulated: bool) -> Self {
        Self { entries: VecDeque::new(), error: None, mean_square: if simulated { 0.0 } else { UNTRIED_ERROR.powi(2) } }
    }

    pub fn commit(&mut self, commit: &Commit) {
        let Commit { plan, handover, rest_time, column_from, .. } = *commit;
        self.entries.retain(|entry| entry.from < handover);
        self.entries.push_back(Entry {
            from: handover,
            plan: Some(plan),
            trajectory: commit.flight.trajectory().clone(),
            rest_time,
            column_from,
        });
    }

    pub fn impose(&mut self, now: f64, trajectory: Option<Arc<Trajectory>>) {
        /// Long enough for the ground to have heard of it, or to have taken the vehicle for lost, s.
        const NOTICE: f64 = 10.0;
        self.error = None;
        let entry = |trajectory: Arc<Trajectory>| {
            let rest_time = trajectory.end_time();
            Entry { from: now, plan: None, trajectory, rest_time, column_from: rest_time + NOTICE }
        };
        self.entries = trajectory.map(entry).into_iter().collect();
    }

    pub fn trajectory(&self) -> Option<Arc<Trajectory>> {
        self.entries.back().map(|entry| entry.trajectory.clone())
    }

    /// The plan number and the state that was asked for when the measurement was made.
    pub fn compare(&mut self, measured: &Telemetry) -> Option<(Option<u64>, State)> {
        while self.entries.get(1).is_some_and(|next| next.from <= measured.t) {
            self.entries.pop_front();
        }
        let entry = self.entries.front().filter(|entry| entry.from <= measured.t)?;
        let state = entry.trajectory.state_at(measured.t);
        let error = (measured.position - state.position).norm();
        self.error = Some(error);
        if !state.is_at_rest() {
            self.mean_square += SMOOTHING * (error * error - self.mean_square);
        }
        Some((entry.plan, state))
    }

    pub fn error(&self) -> Option<f64> {
        self.error
    }

    pub fn typical_error(&self) -> f64 {
        self.mean_square.sqrt()
    }

    /// Where it hovers, once everything committed has been flown.
    pub fn resting_place(&self, now: f64) -> Option<Vec3> {
        let entry = self.entries.back()?;
        // A hover that is only renewed has its rest time ahead, and no motion before it.
        let still = |(t, state): &(f64, State)| *t < now || *t > entry.rest_time || state.is_at_rest();
        let here = entry.trajectory.state_at(now);
        let place = entry.trajectory.position_at(entry.rest_time.max(now));
        let settled =
            here.is_at_rest() && (here.position - place).norm() < 1e-3 && entry.trajectory.knots().iter().all(still);
        // Rounded, so that the same place compares equal from tick to tick.
        settled.then(|| place.map(|x| (x * 1e4).round() / 1e4))
    }

    pub fn rests_at(&self, now: f64, point: Vec3) -> bool {
        self.resting_place(now).is_some_and(|place| (place - point).norm() < 2e-3)
    }

    /// Whether all that may be left to fly is its way home.
    pub fn has_rested(&self, now: f64) -> bool {
        self.entries.back().is_some_and(|entry| now >= entry.rest_time)
    }

    /// Whether the air below is reserved by now.
    pub fn may_land(&self, now: f64) -> bool {
        self.entries.back().is_some_and(|entry| now >= entry.column_from)
    }
}
