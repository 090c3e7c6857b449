//! Who gets each message. Every match is exhaustive, so a message cannot be added without its route.

use std::rc::Rc;

use super::Bus;
use crate::actors::Sent;
use crate::actors::messages::{
    About, Ending, FromAirspace, FromDispatcher, FromMissionLogger, FromOperator, FromPlanner, FromRewardState,
    FromSupervisor, FromTargetEstimator,
};
use crate::flight_log::Record;
use crate::operator::{Command, Publication};
use crate::runtime::network::{Downlink, FromNetwork, Packet, Uplink};
use crate::vocabulary::{Event, VehicleId};

pub fn from_dispatcher(bus: &Rc<Bus>, id: VehicleId, message: FromDispatcher) {
    match message {
        FromDispatcher::Report(report) => bus.transmit(Packet::Up(id, Uplink::Report(report))),
        FromDispatcher::OrderReply(reply) => bus.transmit(Packet::Up(id, Uplink::OrderReply(reply))),
        FromDispatcher::Assignment(assignment) => bus.post(&bus.vehicle(id).planner, assignment),
        FromDispatcher::Impose(impose) => bus.post(&bus.vehicle(id).planner, impose),
        FromDispatcher::Announcement(aim) => bus.transmit(Packet::Up(id, Uplink::Announcement(aim))),
        FromDispatcher::Ack(ack) => bus.publish(Publication::Ack(ack)),
        FromDispatcher::Finished(ending) => bus.finished.set(Some(ending)),
    }
}

pub fn from_planner(bus: &Rc<Bus>, id: VehicleId, message: FromPlanner) {
    match message {
        FromPlanner::Intent(intent) => bus.transmit(Packet::Up(id, Uplink::Intent(intent))),
        FromPlanner::Ask(ask) => bus.transmit(Packet::Up(id, Uplink::Ask(ask))),
        FromPlanner::Proposal(proposal) => bus.transmit(Packet::Up(id, Uplink::Proposal(proposal))),
        FromPlanner::Solve(solve) => bus.solve(id, *solve),
        FromPlanner::Commit(commit) => bus.post(&bus.vehicle(id).dispatcher, commit),
        FromPlanner::ColumnVerdict(verdict) => bus.post(&bus.vehicle(id).dispatcher, verdict),
    }
}

pub fn from_target_estimator(bus: &Rc<Bus>, message: FromTargetEstimator) {
    match message {
        FromTargetEstimator::News(news) => bus.post(&bus.ground().rewards, news),
        FromTargetEstimator::Edited(edited) => bus.post(&bus.ground().supervisor, edited),
    }
}

pub fn from_reward_state(bus: &Rc<Bus>, message: FromRewardState) {
    match message {
        FromRewardState::Briefing(id, briefing) => bus.post(&bus.ground().airspace, About(id, briefing)),
        FromRewardState::Tally(tally) => bus.post(&bus.ground().supervisor, tally),
        FromRewardState::Relieve(relieve) => bus.post(&bus.ground().supervisor, relieve),
        FromRewardState::Search(search) => bus.search_patrol(*search),
        FromRewardState::Publish(publication) => bus.publish(publication),
    }
}

pub fn from_airspace(bus: &Rc<Bus>, message: FromAirspace) {
    match message {
        FromAirspace::Briefing(id, briefing) => bus.transmit(Packet::Down(id, Downlink::Briefing(briefing))),
        FromAirspace::Verdict(id, verdict) => bus.transmit(Packet::Down(id, Downlink::Verdict(verdict))),
    }
}

pub fn from_supervisor(bus: &Rc<Bus>, message: FromSupervisor) {
    match message {
        FromSupervisor::Beacon(id, beacon) => bus.transmit(Packet::Down(id, Downlink::Beacon(beacon))),
        FromSupervisor::Order(id, order) => bus.transmit(Packet::Down(id, Downlink::Order(order))),
        FromSupervisor::Monitoring(monitoring) => {
            bus.post(&bus.ground().estimator, monitoring);
            bus.post(&bus.ground().rewards, monitoring);
        }
        FromSupervisor::EditTarget(edit) => bus.post(&bus.ground().estimator, edit),
        FromSupervisor::Dismiss(dismiss) => bus.post(&bus.ground().airspace, dismiss),
        FromSupervisor::Publish(publication) => bus.publish(publication),
        FromSupervisor::Finished(ending) => bus.finished.set(Some(ending)),
    }
}

/// Only a process with the ground's actors listens to operators over MQTT.
pub fn from_operator(bus: &Rc<Bus>, message: FromOperator) {
    match message {
        FromOperator::Command(command) => bus.command(command),
        FromOperator::Observation(observation) => bus.post(&bus.ground().estimator, observation),
        FromOperator::Receipt(id, receipt) => bus.transmit(Packet::Down(id, Downlink::Receipt(receipt))),
        FromOperator::BrokerConnected(connected) => bus.post(&bus.ground().supervisor, connected),
    }
}

pub fn from_mission_logger(bus: &Rc<Bus>, message: FromMissionLogger) {
    match message {
        FromMissionLogger::Failure(error) => bus.fail(error),
    }
}

pub fn from_network(bus: &Bus, sent: Sent<FromNetwork>) {
    match sent {
        Sent::Message(FromNetwork::Packet(packet)) => bus.deliver(packet),
        Sent::Message(FromNetwork::Refused(error)) => {
            bus.fail(error);
            bus.finished.set(Some(Ending::Failed));
        }
        Sent::Record(record) => bus.record(vec![record]),
        Sent::Event(event) => bus.event(event),
    }
}

impl Bus {
    /// A vehicle's own process has no supervisor, so there its dispatcher takes commands.
    pub fn command(&self, command: Command) {
        match &self.addresses().ground {
            Some(ground) => self.post(&ground.supervisor, command),
            None => self.to_dispatchers(command),
        }
    }

    pub(super) fn record(&self, records: Vec<Record>) {
        if !records.is_empty() {
            self.post(&self.addresses().logger, records);
        }
    }

    /// A vehicle's own process also sends its events to the ground, where the operators are.
    pub(super) fn event(&self, event: Event) {
        let to = self.addresses();
        self.record(vec![Record::Event(event.clone())]);
        self.publish(Publication::Event(event.clone()));
        if let (None, Some(&id)) = (&to.ground, to.vehicles.keys().next()) {
            self.transmit(Packet::Up(id, Uplink::Event(event)));
        }
    }

    fn publish(&self, publication: Publication) {
        self.post(&self.addresses().operator, publication);
    }

    fn transmit(&self, packet: Packet) {
        let arrived = self.network.borrow_mut().send(self.now(), packet);
        if let Some(packet) = arrived {
            self.deliver(packet);
        }
    }

    /// A network hands over only packets for actors of this process.
    fn deliver(&self, packet: Packet) {
        match packet {
            Packet::Up(id, uplink) => self.deliver_to_ground(id, uplink),
            Packet::Down(id, Downlink::Beacon(beacon)) => self.post(&self.vehicle(id).dispatcher, beacon),
            Packet::Down(id, Downlink::Order(order)) => self.post(&self.vehicle(id).dispatcher, order),
            Packet::Down(id, Downlink::Receipt(receipt)) => self.post(&self.vehicle(id).dispatcher, receipt),
            Packet::Down(id, Downlink::Briefing(briefing)) => self.post(&self.vehicle(id).planner, briefing),
            Packet::Down(id, Downlink::Verdict(verdict)) => self.post(&self.vehicle(id).planner, verdict),
        }
    }

    fn deliver_to_ground(&self, id: VehicleId, uplink: Uplink) {
        let to = self.ground();
        match uplink {
            Uplink::Report(report) => {
                self.post(&to.airspace, About(id, report.clone()));
                self.post(&to.rewards, About(id, report.clone()));
                self.post(&to.supervisor, About(id, report));
            }
            Uplink::Intent(intent) => {
                self.post(&to.airspace, About(id, intent.clone()));
                self.post(&to.rewards, About(id, intent.clone()));
                self.post(&to.supervisor, About(id, intent));
            }
            Uplink::Ask(ask) => self.post(&to.rewards, About(id, ask)),
            Uplink::Proposal(proposal) => self.post(&to.airspace, About(id, proposal)),
            Uplink::OrderReply(reply) => self.post(&to.supervisor, About(id, reply)),
            Uplink::Announcement(aim) => self.publish(Publication::Aim(aim)),
            Uplink::Event(event) => self.publish(Publication::Event(event)),
        }
    }
}
