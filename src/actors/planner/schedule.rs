//! When the planner plans, and for which handover.

use super::Planner;
use crate::actors::messages::Goal;
use crate::clock::TICK;
use crate::mission::Mission;
use crate::planner::DEADLINE;
use crate::vocabulary::VehicleId;

/// A hovering vehicle's time to plan doubles with each overrun, this many times at most.
const MOST_DOUBLINGS: u32 = 3;
/// The way home is put off again this many periods before the vehicle would set out on it.
const RENEWAL_PERIODS: f64 = 4.0;

/// The vehicle's offset within a period, in whole ticks.
pub fn turn(mission: &Mission, id: VehicleId) -> f64 {
    (mission.planner.t_replan * id.0 as f64 / mission.vehicles.len() as f64 / TICK).floor() * TICK
}

impl Planner {
    fn first_handover_from(&self, t: f64) -> f64 {
        let period = self.mission.planner.t_replan;
        self.beat + ((t - self.beat) / period - 1e-9).ceil() * period
    }

    /// The handover to plan for now, if the goal needs a plan.
    pub(super) fn handover_to_plan(&self, now: f64) -> Option<f64> {
        let period = self.mission.planner.t_replan;
        if let Goal::Column(_) = self.assignment.goal {
            return (!self.goal_met).then_some(now + period);
        }
        let reserved = &self.flight.as_ref()?.reservation;
        let at_rest = now >= reserved.rest_time && reserved.trajectory.state_at(now + period).is_at_rest();
        let sets_out_for_home = reserved.trajectory.end_time() > reserved.rest_time
            && !reserved.trajectory.state_at(now + RENEWAL_PERIODS * period).is_at_rest();
        let renew = sets_out_for_home && now >= reserved.rest_time;
        // A hovering vehicle loses only time by waiting, so a slow solver gets ever longer.
        let periods = if at_rest { 1 << self.overruns.min(MOST_DOUBLINGS) } else { 1 };
        let lead = period * (f64::from(periods) - 0.5);
        match self.assignment.goal {
            Goal::Idle | Goal::Column(_) => None,
            Goal::Monitor { from } => Some(self.first_handover_from((now + lead).max(from))),
            _ if self.goal_met && !renew => None,
            Goal::Hold if at_rest && !renew => None,
            // This one first try is off the beat, and may replace an accepted plan before that has begun.
            Goal::Hold if self.assignment.falls_behind && self.reuses == 0 && !at_rest => {
                Some(now + (1.0 - DEADLINE) * period + 6.0 * TICK)
            }
            // A stop needs no solver, only the ticks for a briefing and a grant.
            Goal::Hold => Some(self.first_handover_from(now + (1.0 - DEADLINE) * period + 2.0 * TICK)),
            Goal::Reach(_) => Some(self.first_handover_from(now + lead)),
            Goal::Fly { from, .. } if self.reuses == 0 => Some(from.max(now + lead / 2.0)),
            Goal::Fly { from, .. } => Some(from.max(now + period)),
        }
    }

    /// Vehicles that all begin monitoring at one moment still plan in turn.
    pub(super) fn is_its_turn(&self, now: f64, handover: f64) -> bool {
        !matches!(self.assignment.goal, Goal::Monitor { .. })
            || self.overruns > 0
            || handover - now <= self.mission.planner.t_replan + 1e-9
    }
}
