//! OpenDroneMap's `gcp_list.txt`: a coordinate system, and then a row for each picture that shows a control point.

use std::collections::HashSet;

use super::mission_planner::{cells, number};
use super::table;
use crate::error::Result;
use crate::input::Source;
use crate::input::list::Where;
use crate::input::list::contents::{Contents, Feature, System, Vertex};
use crate::input::numbers::is_number;

fn lines(source: &Source) -> impl Iterator<Item = (std::ops::Range<usize>, &str)> {
    source.lines().filter(|(_, line)| !line.starts_with('#') && !cells(line).is_empty())
}

/// A first line that is no row, above rows with pictures; or a coordinate system above rows of `name x y z`.
pub fn are_in(source: &Source) -> bool {
    let mut lines = lines(source).map(|(_, line)| line);
    let (Some(first), Some(second)) = (lines.next(), lines.next()) else { return false };
    let has_picture =
        |line: &str| [".jpg", ".jpeg", ".tif", ".png", ".dng"].iter().any(|it| line.to_lowercase().contains(it));
    let names_a_system = ["epsg", "+proj=", "wgs84"].iter().any(|mark| first.to_lowercase().contains(mark));
    let could_be_a_name = cells(first).len() < 3 && has_picture(second) && is_number(cells(second)[0]);
    (could_be_a_name || (names_a_system && !table::has_header(source)))
        && cells(second).iter().skip(1).take(2).all(|cell| is_number(cell))
}

pub fn parse(source: &Source) -> Result<Contents> {
    let mut lines = lines(source);
    let system = lines.next().map(|(_, line)| line.trim_matches(['"', ',', ';']).into()).unwrap_or_default();
    let (mut features, mut seen) = (Vec::new(), HashSet::new());
    for (span, line) in lines {
        let (vertex, name) = row(line).map_err(|why| source.error_at(span.clone(), why))?;
        if seen.insert((vertex.x.to_bits(), vertex.y.to_bits(), name)) {
            features.push(Feature::point(Where::Text(span), name, vertex));
        }
    }
    Ok(Contents { system: System::Named(system), features, ..Contents::default() })
}

fn row(line: &str) -> Result<(Vertex, Option<&str>), String> {
    let cells = cells(line);
    if let [name, x, y, z] = cells[..]
        && name.contains(char::is_alphabetic)
        && !is_number(name)
    {
        let (x, y) = number(x)?.zip(number(y)?).ok_or("the point lacks a coordinate")?;
        return Ok((Vertex::new(x, y, number(z)?), Some(name)));
    }
    let numbers = cells.iter().take(5).map(|cell| number(cell)).collect::<Result<Vec<_>, _>>()?;
    let [Some(x), Some(y), z, _, _] = numbers[..] else {
        return Err("expected `x y z`, the two pixel coordinates, the picture and perhaps the point's name".into());
    };
    // The picture's name may have blanks, so the point's is what follows the ending.
    let picture = cells.iter().skip(5).position(|cell| cell.contains('.')).unwrap_or(0);
    Ok((Vertex::new(x, y, z), cells.get(5 + picture + 1).copied()))
}
