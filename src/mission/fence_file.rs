//! Adds the areas of `fence_file`, or of a flight plan, to a mission's airspace.

use std::f64::consts::TAU;
use std::path::Path;

use super::airspace::{self, encloses};
use super::file::{MissionFile, ZoneEntry};
use super::frame::Frame;
use super::place::{Corner, MapDegrees};
use super::problem::{Validated, refuse};
use super::targets_file::{checked, locate};
use super::{Airspace, Zone};
use crate::error::Result;
use crate::geometry::Vec2;
use crate::input::Source;
use crate::input::crs::Crs;
use crate::input::list::{Area, List, ListFile, Role, Shape};
use crate::vocabulary::capacity::MAX_KEEP_OUTS;

/// A round fence becomes the polygon of this many corners inside it.
const ROUND_FENCE_CORNERS: u32 = 48;

pub struct FenceFile(List);

/// The mission's `fence_file`, if it has one.
pub fn open(file: &MissionFile, folder: &Path) -> Validated<Option<ListFile>> {
    let open = |name| ListFile::open(&locate(folder, name), None);
    file.airspace.fence_file.as_deref().map(open).transpose().or_else(|error| refuse("airspace.fence_file", error))
}

impl FenceFile {
    pub fn parse(list: ListFile, crs: Option<&Crs>) -> Result<Self> {
        List::fence(list, crs).map(Self)
    }

    /// Gives back the warnings about the file.
    pub fn add_to(&self, airspace: &mut Airspace, frame: &mut Frame) -> Result<Vec<String>> {
        let List { source, areas, .. } = &self.0;
        let fenceless = areas.iter().all(|area| area.role == Role::KeepOut);
        let warning = add_areas(source, areas, airspace, frame)?;
        let warning = warning.or(fenceless.then(|| "it holds only keep-outs, and no fence".into()));
        Ok(source
            .warnings
            .iter()
            .cloned()
            .chain(warning.map(|warning| format!("{}: {warning}", source.name)))
            .collect())
    }
}

/// Makes one of `areas` the fence and the others keep-outs, and says what was assumed in that.
pub fn add_areas(
    source: &Source,
    areas: &[Area],
    airspace: &mut Airspace,
    frame: &mut Frame,
) -> Result<Option<String>> {
    let too_many =
        || source.error(format!("its {} areas make more than the limit of {MAX_KEEP_OUTS} keep-outs", areas.len()));
    if areas.len() > MAX_KEEP_OUTS + 1 {
        return Err(too_many());
    }
    let place = |area: &Area| zone(&area.shape, frame).map_err(|problem| area.at.error(source, problem.message));
    let zones = areas.iter().map(place).collect::<Result<Vec<_>>>()?;
    let outlines: Vec<_> = zones.iter().map(outline).collect();
    let having = |role| (0..areas.len()).filter(|index| areas[*index].role == role).collect::<Vec<_>>();
    let (marked, plain) = (having(Role::StayInside), having(Role::Unstated));
    // To stay inside all that are marked is to stay inside the innermost. Of plain ones, the outermost is the field.
    let (candidates, innermost) = if marked.is_empty() { (&plain, false) } else { (&marked, true) };
    let beats = |one: usize, other: usize| {
        let (outer, inner) = if innermost { (other, one) } else { (one, other) };
        outlines[one] == outlines[other] && innermost || one == other || encloses(&outlines[outer], &outlines[inner])
    };
    let fence = candidates.iter().copied().reduce(|best, next| if beats(next, best) { next } else { best });
    if let Some(fence) = fence {
        if !candidates.iter().all(|other| beats(fence, *other)) {
            let count = if candidates.len() == 2 { "two".into() } else { candidates.len().to_string() };
            let hint = if innermost { "" } else { ", or put `keep out` in the names of the others" };
            return Err(source.error(format!(
                "it holds {count} areas to stay inside, which do not lie within each other, and a mission has one fence\nkeep only one{hint}"
            )));
        }
        if airspace.fence.replace(outlines[fence].clone()).is_some() {
            let message = "the mission has a fence already, from its [airspace] or from another file; keep only one";
            return Err(areas[fence].at.error(source, message));
        }
    }
    let keep_outs = zones.into_iter().enumerate().filter(|(index, _)| Some(*index) != fence && !marked.contains(index));
    airspace.keep_out.extend(keep_outs.map(|(_, zone)| zone));
    if airspace.keep_out.len() > MAX_KEEP_OUTS {
        return Err(too_many());
    }
    let guessed = plain.len() - usize::from(!innermost && fence.is_some());
    Ok(match (marked.len(), guessed) {
        (_, 1..) => Some(format!("polygons other than the fence round them are taken for keep-outs: {guessed}")),
        (count @ 2.., _) => {
            Some(format!("it holds {count} areas to stay inside; the innermost is the fence, which keeps to them all"))
        }
        _ => None,
    })
}

fn zone(shape: &Shape, frame: &mut Frame) -> Validated<Zone> {
    let corner = |&[lat, lon]: &[f64; 2]| {
        Ok(Corner::Global(MapDegrees { lat: checked("lat", lat)?, lon: checked("lon", lon)? }))
    };
    let entry = match shape {
        Shape::Polygon(corners) => ZoneEntry {
            center: None,
            radius: None,
            polygon: Some(corners.iter().map(corner).collect::<Validated<_>>()?),
        },
        Shape::Circle { center, radius } => {
            ZoneEntry { center: Some(corner(center)?), radius: Some(checked("radius", *radius)?), polygon: None }
        }
    };
    airspace::zone(&entry, frame)
}

fn outline(zone: &Zone) -> Vec<Vec2> {
    match zone {
        Zone::Polygon(corners) => corners.clone(),
        Zone::Circle { center, radius } => {
            let angles = (0..ROUND_FENCE_CORNERS).map(|index| TAU * f64::from(index) / f64::from(ROUND_FENCE_CORNERS));
            angles.map(|angle| center + Vec2::new(angle.cos(), angle.sin()) * *radius).collect()
        }
    }
}
