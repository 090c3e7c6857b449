//! What a column or a property means, whichever of its usual names it has.

use std::collections::BTreeMap;

use crate::input::numbers::{self, Kind, Mark};
use crate::input::shorten;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Id,
    /// Serves as the id where there is none.
    Name,
    Lat,
    Lon,
    East,
    North,
    /// An altitude that does not say what it counts from.
    Altitude,
    AboveSea,
    AboveOrigin,
    /// Above the terrain under the point.
    AboveGround,
    Reward,
    Growth,
    Standoff,
    MaxWait,
    Dwell,
    PassSpeed,
}

/// In lower case, without separators or units.
const NAMES: [(Field, &[&str]); 16] = [
    (Field::Id, &["id", "targetid", "pointid"]),
    (Field::Name, &["name", "target", "targetname", "label", "title"]),
    (Field::Lat, &["lat", "latitude", "gpslat", "gpslatitude", "latitud", "breite", "breitengrad"]),
    (Field::Lon, &["lon", "lng", "long", "longitude", "gpslon", "gpslongitude", "longitud", "länge", "längengrad"]),
    (Field::East, &["east", "x", "easting"]),
    (Field::North, &["north", "y", "northing"]),
    (Field::Altitude, &["alt", "altitude", "elevation", "elev", "ele", "z", "gpsaltitude", "altitud", "höhe"]),
    (
        Field::AboveSea,
        &["amsl", "msl", "asl", "altamsl", "altmsl", "altitudeamsl", "altitudemsl", "heightamsl", "heightmsl"],
    ),
    (Field::AboveOrigin, &["height", "up", "relalt", "altrel", "relativealt", "relativealtitude"]),
    (Field::AboveGround, &["agl", "altagl", "altitudeagl", "heightagl"]),
    (Field::Reward, &["reward", "score"]),
    (Field::Growth, &["growth", "growthrate"]),
    (Field::Standoff, &["standoff"]),
    (Field::MaxWait, &["maxwait"]),
    (Field::Dwell, &["dwell"]),
    (Field::PassSpeed, &["passspeed"]),
];
const PLAIN_UNITS: [&str; 12] =
    ["in", "m", "meters", "metres", "s", "per", "deg", "degrees", "decimal", "dd", "wgs", "wgs84"];
const FOOT: f64 = 0.3048;

/// A recognised heading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    pub field: Field,
    /// Metres per unit of the column.
    pub scale: f64,
}

impl Column {
    /// Reads headings such as `Longitude`, `lat_deg`, `Height (ft)` and `altitudeMsl`.
    pub fn named(heading: &str) -> Option<Self> {
        let mut spaced = String::new();
        for c in heading.chars().take(80) {
            if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
                spaced.push(' ');
            }
            spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        }
        let spaced = spaced.to_lowercase();
        let in_feet = |word: &&str| ["ft", "feet"].contains(word);
        let name: String =
            spaced.split_whitespace().filter(|word| !in_feet(word) && !PLAIN_UNITS.contains(word)).collect();
        let (field, _) = NAMES.into_iter().find(|(_, names)| names.contains(&&*name))?;
        Some(Self { field, scale: if spaced.split_whitespace().any(|word| in_feet(&word)) { FOOT } else { 1.0 } })
    }
}

impl Field {
    pub const HEIGHTS: [Self; 4] = [Self::Altitude, Self::AboveSea, Self::AboveOrigin, Self::AboveGround];

    pub fn kind(self) -> Kind {
        match self {
            Self::Lat => Kind::Latitude,
            Self::Lon => Kind::Longitude,
            _ => Kind::Plain,
        }
    }

    pub fn is_text(self) -> bool {
        matches!(self, Self::Id | Self::Name)
    }

    pub fn is_horizontal(self) -> bool {
        matches!(self, Self::Lat | Self::Lon | Self::East | Self::North)
    }
}

/// The id and the numbers among a map feature's properties. Its geometry alone says where it is on the map.
pub fn from_properties<'a>(
    properties: impl Iterator<Item = (&'a str, String)>,
) -> Result<(Option<String>, BTreeMap<Field, f64>), String> {
    let (mut texts, mut values) = (BTreeMap::new(), BTreeMap::new());
    for (key, text) in properties {
        let text = text.trim();
        match Column::named(key).filter(|column| !column.field.is_horizontal() && !text.is_empty()) {
            Some(Column { field, .. }) if field.is_text() => drop(texts.insert(field, text.to_owned())),
            Some(Column { field, scale }) => {
                let value =
                    numbers::read(text, field.kind(), Mark::Point).map_err(|why| format!("{}: {why}", shorten(key)))?;
                if values.insert(field, value * scale).is_some_and(|other| other != value * scale) {
                    return Err(format!("`{}` contradicts another property with the same meaning", shorten(key)));
                }
            }
            None => {}
        }
    }
    Ok((texts.into_values().next(), values))
}

/// Completes a feature's `values` with `[lon, lat]` or `[lon, lat, altitude]`, as GeoJSON and KML
/// order them. A height among its properties wins over the third coordinate, which counts as `third`.
pub fn with_coordinates(
    mut values: BTreeMap<Field, f64>,
    coordinates: &[f64],
    third: Option<Field>,
) -> Result<BTreeMap<Field, f64>, String> {
    let [lon, lat, rest @ ..] = coordinates else { return Err("a point needs a longitude and a latitude".into()) };
    values.extend([(Field::Lon, *lon), (Field::Lat, *lat)]);
    if !Field::HEIGHTS.iter().any(|field| values.contains_key(field)) {
        // Map tools write a zero where they know no altitude.
        values.extend(third.zip(rest.first().copied()).filter(|given| *given != (Field::Altitude, 0.0)));
    }
    Ok(values)
}
