//! The extremes of where a mission sends one vehicle, as far as that is known before it flies.

use crate::airspace::Rules;
use crate::geometry::{Vec3, at_height};
use crate::mission::{Mission, SensorKind, Vehicle};
use crate::trajectory::Trajectory;
use crate::vocabulary::Target;

/// A moving target is looked at this many times over its lap, the mission, or else this long, s.
const LOOKS: u32 = 64;
const OPEN_ENDED: f64 = 600.0;

#[derive(Debug, Clone)]
pub struct Place {
    pub at: Vec3,
    /// Such as "its start".
    pub name: String,
}

#[derive(Default)]
pub struct Places {
    lowest: Option<Place>,
    /// The nearest to the fence or a keep-out, and how near.
    tightest: Option<(Place, f64)>,
}

impl Places {
    pub fn new(mission: &Mission, rules: &Rules, vehicle: &Vehicle, plan: Option<&Trajectory>) -> Self {
        let mut places = Self::default();
        if let Some(plan) = plan {
            for (_, knot) in plan.knots() {
                places.add(rules, knot.position, true, || "its plan".into());
            }
            return places;
        }
        // A start on the ground, or none, is flown at a height above the pad as it reads.
        let height = vehicle.altitude.or(vehicle.start.filter(|&start| mission.is_aloft(start)).map(|start| start.z));
        if let Some(start) = vehicle.start {
            let z = vehicle.altitude.unwrap_or(rules.allowed_height(start));
            places.add(rules, at_height(start.xy(), z), height.is_some(), || "its start".into());
        }
        let has_own_height = height.is_some() || mission.sensor.kind != SensorKind::Footprint;
        for target in &mission.targets {
            for position in positions(target, mission) {
                if let Some(at) = rules.vantage(position, &mission.sensor, vehicle.altitude, height.unwrap_or(0.0)) {
                    places.add(rules, at, has_own_height, || format!("target {}", target.id));
                }
            }
        }
        places
    }

    fn add(&mut self, rules: &Rules, at: Vec3, has_own_height: bool, name: impl Fn() -> String) {
        if has_own_height && self.lowest.as_ref().is_none_or(|lowest| at.z < lowest.at.z) {
            self.lowest = Some(Place { at, name: name() });
        }
        if let Some(room) = room_at(rules, at)
            && self.tightest.as_ref().is_none_or(|(_, least)| room < *least)
        {
            self.tightest = Some((Place { at, name: name() }, room));
        }
    }

    pub fn lowest(&self) -> Option<&Place> {
        self.lowest.as_ref()
    }

    pub fn tightest(&self) -> Option<(&str, f64)> {
        self.tightest.as_ref().map(|(place, room)| (place.name.as_str(), *room))
    }
}

/// The distance to the fence or the nearest keep-out, if there is any.
pub fn room_at(rules: &Rules, at: Vec3) -> Option<f64> {
    rules.shapes.iter().map(|shape| shape.clearance(at.xy()).distance).reduce(f64::min)
}

fn positions(target: &Target, mission: &Mission) -> impl Iterator<Item = Vec3> {
    let span = target.path.period().filter(|period| period.is_finite()).or(mission.duration).unwrap_or(OPEN_ENDED);
    let looks = if target.path.is_static() { 0 } else { LOOKS };
    (0..=looks).map(move |look| target.path.position_at(span * f64::from(look) / f64::from(LOOKS)))
}
