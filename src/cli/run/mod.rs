//! `swoop run`.

mod display;
mod earlier_pads;
mod terminal;

use std::net::SocketAddr;
use std::path::PathBuf;

use super::{print, review, role, tell};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::flight_log;
use crate::geo::Geo;
use crate::mission::{self, Method, Mission};
use crate::runtime::{Fingerprint, Links, Role, Run, Setup, preplanned};
use crate::vocabulary::VehicleId;

const EXAMPLES: &str = "\
While it runs, type start, hold, resume, return, land, stop or dismiss, with a vehicle's id after it
to address only that one. Ctrl-C brings simulated vehicles to rest and sends real ones home; a second
Ctrl-C leaves real ones in their autopilot's hold mode and exits. Under --ground it only exits.

Examples:
  swoop run field.toml --sim                 rehearse in the simulator, with the console
  swoop run field.toml --fast --seed 7       the same as fast as it computes, repeatably
  swoop run field.toml --plan plan.json      fly what `swoop plan` made
  swoop run field.toml --broker mqtt://base --ground         the shared actors of a fleet
  swoop run field.toml --broker mqtt://base --vehicle uav2   one vehicle, on its own computer";

/// Fly a mission
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The mission file
    mission: PathBuf,
    /// The flight log; a new run is added to it
    #[arg(long, value_name = "FILE", default_value = "swoop.db")]
    log: PathBuf,
    /// Replace every link by the simulator
    #[arg(long)]
    sim: bool,
    /// Run on a virtual clock, as fast as it computes; implies --sim and --headless
    #[arg(long, conflicts_with_all = ["broker", "console", "vehicle", "ground"])]
    fast: bool,
    /// Seconds of monitoring, in place of the mission's
    #[arg(long, value_name = "S", value_parser = super::positive)]
    duration: Option<f64>,
    /// Seeds the planner, wind, noise and injected faults
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The planning method, in place of the mission's
    #[arg(long, value_name = "M")]
    method: Option<Method>,
    /// Use this MQTT broker (mqtt:// or mqtts://) and start none
    #[arg(long, value_name = "URL")]
    broker: Option<String>,
    /// Serve the console on this address [default: 127.0.0.1:8080]
    #[arg(long, value_name = "ADDR", conflicts_with_all = ["headless", "vehicle"])]
    console: Option<SocketAddr>,
    /// Start no broker and no console
    #[arg(long)]
    headless: bool,
    /// Run only this vehicle's planner, dispatcher and log
    #[arg(long, value_name = "ID", requires = "broker", conflicts_with_all = ["ground", "resume"])]
    vehicle: Option<String>,
    /// Run only the shared actors, for vehicles that run with --vehicle
    #[arg(long)]
    ground: bool,
    /// Continue the mission's last run in the log, with the targets and rewards that it had
    #[arg(long, conflicts_with = "plan")]
    resume: bool,
    /// Fly this plan file in place of replanning
    #[arg(long, value_name = "PLAN.json")]
    plan: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let (log, setup) = (args.log.clone(), args.setup()?);
    let (display, fast) = (display::Display::new(&setup), setup.fast);
    let run = Run::open(setup)?;
    let number = run.number();
    run.addresses().into_iter().for_each(tell);
    let flown = actix::System::new().block_on(async {
        let inputs = terminal::listen(!fast)?;
        run.fly(inputs, display.show()).await
    });
    display.finish();
    let summarised = flight_log::summary_text(&log, number).and_then(|summary| print(summary.trim_end()));
    flown.and(summarised)
}

impl Args {
    fn load(&self, home: Option<Geo>) -> Result<Mission> {
        let mut mission = mission::load(&self.mission, home)?;
        if self.sim || self.fast {
            mission.simulate();
        }
        Ok(mission)
    }

    fn setup(self) -> Result<Setup> {
        let mut mission = self.load(None)?;
        let role = if self.ground { Role::Ground } else { role(&mission, self.vehicle.as_deref())? };
        if self.resume {
            super::log::read(&self.log, |_| Ok(()))?;
        }
        let campaign = self.resume.then(|| flight_log::last_campaign(&self.log, &mission.name)).transpose()?;
        let real = !mission.is_simulated();
        if mission.provisional_origin && real && role != Role::Whole {
            return Err(Error::input(
                "a mission in latitude and longitude needs an `origin` to run in several processes",
            ));
        }
        let (fingerprint, clock) = (Fingerprint::of(&mission), Clock::start());
        let mut links = Links::to_real_vehicles(&mission, role, clock)?;
        let earlier_origin = campaign.as_ref().and_then(|campaign| campaign.origin);
        let waiting =
            |id: VehicleId| tell(format_args!("waiting for {}: its home will be the origin", mission.vehicles[id].id));
        let home = earlier_origin
            .or_else(|| mission.provisional_origin.then(|| links.wait_for_home(clock, waiting)).flatten());
        if home.is_some() {
            mission = self.load(home)?;
        }
        if earlier_origin.is_some() && earlier_origin != mission.origin {
            return Err(Error::input("cannot resume: the mission's `origin` has changed since the run in the log"));
        }
        let resumed = campaign.map(|campaign| {
            mission.targets = campaign.targets_under(&mission.targets);
            campaign.elapsed
        });
        review(&self.mission, &mission, Vec::new())?;
        let plans = self.plan.as_ref().map_or(Ok(Vec::new()), |path| preplanned::load(path, &mission, tell))?;
        let planned = plans.iter().map(|plan| plan.trajectory.duration()).reduce(f64::max);
        mission.duration = self.duration.or(planned).or(mission.duration);
        mission.planner.method = self.method.unwrap_or(mission.planner.method);
        if self.fast && mission.duration.is_none() {
            return Err(Error::input("--fast needs an end: give the mission a `duration`, or pass --duration"));
        }
        earlier_pads::recall(&self.log, &mut mission);
        let links = links.with_simulated(&mission, role, self.seed);
        let ends_with_plans = planned.is_some() && self.duration.is_none();
        let Self { log, fast, seed, broker, console, .. } = self;
        Ok(Setup {
            mission,
            fingerprint,
            role,
            clock,
            links,
            log,
            fast,
            headless: self.headless || fast,
            seed,
            broker,
            console,
            resumed,
            plans,
            ends_with_plans,
        })
    }
}
