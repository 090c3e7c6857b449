//! Joins the logs of a ground process and of its vehicles' processes into one run.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::db::Db;
use super::table::printable;
use super::{Log, Record, Run, Selection, file, insert, read};
use crate::error::{Error, Result};
use crate::vocabulary::Event;
use crate::vocabulary::EventKind;

/// The merged run's number.
const RUN: i64 = 1;
/// The tables with one row for each run, which the first ground run supplies, and those to which every run adds.
const HEAD_TABLES: [&str; 2] = ["run_state", "sites"];
const TABLES: [&str; 8] = ["limits", "samples", "plans", "visits", "pictures", "events", "targets", "estimates"];
/// What a ground run logged as its start, and what it told its vehicles, differ by less than this, s.
const SAME_START: f64 = 10.0;
/// Over a shorter time than this, drift between two clocks is less than the noise in their offsets, s.
const DRIFT_SPAN: f64 = 120.0;
/// No working clock drifts faster, s per s.
const MAX_DRIFT: f64 = 1e-3;

/// A run in one of the files.
struct Part<'a> {
    path: &'a Path,
    run: Run,
    offsets: Vec<Offset>,
}

#[derive(serde::Deserialize)]
struct Offset {
    t: f64,
    ahead: f64,
    ground_unix: f64,
}

/// From one run's clock to the merged run's. Following every measured offset would put their
/// noise into the flown speeds, so it is a straight line.
#[derive(Clone, Copy)]
struct ClockMap {
    rate: f64,
    shift: f64,
}

impl ClockMap {
    /// Through `(t, offset)` points in order of time, by medians, which ignore delayed messages.
    fn fitted(points: &[(f64, f64)]) -> Option<Self> {
        let middle =
            |points: &[(f64, f64)]| Some((median(points.iter().map(|p| p.0))?, median(points.iter().map(|p| p.1))?));
        let third = points.len() / 3;
        let drift = match (middle(&points[..third]), middle(&points[points.len() - third..])) {
            (Some(early), Some(late)) if late.0 - early.0 > DRIFT_SPAN => (late.1 - early.1) / (late.0 - early.0),
            _ => 0.0,
        };
        let drift = drift.clamp(-MAX_DRIFT, MAX_DRIFT);
        Some(Self { rate: 1.0 + drift, shift: median(points.iter().map(|(t, offset)| offset - drift * t))? })
    }

    fn apply(self, t: f64) -> f64 {
        t * self.rate + self.shift
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// Writes a new log at `out` with the newest ground run in `files` (or the one numbered `run`), the
/// vehicle runs that flew under it, and any other ground runs that those flew under. Gives a line on each,
/// and on each vehicle of the mission that is in none of the files.
pub fn merge(out: &Path, files: &[PathBuf], run: Option<i64>) -> Result<Vec<String>> {
    if out.symlink_metadata().is_ok() {
        return Err(Error::input(format!("{} exists already; the first name is that of the new log", out.display())));
    }
    let parts = parts(files)?;
    let (grounds, vehicles): (Vec<_>, Vec<_>) = parts.iter().partition(|part| part.run.vehicle.is_none());
    let Some(chosen) = grounds.iter().rposition(|ground| run.is_none_or(|run| run == ground.run.run)) else {
        let which = run.map_or("a run".to_owned(), |run| format!("a run {run}"));
        return Err(Error::input(format!("none of these logs holds {which} of a ground process")));
    };
    let placed = place(&grounds, &vehicles, chosen);
    let missing = missing_vehicles(&placed)?;
    if placed.iter().all(|(part, _)| part.run.vehicle.is_none()) {
        return Err(Error::input(format!(
            "none of these logs holds a vehicle that flew under {}; its vehicles are {}",
            grounds[chosen].name(),
            printable(&missing.join(", "))
        )));
    }

    let mut db = file::open_for_writing(out)?;
    let written = db.transaction(|db| {
        let mut lines = write(db, &placed)?;
        for vehicle in missing {
            let detail = printable(&format!("missing {vehicle}: none of these logs holds its part of the run"));
            lines.push(detail.clone());
            let event = Event { t: 0.0, vehicle: Some(vehicle), kind: EventKind::Merge, detail };
            insert::records(db, RUN, &[Record::Event(event)])?;
        }
        Ok::<_, Error>(lines)
    });
    db.close();
    if written.is_err() {
        let _ = std::fs::remove_file(out);
    }
    let mut lines = written?;
    let ground = &grounds[chosen].run;
    let unplaced = |part: &&&Part| {
        part.offsets.is_empty() && part.run.mission == ground.mission && part.run.started_unix > ground.started_unix
    };
    lines.extend(
        vehicles.iter().filter(unplaced).map(|part| format!("left out {}: it never heard the ground", part.name())),
    );
    Ok(lines)
}

impl Part<'_> {
    fn name(&self) -> String {
        let role = self.run.vehicle.as_deref().unwrap_or("ground");
        printable(&format!("run {} of {} ({role})", self.run.run, self.path.display()))
    }
}

/// Every run in the files, oldest first, and once even if it is in several.
fn parts(files: &[PathBuf]) -> Result<Vec<Part<'_>>> {
    let mut parts = Vec::new();
    for path in files {
        read(path, |log| {
            for run in log.runs()? {
                let sql = "SELECT t, ahead, ground_unix FROM clock_offsets WHERE run = ? ORDER BY t";
                parts.push(Part { path, offsets: log.db.rows(sql, &[json!(run.run)])?, run });
            }
            Ok(())
        })?;
    }
    parts.sort_by(|a, b| a.run.started_unix.total_cmp(&b.run.started_unix));
    parts.dedup_by(|a, b| a.run.started_unix == b.run.started_unix && a.run.vehicle == b.run.vehicle);
    Ok(parts)
}

/// The vehicles of the ground's mission that have no run among those placed.
fn missing_vehicles(placed: &[(&Part, ClockMap)]) -> Result<Vec<String>> {
    let mut missing = Vec::new();
    for (ground, _) in placed.iter().filter(|(part, _)| part.run.vehicle.is_none()) {
        for vehicle in read(ground.path, |log| log.vehicles(&Selection::whole(ground.run.clone())))? {
            let is_placed = placed.iter().any(|(part, _)| part.run.vehicle.as_ref() == Some(&vehicle));
            if !is_placed && !missing.contains(&vehicle) {
                missing.push(vehicle);
            }
        }
    }
    Ok(missing)
}

/// The runs that belong with `grounds[chosen]`, on the clock of the first ground run among them.
/// Ground runs come first, and each kind in order of time.
fn place<'a>(grounds: &[&'a Part], vehicles: &[&'a Part], chosen: usize) -> Vec<(&'a Part<'a>, ClockMap)> {
    let mission = &grounds[chosen].run.mission;
    let ground_of = |offset: &Offset| {
        let apart = |index: &usize| (grounds[*index].run.started_unix - offset.ground_unix).abs();
        let candidates =
            (0..grounds.len()).filter(|index| grounds[*index].run.mission == *mission && apart(index) < SAME_START);
        candidates.min_by(|a, b| apart(a).total_cmp(&apart(b)))
    };
    let vehicles: Vec<_> = vehicles.iter().filter(|part| part.run.mission == *mission).collect();
    let heard: Vec<Vec<_>> =
        vehicles.iter().map(|part| part.offsets.iter().filter_map(|o| Some((ground_of(o)?, o))).collect()).collect();

    // When each joined ground run's clock read zero, in Unix time.
    let mut began = std::collections::BTreeMap::from([(chosen, grounds[chosen].run.started_unix)]);
    let mut known = 0;
    while known < began.len() {
        known = began.len();
        for offsets in &heard {
            if offsets.iter().any(|(ground, _)| began.contains_key(ground)) {
                began.extend(offsets.iter().map(|(ground, offset)| (*ground, offset.ground_unix)));
            }
        }
    }
    let zero = began.values().copied().fold(f64::MAX, f64::min);

    let mut flown = Vec::new();
    for (part, offsets) in vehicles.into_iter().zip(&heard) {
        let point = |(ground, offset): &(usize, &Offset)| Some((offset.t, offset.ahead + (began.get(ground)? - zero)));
        flown.extend(
            ClockMap::fitted(&offsets.iter().filter_map(point).collect::<Vec<_>>()).map(|clock| (*part, clock)),
        );
    }
    flown.sort_by(|a, b| a.1.shift.total_cmp(&b.1.shift));
    let ground = |(index, unix): (&usize, &f64)| (grounds[*index], ClockMap { rate: 1.0, shift: unix - zero });
    began.iter().map(ground).chain(flown).collect()
}

fn write(db: &mut Db, placed: &[(&Part, ClockMap)]) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    let mut plans_so_far = HashMap::<_, i64>::new();
    for (index, (part, clock)) in placed.iter().enumerate() {
        let earlier_plans = plans_so_far.entry(&part.run.vehicle).or_default();
        let selected = |column: &str| match column {
            "run" => RUN.to_string(),
            "t" => "t * ?2 + ?3".to_owned(),
            // A visit that was going on when its process died ends there.
            "t_end" => "coalesce(t_end, ?5) * ?2 + ?3".to_owned(),
            // A vehicle counts its plans from 1 again after a restart.
            "plan" => "plan + ?4".to_owned(),
            other => other.to_owned(),
        };
        let parameters =
            [json!(part.run.run), json!(clock.rate), json!(clock.shift), json!(*earlier_plans), json!(part.run.t_last)];
        read(part.path, |log| {
            let tables = HEAD_TABLES.into_iter().filter(|_| index == 0).chain(TABLES);
            tables.into_iter().try_for_each(|table| copy(log, db, table, selected, &parameters))?;
            let (plans,): (i64,) =
                log.db.row("SELECT coalesce(max(plan), 0) FROM plans WHERE run = ?", &parameters[..1])?;
            *earlier_plans += plans;
            Ok(())
        })?;
        let detail = format!("{} at {:+.3} s, {}", part.name(), clock.shift, part.run.outcome);
        lines.push(format!("joined {detail}"));
        let event = Event { t: clock.shift, vehicle: part.run.vehicle.clone(), kind: EventKind::Merge, detail };
        insert::records(db, RUN, &[Record::Event(event)])?;
    }

    let grounds = || placed.iter().filter(|(part, _)| part.run.vehicle.is_none());
    let monitoring = || grounds().filter_map(|(part, clock)| Some((part.run.monitoring()?, part.run.elapsed, clock)));
    let began = monitoring().next().map(|((start, _), elapsed, clock)| (clock.apply(start), elapsed));
    let origin = grounds().find_map(|(part, _)| part.run.origin());
    insert::records(db, RUN, origin.map(Record::Origin).as_slice())?;
    let last = grounds().next_back().map(|(part, _)| &part.run);
    db.execute(
        "UPDATE run_state SET t_start = ?, elapsed = ?, t_stop = ?, t_last = ?, dropped = ?, ended_at = ?, outcome = ?,
                              process = NULL",
        &[
            json!(began.map(|(t, _)| t)),
            json!(began.map_or(0.0, |(_, elapsed)| elapsed)),
            json!(monitoring().next_back().map(|((_, stop), _, clock)| clock.apply(stop))),
            json!(placed.iter().map(|(part, clock)| clock.apply(part.run.t_last)).fold(0.0, f64::max)),
            json!(placed.iter().map(|(part, _)| part.run.dropped).sum::<u64>()),
            json!(last.and_then(|run| run.ended_at.as_ref())),
            json!(last.filter(|run| run.ended_at.is_some()).map_or("interrupted", |run| &run.outcome)),
        ],
    )?;
    Ok(lines)
}

/// Copies the rows of run `?1`, with each column as `selected` writes it in SQL.
fn copy(
    from: &mut Log,
    to: &mut Db,
    table: &str,
    selected: impl Fn(&str) -> String,
    parameters: &[Value],
) -> Result<()> {
    let columns = to.columns(&format!("SELECT * FROM {table}"))?.join(", ");
    let selection: Vec<_> = from.columns_or_null(table, &columns)?.iter().map(|column| selected(column)).collect();
    let order = if table == "samples" { "vehicle, samples.t" } else { "rowid" };
    let sql = format!("SELECT {} FROM {table} WHERE run = ?1 ORDER BY {order}", selection.join(", "));
    let mut rows = from.db.stream(&sql, parameters).peekable();
    while rows.peek().is_some() {
        let chunk = rows.by_ref().take(insert::ROWS_PER_STATEMENT).collect::<Result<Vec<_>, _>>()?;
        insert::insert(to, table, &columns, &chunk.concat())?;
    }
    Ok(())
}
