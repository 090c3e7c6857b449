//! Positions as files give them, in metres or in degrees.

use std::fmt;
use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::problem::{Validated, refuse};
use super::values::{Height, Latitude, Longitude, Number, given};
use crate::geometry::{Vec2, Vec3};

/// East, north and, if there are three, up.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axes<const N: usize>(pub Vec3);

impl<'de, const N: usize> Deserialize<'de> for Axes<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::of(&Vec::<Number>::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

impl<const N: usize> Axes<N> {
    fn of(numbers: &[Number]) -> Result<Self, String> {
        if numbers.len() != N {
            let axes = ["east", "north", "up"][..N].join(", ");
            let help = if numbers.len() > 3 { "\nwrite decimals with a point, not a comma" } else { "" };
            return Err(format!("needs the {N} numbers [{axes}], not {}{help}", numbers.len()));
        }
        if let Some(Number(bad)) = numbers.iter().find(|number| !number.0.is_finite()) {
            return Err(format!("must hold finite numbers, not {bad}"));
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

/// East, north and up; or only east and north, where the height counts from the ground.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Metres {
    pub map: Vec2,
    pub up: Option<f64>,
}

impl<'de> Deserialize<'de> for Metres {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let numbers = Vec::<Number>::deserialize(deserializer)?;
        let metres = match numbers.len() {
            2 => Axes::<2>::of(&numbers).map(|Axes(p)| Self { map: p.xy(), up: None }),
            _ => Axes::<3>::of(&numbers).map(|Axes(p)| Self { map: p.xy(), up: Some(p.z) }),
        };
        metres.map_err(de::Error::custom)
    }
}

impl JsonSchema for Metres {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Metres".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "array", "items": { "type": "number" }, "minItems": 2, "maxItems": 3 })
    }
}

/// A place by `lat` and `lon`, or by `position`. Without a height it lies on the ground.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PlaceKeys {
    /// WGS84 latitude, degrees north.
    pub lat: Option<Latitude>,
    /// WGS84 longitude, degrees east.
    pub lon: Option<Longitude>,
    /// Metres above mean sea level.
    pub alt: Option<Height>,
    /// Metres above the origin, in place of `alt`.
    pub height: Option<Height>,
    /// Metres above the ground, in place of `alt`.
    pub agl: Option<Height>,
    /// [east, north] in metres from the origin, to go with `agl`.
    pub position: Option<Metres>,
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

pub type PlaceEntry = Either<Metres, PlaceKeys>;
pub type Corner = Either<Axes<2>, MapDegrees>;

/// A place on the map and a height, however they were given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Place {
    pub map: Corner,
    pub up: Up,
}

/// Metres, and what they count from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Up {
    Unstated,
    Origin(f64),
    Sea(f64),
    Ground(f64),
}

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

impl PlaceKeys {
    /// None if it has none of the keys.
    pub fn place(&self) -> Validated<Option<Place>> {
        let Self { position, lat, lon, alt, height, agl } = *self;
        let heights = [
            ("alt", given(alt).map(Up::Sea)),
            ("height", given(height).map(Up::Origin)),
            ("agl", given(agl).map(Up::Ground)),
        ];
        let mut heights = heights.into_iter().filter_map(|(key, up)| Some((key, up?)));
        let (key, up) = heights.next().unwrap_or(("", Up::Unstated));
        match (position, lat, lon, up, heights.next()) {
            (None, None, None, Up::Unstated, _) => Ok(None),
            (Some(metres), None, None, Up::Unstated, _) => Ok(Some(metres.into())),
            (Some(metres), None, None, Up::Ground(_), _) => match metres.up {
                None => Ok(Some(Place { up, ..metres.into() })),
                Some(_) => refuse("agl", "replaces the third number of `position`\nwrite position = [east, north]"),
            },
            (Some(_), ..) => {
                refuse("position", "give either `position`, or `lat` and `lon` with `alt` or `height`, not both")
            }
            (None, Some(lat), Some(lon), _, None) => {
                Ok(Some(Place { map: Either::Global(MapDegrees { lat, lon }), up }))
            }
            (None, Some(_), Some(_), _, Some((second, _))) => refuse(
                second,
                "give either `alt` (above sea level) or `height` (above the origin) or `agl` (above the ground)",
            ),
            (None, Some(_), None, ..) => refuse("lat", "needs `lon` beside it"),
            (None, None, Some(_), ..) => refuse("lon", "needs `lat` beside it"),
            (None, None, None, ..) => refuse(key, "needs `lat` and `lon` beside it"),
        }
    }
}

impl PlaceEntry {
    pub fn place(&self) -> Validated<Place> {
        match self {
            Self::Local(metres) => Ok((*metres).into()),
            Self::Global(keys) => keys.place()?.map_or_else(|| refuse("", "needs `lat` and `lon`, or `position`"), Ok),
        }
    }
}

impl From<Metres> for Place {
    fn from(Metres { map, up }: Metres) -> Self {
        Self { map: Either::Local(Axes(map.push(0.0))), up: up.map_or(Up::Unstated, Up::Origin) }
    }
}

impl Place {
    /// Its altitude above sea level, if that is how it is given.
    pub fn alt(&self) -> Option<f64> {
        if let Up::Sea(alt) = self.up { Some(alt) } else { None }
    }
}
