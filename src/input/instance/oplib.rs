//! OPLib's instances: TSPLIB's keywords and sections, with scores and a cost limit.

use std::collections::HashMap;

use super::lines::Line;
use super::{Hints, Instance, Node};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::input::numbers::{self, Kind, Mark};
use crate::input::{Source, shorten};
use crate::vocabulary::capacity::MAX_TARGETS;

fn keyword<'a>(line: &Line<'a>) -> &'a str {
    line.cells[0].split(':').next().unwrap_or_default()
}

pub fn is_one(lines: &[Line]) -> bool {
    lines.iter().any(|line| ["NODE_COORD_SECTION", "EDGE_WEIGHT_TYPE"].contains(&keyword(line)))
}

/// The line `KEY : VALUE`, and its value.
fn setting<'a>(lines: &'a [Line], key: &str) -> Option<(&'a Line<'a>, &'a str)> {
    let line = lines.iter().find(|line| keyword(line) == key)?;
    Some((line, line.cells.last()?.rsplit(':').next()?))
}

/// The rows between the line `name` and the next keyword.
fn section<'a>(lines: &'a [Line], name: &str) -> impl Iterator<Item = &'a Line<'a>> {
    let is_keyword = |line: &Line| keyword(line).contains('_') || line.cells.iter().any(|cell| cell.contains(':'));
    lines.iter().skip_while(move |line| keyword(line) != name).skip(1).take_while(move |line| !is_keyword(line))
}

pub fn parse(source: &Source, lines: &[Line], hints: &Hints) -> Result<Instance> {
    if hints.layout.is_some() || hints.finish.is_some() {
        return Err(source.error("an OPLib instance states its own layout, so --layout and --finish do not apply"));
    }
    let axes = match setting(lines, "EDGE_WEIGHT_TYPE") {
        None | Some((_, "EUC_2D" | "CEIL_2D")) => 2,
        Some((_, "EUC_3D")) => 3,
        Some((line, other)) => {
            let message = format!(
                "its distances are `{}`, and only those of straight lines, EUC_2D, can be flown",
                shorten(other)
            );
            return Err(source.error_at(line.span.clone(), message));
        }
    };
    let mut targets = nodes(source, lines, axes)?;
    let number = |key| {
        let read = |(line, value): (&Line, &str)| {
            let value = numbers::read(value, Kind::Plain, Mark::Point).ok().filter(|value| *value > 0.0);
            value.ok_or_else(|| source.error_at(line.span.clone(), format!("{key} must be a positive number")))
        };
        setting(lines, key).map(read).transpose()
    };
    if let Some(announced) = number("DIMENSION")?.filter(|announced| *announced != targets.len() as f64) {
        return Err(source.error(format!("{announced} points are announced but {} follow", targets.len())));
    }
    let depots = section(lines, "DEPOT_SECTION").map(|line| line.number(source, 0)).collect::<Result<Vec<_>>>()?;
    let depot = match depots[..] {
        [] => Some(0),
        [id] | [id, -1.0] => targets.iter().position(|node| node.id == id.to_string()),
        _ => None,
    };
    let depot = depot.ok_or_else(|| source.error("its DEPOT_SECTION must name one of its points"))?;
    let start = targets.remove(depot).position;
    Ok(Instance { budget: number("COST_LIMIT")?, vehicles: 1, level: axes == 2, start, finish: start, targets })
}

fn nodes(source: &Source, lines: &[Line], axes: usize) -> Result<Vec<Node>> {
    let numbers = |line: &Line, count: usize| {
        if line.cells.len() != count {
            return Err(
                source.error_at(line.span.clone(), format!("expected {count} numbers, found {}", line.cells.len()))
            );
        }
        (0..count).map(|index| line.number(source, index)).collect::<Result<Vec<_>>>()
    };
    let mut scores = HashMap::new();
    for line in section(lines, "NODE_SCORE_SECTION") {
        let row = numbers(line, 2)?;
        if row[1] < 0.0 || scores.insert(row[0].to_string(), row[1]).is_some() {
            return Err(source.error_at(line.span.clone(), "a point needs one score, which cannot be negative"));
        }
    }
    if scores.is_empty() {
        return Err(source.error("it has TSPLIB's layout but no NODE_SCORE_SECTION, so it is no orienteering instance"));
    }
    let node = |line: &Line| {
        let row = numbers(line, 1 + axes)?;
        let id = row[0].to_string();
        let reward = scores
            .remove(&id)
            .ok_or_else(|| source.error_at(line.span.clone(), "the point has no score, or is listed twice"))?;
        Ok(Node { id, position: Vec3::new(row[1], row[2], row.get(3).copied().unwrap_or(0.0)), reward })
    };
    let nodes = section(lines, "NODE_COORD_SECTION").map(node).collect::<Result<Vec<_>>>()?;
    if !(2..=MAX_TARGETS + 1).contains(&nodes.len()) {
        return Err(source.error(format!("an instance needs a depot and from 1 to {MAX_TARGETS} targets")));
    }
    Ok(nodes)
}
