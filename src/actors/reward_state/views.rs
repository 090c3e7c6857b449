//! What the reward state shows operators.

use std::collections::HashMap;

use super::RewardState;
use super::overdue::is_overdue;
use crate::operator::{CircuitView, TargetView};
use crate::planner::patrol::Circuit;
use crate::targets::ledger::Account;
use crate::vocabulary::VehicleId;

impl RewardState {
    fn name(&self, id: VehicleId) -> String {
        self.mission.vehicles[id].id.clone()
    }

    pub(super) fn target_views(&self, now: f64) -> Vec<TargetView> {
        let chasers: HashMap<&str, VehicleId> =
            self.fleet.ids().filter_map(|id| Some((self.fleet.claims(now, id).next()?, id))).collect();
        let view = |account: &Account| {
            let target = &account.belief.target;
            TargetView {
                id: target.id.clone(),
                position: self.ledger.position(account, now),
                reward: self.ledger.reward(account, now),
                growth: target.growth,
                tracked: target.tracking.is_some(),
                stale: account.belief.stale,
                vehicle: chasers.get(target.id.as_str()).map(|&id| self.name(id)),
                waited: self.ledger.waited(account, now),
                max_wait: target.max_wait,
                overdue: is_overdue(&self.ledger, account, now),
            }
        };
        self.ledger.accounts().iter().map(view).collect()
    }

    pub(super) fn patrol_view(&self) -> Vec<CircuitView> {
        let view = |circuit: &Circuit| CircuitView {
            vehicles: circuit.crew.iter().map(|&id| self.name(id)).collect(),
            period: circuit.period,
            targets: circuit
                .stops
                .iter()
                .map(|stop| self.ledger.accounts()[stop.target].belief.target.id.clone())
                .collect(),
        };
        self.roster.patrol().circuits.iter().map(view).collect()
    }

    /// What the patrol expects, in a sentence; none if there is no patrol.
    pub(super) fn patrol_in_words(&self) -> Option<String> {
        let (patrol, accounts) = (self.roster.patrol(), self.ledger.accounts());
        let waits = patrol.longest_waits();
        let longest = waits.values().copied().reduce(f64::max)?;
        let vehicles: usize = patrol.circuits.iter().map(|circuit| circuit.crew.len()).sum();
        let is_late = |(target, wait): &(&usize, &f64)| {
            accounts[**target].belief.target.max_wait.is_some_and(|most| **wait > most)
        };
        let warning = match waits.iter().filter(is_late).count() {
            0 => String::new(),
            late => format!(", too long for the max_wait of {late}"),
        };
        Some(format!("{vehicles} at work over {} targets, which wait up to about {longest:.0} s{warning}", waits.len()))
    }
}
