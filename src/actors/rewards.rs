//! The reward state actor: it credits visits from flown paths, and briefs planners.

use std::sync::Arc;

use super::messages::{Ask, Briefing, Close, FromVehicle, Intent, Monitoring, Report, Tally, TargetNews, Tick};
use super::{Handles, Message, Outbox};
use crate::airspace::Standoff;
use crate::clock::Every;
use crate::flight_log::{Event, Record};
use crate::mission::Mission;
use crate::operator::{Phase, Publication, TargetView};
use crate::targets::ledger::{Account, Ledger};
use crate::targets::sharing::Sharing;

/// Above this many targets their state is published once a second.
const MANY_TARGETS: usize = 200;

pub struct RewardState {
    mission: Arc<Mission>,
    ledger: Ledger,
    sharing: Sharing,
    /// Whether anyone can see what is published.
    watched: bool,
    logged_start: bool,
    often: Every,
    each_second: Every,
}

impl RewardState {
    pub fn new(mission: Arc<Mission>, watched: bool) -> Self {
        let (ledger, sharing) = (Ledger::new(&mission), Sharing::new(&mission));
        Self {
            mission,
            ledger,
            sharing,
            watched,
            logged_start: false,
            often: Every::new(0.2),
            each_second: Every::new(1.0),
        }
    }

    fn log_target(&self, t: f64, account: &Account, out: &mut Outbox) {
        let mut target = Box::new(account.belief.target.clone());
        target.reward = self.ledger.reward(account, t);
        out.record(Record::Target { t, target });
    }

    fn view(&self, now: f64, account: &Account) -> TargetView {
        let (target, chaser) = (&account.belief.target, self.sharing.chaser(&account.belief.target.id));
        TargetView {
            id: target.id.clone(),
            position: self.ledger.position(account, now),
            reward: self.ledger.reward(account, now),
            growth: target.growth,
            tracked: target.tracking.is_some(),
            stale: account.belief.stale,
            vehicle: chaser.map(|vehicle| self.mission.vehicles[vehicle].id.clone()),
        }
    }
}

/// Visits have their own table, and reach the operator as events.
fn log(record: Record, out: &mut Outbox) {
    if let Record::Visit(visit) = &record {
        let detail = format!("{}, reward {:.1}", visit.target, visit.reward);
        let event = Event { t: visit.t, vehicle: Some(visit.vehicle.clone()), kind: "visit".into(), detail };
        out.send(Message::Publish(Publication::Event(event)));
    }
    out.record(record);
}

impl Handles<Tick> for RewardState {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        if !self.often.due(now) {
            return;
        }
        self.sharing.expire(now);
        self.ledger.end_silent_visits(now, &mut |record| log(record, out));
        let (accounts, each_second) = (self.ledger.accounts(), self.each_second.due(now));
        let uncollected = accounts.iter().map(|account| self.ledger.reward(account, now)).sum();
        out.send(Message::Tally(Tally { visits: self.ledger.visits(), uncollected }));
        if self.watched && (each_second || accounts.len() <= MANY_TARGETS) {
            out.send(Message::Publish(Publication::Targets(
                accounts.iter().map(|account| self.view(now, account)).collect(),
            )));
        }
        for account in accounts
            .iter()
            .filter(|account| each_second && account.belief.target.tracking.is_some() && !account.belief.stale)
        {
            let position = self.ledger.position(account, now);
            out.record(Record::Estimate { t: now, target: account.belief.target.id.clone(), position });
        }
    }
}

impl Handles<Monitoring> for RewardState {
    fn handle(&mut self, _: f64, monitoring: Monitoring, out: &mut Outbox) {
        self.ledger.monitor(monitoring);
        if !std::mem::replace(&mut self.logged_start, true) {
            self.ledger.accounts().iter().for_each(|account| self.log_target(monitoring.from, account, out));
        }
    }
}

impl Handles<TargetNews> for RewardState {
    fn handle(&mut self, now: f64, news: TargetNews, out: &mut Outbox) {
        match news {
            TargetNews::Beliefs(beliefs) => {
                for belief in beliefs {
                    let (id, stale) = (belief.target.id.clone(), belief.stale);
                    if self.ledger.believe(now, belief).is_some_and(|was_stale| was_stale != stale) {
                        out.event(now, None, if stale { "target_stale" } else { "target_heard" }, id);
                    }
                }
            }
            TargetNews::Edited { id, reward } => {
                reward.into_iter().for_each(|reward| self.ledger.set_reward(now, &id, reward));
                if let Some(account) = self.ledger.account(&id).filter(|_| self.logged_start) {
                    self.log_target(self.ledger.within_monitoring(now), account, out);
                }
            }
            TargetNews::Removed(id) => {
                self.ledger.remove(&id);
                out.record(Record::TargetRemoved { t: now, id });
            }
        }
    }
}

impl Handles<FromVehicle<Arc<Report>>> for RewardState {
    fn handle(&mut self, _: f64, FromVehicle(vehicle, report): FromVehicle<Arc<Report>>, out: &mut Outbox) {
        self.ledger.fly(vehicle, &report.path, &mut |record| log(record, out));
        self.sharing.set_working(vehicle, report.phase == Phase::Monitoring);
    }
}

impl Handles<FromVehicle<Arc<Intent>>> for RewardState {
    fn handle(&mut self, _: f64, FromVehicle(vehicle, intent): FromVehicle<Arc<Intent>>, _: &mut Outbox) {
        self.sharing.claim(vehicle, intent);
    }
}

impl Handles<FromVehicle<Ask>> for RewardState {
    fn handle(&mut self, now: f64, FromVehicle(vehicle, ask): FromVehicle<Ask>, out: &mut Outbox) {
        let guarded = self.ledger.accounts().iter().filter(|account| account.belief.target.standoff > 0.0);
        let standoff = |account: &Account| {
            let target = &account.belief.target;
            Standoff {
                target: target.id.clone(),
                track: self.ledger.track(account),
                distance: target.standoff + account.belief.uncertainty.min(target.standoff),
            }
        };
        let sites =
            if ask.wants_targets { self.sharing.shortlist(now, vehicle, &ask, &self.ledger) } else { Vec::new() };
        let briefing =
            Briefing { plan: ask.plan, t: now, sites, standoffs: guarded.map(standoff).collect(), traffic: Vec::new() };
        out.send(Message::Briefing(vehicle, Box::new(briefing)));
    }
}

impl Handles<Close> for RewardState {
    fn handle(&mut self, _: f64, _: Close, out: &mut Outbox) {
        self.ledger.end_silent_visits(f64::INFINITY, &mut |record| log(record, out));
    }
}
