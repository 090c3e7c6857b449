//! What can be said about a mission's geometry before anything flies.

use std::sync::Arc;

use super::view::words;
use super::{Detour, Flier, Roadmap, Rules};
use crate::geometry::{Vec3, at_height};
use crate::mission::{Mission, Sensor, SensorKind, Vehicle};
use crate::vocabulary::{Motion, Target};

#[derive(Debug, Default)]
pub struct Findings {
    /// Starts that break a rule: the mission cannot be flown.
    pub errors: Vec<String>,
    /// Targets that cannot be reached: the rest can be flown.
    pub warnings: Vec<String>,
    /// How to reach them after all.
    pub advice: Option<String>,
}

pub fn review(mission: &Mission) -> Findings {
    let roadmap = Roadmap::new(Arc::new(Rules::new(mission)));
    let errors = (0..mission.vehicles.len()).filter_map(|index| start_fault(mission, &roadmap.rules, index)).collect();
    let (targets, warnings): (Vec<&Target>, _) =
        mission.targets.iter().filter_map(|target| Some((target, unreachable(mission, &roadmap, target)?))).unzip();
    Findings { errors, warnings, advice: words::advice(mission, &roadmap.rules, &targets) }
}

/// The warning, with its reason, if no vehicle can reach `target`.
pub fn unreachable(mission: &Mission, roadmap: &Roadmap, target: &Target) -> Option<String> {
    let mut reasons = mission.vehicles.iter().map(|vehicle| reach(mission, roadmap, vehicle, target));
    let reason = reasons.next()?.err()?;
    reasons.all(|other| other.is_err()).then(|| format!("target {} cannot be reached: {reason}", target.id))
}

fn start_fault(mission: &Mission, rules: &Rules, index: usize) -> Option<String> {
    let vehicle = &mission.vehicles[index];
    let (id, start) = (&vehicle.id, vehicle.known_start()?);
    // From the ground it climbs through the floor, which is allowed.
    let (is_aloft, pad) = (mission.is_aloft(start), at_height(start.xy(), mission.ground_level(start.xy())));
    let height = vehicle.altitude.unwrap_or(if is_aloft { start.z } else { rules.allowed_height(pad) });
    let airborne = at_height(start.xy(), height);
    if let Some(rule) = rules.broken_at(airborne).or_else(|| rules.broken_at(start).filter(|_| is_aloft)) {
        return Some(format!("{id} starts {rule}"));
    }
    if let Some(target) =
        mission.targets.iter().find(|target| (target.path.position_at(0.0) - airborne).norm() < target.standoff)
    {
        return Some(format!("{id} starts within the standoff of target {}", target.id));
    }
    mission.vehicles[..index].iter().find_map(|other| {
        let apart = (other.known_start()? - start).xy().norm();
        (apart < rules.spacing()).then(|| {
            format!(
                "{} and {id} start {apart:.1} m apart over the ground; they need {} m (separation and twice the margin)",
                other.id,
                rules.spacing()
            )
        })
    })
}

fn reach(mission: &Mission, roadmap: &Roadmap, vehicle: &Vehicle, target: &Target) -> Result<(), String> {
    const LOOKS: u32 = 200;
    let (rules, sensor, start) = (&roadmap.rules, &mission.sensor, vehicle.known_start());
    if target.tracking.is_some() {
        return Ok(());
    }
    if target.standoff > 0.0
        && sensor.kind == SensorKind::Sphere
        && target.standoff + rules.margin >= Sensor::USABLE * sensor.radius
    {
        return Err("its standoff and the airspace margin leave it outside sensor range".into());
    }
    let in_reach = |t: f64| {
        let position = target.path.position_at(t);
        let vantage = match &sensor.camera {
            Some(camera) => words::viewpoint(mission, rules, camera, vehicle, target, position),
            None => rules
                .vantage(position, sensor, vehicle.altitude, position.z)
                .ok_or_else(|| out_of_range(rules, position, vehicle)),
        }?;
        let Some(start) = start else { return Ok(()) };
        let detour = roadmap.detour(start.xy(), vantage.xy());
        if detour == Detour::Blocked {
            return Err("keep-outs or the fence close off every way to it".into());
        }
        if rules.band.is_some() && !roadmap.connects(start, vantage, &Flier::new(&vehicle.limits, vehicle.altitude)) {
            return Err("every way to it leads over ground that is unknown, or that leaves no height to fly at".into());
        }
        let flees = matches!(target.path.motion.level(), Motion::Linear { velocity } if velocity.norm() >= vehicle.limits.v_max);
        if flees && detour.length(start.xy(), vantage.xy()) > vehicle.limits.v_max * t + sensor.radius {
            return Err("it moves away faster than any vehicle flies".into());
        }
        Ok(())
    };
    let span = target.path.period().filter(|period| period.is_finite()).or(mission.duration).unwrap_or(600.0);
    let later = || (1..=LOOKS).any(|look| in_reach(span * f64::from(look) / f64::from(LOOKS)).is_ok());
    in_reach(0.0).or_else(|reason| if !target.path.is_static() && later() { Ok(()) } else { Err(reason) })
}

fn out_of_range(rules: &Rules, position: Vec3, vehicle: &Vehicle) -> String {
    match (rules.broken_at(at_height(position.xy(), vehicle.altitude.unwrap_or(position.z))), vehicle.altitude) {
        (Some(rule), _) => format!("it lies {rule}, beyond sensor range"),
        (None, Some(altitude)) if altitude != position.z => {
            format!(
                "it is beyond sensor range from an altitude of {altitude} m; a downward camera is `kind = \"footprint\"`"
            )
        }
        _ => "it lies too close to the edge of the airspace for the sensor's radius and the airspace margin".into(),
    }
}

impl Vehicle {
    /// Its start, where the mission alone says: a real vehicle without one starts where it stands.
    pub fn known_start(&self) -> Option<Vec3> {
        self.start.or((self.link == crate::mission::LinkAddress::Sim).then(Vec3::zeros))
    }
}
