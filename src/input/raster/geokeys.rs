//! The keys in which a GeoTIFF states its coordinate system (OGC GeoTIFF 1.1).

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::input::crs::{Crs, FOOT, US_SURVEY_FOOT};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEODETIC_CRS: u16 = 2048;
const DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2061;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const TO_WGS84: u16 = 2062;
const PROJECTED_CRS: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;

const GEOGRAPHIC_MODEL: u16 = 2;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;
/// The tag that holds the values of keys that are not whole numbers.
const DOUBLES_TAG: u16 = 34736;
/// The EPSG code of a datum is this much above that of its degrees.
const DATUM_ABOVE_CRS: u16 = 2000;
const ESRI_PREFIX: &str = "ESRI PE String = ";

/// PROJ's name for each method of projection.
const METHODS: [(u16, &str); 9] = [
    (1, "tmerc"),
    (7, "merc"),
    (8, "lcc"),
    (9, "lcc"),
    (10, "laea"),
    (11, "aea"),
    (12, "aeqd"),
    (14, "stere"),
    (16, "sterea"),
];
/// PROJ's name for each parameter, and the keys that may give it.
const PARAMETERS: [(&str, &[u16]); 5] = [
    ("lat_1", &[3078, 3081]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088]),
    ("lat_0", &[3081, 3085, 3089]),
    ("k_0", &[3092, 3093]),
];
const FALSE_ORIGIN: [(&str, &[u16]); 2] = [("x_0", &[3082, 3086, 3090]), ("y_0", &[3083, 3087, 3091])];

#[derive(Default)]
pub struct GeoKeys {
    codes: BTreeMap<u16, u16>,
    numbers: BTreeMap<u16, Vec<f64>>,
    text: String,
}

impl GeoKeys {
    /// From the three tags that hold them.
    pub fn new(directory: &[u16], doubles: &[f64], text: String) -> Self {
        let mut keys = Self { text, ..Self::default() };
        for &[key, tag, count, value] in directory.as_chunks().0.iter().skip(1) {
            let own = doubles.get(value.into()..).and_then(|rest| rest.get(..count.into()));
            match (tag, own) {
                (0, _) => _ = keys.codes.insert(key, value),
                (DOUBLES_TAG, Some(own)) => _ = keys.numbers.insert(key, own.to_vec()),
                _ => {}
            }
        }
        keys
    }

    /// Whether coordinates are those of a cell's centre, and not of its corner.
    pub fn cells_are_points(&self) -> bool {
        self.code(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    pub fn crs(&self) -> Result<Crs, String> {
        let is_projected = [PROJECTED_CRS, PROJECTION, METHOD].iter().any(|key| self.codes.contains_key(key))
            && self.code(MODEL_TYPE) != Some(GEOGRAPHIC_MODEL);
        let esri = self.text.split_once(ESRI_PREFIX).and_then(|(_, rest)| rest.split('|').next());
        match (is_projected, self.code(PROJECTED_CRS), esri) {
            (true, Some(code), _) => Crs::from_epsg(code.into()),
            (.., Some(well_known_text)) => Crs::parse(well_known_text),
            (true, ..) => Crs::parse(&format!("{} {}", self.projection()?, self.datum()?)),
            _ if self.code(MODEL_TYPE).is_some_and(|model| model != GEOGRAPHIC_MODEL) => Err(no_system()),
            _ => match self.code(GEODETIC_CRS) {
                Some(code) => Crs::from_epsg(code.into()),
                None => Crs::parse(&format!("+proj=longlat {}", self.datum()?)),
            },
        }
    }

    /// Metres in a unit of the file's coordinates, where it states one.
    pub fn linear_unit(&self) -> Option<f64> {
        self.code(LINEAR_UNIT).and_then(metres_in).or(self.number(&[LINEAR_UNIT_SIZE]))
    }

    pub fn has_vertical_system(&self) -> bool {
        self.codes.contains_key(&VERTICAL_CRS)
    }

    /// Metres in a unit of height, where it states one.
    pub fn height_unit(&self) -> Result<Option<f64>, String> {
        match (self.code(VERTICAL_UNIT), self.code(VERTICAL_CRS)) {
            (Some(unit), _) => {
                metres_in(unit).map(Some).ok_or(format!("its heights are in an unknown unit, EPSG:{unit}"))
            }
            (None, Some(vertical)) => Ok(Crs::parse(&format!("EPSG:4326+{vertical}"))?.height_unit()),
            (None, None) => Ok(None),
        }
    }

    pub fn has_ellipsoidal_heights(&self) -> bool {
        /// GeoTIFF 1.0 had codes of its own for heights above each ellipsoid.
        const ELLIPSOIDS: std::ops::RangeInclusive<u16> = 5001..=5033;
        self.code(VERTICAL_CRS).is_some_and(|code| {
            ELLIPSOIDS.contains(&code) || Crs::from_epsg(code.into()).is_ok_and(|crs| crs.has_ellipsoidal_heights())
        })
    }

    /// A key's code, unless it says that other keys define the matter.
    fn code(&self, key: u16) -> Option<u16> {
        self.codes.get(&key).copied().filter(|code| (1..USER_DEFINED).contains(code))
    }

    fn number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|key| self.numbers.get(key)?.first().copied())
    }

    /// PROJ's words for a projection that the file spells out.
    fn projection(&self) -> Result<String, String> {
        let unit = self.linear_unit().unwrap_or(1.0);
        let method = METHODS.iter().find(|(code, _)| self.code(METHOD) == Some(*code));
        let mut words = match (self.code(PROJECTION), method) {
            (Some(zone @ 16001..=16060), _) => format!("+proj=utm +zone={}", zone % 100),
            (Some(zone @ 16101..=16160), _) => format!("+proj=utm +south +zone={}", zone % 100),
            (_, Some((_, name))) => format!("+proj={name}"),
            _ => return Err("its projection has no EPSG code, and is of a kind that is not known\n`gdalwarp -t_srs EPSG:4326` converts it".into()),
        };
        for (parameters, scale) in [(&PARAMETERS[..], 1.0), (&FALSE_ORIGIN[..], unit)] {
            for (name, value) in parameters.iter().filter_map(|(name, keys)| Some((name, self.number(keys)?))) {
                let _ = write!(words, " +{name}={}", value * scale);
            }
        }
        // Mercator's standard parallel goes by another name.
        if let Some(parallel) = self.number(&PARAMETERS[0].1[..1]).filter(|_| words.starts_with("+proj=merc")) {
            let _ = write!(words, " +lat_ts={parallel}");
        }
        Ok(format!("{words} +to_meter={unit}"))
    }

    /// PROJ's words for the ellipsoid, and its shift to WGS84.
    fn datum(&self) -> Result<String, String> {
        let code = self.code(GEODETIC_CRS).or_else(|| self.code(DATUM)?.checked_sub(DATUM_ABOVE_CRS));
        if let Some(words) = code.and_then(|code| Crs::datum_words(code.into())) {
            return Ok(words);
        }
        let axes = [SEMI_MAJOR_AXIS, SEMI_MINOR_AXIS, INVERSE_FLATTENING].map(|key| self.number(&[key]));
        let mut words = match (axes, self.code(ELLIPSOID)) {
            ([Some(major), Some(minor), _], _) => format!("+a={major} +b={minor}"),
            ([Some(major), _, Some(flattening)], _) => format!("+a={major} +rf={flattening}"),
            (_, Some(7019 | 7030)) => "+ellps=WGS84".into(),
            _ => return Err(no_system()),
        };
        if let Some(shift) = self.numbers.get(&TO_WGS84) {
            let _ = write!(words, " +towgs84={}", shift.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
        }
        if let Some(meridian) = self.number(&[PRIME_MERIDIAN]).filter(|meridian| *meridian != 0.0) {
            let _ = write!(words, " +pm={meridian}");
        }
        Ok(words)
    }
}

fn metres_in(unit: u16) -> Option<f64> {
    match unit {
        9001 => Some(1.0),
        9002 => Some(FOOT),
        9003 => Some(US_SURVEY_FOOT),
        _ => None,
    }
}

fn no_system() -> String {
    "the file names no coordinate system, so it cannot be placed on Earth\n\
     `gdal_translate -a_srs EPSG:… FILE ground.tif` writes one into it"
        .into()
}
