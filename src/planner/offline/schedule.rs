//! How the guided planner spends its effort on a task of a given size.

use super::Planning;
use crate::planner::route::orienteering::Orienteering;

/// Routes with more passes than this in all are not refined, and neither are those of a team whose
/// scenes would hold more spots than this.
const MOST_REFINED: usize = 150;
const MOST_REFINED_SPOTS: usize = 50_000;
/// With more passes than this, flying is so dear that it is done once for each unit of effort.
const LONG: usize = 400;
/// With no more passes than this it is so cheap that a route somewhat over the budget is tried too.
const SHORT: usize = 30;
/// A chain's work for each unit of effort: in rebuilding a hundred spots, and in refining twenty.
const REBUILD_WORK: f64 = 1e8;
const REFINE_WORK: f64 = 5e6;
/// The share of its work that rebuilding keeps when refining follows.
const BEFORE_REFINING: f64 = 0.25;
/// Work grows with the number of spots, up to these multiples.
const MOST_REBUILD_WORK: f64 = 12.0;
const MOST_REFINE_WORK: f64 = 3.0;
/// No more than this many spots for each pass count as being in play.
const SPOTS_PER_PASS: usize = 4;

/// How the effort is spent. It depends on the task alone.
pub struct Schedule {
    /// The effort of the first round, and of each later one.
    pub efforts: (f64, f64),
    /// Counts, not cores, fix the work, so that a seed gives the same plan on any machine.
    pub chains: u64,
    /// A round flies a candidate for each of these limits on its expected share of the budget.
    pub budget_shares: &'static [f64],
    /// A chain's work for each unit of effort.
    pub rebuild_work: f64,
    pub refine_work: Option<f64>,
    /// The heat of a chain that starts afresh.
    pub heat: f64,
}

impl Planning<'_> {
    pub(super) fn schedule(&self, problem: &Orienteering, turns_matter: bool) -> Schedule {
        let passes: usize = problem.greedy(self.budget, self.seed).iter().map(Vec::len).sum();
        let spots = problem.spot_count().min(SPOTS_PER_PASS * (passes + 1)) as f64;
        let refined = turns_matter
            && passes <= MOST_REFINED
            && self.spots.len() * self.mission.vehicles.len() <= MOST_REFINED_SPOTS;
        let size = spots / 100.0;
        let rebuild_size = (size * size.min(1.0)).min(MOST_REBUILD_WORK);
        let long = passes > LONG;
        Schedule {
            // A short first round learns the pace for the others.
            efforts: if long { (1.0, 1.0) } else { (0.1, 0.3) },
            chains: if long { 2 } else { 4 },
            budget_shares: if passes <= SHORT { &[1.005, 1.03] } else { &[1.005] },
            rebuild_work: REBUILD_WORK * rebuild_size * if refined { BEFORE_REFINING } else { 1.0 },
            refine_work: refined.then_some(REFINE_WORK * (spots / 20.0).min(MOST_REFINE_WORK)),
            // The more spots there are, the less work each gets, and the less disorder it can undo.
            heat: size.max(1.0).sqrt().recip(),
        }
    }
}
