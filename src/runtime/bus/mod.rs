//! The bus: it starts the actors, gives them their ticks, and carries their messages. It is the same
//! in real and virtual time, and whether or not a network lies between the vehicles and the ground.

mod background;
mod routes;
mod shell;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use tokio::sync::Notify;

use self::background::Awaited;
use self::shell::{Address, Post, spawn};
use super::network::Network;
use crate::actors::airspace::Airspace;
use crate::actors::dispatcher::Dispatcher;
use crate::actors::messages::{Abandon, Close, Ending, Restate, Tick};
use crate::actors::mission_logger::MissionLogger;
use crate::actors::operator::Operator;
use crate::actors::planner::Planner;
use crate::actors::reward_state::RewardState;
use crate::actors::supervisor::Supervisor;
use crate::actors::target_estimator::TargetEstimator;
use crate::actors::{Handles, Outbox};
use crate::clock::Clock;
use crate::error::Error;
use crate::mission::Panic;
use crate::planner::workers::Pool;
use crate::vocabulary::{Event, EventKind, VehicleId};

/// After more panics than this, the actors are not trusted to end the run in good order.
const PANICS_TOLERATED: u32 = 5;

pub enum Time {
    Real(Clock),
    /// Stands still until every message and solve of a tick is done, so a seed repeats a flight.
    Virtual(Cell<f64>),
}

/// The actors that a mission has one of.
pub struct Ground {
    pub estimator: TargetEstimator,
    pub rewards: RewardState,
    pub airspace: Airspace,
    pub supervisor: Supervisor,
}

struct GroundAddresses {
    estimator: Address<TargetEstimator>,
    rewards: Address<RewardState>,
    airspace: Address<Airspace>,
    supervisor: Address<Supervisor>,
}

struct VehicleAddresses {
    planner: Address<Planner>,
    dispatcher: Address<Dispatcher>,
}

/// The actors of this process.
struct Addresses {
    ground: Option<GroundAddresses>,
    vehicles: BTreeMap<VehicleId, VehicleAddresses>,
    operator: Address<Operator>,
    logger: Address<MissionLogger>,
}

pub struct Bus {
    time: Time,
    addresses: OnceCell<Addresses>,
    network: RefCell<Box<dyn Network>>,
    pool: Pool,
    /// Messages posted and not yet handled.
    unhandled: Cell<usize>,
    idle: Notify,
    /// On the virtual clock: the answers from the background, to be delivered in this order.
    awaited: RefCell<VecDeque<Awaited>>,
    panic_to_inject: RefCell<Option<Panic>>,
    panics: Cell<u32>,
    pub finished: Cell<Option<Ending>>,
    pub failure: RefCell<Option<Error>>,
}

impl Bus {
    pub fn new(time: Time, network: Box<dyn Network>, pool: Pool, panic_to_inject: Option<Panic>) -> Rc<Self> {
        Rc::new(Self {
            time,
            addresses: OnceCell::new(),
            network: RefCell::new(network),
            pool,
            unhandled: Cell::new(0),
            idle: Notify::new(),
            awaited: RefCell::default(),
            panic_to_inject: RefCell::new(panic_to_inject),
            panics: Cell::new(0),
            finished: Cell::new(None),
            failure: RefCell::new(None),
        })
    }

    /// Starts the actors of this process. Call it once, before anything else.
    pub fn start(
        self: &Rc<Self>,
        ground: Option<Ground>,
        vehicles: Vec<(VehicleId, Planner, Dispatcher)>,
        operator: Operator,
        logger: MissionLogger,
    ) {
        let ground = ground.map(|ground| GroundAddresses {
            estimator: spawn(ground.estimator, self, routes::from_target_estimator),
            rewards: spawn(ground.rewards, self, routes::from_reward_state),
            airspace: spawn(ground.airspace, self, routes::from_airspace),
            supervisor: spawn(ground.supervisor, self, routes::from_supervisor),
        });
        let spawn_vehicle = |(id, planner, dispatcher)| {
            let planner = spawn(planner, self, move |bus, message| routes::from_planner(bus, id, message));
            let dispatcher = spawn(dispatcher, self, move |bus, message| routes::from_dispatcher(bus, id, message));
            (id, VehicleAddresses { planner, dispatcher })
        };
        let vehicles = vehicles.into_iter().map(spawn_vehicle).collect();
        let operator = spawn(operator, self, routes::from_operator);
        let logger = spawn(logger, self, routes::from_mission_logger);
        self.addresses.get_or_init(|| Addresses { ground, vehicles, operator, logger });
    }

    fn addresses(&self) -> &Addresses {
        self.addresses.get().expect("the actors are started before anything is sent")
    }

    fn now(&self) -> f64 {
        match &self.time {
            Time::Real(clock) => clock.now(),
            Time::Virtual(now) => now.get(),
        }
    }

    /// Gives every actor a tick, at `virtual_now` if the clock is virtual, and waits for what follows.
    pub async fn tick(&self, virtual_now: f64) {
        if let Time::Virtual(now) = &self.time {
            now.set(virtual_now);
        }
        let (to, mut arrived) = (self.addresses(), Outbox::default());
        self.network.borrow_mut().receive(self.now(), &mut arrived);
        for sent in arrived {
            routes::from_network(self, sent);
        }
        self.post(&to.operator, Tick);
        self.post(&to.logger, Tick);
        self.to_dispatchers(Tick);
        if let Some(ground) = &to.ground {
            self.post(&ground.estimator, Tick);
            self.post(&ground.rewards, Tick);
            self.post(&ground.airspace, Tick);
            self.post(&ground.supervisor, Tick);
        }
        self.settle().await;
        // Planners go last, so that they plan with this tick's news.
        for vehicle in to.vehicles.values() {
            self.post(&vehicle.planner, Tick);
        }
        self.settle().await;
    }

    async fn settle(&self) {
        loop {
            while self.unhandled.get() > 0 {
                self.idle.notified().await;
            }
            let Some(awaited) = self.awaited.borrow_mut().pop_front() else { return };
            self.deliver_answer(awaited).await;
        }
    }

    /// Begins the end of the run, for this process.
    pub fn end(&self, ending: Ending) {
        if let Some(ground) = &self.addresses().ground {
            self.post(&ground.supervisor, ending);
        }
        self.to_dispatchers(ending);
    }

    /// Leaves any airborne vehicle to its autopilot, and closes the broker and the log.
    pub async fn close(&self, ending: Ending) {
        let to = self.addresses();
        self.to_dispatchers(Abandon);
        if let Some(ground) = &to.ground {
            self.post(&ground.rewards, Close(ending));
        }
        self.settle().await;
        self.post(&to.operator, Close(ending));
        self.post(&to.logger, Close(ending));
        self.settle().await;
        self.network.borrow_mut().close();
    }

    /// After a panic, brings the actors back into agreement and has them end the run in good order.
    fn recover(&self, cause: String) {
        self.panics.set(self.panics.get() + 1);
        if self.panics.get() > PANICS_TOLERATED {
            return self.finished.set(Some(Ending::Failed));
        }
        self.fail(Error::failed(&cause));
        self.event(Event { t: self.now(), vehicle: None, kind: EventKind::Panic, detail: cause });
        if let Some(ground) = &self.addresses().ground {
            self.post(&ground.estimator, Restate);
            self.post(&ground.supervisor, Restate);
        }
        self.to_dispatchers(Restate);
        self.end(Ending::Failed);
    }

    /// The run will exit with the first such error.
    fn fail(&self, error: Error) {
        self.failure.borrow_mut().get_or_insert(error);
    }

    fn inject_panic(&self, actor: &str, now: f64) {
        let due = self.panic_to_inject.borrow_mut().take_if(|panic| panic.actor == actor && now >= panic.at);
        assert!(due.is_none(), "injected by [simulation]");
    }

    fn post<A: Handles<M> + Unpin + 'static, M: Send + 'static>(&self, to: &Address<A>, message: M) {
        if to.try_send(Post(message)).is_ok() {
            self.unhandled.set(self.unhandled.get() + 1);
        } else {
            self.fail(Error::failed(format!("the mailbox of the {} actor overflowed", A::NAME)));
            self.finished.set(Some(Ending::Failed));
        }
    }

    fn handled(&self) {
        self.unhandled.set(self.unhandled.get() - 1);
        if self.unhandled.get() == 0 {
            self.idle.notify_one();
        }
    }

    /// The actors of a vehicle that this process flies.
    fn vehicle(&self, id: VehicleId) -> &VehicleAddresses {
        &self.addresses().vehicles[&id]
    }

    /// For the ground's own actors, which share a process.
    fn ground(&self) -> &GroundAddresses {
        self.addresses().ground.as_ref().expect("only a process with the ground's actors has their messages")
    }

    fn to_dispatchers<M: Clone + Send + 'static>(&self, message: M)
    where
        Dispatcher: Handles<M>,
    {
        for vehicle in self.addresses().vehicles.values() {
            self.post(&vehicle.dispatcher, message.clone());
        }
    }
}
