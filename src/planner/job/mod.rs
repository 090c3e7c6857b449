//! What a solver process is asked, and how it answers.

mod standing;
#[cfg(test)]
mod tests;
mod work;

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::route::{Pass, Stretch};
use super::vtmpc::passes::PassProblem;
use super::vtmpc::reward::Stage;
use super::vtmpc::{Multipliers, Setting, Spent};
use crate::geometry::{Vec2, Vec3};
use crate::trajectory::{State, Trajectory};
pub use work::Solver;

/// How near a goal counts as there, m.
pub const ARRIVAL: f64 = 0.05;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    pub setting: Setting,
    pub task: Task,
    /// Wall time left; without it only counts bound the effort.
    pub time: Option<Duration>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Task {
    Replan(Box<Replan>),
    /// A whole route, offline.
    Passes(PassProblem),
    /// The published formulation, offline.
    Rewards(Stage),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Replan {
    /// The handover.
    pub t: f64,
    pub start: State,
    pub objective: Objective,
    pub memory: Memory,
    pub seed: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum Objective {
    Monitor(Stretch),
    /// Come to rest here.
    Reach(Vec3),
}

/// What one replan hands to the next, so that any worker can continue from it.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Memory {
    pub plan: Option<Trajectory>,
    /// Each pass with its target's id.
    pub route: Vec<(String, Pass)>,
    /// The line over the terrain to the first of them.
    pub way: Vec<Vec2>,
    pub multipliers: Multipliers,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answer {
    /// Unchecked.
    pub plan: Result<Trajectory, String>,
    pub route: Vec<(String, Pass)>,
    pub way: Vec<Vec2>,
    pub multipliers: Multipliers,
    pub spent: Spent,
}

impl Replan {
    /// The last plan, if the vehicle is still on it at the handover.
    fn previous(&self) -> Option<&Trajectory> {
        let is_on = |plan: &&Trajectory| (plan.state_at(self.t).velocity - self.start.velocity).norm() < 1e-3;
        self.memory.plan.as_ref().filter(|plan| self.t < plan.end_time()).filter(is_on)
    }
}

impl Memory {
    pub fn of(answer: Answer) -> Self {
        Self { plan: answer.plan.ok(), route: answer.route, way: answer.way, multipliers: answer.multipliers }
    }

    /// Without the passes up to time `t`.
    pub fn after(&self, t: f64) -> Self {
        let route = self.route.iter().filter(|(_, pass)| pass.t > t).cloned().collect();
        Self { plan: self.plan.clone(), route, way: self.way.clone(), multipliers: self.multipliers.clone() }
    }
}

impl Answer {
    pub fn failure(reason: impl Into<String>) -> Self {
        Self {
            plan: Err(reason.into()),
            route: Vec::new(),
            way: Vec::new(),
            multipliers: Multipliers::default(),
            spent: Spent::default(),
        }
    }
}
