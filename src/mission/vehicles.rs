//! The `[[vehicles]]` of a mission file.

use std::path::Path;

use super::file::VehicleEntry;
use super::frame::Frame;
use super::problem::{Under, Validated, each, refuse};
use super::values::given;
use super::{KnownPad, LinkAddress, Mission, Trigger, Vehicle};
use crate::geometry::Vec2;
use crate::trajectory::Limits;
use crate::vocabulary::VehicleId;
use crate::vocabulary::capacity::MAX_VEHICLES;

/// Room between simulated vehicles on the ground, beyond what the airspace asks for, m.
const PARKING_GAP: f64 = 1.0;

impl Vehicle {
    pub fn is_simulated(&self) -> bool {
        self.link == LinkAddress::Sim
    }
}

impl Mission {
    pub fn vehicle_ids(&self) -> impl Iterator<Item = VehicleId> + Clone + use<> {
        VehicleId::all(self.vehicles.len())
    }

    /// The vehicle whose `id` key is `name`.
    pub fn vehicle_named(&self, name: &str) -> Option<VehicleId> {
        self.vehicles.iter().position(|vehicle| vehicle.id == name).map(VehicleId)
    }

    /// Whether no vehicle is a real one.
    pub fn is_simulated(&self) -> bool {
        self.vehicles.iter().all(Vehicle::is_simulated)
    }

    /// Replaces every link by the simulator.
    pub fn simulate(&mut self) {
        for vehicle in self.vehicles.iter_mut().filter(|vehicle| !vehicle.is_simulated()) {
            // A real vehicle's payload computer stays behind with it.
            (vehicle.link, vehicle.trigger) = (LinkAddress::Sim, Trigger::Auto);
        }
        self.park_simulated();
    }

    /// Stands simulated vehicles without a `start` in a row east of the origin, where the first stays.
    pub(super) fn park_simulated(&mut self) {
        let pitch = self.airspace.separation + 2.0 * self.airspace.margin + PARKING_GAP;
        for (index, vehicle) in self.vehicles.iter_mut().enumerate().skip(1) {
            if vehicle.link == LinkAddress::Sim {
                let pad = Vec2::x() * pitch * index as f64;
                let ground = self.terrain.as_ref().and_then(|terrain| terrain.ground.height_at(pad));
                vehicle.start.get_or_insert(pad.push(ground.unwrap_or(0.0)));
            }
        }
    }
}

/// `folder` is what paths in the file are relative to.
pub fn resolve(entries: &[VehicleEntry], folder: &Path, frame: &mut Frame) -> Validated<Vec<Vehicle>> {
    if entries.is_empty() {
        return refuse(
            "vehicles",
            "a mission needs at least one vehicle\nadd the two lines [[vehicles]] and id = \"uav1\"",
        );
    }
    let vehicles = each("vehicles", entries, MAX_VEHICLES, |entry| vehicle(entry, folder, frame))?;
    for (index, vehicle) in vehicles.iter().enumerate() {
        let clash = vehicles[..index].iter().try_for_each(|earlier| check_distinct(vehicle, earlier));
        clash.under(format_args!("vehicles[{index}]"))?;
    }
    Ok(vehicles)
}

fn vehicle(entry: &VehicleEntry, folder: &Path, frame: &mut Frame) -> Validated<Vehicle> {
    let id = entry.id.topic_level().or_else(|why| refuse("id", why))?;
    let mut link =
        LinkAddress::parse(entry.link.as_deref().unwrap_or("sim"), &id).or_else(|why| refuse("link", why))?;
    // Other links ignore these keys, so that changing `link` alone moves a mission to the simulator.
    if let LinkAddress::Mavlink { system_id, signing_key_file, .. } = &mut link {
        *system_id = given(entry.system_id).map(|id| id as u8);
        *signing_key_file = entry.signing_key_file.as_ref().map(|file| folder.join(file));
    }
    Ok(Vehicle {
        id,
        link,
        start: entry.start.map(|start| frame.place(&start.place()?)).transpose().under("start")?,
        limits: Limits {
            v_max: given(entry.v_max).unwrap_or(4.0),
            a_max: given(entry.a_max).unwrap_or(2.0),
            j_max: given(entry.j_max).unwrap_or(30.0),
            heading_rate_max: given(entry.heading_rate_max).unwrap_or(0.75),
            climb_max: given(entry.climb_max),
            descent_max: given(entry.descent_max),
        },
        altitude: given(entry.altitude),
        pad_height: given(entry.pad_height).map(|height| KnownPad { height, earlier_reading: None }),
        earlier_offset: None,
        endurance: given(entry.endurance),
        tracking_correction: entry.tracking_correction.unwrap_or(true),
        trigger: entry.trigger.unwrap_or_default(),
    })
}

/// Refuses two entries that name, or would command, the same aircraft.
fn check_distinct(vehicle: &Vehicle, earlier: &Vehicle) -> Validated<()> {
    if vehicle.id == earlier.id {
        return refuse("id", format!("duplicate vehicle id `{}`", vehicle.id));
    }
    let shared = || format!("`{}` and `{}` both use {}", earlier.id, vehicle.id, vehicle.link);
    match (&vehicle.link, &earlier.link) {
        (
            LinkAddress::Mavlink { endpoint, system_id, .. },
            LinkAddress::Mavlink { endpoint: other_endpoint, system_id: other_id, .. },
        ) if endpoint == other_endpoint => match (system_id, other_id) {
            (Some(id), Some(other)) if id != other => Ok(()),
            (Some(id), Some(_)) => refuse("system_id", format!("{} with system id {id}", shared())),
            _ => refuse(
                "link",
                format!("{}\ngive each the `system_id` of its autopilot, or a link of its own", shared()),
            ),
        },
        (LinkAddress::Mrs { .. }, _) if vehicle.link == earlier.link => refuse("link", shared()),
        _ => Ok(()),
    }
}
