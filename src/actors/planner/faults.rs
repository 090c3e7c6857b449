//! The faulty solves that `[simulation]` asks for.

use rand::{RngExt, SeedableRng};

use crate::geometry::Vec3;
use crate::mission::{Faults, Mission};
use crate::planner::job::Answer;
use crate::planner::route::Random;
use crate::trajectory::{Limits, Step, Trajectory};
use crate::vocabulary::VehicleId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    Late,
    Failed,
    Crashed,
    Invalid,
}

pub struct Injector {
    faults: Faults,
    random: Random,
}

impl Injector {
    /// A real vehicle gets none.
    pub fn new(mission: &Mission, id: VehicleId, seed: u64) -> Self {
        let simulated = mission.vehicles[id].is_simulated();
        let faults = if simulated { mission.simulation.faults.clone() } else { Faults::default() };
        Self { faults, random: Random::seed_from_u64(seed ^ ((id.0 as u64 + 1) << 32)) }
    }

    pub fn fault(&mut self, plan: u64) -> Option<Fault> {
        let Faults { late_solves, failed_solves, crashed_solves, invalid_solves, late_rate, .. } = &self.faults;
        let listed = [
            (late_solves, Fault::Late),
            (failed_solves, Fault::Failed),
            (crashed_solves, Fault::Crashed),
            (invalid_solves, Fault::Invalid),
        ];
        let by_chance = (self.random.random::<f64>() < *late_rate).then_some(Fault::Late);
        listed.into_iter().find(|(plans, _)| plans.contains(&plan)).map(|(_, fault)| fault).or(by_chance)
    }
}

impl Fault {
    pub fn spoil(self, answer: &mut Answer, limits: &Limits) {
        match (self, &mut answer.plan) {
            (Self::Failed, plan) => *plan = Err("injected by [simulation]".into()),
            (Self::Invalid, Ok(plan)) => {
                let surge = Step::new(1.0, Vec3::x() * limits.j_max.max(3.0 * limits.a_max));
                *plan = Trajectory::new(plan.start_time(), *plan.start(), [surge]);
            }
            _ => {}
        }
    }
}
