//! The wiring: which actor gets which message. It is the same in real and virtual time, and whether
//! the actors share a process or a network lies between the vehicles and the ground.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::{Duration, Instant};

use actix::Addr;
use tokio::sync::Notify;

use super::messages::*;
use super::shell::{Post, Shell};
use super::{Handles, Message, MissionLogger, Operator, RewardState, TargetEstimator};
use crate::airspace::reservations::Reservations;
use crate::clock::Clock;
use crate::error::Error;
use crate::flight_log::{Event, Record};
use crate::mission::Panic;
use crate::network::{Network, Packet};
use crate::operator::Publication;
use crate::planner::replan::Replanner;
use crate::planner::workers::{Pending, Pool};
use crate::sortie::Dispatcher;
use crate::supervisor::Supervisor;

pub enum Time {
    Real(Clock),
    /// Stands still until every message and solve of a tick is done, so a seed repeats a flight.
    Virtual(Cell<f64>),
}

/// The logic of the actors that a mission has one of.
pub struct Ground {
    pub estimator: TargetEstimator,
    pub rewards: RewardState,
    pub airspace: Reservations,
    pub supervisor: Supervisor,
}

struct GroundAddresses {
    estimator: Addr<Shell<TargetEstimator>>,
    rewards: Addr<Shell<RewardState>>,
    airspace: Addr<Shell<Reservations>>,
    supervisor: Addr<Shell<Supervisor>>,
}

struct VehicleAddresses {
    planner: Addr<Shell<Replanner>>,
    dispatcher: Addr<Shell<Dispatcher>>,
}

struct Addresses {
    ground: Option<GroundAddresses>,
    vehicles: BTreeMap<usize, VehicleAddresses>,
    operator: Addr<Shell<Operator>>,
    logger: Addr<Shell<MissionLogger>>,
}

pub struct Bus {
    time: Time,
    addresses: OnceCell<Addresses>,
    network: RefCell<Box<dyn Network>>,
    pool: Pool,
    /// Messages posted and not yet handled.
    unhandled: Cell<usize>,
    idle: Notify,
    /// On the virtual clock: vehicle, plan and answer of each solve, to be delivered in this order.
    solves: RefCell<VecDeque<(usize, u64, Pending)>>,
    panic: RefCell<Option<Panic>>,
    faults: Cell<u32>,
    pub finished: Cell<Option<Ending>>,
    pub failure: RefCell<Option<Error>>,
}

impl Bus {
    pub fn new(time: Time, network: Box<dyn Network>, pool: Pool, panic: Option<Panic>) -> Rc<Self> {
        Rc::new(Self {
            time,
            addresses: OnceCell::new(),
            network: RefCell::new(network),
            pool,
            unhandled: Cell::new(0),
            idle: Notify::new(),
            solves: RefCell::default(),
            panic: RefCell::new(panic),
            faults: Cell::new(0),
            finished: Cell::new(None),
            failure: RefCell::new(None),
        })
    }

    /// Starts the actors of this process.
    pub fn start(
        self: &Rc<Self>,
        ground: Option<Ground>,
        vehicles: Vec<(usize, Replanner, Dispatcher)>,
        operator: Operator,
        logger: MissionLogger,
    ) {
        let ground = ground.map(|ground| GroundAddresses {
            estimator: Shell::spawn("estimator", ground.estimator, self),
            rewards: Shell::spawn("rewards", ground.rewards, self),
            airspace: Shell::spawn("airspace", ground.airspace, self),
            supervisor: Shell::spawn("supervisor", ground.supervisor, self),
        });
        let spawn = |(index, planner, dispatcher)| {
            (
                index,
                VehicleAddresses {
                    planner: Shell::spawn("planner", planner, self),
                    dispatcher: Shell::spawn("dispatcher", dispatcher, self),
                },
            )
        };
        let vehicles = vehicles.into_iter().map(spawn).collect();
        let (operator, logger) = (Shell::spawn("operator", operator, self), Shell::spawn("logger", logger, self));
        self.addresses.get_or_init(|| Addresses { ground, vehicles, operator, logger });
    }

    pub fn now(&self) -> f64 {
        match &self.time {
            Time::Real(clock) => clock.now(),
            Time::Virtual(now) => now.get(),
        }
    }

    /// Gives every actor a tick, at `virtual_now` if the clock is virtual, and waits for what follows.
    pub async fn tick(self: &Rc<Self>, virtual_now: f64) {
        let Some(to) = self.addresses.get() else { return };
        if let Time::Virtual(now) = &self.time {
            now.set(virtual_now);
        }
        let mut out = super::Outbox::default();
        let arrived = self.network.borrow_mut().receive(self.now(), &mut out);
        arrived.into_iter().for_each(|packet| self.deliver(packet));
        out.0.into_iter().for_each(|message| self.route(message));
        self.post(&to.operator, Tick);
        self.post(&to.logger, Tick);
        to.vehicles.values().for_each(|vehicle| self.post(&vehicle.dispatcher, Tick));
        if let Some(ground) = &to.ground {
            self.post(&ground.estimator, Tick);
            self.post(&ground.rewards, Tick);
            self.post(&ground.airspace, Tick);
            self.post(&ground.supervisor, Tick);
        }
        self.settle().await;
        // Planners go last, so that they plan with this tick's news.
        to.vehicles.values().for_each(|vehicle| self.post(&vehicle.planner, Tick));
        self.settle().await;
    }

    async fn settle(&self) {
        loop {
            while self.unhandled.get() > 0 {
                self.idle.notified().await;
            }
            let Some((vehicle, plan, pending)) = self.solves.borrow_mut().pop_front() else { return };
            self.solved(vehicle, plan, pending).await;
        }
    }

    async fn solved(&self, vehicle: usize, plan: u64, pending: Pending) {
        let answer = pending.answer().await;
        self.to_planner(vehicle, Solved { plan, answer });
    }

    /// Begins the end of the run, for this process.
    pub fn end(&self, ending: Ending) {
        let Some(to) = self.addresses.get() else { return };
        to.ground.iter().for_each(|ground| self.post(&ground.supervisor, ending));
        to.vehicles.values().for_each(|vehicle| self.post(&vehicle.dispatcher, ending));
    }

    /// Leaves any airborne vehicle to its autopilot, and closes the broker and the log.
    pub async fn close(&self, ending: Ending) {
        let Some(to) = self.addresses.get() else { return };
        to.vehicles.values().for_each(|vehicle| self.post(&vehicle.dispatcher, Abandon));
        to.ground.iter().for_each(|ground| self.post(&ground.rewards, Close(ending)));
        self.settle().await;
        self.post(&to.operator, Close(ending));
        self.post(&to.logger, Close(ending));
        self.settle().await;
        self.network.borrow_mut().close();
    }

    /// The first fault ends the run in good order. If faults keep coming, the actors cannot be trusted
    /// to do that, and the run ends at once.
    pub(super) fn fault(self: &Rc<Self>, cause: String) {
        const TOLERATED: u32 = 5;
        self.faults.set(self.faults.get() + 1);
        if self.faults.get() > TOLERATED {
            return self.finished.set(Some(Ending::Failed));
        }
        self.route(Message::Failure(Error::failed(&cause)));
        self.route(Message::Event(Event { t: self.now(), vehicle: None, kind: "panic".into(), detail: cause }));
        self.end(Ending::Failed);
    }

    pub(super) fn inject_panic(&self, actor: &str, now: f64) {
        let due = self.panic.borrow_mut().take_if(|panic| panic.actor == actor && now >= panic.at);
        assert!(due.is_none(), "injected by [simulation]");
    }

    pub(super) fn handled(&self) {
        self.unhandled.set(self.unhandled.get() - 1);
        if self.unhandled.get() == 0 {
            self.idle.notify_one();
        }
    }

    fn post<L: Handles<M> + Unpin + 'static, M: Send + 'static>(&self, to: &Addr<Shell<L>>, message: M) {
        if to.try_send(Post(message)).is_ok() {
            self.unhandled.set(self.unhandled.get() + 1);
        } else {
            self.failure
                .borrow_mut()
                .get_or_insert(Error::failed(format!("the mailbox of {} overflowed", std::any::type_name::<L>())));
            self.finished.set(Some(Ending::Failed));
        }
    }

    fn to_planner<M: Send + 'static>(&self, vehicle: usize, message: M)
    where
        Replanner: Handles<M>,
    {
        if let Some(vehicle) = self.addresses.get().and_then(|to| to.vehicles.get(&vehicle)) {
            self.post(&vehicle.planner, message);
        }
    }

    fn to_dispatcher<M: Send + 'static>(&self, vehicle: usize, message: M)
    where
        Dispatcher: Handles<M>,
    {
        if let Some(vehicle) = self.addresses.get().and_then(|to| to.vehicles.get(&vehicle)) {
            self.post(&vehicle.dispatcher, message);
        }
    }

    pub fn route(self: &Rc<Self>, message: Message) {
        let Some(to) = self.addresses.get() else { return };
        match message {
            Message::Up(vehicle, uplink) => self.transmit(Packet::Up(vehicle, uplink)),
            Message::Down(vehicle, downlink) => self.transmit(Packet::Down(vehicle, downlink)),
            Message::Assignment(vehicle, assignment) => self.to_planner(vehicle, assignment),
            Message::Impose(vehicle, impose) => self.to_planner(vehicle, impose),
            Message::Commit(vehicle, commit) => self.to_dispatcher(vehicle, commit),
            Message::Clearance(vehicle, clearance) => self.to_dispatcher(vehicle, clearance),
            Message::Solve(vehicle, solve) => self.solve(vehicle, *solve),
            Message::Publish(publication) => self.post(&to.operator, publication),
            Message::Record(record) => self.post(&to.logger, record),
            Message::Event(event) => {
                self.post(&to.logger, Record::Event(event.clone()));
                self.post(&to.operator, Publication::Event(event.clone()));
                if let (None, Some(&vehicle)) = (&to.ground, to.vehicles.keys().next()) {
                    self.transmit(Packet::Up(vehicle, Uplink::Event(event)));
                }
            }
            Message::Finished(ending) => self.finished.set(Some(ending)),
            Message::Failure(error) => drop(self.failure.borrow_mut().get_or_insert(error)),
            Message::Command(command) if to.ground.is_none() => {
                to.vehicles.values().for_each(|vehicle| self.post(&vehicle.dispatcher, command.clone()))
            }
            shared => {
                to.ground.iter().zip([shared]).for_each(|(ground, message)| self.route_on_ground(ground, message))
            }
        }
    }

    fn route_on_ground(&self, to: &GroundAddresses, message: Message) {
        match message {
            Message::Briefing(vehicle, briefing) => self.post(&to.airspace, FromVehicle(vehicle, briefing)),
            Message::Monitoring(monitoring) => {
                self.post(&to.estimator, monitoring);
                self.post(&to.rewards, monitoring);
            }
            Message::Command(command) => self.post(&to.supervisor, command),
            Message::Observation(observation) => self.post(&to.estimator, observation),
            Message::EditTarget(edit) => self.post(&to.estimator, edit),
            Message::TargetEdited(edited) => self.post(&to.supervisor, edited),
            Message::TargetNews(news) => self.post(&to.rewards, news),
            Message::Tally(tally) => self.post(&to.supervisor, tally),
            Message::Dismiss(dismiss) => self.post(&to.airspace, dismiss),
            Message::BrokerConnected(connected) => self.post(&to.supervisor, connected),
            _ => {}
        }
    }

    fn transmit(&self, packet: Packet) {
        let direct = self.network.borrow_mut().send(self.now(), packet);
        direct.into_iter().for_each(|packet| self.deliver(packet));
    }

    fn deliver(&self, packet: Packet) {
        let Some(Addresses { ground, operator, .. }) = self.addresses.get() else { return };
        match (packet, ground) {
            (Packet::Down(vehicle, Downlink::Beacon(beacon)), _) => self.to_dispatcher(vehicle, beacon),
            (Packet::Down(vehicle, Downlink::Order(order)), _) => self.to_dispatcher(vehicle, order),
            (Packet::Down(vehicle, Downlink::Briefing(briefing)), _) => self.to_planner(vehicle, briefing),
            (Packet::Down(vehicle, Downlink::Verdict(verdict)), _) => self.to_planner(vehicle, verdict),
            (Packet::Up(vehicle, Uplink::Report(report)), Some(to)) => {
                self.post(&to.airspace, FromVehicle(vehicle, report.clone()));
                self.post(&to.rewards, FromVehicle(vehicle, report.clone()));
                self.post(&to.supervisor, FromVehicle(vehicle, report));
            }
            (Packet::Up(vehicle, Uplink::Intent(intent)), Some(to)) => {
                self.post(&to.airspace, FromVehicle(vehicle, intent.clone()));
                self.post(&to.rewards, FromVehicle(vehicle, intent.clone()));
                self.post(&to.supervisor, FromVehicle(vehicle, intent));
            }
            (Packet::Up(vehicle, Uplink::Ask(ask)), Some(to)) => self.post(&to.rewards, FromVehicle(vehicle, ask)),
            (Packet::Up(vehicle, Uplink::Proposal(proposal)), Some(to)) => {
                self.post(&to.airspace, FromVehicle(vehicle, proposal))
            }
            (Packet::Up(vehicle, Uplink::OrderReply(reply)), Some(to)) => {
                self.post(&to.supervisor, FromVehicle(vehicle, reply))
            }
            (Packet::Up(_, Uplink::Event(event)), Some(_)) => self.post(operator, Publication::Event(event)),
            (Packet::Up(..), None) => {}
        }
    }

    fn solve(self: &Rc<Self>, vehicle: usize, Solve { plan, job, deadline, kill_worker }: Solve) {
        if let Time::Virtual(_) = self.time {
            return self.solves.borrow_mut().push_back((vehicle, plan, self.pool.submit(job, None, kill_worker)));
        }
        let deadline = Instant::now() + Duration::try_from_secs_f64(deadline - self.now()).unwrap_or_default();
        let (bus, pending) = (self.clone(), self.pool.submit(job, Some(deadline), kill_worker));
        actix::spawn(async move { bus.solved(vehicle, plan, pending).await });
    }
}
