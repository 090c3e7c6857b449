//! The reward state actor: it credits visits from flown paths, and briefs planners.

use std::sync::Arc;

use super::messages::{About, Ask, Briefing, Close, FromRewardState, Intent, Report, Tally, TargetNews, Tick};
use super::{Actor, Handles, Outbox};
use crate::airspace::Standoff;
use crate::clock::Every;
use crate::flight_log::Record;
use crate::mission::Mission;
use crate::operator::{Publication, TargetView};
use crate::targets::ledger::{Account, Credit, Ledger};
use crate::targets::sharing::Sharing;
use crate::vocabulary::Phase;
use crate::vocabulary::{Event, EventKind, Monitoring};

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

type Out = Outbox<FromRewardState>;

impl Actor for RewardState {
    const NAME: &'static str = "rewards";
    type Sends = FromRewardState;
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

    fn log_target(&self, t: f64, account: &Account, out: &mut Out) {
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
fn log(credit: Credit, out: &mut Out) {
    match credit {
        Credit::Visit(visit) => {
            let detail = format!("{}, reward {:.1}", visit.target, visit.reward);
            let event = Event { t: visit.t, vehicle: Some(visit.vehicle.clone()), kind: EventKind::Visit, detail };
            out.send(FromRewardState::Publish(Publication::Event(event)));
            out.record(Record::Visit(visit));
        }
        Credit::VisitEnded { t, target } => out.record(Record::VisitEnded { t, target }),
    }
}

impl Handles<Tick> for RewardState {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        if !self.often.due(now) {
            return;
        }
        self.sharing.expire(now);
        self.ledger.end_silent_visits(now, &mut |credit| log(credit, out));
        let (accounts, each_second) = (self.ledger.accounts(), self.each_second.due(now));
        let uncollected = self.ledger.uncollected(now);
        out.send(FromRewardState::Tally(Tally { visits: self.ledger.visits(), uncollected }));
        if self.watched && (each_second || accounts.len() <= MANY_TARGETS) {
            out.send(FromRewardState::Publish(Publication::Targets(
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
    fn handle(&mut self, _: f64, monitoring: Monitoring, out: &mut Out) {
        self.ledger.monitor(monitoring);
        if !std::mem::replace(&mut self.logged_start, true) {
            for account in self.ledger.accounts() {
                self.log_target(monitoring.from, account, out);
            }
        }
    }
}

impl Handles<TargetNews> for RewardState {
    fn handle(&mut self, now: f64, news: TargetNews, out: &mut Out) {
        match news {
            TargetNews::Beliefs(beliefs) => {
                for belief in beliefs {
                    let (id, stale) = (belief.target.id.clone(), belief.stale);
                    if self.ledger.believe(now, belief).is_some_and(|was_stale| was_stale != stale) {
                        out.event(now, None, if stale { EventKind::TargetStale } else { EventKind::TargetHeard }, id);
                    }
                }
            }
            TargetNews::Edited { id, reward } => {
                if let Some(reward) = reward {
                    self.ledger.set_reward(now, &id, reward);
                }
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

impl Handles<About<Arc<Report>>> for RewardState {
    fn handle(&mut self, _: f64, About(vehicle, report): About<Arc<Report>>, out: &mut Out) {
        self.ledger.fly(vehicle, &report.path, &mut |credit| log(credit, out));
        self.sharing.set_working(vehicle, report.phase == Phase::Monitoring);
    }
}

impl Handles<About<Arc<Intent>>> for RewardState {
    fn handle(&mut self, _: f64, About(vehicle, intent): About<Arc<Intent>>, _: &mut Out) {
        self.sharing.claim(vehicle, intent.t, &intent.claims);
    }
}

impl Handles<About<Ask>> for RewardState {
    fn handle(&mut self, now: f64, About(vehicle, ask): About<Ask>, out: &mut Out) {
        let guarded = self.ledger.accounts().iter().filter(|account| account.belief.target.standoff > 0.0);
        let standoff = |account: &Account| {
            let target = &account.belief.target;
            Standoff {
                target: target.id.clone(),
                track: self.ledger.track(account),
                distance: target.standoff + account.belief.uncertainty.min(target.standoff),
            }
        };
        let spots = if ask.wants_targets {
            self.sharing.shortlist(now, vehicle, ask.position, ask.speed, &self.ledger)
        } else {
            Vec::new()
        };
        let briefing =
            Briefing { plan: ask.plan, t: now, spots, standoffs: guarded.map(standoff).collect(), traffic: Vec::new() };
        out.send(FromRewardState::Briefing(vehicle, Box::new(briefing)));
    }
}

impl Handles<Close> for RewardState {
    fn handle(&mut self, _: f64, _: Close, out: &mut Out) {
        self.ledger.end_silent_visits(f64::INFINITY, &mut |credit| log(credit, out));
    }
}
