//! What to tell a mission's author about targets that cannot be seen.

use std::f64::consts::FRAC_PI_2;

use super::{Optics, View};
use crate::airspace::Rules;
use crate::geometry::{Vec3, at_height};
use crate::mission::{Mission, SensorKind, Vehicle};
use crate::vocabulary::{Camera, Target};

/// A target no higher than this above the ground lies on it, m.
const ON_THE_GROUND: f64 = 2.0;
/// The advice is to fly at least this high, and to let a camera see twice as far, m.
const ADVISED_HEIGHT: f64 = 30.0;
/// A downward sensor is advised to see this share of that height to either side.
const FOOTPRINT_SHARE: f64 = 1.0 / 3.0;

/// A point in the airspace from about which the vehicle's camera sees the target at `position`, or why there is none.
pub fn viewpoint(
    mission: &Mission,
    rules: &Rules,
    camera: &Camera,
    vehicle: &Vehicle,
    target: &Target,
    position: Vec3,
) -> Result<Vec3, String> {
    let (range, angles) = (mission.sensor.radius - mission.sensor.allowance(), camera.angles(camera.planned_share()));
    let optics = Optics { range, angles, standoff: target.standoff, altitude: vehicle.altitude };
    let view = |optics: Optics| View::new(rules, position, optics);
    if let Some((point, _)) = view(optics).rays().and_then(|rays| rays.disc()) {
        return Ok(point);
    }
    let without_ground = |optics: Optics| View { horizon: None, ..view(optics) }.rays().is_some();
    let reason = if without_ground(optics) {
        "the terrain hides it from everywhere that the camera could see it from".into()
    } else if without_ground(Optics { standoff: 0.0, ..optics }) {
        "its standoff and the airspace margin leave it outside the camera's range".into()
    } else if without_ground(Optics { angles: [-FRAC_PI_2, FRAC_PI_2], ..optics }) {
        let [lowest, highest] = camera.tilt;
        format!("from everywhere in range, a `tilt` of [{lowest:.2}, {highest:.2}] leaves it outside the frame")
    } else {
        let nearest = rules.nearest_allowed(position).map(|at| at_height(at.xy(), vehicle.altitude.unwrap_or(at.z)));
        let distance =
            nearest.map_or(String::new(), |at| format!("; the airspace is {:.0} m from it", (at - position).norm()));
        format!("it is beyond the camera's range of {} m{distance}", mission.sensor.radius)
    };
    Err(reason)
}

/// How to watch from above those of the `unreachable` targets that lie on the ground, if there are any.
pub fn advice(mission: &Mission, rules: &Rules, unreachable: &[&Target]) -> Option<String> {
    let is_under_the_airspace = |place: Vec3| {
        let is_flown_over = mission
            .vehicles
            .iter()
            .all(|vehicle| vehicle.altitude.unwrap_or_else(|| rules.allowed_height(place)) > place.z);
        is_flown_over && place.z - mission.ground_level(place.xy()) <= ON_THE_GROUND && rules.room_at(place.xy()) >= 0.0
    };
    let places = unreachable.iter().map(|target| target.path.position_at(0.0));
    let grounded: Vec<Vec3> = places.filter(|place| is_under_the_airspace(*place)).collect();
    if grounded.is_empty() || mission.sensor.kind != SensorKind::Sphere {
        return None;
    }
    let lowest = |place: &Vec3| mission.vehicles[0].altitude.unwrap_or_else(|| rules.allowed_height(*place)) - place.z;
    let height = grounded.iter().map(lowest).fold(ADVISED_HEIGHT, f64::max);
    let (range, radius) = ((2.0 * height).ceil(), (FOOTPRINT_SHARE * height).ceil());
    let which = if grounded.len() == 1 { "a target lies".into() } else { format!("{} targets lie", grounded.len()) };
    let limit = if mission.terrain.is_some() { "`clearance` under [terrain]" } else { "`floor` under [airspace]" };
    Some(format!(
        "{which} on the ground, where vehicles do not fly. To watch from above, make [sensor] a camera:
    kind = \"camera\"
    range = {range}  # the furthest from which a picture is of use
    fov = [1.2, 0.9]  # the frame's angles, across and up
    tilt = [-1.57, 0]  # the gimbal's travel; leave it out for a camera that looks straight down
  or, only to fly over, give it `kind = \"footprint\"` and `radius = {radius}`.
  Either way, set {limit} above the highest trees and wires."
    ))
}
