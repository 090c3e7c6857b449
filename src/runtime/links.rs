//! Opens the links of the vehicles that a process flies.

use std::time::Duration;

use super::Role;
use crate::clock::{Clock, TICK};
use crate::error::Result;
use crate::geo::Geo;
use crate::mission::{LinkAddress, Mission, Vehicle};
use crate::vehicle::{Link, LinkEvent, Request, mavlink, sim};
use crate::vocabulary::VehicleId;

/// Each with its vehicle's id, in order.
pub struct Links(pub(super) Vec<(VehicleId, Box<dyn Link>)>);

impl Links {
    /// Opens the links to real vehicles, which do not depend on where the origin is.
    pub fn to_real_vehicles(mission: &Mission, role: Role, clock: Clock) -> Result<Self> {
        let (ids, vehicles): (Vec<VehicleId>, Vec<&Vehicle>) =
            own(mission, role).filter(|(_, vehicle)| matches!(vehicle.link, LinkAddress::Mavlink { .. })).unzip();
        let mut links: Vec<_> = ids.into_iter().zip(mavlink::open(&vehicles, clock)?).collect();
        for (id, vehicle) in own(mission, role).filter(|(_, vehicle)| matches!(vehicle.link, LinkAddress::Mrs { .. })) {
            links.push((id, open_mrs(vehicle, clock)?));
        }
        links.sort_by_key(|(id, _)| *id);
        Ok(Self(links))
    }

    pub fn with_simulated(mut self, mission: &Mission, role: Role, seed: u64) -> Self {
        let simulated = own(mission, role).filter(|(_, vehicle)| vehicle.link == LinkAddress::Sim);
        self.0.extend(simulated.map(|(id, vehicle)| (id, sim::open(vehicle, mission, seed.wrapping_add(id.0 as u64)))));
        self.0.sort_by_key(|(id, _)| *id);
        self
    }

    /// Waits until the first real vehicle says where it is; none if there is no such vehicle.
    pub fn wait_for_home(&mut self, clock: Clock, waiting_for: impl FnOnce(VehicleId)) -> Option<Geo> {
        if self.0.is_empty() {
            return None;
        }
        let (id, mut link) = self.0.remove(0);
        waiting_for(id);
        let mut heard = Vec::new();
        let home = loop {
            let news = link.poll(clock.now());
            let home = news.iter().find_map(|event| if let LinkEvent::Home(home) = event { Some(*home) } else { None });
            heard.extend(news.into_iter().filter(|event| {
                !matches!(event, LinkEvent::Telemetry(_) | LinkEvent::Battery(_) | LinkEvent::Findings(_))
            }));
            if let Some(home) = home {
                break home;
            }
            std::thread::sleep(Duration::from_secs_f64(TICK));
        };
        self.0.insert(0, (id, Box::new(Overheard { heard, link })));
        Some(home)
    }
}

impl IntoIterator for Links {
    type Item = (VehicleId, Box<dyn Link>);
    type IntoIter = std::vec::IntoIter<Self::Item>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

fn own(mission: &Mission, role: Role) -> impl Iterator<Item = (VehicleId, &Vehicle)> {
    mission
        .vehicle_ids()
        .zip(&mission.vehicles)
        .filter(move |(id, _)| role == Role::Whole || role == Role::Vehicle(*id))
}

#[cfg(feature = "mrs")]
use crate::vehicle::mrs::open as open_mrs;

#[cfg(not(feature = "mrs"))]
fn open_mrs(vehicle: &Vehicle, _: Clock) -> Result<Box<dyn Link>> {
    Err(crate::Error::input(format!("{} has an MRS link, but swoop was built without the `mrs` feature", vehicle.id)))
}

/// A link whose first events were read before its dispatcher existed.
struct Overheard {
    heard: Vec<LinkEvent>,
    link: Box<dyn Link>,
}

impl Link for Overheard {
    fn request(&mut self, now: f64, request: Request) {
        self.link.request(now, request);
    }

    fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        self.heard.drain(..).chain(self.link.poll(now)).collect()
    }
}
