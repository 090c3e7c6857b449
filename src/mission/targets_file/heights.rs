//! What the heights in a `targets_file` count from.

use crate::input::list::{Field, Point};
use crate::input::{Source, shorten};
use crate::mission::file::{AltitudeReference, MissionFile};
use crate::mission::problem::{Validated, refuse};
use crate::mission::values::given;

/// Few flights stay above this height, so a list that does may hold altitudes, m.
const USUAL_CEILING: f64 = 150.0;
/// A height that differs from the origin's altitude by less than this share of it may be an altitude.
const NEAR_SHARE: f64 = 0.15;
/// An origin lower than this is too near sea level to tell the two apart, m.
const LOWLAND: f64 = 10.0;

/// A point's altitude and what it counts from. Whatever the files leave open is said in a warning.
pub fn altitude(
    point: &Point,
    in_degrees: bool,
    file: &MissionFile,
    source: &mut Source,
) -> Validated<(AltitudeReference, f64)> {
    if let Some(height) = given(file.targets_height) {
        return Ok((file.targets_altitude.unwrap_or(AltitudeReference::Origin), height));
    }
    let mut heights = heights(point, file);
    let ground = if file.terrain.is_some() { AltitudeReference::Ground } else { AltitudeReference::Origin };
    let Some((field, value)) = heights.next() else { return Ok((ground, 0.0)) };
    if heights.next().is_some() {
        return refuse("", "it has two kinds of altitude, so which to use is ambiguous\nremove or rename one");
    }
    let reference = file.targets_altitude.unwrap_or_else(|| match field {
        Field::AboveSea => AltitudeReference::SeaLevel,
        Field::Altitude if in_degrees => {
            source.warn("altitudes are read as above sea level; targets_altitude = \"sea_level\" or \"origin\" in the mission settles it");
            AltitudeReference::SeaLevel
        }
        Field::AboveGround if file.terrain.is_some() => AltitudeReference::Ground,
        Field::AboveGround => {
            source.warn("the terrain is not known, so heights above the ground count from the origin; add [terrain], or accept that with targets_altitude = \"origin\"");
            AltitudeReference::Origin
        }
        _ => AltitudeReference::Origin,
    });
    Ok((reference, value))
}

/// A point's heights. An ellipsoidal one serves only for want of another, and if the mission says how.
fn heights(point: &Point, file: &MissionFile) -> impl Iterator<Item = (Field, f64)> {
    let plain = Field::HEIGHTS.into_iter().filter_map(|field| Some((field, *point.values.get(&field)?)));
    let geoid = given(file.targets_geoid).or(file.targets_altitude.map(|_| 0.0));
    let ellipsoidal = point.values.get(&Field::Ellipsoidal).zip(geoid).filter(|_| plain.clone().next().is_none());
    plain.chain(ellipsoidal.map(|(height, geoid)| (Field::AboveSea, height - geoid)))
}

pub fn warn_of_missing(points: &[Point], file: &MissionFile, source: &mut Source) {
    let mut without =
        points.iter().filter(|point| file.targets_height.is_none() && heights(point, file).next().is_none());
    if without.clone().any(|point| point.values.contains_key(&Field::Ellipsoidal)) {
        source.warn(
            "ellipsoidal heights are not altitudes above sea level, and are not used; export orthometric heights, or set targets_geoid in the mission to the height of sea level above the ellipsoid",
        );
    }
    // With terrain they lie on the ground, which is what a map means.
    if let Some(point) = without.next().filter(|_| file.terrain.is_none()) {
        source.warn(format_args!(
            "points without an altitude, such as `{}`, are put level with the origin; targets_height in the mission sets another",
            shorten(&point.id)
        ));
    }
}

/// `ground` is the origin's altitude, if that is known.
pub fn looks_like_altitude(height: f64, ground: Option<f64>) -> bool {
    let near = |ground: f64| ground > LOWLAND && (height - ground).abs() < NEAR_SHARE * ground;
    ground.is_some_and(near) || (height > USUAL_CEILING && ground.is_none_or(|ground| height > ground / 2.0))
}
