//! An orienteering instance as a mission.

use std::path::Path;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::input::instance::{Hints, Instance, Node};
use crate::mission::{
    self, Airspace, LinkAddress, Loaded, Mission, PlannerSettings, Safety, Sensor, SensorKind, Simulation, mistaken,
};
use crate::trajectory::Limits;
use crate::vocabulary::{self, Target};

/// The setting of the published kinematic orienteering benchmarks.
const LIMITS: Limits = Limits::new(3.0, 1.5, 30.0, 0.75);
const FINISH_SPEED: f64 = 1.73;
const SENSOR: Sensor = Sensor { radius: 0.05, kind: SensorKind::Sphere, camera: None };

/// Reads a mission file or an instance, whichever `path` holds, for `swoop plan`.
///
/// An instance becomes a mission with `budget` (if the layout has one), `finish`, a finish speed
/// of 1.73, a sensor radius of 0.05, no separation, margin or floor, and vehicles `uav1`… at the
/// start with limits 3, 1.5 and 30, and `altitude = 0` if there are two coordinates. Targets do
/// not grow, and each is named by its id, or else by its row's index among all the point rows, from 0.
pub fn load_mission_or_instance(path: &Path, hints: &Hints) -> Result<Mission> {
    let mut source = Source::read(path).map_err(|error| mistaken::for_a_list(path).unwrap_or(error))?;
    if mistaken::is_mission(path, &source.text) {
        if hints.layout.is_some() || hints.finish.is_some() {
            return Err(Error::input(format!(
                "--layout and --finish describe an instance, and {} is a mission",
                source.name
            )));
        }
        return Ok(mission::from_source(source, path, None)?.logged());
    }
    if let Some(error) = mistaken::for_a_list(path).filter(|_| hints.layout.is_none()) {
        return Err(Error::input(format!(
            "{error}\n  help: if it is an instance after all, name its columns with --layout"
        )));
    }
    let mission = as_mission(Instance::parse(&mut source, hints)?, mission::name_from(path));
    Ok(Loaded { mission, warnings: source.warnings }.logged())
}

fn target(Node { id, position, reward }: Node) -> Target {
    let path = vocabulary::Path::fixed(position);
    Target {
        id,
        path,
        reward,
        growth: 0.0,
        standoff: 0.0,
        max_wait: None,
        dwell: 0.0,
        pass_speed: None,
        tracking: None,
    }
}

fn as_mission(instance: Instance, name: String) -> Mission {
    let Instance { budget, vehicles, level, start, finish, targets } = instance;
    let vehicle = |number| mission::Vehicle {
        id: format!("uav{number}"),
        link: LinkAddress::Sim,
        start: Some(start),
        limits: LIMITS,
        altitude: level.then_some(0.0),
        pad_height: None,
        earlier_offset: None,
        endurance: None,
        tracking_correction: true,
        trigger: Default::default(),
    };
    Mission {
        name,
        duration: None,
        origin: None,
        provisional_origin: false,
        terrain: None,
        map: None,
        budget,
        finish: Some(finish),
        finish_speed: FINISH_SPEED,
        planner: PlannerSettings::default(),
        sensor: SENSOR,
        airspace: Airspace::default(),
        safety: Safety::default(),
        vehicles: (1..=vehicles).map(vehicle).collect(),
        targets: targets.into_iter().map(target).collect(),
        simulation: Simulation::default(),
    }
}
