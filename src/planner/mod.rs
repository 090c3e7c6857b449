//! Planning: the patrol, the route search, VT-MPC on IPOPT, the solver processes, what may be committed of a
//! plan in flight, and the offline planner.

pub mod commit;
pub mod forecast;
pub mod job;
mod nlp;
pub mod offline;
pub mod patrol;
pub mod route;
pub mod vtmpc;
pub mod watch;
pub mod workers;

use crate::mission::PlannerSettings;

/// The share of `t_replan` that an attempt may take.
pub const DEADLINE: f64 = 0.85;

impl PlannerSettings {
    /// The most of a plan that the reuse policy may fly, s.
    pub fn commit_window(&self) -> f64 {
        f64::from(self.n_reuses + 1) * self.t_replan
    }

    /// When the air below a trajectory's end is reserved too, for a landing while cut off: late
    /// enough that it does not hinder what others are flying meanwhile.
    pub fn column_from(&self, end_time: f64) -> f64 {
        end_time + self.commit_window() + self.t_replan
    }
}
