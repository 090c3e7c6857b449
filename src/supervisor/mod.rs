//! The supervisor: when monitoring begins and the run ends, and what operators are shown and told.

mod commands;

use std::sync::Arc;

use self::commands::Pending;
use crate::actors::messages::*;
use crate::actors::{Handles, Message, Outbox};
use crate::airspace::reservations::SILENCE;
use crate::clock::{Every, TICK};
use crate::flight_log::Record;
use crate::geo::Geo;
use crate::mission::{LinkAddress, Mission};
use crate::operator::{MissionState, Order, Phase, Publication, Status, VehicleView};
use crate::trajectory::plan_file::VehiclePlan;

/// How long the first vehicle at its start waits for the others, s.
const GATHERING: f64 = 30.0;
/// How long the end of a run waits for a lost vehicle, s.
const MOURNING: f64 = 60.0;

#[derive(Default)]
struct Member {
    report: Option<Arc<Report>>,
    intent: Option<Arc<Intent>>,
    /// Its reports have stopped.
    silent: bool,
    dismissed: bool,
}

pub struct Supervisor {
    mission: Arc<Mission>,
    members: Vec<Member>,
    /// What the targets' clock reads when monitoring begins, in a resumed campaign.
    resumed: Option<f64>,
    origin: Option<Geo>,
    first_ready: Option<f64>,
    monitoring: Option<Monitoring>,
    ending: Option<(Ending, f64)>,
    ended: bool,
    tally: Tally,
    broker_lost: Option<f64>,
    pending: Vec<Pending>,
    orders: u64,
    beacons: Every,
    statuses: Every,
}

impl Member {
    fn phase(&self) -> Phase {
        match self.report.as_ref().map(|report| report.phase) {
            None => Phase::Connecting,
            Some(phase) if self.silent && phase.is_on_ground() => Phase::Connecting,
            Some(_) if self.silent => Phase::Lost,
            Some(phase) => phase,
        }
    }
}

impl Supervisor {
    /// Orders are numbered from `first_order`, which must exceed the numbers of any earlier process.
    pub fn new(mission: Arc<Mission>, resumed: Option<f64>, first_order: u64) -> Self {
        Self {
            members: mission.vehicles.iter().map(|_| Member::default()).collect(),
            origin: mission.origin,
            mission,
            resumed,
            first_ready: None,
            monitoring: None,
            ending: None,
            ended: false,
            tally: Tally::default(),
            broker_lost: None,
            pending: Vec::new(),
            orders: first_order,
            beacons: Every::new(0.2),
            statuses: Every::new(1.0),
        }
    }

    fn changed(&mut self) {
        self.beacons.make_due();
        self.statuses.make_due();
    }

    fn begin_when_gathered(&mut self, now: f64, out: &mut Outbox) {
        let at_start = |member: &Member| {
            matches!(member.phase(), Phase::Transit | Phase::Monitoring)
                && member.report.as_ref().is_some_and(|report| report.ready)
        };
        let awaited = |member: &Member| match member.phase() {
            Phase::Takeoff | Phase::Transit => !at_start(member),
            // Simulated vehicles in one process are all there within moments.
            Phase::Connecting | Phase::Standby => {
                self.is_self_starting() && now - self.first_ready.unwrap_or(now) < 3.0
            }
            _ => false,
        };
        if !self.members.iter().any(at_start) {
            return;
        }
        let waiting = self.members.iter().any(awaited);
        if waiting && now - *self.first_ready.get_or_insert(now) < GATHERING {
            return;
        }
        // The first plans take over as monitoring begins.
        let from = now + (self.mission.planner.t_replan / TICK - 1e-9).ceil() * TICK;
        let earlier = self.members.iter().find_map(|member| member.report.as_ref()?.epoch);
        let epoch = earlier.unwrap_or(from - self.resumed.unwrap_or(0.0));
        let monitoring = Monitoring { from, until: from + self.mission.duration.unwrap_or(f64::INFINITY), epoch };
        self.monitoring = Some(monitoring);
        out.record(Record::MonitoringBegan { t: from, elapsed: from - epoch });
        out.send(Message::Monitoring(monitoring));
        self.changed();
    }

    fn is_self_starting(&self) -> bool {
        self.mission.vehicles.iter().all(|vehicle| vehicle.link == LinkAddress::Sim)
    }

    fn end(&mut self, now: f64, ending: Ending, out: &mut Outbox) {
        if let Some((current, _)) = &mut self.ending {
            if matches!(ending, Ending::Interrupted | Ending::Failed) && *current != Ending::Failed {
                *current = ending;
            }
            // Asked again, so whatever has been held since goes home after all.
            let goes_home =
                |&index: &usize| ending == Ending::Stopped || self.mission.vehicles[index].link != LinkAddress::Sim;
            let held = (0..self.members.len())
                .filter(goes_home)
                .filter(|&index| self.members[index].phase() == Phase::Hold)
                .collect();
            return self.order(now, None, held, Order::Return, out);
        }
        self.ending = Some((ending, now));
        if let Some(monitoring) = &mut self.monitoring {
            monitoring.until = monitoring.until.min(now).max(monitoring.from);
            out.record(Record::MonitoringEnded { t: monitoring.until });
            out.send(Message::Monitoring(*monitoring));
        }
        let why = match ending {
            Ending::Completed => "the mission is complete",
            Ending::Stopped => "stopped by an operator",
            Ending::Interrupted => "interrupted",
            Ending::Failed => "an actor failed",
        };
        out.event(now, None, "ending", why);
        self.changed();
    }

    fn all_finished(&self, now: f64, since: f64) -> bool {
        self.members.iter().all(|member| match member.phase() {
            _ if member.report.as_ref().is_some_and(|report| report.finished) => true,
            Phase::Connecting => true,
            Phase::Lost => {
                let last_seen = member.report.as_ref().and_then(|report| report.latest).map_or(since, |seen| seen.t);
                member.dismissed || now - since.max(last_seen) > MOURNING
            }
            _ => false,
        })
    }

    fn notice_silence(&mut self, now: f64, out: &mut Outbox) {
        for (member, vehicle) in self.members.iter_mut().zip(&self.mission.vehicles) {
            let is_awaited = |report: &&Arc<Report>| !report.finished || self.ending.is_none();
            let Some(report) = member.report.as_ref().filter(is_awaited) else { continue };
            let silent = now - report.t > SILENCE;
            if std::mem::replace(&mut member.silent, silent) != silent {
                let (kind, detail) = if silent && report.finished {
                    ("silent", "its process has ended")
                } else if silent {
                    ("silent", "its reports have stopped; the others keep clear of where it may be")
                } else {
                    ("heard", "its reports are back")
                };
                out.event(now, Some(&vehicle.id), kind, detail);
            }
        }
    }

    fn status(&self, now: f64) -> Status {
        let state = match (self.ended, self.ending, self.monitoring) {
            (true, ..) => MissionState::Ended,
            (_, Some(_), _) => MissionState::Ending,
            (_, _, Some(_)) => MissionState::Monitoring,
            _ => MissionState::Waiting,
        };
        let monitored =
            self.monitoring.map_or(0.0, |monitoring| (now.min(monitoring.until) - monitoring.from).max(0.0));
        let Tally { visits, uncollected } = self.tally;
        Status { state, t: now, monitored, duration: self.mission.duration, origin: self.origin, visits, uncollected }
    }

    fn view(&self, now: f64, index: usize) -> VehicleView {
        /// A way home or a plan file can be long; the console shows this much of it, s.
        const SHOWN: f64 = 30.0;
        let (member, vehicle) = (&self.members[index], &self.mission.vehicles[index]);
        let (report, intent) = (member.report.as_deref(), member.intent.as_deref());
        let latest = report.and_then(|report| report.latest);
        let flying = intent.and_then(|intent| intent.flying.as_ref()).filter(|flying| flying.rest_time > now);
        VehicleView {
            id: vehicle.id.clone(),
            t: now,
            phase: member.phase(),
            position: latest.map(|latest| latest.position),
            velocity: latest.unwrap_or_default().velocity,
            heading: latest.unwrap_or_default().heading,
            battery: report.and_then(|report| report.battery),
            link_age: latest.map(|latest| (now - latest.t).max(0.0)),
            tracking_error: report.and_then(|report| report.tracking_error),
            limits: report.map_or(vehicle.limits, |report| report.limits),
            solve: intent.and_then(|intent| intent.solve),
            plan: flying.map(|flying| {
                VehiclePlan::new(
                    &vehicle.id,
                    &flying.trajectory.between(now, flying.rest_time.min(now + SHOWN)),
                    Vec::new(),
                )
            }),
        }
    }
}

impl Handles<Tick> for Supervisor {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        self.notice_silence(now, out);
        match (self.ending, self.monitoring) {
            (None, None) => self.begin_when_gathered(now, out),
            (None, Some(monitoring)) if now >= monitoring.until - 1e-9 => self.end(now, Ending::Completed, out),
            (Some((ending, since)), _) if !self.ended && self.all_finished(now, since) => {
                self.ended = true;
                self.changed();
                out.send(Message::Finished(ending));
            }
            _ => {}
        }
        let patience = self.mission.safety.return_after_broker_loss;
        if self.broker_lost.take_if(|lost| patience.is_some_and(|patience| now - *lost > patience)).is_some() {
            out.event(now, None, "failsafe", "the broker is still lost: returning");
            self.order(now, None, (0..self.members.len()).collect(), Order::Return, out);
        }
        self.chase_orders(now, out);
        if self.beacons.due(now) {
            let ending = self.ending.map(|(ending, _)| ending);
            let beacon = Beacon {
                t: now,
                monitoring: self.monitoring,
                ending,
                origin: self.origin,
                self_starting: self.is_self_starting(),
            };
            for index in 0..self.members.len() {
                out.send(Message::Down(index, Downlink::Beacon(beacon)));
                out.send(Message::Publish(Publication::Vehicle(Box::new(self.view(now, index)))));
            }
        }
        if self.statuses.due(now) {
            out.send(Message::Publish(Publication::Status(self.status(now))));
        }
    }
}

impl Handles<FromVehicle<Arc<Report>>> for Supervisor {
    fn handle(&mut self, _: f64, FromVehicle(index, report): FromVehicle<Arc<Report>>, out: &mut Outbox) {
        let first_real = self.mission.vehicles.iter().position(|vehicle| vehicle.link != LinkAddress::Sim);
        if let (None, Some(home)) = (self.origin, report.home.filter(|_| Some(index) == first_real)) {
            self.origin = Some(home);
            out.record(Record::Origin(home));
            self.changed();
        }
        let member = &mut self.members[index];
        if member.report.as_ref().is_none_or(|known| known.t <= report.t) {
            member.dismissed &= matches!(report.phase, Phase::Lost | Phase::Connecting);
            member.report = Some(report);
        }
    }
}

impl Handles<FromVehicle<Arc<Intent>>> for Supervisor {
    fn handle(&mut self, _: f64, FromVehicle(index, intent): FromVehicle<Arc<Intent>>, _: &mut Outbox) {
        self.members[index].intent = Some(intent);
    }
}

impl Handles<Tally> for Supervisor {
    fn handle(&mut self, _: f64, tally: Tally, _: &mut Outbox) {
        self.tally = tally;
    }
}

impl Handles<Ending> for Supervisor {
    fn handle(&mut self, now: f64, ending: Ending, out: &mut Outbox) {
        self.end(now, ending, out);
    }
}

impl Handles<BrokerConnected> for Supervisor {
    fn handle(&mut self, now: f64, BrokerConnected(connected): BrokerConnected, _: &mut Outbox) {
        self.broker_lost = (!connected).then(|| self.broker_lost.unwrap_or(now));
        self.statuses.make_due();
    }
}
