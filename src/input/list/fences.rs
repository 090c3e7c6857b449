//! The areas that are drawn on a map.

use super::attributes::Attributes;
use super::contents::{Contents, Geometry};
use super::headings::{self, Field};
use super::placing::Placer;
use super::{Area, Role, Shape};
use crate::error::Result;
use crate::input::Source;
use crate::input::crs::Crs;

/// What people call an area to stay out of, without separators.
const KEEP_OUT_NAMES: [&str; 8] = ["keepout", "nofly", "nogo", "nfz", "exclu", "obstacle", "forbidden", "prohibited"];

/// Every polygon, with its holes as keep-outs. A file without any may outline its area with one line.
pub fn pick(source: &mut Source, contents: &Contents, crs: Option<&Crs>) -> Result<Vec<Area>> {
    let drawn = || contents.features.iter().flat_map(|feature| feature.geometry.iter().map(move |it| (feature, it)));
    let has_polygon = drawn().any(|(_, geometry)| matches!(geometry, Geometry::Polygon(_)));
    let lines = drawn().filter(|(_, geometry)| matches!(geometry, Geometry::Line(_))).count();
    let mut placer = Placer::new(&contents.system, crs);
    let (mut areas, mut skipped) = (Vec::new(), 0);
    for (feature, geometry) in drawn() {
        let rings = match geometry {
            Geometry::Polygon(rings) => &rings[..],
            Geometry::Line(line) if !has_polygon && line.first() == line.last() => std::slice::from_ref(line),
            Geometry::Line(line) if !has_polygon && lines == 1 => {
                source.warn("its line does not end where it began, so the ends are joined");
                std::slice::from_ref(line)
            }
            _ => &[],
        };
        skipped += usize::from(rings.is_empty());
        let role = role(&feature.attributes);
        // A hole in a keep-out cannot be reached anyway.
        let wanted = if role == Role::KeepOut { 1 } else { rings.len() };
        for (index, ring) in rings.iter().enumerate().take(wanted) {
            let corners = ring.iter().map(|vertex| placer.corner(&feature.attributes, *vertex));
            let corners = corners.collect::<Result<_, _>>().map_err(|why| feature.at.error(source, why))?;
            let role = if index == 0 { role } else { Role::KeepOut };
            areas.push(Area { at: feature.at.clone(), role, shape: Shape::Polygon(corners) });
        }
    }
    placer.report(source);
    if skipped > 0 && contents.areas.is_empty() {
        source.warn(format_args!("only areas are read for a fence; points and lines: {skipped}"));
    }
    Ok(areas)
}

fn role(attributes: &Attributes) -> Role {
    let name = headings::words(attributes.text(Field::Name).unwrap_or_default()).concat();
    match attributes.text(Field::Inclusion).map(str::to_lowercase).as_deref() {
        Some("true" | "yes" | "1") => Role::StayInside,
        Some("false" | "no" | "0") => Role::KeepOut,
        _ if KEEP_OUT_NAMES.iter().any(|word| name.contains(word)) => Role::KeepOut,
        _ => Role::Unstated,
    }
}
