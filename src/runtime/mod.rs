//! Puts a run together from a mission, and drives its clock until it ends.

mod bus;
mod links;
mod network;
pub mod preplanned;
#[cfg(test)]
mod tests;

use std::cell::Cell;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc::Receiver;
use tokio::time::MissedTickBehavior;

use self::bus::{Bus, Ground, Time};
use self::network::{Direct, GroundBridge, Lossy, Network, OnboardBridge};
use crate::actors::airspace::Airspace;
use crate::actors::dispatcher::{Dispatcher, Placement};
use crate::actors::messages::Ending;
use crate::actors::mission_logger::MissionLogger;
use crate::actors::operator::Operator;
use crate::actors::planner::Planner;
use crate::actors::reward_state::RewardState;
use crate::actors::supervisor::Supervisor;
use crate::actors::target_estimator::TargetEstimator;
use crate::airspace::reservations::Reservations;
use crate::airspace::{Roadmap, Rules};
use crate::clock::{Clock, TICK, unix_now};
use crate::console::{self, Console};
use crate::error::{Error, Result};
use crate::flight_log::{RunInfo, Writer};
use crate::mission::Mission;
use crate::operator::mqtt::Broker;
use crate::operator::{Command, Publication, Station};
use crate::planner::workers::Pool;
use crate::targets::estimator::Estimator;
use crate::vocabulary::VehicleId;
pub use links::Links;
pub use network::Fingerprint;

/// Which of a mission's actors this process runs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Whole,
    /// The shared actors; each vehicle has a process of its own.
    Ground,
    /// The planner and dispatcher of one vehicle.
    Vehicle(VehicleId),
}

pub struct Setup {
    pub mission: Mission,
    /// Of the mission as its file has it, before flags and `--resume` changed it.
    pub fingerprint: Fingerprint,
    pub role: Role,
    pub clock: Clock,
    pub links: Links,
    pub log: PathBuf,
    pub fast: bool,
    pub headless: bool,
    pub seed: u64,
    pub broker: Option<String>,
    pub console: Option<SocketAddr>,
    /// The targets' clock where a resumed campaign left off.
    pub resumed: Option<f64>,
    /// A plan file's trajectory for each vehicle, if there is one.
    pub plans: Vec<preplanned::Preplanned>,
    /// Monitoring lasts until those have been flown, however late that is.
    pub ends_with_plans: bool,
}

/// What comes from the terminal.
pub enum Input {
    Command(Command),
    /// The first asks for an orderly end, and the second for an immediate one.
    Interrupt,
}

/// A run that has opened everything it needs.
pub struct Run {
    setup: Setup,
    station: Option<Station>,
    console: Option<Console>,
    network: Box<dyn Network>,
    writer: Writer,
    placement: Placement,
    session: u64,
}

impl Run {
    /// The log is opened last, so that a run which cannot start leaves no row.
    pub fn open(setup: Setup) -> Result<Self> {
        let Setup { mission, clock, role, .. } = &setup;
        let session = if setup.fast { 1 } else { (unix_now() * 1e6) as u64 };
        let operated = !matches!(role, Role::Vehicle(_)) && (!setup.headless || setup.broker.is_some());
        let (station, console) = if operated { open_to_operators(&setup)? } else { (None, None) };
        let simulated = mission.is_simulated();
        let lossy = Lossy::new(mission, setup.seed).filter(|_| simulated);
        let placement = match (role, &lossy) {
            (Role::Whole, None) => Placement::WithGround,
            (Role::Whole, Some(_)) => Placement::BehindLossyLink,
            (Role::Ground | Role::Vehicle(_), _) => Placement::OwnProcess,
        };
        let fingerprint = setup.fingerprint.clone();
        let network: Box<dyn Network> = match (role, &station, &setup.broker) {
            (Role::Whole, ..) => lossy.map_or(Box::new(Direct), |lossy| Box::new(lossy)),
            (Role::Ground, Some(station), _) => {
                Box::new(GroundBridge::open(station.broker(), mission, fingerprint, session, *clock)?)
            }
            (Role::Vehicle(id), _, Some(url)) => {
                Box::new(OnboardBridge::open(&Broker::from_url(url)?, mission, *id, fingerprint, session, *clock)?)
            }
            _ => {
                return Err(Error::input(
                    "a process for the ground or for one vehicle needs a broker: give --broker URL",
                ));
            }
        };
        let vehicle = if let Role::Vehicle(id) = role { Some(mission.vehicles[*id].id.as_str()) } else { None };
        let began = unix_now() - clock.now();
        let writer =
            Writer::open(&setup.log, &RunInfo { mission, seed: setup.seed, began, fast: setup.fast, vehicle })?;
        Ok(Self { setup, station, console, network, writer, placement, session })
    }

    /// Its number in the log.
    pub fn number(&self) -> i64 {
        self.writer.run()
    }

    pub fn addresses(&self) -> Vec<String> {
        let console = self.console.iter().map(|console| format!("console  {}", console.url()));
        console.chain(self.station.iter().map(Station::address)).collect()
    }

    /// Flies to the end, inside an actix system. `show` sees all that operators are told.
    pub async fn fly(self, mut inputs: Receiver<Input>, show: Box<dyn FnMut(&Publication)>) -> Result<()> {
        let (fast, bus) = (self.setup.fast, self.start_actors(show));
        let mut ticks = tokio::time::interval(Duration::from_secs_f64(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        let (mut count, mut interrupted) = (0u32, false);
        let ending = loop {
            if !fast {
                ticks.tick().await;
            }
            bus.tick(f64::from(count) * TICK).await;
            count = count.wrapping_add(1);
            match inputs.try_recv() {
                Ok(Input::Command(command)) => bus.command(command),
                Ok(Input::Interrupt) if std::mem::replace(&mut interrupted, true) => break Ending::Interrupted,
                Ok(Input::Interrupt) => bus.end(Ending::Interrupted),
                Err(_) => {}
            }
            if let Some(ending) = bus.finished.get() {
                break ending;
            }
        };
        let failed = bus.failure.borrow().is_some();
        bus.close(if failed { Ending::Failed } else { ending }).await;
        bus.failure.take().map_or(Ok(()), Err)
    }

    fn start_actors(self, show: Box<dyn FnMut(&Publication)>) -> Rc<Bus> {
        let Self { setup, station, console, network, writer, placement, session } = self;
        let (mission, seed) = (Arc::new(setup.mission), setup.seed);
        let simulated = mission.is_simulated();
        let time = if setup.fast { Time::Virtual(Cell::new(0.0)) } else { Time::Real(setup.clock) };
        let roadmap = Arc::new(Roadmap::new(Arc::new(Rules::new(&mission))));
        // One worker more than vehicles, so that a hung solve does not hold up the next.
        let workers = if setup.role == Role::Ground { 0 } else { setup.links.0.len() + 1 };
        let pool = Pool::new(workers, roadmap.rules.band.as_ref());
        let bus = Bus::new(time, network, pool, mission.simulation.faults.panic.clone().filter(|_| simulated));
        let ground = (!matches!(setup.role, Role::Vehicle(_))).then(|| Ground {
            estimator: TargetEstimator::new(
                Estimator::new(&mission.targets, simulated, seed, mission.ground().cloned()),
                mission.clone(),
                roadmap.clone(),
            ),
            rewards: RewardState::new(mission.clone(), setup.plans.is_empty().then_some(seed), station.is_some()),
            airspace: Airspace(Reservations::new(&mission, setup.role == Role::Ground && !simulated)),
            supervisor: Supervisor::new(mission.clone(), setup.resumed, session)
                .ending_with_plans(setup.ends_with_plans),
        });
        let vehicles = setup.links.0.into_iter().map(|(id, link)| {
            let (plan, visits) =
                setup.plans.get(id.0).map(|plan| (plan.trajectory.clone(), plan.visits.clone())).unzip();
            let planner =
                Planner::new(mission.clone(), roadmap.clone(), id, seed, session).visiting(visits.unwrap_or_default());
            (id, planner, Dispatcher::new(mission.clone(), roadmap.clone(), id, placement, plan, link))
        });
        bus.start(ground, vehicles.collect(), Operator::new(station, console, show), MissionLogger::new(writer));
        bus
    }
}

/// The console's port is taken first, so that a run which cannot have it starts no broker.
fn open_to_operators(setup: &Setup) -> Result<(Option<Station>, Option<Console>)> {
    let wants_console = !setup.headless || setup.console.is_some();
    let listener =
        wants_console.then(|| console::Listener::bind(setup.console, setup.mission.map.as_ref())).transpose()?;
    let station = Station::start(&setup.mission, setup.broker.as_deref(), setup.clock)?;
    let console = listener.map(|listener| listener.serve(station.broker(), Some(&setup.mission.name))).transpose()?;
    Ok((Some(station), console))
}
