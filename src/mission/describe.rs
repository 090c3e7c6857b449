//! A mission in a few lines, so that its author sees how it was understood.

use std::collections::BTreeMap;

use clap::ValueEnum;

use super::{Airspace, Mission, PlannerSettings, Sensor, SensorKind, TerrainSettings, Vehicle};
use crate::geometry::Vec3;
use crate::vocabulary::{Motion, Target};

pub fn describe(mission: &Mission) -> String {
    let time = mission.duration.map_or("until stopped".into(), |seconds| format!("for {seconds} s"));
    let (fleet, watched) = (count(mission.vehicles.len(), "vehicle"), count(mission.targets.len(), "target"));
    let mut rows = vec![
        ("origin", origin(mission)),
        ("targets", targets(&mission.targets)),
        ("sensor", sensor(&mission.sensor)),
        ("airspace", airspace(&mission.airspace, mission.terrain.is_some())),
        ("planner", planner(&mission.planner)),
    ];
    rows.extend(mission.terrain.as_ref().map(|settings| ("terrain", terrain(settings))));
    rows.extend(mission.budget.map(|budget| ("budget", format!("{budget} s"))));
    rows.extend(
        mission.finish.map(|finish| ("finish", format!("{} at up to {} m/s", point(finish), mission.finish_speed))),
    );
    rows.extend(mission.vehicles.iter().map(|each| ("vehicle", vehicle(each))));
    let rows: String = rows.iter().map(|(label, text)| format!("\n  {label:<9} {text}")).collect();
    format!("{}: {fleet}, {watched}, monitoring {time}{rows}", mission.name)
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// To a tenth of a metre, and never as "-0".
fn rounded(metres: f64) -> f64 {
    (metres * 10.0).round() / 10.0 + 0.0
}

fn point(p: Vec3) -> String {
    format!("[{}, {}, {}]", rounded(p.x), rounded(p.y), rounded(p.z))
}

fn origin(mission: &Mission) -> String {
    match mission.origin {
        Some(origin) if mission.provisional_origin => {
            format!("the first vehicle's home; until that is known, lat {}, lon {}", origin.lat, origin.lon)
        }
        Some(origin) => format!("lat {}, lon {}, {} m above sea level", origin.lat, origin.lon, origin.alt),
        None => "the first vehicle's home".into(),
    }
}

fn targets(targets: &[Target]) -> String {
    let mut kinds = BTreeMap::new();
    for target in targets {
        let kind = match target.path.motion {
            _ if target.tracking.is_some() => "tracked",
            Motion::Static => "static",
            Motion::Linear { .. } | Motion::Turning { .. } => "linear",
            Motion::Trefoil { .. } => "on a trefoil",
            Motion::Circle { .. } => "circling",
            Motion::Waypoints { .. } => "on waypoints",
            Motion::Draped { .. } => "following the ground",
        };
        *kinds.entry(kind).or_insert(0) += 1;
    }
    let kinds: Vec<_> = kinds.iter().map(|(kind, number)| format!("{number} {kind}")).collect();
    let extent = |axis: usize| {
        let along = || targets.iter().map(|target| rounded(target.path.position[axis]));
        let (least, most) = (along().fold(f64::INFINITY, f64::min), along().fold(f64::NEG_INFINITY, f64::max));
        if least == most { format!("{least} m") } else { format!("{least} to {most} m") }
    };
    format!("{}; east {}, north {}, up {}", kinds.join(", "), extent(0), extent(1), extent(2))
}

fn sensor(&Sensor { radius, kind, camera }: &Sensor) -> String {
    let Some(camera) = camera else {
        return format!(
            "sees {radius} m {}",
            if kind == SensorKind::Footprint { "horizontally" } else { "in any direction" }
        );
    };
    let ([across, up], [lowest, highest]) = (camera.fov.map(degrees), camera.tilt.map(degrees));
    let mount = match (camera.stabilised, lowest == highest) {
        (false, _) => format!("bolted to the body at {lowest}°"),
        (true, true) => format!("stabilised at {lowest}°"),
        (true, false) => format!("tilting from {lowest}° to {highest}°"),
    };
    let turning = if camera.pan { "panning" } else { "turning with the vehicle" };
    format!("a camera that sees {radius} m in a frame of {across}° by {up}°, {mount}, {turning}")
}

fn degrees(angle: f64) -> f64 {
    angle.to_degrees().round() + 0.0
}

fn airspace(airspace: &Airspace, over_terrain: bool) -> String {
    let floor = airspace.lowest(over_terrain);
    let mut parts = vec![if floor.is_finite() { format!("floor {floor} m") } else { "no floor".into() }];
    parts.push(airspace.ceiling.map_or("no ceiling".into(), |ceiling| format!("ceiling {ceiling} m")));
    parts
        .push(airspace.fence.as_ref().map_or("no fence".into(), |fence| format!("a fence of {} corners", fence.len())));
    if !airspace.keep_out.is_empty() {
        parts.push(count(airspace.keep_out.len(), "keep-out"));
    }
    parts.push(format!("separation {} m, margin {} m", airspace.separation, airspace.margin));
    parts.join(", ")
}

fn terrain(TerrainSettings { ground, clearance, max_height, .. }: &TerrainSettings) -> String {
    let band = max_height.map_or(format!("at least {clearance}"), |most| format!("{clearance} to {most}"));
    let (size, (lowest, highest)) = (ground.extent().1 - ground.extent().0, ground.range().unwrap_or_default());
    let cell = (ground.cell_size() * 100.0).round() / 100.0;
    let read = format!("{:.0} by {:.0} m read in cells of {cell} m", size.x, size.y);
    format!("flying {band} m above it; {read}, up {} to {} m", rounded(lowest), rounded(highest))
}

fn planner(settings: &PlannerSettings) -> String {
    let PlannerSettings { steps, horizon, t_replan, n_reuses, .. } = settings;
    let method = settings.method.to_possible_value().unwrap_or_default();
    let reuses = count(*n_reuses as usize, "reuse");
    format!("{}, {steps} steps over {horizon} s, a new plan every {t_replan} s, up to {reuses}", method.get_name())
}

fn vehicle(vehicle: &Vehicle) -> String {
    let Vehicle { id, link, limits, .. } = vehicle;
    let mut parts = vec![format!("{id} on {link}, {} m/s, {} m/s²", limits.v_max, limits.a_max)];
    parts.extend(limits.climb_max.map(|speed| format!("{speed} m/s up")));
    parts.extend(limits.descent_max.map(|speed| format!("{speed} m/s down")));
    parts.extend(vehicle.pad_height.map(|pad| format!("pad at {} m", pad.height)));
    parts.extend(vehicle.start.map(|start| format!("starts at {}", point(start))));
    parts.extend(vehicle.altitude.map(|altitude| format!("level at {altitude} m")));
    parts.extend(vehicle.endurance.map(|endurance| format!("endurance {endurance} s")));
    parts.join(", ")
}
