//! The variable time-step MPC. [`motion`] is the point mass and [`limits`] its limits, which every problem
//! shares; [`reward`] makes it the published problem, and [`passes`] the guided one.

mod avoidance;
pub mod gate;
mod limits;
mod motion;
mod multipliers;
pub mod passes;
pub mod reward;
pub mod slowing;
mod terrain;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

use super::nlp::Solution;
use crate::airspace::Surroundings;
use crate::mission::{PlannerSettings, Sensor};
use crate::trajectory::Limits;
use crate::vocabulary::Profile;
pub use multipliers::Multipliers;

/// What a vehicle's planning problems have in common.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Setting {
    pub planner: PlannerSettings,
    pub limits: Limits,
    pub altitude: Option<f64>,
    pub sensor: Sensor,
    pub surroundings: Surroundings,
}

/// The work spent on a plan.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Spent {
    pub iterations: u32,
    pub profile: Profile,
}

impl Spent {
    fn add(&mut self, solution: &Solution) {
        self.iterations += solution.iterations;
        self.profile.derivatives_ms += solution.in_derivatives.as_secs_f64() * 1e3;
        self.profile.ipopt_ms += solution.in_ipopt.as_secs_f64() * 1e3;
    }
}
