//! Records as rows.

use serde_json::{Value, json};

use super::db::{Db, DbError};
use super::{Record, RunInfo, Sample, process, stored};
use crate::clock::unix_now;
use crate::planner::DEADLINE;

/// A statement is a round trip to the connection's thread, so rows go many at a time.
pub const ROWS_PER_STATEMENT: usize = 32;
const SAMPLE_COLUMNS: &str = "run, vehicle, t, phase, plan, x, y, z, vx, vy, vz, heading, \
    ref_x, ref_y, ref_z, ref_vx, ref_vy, ref_vz, ref_ax, ref_ay, ref_az, ref_heading, agl";

macro_rules! cells {
    ($($cell:expr),* $(,)?) => { [$(json!($cell)),*] };
}

/// Adds a run, and gives its number.
pub fn begin_run(db: &mut Db, info: &RunInfo) -> Result<i64, DbError> {
    let RunInfo { mission, began, .. } = *info;
    let row = cells![
        mission.name,
        utc(began),
        info.vehicle,
        info.fast,
        info.seed.to_string(),
        mission.planner.method,
        mission.planner.t_replan * DEADLINE * 1000.0,
        mission.sensor.radius,
        stored::airspace(&mission.airspace),
        env!("CARGO_PKG_VERSION"),
        serde_json::to_string(mission).unwrap_or_default(),
        began,
        unix_now(),
        process::identity(),
    ];
    let columns = "mission, started_at, vehicle, fast, seed, method, deadline_ms, sensor_radius, airspace, \
        version, resolved, started_unix, written_unix, process";
    let flown_here = mission.vehicles.iter().filter(|vehicle| info.vehicle.is_none_or(|id| id == vehicle.id));
    let limits = flown_here.map(|v| Record::Limits { t: 0.0, vehicle: v.id.clone(), limits: v.limits });
    let opening: Vec<_> = limits.chain(mission.origin.map(Record::Origin)).collect();
    let terrain = crate::map::terrain(mission);
    db.transaction(|db| {
        insert(db, "run_state", columns, &row)?;
        let (run,) = db.row("SELECT last_insert_rowid()", &[])?;
        let site = cells![run, stored::sensor(&mission.sensor), terrain, mission.map];
        insert(db, "sites", "run, sensor, terrain, map", &site)?;
        records(db, run, &opening)?;
        Ok(run)
    })
}

/// Writes the records, and gives how many were unfit: a number that is not finite, or a repeated sample.
pub fn records(db: &mut Db, run: i64, records: &[Record]) -> Result<u64, DbError> {
    let (mut samples, mut written) = (Vec::new(), 0);
    for record in records {
        match record {
            Record::Sample(sample) => samples.push(sample),
            other => written += u64::from(write(db, run, other)?),
        }
    }
    for chunk in samples.chunks(ROWS_PER_STATEMENT) {
        let cells: Vec<_> = chunk.iter().flat_map(|sample| sample_cells(run, sample)).collect();
        written += insert(db, "samples", SAMPLE_COLUMNS, &cells)?;
    }
    Ok(records.len() as u64 - written)
}

pub fn utc(unix: f64) -> String {
    format!("{:.3}", jiff::Timestamp::from_millisecond((unix * 1000.0) as i64).unwrap_or_default())
}

fn write(db: &mut Db, run: i64, record: &Record) -> Result<bool, DbError> {
    let mut add = |table, columns: &str, cells: &[Value]| Ok(insert(db, table, columns, cells)? == 1);
    let (update, cells) = match record {
        Record::Sample(sample) => return add("samples", SAMPLE_COLUMNS, &sample_cells(run, sample)),
        Record::Plan(a) => {
            let columns = "run, vehicle, plan, t, outcome, reason, solve_ms, iterations, reuses, \
                search_ms, derivatives_ms, ipopt_ms, trajectory";
            let attempt = cells![run, a.vehicle, a.plan, a.t, a.outcome, a.reason, a.solve_ms, a.iterations, a.reuses];
            let trajectory = a.trajectory.as_ref().and_then(|plan| serde_json::to_string(plan).ok());
            let rest = cells![a.profile.search_ms, a.profile.derivatives_ms, a.profile.ipopt_ms, trajectory];
            return add("plans", columns, &[&attempt[..], &rest].concat());
        }
        Record::Visit(v) => {
            let row = cells![run, v.vehicle, v.target, v.t, v.reward, v.distance];
            return add("visits", "run, vehicle, target, t, reward, distance", &row);
        }
        Record::Picture(p) => {
            let columns = "run, vehicle, target, t, x, y, z, azimuth, elevation, credited, confirmed, image";
            let taken = cells![run, p.vehicle, p.target, p.t, p.position.x, p.position.y, p.position.z];
            let rest = cells![p.axis.azimuth, p.axis.elevation, p.credited, p.is_confirmed(), p.image];
            return add("pictures", columns, &[&taken[..], &rest].concat());
        }
        Record::Event(e) => {
            return add(
                "events",
                "run, t, vehicle, kind, detail",
                &cells![run, e.t, e.vehicle, e.kind.to_string(), e.detail],
            );
        }
        Record::Target { t, target } => {
            let row = [&cells![run, t, false][..], &stored::target_cells(target)].concat();
            return add("targets", &format!("run, t, removed, {}", stored::TARGET_COLUMNS), &row);
        }
        Record::TargetRemoved { t, id } => return add("targets", "run, t, removed, target", &cells![run, t, true, id]),
        Record::Estimate { t, target, position: p } => {
            return add("estimates", "run, target, t, x, y, z", &cells![run, target, t, p.x, p.y, p.z]);
        }
        Record::Limits { t, vehicle, limits: l } => {
            let row =
                cells![run, vehicle, t, l.v_max, l.a_max, l.j_max, l.heading_rate_max, l.climb_max, l.descent_max];
            let columns = "run, vehicle, t, v_max, a_max, j_max, heading_rate_max, climb_max, descent_max";
            return add("limits", columns, &row);
        }
        Record::ClockOffset { t, offset, ground_began } => {
            return add("clock_offsets", "run, t, ahead, ground_unix", &cells![run, t, offset, ground_began]);
        }
        Record::MonitoringBegan { t, elapsed } => (
            "UPDATE OR IGNORE run_state SET t_start = ?2, elapsed = ?3 WHERE run = ?1 AND t_start IS NULL",
            cells![run, t, elapsed].to_vec(),
        ),
        Record::MonitoringEnded { t } => ("UPDATE run_state SET t_stop = ?2 WHERE run = ?1", cells![run, t].to_vec()),
        Record::Origin(origin) => (
            "UPDATE run_state SET origin_lat = ?2, origin_lon = ?3, origin_alt = ?4 WHERE run = ?1",
            cells![run, origin.lat, origin.lon, origin.alt].to_vec(),
        ),
        Record::VisitEnded { t, target } => (
            "UPDATE visits SET t_end = ?3
             WHERE rowid = (SELECT max(rowid) FROM visits WHERE run = ?1 AND target = ?2) AND t_end IS NULL",
            cells![run, target, t].to_vec(),
        ),
    };
    db.execute(update, &cells).map(|_| true)
}

/// Inserts as many rows as `cells` fill. An unfit row is skipped, since it would fail on every retry.
pub fn insert(db: &mut Db, table: &str, columns: &str, cells: &[Value]) -> Result<u64, DbError> {
    let width = columns.split(',').count();
    let row = format!("({})", vec!["?"; width].join(","));
    let rows = vec![row; cells.len() / width].join(",");
    db.execute(&format!("INSERT OR IGNORE INTO {table} ({columns}) VALUES {rows}"), cells)
}

fn sample_cells(run: i64, sample: &Sample) -> Vec<Value> {
    let measured = &sample.measured;
    let mut cells = cells![run, sample.vehicle, measured.t, sample.phase.name(), sample.plan].to_vec();
    cells.extend(measured.position.iter().chain(&measured.velocity).chain([&measured.heading]).map(|&x| json!(x)));
    match &sample.reference {
        Some(state) => {
            let numbers = state.position.iter().chain(&state.velocity).chain(&state.acceleration);
            cells.extend(numbers.chain([&state.heading]).map(|&x| json!(x)));
        }
        None => cells.extend([const { Value::Null }; 10]),
    }
    cells.push(sample.agl.into());
    cells
}
