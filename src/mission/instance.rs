//! Orienteering instances in their three public layouts.

use std::ops::Range;
use std::path::Path;

use crate::error::Result;
use crate::geometry::Vec3;
use crate::input::Source;
use crate::input::numbers::{self, Kind, Mark, begins_comment, is_number};
use crate::mission::{self, Airspace, LinkAddress, Mission, PlannerSettings, Safety, Sensor, SensorKind, Simulation};
use crate::trajectory::Limits;
use crate::vocabulary::capacity::{MAX_TARGETS, MAX_VEHICLES};
use crate::vocabulary::{self, Target};

/// The setting of the published kinematic orienteering benchmarks.
const LIMITS: Limits = Limits::new(3.0, 1.5, 30.0, 0.75);
const FINISH_SPEED: f64 = 1.73;
const SENSOR: Sensor = Sensor { radius: 0.05, kind: SensorKind::Sphere, camera: None };
const MAX_NUMBER: f64 = 1e7;

/// Reads a mission file or an instance, whichever `path` holds, for `swoop plan`.
///
/// An instance becomes a mission with `budget` (if the layout has one), `finish`, a finish speed
/// of 1.73, a sensor radius of 0.05, no separation, margin or floor, and vehicles `uav1`… at the
/// start with limits 3, 1.5 and 30, and `altitude = 0` if there are two coordinates. Targets do
/// not grow, and each is named by its row's index among all the point rows, from 0.
pub fn load_mission_or_instance(path: &Path) -> Result<Mission> {
    let source = Source::read(path)?;
    if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) || looks_like_mission(&source.text) {
        Ok(mission::from_source(source, path, None)?.logged())
    } else {
        parse(&source, mission::name_from(path))
    }
}

/// Every mission has the keys `vehicles` and `id`, and no instance does.
fn looks_like_mission(text: &str) -> bool {
    let starts = |line: &str| line.trim_start_matches([' ', '\t', '[']).starts_with("vehicles");
    text.contains('=') && text.lines().any(|line| starts(line) || line.trim_start().starts_with("[["))
}

/// A line that is not blank.
struct Line<'a> {
    span: Range<usize>,
    cells: Vec<&'a str>,
    /// The file's decimal mark.
    mark: Mark,
}

impl Line<'_> {
    fn number(&self, source: &Source, index: usize) -> Result<f64> {
        let cell = self.cells.get(index).copied().unwrap_or_default();
        match numbers::read(cell, Kind::Plain, self.mark) {
            Ok(value) if value.abs() <= MAX_NUMBER => Ok(value),
            Ok(value) => {
                Err(source.error_at(self.span.clone(), format!("{value:e} is beyond the limit of {MAX_NUMBER}")))
            }
            Err(why) => Err(source.error_at(self.span.clone(), why)),
        }
    }

    fn count(&self, source: &Source, index: usize, what: &str, most: usize) -> Result<usize> {
        let value = self.number(source, index)?;
        if value.fract() != 0.0 || !(1.0..=most as f64).contains(&value) {
            let message = format!("the number of {what} must be a whole number from 1 to {most}, not {value}");
            return Err(source.error_at(self.span.clone(), message));
        }
        Ok(value as usize)
    }

    fn budget(&self, source: &Source, index: usize) -> Result<f64> {
        Some(self.number(source, index)?)
            .filter(|budget| *budget > 0.0)
            .ok_or_else(|| source.error_at(self.span.clone(), "the budget must be positive"))
    }

    /// Whether this is an `n`, `m` or `tmax` line.
    fn is_setting(&self, name: &str) -> bool {
        self.cells.len() == 2 && self.cells[0].eq_ignore_ascii_case(name)
    }

    /// Mostly numbers, so that a damaged first row is reported and not passed over as a title.
    fn is_data(&self) -> bool {
        let numbers = self.cells.iter().filter(|cell| is_number(cell)).count();
        (numbers > 1 && 2 * numbers > self.cells.len())
            || (self.cells.len() == 2 && is_number(self.cells[0]))
            || ["n", "m", "tmax"].iter().any(|name| self.is_setting(name))
    }
}

/// Splits outside quotes at blanks and semicolons, and with `at_commas` at those too.
fn cells(line: &str, at_commas: bool) -> Vec<&str> {
    let separates = |c: char| c.is_whitespace() || matches!(c, ';' | '|') || (at_commas && c == ',');
    let stretches = line.split('"').zip([false, true].into_iter().cycle());
    let cells = stretches.flat_map(|(stretch, quoted)| stretch.split(move |c| !quoted && separates(c)));
    cells.map(str::trim).filter(|cell| !cell.is_empty()).collect()
}

/// The lines from the first one of data on, without blank ones and comments.
fn lines(text: &str) -> Vec<Line<'_>> {
    // Commas are decimal marks if the last row is a point without splitting at them.
    let is_point =
        |cells: Vec<&str>| cells.len() >= 3 && cells.iter().all(|cell| !cell.starts_with(',') && !cell.ends_with(','));
    let last_row = text.lines().rfind(|line| !begins_comment(line) && line.contains(|c: char| c.is_ascii_digit()));
    let at_commas = !is_point(cells(last_row.unwrap_or_default(), false));
    let mut offset = 0;
    let all = text.split('\n').filter_map(|line| {
        let span = offset..offset + line.len();
        offset = span.end + 1;
        Some(Line { span, cells: cells(line, at_commas), mark: Mark::Point })
            .filter(|it| !it.cells.is_empty() && !begins_comment(line))
    });
    let lines: Vec<_> = all.take(2 * MAX_TARGETS).skip_while(|line| !line.is_data()).collect();
    let numbers = lines.iter().flat_map(|line| &line.cells).filter(|cell| is_number(cell));
    let mark = Mark::of(numbers.map(|cell| (*cell, Kind::Plain)), text.contains(';'));
    lines.into_iter().map(|line| Line { mark, ..line }).collect()
}

/// What stands above the points.
struct Header {
    budget: Option<f64>,
    vehicles: usize,
    /// The team layout, in which the finish is the last point and not the second.
    finish_last: bool,
}

fn header<'a>(source: &Source, lines: &'a [Line<'a>]) -> Result<(Header, &'a [Line<'a>])> {
    let settings = lines.iter().take(3).take_while(|line| line.cells.len() == 2 && line.is_data());
    let (settings, rest) = lines.split_at(settings.count());
    let headings = rest.iter().take_while(|line| !line.cells.iter().any(|cell| is_number(cell)));
    let rows = &rest[headings.count()..];
    let setting = |name| settings.iter().find(|line| line.is_setting(name));
    let header = match (settings, setting("n"), setting("m"), setting("tmax")) {
        (_, Some(n), Some(m), Some(tmax)) => {
            let points = n.count(source, 1, "points", MAX_TARGETS + 2)?;
            if points != rows.len() {
                return Err(
                    source.error_at(n.span.clone(), format!("{points} points are announced but {} follow", rows.len()))
                );
            }
            let vehicles = m.count(source, 1, "vehicles", MAX_VEHICLES)?;
            Header { budget: Some(tmax.budget(source, 1)?), vehicles, finish_last: true }
        }
        ([line], None, None, None) => {
            let vehicles = line.count(source, 1, "paths", MAX_VEHICLES)?;
            Header { budget: Some(line.budget(source, 0)?), vehicles, finish_last: false }
        }
        ([], ..) => Header { budget: None, vehicles: 1, finish_last: false },
        ([first, ..], ..) => {
            let message =
                "expected one `budget paths` line, or `n`, `m` and `tmax` lines, and then rows of `x y reward`";
            return Err(source.error_at(first.span.clone(), message));
        }
    };
    Ok((header, rows))
}

fn point(source: &Source, row: &Line, index: usize, columns: usize) -> Result<Target> {
    if row.cells.len() != columns {
        let layout = if columns == 3 { "x y reward" } else { "x y z reward" };
        let message = format!("expected the {columns} numbers `{layout}`, found {}", row.cells.len());
        return Err(source.error_at(row.span.clone(), message));
    }
    let z = if columns == 4 { row.number(source, 2)? } else { 0.0 };
    let position = Vec3::new(row.number(source, 0)?, row.number(source, 1)?, z);
    let reward = row.number(source, columns - 1)?;
    if reward < 0.0 {
        return Err(source.error_at(row.span.clone(), format!("a reward cannot be negative, as {reward} is")));
    }
    let path = vocabulary::Path::fixed(position);
    Ok(Target {
        id: index.to_string(),
        path,
        reward,
        growth: 0.0,
        standoff: 0.0,
        max_wait: None,
        dwell: 0.0,
        pass_speed: None,
        tracking: None,
    })
}

fn parse(source: &Source, name: String) -> Result<Mission> {
    let lines = lines(&source.text);
    if lines.is_empty() {
        return Err(
            source.error("neither a mission (it has no [[vehicles]]) nor an instance (it has no rows of numbers)")
        );
    }
    let (header, rows) = header(source, &lines)?;
    if !(3..=MAX_TARGETS + 2).contains(&rows.len()) {
        return Err(source.error(format!("an instance needs a start, a finish and from 1 to {MAX_TARGETS} targets")));
    }
    let columns = rows[0].cells.len().clamp(3, 4);
    let points = rows.iter().enumerate().map(|(index, row)| point(source, row, index, columns));
    let mut targets = points.collect::<Result<Vec<_>>>()?;
    let finish = targets.remove(if header.finish_last { targets.len() - 1 } else { 1 }).path.position;
    let start = targets.remove(0).path.position;
    let vehicle = |number| mission::Vehicle {
        id: format!("uav{number}"),
        link: LinkAddress::Sim,
        start: Some(start),
        limits: LIMITS,
        altitude: (columns == 3).then_some(0.0),
        pad_height: None,
        endurance: None,
        tracking_correction: true,
        trigger: Default::default(),
    };
    Ok(Mission {
        name,
        duration: None,
        origin: None,
        provisional_origin: false,
        terrain: None,
        budget: header.budget,
        finish: Some(finish),
        finish_speed: FINISH_SPEED,
        planner: PlannerSettings::default(),
        sensor: SENSOR,
        airspace: Airspace::default(),
        safety: Safety::default(),
        vehicles: (1..=header.vehicles).map(vehicle).collect(),
        targets,
        simulation: Simulation::default(),
    })
}
