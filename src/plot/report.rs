//! What the report of a run shows. Every series has a budget of points, so that the page stays
//! small however long the flight was; thinning keeps the worst value of each stretch.

use std::path::Path;

use serde_json::{Value, json};

use super::{gallery, imagery, rounded, stride};
use crate::error::Result;
use crate::flight_log::{History, Listing, Log, Run, Selection};
use crate::mission::MapSettings;
use crate::trajectory::plan_file::VehiclePlan;

/// Points for all vehicles, or all targets, together.
const TRACK_POINTS: usize = 20_000;
const HEIGHT_POINTS: usize = 8_000;
const SOLVE_POINTS: usize = 6_000;
const STEP_POINTS: usize = 8_000;
const REWARD_POINTS: usize = 24_000;
const TRAIL_POINTS: usize = 8_000;
const TOTAL_REWARD_POINTS: usize = 1_500;
/// Of more events than this, the first and the last are shown.
const EVENTS: usize = 2_000;
const EVENT_CHARACTERS: usize = 300;
/// A track has no more than one point in this many seconds.
const FINEST_INTERVAL: f64 = 0.05;

/// Each comes after those that it imports.
const SCRIPTS: [&str; 7] = [
    include_str!("../../web/geo.js"),
    include_str!("../../web/relief.js"),
    include_str!("../../web/imagery.js"),
    include_str!("../../web/backdrop.js"),
    include_str!("../../web/camera.js"),
    include_str!("../../web/gallery.js"),
    include_str!("../../web/report.js"),
];

/// What a report takes from outside the log.
pub struct Additions<'a> {
    /// The folder with the photos from the camera's card.
    pub photos: Option<&'a Path>,
    /// In place of the mission's.
    pub map: Option<&'a MapSettings>,
}

pub struct Report {
    /// The `Report` of web/report.js.
    pub data: Value,
    /// For whoever asked for it: what was left out, and how the photos matched.
    pub notes: Vec<String>,
    tile_server: Option<String>,
}

impl Report {
    pub fn new(log: &mut Log, run: &Run, additions: &Additions) -> Result<Self> {
        let (site, mut notes) = (log.site(run)?, Vec::new());
        let mut data = flight(log, run, !site.terrain.is_null())?;
        data["origin"] = json!(run.origin());
        data["camera"] = site.sensor["camera"].clone();
        data["terrain"] = site.terrain;
        data["pictures"] = gallery::pictures(log, run, additions.photos, &mut notes)?;
        let map = additions.map.or(site.map.as_ref());
        let (imagery, tile_server) = match map.map(|map| imagery::for_page(log, run, map)) {
            Some(Ok(found)) => found,
            Some(Err(error)) if additions.map.is_some() => return Err(error),
            // A log is often read far from the mission's files.
            Some(Err(error)) => {
                notes.push(format!("warning: the report has no imagery: {error}; --tiles names another map"));
                Default::default()
            }
            None => Default::default(),
        };
        data["imagery"] = imagery;
        Ok(Self { data, notes, tile_server })
    }

    pub fn page(&self) -> String {
        super::page::page(&SCRIPTS, &self.data, self.tile_server.as_deref())
    }
}

fn flight(log: &mut Log, run: &Run, has_terrain: bool) -> Result<Value> {
    let whole = Selection::whole(run.clone());
    let ids = log.vehicles(&whole)?;
    let mut vehicles = Vec::new();
    for id in &ids {
        let selection = whole.of_vehicle(id);
        let columns = log.columns_or_null("limits", "t, v_max, a_max, climb_max, descent_max")?.join(", ");
        let sql = format!("SELECT {columns} FROM limits WHERE run = ? AND vehicle = ? ORDER BY t");
        let limits: Vec<[Option<f64>; 5]> = log.db.rows(&sql, &selection.parameters()[..2])?;
        let heights_matter = has_terrain || limits.iter().any(|[.., climb, descent]| climb.or(*descent).is_some());
        vehicles.push(json!({
            "id": id,
            "limits": limits,
            "track": track(log, &selection, TRACK_POINTS / ids.len())?,
            "heights": if heights_matter { heights(log, &selection, HEIGHT_POINTS / ids.len())? } else { Vec::new() },
            "solves": solves(log, &selection, SOLVE_POINTS / ids.len())?,
            "steps": steps(log, &selection, STEP_POINTS / ids.len())?,
        }));
    }
    let (summary, histories) = (log.summary(run)?, log.histories(run)?);
    let (events, events_left_out) = events(log, &whole)?;
    Ok(json!({
        "mission": run.mission,
        "run": run.run,
        "outcome": run.outcome,
        "started_at": run.started_at,
        "end": run.t_last,
        "figures": summary.lines(),
        "tracking": summary.tracking,
        "revisits": log.revisits(&whole)?,
        "airspace": run.airspace(),
        "sensor_radius": run.sensor_radius,
        "deadline_ms": run.deadline_ms,
        "vehicles": vehicles,
        "targets": targets(log, run, &histories)?,
        "total_reward": total_reward(run, &histories),
        "events": events,
        "events_left_out": events_left_out,
    }))
}

/// For each stretch of time, its first sample and its extremes. SQLite reads each stretch straight from the index.
fn track(log: &mut Log, selection: &Selection, budget: usize) -> Result<Vec<Value>> {
    let sql = "
        WITH RECURSIVE stretch(start) AS (
            SELECT min(t) FROM samples WHERE run = ?1 AND vehicle = ?2
            UNION ALL
            SELECT (SELECT min(t) FROM samples WHERE run = ?1 AND vehicle = ?2 AND t > start + ?3)
            FROM stretch WHERE start IS NOT NULL)
        SELECT s.t, s.x, s.y, s.z, s.ref_x, s.ref_y, (
            SELECT json_array(
                min(x - ref_x), max(x - ref_x), min(y - ref_y), max(y - ref_y), min(z - ref_z), max(z - ref_z),
                max(vx * vx + vy * vy + vz * vz),
                max(ref_vx * ref_vx + ref_vy * ref_vy + ref_vz * ref_vz),
                max(ref_ax * ref_ax + ref_ay * ref_ay + ref_az * ref_az))
            FROM samples WHERE run = ?1 AND vehicle = ?2 AND t BETWEEN start AND start + ?3)
        FROM stretch CROSS JOIN samples AS s ON s.run = ?1 AND s.vehicle = ?2 AND s.t = start";
    let point = |(t, x, y, z, ref_x, ref_y, extremes): (f64, f64, f64, f64, Option<f64>, Option<f64>, String)| {
        let extremes: [Option<f64>; 9] = serde_json::from_str(&extremes).unwrap_or_default();
        let worst = |pair: &[Option<f64>]| Some(if -pair[0]? > pair[1]? { pair[0]? } else { pair[1]? });
        let place = [Some(t), Some(x), Some(y), Some(z), ref_x, ref_y].map(|value| Some(rounded(value?, 2)));
        let errors = extremes[..6].chunks(2).map(|pair| Some(rounded(worst(pair)?, 3)));
        let rates = extremes[6..].iter().map(|square| Some(rounded(square.as_ref()?.sqrt(), 2)));
        place.into_iter().chain(errors).chain(rates).collect()
    };
    Ok(log.db.rows(sql, &stretches(selection, budget))?.into_iter().map(point).collect())
}

/// `[t, the ground's height, the least height above it, the fastest planned climb or descent]` for each stretch of time.
fn heights(log: &mut Log, selection: &Selection, budget: usize) -> Result<Vec<[Option<f64>; 4]>> {
    let sql = "SELECT min(t), max(z - agl), min(agl), iif(-min(ref_vz) > max(ref_vz), min(ref_vz), max(ref_vz))
               FROM samples WHERE run = ?1 AND vehicle = ?2 GROUP BY CAST(t / ?3 AS INTEGER) ORDER BY 1";
    let rows: Vec<[Option<f64>; 4]> = log.db.rows(sql, &stretches(selection, budget))?;
    Ok(rows.into_iter().map(|row| row.map(|value| Some(rounded(value?, 2)))).collect())
}

/// The run, the vehicle, and the length of each of `budget` stretches of time.
fn stretches(selection: &Selection, budget: usize) -> [Value; 3] {
    let interval = (selection.run.t_last / budget.max(1) as f64).max(FINEST_INTERVAL);
    [json!(selection.run.run), json!(selection.vehicle), json!(interval)]
}

/// `[t, ms, accepted]`: of each stretch, the slowest accepted attempt and the slowest other one.
fn solves(log: &mut Log, selection: &Selection, budget: usize) -> Result<Vec<Value>> {
    let sql = "SELECT t, solve_ms, outcome = 'accepted' FROM plans WHERE run = ? AND vehicle = ? ORDER BY plan";
    let attempts: Vec<(f64, f64, u8)> = log.db.rows(sql, &selection.parameters()[..2])?;
    let kept = attempts.chunks(stride(attempts.len(), budget)).flat_map(|stretch| {
        [0, 1].map(|accepted| stretch.iter().filter(|a| a.2 == accepted).max_by(|a, b| a.1.total_cmp(&b.1)))
    });
    Ok(kept.flatten().map(|(t, ms, accepted)| json!([rounded(*t, 2), rounded(*ms, 1), accepted])).collect())
}

/// `[t, length]` of the steps of evenly chosen accepted plans.
fn steps(log: &mut Log, selection: &Selection, budget: usize) -> Result<Vec<[f64; 2]>> {
    const USUAL_STEPS: usize = 12;
    let accepted = "FROM plans WHERE run = ?1 AND vehicle = ?2 AND outcome = 'accepted' AND trajectory IS NOT NULL";
    let [run, vehicle, ..] = selection.parameters();
    let plans: Vec<(i64,)> =
        log.db.rows(&format!("SELECT plan {accepted} ORDER BY plan"), &[run.clone(), vehicle.clone()])?;
    let chosen: Value = plans.iter().step_by(stride(plans.len() * USUAL_STEPS, budget)).map(|plan| plan.0).collect();
    let sql = format!("SELECT t, trajectory {accepted} AND plan IN (SELECT value FROM json_each(?3)) ORDER BY plan");
    let mut steps = Vec::new();
    for (t, text) in log.db.rows::<(f64, String)>(&sql, &[run, vehicle, chosen])? {
        let Ok(plan) = serde_json::from_str::<VehiclePlan>(&text) else { continue };
        let trajectory = plan.trajectory(t);
        let timed = trajectory.knots().iter().zip(trajectory.steps());
        steps.extend(timed.map(|((t, _), step)| [rounded(*t, 2), rounded(step.dt, 3)]));
    }
    Ok(steps.iter().step_by(stride(steps.len(), 2 * budget)).copied().collect())
}

fn targets(log: &mut Log, run: &Run, histories: &[History]) -> Result<Vec<Value>> {
    let targets = log.targets(run)?;
    let moving = targets.iter().filter(|target| target.tracking.is_some() || !target.path.is_static()).count();
    let trail_points = (TRAIL_POINTS / moving.max(1)).clamp(8, 400);
    let mut list = Vec::new();
    for target in &targets {
        let end = run.elapsed + run.monitored();
        let mut trail = super::trail(&target.path, run.elapsed, end, trail_points);
        let mut position = target.path.position_at(end);
        if target.tracking.is_some() {
            let sql = "SELECT x, y, z FROM estimates WHERE run = ? AND target = ? ORDER BY t";
            let estimates: Vec<crate::geometry::Vec3> = log.db.rows(sql, &[json!(run.run), json!(target.id)])?;
            position = estimates.last().copied().unwrap_or(position);
            trail = estimates
                .iter()
                .step_by(stride(estimates.len(), trail_points))
                .map(|p| p.map(|c| rounded(c, 2)))
                .collect();
        }
        let history = histories.iter().find(|history| history.target == target.id);
        let reward = history.map(|history| reward_line(history, REWARD_POINTS / targets.len())).unwrap_or_default();
        let demands = [target.max_wait, Some(target.dwell).filter(|dwell| *dwell > 0.0), target.pass_speed];
        list.push(
            json!({ "id": target.id, "position": position.map(|c| rounded(c, 2)), "trail": trail, "reward": reward, "demands": demands }),
        );
    }
    Ok(list)
}

/// `[t, reward]` at each corner; past the budget, the lowest and highest of each stretch.
fn reward_line(history: &History, budget: usize) -> Vec<[f64; 2]> {
    let corners = history.spans.iter().flat_map(|span| [span.from, span.to].map(|t| [t, span.reward_at(t)]));
    let mut corners: Vec<_> = corners.map(|corner| corner.map(|value| rounded(value, 2))).collect();
    corners.dedup();
    if corners.len() <= budget {
        return corners;
    }
    let extremes = |stretch: &[[f64; 2]]| {
        let by_reward = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
        let mut kept = [(0..stretch.len()).min_by(by_reward), (0..stretch.len()).max_by(by_reward)];
        kept.sort();
        kept.map(|index| Some(stretch[index?]))
    };
    corners.chunks(stride(corners.len(), budget / 2)).flat_map(extremes).flatten().collect()
}

fn total_reward(run: &Run, histories: &[History]) -> Vec<[f64; 2]> {
    let Some((start, stop)) = run.monitoring() else { return Vec::new() };
    let held = |history: &History, t: f64| {
        let span = history.spans.get(history.spans.partition_point(|span| span.to <= t));
        span.filter(|span| span.from <= t).map(|span| span.reward_at(t))
    };
    let instants = (0..TOTAL_REWARD_POINTS).map(|i| start + (stop - start) * i as f64 / TOTAL_REWARD_POINTS as f64);
    instants
        .map(|t| [t, histories.iter().filter_map(|history| held(history, t)).sum()].map(|x| rounded(x, 2)))
        .collect()
}

fn events(log: &mut Log, whole: &Selection) -> Result<(Vec<Vec<Value>>, usize)> {
    let columns = format!("round(t, 2), vehicle, kind, substr(detail, 1, {EVENT_CHARACTERS})");
    let mut events = log.list(Listing::Events, &columns, whole)?.rows.collect::<Result<Vec<_>>>()?;
    let left_out = events.len().saturating_sub(EVENTS);
    if left_out > 0 {
        events.drain(EVENTS / 2..EVENTS / 2 + left_out);
    }
    Ok((events, left_out))
}
