//! The supervisor: when monitoring begins and the run ends, and what operators are shown and told.

mod batteries;
mod commands;
mod member;
mod run;
#[cfg(test)]
mod tests;
mod views;

use std::sync::Arc;

use self::commands::OpenOrder;
use self::member::Member;
use self::run::Run;
use super::messages::{
    About, Beacon, BrokerConnected, Dismiss, Ending, FromSupervisor, Intent, Report, Restate, Tally, Tick,
};
use super::{Actor, Handles, Outbox};
use crate::airspace::reservations::SILENCE;
use crate::clock::{Every, TICK};
use crate::flight_log::Record;
use crate::geo::Geo;
use crate::mission::Mission;
use crate::operator::{Command, Order, Publication};
use crate::vocabulary::{EventKind, Monitoring, Phase, VehicleId};

/// How long the first vehicle at its start waits for others that are on their way, s.
const WAIT_AT_START: f64 = 30.0;
/// How long it waits for simulated ones to appear, s.
const WAIT_FOR_SIMULATED: f64 = 3.0;

pub struct Supervisor {
    mission: Arc<Mission>,
    run: Run,
    members: Vec<Member>,
    /// What the targets' clock reads when monitoring begins, in a resumed campaign.
    resumed: Option<f64>,
    /// The vehicles fly a plan file, and monitoring lasts as long as that takes.
    ends_with_plans: bool,
    origin: Option<Geo>,
    tally: Tally,
    broker_lost_at: Option<f64>,
    open_orders: Vec<OpenOrder>,
    /// Commands about targets that the estimator has yet to answer.
    open_edits: Vec<Command>,
    last_order_number: u64,
    beacons: Every,
    statuses: Every,
}

type Out = Outbox<FromSupervisor>;

impl Actor for Supervisor {
    const NAME: &'static str = "supervisor";
    type Sends = FromSupervisor;
}

impl Supervisor {
    /// Orders are numbered from `first_order`, which must exceed the numbers of any earlier process.
    pub fn new(mission: Arc<Mission>, resumed: Option<f64>, first_order: u64) -> Self {
        Self {
            members: mission.vehicles.iter().map(|_| Member::default()).collect(),
            origin: mission.origin,
            mission,
            run: Run::Waiting,
            resumed,
            ends_with_plans: false,
            tally: Tally::default(),
            broker_lost_at: None,
            open_orders: Vec::new(),
            open_edits: Vec::new(),
            last_order_number: first_order,
            beacons: Every::new(0.2),
            statuses: Every::new(1.0),
        }
    }

    pub fn ending_with_plans(self, ends_with_plans: bool) -> Self {
        Self { ends_with_plans, ..self }
    }

    /// A plan that was slowed or halted ends later than its file says.
    fn follow_plans(&mut self, out: &mut Out) {
        let Run::Monitoring(times) = &mut self.run else { return };
        let at_work = self.members.iter().filter(|member| member.phase() == Phase::Monitoring);
        let rest_time = |member: &Member| Some(member.intent.as_ref()?.holdings.flying.as_ref()?.rest_time);
        let last = at_work.filter_map(rest_time).fold(times.until, f64::max);
        if last > times.until + self.mission.planner.t_replan {
            times.until = last;
            out.send(FromSupervisor::Monitoring(*times));
        }
    }

    fn tell_all_soon(&mut self) {
        self.beacons.make_due();
        self.statuses.make_due();
    }

    fn advance(&mut self, now: f64, out: &mut Out) {
        match self.run {
            Run::Waiting => self.gather(now, now, out),
            Run::Gathering { since } => self.gather(now, since, out),
            Run::Monitoring(times) if now >= times.until - 1e-9 => self.end(now, Ending::Completed, out),
            Run::Ending { why, since, monitored }
                if self.members.iter().all(|member| member.is_finished(now, since)) =>
            {
                self.run = Run::Ended { why, monitored };
                self.tell_all_soon();
                out.send(FromSupervisor::Finished(why));
            }
            Run::Monitoring(_) | Run::Ending { .. } | Run::Ended { .. } => {}
        }
    }

    fn gather(&mut self, now: f64, since: f64, out: &mut Out) {
        if !self.members.iter().any(Member::is_at_start) {
            return;
        }
        let is_awaited = |member: &Member| match member.phase() {
            Phase::Takeoff | Phase::Transit => !member.is_at_start(),
            Phase::Connecting | Phase::Standby => self.mission.is_simulated() && now - since < WAIT_FOR_SIMULATED,
            _ => false,
        };
        if self.members.iter().any(is_awaited) && now - since < WAIT_AT_START {
            self.run = Run::Gathering { since };
        } else {
            self.begin_monitoring(now, out);
        }
    }

    fn begin_monitoring(&mut self, now: f64, out: &mut Out) {
        // The first plans take over as monitoring begins.
        let from = now + (self.mission.planner.t_replan / TICK - 1e-9).ceil() * TICK;
        let earlier = self.members.iter().find_map(|member| member.report.as_ref()?.epoch);
        let epoch = earlier.unwrap_or(from - self.resumed.unwrap_or(0.0));
        let monitoring = Monitoring { from, until: from + self.mission.duration.unwrap_or(f64::INFINITY), epoch };
        self.run = Run::Monitoring(monitoring);
        out.record(Record::MonitoringBegan { t: from, elapsed: from - epoch });
        out.send(FromSupervisor::Monitoring(monitoring));
        self.tell_all_soon();
    }

    fn end(&mut self, now: f64, ending: Ending, out: &mut Out) {
        let asked_again = self.run.ending().is_some();
        self.run.end(now, ending);
        if asked_again {
            // Whatever has been held since goes home after all.
            let goes_home = |&id: &VehicleId| {
                self.members[id].phase() == Phase::Hold
                    && (ending == Ending::Stopped || !self.mission.vehicles[id].is_simulated())
            };
            let held = self.mission.vehicle_ids().filter(goes_home).collect();
            return self.order(now, None, held, Order::Return, out);
        }
        if let Some(monitored) = self.run.monitoring() {
            out.record(Record::MonitoringEnded { t: monitored.until });
            out.send(FromSupervisor::Monitoring(monitored));
        }
        let why = match ending {
            Ending::Completed => "the mission is complete",
            Ending::Stopped => "stopped by an operator",
            Ending::Interrupted => "interrupted",
            Ending::Failed => "an actor failed",
        };
        out.event(now, None, EventKind::Ending, why);
        self.tell_all_soon();
    }

    fn notice_silence(&mut self, now: f64, out: &mut Out) {
        for (member, vehicle) in self.members.iter_mut().zip(&self.mission.vehicles) {
            let Some(report) = &member.report else { continue };
            let silent = now - report.t > SILENCE;
            if silent == member.silent || (report.finished && self.run.ending().is_some()) {
                continue;
            }
            member.silent = silent;
            let (kind, detail) = match (silent, report.finished) {
                (true, true) => (EventKind::Silent, "its process has ended"),
                (true, false) => {
                    (EventKind::Silent, "its reports have stopped; the others keep clear of where it may be")
                }
                (false, _) => (EventKind::Heard, "its reports are back"),
            };
            out.event(now, Some(&vehicle.id), kind, detail);
        }
    }

    fn watch_broker(&mut self, now: f64, out: &mut Out) {
        if let (Some(lost_at), Some(wait)) = (self.broker_lost_at, self.mission.safety.return_after_broker_loss)
            && now - lost_at > wait
        {
            self.broker_lost_at = None;
            out.event(now, None, EventKind::Failsafe, "the broker is still lost: returning");
            self.order(now, None, self.mission.vehicle_ids().collect(), Order::Return, out);
        }
    }

    fn tell(&mut self, now: f64, out: &mut Out) {
        if self.beacons.due(now) {
            let beacon = Beacon {
                t: now,
                monitoring: self.run.monitoring(),
                ending: self.run.ending(),
                origin: self.origin,
                self_starting: self.mission.is_simulated(),
            };
            for id in self.mission.vehicle_ids() {
                out.send(FromSupervisor::Beacon(id, beacon));
                out.send(FromSupervisor::Publish(Publication::Vehicle(Box::new(self.view(now, id)))));
            }
        }
        if self.statuses.due(now) {
            out.send(FromSupervisor::Publish(Publication::Status(self.status(now))));
        }
    }
}

impl Handles<Tick> for Supervisor {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        self.notice_silence(now, out);
        if self.ends_with_plans {
            self.follow_plans(out);
        }
        self.advance(now, out);
        self.watch_broker(now, out);
        self.change_batteries(now, out);
        self.chase_orders(now, out);
        self.tell(now, out);
    }
}

impl Handles<About<Arc<Report>>> for Supervisor {
    fn handle(&mut self, _: f64, About(id, report): About<Arc<Report>>, out: &mut Out) {
        if let (None, Some(home)) = (self.origin, report.home)
            && self.mission.vehicle_ids().find(|&id| !self.mission.vehicles[id].is_simulated()) == Some(id)
        {
            self.origin = Some(home);
            out.record(Record::Origin(home));
            self.tell_all_soon();
        }
        self.members[id].hear(report);
    }
}

impl Handles<About<Arc<Intent>>> for Supervisor {
    fn handle(&mut self, _: f64, About(id, intent): About<Arc<Intent>>, _: &mut Out) {
        self.members[id].intent = Some(intent);
    }
}

impl Handles<Tally> for Supervisor {
    fn handle(&mut self, _: f64, tally: Tally, _: &mut Out) {
        self.tally = tally;
    }
}

impl Handles<Ending> for Supervisor {
    fn handle(&mut self, now: f64, ending: Ending, out: &mut Out) {
        self.end(now, ending, out);
    }
}

impl Handles<BrokerConnected> for Supervisor {
    fn handle(&mut self, now: f64, BrokerConnected(connected): BrokerConnected, _: &mut Out) {
        self.broker_lost_at = if connected { None } else { self.broker_lost_at.or(Some(now)) };
        self.statuses.make_due();
    }
}

impl Handles<Restate> for Supervisor {
    fn handle(&mut self, _: f64, _: Restate, out: &mut Out) {
        if let Some(monitoring) = self.run.monitoring() {
            out.send(FromSupervisor::Monitoring(monitoring));
        }
        for id in self.mission.vehicle_ids().filter(|&id| self.members[id].dismissed) {
            out.send(FromSupervisor::Dismiss(Dismiss(id)));
        }
    }
}
