//! Positions as files give them, in metres or in degrees, and their place in the mission frame.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::problem::{Validated, refuse};
use super::values::{Height, Latitude, Longitude, Number, given};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::vocabulary::capacity::{MAX_HEIGHT, MAX_RANGE};

/// An `alt` this far under the origin was most likely counted from the ground, m.
const DEEPEST_ALT: f64 = 50.0;
/// Beyond this distance, a position that would be near with its degrees exchanged is refused, m.
const SWAP_RANGE: f64 = 5_000.0;

/// East, north and, if there are three, up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axes<const N: usize>(pub Vec3);

impl<'de, const N: usize> Deserialize<'de> for Axes<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let numbers = Vec::<Number>::deserialize(deserializer)?;
        if numbers.len() != N {
            let axes = ["east", "north", "up"][..N].join(", ");
            let help = if numbers.len() > 3 { "\nwrite decimals with a point, not a comma" } else { "" };
            return Err(de::Error::custom(format!("needs the {N} numbers [{axes}], not {}{help}", numbers.len())));
        }
        if let Some(Number(bad)) = numbers.iter().find(|number| !number.0.is_finite()) {
            return Err(de::Error::custom(format!("must hold finite numbers, not {bad}")));
        }
        Ok(Self(Vec3::from_fn(|axis, _| numbers.get(axis).map_or(0.0, |number| number.0))))
    }
}

impl<const N: usize> JsonSchema for Axes<N> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        format!("Axes{N}").into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "array", "items": { "type": "number" }, "minItems": N, "maxItems": N })
    }
}

/// A place in degrees. Without `alt` or `height` it is level with the origin.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Degrees {
    /// WGS84 latitude, degrees north.
    pub lat: Latitude,
    /// WGS84 longitude, degrees east.
    pub lon: Longitude,
    /// Metres above mean sea level.
    pub alt: Option<Height>,
    /// Metres above the origin, in place of `alt`.
    pub height: Option<Height>,
}

/// A place on the map, in degrees.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MapDegrees {
    /// WGS84 latitude, degrees north.
    pub lat: Latitude,
    /// WGS84 longitude, degrees east.
    pub lon: Longitude,
}

/// A list of metres from the origin, or a table with `lat` and `lon`.
#[derive(Debug, Clone, Copy, PartialEq, JsonSchema)]
#[schemars(untagged, inline)]
pub enum Either<L, G> {
    Local(L),
    Global(G),
}

pub type Place = Either<Axes<3>, Degrees>;
pub type Corner = Either<Axes<2>, MapDegrees>;

// An untagged enum would answer every mistake with "did not match any variant".
impl<'de, L: Deserialize<'de>, G: Deserialize<'de>> Deserialize<'de> for Either<L, G> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct ListOrTable<L, G>(PhantomData<(L, G)>);

        impl<'de, L: Deserialize<'de>, G: Deserialize<'de>> Visitor<'de> for ListOrTable<L, G> {
            type Value = Either<L, G>;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a list of metres such as [10, 20, …], or { lat = …, lon = … }")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Self::Value, A::Error> {
                L::deserialize(SeqAccessDeserializer::new(list)).map(Either::Local)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
                G::deserialize(MapAccessDeserializer::new(table)).map(Either::Global)
            }
        }

        deserializer.deserialize_any(ListOrTable(PhantomData))
    }
}

impl Place {
    /// The place that a table gives by its keys `position`, or `lat`, `lon` and `alt` or `height`.
    pub fn from_keys(
        position: Option<Axes<3>>,
        (lat, lon): (Option<Latitude>, Option<Longitude>),
        (alt, height): (Option<Height>, Option<Height>),
    ) -> Validated<Option<Self>> {
        match (position, lat, lon, alt.or(height)) {
            (position, None, None, None) => Ok(position.map(Self::Local)),
            (None, Some(lat), Some(lon), _) => Ok(Some(Self::Global(Degrees { lat, lon, alt, height }))),
            (Some(_), ..) => {
                refuse("position", "give either `position`, or `lat` and `lon` with `alt` or `height`, not both")
            }
            (None, Some(_), None, _) => refuse("lat", "needs `lon` beside it"),
            (None, None, Some(_), _) => refuse("lon", "needs `lat` beside it"),
            (None, None, None, _) => {
                refuse(if alt.is_some() { "alt" } else { "height" }, "needs `lat` and `lon` beside it")
            }
        }
    }
}

/// Turns places into metres from the origin.
#[derive(Debug, Default)]
pub struct Frame {
    pub origin: Option<Geo>,
    /// Without an origin, the first place in degrees stands in for one, at this altitude.
    pub stand_in_alt: Option<f64>,
    /// A position in metres whose numbers are suspiciously like the origin's degrees.
    pub like_degrees: Option<Vec2>,
    /// Whether a height has been worked out from the origin's altitude.
    pub used_alt: bool,
}

impl Frame {
    pub fn about(origin: Option<Geo>) -> Self {
        Self { origin, ..Self::default() }
    }

    pub fn corner(&mut self, corner: &Corner) -> Validated<Vec2> {
        let place = match *corner {
            Either::Local(Axes(metres)) => Place::Local(Axes(metres)),
            Either::Global(MapDegrees { lat, lon }) => Place::Global(Degrees { lat, lon, alt: None, height: None }),
        };
        Ok(self.place(&place)?.xy())
    }

    pub fn place(&mut self, place: &Place) -> Validated<Vec3> {
        match place {
            Either::Local(Axes(metres)) => {
                let near = |origin: Geo, lat: f64, lon: f64| (lat - origin.lat).hypot(lon - origin.lon) < 0.02;
                let like = |origin| near(origin, metres.x, metres.y) || near(origin, metres.y, metres.x);
                if self.origin.is_some_and(like) && metres.xy().iter().all(|c| c.fract() != 0.0) {
                    self.like_degrees = Some(metres.xy());
                }
                in_range(*metres)
            }
            Either::Global(degrees) => self.global(degrees),
        }
    }

    fn global(&mut self, degrees: &Degrees) -> Validated<Vec3> {
        let (lat, lon) = (degrees.lat.0, degrees.lon.0);
        self.origin = self.origin.or(self.stand_in_alt.map(|alt| Geo { lat, lon, alt }));
        let Some(origin) = self.origin else {
            return refuse("lat", "the mission has no `origin`, so positions must be in metres");
        };
        self.check_distance(origin, lat, lon)?;
        self.used_alt |= degrees.alt.is_some();
        let up = match (given(degrees.alt), given(degrees.height)) {
            (Some(_), Some(_)) => {
                return refuse("height", "give either `alt` (above sea level) or `height` (above the origin)");
            }
            (Some(alt), None) if alt < origin.alt - DEEPEST_ALT => {
                let fault = format!("{alt} m above sea level is {:.0} m below the origin", origin.alt - alt);
                return refuse("alt", format!("{fault}\nif it counts from the ground, call it `height`"));
            }
            (Some(alt), None) => alt - origin.alt,
            (None, height) => height.unwrap_or(0.0),
        };
        let level = origin.to_local(Geo { lat, lon, alt: origin.alt });
        Ok(Vec3::new(level.x, level.y, up))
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
