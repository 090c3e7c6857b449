//! GIS programs call longitude and latitude X and Y, which to a mission are metres.

use super::contents::Contents;
use super::{Field, Point};
use crate::error::Result;
use crate::input::Source;

/// Points within this many units of each other would all be one target if the units were metres.
const HUDDLED: f64 = 0.5;
/// No mission spreads over more degrees than this.
const REGION: f64 = 5.0;

/// Refuses `x` and `y` that look like degrees, and warns where they merely could be.
pub fn check(source: &mut Source, contents: &Contents, points: &[Point]) -> Result<()> {
    let heading = contents.features.iter().find_map(|feature| feature.attributes.cell(Field::East));
    let Some(heading) = heading.filter(|cell| cell.heading.contains(['x', 'X']) && cell.column.unit.is_none()) else {
        return Ok(());
    };
    let along = |field| points.iter().filter_map(move |point| point.values.get(&field).copied());
    let [(west, east), (south, north)] = [Field::East, Field::North].map(|field| {
        along(field).fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)))
    });
    let reach = [west.abs().max(east.abs()), south.abs().max(north.abs())];
    if reach[0].max(reach[1]) > 180.0 || reach[0].min(reach[1]) > 90.0 {
        return Ok(());
    }
    let finer_than = |step: f64| {
        along(Field::East).chain(along(Field::North)).any(|value| ((value / step).round() - value / step).abs() > 1e-6)
    };
    let spread = (east - west).max(north - south);
    // Metres from an origin lie round it, or near it for their spread.
    let distance = 0_f64.clamp(west, east).hypot(0_f64.clamp(south, north));
    let (centimetres, millimetres) = (0.01, 0.001);
    let huddled = (spread < HUDDLED || (spread < REGION && distance > REGION)) && finer_than(centimetres);
    let far_or_from_gis = distance > spread || heading.heading.contains('X');
    let fix = "name the columns `lon` and `lat` if they are degrees, or `east` and `north` if they are metres";
    if huddled || (finer_than(millimetres) && far_or_from_gis) {
        let fault = "`x` and `y` are ambiguous: they should be metres, but look like degrees";
        return Err(points[0].at.error(
            source,
            format!("{fault}\n{fix}; targets_crs = \"EPSG:4326\", or --crs for `swoop init`, also says degrees"),
        ));
    }
    if finer_than(millimetres) {
        source.warn(format_args!("`x` and `y` are read as metres, but could be degrees; {fix}"));
    }
    Ok(())
}
