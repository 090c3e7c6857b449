//! The vehicles under inspection, and the waiting for them.

use std::time::Duration;

use super::report::{Report, VehicleReport};
use crate::actors::dispatcher::Inspector;
use crate::cli::tell;
use crate::clock::{Clock, TICK};
use crate::error::Result;
use crate::geo::Geo;
use crate::mission::Mission;
use crate::runtime::{Links, Role};
use crate::vocabulary::VehicleId;

/// An autopilot that has just been switched on gets a minute to warm up, and a little more, s.
const LONGEST_INSPECTION: f64 = 75.0;
/// How long the answer to a write, and then the findings that reflect it, are waited for, s.
const LONGEST_WRITE: f64 = 30.0;

pub struct Fleet {
    clock: Clock,
    members: Vec<Member>,
}

struct Member {
    id: VehicleId,
    inspector: Inspector,
    was_written_to: bool,
}

impl Fleet {
    pub fn connect(mission: &Mission, role: Role) -> Result<Self> {
        let clock = Clock::start();
        let links = Links::to_real_vehicles(mission, role, clock)?.with_simulated(mission, role, 0);
        let member = |(id, link): (VehicleId, _)| {
            let vehicle = &mission.vehicles[id];
            tell(format_args!("checking {} on {}", vehicle.id, vehicle.link));
            Member { id, inspector: Inspector::new(clock.now(), mission, vehicle, link), was_written_to: false }
        };
        Ok(Self { clock, members: links.into_iter().map(member).collect() })
    }

    fn wait(&mut self, until: f64, is_over: impl Fn(&[Member]) -> bool) {
        loop {
            let now = self.clock.now();
            for member in &mut self.members {
                member.inspector.poll(now);
            }
            if now > until || is_over(&self.members) {
                return;
            }
            std::thread::sleep(Duration::from_secs_f64(TICK));
        }
    }

    /// The first real vehicle's home, as in a run. If that one has none to give, the next one's
    /// serves, so that the others can still be checked.
    pub fn wait_for_home(&mut self, mission: &Mission) -> Option<Geo> {
        let first_hope = |members: &[Member]| {
            let real = members.iter().filter(|member| !mission.vehicles[member.id].is_simulated());
            let mut inspectors = real.map(|member| &member.inspector);
            inspectors.find(|inspector| inspector.home().is_some() || !inspector.is_done()).map(Inspector::home)
        };
        self.wait(LONGEST_INSPECTION, |members| first_hope(members) != Some(None));
        first_hope(&self.members).flatten()
    }

    pub fn inspect(&mut self, mission: &Mission, origin: Option<Geo>) {
        for member in self.members.iter_mut().filter(|member| !mission.vehicles[member.id].is_simulated()) {
            if let Some(origin) = origin {
                member.inspector.set_origin(self.clock.now(), origin);
            }
        }
        self.wait(LONGEST_INSPECTION, |members| members.iter().all(|member| member.inspector.is_done()));
    }

    /// Writes what `report` advises. A link refuses that unless its vehicle is on the ground.
    pub fn write(&mut self, report: &Report) {
        for (member, vehicle) in self.members.iter_mut().zip(&report.vehicles) {
            let advice = vehicle.advice();
            if !advice.is_empty() {
                member.inspector.write(self.clock.now(), advice);
                member.was_written_to = true;
            }
        }
        let is_done = |member: &Member| member.inspector.written().is_some() && member.inspector.is_done();
        self.wait(self.clock.now() + LONGEST_WRITE, |members| {
            members.iter().filter(|member| member.was_written_to).all(is_done)
        });
    }

    pub fn report(&self, mission: &Mission) -> Report {
        let vehicle = |Member { id, inspector, was_written_to }: &Member| {
            let written = match inspector.written() {
                _ if !was_written_to => Ok(Vec::new()),
                Some(answer) => answer.clone(),
                None => Err("the autopilot did not answer".into()),
            };
            let vehicle = &mission.vehicles[*id];
            VehicleReport::new(&vehicle.id, inspector.findings(mission, vehicle), written)
        };
        Report::new(self.members.iter().map(vehicle).collect())
    }
}
