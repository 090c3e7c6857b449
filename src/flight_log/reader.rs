//! A consistent, read-only view of a log, also while runs are being written to it.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Value, json};

use super::db::Db;
use super::read_only::ReadOnly;
use super::{process, stored};
use crate::error::{Error, Result};
use crate::geo::Geo;
use crate::mission::MapSettings;
use crate::vocabulary::Target;

/// Reading never migrates a log, so the tables that an older one lacks are stood in for by empty ones.
const TABLES_OF_VERSION_2: &str = "
    CREATE TEMP TABLE pictures (run, vehicle, target, t, x, y, z, azimuth, elevation, credited, confirmed, image);
    CREATE TEMP TABLE sites (run, sensor, terrain, map)";

pub struct Log<'a> {
    pub db: &'a mut Db,
    pub path: &'a Path,
    absent_wal: Option<PathBuf>,
}

/// Gives `work` the log as it is at this instant.
pub fn read<T>(path: &Path, work: impl FnOnce(&mut Log) -> Result<T>) -> Result<T> {
    let mut file = ReadOnly::open(path)?;
    let result = prepare(&mut file.db).and_then(|()| {
        let absent_wal = file.absent_wal();
        work(&mut Log { db: &mut file.db, path, absent_wal })
    });
    let was_disturbed = file.was_disturbed();
    file.close();
    if was_disturbed {
        return Err(Error::failed(format!("{} was written to while it was read; read it again", path.display())));
    }
    result
}

/// The stored `runs` view can only go by the writer's heartbeat. Where the writer's process can be
/// seen, a view of this connection's own tells `running` from `interrupted` at once.
fn prepare(db: &mut Db) -> Result<()> {
    let unfinished: Vec<(i64, String)> =
        db.rows("SELECT run, process FROM run_state WHERE outcome IS NULL AND process IS NOT NULL", &[])?;
    let mut cases = String::new();
    for (run, identity) in unfinished {
        if let Some(alive) = process::is_alive(&identity) {
            let outcome = if alive { "running" } else { "interrupted" };
            cases += &format!("WHEN run = {run} AND ended_at IS NULL THEN '{outcome}' ");
        }
    }
    if !cases.is_empty() {
        let mut columns = db.columns("SELECT * FROM main.runs")?;
        for column in columns.iter_mut().filter(|column| *column == "outcome") {
            *column = format!("CASE {cases} ELSE outcome END AS outcome");
        }
        let view = format!("CREATE TEMP VIEW runs AS SELECT {} FROM main.runs", columns.join(", "));
        db.execute(&view, &[])?;
    }
    if db.row::<(i64,)>("PRAGMA user_version", &[])?.0 < 2 {
        db.execute(TABLES_OF_VERSION_2, &[])?;
    }
    db.execute("PRAGMA query_only = ON; BEGIN", &[])?;
    Ok(())
}

/// A row of `runs`.
#[derive(Debug, Clone, Deserialize)]
pub struct Run {
    pub run: i64,
    pub mission: String,
    pub started_at: String,
    pub started_unix: f64,
    pub ended_at: Option<String>,
    pub outcome: String,
    pub t_start: Option<f64>,
    t_stop: Option<f64>,
    pub t_last: f64,
    pub elapsed: f64,
    pub dropped: u64,
    pub vehicle: Option<String>,
    pub method: String,
    fast: u8,
    pub deadline_ms: Option<f64>,
    pub sensor_radius: Option<f64>,
    origin_lat: Option<f64>,
    origin_lon: Option<f64>,
    origin_alt: Option<f64>,
    airspace: String,
}

impl Run {
    /// When monitoring began and ended, or how far it has come.
    pub fn monitoring(&self) -> Option<(f64, f64)> {
        self.t_start.map(|start| (start, self.t_stop.unwrap_or(self.t_last).max(start)))
    }

    /// Seconds of monitoring.
    pub fn monitored(&self) -> f64 {
        self.monitoring().map_or(0.0, |(start, stop)| stop - start)
    }

    /// Whether it ran on the virtual clock.
    pub fn is_fast(&self) -> bool {
        self.fast != 0
    }

    pub fn origin(&self) -> Option<Geo> {
        Some(Geo { lat: self.origin_lat?, lon: self.origin_lon?, alt: self.origin_alt? })
    }

    pub fn airspace(&self) -> Value {
        serde_json::from_str(&self.airspace).unwrap_or_default()
    }
}

/// A row of `sites`; all null for a run from version 1.
#[derive(Default)]
pub struct Site {
    pub sensor: Value,
    pub terrain: Value,
    pub map: Option<MapSettings>,
}

/// A part of one run.
#[derive(Debug, Clone)]
pub struct Selection {
    pub run: Run,
    pub vehicle: Option<String>,
    pub from: f64,
    pub to: f64,
}

impl Selection {
    pub fn whole(run: Run) -> Self {
        Self { run, vehicle: None, from: f64::MIN, to: f64::MAX }
    }

    /// Picks the selected rows of any table with a `vehicle`, given [`Self::parameters`].
    pub const CONDITION: &str = "run = ?1 AND (?2 IS NULL OR vehicle = ?2) AND t BETWEEN ?3 AND ?4";
    /// The same for one vehicle, in the form that lets SQLite go straight to its samples.
    pub const OF_VEHICLE: &str = "run = ?1 AND vehicle = ?2 AND t BETWEEN ?3 AND ?4";

    pub fn parameters(&self) -> [Value; 4] {
        [json!(self.run.run), json!(self.vehicle), json!(self.from), json!(self.to)]
    }

    pub fn of_vehicle(&self, vehicle: &str) -> Self {
        Self { vehicle: Some(vehicle.to_owned()), ..self.clone() }
    }
}

impl Log<'_> {
    /// A warning, if it seems to have been copied without its `-wal`. A run that was never closed
    /// leaves one, until the next run folds it in.
    pub fn cut_short(&mut self) -> Result<Option<String>> {
        let Some(wal) = &self.absent_wal else { return Ok(None) };
        let sql = "SELECT run, t_last FROM run_state AS open WHERE outcome IS NULL AND NOT EXISTS
                       (SELECT 1 FROM run_state WHERE run > open.run AND written_unix > open.written_unix)";
        let unclosed: Vec<(i64, f64)> = self.db.rows(sql, &[])?;
        Ok(unclosed.last().map(|(run, t)| {
            format!(
                "run {run} of {} breaks off at {t:.1} s, and {} is missing. If the log was copied without its -wal, \
                 its newest records are still in that file: copy both",
                self.path.display(),
                wal.display(),
            )
        }))
    }

    /// The names in `wanted` for a `SELECT`, with null for each column that this log's version lacks.
    pub fn columns_or_null(&mut self, table: &str, wanted: &str) -> Result<Vec<String>> {
        let present = self.db.columns(&format!("SELECT * FROM {table}"))?;
        let or_null = |name: &str| if present.iter().any(|column| column == name) { name } else { "NULL" }.to_owned();
        Ok(wanted.split(',').map(str::trim).map(or_null).collect())
    }

    /// Oldest first.
    pub fn runs(&mut self) -> Result<Vec<Run>> {
        let sql = "SELECT run, mission, started_at, started_unix, ended_at, outcome, t_start, t_stop, t_last, elapsed,
                          dropped, vehicle, method, fast, deadline_ms, sensor_radius,
                          origin_lat, origin_lon, origin_alt, airspace
                   FROM runs ORDER BY run";
        Ok(self.db.rows(sql, &[])?)
    }

    /// The run with this number, or else the newest.
    pub fn run(&mut self, number: Option<i64>) -> Result<Run> {
        let (runs, path) = (self.runs()?, self.path.display());
        let Some(newest) = runs.last().map(|run| run.run) else {
            return Err(Error::input(format!("{path} holds no run yet")));
        };
        let number = number.unwrap_or(newest);
        let missing = || Error::input(format!("{path} has no run {number}; its newest is {newest}"));
        runs.into_iter().find(|run| run.run == number).ok_or_else(missing)
    }

    pub fn site(&mut self, run: &Run) -> Result<Site> {
        let sql = "SELECT sensor, terrain, map FROM sites WHERE run = ?";
        let Some(cells) = self.db.rows::<[Option<String>; 3]>(sql, &[json!(run.run)])?.pop() else {
            return Ok(Site::default());
        };
        let [sensor, terrain, map]: [Value; 3] =
            cells.map(|cell| cell.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default());
        Ok(Site { sensor, terrain, map: serde_json::from_value(map).ok() })
    }

    /// The selected vehicles, in the mission's order.
    pub fn vehicles(&mut self, selection: &Selection) -> Result<Vec<String>> {
        let sql = "SELECT vehicle FROM limits WHERE run = ? GROUP BY vehicle ORDER BY min(rowid)";
        let all: Vec<(String,)> = self.db.rows(sql, &[json!(selection.run.run)])?;
        let all: Vec<_> = all.into_iter().map(|(id,)| id).collect();
        match &selection.vehicle {
            None => Ok(all),
            Some(id) if all.contains(id) => Ok(vec![id.clone()]),
            Some(id) => {
                Err(Error::input(format!("run {} has no vehicle {id:?}; it has {}", selection.run.run, all.join(", "))))
            }
        }
    }

    /// Every target that the run had, in its last form and in order of appearance.
    pub fn targets(&mut self, run: &Run) -> Result<Vec<Target>> {
        let sql = format!(
            "SELECT {} FROM targets
             JOIN (SELECT min(rowid) AS earliest, max(rowid) AS latest FROM targets
                   WHERE run = ? AND NOT removed GROUP BY target) ON targets.rowid = latest
             ORDER BY earliest",
            self.columns_or_null("targets", stored::TARGET_COLUMNS)?.join(", ")
        );
        let rows = self.db.rows(&sql, &[json!(run.run)])?;
        let targets: Result<_, _> = rows.into_iter().map(stored::target_from_row).collect();
        targets.map_err(|error| Error::failed(format!("a target in {} is unreadable: {error}", self.path.display())))
    }
}
