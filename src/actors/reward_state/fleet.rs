//! What the reward state knows of the vehicles, and which of them can take a share of the patrol.

use std::sync::Arc;

use crate::actors::messages::{Intent, Report};
use crate::mission::Mission;
use crate::planner::patrol::{Patroller, Situation, TargetState, VehicleState};
use crate::targets::ledger::Ledger;
use crate::vocabulary::{Phase, VehicleId};

/// The others cover for a vehicle that has not been heard for this long, s.
const LAPSE: f64 = 2.0;

pub struct Fleet {
    mission: Arc<Mission>,
    members: Vec<Member>,
}

#[derive(Default)]
struct Member {
    /// The newest that had a position.
    report: Option<Arc<Report>>,
    intent: Option<Arc<Intent>>,
    /// The plan that it last asked for a briefing for.
    briefed: u64,
}

impl Fleet {
    pub fn new(mission: Arc<Mission>) -> Self {
        Self { members: mission.vehicles.iter().map(|_| Member::default()).collect(), mission }
    }

    pub fn ids(&self) -> impl Iterator<Item = VehicleId> + use<> {
        self.mission.vehicle_ids()
    }

    pub fn hear_report(&mut self, id: VehicleId, report: Arc<Report>) {
        let known = &mut self.members[id].report;
        if report.latest.is_some() && known.as_ref().is_none_or(|known| known.t <= report.t) {
            *known = Some(report);
        }
    }

    pub fn hear_intent(&mut self, id: VehicleId, intent: Arc<Intent>) {
        let known = &mut self.members[id].intent;
        if known.as_ref().is_none_or(|known| known.t <= intent.t) {
            *known = Some(intent);
        }
    }

    /// Its report, unless that has lapsed.
    pub fn report(&self, now: f64, id: VehicleId) -> Option<&Report> {
        self.members[id].report.as_deref().filter(|report| now - report.t <= LAPSE)
    }

    /// Its plans in a row that came to nothing.
    fn misses(&self, id: VehicleId) -> u32 {
        self.members[id].intent.as_ref().and_then(|intent| intent.solve).map_or(0, |solve| solve.reuses)
    }

    /// Whether this is its first asking since a plan was accepted.
    pub fn is_next_plan(&mut self, id: VehicleId, plan: u64) -> bool {
        std::mem::replace(&mut self.members[id].briefed, plan) != plan && self.misses(id) == 0
    }

    /// The targets that it means to visit, in order.
    pub fn claims(&self, now: f64, id: VehicleId) -> impl Iterator<Item = &str> + Clone {
        let intent = self.members[id].intent.as_ref().filter(|intent| now - intent.t <= LAPSE);
        intent.into_iter().flat_map(|intent| &intent.claims).map(|(target, _)| target.as_str())
    }

    /// Those that are at work or, before monitoring begins, on their way to it. One whose plans keep
    /// failing counts for as long as it may yet recover.
    pub fn patrollers(&self, now: f64, has_begun: bool) -> Vec<Patroller> {
        let patroller = |id: VehicleId| {
            let report = self.report(now, id)?;
            let is_stuck = self.misses(id) > 2 * (self.mission.planner.n_reuses + 1);
            let works = match report.phase {
                Phase::Monitoring => !is_stuck,
                Phase::Transit => true,
                Phase::Takeoff => !has_begun,
                _ => false,
            };
            let (position, altitude) = (report.latest?.position, self.mission.vehicles[id].altitude);
            works.then_some(Patroller { id, position, limits: report.limits, altitude })
        };
        self.mission.vehicle_ids().filter_map(patroller).collect()
    }
}

/// The targets and vehicles at one moment. Targets are numbered as in the ledger.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub now: f64,
    pub ledger: &'a Ledger,
    pub fleet: &'a Fleet,
}

impl Situation for Moment<'_> {
    fn target(&self, index: usize) -> TargetState {
        let (Self { now, ledger, .. }, account) = (*self, &self.ledger.accounts()[index]);
        TargetState {
            position: ledger.position(account, now),
            reward: ledger.reward(account, now),
            growth: account.belief.target.growth,
            waited: ledger.waited(account, now),
            max_wait: account.belief.target.max_wait.unwrap_or(f64::INFINITY),
        }
    }

    fn vehicle(&self, id: VehicleId) -> VehicleState {
        let report = self.fleet.members[id].report.as_ref();
        let latest = report.and_then(|report| report.latest).unwrap_or_default();
        let limits = report.map_or(self.fleet.mission.vehicles[id].limits, |report| report.limits);
        VehicleState { position: latest.position, velocity: latest.velocity, limits }
    }
}
