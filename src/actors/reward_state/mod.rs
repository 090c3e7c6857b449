//! The reward state actor: it credits visits from flown paths, keeps the patrol, and briefs planners.

mod briefing;
mod fleet;
mod overdue;
mod searches;
mod shifts;
mod views;

use std::sync::Arc;

use self::fleet::{Fleet, Moment};
use self::overdue::Overdue;
use self::searches::{Found, Searches};
use self::shifts::Shifts;
use super::messages::{
    About, Ask, Briefing, Close, FromRewardState, Intent, PatrolFound, Report, Tally, TargetNews, Tick,
};
use super::{Actor, Handles, Outbox};
use crate::clock::Every;
use crate::flight_log::Record;
use crate::mission::{Method, Mission};
use crate::operator::Publication;
use crate::planner::patrol::Roster;
use crate::planner::route::Stretch;
use crate::targets::ledger::{Account, Credit, Ledger};
use crate::vocabulary::{Belief, Event, EventKind, Monitoring, VehicleId};

/// Above this many targets their state is published once a second.
const MANY_TARGETS: usize = 200;

pub struct RewardState {
    mission: Arc<Mission>,
    ledger: Ledger,
    fleet: Fleet,
    roster: Roster,
    /// None when the vehicles fly a plan file.
    searches: Option<Searches>,
    shifts: Shifts,
    overdue: Overdue,
    /// What the operator was last told of the patrol.
    patrol_told: Option<String>,
    /// Whether anyone can see what is published.
    watched: bool,
    often: Every,
    each_second: Every,
    seldom: Every,
}

type Out = Outbox<FromRewardState>;

impl Actor for RewardState {
    const NAME: &'static str = "rewards";
    type Sends = FromRewardState;
}

impl RewardState {
    /// Without a seed for it there is no patrol.
    pub fn new(mission: Arc<Mission>, patrol_seed: Option<u64>, watched: bool) -> Self {
        Self {
            ledger: Ledger::new(&mission),
            fleet: Fleet::new(mission.clone()),
            roster: Roster::default(),
            searches: patrol_seed.map(|seed| Searches::new(mission.clone(), seed)),
            shifts: Shifts::new(&mission),
            overdue: Overdue::default(),
            patrol_told: None,
            mission,
            watched,
            often: Every::new(0.2),
            each_second: Every::new(1.0),
            seldom: Every::new(4.0),
        }
    }

    fn log_target(&self, t: f64, account: &Account, out: &mut Out) {
        let mut target = Box::new(account.belief.target.clone());
        target.reward = self.ledger.reward(account, t);
        out.record(Record::Target { t, target });
    }

    fn note_change(&mut self, now: f64) {
        if let Some(searches) = &mut self.searches {
            searches.note_change(now);
        }
    }

    fn search(&mut self, now: f64, out: &mut Out) {
        let moment = Moment { now, ledger: &self.ledger, fleet: &self.fleet };
        let is_over = self.ledger.monitoring().is_some_and(|monitoring| now >= monitoring.until);
        if let Some(searches) = self.searches.as_mut().filter(|_| !is_over)
            && let Some(search) = searches.next(moment, self.roster.patrol())
        {
            out.send(FromRewardState::Search(Box::new(search)));
        }
    }

    fn believe(&mut self, now: f64, belief: Belief, out: &mut Out) {
        let (id, stale) = (belief.target.id.clone(), belief.stale);
        if self.ledger.believe(now, belief).is_some_and(|was_stale| was_stale != stale) {
            out.event(now, None, if stale { EventKind::TargetStale } else { EventKind::TargetHeard }, id);
            self.note_change(now);
        }
    }

    /// Moves the vehicle on in its patrol.
    fn mark_seen(&mut self, now: f64, id: VehicleId, target: usize, newly: bool) {
        if newly || self.roster.next_target(id) == Some(target) {
            self.roster.visited(id, target);
        }
        let seen = &self.ledger.accounts()[target].belief.target;
        // Its reward will not come back, so the patrol need not either.
        if newly && seen.growth == 0.0 && seen.max_wait.is_none() && self.roster.longest_wait(target).is_some() {
            self.note_change(now);
        }
    }

    fn each_second(&mut self, now: f64, out: &mut Out) {
        self.overdue.watch(now, &self.ledger, out);
        let moment = Moment { now, ledger: &self.ledger, fleet: &self.fleet };
        self.shifts.review(moment, &self.mission, &self.roster, out);
        if self.seldom.due(now) {
            self.roster.respace(&moment);
            if self.watched {
                out.send(FromRewardState::Publish(Publication::Patrol(self.patrol_view())));
            }
        }
        for account in self.ledger.accounts() {
            if account.belief.target.tracking.is_some() && !account.belief.stale {
                let position = self.ledger.position(account, now);
                out.record(Record::Estimate { t: now, target: account.belief.target.id.clone(), position });
            }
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
        Credit::Picture(picture) => {
            out.send(FromRewardState::Publish(Publication::Picture(Box::new(picture.clone()))));
            out.record(Record::Picture(picture));
        }
        Credit::InRange { .. } => {}
    }
}

impl Handles<Tick> for RewardState {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        if !self.often.due(now) {
            return;
        }
        self.ledger.end_silent_visits(now, &mut |credit| log(credit, out));
        self.search(now, out);
        let each_second = self.each_second.due(now);
        if each_second {
            self.each_second(now, out);
        }
        out.send(FromRewardState::Tally(Tally {
            visits: self.ledger.visits(),
            uncollected: self.ledger.uncollected(now),
            overdue: self.overdue.count(),
            next_battery: self.shifts.next_battery(now, &self.mission),
        }));
        if self.watched && (each_second || self.ledger.accounts().len() <= MANY_TARGETS) {
            out.send(FromRewardState::Publish(Publication::Targets(self.target_views(now))));
        }
    }
}

impl Handles<PatrolFound> for RewardState {
    fn handle(&mut self, now: f64, PatrolFound { seed, patrol }: PatrolFound, out: &mut Out) {
        let (Some(searches), moment) = (&mut self.searches, Moment { now, ledger: &self.ledger, fleet: &self.fleet })
        else {
            return;
        };
        if patrol.is_none() {
            out.event(now, None, EventKind::Patrol, "a search failed; the patrol stays as it is");
        }
        match searches.conclude(moment, seed, patrol) {
            Some(Found::Replacement(patrol)) => self.roster.adopt(&patrol, &moment),
            Some(Found::Rival(patrol)) => self.roster.consider(&patrol, &moment),
            None => return,
        }
        self.seldom.make_due();
        if searches.has_just_settled()
            && let Some(words) = self.patrol_in_words().filter(|words| self.patrol_told.as_ref() != Some(words))
        {
            out.event(now, None, EventKind::Patrol, &words);
            self.patrol_told = Some(words);
        }
    }
}

impl Handles<Monitoring> for RewardState {
    fn handle(&mut self, now: f64, monitoring: Monitoring, out: &mut Out) {
        let begins = self.ledger.monitoring().is_none();
        self.ledger.monitor(monitoring);
        if begins {
            for account in self.ledger.accounts() {
                self.log_target(monitoring.from, account, out);
            }
            // The vehicles have moved since the patrol was found, and so may the targets of a resumed campaign.
            self.note_change(now);
            self.search(now, out);
        }
    }
}

impl Handles<TargetNews> for RewardState {
    fn handle(&mut self, now: f64, news: TargetNews, out: &mut Out) {
        match news {
            TargetNews::Beliefs(beliefs) => {
                for belief in beliefs {
                    self.believe(now, belief, out);
                }
            }
            TargetNews::Edited { id, reward } => {
                if let Some(reward) = reward {
                    self.ledger.set_reward(now, &id, reward);
                }
                if let (Some(account), Some(_)) = (self.ledger.account(&id), self.ledger.monitoring()) {
                    self.log_target(self.ledger.within_monitoring(now), account, out);
                }
                self.note_change(now);
            }
            TargetNews::Removed(id) => {
                if let Some(index) = self.ledger.index_of(&id) {
                    self.ledger.remove(&id);
                    self.roster.remove_target(index, &Moment { now, ledger: &self.ledger, fleet: &self.fleet });
                }
                self.note_change(now);
                out.record(Record::TargetRemoved { t: now, id });
            }
        }
    }
}

impl Handles<About<Arc<Report>>> for RewardState {
    fn handle(&mut self, now: f64, About(id, report): About<Arc<Report>>, out: &mut Out) {
        let mut in_range = Vec::new();
        let mut note = |credit| match credit {
            Credit::InRange { target, newly } => in_range.push((target, newly)),
            credit => log(credit, out),
        };
        self.ledger.fly(id, &report.path, &mut note);
        self.ledger.develop(id, &report.pictures, &mut note);
        for (target, newly) in in_range {
            self.mark_seen(now, id, target, newly);
        }
        self.fleet.hear_report(id, report);
    }
}

impl Handles<About<Arc<Intent>>> for RewardState {
    fn handle(&mut self, _: f64, About(id, intent): About<Arc<Intent>>, _: &mut Out) {
        self.fleet.hear_intent(id, intent);
    }
}

impl Handles<About<Ask>> for RewardState {
    fn handle(&mut self, now: f64, About(id, ask): About<Ask>, out: &mut Out) {
        let mut stretch = Stretch::default();
        if ask.wants_targets {
            // Only a route that was accepted says what the vehicle cannot reach.
            if self.mission.planner.method == Method::Guided && self.fleet.is_next_plan(id, ask.plan) {
                let (claims, accounts) = (self.fleet.claims(now, id), self.ledger.accounts());
                self.roster
                    .planned(id, |target| claims.clone().any(|claim| claim == accounts[target].belief.target.id));
            }
            let moment = Moment { now, ledger: &self.ledger, fleet: &self.fleet };
            stretch = briefing::stretch(moment, id, ask.position, &self.roster, &self.mission.sensor);
        }
        let standoffs = briefing::standoffs(&self.ledger);
        let briefing = Briefing { plan: ask.plan, t: now, stretch, standoffs, traffic: Vec::new() };
        out.send(FromRewardState::Briefing(id, Box::new(briefing)));
    }
}

impl Handles<Close> for RewardState {
    fn handle(&mut self, _: f64, _: Close, out: &mut Out) {
        self.ledger.end_silent_visits(f64::INFINITY, &mut |credit| log(credit, out));
    }
}
