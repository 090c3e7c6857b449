//! Coordinate reference systems, and the way from them to WGS84 degrees.

mod names;
#[cfg(test)]
mod tests;
mod well_known_text;

use std::fmt;

use proj4rs::Proj;
use proj4rs::transform::transform;

use super::shorten;
pub use names::is_like_wgs84;

pub const FOOT: f64 = 0.3048;
pub const US_SURVEY_FOOT: f64 = 1200.0 / 3937.0;

const WGS84: &str = "+proj=longlat +datum=WGS84";
/// The semi-axes of WGS84, m. A datum on this ellipsoid that states no shift is within a metre or two of it.
const WGS84_AXES: (f64, f64) = (6_378_137.0, 6_356_752.314);
/// A place that comes back further than this from where it began is outside the projection, m.
const ROUND_TRIP_TOLERANCE: f64 = 1.0;

/// A map grid, or degrees on some datum. `x` is always the easting or the longitude.
#[derive(Debug, Clone)]
pub struct Crs {
    name: String,
    own: Box<Proj>,
    wgs84: Box<Proj>,
    heights: Heights,
    shifted: bool,
}

/// What a system says about its third coordinate.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Heights {
    Unstated,
    /// In units of this many metres.
    AboveSea(f64),
    Ellipsoidal,
}

impl Crs {
    pub fn from_epsg(code: u32) -> Result<Self, String> {
        let name = format!("EPSG:{code}");
        let Some(definition) = names::definition(code) else {
            return Err(format!("{name} is not a known coordinate system; give its PROJ string or WKT instead"));
        };
        let crs = Self::from_proj(name, definition)?;
        Ok(if names::ELLIPSOIDAL.contains(&code) { Self { heights: Heights::Ellipsoidal, ..crs } } else { crs })
    }

    /// Reads `EPSG:32632` in any of its spellings, `WGS84 UTM 32N`, well-known text or a PROJ string.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        if text.contains('[') {
            well_known_text::parse(text)
        } else if text.contains("+proj=") {
            Self::from_proj(shorten(text), text)
        } else if let Some((horizontal, vertical)) = names::codes(text) {
            let crs = Self::from_epsg(horizontal)?;
            let heights = vertical.map_or(crs.heights, |code| Heights::AboveSea(names::height_unit(code)));
            Ok(Self { heights, ..crs })
        } else {
            Err(format!("`{}` is not a coordinate system such as EPSG:32632, a PROJ string or WKT", shorten(text)))
        }
    }

    fn from_proj(name: String, definition: &str) -> Result<Self, String> {
        let definition = &in_ascii(definition);
        let unusable = |why: &dyn fmt::Display| format!("the coordinate system {name} cannot be used: {why}");
        let no_shift = || unusable(&"the shift from its datum to WGS 84 is not known; convert the file to WGS 84");
        let value = |key: &str| definition.split_whitespace().find_map(|word| word.strip_prefix(key));
        // No grid files are at hand, and an optional one would be passed over in silence.
        let grid_shift = value("+nadgrids=").is_some_and(|grids| grids != "@null");
        if grid_shift || value("+datum=").is_some_and(|datum| datum.eq_ignore_ascii_case("NAD27")) {
            return Err(no_shift());
        }
        let load =
            |definition: &str| Proj::from_proj_string(definition).map(Box::new).map_err(|error| unusable(&error));
        let own = load(definition)?;
        let (major, minor) = own.ellipse_parameters();
        let like_wgs84 = (major - WGS84_AXES.0).hypot(minor - WGS84_AXES.1) < 0.01;
        if !like_wgs84 && ["+towgs84=", "+datum=", "+nadgrids="].into_iter().all(|key| value(key).is_none()) {
            return Err(no_shift());
        }
        if own.is_geocent() {
            return Err(unusable(&"it counts from the centre of the Earth"));
        }
        if own.is_latlong() && own.from_greenwich() != 0.0 {
            return Err(unusable(&"its longitudes do not count from Greenwich"));
        }
        let stated = value("+vunits=").or(value("+vto_meter="));
        let heights = stated.map_or(Heights::Unstated, |_| Heights::AboveSea(own.vto_meter()));
        let by_parameters = value("+towgs84=").map(|shift| shift.split(',').any(|it| it.parse() != Ok(0.0)));
        let shifted = by_parameters.unwrap_or_else(|| value("+datum=").is_some_and(|datum| !is_like_wgs84(datum)));
        Ok(Self { wgs84: load(WGS84)?, name, own, heights, shifted })
    }

    /// PROJ's words for the datum of the degrees with this EPSG code, to go after those of a projection.
    pub fn datum_words(code: u32) -> Option<String> {
        names::definition(code)?.strip_prefix("+proj=longlat").map(str::to_owned)
    }

    /// Whether its coordinates are degrees.
    pub fn is_geographic(&self) -> bool {
        self.own.is_latlong()
    }

    /// Whether its datum is shifted to WGS84 by mean parameters, which fit some places better than others.
    pub fn is_shifted(&self) -> bool {
        self.shifted
    }

    /// Whether the grid's zero lies far from its middle, so that no place in it has small coordinates.
    pub fn has_false_origin(&self) -> bool {
        self.own.false_easting() != 0.0 || self.own.false_northing() != 0.0
    }

    /// Metres in a unit of a grid.
    pub fn unit(&self) -> f64 {
        self.own.to_meter()
    }

    /// Metres in a unit of height, if it has a vertical part.
    pub fn height_unit(&self) -> Option<f64> {
        match self.heights {
            Heights::Unstated => None,
            Heights::AboveSea(unit) => Some(unit),
            Heights::Ellipsoidal => Some(1.0),
        }
    }

    pub fn has_ellipsoidal_heights(&self) -> bool {
        self.heights == Heights::Ellipsoidal
    }

    /// WGS84 degrees, unless the place lies outside the system.
    pub fn to_lon_lat(&self, x: f64, y: f64) -> Option<(f64, f64)> {
        let (lon, lat) = convert(&self.own, &self.wgs84, (x, y))?;
        if self.is_geographic() {
            return (y.abs() <= 90.0 && x.abs() <= 360.0).then_some((lon, lat));
        }
        // Far outside its area, a projection gives a wrong answer and no error.
        let (back_x, back_y) = self.from_lon_lat(lon, lat)?;
        ((back_x - x).hypot(back_y - y) * self.unit() < ROUND_TRIP_TOLERANCE).then_some((lon, lat))
    }

    #[expect(clippy::wrong_self_convention, reason = "the inverse of `to_lon_lat`")]
    pub fn from_lon_lat(&self, lon: f64, lat: f64) -> Option<(f64, f64)> {
        convert(&self.wgs84, &self.own, (lon, lat))
    }
}

/// proj4rs panics on an angle such as `46°57'`, which it cuts in the middle of a character.
fn in_ascii(definition: &str) -> String {
    let plain = |c: char| match c {
        '°' => 'd',
        '′' => '\'',
        '″' => '"',
        '−' => '-',
        _ if c.is_ascii() => c,
        _ if c.is_whitespace() => ' ',
        _ => '?',
    };
    definition.chars().map(plain).collect()
}

fn convert(from: &Proj, to: &Proj, (x, y): (f64, f64)) -> Option<(f64, f64)> {
    let finite = |(x, y): (f64, f64)| (x.is_finite() && y.is_finite()).then_some((x, y));
    let (x, y) = finite(if from.is_latlong() { (x.to_radians(), y.to_radians()) } else { (x, y) })?;
    let mut point = (x, y, 0.0);
    transform(from, to, &mut point).ok()?;
    finite(if to.is_latlong() { (point.0.to_degrees(), point.1.to_degrees()) } else { (point.0, point.1) })
}

impl fmt::Display for Crs {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.name)
    }
}
