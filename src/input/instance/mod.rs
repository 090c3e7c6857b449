//! Orienteering instances in their public layouts.

mod layout;
mod lines;
mod oplib;

use super::Source;
use super::numbers::is_number;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::vocabulary::capacity::{MAX_TARGETS, MAX_VEHICLES};
pub use layout::Layout;
use layout::Part;
use lines::Line;

/// What the user says about an instance, where it leaves a doubt.
#[derive(Debug, Clone, Default)]
pub struct Hints {
    pub layout: Option<Layout>,
    pub finish: Option<Finish>,
}

/// Which row is the finish. The first is always the start.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Finish {
    Second,
    Last,
    /// The tour returns to its start
    First,
}

#[derive(Debug)]
pub struct Instance {
    pub budget: Option<f64>,
    pub vehicles: usize,
    /// It has two coordinates.
    pub level: bool,
    pub start: Vec3,
    pub finish: Vec3,
    pub targets: Vec<Node>,
}

#[derive(Debug, Clone)]
pub struct Node {
    pub id: String,
    pub position: Vec3,
    pub reward: f64,
}

impl Instance {
    /// Adds what it assumes to the source's warnings.
    pub fn parse(source: &mut Source, hints: &Hints) -> Result<Self> {
        let (lines, mut warnings) = (lines::lines(&source.text), Vec::new());
        let instance = if oplib::is_one(&lines) {
            oplib::parse(source, &lines, hints)?
        } else {
            plain(source, &lines, hints, &mut warnings)?
        };
        warnings.into_iter().for_each(|warning| source.warn(warning));
        Ok(instance)
    }

    /// Whether headings above its rows name the columns of an instance, or a budget stands there.
    pub fn is_marked(source: &Source) -> bool {
        let lines = lines::lines(&source.text);
        let Ok((header, rows)) = header(source, &lines) else { return false };
        let by_heading = rows.first().is_some_and(|row| row.cells.iter().all(|cell| is_number(cell)))
            && Layout::from_headings(headings(&lines, rows), rows).is_some();
        oplib::is_one(&lines) || header.budget.is_some() || by_heading
    }
}

/// What stands above the points.
struct Header {
    budget: Option<f64>,
    vehicles: usize,
    /// The team layout, in which the finish is the last point and not the second.
    finish_last: bool,
}

fn header<'a>(source: &Source, lines: &'a [Line<'a>]) -> Result<(Header, &'a [Line<'a>])> {
    let lines = &lines[lines.iter().take_while(|line| !line.is_data()).count()..];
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

/// The line above the rows.
fn headings<'a>(lines: &'a [Line<'a>], rows: &[Line]) -> Option<&'a Line<'a>> {
    lines[..lines.len() - rows.len()].last()
}

fn plain(source: &Source, lines: &[Line], hints: &Hints, warnings: &mut Vec<&str>) -> Result<Instance> {
    let (header, rows) = header(source, lines)?;
    if !lines.iter().any(Line::is_data) {
        return Err(
            source.error("neither a mission (it has no [[vehicles]]) nor an instance (it has no rows of numbers)")
        );
    }
    if !(3..=MAX_TARGETS + 2).contains(&rows.len()) {
        return Err(source.error(format!("an instance needs a start, a finish and from 1 to {MAX_TARGETS} targets")));
    }
    let stated = hints.layout.clone().or_else(|| Layout::from_headings(headings(lines, rows), rows));
    let layout = stated.map_or_else(|| Layout::infer(source, rows), Ok)?;
    let nodes = rows.iter().enumerate().map(|(index, row)| layout.node(source, row, index));
    let mut targets = nodes.collect::<Result<Vec<_>>>()?;
    let by_header = header.finish_last.then_some(Finish::Last);
    let finish = hints.finish.or(by_header).or_else(|| finish_by_rewards(&targets, layout.has(Part::Id))).ok_or_else(|| {
        source.error("its rewards leave open which row is the finish\nsay so with --finish second, --finish last or --finish first")
    })?;
    let finish = match finish {
        Finish::Second => targets.remove(1),
        Finish::Last => targets.remove(targets.len() - 1),
        Finish::First => targets[0].clone(),
    };
    let start = targets.remove(0);
    let mut ids = std::collections::HashSet::new();
    if let Some(twin) = targets.iter().find(|node| !ids.insert(&node.id)) {
        return Err(source.error(format!("two rows have the id {}", twin.id)));
    }
    if start.reward + finish.reward > 0.0 {
        warnings
            .push("the rewards of its start and finish are not counted; --layout and --finish say how else to read it");
    }
    if layout.has(Part::Radius) {
        warnings.push("its radii are not used; --radius sets one for all targets");
    }
    let level = !layout.has(Part::Z);
    Ok(Instance {
        budget: header.budget,
        vehicles: header.vehicles,
        level,
        start: start.position,
        finish: finish.position,
        targets,
    })
}

/// The finish is the row without a reward. Sets without ids have it second, and those with ids differ.
fn finish_by_rewards(nodes: &[Node], has_ids: bool) -> Option<Finish> {
    match [0, 1, nodes.len() - 1].map(|index| nodes[index].reward == 0.0) {
        [_, true, false] => Some(Finish::Second),
        [_, false, true] => Some(Finish::Last),
        [_, true, true] | [false, false, false] if !has_ids => Some(Finish::Second),
        _ => None,
    }
}
