//! From places as files give them to the mission frame.

use super::place::{Axes, Corner, Either, MapDegrees, Place, Up};
use super::problem::{Validated, refuse};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::terrain::Terrain;
use crate::vocabulary::capacity::{MAX_HEIGHT, MAX_RANGE};

/// An `alt` this far under the ground was most likely counted from the ground, m.
const DEEPEST_ALT: f64 = 50.0;
/// Beyond this distance, a position that would be near with its degrees exchanged is refused, m.
const SWAP_RANGE: f64 = 5_000.0;

/// What heights above the ground count from.
#[derive(Debug, Clone, Default)]
pub enum Ground {
    /// Level with the origin.
    #[default]
    Flat,
    /// Terrain that is still to be read, for which the places are only being found on the map.
    Unread,
    Known(Terrain),
}

/// What the places in an operator's messages count from.
#[derive(Debug, Clone, Default)]
pub struct Site {
    pub origin: Option<Geo>,
    pub ground: Option<Terrain>,
}

impl Site {
    pub(super) fn frame(&self) -> Frame {
        Frame { ground: self.ground.clone().map_or(Ground::Flat, Ground::Known), ..Frame::about(self.origin) }
    }
}

/// Turns places into metres from the origin.
#[derive(Debug, Default)]
pub struct Frame {
    pub origin: Option<Geo>,
    pub ground: Ground,
    /// Without an origin, the first place in degrees stands in for one, at this altitude.
    pub stand_in_alt: Option<f64>,
    /// A position in metres whose numbers are suspiciously like the origin's degrees.
    pub like_degrees: Option<Vec2>,
    /// Whether a height has been worked out from the origin's altitude.
    pub used_alt: bool,
    /// Whether a height has been given above the ground.
    pub used_agl: bool,
}

impl Frame {
    pub fn about(origin: Option<Geo>) -> Self {
        Self { origin, ..Self::default() }
    }

    pub fn terrain(&self) -> Option<&Terrain> {
        if let Ground::Known(terrain) = &self.ground { Some(terrain) } else { None }
    }

    pub fn corner(&mut self, corner: &Corner) -> Validated<Vec2> {
        match *corner {
            Either::Local(Axes(metres)) => {
                let near = |origin: Geo, lat: f64, lon: f64| (lat - origin.lat).hypot(lon - origin.lon) < 0.02;
                let like = |origin| near(origin, metres.x, metres.y) || near(origin, metres.y, metres.x);
                if self.origin.is_some_and(like) && metres.xy().iter().all(|c| c.fract() != 0.0) {
                    self.like_degrees = Some(metres.xy());
                }
                Ok(in_range(metres)?.xy())
            }
            Either::Global(MapDegrees { lat, lon }) => self.global(lat.0, lon.0),
        }
    }

    /// A place to fly to, which must lie over known ground.
    pub fn place(&mut self, place: &Place) -> Validated<Vec3> {
        let at = self.sighting(place)?;
        self.ground_at(at.xy(), place).map(|_| at)
    }

    /// A place where something was seen. It needs the ground only if its height counts from that.
    pub fn sighting(&mut self, place: &Place) -> Validated<Vec3> {
        let at = self.corner(&place.map)?;
        let up = match (place.up, &self.ground, place.map) {
            (Up::Origin(height), ..) => height,
            (Up::Sea(alt), ..) => self.above_origin(alt, at)?,
            (Up::Ground(agl), ..) => {
                self.used_agl = true;
                self.ground_at(at, place)? + agl
            }
            (Up::Unstated, Ground::Flat, Either::Local(_)) => {
                let help = "two place it on the ground only in a mission with [terrain]";
                return refuse("", format!("needs the 3 numbers [east, north, up], not 2\n{help}"));
            }
            (Up::Unstated, ..) => self.ground_at(at, place)?,
        };
        in_range(Vec2::zeros().push(up)).map(|_| at.push(up))
    }

    fn ground_at(&self, at: Vec2, place: &Place) -> Validated<f64> {
        let Some(terrain) = self.terrain() else { return Ok(0.0) };
        let key = if matches!(place.map, Either::Global(_)) { "lat" } else { "" };
        let unknown = || refuse(key, format!("[{:.0}, {:.0}] is {}", at.x, at.y, terrain.why_unknown(at)));
        terrain.height_at(at).map_or_else(unknown, Ok)
    }

    fn above_origin(&mut self, alt: f64, at: Vec2) -> Validated<f64> {
        self.used_alt = true;
        let up = alt - self.origin.map_or(0.0, |origin| origin.alt);
        let (ground, what, other_key) = match &self.ground {
            Ground::Flat => (Some(0.0), "the origin", "height"),
            Ground::Unread => return Ok(0.0),
            Ground::Known(terrain) => (terrain.height_at(at), "the ground there", "agl"),
        };
        match ground.map(|ground| ground - up).filter(|depth| *depth > DEEPEST_ALT) {
            Some(depth) => {
                let fault = format!("{alt} m above sea level is {depth:.0} m below {what}");
                refuse("alt", format!("{fault}\nif it counts from the ground, call it `{other_key}`"))
            }
            None => Ok(up),
        }
    }

    fn global(&mut self, lat: f64, lon: f64) -> Validated<Vec2> {
        self.origin = self.origin.or(self.stand_in_alt.map(|alt| Geo { lat, lon, alt }));
        let Some(origin) = self.origin else {
            return refuse("lat", "the mission has no `origin`, so positions must be in metres");
        };
        self.check_distance(origin, lat, lon)?;
        Ok(origin.to_local(Geo { lat, lon, alt: origin.alt }).xy())
    }

    fn check_distance(&self, origin: Geo, lat: f64, lon: f64) -> Validated<()> {
        let away = |lat, lon| map_3d::distance((origin.lat, origin.lon), (lat, lon));
        let distance = away(lat, lon);
        let much_nearer = |lat, lon| away(lat, lon) < (distance / 10.0).min(MAX_RANGE);
        let swapped = lon.abs() <= 90.0 && much_nearer(lon, lat);
        if distance <= if swapped { SWAP_RANGE } else { MAX_RANGE } {
            return Ok(());
        }
        let cause = if swapped {
            "; latitude and longitude seem to be swapped".into()
        } else if much_nearer(lat, -lon) || much_nearer(-lat, lon) || much_nearer(-lat, -lon) {
            "; a sign seems to be wrong (south and west are negative)".into()
        } else {
            format!(", and the limit is {} km", MAX_RANGE / 1000.0)
        };
        let from = if self.stand_in_alt.is_some() { "the mission's first position" } else { "the origin" };
        let far = format!("lat {lat}, lon {lon} is {:.0} km from {from}", distance / 1000.0);
        refuse("lat", format!("{far} (lat {}, lon {}){cause}", origin.lat, origin.lon))
    }
}

/// Refuses metres that no flight from the origin could reach.
pub fn in_range(metres: Vec3) -> Validated<Vec3> {
    if metres.xy().norm() > MAX_RANGE {
        let fault = format!("lies further from the origin than the limit of {} km", MAX_RANGE / 1000.0);
        refuse(
            "",
            format!(
                "{fault}\nmetres count from the mission's origin; convert a map grid such as UTM to `lat` and `lon`"
            ),
        )
    } else if metres.z.abs() > MAX_HEIGHT {
        refuse("", format!("lies further above or below the origin than the limit of {MAX_HEIGHT} m"))
    } else {
        Ok(metres)
    }
}
